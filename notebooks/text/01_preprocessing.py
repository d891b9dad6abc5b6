# %% [markdown]
# # 01 · Preprocessing
#
# **What changes in the EEG when someone imagines a movement, and how can we bring it out without looking ahead?**
#
# - **You will** find that change in real EEG, write a causal filter and measure its delay, and catch bad channels.
# - **You need** [lesson 00](00_start_here.ipynb), and to know that a signal can be split into sine waves.
# - **Time:** 45 minutes.

# %%
import numpy as np
from scipy import signal

from erdlab import explore, plots, simulate
from erdlab.datasets import lesson_data
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.preprocessing import bandpass, group_delay
from erdlab.recordings import make_epochs

runs = lesson_data("physionet", subject=15)
sfreq = runs[0].info["sfreq"]
plots.traces(runs[0], ["Fp1", "C3", "Cz", "C4", "O1"], start=0, stop=17, spacing=300e-6)

# %% [markdown]
# Each row is a **channel**: the voltage between one electrode and a **reference** electrode. The names give the
# place. Letters run from front to back (Fp, F, C, P, O; T at the temples); odd numbers are left, even numbers right,
# and z is the midline. Two capitals, as in FCz, mean a place between two rows. These are the **10-10 names**. The list
# of electrodes in use is the **montage**.
#
# **C3** lies over the cortex (the brain's outer layer) that moves the *right* hand, **C4** over that for the *left*,
# and **Cz** over the feet. The large bumps at Fp1, on the forehead, come from the eyes. Anything not from the brain is
# an **artefact**.
#
# ## A rhythm that goes quiet
#
# Split the signal into frequencies and ask how much **power** (mean squared voltage) each has. That is its
# **spectrum**. Power is shown in decibels: −3 dB is a half, −10 dB a tenth.

# %%
other_person = lesson_data("physionet", subject=4)
plots.spectra([runs, other_person], "C3")

# %% [markdown]
# Power falls steadily with frequency; this background is called **1/f noise**. On top sits a bump at 8 to 13 Hz,
# the **mu rhythm**, and a lower one at 15 to 30 Hz, the **beta rhythm**. Some people show them plainly and others
# barely. (A spike at 50 or 60 Hz is the mains.)
#
# Idle motor cortex oscillates in step, so its many small currents add up. When it goes to work the cells fall out
# of step, and the rhythm shrinks. This is **event-related desynchronisation (ERD)**. The opposite, a rise in power,
# is synchronisation (**ERS**); beta often overshoots just after a movement ends.
#
# To see *when* it happens, cut out the stretch around each cue (an **epoch**) and average the power over epochs. We
# first subtract the mean of all channels, the **average reference**, which removes what every electrode shares.

# %%
epochs = make_epochs(runs, tmin=-2.5, tmax=4.0).set_eeg_reference("average", verbose=False)
plots.time_frequency(epochs, ["C3", "C4"])

# %% [markdown]
# Blue is ERD: look at the mu and beta bands, from about half a second after the cue.
#
# To follow the ERD with one number, keep only a band of frequencies (a **band-pass filter**), square, and
# smooth. ERD is usually given as a change from rest:
#
# $$\text{change} = 100\,\% \times \frac{P_\text{task} - P_\text{rest}}{P_\text{rest}}$$

# %%
mu = bandpass(epochs.get_data(picks=["C3", "C4"]), (8, 13), sfreq)  # (trials, channels, times)
half_second = np.ones(round(0.5 * sfreq))
power = signal.lfilter(half_second / len(half_second), 1, mu**2).mean(axis=1)
at_rest, in_task = (epochs.times > -1.5) & (epochs.times < 0), epochs.times > 1
change = 100 * (power / power[:, at_rest].mean() - 1)

print(f"Mean change during imagery: {change[:, in_task].mean():.0f}%")
assert change[:, in_task].mean() < -15

# %%
plots.lines(
    epochs.times,
    {"mean of all trials, with 95% band": change, "one trial": change[0], "another": change[1]},
    origin=runs, shade=(0, 4), level=0, xlim=(-1.5, 4),
    xlabel="Time from cue (s)", ylabel="Mu power at C3 and C4 (% change)",
)  # fmt: skip

# %% [markdown]
# The average is clear. A single trial, which is all that a detector ever gets, is not: the rhythm comes in bursts
# even at rest.
#
# ### Exercise 1: ERD in per cent


# %%
def power_change(rest, task):
    """Return the per cent change in power (mean square) from the band-passed signal `rest` to `task`."""
    ...


check(power_change)

