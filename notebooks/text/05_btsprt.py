# %% [markdown]
# # 05 · Sequential decisions
#
# **Left hand or right? Some trials are obvious after a second and others never are. When should we stop looking?**
#
# - **You will** accumulate evidence, set balanced thresholds, and check a published table on the published data.
# - **You need** [lesson 03](03_markov_switching.ipynb) for likelihoods, and cross-validation from lesson 02.
# - **Time:** 70 minutes.

# %%
import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal

from erdlab import explore, plots
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.exercises import check, hint, solution  # noqa: F401
from erdlab.recordings import describe_origin, is_simulated, make_epochs
from erdlab.sequential import BTSPRT, SequentialBayes, WaldSPRT, compare_classifiers, summarize_decisions, wavelet_power

pd.options.display.precision = 3

# %% [markdown]
# ## A toy first
#
# Each observation $z$ is Gaussian with variance 1, and with mean $+m$ for "left" or $-m$ for "right". With $m = 0.1$
# one observation says almost nothing. In lesson 03 its **evidence** was the likelihood ratio. From here on it is the
# logarithm of that ratio,
#
# $$J = \log \frac{L_\text{left}(z)}{L_\text{right}(z)} = 2\,m\,z .$$
#
# Likelihoods of independent observations multiply, so their evidence adds. The sum wanders, but drifts toward the
# truth. Stop when it reaches an upper or a lower **bound**: that is Wald's **sequential probability ratio test
# (SPRT)**.

# %%
rng, m = np.random.default_rng(0), 0.1
side = rng.choice([1, -1], 4000)
walks = np.cumsum(2 * m * rng.normal(m * side[:, None], 1, (4000, 1500)), axis=1)

plots.evidence_paths(
    np.arange(1, 1501), walks[:20], np.where(side[:20] > 0, "left", "right"), (3, -3),
    origin="Simulated: independent Gaussian observations", xlabel="Observations", xlim=(0, 400), ylim=(-6, 6),
)  # fmt: skip

# %% [markdown]
# ### Exercise 1: run the test
#
# `terms` holds the evidence $J$ of each observation, not yet summed. Answer +1 when the sum reaches `upper`, and −1
# when it reaches `lower`, which is negative.


# %%
def run_sprt(terms, upper, lower):
    """Return (+1 or -1, number of terms used). If no bound is reached, go by the sign of the whole sum."""
    ...


check(run_sprt)

# %% [markdown]
# The beauty is that the bound sets the error rate. At a sum of $A$, "left" is $e^A$ times as likely as "right". And
# the sum gains $2m^2$ a step on average, which tells how long it takes. With bounds at $\pm A$:
#
# $$\text{error rate} \approx \frac{1}{1 + e^{A}}, \qquad
# \text{observations} \approx \frac{(1 - 2\times\text{error rate})\,A}{2m^2}$$

# %%
bounds = np.arange(1.0, 4.1, 0.5)
stops = np.column_stack([(np.abs(walks) >= bound).argmax(axis=1) for bound in bounds])
wrong = np.sign(np.take_along_axis(walks, stops, axis=1)) != side[:, None]
reached = bounds + 0.583 * 2 * m  # the last step overshoots the bound, on average by 0.583 of a step's SD
error = 1 / (1 + np.exp(reached))
needed = (1 - 2 * error) * reached / (2 * m**2)
assert np.allclose(wrong.mean(axis=0), error, atol=0.015) and np.allclose(stops.mean(axis=0) + 1, needed, rtol=0.05)

toy = dict(origin="Simulated: 4,000 trials, with 95% bands", xlabel="Bound A")
plots.lines(bounds, {"simulated": wrong, "Wald's formula": error}, ylabel="Error rate", **toy)

# %%
plots.lines(bounds, {"simulated": stops + 1, "Wald's formula": needed}, ylabel="Observations used", **toy)

