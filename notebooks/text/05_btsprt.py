# %% [markdown]
# # 05 · Sequential decisions
#
# **Left hand or right? Some trials are obvious after a second and others never are. When should we
# stop looking?**
#
# - **You will** accumulate evidence, set balanced thresholds, and check a published table on the
#   published data.
# - **You need** [lesson 03](03_markov_switching.ipynb) for likelihoods, and cross-validation from
#   lesson 02.
# - **Time:** 85 minutes.

# %%
import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal

from erdlab import explore, plots
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.lesson import begin, claim
from erdlab.preprocessing import large_laplacian
from erdlab.recordings import describe_origin, is_simulated, make_epochs
from erdlab.sequential import (
    BTSPRT,
    SequentialBayes,
    WaldSPRT,
    compare_classifiers,
    summarize_decisions,
    wavelet_power,
)
from erdlab.stats import mean_interval, paired_tests

begin()

# %%
# Settings: change one, and then run all cells again.
M = 0.1  # the toy's signal, 0.1 to 0.3
ERROR_RATE = 0.01  # what we ask of Wald's test on EEG
SUBJECT = 15  # a PhysioNet volunteer, 1 to 109

# %% [markdown]
# ## A toy first
#
# Each observation $z$ is Gaussian with variance 1, and with mean $+m$ for "left" or $-m$ for
# "right". With $m = 0.1$ (`M` in the settings) one observation says almost nothing. In lesson 03
# its **evidence** was the likelihood ratio. From here on it is the logarithm of that ratio,
#
# $$J = \log \frac{L_\text{left}(z)}{L_\text{right}(z)} = 2\,m\,z .$$
#
# Likelihoods of independent observations multiply, so their evidence adds. The sum wanders, but
# drifts toward the truth. Stop when it reaches an upper or a lower **bound**: that is Wald's
# **sequential probability ratio test (SPRT)**.

# %%
rng = np.random.default_rng(0)
side = rng.choice([1, -1], 4000)  # 4,000 trials: +1 is left
observations = rng.normal(M * side[:, None], 1, (4000, 1500))
walks = np.cumsum(2 * M * observations, axis=1)
del observations  # 48 MB

sides = np.where(side[:20] > 0, "left", "right")
plots.evidence_paths(
    np.arange(1, 1501),
    walks[:20],
    sides,
    (3, -3),
    origin="Simulated: independent Gaussian observations",
    xlabel="Observations",
    xlim=(0, 350),
    ylim=(-3.5, 3.5),
)


# %% [markdown]
# Each line is a trial, and ends where it reaches a bound. Some take a few dozen observations and
# others hundreds. Nearly all end on their own side.
#
# ### Exercise 1: run the test
#
# `terms` holds the evidence $J$ of each observation, not yet summed. Answer +1 when the sum reaches
# `upper`, and −1 when it reaches `lower`, which is negative.


# %%
def run_sprt(terms, upper, lower):
    """Return (+1 or -1, number of terms used). If no bound is reached, go by the sum's sign."""
    ...


check(run_sprt)

# %% [markdown]
# The beauty is that the bound sets the error rate. At a sum of $A$, "left" is $e^A$ times as likely
# as "right". And the sum gains $2m^2$ a step on average, which tells how long it takes. With bounds
# at $\pm A$:
#
# $$\text{error rate} \approx \frac{1}{1 + e^{A}}, \qquad
# \text{observations} \approx \frac{(1 - 2\times\text{error rate})\,A}{2m^2}$$

# %%
bounds = np.arange(1.0, 4.1, 0.5)
stops = np.zeros((len(walks), len(bounds)), int)
for column, bound in enumerate(bounds):
    is_over = np.abs(walks) >= bound
    is_over[:, -1] = True  # a walk that reaches no bound is decided at its end
    stops[:, column] = is_over.argmax(axis=1)
wrong = np.sign(np.take_along_axis(walks, stops, axis=1)) != side[:, None]

reached = bounds + 0.583 * 2 * M  # the last step overshoots, on average by 0.583 of a step's SD
error = 1 / (1 + np.exp(reached))
off_by = np.abs(wrong.mean(axis=0) - error).max()
claim(off_by < 0.015, f"The formula gives the error rate to within {off_by:.3f}.")

toy = dict(origin="Simulated: 4,000 trials, with 95% bands", xlabel="Bound A")
plots.lines(bounds, {"simulated": wrong, "Wald's formula": error}, ylabel="Error rate", **toy)

