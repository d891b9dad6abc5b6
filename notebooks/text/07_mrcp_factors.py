# %% [markdown]
# # 07 · Which choices matter?
#
# **Five frequency bands, five spatial filters and six classifiers make 150 detectors. Which
# differences between them are real?**

# %% [markdown]
# - **You will** score all 150 detectors, see how choosing on test data inflates a score, and read
#   an analysis of variance.
# - **You need** [lesson 06](06_mrcp.ipynb), and to know what a p value is.
# - **Time:** 25 minutes for part 1, and 30 for part 2.

# %%
import numpy as np
import pandas as pd

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.mrcp import factor_scores, factor_study, summarize_scores
from erdlab.stats import marginal_means, rm_anova

begin()

# %%
# Settings: change one, and then run all cells again.
FOLDS = 3  # how many blocks of time to test on, from 1 to 5; with 1, only the last third is tested
N_SHUFFLES = 4  # how often to shuffle the labels, from 2 to 10; fewer give noisier means

check_settings("07", globals())

# %% [markdown]
# ## Part 1: Scoring 150 detectors on one person
#
# Rodpongpun, Janyalikit and Ratanamahatana (2020), "the paper", detected the movement-related
# cortical potential (MRCP), the slow fall in voltage before a movement, in nine people. They
# classified segments of 2 s as "movement" or "rest", and tried five bands with every spatial filter
# and classifier of lesson 06. We call each combination a **cell**, and run them all on that
# lesson's recording, which takes a moment.

# %%
raw = lesson_data("dorsiflexion")
scores = factor_scores(raw, folds=FOLDS)

# %% [markdown]
# ### Each cell must choose a signal
#
# A classifier here reads one signal, but a spatial filter may give several, called **candidates**.
# From our nine electrodes, principal and independent component analysis (PCA and ICA) give nine
# each, and the MRCP could be in any of them. With no filter, the electrodes themselves are the
# candidates. The Laplacian and common spatial patterns (CSP) give one each.

# %% [markdown]
# If we reported the candidate that did best on the test segments, its score would be partly luck.
# So we split the data twice. Each of three blocks of time is the test block once, in the **outer
# folds**. The training blocks are split again into **inner folds**, which choose the candidate.
# This is **nested cross-validation**.

# %% [markdown]
# ![Three outer folds each test on one block of time. Within one of them, the training blocks are split again into three inner folds, which choose among the candidate signals.](diagrams/nested.svg)

# %% [markdown]
# ### The F1 score
#
# Suppose that there are 10 movements. A detector answers "movement" 8 times, and is right 6 times.
# Its **precision** is the share of those answers that are right, 6/8. Its **recall** is the share
# of the movements that it finds, 6/10.

# %% [markdown]
# The **F1 score** is high only if both are high. For our example it is 0.67.
#
# $$F_1 = \frac{2 \times \text{precision} \times \text{recall}}{\text{precision} + \text{recall}}$$

# %% [markdown]
# ### Exercise 1: compute F1


# %%
def f1(said, truth):
    """Return the F1 score of the answers `said`, given the true classes `truth`.

    Both are boolean arrays with one value for each segment, in which True means movement.
    """
    ...


check(f1)

# %% [markdown]
# With classes of equal size, tossing a coin has an F1 of 0.5. But always answering "movement" has a
# precision of 0.5 and a recall of 1, so it scores 0.67 without any EEG.

# %%
study = summarize_scores(scores)  # one row for each cell
always = study.f1_always.mean()
claim(
    np.isclose(always, 2 / 3),
    "Always answering 'movement' has an F1 of 0.67.",
    f"Its mean F1 in the {len(study)} cells is {always:.2f}.",
)

# %% [markdown]
# ### The grid of scores
#
# The rows are linear discriminant analysis (LDA), the support vector machine (SVM), the nearest
# neighbour by Euclidean distance (1-NN-ED) or by dynamic time warping (1-NN-DTW), the matched
# filter (MF) and template matching (TM).

# %% tags=["figure-grid"]
plots.factor_grid(study, origin=raw)

