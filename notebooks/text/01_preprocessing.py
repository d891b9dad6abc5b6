# %% [markdown]
# # 01 · Preprocessing
#
# **What changes in the EEG when someone imagines a movement, and how can a live system bring that
# change out?**

# %% [markdown]
# - **You will** find the change in a real electroencephalogram (EEG), write a filter that can run
#   live, measure how late it is, and find faulty electrodes.
# - **You need** [lesson 00](00_start_here.ipynb), and to know that a signal can be split into sine
#   waves. A wave's frequency is given in hertz (Hz), or cycles a second.
# - **Time:** 70 minutes.

# %%
import numpy as np
from scipy import signal

from erdlab import explore, plots, simulate
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.preprocessing import (
    bandpass,
    channel_correlations,
    median_and_mad,
    replace_deviant,
)
from erdlab.recordings import make_epochs

begin()

# %%
# Settings: after you change one, run this cell and the cells below it again.
SUBJECT = 15  # which volunteer of the PhysioNet data set, 1 to 109
OTHER_SUBJECT = 4  # a second volunteer to compare with, 1 to 109
# Below about 6 Hz, a drop in power comes from fewer blinks and not from the motor rhythm.
BAND = (8, 13)  # the frequencies to keep: from 1 to 60 Hz, and at least 1 Hz apart

check_settings("01", globals())

# %% [markdown]
# ## Channels and their names
#
# Each row of the figure is a **channel**: the voltage, in microvolts (µV), between one electrode
# and a **reference** electrode that all channels share.

# %%
runs = lesson_data("physionet", subject=SUBJECT)
sfreq = runs[0].info["sfreq"]  # the sampling rate: 160 samples a second
plots.traces(runs[0], ["Fp1", "C3", "Cz", "C4", "O1"], start=0, stop=17, spacing=300e-6)

# %% [markdown]
# A channel's name says where its electrode is. The letters run from the front of the head to the
# back: Fp (forehead), F (frontal), C (central), P (parietal) and O (occipital), with T (temporal)
# at the sides. Odd numbers are on the left, even numbers are on the right, and z is the midline.
# Two capitals, as in FCz, mean a place between two rows. These are the **10-10 names**, and the set
# of electrodes in use is the **montage**.

# %% [markdown]
# ![A cap of 19 electrodes from above. The motor cortex is a strip from ear to ear, under C3, Cz and C4. The eyes are in front and the visual cortex behind.](diagrams/cap.svg)

# %% [markdown]
# Each half of the **cortex**, the brain's outer layer, moves the opposite side of the body. So
# **C3** lies over the area for the *right* hand, **C4** over that for the *left* hand, and **Cz**
# over that for the feet.
#
# The large bump at Fp1 comes from the eyes. Anything in the EEG that does not come from the brain
# is an **artefact**.

# %% [markdown]
# ## Power, and decibels
#
# A signal's **power** is the mean of its squared values. A signal that jumps between +2 µV and
# −2 µV has a power of 4 µV². If we split a signal into sine waves and find the power at each
# frequency, we get its **spectrum**.

# %% [markdown]
# Spectra are drawn on a logarithmic scale. Its unit is the **decibel** (dB), which compares a power
# $P$ with a power $P_0$ that we choose to call 0 dB:
#
# $$\text{decibels} = 10 \log_{10} \frac{P}{P_0}$$

# %% [markdown]
# | $P$ divided by $P_0$ | Decibels |
# |---|---|
# | 10 | 10 |
# | 2 | 3 |
# | 1 | 0 |
# | 0.5 | −3 |
# | 0.1 | −10 |
#
# What matters is the gap between two curves: if one lies 3 dB below the other, it has half the
# power.

# %% [markdown]
# ## A rhythm that weakens
#
# Here is the spectrum at C3 for two people. Look for frequencies at which rest and imagery differ.
# The next section explains the caption's "average reference".

# %% tags=["figure-spectra"]
other_person = lesson_data("physionet", subject=OTHER_SUBJECT)
plots.spectra([runs, other_person], "C3")

