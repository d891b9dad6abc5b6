# %% [markdown]
# # 04 · A latency study
#
# **Lisi et al. (2018) report that their Markov switching model detects an imagined movement sooner
# than a one-second window, and no less accurately. Is that true of other people's EEG too?**

# %% [markdown]
# - **You will** compare four detectors over a group of people, fit a mixed model, and learn three
#   ways in which a latency can mislead.
# - **You need** [lesson 03](03_markov_switching.ipynb), confidence intervals and p values.
# - **Time:** 75 minutes.

# %%
import numpy as np
import pandas as pd

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim, pick_trial
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.evaluation import (
    at_matched_fpr,
    held_out_probabilities,
    keep_erd_trials,
    score_trials,
    shift_outputs,
    threshold_curves,
)
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.recordings import is_simulated
from erdlab.stats import mean_interval, mixed_contrasts

begin()

# %%
# Settings: change one, and then run all cells again.
SUBJECT = 15  # the example volunteer of the PhysioNet data set, 1 to 109
TRIAL = 1  # the trial of the last run that is drawn, 0 to 14

check_settings("04", globals())

# %% [markdown]
# ## Leave one run out
#
# We compare lesson 03's four detectors of event-related desynchronisation (ERD). They are the
# Markov switching model (MSM), and logistic regression (LR) on sliding windows of three lengths.
# Each is on while its probability of ERD is above a threshold, normally 0.5.
#
# We fit them on two of a person's three runs and test them on the third, taking each run in turn.
# This is **leave-one-run-out cross-validation**. A random split of trials would make them look too
# good, because neighbouring trials are alike.

# %%
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]  # the electrodes that we use
runs = [run.pick(nine) for run in lesson_data("physionet", subject=SUBJECT)]
outputs = held_out_probabilities(runs)  # each detector's output for each run
live = score_trials(runs, outputs)  # a table of scores, with a row for each detector and trial

# %% [markdown]
# To follow another example person, set `SUBJECT = 2`.
#
# A whole group takes minutes to analyse, so we load stored results from real EEG. They cover 15
# people from PhysioNet, and ten whom Peterson et al. (2020) recorded with a low-cost OpenBCI
# headset.

# %%
trials = stored_results("cohort_trials")  # a row for each person, detector and trial
trials["trial"] += 100 * trials.run  # so that no two trials of a person have the same number
means = stored_results("cohort_detection")  # each person's means over trials
means = means.query("detector != 'Adaptive'")  # that detector is not in the paper
origin = "Real EEG, stored: 15 PhysioNet and 10 OpenBCI people"

stored = trials[trials.subject == f"S{SUBJECT:03d}"]
if len(stored) and not is_simulated(runs):
    gap = np.abs(live.gmean.to_numpy() - stored.gmean.to_numpy()).max()
    claim(
        gap <= 1e-3,
        "The example person's accuracy in each trial equals the stored one, to within 0.001.",
        f"In {len(live)} rows, the largest difference is {gap:.4f}.",
    )

# %% [markdown]
# ## How accurate are the detectors?
#
# The **G-mean** (geometric mean) combines the true and the false positive rate (TPR and FPR), so
# that a detector that is always on, or always off, scores 0:
#
# $$\text{G-mean} = \sqrt{\text{TPR}\,(1 - \text{FPR})}$$

# %% [markdown]
# ### Exercise 1: the G-mean of a trial
#
# You get two arrays with one value for each sample, which is `True` if the detector was on.


# %%
def g_mean(on_at_rest, on_in_task):
    """Return the G-mean, from the detector's states during rest and during the imagery."""
    ...


check(g_mean)

# %% [markdown]
# To see what luck would give, we shift all four outputs in time by the same random amount. A
# shifted output switches as often as before, but has nothing to do with the cues. We call it
# **blind**, and its score the **chance level**. The blind output is a **control**: the same
# analysis, applied to something that cannot contain the effect.

# %% [markdown]
# We compute 95% intervals from each person's mean, because many trials of one person say little
# about the next person.


