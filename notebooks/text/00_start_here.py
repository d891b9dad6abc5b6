# %% [markdown]
# # 00 · Start here
#
# **How soon, and how surely, can EEG tell that someone means to move?**
#
# A person recovering from a stroke tries to open their hand. Nothing moves, but the electrical
# activity of their brain changes. If a computer notices this at once, it can stimulate the muscles
# while the person is still trying, so that the brain can learn to connect the attempt with the
# movement. For that, the computer must be quick, and it must not fire while the person is resting.

# %% [markdown]
# A system that turns brain activity into a command is a **brain-computer interface (BCI)**. Many
# BCIs show flashing or flickering pictures, and read the brain's response to the one that the
# person attends to; they are known as P300 and SSVEP systems. This course is about imagined
# movement, which is harder to detect, but needs no picture and uses the very brain areas that a
# patient must train.

# %% [markdown]
# - **You will** run such a detector, see that a quicker answer costs more false alarms, and learn
#   how the course works.
# - **You need** Python, NumPy and basic statistics. You need to know nothing about EEG.
# - **Time:** 2 minutes to the first slider, and 40 minutes in all.

# %% [markdown]
# Click the first code cell below, and press **Shift+Enter** until a figure appears. If Jupyter is
# new to you, "Working in a notebook" at the end explains the rest. On Binder, read that section
# before your first exercise, so that you do not lose your work.

# %%
import numpy as np
import pandas as pd

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim, pick_trial
from erdlab.datasets import lesson_data, published_table
from erdlab.detection import SlidingWindowDetector
from erdlab.evaluation import score_trials
from erdlab.exercises import check, hint, solution

begin()

# %%
# Settings: after you change one, run this cell and the cells below it again.
SUBJECT = 15  # which volunteer of the public PhysioNet data set, 1 to 109
TRIAL = 1  # which trial we score by hand, 0 to 14

check_settings("00", globals())

# %%
runs = lesson_data("physionet", subject=SUBJECT)  # the first call downloads the recordings

# %% [markdown]
# ## Try it first
#
# You have loaded an electroencephalogram, or **EEG**: voltages measured by a cap of electrodes on a
# volunteer's head. There are three recordings of two minutes each, called **runs**.
#
# Every eight seconds a signal on a screen, the **cue**, asked the volunteer to *imagine* clenching
# the left or the right fist for four seconds. We call this **imagery**. One period of rest, with
# the imagery that follows it, is a **trial**.

# %% [markdown]
# ![A trial: four seconds of rest, a cue, and four of imagery. The motor rhythm weakens soon after the cue. A detector gives one false alarm during rest, and switches on after a wait.](diagrams/trial.svg)

# %% [markdown]
# Over the parts of the brain that control movement, the EEG has a rhythm that gets weaker during
# imagery. Our first **detector** measures how strong this rhythm was during the last second, and
# turns that into a probability that the person is imagining. It learns from the first two runs, and
# we watch it work on the third.

# %% tags=["figure-threshold"]
detector = SlidingWindowDetector(window=1.0).fit(runs[:2])
explore.threshold(detector, runs[2], "LR 1.0 s")  # the name is explained at the end of the lesson

# %% [markdown]
# **The left panel** shows the first 25 seconds. Wherever the probability is above the
# **threshold**, the detector is *on*. A perfect detector would be on during imagery and nowhere
# else.
#
# **The right panel** sums up the whole run, with a dot for each threshold. It plots the average
# wait until the detector is on against the **false alarms**: the share of rest during which it is
# on by mistake. The pale band is a 95% confidence interval.
#
# We call a figure with controls an **explorer**. On GitHub, it is a still picture.

# %% [markdown]
# **Things to try**
#
# 1. Drag the slider to the left, which lowers the threshold. How soon after the cue is the detector
#    on? What happens during rest?
# 2. Drag it to the right until there are almost no false alarms. What has become worse?
# 3. Try another person. Set `SUBJECT = 2` in the settings cell above. Then click this text, and
#    choose **Run ▸ Run All Above Selected Cell** from the menu. Where does the curve go?
#    Afterwards, go back to subject 15.

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>The wait shrinks to a few tenths of a second, but only because
# the detector is on during most of rest as well.</details>
# <details><summary>Answer 2</summary>The wait. With almost no false alarms, it is over two
# seconds.</details>
# <details><summary>Answer 3</summary>Its left end rises: to avoid false alarms, you must wait
# almost the whole four seconds. For this person, the detector is on about as much during rest as
# during imagery.</details><br>

# %% [markdown]
# Changing the threshold only moves you along the curve. To move the *curve* toward the corner
# marked "ideal" you need a better method, and that is what this course is about.

# %% [markdown]
# ## Why detection is hard
#
# Here are the same 25 seconds from three electrodes on top of the head, in microvolts (µV). Without
# the shading, could you tell when imagery starts?

# %% tags=["figure-traces"]
plots.traces(runs[2], ["C3", "Cz", "C4"], start=0, stop=25)

