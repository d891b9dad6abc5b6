# %% [markdown] slideshow={"slide_type": "slide"}
# # 05 · Sequential decisions
#
# **Is the person imagining the left hand or the right? In some trials the EEG shows it after a
# second, and in others it never does. When should we stop looking and answer?**

# %% [markdown] slideshow={"slide_type": "slide"}
# - **You will** add up evidence until it is enough for a decision, build the rule of Liu et al.
#   (2017), and check their published table.
# - **You need** [lesson 03](03_markov_switching.ipynb) for likelihoods, and [lesson
#   02](02_csp.ipynb) for covariance matrices and cross-validation.
# - **Time:** 45 minutes for part 1, and 45 for part 2.

# %% slideshow={"slide_type": "skip"}
import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.preprocessing import large_laplacian
from erdlab.recordings import describe_origin, is_simulated, make_epochs
from erdlab.sequential import (
    BTSPRT,
    FixedTimeClassifier,
    SequentialBayes,
    WaldSPRT,
    compare_classifiers,
    summarize_decisions,
    wavelet_power,
)
from erdlab.stats import mean_interval, paired_tests

begin()

# %% slideshow={"slide_type": "skip"}
# Settings: change one, and then run all cells again.
M = 0.1  # the toy's signal, 0.05 to 0.5; below 0.1, the formulas of part 1 fit less well
ERROR_RATE = 0.01  # the share of errors that we ask of Wald's test on EEG, 1e-12 to 0.4
SUBJECT = 15  # the PhysioNet volunteer under "More people", 1 to 109

check_settings("05", globals())

# %% [markdown] slideshow={"slide_type": "notes"}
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

# %% [markdown] slideshow={"slide_type": "slide"}
# Lesson 03 worked with that ratio. Here we take its natural logarithm, and call it the **evidence**
# $J$ (the standard term is log-likelihood ratio). For the toy's two Gaussians it is simple:
#
# $$J = \log \frac{L_\text{left}(z)}{L_\text{right}(z)} = 2\,m\,z$$
#
# Positive evidence speaks for "left", and negative evidence for "right". Our $z = 0.5$ gives
# $J = 2 \times 0.1 \times 0.5 = 0.1$, which is $\log 1.105$.

# %% [markdown] slideshow={"slide_type": "notes"}
# The likelihoods of independent observations multiply, so their logarithms add. We therefore keep a
# running sum of the evidence. We answer "left" when it reaches an upper **bound** (a threshold),
# say +3, and "right" when it reaches a lower bound, say −3. This is Abraham Wald's **sequential
# probability ratio test (SPRT)**. We simulate it in 4,000 trials.

# %% slideshow={"slide_type": "skip"}
rng = np.random.default_rng(0)
side = rng.choice([1, -1], 4000)  # the truth in each trial: +1 is left, and -1 is right
observations = rng.normal(M * side[:, None], 1, (4000, 1500))
walks = np.cumsum(2 * M * observations, axis=1)  # the running sum of J in each trial
del observations  # this frees 48 MB

# %% slideshow={"slide_type": "slide"}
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

# %% [markdown] slideshow={"slide_type": "notes"}
# Each line is one trial's sum. It drifts toward the bound of its true answer, which takes from
# about 60 to 300 observations. An orange line that ends at the upper bound is an error.
#
# ### Exercise 1: run the test
#
# `terms` holds the evidence $J$ of each observation, not yet summed. Answer +1 as soon as the sum
# reaches `upper`, and −1 as soon as it reaches `lower`, which is negative. For example, the terms
# 1, 1.5, 1 and −9 with bounds of ±3 give `(1, 3)`, because the sum is 3.5 after three terms.


# %% slideshow={"slide_type": "skip"}
def run_sprt(terms, upper, lower):
    """Return (+1 or -1, the number of terms used).

    If the sum reaches no bound, use all the terms and answer with the sign of their sum.
    """
    ...


check(run_sprt)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The bounds set the error rate and the time
#
# Put the bounds at $+A$ and $-A$, say with $A = 3$. A sum of 3 means that the observations are
# $e^3 \approx 20$ times as likely under "left" as under "right". So of 21 trials that stop there,
# about 20 are left trials and one is an error. That is an error rate of 4.7%.
#
# How long does it take? In a left trial $z$ averages $m$, so $J = 2mz$ averages $2m^2 = 0.02$. A
# sum that gains 0.02 a step needs about 3 / 0.02 = 150 steps to reach 3. Because a few trials end
# at −3, the average sum at the end is only 2.72, and a better estimate is 2.72 / 0.02 = 136.

# %% [markdown] slideshow={"slide_type": "slide"}
# These two arguments give **Wald's formulas**, for bounds at $\pm A$:
#
# $$\text{error rate} \approx \frac{1}{1 + e^{A}}, \qquad
# \text{mean number of observations} \approx \frac{(1 - 2\times\text{error rate})\,A}{2m^2}$$

