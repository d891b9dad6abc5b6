# %% [markdown]
# # 11 · Your own data
#
# **You have a file of EEG. Was it read correctly, and what can it tell you?**

# %% [markdown]
# - **You will** read and check a recording, run the course's studies on it, and save a detector.
# - **You need** [lesson 00](00_start_here.ipynb). The other lessons explain the methods.
# - **Time:** 45 minutes.

# %%
from textwrap import fill

import numpy as np
import pandas as pd
from IPython.display import display
from scipy.signal import welch

import erdlab
from erdlab import explore, plots, simulate
from erdlab.cohort import onset_scores, run_study
from erdlab.course import begin, check_settings, claim
from erdlab.detection import OnsetDetector
from erdlab.exercises import check, hint, solution
from erdlab.recordings import check_quality, find_trials, split_in_time
from erdlab.report import summary_figures
from erdlab.sequential import BTSPRT, SequentialBayes
from erdlab.stats import explain_controls

begin()

# %%
# Settings: change one, and then run all cells again.
READING = dict()  # what your file does not say, such as dict(sfreq=250); see the table below
FALSE_PER_MINUTE = 6  # false triggers a minute that the saved detector may make, 1 to 20

check_settings("11", globals())

# %% [markdown]
# ## Choose a file
#
# Take the lesson once with the **simulated** EEG (electroencephalogram) that is chosen below. Then
# upload your own recording, with all its files at once, and run all cells again. If it is over 100
# MB, drag it into the folder `my_recordings` instead, and refresh the list. Binder is public, so
# upload nothing confidential there.

# %%
example, ankle = simulate.write_examples("my_recordings")
chooser = explore.FileChooser("my_recordings", start=example.name, remember=True)
chooser

# %%
try:
    print(erdlab.read_recording(chooser.path, **READING))
except erdlab.InputError as error:
    print(fill(str(error), 90))

# %% [markdown]
# ## Say what the file does not
#
# erdlab refuses the example, because the file does not give its **sampling rate**, the number of
# samples a second. You give such facts in the setting `READING`:
#
# | Entry | It gives | Example |
# |---|---|---|
# | `sfreq` | The sampling rate | `sfreq=250` |
# | `unit` | The unit of voltage | `unit="uV"` |
# | `channels` | Standard electrode names | `channels={"Ch8": "Pz"}` |
# | `labels` | Names for events | `labels={1: "left"}` |
# | `duration` | Each task's length in seconds | `duration=4.0` |
# | `events` | A separate table of events | `events="my_recordings/events.tsv"` |

# %%
for_example = dict(
    sfreq=125, unit="uV", channels={"Ch8": "Pz"}, labels={1: "left", 2: "right"}, duration=4.0
)
is_example = chooser.path == example
options = (for_example | READING) if is_example else READING  # your entries replace ours

raw = erdlab.read_recording(chooser.path, **options)
if is_example:
    raw.info["description"] = "Simulated EEG: the example file"  # the figures print this

# %%
print(fill(f"Read {chooser.path.name} with {options}.", 90))
print(f"It lasts {raw.times[-1]:.0f} s, at {raw.info['sfreq']:g} samples a second.")
print(fill(f"Its channels are {', '.join(raw.ch_names)}.", 90))

# %% [markdown]
# Read the notes, and compare the length and the channels with what you recorded.
#
# ## Which events count as the task?
#
# An **event** is a named moment, such as the **cue** that tells the person to imagine a movement.
# erdlab goes by its name alone:
#
# | Name | Counts as |
# |---|---|
# | `left`, `right`, `hands`, `feet`, `tongue`, `move` | A task, which a detector should answer |
# | `sham` | A **sham cue**, which asks for rest |
# | `rest` | Rest, like all time between tasks |
# | Starts with `BAD` | Bad data, which is left out |
#
# Any other name is ignored.

# %%
TASKS = ("left", "right", "hands", "feet", "tongue", "move")