# %% [markdown]
# Hardly anyone can. The rhythm weakens by only some microvolts, in the middle of larger activity,
# and it also weakens now and then by chance. To tell imagery from such a chance dip, a detector
# must watch for a while. That is why it cannot be both very quick and very sure.

# %% [markdown]
# ## Measure it yourself
#
# Each measurement of the voltages is a **sample**, and the number of samples a second is the
# **sampling rate**, `sfreq`. Here it is 160. For every sample, the detector says True (on) or False
# (off). Two numbers summarise this output:
#
# - The **true positive rate** (TPR) is the share of imagery during which the detector is on. If it
#   is on for 3 of the 4 seconds, the TPR is 0.75.
# - The **false positive rate** (FPR) is the share of rest during which it is on. We score only the
#   last three seconds of rest, because the first second is still affected by the trial before.
#
# We calculate both for one trial. To see another, set `TRIAL = 7`. Our package, erdlab, checks the
# result.

# %%
raw = runs[2]  # a Raw object of MNE, the usual Python library for EEG
sfreq = raw.info["sfreq"]
task = pick_trial(raw, TRIAL)  # when the trial's imagery begins and ends, in seconds

# The same times, counted in samples
cue = round(task.cue * sfreq)
end = round(task.end * sfreq)
rest_start = cue - round(3 * sfreq)

# %%
on = detector.predict(raw)  # True or False for each sample, with a threshold of 0.5
tpr = on[cue:end].mean()
fpr = on[rest_start:cue].mean()
print(f"Trial {TRIAL} has a TPR of {tpr:.2f} and an FPR of {fpr:.2f}.")

# %%
# A table with a row for each trial. The 20 shifts give the chance level, explained further down.
scores = score_trials([raw], {"ours": [on]}, rest=3.0, reference="ours", n_shifts=20)
this_trial = scores.loc[TRIAL]
claim(
    np.allclose([tpr, fpr], [this_trial.tpr, this_trial.fpr]),
    "The package calculates the same TPR and FPR as we did by hand.",
    f"The package gives a TPR of {this_trial.tpr:.2f} and an FPR of {this_trial.fpr:.2f}.",
)

# %% [markdown]
# The message with the green bar is a **claim**: a statement of the lesson, tested on your data. If
# a change of setting makes it untrue, the bar turns orange. That is a result and not an error. The
# text around the claims always describes real EEG with the original settings.

# %% [markdown]
# ### Exercise 1: count the activations
#
# An **activation** is a moment at which the detector goes from off to on. The output "off, on, on,
# off, on" has two activations.
#
# Replace the three dots with your code, and run the cell. Its last line checks your answer. If you
# are stuck, run `hint(count_activations)` in a new cell, and then `solution(count_activations)`.
# The lesson also works without your answer.


# %%
def count_activations(on):
    """Return how often the boolean array `on` goes from False to True.

    A True in the very first sample does not count.
    """
    ...


check(count_activations)

# %% [markdown]
# ### Exercise 2: time the wait
#
# The wait from the cue until the detector is on is called the **latency**. Here, `on` starts at the
# cue and ends when the imagery ends. At 10 samples a second, "off, off, off, on" is a wait of
# 0.3 s.


# %%
def time_until_on(on, sfreq):
    """Return the seconds before the first True. If there is none, return the duration of `on`."""
    ...


check(time_until_on)

# %% [markdown]
# ## Is this a typical result?
#
# Lisi and colleagues (2018) studied how quickly imagery can be detected. They call this kind of
# detector LR 1.0 s, because it applies logistic regression (LR) to the last 1.0 s of EEG.
#
# The table puts our run, averaged over its 15 trials, beside their average over 50 people. It also
# gives the **chance level**, which this course calls the **blind** score. To get it, we shift the
# detector's output in time by a random amount, so that it no longer lines up with the cues, and
# score it again. A useful detector has a higher TPR and a lower FPR than its blind scores.

# %%
ours = scores.mean(numeric_only=True)
paper = published_table("lisi2018_table1").set_index("detector").loc["LR 1.0 s"]
columns = {
    "Our run": [ours.tpr, ours.fpr],
    "Standard error of our run": [scores.tpr.sem(), scores.fpr.sem()],
    "Blind (chance level)": [ours.blind_tpr, ours.blind_fpr],
    "Lisi et al.": [paper.tpr, paper.fpr],
}
pd.DataFrame(columns, index=["True positive rate", "False positive rate"]).round(2)

# %%
claim(
    ours.tpr > ours.fpr,
    "The detector is on during a larger share of imagery than of rest.",
    f"It is on during {ours.tpr:.0%} of imagery and {ours.fpr:.0%} of rest.",
)
claim(
    ours.false_per_minute > 3,
    "The detector switches on by mistake more than three times in a minute of rest.",
    f"It has {ours.false_per_minute:.0f} false activations in a minute of rest.",
)

# %% [markdown]
# Our rates are close to the paper's, and better than the blind ones. But the detector would
# stimulate a resting patient every few seconds, which is far too often for a therapy.
#
# ## The way through the course

