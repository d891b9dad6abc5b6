# %% [markdown]
# # 02 · Common spatial patterns
#
# **Every electrode hears a mixture of sources. How do we combine them so that the ERD stands out?**
#
# - **You will** derive CSP, read its scalp maps, choose a frequency band, and catch a score that is too good.
# - **You need** [lesson 01](01_preprocessing.ipynb), covariance matrices, and a rough idea of eigenvectors.
# - **Time:** 50 minutes.

# %%
import numpy as np
from sklearn.metrics import roc_auc_score

from erdlab import explore, plots
from erdlab.datasets import lesson_data
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.preprocessing import CSP, band_scores, bandpass, select_band
from erdlab.recordings import is_simulated, make_epochs

# %% [markdown]
# ## Two electrodes, two sources
#
# Say a motor rhythm falls to a third of its amplitude during imagery, while a stronger source, such as the visual
# cortex, carries on. Both electrodes hear both.

# %%
rng = np.random.default_rng(0)
mixing = np.array([[1.0, 3.0], [0.2, 3.0]])  # rows: electrodes; columns: motor source, other source
rest = mixing @ (rng.normal(size=(2, 1000)) * [[1], [1]])
task = mixing @ (rng.normal(size=(2, 1000)) * [[1 / 3], [1]])

print("Variance in imagery ÷ variance at rest")
print("each electrode:  ", (task.var(axis=1) / rest.var(axis=1)).round(2))
print("their difference:", ((task[0] - task[1]).var() / (rest[0] - rest[1]).var()).round(2))

# %% [markdown]
# Neither electrode shows much, yet their difference shows all of it, because the other source cancels. A weighted
# sum of channels, $y = w^\top x$, is a **spatial filter**. Here we knew the weights $(1, -1)$. How can data tell us?
#
# If the channels have covariance matrix $\Sigma$, the filter's output has variance $w^\top \Sigma\, w$. (For a
# band-passed signal, variance and power are the same thing.) So we want the $w$ whose output owes the largest share
# of its variance to rest:
#
# $$\lambda(w) = \frac{w^\top \Sigma_\text{rest}\, w}{w^\top (\Sigma_\text{rest} + \Sigma_\text{task})\, w}$$
#
# $\lambda = 0.5$ means no difference, and $\lambda = 1$ a rhythm that vanishes completely.
#
# ### Exercise 1: score a filter


# %%
def rest_share(w, cov_rest, cov_task):
    """Return lambda for the weights `w`, a 1-D array."""
    ...


check(rest_share)

# %% [markdown]
# ## Whiten, then rotate
#
# Exercise 1 scores one filter; now we want the best. The denominator is in the way, so we first stretch the space until
# $\Sigma_\text{rest} + \Sigma_\text{task}$ is the identity matrix. This is **whitening**. Now every direction has a
# total variance of 1, and $\lambda$ is simply the variance at rest. The direction of largest variance is the top
# eigenvector of the covariance, so a rotation onto the eigenvectors finishes the job.


# %%
def csp_by_hand(cov_rest, cov_task):
    variances, directions = np.linalg.eigh(cov_rest + cov_task)
    whiten = (directions / np.sqrt(variances)) @ directions.T
    shares, rotation = np.linalg.eigh(whiten @ cov_rest @ whiten.T)  # eigh sorts from small to large
    return whiten, (rotation.T @ whiten)[::-1], shares[::-1]


whiten, filters, shares = csp_by_hand(np.cov(rest), np.cov(task))
print("Best filter:", (filters[0] / filters[0, 0]).round(2), " lambda:", shares.round(2))
assert np.allclose(filters[0] / filters[0, 0], [1, -1], atol=0.1)

# %%
stages = {"Electrodes": np.eye(2), "Whitened": whiten, "Rotated: CSP": filters}
plots.two_channel_clouds({name: (w @ rest, w @ task) for name, w in stages.items()}, origin="Simulated: two sources")

# %% [markdown]
# It found $(1, -1)$. In the last panel, signal 1 alone tells the conditions apart. The method is called **common
# spatial patterns (CSP)**, and each filter's output is a **component**.
#
# ## On EEG
#
# We take the paper's nine electrodes, and from each trial two seconds of rest and two of imagery. Two runs are for
# fitting. The third is **held out**: kept aside for judging. The person is subject 4, whose rest and imagery differ
# clearly, but not only in the motor cortex. Keep asking what CSP has found.

# %%
runs = lesson_data("physionet", subject=4)
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
epochs = make_epochs(runs, -4, 3)
sfreq, times = epochs.info["sfreq"], epochs.times


