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
from erdlab.datasets import lesson_data, published_table
from erdlab.detection import at_matched_fpr, held_out_probabilities, keep_erd_trials, score_trials, threshold_curves
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.recordings import is_simulated
from erdlab.stats import mean_interval, mixed_contrasts

pd.options.display.precision = 3

# %% [markdown]
# ## Leave one run out
#
# For each person we fit the detectors on two runs and **decode** the third (run them on it), three times over, so that
# each run is held out once. Splitting by run matters: neighbouring trials share slow drifts, so a random split would
# flatter every detector.

# %%
nine = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
people = {subject: [run.pick(nine) for run in lesson_data("physionet", subject)] for subject in range(1, 6)}
everyone = [run for runs in people.values() for run in runs]
outputs = {subject: held_out_probabilities(runs) for subject, runs in people.items()}
origin = "Simulated EEG: five people" if is_simulated(everyone) else "Real EEG: PhysioNet subjects 1-5"


def score_everyone(outputs):
    table = pd.concat([score_trials(people[s], outputs[s]).assign(subject=s) for s in people], ignore_index=True)
    return table.assign(trial=100 * table.run + table.trial)  # a trial's number must be unique within a person


results = score_everyone(outputs)
results[["subject", "trial", "detector", "latency", "tpr", "fpr", "gmean"]].head()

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
# about the next person.

# %%
table1 = published_table("lisi2018_table1").set_index("detector")
panels = {dv: mean_interval(results, dv=dv, by="detector", subject="subject") for dv in ("tpr", "fpr", "gmean")}
for dv in ("tpr", "fpr"):
    panels[dv]["paper"] = panels[dv].detector.map(table1[dv])
assert (panels["gmean"]["mean"] < 0.7).all()
plots.intervals(panels, by="detector", origin=origin)

# %% [markdown]
# None is anywhere near reliable: tossing a coin for every sample gives a G-mean of 0.5.
#
# ## How soon?
#
# With an output that flickers, which switch is "the" detection? The paper decides in hindsight. It averages the
# states of the two steadiest detectors, MSM and LR 1.0 s, and finds the moment when the next 3 s are most on and the
# previous 1 s most off. Each detector's **hindsight latency** is its own switch-on nearest to that common reference.

# %%
raw, sfreq = people[4][2], 160
cue = round(raw.annotations.onset[3] * sfreq)
on = {name: outputs[4][name][2] > 0.5 for name in ("MSM", "LR 1.0 s")}
both = np.mean(list(on.values()), axis=0)
candidates = cue + np.arange(-2 * sfreq, 3 * sfreq)
reference = candidates[np.argmax([both[t : t + 3 * sfreq].mean() - both[t - sfreq : t].mean() for t in candidates])]
switches = 1 + np.flatnonzero(on["MSM"][1:] & ~on["MSM"][:-1])
latency = (switches[np.abs(switches - reference).argmin()] - cue) / sfreq

assert np.isclose(latency, results.query("subject == 4 and trial == 201 and detector == 'MSM'").latency.item())
print(f"Hindsight latency of the MSM in this trial: {latency:.2f} s")

# %% [markdown]
# A trial without any ERD has no latency to speak of. So the paper keeps only trials in which one of those two
# detectors reaches a G-mean of 0.6, and only people with at least a quarter of such trials. This is our counterpart
# of its Figure 5.

# %%
kept = keep_erd_trials(results)
print(f"Kept {len(kept) / len(results):.0%} of the trials, from {kept.subject.nunique()} people")
measures = ("latency", "fpr", "gmean")
plots.intervals(
    {dv: mean_interval(kept, dv=dv, by="detector", subject="subject") for dv in measures},
    by="detector", origin=f"{origin}; trials with ERD only",
)  # fmt: skip

# %% [markdown]
# ## Is the difference real?
#
# Those intervals overlap, but they include all that makes people and trials differ, and every detector saw the
# *same* trials. A **mixed model** takes that apart:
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
# With five people the interval is wide, and even so too narrow, because these tests assume many people. An interval
# that holds both zero and the paper's value neither confirms nor refutes it.
#
# ## Three ways to be fooled
#
# A good control is a detector that cannot possibly know anything. We make one by shifting each output by a
# random time, wrapping round at the end: the same flicker, with no link to the cues.
#
# ### 1. Choosing trials by their result

