# %% [markdown]
# # 06 · Movement-related potentials
#
# **The voltage at the top of the head starts to fall a second or more *before* a movement. Can we
# see that in a single trial?**

# %% [markdown]
# - **You will** find this slow wave, make it clearer with spatial filters, and recognise it by its
#   shape.
# - **You need** lessons [01](01_preprocessing.ipynb) and [02](02_csp.ipynb).
# - **Time:** 70 minutes.

# %%
import numpy as np
import pandas as pd
from sklearn.decomposition import PCA, FastICA

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.mrcp import (
    SPATIAL_FILTERS,
    cut_segments,
    dba,
    default_classifiers,
    dtw_distances,
    dtw_path,
    fit_spatial_filter,
    z_normalise,
)
from erdlab.preprocessing import bandpass
from erdlab.recordings import is_simulated, make_epochs

begin()

# %%
# Settings: change one, and then run all cells again.
BAND = (0.01, 1)  # the frequencies that the segments keep: from 0.01 to 5 Hz, at least 0.5 Hz apart
RADIUS = 6  # how many samples apart time warping may match two samples: from 0 to 30

check_settings("06", globals())

# %% [markdown]
# Rodpongpun, Janyalikit and Ratanamahatana (2020), "the paper" from here on, compared ways to
# recognise the EEG before a foot movement. We use another recording, of one person.

# %%
raw = lesson_data("dorsiflexion")
sfreq = raw.info["sfreq"]  # samples a second

# %% [markdown]
# ## When did the movement start?
#
# This person lifted a foot (a dorsiflexion) whenever they liked, so the task is **self-paced**. The
# **electromyogram (EMG)**, the electrical activity of the shin muscle, shows each movement's start,
# or **onset**.

# %% tags=["figure-emg"]
plots.traces(raw, ["EMG"], start=5, stop=30, spacing=1000e-6)

# %% [markdown]
# Each burst is one lift of the foot, and the small regular spikes are the heartbeat. Each shaded
# stretch starts at an onset that is marked in the file. These marks come a little late, so the last
# moments "before the onset" already hold the start of the movement.

# %% [markdown]
# ## The wave in the average of all trials
#
# The earlier lessons measured the *power* of a rhythm. This time we average the voltage itself,
# which keeps a wave that has the same sign at the same time in every trial. A trial runs from 3 s
# before an onset to 3 s after it. From each we subtract its **baseline**, the mean of its first
# second.

# %%
slow = raw.copy().pick("eeg")
slow.apply_function(lambda signal: bandpass(signal, (0.01, 5), sfreq, order=2))
epochs = make_epochs([slow], -3, 3)
epochs.apply_baseline((-3, -2), verbose=False)
times = epochs.times
at = {name: epochs.get_data(name)[:, 0] for name in epochs.ch_names}  # each is (trials, times)

# %%
mean_at_cz = 1e6 * at["Cz"].mean(axis=0)  # in µV
depth = mean_at_cz.min()
when = times[mean_at_cz.argmin()]
claim(
    depth < -5 and abs(when) < 0.5,
    "The mean voltage at Cz is lowest within 0.5 s of the onset, and is below -5 µV there.",
    f"Its lowest value is {depth:.0f} µV, at {when:.2f} s.",
)

# %% tags=["figure-mean"]
plots.lines(
    times,
    {"Cz": 1e6 * at["Cz"], "C3": 1e6 * at["C3"]},
    origin=raw,
    level=0,
    level_label="baseline",
    shade=(-2, 0),
    shade_label="the 2 s that the paper classifies",
    xlabel="Time from onset (s)",
    ylabel="Mean and 95% band (µV)",
)

# %% [markdown]
# The dip at Cz, above the brain's area for the feet, is the **movement-related cortical potential
# (MRCP)**. It has a slow fall (the **readiness potential**), a steeper fall around the onset (the
# **motor potential**), and a rise (the **rebound**). It is much smaller at C3, to the left.

# %% [markdown]
# ## The wave in single trials
#
# In a single trial, slow drifts are larger than the MRCP. But neighbouring electrodes share the
# drifts, so we can remove them by subtracting from an electrode the mean of its neighbours. This is
# the **surface Laplacian**.
#
# Suppose that the MRCP is -14 µV at Cz and -6 µV around it. A drift of 20 µV makes these 6 and
# 14 µV, but their difference is still -8 µV.

# %%
# In front, left, right and behind. This cap has no CPz, so Pz is the nearest behind Cz.
neighbours = (at["FCz"] + at["C3"] + at["C4"] + at["Pz"]) / 4
laplacian = at["Cz"] - neighbours

