# %% [markdown]
# # 10 · Beyond the papers
#
# **We have seen where each method breaks. Can we mend them?**
#
# - **You will** improve three methods with one idea each, test by ablation which parts matter, and
#   race ERD against the MRCP.
# - **You need** lessons [04](04_latency_study.ipynb), [05](05_btsprt.ipynb) and
#   [06](06_mrcp.ipynb). The three parts stand alone.
# - **Time:** 45 minutes for part 1, and 30 for each of the others.

# %%
from copy import copy

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from erdlab import explore, plots
from erdlab.course import begin, claim
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.detection import MarkovSwitchingDetector, OnsetDetector
from erdlab.detection.ours.power_changes import PowerChanges
from erdlab.evaluation import (
    at_false_rates,
    held_out_probabilities,
    onset_curves,
    run_controls,
    score_onsets,
    shift_outputs,
)
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.mrcp import (
    MRCPDetector,
    cut_segments,
    default_classifiers,
    event_curve,
    fit_spatial_filter,
    score_events,
    z_normalise,
)
from erdlab.preprocessing import bandpass
from erdlab.recordings import is_simulated
from erdlab.sequential import BTSPRT, CalibratedStopping, compare_classifiers, summarize_decisions
from erdlab.stats import mean_interval

begin()

# %%
# Settings: change one, and then run all cells again.
DRIFTING_SUBJECT = 1  # PhysioNet volunteers, 1 to 109
SUBJECT = 15
MEMORY = 5  # of the baseline, in seconds
SPLIT = 275  # where training ends in part 3, in seconds

# %% [markdown]
# ## Part 1: measure against now, not against calibration
#
# The MSM compares the power with two fixed variances. Here is what it sees on a held-out run: the
# power in each rest and in each imagery period.

# %%
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
*training, drifting = [run.pick(nine) for run in lesson_data("physionet", subject=DRIFTING_SUBJECT)]
msm = MarkovSwitchingDetector().fit(training)
signal = msm.project(drifting)
cues = drifting.annotations.onset[1:30:2]


def decibels(start):
    """Return the power of the 2 s from `start`, relative to the calibrated rest."""
    first = round(start * msm.rate_)
    return 10 * np.log10(np.mean(signal[first : first + round(2 * msm.rate_)] ** 2) / msm.var_rest_)


at_rest = np.array([decibels(cue - 2) for cue in cues])
in_task = np.array([decibels(cue + 1) for cue in cues])
n_quiet = np.sum(at_rest < np.median(in_task))
claim(n_quiet > 0, f"Some rests are quieter than typical imagery: {n_quiet} of {len(cues)}.")
plots.lines(
    np.arange(1, 16),
    {"rest": at_rest, "imagery": in_task},
    origin=drifting,
    level=0,
    xlabel="Trial",
    ylabel="Power (dB from calibrated rest)",
)


# %% [markdown]
# No fixed level separates the two lines, since they wander from trial to trial. So let the level
# follow the signal: subtract a **baseline** $m$ that creeps toward each new score $s$, a number
# that rises when the power drops. The rate lies between 0 and 1.
#
# $$\text{evidence}_t \propto s_t - m_t, \qquad m_{t+1} = m_t + \text{rate} \times (s_t - m_t)$$
#
# ### Exercise 1: a moving baseline


# %%
def minus_baseline(scores, rate):
    """Return each score minus the baseline so far. The baseline starts at 0."""
    ...


check(minus_baseline)


# %% [markdown]
# That is the whole idea. `OnsetDetector` applies it to the log power of every electrode over the
# middle of the head, in three bands. An LDA then weighs those changes, having learned from the
# first seconds of each task.
#
# ### Challenge: write the onset detector's feature
#
# `power` has one value for each tenth of a second. Start `smooth` at `power[0]`, and `baseline` at
# its logarithm. Then, for each value:
#
# 1. Move `smooth` toward the value, by the share `quick` of the way.
# 2. The change is `log(smooth) - baseline`, clipped to ±2 so that a blink cannot run away with it.
# 3. Add `slow` times the change to `baseline`.


# %%
def my_power_change(power, quick, slow):
    """Return an array with the change at each value of `power`."""
    ...


check(my_power_change)

# %%
runs = lesson_data("physionet", subject=SUBJECT)
c3 = runs[2].get_data("C3", stop=60 * 160)  # one minute, at 160 Hz
mu = bandpass(c3[0], (8, 13), 160, order=2)
tenths = (mu**2).reshape(-1, 16).mean(axis=1)

