# %% [markdown]
# # 02 · Common spatial patterns
#
# **Every electrode records a mixture of sources. How can we combine the electrodes so that the
# effect of imagery stands out?**
#
# Imagery weakens a rhythm in the electroencephalogram (EEG). The method of **common spatial
# patterns (CSP)** makes this event-related desynchronisation (ERD) easier to see.

# %% [markdown]
# - **You will** work out CSP, read its scalp maps, classify with it, and find out why a very good
#   score can be false.
# - **You need** [lesson 01](01_preprocessing.ipynb), covariance and matrix multiplication.
# - **Time:** 70 minutes.

# %%
import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.preprocessing import CSP, bandpass
from erdlab.recordings import make_epochs

begin()

# %%
# Settings: after you change one, run this cell and the cells below it again.
SUBJECT = 15  # which volunteer of the PhysioNet data set, 1 to 109
BLINKING_SUBJECT = 4  # a second volunteer, on whom CSP goes wrong, 1 to 109
BAND = (8, 30)  # the frequencies to keep: from 1 to 60 Hz, and at least 1 Hz apart

check_settings("02", globals())

# %% [markdown]
# ## Two electrodes and two sources
#
# We make up two **sources**, or places in the brain that produce a signal. The motor source falls
# to a third of its amplitude during imagery, and the other does not change. Each electrode records
# a weighted sum of both:
#
# | Electrode | Weight of the motor source | Weight of the other source |
# |---|---|---|
# | 1 | 1.0 | 3.0 |
# | 2 | 0.2 | 3.0 |

# %%
rng = np.random.default_rng(0)
sources_at_rest = rng.normal(size=(2, 1000))  # the motor source is the first row
sources_in_task = rng.normal(size=(2, 1000))  # in the code, "task" means imagery
sources_in_task[0] /= 3

mixing = np.array([[1.0, 3.0], [0.2, 3.0]])  # the table above
rest = mixing @ sources_at_rest  # shape: (electrodes, samples)
task = mixing @ sources_in_task

# %%
toy = pd.DataFrame(index=["Electrode 1", "Electrode 2", "Electrode 1 minus electrode 2"])
toy["Variance at rest"] = np.var([rest[0], rest[1], rest[0] - rest[1]], axis=1)
toy["Variance in imagery"] = np.var([task[0], task[1], task[0] - task[1]], axis=1)
toy["Imagery ÷ rest"] = toy["Variance in imagery"] / toy["Variance at rest"]
toy.round(2)

# %% [markdown]
# For signals with a mean of zero, variance is the same as power. At each electrode it hardly drops,
# because the other source hides the ERD. In the difference, the other source cancels, and the
# variance drops to a ninth, which is the square of a third.
#
# A weighted sum of channels is a **spatial filter**, and its output is a **component**. The
# difference has the weights $w = (1, -1)$. For real EEG we must learn the weights.

# %% [markdown]
# ## A score for a spatial filter
#
# We score a filter by the share of its output's variance that belongs to rest, called $\lambda$
# (lambda). From the table, electrode 1 scores 10.7 ÷ (10.7 + 9.2) = 0.54, and the difference scores
# 0.61 ÷ (0.61 + 0.07) = 0.90. A score of 0.5 means that imagery changes nothing, and 1 means that
# the signal vanishes during imagery.
#
# The channels' **covariance matrix** $\Sigma$ (sigma) holds their variances on its diagonal, and
# their covariances elsewhere. The output of the filter $w$ has the variance $w^\top \Sigma\, w$,
# where $\top$ means "transposed".

# %% [markdown]
# With one covariance matrix for rest and one for imagery (the "task"), the score is:
#
# $$\lambda(w) = \frac{w^\top \Sigma_\text{rest}\, w}{w^\top (\Sigma_\text{rest} + \Sigma_\text{task})\, w}$$

# %% [markdown]
# ### Exercise 1: score a filter


# %%
def rest_share(w, cov_rest, cov_task):
    """Return lambda for the weights `w` (a 1-D array), given the two covariance matrices."""
    ...


check(rest_share)