# %%
def over_people(which_trials, *measures):
    """Return a table for each measure: the mean over people, its interval and its chance level."""
    table = means[means.trials == which_trials].set_index(["subject", "detector"])
    real = table.query("outputs == 'real'")
    blind = table.query("outputs == 'blind'").add_prefix("blind_")
    both = real.join(blind).reset_index()
    # "dv" stands for dependent variable: the column that is averaged.
    return {dv: mean_interval(both, dv=dv, by="detector", subject="subject") for dv in measures}


# %%
table1 = published_table("lisi2018_table1").set_index("detector")
panels = over_people("all", "tpr", "fpr", "gmean")
for dv in ("tpr", "fpr"):
    panels[dv]["paper"] = panels[dv].detector.map(table1[dv])
claim(
    panels["gmean"]["mean"].max() < 0.7,
    "No detector reaches a G-mean of 0.7, a common minimum for a usable brain-computer interface.",
    f"The best G-mean is {panels['gmean']['mean'].max():.2f}.",
)
claim(
    panels["gmean"].chance.max() < 0.5,
    "The chance level of the G-mean is below 0.5 for every detector.",
    f"The highest is {panels['gmean'].chance.max():.2f}.",
)

# %% tags=["figure-accuracy"]
plots.intervals(panels, by="detector", origin=origin)

# %% [markdown]
# All four detectors do better than chance, but none is reliable, and their TPRs are below the
# paper's. The G-mean's chance level is below 0.5, because a blind output is sometimes on, or off,
# for a whole trial, which scores 0.

# %% [markdown]
# ## How quick are the detectors?
#
# A **latency** is the time from the cue to the detection. But a detector may switch on several
# times in a trial, so this lesson needs three kinds.
#
# | Latency | It runs from the cue to | It can be fooled by |
# |---|---|---|
# | **Hindsight latency** | The switch-on that, after the trial, best marks the start of the ERD | Flickers, which it ignores |
# | **First activation** | The first switch from off to on | A detector that switches all the time |
# | **Time until on** | The first moment on; zero if the detector is on already | A detector that is nearly always on |
#
# The paper uses the first. It averages the states (1 for on, 0 for off) of the MSM and LR 1.0 s,
# and finds the **clearest step**: the moment at which 1 s mostly off meets 3 s mostly on. This
# **common reference** picks each detector's nearest switch-on.
#
# That switch-on may come before the cue, which gives a *negative* latency. It does not mean that
# the detector foresaw the cue, only that it was already on by chance.

# %% [markdown]
# ![Two detectors' states around a cue. The reference is where 1 s mostly off meets 3 s mostly on. The MSM's hindsight latency ends at its switch-on nearest to that, and ignores an earlier flicker.](diagrams/hindsight.svg)

# %% [markdown]
# ### Challenge: find the clearest step
#
# The step at index `t` is the mean of the `n_after` samples from `t` on, minus the mean of the
# `n_before` samples before `t`. Try every `t` at which both stretches fit inside the array.
#
# For example, take the states `[0, 0, 1, 0, 1, 1, 1]`, with 2 samples before and 3 after. The step
# is 2/3 − 0 at index 2, 2/3 − 1/2 at index 3, and 1 − 1/2 at index 4. The answer is 2.


# %%
def my_clearest_step(state, n_before, n_after):
    """Return the index in `state` at which the step is largest. If several tie, the first."""
    ...


check(my_clearest_step)

# %% [markdown]
# We use your function to find the MSM's hindsight latency in one trial.

# %%
last_run = runs[2]
trial = pick_trial(last_run, TRIAL)
# We search from 1 s after the rest starts until 2 s after the imagery ends.
searched = (last_run.times >= trial.rest_start + 1) & (last_run.times < trial.end + 2)
times = last_run.times[searched] - trial.cue
msm_on = outputs["MSM"][2][searched] > 0.5
window_on = outputs["LR 1.0 s"][2][searched] > 0.5

mean_state = np.mean([msm_on, window_on], axis=0)
second = round(last_run.info["sfreq"])  # the number of samples in one second
reference = times[yours_or_ours(my_clearest_step)(mean_state, second, 3 * second)]