short_memory = 5  # seconds; a long one would not settle within this minute
by_hand = yours_or_ours(my_power_change)(tenths, 0.487, 0.1 / short_memory)
changes, _ = PowerChanges(1, 160, short_memory).push(c3, np.ones(c3.shape[1], dtype=bool))
clock = np.arange(1, 601) / 10
settled = clock > 30  # the package starts up more carefully
alike = np.corrcoef(by_hand[settled], changes[settled, 0])[0, 1]
claim(alike > 0.99, f"Once settled, it is the package's feature: they correlate at {alike:.3f}.")

cue = runs[2].annotations.onset[11]  # the sixth trial
plots.lines(
    clock,
    {"the challenge": by_hand, "the package": changes[:, 0]},
    origin=runs,
    level=0,
    shade=(cue, cue + 4.1),
    xlim=(cue - 3.5, cue + 7),
    xlabel="Time (s); imagery is shaded",
    ylabel="Change in log mu power at C3",
)

# %% [markdown]
# Zero now means "as it was lately", and a dip below it a drop in power. One electrode and one band
# are noisy, which is why the detector weighs many.
#
#
# The idea pays twice. Raw power differs tenfold between heads, but "half of what it was a moment
# ago" means the same in everyone. So weights learned from *other people* work too. `fit` mixes them
# with the person's own, and `pretrained` uses them alone. (`AdaptiveSwitchingDetector` adds the
# same baseline to the forward filter of lesson 03.)
#
# Is it better? We ask what a wearer would: **what share of the cues does it answer within 2 s, at
# three false triggers a minute?** A **trigger** is an activation at least 2 s after the last one.
# `run_controls` sets each detector's level on the training runs, and scores the held-out one. Here
# is our able person, beside the blind rate of lesson 04.

# %%
detectors = {"MSM": MarkovSwitchingDetector(), "Onset": OnsetDetector(baseline_seconds=MEMORY)}
ready = OnsetDetector.pretrained(runs[0].info)  # knows nothing of this person
calibrated = run_controls(runs, detectors, regions=[])
uncalibrated = score_onsets(runs, {"Onset, pretrained": [ready.predict(run) for run in runs]})
scores = pd.concat([calibrated, uncalibrated]).set_index("detector")
onset = scores.loc["Onset"]
claim(
    onset.hit_low > onset.blind_hit_rate,
    f"Ours answers {onset.hit_rate:.0%}, clearly more than the blind {onset.blind_hit_rate:.0%}.",
)
scores[["hit_rate", "hit_low", "hit_high", "blind_hit_rate", "false_per_minute", "latency"]]

# %% [markdown]
# A level set on two runs does not give exactly three a minute on the third. A detector that came
# out noisier is flattered by its hit rate. For a fair comparison, here is the plane
# of hits against false triggers, with a slider for the rate that you allow each detector. It uses
# one threshold for all three runs, where the table set one for each, so the numbers differ.
# "Chance" is the MSM's output, shifted at random.

# %%
outputs = held_out_probabilities(runs, detectors) | {
    "Onset, pretrained": [ready.probability(run) for run in runs]
}
outputs["chance"] = shift_outputs(outputs)["MSM"]
curves = at_false_rates(onset_curves(runs, outputs), np.arange(0.5, 10.5, 0.5))
shown = ["allowed", "false_per_minute", "hit_rate", "hit_low", "hit_high"]
by_name = {name: curve[shown] for name, curve in curves.groupby("detector", sort=False)}
explore.race(by_name, [("false_per_minute", "hit_rate")], origin=runs)

# %% [markdown]
# **Things to try**
#
# 1. Bring all to six false triggers a minute. Which answers most cues? What did two runs of
#    calibration buy?
# 2. Bring them to one. Which is still usable?
# 3. Allow the onset detector ten. Why do *more* triggers stop answering more cues? Think of the 2 s
#    between triggers.
#
# <details><summary>Answer 1</summary>Onset answers nearly 80%, the pretrained one 60%, and the MSM
# under 30%. Calibration bought about 18 points.</details>
# <details><summary>Answer 2</summary>The onset detector, fitted to this person, still answers three
# cues in four. The MSM is down to about what chance gets.</details>
# <details><summary>Answer 3</summary>A false trigger just before a cue blocks the next 2 s, in
# which the true one would have come. And a detector that is already on cannot switch
# on.</details><br>
#
# This person is unusually able. What can a newcomer expect? The fairest answer comes from people
# who had no part in the detector's design or in its pooled weights. Four of those who wore the
# OpenBCI headset are such people. They also saw **sham** cues, at which they were to go on resting.