# %%
rng = np.random.default_rng(0)
blind = {s: {name: [] for name in outputs[s]} for s in people}
for s, run in np.ndindex(5, 3):
    shift = rng.integers(people[s + 1][run].n_times)
    for name, probabilities in outputs[s + 1].items():
        blind[s + 1][name].append(np.roll(probabilities[run], shift))

blind_results = score_everyone(blind)
control = blind_results.query("detector == 'LR 1.0 s'")
print(f"Blind detector, all trials: G-mean {control.gmean.mean():.2f}")
print(f"On the {control.has_erd.mean():.0%} of trials 'with ERD': G-mean {control.gmean[control.has_erd].mean():.2f}")
assert control.gmean.mean() < 0.55 and control.gmean[control.has_erd].mean() > 0.6

# %% [markdown]
# Keeping the trials that went well makes pure noise look competent. The accuracy that a user would get is the one
# over *all* trials. What about the latencies of the blind detectors, on the trials that pass?

# %%
sighted_and_blind = {"real cues": kept, "blind": keep_erd_trials(blind_results)}
latencies = pd.DataFrame({name: table.groupby("detector").latency.mean() for name, table in sighted_and_blind.items()})
assert latencies.blind["LR 1.0 s"] > latencies.blind["LR 0.5 s"]
latencies

# %% [markdown]
# Even blind, the long window is "slower". It follows *any* drop in power later, whether or not the drop has to do
# with intention. So this measure shows how quickly a detector tracks power, and cannot show that it detects anything.
#
# ### 2. Flicker looks like speed
#
# No patient lives in hindsight. They feel the **first activation** after the cue, the **misses** (trials without
# one), and the **false activations** during rest.

# %%
felt = ("first_activation", "missed", "false_per_minute")
means = results.groupby("detector")[list(felt)].mean()
assert means.first_activation.idxmin() == means.false_per_minute.idxmax() == "LR 0.1 s"
plots.intervals(
    {dv: mean_interval(results, dv=dv, by="detector", subject="subject") for dv in felt}, by="detector", origin=origin
)

# %% [markdown]
# The shortest window always answers promptly, because it fires all the time.
#
# ### 3. Leaning toward "on" looks like speed
#
# Lower any threshold and the detector is on sooner. So compare whole curves, or one point at a **matched false
# positive rate**. The *time until on* (`time_to_on`) is the one you wrote in lesson 00. Unlike the first activation, it
# is zero if the detector is already on at the cue, and the whole trial if it never is.

# %%
pooled = {name: [run for s in people for run in outputs[s][name]] for name in table1.index}
pooled["chance"] = [run for s in people for run in blind[s]["MSM"]]
curves = threshold_curves(everyone, pooled)
matched = at_matched_fpr(curves, 0.3).set_index("detector")
assert matched.tpr["chance"] < matched.tpr.drop("chance").min()
matched[["fpr", "tpr", "time_to_on", "time_to_on_se", "latency", "false_per_minute"]]

# %%
explore.operating_points(curves, origin=f"{origin}; 95% bands over trials")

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
    runs = simulate.motor_imagery(seed=seed, channels=nine, sfreq=200)
    table = score_trials(runs, held_out_probabilities(runs)).assign(subject=seed)
    tables.append(table.assign(onset=np.tile(np.concatenate([simulate.true_onsets(run) for run in runs]), 4)))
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
# ## Limits
#
# - We have five people, the paper 50. In a terminal, `erdlab fetch --subjects 6 7 8` gets more; there are 109.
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
# - Further reading: Bates et al. (2015), *Journal of Statistical Software* 67, 1-48, on mixed models.
#
# Previous: [03 · Markov switching](03_markov_switching.ipynb) · [Glossary](glossary.md) ·
# Next: [05 · Sequential decisions](05_btsprt.ipynb)