# %% [markdown] slideshow={"slide_type": "notes"}
# We test the formulas on the simulated trials, for seven bounds. A sum stops a little beyond its
# bound, so the code adds this overshoot to $A$.

# %% slideshow={"slide_type": "skip"}
bounds = np.arange(1.0, 4.1, 0.5)
stops = np.zeros((len(walks), len(bounds)), int)  # (trials, bounds)
for column, bound in enumerate(bounds):
    is_over = np.abs(walks) >= bound
    is_over[:, -1] = True  # a trial that reaches no bound is decided at its end
    stops[:, column] = is_over.argmax(axis=1)  # the place of the first True

final_sums = np.take_along_axis(walks, stops, axis=1)
is_wrong = np.sign(final_sums) != side[:, None]
n_used = stops + 1

# %% slideshow={"slide_type": "skip"}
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

# %% slideshow={"slide_type": "slide"}
toy = dict(origin="Simulated: 4,000 trials; the grey band is the 95% interval", xlabel="Bound A")
errors = {"simulated": is_wrong, "Wald's formula": predicted_error}
plots.lines(bounds, errors, ylabel="Error rate", **toy)

# %% slideshow={"slide_type": "slide"}
counts = {"simulated": n_used, "Wald's formula": predicted_count}
plots.lines(bounds, counts, ylabel="Mean number of observations", **toy)

# %% [markdown] slideshow={"slide_type": "notes"}
# The formulas fit the simulation. Raising the bound from 2 to 4 cuts the errors from about 11% to
# 2%, and takes a little more than twice as long. Errors fall exponentially with the bound, while
# the time grows only in proportion to it. The fit is worse if a few steps suffice, or if our 1,500
# observations run out.
#
# **Things to try**
#
# 1. Set `M = 0.2`, and run all cells again. Which of the two figures changes?

# %% [markdown] slideshow={"slide_type": "notes"} tags=["answer"]
# <details><summary>Answer 1</summary>The number of observations falls to about a quarter. The error
# rate hardly changes, because the bound sets it.</details><br>

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The paper's own data
#
# Liu et al. (2017) adapted the SPRT to EEG. The data of their subject S2003, recorded in Graz, are
# public. At each cue, the person imagined moving the left or the right hand for six seconds, and we
# ask *which hand* it was. There are 140 training and 140 test trials, at 128 samples a second.

# %% slideshow={"slide_type": "skip"}
train, test = lesson_data("graz")
sfreq = train.info["sfreq"]  # samples a second

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Measuring power with a wavelet
#
# Imagery weakens the mu (about 10 Hz) and beta (about 20 Hz) rhythms on the side opposite the hand.
# This is the event-related desynchronisation (ERD). So we measure their power at the electrodes C3
# (left) and C4 (right).
#
# To measure the power at 11 Hz, take a **segment**, the last second of EEG. Multiply it by a short
# burst of an 11 Hz wave, called a **Morlet wavelet**, and add up the products. If the EEG holds
# that rhythm, peaks meet peaks and the sum is large. Its squared magnitude is the power.

# %% [markdown] slideshow={"slide_type": "slide"}
# ![A wavelet, a wave under a bell curve, lies under the last second of EEG. It ends now, so its centre is half a second ago.](diagrams/wavelet.svg)
#
# The segment must *end* now, because a live system cannot read future samples. So the power
# describes the EEG of about half a second ago.

# %% [markdown] slideshow={"slide_type": "slide"}
# The wavelet $\psi$ is proportional to a bell curve times a wave:
#
# $$\psi(t) \propto \underbrace{e^{-\frac12 (2\pi f t / K)^2}}_\text{bell}\;
# \underbrace{e^{\,i\,2\pi f t}}_\text{wave}$$
#
# Here $t$ is the time from the centre, and $f$ is the frequency. A larger $K$ fits more cycles
# under the bell. The complex wave $e^{ix} = \cos x + i \sin x$ holds a cosine and a sine, so it
# finds the rhythm wherever its peaks fall.

# %% slideshow={"slide_type": "skip"}
t = (np.arange(128) - 63.5) / sfreq  # 128 samples, in seconds from the centre
bell = np.exp(-0.5 * (2 * np.pi * 11 * t / 15) ** 2)  # f = 11 Hz and K = 15
wave = np.exp(2j * np.pi * 11 * t)
psi = bell * wave
psi = psi - psi.mean()  # so that a constant voltage gives no power
psi = psi / np.linalg.norm(psi)  # so that all wavelets have the same scale

# %% [markdown] slideshow={"slide_type": "notes"}
# We apply it to one segment, and compare the result with the package's `wavelet_power`.

