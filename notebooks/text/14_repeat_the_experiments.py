# %% [markdown]
# # 14 · Repeat the experiments
#
# **Three of our papers put a person in front of a screen. What happens when that person is you?**

# %% [markdown]
# - **You will** answer left or right, steer a cursor, and move when you like. You need no headset.
# - **You need** lessons [05](05_btsprt.ipynb), [06](06_mrcp.ipynb), [09](09_cursor_control.ipynb)
#   and [13](13_live.ipynb).
# - **Time:** 40 minutes, once any headset is fitted.

# %%
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import erdlab
from erdlab import electrodes, explore, live, plots, simulate
from erdlab.course import begin, check_settings, claim
from erdlab.exercises import check, hint, solution
from erdlab.explore import LivePanel
from erdlab.preprocessing import large_laplacian
from erdlab.recordings import make_epochs
from erdlab.sequential import BTSPRT, summarize_decisions

begin()

# %%
# Settings: change one, and then run all cells again.
STREAM = None  # the name of a headset's stream, as in lesson 13
STREAM_OPTIONS = dict()  # what the stream does not say, such as dict(channels=[...])
PERSON = "me"  # a code for the person, which names the folders of their recordings
SEED = 3  # which simulated brain to use without a stream, 0 to 9999
DECODER = "LAP/S"  # the cursor's decoder: "LAP/S", "CSP/S" or "CSP/L"

check_settings("14", globals())

# %% [markdown]
# ## Who takes part
#
# With a headset, you imagine the movements yourself. Without one, you play a simulated brain: it
# imagines the left or the right hand for as long as you **hold the left or the right arrow key**,
# or the button under the picture. The decoder sees only its EEG (electroencephalogram), and never
# your keys. So you feel the decoder's delay and its errors.
#
# Each experiment is saved in the folder `my_recordings`. When you have played one, run the cells
# below it again. Until then, they show a simulated person who followed every cue.

# %%
cap = [*electrodes.SMALL, "Fz", "Pz"]
if DECODER == "CSP/L":
    cap = [*electrodes.LARGE, "T7", "T8"]
brain = live.SimulatedBrain(seed=SEED, channels=cap)
source = live.LSLSource(STREAM, **STREAM_OPTIONS) if STREAM else brain
scratch = TemporaryDirectory()  # for the simulated person's recordings


def place(experiment):
    """Return where today's runs of an experiment are saved."""
    return Path("my_recordings", experiment, PERSON, str(date.today()))


def newest(experiment, whose):
    """Return the newest run of an experiment that has 16 trials or more, or None."""
    found = live.find_recordings(place(experiment).parent, whose)
    usable = found.query("trials >= 16 and state != 'another source'").file.tolist()
    print(f"Using {usable[0]}." if usable else "You have no run of 16 trials, so one is simulated.")
    return usable[0] if usable else None


def trials_of(recording):
    """Return the table that an experiment wrote beside its recording."""
    return pd.read_csv(recording.with_stem(f"{recording.stem}_trials"))


# %% [markdown]
# ## Left or right
#
# Liu et al. (2017) fitted their classifier, the balanced-threshold sequential probability ratio
# test (BTSPRT), on 50 trials. It then decided 50 new trials while the person was imagining. We do
# the same.
#
# The first panel records the training trials, in six minutes. At each cue, imagine squeezing a ball
# with that hand until the cross returns. **Without a headset, skip this panel.**

# %%
hands = dict(task=("left", "right"), n_trials=50, n_shams=0, rest=(2, 4), long_rest=0)
LivePanel(source, record_to=place("training"), cues=live.Cues(**hands))


# %%
def epochs_of(recording):
    """Cut out the trials, and subtract from each electrode the mean of its neighbours."""
    return large_laplacian(make_epochs([erdlab.read_recording(recording)], -1, 3.9))