# %% [markdown]
# In both people, power falls as the frequency $f$ rises. This background is called **1/f noise**.
# On top of it sit two bumps, which are faint in the second person: the **mu rhythm** at 8 to 13 Hz,
# and the **beta rhythm** at 15 to 30 Hz. Imagery weakens both. (The spike at 60 Hz comes from the
# mains electricity.)

# %% [markdown]
# At rest, many cells of the motor cortex oscillate in step, so their small currents add up to a
# large wave. When the area starts to work, the cells fall out of step, and their currents partly
# cancel. This drop in power is called **event-related desynchronisation (ERD)**. A rise in power is
# event-related synchronisation (**ERS**). For example, beta power often rises just after a movement
# ends.

# %% [markdown]
# ## When the ERD happens
#
# We cut out a piece of EEG around each cue, called an **epoch**, and subtract the mean of all
# channels from every channel. This **average reference** removes activity that all electrodes
# share. The figure shows the mean change in power from before the cue.

# %% tags=["figure-time-frequency"]
epochs = make_epochs(runs, tmin=-2.5, tmax=4.0)
epochs.set_eeg_reference("average", verbose=False)
epochs.pick(["C3", "C4"])
plots.time_frequency(epochs, ["C3", "C4"])

# %% [markdown]
# The blue area is the ERD. It starts about half a second after the cue.
#
# We averaged the *power* of the trials, and not their voltage. A rhythm's peaks come at other times
# in each trial, so in the mean voltage they cancel. A change that shows only in the power is called
# **induced**. A wave that has the same sign at the same time in every trial, such as the brain's
# response to seeing the cue, is **evoked**, and does show in the mean voltage.
#
# A detector needs one number at each moment. So we keep one range of frequencies, or **band**, with
# a **band-pass filter**. Then we square the signal, and average over the last half second.

# %%
rhythms = bandpass(epochs.get_data(), BAND, sfreq)  # shape: (trials, channels, times)
squares = rhythms**2
half_second = round(0.5 * sfreq)
equal_weights = np.ones(half_second) / half_second
smoothed = signal.lfilter(equal_weights, 1, squares)  # the mean of the last half second
power = smoothed.mean(axis=1)  # the mean of C3 and C4; shape: (trials, times)

# %% [markdown]
# An ERD is usually given as a percentage, from the power at rest, $P_\text{rest}$, and during
# imagery, $P_\text{task}$:
#
# $$\text{change} = 100\,\% \times \frac{P_\text{task} - P_\text{rest}}{P_\text{rest}}$$
#
# A drop from 20 µV² to 13 µV² is a change of −35%.

# %%
at_rest = (epochs.times > -1.5) & (epochs.times < 0)
rest_power = power[:, at_rest].mean()
change = 100 * (power - rest_power) / rest_power
mean_change = change[:, epochs.times > 1].mean()
claim(
    mean_change < -15,
    "During imagery, the power in the band drops by more than 15%.",
    f"From 1 s after the cue, the power changes by {mean_change:+.0f}% on average.",
)

# %% tags=["figure-single-trials"]
plots.lines(
    epochs.times,
    {"mean, with 95% interval": change, "first trial": change[0], "second trial": change[1]},
    origin=runs,
    shade=(0, 4),
    shade_label="imagery",
    level=0,
    level_label="mean power at rest",
    xlim=(-1.5, 4),
    xlabel="Time from cue (s)",
    ylabel=f"Power at {BAND[0]}-{BAND[1]} Hz\n(% change from rest)",
)

# %% [markdown]
# The drop is clear in the mean. But a detector must decide from a single trial, and there the
# rhythm comes and goes in bursts, even before the cue.
#
# **Things to try**
#
# 1. Set `BAND = (15, 30)`. Then click this text and choose **Run ▸ Run All Above Selected Cell**.
#    Is there an ERD in the beta band too?
# 2. Undo that, and set `SUBJECT = 3`. Could you find this person's imagery in a single trial?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>Yes, and it starts at about the same time.</details>
# <details><summary>Answer 2</summary>Hardly. Even the mean drops very little. Many people have such
# a weak ERD.</details><br>