# %%
stored = stored_results("cohort_onset_detector")
is_new = stored.subject.isin(["OpenBCI-08", "OpenBCI-09", "OpenBCI-10", "OpenBCI-12"])
newcomers = stored[is_new & stored.detector.str.startswith("Onset")]
rates = newcomers.groupby("detector")[["hit_rate", "blind_hit_rate", "sham_rate"]].mean()
fitted = rates.loc["Onset"]
claim(
    fitted.sham_rate < fitted.hit_rate < 0.5,
    f"In new people it answers {fitted.hit_rate:.0%} of the cues to imagine, "
    f"and {fitted.sham_rate:.0%} of the sham cues.",
)
rates

# %% [markdown]
# That is a third of the cues with calibration, and little more than luck without it. Keep it in
# mind in the next figures, which have everyone, and so flatter our detector. "pyRiemann" is a
# standard pipeline from the library of that name.

# %%
origin = "Real EEG, stored: 15 PhysioNet and 10 OpenBCI people; 95% intervals over people"
points = pd.concat(
    [stored_results("cohort_onset_curves"), stored_results("cohort_onset_detector_curves")]
)
points = points.query("detector in ['MSM', 'Adaptive', 'pyRiemann', 'Onset']")
at_three = points.query("allowed == 3").pivot_table("hit_rate", "detector", "origin")
for source, rates in at_three.items():
    claim(
        rates.idxmax() == "Onset",
        f"On {source}, ours leads at three a minute: {rates['Onset']:.0%}.",
    )
plots.onset_curves(points, origin=origin)

# %% [markdown]
# Kept this quiet, the paper's detector lies in the hatched band, which spans the detectors' blind
# rates. Ours is well above it, and at three a minute still misses over half of the cues. Which parts
# matter? Remove them one at a time, which is called an **ablation**.

# %%
ablation = stored_results("cohort_onset_detector").query("detector != 'Onset, pretrained'")
hits = ablation.groupby("detector").hit_rate.mean()
order = ["Onset", "– other people", "– other people, – moving baseline", "C3, Cz and C4"]
listed = ", ".join(f"{rate:.0%}" for rate in hits[order])
claim(hits[order].is_monotonic_decreasing, f"Each loss costs hits: {listed}.")
panel = mean_interval(ablation, dv="hit_rate", by="detector", subject="subject")
plots.intervals({"hit_rate": panel}, by="detector", origin=origin)

# %% [markdown]
# The moving baseline helps, and so do more electrodes: the last two rows use only the paper's nine,
# or three. With all of a person's own trials at hand, other people add little. Their worth is at
# the start: the detector works before any calibration, and improves from the fifth trial.

# %%
learning = stored_results("cohort_calibration_trials")
panel = mean_interval(learning, dv="hit_rate", by="trials", subject="subject")
start, end = panel["mean"].iloc[[0, -1]]
claim(
    panel["mean"].is_monotonic_increasing, f"More trials never hurt: from {start:.0%} to {end:.0%}."
)
plots.intervals(
    {"hit_rate": panel.assign(trials=panel.trials + " trials")}, by="trials", origin=origin
)

# %% [markdown]
# Every idea has a price. Feed the baseline a step that stays, as twenty seconds of imagery would
# be:

# %%
seconds = np.arange(-5, 20, 0.01)
step = (seconds > 0) * 1.0
rate = 0.01 / MEMORY
evidence = step - lfilter([0, rate], [1, rate - 1], step)
claim(evidence[-1] < 0.05, f"After 20 s almost nothing of the step is left: {evidence[-1]:.0%}.")
plots.lines(
    seconds,
    {"score": step, "evidence": evidence},
    origin="A made-up step",
    xlabel="Time (s)",
    ylabel="a.u.",
)

# %% [markdown]
# Held imagery becomes the new normal, and so does a long rest. This detector reports *beginnings*.
# For sustained control, use `AdaptiveSwitchingDetector(baseline_seconds=None)`. (To see a longer
# memory at work, set `MEMORY = 20`.)
#
# ## Part 2: count only what is new
#
# In lesson 05, overlapping segments made the evidence absurdly confident. BTSPRT, here in our
# modified form, lives with that.
# Let us see it directly: when the summed evidence, `J` in the code, claims odds of $e^{|J|}$ to 1,
# how often is it really wrong?