# %% slideshow={"slide_type": "skip"}
c3 = train.get_data(picks="C3")[0, 0]  # the first trial
now = 700  # any sample will do
segment = c3[now - 127 : now + 1]
our_power = abs(segment @ psi) ** 2

package_power = wavelet_power(c3, sfreq, f=11, K=15)[now]
claim(
    np.isclose(our_power / package_power, 1),
    "Our calculation gives the same power as the package.",
    f"Our power is {our_power / package_power:.6f} times the package's.",
)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Choosing the wavelets
#
# The paper tries many values of $f$ and $K$ on the training trials. It scores each wavelet with a
# **t statistic**: the difference between the two hands' mean power, divided by its standard error.
# With one value for each trial, chance alone seldom gives a t above 2.
#
# The search instead takes 16 overlapping segments a second, and counts each as a value, which makes
# t several times too large. So this **search score** can rank the wavelets, but cannot show that a
# difference is real.
#
# The explorer maps the search score of every wavelet. Its third panel shows the chosen wavelet's
# mean power for each hand, and its caption gives both the score and the t with one value for each
# trial.

# %% slideshow={"slide_type": "slide"}
explore.wavelets(train)

# %% [markdown] slideshow={"slide_type": "notes"}
# **Things to try**
#
# 1. The ring starts on the bright stripe at C3. Which hand gives the lower power there? Switch to
#    C4, and set f to 10 Hz.
# 2. Go back to C3, and set f to 13 Hz. The search score is still above 5. Do the hands clearly
#    differ?
# 3. Look at the bottom of the maps, where K is small. What happens to the dark gap between the mu
#    stripe and the beta stripe?

# %% [markdown] slideshow={"slide_type": "notes"} tags=["answer"]
# <details><summary>Answer 1</summary>The right hand gives the lower power at C3, and the left hand
# at C4.</details>
# <details><summary>Answer 2</summary>No. The curves overlap for most of the trial, and with one
# value for each trial t is only 1.5. The search score of 5.5 counts the same EEG many
# times.</details>
# <details><summary>Answer 3</summary>The gap starts to fill in. A wavelet with few cycles cannot
# tell neighbouring frequencies apart.</details><br>

# %% [markdown] slideshow={"slide_type": "notes"}
# The class `BTSPRT` is the paper's method, slightly modified as part 2 explains. Its `fit` keeps
# the best mu and the best beta wavelet at each electrode. Each segment then gives four numbers for
# the classifier, called **features**. The table compares our wavelets with the paper's.

# %% slideshow={"slide_type": "skip"}
model = BTSPRT().fit(train)
published = published_table("liu2017_table1")
table1 = model.wavelets_.merge(published, on=["channel", "rhythm"], suffixes=("", "_paper"))
apart = (table1.f - table1.f_paper).abs().max()
if not is_simulated(train):
    claim(
        apart <= 2,
        "Each of our four frequencies is within 2 Hz of the paper's.",
        f"They are at most {apart:g} Hz apart.",
    )
names = {"f": "Our f (Hz)", "f_paper": "Paper's f (Hz)", "K": "Our K", "K_paper": "Paper's K"}
table1.set_index(["channel", "rhythm"])[list(names)].rename(columns=names)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### From four features to evidence
#
# Each class (left or right) now needs a Gaussian with four means and a 4 × 4 covariance matrix. A
# new segment ends at every sample, and we call each a step. The ERD changes during a trial, so each
# step gets its own pair of Gaussians, fitted to the training trials. The evidence $J_i$ of step $i$
# is the log density of its features under the left Gaussian, minus that under the right one. This
# is the paper's Eq. 13.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Challenge: write the sequential test
#
# Write the test for one trial of EEG. Add up the evidence step by step, and stop as in exercise 1.
#
# - `z[i]` holds the features at step `i`, so `z` has the shape (steps, features).
# - `means[0, i]` and `covariances[0, i]` describe the left Gaussian at step `i`. `means[1, i]` and
#   `covariances[1, i]` describe the right one.
# - `multivariate_normal.logpdf(x, mean, covariance)`, which we imported from SciPy, gives a log
#   density. You may use it.


# %% slideshow={"slide_type": "skip"}
def my_btsprt(z, means, covariances, upper, lower):
    """Return (+1 for left or -1 for right, the number of steps used).

    If the sum reaches no bound, use all the steps and answer with the sign of the sum.
    """
    ...


check(my_btsprt)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Wald's bounds fail on overlapping segments
#
# By Wald's formula, bounds of ±4.6 should give 1% errors. We run his test with a new segment at
# every sample, and then with one segment a second, so that the segments do not overlap. The
# accuracy is the share of test trials that are answered correctly, and "Time" is the mean decision
# time after the cue.

