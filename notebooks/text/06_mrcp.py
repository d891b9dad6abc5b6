# %% [markdown]
# # 06 · Movement-related potentials
#
# **The voltage at the top of the head starts to sink a second or more *before* a movement. Can we see that in a
# single trial?**
#
# - **You will** find the potential, clean it with spatial filters, and compare shapes by dynamic time warping.
# - **You need** lessons [01](01_preprocessing.ipynb) and [02](02_csp.ipynb). The SVM is from lesson 05.
# - **Time:** 60 minutes.

# %%
import numpy as np

from erdlab import explore, plots
from erdlab.datasets import lesson_data, published_table
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.mrcp import SPATIAL_FILTERS, cut_segments, dba, dtw_distances, dtw_path, fit_spatial_filter, z_normalise
from erdlab.preprocessing import bandpass
from erdlab.recordings import find_movements, is_simulated, make_epochs

raw = lesson_data("dorsiflexion")
sfreq, onsets = raw.info["sfreq"], raw.annotations.onset

# %% [markdown]
# ## No cue, so ask the muscle
#
# This person lifted a foot at the ankle (a dorsiflexion) whenever they liked: the task is **self-paced**. An electrode
# on the shin, the **electromyogram (EMG)**, says when. Time 0 is now the movement's **onset**.

# %%
plots.traces(raw, ["EMG"], start=5, stop=30, spacing=1000e-6)

# %% [markdown]
# (The small regular spikes in the real EMG are the heartbeat.) The recording comes with 50 marked onsets. Never trust
# labels unseen: let us find the bursts ourselves.

# %%
bursts = find_movements(raw)
lead = np.array([onset - bursts.onset[(bursts.onset - onset).abs().idxmin()] for onset in onsets])
matched = np.abs(lead) < 0.75
print(
    f"{matched.sum()} of {len(onsets)} marks have a burst, which starts a median {np.median(lead[matched]):.2f} s "
    "earlier."
)
print(f"{len(bursts) - matched.sum()} bursts have no mark.")
assert matched.mean() > 0.9

# %% [markdown]
# In the real recording the marks sit a little into the burst, so "just before the mark" is already "at the start of the
# movement". We keep the marks, and stay clear of the unmarked bursts when we look for rest.
#
# ## In the average
#
# ERD was a change in *power*; averaging the voltage would cancel it. This signal is a slow wave with the same sign
# every time, so we average the voltage itself. From each trial we subtract its **baseline**, its mean from 3 to 2 s
# before the onset.

# %%
slow = raw.copy().pick("eeg").apply_function(lambda x: bandpass(x, (0.01, 5), sfreq, order=2))
epochs = make_epochs([slow], -3, 3).apply_baseline((-3, -2), verbose=False)
at = dict(zip(epochs.ch_names, epochs.get_data().swapaxes(0, 1), strict=True))  # channel -> (trials, times)
times, mean = epochs.times, at["Cz"].mean(axis=0)
print(f"Cz reaches {1e6 * mean.min():.0f} µV at {times[mean.argmin()]:.2f} s")
assert mean.min() < -5e-6 and abs(times[mean.argmin()]) < 0.5

plots.lines(
    times, {name: 1e6 * at[name] for name in ("Cz", "C3")},
    origin=raw, level=0, shade=(-2, 0), xlabel="Time from onset (s)", ylabel="Mean voltage, with 95% band (µV)",
)  # fmt: skip

# %% [markdown]
# This is the **movement-related cortical potential (MRCP)**: a slow negative ramp (the **readiness potential**), a
# steeper fall to a peak around the onset (the **motor potential**), and a **rebound**. It is largest at Cz, over the
# foot's cortex. Rodpongpun et al. try to recognise the shaded two seconds.
#
# ## In single trials
#
# Slow drifts are larger than the MRCP, but they are much the same at neighbouring electrodes. The **surface Laplacian**
# subtracts from an electrode the mean of those around it, and so keeps what is local. (This cap has no CPz, so the
# nearest electrode behind Cz is Pz.)

# %%
laplacian = at["Cz"] - (at["FCz"] + at["C3"] + at["C4"] + at["Pz"]) / 4
by_package = fit_spatial_filter("laplacian", cut_segments(raw)).loc["Cz"].to_numpy() @ epochs.get_data()
assert np.allclose(laplacian, by_package, atol=1e-15)

