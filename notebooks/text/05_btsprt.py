# %% [markdown]
# # 05 · Sequential decisions
#
# **Is the person imagining the left hand or the right? In some trials the EEG shows it after a
# second, and in others it never does. When should we stop looking and answer?**

# %% [markdown]
# - **You will** add up evidence until it is enough for a decision, and give the test bounds that
#   treat both hands alike, as Liu et al. (2017) did.
# - **You need** [lesson 03](03_markov_switching.ipynb) for likelihoods, and [lesson
#   02](02_csp.ipynb) for covariance matrices and cross-validation.
# - **Time:** 45 minutes for part 1, and 30 for part 2.

# %%
import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal, norm

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, published_table
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.recordings import is_simulated
from erdlab.sequential import BTSPRT, WaldSPRT, compare_classifiers, summarize_decisions

begin()

# %%
# Settings: change one, and then run all cells again.
M = 0.1  # the toy's signal, 0.05 to 0.5; below 0.1, the formulas of part 1 fit less well
ERROR_RATE = 0.01  # the share of errors that we ask of Wald's test on EEG, 1e-12 to 0.4

check_settings("05", globals())

# %% [markdown]
# ## Part 1: add up evidence until it is enough
#
# ### A toy problem
#
# We start without EEG. In each trial the true answer is "left" or "right", and we receive numbers
# one at a time. Each such observation $z$ comes from a Gaussian with variance 1. Its mean is $+m$
# in a left trial and $-m$ in a right trial, with $m = 0.1$ (`M` in the settings).
#
# At $z = 0.5$, the left Gaussian has a density of 0.368, and the right one 0.333. The ratio of
# these two likelihoods, $L_\text{left}$ and $L_\text{right}$, is 1.105, so this observation speaks
# weakly for "left".

# %% tags=["figure-bells"]
values = np.linspace(-3, 3, 301)
bells = {"left": norm.pdf(values, M), "right": norm.pdf(values, -M)}
marked = dict(mark=0.5, mark_label="the observation 0.5", origin="Made up")
plots.lines(values, bells, xlabel="Observation z", ylabel="Likelihood", **marked)

# %% [markdown]
# We call the natural logarithm of that ratio the **evidence** $J$ (the standard term is
# log-likelihood ratio). For the toy's two Gaussians it is simple:
#
# $$J = \log \frac{L_\text{left}(z)}{L_\text{right}(z)} = 2\,m\,z$$
#
# Positive evidence speaks for "left", and negative evidence for "right". Our $z = 0.5$ gives
# $J = 2 \times 0.1 \times 0.5 = 0.1$, which is $\log 1.105$.

# %% [markdown]
# The likelihoods of independent observations multiply, so their logarithms add. We therefore keep a
# running sum of the evidence. We answer "left" when it reaches an upper **bound** (a threshold),
# say +3, and "right" when it reaches a lower bound, say −3. This is Abraham Wald's **sequential
# probability ratio test (SPRT)**. We simulate it in 4,000 trials.

# %%
rng = np.random.default_rng(0)
side = rng.choice([1, -1], 4000)  # the truth in each trial: +1 is left, and -1 is right
observations = rng.normal(M * side[:, None], 1, (4000, 1500))
walks = np.cumsum(2 * M * observations, axis=1)  # the running sum of J in each trial
del observations  # this frees 48 MB

# %% tags=["figure-walks"]
plots.evidence_paths(
    np.arange(1, 1501),
    walks[:20],
    np.where(side[:20] > 0, "left", "right"),
    (3, -3),
    origin="Simulated: independent Gaussian observations",
    xlabel="Number of observations",
    xlim=(0, 350),
    ylim=(-3.5, 3.5),
)

# %% [markdown]
# Each line is one trial's sum. It drifts toward the bound of its true answer, which takes from
# about 60 to 300 observations. An orange line that ends at the upper bound is an error.
#
# ### Exercise 1: run the test
#
# `terms` holds the evidence $J$ of each observation, not yet summed. Answer +1 as soon as the sum
# reaches `upper`, and −1 as soon as it reaches `lower`, which is negative. For example, the terms
# 1, 1.5, 1 and −9 with bounds of ±3 give `(1, 3)`, because the sum is 3.5 after three terms.