# %%
needed = (1 - 2 * error) * reached / (2 * M**2)
relative = np.abs((stops + 1).mean(axis=0) / needed - 1).max()
claim(relative < 0.05, f"It gives the number of observations to within {relative:.0%}.")
plots.lines(
    bounds, {"simulated": stops + 1, "Wald's formula": needed}, ylabel="Observations used", **toy
)

# %% [markdown]
# Errors fall exponentially while time grows only in proportion. (The formulas need many small
# steps, and no deadline. A much stronger signal takes only a few, and a much weaker one runs out of
# our 1,500 observations.)
#
# **Things to try**
#
# 1. Set `M = 0.2`, and run all cells again. Which of the two curves changes?
#
# <details><summary>Answer 1</summary>Almost only the time: twice the signal needs a quarter of the
# observations. The bound sets the error rate, whatever the signal.</details><br>
#
# Can EEG have that too?
#
# ## The paper's own data
#
# Liu et al. (2017) brought this test to EEG. One of their subjects, S2003, was recorded in Graz,
# and the data are public. At the cue they imagined moving the left or the right hand, for six
# seconds. The first 140 trials are for training and the other 140 for the test. Unlike in lessons
# 00 to 04, we know when a trial starts, and only ask *which* hand.

# %%
train, test = lesson_data("graz")
sfreq = train.info["sfreq"]

# %% [markdown]
# The observations are band powers. A **Morlet wavelet** is a short burst of a sine wave of
# frequency $f$ under a bell curve; the larger $K$ is, the more cycles fit under the bell:
#
# $$\psi(t) \propto e^{-\frac12 (2\pi f t / K)^2}\; e^{\,i\,2\pi f t}$$
#
# Multiply it with one second of EEG (a **segment**), sum, and square the magnitude: that is the
# power near $f$. The complex exponential holds a cosine and a sine, so the rhythm's phase does not
# matter. To be causal, the segment must *end* now. A wavelet centred on now would see half a second
# of the future.
#
# ![A wavelet, a wave under a bell curve, lies under the last second of EEG. It ends now, so its centre is half a second ago.](diagrams/wavelet.svg)

# %%
t = (np.arange(128) - 63.5) / sfreq
psi = np.exp(-0.5 * (2 * np.pi * 11 * t / 15) ** 2 + 2j * np.pi * 11 * t)
psi = (psi - psi.mean()) / np.linalg.norm(
    psi - psi.mean()
)  # blind to a constant offset, and of length 1

c3, now = train.get_data(picks="C3")[0, 0], 700
segment = c3[now - 127 : now + 1]
by_package = wavelet_power(c3, sfreq, f=11, K=15)[now]
ratio = abs(segment @ psi) ** 2 / by_package
claim(np.isclose(ratio, 1), f"This is the package's wavelet power: their ratio is {ratio:.6f}.")

# %% [markdown]
# Which $f$ and $K$? The paper tries them all on the training trials. For each of two electrodes, C3
# and C4, it keeps one mu and one beta wavelet: those whose power differs most between the hands by
# the **t statistic**, the difference of the means over its standard error. That makes four numbers,
# or **features**, for each segment.

# %%
explore.wavelets(train)

# %% [markdown]
# **Things to try**
#
# 1. The maps show the size of the t statistic. Move f and K to the peak at C3. Which hand lowers
#    the power there? Switch to C4.
# 2. How long after the cue do the curves part? Remember that the wavelet's centre lies half a
#    second back.
# 3. Lower K. The wavelet gets shorter and its band wider. In the maps, what happens to the gap
#    between the mu and beta peaks?
#
# <details><summary>Answer 1</summary>The right hand at C3, and the left hand at C4: the ERD is on
# the side opposite the hand.</details>
# <details><summary>Answer 2</summary>At about one second. Half of that is the wavelet's own delay,
# and the rest is the brain's.</details>
# <details><summary>Answer 3</summary>The peaks broaden and the gap fills in. A short wavelet cannot
# tell neighbouring frequencies apart.</details><br>
#
# Here is what the search picks, beside the paper's Table 1.

# %%
model = BTSPRT().fit(train)
table1 = model.wavelets_.merge(
    published_table("liu2017_table1"), on=["channel", "rhythm"], suffixes=("", "_paper")
)
apart = (table1.f - table1.f_paper).abs().max()
if not is_simulated(train):
    claim(apart <= 2, f"The frequencies are close to the paper's: at most {apart:g} Hz apart.")
table1


