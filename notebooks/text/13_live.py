# %% [markdown]
# # 13 · Live
#
# **So far, every recording had ended before we looked at it. What is it like to wear the detector
# while it runs?**
#
# erdlab is **not a medical device**. Never let it drive a stimulator on a patient.

# %% [markdown]
# - **You will** run a detector in real time, record trials, fit a detector to them, and run that
#   one. You need no headset.
# - **You need** lesson [12](12_is_it_the_brain.ipynb), and part 1 of
#   [10](10_beyond_the_papers.ipynb).
# - **Time:** 55 minutes, or 70 with a headset.

# %%
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill

import numpy as np

import erdlab
from erdlab import explore, live, plots
from erdlab.course import begin, check_settings, claim
from erdlab.detection import BrainSwitch, OnsetDetector
from erdlab.evaluation import at_false_rates, held_out_probabilities, onset_curves, run_controls
from erdlab.exercises import check, hint, solution
from erdlab.explore import LivePanel
from erdlab.online.triggers import trigger_samples
from erdlab.recordings import split_in_time
from erdlab.stats import explain_controls

begin()

# %%
# Settings: change one, and then run all cells again.
STREAM = None  # the name of a headset's stream, such as "obci_eeg1"
STREAM_OPTIONS = dict()  # what the stream does not say, such as dict(channels=[...], unit="uV")
ELECTRODES = None  # a list of names to calibrate on; None takes the rows F, FC, C, CP and P
REPLAY = None  # the path of a recording to play back, if you have no headset
READING = dict()  # what that file does not say, such as dict(sfreq=250), as in lesson 11
SEED = 3  # which simulated brain to use without a stream or a replay, 0 to 9999
N_TRIALS = 20  # cues to imagine, 12 to 60; half as many cues to rest are added
FALSE_PER_MINUTE = 3  # false triggers a minute that your detector may make, 1 to 20

check_settings("13", globals())

# %% [markdown]
# ## Choose a source
#
# A **source** delivers samples of EEG (electroencephalogram) as they are measured. By default it is
# a simulated brain, which you control with a button. To play back a recording instead, put its path
# in `REPLAY`, and whatever it needs to be read in `READING`.

# %% [markdown]
# Most headsets send their samples through **Lab Streaming Layer (LSL)**, as a named **stream**. If
# you have one:
#
# 1. Run `pip install ".[live]"` in erdlab's folder.
# 2. Start the stream in the headset's own program, on this computer.
# 3. Run `live.list_streams()` in a new cell, and put the stream's name in `STREAM`.
# 4. If the stream does not name its electrodes, name them in `STREAM_OPTIONS`.
#
# The guide to [live use](../docs/live.md#headsets) gives the settings for OpenBCI, Unicorn, Emotiv
# and Muse headsets.

# %%
if STREAM:
    source = live.LSLSource(STREAM, **STREAM_OPTIONS)
elif REPLAY:
    source = live.Replay(erdlab.read_recording(REPLAY, **READING))
else:
    source = live.SimulatedBrain(seed=SEED)

# %% [markdown]
# ## Check the signal, and try a detector
#
# Imagining a movement weakens the rhythms of the motor cortex, which is the **event-related
# desynchronisation (ERD)**. The first panel looks for it with a detector that was **pretrained** on
# other people.
#
# The detector is on while its output is above a threshold. A **trigger** is a switch from off to
# on, at least 2 s after the last trigger. It is a **hit** within 2 s of the start of imagery, and
# **false** during rest.

# %% [markdown]
# The panel runs only in a live notebook. It shows three channels of EEG, normally C3, Cz and C4
# over the motor cortex, and below them the detector's output, with a red ▼ at each trigger. The
# slider moves the dashed threshold. On the head, good electrodes are green circles, and those that
# need attention are red squares.

# %% [markdown]
# Press **Start**, and wait twenty seconds while the detector measures the usual power. With the
# simulated brain, hold "Hold to imagine" for three seconds, let go for six, and repeat. The output
# usually rises while you hold.

# %%
LivePanel(source)

# %% [markdown]
# **Things to try**
#
# 1. Hold and release the button ten times. Can you see the ERD in C3 before the detector triggers?
# 2. Lower the threshold until the detector answers nearly every press. Then do nothing for a
#    minute. Would you want to wear it?
# 3. Hold the button for twenty seconds. Why does the output fall?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>Sometimes you can see the waves get smaller. The detector has
# an advantage, because it combines many electrodes.</details>
# <details><summary>Answer 2</summary>It triggers several times a minute while you do nothing. A
# lower threshold gives more hits, and also more false triggers.</details>
# <details><summary>Answer 3</summary>The detector compares the present power with that of the last
# few seconds. During long imagery, the lower power becomes the usual power.</details><br>