def counts_as(name):
    """Say what erdlab takes an event of this name for."""
    if name in TASKS:
        return "task"
    if name.upper().startswith("BAD"):
        return "bad data"
    return {"sham": "sham cue", "rest": "rest"}.get(name, "ignored")


rows = [(name, number, counts_as(name)) for name, number in raw.annotations.count().items()]
events = pd.DataFrame(rows, columns=["Event", "How many", "Counts as"])
events.set_index("Event")

# %% [markdown]
# If one of your tasks is "ignored", or a cue to rest counts as "task", rename it with `labels`.
# PhysioNet's runs of left and right hand need `labels={"T0": "rest", "T1": "left", "T2": "right"}`.

# %%
try:
    cues = find_trials(raw).cue.to_numpy()
    print(f"The recording has {len(cues)} trials, each a task with the rest before it.")
except erdlab.InputError as error:
    cues = np.array([])
    print(fill(f"No trials were found. {error} Put `labels` or `duration` in READING.", 90))

# %% [markdown]
# ### Exercise 1: from pulses to times
#
# The example's events come from a column of **markers**, which holds 0 except for a pulse of the
# event's code at each cue. A change straight to another code starts a new pulse. So at 10 samples a
# second, `[0, 0, 1, 1, 0, 2, 1]` has pulses at 0.2, 0.5 and 0.6 s.


# %%
def pulse_times(marker, sfreq):
    """Return the times, in seconds, at which the pulses in the array `marker` start.

    `sfreq` is the number of samples a second. The first sample is at 0 s.
    """
    ...


check(pulse_times)

# %% [markdown]
# ### Exercise 2: count the lost samples
#
# If a wireless headset loses samples, everything after the gap seems too early. Many headsets
# therefore send a **counter**, which goes from 0 to 255 and starts again. In `[253, 254, 2, 3]`,
# three samples were lost: 255, 0 and 1.


# %%
def count_lost(counter):
    """Return the total number of samples that are missing from the array `counter`."""
    ...


check(count_lost)

# %% [markdown]
# The example's counter lets us check that erdlab has put every cue at its true time.

# %%
if is_example:
    counter, marker = np.loadtxt(example, delimiter=";", skiprows=1, usecols=(0, -1)).T
    steps = np.diff(counter) % 256
    sample_numbers = np.append(0, np.cumsum(steps))
    n_sent = int(sample_numbers[-1]) + 1
    true_times = sample_numbers[marker != 0] / raw.info["sfreq"]
    read_times = raw.annotations.onset[raw.annotations.description != "BAD_gap"]
    claim(
        raw.n_times == n_sent,
        "The recording has a place for every sample that was sent, including the lost ones.",
        f"The headset sent {n_sent} samples, the file has {len(counter)}, "
        f"and the recording has {raw.n_times}.",
    )
    claim(
        np.allclose(true_times, read_times),
        "Every cue is at the time that the counter gives.",
        f"Over {len(true_times)} cues, the largest difference is "
        f"{np.abs(true_times - read_times).max():.3f} s.",
    )

# %% [markdown]
# ## Look before you analyse
#
# EEG is about 5 to 50 microvolts (µV) in size. A correlation under 0.4 with every other channel
# suggests a loose electrode. **Mains hum**, the interference from the power supply, should be under
# 30 decibels (dB).

# %%
quality = check_quality(raw)
problems_first = quality.sort_values("verdict", key=lambda words: words == "ok", kind="stable")
table = problems_first.assign(size=1e6 * problems_first["size"])  # from volts to microvolts
table.columns = ["Channel", "Size (µV)", "Correlation", "Mains hum (dB)", "Verdict"]
table.set_index("Channel").head(20).round(2)

# %% [markdown]
# In the example, O1 resembles no other channel. We mark such channels as bad, and the studies leave
# them out.

# %%
is_bad = quality.verdict.isin(["flat", "unlike any other channel"])
raw.info["bads"] = quality.channel[is_bad].tolist()
marked = ", ".join(raw.info["bads"]) or "none"
print(f"Channels marked as bad: {marked}.")
if is_example:
    claim(
        raw.info["bads"] == ["O1"],
        "The check finds the example's loose electrode, O1, and no other.",
        f"The channels marked as bad are: {marked}.",
    )