# %% [markdown]
# ## Evidence from EEG
#
# The ERD changes during a trial, so each time step gets its own pair of four-dimensional Gaussians,
# fitted to the training trials. A new segment ends at every sample, and its evidence is the log
# ratio of the two densities (the paper's Eq. 13). We model the *logarithm* of the power, for a
# reason that we will come to.
#
# ### Challenge: write the sequential test
#
# `z` is one trial's features, (steps, features). `means[0, i]` and `covariances[0, i]` describe
# step `i` of a left trial, and `[1, i]` of a right one. SciPy's
# `multivariate_normal.logpdf(x, mean, covariance)`, imported at the top, gives a log density. Sum
# the evidence, left minus right, and stop as in exercise 1. With the right bounds, which come next,
# this is the paper's whole method.


# %%
def my_btsprt(z, means, covariances, upper, lower):
    """Return (+1 for left or -1, steps used). If no bound is reached, go by the sign of the sum."""
    ...


check(my_btsprt)

# %% [markdown]
# ## A promise too good to be true
#
# Ask Wald's test for 1% errors (`ERROR_RATE`): `alpha` and `beta` are the error rates allowed for
# the two hands. In the table, `low` and `high` are the accuracy's 95% interval, and `time` is the
# mean decision time in seconds after the cue.

# %%
ask = dict(alpha=ERROR_RATE, beta=ERROR_RATE)
rules = {"every sample": WaldSPRT(**ask), "no overlap": WaldSPRT(step=1.0, **ask)}
wald = summarize_decisions(compare_classifiers(train, test, rules)).set_index("classifier")
overlapping, separate = wald.accuracy[["every sample", "no overlap"]]
claim(overlapping < 0.7, f"With overlap the promise fails badly: {overlapping:.0%} are right.")
claim(separate > 0.7, f"Without overlap it does much better: {separate:.0%}.")
wald[["accuracy", "low", "high", "time"]]


# %% [markdown]
# With a segment at every sample it answers at once, is 99% sure, and is little better than a coin.
# Neighbouring segments share 127 of their 128 samples. The sum counts the same evidence over and
# over, so any fluke reaches the bound. With segments that do not overlap, the promise comes much
# closer, but the test can look only once a second, and often runs out of trial. (Would a stricter
# demand save the first? Try `ERROR_RATE = 0.000001`.)
#
# ## Balanced thresholds
#
# Liu et al. keep the overlap and give up on promising an error rate. Instead you choose a
# **stopping time**. Each bound is the evidence that a trial of its class is *expected* to have
# gathered by then (Eq. 17). Left gives the upper bound, and right the lower:
#
# $$\xi_\text{left} = \sum_{i \le \text{stop}} E(J_i \mid \text{left}), \qquad
# \xi_\text{right} = \sum_{i \le \text{stop}} E(J_i \mid \text{right})$$
#
# For Gaussians, $E(J_i)$ has a closed form (Eq. 14); in the toy it was $\pm 2m^2$. Overcounting
# inflates the sum and the bounds alike, so on average it cancels. Both classes take about equally
# long, hence **balanced-threshold SPRT (BTSPRT)**. A trial that reaches no bound by the stopping
# time is **forced**: it goes by its sign, or with `undecided=True` gives no answer.
#
# ### Exercise 2: set the bounds


# %%
def balanced_bounds(expected_left, expected_right, n_steps):
    """Return (upper, lower) for stopping after `n_steps`, from each step's expected evidence."""
    ...


check(balanced_bounds)

# %% [markdown]
# `model` has set its bounds that way. Here is the challenge's test with them, on the first eight
# test trials.

# %%
decide = yours_or_ours(my_btsprt)
gaussians = model.model_["means"], model.model_["covariances"]
n_steps = len(model.upper_)  # up to the stopping time

answers = []
for z in model.features(test[:8]):
    sign, used = decide(z[:n_steps], *gaussians, model.upper_[0], model.lower_[0])
    answers.append({"label": "left" if sign > 0 else "right", "time": model.times_[used - 1]})
by_hand = pd.DataFrame(answers)
decided = model.decide(test[:8])[["label", "time"]]
claim(by_hand.equals(decided), "All eight answers and their times are the package's.")
pd.concat(
    {"the challenge": by_hand, "the package": decided, "truth": test.metadata.label[:8]}, axis=1
)

# %% [markdown]
# Clear trials end early, and unclear ones wait for the stopping time. Now move that time yourself.
# The left panel shows the evidence of 20 trials inside the bounds, the middle one when all 140
# decide, and the right one the accuracy for every stopping time.

# %%
explore.stopping_time(model, test)

