# %% [markdown]
# # 10 · Beyond the papers
#
# **We have seen where each method breaks. Can we mend them?**
#
# - **You will** improve three methods with one idea each, test by ablation which parts matter, and race ERD against
#   the MRCP.
# - **You need** lessons [04](04_latency_study.ipynb), [05](05_btsprt.ipynb) and [06](06_mrcp.ipynb). The three parts
#   stand alone.
# - **Time:** 30 minutes for each part.

# %%
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from erdlab import explore, plots
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.detection import (
    MarkovSwitchingDetector,
    OnsetDetector,
    at_false_rates,
    held_out_probabilities,
    onset_curves,
    run_controls,
    score_onsets,
    shift_outputs,
)
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.recordings import is_simulated
from erdlab.stats import mean_interval

pd.options.display.precision = 2

# %% [markdown]
# ## Part 1: measure against now, not against calibration
#
# The MSM compares the power with two fixed variances. Here is what it sees on a held-out run: the power in each rest
# and in each imagery period.

# %%
*training, raw = lesson_data("physionet", subject=1)
msm = MarkovSwitchingDetector().fit(training)
signal, cues = msm.project(raw), np.round(raw.annotations.onset[1:30:2] * msm.rate_).astype(int)
power = {
    name: np.array(
        [10 * np.log10(np.mean(signal[cue + start : cue + start + 200] ** 2) / msm.var_rest_) for cue in cues]
    )
    for name, start in [("rest", -200), ("imagery", 100)]
}
assert power["rest"].min() < np.median(power["imagery"]) and power["imagery"].max() > np.median(power["rest"])
plots.lines(np.arange(1, 16), power, origin=raw, level=0, xlabel="Trial", ylabel="Power (dB from calibrated rest)")

# %% [markdown]
# Some rests are quieter than typical imagery, and some imagery is louder than typical rest. No fixed level separates
# the two lines. So let the level follow the signal: subtract a **baseline** $m$ that creeps toward each new score $s$,
# a number that rises when the power drops. The rate lies between 0 and 1.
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
# That is the whole idea. `OnsetDetector` applies it to the log power of every electrode over the middle of the head, in
# three bands. An LDA then weighs those changes, having learned from the first seconds of each task.
#
# The idea pays twice. Raw power differs tenfold between heads, but "half of what it was a moment ago" means the same in
# everyone. So weights learned from *other people* work too. `fit` mixes them with the person's own, and `pretrained`
# uses them alone. (`AdaptiveSwitchingDetector` adds the same baseline to the forward filter of lesson 03.)
#
# Is it better? We ask what a wearer would: **what share of the cues does it answer within 2 s, at three false triggers
# a minute?** A **trigger** is an activation at least 2 s after the last one. `run_controls` sets each detector's level
# on the training runs, and scores the held-out one. Here is our able person, beside the blind rate of lesson 04.

# %%
runs = lesson_data("physionet", subject=15)
detectors = {"MSM": MarkovSwitchingDetector(), "Onset": OnsetDetector()}
ready = OnsetDetector.pretrained(runs[0].info)  # knows nothing of this person
calibrated = run_controls(runs, detectors, regions=[])
uncalibrated = score_onsets(runs, {"Onset, pretrained": [ready.predict(run) for run in runs]})
scores = pd.concat([calibrated, uncalibrated]).set_index("detector")
assert scores.hit_low["Onset"] > scores.blind_hit_rate["Onset"]
scores[["hit_rate", "hit_low", "hit_high", "blind_hit_rate", "false_per_minute", "latency"]]

# %% [markdown]
# One rate is one point. Here is the plane of hits against false triggers, with a slider for the rate that you allow
# each detector. "Chance" is the MSM's output, shifted at random.

# %%
outputs = held_out_probabilities(runs, detectors) | {"Onset, pretrained": [ready.probability(run) for run in runs]}
outputs["chance"] = shift_outputs(outputs)["MSM"]
curves = at_false_rates(onset_curves(runs, outputs), np.arange(0.5, 10.5, 0.5))
shown = ["allowed", "false_per_minute", "hit_rate", "hit_low", "hit_high"]
by_name = {name: curve[shown] for name, curve in curves.groupby("detector", sort=False)}
explore.race(by_name, [("false_per_minute", "hit_rate")], origin=runs)

# %% [markdown]
# **Things to try**
#
# 1. Bring all to six false triggers a minute. Which answers most cues? What did two runs of calibration buy?
# 2. Bring them to one. Which is still usable?
# 3. Allow the onset detector ten. Why do *more* triggers stop answering more cues? Think of the 2 s between triggers.
#
# This person is unusually able. Here is everyone, from stored results on real EEG. "pyRiemann" is a standard pipeline
# from the library of that name.