# %%
def run_sprt(terms, upper, lower):
    """Return (+1 or -1, the number of terms used).

    If the sum reaches no bound, use all the terms and answer with the sign of their sum.
    """
    ...


check(run_sprt)

# %% [markdown]
# ### The bounds set the error rate and the time
#
# Put the bounds at $+A$ and $-A$, say with $A = 3$. A sum of 3 means that the observations are
# $e^3 \approx 20$ times as likely under "left" as under "right". So of 21 trials that stop there,
# about 20 are left trials and one is an error. That is an error rate of 4.7%.
#
# How long does it take? In a left trial $z$ averages $m$, so $J = 2mz$ averages $2m^2 = 0.02$. A
# sum that gains 0.02 a step needs about 3 / 0.02 = 150 steps to reach 3. Because a few trials end
# at −3, the average sum at the end is only 2.72, and a better estimate is 2.72 / 0.02 = 136.

# %% [markdown]
# These two arguments give **Wald's formulas**, for bounds at $\pm A$:
#
# $$\text{error rate} \approx \frac{1}{1 + e^{A}}, \qquad
# \text{mean number of observations} \approx \frac{(1 - 2\times\text{error rate})\,A}{2m^2}$$

# %% [markdown]
# We test the formulas on the simulated trials, for seven bounds.

# %%
bounds = np.arange(1.0, 4.1, 0.5)
stops = np.zeros((len(walks), len(bounds)), int)  # (trials, bounds)
for column, bound in enumerate(bounds):
    is_over = np.abs(walks) >= bound
    is_over[:, -1] = True  # a trial that reaches no bound is decided at its end
    stops[:, column] = is_over.argmax(axis=1)  # the place of the first True

final_sums = np.take_along_axis(walks, stops, axis=1)
is_wrong = np.sign(final_sums) != side[:, None]
n_used = stops + 1

# %%
# The last step overshoots the bound, on average by 0.583 of a step's standard deviation, 2m.
reached = bounds + 0.583 * 2 * M
predicted_error = 1 / (1 + np.exp(reached))
predicted_count = (1 - 2 * predicted_error) * reached / (2 * M**2)
predicted_count += 0.25  # the overshoot varies, which adds about a quarter of a step

error_gap = np.abs(is_wrong.mean(axis=0) - predicted_error).max()
count_gap = np.abs(n_used.mean(axis=0) / predicted_count - 1).max()
claim(
    error_gap < 0.015,
    "At every bound, Wald's formula predicts the error rate to within 1.5 percentage points.",
    f"Formula and simulation differ by at most {100 * error_gap:.1f} percentage points.",
)
claim(
    count_gap < 0.05,
    "At every bound, Wald's formula predicts the mean number of observations to within 5%.",
    f"Formula and simulation differ by at most {count_gap:.1%}.",
)
at_2, at_4 = n_used[:, [2, -1]].mean(axis=0)
print(f"On average, a bound of 2 takes {at_2:.0f} observations, and one of 4 takes {at_4:.0f}.")

# %% tags=["figure-errors"]
toy = dict(origin="Simulated: 4,000 trials; the grey band is the 95% interval", xlabel="Bound A")
errors = {"simulated": is_wrong, "Wald's formula": predicted_error}
plots.lines(bounds, errors, ylabel="Error rate", **toy)

# %% [markdown]
# The formulas fit the simulation. Raising the bound from 2 to 4 cuts the errors from about 11% to
# 2%, and takes a little more than twice as long. Errors fall exponentially with the bound, while
# the time grows only in proportion to it.
#
# **Things to try**
#
# 1. Set `M = 0.2`, and run all cells again. Which changes: the error rate, or the time to reach a
#    bound?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>The number of observations falls to about a quarter. The error
# rate hardly changes, because the bound sets it.</details><br>