# %% [markdown]
# Only the slowest band has high scores. Above 2 Hz, the scores are scattered around or below a
# coin's 50%.
#
# Each score comes from about 90 segments, so it is uncertain. To see how uncertain, we redraw the
# test segments at random, with replacement, 1000 times. The middle 95% of the resulting scores is
# the interval. This method is called the **bootstrap**.

# %% tags=["figure-intervals"]
slowest = study.query("band == '0.01-1'")
panels = {}
for name in ("LDA", "SVM", "MF"):
    panels[f"F1 of {name} at 0.01-1 Hz"] = slowest.query("classifier == @name")
always_line = dict(level=2 / 3, level_label='F1 of always "movement"')
plots.intervals(panels, by="spatial_filter", value="f1", origin=raw, **always_line)

# %% [markdown]
# In the real recording, the Laplacian's intervals lie well above 0.67. But many intervals overlap,
# so small differences in the grid mean little. Next we check the paper's best band, filter and
# classifier on our person.

# %%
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

# %% [markdown]
# The best band and filter agree with the paper, although our Laplacian's lead over PCA is
# uncertain. The best classifier is **inconclusive**: one person cannot test the SVM's small lead in
# a mean of nine people.

# %% [markdown]
# ### Moving the threshold
#
# A classifier gives each segment a score, and answers "movement" if that is above a **threshold**.
# In the explorer, each dot is a test segment's score, in standard deviations (SD) from the
# threshold that training chose. The right panel shows the F1 and the accuracy, the share of correct
# answers, at each threshold.

# %%
explore.factors(scores, origin=raw)

# %% [markdown]
# **Things to try**
#
# 1. Choose the band 4-5 Hz. Can you still reach an F1 of 0.67? What is the accuracy there?
# 2. At 4-5 Hz, try filters, classifiers and thresholds until F1 is above 0.67. Have you found a
#    signal?
# 3. Set `FOLDS = 1` to test on only a third, like the paper, and run all cells again. What happens
#    to the intervals?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>Yes, a threshold at the far left calls every segment a
# movement. The accuracy there is 0.5.</details>
# <details><summary>Answer 2</summary>No. With 30 cells and 61 thresholds to try, one is likely to
# beat 0.67 by chance.</details>
# <details><summary>Answer 3</summary>They widen, because fewer segments are tested. </details><br>

# %% [markdown]
# ### What choosing on the test segments adds
#
# In the explorer, you chose a threshold while looking at the test segments. How much does that add
# to a score? We **shuffle the labels** "movement" and "rest", so that there is nothing to find, and
# then choose the candidate and the threshold either in training or on the test segments.

# %%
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

# %%
noise = pd.concat(shuffles).groupby(["choice", "spatial_filter", "n_candidates"])
chance = noise.f1.agg(["mean", "std"]).set_axis(["Mean F1", "SD of F1"], axis=1)
chance.rename_axis(["Choices made", "Spatial filter", "Candidates"]).round(2)

# %%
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

# %% [markdown]
# The nested procedure scores like a coin, as it should. Choosing on the test segments scores much
# higher, and tends to favour filters with many candidates, because the best of nine tries is
# luckier than a single try. (The code calls this `"paper"`, but it is [only our
# guess](../docs/results/rodpongpun.md#which-spatial-filter-is-best) at a step that the paper leaves
# open.)

# %% [markdown]
# This is a good place to stop. Run All Cells restores everything when you return.

# %% [markdown]
# ## Part 2: Nine people and the analysis of variance
#
# **Our nine people are simulated.** They illustrate the statistics, but cannot confirm the paper,
# because we put the MRCP there ourselves. Their scores are stored.

# %%
cohort = stored_results("simulated_mrcp_cohort")  # one row for each person and cell
origin = "Simulated EEG: nine people"
factors = ["band", "spatial_filter", "classifier"]

# %%
plots.factor_grid(cohort, origin=origin)

# %% [markdown]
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

# %% [markdown]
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

# %% [markdown]
# ### Exercise 2: the residuals


# %%
def residuals(scores):
    """Return the residual of every score, in an array of the same shape.

    `scores` has one row for each person, and one column for each level.
    """
    ...


check(residuals)

# %% [markdown]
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

# %% [markdown]
# With $n$ people, $k$ levels, the mean $\bar y_j$ of level $j$, and the overall mean $\bar y$:
#
# $$F = \frac{n \sum_j (\bar y_j - \bar y)^2 / (k-1)}{\sum \text{residual}^2 / \big((k-1)(n-1)\big)}$$