# %% [markdown]
# ## Finding the best filter: whiten, then rotate
#
# We draw each sample as a point, with one signal across and the other upward. Rest and imagery each
# form a cloud of points. A spatial filter is then a *direction*, and we want the one in which the
# rest cloud is wide and the imagery cloud is narrow.
#
# CSP finds it by multiplying the data by two matrices, which you will calculate in the challenge.

# %%
whiten = np.array([[0.926, -0.790], [-0.790, 0.979]])
rotate = np.array([[0.822, -0.570], [0.570, 0.822]])  # turns the picture by 35 degrees
clouds = {
    "At the electrodes": (rest, task),
    "After whitening": (whiten @ rest, whiten @ task),
    "After rotating as well": (rotate @ whiten @ rest, rotate @ whiten @ task),
}

# %% tags=["figure-clouds"]
plots.two_channel_clouds(clouds, origin="Simulated: two sources; a.u. means arbitrary units")

# %% [markdown]
# **At the electrodes** (left), both clouds are long and thin, because the strong source moves both
# electrodes together. The black outline shows the shape of both clouds together. Along its length,
# the variances of rest and imagery add up to 38. Across it, they add up to only 0.33. The ERD lies
# in this thin direction.

# %% [markdown]
# **Whitening** (middle) rescales the picture until the outline is a circle. We divide the long
# direction by $\sqrt{38} = 6.2$, which shrinks it, and the thin direction by $\sqrt{0.33} = 0.57$,
# which stretches it. Afterwards, the variances of rest and imagery add up to 1 in *every*
# direction.
#
# If rest has a variance of 0.9 in some direction, imagery must have 0.1 there, and $\lambda$ is
# 0.9. So the best filter is the direction in which the rest cloud is widest.

# %% [markdown]
# **Rotating** (right) turns the picture until that direction is horizontal. Signal 1 is then the
# first CSP component: it is large at rest and small during imagery. Signal 2 holds the other
# source, and is alike in both.

# %%
rotated_rest, rotated_task = clouds["After rotating as well"]
variances = pd.DataFrame(index=["Signal 1", "Signal 2"])
variances["Variance at rest"] = rotated_rest.var(axis=1)
variances["Variance in imagery"] = rotated_task.var(axis=1)
variances["Sum"] = variances.sum(axis=1)
variances.round(2)

# %% [markdown]
# The long and the thin direction of a cloud are the **eigenvectors** of its covariance matrix. The
# variances along them, such as our 38 and 0.33, are its **eigenvalues**. `np.linalg.eigh` returns
# the eigenvalues from small to large, and the eigenvectors as the *columns* of a matrix.

# %% [markdown]
# Let the columns of $V$ be the eigenvectors of $\Sigma_\text{rest} + \Sigma_\text{task}$. Let
# $D^{-1/2}$ be a diagonal matrix that holds 1 divided by the square root of each eigenvalue. The
# whitening matrix is:
#
# $$P = V D^{-1/2} V^\top$$
#
# Read it from right to left. $V^\top$ turns the long and thin directions onto the axes, $D^{-1/2}$
# rescales each axis, and $V$ turns them back.

# %% [markdown]
# ### Challenge: write CSP
#
# 1. Calculate the whitening matrix $P$, for any number of channels.
# 2. After whitening, the covariance matrix of rest is $P\, \Sigma_\text{rest} P^\top$. Find its
#    eigenvectors, the columns of a matrix $R$. Their eigenvalues are the scores $\lambda$.
# 3. Each row of $R^\top P$ is one filter. Return the rows from the largest $\lambda$ to the
#    smallest.
#
# Calling erdlab's own CSP does not count.


# %%
def my_csp(cov_rest, cov_task):
    """Return a square array with one filter in each row, from the largest lambda down."""
    ...


check(my_csp)

# %% [markdown]
# Does CSP find the difference between the electrodes? Scaling a filter does not change its score,
# so we scale the first weight to 1.

# %%
toy_filters = yours_or_ours(my_csp)(np.cov(rest), np.cov(task))
best = toy_filters[0] / toy_filters[0, 0]
claim(
    np.allclose(best, [1, -1], atol=0.1),
    "The best filter has the weights 1 and -1, to within 0.1.",
    f"Its weights are {best[0]:.2f} and {best[1]:.2f}.",
)

