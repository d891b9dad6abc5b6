# %% [markdown]
# # 10 · Beyond the papers
#
# **The earlier lessons found a weakness in each published method. Can we repair those weaknesses?**

# %% [markdown]
# - **You will** build a detector with few false triggers (part 1), a stopping rule that knows how
#   often it is wrong (part 2), and a detector of movements in continuous EEG (part 3).
# - **You need** lessons [02](02_csp.ipynb) and [04](04_latency_study.ipynb) for part 1,
#   [05](05_btsprt.ipynb) for part 2, and [06](06_mrcp.ipynb) and [07](07_mrcp_factors.ipynb) for
#   part 3.
# - **Time:** 40 minutes for part 1, 15 for part 2, and 25 for part 3.

# %%
from copy import copy

import numpy as np
import pandas as pd
from scipy.special import expit

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, stored_results
from erdlab.detection import BrainSwitch, MarkovSwitchingDetector
from erdlab.detection.ours.power_changes import PowerChanges
from erdlab.evaluation import run_controls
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
from erdlab.sequential import BTSPRT, CalibratedStopping

begin()

# %%
# Settings: change one, and then run all cells again.
DRIFTING_SUBJECT = 1  # the PhysioNet volunteer of the first figure, 1 to 109
SUBJECT = 15  # the PhysioNet volunteer who tries the switch, 1 to 109
WAIT = 4  # the seconds that the switch may take to answer, 1 to 4
SPLIT = 275  # where the training data of part 3 end, 150 to 400 seconds into the recording

check_settings("10", globals())

# %% [markdown]
# ## Part 1: a brain switch
#
# A **brain switch** lets a person open a robotic hand, say, by imagining a movement. Each time that
# it turns on is a **trigger**, unless the last trigger was less than 2 s ago. A trigger during rest
# is **false**, and a wearer can put up with perhaps one of those a minute. Lesson 03's Markov
# switching model (MSM), from Lisi et al. (2018), makes far more.

# %% [markdown]
# ### The problem: the power at rest keeps changing
#
# Imagery lowers the power over the motor cortex, which is the event-related desynchronisation
# (ERD). The MSM compares the power with fixed values that it learned in calibration. We fit it on
# two runs, and measure the power before and after each cue of a third run, in decibels (dB).

# %%
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
*training, drifting = [run.pick(nine) for run in lesson_data("physionet", subject=DRIFTING_SUBJECT)]
msm = MarkovSwitchingDetector().fit(training)
signal = msm.project(drifting)  # the one filtered signal that the MSM judges
cues = drifting.annotations.onset[1:30:2]  # rest and imagery alternate


# %%
def decibels(start):
    """Return the power of the 2 s from `start`, in dB from the resting power in calibration."""
    first = round(start * msm.rate_)
    two_seconds = signal[first : first + round(2 * msm.rate_)]
    return 10 * np.log10(np.mean(two_seconds**2) / msm.var_rest_)


at_rest = np.array([decibels(cue - 2) for cue in cues])
in_task = np.array([decibels(cue + 1) for cue in cues])
n_quiet = np.sum(at_rest < np.median(in_task))
claim(
    n_quiet > 0,
    "At least one rest period has less power than the median imagery period.",
    f"{n_quiet} of the {len(cues)} rest periods have less.",
)

# %% [markdown]
# Zero is the resting power that the MSM expects, and −3 dB is half of that.

# %% tags=["figure-drift"]
plots.lines(
    np.arange(1, 16),
    {"rest": at_rest, "imagery": in_task},
    origin=drifting,
    level=0,
    level_label="resting power in calibration",
    xlabel="Trial",
    ylabel="Power (dB)",
)

# %% [markdown]
# Imagery usually has less power than the rest just before it. But both lines rise and fall from
# trial to trial, so no fixed threshold separates them.
#
# ### The first idea: compare the EEG with its own recent past
#
# We subtract a **baseline** that slowly follows the signal. Suppose that the baseline is 0, and a
# score jumps to 10 and stays there. After each step, we move the baseline a tenth of the way toward
# the score, to 1 and then 1.9. The score minus the baseline is then 10, 9 and 8.1. A sudden change
# shows at its full size, but a slow drift hardly shows.

