# %% [markdown]
# # 08 · How many electrodes?
#
# **A cap with 64 electrodes takes half an hour to put on. Would nine electrodes be enough? Would
# two?**

# %% [markdown]
# - **You will** map where on the head the information is, measure accuracy against the number of
#   electrodes, and learn when more electrodes help.
# - **You need** the spatial filters of [lesson 02](02_csp.ipynb), and the Laplacian from [lesson
#   06](06_mrcp.ipynb).
# - **Time:** 55 minutes.

# %%
from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, stored_results
from erdlab.electrodes import SMALL, TrialCovariances, electrode_curve, r_squared
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.recordings import is_simulated

begin()

# %%
# Settings: change one, and then run all cells again.
SUBJECT = 2  # the PhysioNet volunteer whom most of the lesson follows, 1 to 109
OTHER_SUBJECT = 15  # a second volunteer, for comparison, 1 to 109

check_settings("08", globals())

# %% [markdown]
# Meng et al. (2018) asked 45 beginners to steer a cursor by imagining movements of the left or the
# right hand. A **decoder**, a method that turns EEG into a decision, moved the cursor. Separate
# groups used common spatial patterns (CSP) with two sets of electrodes, or **montages**, and **40
# electrodes did not differ significantly from nine**. In the first session they scored 76.0% and
# 72.7%, so a small gain remains possible.

# %% [markdown]
# We use two volunteers from the public PhysioNet data set, recorded with 64 electrodes. Each did 45
# trials in three runs. A trial's label is the hand that they imagined moving.

# %%
people = {subject: lesson_data("physionet", subject) for subject in (OTHER_SUBJECT, SUBJECT)}
origin = [run for runs in people.values() for run in runs]  # for the figures' captions

# %% [markdown]
# ## Where is the information?
#
# An electrode is informative if its power differs between the two hands. Suppose that the power is
# 2 and 4 in two left-hand trials, and 6 and 8 in two right-hand trials.
#
# - Around the overall mean of 5, the squared deviations add up to 9 + 1 + 1 + 9 = 20.
# - Around each hand's own mean, 3 or 7, they add up to only 4.
#
# So the hand explains 16 of the 20, a share of 0.8. This share is called **r²**, because it equals
# the square of the correlation r between the power and the label (0 for left, 1 for right).

# %% [markdown]
# ### Exercise 1: r²
#
# `power` holds one electrode's power in each trial, and `is_right` holds each trial's label.


# %%
def explained_share(power, is_right):
    """Return r², from 0 to 1, between the trials' power and their labels."""
    ...


check(explained_share)

# %% [markdown]
# `r_squared` does this at every electrode, for the motor rhythms from 8 to 26 Hz. It first applies
# a **large Laplacian**: from each electrode it subtracts the mean of its neighbours two electrodes
# away.

# %% tags=["figure-maps"]
maps = {f"Person {subject}": r_squared(runs) for subject, runs in people.items()}
for name, table in maps.items():
    peak = table.loc[table.r2.idxmax()]
    print(f"{name}: r² is largest at {peak.channel}, where it is {peak.r2:.2f}.")
plots.r2_maps(maps, origin=origin)

# %% [markdown]
# Both maps peak near the motor cortex: for our real people a little behind C4, and for the paper's
# group at C3 and C4.
#
# But noise has peaks too. To see how high they get, we make up 200 people whose power is random.

# %%
noise = np.random.default_rng(0).normal(size=(200, 64, 45))  # (people, electrodes, trials)
labels = np.arange(45) % 2
best_r2 = []
for person in noise:
    r = np.corrcoef(labels, person)[0, 1:]  # one correlation for each electrode
    best_r2.append(np.max(r**2))
lucky = np.mean(best_r2)
claim(
    0.12 < lucky < 0.18,
    "In pure noise with 45 trials, the best of 64 electrodes has an r² between 0.12 and 0.18.",
    f"Its mean over the made-up people is {lucky:.2f}.",
)

# %%
peak_r2 = maps[f"Person {SUBJECT}"].r2.max()
claim(
    peak_r2 > 2 * lucky,
    "Our main volunteer's peak is more than twice as high as that of noise.",
    f"It is {peak_r2:.2f}.",
)