# %%
origin = "Real EEG, stored: 15 PhysioNet and 6 OpenBCI people; 95% intervals over people"
points = pd.concat([stored_results("cohort_onset_curves"), stored_results("cohort_onset_detector_curves")])
points = points.query("detector in ['MSM', 'Adaptive', 'pyRiemann', 'Onset']")
at_three = points.query("allowed == 3").pivot_table("hit_rate", "detector", "origin")
assert (at_three.idxmax() == "Onset").all()
plots.onset_curves(points, origin=origin)

# %% [markdown]
# Kept this quiet, the paper's detector lies in the blind band. Ours is well above it, and at three a minute still
# misses half of the cues. Which parts matter? Remove them one at a time, which is called an **ablation**.

# %%
ablation = stored_results("cohort_onset_detector").query("detector != 'Onset, pretrained'")
hits = ablation.groupby("detector").hit_rate.mean()
assert hits["Onset"] > hits["– other people"] > hits["– other people, – moving baseline"] > hits["C3, Cz and C4"]
panel = mean_interval(ablation, dv="hit_rate", by="detector", subject="subject")
plots.intervals({"hit_rate": panel}, by="detector", origin=origin)

# %% [markdown]
# The moving baseline helps, and so do more electrodes. With all of a person's own trials at hand, other people add
# little. Their worth is at the start: the detector works before any calibration, and improves from the fifth trial.

# %%
learning = stored_results("cohort_calibration_trials")
panel = mean_interval(learning, dv="hit_rate", by="trials", subject="subject")
assert panel["mean"].is_monotonic_increasing
plots.intervals({"hit_rate": panel.assign(trials=panel.trials + " trials")}, by="trials", origin=origin)

# %% [markdown]
# Every idea has a price. Feed the baseline a step that stays, as twenty seconds of imagery would be:

# %%
seconds = np.arange(-5, 20, 0.01)
step, rate = (seconds > 0) * 1.0, 0.01 / 5  # a memory of five seconds
evidence = step - lfilter([0, rate], [1, rate - 1], step)
assert evidence[-1] < 0.05
plots.lines(seconds, {"score": step, "evidence": evidence}, origin="A made-up step", xlabel="Time (s)", ylabel="a.u.")

# %% [markdown]
# Held imagery becomes the new normal, and so does a long rest. This detector reports *beginnings*. For sustained
# control, use `AdaptiveSwitchingDetector(baseline_seconds=None)`.
#
# ## Part 2: count only what is new
#
# In lesson 05, overlapping segments made the evidence absurdly confident. BTSPRT lives with that. Let us see it
# directly: when the summed evidence, `J` in the code, claims odds of $e^{|J|}$ to 1, how often is it really wrong?

# %%
from scipy.special import expit

from erdlab.sequential import BTSPRT, CalibratedStopping, compare_classifiers, summarize_decisions

train, test = lesson_data("graz")
models = {"BTSPRT": BTSPRT().fit(train), "Calibrated": CalibratedStopping().fit(train)}
is_left, honesty = (test.metadata.label == "left").to_numpy(), {}
for name, model in models.items():
    J = model.evidence(test)[:, np.searchsorted(model.times_, 3.0)]
    honesty[name] = {"error it claims at 3 s": expit(-np.abs(J)).mean(), "error it makes": np.mean((J > 0) != is_left)}
gap = pd.DataFrame(honesty).diff().abs().iloc[1]
assert gap["Calibrated"] < 0.07 < gap["BTSPRT"]
pd.DataFrame(honesty)

# %% [markdown]
# `Calibrated` is our mended rule. The word here means that the error it claims is the error it makes. Its cure: predict
# each segment from the ones before, and take evidence only from the part that could not be predicted, the
# **innovation**. If neighbours have correlation $r$, the simplest version is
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
print(f"Correlation between neighbours: {r:.2f} before, {left_over:.2f} after")
assert abs(left_over) < r / 2

# %% [markdown]
# Once evidence is an honest log odds, the bounds need no guessing. Say what a second of waiting costs, in errors.
# Working back from the trial's end, one can compute at each step whether another look is worth its price. The bounds
# close in as the useful part of the trial runs out.

# %%
model = models["Calibrated"]
assert model.upper_[-3] < model.upper_[4]
plots.evidence_paths(
    model.times_,
    model.evidence(test)[:30],
    test.metadata.label[:30],
    (model.upper_, model.lower_),
    origin=test,
    ylim=(-7, 7),
)

# %% [markdown]
# It also uses wavelets that lean toward the present, instead of being centred half a second back. The ablation, and two
# requests for an error rate:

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
assert table.time["Calibrated"] < table.time["BTSPRT"] - 1
print(
    "Liu et al.:",
    published_table("liu2017_table3").set_index(["subject", "classifier"]).loc["S2003", "BTSPRT"].to_dict(),
)
table[["accuracy", "low", "high", "chance", "time", "time_se"]]