# %% [markdown]
# ## What changes when the detector is live
#
# Very little changes, because our detectors are **causal**: they use only samples that have already
# arrived. But live samples come in small groups, called **chunks**.
#
# A chunk with the states `[on, on, off, on]` has a switch-on at index 3. It has another at index 0
# if the previous chunk ended with off, so a live program must remember that state.
#
# ### Exercise 1: switch-ons in a chunk


# %%
def switch_ons(on, was_on):
    """Return the indices at which the boolean array `on` changes from False to True.

    `was_on` is the last state of the previous chunk.
    """
    ...


check(switch_ons)

# %% [markdown]
# Here is a complete live program. It runs through one minute of simulated EEG, without waiting in
# real time. Its `stream` is the running detector, and has nothing to do with LSL.

# %%
brain = live.SimulatedBrain(seed=SEED, speed=np.inf)
detector = OnsetDetector.pretrained(brain.info)
sfreq = brain.info["sfreq"]  # samples a second
stream = detector.stream()  # this keeps the state of the detector's filters between chunks
chunks, triggers = [], []
was_on = True  # an output that is on from the very start does not count as a trigger
n_seen = 0

brain.open()
while n_seen < 60 * sfreq:
    brain.imagining = (n_seen / sfreq) % 10 > 7
    chunk = brain.pull().data
    chunks.append(chunk)
    for is_on in stream.push(chunk) > 0.5:
        is_ready = not triggers or n_seen - triggers[-1] >= 2 * sfreq  # 2 s since the last one
        if is_on and not was_on and is_ready:
            triggers.append(n_seen)
        was_on = is_on
        n_seen += 1

# %% [markdown]
# Running the detector on the whole minute at once should give the same triggers.

# %%
output = detector.stream().push(np.hstack(chunks))
afterwards = trigger_samples(output > 0.5, sfreq)
print("Imagery began at 7, 17, 27, 37, 47 and 57 s.")
print("The live triggers came at", ", ".join(f"{each / sfreq:.1f}" for each in triggers), "s.")
claim(
    triggers == afterwards.tolist(),
    "The live loop triggers at exactly the same samples as an analysis of the whole minute.",
    f"The loop found {len(triggers)} triggers and the analysis {len(afterwards)}, "
    f"of which {len(np.intersect1d(triggers, afterwards))} are at the same samples.",
)

# %% tags=["figure-output"]
seconds = np.arange(len(output)) / sfreq
labels = dict(xlabel="Time (s)", ylabel="Output", xlim=(13, 23), ylim=(0, 1))
marks = dict(shade=(17, 20), shade_label="imagery", level=0.5, level_label="threshold")
origin = f"Simulated EEG: live person {SEED}"
plots.lines(seconds, {"the detector's output": output}, origin=origin, **marks, **labels)

# %% [markdown]
# For brain 3, the output crosses the threshold half a second after this imagery starts. Over the
# whole minute, five of the six starts get a hit, and three triggers come without imagery, two of
# them just after it ends.
#
# Real brains are harder. On four real people who had no part in its design, the pretrained detector
# answered 17% of the cues, and luck would have answered 11%.

# %% [markdown]
# If the computer freezes, samples pile up in a **backlog**. The detector must still process them,
# to keep its filters up to date. But a device that acted on an old trigger would move someone who
# may be at rest again. So erdlab drops any trigger that has waited for more than 0.5 s. At the time
# 10.0 s, it would drop a trigger from 6.0 s, and keep one from 9.8 s. erdlab also keeps the
# detector off while the whole signal is flat, which would look like a very strong ERD.
#
# ### Exercise 2: drop late triggers


# %%
def still_fresh(times, now, limit):
    """Return those of the trigger `times` that are at most `limit` seconds old at the time `now`.

    `times` is an array, in seconds.
    """
    ...


check(still_fresh)

# %% [markdown]
# ## Record
#
# To do better, we need examples from the person who will wear the detector. The second panel
# records the EEG during five minutes of **cues**, and two minutes of plain rest. As lesson 12
# advised, the rests vary in length, and some cues are **sham cues**, which ask for rest.
#
# | The panel shows | What to do |
# |---|---|
# | + | Sit still, and look at the cross. |
# | Imagine: right hand | Imagine how it feels to squeeze a ball, again and again, without moving. |
# | Keep resting calmly | Do nothing. This is a sham cue. |

# %% [markdown]
# Each press of Start records a new file. Keep the panel in view, because erdlab marks a trial as
# bad if its cue appears late. Without a headset, the simulated brain follows the cues by itself. If
# you do not want to wait, leave the panel alone, and the lesson goes on with a simulated recording.