# %% [markdown]
# A peak that is no higher than luck gives shows nothing, however plausible its place.

# %% [markdown]
# ## A decoder for any montage
#
# CSP needs only each trial's covariance matrix. A montage's matrix consists of its electrodes' rows
# and columns, so we compute the 64 × 64 matrices just once.
#
# `SMALL` is the paper's montage of nine electrodes. The first two runs train the decoder, and the
# third is held out to test it.

# %%
trials = TrialCovariances.from_runs(people[SUBJECT])  # 8-26 Hz, 0.5 to 2.5 s after each cue
picks = np.array([trials.info.ch_names.index(name) for name in SMALL])
covariances = trials.matrices[:, picks][:, :, picks]  # (trials, 9, 9), out of (trials, 64, 64)
is_right = trials.is_second  # "right" is the second of the two labels
train = trials.run < 2
test = trials.run == 2

# %% [markdown]
# SciPy's `eigh` finds and sorts the CSP filters. The first is the quietest during right-hand
# trials, and the last during left-hand trials. Like the paper, we keep three from each end.

# %%
mean_left = covariances[train & ~is_right].mean(axis=0)
mean_right = covariances[train & is_right].mean(axis=0)
_, vectors = eigh(mean_right, mean_left + mean_right)  # one filter in each column
filters = vectors.T[[0, 1, 2, -3, -2, -1]]  # (6 filters, 9 electrodes)

# %% [markdown]
# A filter with weights $w$, applied to a trial with covariance matrix $C$, lets through the power
# $w^\top C\, w$. The logarithm of that power is a **feature** of the trial:
#
# $$\text{feature} = \log\big(w^\top C\, w\big)$$

# %%
features = np.zeros((len(covariances), len(filters)))  # (trials, 6)
for t, C in enumerate(covariances):
    for f, w in enumerate(filters):
        features[t, f] = np.log(w @ C @ w)

left_trials = features[train & ~is_right]
right_trials = features[train & is_right]

# %% tags=["figure-clouds"]
plots.feature_clouds(
    {"left": left_trials[:, [0, -1]], "right": right_trials[:, [0, -1]]},
    origin=people[SUBJECT],
    xlabel="Log power of the first filter",
    ylabel="Log power of the last filter",
)

# %% [markdown]
# Each marker shows two of a training trial's six features. As in lesson 02, **linear discriminant
# analysis (LDA)** draws a straight boundary between the clouds, and this time you compute it.
#
# Subtract from each trial the mean of its own hand, and stack the results as the rows of a matrix
# $D$. The **scatter** matrix $S = D^\top D$ then measures how the trials of the *same* hand vary.

# %% [markdown]
# With $m_\text{left}$ and $m_\text{right}$ the two hands' mean features, LDA has the weights $w$
# below, one for each feature. A new trial with the features $x$ gets a score, and a score above 0
# means "right".
#
# $$w = S^{-1} (m_\text{right} - m_\text{left}), \qquad
# \text{score} = w^\top \big(x - \tfrac12 (m_\text{left} + m_\text{right})\big)$$

# %% [markdown]
# Suppose that a single feature is 1 and 3 in the left-hand trials, and 5 and 7 in the right-hand
# trials. The means are 2 and 6, so $D$ holds −1, 1, −1 and 1, and $S = 4$. The weight is (6 − 2) /
# 4 = 1. A new trial with $x = 5$ scores 1 × (5 − 4) = 1, so LDA says "right".
#
# ### Challenge: write the LDA
#
# Write the two formulas in NumPy, for any number of features, without a ready-made LDA.


# %%
def my_lda(left, right, new):
    """Train on `left` and `right`, and return a score for each row of `new`.

    All three have the shape (trials, features). A score above 0 means right.
    """
    ...


check(my_lda)

# %% [markdown]
# We classify the held-out run, and compare the answers with those of erdlab's own decoder.