# %%
package_weights = fit_spatial_filter("laplacian", cut_segments(raw)).loc["Cz"]
by_package = package_weights.to_numpy() @ epochs.get_data()
claim(
    np.allclose(laplacian, by_package, atol=1e-15),
    "Our Laplacian equals the one that the package computes.",
    f"The largest difference is {1e6 * np.abs(laplacian - by_package).max():.3f} µV.",
)

# %% tags=["figure-single-trials"]
plots.single_trials(times, {"Cz": at["Cz"], "Laplacian at Cz": laplacian}, origin=raw)

# %% [markdown]
# The MRCP is the blue stripe at 0 s. On the left, drifts break it up. On the right, it is there in
# most trials.

# %% [markdown]
# ## Spatial filters that learn their weights
#
# The Laplacian is a **spatial filter**, a weighted sum of the electrodes, with fixed weights. Other
# filters learn their weights, and each sum that they give is a **component**.
#
# Here is a made-up example with two **sources**: a smooth brain wave, and an artefact that jumps up
# and down. Electrode A gets the whole wave, and B gets a quarter of it. Both get the whole
# artefact.

# %%
seconds = np.arange(400) / 100
wave = 2 * np.sin(2 * np.pi * seconds)
jumps = np.sign(np.sin(2 * np.pi * 1.75 * seconds + 0.1))
toy = pd.DataFrame({"electrode A": wave + jumps, "electrode B": 0.25 * wave + jumps})
toy_axes = dict(origin="Made-up signals", xlabel="Time (s)", ylabel="Signal (arbitrary units)")

# %%
plots.lines(seconds, dict(toy), title="Each electrode records a mixture", **toy_axes)

# %% [markdown]
# **Principal component analysis (PCA)** chooses weights by size. Its first component is the
# weighted sum with the largest variance, among weights whose squares add up to 1. Each further
# component has the largest variance among those that are uncorrelated with the earlier ones.

# %%
pca_components = PCA().fit_transform(toy).T  # (components, samples)
component_names = ["component 1", "component 2"]

# %%
pca_curves = dict(zip(component_names, pca_components, strict=True))
plots.lines(seconds, pca_curves, title="PCA: a large and a small mixture", **toy_axes)

# %% [markdown]
# Both components still mix the wave and the jumps. On EEG, PCA can help because large shared drifts
# go into the first components, which leaves less of them in the others.

# %% [markdown]
# **Independent component analysis (ICA)** tries to separate the sources. It looks for components
# that are **independent**: one tells you nothing about the other. PCA's are not, because they jump
# at the same moments.
#
# A mixture of independent signals tends to have a more bell-shaped histogram than the signals
# themselves. So ICA adjusts the weights until each component's histogram is as far from a bell
# shape as possible.

# %%
ica_components = FastICA(random_state=0).fit_transform(toy).T
ica_curves = dict(zip(component_names, ica_components, strict=True))
plots.lines(seconds, ica_curves, title="ICA: the two sources", **toy_axes)

# %%
ica_match = max(abs(np.corrcoef(wave, each)[0, 1]) for each in ica_components)
pca_match = max(abs(np.corrcoef(wave, each)[0, 1]) for each in pca_components)
claim(
    ica_match > 0.99 > pca_match,
    "A component of ICA correlates with the wave at over 0.99, and no component of PCA does.",
    f"The best correlation is {ica_match:.2f} for ICA and {pca_match:.2f} for PCA.",
)

# %% [markdown]
# ICA has recovered both sources, although their order, size and sign are arbitrary. It does less
# well on slow EEG, whose sources have nearly bell-shaped histograms already.

# %% [markdown]
# ## Comparing five spatial filters
#
# Like the paper, we keep the frequencies in `BAND`, and cut out **segments** of 2 s (64 samples
# here). Each pause between movements starts with a **rest segment**, and ends with a **movement
# segment**, just before the onset. We train on the first two thirds of them, and test on the
# others.