# %% [markdown]
# ### The paper's own data
#
# Liu et al. (2017) adapted the SPRT to EEG. The data of their subject S2003, recorded in Graz, are
# public. At each cue, the person imagined moving the left or the right hand for six seconds, and we
# ask *which hand* it was. There are 140 training and 140 test trials, at 128 samples a second.

# %%
train, test = lesson_data("graz")

# %% [markdown]
# ### Measuring power with a wavelet
#
# Imagery weakens the mu (about 10 Hz) and beta (about 20 Hz) rhythms on the side opposite the hand.
# This is the event-related desynchronisation (ERD). So we measure their power at the electrodes C3
# (left) and C4 (right).
#
# To measure the power at 11 Hz, take a **segment**, the last second of EEG. Multiply it by a short
# burst of an 11 Hz wave, called a **Morlet wavelet**, and add up the products. If the EEG holds
# that rhythm, peaks meet peaks and the sum is large. Its squared magnitude is the power.

# %% [markdown]
# ![A wavelet, a wave under a bell curve, lies under the last second of EEG. It ends now, so its centre is half a second ago.](diagrams/wavelet.svg)
#
# The segment must *end* now, because a live system cannot read future samples. So the power
# describes the EEG of about half a second ago.

# %% [markdown]
# A wavelet has a frequency $f$ and a width $K$, which says how many cycles fit under its bell. The
# paper tries many of each on the training trials, and gives each a **search score** for how much
# the two hands' power differs. The explorer maps that score. Its third panel shows the chosen
# wavelet's mean power for each hand. The score only ranks wavelets. To tell whether a difference is
# real, read the caption's t statistic.

# %%
explore.wavelets(train)

# %% [markdown]
# **Things to try**
#
# 1. The ring starts on the bright stripe at C3. Which hand gives the lower power there? Switch to
#    C4, and set f to 10 Hz.
# 2. Look at the bottom of the maps, where K is small. What happens to the dark gap between the mu
#    stripe and the beta stripe?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>The right hand gives the lower power at C3, and the left hand
# at C4.</details>
# <details><summary>Answer 2</summary>The gap starts to fill in. A wavelet with few cycles cannot
# tell neighbouring frequencies apart.</details><br>

# %% [markdown]
# We keep the best mu and the best beta wavelet at each electrode, so each segment gives four
# **features**. The class `BTSPRT`, our slightly modified version of the paper's method, does this
# when it is fitted.

# %%
model = BTSPRT().fit(train)

# %% [markdown]
# ### From four features to evidence
#
# Each class (left or right) now needs a Gaussian with four means and a 4 × 4 covariance matrix. A
# new segment ends at every sample, and we call each a step. The ERD changes during a trial, so each
# step gets its own pair of Gaussians, fitted to the training trials. The evidence $J_i$ of step $i$
# is the log density of its features under the left Gaussian, minus that under the right one. This
# is the paper's Eq. 13.

# %% [markdown]
# ### Challenge: write the sequential test
#
# Write the test for one trial of EEG. Add up the evidence step by step, and stop as in exercise 1.
#
# - `z[i]` holds the features at step `i`, so `z` has the shape (steps, features).
# - `means[0, i]` and `covariances[0, i]` describe the left Gaussian at step `i`. `means[1, i]` and
#   `covariances[1, i]` describe the right one.
# - `multivariate_normal.logpdf(x, mean, covariance)`, which we imported from SciPy, gives a log
#   density. You may use it.


# %%
def my_btsprt(z, means, covariances, upper, lower):
    """Return (+1 for left or -1 for right, the number of steps used).

    If the sum reaches no bound, use all the steps and answer with the sign of the sum.
    """
    ...


check(my_btsprt)

# %% [markdown]
# ### Wald's bounds fail on overlapping segments
#
# By Wald's formula, bounds of ±4.6 should give 1% errors. We run his test with a new segment at
# every sample, and then with one segment a second, so that the segments do not overlap. The
# accuracy is the share of test trials that are answered correctly, and "Time" is the mean decision
# time after the cue.

# %%
headings = {"accuracy": "Accuracy", "low": "95% low", "high": "95% high", "time": "Time (s)"}