# %% [markdown]
# ## CSP on real EEG
#
# Of the cap's 64 electrodes, we use the nine of Lisi and colleagues (2018), whose quick ERD
# detector begins with CSP. From each trial we cut two pieces of two seconds, called **windows**. A
# window's **label** says whether it is rest or imagery.
#
# CSP learns from the first two runs, the **training** runs. The third run is **held out**: we use
# it only to test the result.

# %%
runs = lesson_data("physionet", subject=SUBJECT)
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
epochs = make_epochs(runs, -4, 3)  # from 4 s before each cue to 3 s after it
sfreq = epochs.info["sfreq"]


# %%
def windows(epochs, band, channels):
    """Return the band-passed windows: first all those of rest, then all those of imagery."""
    data = bandpass(epochs.get_data(picks=channels), band, sfreq)
    rest_start, task_start = epochs.time_as_index([-3, 1])  # seconds from the cue
    length = round(2 * sfreq)
    of_rest = data[..., rest_start : rest_start + length]
    of_task = data[..., task_start : task_start + length]
    return np.concatenate([of_rest, of_task])


# %%
X = windows(epochs, BAND, nine)  # shape: (windows, channels, samples)
is_task = np.repeat([False, True], len(epochs))  # each window's label
run = np.tile(epochs.metadata.run, 2)  # each window's run: 0, 1 or 2
train = run < 2
test = run == 2

# %% [markdown]
# The package's `CSP` keeps six filters: the three with the highest $\lambda$ and the three with the
# lowest, whose power tends to *rise* during imagery. We compare its first filter with yours.

# %%
cov_rest = np.cov(np.hstack(X[train & ~is_task]))
cov_task = np.cov(np.hstack(X[train & is_task]))
by_hand = yours_or_ours(my_csp)(cov_rest, cov_task)[0]

csp = CSP(n_pairs=3).fit(X[train], is_task[train])
correlation = np.corrcoef(by_hand, csp.filters_[0])[0, 1]
claim(
    abs(correlation) > 0.999,
    "The challenge's first filter and the package's correlate above 0.999, apart from their sign.",
    f"Their weights have a correlation of {abs(correlation):.4f}.",
)

# %% [markdown]
# ## Does the filter help?
#
# We compare the first component with one electrode on the held-out run. We take C3, which lies over
# the right hand's area. Power is in decibels (dB), where 3 dB lower means half the power.

# %% tags=["figure-separation"]
at_c3 = np.log(X[test, nine.index("C3")].var(axis=-1))  # the logarithm of each window's power
in_component = csp.transform(X[test])[:, 0]  # the same for the first component
log_powers = {"Electrode C3": at_c3, "CSP component 1": in_component}
plots.before_and_after(log_powers, is_task[test], origin=runs)

# %% [markdown]
# Rest and imagery overlap less after CSP than at C3. To measure this, we pair every rest window
# with every imagery window. The share of pairs in which the rest window has more power is the
# **AUC** (area under the curve). An AUC of 0.5 is chance, and 1 is perfect.

# %%
is_rest = ~is_task[test]
auc_c3 = roc_auc_score(is_rest, at_c3)
auc_csp = roc_auc_score(is_rest, in_component)
claim(
    auc_csp > auc_c3,
    "On the held-out run, the first CSP component has a higher AUC than the electrode C3.",
    f"The AUC is {auc_csp:.2f} for the component, and {auc_c3:.2f} for C3.",
)

# %% [markdown]
# ## Where does a component come from?
#
# A filter's weights do not tell you. In our made-up data, electrode 2 picked up very little of the
# motor source, yet it needed a large weight to cancel the other source.
#
# So we ask instead: when the component rises by 1, how much does each channel rise on average?
# These regression slopes are the component's **pattern**. For the made-up data, the pattern is
# roughly proportional to the motor source's weights, 1.0 and 0.2, so it does point to electrode 1.

