# %% [markdown]
# # 04 · A latency study
#
# **Lisi et al. report that the MSM detects ERD sooner than a one-second window, at no cost in accuracy. Does it on
# other people's EEG?**
#
# - **You will** compare four detectors over a group of people, fit a mixed model, and learn three ways in which a
#   latency can mislead.
# - **You need** [lesson 03](03_markov_switching.ipynb), confidence intervals and p values.
# - **Time:** 60 minutes.

# %%
import numpy as np
import pandas as pd

from erdlab import explore, plots, simulate
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.detection import (
    at_matched_fpr,
    held_out_probabilities,
    keep_erd_trials,
    score_trials,
    shift_outputs,
    threshold_curves,
)
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.recordings import is_simulated
from erdlab.stats import mean_interval, mixed_contrasts

pd.options.display.precision = 3

# %% [markdown]
# ## Leave one run out
#
# For each person we fit the detectors on two runs and **decode** the third (run them on it), three times over, so that
# each run is held out once. Splitting by run matters: neighbouring trials share slow drifts, so a random split would
# flatter every detector. Here is one person.

# %%
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
runs = [run.pick(nine) for run in lesson_data("physionet", subject=15)]
outputs = held_out_probabilities(runs)
live = score_trials(runs, outputs)
live[["run", "trial", "detector", "latency", "tpr", "fpr", "gmean"]].head()

# %% [markdown]
# A whole cohort takes minutes, so its results come with erdlab: 15 people from PhysioNet, and six recorded with a
# low-cost OpenBCI headset. They are from real EEG, with or without a connection. One table has every trial, and the
# other each person's means. Our person is among them.

# %%
trials, means = stored_results("cohort_trials"), stored_results("cohort_detection").query("detector != 'Adaptive'")
trials["trial"] += 100 * trials.run  # a trial's number must be unique within a person
assert is_simulated(runs) or np.allclose(live.gmean, trials.query("subject == 'S015'").gmean, atol=1e-3)
origin = "Real EEG, stored: 15 PhysioNet and 6 OpenBCI people"


def over_people(which_trials, *measures):
    """Return each measure's mean and interval over the people, with that of blind outputs as `chance`."""
    table = means[means.trials == which_trials].set_index(["subject", "detector"])
    real, blind = table.query("outputs == 'real'"), table.query("outputs == 'blind'")
    both = real.join(blind.add_prefix("blind_")).reset_index()
    return {dv: mean_interval(both, dv=dv, by="detector", subject="subject") for dv in measures}


# %% [markdown]
# ## How surely?
#
# TPR alone rewards a detector that is always on, and FPR alone one that is always off. The **G-mean** is zero for
# both:
#
# $$\text{G-mean} = \sqrt{\text{TPR}\,(1 - \text{FPR})}$$
#
# ### Exercise 1: the G-mean of a trial


# %%
def g_mean(on_at_rest, on_in_task):
    """Return the G-mean from two boolean arrays: the detector's state before the cue, and after it."""
    ...


check(g_mean)

# %% [markdown]
# Here is the paper's Table 1 beside ours. The intervals are over *people*: many trials of one person say little
# about the next person. The crosses are a **control**, a detector that cannot possibly know anything. We make one by
# shifting each output by a random time, wrapping round at the end: the same flicker, but **blind** to the cues.

# %%
table1 = published_table("lisi2018_table1").set_index("detector")
panels = over_people("all", "tpr", "fpr", "gmean")
for dv in ("tpr", "fpr"):
    panels[dv]["paper"] = panels[dv].detector.map(table1[dv])
assert (panels["gmean"]["mean"] < 0.7).all() and (panels["gmean"].chance < 0.5).all()
plots.intervals(panels, by="detector", origin=origin)

# %% [markdown]
# All four beat their blind versions, and none is anywhere near reliable. Notice that chance is not 0.5. An output that
# stays put for seconds often spends a whole trial on, or off, and such a trial scores zero. So compute the chance
# level; never assume it.
#
# ## How soon?
#
# With an output that flickers, which switch is "the" detection? The paper decides in hindsight. It averages the
# states of the two steadiest detectors, MSM and LR 1.0 s, and finds the moment when the next 3 s are most on and the
# previous 1 s most off. Each detector's **hindsight latency** is its own switch-on nearest to that common reference.

# %%
raw, sfreq = runs[2], 160
cue = round(raw.annotations.onset[3] * sfreq)
on = {name: outputs[name][2] > 0.5 for name in ("MSM", "LR 1.0 s")}
both = np.mean(list(on.values()), axis=0)
candidates = cue + np.arange(-2 * sfreq, 3 * sfreq)
reference = candidates[np.argmax([both[t : t + 3 * sfreq].mean() - both[t - sfreq : t].mean() for t in candidates])]
switches = 1 + np.flatnonzero(on["MSM"][1:] & ~on["MSM"][:-1])
latency = (switches[np.abs(switches - reference).argmin()] - cue) / sfreq