# %%
train, test = lesson_data("graz")
models = {"BTSPRT": BTSPRT().fit(train), "Calibrated": CalibratedStopping().fit(train)}
is_left, honesty = (test.metadata.label == "left").to_numpy(), {}
for name, model in models.items():
    J = model.evidence(test)[:, np.searchsorted(model.times_, 3.0)]
    honesty[name] = {
        "error it claims at 3 s": expit(-np.abs(J)).mean(),
        "error it makes": np.mean((J > 0) != is_left),
    }
errors = pd.DataFrame(honesty)
gap = errors.diff().abs().iloc[1]
claim(gap["BTSPRT"] > 0.07, f"BTSPRT misjudges its error rate, by {gap['BTSPRT']:.2f}.")
claim(gap["Calibrated"] < 0.07, f"The mended rule knows its own, to {gap['Calibrated']:.2f}.")
errors.round(3)


# %% [markdown]
# `Calibrated` is our mended rule. The word here means that the error it claims is the error it
# makes. Its cure: predict each segment from the ones before, and take evidence only from the part
# that could not be predicted, the **innovation**. If neighbours have correlation $r$, the simplest
# version is
#
# $$\text{news}_t = z_t - r\, z_{t-1}$$
#
# ### Exercise 2: the news


# %%
def news(x, r):
    """Return the innovations of the 1-D array `x`, from its second value on."""
    ...


check(news)

# %%
z = models["Calibrated"].features(train)[..., 0]
z = z - z.mean(axis=0)
r = np.corrcoef(z[:, 1:].ravel(), z[:, :-1].ravel())[0, 1]
fresh = z[:, 1:] - r * z[:, :-1]
left_over = np.corrcoef(fresh[:, 1:].ravel(), fresh[:, :-1].ravel())[0, 1]
claim(
    abs(left_over) < r / 2, f"Neighbours correlate far less: {r:.2f} before, {left_over:.2f} after."
)

# %% [markdown]
# Once evidence is honest **log odds**, the logarithm of how much likelier one hand is than the
# other, the bounds need no guessing. Say what a second of waiting costs, in errors. Working back
# from the trial's end, one can compute at each step whether another look is worth its price. The
# bounds close in as the useful part of the trial runs out.

# %%
rule = models["Calibrated"]
early, late = rule.upper_[4], rule.upper_[-3]
claim(late < early, f"The bounds close in, from {early:.1f} to {late:.1f}.")
plots.evidence_paths(
    rule.times_,
    rule.evidence(test)[:30],
    test.metadata.label[:30],
    (rule.upper_, rule.lower_),
    origin=test,
)

# %% [markdown]
# Most trials meet a bound within two or three seconds. The rule also uses wavelets that lean toward
# the present, instead of being centred half a second back. The ablation, and two requests for an
# error rate:

# %%
rules = {
    "BTSPRT": BTSPRT(),
    "Calibrated": CalibratedStopping(),
    "– innovations": CalibratedStopping(whiten=False),
    "– quick wavelets": CalibratedStopping(delay=None),
    "25% errors, please": CalibratedStopping(error_rate=0.25),
    "20% errors, please": CalibratedStopping(error_rate=0.2),
}
table = summarize_decisions(compare_classifiers(train, test, rules)).set_index("classifier")
saved = table.time["BTSPRT"] - table.time["Calibrated"]
claim(saved > 1, f"The calibrated rule decides over a second sooner: by {saved:.1f} s.")
paper = published_table("liu2017_table3").query("subject == 'S2003' and classifier == 'BTSPRT'")
print(f"Liu et al.: {paper.accuracy.item():.1%} at {paper.time.item()} s")
table[["accuracy", "low", "high", "chance", "time", "time_se"]]

# %% [markdown]
# The calibrated rule is as accurate as BTSPRT, and far quicker. Without the innovations it is rash;
# the quick wavelets add little. Accepting 20% or 25% errors halves its time again. Here are the
# whole curves.

# %%
explore.race(
    {name: model.speed_accuracy(test) for name, model in models.items()},
    [("time", "accuracy")],
    origin=test,
)


