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
from erdlab.datasets import lesson_data, published_table
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    MarkovSwitchingDetector,
    SlidingWindowDetector,
    held_out_probabilities,
    score_trials,
    threshold_curves,
)
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.recordings import is_simulated
from erdlab.stats import mean_interval

pd.options.display.precision = 2
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
people = {subject: [run.pick(nine) for run in lesson_data("physionet", subject)] for subject in range(1, 6)}
origin = "Simulated EEG: five people" if is_simulated(people[1]) else "Real EEG: PhysioNet subjects 1-5"

# %% [markdown]
# ## Part 1: measure against now, not against calibration
#
# The MSM compares the power with two fixed variances. Here is what it sees on a held-out run: the power in each rest
# and in each imagery period.

# %%
msm, raw = MarkovSwitchingDetector().fit(people[1][:2]), people[1][2]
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
# `AdaptiveSwitchingDetector` is the forward filter of lesson 03 on that evidence, with three supporting changes. It
# pools three bands. It scales the evidence down, since samples repeat each other. And it has **hysteresis**: like a
# thermostat, it switches on at one level and off at a lower one. You ask for a rate of false activations, and `fit`
# finds the levels on held-out training trials.
#
# Which parts matter? Remove them one at a time, which is called an **ablation**.

# %%
detectors = {
    "MSM": MarkovSwitchingDetector(),
    "LR 1.0 s": SlidingWindowDetector(1.0),
    "Adaptive": AdaptiveSwitchingDetector(),
    "– moving baseline": AdaptiveSwitchingDetector(baseline_seconds=None),
    "– pooled bands": AdaptiveSwitchingDetector(bands=[(8, 13)]),
    "– hysteresis": AdaptiveSwitchingDetector(max_false_per_minute=None),
}
outputs = {subject: held_out_probabilities(runs, detectors) for subject, runs in people.items()}
results = pd.concat(score_trials(people[s], outputs[s]).assign(subject=s) for s in people)

# %%
means = results.groupby("detector").mean(numeric_only=True)
assert means.gmean["Adaptive"] > means.gmean[["MSM", "– moving baseline"]].max()
assert means.false_per_minute["Adaptive"] < 0.7 * means.false_per_minute[["MSM", "LR 1.0 s", "– hysteresis"]].min()
measures = ("gmean", "false_per_minute", "first_activation")
plots.intervals(
    {dv: mean_interval(results, dv=dv, by="detector", subject="subject") for dv in measures},
    by="detector",
    origin=origin,
)

# %% [markdown]
# The baseline buys accuracy, and hysteresis buys quiet. What we do *not* get is an earlier first activation: part of
# the old detectors' promptness was chatter. Now ask for other rates.

# %%
fitted = [AdaptiveSwitchingDetector().fit(runs[:2]) for runs in people.values()]
last_runs, rows = [runs[2] for runs in people.values()], []
for asked in (1, 2, 3, 6, 9, 12, 18, 30):
    decoded = [
        each.set_params(max_false_per_minute=asked).probability(run)
        for each, run in zip(fitted, last_runs, strict=True)
    ]
    point = threshold_curves(last_runs, {"it": decoded}, [0.5]).drop(columns=["detector", "threshold"])
    rows.append({"max_false_per_minute": asked} | point.iloc[0].to_dict())
old = threshold_curves(last_runs, {name: [outputs[s][name][2] for s in people] for name in ("MSM", "LR 1.0 s")})
curves = {name: part.drop(columns="detector").query("0 < fpr < 0.6") for name, part in old.groupby("detector")}
curves["Adaptive"] = pd.DataFrame(rows)

# %%
explore.race(
    curves, [("false_per_minute", "gmean"), ("false_per_minute", "time_to_on")], origin=f"{origin}, last run; 95% bands"
)

# %% [markdown]
# **Things to try**
#
# 1. Ask the adaptive detector for 6 false activations a minute. How many do you get? Bring the others to the same rate.
# 2. Ask for 1. Would a patient be happy with what is left?
#
# Every idea has a price. Feed the baseline a step that stays, as twenty seconds of imagery would be:

# %%
seconds = np.arange(-5, 20, 0.01)
step, rate = (seconds > 0) * 1.0, 0.01 / 5  # a memory of five seconds
evidence = step - lfilter([0, rate], [1, rate - 1], step)
assert evidence[-1] < 0.05
plots.lines(seconds, {"score": step, "evidence": evidence}, origin="A made-up step", xlabel="Time (s)", ylabel="a.u.")

# %% [markdown]
# Held imagery becomes the new normal, and so does a long rest. This detector reports *beginnings*. For sustained
# control, use `baseline_seconds=None`.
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
table[["accuracy", "low", "high", "time", "time_se"]]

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
race.drop(columns="n_movements")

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
# - The adaptive detector was designed on the five people shown here, which flatters it. The project's results page has
#   its scores on runs that played no part in the design.
# - On PhysioNet's short calibrations, calibrated stopping is no better than BTSPRT.
# - The race is one person and 25 movements. Look at the intervals.
#
# ## Recap
#
# - Compare with a recent baseline, and use hysteresis. Know that this hides sustained states.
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
