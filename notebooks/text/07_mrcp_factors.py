# %% [markdown] slideshow={"slide_type": "slide"}
# # 07 · Which choices matter?
#
# **Five frequency bands, five spatial filters and six classifiers make 150 detectors. Which
# differences between them are real?**

# %% [markdown] slideshow={"slide_type": "slide"}
# - **You will** score all 150 detectors, see how choosing on test data inflates a score, and read
#   an analysis of variance.
# - **You need** [lesson 06](06_mrcp.ipynb), and to know what a p value is.
# - **Time:** 30 minutes for part 1, and 50 for part 2.

# %% slideshow={"slide_type": "skip"}
import numpy as np
import pandas as pd

from erdlab import explore, plots, simulate
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.mrcp import factor_scores, factor_study, summarize_scores
from erdlab.recordings import is_simulated
from erdlab.stats import marginal_means, paired_tests, rm_anova, simple_effects

begin()

# %% slideshow={"slide_type": "skip"}
# Settings: change one, and then run all cells again.
FOLDS = 3  # how many blocks of time to test on, from 1 to 5; with 1, only the last third is tested
N_SHUFFLES = 4  # how often to shuffle the labels, from 2 to 10; fewer give noisier means

check_settings("07", globals())

# %% [markdown] slideshow={"slide_type": "notes"}
# ## Part 1: Scoring 150 detectors on one person
#
# Rodpongpun, Janyalikit and Ratanamahatana (2020), "the paper", detected the movement-related
# cortical potential (MRCP), the slow fall in voltage before a movement, in nine people. They
# classified segments of 2 s as "movement" or "rest", and tried five bands with every spatial filter
# and classifier of lesson 06. We call each combination a **cell**, and run them all on that
# lesson's recording, which takes a moment.

# %% slideshow={"slide_type": "skip"}
raw = lesson_data("dorsiflexion")
scores = factor_scores(raw, folds=FOLDS)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Each cell must choose a signal
#
# A classifier here reads one signal, but a spatial filter may give several, called **candidates**.
# From our nine electrodes, principal and independent component analysis (PCA and ICA) give nine
# each, and the MRCP could be in any of them. With no filter, the electrodes themselves are the
# candidates. The Laplacian and common spatial patterns (CSP) give one each.

# %% [markdown] slideshow={"slide_type": "notes"}
# If we reported the candidate that did best on the test segments, its score would be partly luck.
# So we split the data twice. Each of three blocks of time is the test block once, in the **outer
# folds**. The training blocks are split again into **inner folds**, which choose the candidate.
# This is **nested cross-validation**.

# %% [markdown] slideshow={"slide_type": "slide"}
# ![Three outer folds each test on one block of time. Within one of them, the training blocks are split again into three inner folds, which choose among the candidate signals.](diagrams/nested.svg)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The F1 score
#
# Suppose that there are 10 movements. A detector answers "movement" 8 times, and is right 6 times.
# Its **precision** is the share of those answers that are right, 6/8. Its **recall** is the share
# of the movements that it finds, 6/10.

# %% [markdown] slideshow={"slide_type": "slide"}
# The **F1 score** is high only if both are high. For our example it is 0.67.
#
# $$F_1 = \frac{2 \times \text{precision} \times \text{recall}}{\text{precision} + \text{recall}}$$

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Exercise 1: compute F1


# %% slideshow={"slide_type": "skip"}
def f1(said, truth):
    """Return the F1 score of the answers `said`, given the true classes `truth`.

    Both are boolean arrays with one value for each segment, in which True means movement.
    """
    ...


check(f1)

# %% [markdown] slideshow={"slide_type": "notes"}
# With classes of equal size, tossing a coin has an F1 of 0.5. But always answering "movement" has a
# precision of 0.5 and a recall of 1, so it scores 0.67 without any EEG.

