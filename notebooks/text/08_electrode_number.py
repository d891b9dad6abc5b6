# %% [markdown]
# # 08 · How many electrodes?
#
# **A 64-electrode cap takes half an hour and a hair wash. Would nine do? Would two?**
#
# - **You will** map where the information is, measure accuracy against the number of electrodes, and learn when more
#   help.
# - **You need** [lesson 02](02_csp.ipynb), and the Laplacian from lesson 06.
# - **Time:** 50 minutes.

# %%
import numpy as np
import pandas as pd

from erdlab import explore, plots
from erdlab.datasets import lesson_data, stored_results
from erdlab.electrodes import LARGE, SMALL, TrialCovariances, csp_by_run, electrode_curve, offline_accuracy, r_squared
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.recordings import is_simulated

pd.options.display.precision = 2
people = {subject: lesson_data("physionet", subject) for subject in (15, 2)}
origin = [run for runs in people.values() for run in runs]

# %% [markdown]
# ## Where is the information?
#
# The task is left hand against right. For each electrode, correlate the trials' 8-26 Hz power with the label, and
# square. This **r²** is the share of the power's variance that the task explains. Meng et al. first apply a *large*
# Laplacian, whose neighbours are two electrodes away.
#
# ### Exercise 1: r²


# %%
def explained_share(power, is_right):
    """Return r² between the trials' band power and their labels."""
    ...


check(explained_share)

# %%
maps = {f"Person {subject}": r_squared(runs) for subject, runs in people.items()}
peaks = {name: table.channel[table.r2.idxmax()] for name, table in maps.items()}
print("Peaks:", peaks)
plots.r2_maps(maps, origin=origin)

# %% [markdown]
# This is our counterpart of the paper's Figure 6, whose group maps peak at C3 and C4. Single people are patchier, and
# many show nothing but noise: with 45 trials, the best of 64 independent electrodes would reach about 0.15 by
# luck alone.

# %%
rng = np.random.default_rng(0)
lucky = [np.max(np.corrcoef(np.arange(45) % 2, rng.normal(size=(64, 45)))[0, 1:] ** 2) for _ in range(200)]
assert 0.12 < np.mean(lucky) < 0.18

# %% [markdown]
# ## One covariance, any montage
#
# CSP and its features need only each trial's covariance matrix. The covariance of some of the electrodes is just their
# rows and columns of it. So we compute the matrices once, and trying a montage takes milliseconds. `SMALL` and `LARGE`
# are the paper's two montages, of 9 and 40 electrodes.

# %%
from scipy.linalg import eigh
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

trials = {subject: TrialCovariances.from_runs(runs) for subject, runs in people.items()}
one = trials[2]
picks = np.array([one.info.ch_names.index(name) for name in SMALL])
C, is_right, train, test = one.matrices[:, picks[:, None], picks], one.is_second, one.run < 2, one.run == 2

left, right = C[train & ~is_right].mean(axis=0), C[train & is_right].mean(axis=0)
W = eigh(left, left + right)[1].T[[0, 1, 2, -3, -2, -1]]  # CSP in one line
features = np.log(np.einsum("fi,tij,fj->tf", W, C, W))  # w' C w for every filter and trial
said = LinearDiscriminantAnalysis(priors=[0.5, 0.5]).fit(features[train], is_right[train]).predict(features[test])
assert np.array_equal(said == is_right[test], one.correct(picks, [(train, test)]))

# %% [markdown]
# Now choose for yourself, for person 2. Click the electrodes. Each accuracy leaves one run out in turn.

# %%
explore.montage(one)

# %% [markdown]
# **Things to try**
#
# 1. Start from "Two". Add the one electrode that helps most. Is it where r² is high, or beside it? Why might an
#    electrode *without* information help?
# 2. Use only the front row. Is it above the dotted line? If so, what besides the motor cortex could differ
#    between left and right?
# 3. Go from "Small" to "All". What happens to the patterns?
# 4. Hunt for the best montage you can, and note its accuracy.
#
# ## A montage too good to be true
#
# That last number is not what your montage would give tomorrow. Here a program hunts as you did, among 60 random
# montages of nine, but with *shuffled labels*.

# %%
from dataclasses import replace

shuffled = replace(one, is_second=rng.permutation(one.is_second))
hunt = [shuffled.correct(rng.choice(64, 9, replace=False), one.splits()).mean() for _ in range(60)]
print(f"Typical montage: {np.mean(hunt):.0%}. The best one: {max(hunt):.0%}.")
assert max(hunt) > np.mean(hunt) + 0.1

# %% [markdown]
# Every one of those scores was cross-validated, and yet the best is luck. The repair is the usual one: choose the
# electrodes inside each training fold. `selection="data"` does that, by the size of their CSP weights. We compare it
# with the electrodes nearest to C3 and C4 (`"sensorimotor"`), and with random ones.
#
# ## The curve

# %%
selections = ["sensorimotor", "data", "random"]
live = electrode_curve(one, selection=selections)
plots.electrode_curves(live, "selection", origin=people[2])

# %% [markdown]
# Honest is not the same as good: 30 trials are few to choose electrodes from, and anatomy does better. But one person's
# curve is noisy. So here are 15, from a stored table of real EEG. The bands are standard errors.

# %%
stored = stored_results("cohort_electrodes")
physionet, origin_15 = (
    stored.query("origin == 'PhysioNet'"),
    "Real EEG, stored: 15 PhysioNet people, left against right",
)
by_selection = physionet.query("varied == 'selection'")
assert is_simulated(people[2]) or np.allclose(
    live.accuracy, by_selection.query("subject == 'S002'").accuracy, atol=1e-3
)
accuracy = by_selection.pivot_table("accuracy", "n_channels", "selection")
assert accuracy.sensorimotor[64] < accuracy.sensorimotor[9] + 0.03
plots.electrode_curves(by_selection, "selection", origin=origin_15)