def windows(band, channels):
    data = bandpass(epochs.get_data(picks=channels), band, sfreq)
    return np.concatenate([data[..., np.searchsorted(times, start) + np.arange(2 * int(sfreq))] for start in (-3, 1)])


X = windows((8, 30), nine)  # (windows, channels, times): first all of rest, then all of imagery
is_task = np.repeat([False, True], len(epochs))
run = np.tile(epochs.metadata.run, 2)
train, test = run < 2, run == 2

# %%
_, filters, shares = csp_by_hand(np.cov(np.hstack(X[train & ~is_task])), np.cov(np.hstack(X[train & is_task])))
csp = CSP(n_pairs=3).fit(X[train], is_task[train])  # keeps six filters: the three highest and three lowest lambdas

assert np.allclose(shares[:3], csp.eigenvalues_[:3], atol=1e-3)
assert abs(np.corrcoef(filters[0], csp.filters_[0])[0, 1]) > 0.999
print("lambda of the first three and the last three filters:", csp.eigenvalues_.round(2))

# %% [markdown]
# Did it help? We score a signal by how often a rest window has more power than an imagery window, over all pairs.
# This is the **area under the ROC curve (AUC)**: 0.5 is chance and 1 is perfect. (The ROC curve is the TPR against the
# FPR, over all thresholds.)

# %%
log_power = {"Electrode Cz": np.log(X[:, nine.index("Cz")].var(axis=-1)), "CSP component 1": csp.transform(X)[:, 0]}
auc = {name: roc_auc_score(~is_task[test], values[test]) for name, values in log_power.items()}
assert auc["CSP component 1"] > auc["Electrode Cz"]

held_out = {f"{name}: AUC {auc[name]:.2f}": values[test] for name, values in log_power.items()}
plots.before_and_after(held_out, is_task[test], origin=runs)

# %% [markdown]
# ## Filters are not maps of the brain
#
# In the toy, electrode 2 got a full weight although it barely heard the motor source: its job was to cancel noise.
# So a large weight does not mean "the rhythm is here". To see where a component comes from, ask how much each
# channel moves with it. That regression gives the **pattern**, where $\Sigma$ is the covariance of the channels over
# both conditions:
#
# $$a = \frac{\Sigma\, w}{w^\top \Sigma\, w}$$
#
# ### Exercise 2: from filter to pattern


# %%
def pattern_of(w, covariance):
    """Return the pattern of the filter `w`: one number for each channel."""
    ...


check(pattern_of)

# %%
info = epochs.copy().pick(nine).info
maps = {
    f"{kind} {k + 1}": values[k]
    for k in (0, 1)
    for kind, values in [("Filter", csp.filters_), ("Pattern", csp.patterns_)]
}
plots.scalp_maps(maps, info)

# %% [markdown]
# Read the patterns, not the filters. A blob around C3, Cz or C4 is plausible for a motor rhythm. A
# peak at the rim suggests an artefact. The overall sign means nothing.
#
# In the real recording, pattern 2 peaks at C3, as it should. But pattern 1, the one that scored so well, peaks at the
# front edge. What is in front? Let us count large swings at the forehead.

# %%
swing = np.ptp(windows((1, 8), ["Fp1"])[:, 0], axis=-1) > 150e-6
print(f"Windows with a blink: {swing[~is_task].mean():.0%} at rest, {swing[is_task].mean():.0%} during imagery")
if not is_simulated(runs):  # simulated people blink at random
    assert nine[np.abs(csp.patterns_[0]).argmax()].startswith("F")
    assert swing[~is_task].mean() > 2 * swing[is_task].mean()

# %% [markdown]
# The real volunteer saves their blinks for the rest periods, and CSP has gladly built a detector that is partly about
# *not blinking*. No held-out score can reveal that, since the habit is in the held-out run too. Only the pattern does.
#
# ## Choosing the band
#
# People differ in which frequencies react. For each frequency we correlate the component's log power with the
# label, and call a *drop* during imagery positive. The band starts at the best frequency and takes in neighbours
# that score at least 90% as well. erdlab then widens it to at least 4 Hz, since a narrow filter is slow.

# %%
component = csp.filters_[0] @ windows((4, 49), nine)[train]
frequencies, scores = band_scores(component, is_task[train], sfreq)
band, score = select_band(component, is_task[train], sfreq)
assert band[0] <= frequencies[scores.argmax()] <= band[1]

plots.lines(
    frequencies, {f"component 1; the chosen band, {band[0]:g}-{band[1]:g} Hz, is shaded": scores},
    origin=runs, shade=band, level=0, xlabel="Frequency (Hz)", ylabel="Correlation with a drop in power",
)  # fmt: skip