# %%
ask = dict(alpha=ERROR_RATE, beta=ERROR_RATE)  # the error rates allowed for the two answers
rules = {"every sample": WaldSPRT(**ask), "no overlap": WaldSPRT(step=1.0, **ask)}
wald = summarize_decisions(compare_classifiers(train, test, rules)).set_index("classifier")
claim(
    wald.accuracy["every sample"] < 0.7,
    "With a segment at every sample, Wald's test has an accuracy below 70%.",
    f"Its accuracy is {wald.accuracy['every sample']:.0%}.",
)
claim(
    wald.accuracy["no overlap"] > 0.7,
    "With segments that do not overlap, Wald's test has an accuracy above 70%.",
    f"Its accuracy is {wald.accuracy['no overlap']:.0%}.",
)
wald[list(headings)].rename(columns=headings).rename_axis("Rule")

# %% [markdown]
# In the row "every sample", the test answers at once and does no better than guessing. Neighbouring
# segments share 127 of their 128 samples, so they give almost the same evidence. If one happens to
# give 0.25, so do the next twenty, and the sum passes 4.6. The test has counted one piece of noise
# twenty times. Asking for fewer errors only delays this: try `ERROR_RATE = 0.000001`.
#
# With "no overlap", the test is far more accurate, though still short of 99%, because the trial
# often ends before a bound is reached.

# %% [markdown]
# **So far:** the SPRT adds up evidence and stops at a bound. Overlapping segments repeat the same
# evidence, so Wald's bounds are far too low for them. This is a good place to stop. When you come
# back, choose Run All Cells.

# %% [markdown]
# ## Part 2: balanced thresholds
#
# Liu et al. keep the overlap, and do not ask for an error rate. Instead, you choose a **stopping
# time**, by which the test must answer. Each bound is the evidence that an average trial of its
# class has gathered by then. We get there in three steps: the evidence of an average step, the time
# to reach a bound, and the bounds.

# %% [markdown]
# ### Step 1: the expected evidence
#
# Start with one feature. Let the left Gaussian have the mean $\mu_L$ and the variance $\sigma_L^2$,
# and the right one $\mu_R$ and $\sigma_R^2$. Subtracting their log densities gives the evidence:
#
# $$J = \frac12 \left( \log\frac{\sigma_R^2}{\sigma_L^2} + \frac{(z - \mu_R)^2}{\sigma_R^2} \; - \; \frac{(z - \mu_L)^2}{\sigma_L^2} \right)$$

# %% [markdown]
# The average of $J$ over many left trials is the **expected evidence**, $E(J \mid \text{left})$.
# Only the two squares depend on $z$:
#
# - $(z - \mu_L)^2$ averages $\sigma_L^2$, by the definition of a variance. So the last fraction
#   averages 1.
# - $(z - \mu_R)^2$ averages $\sigma_L^2 + d^2$, where $d = \mu_L - \mu_R$.
#
# For right trials, the same holds with left and right swapped.

# %% [markdown]
# The result is the paper's **Eq. 14**, here for one feature:
#
# $$E(J \mid \text{left}) = \frac12 \left( \log\frac{\sigma_R^2}{\sigma_L^2} + \frac{\sigma_L^2 + d^2}{\sigma_R^2} - 1 \right)$$
#
# $$E(J \mid \text{right}) = \frac12 \left( \log\frac{\sigma_R^2}{\sigma_L^2} - \frac{\sigma_R^2 + d^2}{\sigma_L^2} + 1 \right)$$
#
# Both values are 0 if the two Gaussians are the same.

# %% [markdown]
# Take a second toy, in which both means are 0, but the left variance is 1 and the right variance is
# 4.
#
# | Class | Eq. 14 with its numbers | Expected evidence |
# |---|---|---|
# | left | ½ (log 4 + 1 / 4 − 1) | +0.318 |
# | right | ½ (log 4 − 4 / 1 + 1) | −0.807 |
#
# So right trials gather evidence 2.5 times as fast as left trials. A large value such as $z = 4$
# almost rules out the narrow left Gaussian, whereas a value near 0 could come from either. The code
# checks both expected values by simulation.