# %% [markdown]
# **Things to try**
#
# 1. Bring both to 80% accuracy. How much time does the calibrated rule save?
# 2. Make time nearly free: drag the time cost to its lowest. Why does the accuracy stop rising? Can
#    any stopping rule fix that?
#
# <details><summary>Answer 1</summary>About half a second: 1.1 s against 1.6 s.</details>
# <details><summary>Answer 2</summary>The evidence runs out: the person's ERD fades, and some trials
# never had one. No stopping rule can add information. That takes better features.</details><br>
#
# ## Part 3: nobody says where to cut
#
# Lesson 07 reached an F1 near 0.9 on segments cut with the help of the EMG. A live detector must
# judge *every* moment, and nearly all moments are not onsets. Let us slide that lesson's LDA over
# the second half of the recording. We score **events**: a trigger (an activation) within 0.5 s of
# an onset is a detection, and any other is false. After a trigger the detector rests for a
# **refractory period** of 2 s.
#
# ### Exercise 3: the refractory period


# %%
def keep_apart(times, gap):
    """Return the sorted `times` without those under `gap` seconds after the last one kept."""
    ...


check(keep_apart)

# %%
raw = lesson_data("dorsiflexion")
sfreq = raw.info["sfreq"]
first_half, second_half = raw.copy().crop(0, SPLIT), raw.copy().crop(SPLIT)

segments = cut_segments(first_half)
laplacian = fit_spatial_filter("laplacian", segments).loc["Cz"].to_numpy()
shapes = z_normalise(laplacian @ segments.get_data())
lda = default_classifiers()["LDA"].fit(shapes, segments.metadata.label == "move")

# %% [markdown]
# That is the classifier of lesson 07. To slide it, we cut a segment that ends at *every* sample:
# the last 2 s, at 32 points a second.

# %%
slow_wave = bandpass(laplacian @ second_half.get_data("eeg"), (0.01, 1), sfreq, order=2)
samples_back = np.round(np.arange(63, -1, -1) / 32 * sfreq).astype(int)  # oldest first
now = np.arange(len(slow_wave))
places = np.maximum(now[:, None] - samples_back, 0)  # (samples, 64); none before the start
blocks = np.array_split(places, 50)  # one at a time, to spare the memory
sliding = np.concatenate([lda.predict_proba(z_normalise(slow_wave[each]))[:, 1] for each in blocks])

onset_time = second_half.annotations.onset[1] - second_half.first_time
plots.lines(
    second_half.times - onset_time,
    {"Segment LDA": sliding},
    origin=raw,
    level=0.5,
    shade=(-0.5, 0.5),
    xlim=(-8, 8),
    xlabel="Time from one movement's onset (s); a detection must lie in the shade",
    ylabel="P(movement)",
)

# %% [markdown]
# The classifier says "movement" whenever the wave happens to drift down, which is much of the time,
# and it can miss the real one. It has only ever had to tell a fall from a rebound. The mend is to
# train for the job: learn the windows around an onset against *all* other windows, and set the
# level from a rate of false triggers. `MRCPDetector` does that for the slow wave, for mu and
# beta power, or for both. So we can also run the race between the two signs of intention.

# %%
signals = {"MRCP": "mrcp", "ERD": "erd", "Both": ["mrcp", "erd"]}
racers = {name: MRCPDetector(signals=each).fit([first_half]) for name, each in signals.items()}
states = {"Segment LDA": sliding > 0.5} | {
    name: racer.predict(second_half) for name, racer in racers.items()
}
race = pd.concat({name: score_events(second_half, on) for name, on in states.items()}).droplevel(1)
noisy, quiet = race.false_per_minute[["Segment LDA", "MRCP"]]
claim(
    noisy > 2 * quiet, f"The segment LDA is far noisier: {noisy:.1f} a minute, against {quiet:.1f}."
)
by_wave, by_power = race.detection_rate[["MRCP", "ERD"]]
if not is_simulated(raw):
    claim(
        by_wave > by_power,
        f"The slow wave finds more ({by_wave:.0%}) than the ERD ({by_power:.0%}).",
    )
# blind_rate is the share that the same triggers would detect at random times.
race.drop(columns="n_movements").round(3)

# %% [markdown]
# The segment LDA finds fewer movements than its own triggers would at random times: it tends to
# fire too early, and is then resting. But each detector is at its own rate of false triggers there.
# For a fair race we need the curves: each detector at many thresholds, without those at which a
# quieter one detects more. (That is a choice on test data, made for all four alike.)

# %%
probabilities = {"Segment LDA": sliding}
for name, racer in racers.items():
    ungated = copy(racer).set_params(refractory=0)  # event_curve applies it, at each threshold
    probabilities[name] = ungated.probability(second_half)