# %% [markdown]
# ### Exercise 1: ERD in per cent
#
# `rest` and `task` are arrays of voltages, which may differ in length.


# %%
def power_change(rest, task):
    """Return the change in power from the signal `rest` to the signal `task`, in per cent."""
    ...


check(power_change)

# %% [markdown]
# ## What a filter does
#
# A filter turns an input $x$ into an output $y$, one sample $t$ at a time. Take the rule
# $y_t = x_t - 0.5\, y_{t-2}$, and give it a single pulse:
#
# | Sample $t$ | 0 | 1 | 2 | 3 | 4 | 5 | 6 |
# |---|---|---|---|---|---|---|---|
# | Input $x_t$ | 1 | 0 | 0 | 0 | 0 | 0 | 0 |
# | Output $y_t$ | 1 | 0 | −0.5 | 0 | 0.25 | 0 | −0.125 |
#
# The output swings up and down once in every four samples, and fades. An input that swings at this
# same pace keeps adding to the output, and comes out strong. Much faster or slower waves do not. So
# the filter favours one band of frequencies.

# %% [markdown]
# In the general rule, the five weights $b_0, b_1, b_2, a_1$ and $a_2$ decide which band gets
# through:
#
# $$y_t = b_0 x_t + b_1 x_{t-1} + b_2 x_{t-2} - a_1 y_{t-1} - a_2 y_{t-2}$$

# %% [markdown]
# ### Challenge: write the filter
#
# Write the general rule as a loop over $t$, without SciPy's filters. The arrays `b` and `a` hold
# three weights each, and `a[0]` is always 1. Before the first sample, take $x$ and $y$ to be 0.
# Calling erdlab's own filter does not count.


# %%
def my_filter(b, a, x):
    """Return the filter's output y, an array as long as the input `x`."""
    ...


check(my_filter)

# %% [markdown]
# We run your filter on C3. SciPy calculates the weights for our band, using a standard design
# called a **Butterworth** filter. Until your answer is correct, `yours_or_ours` uses our solution
# in its place.

# %%
b, a = signal.butter(1, BAND, "bandpass", fs=sfreq)
c3 = runs[0].get_data(picks="C3")[0, :800]  # in volts
c3 = c3 - c3[0]  # start at 0, because a jump at the first sample would act like a pulse

by_hand = yours_or_ours(my_filter)(b, a, c3)
by_package = bandpass(c3, BAND, sfreq, order=1)
gap = 1e6 * np.abs(by_hand - by_package).max()  # 1e6 turns volts into µV
claim(
    gap < 1e-6,
    "The challenge's filter and the package's agree to within a millionth of a microvolt.",
    f"Their largest difference is {gap:.0e} µV.",
)

# %% tags=["figure-filtered"]
voltages = {"unfiltered": 1e6 * c3, "filtered": 1e6 * by_hand}
seconds = np.arange(len(c3)) / sfreq
plots.lines(seconds, voltages, origin=runs, xlim=(1, 3), xlabel="Time (s)", ylabel="Voltage (µV)")

# %% [markdown]
# The filter brings out a smooth rhythm from the jagged EEG.
#
# ## The order of a filter
#
# To weaken the frequencies outside the band further, we pass the output through more stages of the
# same form. Their number is the filter's **order**, so yours has order 1. The **gain** is the
# height of a sine wave that comes out, divided by the height that went in.

# %%
frequencies = np.arange(0, 30, 0.1)
gains = {}
for order in (1, 2, 4):
    stages = signal.butter(order, (8, 13), "bandpass", fs=sfreq, output="sos")  # a row per stage
    _, response = signal.freqz_sos(stages, frequencies, fs=sfreq)
    gains[f"order {order}"] = np.abs(response)