# %% [markdown]
# If $\Sigma$ is the covariance matrix over rest and imagery together, the pattern $a$ of the filter
# $w$ is:
#
# $$a = \frac{\Sigma\, w}{w^\top \Sigma\, w}$$

# %% [markdown]
# ### Exercise 2: from filter to pattern


# %%
def pattern_of(w, covariance):
    """Return the pattern of the filter `w`: an array with one number for each channel."""
    ...


check(pattern_of)

# %% [markdown]
# The regression also works for electrodes that the filter does not use, so we can draw patterns on
# all 64. Look for the darkest colour, whether red or blue, because a pattern's sign is arbitrary. A
# patch around C3, Cz or C4 could be a motor rhythm. A peak at the rim of the head suggests an
# artefact.

# %%
X64 = windows(epochs, BAND, "eeg")  # all 64 channels
all_channels = np.hstack(X64[train])  # shape: (64, samples)
components = csp.filters_[:2] @ np.hstack(X[train])  # shape: (2, samples)
patterns = components @ all_channels.T  # each row is proportional to the formula's a

# %% tags=["figure-patterns"]
plots.scalp_maps({f"Pattern {k + 1}": patterns[k] for k in range(2)}, epochs.info)

# %%
peak = epochs.ch_names[np.abs(patterns[0]).argmax()]
claim(
    peak.startswith(("C", "FC")),
    "Pattern 1 peaks over the motor cortex, in the row C or next to it.",
    f"It peaks at {peak}.",
)

# %% [markdown]
# Pattern 1 lies over the hand area on one side of the head, and pattern 2 on the other. CSP was
# told nothing about the brain, and it has found the motor cortex.
#
# ## From components to a decision
#
# A **classifier** guesses a window's label from a few numbers, called **features**. Ours are the
# log powers of the first two components, so each window is a point in a plane.
#
# **Linear discriminant analysis (LDA)** draws a straight boundary midway between the means of the
# two clouds. It tilts that boundary to follow the direction in which the clouds are long, because a
# difference along that direction says little. The side on which a new point falls is the guess.

# %%
two_features = csp.transform(X)[:, :2]  # shape: (windows, 2)
lda = LDA().fit(two_features[train], is_task[train])
accuracy = lda.score(two_features[test], is_task[test])
claim(
    accuracy > 0.7,
    "LDA classifies over 70% of the held-out windows correctly, where guessing gives 50%.",
    f"It gets {accuracy:.0%} of {test.sum()} windows right.",
)

# %% tags=["figure-boundary"]
classes = {"rest": two_features[train & ~is_task], "imagery": two_features[train & is_task]}
axes = dict(xlabel="Log power of component 1", ylabel="Log power of component 2")
figure = plots.feature_clouds(classes, origin=runs, **axes)
across, upward = lda.coef_[0]
figure.axes[0].axline(lda.means_.mean(axis=0), slope=-across / upward, color="black")
figure

# %% [markdown]
# ## When CSP finds something else
#
# CSP takes the largest difference between rest and imagery, wherever it comes from. Here are the
# same steps for a second volunteer.

# %%
other_runs = lesson_data("physionet", subject=BLINKING_SUBJECT)
other = make_epochs(other_runs, -4, 3)
imagining = np.repeat([False, True], len(other))
on_nine = windows(other, BAND, nine)
filters = CSP(n_pairs=3).fit(on_nine, imagining).filters_[:2]
other_patterns = filters @ np.hstack(on_nine) @ np.hstack(windows(other, BAND, "eeg")).T

# %% tags=["figure-blinks"]
plots.scalp_maps({f"Pattern {k + 1}": other_patterns[k] for k in range(2)}, other.info)

# %% [markdown]
# This time, pattern 1 lies at the front of the head. Could it come from the eyes? We count blinks,
# which make large, slow waves at Fp1.