# %%
duration = trial.end - trial.cue
switches_on = msm_on[1:] & ~msm_on[:-1]  # on now, and off one sample earlier
switch_times = times[1:][switches_on & (times[1:] < duration)]
latency = min(switch_times, key=lambda time: abs(time - reference), default=np.nan)

by_package = live.query("run == 2 and trial == @TRIAL and detector == 'MSM'").latency.item()
claim(
    np.isclose(latency, by_package, equal_nan=True),
    "These steps give the same hindsight latency for the MSM as the package does.",
    f"They give {latency:.2f} s, and the package gives {by_package:.2f} s.",
)

# %%
plots.lines(
    times,
    {"MSM": 1.2 + 0.8 * msm_on, "LR 1.0 s": 0.8 * window_on},
    origin=runs,
    shade=(0, duration),
    shade_label="imagery",
    mark=reference,
    mark_label="common reference",
    yticks=[0, 0.8, 1.2, 2],
    yticklabels=["off", "on", "off", "on"],
    xlabel="Time from cue (s)",
)

# %% [markdown]
# In the default trial, the MSM switches on at the common reference, and the window about half a
# second later. You can see another with `TRIAL = 5`.

# %% [markdown]
# Without an ERD, a latency has no meaning. So the paper tests for one: it keeps only trials in
# which the MSM or LR 1.0 s reaches a G-mean of 0.6, and only people for whom at least a quarter of
# the trials pass. Here is our version of its Figure 5.

# %%
kept = keep_erd_trials(trials)
n_kept = kept.subject.nunique()
print(f"We keep {len(kept) / len(trials):.0%} of the trials, from {n_kept} people.")
measures = ("latency", "fpr", "gmean")
on_kept = {dv: mean_interval(kept, dv=dv, by="detector", subject="subject") for dv in measures}

# %%
plots.intervals(
    on_kept, by="detector", origin=f"Real EEG, stored: the trials with ERD of {n_kept} people"
)

# %% [markdown]
# On these trials, the two short windows are the quickest, but the least accurate. The MSM seems to
# lead LR 1.0 s by about 0.1 s, but their intervals overlap widely.

# %% [markdown]
# ## Is the MSM's lead real?
#
# Overlapping intervals do not settle it, as this made-up study shows. It gives three people's mean
# latencies. The **standard error** says how uncertain their mean is: it is their standard
# deviation ÷ √3.
#
# | Person | MSM (s) | LR (s) | LR minus MSM (s) |
# |---|---:|---:|---:|
# | Ana | 0.4 | 0.5 | 0.1 |
# | Ben | 0.8 | 1.0 | 0.2 |
# | Chi | 1.2 | 1.5 | 0.3 |
# | **Mean** | **0.8** | **1.0** | **0.2** |
# | **Standard error** | **0.23** | **0.29** | **0.06** |

# %% [markdown]
# Each detector's mean is uncertain by more than the 0.2 s between them. But Chi is slow with *both*
# detectors, so that cancels in the difference, which is uncertain by only 0.06 s. This is the idea
# of a paired test. Here is the same calculation for our real people.

# %%
per_trial = kept.pivot_table("latency", index=["subject", "trial"], columns="detector")
difference = per_trial["LR 1.0 s"] - per_trial["MSM"]
per_person = difference.groupby("subject").mean()
print(f"The MSM is the quicker for {(per_person > 0).sum()} of {len(per_person)} people.")
print(f"Its mean lead is {per_person.mean():.3f} s.")
print(f"The standard error of that lead is {per_person.sem():.3f} s.")

# %% [markdown]
# ### The mixed model
#
# The MSM leads by almost three standard errors. But this calculation trusts a person with few
# trials as much as one with many. The paper uses a **mixed model**, a regression that has the same
# pairing, but fits all detectors and all trials at once.

# %% [markdown]
# The model writes every latency as a sum of four parts:
#
# $$\text{latency} = \beta_\text{detector} + u_\text{person, detector} + v_\text{trial}
# + \text{noise}$$
#
# Here $\beta$ is the detector's mean latency, $u$ is how much slower this person is with this
# detector, and $v$ is how much slower this trial is for all detectors.