# %%
scores = yours_or_ours(my_lda)(left_trials, right_trials, features[test])
by_hand = (scores > 0) == is_right[test]  # True for each trial that is classified correctly
by_package = trials.correct(picks, [(train, test)])
claim(
    np.array_equal(by_hand, by_package),
    "The decoder built by hand gets the same held-out trials correct as the package's.",
    f"It gets {by_hand.sum()} of {len(by_hand)} correct, and the package {by_package.sum()}.",
)

# %% [markdown]
# ## Choose your own montage
#
# Click an electrode to switch it on or off. The heads show two filters' **patterns**: how strongly
# the source that a filter picks up reaches each electrode. The accuracy is cross-validated, with
# each run held out in turn. Tossing a coin for each trial would pass the dotted line in under 5% of
# experiments.

# %%
explore.montage(trials)

# %% [markdown]
# **Things to try**
#
# 1. Start from "Two", which is C3 and C4. Add the one electrode that helps most. Why might an
#    electrode with a *low* r² help?
# 2. Use only the front row, Fp1, Fpz and Fp2. Is the accuracy above the dotted line? If it were,
#    what besides the motor cortex could differ between left and right?
# 3. Go from "Small" to "All". What happens to the patterns?
# 4. Set `SUBJECT = 4`, and run all cells again. Do the same electrodes help?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>For subject 2 it is CP6, at the peak of r². An electrode with
# a low r², such as P6, can record the same noise as an informative one, so that CSP can subtract
# the noise.</details>
# <details><summary>Answer 2</summary>For subject 2 it is not. In some people it is, because their
# eyes turn toward the cue.</details>
# <details><summary>Answer 3</summary>For subject 2, the last pattern shrinks to two neighbouring
# electrodes of opposite sign. The skull blurs a real source more widely, so this suggests that CSP
# is fitting noise.</details>
# <details><summary>Answer 4</summary>They hardly help. No third electrode adds more than three
# correct trials of 45, so the winner is probably luck.</details><br>

# %% [markdown]
# ## A montage too good to be true
#
# Here a program searches for the best of 60 random montages of nine electrodes. But we first
# *shuffle the labels*, so every montage's true accuracy is 50%.

# %%
rng = np.random.default_rng(1)
shuffled = replace(trials, is_second=rng.permutation(is_right))  # a copy with other labels
splits = trials.splits()  # hold out each run in turn
search = []
for _ in range(60):
    nine = rng.choice(64, 9, replace=False)
    search.append(shuffled.correct(nine, splits).mean())
claim(
    max(search) > np.mean(search) + 0.1,
    "With shuffled labels, the best montage scores over 10 percentage points above the average.",
    f"The best scores {max(search):.0%}, and the average is {np.mean(search):.0%}.",
)

# %% [markdown]
# We used the held-out trials to pick the winner, so its score includes its luck on those trials.
# This is **leakage**: the test data have influenced a choice. The remedy is to choose the
# electrodes from the training runs alone.

# %% [markdown]
# ## Accuracy against the number of electrodes
#
# `electrode_curve` has three ways to select electrodes, and none looks at the held-out run.
#
# - `sensorimotor` keeps those nearest to C3 and C4.
# - `data` keeps those with the largest CSP weights in the training runs.
# - `random` averages over ten random choices.
#
# One person's curve is noisy, so we show the stored mean of 15 PhysioNet volunteers.

# %%
stored = stored_results("cohort_electrodes")
physionet = stored.query("origin == 'PhysioNet'")
physionet_origin = f"Real EEG, stored: {physionet.subject.nunique()} PhysioNet people"
by_selection = physionet.query("varied == 'selection'")

ours = by_selection[by_selection.subject == f"S{SUBJECT:03d}"]
if len(ours) and not is_simulated(people[SUBJECT]):
    live = electrode_curve(trials, selection=["sensorimotor", "data", "random"])
    gap = np.abs(live.accuracy.to_numpy() - ours.accuracy.to_numpy()).max()
    claim(
        gap <= 1e-3,
        "This volunteer's curves equal the stored ones, to within 0.001.",
        f"The largest difference is {gap:.4f}.",
    )

# %% tags=["figure-physionet"]
plots.electrode_curves(by_selection, "selection", origin=physionet_origin)