# %% slideshow={"slide_type": "skip"}
study = summarize_scores(scores)  # one row for each cell
always = study.f1_always.mean()
claim(
    np.isclose(always, 2 / 3),
    "Always answering 'movement' has an F1 of 0.67.",
    f"Its mean F1 in the {len(study)} cells is {always:.2f}.",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The grid of scores
#
# The rows are linear discriminant analysis (LDA), the support vector machine (SVM), the nearest
# neighbour by Euclidean distance (1-NN-ED) or by dynamic time warping (1-NN-DTW), the matched
# filter (MF) and template matching (TM).

# %% slideshow={"slide_type": "slide"}
plots.factor_grid(study, origin=raw)

# %% [markdown] slideshow={"slide_type": "notes"}
# Only the slowest band has high scores. Above 2 Hz, the scores are scattered around or below a
# coin's 50%.
#
# Each score comes from about 90 segments, so it is uncertain. To see how uncertain, we redraw the
# test segments at random, with replacement, 1000 times. The middle 95% of the resulting scores is
# the interval. This method is called the **bootstrap**.

# %% slideshow={"slide_type": "slide"}
slowest = study.query("band == '0.01-1'")
panels = {}
for name in ("LDA", "SVM", "MF"):
    panels[f"F1 of {name} at 0.01-1 Hz"] = slowest.query("classifier == @name")
always_line = dict(level=2 / 3, level_label='F1 of always "movement"')
plots.intervals(panels, by="spatial_filter", value="f1", origin=raw, **always_line)

# %% [markdown] slideshow={"slide_type": "notes"}
# In the real recording, the Laplacian's intervals lie well above 0.67. But many intervals overlap,
# so small differences in the grid mean little. Next we check the paper's best band, filter and
# classifier on our person.

# %% slideshow={"slide_type": "skip"}
by_band = study.groupby("band").f1.mean()
by_filter = slowest.groupby("spatial_filter").f1.mean()
by_classifier = study.groupby("classifier").f1.mean()
claim(
    by_band.idxmax() == "0.01-1",
    "The band with the highest mean F1 is 0.01-1 Hz, as in the paper.",
    f"The best band is {by_band.idxmax()} Hz, with a mean F1 of {by_band.max():.2f}.",
)
claim(
    by_filter.idxmax() == "laplacian",
    "At 0.01-1 Hz, the filter with the highest mean F1 is the Laplacian, as in the paper.",
    f"The best filter is '{by_filter.idxmax()}', with a mean F1 of {by_filter.max():.2f}.",
)
winner, runner_up = by_classifier.nlargest(2).index
print(f"Our best classifier is {winner}, followed by {runner_up}.")
print("The paper's best classifier is SVM, followed by LDA.")

# %% [markdown] slideshow={"slide_type": "notes"}
# The table averages the six classifiers at 0.01-1 Hz.

# %% slideshow={"slide_type": "skip"}
paper = published_table("rodpongpun2020_means").set_index("level").f1
side_by_side = {"F1, our one person": by_filter, "F1, the paper's nine people": paper}
pd.DataFrame(side_by_side, index=by_filter.index).rename_axis("Spatial filter").round(3)

# %% [markdown] slideshow={"slide_type": "notes"}
# The best band and filter agree with the paper, although our Laplacian's lead over PCA is
# uncertain. The best classifier is **inconclusive**: one person cannot test the SVM's small lead in
# a mean of nine people. Our SVM also searches fewer settings than theirs.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Moving the threshold
#
# A classifier gives each segment a score, and answers "movement" if that is above a **threshold**.
# In the explorer, each dot is a test segment's score, in standard deviations (SD) from the
# threshold that training chose. The right panel shows the F1 and the accuracy, the share of correct
# answers, at each threshold.

# %% slideshow={"slide_type": "slide"}
explore.factors(scores, origin=raw)

# %% [markdown] slideshow={"slide_type": "notes"}
# **Things to try**
#
# 1. Choose the band 4-5 Hz. Can you still reach an F1 of 0.67? What is the accuracy there?
# 2. At 4-5 Hz, try filters, classifiers and thresholds until F1 is above 0.67. Have you found a
#    signal?
# 3. Set `FOLDS = 1` to test on only a third, like the paper, and run all cells again. What happens
#    to the intervals?

# %% [markdown] slideshow={"slide_type": "notes"} tags=["answer"]
# <details><summary>Answer 1</summary>Yes, a threshold at the far left calls every segment a
# movement. The accuracy there is 0.5.</details>
# <details><summary>Answer 2</summary>No. With 30 cells and 61 thresholds to try, one is likely to
# beat 0.67 by chance.</details>
# <details><summary>Answer 3</summary>They widen, because fewer segments are tested. The later claim
# about idle time may then fail.</details><br>

# %% [markdown] slideshow={"slide_type": "notes"}
# ### What choosing on the test segments adds
#
# In the explorer, you chose a threshold while looking at the test segments. It is unclear whether
# the paper did so too.
#
# - **The paper says** that it chose the candidate and the threshold with "the highest F1 score".
# - **It does not say** on which segments that F1 was measured, or which thresholds were tried.
# - **Our guess**, `protocol="paper"`, tries every candidate and threshold on the test segments, and
#   reports the best.
#
# To test this guess and the nested procedure, we **shuffle the labels** "movement" and "rest", so
# that there is nothing to find.

# %% slideshow={"slide_type": "skip"}
four_cells = dict(
    bands=["0.01-1"],
    spatial_filters=["none", "laplacian"],
    classifiers=["LDA", "1-NN-ED"],
    progress=False,
)
shuffles = []
for protocol, choice in {"nested": "in training", "paper": "on the test segments"}.items():
    for seed in range(N_SHUFFLES):
        shuffle = factor_study(raw, protocol=protocol, shuffle_labels=True, seed=seed, **four_cells)
        shuffles.append(shuffle.assign(choice=choice))

# %% slideshow={"slide_type": "skip"}
noise = pd.concat(shuffles).groupby(["choice", "spatial_filter", "n_candidates"])
chance = noise.f1.agg(["mean", "std"]).set_axis(["Mean F1", "SD of F1"], axis=1)
chance.rename_axis(["Choices made", "Spatial filter", "Candidates"]).round(2)

# %% slideshow={"slide_type": "skip"}
in_training = chance["Mean F1"]["in training"].max()
on_test = chance["Mean F1"]["on the test segments"].min()
claim(
    in_training < 0.6,
    "With shuffled labels, choosing in training gives each filter a mean F1 below 0.6.",
    f"The higher of the two means is {in_training:.2f}.",
)
claim(
    on_test > 0.67,
    "With shuffled labels, choosing on the test segments gives each filter a mean F1 above 0.67.",
    f"The lower of the two means is {on_test:.3f}.",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# The nested procedure scores like a coin, as it should. Choosing on the test segments scores much
# higher, and tends to favour filters with many candidates, because the best of nine tries is
# luckier than a single try.
#
# Our guess includes a threshold that calls every segment a movement, so it cannot score below about
# 0.67. If the guess is right, neither can the paper's means.

# %% slideshow={"slide_type": "skip"}
n_below = (paper < 2 / 3).sum()
claim(
    n_below > len(paper) / 2,
    "Most of the mean F1 scores that the paper prints are below 0.67.",
    f"{n_below} of the {len(paper)} are below 0.67, and the lowest is {paper.min():.2f}.",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# So our guess is at least partly wrong: the authors **cannot** have chosen freely among thresholds
# on their test segments. They may or may not have chosen the candidate there. Their 19 electrodes
# give ICA, PCA and no filter 19 candidates each, and the Laplacian only 9. So such a choice would
# have worked against the Laplacian, and yet it won.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The paper's rest segments make the task easier
#
# The rest segments come right after a movement, so they hold the rise in voltage called the
# rebound. A live detector must instead tell a movement from **idle** time, when nothing happens. We
# score the Laplacian at 0.01-1 Hz both ways.

# %% slideshow={"slide_type": "skip"}
best_cells = dict(bands=["0.01-1"], spatial_filters=["laplacian"], folds=FOLDS, progress=False)
rebound = factor_study(raw, negative="post", **best_cells)
idle = factor_study(raw, negative="idle", **best_cells)
if not is_simulated(raw):
    claim(
        idle.f1.mean() < rebound.f1.mean(),
        "The mean F1 is lower with idle segments than with the paper's rest segments.",
        f"It is {idle.f1.mean():.2f} with idle segments, "
        f"and {rebound.f1.mean():.2f} with the paper's.",
    )

# %% slideshow={"slide_type": "slide"}
kinds_of_rest = {"F1, with rest right after a movement": rebound, "F1, with idle time": idle}
plots.intervals(kinds_of_rest, by="classifier", value="f1", origin=raw, **always_line)

# %% [markdown] slideshow={"slide_type": "notes"}
# In the real recording, idle time gives lower scores, although the intervals overlap. Part of our
# score, and perhaps of the paper's, may come from the rebound.
#
# To sum up, the Laplacian at 0.01-1 Hz scores highest for our person, though not clearly above PCA.
# Choosing on test segments inflates a score. This is a good place to stop, and Run All Cells
# restores everything when you return.

# %% [markdown] slideshow={"slide_type": "notes"}
# ## Part 2: Nine people and the analysis of variance
#
# The authors offer their nine recordings, but erdlab has not been run on them. **Our nine people
# are simulated.** They illustrate the statistics, but cannot confirm the paper, because we put the
# MRCP there ourselves. Their scores are stored, and we recompute four as a check.

# %% slideshow={"slide_type": "skip"}
cohort = stored_results("simulated_mrcp_cohort")  # one row for each person and cell
origin = "Simulated EEG: nine people"
factors = ["band", "spatial_filter", "classifier"]

recomputed = factor_study(simulate.self_paced(seed=0), **four_cells)
both = recomputed.merge(cohort.query("subject == 0"), on=factors, suffixes=("_new", "_stored"))
claim(
    len(both) == 4 and np.allclose(both.f1_new, both.f1_stored, atol=1e-3),
    "The four cells that we computed again equal the stored ones to within 0.001.",
    f"The largest difference in {len(both)} cells is "
    f"{(both.f1_new - both.f1_stored).abs().max():.3f}.",
)

# %% slideshow={"slide_type": "slide"}
plots.factor_grid(cohort, origin=origin)

# %% [markdown] slideshow={"slide_type": "notes"}
# In the mean of the nine, the slowest band leads again. Which differences are more than noise?
#
# ### A small example first
#
# Here are made-up F1 scores, in per cent.
#
# | Person | Slow band | Middle band | Fast band | Mean |
# |---|---|---|---|---|
# | A | 62 | 46 | 42 | 50 |
# | B | 64 | 62 | 54 | 60 |
# | C | 78 | 66 | 66 | 70 |
# | Mean | 68 | 58 | 54 | 60 |
#
# The band is a **factor**, and its three values are its **levels**. An **analysis of variance
# (ANOVA)** tests whether the levels' means differ by more than noise.

# %% [markdown] slideshow={"slide_type": "notes"}
# Every person was measured at every level (**repeated measures**), so we can take the differences
# between people out of the noise.
#
# The mean of all scores is 60. Person A is 10 below it, and the slow band is 8 above it. These two
# **effects** predict 60 - 10 + 8 = 58 for A in the slow band. The actual score is 62, which leaves
# a **residual** of 4. The residuals are the noise.
#
# | Person | Residual, slow band | Residual, middle band | Residual, fast band |
# |---|---|---|---|
# | A | 4 | -2 | -2 |
# | B | -4 | 4 | 0 |
# | C | 0 | -2 | 2 |

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Exercise 2: the residuals


# %% slideshow={"slide_type": "skip"}
def residuals(scores):
    """Return the residual of every score, in an array of the same shape.

    `scores` has one row for each person, and one column for each level.
    """
    ...


check(residuals)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The F statistic
#
# 1. The bands' effects are 8, -2 and -6, in three people each. Their **sum of squares** is
#    3 × (8² + 2² + 6²) = 312. That of the nine residuals is 64.
# 2. The **degrees of freedom (df)** count the values that are free to vary. The three effects add
#    up to 0, so two of them fix the third, and they have 2 df. Every row and column of residuals
#    adds up to 0, so they have 2 × 2 = 4 df.
# 3. We divide each sum by its df, and take the ratio: 156 / 16 = 9.75.
#
# This ratio is **F**, which is unrelated to F1. Noise alone gives an F near 1, and reaches 9.75
# with a probability of p = 0.03.

# %% [markdown] slideshow={"slide_type": "slide"}
# With $n$ people, $k$ levels, the mean $\bar y_j$ of level $j$, and the overall mean $\bar y$:
#
# $$F = \frac{n \sum_j (\bar y_j - \bar y)^2 / (k-1)}{\sum \text{residual}^2 / \big((k-1)(n-1)\big)}$$

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Challenge: write the ANOVA
#
# Calling the package's `rm_anova` does not count. For the small example, your function should
# return 9.75.


# %% slideshow={"slide_type": "skip"}
def my_anova_f(scores):
    """Return the F statistic for `scores`, an array of (people, levels)."""
    ...


check(my_anova_f)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The ANOVA of the whole grid
#
# To test one of our three factors, we average each person's scores over the other two. That gives a
# table of people by levels, like the small example.

# %% slideshow={"slide_type": "skip"}
design = dict(dv="f1", subject="subject", within=factors)  # dv names the column of scores
anova = rm_anova(cohort, **design).set_index("effect")

anova_f = yours_or_ours(my_anova_f)
for factor in factors:
    people_by_levels = cohort.pivot_table("f1", index="subject", columns=factor)
    F = anova_f(people_by_levels.to_numpy())
    claim(
        np.isclose(F, anova.F[factor]),
        f"For the {factor.replace('_', ' ')}, the challenge's F equals the package's.",
        f"They are {F:.2f} and {anova.F[factor]:.2f}.",
    )

# %% [markdown] slideshow={"slide_type": "notes"}
# The table puts our results beside the paper's Table 2. A row with "×" tests an **interaction**:
# whether one factor's effect depends on the level of another. Like the paper, we call p below 0.01
# **significant**. A p shown as 0 is below 0.0005.

# %% slideshow={"slide_type": "skip"}
table2 = published_table("rodpongpun2020_table2").set_index("effect")
row_names = anova.index.str.replace("spatial_", "").str.replace(":", " × ").rename("Effect")
tests = {"Our F": anova.F, "Our p": anova.p, "Paper's F": table2.F, "Paper's p": table2.p}
pd.DataFrame(tests, index=anova.index).set_axis(row_names).round(3)

# %% [markdown] slideshow={"slide_type": "notes"}
# In both studies the band has the largest F, and the classifier and "band × filter" are significant
# too. The filter alone is significant only in ours.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### How large is each effect?
#
# With enough people, even a tiny effect has a small p. An **effect size** says how large the effect
# is. For an ANOVA we use **eta squared (η²)**, a share from 0 to 1.
#
# In the small example, the sum of squares was 312 for the bands and 64 for the residuals. For the
# people's effects of -10, 0 and 10, it is 600.
#
# - **Partial η²** compares the effect with its own residuals: $\frac{312}{312 + 64} = 0.83$. It is
#   high if the effect is much the same in every person.
# - **Generalised η²** also counts the differences between people, and any other residuals:
#   $\frac{312}{312 + 64 + 600} = 0.32$. It is the better one for comparing effects.

# %% slideshow={"slide_type": "skip"}
effect_sizes = {
    "Our partial η²": anova.partial_eta2,
    "Paper's partial η²": table2.partial_eta2,
    "Our generalised η²": anova.generalized_eta2,
}
pd.DataFrame(effect_sizes, index=anova.index).set_axis(row_names).round(2)

# %% [markdown] slideshow={"slide_type": "notes"}
# In the row "classifier", our partial value is about 0.5, so the classifiers differ fairly
# consistently. But the generalised value is only 0.04, so those differences are small. The band, at
# 0.23, matters most.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Seeing the interaction
#
# We average F1 over the people and the classifiers, which gives **marginal means**. Without an
# interaction, the lines below would be parallel.

# %% slideshow={"slide_type": "skip"}
means = marginal_means(cohort, **design, by=["band", "spatial_filter"])
p_interaction = anova.p["band:spatial_filter"]
claim(
    p_interaction < 0.01,
    "The interaction of band and filter has a p below 0.01.",
    f"Its p is {p_interaction:.2g}.",
)

# %% slideshow={"slide_type": "slide"}
plots.interaction(
    means,
    x="band",
    lines="spatial_filter",
    origin=origin,
    xlabel="Band (Hz)",
    ylabel="Mean F1, with 95% interval",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# The lines are far apart only in the slowest band, because a filter can help only where there is an
# MRCP.
#
# An ANOVA of one factor at a single level of another tests a **simple effect**. Each row below asks
# whether the filters differ within one band, like the paper's Table 3.


# %% slideshow={"slide_type": "skip"}
def beside_paper(ours, theirs, level):
    """Put our F and p beside the paper's, with one row for each level."""
    ours = ours.set_index(level)
    theirs = theirs.set_index(level)
    columns = {"Our F": ours.F, "Our p": ours.p, "Paper's F": theirs.F, "Paper's p": theirs.p}
    return pd.DataFrame(columns).round(3)


# %% slideshow={"slide_type": "skip"}
table3 = published_table("rodpongpun2020_table3")
filters_by_band = simple_effects(cohort, **design, factor="spatial_filter", at="band")
beside_paper(filters_by_band, table3, "band").rename_axis("Band (Hz)")

# %% slideshow={"slide_type": "skip"}
clearest = filters_by_band.set_index("band").F.idxmax()
claim(
    clearest == "0.01-1",
    "The F for the differences between filters is largest at 0.01-1 Hz.",
    f"It is largest at {clearest} Hz, where it is {filters_by_band.F.max():.1f}.",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# In both studies, the filters differ significantly only at 0.01-1 Hz. The paper's Table 4 asks
# whether the bands differ with each filter.

# %% slideshow={"slide_type": "skip"}
table4 = published_table("rodpongpun2020_table4")
bands_by_filter = simple_effects(cohort, **design, factor="band", at="spatial_filter")
beside_paper(bands_by_filter, table4, "spatial_filter").rename_axis("Spatial filter")

# %% [markdown] slideshow={"slide_type": "notes"}
# In both studies the band matters most with the Laplacian, and least with CSP. With ICA it is
# significant only in the paper.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### How many people did the paper count?
#
# With $n$ people and $k$ levels, the effect has $k - 1$ df, and the residuals have
# $(k - 1)(n - 1)$. Nine people and five bands give 4 and 32.
#
# Our tests and the paper's use the **Greenhouse-Geisser correction**, because p comes out too small
# if some differences between levels are noisier than others. It multiplies both df by the same
# number, **epsilon**, which is at most 1. An epsilon of 0.5 would turn 4 and 32 into 2 and 16.

# %% [markdown] slideshow={"slide_type": "slide"}
# The ratio of the two df is therefore still $n - 1$, which reveals the number of people:
#
# $$n = \frac{\text{df of the residuals}}{\text{df of the effect}} + 1$$

# %% slideshow={"slide_type": "skip"}
our_row = filters_by_band.set_index("band").loc["0.01-1"]
row_of_table3 = table3.set_index("band").loc["0.01-1"]
row_of_table4 = table4.set_index("spatial_filter").loc["laplacian"]
df_of = {
    "Ours: filters at 0.01-1 Hz": our_row,
    "Paper's Table 2: bands": table2.loc["band"],
    "Paper's Table 3: filters at 0.01-1 Hz": row_of_table3,
    "Paper's Table 4: bands with the Laplacian": row_of_table4,
}

# %% slideshow={"slide_type": "skip"}
counted = pd.DataFrame(df_of).loc[["df1", "df2"]].T.astype(float)
counted["people"] = (counted.df2 / counted.df1 + 1).round().astype(int)
counted.set_axis(["df of the effect", "df of the residuals", "People counted"], axis=1)

# %% slideshow={"slide_type": "skip"}
simple_in_paper = pd.concat([table3, table4])
people_counted = (simple_in_paper.df2 / simple_in_paper.df1 + 1).round()
claim(
    simple_in_paper.df2.min() > 32 and (people_counted == 54).all(),
    "Every row of the paper's Tables 3 and 4 has more residual df than the 32 that nine people "
    "allow, and implies 54 people.",
    f"The smallest residual df is {simple_in_paper.df2.min():.0f}. The fewest people implied are "
    f"{people_counted.min():.0f}, and the most are {people_counted.max():.0f}.",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# The paper's main ANOVA, Table 2, counts nine people, as it should. But in Table 3, 183.548 / 3.463
# is 53, which means 54 people. Since 54 is 9 people × 6 classifiers, Tables 3 and 4 seem to treat
# each person's six classifiers as six people.
#
# That would overstate the evidence. One person's six scores come from the same EEG, so they say
# less than the scores of six people would. We average them first.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Two levels at a time
#
# **Post-hoc tests** find which levels differ, by comparing them in pairs. Each pair is another
# chance to mistake noise for a difference, so the **Bonferroni correction** multiplies each p by
# the number of pairs. Five levels make 10 pairs, so a p of 0.004 becomes 0.04.
#
# We look at the pairs that differ significantly in the paper, starting with the filters at
# 0.01-1 Hz. A "lead" is the F1 of the first of the pair minus that of the second, so a positive
# lead agrees with the paper. The corrected p is for the nine simulated people.


# %% slideshow={"slide_type": "skip"}
def compare(factor, within, first, second):
    """Return the lead of `first` over `second` in one person and in nine, and the corrected p."""
    chosen = "band == @within or spatial_filter == @within"  # `within` is a band or a filter
    nine = cohort.query(chosen)
    f1_of_one = study.query(chosen).groupby(factor).f1.mean()
    f1_of_nine = nine.groupby(factor).f1.mean()
    lead_in_one = f1_of_one[first] - f1_of_one[second]
    lead_in_nine = f1_of_nine[first] - f1_of_nine[second]
    paired = paired_tests(nine, dv="f1", factor=factor, subject="subject", over=["classifier"])
    is_pair = paired.contrast.isin([f"{first} - {second}", f"{second} - {first}"])
    return lead_in_one, lead_in_nine, paired.p_corrected[is_pair].item()


# %% slideshow={"slide_type": "skip"}
post_hoc = published_table("rodpongpun2020_posthoc")  # the pairs that differ in the paper
leads = ["Lead, one person", "Lead, nine people"]
post_hoc[[*leads, "Corrected p"]] = [compare(*pair) for pair in post_hoc.to_numpy()]
post_hoc["Pair"] = post_hoc["first"] + " over " + post_hoc["second"]

# %% slideshow={"slide_type": "skip"}
filter_pairs = post_hoc.query("factor == 'spatial_filter'")
filter_pairs.set_index("Pair")[[*leads, "Corrected p"]].round(3)

# %% [markdown] slideshow={"slide_type": "notes"}
# The Laplacian leads every other filter, but our ICA is not a clear second. The lead in "laplacian
# over none" is not significant, because its p is above 0.01. That shows too little evidence, and
# not that the two are equally good. The next table compares bands.

# %% slideshow={"slide_type": "skip"}
band_pairs = post_hoc.query("factor == 'band'").rename(columns={"within": "Filter"})
band_pairs.set_index(["Filter", "Pair"])[[*leads, "Corrected p"]].round(3)

# %% slideshow={"slide_type": "skip"}
with_laplacian = post_hoc.query("first == 'laplacian' or within == 'laplacian'")
smallest_lead = with_laplacian[leads].min(axis=None)
claim(
    smallest_lead > 0,
    "The Laplacian at 0.01-1 Hz leads in all of its pairs, both in the one person and in the nine.",
    f"The smallest of its leads is {smallest_lead:.2f}.",
)
mean_lead = band_pairs[leads].mean()
claim(
    mean_lead.min() > 0.05,
    "The mean lead of the slowest band is above 0.05, both in the one person and in the nine.",
    f"It is {mean_lead.iloc[0]:.2f} in the one person, and {mean_lead.iloc[1]:.2f} in the nine.",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# The slowest band is ahead, as in the paper.
#
# ### The classifiers
#
# We run the same tests on the classifiers, and plot their means. LDA has no diamond, because the
# paper gives no exact mean for it.

# %% slideshow={"slide_type": "skip"}
pairs = paired_tests(
    cohort, dv="f1", factor="classifier", subject="subject", over=["band", "spatial_filter"]
)
differing = pairs.query("p_corrected < 0.01").contrast
print("Pairs of classifiers with a corrected p below 0.01:", ", ".join(differing) or "none")

# %% slideshow={"slide_type": "slide"}
classifiers = marginal_means(cohort, **design, by="classifier")
classifiers["paper"] = classifiers.classifier.map(paper)
plots.intervals({"Mean F1 over all bands and filters": classifiers}, by="classifier", origin=origin)

# %% [markdown] slideshow={"slide_type": "notes"}
# The paper's SVM leads clearly, but our six means lie close together. The ANOVA found that they
# differ, and yet no single pair passes a test that is corrected for 15 pairs. Our means are low
# because four of the five bands hold almost nothing but noise.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The electrodes
#
# The simulated people have the paper's 19 electrodes, of which nine have all the neighbours that a
# Laplacian needs. We score each of those separately.

# %% slideshow={"slide_type": "skip"}
channels = stored_results("simulated_mrcp_channels")
by_electrode = channels.groupby("signal").f1.mean()
claim(
    by_electrode.idxmax() == "Cz",
    "The electrode with the highest mean F1 is Cz, above the brain's area for the feet.",
    f"The best electrode is {by_electrode.idxmax()}, with a mean F1 of {by_electrode.max():.2f}.",
)

# %% slideshow={"slide_type": "slide"}
plots.f1_maps(channels, origin=f"{origin}; Laplacian, 0.01-1 Hz, SVM")

# %% [markdown] slideshow={"slide_type": "notes"}
# The heads are brightest around Cz, where the simulator put the wave. In the paper, too, Cz was
# best for most people.

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Limits
#
# - The only real evidence here comes from one person.
# - Four bands hold almost no MRCP, so an average over all bands is mostly noise.
# - The best of 150 honest scores has probably had some luck. The column `p_value` of `study` tests
#   each cell against chance. Multiply the best cell's p by 150 (the Bonferroni correction), and
#   confirm that cell on new data.

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Recap
#
# - The band and the spatial filter must be chosen together, and the Laplacian at 0.01-1 Hz scores
#   highest. Our one person can neither confirm nor refute that it beats PCA, or that the SVM is
#   best.
# - Make every choice on training data, and test your procedure on shuffled labels.
# - In an ANOVA, p says whether an effect is more than noise, and η² says how large it is. The
#   degrees of freedom show how many people were counted.

# %% [markdown] slideshow={"slide_type": "skip"} tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** With classes of equal size, is an F1 of 0.66 good?
#
# <details><summary>Yes, it is well above 0.5</summary><b>Wrong.</b> A constant answer can score
# more.</details>
# <details><summary>Yes, two thirds of the movements are found</summary><b>Wrong.</b> That would be
# the recall.</details>
# <details><summary>No, always answering "movement" scores 0.67</summary><b>Right.</b> That answer
# needs no EEG.</details><br>
#
# **Question 2.** What are the inner folds for?
#
# <details><summary>Training on more data</summary><b>Wrong.</b> They train on fewer
# segments.</details>
# <details><summary>Choosing a candidate without seeing the test block</summary><b>Right.</b> The
# test block then gives an honest score.</details>
# <details><summary>Making the intervals narrower</summary><b>Wrong.</b> The intervals come from the
# outer folds.</details><br>
#
# **Question 3.** An ANOVA of nine people and five bands reports 212 df for the residuals. What
# happened?
#
# <details><summary>The Greenhouse-Geisser correction was used</summary><b>Wrong.</b> It can only
# lower the df.</details>
# <details><summary>Each person did many trials</summary><b>Wrong.</b> The df depend only on the
# numbers of people and levels.</details>
# <details><summary>Several scores of one person were counted as separate
# people</summary><b>Right.</b> To get 212, which is 53 × 4, you need 54 people.</details><br>

# %% [markdown] slideshow={"slide_type": "skip"}
# ## References
#
# - Rodpongpun, Janyalikit and Ratanamahatana (2020). Influential Factors of an Asynchronous BCI for
#   Movement Intention Detection. *Computational and Mathematical Methods in Medicine* 2020,
#   8573754. [doi:10.1155/2020/8573754](https://doi.org/10.1155/2020/8573754). Sections 2.7 and 3,
#   and Data Availability.
#
# Previous: [06 · Movement-related potentials](06_mrcp.ipynb) · [Glossary](glossary.md) · Next:
# [08 · How many electrodes?](08_electrode_number.ipynb)