race_curves = {}
for name, output in probabilities.items():
    thresholds = np.quantile(output, 1 - np.geomspace(0.0005, 0.2, 40))
    curve = event_curve(second_half, output, thresholds)
    curve = curve.sort_values(["false_per_minute", "detection_rate"])
    curve = curve.drop_duplicates("false_per_minute", keep="last")
    curve = curve[curve.detection_rate == curve.detection_rate.cummax()]  # drop the bad bargains
    race_curves[name] = curve.query("false_per_minute < 15")

# %%
explore.race(race_curves, [("false_per_minute", "detection_rate")], origin=second_half)

# %% [markdown]
# **Things to try**
#
# 1. Bring all four to about three false triggers a minute. What does the segment classifier detect
#    there?
# 2. Set `SPLIT = 350`, and run all cells again. More training, fewer test movements: does the
#    winner change?
#
# <details><summary>Answer 1</summary>About a quarter of the movements, where the two detectors that
# read the slow wave find about half.</details>
# <details><summary>Answer 2</summary>The slow wave still beats the ERD by far. MRCP and Both stay
# level: with so few test movements, they cannot be ranked.</details><br>
#
# In the real recording the slow wave wins the race: ERD alone finds almost nothing, though it may
# add a little to the MRCP. But even the winners find only about half of the movements, far from
# what the F1 of 0.9 seemed to promise. Others have done better: Xu et al. (2014) found 79% of the
# movements online, at 1.4 false triggers a minute.
#
# ## Limits
#
# - The onset detector was designed on 14 of these 25 people, which flatters it; its lead is smaller
#   in the others. In pure rest it triggers about twice as often as between trials.
# - On PhysioNet, part of what it reads is the sight of the cue. Lesson 12 shows how to find out.
# - On PhysioNet's short calibrations, calibrated stopping is no better than BTSPRT.
# - The race is one person and 25 movements. Look at the intervals.
#
# ## Recap
#
# - Compare with a recent baseline. That makes people alike enough to share weights, but hides
#   sustained states.
# - Take evidence from innovations; then a bound means an error rate, and a cost for time gives the
#   bounds.
# - Train and score a detector on the job it will do.

# %% [markdown]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** Why can weights learned from other people work on you?
#
# <details><summary>The detector recalibrates from your cues</summary><b>Wrong.</b> The pretrained
# one never sees a label of yours.</details>
# <details><summary>A change relative to the recent past means the same in
# everyone</summary><b>Right.</b> Raw power does not.</details>
# <details><summary>Everyone has the same mu power</summary><b>Wrong.</b> It differs tenfold between
# heads.</details><br>
#
# **Question 2.** You imagine a movement for 20 s. What does the onset detector do?
#
# <details><summary>It answers the start, and then falls silent</summary><b>Right.</b> The imagery
# becomes its baseline.</details>
# <details><summary>It stays on throughout</summary><b>Wrong.</b> Its baseline follows the signal
# within seconds.</details>
# <details><summary>It triggers every 2 s</summary><b>Wrong.</b> The refractory period only spaces
# triggers out. It makes none.</details><br>
#
# **Question 3.** Why take evidence from innovations?
#
# <details><summary>To remove artefacts</summary><b>Wrong.</b> A sudden artefact is all
# innovation.</details>
# <details><summary>To get more observations</summary><b>Wrong.</b> There are no more of them. Each
# just holds only what is new.</details>
# <details><summary>So that nothing is counted twice</summary><b>Right.</b> The sum is then an
# honest log odds.</details><br>
#
# **Question 4.** A classifier has an F1 of 0.9 on cut segments. What will it do on continuous EEG?
#
# <details><summary>Probably trigger falsely many times a minute</summary><b>Right.</b> Nearly every
# moment is a negative, and of a kind that it never saw.</details>
# <details><summary>Find about 90% of the movements, with few errors</summary><b>Wrong.</b> Its
# segments were cut with the help of the EMG.</details>
# <details><summary>Nothing, since it needs a cue</summary><b>Wrong.</b> It can be slid along the
# signal. It just was not trained for that.</details><br>

# %% [markdown]
# ## References
#
# - The directions in part 1 are named in the discussion of Lisi et al. (2018).
# - Liu et al. (2017) and Rodpongpun et al. (2020), as in lessons 05 and 06.
#
# Previous: [09 · Closing the loop](09_cursor_control.ipynb) · [Glossary](glossary.md) · Next:
# [11 · Your own data](11_your_own_data.ipynb)