# %% [markdown]
# Errors fall exponentially while time grows only in proportion. Can EEG have that too?
#
# ## The paper's own data
#
# This person was recorded in Graz, and Liu et al. call them S2003. At the cue they imagined moving the left or the
# right hand, for six seconds. The first 140 trials are for training and the other 140 for the test. Unlike in lessons
# 00 to 04, we know when a trial starts, and only ask *which* hand.

# %%
train, test = lesson_data("graz")
sfreq, truth = train.info["sfreq"], test.metadata.label.to_numpy()

# %% [markdown]
# The observations are band powers. A **Morlet wavelet** is a short burst of a sine wave of frequency $f$ under a
# bell curve; the larger $K$ is, the more cycles fit under the bell:
#
# $$\psi(t) \propto e^{-\frac12 (2\pi f t / K)^2}\; e^{\,i\,2\pi f t}$$
#
# Multiply it with one second of EEG (a **segment**), sum, and square the magnitude: that is the power near $f$. The
# complex exponential holds a cosine and a sine, so the rhythm's phase does not matter. To be causal, the segment must
# *end* now. A wavelet centred on now would see half a second of the future.

# %%
t = (np.arange(128) - 63.5) / sfreq
psi = np.exp(-0.5 * (2 * np.pi * 11 * t / 15) ** 2 + 2j * np.pi * 11 * t)
psi = (psi - psi.mean()) / np.linalg.norm(psi - psi.mean())  # blind to a constant offset, and of length 1

c3, now = train.get_data(picks="C3")[0, 0], 700
assert np.isclose(abs(c3[now - 127 : now + 1] @ psi) ** 2, wavelet_power(c3, sfreq, f=11, K=15)[now], atol=0)

# %% [markdown]
# Which $f$ and $K$? The paper tries them all on the training trials. For each electrode, it keeps one mu and one beta
# wavelet: those whose power differs most between the hands by the **t statistic**, the difference of the means over
# its standard error. That makes four numbers, or **features**, for each segment.

# %%
explore.wavelets(train)

# %% [markdown]
# **Things to try**
#
# 1. The maps show the size of the t statistic. Move f and K to the peak at C3. Which hand lowers the power there?
#    Switch to C4.
# 2. How long after the cue do the curves part? Remember that the wavelet's centre lies half a second back.
# 3. Lower K. The wavelet gets shorter and its band wider. In the maps, what happens to the gap between the mu and beta
#    peaks?
#
# Here is what the search picks, beside the paper's Table 1.

# %%
model = BTSPRT().fit(train)
table1 = model.wavelets_.merge(published_table("liu2017_table1"), on=["channel", "rhythm"], suffixes=("", "_paper"))
assert is_simulated(train) or (table1.f - table1.f_paper).abs().max() <= 2
table1

# %% [markdown]
# ## Evidence from EEG
#
# The ERD changes during a trial, so each time step gets its own pair of four-dimensional Gaussians, fitted to the
# training trials. A new segment ends at every sample, and its evidence is the log ratio of the two densities (the
# paper's Eq. 13). We model the *logarithm* of the power, for a reason that we will come to.

# %%
z = model.features(test)[0]  # the first test trial: (steps, 4)
means, covariances = model.model_["means"], model.model_["covariances"]  # [0] is left, [1] is right
left, right = (
    np.array([multivariate_normal.logpdf(*step) for step in zip(z, means[k], covariances[k], strict=True)])
    for k in (0, 1)
)
assert np.allclose(np.cumsum(left - right), model.evidence(test)[0])

# %% [markdown]
# ## A promise too good to be true
#
# Ask Wald's test for 1% errors: `alpha` and `beta` are the error rates allowed for the two hands. In the table, `low`
# and `high` are the accuracy's 95% interval, and `time` is the mean decision time in seconds after the cue.

# %%
ask = dict(alpha=0.01, beta=0.01)
rules = {"every sample": WaldSPRT(**ask), "no overlap": WaldSPRT(step=1.0, **ask)}
wald = summarize_decisions(compare_classifiers(train, test, rules)).set_index("classifier")
assert wald.accuracy["every sample"] < 0.7 < wald.accuracy["no overlap"]
wald[["accuracy", "low", "high", "time"]]