# %% slideshow={"slide_type": "skip"}
headings = {
    "accuracy": "Accuracy",
    "low": "95% low",
    "high": "95% high",
    "chance": "Chance level",
    "time": "Time (s)",
    "accuracy_paper": "Published accuracy",
    "time_paper": "Published time (s)",
    "information": "Bits a decision",
    "steepness": "Bits a second",
    "itr": "Bits a minute",
}


def show(table, *columns):
    """Return the accuracy, its interval and some further columns, under readable headings."""
    chosen = table[["accuracy", "low", "high", *columns]]
    return chosen.rename(columns=headings).rename_axis("Rule")


# %% slideshow={"slide_type": "skip"}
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
show(wald, "time")

# %% [markdown] slideshow={"slide_type": "notes"}
# In the row "every sample", the test answers at once and does no better than guessing. Neighbouring
# segments share 127 of their 128 samples, so they give almost the same evidence. If one happens to
# give 0.25, so do the next twenty, and the sum passes 4.6. The test has counted one piece of noise
# twenty times. Asking for fewer errors only delays this: try `ERROR_RATE = 0.000001`.
#
# With "no overlap", the test is far more accurate, though still short of 99%. It can look only once
# a second, so the trial often ends before a bound is reached.

# %% [markdown] slideshow={"slide_type": "notes"}
# **So far:** the SPRT adds up evidence and stops at a bound. Overlapping segments repeat the same
# evidence, so Wald's bounds are far too low for them. This is a good place to stop. When you come
# back, choose Run All Cells.

# %% [markdown] slideshow={"slide_type": "notes"}
# ## Part 2: balanced thresholds
#
# Liu et al. keep the overlap, and do not ask for an error rate. Instead, you choose a **stopping
# time**, by which the test must answer. Each bound is the evidence that an average trial of its
# class has gathered by then. In the toy, that is 0.02 a step, so 100 steps give bounds of ±2. For
# EEG, we need this average for any two Gaussians.

# %% [markdown] slideshow={"slide_type": "slide"}
# ### The expected evidence of one step
#
# Start with one feature. Let the left Gaussian have the mean $\mu_L$ and the variance $\sigma_L^2$,
# and the right one $\mu_R$ and $\sigma_R^2$. Subtracting their log densities gives the evidence:
#
# $$J = \frac12 \left( \log\frac{\sigma_R^2}{\sigma_L^2} + \frac{(z - \mu_R)^2}{\sigma_R^2}
# \; - \; \frac{(z - \mu_L)^2}{\sigma_L^2} \right)$$

# %% [markdown] slideshow={"slide_type": "notes"}
# The average of $J$ over many left trials is the **expected evidence**, $E(J \mid \text{left})$.
# Only the two squares depend on $z$:
#
# - $(z - \mu_L)^2$ averages $\sigma_L^2$, by the definition of a variance. So the last fraction
#   averages 1.
# - $(z - \mu_R)^2$ averages $\sigma_L^2 + d^2$, where $d = \mu_L - \mu_R$.
#
# For right trials, the same holds with left and right swapped.

# %% [markdown] slideshow={"slide_type": "slide"}
# The result is the paper's **Eq. 14**, here for one feature:
#
# $$E(J \mid \text{left}) = \frac12 \left( \log\frac{\sigma_R^2}{\sigma_L^2} + \frac{\sigma_L^2 + d^2}{\sigma_R^2} - 1 \right)$$
#
# $$E(J \mid \text{right}) = \frac12 \left( \log\frac{\sigma_R^2}{\sigma_L^2} - \frac{\sigma_R^2 + d^2}{\sigma_L^2} + 1 \right)$$
#
# $\sigma_L^2$ and $\sigma_R^2$ are the two variances, and $d$ is the distance between the means.
# Both values are 0 if the two Gaussians are the same.

# %% [markdown] slideshow={"slide_type": "notes"}
# In our first toy, both variances are 1 and $d = 0.2$. In a second toy, both means are 0, but the
# left variance is 1 and the right variance is 4.
#
# | Toy | Class | Eq. 14 with its numbers | Expected evidence |
# |---|---|---|---|
# | First | left | ½ (log 1 + 1.04 / 1 − 1) | +0.02 |
# | First | right | ½ (log 1 − 1.04 / 1 + 1) | −0.02 |
# | Second | left | ½ (log 4 + 1 / 4 − 1) | +0.318 |
# | Second | right | ½ (log 4 − 4 / 1 + 1) | −0.807 |
#
# In the second toy, right trials gather evidence 2.5 times as fast as left trials. A large value
# such as $z = 4$ almost rules out the narrow left Gaussian, whereas a value near 0 could come from
# either. The code checks both expected values by simulation.


# %% slideshow={"slide_type": "skip"}
def expected_evidence(d, var_left, var_right):
    """Return E(J | left) and E(J | right) for one feature: Eq. 14."""
    log_ratio = np.log(var_right / var_left)
    if_left = (log_ratio + (var_left + d**2) / var_right - 1) / 2
    if_right = (log_ratio - (var_right + d**2) / var_left + 1) / 2
    return if_left, if_right