# %%
flat = by_selection.query("selection == 'sensorimotor'").groupby("n_channels").accuracy.mean()
claim(
    flat[64] < flat[9] + 0.03,
    "On PhysioNet, all 64 electrodes gain less than 0.03 over the nine nearest to C3 and C4.",
    f"The accuracy is {flat[64]:.2f} with 64, and {flat[9]:.2f} with nine.",
)

# %% [markdown]
# On average, two well-placed electrodes do as well as 64, and neither does well. Choosing them from
# so few trials, or at random, is worse. The dotted line
# applies to *one* person. A mean over people varies less, so it can beat luck without passing that
# line.
#
# Peterson et al. (2020) recorded other people with a 15-electrode OpenBCI headset. Here the decoder
# must tell an imagined grasp from rest, and it has about 120 training trials instead of 30. Only
# the trials with imagery showed an arrow, so it may also be telling an arrow from none, as lesson
# 12 explains.

# %% tags=["figure-headset"]
headset = stored.query("origin == 'OpenBCI'")
headset_origin = f"Real EEG, stored: {headset.subject.nunique()} OpenBCI people, arrow or none"
headset_curves = headset.query("varied == 'selection'")
plots.electrode_curves(headset_curves, "selection", origin=headset_origin)

# %%
rising = headset_curves.query("selection == 'sensorimotor'").groupby("n_channels").accuracy.mean()
claim(
    rising[15] > rising[2] + 0.1,
    "With the headset, all 15 electrodes gain more than 0.1 over C3 and C4 alone.",
    f"The accuracy is {rising[2]:.2f} with two, and {rising[15]:.2f} with 15.",
)

# %% [markdown]
# These curves rise. To test whether the number of trials is the reason, we train on only some of
# them.

# %% tags=["figure-trials"]
by_trials = headset.query("varied == 'n_train'")
named = by_trials.assign(training=[f"{n} training trials" for n in by_trials.n_train])
plots.electrode_curves(named, "training", origin=headset_origin)

# %%
means = by_trials.pivot_table("accuracy", index="n_train", columns="n_channels")
gain = means[15] - means[2]
listed = ", ".join(f"{points:.2f} with {n} trials" for n, points in gain.items())
claim(
    gain.is_monotonic_increasing,
    "The more training trials there are, the more accuracy 15 electrodes gain over two.",
    f"The gain is {listed}.",
)

# %% [markdown]
# With fewer training trials, the extra electrodes help less. But with 30 trials the headset's curve
# still rises, and PhysioNet's does not, so the task or the people matter too.

# %% [markdown]
# ## Why more electrodes need more trials
#
# The covariance matrix of nine electrodes has 45 different entries. That of 64 electrodes has
# 2,080, and we estimate them from only about 15 trials of each hand. Each entry is a little wrong.
#
# CSP searches for the weights that make the two hands differ most. With many electrodes, it finds
# weights for which the *errors* happen to differ most. These work on the training trials and fail
# on new ones, which is called **overfitting**.

# %% [markdown]
# One remedy is **shrinkage**. It mixes the estimated covariance matrix $\Sigma$ with a simple one,
# in which all electrodes have the same variance and are uncorrelated:
#
# $$\Sigma_\text{shrunk} = (1-\gamma)\,\Sigma + \gamma\,\bar\sigma^2 I$$
#
# Here $\bar\sigma^2$ is the mean of the diagonal of $\Sigma$, $I$ is the identity matrix, and
# $\gamma$ (gamma) is the amount of shrinkage, from 0 to 1.

# %% [markdown]
# For example, two electrodes have the variances 4 and 2, and a covariance of 1. The mean variance
# is 3. With $\gamma = 0.5$, the variances move halfway to 3, and become 3.5 and 2.5. The covariance
# moves halfway to 0, and becomes 0.5.
#
# ### Exercise 2: shrink a covariance


# %%
def shrink(covariance, amount):
    """Return the covariance matrix shrunk by `amount`, which is the gamma of the formula."""
    ...


check(shrink)

# %% [markdown]
# Does shrinkage help the 15 PhysioNet people? An amount of 0 means no shrinkage.

# %%
by_shrinkage = physionet.query("varied == 'shrinkage'")
plots.electrode_curves(by_shrinkage, "shrinkage", origin=physionet_origin)