plots.single_trials(times, {"Cz": at["Cz"], "Laplacian at Cz": laplacian}, origin=raw)

# %% [markdown]
# Each row is a trial, and blue is negative. On the right the blue stripe at 0 s is smaller in microvolts, but it is
# there in most rows.
#
# ## Five spatial filters
#
# The paper keeps a band (here 0.01 to 1 Hz), and cuts two classes of **segment**: the 2 s before a movement, and the
# 2 s after one has ended, which it calls *rest*. Segments are resampled to 32 Hz. It compares no spatial filter, the
# Laplacian, and three that are learned from data:
#
# - **Principal component analysis (PCA)** finds uncorrelated components, the largest first.
# - **Independent component analysis (ICA)** looks for components that are independent, as separate sources would be.
# - **CSP** finds the component with the most variance before a movement, compared with after.
#
# Each offers several candidate signals. We fit on the first two thirds, and keep the candidate whose classes differ
# most there in how far the signal falls.

# %%
segments = cut_segments(raw)
data, is_move = segments.get_data(), (segments.metadata.label == "move").to_numpy()
train = np.arange(len(data)) < 2 * (len(data) // 3)


def separation(signals, members):
    """Difference between the classes in a segment's fall, in standard deviations."""
    fall, moves = (signals[..., :16].mean(axis=-1) - signals[..., -8:].mean(axis=-1))[members], is_move[members]
    return (fall[moves].mean(axis=0) - fall[~moves].mean(axis=0)) / np.sqrt(
        (fall[moves].var(axis=0) + fall[~moves].var(axis=0)) / 2
    )


# %%
best, held_out = {}, {}
for kind in SPATIAL_FILTERS:
    weights = fit_spatial_filter(kind, segments[train]).to_numpy()
    scores = separation(weights @ data, train)
    best[kind] = weights[np.abs(scores).argmax()] * np.sign(scores[np.abs(scores).argmax()])
    held_out[kind] = separation(best[kind] @ data, ~train)
assert held_out["laplacian"] > held_out["none"]
plots.scalp_maps({f"{kind}\n{held_out[kind]:.1f} SD apart": best[kind] for kind in best}, segments.info)

# %% [markdown]
# These are the *weights*, with the separation on the last third. Good learned filters rediscover "Cz minus its
# surroundings". CSP often does not: it looks for a difference in variance, and the MRCP is a difference in *shape*.
#
# To compare shapes regardless of size, each segment is **z-normalised**: given a mean of 0 and a standard deviation
# of 1.
#
# ### Exercise 1: z-normalise


# %%
def normalise_rows(segments):
    """Return `segments`, an array of (segments, samples), with each row at mean 0 and standard deviation 1 (ddof=0)."""
    ...


check(normalise_rows)

# %% [markdown]
# ## Same shape, different timing
#
# The **Euclidean distance** between two segments subtracts them sample by sample. These two bumps are the same, one
# step apart, and yet far apart by that measure:

# %%
a, b = np.array([0.0, 0, 3, 1, 0, 0]), np.array([0.0, 3, 1, 0, 0, 0])
print(f"Euclidean distance: {np.linalg.norm(a - b):.2f}")

# %% [markdown]
# **Dynamic time warping (DTW)** lets either series pause while the other moves on, and takes the cheapest such
# **path**. Let $D_{ij}$ be the least cost of matching the first $i$ samples of $a$ with the first $j$ of $b$. The last
# step advanced $a$, or $b$, or both:
#
# $$D_{ij} = (a_i - b_j)^2 + \min(D_{i-1,j},\; D_{i,j-1},\; D_{i-1,j-1})$$
#
# The distance is the root of the last $D$. A **warping band** (no relation of a frequency band) forbids matches more
# than `radius` samples apart.


# %%
def dtw_by_hand(a, b, radius):
    D = np.full((len(a) + 1, len(b) + 1), np.inf)
    D[0, 0] = 0
    for i in range(1, len(a) + 1):
        for j in range(max(1, i - radius), min(len(b), i + radius) + 1):
            D[i, j] = (a[i - 1] - b[j - 1]) ** 2 + min(D[i - 1, j], D[i, j - 1], D[i - 1, j - 1])
    return np.sqrt(D[-1, -1])


shapes = z_normalise(best["laplacian"] @ data)
moves, rests = shapes[is_move], shapes[~is_move]
assert dtw_by_hand(a, b, 1) == 0
assert np.isclose(dtw_by_hand(moves[0], moves[1], 6), dtw_distances(moves[0], moves[1], radius=6).item())
print("Path for the bumps, as (sample of a, sample of b):", dtw_path(a, b, radius=1).tolist())

# %% [markdown]
# ### Exercise 2: the length of a path


# %%
def path_distance(a, b, path):
    """Return the root of the summed squared differences along `path`, an array of rows (i, j)."""
    ...


check(path_distance)

# %%
explore.warping(moves, rests, origin=raw)

# %% [markdown]
# **Things to try**
#
# 1. Set the warping band to 0. Which distance is that? Why can widening the band never make a distance larger?
# 2. At 100%, what happens to the distance to *rest*? Why does the paper stop at 10%?
# 3. Find a movement that is closer to rest than to the next movement. Does any band save it?
#
# ## Averaging shapes
#
# A plain mean smears a peak whose timing varies. **DTW barycentre averaging (DBA)** starts from the **medoid**, the
# segment closest to all the others. It matches every segment to this template, replaces each template sample by the
# mean of what was matched to it, and repeats.

# %%
template = moves[(dtw_distances(moves, moves, radius=6) ** 2).sum(axis=1).argmin()]
for _ in range(10):
    paths = [dtw_path(template, move, radius=6) for move in moves]
    places = np.concatenate([path[:, 0] for path in paths])
    values = np.concatenate([move[path[:, 1]] for move, path in zip(moves, paths, strict=True)])
    template = np.bincount(places, values) / np.bincount(places)
assert np.allclose(template, dba(moves, radius=6))

plots.lines(
    segments.times, {"mean before a movement": moves, "DBA": template, "rest": rests},
    origin=raw, xlabel="Time from the segment's end (s)", ylabel="Laplacian at Cz (z)",
)  # fmt: skip

# %% [markdown]
# DBA keeps the steep end, but also turns the wiggles of single trials into spikes. It is not always the better mean.
#
# ## Detecting it
#
# Now three more ways to judge a new segment. The **matched filter (MF)** takes its dot product with the mean movement.
# **Template matching (TM)** takes its DTW distance to the DBA template. The **nearest neighbour (1-NN)** gives it the
# class of the closest training segment, by Euclidean distance (ED) or DTW. With LDA and the SVM, that makes six
# classifiers.

# %%
from erdlab.mrcp import default_classifiers

accuracy = {
    name: model.fit(shapes[train], is_move[train]).score(shapes[~train], is_move[~train])
    for name, model in default_classifiers().items()
}
print(
    f"Accuracy on {np.sum(~train)} {'simulated' if is_simulated(raw) else 'real'} segments:",
    {k: round(v, 2) for k, v in accuracy.items()},
)
print(
    "The paper's mean F1 for this band and filter:",
    published_table("rodpongpun2020_means").set_index("level").f1["laplacian"],
)
assert np.mean(list(accuracy.values())) > 0.65

# %% [markdown]
# Single trials can be told apart. The next lesson explains F1, and asks which of our choices mattered.
#
# ## Limits
#
# - One healthy person, who really moved. A movement also jolts the electrodes; a paralysed limb would not.
# - The segments were cut with the help of the EMG. A live system does not know where to cut.
# - On some 30 test segments, one more error is 3 points.
#
# ## Recap
#
# - The MRCP is a slow negative wave at Cz that begins before a self-paced movement.
# - It hides under drifts that neighbouring electrodes share, and the Laplacian removes those.
# - DTW compares shapes that differ in timing; its band keeps it from matching anything with anything.
#
# ## References
#
# - Rodpongpun, Janyalikit and Ratanamahatana (2020). Influential factors of an asynchronous BCI for movement intention
#   detection. Sections 2.3 to 2.6.
# - Data: Usman Rashid, visualEEG (MIT licence); related paper doi:10.1109/TNSRE.2019.2913880.
#
# Previous: [05 · Sequential decisions](05_btsprt.ipynb) · [Glossary](glossary.md) ·
# Next: [07 · Which choices matter?](07_mrcp_factors.ipynb)