# %%
explore.race({name: model.speed_accuracy(test) for name, model in models.items()}, [("time", "accuracy")], origin=test)

# %% [markdown]
# **Things to try**
#
# 1. Bring both to 80% accuracy. How much time does the calibrated rule save?
# 2. Make time nearly free: drag the time cost to its lowest. Why does the accuracy stop rising? Can any stopping rule
#    fix that?
#
# ## Part 3: nobody says where to cut
#
# Lesson 07 reached an F1 near 0.9 on segments cut with the help of the EMG. A live detector must judge *every* moment,
# and nearly all moments are not onsets. Let us slide that lesson's LDA over the second half of the recording. We score
# **events**: a trigger (an activation) within 0.5 s of an onset is a detection, and any other is false. After a trigger
# the detector rests for a **refractory period** of 2 s.
#
# ### Exercise 3: the refractory period


# %%
def keep_apart(times, gap):
    """Return the sorted trigger `times` without those that come under `gap` seconds after the last one kept."""
    ...


check(keep_apart)

# %%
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

raw = lesson_data("dorsiflexion")
first, second, sfreq = raw.copy().crop(0, 275), raw.copy().crop(275), raw.info["sfreq"]
segments = cut_segments(first)
w = fit_spatial_filter("laplacian", segments).loc["Cz"].to_numpy()
lda = default_classifiers()["LDA"].fit(z_normalise(w @ segments.get_data()), segments.metadata.label == "move")

slow = bandpass(w @ second.get_data("eeg"), (0.01, 1), sfreq, order=2)
taps = np.round(np.arange(-63, 1) / 32 * sfreq).astype(int)
sliding = lda.predict_proba(z_normalise(slow[np.maximum(np.arange(len(slow))[:, None] + taps, 0)]))[:, 1]

# %% [markdown]
# The mend is to train for the job: learn the windows around an onset against *all* other windows, and set the level
# from a rate of false activations. `MRCPDetector` does that for the slow wave, for mu and beta power, or for both. So
# we can also run the race between the two signs of intention.

# %%
signals = {"MRCP": "mrcp", "ERD": "erd", "Both": ["mrcp", "erd"]}
racers = {name: MRCPDetector(signals=each).fit([first]) for name, each in signals.items()}
states = {"Segment LDA": sliding > 0.5} | {name: racer.predict(second) for name, racer in racers.items()}
race = pd.concat({name: score_events(second, on) for name, on in states.items()}).droplevel(1)
assert race.false_per_minute["Segment LDA"] > 2 * race.false_per_minute["MRCP"]
assert is_simulated(raw) or race.detection_rate["MRCP"] > race.detection_rate["ERD"]
race.drop(columns="n_movements")  # blind_rate is the share that the same triggers would detect at random times

# %%
free = {"Segment LDA": sliding} | {
    name: racer.set_params(refractory=0).probability(second) for name, racer in racers.items()
}
curves = {
    name: event_curve(second, output, np.quantile(output, 1 - np.geomspace(0.002, 0.2, 20))).rename(
        columns={"latency": "onset_latency"}
    )
    for name, output in free.items()
}

# %%
explore.race(curves, [("false_per_minute", "detection_rate"), ("false_per_minute", "onset_latency")], origin=second)

# %% [markdown]
# **Things to try**
#
# 1. Raise the segment classifier's threshold until it is as quiet as the others. What does it detect there?
# 2. Lower the MRCP detector's threshold. Why does it eventually detect *fewer* movements? Watch the latency.
#
# In the real recording the slow wave wins the race: ERD alone finds almost nothing, though it may add a little to the
# MRCP. But even the winners find only about half of the movements, far from what the F1 of 0.9 seemed to promise.
#
# ## Limits
#
# - The onset detector was designed on 14 of these 21 people, which flatters it; its lead is smaller in the other seven.
#   In pure rest it triggers about twice as often as between trials.
# - On PhysioNet, part of what it reads is the sight of the cue. Lesson 12 shows how to find out.
# - On PhysioNet's short calibrations, calibrated stopping is no better than BTSPRT.
# - The race is one person and 25 movements. Look at the intervals.
#
# ## Recap
#
# - Compare with a recent baseline. That makes people alike enough to share weights, but hides sustained states.
# - Take evidence from innovations; then a bound means an error rate, and a cost for time gives the bounds.
# - Train and score a detector on the job it will do.
#
# ## References
#
# - The directions in part 1 are named in the discussion of Lisi et al. (2018).
# - Liu et al. (2017) and Rodpongpun et al. (2020), as in lessons 05 and 06.
#
# Previous: [09 · Closing the loop](09_cursor_control.ipynb) · [Glossary](glossary.md) ·
# Next: [11 · Your own data](11_your_own_data.ipynb)