# %%
segments = cut_segments(raw, BAND)
data = segments.get_data()  # (segments, channels, samples), with rest and movement in turn
is_move = (segments.metadata.label == "move").to_numpy()
train = np.arange(len(data)) < 2 * (len(data) // 3)

# %% [markdown]
# The paper compares no filter, the Laplacian, ICA, PCA and common spatial patterns (CSP, lesson
# 02). A filter may give several signals, its **candidates**: from our nine electrodes, PCA gives
# nine. PCA is not told when the person moved, so we must find the one that holds the MRCP.

# %% [markdown]
# We measure how far each candidate falls within a segment. Suppose that movement segments fall 6 µV
# further than rest segments, with a standard deviation (SD) of 2 µV in each class. Then the classes
# are 3 SD apart, which we call their **separation** (Cohen's *d*).


# %%
def separation(signals, members):
    """Return how many SD further movements fall than rest, in the segments marked by `members`."""
    start = signals[..., :16].mean(axis=-1)  # the first half second
    end = signals[..., -8:].mean(axis=-1)  # the last quarter of a second
    fall = start - end
    moving = fall[members & is_move]
    resting = fall[members & ~is_move]
    spread = np.sqrt((moving.var(axis=0) + resting.var(axis=0)) / 2)
    return (moving.mean(axis=0) - resting.mean(axis=0)) / spread


# %% [markdown]
# We choose each filter's best candidate in the training segments, and measure its separation in the
# test segments.

# %%
best, held_out = {}, {}
for kind in SPATIAL_FILTERS:
    weights = fit_spatial_filter(kind, segments[train]).to_numpy()  # (candidates, channels)
    in_training = separation(weights @ data, train)
    winner = np.abs(in_training).argmax()
    sign = np.sign(in_training[winner])  # flips a candidate that rises before a movement
    best[kind] = sign * weights[winner]
    held_out[kind] = separation(best[kind] @ data, ~train)

claim(
    held_out["laplacian"] > held_out["none"],
    "The Laplacian separates the test segments better than an unfiltered electrode does.",
    f"The classes are {held_out['laplacian']:.1f} SD apart with the Laplacian, "
    f"and {held_out['none']:.1f} SD apart with no filter.",
)

# %% [markdown]
# Each head shows the weights of a chosen candidate, with one disc for each electrode. Red
# electrodes are added, and blue ones are subtracted.

# %%
titles = {kind: f"{kind}: {held_out[kind]:.1f} SD apart" for kind in best}
fixed = {titles[kind]: best[kind] for kind in ("none", "laplacian")}
plots.scalp_maps(fixed, segments.info, discs=True)

# %%
learned = {titles[kind]: best[kind] for kind in ("ica", "csp", "pca")}
plots.scalp_maps(learned, segments.info, discs=True)

# %% [markdown]
# In the real recording the Laplacian is best. PCA comes next, with weights near "the midline minus
# the sides". CSP does poorly, because it looks for a difference in variance, and these classes
# differ in *shape*.

# %% [markdown]
# ## Recognising the wave by its shape
#
# To compare only the shapes of segments, we subtract each one's mean and divide by its SD. This is
# called **z-normalising**. For example, `[10, 8, 6]` and `[1, -3, -7]` both become
# `[1.22, 0, -1.22]`.
#
# ### Exercise 1: z-normalise


# %%
def normalise_rows(segments):
    """Return `segments`, an array of (segments, samples), with every row z-normalised.

    Each row gets a mean of 0 and a standard deviation of 1. Use NumPy's default, ddof=0.
    """
    ...


check(normalise_rows)

# %% [markdown]
# ### The same shape with different timing
#
# The **Euclidean distance** between two segments is the square root of their summed squared
# differences. Below, `a` and `b` hold the same bump, one sample apart.

# %%
a = np.array([0.0, 0, 3, 1, 0, 0])
b = np.array([0.0, 3, 1, 0, 0, 0])
print(f"The Euclidean distance from a to b is {np.linalg.norm(a - b):.2f}.")
print(f"The Euclidean distance from a to a flat line at 0 is {np.linalg.norm(a):.2f}.")

# %% [markdown]
# By this measure, `a` is more like a flat line than like its own shifted copy.
#
# **Dynamic time warping (DTW)** allows for differences in timing. It matches the samples of two
# series in pairs, from both first samples to both last ones. At each step it moves on in `a`, in
# `b`, or in both, so one sample can be matched with several. The list of pairs is a **path**, and
# the sum of their squared differences is its **cost**. DTW finds the cheapest path.

# %% [markdown]
# Let $D_{ij}$ be the lowest cost of matching the first $i$ samples of $a$ with the first $j$ of
# $b$. It is the cost of the last pair, plus the cheapest of the three ways to arrive there:
#
# $$D_{ij} = (a_i - b_j)^2 + \min(D_{i-1,j},\; D_{i,j-1},\; D_{i-1,j-1})$$

# %% [markdown]
# Here is $D$ for two shorter series, with the cheapest path in bold.
#
# | $D_{ij}$ | $b_1=0$ | $b_2=3$ | $b_3=2$ |
# |---|---|---|---|
# | $a_1=0$ | **0** | 9 | 13 |
# | $a_2=1$ | **1** | 4 | 5 |
# | $a_3=3$ | 10 | **1** | **2** |
#
# The last cell's own pair costs $(3 - 2)^2 = 1$. Its three neighbours hold 5, 1 and 4, so it gets
# 1 + 1 = 2. The square root of this last cell is the **DTW distance**.

# %% [markdown]
# A **warping band** limits the shifts in time: it allows only the cells in which $i$ and $j$ differ
# by `radius` or less. It has nothing to do with a band of frequencies.
#
# ### Challenge: write DTW
#
# Calling the package's `dtw_distances` does not count. The formula counts samples from 1, so $a_i$
# is `a[i - 1]`. Start from $D_{00} = 0$. The rest of row 0 and column 0 is infinite, and so is
# every cell outside the band.


# %%
def my_dtw(a, b, radius):
    """Return the DTW distance between `a` and `b`, two arrays of equal length.

    Two samples may be matched only if their positions differ by `radius` or less.
    """
    ...


check(my_dtw)

# %% [markdown]
# We try it on the two bumps. The printed path counts samples from 0, so its pair `[2, 1]` matches
# the two peaks.

# %%
dtw = yours_or_ours(my_dtw)
print("The path, as [sample of a, sample of b]:", dtw_path(a, b, radius=1).tolist())
claim(
    dtw(a, b, 1) == 0,
    "With a radius of one sample, the DTW distance between the two bumps is 0.",
    f"The distance is {dtw(a, b, 1):g}.",
)

# %% [markdown]
# On EEG, we measure each segment's distance to the typical shape, the mean of the movement
# segments.

# %%
shapes = z_normalise(best["laplacian"] @ data)  # (segments, samples)
moves = shapes[is_move]
rests = shapes[~is_move]
typical = moves.mean(axis=0)
by_hand = np.array([dtw(typical, shape, RADIUS) for shape in shapes[:20]])
from_package = dtw_distances(typical, shapes[:20], radius=RADIUS)[0]
claim(
    np.allclose(by_hand, from_package),
    "On 20 segments of EEG, the challenge's DTW gives the same distances as the package's.",
    f"The largest difference is {np.abs(by_hand - from_package).max():.3f}.",
)

# %%
plots.lines(
    np.arange(10),
    {"movement": by_hand[1::2], "rest": by_hand[0::2]},
    origin=raw,
    xticks=range(10),
    xlabel="Number of the pause",
    ylabel="DTW distance to typical shape",
)

# %% [markdown]
# In most pauses, the movement segment is much nearer to the typical shape than the rest segment is.
#
# ### Exercise 2: the distance along a given path


# %%
def path_distance(a, b, path):
    """Return the square root of the summed squared differences between the matched samples.

    `path` is an array with one row (i, j) for each pair, which matches a[i] with b[j].
    """
    ...


check(path_distance)

# %% [markdown]
# The explorer matches one movement segment with the next one, and with a rest segment. Grey lines
# join the matched samples. The right panel draws both paths, and a diagonal one would mean no
# warping. The paper's warping band is 10% of a segment's length.

# %% tags=["figure-warping"]
explore.warping(moves, rests, origin=raw)

# %% [markdown]
# **Things to try**
#
# 1. Set the warping band to 0. Which distance do you get? Can widening the band make it larger?
# 2. Widen the band to 100%. What happens to the distance to *rest*? Why might the paper stop at
#    10%?
# 3. At 10%, find a movement that is closer to rest than to the next movement. Does a wider band
#    correct that?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>You get the Euclidean distance. A wider band still allows
# every earlier path, so no distance can grow.</details>
# <details><summary>Answer 2</summary>It shrinks too, though usually only a little. A wide band lets
# a dip at any moment count as the dip at the onset.</details>
# <details><summary>Answer 3</summary>In the real recording, movements 2, 6 and 7 are. A band of
# 100% corrects only movement 2, because warping cannot remove a difference in shape.</details><br>

# %% [markdown]
# ## Averaging shapes
#
# A plain mean flattens a peak whose timing varies. **DTW barycentre averaging (DBA)** repeatedly
# matches every segment with the present average by DTW, and replaces each sample of that average by
# the mean of its matches. The result is called a **template**.

# %%
template = dba(moves, radius=RADIUS)

# %% tags=["figure-templates"]
plots.lines(
    segments.times,
    {"movement: mean, 95% band": moves, "movement: DBA": template, "rest: mean, 95% band": rests},
    origin=raw,
    xlabel="Time from the segment's end (s)",
    ylabel="Laplacian at Cz (z)",
)

# %% [markdown]
# The template falls like the plain mean. But DBA also aligns random wiggles and turns them into
# spikes, so it is not always the better average.
#
# Notice that "rest" rises, because it holds the last movement's rebound. That makes our task
# a little easier than telling a movement from any other moment.

# %% [markdown]
# ## Six classifiers
#
# The paper compares six ways to classify a z-normalised segment.
#
# - **Linear discriminant analysis (LDA)** learns a straight boundary between the classes, and the
#   **support vector machine (SVM)** a curved one.
# - The **nearest neighbour** copies the class of the closest training segment, by Euclidean
#   distance (1-NN-ED) or by DTW (1-NN-DTW).
# - The **matched filter (MF)** looks for a large dot product with the mean movement segment.
# - **Template matching (TM)** looks for a small DTW distance to the DBA template.

# %%
accuracy = {}
for name, model in default_classifiers().items():
    model.fit(shapes[train], is_move[train])
    accuracy[name] = model.score(shapes[~train], is_move[~train])
pd.Series(accuracy).map("{:.0%}".format).to_frame("Accuracy on the test segments")

# %%
kind_of_data = "simulated" if is_simulated(raw) else "real"
overall = np.mean(list(accuracy.values()))
claim(
    overall > 0.65,
    "The mean accuracy of the six classifiers is above 65%.",
    f"It is {overall:.0%}, on {np.sum(~train)} {kind_of_data} test segments.",
)

# %% [markdown]
# A coin's accuracy would be about 50%. So in most single trials, we can tell the EEG that leads up
# to a mark from rest. But the marks lie about 0.26 s after the muscle becomes active, so this does
# not show that we can foresee a movement.
#
# **Things to try**
#
# 1. Set `BAND = (3, 4)`, and run all cells again. What happens to the accuracy?
# 2. Restore the band, and set `RADIUS = 0`. What does the DBA template become?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>On average it falls to about a coin's, because nearly all of
# the MRCP lies below 1 Hz.</details>
# <details><summary>Answer 2</summary>It becomes the plain mean, because no sample is
# shifted.</details><br>

# %% [markdown]
# ## Limits
#
# - This is one healthy person, who really moved. A movement shakes the electrodes, which can help a
#   classifier.
# - We used the EMG to cut the segments, which a live system cannot do, so it would score lower.
#   [Lesson 10](10_beyond_the_papers.ipynb) tries it.
# - With about 30 test segments, small differences between classifiers mean little.

# %% [markdown]
# ## Recap
#
# - The MRCP is a slow negative wave at Cz that begins before a movement.
# - The Laplacian removes the drifts that hide it in single trials.
# - PCA sorts components by size, and ICA tries to separate sources.
# - DTW compares shapes that differ in timing.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** Why does averaging many trials show the MRCP, but not a rhythm?
#
# <details><summary>The MRCP is larger</summary><b>Wrong.</b> A large rhythm also cancels.</details>
# <details><summary>The rhythm has no fixed start</summary><b>Wrong.</b> Even with one, its peaks
# would come at different times.</details>
# <details><summary>The MRCP has the same sign at the same time in every
# trial</summary><b>Right.</b> A rhythm does not, so it cancels.</details><br>
#
# **Question 2.** What does the Laplacian remove?
#
# <details><summary>What neighbouring electrodes share</summary><b>Right.</b> Slow drifts are an
# example.</details>
# <details><summary>Low frequencies</summary><b>Wrong.</b> It treats all frequencies
# alike.</details>
# <details><summary>Everything that is not from the brain</summary><b>Wrong.</b> An artefact at Cz
# alone passes through.</details><br>
#
# **Question 3.** Which of PCA's components holds the MRCP?
#
# <details><summary>Always the first</summary><b>Wrong.</b> The first is the largest, and drifts can
# be larger than the MRCP.</details>
# <details><summary>Always the last</summary><b>Wrong.</b> A small variance says nothing about
# movements.</details>
# <details><summary>We must find out from the training segments</summary><b>Right.</b> PCA is not
# told when the person moved.</details><br>

# %% [markdown]
# ## References
#
# - Rodpongpun et al. (2020), [doi:10.1155/2020/8573754](https://doi.org/10.1155/2020/8573754).
#   Sections 2.3 to 2.6.
# - Data: Usman Rashid, visualEEG (MIT licence); related paper
#   [doi:10.1109/TNSRE.2019.2913880](https://doi.org/10.1109/TNSRE.2019.2913880).
#
# Previous: [05 · Sequential decisions](05_btsprt.ipynb) · [Glossary](glossary.md) · Next: [07 ·
# Which choices matter?](07_mrcp_factors.ipynb)