# %% [markdown]
# With a segment at every sample it answers at once, is 99% sure, and is little better than a coin. Neighbouring
# segments share 127 of their 128 samples. The sum counts the same evidence over and over, so any fluke reaches the
# bound. With segments that do not overlap, the promise comes much closer, but the test can look only once a second,
# and often runs out of trial.
#
# ## Balanced thresholds
#
# Liu et al. keep the overlap and give up on promising an error rate. Instead you choose a **stopping time**. Each bound
# is the evidence that a trial of its class is *expected* to have gathered by then (Eq. 17). Left gives the upper bound,
# and right the lower:
#
# $$\xi_\text{left} = \sum_{i \le \text{stop}} E(J_i \mid \text{left}), \qquad
# \xi_\text{right} = \sum_{i \le \text{stop}} E(J_i \mid \text{right})$$
#
# For Gaussians, $E(J_i)$ has a closed form (Eq. 14); in the toy it was $\pm 2m^2$. Overcounting inflates the sum and
# the bounds alike, so on average it cancels. Both classes take about equally long, hence **balanced-threshold SPRT
# (BTSPRT)**. A trial that reaches no bound by the stopping time is **forced**: it goes by its sign, or with
# `undecided=True` gives no answer.
#
# ### Exercise 2: set the bounds


# %%
def balanced_bounds(expected_left, expected_right, n_steps):
    """Return (upper, lower) from each class's expected evidence at every step, for stopping after `n_steps`."""
    ...


check(balanced_bounds)

# %%
explore.stopping_time(model, test)

# %% [markdown]
# **Things to try**
#
# 1. The slider starts where cross-validation in the *training* trials put it. Would you have chosen the same?
# 2. Why is the mean decision time always shorter than the stopping time? About what share of trials is forced, and
#    why does that share hardly change?
# 3. Find the highest accuracy. How many trials separate it from its neighbours on the curve?
#
# ## The published table
#
# The rivals use the same features. The **sequential Bayesian** method (SB) averages each step's probability of "left",
# trusting the more separable steps more. LDA, a **support vector machine** (SVM) and a **Gaussian process** (GP), two
# classifiers with curved boundaries, judge the mean features at one fixed time. Each picks its time in training.
#
# `information` is the **mutual information**: the bits that one decision conveys, 1 if it is always right and 0 at
# chance. `steepness` is bits for each second of waiting; the information transfer rate `itr` is bits a minute, with 3 s
# between trials. `chance` is the accuracy of the same answers dealt out at random.

# %%
ours = summarize_decisions(compare_classifiers(train, test))
table3 = published_table("liu2017_table3").query("subject == 'S2003'")
both = ours.merge(table3, on="classifier", how="left", suffixes=("", "_paper")).set_index("classifier")
assert both.low["BTSPRT"] > 0.7
print(describe_origin(test))
both[["accuracy", "low", "high", "chance", "time", "information", "steepness", "itr", "accuracy_paper", "time_paper"]]

# %%
curves = {"BTSPRT": model.speed_accuracy(test), "SB": SequentialBayes().fit(train).speed_accuracy(test)}
plots.speed_accuracy(curves, published=table3, origin=test)

# %% [markdown]
# On the real data the accuracy comes close to the paper's, within the noise of 140 trials. The decision time does not:
# the curve is nearly flat after 2.5 s, and a rule that asks only for accuracy has no reason to hurry. Two more choices
# matter.
#
# **Power or log power?** The paper models raw power as Gaussian. But power is never negative and has a long tail, so a
# burst of mu looks impossible under one class, and yields an avalanche of evidence.
#
# **Who picks the stopping time?** The paper's abstract reports a *maximum* accuracy. If that is the top of the test
# curve, it includes the luck of the draw. We cannot know, but we can measure what it would add.

