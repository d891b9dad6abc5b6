# %% [markdown]
# # 00 · Start here
#
# **How soon, and how surely, can EEG tell that someone means to move?**
#
# A person recovering from a stroke tries to open their hand. Nothing moves, but the brain's electrical activity
# changes. If a computer notices at once, it can stimulate the muscles while the attempt is still going on. If it
# is late, or fires when the person is resting, the therapy teaches the brain nothing.
#
# - **You will** run such a detector, see speed trade against false alarms, and learn how the course works.
# - **You need** Python, NumPy and basic statistics, and nothing about EEG.
# - **Time:** 2 minutes to the slider, 15 in all.
#
# Choose **Run ▸ Run All Cells** now, and read on while it works.

# %%
import numpy as np

from erdlab import explore, plots
from erdlab.datasets import lesson_data, published_table
from erdlab.detection import MarkovSwitchingDetector, score_trials
from erdlab.exercises import check, hint, solution  # noqa: F401

runs = lesson_data("physionet", subject=15)

# %% [markdown]
# Those are three two-minute recordings, called **runs**, of one volunteer wearing a cap of electrodes: an
# electroencephalogram, or **EEG**. The first call downloads them. Without a connection you get a red notice and
# simulated data; the corner of every figure says which you are looking at. Each run is a `Raw` object of MNE, the usual
# Python library for EEG.
#
# Every eight seconds a signal on a screen, the **cue**, asked the volunteer to *imagine* clenching a fist for
# four seconds. One stretch of rest with the imagery that follows it is a **trial**.
#
# ## Try it first
#
# We let a detector learn from two runs, and watch it work on the third, which it has never seen.

# %%
detector = MarkovSwitchingDetector().fit(runs[:2])
explore.threshold(detector, runs[2])

# %% [markdown]
# The thin line is the detector's belief that the person is imagining (`left` and `right` name the fist). Wherever it is
# above the dashed **threshold** the detector is *on* (the thick bar), and the stimulator would fire. A perfect detector
# would be on in the shaded stretches and nowhere else.
#
# **Things to try**
#
# 1. Drag the threshold to the left. How soon after the cue is the detector on? What happens during rest?
# 2. Drag it to the right until rest is nearly clean. What did that cost?
# 3. The dot on the right sums up the whole run, and the pale band is the curve's 95% confidence interval. You want
#    the bottom left corner. Can any threshold take you there?
#
# None can. A threshold only slides you along the curve. Moving the *curve* takes a better method, and that is what
# this course is about.
#
# ## What the detector is up against
#
# Here is the same stretch as three of the electrodes saw it. Cover the shading: can you tell when imagery starts?

# %%
plots.traces(runs[2], ["C3", "Cz", "C4"], start=0, stop=25)

# %% [markdown]
# Hardly anyone can. The sign of intention is a rhythm of a few millionths of a volt (µV) that gets *weaker*, in the
# middle of larger activity. Telling a weak stretch from an unlucky one takes time. That is why speed and certainty
# pull against each other.
#
# ## Measure it yourself
#
# A detector's output is one True or False for each **sample**, that is, each measurement of the voltage. The number
# of samples a second is the **sampling rate**, `sfreq`. Two numbers summarise the output:
#
# - the **true positive rate** (TPR): the share of imagery during which it is on;
# - the **false positive rate** (FPR): the share of rest during which it is on.
#
# Here they are for one trial by hand, checked against the package.

# %%
raw, sfreq = runs[2], runs[2].info["sfreq"]
on = detector.predict(raw)
task = raw.annotations[3]  # annotations label stretches of time: rest, task, rest, task, ...
cue, end = round(task["onset"] * sfreq), round((task["onset"] + task["duration"]) * sfreq)
tpr, fpr = on[cue:end].mean(), on[cue - round(3 * sfreq) : cue].mean()

scores = score_trials([raw], {"MSM": [detector.probability(raw)]}, rest=3.0, reference="MSM", n_shifts=20)
assert np.allclose([tpr, fpr], scores.loc[1, ["tpr", "fpr"]].tolist())
print(f"Second trial: TPR {tpr:.2f}, FPR {fpr:.2f}")