# %%
def expected_evidence(d, var_left, var_right):
    """Return E(J | left) and E(J | right) for one feature: Eq. 14."""
    log_ratio = np.log(var_right / var_left)
    if_left = (log_ratio + (var_left + d**2) / var_right - 1) / 2
    if_right = (log_ratio - (var_right + d**2) / var_left + 1) / 2
    return if_left, if_right


step_left, step_right = expected_evidence(d=0, var_left=1, var_right=4)

# %%
noise = np.random.default_rng(1).normal(size=(500, 400))  # (trials, steps)
toy_evidence = {}
for hand, sd in {"left": 1, "right": 2}.items():
    z = sd * noise
    toy_evidence[hand] = (np.log(4) + z**2 / 4 - z**2 / 1) / 2  # J, from the formula above

averages = [toy_evidence["left"].mean(), toy_evidence["right"].mean()]
claim(
    np.allclose(averages, [step_left, step_right], atol=0.02),
    "Eq. 14 predicts the mean evidence of each class to within 0.02.",
    f"It predicts {step_left:.3f} and {step_right:.3f}. "
    f"The simulation gives {averages[0]:.3f} and {averages[1]:.3f}.",
)

# %% [markdown]
# ### Step 2: the time to reach a bound
#
# The sum grows by the expected evidence at each step. So if errors are rare, a left trial needs
# about the number of steps $n$ at which (the paper's **Eq. 15**)
#
# $$\sum_{i=1}^{n} E(J_i \mid \text{left}) \approx \text{upper}.$$
#
# With equal bounds of ±56, a left trial of our toy needs 56 / 0.318 = 176 steps, and a right trial
# only 56 / 0.807 = 69. The user would always wait longer for one hand.
#
# ### Step 3: the bounds
#
# Now turn that round. Choose the same $n$, the stopping time, for both classes, and put each bound
# where its class is expected to be by then (**Eq. 17**):
#
# $$\text{upper} = \sum_{i=1}^{n} E(J_i \mid \text{left}), \qquad \text{lower} = \sum_{i=1}^{n} E(J_i \mid \text{right})$$

# %% [markdown]
# The class that gathers evidence faster gets the more distant bound, so both take about equally
# long. That is why the method is called the **balanced-threshold SPRT (BTSPRT)**. A trial that
# reaches no bound in time is **forced**: the sign of its sum gives the answer.
#
# This also deals with the overlap. If the same evidence is counted a hundred times, the sum becomes
# a hundred times as large, but so do the bounds.

# %% [markdown]
# ### Exercise 2: set the bounds
#
# `expected_left` and `expected_right` are arrays with the expected evidence of each step of a
# trial. Return the two bounds of Eq. 17 for a test that stops after `n_steps` steps.


# %%
def balanced_bounds(expected_left, expected_right, n_steps):
    """Return (upper, lower) for a test that stops after `n_steps` steps."""
    ...


check(balanced_bounds)

# %% [markdown]
# ### Do the two classes take equally long?
#
# For 100 steps, the toy's balanced bounds are +31.8 and −80.7. We simulate those, and equal bounds
# that lie as far apart.

# %%
half = 100 * (step_left - step_right) / 2
pairs = {"balanced": (100 * step_left, 100 * step_right), "equal": (half, -half)}
left_sums = toy_evidence["left"].cumsum(axis=1)
right_sums = toy_evidence["right"].cumsum(axis=1)

rows = []
for kind, (upper, lower) in pairs.items():
    left_steps = (left_sums >= upper).argmax(axis=1) + 1
    right_steps = (right_sums <= lower).argmax(axis=1) + 1
    rows.append([kind, "left", upper, upper / step_left, left_steps.mean()])
    rows.append([kind, "right", lower, lower / step_right, right_steps.mean()])