# %%
slow_fp1 = windows(other, (1, 8), ["Fp1"])[:, 0]
has_blink = np.ptp(slow_fp1, axis=-1) > 150e-6  # ptp is the largest value minus the smallest
at_rest, in_task = has_blink[~imagining].mean(), has_blink[imagining].mean()
other_peak = other.ch_names[np.abs(other_patterns[0]).argmax()]
claim(
    other_peak.startswith(("F", "AF")) and not other_peak.startswith("FC"),
    "Pattern 1 peaks in one of the three front rows of electrodes: Fp, F, or AF between them.",
    f"It peaks at {other_peak}.",
)
claim(
    at_rest > 2 * in_task,
    "Blinks are more than twice as common at rest as during imagery.",
    f"They occur in {at_rest:.0%} of rest windows and {in_task:.0%} of imagery windows.",
)

# %% [markdown]
# This volunteer blinks during most rest periods, and almost never during imagery. So the first
# component partly detects that the person is *not blinking*. A held-out score cannot warn us,
# because the person blinks in the same way in every run.

# %% [markdown]
# **Things to try**
#
# 1. Set `SUBJECT = 2`, and run the cells above again. Where does each of this person's patterns
#    seem to come from?
# 2. Set `BAND = (13, 30)`. Does this get rid of subject 4's blinks?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>Pattern 1, just behind C3, fits the motor cortex, and pattern
# 2 the visual cortex at the back. This motor component hardly does better than C3.</details>
# <details><summary>Answer 2</summary>Largely, yes: pattern 1 moves to the left side. But it reaches
# the rim, so it may include muscle activity, which is strong above 20 Hz.</details><br>

# %% [markdown]
# ## Choose a band and a component yourself
#
# The frequencies of the ERD differ between people, so Lisi et al. [choose a band and a
# component](../docs/departures.md#choosing-the-spatial-filter-and-the-band) for each person. In the
# explorer you do that for the second volunteer, with all 64 electrodes. Its caption gives each AUC
# in per cent.

# %%
explore.csp_components(other_runs)

# %% [markdown]
# **Things to try**
#
# 1. Step through the six components at 8-13 Hz. Which patterns look like the motor cortex?
# 2. Go back to component 1, and let the band start at 30 Hz. Do rest and imagery separate in the
#    held-out run?
# 3. Search for the best held-out AUC. Could you publish that number?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>None does, because CSP takes the largest differences wherever
# they come from. Patterns 1 and 3 lie near the eyes, and pattern 2 over the visual cortex. The
# other three lie at the rim, near the temples and ears.</details>
# <details><summary>Answer 2</summary>No, the AUC falls to about 50%. With 64 weights and only 60
# windows, CSP can separate the training runs even by noise.</details>
# <details><summary>Answer 3</summary>No. You chose the settings by looking at the held-out run, so
# it is not an independent test any more.</details><br>

# %% [markdown]
# ## A score that is too good to be true
#
# We test CSP with LDA by **cross-validation**. We split the windows into five **folds**, fit on
# four, and count the correct guesses on the fifth. Each fold takes one turn as the test.
#
# We use all 64 electrodes, and *shuffle the labels* at random, eight times over. Shuffled labels
# have nothing to do with the EEG, so the accuracy should be about 50%.

# %%
shuffler = np.random.default_rng(2)
shuffles = [shuffler.permutation(is_task) for _ in range(8)]

leaky = []
for labels in shuffles:
    features = CSP().fit_transform(X64, labels)
    leaky.append(cross_val_score(LDA(), features, labels, cv=5).mean())
claim(
    np.mean(leaky) > 0.7,
    "With CSP fitted before the cross-validation, shuffled labels give an accuracy above 70%.",
    f"The mean accuracy is {np.mean(leaky):.0%}, with a standard deviation of {np.std(leaky):.0%}.",
)

# %% [markdown]
# There was nothing to find, and yet the accuracy is high. CSP saw *all* the labels before we split
# the windows. With 64 weights to adjust, it found filters that happen to separate the test windows
# too. Information that reaches a model from its test data is called **leakage**.
#
# To repair it, we join CSP and LDA into one model, so that both are fitted on the training folds
# only.

# %%
model = make_pipeline(CSP(), LDA())
fair = [cross_val_score(model, X64, labels, cv=5).mean() for labels in shuffles]
claim(
    abs(np.mean(fair) - 0.5) < 0.08,
    "With CSP fitted inside the cross-validation, shuffled labels give an accuracy of 42% to 58%.",
    f"The mean accuracy is {np.mean(fair):.0%}, with a standard deviation of {np.std(fair):.0%}.",
)