# %% [markdown]
# The three curves hardly differ. Recording more trials is the surer remedy.

# %% [markdown]
# ## Limits
#
# - Our two volunteers are among the easiest to decode.
# - With 45 trials, one person's accuracy has a 95% interval of about ±14 percentage points.
# - With more electrodes, a decoder can also use signals from the eyes and the muscles. Lesson 12
#   shows how to check for that.
# - These accuracies are **offline**: measured afterwards, on a finished recording. The paper's
#   people steered a cursor **online**, which the next lesson takes up.
# - Each time that CSP is fitted again, [its weights
#   change](../docs/results/meng.md#how-much-csps-weights-change). The authors suggest that this
#   makes it hard to learn to use.

# %% [markdown]
# ## Recap
#
# - With few training trials, a few electrodes over the motor cortex give most of the accuracy.
# - Online, Meng et al. found no significant difference between 40 electrodes and nine.
# - More electrodes help when there are enough training trials. With too few, CSP overfits.
# - If you pick a montage by its test score, that score is too high. Choose the electrodes from the
#   training data alone.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** The best of 64 electrodes has an r² of 0.13, from 45 trials. What does that show?
#
# <details><summary>That it lies over the motor cortex</summary><b>Wrong.</b> Pure noise also gives
# a peak of that size.</details>
# <details><summary>That 13% of the trials are classified correctly</summary><b>Wrong.</b> r² is a
# share of the power's variance, and not a share of the trials.</details>
# <details><summary>Nothing yet</summary><b>Right.</b> With 45 trials, the best of 64 electrodes
# reaches about 0.15 by luck alone.</details><br>

# %% [markdown] tags=["quiz"]
# **Question 2.** You try 60 montages, cross-validate each, and report the best accuracy. Is that a
# fair estimate for a new recording?
#
# <details><summary>No, the held-out trials chose the winner</summary><b>Right.</b> Its score
# includes its luck on those trials.</details>
# <details><summary>Yes, each was cross-validated</summary><b>Wrong.</b> Each score is fair by
# itself, but the largest of 60 is likely to be a lucky one.</details>
# <details><summary>Yes, if the montages were random</summary><b>Wrong.</b> The best of 60 random
# montages scored well above 50% even with shuffled labels.</details><br>

# %% [markdown] tags=["quiz"]
# **Question 3.** When do more electrodes help most?
#
# <details><summary>When there are many training trials</summary><b>Right.</b> Each electrode adds
# weights to the filters, and it takes more trials to estimate more weights.</details>
# <details><summary>When there are few training trials</summary><b>Wrong.</b> With few trials, CSP
# uses the extra weights to fit noise.</details>
# <details><summary>Always, since they add information</summary><b>Wrong.</b> They may add
# information, but a decoder with few training trials cannot tell it from noise.</details><br>

# %% [markdown] tags=["quiz"]
# **Question 4.** What did Meng et al. find when people steered a cursor with CSP?
#
# <details><summary>40 electrodes did clearly better than nine</summary><b>Wrong.</b> The offline
# studies that they cite suggest that, but their own groups did not differ significantly.</details>
# <details><summary>The two did not differ significantly</summary><b>Right.</b> That is not the same
# as being equal: a small gain remains possible.</details>
# <details><summary>The number of electrodes never matters</summary><b>Wrong.</b> They compared only
# two montages.</details><br>

# %% [markdown]
# ## References
#
# - Meng et al. (2018), [doi:10.3389/fnins.2018.00227](https://doi.org/10.3389/fnins.2018.00227).
# - The PhysioNet data: Schalk et al. (2004),
#   [doi:10.13026/C28G6P](https://doi.org/10.13026/C28G6P).
# - The OpenBCI data: Peterson et al. (2020),
#   [doi:10.1016/j.heliyon.2020.e03425](https://doi.org/10.1016/j.heliyon.2020.e03425).
#
# Previous: [07 · Which choices matter?](07_mrcp_factors.ipynb) · [Glossary](glossary.md) · Next:
# [09 · Closing the loop](09_cursor_control.ipynb)