quick = live.SimulatedBrain(seed=SEED, channels=cap, speed=np.inf)
examples = live.record(quick, Path(scratch.name, "training"), live.Cues(**hands, seed=0))
simulated_rule = BTSPRT(step=0.05, stop_time=3).fit(epochs_of(examples))
answers = live.decide(
    quick, simulated_rule, Path(scratch.name, "decide"), cues=live.Cues(**hands, seed=1)
)

training = newest("training", source)
rule = BTSPRT(step=0.05, stop_time=3).fit(epochs_of(training)) if training else simulated_rule
decider = source if training else brain

# %% [markdown]
# The second panel is the test. The blue line is the **evidence**, which moves to the left or the
# right while time runs down the picture. The classifier answers when the evidence touches an orange
# bound, or else at the **stopping time**. You may press Stop after 16 trials.

# %%
LivePanel(decider, rule, record_to=place("decide"), cues=live.Cues(**hands))

# %% [markdown]
# **Things to try**
#
# 1. Play eight trials, move the stopping time to about 1 s, and play eight more. What do you gain,
#    and what do you lose?
# 2. Start with the wrong hand, and switch after a second. Can you still win the trial?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>The answers come sooner, but more are wrong. After one second,
# the classifier's window still holds EEG from before you began.</details>
# <details><summary>Answer 2</summary>With a late stopping time you often can. The evidence is a
# sum, so the correct hand must first undo what the wrong one added.</details><br>

# %% [markdown]
# The recording keeps each whole trial, so we can now try every stopping time on the same EEG.

# %%
own_test = newest("decide", decider)
test = own_test or Path(scratch.name, answers.recording[0])
tested_rule = rule if own_test else simulated_rule
summary = summarize_decisions(trials_of(test).query("not late")).iloc[0]
claim(
    summary.low > 0.5,
    "The whole 95% interval of the accuracy lies above the 50% of guessing.",
    f"{summary.accuracy:.0%} of {summary.n:.0f} decisions are correct ({summary.low:.0%} to "
    f"{summary.high:.0%}), after {summary.time:.1f} s on average.",
)

# %% [markdown]
# ### A later stopping time gives slower but surer answers

# %% tags=["figure-stopping"]
explore.stopping_time(tested_rule, epochs_of(test))

# %% [markdown]
# Which stopping time is best? One answer is the one that passes the most information in a minute. A
# choice between two hands that is correct with probability $p$ carries
# $1 + p \log_2 p + (1 - p) \log_2 (1 - p)$ bits. That is 0.53 bits at 90%, and none at 50%.
#
# ### Exercise 1: bits a minute


# %%
def bits_a_minute(accuracy, seconds, pause):
    """Return the bits a minute, if each decision takes `seconds` and is followed by a `pause`.

    `accuracy` lies between 0 and 1.
    """
    ...


check(bits_a_minute)

# %% [markdown]
# ## Steer the cursor
#
# In the study of Meng et al. (2018), a target appears on the left or the right. Start imagining
# that hand at once. Three seconds later a cursor appears, and you have six seconds to bring it to
# the target. A trial is a **hit** if it gets there, a **miss** if it reaches the other side, and
# otherwise an **abort**.
#
# This decoder calibrates itself as you play, so at first you imagine without a cursor. The
# Laplacian decoder, LAP/S, needs one such trial. The two decoders that use common spatial patterns
# (CSP) need a whole run, and are retrained after every run. We play three runs of ten trials, which
# takes five minutes. The paper's sessions had ten runs of 25.

# %%
task = electrodes.CursorTask(n_runs=3, n_trials=10)
decoder = electrodes.default_decoders(nearest=True)[DECODER]
own_decoder = decoder
if len(source.info.ch_names) < len(electrodes.SMALL):
    own_decoder = electrodes.CSPDecoder(channels=source.info.ch_names)
    print("This headset has fewer than the paper's nine electrodes, so CSP reads all that it has.")