# %% [markdown]
# The accuracy is back near chance.
#
# Leakage can come from anything that you *choose* by looking at the test data, such as a band or a
# threshold. Shuffling the labels is a cheap test for it.

# %% [markdown]
# ## Limits
#
# - CSP finds any difference in variance, including blinks or a clenched jaw.
# - One large artefact can dominate a covariance matrix. `CSP(robust=True)` ignores rare ones, but
#   it learns blinks that come in most rests.
# - CSP assumes that each source always reaches the electrodes with the same weights. That stops
#   being true if the cap slips.
# - The held-out AUC in this lesson comes from only 15 trials, so a difference of 0.1 can be chance.

# %% [markdown]
# ## Recap
#
# - A spatial filter is a weighted sum of channels. CSP whitens and rotates the data to find the
#   filters whose output variance differs most between rest and imagery.
# - Use the filter to calculate a component, and use the pattern to see where it comes from.
# - LDA separates two clouds of features by a straight boundary.
# - Every step that uses the labels must be fitted inside the cross-validation.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** A spatial filter gives the electrode Fz a large weight. What can you conclude?
#
# <details><summary>Fz is a bad channel</summary><b>Wrong.</b> Working channels get large weights
# too.</details>
# <details><summary>Little, because Fz may be there to cancel another source</summary><b>Right.</b>
# Look at the pattern instead.</details>
# <details><summary>The rhythm comes from under Fz</summary><b>Wrong.</b> Only the pattern shows
# where a component comes from.</details><br>
#
# **Question 2.** A component has a λ of 0.5. What does imagery do to its power?
#
# <details><summary>It removes all of the power</summary><b>Wrong.</b> Then λ would be 1.</details>
# <details><summary>It leaves the power unchanged</summary><b>Right.</b> Rest and imagery each have
# half of the summed variance.</details>
# <details><summary>It halves the power</summary><b>Wrong.</b> Then λ would be 1 ÷ (1 + 0.5) =
# 0.67.</details><br>
#
# **Question 3.** You fit CSP on all trials, and then cross-validate an LDA on its features. Can you
# trust the score?
#
# <details><summary>Yes, if there are enough folds</summary><b>Wrong.</b> The filters were still
# fitted to the test windows.</details>
# <details><summary>No, because CSP has seen the test labels</summary><b>Right.</b> This is
# leakage.</details>
# <details><summary>Yes, because the LDA never saw the test fold</summary><b>Wrong.</b> Its features
# were made with that fold's labels.</details><br>
#
# **Question 4.** A detector scores well on a held-out run. Can it still be responding to blinks?
#
# <details><summary>No, held-out data rule out artefacts</summary><b>Wrong.</b> Subject 4 blinks
# during rest in every run.</details>
# <details><summary>No, the band-pass filter removes blinks</summary><b>Wrong.</b> It only weakens
# them, and CSP can find what is left.</details>
# <details><summary>Yes, if the person blinks in the same way in that run</summary><b>Right.</b> A
# held-out run shows only that a difference repeats.</details><br>

# %% [markdown]
# ## References
#
# - Lisi et al. (2018), sections 2.4.2 and 2.4.3.
#   [doi:10.3389/fnins.2018.00024](https://doi.org/10.3389/fnins.2018.00024)
# - Further reading on CSP and the choice of a band: Blankertz et al. (2008), *IEEE Signal
#   Processing Magazine* 25, 41-56.
#   [doi:10.1109/MSP.2008.4408441](https://doi.org/10.1109/MSP.2008.4408441)
# - Further reading on robust CSP: Yong, Ward and Birch (2008), *Proc. IEEE EMBS*, 2087-2090.
#   [doi:10.1109/IEMBS.2008.4649604](https://doi.org/10.1109/IEMBS.2008.4649604)
#
# Previous: [01 · Preprocessing](01_preprocessing.ipynb) · [Glossary](glossary.md) · Next:
# [03 · Markov switching](03_markov_switching.ipynb)