# %% [markdown]
# With $s_t$ for the score and $m_t$ for the baseline at step $t$, the rule is
#
# $$\text{change}_t = s_t - m_t, \qquad m_{t+1} = m_t + \text{rate} \times (s_t - m_t).$$
#
# The rate was 0.1 in the example. The baseline remembers about the last 1 / rate steps, which we
# call its memory.

# %% [markdown]
# ### Exercise 1: a moving baseline
#
# Write this rule. For the scores 10, 10, 10 and a rate of 0.1, it should return 10, 9 and 8.1.


# %%
def minus_baseline(scores, rate):
    """Return each score minus the baseline from before that score. The baseline starts at 0."""
    ...


check(minus_baseline)

# %% [markdown]
# Our switch applies this rule to the logarithm of the power. It does so for every electrode over
# the middle of the head, in three frequency bands: 8-13, 13-20 and 20-30 Hz.
#
# The logarithm matters, because a difference of logarithms measures a ratio. A fall from 100 to 50
# and a fall from 2 to 1 both give log(1/2) = −0.69. So the result means "half of what it was a
# moment ago", however strong this person's rhythms are.

# %% [markdown]
# ### Challenge: write the switch's power feature
#
# A feature is a number that we compute from the EEG for a classifier. `power` has one value for
# each tenth of a second, and `quick` and `slow` are two rates between 0 and 1. Start a variable
# `smooth` at `power[0]`, and `baseline` at the natural logarithm of `power[0]`. Then, for each
# value of `power`, the first included:
#
# 1. Move `smooth` toward the value, by the share `quick` of the distance between them.
# 2. Compute the change, `log(smooth) - baseline`. Clip it to the range from −2 to 2, which limits
#    the effect of an artefact. Store this change.
# 3. Add `slow` times the clipped change to `baseline`.


# %%
def my_power_change(power, quick, slow):
    """Return an array with the clipped change at each value of `power`."""
    ...


check(my_power_change)

# %% [markdown]
# We apply it to the mu rhythm (8-13 Hz) at electrode C3, and compare it with the package's version.

# %%
runs = lesson_data("physionet", subject=SUBJECT)
c3 = runs[2].get_data("C3", stop=60 * 160)  # one minute, at 160 samples a second
mu = bandpass(c3[0], (8, 13), 160, order=2)
tenths = (mu**2).reshape(-1, 16).mean(axis=1)  # the power in each tenth of a second

short_memory = 5  # in seconds; a long memory would not settle within this minute
halfway = 0.487  # the package moves `smooth` about halfway at each step
by_hand = yours_or_ours(my_power_change)(tenths, halfway, 0.1 / short_memory)

# %%
is_usable = np.ones(c3.shape[1], dtype=bool)  # no sample is marked as bad
changes, _ = PowerChanges(1, 160, short_memory).push(c3, is_usable)
by_package = changes[:, 0]  # the 8-13 Hz band

clock = np.arange(1, 601) / 10
is_settled = clock > 30  # the package starts its baseline in a different way
alike = np.corrcoef(by_hand[is_settled], by_package[is_settled])[0, 1]
claim(
    alike > 0.99,
    "After 30 s, the challenge's feature and the package's have a correlation above 0.99.",
    f"Their correlation is {alike:.3f}.",
)

# %% tags=["figure-change"]
sixth_cue = runs[2].annotations.onset[11]
plots.lines(
    clock,
    {"power, minus its moving baseline": by_hand},
    origin=runs,
    level=0,
    level_label="no change",
    shade=(sixth_cue, sixth_cue + 4.1),
    shade_label="imagery",
    xlim=(sixth_cue - 3.5, sixth_cue + 7),
    xlabel="Time (s)",
    ylabel="Change in log mu power at C3",
)

# %% [markdown]
# In the second half of the imagery, the line lies mostly below zero, which is the ERD. It also
# dips during rest, so one such feature is not enough.
#
# The switch therefore has three for each electrode. It also [compares the covariances between
# electrodes with their recent past](../docs/detectors.md#how-the-switch-reads-covariances), which
# finds a drop that shared noise hides. Linear discriminant analysis (LDA) combines all these
# changes into one score, which rises during imagery.

# %% [markdown]
# ### The second idea: wait, and average
#
# The score's noise goes up and down within a second, whereas an ERD lasts. An average over a few
# seconds therefore shrinks the noise and keeps the ERD. The price is a later answer.
#
# `BrainSwitch` averages for as long as it can while still answering within `wait` seconds of the
# cue. It triggers when that average passes its **level** (the threshold). We set two switches for
# one false trigger a minute, and show one trial of a run that they were not fitted on.