assert np.isclose(latency, live.query("run == 2 and trial == 1 and detector == 'MSM'").latency.item())
print(f"Hindsight latency of the MSM in this trial: {latency:.2f} s")

# %% [markdown]
# A trial without any ERD has no latency to speak of. So the paper keeps only trials in which one of those two
# detectors reaches a G-mean of 0.6, and only people with at least a quarter of such trials. This is our counterpart
# of its Figure 5. Like the paper, we leave out the blind control for now.

# %%
kept = keep_erd_trials(trials)
print(f"Kept {len(kept) / len(trials):.0%} of the trials, from {kept.subject.nunique()} people")
measures = ("latency", "fpr", "gmean")
plots.intervals(
    {dv: mean_interval(kept, dv=dv, by="detector", subject="subject") for dv in measures},
    by="detector", origin=f"{origin}; trials with ERD only",
)  # fmt: skip

# %% [markdown]
# ## Is the difference real?
#
# The latency intervals overlap, but they include all that makes people and trials differ, and every detector
# saw the *same* trials. A **mixed model** takes that apart:
#
# $$\text{latency} = \underbrace{\beta_\text{detector}}_\text{what we ask about}
# + \underbrace{u_\text{person, detector}}_\text{suits some people better}
# + \underbrace{v_\text{trial}}_\text{easy or hard for all} + \text{noise}$$
#
# The $\beta$ are **fixed effects**. The $u$ and $v$ are **random effects**, of which only the spread is estimated.
# Four detectors make six pairs, and so six chances of a lucky p value. **Holm's correction** multiplies the smallest
# of $m$ p values by $m$, the next by $m-1$, and so on; then raises any that fell below an earlier one, and caps at 1.
#
# ### Exercise 2: Holm's correction


# %%
def holm(sorted_p):
    """Return the corrected p values for an array that is sorted from small to large."""
    ...


check(holm)

# %% [markdown]
# Now the paper's Table 2 beside ours. Each row is a **contrast**, the difference between two detectors; `se` is its
# standard error. A positive estimate in the first row means that the MSM is quicker.

# %%
ordered = kept.astype({"detector": pd.CategoricalDtype(table1.index)})
fits = {
    dv: mixed_contrasts(ordered.dropna(subset=dv), dv=dv, factor="detector", subject="subject", trial="trial")
    for dv in measures
}
table2 = pd.concat(fits, names=["measure"]).reset_index("measure")
table2 = table2.merge(published_table("lisi2018_table2"), on=["measure", "contrast"], suffixes=("", "_paper"))
table2[["measure", "contrast", "estimate", "se", "p_holm", "estimate_paper", "p_holm_paper", "converged"]].round(3)

# %%
table2 = table2.eval("low = estimate - 1.96 * se \n high = estimate + 1.96 * se \n paper = estimate_paper")
first = table2.iloc[0]
lead, low, high, published = 1000 * first[["estimate", "low", "high", "paper"]]
print(f"The MSM's lead over LR 1.0 s: {lead:.0f} ms, 95% interval {low:.0f} to {high:.0f}; paper: {published:.0f} ms")
print(f"Ours is {'' if first.p_holm < 0.05 else 'not '}significant after correction.")
plots.intervals(
    dict(list(table2.groupby("measure", sort=False))),
    by="contrast",
    value="estimate",
    level=0,
    origin=f"{origin}; differences",
)

# %% [markdown]
# The pattern is much like the paper's, except that here the MSM pays about 0.02 of G-mean for its lead. It is tempting
# to call that a replication. First, see what the blind detectors make of the same analysis.
#
# ## Three ways to be fooled
#
# ### 1. Choosing trials by their result
#
# We put the blind outputs through the paper's test for "a trial with ERD".

# %%
blind = means.query("outputs == 'blind' and detector == 'LR 1.0 s'").groupby("trials")[["gmean", "has_erd"]].mean()
print(f"Blind detector, all trials: G-mean {blind.gmean['all']:.2f}")
print(f"On the {blind.has_erd['all']:.0%} of trials 'with ERD': G-mean {blind.gmean['with ERD']:.2f}")
assert blind.gmean["all"] < 0.5 and blind.gmean["with ERD"] > 0.6

# %% [markdown]
# Keeping the trials that went well makes pure noise look competent. The accuracy that a user would get is the one
# over *all* trials. What about the MSM's lead in latency, on the trials that pass?

# %%
latencies = means.query("trials == 'with ERD'").pivot_table("latency", ["subject", "outputs"], "detector")
leads = (latencies["LR 1.0 s"] - latencies["MSM"]).unstack("outputs")
leads["real minus blind"] = leads.real - leads.blind
summary = mean_interval(leads.melt(value_name="lead"), dv="lead", by="outputs")
assert summary.set_index("outputs").low["blind"] > 0
plots.intervals({"Lead of the MSM over LR 1.0 s (s)": summary}, by="outputs", level=0, origin=origin)