# %% [markdown]
# ## What a filter is
#
# A filter makes each output $y_t$ from a weighted sum of recent inputs $x$ and of its own recent outputs:
#
# $$y_t = b_0 x_t + b_1 x_{t-1} + b_2 x_{t-2} - a_1 y_{t-1} - a_2 y_{t-2}$$
#
# Feeding the output back makes it ring like a bell at the frequencies it passes. SciPy finds the weights for a
# **Butterworth** filter, the kind with the flattest pass band. A higher **order** chains more such steps and cuts
# more sharply. Here is order 1.

# %%
b, a = signal.butter(1, (8, 13), "bandpass", fs=sfreq)
c3 = runs[0].get_data(picks="C3")[0, :800]
x = np.concatenate([[0, 0], c3 - c3[0]])  # start from the first value, or its jump would ring the bell
y = np.zeros_like(x)
for t in range(2, len(x)):
    y[t] = b[0] * x[t] + b[1] * x[t - 1] + b[2] * x[t - 2] - a[1] * y[t - 1] - a[2] * y[t - 2]

assert np.allclose(y[2:], bandpass(c3, (8, 13), sfreq, order=1), rtol=1e-6, atol=1e-15)

# %% [markdown]
# Nothing in that loop reads a later sample. Such a filter is **causal**, and a live system can use no other kind.
#
# ## A detector that reads minds too well
#
# Most EEG software filters forward and then backward in time, which cancels the delay. Let us try both on a pure
# rhythm that stops at exactly 0 s, and "detect" the moment its amplitude has fallen by a fifth.

# %%
times = np.arange(-4, 4, 1 / sfreq)
rhythm = np.sin(2 * np.pi * 11 * times) * (times < 0)
filtered = {
    "forward and backward": signal.sosfiltfilt(signal.butter(4, (9, 13), "bandpass", fs=sfreq, output="sos"), rhythm),
    "causal": bandpass(rhythm, (9, 13), sfreq, order=4),
}
amplitudes = {name: np.abs(signal.hilbert(y)) for name, y in filtered.items()}  # the outline of the oscillation
detected = {name: times[(times > -1) & (amplitude < 0.8)][0] for name, amplitude in amplitudes.items()}
print({name: f"{1000 * time:.0f} ms" for name, time in detected.items()})
assert detected["forward and backward"] < 0 < detected["causal"]

# %%
# a.u. stands for arbitrary units: only the shape matters
plots.lines(
    times, amplitudes, origin="Simulated: an 11 Hz rhythm that stops at 0 s",
    shade=(0, 1), level=0.8, xlim=(-0.6, 1), xlabel="Time (s)", ylabel="Amplitude (a.u.)",
)  # fmt: skip

# %% [markdown]
# The two-way filter reports the change *before it happens*: the backward pass carries the future into the past.
# That is harmless in a picture of averages, like the coloured map above. In a study of latency it invents a result.
#
# The honest filter is late. The time that it takes to pass on a change in amplitude is its **group delay**. How late is
# up to you: set the order, and the centre and width of the band.

# %%
explore.filter_delay()

# %% [markdown]
# **Things to try**
#
# 1. Halve the width. What happens to the delay? Now double the order.
# 2. Move the centre from mu to beta at the same width. Does a faster rhythm get through sooner?
# 3. Find two quite different filters with a delay of about 100 ms. In the left panel, compare what they let through.
#
# The delay goes roughly with order ÷ width, and hardly with the centre:

# %%
narrow, wide, beta = (group_delay(band, sfreq, 4, [np.mean(band)])[0] for band in [(10, 12), (9, 13), (20, 24)])
print(f"2 Hz wide: {1000 * narrow:.0f} ms; 4 Hz wide: {1000 * wide:.0f} ms; 4 Hz wide in beta: {1000 * beta:.0f} ms")
assert np.isclose(narrow / wide, 2, rtol=0.05) and np.isclose(beta, wide, rtol=0.05)

# %% [markdown]
# A live system gets its samples in small **chunks**, so its filters must remember their last values between chunks.
# The same goes for **resampling**, which changes the sampling rate. Lisi et al. keep 8 to 49 Hz, and 100 samples a
# second are then enough, since a rate can carry frequencies up to half of itself. Chunk by chunk, the result is that of
# one pass.

# %%
from erdlab.preprocessing import CausalFilter, CausalResampler

band_pass, resampler = CausalFilter((8, 49), sfreq), CausalResampler(sfreq, 100)
live = np.concatenate([resampler.push(band_pass.push(chunk)) for chunk in np.array_split(c3, 250)])

assert np.allclose(live, CausalResampler(sfreq, 100).push(bandpass(c3, (8, 49), sfreq)), rtol=1e-9, atol=1e-18)
print(f"{len(c3)} samples in, {len(live)} out; resampling adds {1000 * resampler.delay:.0f} ms")