# %%
hasty = BrainSwitch(wait=1, max_false_per_minute=1).fit(runs[:2])
patient = BrainSwitch(wait=WAIT, max_false_per_minute=1).fit(runs[:2])

# %% tags=["figure-waits"]
plots.decoded_trial({"wait 1 s": hasty, f"wait {WAIT} s": patient}, runs[2], trial=5)

# %% [markdown]
# Each output is shifted so that its level lies at 0.5. With a wait of 1 s, the output is noisy, so
# the level must lie far above its usual value, and the switch misses this trial. With the longer
# wait, the output is smooth and passes its level. The bar on the far left answers the trial before.
#
# The maps show what the switch looks for. For the default volunteer, the power falls (blue) over
# the motor cortex on both sides, as it should.

# %%
plots.patterns(patient, runs[2])

# %% [markdown]
# ### How good is the switch?
#
# A cue is answered if a trigger follows it within the wait. **At one false trigger a minute, what
# share of the cues does the switch answer?** This share is also called the hit rate.
#
# We train on two runs and test on the third, for each run in turn. The MSM's threshold is also set
# for one false trigger a minute. "Blind" is the chance level: the share that the same output would
# answer if it were shifted in time at random. "Delay" is the median time from cue to trigger.

# %%
detectors = {"MSM": MarkovSwitchingDetector(), "Switch": BrainSwitch(wait=WAIT)}
scores = run_controls(runs, detectors, max_false_per_minute=1, window=WAIT, regions=[])
scores = scores.set_index("detector")
ours = scores.loc["Switch"]
claim(
    ours.hit_low > ours.blind_hit_rate,
    "The switch beats chance: the whole 95% interval of its share lies above the blind share.",
    f"It answers {ours.hit_rate:.0%} ({ours.hit_low:.0%} to {ours.hit_high:.0%}) of the cues, "
    f"and its blind version answers {ours.blind_hit_rate:.0%}.",
)
switch_columns = {
    "hit_rate": "Cues answered",
    "hit_low": "95% low",
    "hit_high": "95% high",
    "blind_hit_rate": "Blind",
    "idle_per_minute": "False triggers a minute",
    "latency": "Delay (s)",
}
scores[list(switch_columns)].rename(columns=switch_columns).round(2)

# %% [markdown]
# ### How soon, and how surely?
#
# This volunteer's ERD is unusually clear, so we turn to stored results for 25 people. Lesson 00
# asked how soon and how surely we can detect the intention to move, and this explorer is our
# answer. It shows the share of cues answered for every wait. We designed the switch on 21 of these
# people, which may favour it, so the four who were not used in the final tuning have their own
# panel.

# %% tags=["figure-waiting"]
origin = "Real EEG, stored: 15 PhysioNet and 10 OpenBCI people; 95% intervals over people"
everyone = stored_results("cohort_switch").query("level == 'training' and detector != 'Onset'")
is_new = everyone.subject.isin(["OpenBCI-08", "OpenBCI-09", "OpenBCI-10", "OpenBCI-12"])
panels = {"All 25 people": everyone, "Four not used in the final tuning": everyone[is_new]}
explore.waiting(panels, origin=origin)

# %% [markdown]
# At 4 s and one false trigger a minute, the switch answers 48% of the cues, and the MSM 19%. The
# other four have a similar mean, but singly they range from 12% to 80%. The switch also reads more
# electrodes, and on the MSM's nine [its lead is
# smaller](../docs/results/ours.md#is-the-comparison-with-the-msm-fair).
#
# **Things to try**
#
# 1. Set a wait of 2 s and three false triggers a minute, and note the switch's share. Now allow
#    only one a minute. How long must you wait to get about the same share?
# 2. Drag both sliders to the right. Has the MSM become a good detector?
# 3. Set `WAIT = 2`, and run all cells again. How does the volunteer's table change?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>You must wait about 4 s, which gives 48% where you had
# 50%.</details>
# <details><summary>Answer 2</summary>No. It answers 72% of the cues, but its blind version answers
# 64% by luck.</details>
# <details><summary>Answer 3</summary>The switch's share falls from 98% to 78%, and its delay from
# 2.0 s to 1.3 s.</details><br>