# %% [markdown]
# In the signal itself, check that the shaded tasks start and end where you expect.

# %% tags=["figure-traces"]
motor_first = sorted(quality.channel, key=lambda name: name not in ("C3", "Cz", "C4"))
first_second = max(cues[0] - 5, 0) if len(cues) else 0
last_second = min(first_second + 30, raw.times[-1])
plots.traces(raw, motor_first[:12], start=first_second, stop=last_second)

# %% [markdown]
# The **spectrum** shows the power at each frequency. If the sampling rate is right, the **mu
# rhythm** of the motor cortex makes a bump near 10 Hz, and any mains hum a spike at 50 or 60 Hz.

# %% tags=["figure-spectrum"]
channel = "C3" if "C3" in raw.ch_names else quality.channel[0]
try:
    display(plots.spectra([[raw]], channel))
except erdlab.InputError:  # without trials, we draw one spectrum for the whole recording
    microvolts = 1e6 * raw.get_data([channel])[0]
    hertz, power = welch(microvolts, raw.info["sfreq"], nperseg=round(raw.info["sfreq"]))
    whole = {f"{channel}, the whole recording": 10 * np.log10(power + 1e-12)}
    axes = dict(xlim=(2, 65), xlabel="Frequency (Hz)", ylabel="Power (dB; 0 is 1 µV²/Hz)")
    display(plots.lines(hertz, whole, origin=raw, **axes))

# %% [markdown]
# The example has the mu bump at 11 Hz, and the beta rhythm's at 21 Hz. Both drop during imagery,
# which the detectors look for.
#
# ## Which studies does the recording allow?
#
# We try the studies of the course's four papers. Each method is scored on **held-out** data, which
# it was not fitted on. With only one recording, erdlab holds out each third in turn. Expect other
# numbers with your own file.

# %%
runs = [raw]  # if you have more recordings of this person, read them and add them here
choices = {}  # if a message below names an option, such as tasks=, add it under the study's name
if {"C3", "C4"} <= set(raw.ch_names):
    # To save time, we compare only two of the rules of lesson 05.
    choices["sequential"] = {"classifiers": {"BTSPRT": BTSPRT(), "SB": SequentialBayes()}}

tables = {}
for study in ("detection", "sequential", "mrcp", "electrodes"):
    try:
        tables[study] = run_study(study, runs, **choices.get(study, {}))
        print(f"{study}: done.")
    except erdlab.InputError as error:
        print(fill(f"{study}: not possible. {error}", 90))

# %%
if is_example:
    claim(
        set(tables) == {"detection", "sequential", "electrodes"},
        "The example allows every study except mrcp, as it has no real movements.",
        f"These studies ran: {', '.join(tables) or 'none'}.",
    )

# %%
figures = {}
for study, results in tables.items():
    figures[study] = [figure for figure, _ in summary_figures(study, results, origin=raw)]


def show(study, number, title):
    """Show one of a study's figures with a title, if the recording allows it."""
    if number > len(figures.get(study, [])):
        print(f"This recording does not allow the figure '{title}'.")
        return
    figure = figures[study][number - 1]
    panel = figure.axes[0]
    room = 26 if panel.get_legend() else 6  # some panels have a legend above them
    panel.set_title(title, loc="left", weight="bold", pad=room)
    display(figure)


# %% [markdown]
# ### Does a detector notice when imagery starts?
#
# We compare the Markov switching model (MSM) and logistic regression (LR) of Lisi et al. (2018)
# with erdlab's own Adaptive and Switch. LR reads the last 1.0, 0.5 or 0.1 s. A cue is **answered**
# if the detector **triggers**, or switches on, within 2 s. A trigger during rest is false.
#
# Each cross is a **blind** rate, or chance level: the score of the same output shifted in time at
# random. The other lines are **controls**, which test whether something else explains the score
# ([lesson 12](12_is_it_the_brain.ipynb)). "Frontal only" uses the electrodes near the eyes, and
# should be near chance. "Without blinks" should stay high.