# %% [markdown]
# Two well-placed electrodes do as well as 64, and neither does well. (The dotted line is what *one* person must pass to
# beat luck; a mean of 15 needs less.) Are more electrodes useless, then? Here are six people with a 15-channel OpenBCI
# headset. Their task was to imagine a grasp or, at a **sham** cue, to rest. And each decoder has 120 training trials,
# not 30.

# %%
headset, origin_6 = stored.query("origin == 'OpenBCI'"), "Real EEG, stored: six OpenBCI people, imagery against sham"
rising = headset.query("varied == 'selection'").pivot_table("accuracy", "n_channels", "selection").sensorimotor
print(f"From {rising[2]:.2f} with two electrodes to {rising[15]:.2f} with all 15")
assert rising[15] > rising[2] + 0.1
plots.electrode_curves(headset.query("varied == 'selection'"), "selection", origin=origin_6)

# %% [markdown]
# Here the curve rises, most steeply up to six electrodes. Two things differ: the task and the number of trials. We
# can test the second, by throwing training trials away; `n_train` is how many are left.

# %%
by_trials = headset.query("varied == 'n_train'")
table = by_trials.pivot_table("accuracy", "n_train", "n_channels")
assert (table[15] - table[2]).is_monotonic_increasing
plots.electrode_curves(by_trials, "n_train", origin=origin_6)

# %% [markdown]
# With fewer trials the same electrodes buy less. So the answer to "how many?" depends on how long you calibrate.
# Yet with 30 trials this curve still rises, and PhysioNet's does not: the task or the people matter too.
#
# ## Why electrodes need trials
#
# A covariance of 64 electrodes has 2,080 entries, and we estimate it from 15 trials a class. CSP seeks the extremes, so
# it finds the directions in which the *errors* happen to be largest. This is **overfitting**. One remedy is
# **shrinkage**: pull the estimate toward a plain sphere with the same mean variance $\bar\sigma^2$, the mean of the
# diagonal of $\Sigma$. With $I$ the identity matrix and $\gamma$ an amount from 0 to 1,
#
# $$\Sigma_\text{shrunk} = (1-\gamma)\,\Sigma + \gamma\,\bar\sigma^2 I$$
#
# ### Exercise 2: shrink a covariance


# %%
def shrink(covariance, amount):
    """Return the covariance shrunk by `amount`, the gamma of the formula."""
    ...


check(shrink)

# %%
plots.electrode_curves(physionet.query("varied == 'shrinkage'"), "shrinkage", origin=origin_15)

# %% [markdown]
# The three curves hardly differ. Shrinkage also damps the weak, local directions in which a motor rhythm may live.
# The surer remedy is more trials.
#
# ## Weights that will not sit still
#
# Overfitting has a second cost. Fit CSP on each run alone, and compare each filter with the same filter one run before;
# a **cosine similarity** of 1 means unchanged, and 0 unrelated. These are the first patterns, as in the paper's Figure
# 8.

# %%
fits = {"small": csp_by_run(people[2], SMALL), "large": csp_by_run(people[2], LARGE)}
similarity = {name: round(float(fit.similarity.mean()), 2) for name, fit in fits.items()}
print("Similarity of the weights from run to run:", similarity)
assert similarity["large"] < similarity["small"]
first = {
    f"Run {run + 1}": part.pattern.to_numpy() for run, part in fits["large"].query("component == 0").groupby("run")
}
plots.scalp_maps(first, people[2][0].copy().pick(list(LARGE)).info, origin=people[2])

# %% [markdown]
# A **decoder** is whatever turns EEG into a decision: here, CSP and LDA. A person who tries to *learn* to drive this
# one is aiming at a moving target. That is the paper's real subject, and the next lesson's. Here is its **offline**
# accuracy, measured on a finished recording, for our people: five-fold cross-validation, repeated five times. The
# paper's three groups scored 0.70 to 0.75 with the large montage, on 250 trials each. Guessing gives 0.5.

# %%
montages = {"small (9)": SMALL, "large (40)": LARGE}
pd.DataFrame(
    {
        s: {name: offline_accuracy(runs, each).accuracy.mean() for name, each in montages.items()}
        for s, runs in people.items()
    }
)

# %% [markdown]
# ## Limits
#
# - With 45 trials a person, one accuracy is known to about ±14 points.
# - With more electrodes a decoder can also use eyes and muscles. Lesson 12 has the controls for that.
# - The paper shows its montages only in a figure. Both of our lists are inferred from its text.
#
# ## Recap
#
# - A few electrodes over the motor cortex carry most of what a short calibration can use.
# - With enough trials more electrodes help. Until then they overfit, and their weights drift.
# - A montage picked by its test score is leakage like any other.
#
# ## References
#
# - Meng, Edelman, Olsoe, Jacobs, Zhang, Beyko and He (2018). A study of the effects of electrode number and decoding
#   algorithm on online EEG-based BCI behavioral performance.
# - Data: Schalk et al. (2004), doi:10.13026/C28G6P; Peterson et al. (2020), doi:10.1016/j.heliyon.2020.e03425.
#
# Previous: [07 · Which choices matter?](07_mrcp_factors.ipynb) · [Glossary](glossary.md) ·
# Next: [09 · Closing the loop](09_cursor_control.ipynb)