# %% [markdown]
# Even blind, the long window is "slower". It follows *any* drop in power later, whether or not the drop has to do
# with intention. So this measure shows how quickly a detector tracks power, and cannot show that it detects anything.
# A result that blind outputs give too has not been replicated as a result about the brain.
#
# ### 2. Flicker looks like speed
#
# No patient lives in hindsight. They feel the **first activation** after the cue, the **misses** (trials without
# one), and the **false activations** during rest.

# %%
felt = over_people("all", "first_activation", "missed", "false_per_minute")
assert felt["first_activation"]["mean"].idxmin() == felt["false_per_minute"]["mean"].idxmax()
plots.intervals(felt, by="detector", origin=origin)

# %% [markdown]
# The shortest window always answers promptly, because it fires all the time. Its blind version is as prompt.
#
# ### 3. Leaning toward "on" looks like speed
#
# Lower any threshold and the detector is on sooner. So compare whole curves, or one point at a **matched false
# positive rate**. The *time until on* (`time_to_on`) is the one you wrote in lesson 00. Unlike the first activation, it
# is zero if the detector is already on at the cue, and the whole trial if it never is.

# %%
plots.intervals(over_people("at FPR 0.3", "tpr", "time_to_on"), by="detector", origin=f"{origin}; at an FPR of 0.3")

# %% [markdown]
# At the same false positive rate, the quicker detectors are on during less of the task. And the order of their speeds
# is again that of their blind versions. Here are the whole curves, for our one able person.

# %%
curves = threshold_curves(runs, outputs | {"chance": shift_outputs(outputs)["MSM"]})
matched = at_matched_fpr(curves, 0.3).set_index("detector")
assert matched.tpr["chance"] < matched.tpr.drop("chance").min()
explore.operating_points(curves, origin=runs)

# %% [markdown]
# **Things to try**
#
# 1. Put all the dots at an FPR of 0.2. Which detector is on first? Which pays least in false activations?
# 2. Make LR 1.0 s "faster" than the MSM by moving only its threshold. Which numbers would expose the trick?
# 3. "Chance" is the blind MSM. In which panel is it hardest to tell from the real ones? What does that say about
#    reporting a latency without a control?
# 4. In the middle panel the curves fold back. Why does a detector that is always on make no false *activations*?
#
# ## How much of the latency is the detector's fault?
#
# The brain itself takes time to react to the cue, and only a simulation knows how long. Here are six simulated people
# in the paper's protocol, with seven seconds of rest and five of imagery.

# %%
tables = []
for seed in range(6):
    made = simulate.motor_imagery(seed=seed, channels=nine, sfreq=200)
    table = score_trials(made, held_out_probabilities(made)).assign(subject=seed)
    tables.append(table.assign(onset=np.tile(np.concatenate([simulate.true_onsets(run) for run in made]), 4)))
cohort = pd.concat(tables, ignore_index=True).eval("delay = latency - onset")
no_erd = cohort[cohort.onset.isna()]

print(f"The ERD truly starts {cohort.onset.mean():.2f} s after the cue on average.")
print(f"Of the trials that truly have no ERD, {no_erd.has_erd.mean():.0%} pass the paper's test for having one.")
assert no_erd.has_erd.any()
delays = mean_interval(keep_erd_trials(cohort), dv="delay", by="detector", subject="subject")
plots.intervals(
    {"Hindsight latency from the true onset (s)": delays}, by="detector", origin="Simulated EEG: six people"
)

# %% [markdown]
# Even counted from the true onset, the detectors need some tenths of a second: about as long again as the brain.
#
# ## Limits
#
# - We have 21 people from two studies, the paper 50. In a terminal, `erdlab study detection --physionet 16-30` scores
#   more; there are 109.
# - Beating a blind detector shows that something follows the cue. Lesson 12 asks whether it is the motor cortex.
# - PhysioNet's rest is short and begins with the tail of the last trial, and we pool both hands as one task. A
#   different result here is a failure to *replicate*, not an error in the paper.
# - A threshold read from these curves has been chosen on test data. A real system must choose it in calibration.
#
# ## Recap
#
# - Split by run, and take intervals over people.
# - A mixed model compares detectors on the same trials; Holm's correction pays for the many pairs.
# - A latency means nothing without the false alarms beside it, and little without a blind control.
#
# ## References
#
# - Lisi et al. (2018), *Frontiers in Neuroscience* 12:24, sections 2.5 and 3.
# - Data: Schalk et al. (2004), doi:10.13026/C28G6P; Peterson et al. (2020), doi:10.1016/j.heliyon.2020.e03425.
# - Further reading: Bates et al. (2015), *Journal of Statistical Software* 67, 1-48, on mixed models.
#
# Previous: [03 · Markov switching](03_markov_switching.ipynb) · [Glossary](glossary.md) ·
# Next: [05 · Sequential decisions](05_btsprt.ipynb)