# %% [markdown]
# ### Challenge: write the ANOVA
#
# Calling the package's `rm_anova` does not count. For the small example, your function should
# return 9.75.


# %%
def my_anova_f(scores):
    """Return the F statistic for `scores`, an array of (people, levels)."""
    ...


check(my_anova_f)

# %% [markdown]
# ### The ANOVA of the whole grid
#
# To test one of our three factors, we average each person's scores over the other two. That gives a
# table of people by levels, like the small example.

# %%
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

# %% [markdown]
# The table puts our results beside the paper's Table 2. A row with "×" tests an **interaction**:
# whether one factor's effect depends on the level of another. Like the paper, we call p below 0.01
# **significant**. A p shown as 0 is below 0.0005.
#
# With enough people, even a tiny effect has a small p. So the table also gives an **effect size**,
# the generalised **eta squared (η²)**. It sets an effect's sum of squares against those of the
# people and the residuals, as a share from 0 to 1.

# %%
table2 = published_table("rodpongpun2020_table2").set_index("effect")
row_names = anova.index.str.replace("spatial_", "").str.replace(":", " × ").rename("Effect")
tests = {"Our F": anova.F, "Our p": anova.p, "Our η²": anova.generalized_eta2}
tests |= {"Paper's F": table2.F, "Paper's p": table2.p}
pd.DataFrame(tests, index=anova.index).set_axis(row_names).round(3)

# %% [markdown]
# In both studies the band has the largest F, and the classifier and "band × filter" are significant
# too. But our classifiers' η² is only 0.04, so they differ little. The band, at 0.23, matters most.

# %% [markdown]
# ### Seeing the interaction
#
# We average F1 over the people and the classifiers, which gives **marginal means**. Without an
# interaction, the lines below would be parallel.

# %%
means = marginal_means(cohort, **design, by=["band", "spatial_filter"])
p_interaction = anova.p["band:spatial_filter"]
claim(
    p_interaction < 0.01,
    "The interaction of band and filter has a p below 0.01.",
    f"Its p is {p_interaction:.2g}.",
)

# %% tags=["figure-interaction"]
plots.interaction(
    means,
    x="band",
    lines="spatial_filter",
    origin=origin,
    xlabel="Band (Hz)",
    ylabel="Mean F1, with 95% interval",
)

# %% [markdown]
# The lines are far apart only in the slowest band, because a filter can help only where there is an
# MRCP. So the band and the filter must be chosen together, which is the paper's main point. [The
# results](../docs/results/rodpongpun.md#do-the-papers-differences-hold) go on to compare the levels
# in pairs.

# %% [markdown]
# ## Limits
#
# - The only real evidence here comes from one person.
# - The rest segments come right after a movement, and hold its rebound. Against the middle of a
#   pause, the scores are a little lower.
# - The best of 150 honest scores has probably had some luck. Confirm that cell on new data.

# %% [markdown]
# ## Recap
#
# - The band and the spatial filter must be chosen together, and the Laplacian at 0.01-1 Hz scores
#   highest.
# - Make every choice on training data, and test your procedure on shuffled labels.
# - In an ANOVA, p says whether an effect is more than noise, and η² says how large it is.

# %% [markdown] tags=["quiz"]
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
# **Question 3.** In a plot of filters over bands, the lines are far from parallel. What does that
# mean?
#
# <details><summary>The filter does not matter</summary><b>Wrong.</b> Then the lines would lie on
# top of each other.</details>
# <details><summary>The band does not matter</summary><b>Wrong.</b> Then the lines would be
# level.</details>
# <details><summary>The filter's effect depends on the band</summary><b>Right.</b> That is an
# interaction.</details><br>

# %% [markdown]
# ## References
#
# - Rodpongpun et al. (2020), [doi:10.1155/2020/8573754](https://doi.org/10.1155/2020/8573754).
#   Sections 2.7 and 3, and Data Availability.
#
# Previous: [06 · Movement-related potentials](06_mrcp.ipynb) · [Glossary](glossary.md) · Next:
# [08 · How many electrodes?](08_electrode_number.ipynb)