# %% [markdown]
# **So far:** a moving baseline removes slow drift, and a long average removes quick noise. The
# baseline also catches up with imagery that goes on, so the switch reports only its *start*. This
# is a good place to stop. When you come back, choose Run All Cells.

# %% [markdown]
# ## Part 2: count only what is new
#
# Lesson 05 told left-hand from right-hand imagery with the balanced-threshold sequential
# probability ratio test (BTSPRT) of Liu et al. (2017). It adds up evidence from segments of EEG
# until the sum reaches a bound. The segments overlap, so the sum counts the same evidence many
# times.
#
# Ideally, a sum of $J = 2$ would mean that "left" is $e^2 = 7.4$ times as likely as "right", so
# that this answer is wrong 12% of the time. Such a sum is called the **log odds**, and predicts an
# error rate of $1 / (1 + e^{|J|})$.

# %% [markdown]
# ### Does the evidence predict the errors?
#
# In this part, **calibrated** means that a rule's predicted and actual error rates agree. We
# compare them 3 s after the cue, for lesson 05's modified BTSPRT and for our own rule, on the
# paper's subject S2003.

# %%
train, test = lesson_data("graz")
models = {"BTSPRT": BTSPRT().fit(train), "Calibrated": CalibratedStopping().fit(train)}
is_left = (test.metadata.label == "left").to_numpy()

errors = pd.DataFrame(index=list(models))
for name, model in models.items():
    at_3_seconds = np.searchsorted(model.times_, 3.0)
    J = model.evidence(test)[:, at_3_seconds]  # one sum for each trial
    errors.loc[name, "Predicted error rate"] = expit(-np.abs(J)).mean()  # 1 / (1 + exp(|J|))
    errors.loc[name, "Actual error rate"] = np.mean((J > 0) != is_left)

# %%
gap = (errors["Predicted error rate"] - errors["Actual error rate"]).abs()
claim(
    gap["BTSPRT"] > 0.07,
    "BTSPRT's predicted and actual error rates differ by more than 0.07.",
    f"They differ by {gap['BTSPRT']:.2f}.",
)
claim(
    gap["Calibrated"] < 0.07,
    "The calibrated rule's predicted and actual error rates differ by less than 0.07.",
    f"They differ by {gap['Calibrated']:.2f}.",
)
errors.round(3)

# %% [markdown]
# On the real data, BTSPRT predicts one error in a thousand trials, but about one trial in eight is
# wrong. The calibrated rule makes about as many errors, and predicts them correctly.
#
# ### Innovations
#
# Suppose that a feature is 1.0 above its mean, and that neighbouring segments have a correlation of
# 0.8. We then expect the next value to be 0.8 above the mean. If it is 0.9, only the extra 0.1 is
# new. This part, which the past did not predict, is called the **innovation**.

# %% [markdown]
# With $z_t$ for the feature minus its mean at step $t$, and $r$ for the correlation between
# neighbouring steps:
#
# $$\text{innovation}_t = z_t - r\, z_{t-1}$$

# %% [markdown]
# The calibrated rule takes its evidence only from innovations, and predicts each segment from the
# last half second. It also scales the sum by a factor that it chooses in training, to match the log
# odds.
#
# ### Exercise 2: the innovations
#
# The first value has nothing before it, so your result is one value shorter than `x`. For `x` =
# 1.0, 0.9 and `r` = 0.8, it holds the single value 0.1.


# %%
def news(x, r):
    """Return the innovations of the 1-D array `x`, from its second value on."""
    ...


check(news)

# %% [markdown]
# ### Bounds from a cost for time
#
# Once the sum is the log odds, we can work out when to stop. By default, the rule accepts one more
# percentage point of errors to save one second. This is its **time cost**, 0.01. Suppose that
# answering now is wrong 12% of the time. If another second of EEG should bring that down to 9%,
# waiting gains three points and costs one, so the rule waits. If we expect only 11.5%, the rule
# answers. The bounds lie where waiting and answering are equally good.

# %%
rule = models["Calibrated"]
early, late = rule.upper_[4], rule.upper_[-3]
claim(
    late < early,
    "The bounds are closer to zero near the end of the trial than near its start.",
    f"They are ±{early:.1f} at {rule.times_[4]:.1f} s, and ±{late:.1f} at {rule.times_[-3]:.1f} s.",
)