# %% [markdown]
# The model estimates one $\beta$ for each detector, the **fixed effects**. Our people and trials
# are only a sample, so it treats $u$ and $v$ as **random effects**, drawn from bell curves. The
# difference between two $\beta$ is called a **contrast**, and the trial's $v$ cancels in it.

# %% [markdown]
# ### Correcting for six tests
#
# Four detectors make six pairs, so we make six tests. The more tests we make, the more likely it is
# that one gives a p value below 0.05 by luck. **Holm's correction** raises the p values to make up
# for that. Sort the $m$ values from small to large. Multiply the first by $m$, the next by $m-1$,
# and so on. Then raise any result that is below an earlier one to that earlier value, and lower any
# result above 1 to 1. Here it is for three tests.
#
# | p value | Multiplied by | Product | Corrected p value |
# |---:|---:|---:|---:|
# | 0.010 | 3 | 0.030 | 0.030 |
# | 0.040 | 2 | 0.080 | 0.080 |
# | 0.045 | 1 | 0.045 | 0.080 |

# %% [markdown]
# ### Exercise 2: Holm's correction


# %%
def holm(sorted_p):
    """Return the corrected p values, for an array that is sorted from small to large."""
    ...


check(holm)

# %% [markdown]
# ### Our contrasts beside the paper's
#
# `mixed_contrasts` fits the model and applies Holm's correction. In the figure's row "LR 1.0 s -
# MSM", a positive latency means that the MSM is quicker. The diamonds are the paper's Table 2, and
# the intervals are not corrected.

# %%
ordered = kept.astype({"detector": pd.CategoricalDtype(table1.index)})  # in the paper's order
fits = {}
for measure in measures:
    complete = ordered.dropna(subset=measure)  # a detector that never switches on has no latency
    fits[measure] = mixed_contrasts(
        complete, dv=measure, factor="detector", subject="subject", trial="trial"
    )
claim(
    all(fit.converged.all() for fit in fits.values()),
    "All three fits converge, which means that the search for the best fit ends successfully.",
    f"{sum(fit.converged.all() for fit in fits.values())} of the 3 converged.",
)

# %%
ours = pd.concat(fits, names=["measure"]).reset_index("measure")
table2 = published_table("lisi2018_table2")
contrasts = ours.merge(table2, on=["measure", "contrast"], suffixes=("", "_paper"))
contrasts["low"] = contrasts.estimate - 1.96 * contrasts.se
contrasts["high"] = contrasts.estimate + 1.96 * contrasts.se
contrasts["paper"] = contrasts.estimate_paper
by_measure = {name: contrasts[contrasts.measure == name] for name in measures}

# %%
lead = by_measure["latency"].set_index("contrast").loc["LR 1.0 s - MSM"]
claim(
    lead.estimate > 0 and lead.p_holm < 0.05,
    "The MSM is quicker than LR 1.0 s, with a corrected p value below 0.05.",
    f"Its lead is {1000 * lead.estimate:.0f} ms ({1000 * lead.low:.0f} to {1000 * lead.high:.0f}), "
    f"with p = {lead.p_holm:.3f}. The parentheses give the 95% interval. "
    f"The paper found {1000 * lead.paper:.0f} ms.",
)

# %% tags=["figure-contrasts"]
plots.intervals(
    by_measure,
    by="contrast",
    value="estimate",
    level=0,
    origin=f"Real EEG, stored: differences between detectors in {n_kept} people",
)

# %% [markdown]
# Most dots lie close to the paper's diamonds. The interval of the MSM's lead over LR 1.0 s excludes
# zero and includes the paper's value. So the lead is **replicated**, which means that it was found
# again in new data.
#
# But the MSM's G-mean is 0.015 lower than that window's, where the paper found no clear difference.

# %% [markdown]
# ## Three ways to be fooled
#
# Imagine a patient whose hand is moved by a device whenever the detector switches on. Results like
# ours can promise that patient too much.

# %% [markdown]
# ### 1. Choosing trials by their result
#
# We kept only the trials in which a detector reached a G-mean of 0.6. What does that selection do
# to the blind LR 1.0 s?