# %%
cues = live.Cues(n_trials=N_TRIALS, n_shams=N_TRIALS // 2, task="right")
wearer = live.SimulatedBrain(seed=SEED) if REPLAY and not STREAM else source
recorder = LivePanel(wearer, record_to="my_recordings/me", cues=cues)
recorder

# %% [markdown]
# ## Calibrate
#
# To **calibrate** a detector is to fit it to one person's recording. When your recording has ended,
# run the cells from here on. They take the newest recording that is finished, has enough good
# trials, and comes from the present source. If there is none, they simulate one.

# %%
folder = Path("my_recordings")
found = live.find_recordings(folder, wearer)  # the newest comes first
for recording in found.itertuples():
    print(f"{recording.file}: {recording.state}. Its source is {recording.origin}.")
    print(f"    It has {recording.trials} good trials. Cues shown late: {recording.late_cues}.")
    if recording.trials < 9:
        print(
            "    That is too few: a calibration needs nine. Record again, with the panel in view."
        )
    elif recording.trials < 15:
        print("    With so few, expect a weak detector. Record again if you can.")
usable = found.file[found.state == "usable"].tolist()
print(f"Usable recordings: {len(usable)}.")

# %%
if usable:
    raw = erdlab.read_recording(usable[0])
    name = usable[0].stem
    calibrated_on = wearer
    electrodes = ELECTRODES
    print(f"Using {usable[0]}.")
else:
    quick = live.SimulatedBrain(seed=SEED, speed=np.inf)
    fixed_order = live.Cues(n_trials=N_TRIALS, n_shams=N_TRIALS // 2, seed=0)
    with TemporaryDirectory() as scratch:
        path = live.record(quick, Path(scratch, "session"), fixed_order)
        raw = erdlab.read_recording(path)
    name = "simulated"
    calibrated_on = live.SimulatedBrain(seed=SEED)
    electrodes = None
    print(f"You have no usable recording yet, so this is a simulated session of brain {SEED}.")

# %% [markdown]
# We calibrate `BrainSwitch`, from lesson 10, and test it with the controls of lesson 12. We cut the
# recording into three blocks of time, and score each with a detector fitted on the other two.

# %%
switch = BrainSwitch(channels=electrodes, max_false_per_minute=FALSE_PER_MINUTE)
runs = split_in_time(raw, 3)
scores = run_controls(runs, {"Switch": switch}, max_false_per_minute=FALSE_PER_MINUTE)

# %% [markdown]
# A cue is **answered** if a trigger follows it within 2 s. The black dot is the share of task cues
# answered, or hit rate. The triangles are the hit rates from the frontal electrodes alone, near the
# eyes, and from the parietal ones, nearest to the visual cortex. Each cross is a **blind** rate, or
# chance level: the score of the same output shifted in time at random.
#
# You hope to see the dot far to the right of its cross, and no other marker far to the right of its
# own.

# %% tags=["figure-controls"]
plots.controls(scores, origin=raw)

# %%
print(fill(explain_controls(scores)["Switch"], 90))
real, sham = scores.loc[0, ["hit_rate", "sham_rate"]]
claim(
    scores.hit_low[0] > max(scores.blind_hit_rate[0], sham),
    "The whole 95% interval of the hit rate lies above the blind rate and the sham rate.",
    f"It answers {real:.0%} of the task cues and {sham:.0%} of the sham cues. "
    f"Its blind rate is {scores.blind_hit_rate[0]:.0%}.",
)

# %% [markdown]
# Simulated brain 3 ignores the sham cues. It has no eyes, so its cues evoke nothing, and its good
# parietal score is motor rhythm that has spread there. For a real person, heed what the text says
# of both. With only twenty trials the intervals are wide, and many real people show nothing clear
# on their first day.
#
# ## Choose your rate of false triggers
#
# The explorer's slider allows from 1 to 10 false triggers a minute. The dot moves to the lowest
# threshold that keeps to that rate.

# %% tags=["figure-rate"]
probabilities = held_out_probabilities(runs, {"Switch": switch})
curve = at_false_rates(onset_curves(runs, probabilities), range(1, 11))
shown = curve[["allowed", "false_per_minute", "hit_rate", "hit_low", "hit_high"]]
panel = ("false_per_minute", "hit_rate")
explore.race({"Switch": shown}, [panel], origin=raw, start={"Switch": FALSE_PER_MINUTE})

# %% [markdown]
# For brain 3, the hit rate rises until about three false triggers a minute, and then falls. With a
# low threshold, the detector is often on already when the cue comes, so no new trigger follows.
# These thresholds were chosen on the blocks that they are scored on, so do not expect the curve's
# best point live.
#
# Put the rate that you can accept into `FALSE_PER_MINUTE`, and run all cells again. Your recording
# is kept.
#
# ## Go live
#
# We fit the detector on the whole recording, and save it.

# %%
mine = BrainSwitch(channels=electrodes, max_false_per_minute=FALSE_PER_MINUTE).fit([raw])
folder.mkdir(exist_ok=True)
saved_as = folder / f"{name}.erdlab"
mine.save(saved_as)
print(f"The detector is saved as {saved_as}.")

# %% [markdown]
# The third panel works like the first, but runs your calibrated detector. If you skipped the
# recording, its source is the simulated brain.

# %%
LivePanel(calibrated_on, mine)

# %% [markdown]
# **Things to try**
#
# 1. Imagine ten times, as with the first panel. Does this detector get more hits than the
#    pretrained one?
# 2. With a headset, blink, clench your jaw, and look around. Which of these cause a trigger?
# 3. Switch the headset off and on again. What does the detector do?
# 4. Without a headset, set `SEED = 5` for another simulated brain, and run all cells again. Are the
#    scores similar?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>It often does. But 7 hits in 10 trials have a 95% interval
# from about 40% to 90%, so ten trials cannot show which is better.</details>
# <details><summary>Answer 2</summary>That differs between people. Such movements raise the power,
# and the drop when they end can look like an ERD.</details>
# <details><summary>Answer 3</summary>It is off while the stream has stalled. It works again a few
# seconds after the samples return.</details>
# <details><summary>Answer 4</summary>They are similar, given their wide intervals. The calibration
# adapts to the place and frequency of this brain's ERD.</details><br>

# %% [markdown]
# ## Drive a game or a robot
#
# In a terminal, this command sends each trigger to an LSL stream called `erdlab-triggers`, which
# another program can listen to. Use your own file, stream and electrode names.
#
# ```sh
# erdlab live my_recordings/me.erdlab --stream obci_eeg1 --channels Fp1 Fp2 C3 C4 P7 P8 O1 O2
# ```

# %% [markdown]
# ## Limits
#
# - The simulated brain produces a clear ERD every time it imagines. Expect a lower score from a
#   real person's first session.
# - Waiting for cues is unlike daily life, and two minutes of rest are a small sample of a day.
#   Expect the rate of false triggers to vary.
# - erdlab has been tested with imitations of the programs of four makes of headset. It has not been
#   tested with a physical headset.

# %% [markdown]
# ## Recap
#
# - A causal detector works live without any change, as long as it keeps its state from one chunk to
#   the next.
# - Check the signal, record with sham cues, and read the controls before you trust the triggers.
# - When samples are late, lost or flat, the detector cannot know what the person is doing, so the
#   only safe output is off.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** What must a live detector remember from one chunk to the next?
#
# <details><summary>The state of its filters, whether it was on, and its last
# trigger</summary><b>Right.</b> The size of the chunks then makes no difference.</details>
# <details><summary>The whole recording so far</summary><b>Wrong.</b> A causal filter needs only its
# last few values.</details>
# <details><summary>Nothing, if it is causal</summary><b>Wrong.</b> It still depends on past
# samples.</details><br>
#
# **Question 2.** After the computer freezes, the backlog holds a trigger that is four seconds old.
# What should happen?
#
# <details><summary>The trigger should be dropped</summary><b>Right.</b> The person may be at rest
# again.</details>
# <details><summary>The trigger should be sent at once</summary><b>Wrong.</b> The person may not
# intend to move any more.</details>
# <details><summary>The backlog should have been skipped</summary><b>Wrong.</b> The filters need
# those samples.</details><br>
#
# **Question 3.** The headset comes off, and every channel goes flat. What is the safe output?
#
# <details><summary>Whatever the detector calculates</summary><b>Wrong.</b> It would see a large
# drop in power, and trigger.</details>
# <details><summary>Off, with a message</summary><b>Right.</b> A flat signal would otherwise look
# like a very strong ERD.</details>
# <details><summary>The last output before the fault</summary><b>Wrong.</b> If that output was on,
# the device would stay on.</details><br>

# %% [markdown]
# ## References
#
# - The guide to [live use](../docs/live.md), which is docs/live.md in erdlab's folder, lists every
#   option, and what erdlab does after each kind of fault.
#
# Previous: [12 · Is it the brain?](12_is_it_the_brain.ipynb) · [Glossary](glossary.md) · Next:
# [14 · Repeat the experiments](14_repeat_the_experiments.ipynb)