# %% [markdown]
# Lisi et al. do this for six components and keep the one with the best score. Their Figure 4 shows that choice for
# one of their subjects; here it is for ours. They fit a **robust** CSP, which estimates each covariance from the
# most ordinary three quarters of the samples, so that an artefact cannot steer it.

# %%
from erdlab.detection import MarkovSwitchingDetector

plots.csp_candidates(MarkovSwitchingDetector().fit(runs[:2]), runs[0])

# %% [markdown]
# Why robust? Add one half-second burst of noise to one electrode in one rest window, and fit again. The **cosine
# similarity** compares the pattern before and after: 1 means the same shape, and 0 unrelated.

# %%
spoiled = X[train].copy()
spoiled[0, nine.index("F4"), :80] += rng.normal(0, 500e-6, 80)
likeness = {}
for robust in (False, True):
    before, after = (CSP(robust=robust).fit(data, is_task[train]).patterns_[0] for data in (X[train], spoiled))
    likeness[robust] = abs(before @ after) / np.linalg.norm(before) / np.linalg.norm(after)
    print(f"robust={robust}: first pattern before and after the burst, cosine similarity {likeness[robust]:.2f}")
assert likeness[False] < 0.7 and likeness[True] > 0.95

# %% [markdown]
# Now choose for yourself, with all 64 electrodes.

# %%
explore.csp_components(runs)

# %% [markdown]
# **Things to try**
#
# 1. Step through the components at 8-13 Hz. Which patterns look like motor cortex? Components 4 to 6 have the
#    *lowest* $\lambda$: what do they do during imagery?
# 2. Start the band at 30 Hz. The training runs still separate. Does the held-out run?
# 3. Hunt for the best held-out score. Having hunted, could you still publish that number?
#
# ## A score too good to be true
#
# **Cross-validation** splits the data into parts, or **folds**, and tests on each fold a **classifier** (a rule that
# guesses each window's label) that was fitted on the others. Ours is **linear discriminant analysis (LDA)**, which
# draws the flat boundary that best separates two clouds of points. Let us use 64 electrodes, and, to be safe from
# wishful thinking, *random labels*.

# %%
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

X64 = windows((8, 30), "eeg")
nonsense = [rng.permutation(is_task) for _ in range(8)]
leaky = [cross_val_score(LDA(), CSP().fit_transform(X64, labels), labels, cv=5).mean() for labels in nonsense]
print(f"Accuracy on random labels: {np.mean(leaky):.0%} (SD {np.std(leaky):.0%})")
assert np.mean(leaky) > 0.7

# %% [markdown]
# There is nothing to find, and it was cross-validated. What went wrong? CSP saw *all* the labels before the split.
# With 64 weights to play with, it found filters that happen to separate these very windows, test folds included.
# Information that reaches a model from its test data is **leakage**.
#
# The repair is to make CSP part of the model, so that it is refitted inside each fold.

# %%
honest = [cross_val_score(make_pipeline(CSP(), LDA()), X64, labels, cv=5).mean() for labels in nonsense]
print(f"Accuracy on random labels: {np.mean(honest):.0%} (SD {np.std(honest):.0%})")
assert abs(np.mean(honest) - 0.5) < 0.08

# %% [markdown]
# The same holds for anything *chosen*: a band, a component, a threshold, or a slider position. Shuffling the labels
# is a cheap test for any pipeline you build.
#
# ## Limits
#
# - CSP finds any difference in variance, including a jaw that clenches during the task. Look at the patterns.
# - It assumes that the mixing stays the same; a cap that slips breaks that.
# - The held-out AUC above rests on 15 trials, so a difference of 0.1 is within its noise.
#
# ## Recap
#
# - CSP whitens and rotates, and so finds the filters whose output variance differs most between two conditions.
# - Filters extract, patterns explain.
# - Everything that sees labels belongs inside the cross-validation.
#
# ## References
#
# - Lisi et al. (2018), *Frontiers in Neuroscience* 12:24, sections 2.4.2 and 2.4.3.
# - Further reading: Blankertz et al. (2008), *IEEE Signal Processing Magazine* 25, 41-56, on CSP and band selection;
#   Yong, Ward and Birch (2008), *Proc. IEEE EMBS*, 2087-2090, on robust CSP.
#
# Previous: [01 · Preprocessing](01_preprocessing.ipynb) · [Glossary](glossary.md) ·
# Next: [03 · Markov switching](03_markov_switching.ipynb)