step_left, step_right = expected_evidence(d=0, var_left=1, var_right=4)

# %% slideshow={"slide_type": "skip"}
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

# %% [markdown] slideshow={"slide_type": "slide"}
# For the four features of the EEG, the paper writes Eq. 14 with matrices. You will not need to
# calculate with this form, but you can recognise the same three terms:
#
# $$E(J \mid \text{left}) = \frac12 \left( \log\frac{\det S_R}{\det S_L} + \operatorname{tr}\left[(S_L + d\,d^\top)\,S_R^{-1}\right] - 4 \right)$$
#
# The covariance matrices $S_L$ and $S_R$ replace the variances, and $d$ holds the four differences
# between the means. The determinant, det, measures a matrix's overall spread, and the trace, tr,
# adds up its diagonal. The 4 is the number of features.

# %% [markdown] slideshow={"slide_type": "slide"}
# ### From expected evidence to bounds
#
# The paper's **Eq. 17** adds up the expected evidence of each step $i$, as far as the stopping
# time, step $n$:
#
# $$\text{upper} = \sum_{i=1}^{n} E(J_i \mid \text{left}), \qquad
# \text{lower} = \sum_{i=1}^{n} E(J_i \mid \text{right})$$

# %% [markdown] slideshow={"slide_type": "notes"}
# This deals with the overlap. If the same evidence is counted a hundred times, the sum becomes a
# hundred times as large, but so do the bounds.
#
# The class that gathers evidence faster gets the more distant bound, so both take about equally
# long. That is why the method is called the **balanced-threshold SPRT (BTSPRT)**. A trial that
# reaches no bound in time is **forced**: the sign of its sum gives the answer.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Exercise 2: set the bounds
#
# `expected_left` and `expected_right` are arrays with the expected evidence of each step of a
# trial. Return the two bounds of Eq. 17 for a test that stops after `n_steps` steps.


# %% slideshow={"slide_type": "skip"}
def balanced_bounds(expected_left, expected_right, n_steps):
    """Return (upper, lower) for a test that stops after `n_steps` steps."""
    ...


check(balanced_bounds)

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Do the two classes take equally long?
#
# In the second toy, the balanced bounds for 100 steps are +31.8 and −80.7. Equal bounds that lie as
# far apart are ±56.25. With those, a left trial should need 56.25 / 0.318 = 177 steps, and a right
# trial only 56.25 / 0.807 = 70.

# %% [markdown] slideshow={"slide_type": "slide"}
# The general rule is the paper's **Eq. 15**. A left trial needs, on average, about the smallest
# number of steps $n$ for which
#
# $$\sum_{i=1}^{n} E(J_i \mid \text{left}) \ge (1 - p) \times \text{upper} + p \times \text{lower}.$$
#
# Here $p$ is the error rate, which is nearly 0 for such wide bounds. The value after the $\ge$ is
# the average sum at the end of a left trial.

# %% [markdown] slideshow={"slide_type": "notes"}
# The table compares these predictions with simulated trials, of which none is forced.

# %% slideshow={"slide_type": "skip"}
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

# %% slideshow={"slide_type": "skip"}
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

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The whole method on EEG
#
# With the bounds of the fitted `model`, your function from the challenge is the paper's whole
# decision rule. Here it decides eight test trials.

# %% slideshow={"slide_type": "skip"}
decide = yours_or_ours(my_btsprt)
gaussians = model.model_["means"], model.model_["covariances"]
n_steps = len(model.upper_)  # the steps up to the stopping time

answers = []
for z in model.features(test[:8]):
    sign, used = decide(z[:n_steps], *gaussians, model.upper_[0], model.lower_[0])
    answers.append({"label": "left" if sign > 0 else "right", "time": model.times_[used - 1]})
by_hand = pd.DataFrame(answers)

# %% slideshow={"slide_type": "skip"}
decided = model.decide(test[:8])[["label", "time"]]
claim(
    by_hand.equals(decided),
    "The challenge and the package give the same answer at the same time in all eight trials.",
    f"They agree in {(by_hand == decided).all(axis=1).sum()} of the 8 trials.",
)
sources = {"The challenge": by_hand, "The package": decided, "The truth": test.metadata.label[:8]}
pd.concat(sources, axis=1).rename(columns={"label": "Hand", "time": "Time (s)"})

# %% [markdown] slideshow={"slide_type": "notes"}
# In the explorer, clear trials reach a bound early, and the forced trials make the tall bar of the
# histogram. The bounds are in the hundreds, where Wald's were 4.6. The slider starts at the
# stopping time that did best in cross-validation within the *training* trials.

# %% slideshow={"slide_type": "slide"}
explore.stopping_time(model, test)