# %% [markdown]
# ## Bad channels
#
# The skull blurs every source over many electrodes, so a healthy channel resembles its neighbours. One that
# resembles *no* other has probably lost contact. Lisi et al. drop a channel whose largest correlation with any other
# is under 0.4. Let us break P3 and see.

# %%
from erdlab.preprocessing import channel_correlations, median_and_mad, replace_deviant

nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
clean = bandpass(runs[0].get_data(picks=nine), (8, 49), sfreq)
broken = clean.copy()
broken[nine.index("P3")] = np.random.default_rng(0).normal(0, 30e-6, clean.shape[1])

correlations = channel_correlations(broken)
print(dict(zip(nine, correlations.round(2).tolist(), strict=True)))
assert correlations[nine.index("P3")] < 0.4 < correlations[nine.index("C3")]

# %% [markdown]
# Other faults last only a moment, like the **pop** of an electrode whose contact jumps. To catch those we ask how
# unusual each sample is. The mean and the standard deviation are themselves dragged along by outliers, so we use the
# median and the **median absolute deviation** (MAD), the median distance from the median:
#
# $$z = 0.6745\,\frac{|x - \text{median}|}{\text{MAD}}$$
#
# This is the **modified z-score**. The factor makes $z$ count standard deviations for Gaussian data. A sample with
# $z > 5$ is **deviant**.
#
# ### Exercise 2: find the deviant samples


# %%
def is_deviant(x):
    """Return a boolean array: True where the modified z-score of the 1-D array `x` exceeds 5."""
    ...


check(is_deviant)

# %% [markdown]
# A deviant sample is replaced by the mean of the other channels at that moment. The median and the MAD come from
# an earlier stretch of data, so this step is causal too.

# %%
popped = clean[:, 1600:1920].copy()
popped[nine.index("C3"), 150:158] -= 300e-6
mended = replace_deviant(popped, *median_and_mad(clean[:, :1600]))
assert np.abs(mended[nine.index("C3"), 150:158]).max() < 100e-6

plots.lines(
    np.arange(320) / sfreq,
    {"with an added pop": 1e6 * popped[nine.index("C3")], "mended": 1e6 * mended[nine.index("C3")]},
    origin=runs, xlabel="Time (s)", ylabel="C3 (µV)",
)  # fmt: skip

# %% [markdown]
# If *every* channel is out at once, there is nothing to average. erdlab then leaves the samples alone. Filling in
# zeros would be dangerous: silence looks like a perfect ERD.
#
# ## The simulator, beside the real thing
#
# Real EEG never says when the ERD truly began, so we also use simulated people: current sources in a model head,
# with bursting rhythms, 1/f noise and artefacts. Judge the likeness yourself. The first two people are real and the
# last two simulated. (Without a connection, all four are simulated.)

# %%
protocol = dict(tasks=["left", "right"], n_runs=3, n_trials=15, rest=4.2, duration=4.1, mains=60)
made = [
    simulate.motor_imagery(seed=seed, ability=ability, channels=simulate.CAP_64, sfreq=160, **protocol)
    for seed, ability in [(1, 0.9), (2, 0.3)]
]
people = [runs, other_person, *made]
plots.spectra(people, "C3")

# %%
plots.erd_maps(people)

# %% [markdown]
# The heads are seen from above, nose up. The textbook ERD is **contralateral**: strongest on the side opposite the
# hand. Subject 15 and the first simulated person have their ERD over the motor cortex; the second was given little.
# Subject 4 is a warning: power also drops at the forehead (fewer blinks) and at the back of the head (the visual cortex
# watching the cue), and rises at one temple (muscle).
#
# ## Limits
#
# - These criteria catch loose electrodes and pops. They do not catch muscle activity, which overlaps beta.
# - A result on the simulator illustrates an idea. It is no evidence about brains.
#
# ## Recap
#
# - Imagining a movement lowers mu and beta power over the motor cortex: ERD.
# - A live filter must be causal, and a causal filter is late. Sharper and narrower means later.
# - Bad channels are found by correlation, and bad moments by the modified z-score.
#
# ## References
#
# - Lisi et al. (2018), *Frontiers in Neuroscience* 12:24, sections 2.2 and 2.4.1.
# - Further reading: Pfurtscheller and Lopes da Silva (1999), *Clinical Neurophysiology* 110, 1842-1857, on ERD;
#   Bigdely-Shamlo et al. (2015), *Frontiers in Neuroinformatics* 9:16, on bad channels.
#
# Previous: [00 · Start here](00_start_here.ipynb) · [Glossary](glossary.md) · Next: [02 · CSP](02_csp.ipynb)