# %%
timing = pd.DataFrame(rows, columns=["Bounds", "Class", "Bound", "Predicted steps", "Mean steps"])
timing = timing.set_index(["Bounds", "Class"]).sort_index()
slower = timing["Mean steps"][:, "left"] / timing["Mean steps"][:, "right"]
timing_gap = (timing["Mean steps"] / timing["Predicted steps"] - 1).abs().max()
claim(
    timing_gap <= 0.07,
    "Eq. 15 predicts all four mean times to within 7%.",
    f"Prediction and simulation differ by at most {timing_gap:.0%}.",
)
claim(
    slower["equal"] > 2,
    "With equal bounds, left trials take more than twice as long as right trials.",
    f"Left trials take {slower['equal']:.1f} times as long.",
)
claim(
    abs(slower["balanced"] - 1) < 0.1,
    "With balanced bounds, the two classes take equally long, to within 10%.",
    f"Left trials take {slower['balanced']:.2f} times as long as right trials.",
)
timing.round(1)

# %% tags=["figure-balanced"]
paths = np.vstack([left_sums[:20], right_sums[:20]])
hands = np.repeat(["left", "right"], 20)
axes = dict(origin="Simulated: the second toy", xlabel="Number of steps", xlim=(0, 160))
plots.evidence_paths(np.arange(1, 401), paths, hands, pairs["balanced"], ylim=(-95, 45), **axes)

# %% [markdown]
# The right trials fall steeply, but have further to go, so both classes arrive at about step 100.

# %% [markdown]
# ### The whole method on EEG
#
# With the bounds of the fitted `model`, your function from the challenge is the paper's whole
# decision rule. Here it decides eight test trials.

# %%
decide = yours_or_ours(my_btsprt)
gaussians = model.model_["means"], model.model_["covariances"]
n_steps = len(model.upper_)  # the steps up to the stopping time

answers = []
for z in model.features(test[:8]):
    sign, used = decide(z[:n_steps], *gaussians, model.upper_[0], model.lower_[0])
    answers.append({"label": "left" if sign > 0 else "right", "time": model.times_[used - 1]})
by_hand = pd.DataFrame(answers)

# %%
decided = model.decide(test[:8])[["label", "time"]]
claim(
    by_hand.equals(decided),
    "The challenge and the package give the same answer at the same time in all eight trials.",
    f"They agree in {(by_hand == decided).all(axis=1).sum()} of the 8 trials.",
)
sources = {"The challenge": by_hand, "The package": decided, "The truth": test.metadata.label[:8]}
pd.concat(sources, axis=1).rename(columns={"label": "Hand", "time": "Time (s)"})

# %% [markdown]
# In the explorer, clear trials reach a bound early, and the forced trials make the tall bar of the
# histogram. The bounds are in the hundreds, where Wald's were 4.6. The slider starts at the
# stopping time that did best in cross-validation within the *training* trials.

# %% tags=["figure-stopping"]
explore.stopping_time(model, test)

# %% [markdown]
# **Things to try**
#
# 1. Move the stopping time. Why does the share of forced trials change so little from 1.5 s on?
# 2. Find the highest accuracy. Should you choose that stopping time?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>Each bound is the <em>mean</em> evidence at the stopping time,
# so about half of the trials fall short of it. Only the earliest bounds are so close to zero that
# noise crosses them.</details>
# <details><summary>Answer 2</summary>No, it beats its neighbours by only one or two trials, which
# is mostly luck. Choosing it on test trials would be leakage, and make the score too
# high.</details><br>

# %% [markdown]
# ### How close do we come to the paper?
#
# Our `BTSPRT` [differs from the paper's](../docs/departures.md#liu-et-al-2017) in three small ways,
# such as taking the logarithm of the power. To check a paper, we must follow its exact method, or
# **recipe**, which `protocol="paper"` selects. In the figure, each line runs through every stopping
# time. Higher and further left is better.

# %%
recipe = BTSPRT(protocol="paper")
ours = summarize_decisions(compare_classifiers(train, test, {"BTSPRT": recipe})).iloc[0]
paper = published_table("liu2017_table3").query("subject == 'S2003' and classifier == 'BTSPRT'")
claim(
    ours.low > 0.6,
    "The paper's recipe is clearly better than guessing: its whole 95% interval is above 60%.",
    f"Its accuracy is {ours.accuracy:.1%} ({ours.low:.1%} to {ours.high:.1%}).",
)
if not is_simulated(test):
    claim(
        ours.high < paper.accuracy.item(),
        "The published accuracy lies above our 95% interval.",
        f"The paper has {paper.accuracy.item():.1%}, and our interval ends at {ours.high:.1%}.",
    )