# %%
plots.evidence_paths(
    rule.times_,
    rule.evidence(test)[:30],
    test.metadata.label[:30],
    (rule.upper_, rule.lower_),
    origin=test,
    ylabel="Evidence (log odds)",
)

# %% [markdown]
# After the first second the bounds narrow, because less and less useful EEG is still to come. The
# explorer shows every stopping time of BTSPRT, and every time cost of the calibrated rule.

# %% tags=["figure-rules"]
rule_curves = {name: model.speed_accuracy(test) for name, model in models.items()}
explore.race(rule_curves, [("time", "accuracy")], origin=test)

# %% [markdown]
# **Things to try**
#
# 1. Bring both rules to just over 80% accuracy. How much time does the calibrated rule save?
# 2. Drag the time cost to its lowest value. Why does the accuracy stop rising?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>It saves about half a second: it needs 1.1 s, and BTSPRT needs
# 1.6 s.</details>
# <details><summary>Answer 2</summary>The ERD fades later in the trial, and some trials never had a
# clear one. Waiting then brings no more evidence.</details><br>

# %% [markdown]
# **So far:** evidence from innovations predicts the error rate, and a cost for time gives the
# bounds. This is a good place to stop. When you come back, choose Run All Cells.

# %% [markdown]
# ## Part 3: detecting movements in continuous EEG
#
# Before a movement, the voltage at the top of the head slowly falls. This is the movement-related
# cortical potential (MRCP). Following Rodpongpun et al. (2020), lessons 06 and 07 classified
# segments of EEG as "movement" or "rest", with an F1 score near 0.9 out of 1. But a recording of
# the muscle told us where to cut those segments. A live detector must judge *every* moment.
#
# A trigger within 0.5 s of a movement's onset is a **detection**, and any other trigger is false.
# After each trigger, the detector must pause for 2 s, its **refractory period**.

# %% [markdown]
# ### Exercise 3: the refractory period
#
# `times` holds the moments at which a detector turns on, in rising order. Keep the first, and then
# each time that comes at least `gap` seconds after the last one that you *kept*. With a gap of 2,
# the times 0, 1.5, 2.5 and 4 become 0 and 2.5.


# %%
def keep_apart(times, gap):
    """Return the `times` that come at least `gap` seconds after the last one that was kept."""
    ...


check(keep_apart)

# %% [markdown]
# ### Sliding the segment classifier along the EEG
#
# On the first half of lesson 06's recording of foot lifts, we train linear discriminant analysis
# (LDA) as in lesson 07. This "segment LDA" reads the slow wave at the top of the head. It learns to
# call the 2 s before a movement "movement", and the 2 s after one "rest".

# %%
raw = lesson_data("dorsiflexion")
sfreq = raw.info["sfreq"]
first_half, second_half = raw.copy().crop(0, SPLIT), raw.copy().crop(SPLIT)

segments = cut_segments(first_half)
laplacian = fit_spatial_filter("laplacian", segments).loc["Cz"].to_numpy()
shapes = z_normalise(laplacian @ segments.get_data())
lda = default_classifiers()["LDA"].fit(shapes, segments.metadata.label == "move")

# %% [markdown]
# In the second half, we give it the last 2 s at *every* sample. A good detector would cross its
# threshold only near an onset.

# %%
slow_wave = bandpass(laplacian @ second_half.get_data("eeg"), (0.01, 1), sfreq, order=2)
seconds_back = np.arange(63, -1, -1) / 32  # the 64 points of a segment, the oldest first
samples_back = np.round(seconds_back * sfreq).astype(int)

pieces = []
for now in np.array_split(np.arange(len(slow_wave)), 50):  # in 50 pieces, to save memory
    places = np.maximum(now[:, None] - samples_back, 0)  # (samples, 64), none before the start
    recent = z_normalise(slow_wave[places])
    pieces.append(lda.predict_proba(recent)[:, 1])
sliding = np.concatenate(pieces)

# %%
onsets = second_half.annotations.onset - second_half.first_time
lda_is_on = sliding > 0.5
on_overall = lda_is_on.mean()
on_at_onsets = lda_is_on[second_half.time_as_index(onsets)].mean()
claim(
    on_at_onsets > 0.5 and on_overall > 0.25,
    "The segment LDA is on at most onsets, but also for more than a quarter of the recording.",
    f"It is on at {on_at_onsets:.0%} of the onsets, and for {on_overall:.0%} of the recording.",
)