# %% [markdown]
# ![The steps of a detector: EEG passes through a band-pass filter, a spatial filter and a model, which gives a probability. A threshold turns that into on or off.](diagrams/pipeline.svg)

# %% [markdown]
# | Lessons | Question |
# |---|---|
# | [01](01_preprocessing.ipynb), [02](02_csp.ipynb) | What does imagery change in the EEG, and where on the head? |
# | [03](03_markov_switching.ipynb), [04](04_latency_study.ipynb) | How does a quick detector work, and how quick is it? |
# | [05](05_btsprt.ipynb) | When have we seen enough EEG to tell the left hand from the right? |
# | [06](06_mrcp.ipynb), [07](07_mrcp_factors.ipynb) | Can we detect a movement before it begins? |
# | [08](08_electrode_number.ipynb), [09](09_cursor_control.ipynb) | How many electrodes are needed, and what do users learn? |
# | [10](10_beyond_the_papers.ipynb) | Can we do better than the published methods? |
# | [11](11_your_own_data.ipynb) | Does it work on my own recordings? |
# | [12](12_is_it_the_brain.ipynb) | Does my detector read the brain, and is it better than another? |
# | [13](13_live.ipynb) | Can I try it live? |
# | [14](14_repeat_the_experiments.ipynb) | Can I repeat the papers' experiments on myself? |
#
# Besides their exercises, lessons 01 to 10 each have a **challenge**, in which you write the core
# of a method and see it work on EEG. The [glossary](glossary.md) explains the terms and symbols.

# %% [markdown]
# ## Limits
#
# - This was one run of one healthy person. We chose them because their rest and imagery differ
#   clearly, and mostly over the **motor cortex**, the strip of brain that commands movement. Most
#   people's imagery is harder to detect.
# - A detector may respond to blinks or to the sight of the cue, and not to imagery. Lessons 02 and
#   12 show how to look for that, and why these recordings cannot rule it out.
# - erdlab is for teaching and research. It is not a medical device.

# %% [markdown]
# ## Recap
#
# - A detector turns EEG into a probability, and a threshold turns the probability into on or off.
# - A lower threshold gives a shorter wait and more false alarms, so always report both.
# - Judge a detector on data that it has not learned from.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** You lower a detector's threshold. What happens?
#
# <details><summary>It answers sooner, and is on during more of rest</summary><b>Right.</b> The
# shorter wait costs extra false alarms. That is the trade-off.</details>
# <details><summary>It answers sooner, and rest is unchanged</summary><b>Wrong.</b> The same
# threshold applies during rest.</details>
# <details><summary>It becomes a better detector</summary><b>Wrong.</b> You only move along the same
# curve.</details><br>
#
# **Question 2.** A detector has a true positive rate (TPR) of 1. What do you know about its
# quality?
#
# <details><summary>Nothing, until I know its false positive rate</summary><b>Right.</b> A useless
# detector that is always on has a TPR of 1 too.</details>
# <details><summary>It is perfect</summary><b>Wrong.</b> It may be on during all of rest as
# well.</details>
# <details><summary>It has no false alarms</summary><b>Wrong.</b> The TPR is measured during imagery
# only.</details><br>
#
# **Question 3.** Why do we test the detector on the third run?
#
# <details><summary>That run is the longest</summary><b>Wrong.</b> All three runs last two
# minutes.</details>
# <details><summary>The detector has not learned from that run</summary><b>Right.</b> On the runs
# that it learned from, a detector looks better than it will be in use.</details>
# <details><summary>The person has had the most practice by then</summary><b>Wrong.</b> Any run
# would do, as long as the detector has not learned from it.</details><br>

# %% [markdown]
# ## Working in a notebook
#
# - **To add a cell,** click **+** in the toolbar. **To save,** press Ctrl+S, or Cmd+S on a Mac.
# - **After you change a setting,** click the text that you are reading, and choose **Run ▸ Run All
#   Above Selected Cell**. If the figures vanish, scroll up to the red message of the cell that
#   failed.
# - **When you come back later,** do the same. The **kernel**, the Python process that runs your
#   cells, has then forgotten its variables. The pictures stay, but until you run the cells they
#   have no sliders.
# - **Without an internet connection,** a lesson shows a red notice and uses simulated EEG. The
#   corner of each figure says which data it shows.
# - **On Binder,** twenty idle minutes delete your files. So after each exercise, click **Save to
#   browser storage**, the cloud in the toolbar. In a new session, click **Restore from browser
#   storage** beside it.

# %% [markdown]
# ## References
#
# - Lisi et al. (2018), [doi:10.3389/fnins.2018.00024](https://doi.org/10.3389/fnins.2018.00024)
# - The recordings are from Schalk et al. (2004) and Goldberger et al. (2000), on PhysioNet.
#   [doi:10.13026/C28G6P](https://doi.org/10.13026/C28G6P)
#
# [Glossary](glossary.md) · Next: [01 · Preprocessing](01_preprocessing.ipynb)