# %%
rows = {}
for scale in ("power", "log"):
    fitted = BTSPRT(scale=scale).fit(train)
    curve = fitted.speed_accuracy(test).set_index("stop_time")[["accuracy", "time"]]
    rows[scale, "training trials"] = curve.loc[fitted.stop_time_]
    rows[scale, "test trials (cheating)"] = curve.loc[curve.accuracy.idxmax()]
variants = pd.DataFrame(rows).T.rename_axis(["scale", "stopping time chosen on"])
assert variants.accuracy["log"].mean() > variants.accuracy["power"].mean()
variants

# %% [markdown]
# We made log power the default *before* seeing this table, by cross-validation in the training trials. Had we picked it
# from the table, our own result would be a maximum too.
#
# ## More people
#
# The paper ends with **paired t tests** of BTSPRT against SB over 14 people: is the mean of each person's difference
# zero? We have 15 from PhysioNet, left against right with only 30 training trials, and six with an OpenBCI headset,
# imagery against rest with 120. In Graz each channel was the difference of two nearby electrodes; here we get much the
# same by subtracting from C3 and C4 the mean of their neighbours (a Laplacian, which the next lesson explains). Here is
# one person, leaving one run out.

# %%
from erdlab.preprocessing import large_laplacian
from erdlab.stats import mean_interval, paired_tests

epochs = large_laplacian(make_epochs(lesson_data("physionet", subject=15), -1, 4)).pick(["C3", "C4"])
pair = {"BTSPRT": BTSPRT(), "SB": SequentialBayes()}
print(describe_origin(epochs))
summarize_decisions(compare_classifiers(epochs, classifiers=pair))[["classifier", "accuracy", "low", "high", "chance"]]

# %% [markdown]
# Everyone would take minutes, so the cohort's results are stored. They are from real EEG, also when you are offline.

# %%
cohort = stored_results("cohort_sequential").query("classifier != 'Calibrated'").eval("blind_accuracy = chance")
panels = {
    f"Accuracy, {source}": mean_interval(people, dv="accuracy", by="classifier", subject="subject")
    for source, people in cohort.groupby("origin", sort=False)
}
plots.intervals(panels, by="classifier", level=0.5, origin="Real EEG, stored: 15 PhysioNet and 6 OpenBCI people")

# %% [markdown]
# For most of these people no rule does much better than guessing, and BTSPRT is no better than the plain LDA. The
# paired tests agree: every interval below holds zero.

# %%
rivals = cohort.query("classifier in ['BTSPRT', 'SB']")
tests = {
    dv: paired_tests(rivals, dv=dv, factor="classifier", subject="subject")
    for dv in ("accuracy", "information", "time")
}
assert all(test.p[0] > 0.05 for test in tests.values())
pd.concat(tests).droplevel(1).drop(columns="p_corrected")

# %% [markdown]
# ## Limits
#
# - With 140 test trials, an accuracy is known to about ±5 points. Most differences in these tables are smaller.
# - Accuracy hardly changes over a wide range of stopping times, so the chosen time is itself noisy.
# - BTSPRT needs a cue, and says nothing in advance about how often it will be wrong.
#
# ## Recap
#
# - Add up log-likelihood ratios and stop at a bound: easy trials end early.
# - Wald's error rates need independent observations. Overlapping segments are not.
# - BTSPRT sets its bounds from a stopping time. Choose that time, like everything else, on training data.
#
# ## References
#
# - Liu, Wang, Newman, Thakor and Ying (2017). EEG classification with a sequential decision-making method in motor
#   imagery BCI. *International Journal of Neural Systems* 27, 1750046.
# - Data: Graz University of Technology; Blankertz et al. (2004), doi:10.1109/TBME.2004.826692.
#
# Previous: [04 · A latency study](04_latency_study.ipynb) · [Glossary](glossary.md) ·
# Next: [06 · Movement-related potentials](06_mrcp.ipynb)