# %%
show("detection", 1, "Cues answered by each detector, beside its controls")

# %% [markdown]
# Look for a black dot well to the right of its cross, like Adaptive's in the example.

# %%
if "detection" in tables:
    verdicts = explain_controls(onset_scores(tables["detection"]))
    print(fill(verdicts["Adaptive"], 90))

# %% [markdown]
# ### Left or right, and how soon?
#
# Liu et al. (2017) collect evidence until there is enough to decide. We compare their
# balanced-threshold sequential probability ratio test (BTSPRT) with a sequential Bayesian rule
# (SB).

# %%
show("sequential", 1, "Telling the two tasks apart: accuracy and decision time")

# %% [markdown]
# Both rules are right in over 80% of the example's trials, after about 3 s. Neither is clearly more
# accurate.
#
# ### Do more electrodes help?
#
# We tell left from right with the two electrodes nearest the brain's hand ("sensorimotor") areas,
# and then add more.

# %%
show("electrodes", 1, "Accuracy against the number of electrodes")

# %% [markdown]
# In the example the curve is flat, so two electrodes do about as well as eleven.
#
# ### Could this EEG steer a cursor?
#
# Meng et al. (2018) turn EEG into cursor movement. LAP/S uses a Laplacian, which subtracts an
# electrode's neighbours from it. CSP/S learns its weights, the common spatial patterns. S means a
# small set of electrodes, and L a large one. Accuracy is the share of trials that end on the
# correct side. PVC (percent valid correct) leaves out the aborted trials, which reach no target.

# %%
show("electrodes", 2, "The cursor decoders, replayed on the recording")

# %% [markdown]
# Both decoders mostly steer the right way in the example. The person saw no cursor, so this cannot
# show the effect of practice.
#
# ### The study that needs real movements
#
# Rodpongpun et al. (2020) detect the **movement-related cortical potential (MRCP)**, a slow wave
# before a movement. A second simulated file includes a muscle's signal, which gives the movements'
# times. Each row below is a classifier of [lesson 06](06_mrcp.ipynb), and an F1 score of 100% is
# perfect.

# %%
moving = erdlab.read_recording(ankle)
f1 = run_study("mrcp", [moving], bands=["0.01-1", "1-2"], spatial_filters=["none", "laplacian"])
grid = plots.factor_grid(f1, origin=moving)
grid.suptitle("Telling movement from rest, with each band and filter", weight="bold")
grid

# %% [markdown]
# The slow band of 0.01-1 Hz with a Laplacian scores best.
#
# ## Save a detector, and stream through it
#
# This section needs cued imagery. We fit `OnsetDetector`, which watches for changes in power, on
# the first two thirds of the recording.

# %%
*training, held_out = split_in_time(raw, 3)
usable = [name for name in quality.channel if name not in raw.info["bads"]]
calibrated = OnsetDetector(channels=usable, max_false_per_minute=FALSE_PER_MINUTE)
calibrated.fit(training)
saved_as = chooser.path.with_name(f"{chooser.path.name}.erdlab")  # named after its recording
print("Replacing" if saved_as.exists() else "Saving", saved_as.name)
calibrated.save(saved_as)

# %% [markdown]
# A live program receives a few samples at a time, in **chunks**. They must be in volts, with the
# channels in the same order. We imitate that with the last third.

# %%
detector = erdlab.load_detector(saved_as)
stream = detector.stream()
data = held_out.get_data()
chunk_size = max(round(0.04 * raw.info["sfreq"]), 1)

outputs = []
for start in range(0, data.shape[1], chunk_size):
    outputs.append(stream.push(data[:, start : start + chunk_size]))
on = np.concatenate(outputs) > 0.5

# %%
claim(
    np.array_equal(on, detector.predict(held_out)),
    "Chunk by chunk, the detector gives the same output as on the whole recording at once.",
    f"The two differ at {np.sum(on != detector.predict(held_out))} of {len(on)} samples.",
)