# %% [markdown] slideshow={"slide_type": "notes"}
# **Things to try**
#
# 1. Move the stopping time. Why does the share of forced trials change so little from 1.5 s on?
# 2. Find the highest accuracy. Should you choose that stopping time?

# %% [markdown] slideshow={"slide_type": "notes"} tags=["answer"]
# <details><summary>Answer 1</summary>Each bound is the <em>mean</em> evidence at the stopping time,
# so about half of the trials fall short of it. Only the earliest bounds are so close to zero that
# noise crosses them.</details>
# <details><summary>Answer 2</summary>No, it beats its neighbours by only one or two trials, which
# is mostly luck. Choosing it on test trials would be leakage, and make the score too
# high.</details><br>

# %% [markdown] slideshow={"slide_type": "notes"}
# ### The published table
#
# To check a paper, we must follow its exact method, or recipe. `protocol="paper"` selects it.
#
# | | The paper's recipe | Our modified method |
# |---|---|---|
# | Features | Power | Log power |
# | Covariance matrices | Each class and step has its own | Each is mixed with the average of all (shrinkage) |
# | Stopping time | The most accurate on the training trials | The most accurate in cross-validation within them |

# %% [markdown] slideshow={"slide_type": "notes"}
# The paper's main rival is the **sequential Bayesian method (SB)** of Lemm et al. (2004). SB takes
# a weighted average of each step's probability of "left", and always answers at its stopping time.
# The chance level is the accuracy of the same answers, shuffled among the trials.

# %% slideshow={"slide_type": "skip"}
recipe = {"BTSPRT": BTSPRT(protocol="paper"), "SB": SequentialBayes(protocol="paper")}
by_recipe = compare_classifiers(train, test, recipe)  # a row for each rule and test trial
table3 = published_table("liu2017_table3").query("subject == 'S2003'")
both = summarize_decisions(by_recipe).merge(table3, on="classifier", suffixes=("", "_paper"))
both = both.set_index("classifier")
btsprt = both.loc["BTSPRT"]
claim(
    btsprt.low > 0.6,
    "The paper's recipe is clearly better than guessing: its whole 95% interval is above 60%.",
    f"Its accuracy is {btsprt.accuracy:.1%} ({btsprt.low:.1%} to {btsprt.high:.1%}).",
)
if not is_simulated(test):
    claim(
        btsprt.high < btsprt.accuracy_paper,
        "The published accuracy of BTSPRT lies above our 95% interval.",
        f"The paper has {btsprt.accuracy_paper:.1%}, and our interval ends at {btsprt.high:.1%}.",
    )
print(describe_origin(test))
show(both, "chance", "time", "accuracy_paper", "time_paper")

# %% [markdown] slideshow={"slide_type": "notes"}
# On the real data BTSPRT works, but it is about ten percentage points less accurate than published,
# so we have **not reproduced** the published accuracy. That does not show that the paper is wrong:
# we may have read differently a detail that it leaves open, such as when the sum starts. Ours is
# also a second slower, but that is **inconclusive**, because the time moves by more than that when
# we leave out a tenth of the training trials.
#
# In the figure, each line runs through every stopping time of one rule. Higher and further left is
# better.

# %% slideshow={"slide_type": "slide"}
curves = {name: rule.fit(train).speed_accuracy(test) for name, rule in recipe.items()}
curves["Modified BTSPRT"] = model.speed_accuracy(test)
plots.speed_accuracy(curves, published=table3, origin=test)

# %% [markdown] slideshow={"slide_type": "notes"}
# On the real data, the line "BTSPRT" stays below its published marker, so the stopping time does
# not explain the gap.
#
# The paper also says that the two hands take equally long, and the next table agrees. But this test
# is easy to pass, because all forced trials end at the same time.

# %% slideshow={"slide_type": "skip"}
each_hand = mean_interval(by_recipe.query("classifier == 'BTSPRT'"), dv="time", by="truth")
gap = np.ptp(each_hand["mean"])
claim(
    gap < 0.15 * btsprt.time,
    "The two hands' mean decision times differ by less than 15% of the overall mean.",
    f"They differ by {gap:.2f} s, and the overall mean is {btsprt.time:.2f} s. "
    f"The bounds are {recipe['BTSPRT'].upper_[0]:.0f} and {recipe['BTSPRT'].lower_[0]:.0f}.",
)
hand_times = each_hand.set_index("truth").rename_axis("Hand")[["mean", "low", "high"]]
hand_times.rename(columns=headings | {"mean": "Time (s)"})

# %% [markdown] slideshow={"slide_type": "notes"}
# ### Our modified method, and its rivals
#
# Why did we change the recipe? Power is now and then many times its usual size. A Gaussian treats
# such a value as almost impossible, so one burst of the mu rhythm can outweigh the rest of the
# trial. The logarithm shrinks these values. We chose the logarithm by cross-validation in this
# person's *training* trials, so that the luck of the test trials does not raise our score.