# %% tags=["figure-orders"]
plots.lines(
    frequencies,
    gains,
    origin="Calculated: Butterworth filters for 8-13 Hz",
    shade=(8, 13),
    shade_label="the band to keep",
    xlabel="Frequency (Hz)",
    ylabel="Gain (output ÷ input)",
)

# %%
at_20_hz = {name: np.interp(20, frequencies, gain) for name, gain in gains.items()}
claim(
    at_20_hz["order 1"] > at_20_hz["order 2"] > at_20_hz["order 4"],
    "The higher the order, the less of an unwanted 20 Hz wave gets through.",
    f"Order 1 passes {at_20_hz['order 1']:.0%} of its amplitude, "
    f"order 2 passes {at_20_hz['order 2']:.0%}, and order 4 passes {at_20_hz['order 4']:.0%}.",
)

# %% [markdown]
# A higher order separates the band more sharply.

# %% [markdown]
# ## A live filter cannot look ahead
#
# Your filter uses only the present sample and earlier ones. Such a filter is called **causal**, and
# a live system can use no other kind. Its output is always late.
#
# With a finished recording, it is common to filter forward and then backward in time, so that the
# two delays cancel. We try both ways on a rhythm that stops at exactly 0 s, and detect when its
# amplitude falls to 0.8.

# %%
times = np.arange(-4, 4, 1 / sfreq)
rhythm = np.sin(2 * np.pi * 11 * times) * (times < 0)
four_stages = signal.butter(4, (9, 13), "bandpass", fs=sfreq, output="sos")
filtered = {
    "forward and backward": signal.sosfiltfilt(four_stages, rhythm),
    "causal": signal.sosfilt(four_stages, rhythm),
}
# This traces a smooth line through the peaks of each wave: its amplitude at every moment.
amplitudes = {name: np.abs(signal.hilbert(wave)) for name, wave in filtered.items()}

# %% tags=["figure-looking-ahead"]
plots.lines(
    times,
    amplitudes,
    origin="Simulated: an 11 Hz rhythm that stops at 0 s",
    shade=(0, 1),
    shade_label="the rhythm has stopped",
    level=0.8,
    level_label="threshold",
    xlim=(-0.6, 1),
    xlabel="Time (s)",
    ylabel="Amplitude (the input's is 1)",
)

# %%
detected = {}  # in milliseconds (ms)
for name, amplitude in amplitudes.items():
    is_low = (times > -1) & (amplitude < 0.8)
    detected[name] = 1000 * times[is_low][0]
claim(
    detected["forward and backward"] < 0 < detected["causal"],
    "Filtering forward and backward reports the stop before 0 s, and causal filtering after it.",
    f"Forward and backward reports it at {detected['forward and backward']:+.0f} ms, "
    f"and causal at {detected['causal']:+.0f} ms.",
)

# %% [markdown]
# Filtering forward and backward reports the change *before it happens*, because the backward pass
# mixes later samples into earlier ones. In a study of latency, that gives a speed that no live
# system could reach.

# %% [markdown]
# ## How late is a causal filter?
#
# The time that a filter takes to pass on about half of a change in amplitude is its **group
# delay**. (That is longer than the time above, where a fifth of the change was enough.) In the
# explorer's right panel, the input drops at 0 s, and the output follows about 200 ms later. The
# band is 9 to 13 Hz, so its **centre** is 11 Hz and its **width** is 4 Hz.

# %%
explore.filter_delay()

# %% [markdown]
# **Things to try**
#
# 1. Halve the width, from 4 Hz to 2 Hz. What happens to the delay? Then double the order as well.
# 2. Go back to order 4 and a width of 4 Hz, and move the centre to 22 Hz. Does a faster rhythm get
#    through sooner?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>Halving the width doubles the delay, to about 400 ms. Doubling
# the order roughly doubles it again, to about 800 ms.</details>
# <details><summary>Answer 2</summary>No, the delay stays at about 200 ms. The centre matters only
# for a wide band that reaches almost to 0 Hz.</details><br>

# %% [markdown]
# As a rule of thumb, the delay is proportional to the order divided by the width.