# %%
blind_window = means.query("outputs == 'blind' and detector == 'LR 1.0 s'")
before = blind_window.query("trials == 'all'")
after = blind_window.query("trials == 'with ERD'")
claim(
    before.gmean.mean() < 0.5,
    "On all trials, the blind detector's G-mean is below 0.5.",
    f"It is {before.gmean.mean():.2f}.",
)
claim(
    after.gmean.mean() > 0.6,
    "On the trials that pass the test for an ERD, the blind detector's G-mean is above 0.6.",
    f"{before.has_erd.mean():.0%} of the trials pass, and its G-mean is {after.gmean.mean():.2f}.",
)

# %% [markdown]
# The blind detector passed by luck in some trials, and on those it scores about as well as the real
# ones. So the G-mean of the selected trials is not the accuracy that a patient would get.

# %% [markdown]
# ### 2. Frequent switching looks like speed
#
# A device would react to every **activation**, or switch from off to on. The next figure uses all
# trials, and shows the first activation. A **miss** is a trial with no activation during the
# imagery, and a **false activation** is one during rest.

# %%
felt = over_people("all", "first_activation", "missed", "false_per_minute")
quickest = felt["first_activation"].set_index("detector")["mean"].idxmin()
noisiest = felt["false_per_minute"].set_index("detector")["mean"].idxmax()
claim(
    quickest == noisiest,
    "The detector with the earliest first activation also has the most false activations.",
    f"{quickest} is the earliest, and {noisiest} has the most.",
)

# %% tags=["figure-flicker"]
plots.intervals(felt, by="detector", origin=origin)

# %% [markdown]
# LR 0.1 s activates soon after the cue only because it does so about twice a second all the time.
# Its blind version is just as quick.
#
# The MSM has the same FPR as LR 1.0 s, as the paper says, but nearly twice as many false
# activations. The paper does not count these.

# %% [markdown]
# ### 3. A low threshold looks like speed
#
# With a lower threshold, any detector is on sooner. So a fair comparison sets the thresholds for a
# **matched false positive rate**, here 0.3. The figure shows the time until on.

# %%
plots.intervals(
    over_people("at FPR 0.3", "tpr", "time_to_on"),
    by="detector",
    origin=f"{origin}; at an FPR of 0.3",
)

# %% [markdown]
# The MSM is still on sooner than LR 1.0 s on average, and the quicker detectors have lower TPRs.
# But no patient would accept a device that is on during 30% of rest. Set for three false
# activations a minute (at least 2 s apart), both detectors miss most cues, and [we cannot show the
# lead](../docs/results/lisi.md#is-the-msm-quicker).

# %% [markdown]
# ## Every threshold at once
#
# Trying many thresholds on the example person gives each detector a curve. The curve named "chance"
# is a blind copy of the MSM.

# %%
blind_msm = shift_outputs(outputs)["MSM"]
curves = threshold_curves(runs, outputs | {"chance": blind_msm})
matched = at_matched_fpr(curves, 0.3).set_index("detector")
lowest_tpr = matched.tpr.drop("chance").min()
claim(
    lowest_tpr > matched.tpr["chance"],
    "At an FPR of 0.3, every detector has a higher TPR than the blind copy.",
    f"The lowest TPR is {lowest_tpr:.2f}, and the blind copy's is {matched.tpr['chance']:.2f}.",
)

# %% [markdown]
# Lowering a threshold moves that detector's marker to the right. For a fair comparison, read the
# curves' heights at one FPR.

# %% tags=["figure-thresholds"]
explore.operating_points(curves, origin=runs)

# %% [markdown]
# **Things to try**
#
# 1. Move all markers to an FPR of about 0.2. Which detector is on first? Which has the fewest false
#    activations?
# 2. In which panel is the "chance" curve hard to tell from the others, although it knows nothing of
#    the cues?
# 3. Drag the threshold of LR 1.0 s to its lowest value. Why do its false activations fall to zero?
#    Do the MSM's?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>For subject 15, LR 0.1 s is on first, but has about 100 false
# activations a minute. LR 1.0 s has the fewest, about 16.</details>
# <details><summary>Answer 2</summary>In the left panel, it lies among the others once the FPR is
# above about 0.3. So a short latency alone does not show that a detector works.</details>
# <details><summary>Answer 3</summary>For subject 15, LR 1.0 s is then never off, so it never
# switches on. Large swings of the signal still switch the MSM off, so its false activations first
# climb to about 240 a minute, and then fall only to 28.</details><br>