# %% tags=["figure-published"]
curves = {
    "BTSPRT": recipe.fit(train).speed_accuracy(test),
    "Modified BTSPRT": model.speed_accuracy(test),
}
plots.speed_accuracy(curves, published=paper, origin=test)

# %% [markdown]
# The recipe works, but it is about ten percentage points less accurate than published, so we have
# **not reproduced** the paper. We may have read differently a detail that it leaves open. Our
# modified method comes close, but that is another method, and it gains nothing on a second person.
# [The results](../docs/results/liu.md) have that person, the rival rules, and 25 more people.

# %% [markdown]
# ## Limits
#
# - With 140 test trials, an accuracy is known only to about ±5 percentage points.
# - The accuracy hardly changes over a wide range of stopping times, so training picks one partly by
#   chance.
# - BTSPRT needs a cue, and cannot say how often it will be wrong. [Lesson
#   10](10_beyond_the_papers.ipynb) builds a rule that can.

# %% [markdown]
# ## Recap
#
# - A sequential test adds up evidence, the log-likelihood ratio, and stops at a bound. Clear trials
#   therefore end early.
# - Wald's bounds give the requested error rate only for independent observations. Overlapping
#   segments of EEG are not independent.
# - BTSPRT sets each bound to the evidence that its class is expected to gather by a stopping time.
#   Choose that time, like everything else, on training data.
# - To reproduce a paper, run its own recipe on its own data.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** You move the bounds of an SPRT further from zero. The observations are
# independent. What happens?
#
# <details><summary>Errors fall in proportion, and time grows exponentially</summary><b>Wrong.</b>
# It is the other way round.</details>
# <details><summary>Errors fall exponentially, and time grows in proportion</summary><b>Right.</b>
# Each extra unit of evidence takes about the same time, and divides the odds of an error by
# 2.7.</details>
# <details><summary>Errors and time both fall</summary><b>Wrong.</b> A more distant bound takes
# longer to reach.</details><br>
#
# **Question 2.** Why does Wald's test fail when a segment ends at every sample?
#
# <details><summary>The same evidence is counted again and again</summary><b>Right.</b> A little
# noise is then enough to reach a bound.</details>
# <details><summary>EEG power is not Gaussian</summary><b>Wrong.</b> The same model did far better
# without overlap.</details>
# <details><summary>We should have asked for a lower error rate</summary><b>Wrong.</b> Asking for
# one error in a million only triples the bounds.</details><br>
#
# **Question 3.** What do you choose when you use BTSPRT?
#
# <details><summary>An error rate</summary><b>Wrong.</b> You choose that for Wald's test.</details>
# <details><summary>The two bounds</summary><b>Wrong.</b> Eqs. 14 and 17 compute them.</details>
# <details><summary>A stopping time</summary><b>Right.</b> The bounds follow from it.</details><br>
#
# **Question 4.** With log power, we come close to the published accuracy. Have we reproduced the
# paper?
#
# <details><summary>Yes, since the data are the same</summary><b>Wrong.</b> The method is not the
# same.</details>
# <details><summary>No, since we changed the method</summary><b>Right.</b> Only the paper's own
# recipe counts.</details>
# <details><summary>No, so the paper must be wrong</summary><b>Wrong.</b> We may have read a detail
# differently.</details><br>

# %% [markdown]
# ## References
#
# - Liu et al. (2017), [doi:10.1142/S0129065717500460](https://doi.org/10.1142/S0129065717500460).
# - Data: Graz University of Technology. S2003 is described by Blankertz et al. (2004),
#   [doi:10.1109/TBME.2004.826692](https://doi.org/10.1109/TBME.2004.826692).
#
# Previous: [04 · A latency study](04_latency_study.ipynb) · [Glossary](glossary.md) · Next: [06 ·
# Movement-related potentials](06_mrcp.ipynb)