# %% [markdown]
# A patient feels something else: each jolt, and each wait. The wait is called the **latency**.
#
# ### Exercise 1: count the jolts
#
# An **activation** is a moment at which the detector goes from off to on. Replace the dots and run the cell; it
# tells you whether you are right, and often why not. If you are stuck, run `hint(count_activations)` in a new cell,
# or `solution(count_activations)`. The rest of a lesson never depends on your answers.


# %%
def count_activations(on):
    """Return how often the boolean array `on` goes from False to True. Starting on does not count."""
    ...


check(count_activations)

# %% [markdown]
# ### Exercise 2: time the wait
#
# `on` now starts at the cue and ends with the imagery. How many seconds pass until it is first True? If it never
# is, the patient waited the whole time.


# %%
def time_until_on(on, sfreq):
    """Return the seconds before the first True, or the length of `on` in seconds if there is none."""
    ...


check(time_until_on)

# %% [markdown]
# ## Is this normal?
#
# The detector is the **Markov switching model** (MSM) of Lisi and colleagues. Here is our one run beside their
# average over 50 people. "Blind" is what luck would give: the score of the same output, shifted in time at random.

# %%
paper = published_table("lisi2018_table1").set_index("detector").loc["MSM"]
for name in ("tpr", "fpr"):
    ours, error = scores[name].mean(), scores[name].sem()
    blind = scores[f"blind_{name}"].mean()
    print(f"{name.upper()}: ours {ours:.2f} (standard error {error:.2f}), blind {blind:.2f}, paper {paper[name]:.2f}")
print(f"False activations a minute of rest: {scores.false_per_minute.mean():.0f}")
assert scores.tpr.mean() > scores.fpr.mean() and scores.false_per_minute.mean() > 5

# %% [markdown]
# It is on more often during imagery than at rest, so it knows something. It also fires falsely many times a
# minute. Nobody would wear that yet.
#
# ## The way through the course
#
# | Lessons | Question |
# |---|---|
# | [01](01_preprocessing.ipynb), [02](02_csp.ipynb) | Where in the EEG is the intention? |
# | [03](03_markov_switching.ipynb), [04](04_latency_study.ipynb) | How does it work, and is it quick? |
# | [05](05_btsprt.ipynb) | Left or right: when have we seen enough? |
# | [06](06_mrcp.ipynb), [07](07_mrcp_factors.ipynb) | Can we see a movement coming? |
# | [08](08_electrode_number.ipynb), [09](09_cursor_control.ipynb) | How many electrodes, and what do users learn? |
# | [10](10_beyond_the_papers.ipynb) | Can we do better than the papers? |
# | [11](11_your_own_data.ipynb) | Does it work on my recordings? |
# | [12](12_is_it_the_brain.ipynb) | Is it the brain, and is my method better? |
# | [13](13_live.ipynb) | Can I try it live? |
#
# The [glossary](glossary.md) has every term and symbol. Cells contain `assert` lines: each checks a claim that the
# text makes, so the text cannot drift away from the data. If you change the subject or a setting and one fails, you
# have found a case where the claim does not hold.
#
# ## Limits
#
# This was one run of one healthy person, chosen because their rest and imagery differ clearly, and mostly over the
# **motor cortex**, the strip of brain that commands movement. Most people are harder. In some, a detector reads the
# eyes or the sight of the cue instead, as lessons 02 and 12 show. erdlab is for teaching and research; it is not a
# medical device.
#
# ## Recap
#
# - A detector turns EEG into a probability, and a threshold turns that into on or off.
# - Lowering the threshold buys speed with false alarms. Always report both.
# - Judge a detector on data that it has not learned from.
#
# ## References
#
# - Lisi, Rivela, Takai and Morimoto (2018). Markov switching model for quick detection of event related
#   desynchronization in EEG. *Frontiers in Neuroscience* 12:24.
# - Data: Schalk et al. (2004) and Goldberger et al. (2000), PhysioNet, doi:10.13026/C28G6P.
#
# [Glossary](glossary.md) · Next: [01 · Preprocessing](01_preprocessing.ipynb)