# %% [markdown] slideshow={"slide_type": "notes"}
# All six rules in the table use log power, so its BTSPRT is the modified one. Three judge the
# features at one fixed time: linear discriminant analysis (LDA), and two classifiers with curved
# boundaries, a **support vector machine (SVM)** and a **Gaussian process (GP)**.
#
# "Bits a decision" is the **mutual information** between the answer and the truth: 0 for guessing,
# and 1 if every answer is correct. "Bits a second" divides it by the decision time, and the paper
# calls that the steepness. "Bits a minute", the information transfer rate, also counts a pause of
# 3 s between trials.

# %% slideshow={"slide_type": "skip"}
ours = summarize_decisions(compare_classifiers(train, test)).set_index("classifier")
claim(
    ours.accuracy["BTSPRT"] > btsprt.accuracy,
    "For this person, the modified BTSPRT is more accurate than the paper's recipe.",
    f"The modified method scores {ours.accuracy['BTSPRT']:.1%}, and the recipe "
    f"{btsprt.accuracy:.1%}.",
)
show(ours, "chance", "time", "information", "steepness", "itr")

# %% [markdown] slideshow={"slide_type": "notes"}
# Wald's test, with overlap and asked for 5% errors, is again no better than guessing. The intervals
# of the other five rules overlap, so there is no clear winner. Our BTSPRT comes close to the
# published accuracy, but it is a different and slower method, so that does not reproduce the paper.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### A second subject, on whom nothing was tuned
#
# A change that was chosen on one person may suit only that person, so we also run the rules on the
# paper's subject O3. The row "LDA at the cue" checks the data. It classifies the second of EEG that
# *ends* at the cue, and should score about 50%.

# %% slideshow={"slide_type": "skip"}
o3_train, o3_test = lesson_data("graz", subject="O3")
unchanged = {
    "BTSPRT, paper's recipe": BTSPRT(protocol="paper"),
    "BTSPRT, modified": BTSPRT(),
    "SB, paper's recipe": SequentialBayes(protocol="paper"),
    "SB, modified": SequentialBayes(),
    "LDA at the cue": FixedTimeClassifier("lda", stop_time=0.0),
}
o3 = summarize_decisions(compare_classifiers(o3_train, o3_test, unchanged)).set_index("classifier")

# %% slideshow={"slide_type": "skip"}
gain = o3.accuracy["BTSPRT, modified"] - o3.accuracy["BTSPRT, paper's recipe"]
cue = o3.loc["LDA at the cue"]
at_cue = f"LDA at the cue scores {cue.accuracy:.0%} ({cue.low:.0%} to {cue.high:.0%})."
if is_simulated(o3_test):
    claim(cue.low < 0.5, "In simulated EEG, LDA at the cue is no better than guessing.", at_cue)
else:
    claim(
        gain < 0.02,
        "For O3, our changes to BTSPRT gain less than 2 percentage points of accuracy.",
        f"They change the accuracy by {100 * gain:+.1f} percentage points.",
    )
    claim(cue.low > 0.6, "For O3, LDA at the cue already scores clearly above 60%.", at_cue)

paper_o3 = published_table("liu2017_table3").query("subject == 'O3' and classifier == 'BTSPRT'")
print(describe_origin(o3_test))
print(f"Published for BTSPRT: {paper_o3.accuracy.item():.1%} correct at {paper_o3.time.item()} s")
show(o3, "chance", "time")

# %% [markdown] slideshow={"slide_type": "notes"}
# On the real data, the gain from our changes does not carry over to O3. Also, the check fails: the
# EEG tells the hand before the person should know it. The power starts to fall about 1.5 s before
# the file's cue marks. An ERD takes a moment to begin, so the marks are probably about 2 s late,
# and the data set's description [supports that](../docs/results.md#the-cue-marks-of-o3). So O3's
# decision times cannot be compared with the paper's.

# %% [markdown] slideshow={"slide_type": "notes"}
# ### More people
#
# We also try the modified method on two other data sets. PhysioNet volunteers imagine the left or
# the right hand, and give 30 training trials. People with a low-cost OpenBCI headset either imagine
# a movement or do nothing, and give 120.
#
# Here is one PhysioNet volunteer, with each of three runs of 15 trials tested in turn. For another,
# set `SUBJECT = 2`.

# %% slideshow={"slide_type": "skip"}
# Each trial runs from 1 s before its cue to 4 s after it.
whole_cap = make_epochs(lesson_data("physionet", subject=SUBJECT), -1, 4)
# Graz's channels are differences between nearby electrodes. To imitate them, we subtract from
# each electrode the mean of its neighbours.
epochs = large_laplacian(whole_cap).pick(["C3", "C4"])