LivePanel(source, own_decoder, record_to=place("cursor"), task=task)

# %% [markdown]
# **Things to try**
#
# 1. The **gain** is how fast the cursor moves. Play one run with a low gain and one with a high
#    gain, and compare their scores under the picture.
# 2. Let go in the middle of a trial, or stop imagining. Does the cursor stand still?
# 3. Set `DECODER = "CSP/S"`, and run all cells again. Change hands in the middle of a trial. How
#    long does the cursor take to turn?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>A low gain averages the noise for longer, so it gives few
# misses but many aborts. A high gain gives quick trials, and more misses.</details>
# <details><summary>Answer 2</summary>No, it wanders. The decoder knows only left and right, so at
# rest it follows the noise.</details>
# <details><summary>Answer 3</summary>It takes over a second, because CSP measures the power in the
# last two seconds. LAP/S uses half a second, and so is quicker but more jittery.</details><br>

# %% [markdown]
# The paper's score is the **percent valid correct**, which is the share of hits among hits and
# misses. It leaves the aborts out, so we draw them beside it.

# %%
session = newest("cursor", source)
if session:
    steered = trials_of(session)
else:
    driver = live.SimulatedBrain(seed=SEED, channels=cap, speed=np.inf)
    steered = live.steer(driver, decoder, Path(scratch.name, "cursor"), task=task, seed=0)
scores = electrodes.cursor_scores(steered, by="run")
ends = steered.query("not late").outcome.value_counts()
hits, misses, aborts = (ends.get(outcome, 0) for outcome in ("hit", "miss", "abort"))
claim(
    hits - misses > 2 * np.sqrt(hits + misses),
    "Hits outnumber misses by more than two standard deviations of guessing.",
    f"There are {hits} hits, {misses} misses and {aborts} aborts.",
)

# %% [markdown]
# ### Read the percent valid correct beside the aborts

# %% tags=["figure-cursor"]
shares = {"valid correct": 100 * scores.pvc, "aborted": 100 * scores.abort_rate}
axes = dict(xlabel="Run", ylabel="Trials (%)", xticks=scores.run + 1, ylim=(-5, 105))
guessing = dict(level=50, level_label="valid correct by guessing")
plots.lines(scores.run + 1, shares, origin=steered.origin[0], **guessing, **axes)

# %% [markdown]
# Ten trials give each point an uncertainty of up to 30 percentage points, so do not read learning
# into three runs. Meng et al. measured learning over several days. The simulated brain does not
# learn at all.
#
# ### Exercise 2: what the aborts hide
#
# Two hits and eight aborts are 100% valid correct. But with more time, those eight trials might all
# have missed, which would give 20%.


# %%
def correct_range(hits, misses, aborts):
    """Return the lowest and the highest share of hits, had every abort become a hit or a miss."""
    ...


check(correct_range)

# %% [markdown]
# ## Move when you like
#
# In both experiments so far, a cue told you when to act, and lesson 12 showed that a detector may
# only be noticing that cue. The people of Rodpongpun et al. (2020) lifted a foot whenever they
# chose. Such a **self-paced** movement has no cue, so it needs no sham cue either.
#
# Look at the cross, and press the space bar briskly 40 times, at moments of your own choosing.
# Leave five to ten seconds between presses, and do not count them out. The screen stays still,
# unless you need a reminder to slow down.

# %%
LivePanel(source, record_to=place("presses"), n_movements=40)

# %% [markdown]
# We average the EEG at the top of the head around the presses, to look for the **movement-related
# cortical potential (MRCP)**. The simulated brain cannot foresee your finger, so it makes each
# movement two seconds after your press, and the recording marks it there.

# %%
presses = newest("presses", source)
if presses:
    raw = erdlab.read_recording(presses)
else:
    raw = simulate.self_paced(seed=SEED, n_movements=40, pause=(5, 10), channels=cap, sfreq=125)