# %% [markdown]
# ## Bad channels
#
# Brain activity spreads to many electrodes, so a channel that looks like *no* other has probably
# lost contact with the skin. Lisi et al. (2018), whose detector we build in lesson 03, leave out a
# channel if its largest correlation with any other is below 0.4. To test this rule, we replace P3
# with random noise.

# %%
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
clean = bandpass(runs[0].get_data(picks=nine), (8, 49), sfreq)  # shape: (channels, samples)
broken = clean.copy()
broken[nine.index("P3")] = np.random.default_rng(0).normal(0, 30e-6, clean.shape[1])

# %%
largest = channel_correlations(broken)  # each channel's largest correlation with another
of_p3 = largest[nine.index("P3")]
of_the_others = np.delete(largest, nine.index("P3"))
claim(
    of_p3 < 0.4 < of_the_others.min(),
    "P3 is the only channel whose largest correlation is below 0.4.",
    f"It is {of_p3:.2f} for P3, and at least {of_the_others.min():.2f} for the other channels.",
)

# %% [markdown]
# ## Bad moments
#
# When an electrode's contact changes, its voltage jumps for a moment. This is called a **pop**.
#
# Take the samples 1, 2, 3, 4 and 100. The outlier inflates their mean to 22 and their standard
# deviation to 39, so it is only 2 standard deviations from the mean. Their median, 3, is not
# affected. The samples' distances from the median are 2, 1, 0, 1 and 97. The median of these
# distances, 1, is the **median absolute deviation** (MAD).

# %% [markdown]
# The **modified z-score** says how unusual a sample $x$ is:
#
# $$z = 0.6745\,\frac{|x - \text{median}|}{\text{MAD}}$$
#
# The factor makes $z$ count standard deviations in normally distributed data. A sample with $z > 5$
# is **deviant**. Our outlier has $z = 0.6745 \times 97 / 1$, which is 65.

# %% [markdown]
# ### Exercise 2: find the deviant samples
#
# Calculate the median and the MAD from the array `x` itself.


# %%
def is_deviant(x):
    """Return a boolean array: True where the modified z-score of the 1-D array `x` exceeds 5."""
    ...


check(is_deviant)

# %% [markdown]
# A deviant sample is replaced by the mean of the other channels. To keep this step causal, we take
# the median and the MAD from earlier data. Here we add a pop of 300 µV to C3.

# %%
medians, mads = median_and_mad(clean[:, :1600])
row = nine.index("C3")
popped = clean[:, 1600:1920].copy()
popped[row, 150:158] -= 300e-6
mended = replace_deviant(popped, medians, mads)

left_over = 1e6 * np.abs(mended[row, 150:158]).max()
claim(
    left_over < 100,
    "After the repair, the signal at the place of the 300 µV pop stays within 100 µV of zero.",
    f"It stays within {left_over:.0f} µV of zero.",
)

# %% tags=["figure-pop"]
plots.lines(
    np.arange(popped.shape[1]) / sfreq,
    {"with an added pop": 1e6 * popped[row], "after the repair": 1e6 * mended[row]},
    origin=runs,
    xlabel="Time (s)",
    ylabel="Voltage at C3 (µV)",
)

# %% [markdown]
# The two lines differ only at the pop that we added. If *every* channel is deviant at once, erdlab
# leaves the samples as they are. Filling in zeros would be dangerous, because a detector would take
# a flat signal for a very strong ERD.

# %% [markdown]
# ## Where on the head is the ERD?
#
# The course also uses simulated people, in whom we know the truth. A person's `ability`, from 0 to
# 1, sets the strength of their ERD. We put two of them beside our volunteers. Each **scalp map**
# shows a head from above, with the nose at the top.

# %%
timing = dict(tasks=["left", "right"], n_runs=3, n_trials=15, rest=4.2, duration=4.1)
equipment = dict(channels=simulate.CAP_64, sfreq=160, mains=60)  # both as in the real recordings
strong_erd = simulate.motor_imagery(seed=1, ability=0.9, **timing, **equipment)
weak_erd = simulate.motor_imagery(seed=2, ability=0.3, **timing, **equipment)
people = [runs, other_person, strong_erd, weak_erd]