# %% [markdown]
# **Things to try**
#
# 1. The slider starts where cross-validation in the *training* trials put it. Would you have chosen
#    the same?
# 2. Why is the mean decision time always shorter than the stopping time? About what share of trials
#    is forced, and why does that share hardly change from 1.5 s on?
# 3. Find the highest accuracy. How many trials separate it from its neighbours on the curve?
#
# <details><summary>Answer 1</summary>Perhaps not. The curve is nearly flat from about 2.5 s on, so
# an earlier stop costs little accuracy. Cross-validation asked only for accuracy.</details>
# <details><summary>Answer 2</summary>Clear trials reach a bound earlier. A little over half are
# forced: the bound is the <em>mean</em> evidence at the stopping time, so about half of the trials
# fall short of it. At the earliest times the bounds are so close that noise crosses them.</details>
# <details><summary>Answer 3</summary>One or two: one trial is 0.7 points. The top of this curve is
# mostly luck, and picking it would be leakage.</details><br>
#
# ## The published table
#
# The rivals use the same features. The **sequential Bayesian** method (SB) averages each step's
# probability of "left", trusting the more separable steps more. LDA, a **support vector machine**
# (SVM) and a **Gaussian process** (GP), two classifiers with curved boundaries, judge the mean
# features at one fixed time. Each picks its time in training.
#
# `information` is the **mutual information**: the bits that one decision conveys, 1 if it is always
# right and 0 at chance. `steepness` is bits for each second of waiting; the information transfer
# rate `itr` is bits a minute, with 3 s between trials. `chance` is the accuracy of the same answers
# dealt out at random.

# %%
ours = summarize_decisions(compare_classifiers(train, test))
table3 = published_table("liu2017_table3").query("subject == 'S2003'")
both = ours.merge(table3, on="classifier", how="left", suffixes=("", "_paper"))
both = both.set_index("classifier")
btsprt = both.loc["BTSPRT"]
claim(
    btsprt.low > 0.7, f"BTSPRT is far above chance: {btsprt.accuracy:.1%} at {btsprt.time:.2f} s."
)
print(describe_origin(test))
both[
    [
        "accuracy",
        "low",
        "high",
        "chance",
        "time",
        "information",
        "steepness",
        "itr",
        "accuracy_paper",
        "time_paper",
    ]
]

# %% [markdown]
# Wald's test, here with overlap and asked for 5% errors, is at chance. The intervals of the other
# five overlap. NaN means that the paper has no figure of its own. The next figure shows every
# stopping time at once, with the published results as markers.

# %%
curves = {
    "BTSPRT": model.speed_accuracy(test),
    "SB": SequentialBayes().fit(train).speed_accuracy(test),
}
plots.speed_accuracy(curves, published=table3, origin=test)

# %% [markdown]
# On the real data the accuracy comes close to the paper's, within the noise of 140 trials. The
# decision time does not: the curve is nearly flat after 2.5 s, and a rule that asks only for
# accuracy has no reason to hurry. Two more choices matter.
#
# **Power or log power?** The paper models raw power as Gaussian. But power is never negative and
# has a long tail, so a burst of mu looks impossible under one class, and yields an avalanche of
# evidence.
#
# **Who picks the stopping time?** The paper's abstract reports a *maximum* accuracy. If that is the
# top of the test curve, it includes the luck of the draw. We cannot know, but we can measure what
# it would add.

# %%
rows = {}
for scale in ("power", "log"):
    fitted = BTSPRT(scale=scale).fit(train)
    curve = fitted.speed_accuracy(test).set_index("stop_time")[["accuracy", "time"]]
    rows[scale, "training trials"] = curve.loc[fitted.stop_time_]
    rows[scale, "test trials (cheating)"] = curve.loc[curve.accuracy.idxmax()]
variants = pd.DataFrame(rows).T.rename_axis(["scale", "stopping time chosen on"])
with_log = variants.accuracy["log", "training trials"]
with_power = variants.accuracy["power", "training trials"]
claim(with_log > with_power, f"Log power ({with_log:.0%}) beats raw power ({with_power:.0%}).")
variants

# %% [markdown]
# The third row is the BTSPRT of the table above. Choosing on the test trials adds a point or so. We
# made log power the default *before* seeing this table, by cross-validation in the training trials.
# Had we picked it from the table, our own result would be a maximum too.
#
# ## More people
#
# The paper ends with **paired t tests** of BTSPRT against SB over 14 people: is the mean of each
# person's difference zero? We have 15 from PhysioNet, left against right with only 30 training
# trials, and six with an OpenBCI headset, imagery against rest with 120. In Graz each channel was
# the difference of two nearby electrodes; here we get much the same by subtracting from C3 and C4
# the mean of their neighbours (a Laplacian, which the next lesson explains). Here is one person,
# leaving one run out; for another, set `SUBJECT = 2`.