electrode = "Cz" if "Cz" in raw.ch_names else "C3"
around = make_epochs([raw], -2.5, 1.5, channels=[electrode])
around.apply_baseline((-2.5, -2), verbose=False)
microvolts = 1e6 * around.get_data()[:, 0]
just_before = microvolts[:, (around.times > -0.3) & (around.times < 0)].mean(axis=1)
error = just_before.std(ddof=1) / np.sqrt(len(just_before))
claim(
    just_before.mean() < -2 * error,
    "Just before a movement, the EEG is negative by more than two standard errors.",
    f"It is {just_before.mean():.1f} µV, with a standard error of {error:.1f} µV.",
)

# %% [markdown]
# ### The EEG turns negative before a movement that nobody asked for

# %% tags=["figure-mrcp"]
labels = dict(xlabel="Time from the movement (s)", ylabel="Voltage (µV)")
marks = dict(mark=0, mark_label="movement", level=0)
plots.lines(around.times, {f"mean at {electrode}": microvolts}, origin=raw, **marks, **labels)

# %% [markdown]
# Your presses go straight into the studies of lessons 07 and 12. In a terminal, run:
#
# ```sh
# erdlab study mrcp my_recordings/presses
# erdlab study detection my_recordings/presses --early 1
# ```
#
# Before a cue, a trigger is false, since nobody can know what is coming. Before a press, it may be
# the very intention that we are looking for. So `--early 1` counts a trigger as a hit from one
# second before each press.
#
# ### Exercise 3: early is not false


# %%
def count_false(triggers, presses, early, window):
    """Count the triggers that lie in no span from `early` s before a press to `window` s after it.

    `triggers` and `presses` are arrays of seconds. A span includes both of its ends.
    """
    ...


check(count_false)

# %% [markdown]
# ## Limits
#
# - The simulated brain imagines perfectly, and is no evidence about people. Many people have no
#   control on their first day.
# - A target on one side draws the eyes, and a decoder may read that. Keep looking at the middle.
# - A key closes some time after the finger starts to move, so the last moments before a press
#   already hold movement.
# - These experiments have been run on imitations of headsets, and never with a physical one.

# %% [markdown]
# ## Recap
#
# - The stopping time and the gain both trade speed for accuracy.
# - A score that leaves trials out must be read beside the share that it leaves out.
# - A self-paced movement has no cue to confuse with the intention, and a trigger shortly before it
#   is early and not false.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** You lower the gain, and your percent valid correct rises from 80% to 100%. Has
# your control improved?
#
# <details><summary>Yes, since there are no more misses</summary><b>Wrong.</b> The doubtful trials
# may have become aborts, which this score leaves out.</details>
# <details><summary>This score alone cannot tell</summary><b>Right.</b> Look at the share of aborts
# too.</details><br>
#
# **Question 2.** Why does the first run with CSP show no cursor?
#
# <details><summary>CSP has no trials to learn from yet</summary><b>Right.</b> It is first fitted
# when that run ends.</details>
# <details><summary>The person has to practise first</summary><b>Wrong.</b> The Laplacian shows a
# cursor from the second trial on.</details><br>
#
# **Question 3.** A detector triggers half a second after most of your presses. What does that show?
#
# <details><summary>That it reads your intention</summary><b>Wrong.</b> By then you have moved, and
# have felt the key. Only a trigger before the movement can show an intention.</details>
# <details><summary>That it notices the movement or what follows it</summary><b>Right.</b> There was
# no cue, but it may be reading the touch or the muscles.</details>
# <details><summary>That it notices a cue</summary><b>Wrong.</b> The screen stayed
# still.</details><br>

# %% [markdown]
# ## References
#
# - [The four papers](../docs/papers.md) gives the three studies in full.
# - The guide to [the experiments](../docs/experiments.md) describes their files, and how exact
#   their times are.
#
# Previous: [13 · Live](13_live.ipynb) · [Glossary](glossary.md)