# %% tags=["figure-sliding"]
plots.lines(
    second_half.times - onsets[4],
    {"Segment LDA": sliding},
    origin=raw,
    level=0.5,
    level_label="threshold",
    shade=(-0.5, 0.5),
    shade_label="a trigger here is a detection",
    xlim=(-8, 8),
    xlabel="Time from the movement's onset (s)",
    ylabel="Probability of movement",
)

# %% [markdown]
# On the real data it does say "movement" at nearly every onset. But it usually switches on too
# early, as here, and it switches on during rest too. It never saw ordinary rest in training, so it
# takes any downward drift for a movement.
#
# ### Training for the real task
#
# `MRCPDetector` instead learns to tell the EEG around an onset from *all* other moments. It can
# read the MRCP, the ERD (the drop in mu and beta power), or both.

# %%
signals = {"MRCP": "mrcp", "ERD": "erd", "Both": ["mrcp", "erd"]}
fitted = {}
events = {"Segment LDA": score_events(second_half, lda_is_on)}
for name, kinds in signals.items():
    fitted[name] = MRCPDetector(signals=kinds).fit([first_half])
    is_on = fitted[name].predict(second_half)
    events[name] = score_events(second_half, is_on)
race = pd.concat(events).droplevel(1)

# %% [markdown]
# "Blind" is the chance level: the share that the same triggers would detect if they were shifted in
# time at random.

# %%
noisy, quiet = race.false_per_minute[["Segment LDA", "MRCP"]]
claim(
    noisy > 2 * quiet,
    "The segment LDA makes more than twice as many false triggers as the MRCP detector.",
    f"It makes {noisy:.1f} a minute, and the MRCP detector makes {quiet:.1f}.",
)
by_wave, by_power = race.detection_rate[["MRCP", "ERD"]]
if not is_simulated(raw):
    claim(
        by_wave > by_power,
        "The MRCP detector finds more of the movements than the ERD detector.",
        f"The MRCP detector finds {by_wave:.0%}, and the ERD detector finds {by_power:.0%}.",
    )
event_columns = {
    "detection_rate": ("Movements detected", "Share"),
    "low": ("Movements detected", "95% low"),
    "high": ("Movements detected", "95% high"),
    "blind_rate": ("Movements detected", "Blind"),
    "false_per_minute": ("False triggers a minute", "Rate"),
    "false_low": ("False triggers a minute", "95% low"),
    "false_high": ("False triggers a minute", "95% high"),
}
event_headings = pd.MultiIndex.from_tuples(event_columns.values())
race[list(event_columns)].set_axis(event_headings, axis=1).round(2)

# %% [markdown]
# On the real data, the segment LDA detects even fewer movements than its blind version. A trigger
# over 0.5 s early counts as false, and its refractory period can then block one that is on time.
# "MRCP" and "Both" detect about half, with far fewer false triggers.
#
# ### A fair comparison
#
# A fair comparison needs equal rates of false triggers. So we try 40 more thresholds for each
# detector, and keep those that no other threshold beats. That choice uses the test data, so it
# favours all four detectors a little. In the explorer, higher and further left is better.


# %%
def best_thresholds(output):
    """Score many thresholds on a detector's output, and keep those that no other one beats."""
    shares_above = np.geomspace(0.0005, 0.2, 40)
    thresholds = np.quantile(output, 1 - shares_above)
    thresholds = np.append(thresholds, 0.5)  # the threshold of the table above
    curve = event_curve(second_half, output, thresholds)
    curve = curve.sort_values(["false_per_minute", "detection_rate"])
    curve = curve.drop_duplicates("false_per_minute", keep="last")
    is_best_so_far = curve.detection_rate == curve.detection_rate.cummax()
    return curve[is_best_so_far].query("false_per_minute < 15")


race_curves = {"Segment LDA": best_thresholds(sliding)}
for name, detector in fitted.items():
    # event_curve applies the refractory period itself, at each threshold.
    without_pause = copy(detector).set_params(refractory=0)
    race_curves[name] = best_thresholds(without_pause.probability(second_half))

# %%
explore.race(race_curves, [("false_per_minute", "detection_rate")], origin=second_half)