pair = {"BTSPRT": BTSPRT(), "SB": SequentialBayes()}
one_person = summarize_decisions(compare_classifiers(epochs, classifiers=pair))
print(describe_origin(epochs))
show(one_person.set_index("classifier"), "chance")

# %% [markdown] slideshow={"slide_type": "notes"}
# With only 45 trials the intervals are wide, so we turn to the stored results of 25 people. They
# come from real EEG, even if the rest of your lesson is simulated.

# %% slideshow={"slide_type": "slide"}
cohort = stored_results("cohort_sequential").query("classifier != 'Calibrated'")
cohort = cohort.assign(blind_accuracy=cohort.chance)  # the figure draws this as crosses

panels, groups = {}, []
for source, people in cohort.groupby("origin", sort=False):
    means = mean_interval(people, dv="accuracy", by="classifier", subject="subject")
    panels[f"Accuracy, {source}"] = means
    groups.append(f"{people.subject.nunique()} {source}")
who = " and ".join(groups)
stored = f"Real EEG, stored: {who} people"
plots.intervals(panels, by="classifier", level=0.5, level_label="guessing", origin=stored)

# %% [markdown] slideshow={"slide_type": "notes"}
# No rule averages much more than 60%, and BTSPRT is no better than the plain LDA.
#
# Like the paper, we compare BTSPRT and SB with **paired t tests**, which ask whether the mean of
# each person's difference is zero. A p value below 0.05 would count as a significant difference.

# %% slideshow={"slide_type": "skip"}
rivals = cohort.query("classifier in ['BTSPRT', 'SB']")
tests = {}
for measure in ("accuracy", "information", "time"):
    result = paired_tests(rivals, dv=measure, factor="classifier", subject="subject")
    tests[headings[measure]] = result.iloc[0]
tests = pd.DataFrame(tests).T.infer_objects()

is_near_chance = rivals.groupby("subject").low.max() <= 0.5
claim(
    tests.p.min() > 0.05,
    "SB and BTSPRT differ significantly in none of the three measures: every p is above 0.05.",
    f"The smallest p is {tests.p.min():.2f}.",
)
claim(
    is_near_chance.mean() > 0.5,
    "For more than half of the people, neither rule's 95% interval lies wholly above 50%.",
    f"Neither interval lies above 50% for {is_near_chance.sum()} of {len(is_near_chance)} people.",
)
differences = tests[["estimate", "low", "high", "t", "p"]].round(3)
differences.rename(columns=headings | {"estimate": tests.contrast.iloc[0]})

# %% [markdown] slideshow={"slide_type": "notes"}
# The paper found BTSPRT about four percentage points more accurate than SB, in people who all
# scored above 70%. We find no difference, but our test is **inconclusive**, and is no evidence
# against the paper. For most of our people both rules are close to guessing, so these people could
# hardly have shown a difference.

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Limits
#
# - With 140 test trials, an accuracy is known only to about ±5 percentage points.
# - The accuracy hardly changes over a wide range of stopping times, so training picks one partly by
#   chance.
# - BTSPRT needs a cue, and cannot say how often it will be wrong. [Lesson
#   10](10_beyond_the_papers.ipynb) builds a rule that can.

# %% [markdown] slideshow={"slide_type": "slide"}
# ## Recap
#
# - A sequential test adds up evidence, the log-likelihood ratio, and stops at a bound. Clear trials
#   therefore end early.
# - Wald's bounds give the requested error rate only for independent observations. Overlapping
#   segments of EEG are not independent.
# - BTSPRT sets each bound to the evidence that its class is expected to gather by a stopping time.
#   Choose that time, like everything else, on training data.
# - To reproduce a paper, run its own recipe on its own data. Test any change to the method on a
#   person who had no part in choosing it.

# %% [markdown] slideshow={"slide_type": "skip"} tags=["quiz"]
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

# %% [markdown] slideshow={"slide_type": "skip"}
# ## References
#
# - Liu, Wang, Newman, Thakor and Ying (2017). EEG classification with a sequential decision-making
#   method in motor imagery BCI. *International Journal of Neural Systems* 27, 1750046.
# - The sequential Bayesian method, as cited there: Lemm, Schäfer and Curio (2004), *IEEE
#   Transactions on Biomedical Engineering* 51, 1077-1080.
# - Data: Graz University of Technology. S2003 is described by Blankertz et al. (2004),
#   [doi:10.1109/TBME.2004.826692](https://doi.org/10.1109/TBME.2004.826692), and O3 by Blankertz et
#   al. (2006), [doi:10.1109/TNSRE.2006.875642](https://doi.org/10.1109/TNSRE.2006.875642).
#
# Previous: [04 · A latency study](04_latency_study.ipynb) · [Glossary](glossary.md) · Next:
# [06 · Movement-related potentials](06_mrcp.ipynb)