# %% [markdown]
# How soon does the detector switch on after the first six held-out cues?

# %%
switches_on = on[1:] & ~on[:-1]
activations = held_out.times[1:][switches_on]
for cue in find_trials(held_out).cue[:6]:
    waits = activations[(activations > cue) & (activations < cue + 2)] - cue
    print(f"Cue at {cue:5.1f} s:", f"on after {waits[0]:.1f} s" if len(waits) else "missed")

# %% [markdown]
# In the example it takes about a second, but it also switches on just before the first three cues.
# In the explorer, a lower threshold shortens the wait, but keeps the detector on during more of the
# rest.

# %%
explore.threshold(detector, held_out, "Onset")

# %% [markdown]
# **Things to try**
#
# 1. Set a wrong rate, `READING = dict(sfreq=250)`, and run all cells again. Does anything warn you?
# 2. Swap the hands, with `READING = dict(labels={1: "right", 2: "left"})`. Does LAP/S or CSP/S get
#    worse?
# 3. Set `READING = dict(labels={1: "sham", 2: "right"})`. Does Adaptive answer these sham cues?
# 4. With your own recording, run `explore.csp_components(split_in_time(raw, 3))`. Where on the head
#    do rest and imagery differ?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>No message says that the rate is wrong. But the mu bump lies
# at 22 Hz, and the rests seem too short for the detection study.</details>
# <details><summary>Answer 2</summary>LAP/S gets worse, because its weights are fixed. CSP/S learns
# from whatever labels you give it.</details>
# <details><summary>Answer 3</summary>It answers almost half, because the person was in fact
# imagining the left hand.</details>
# <details><summary>Answer 4</summary>A patch near C3 or C4 points to the motor cortex, and one at
# the forehead to the eyes.</details><br>

# %% [markdown]
# ## From one person to a hundred
#
# In a terminal, this command writes a report on everyone in a folder:
#
# ```sh
# erdlab study detection my_folder --labels 1=left 2=right --duration 4
# ```

# %% [markdown]
# ## Limits
#
# - erdlab cannot know whether an electrode was where its name says, or whether a marker came on
#   time.
# - Parts of one recording resemble each other, so expect a lower score on another day.
# - Without electrodes near C3, Cz and C4, over the motor cortex, a headset mostly detects eyes and
#   muscles.

# %% [markdown]
# ## Recap
#
# - Check the sampling rate, the unit, the electrodes' names and the events of every new file.
# - Look at the signal before any score.
# - A saved detector gives the same output live as on a file.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** You read a 125 Hz file as 250 Hz. Where does a 10 Hz rhythm appear?
#
# <details><summary>At 20 Hz</summary><b>Right.</b> Ten cycles seem to last half a second.</details>
# <details><summary>At 5 Hz</summary><b>Wrong.</b> The same samples seem to take less
# time.</details>
# <details><summary>At 10 Hz</summary><b>Wrong.</b> erdlab trusts the rate that you
# give.</details><br>
#
# **Question 2.** A headset loses 40 samples, and nobody notices. What goes wrong?
#
# <details><summary>Only those samples are affected</summary><b>Wrong.</b> Their time is missing
# too.</details>
# <details><summary>Everything later seems too early</summary><b>Right.</b> The EEG then disagrees
# with a separate table of events.</details><br>
#
# **Question 3.** Your cue to imagine is called `T2`. What does erdlab do with it?
#
# <details><summary>It counts it as a task</summary><b>Wrong.</b> Only six names count as
# tasks.</details>
# <details><summary>It ignores it</summary><b>Right.</b> That imagery counts as rest until you
# rename it.</details><br>

# %% [markdown]
# ## References
#
# - In erdlab's folder, docs/formats.md, docs/cohorts.md and docs/saving.md list every option.
# - [The four papers](../docs/papers.md) gives the studies in full.
#
# Previous: [10 · Beyond the papers](10_beyond_the_papers.ipynb) · [Glossary](glossary.md) · Next:
# [12 · Is it the brain?](12_is_it_the_brain.ipynb)