# %%
plots.erd_maps(people)

# %% [markdown]
# - **Simulated person 1** has the textbook ERD. It is **contralateral**: strongest on the side
#   opposite the imagined hand. Person 2 was given a weak one, which hardly shows.
# - **Subject 15** has an ERD over both hand areas. For the right fist, it is stronger around C3.
# - **Subject 4** also loses power at the forehead, because there are fewer blinks, and at the back,
#   where the visual cortex responds to the cue. The rise at the right temple suggests a tensed
#   muscle.

# %% [markdown]
# ## Limits
#
# - The two rules for bad channels and bad moments catch loose electrodes and pops. They do not
#   catch muscle activity, whose frequencies overlap the beta band.
# - A result on simulated EEG can illustrate an idea, but it is no evidence about real brains.

# %% [markdown]
# ## Recap
#
# - Imagery lowers the power of the mu and beta rhythms over the motor cortex. This is event-related
#   desynchronisation (ERD).
# - A live filter must be causal, and so it is late. A higher order or a narrower band makes it
#   later.
# - Correlations reveal bad channels, and the modified z-score reveals bad samples.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** What does imagining a movement do to the mu rhythm over the motor cortex?
#
# <details><summary>It makes the rhythm faster</summary><b>Wrong.</b> The bump in the spectrum stays
# at about the same frequency.</details>
# <details><summary>It weakens the rhythm</summary><b>Right.</b> This is the ERD.</details>
# <details><summary>It strengthens the rhythm</summary><b>Wrong.</b> Working cells fall out of step,
# so their currents partly cancel.</details><br>
#
# **Question 2.** A study reports an ERD that starts 100 ms *before* an unpredictable cue. What do
# you check first?
#
# <details><summary>Whether its filter ran forward and backward</summary><b>Right.</b> The backward
# pass mixes later samples into earlier ones.</details>
# <details><summary>Whether its causal filter had too high an order</summary><b>Wrong.</b> That
# would make the ERD appear later.</details>
# <details><summary>Whether it used the average reference</summary><b>Wrong.</b> A reference cannot
# move anything in time.</details><br>
#
# **Question 3.** You need a causal filter with a shorter delay. What helps?
#
# <details><summary>A higher order</summary><b>Wrong.</b> That lengthens the delay.</details>
# <details><summary>A higher centre frequency</summary><b>Wrong.</b> At the same width, the delay
# hardly changes.</details>
# <details><summary>A wider band</summary><b>Right.</b> Twice the width gives half the
# delay.</details><br>
#
# **Question 4.** Why should you not fill a gap in the signal with zeros?
#
# <details><summary>Zeros would raise the power</summary><b>Wrong.</b> A signal of zeros has no
# power.</details>
# <details><summary>A flat signal looks like a very strong ERD</summary><b>Right.</b> The detector
# would switch on without any information.</details>
# <details><summary>A filter cannot work on zeros</summary><b>Wrong.</b> It can, but the detector
# then sees a drop in power.</details><br>

# %% [markdown]
# ## References
#
# - Lisi et al. (2018), sections 2.2 and 2.4.1.
#   [doi:10.3389/fnins.2018.00024](https://doi.org/10.3389/fnins.2018.00024)
# - Further reading on ERD: Pfurtscheller and Lopes da Silva (1999), *Clinical Neurophysiology* 110,
#   1842-1857.
#   [doi:10.1016/S1388-2457(99)00141-8](https://doi.org/10.1016/S1388-2457%2899%2900141-8)
# - Further reading on bad channels: Bigdely-Shamlo et al. (2015), *Frontiers in Neuroinformatics*
#   9:16. [doi:10.3389/fninf.2015.00016](https://doi.org/10.3389/fninf.2015.00016)
#
# Previous: [00 · Start here](00_start_here.ipynb) · [Glossary](glossary.md) · Next:
# [02 · Common spatial patterns](02_csp.ipynb)