# %% [markdown]
# ## Limits
#
# - We have 25 people, and the paper has 50. To score more, run
#   `erdlab study detection --physionet 16-30` in a terminal.
# - Doing better than chance shows that something in the EEG follows the cue. Lesson 12 asks whether
#   it comes from the brain's motor areas.
# - A blind output cannot test a *difference* between two latencies, because shifting both by the
#   same amount leaves it as it was.
# - A threshold picked from the explorer is chosen on test data, so its scores will look too good.

# %% [markdown]
# ## Recap
#
# - Test on whole held-out runs, and compute intervals over people.
# - A mixed model compares detectors on the same people and trials, so that what delays all of them
#   cancels.
# - The MSM's lead over the one-second window is replicated, but the MSM has more false activations
#   and a slightly lower G-mean.
# - Always report the false alarms beside a latency.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** Why do we compute the intervals over people, and not over trials?
#
# <details><summary>There are too many trials</summary><b>Wrong.</b> The problem is that the trials
# of one person are alike, and so not independent.</details>
# <details><summary>It makes the intervals narrower</summary><b>Wrong.</b> It usually makes them
# wider, which correctly shows how little we know about a new person.</details>
# <details><summary>Trials of one person say little about the next person</summary><b>Right.</b> We
# want to know what a new person would get, so the number of people is what counts.</details><br>
#
# **Question 2.** You keep only the trials in which a detector did well, and report its G-mean on
# those. What would a blind detector get if you treated it in the same way?
#
# <details><summary>About 0.5</summary><b>Wrong.</b> The selection removes its bad trials, which
# lifts its score well above 0.5.</details>
# <details><summary>No score, because no trial would be kept</summary><b>Wrong.</b> A blind detector
# does well by luck in many trials: about a quarter in our data.</details>
# <details><summary>A good score too</summary><b>Right.</b> It does well by luck in some trials, and
# is then scored on just those.</details><br>
#
# **Question 3.** Detector A is on sooner after the cue than detector B. What do you need to see
# before you call A the quicker detector?
#
# <details><summary>More trials</summary><b>Wrong.</b> If A only has a lower threshold, more trials
# would measure the same unfair difference more exactly.</details>
# <details><summary>Both at the same FPR, and their false activations</summary><b>Right.</b> A low
# threshold and frequent switching can each make a detector look quick.</details>
# <details><summary>That A's lead vanishes when both are made blind</summary><b>Wrong.</b> Even a
# real lead remains, because both outputs are shifted by the same amount.</details><br>
#
# **Question 4.** The smallest of six p values is 0.02. What is it after Holm's correction?
#
# <details><summary>0.003</summary><b>Wrong.</b> You divided by 6. The correction multiplies, so it
# never makes a p value smaller.</details>
# <details><summary>0.12</summary><b>Right.</b> The smallest p value is multiplied by the number of
# tests, and 6 × 0.02 = 0.12.</details>
# <details><summary>0.02</summary><b>Wrong.</b> Only the largest p value is multiplied by 1. The
# smallest is multiplied by the number of tests.</details><br>

# %% [markdown]
# ## References
#
# - Lisi et al. (2018), [doi:10.3389/fnins.2018.00024](https://doi.org/10.3389/fnins.2018.00024).
#   Section 2.5 has the measures and the statistics, and section 3 the results.
# - The PhysioNet data: Schalk et al. (2004),
#   [doi:10.13026/C28G6P](https://doi.org/10.13026/C28G6P).
# - The OpenBCI data: Peterson et al. (2020),
#   [doi:10.1016/j.heliyon.2020.e03425](https://doi.org/10.1016/j.heliyon.2020.e03425).
# - Further reading: Bates et al. (2015), *Journal of Statistical Software* 67, 1-48, on mixed
#   models.
#
# Previous: [03 · Markov switching](03_markov_switching.ipynb) · [Glossary](glossary.md) · Next:
# [05 · Sequential decisions](05_btsprt.ipynb)