# %%
whole_cap = make_epochs(lesson_data("physionet", subject=SUBJECT), -1, 4)
epochs = large_laplacian(whole_cap).pick(["C3", "C4"])
pair = {"BTSPRT": BTSPRT(), "SB": SequentialBayes()}
print(describe_origin(epochs))
one_person = summarize_decisions(compare_classifiers(epochs, classifiers=pair))
one_person[["classifier", "accuracy", "low", "high", "chance"]]

# %% [markdown]
# Read each accuracy beside its interval: with 45 trials, that is some 25 points wide. Everyone
# would take minutes, so the cohort's results are stored. They are from real EEG, also when you are
# offline.

# %%
cohort = (
    stored_results("cohort_sequential")
    .query("classifier != 'Calibrated'")
    .eval("blind_accuracy = chance")
)
panels = {
    f"Accuracy, {source}": mean_interval(people, dv="accuracy", by="classifier", subject="subject")
    for source, people in cohort.groupby("origin", sort=False)
}
plots.intervals(
    panels, by="classifier", level=0.5, origin="Real EEG, stored: 15 PhysioNet and 6 OpenBCI people"
)

# %% [markdown]
# For most of these people no rule does much better than guessing, and BTSPRT is no better than the
# plain LDA. Nor does it differ from SB: every interval below holds zero.

# %%
rivals = cohort.query("classifier in ['BTSPRT', 'SB']")
tests = {
    dv: paired_tests(rivals, dv=dv, factor="classifier", subject="subject")
    for dv in ("accuracy", "information", "time")
}
smallest = min(table.p[0] for table in tests.values())
claim(smallest > 0.05, f"No difference is significant: the smallest p is {smallest:.2f}.")
pd.concat(tests).droplevel(1).drop(columns="p_corrected")

# %% [markdown]
# ## Limits
#
# - With 140 test trials, an accuracy is known to about ±5 points. Most differences in these tables
#   are smaller.
# - Accuracy hardly changes over a wide range of stopping times, so the chosen time is itself noisy.
# - BTSPRT needs a cue, and says nothing in advance about how often it will be wrong.
#
# ## Recap
#
# - Add up log-likelihood ratios and stop at a bound: easy trials end early.
# - Wald's error rates need independent observations. Overlapping segments are not.
# - BTSPRT sets its bounds from a stopping time. Choose that time, like everything else, on training
#   data.

# %% [markdown]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** You raise the bounds of an SPRT on independent observations. What happens?
#
# <details><summary>Errors fall in proportion, and time grows exponentially</summary><b>Wrong.</b>
# It is the other way round.</details>
# <details><summary>Errors fall exponentially, and time grows in proportion</summary><b>Right.</b>
# That is why the test is such a bargain.</details>
# <details><summary>Errors and time both fall</summary><b>Wrong.</b> More certainty takes more
# observations.</details><br>
#
# **Question 2.** Why does Wald's promise fail with a segment at every sample?
#
# <details><summary>The segments overlap, so the same evidence is counted again and
# again</summary><b>Right.</b> The sum reaches the bound on a fluke.</details>
# <details><summary>EEG power is not Gaussian</summary><b>Wrong.</b> That hurts too, but the same
# model did far better without overlap.</details>
# <details><summary>The bounds were too low</summary><b>Wrong.</b> Far higher bounds fail as well,
# since the sum is inflated a hundredfold.</details><br>
#
# **Question 3.** What do you choose when you use BTSPRT?
#
# <details><summary>An error rate</summary><b>Wrong.</b> BTSPRT gives up on promising one.</details>
# <details><summary>The two bounds</summary><b>Wrong.</b> They come from the training
# data.</details>
# <details><summary>A stopping time</summary><b>Right.</b> The bounds follow from the evidence
# expected by then.</details><br>
#
# **Question 4.** A paper reports the best accuracy over all stopping times, on its test trials.
# What should you expect of it on new trials?
#
# <details><summary>A little less</summary><b>Right.</b> The maximum includes the luck of the
# draw.</details>
# <details><summary>The same</summary><b>Wrong.</b> The stopping time was chosen on those very
# trials.</details>
# <details><summary>More, since the best time is now known</summary><b>Wrong.</b> The best time on
# these trials need not be best on the next.</details><br>

# %% [markdown]
# ## References
#
# - Liu, Wang, Newman, Thakor and Ying (2017). EEG classification with a sequential decision-making
#   method in motor imagery BCI. *International Journal of Neural Systems* 27, 1750046.
# - Data: Graz University of Technology; Blankertz et al. (2004), doi:10.1109/TBME.2004.826692.
#
# Previous: [04 · A latency study](04_latency_study.ipynb) · [Glossary](glossary.md) · Next:
# [06 · Movement-related potentials](06_mrcp.ipynb)