# %% [markdown]
# **Things to try**
#
# 1. Bring each detector close to three false triggers a minute. What share of the movements does
#    each detect?
# 2. Set `SPLIT = 350` for more training data, and run all cells again. Does the best detector
#    change?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>The segment LDA detects about a quarter, "MRCP" and "Both"
# about half, and "ERD" hardly any.</details>
# <details><summary>Answer 2</summary>"MRCP" and "Both" still do far better than "ERD". We have too
# few test movements to rank those two.</details><br>

# %% [markdown]
# Even our best detector finds only about half of the movements. The live MRCP detector of Xu et al.
# (2014) did better: it found 79%, at 1.4 false triggers a minute.

# %% [markdown]
# ## Limits
#
# - The switch misses about half of the cues, even in the people on whom we designed it.
# - In a long rest, the switch triggers two or three times as often as we asked for, unless its
#   calibration includes such a rest.
# - In both data sets, the switch may partly be detecting the brain's response to seeing the cue.
#   [Lesson 12](12_is_it_the_brain.ipynb) shows why neither can rule that out.
# - With PhysioNet's 30 training trials, the calibrated rule is no better than BTSPRT.
# - Part 3 rests on one person and 25 test movements, so its intervals are wide.

# %% [markdown]
# ## Recap
#
# - Comparing the EEG with its recent past removes slow drift, but also hides long imagery.
# - The longer the user will wait, the more cues a switch answers at the same rate of false
#   triggers.
# - Evidence from innovations counts nothing twice, so its sum predicts the error rate.
# - A good score on cut segments says little about continuous EEG. Train and score a detector on its
#   real task.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** Why can a switch that waits longer make fewer false triggers?
#
# <details><summary>The ERD grows deeper and deeper</summary><b>Wrong.</b> It reaches its full depth
# in about a second.</details>
# <details><summary>An average shrinks the noise</summary><b>Right.</b> The noise passes the level
# less often, while a lasting ERD still does.</details>
# <details><summary>There is more time for a lucky trigger</summary><b>Wrong.</b> That only raises
# the blind share.</details><br>
#
# **Question 2.** Why does the calibrated rule use innovations?
#
# <details><summary>To remove artefacts</summary><b>Wrong.</b> The past cannot predict an artefact,
# so it stays in the innovation.</details>
# <details><summary>To get more observations</summary><b>Wrong.</b> Their number stays the
# same.</details>
# <details><summary>So that nothing is counted twice</summary><b>Right.</b> The sum can then be read
# as log odds.</details><br>
#
# **Question 3.** A classifier has an F1 score of 0.9 on segments cut before and after movements.
# What will it do on continuous EEG?
#
# <details><summary>Probably trigger falsely many times a minute</summary><b>Right.</b> It never saw
# ordinary rest in training.</details>
# <details><summary>Find about 90% of the movements</summary><b>Wrong.</b> Judging every moment is
# much harder.</details>
# <details><summary>Nothing, since it needs a cue</summary><b>Wrong.</b> We can slide it along the
# signal without any cue.</details><br>
#
# **Question 4.** The switch answers half of the cues to imagine, far more than luck would. What
# does that show?
#
# <details><summary>It reads the intention to move</summary><b>Wrong.</b> It may, but the person also
# saw a cue at each of those moments.</details>
# <details><summary>The EEG changes after a cue</summary><b>Right.</b> Imagery and the sight of the
# cue can both cause that, and these recordings cannot separate them.</details>
# <details><summary>It would work without any cue</summary><b>Wrong.</b> Nobody here imagined without
# a cue, so we have not tested that.</details><br>

# %% [markdown]
# ## References
#
# - Lisi et al. (2018), [doi:10.3389/fnins.2018.00024](https://doi.org/10.3389/fnins.2018.00024).
# - Liu et al. (2017), [doi:10.1142/S0129065717500460](https://doi.org/10.1142/S0129065717500460).
# - Rodpongpun et al. (2020), [doi:10.1155/2020/8573754](https://doi.org/10.1155/2020/8573754).
# - Xu et al. (2014), [doi:10.1109/TBME.2013.2294203](https://doi.org/10.1109/TBME.2013.2294203).
#
# Previous: [09 · Closing the loop](09_cursor_control.ipynb) · [Glossary](glossary.md) · Next: [11 ·
# Your own data](11_your_own_data.ipynb)
