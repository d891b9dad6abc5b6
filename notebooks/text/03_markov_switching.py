# %% [markdown]
# # 03 · The Markov switching model
#
# **Must we wait for a window of data to fill before we can say that the power has dropped?**

# %% [markdown]
# - **You will** write a detector that updates its answer after every sample, and fit it to EEG.
# - **You need** [lesson 02](02_csp.ipynb), the Gaussian (normal) distribution and Bayes' rule.
# - **Time:** 70 minutes.

# %%
import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from erdlab import explore, plots
from erdlab.course import begin, check_settings, claim, pick_trial
from erdlab.datasets import lesson_data
from erdlab.detection import MarkovSwitchingDetector, default_detectors, forward_filter
from erdlab.exercises import check, hint, solution, yours_or_ours

begin()

# %%
# Settings: change one, and then run all cells again.
SUBJECT = 15  # a volunteer of the PhysioNet data set, 1 to 109
TRIAL = 1  # the trial of the held-out run that is drawn, 0 to 14
DROP = 0.4  # in the simulation, the variance in ERD as a share of that at rest, 0.01 to 0.9

check_settings("03", globals())

# %% [markdown]
# ## Ten numbers
#
# In lesson 02, common spatial patterns (CSP) gave us one signal whose variance drops when a person
# imagines a movement. That drop is event-related desynchronisation (ERD).
#
# Suppose that the signal's standard deviation is 2 at rest and 0.5 during ERD. At which of these
# ten samples did the ERD begin?

# %%
y = np.array([2.1, -1.4, 0.3, -2.6, 1.8, 0.4, -0.2, 0.5, -0.3, 0.1])
var_rest = 2.0**2
var_erd = 0.5**2

# %% [markdown]
# You probably said "at the sixth". You asked whether each sample looks more like rest or like ERD,
# the two **states**. And you ignored the single small value 0.3, because states last for a while.

# %% [markdown]
# Each state has its own bell curve, whose height at a sample is the sample's **likelihood**.

# %% tags=["figure-bells"]
values = np.linspace(-5, 5, 301)
bells = {"rest": norm.pdf(values, scale=2.0), "ERD": norm.pdf(values, scale=0.5)}
axes = dict(xlabel="Value of a sample", ylabel="Likelihood")
plots.lines(values, bells, origin="Made up", mark=0.3, mark_label="the sample 0.3", **axes)

# %% [markdown]
# At 0.3, the height is 0.67 for ERD and 0.20 for rest. We call their ratio, about 3.4, the sample's
# **evidence** (or likelihood ratio). Evidence above 1 favours ERD.

# %%
likelihood_erd = norm.pdf(y, scale=np.sqrt(var_erd))
likelihood_rest = norm.pdf(y, scale=np.sqrt(var_rest))
ratio = likelihood_erd / likelihood_rest
for sample, evidence in zip(y, ratio, strict=True):
    print(f"sample = {sample:4.1f}   evidence = {evidence:8.5f}")
claim(
    ratio.max() <= np.sqrt(var_rest / var_erd),
    "No sample's evidence is above 4, the ratio of the two standard deviations.",
    f"The largest is {ratio.max():.1f}.",
)

# %% [markdown]
# One large sample is almost proof of rest. But a small one favours ERD by at most 4 to 1, because a
# resting rhythm passes through zero too.

# %% [markdown]
# ## How long a state lasts
#
# Let $p$ be the probability of staying at rest from one sample to the next, and $q$ that of staying
# in ERD. With $p = 0.95$, rest lasts $1/(1-p) = 20$ samples on average. We call this its **expected
# stay** (or mean dwell time).

# %% [markdown]
# A process like this, whose next state depends only on its present state, is a **Markov chain**.
#
# ![Two hidden states, rest and ERD. Rest stays with probability p and ERD with q. We see only samples: large ones at rest, small ones in ERD.](diagrams/chain.svg)

# %% [markdown]
# Before we try to infer the states, let us run the model forward. At each step, the code first
# draws the state, and then a sample from that state's bell curve. Run it a few times with another
# `seed`, or change the two probabilities.

# %% tags=["figure-chain"]
seed = 7
stays = {"rest": 0.95, "ERD": 0.9}  # p and q
dice = np.random.default_rng(seed)
state, states, samples = "rest", [], []
for _ in range(120):
    if dice.random() > stays[state]:
        state = "ERD" if state == "rest" else "rest"
    states.append(state)
    samples.append(dice.normal(0, np.sqrt(var_erd if state == "ERD" else var_rest)))

drawn = {"samples": np.array(samples), "state": np.where(np.array(states) == "ERD", 8, 6.5)}
ticks = dict(yticks=[-4, 0, 4, 6.5, 8], yticklabels=["−4", "0", "4", "rest", "ERD"])
plots.lines(np.arange(120), drawn, origin="Drawn from the model", xlabel="Sample number", **ticks)

# %% [markdown]
# A detector faces the reverse problem: it sees the samples, and must guess the hidden line above
# them.

# %% [markdown]
# ## Predict, then update
#
# We cannot see the state, so we keep track of the probability of ERD, which we call the **belief**
# $b$.

# %% [markdown]
# **Step 1: predict.** There are two ways to be in ERD one sample later: we were in ERD and stayed,
# or we were at rest and left it.
#
# $$\bar b = q\, b + (1-p)(1-b)$$
#
# The result $\bar b$ is the **prior**, the belief before we see the new sample.

# %% [markdown]
# **Step 2: update.** The sample $y$ arrives. Bayes' rule multiplies each state's prior probability
# by its likelihood $L$, and divides by the sum, so that the two probabilities add up to 1.
#
# $$b = \frac{\bar b\, L_\text{ERD}(y)}{\bar b\, L_\text{ERD}(y) + (1-\bar b)\, L_\text{rest}(y)},
# \qquad L(y) = \frac{1}{\sqrt{2\pi\sigma^2}}\, e^{-y^2 / 2\sigma^2}$$
#
# $L$ is the Gaussian bell curve, and $\sigma^2$ is the variance of the state in question.

# %% [markdown]
# For example, take $p = 0.95$, $q = 0.9$, a belief of 0.1, and the sample 0.4.
#
# 1. The prior is 0.9 × 0.1 + 0.05 × 0.9 = 0.135.
# 2. The likelihood is 0.579 in ERD and 0.196 at rest.
# 3. ERD gets 0.135 × 0.579 = 0.078, and rest gets 0.865 × 0.196 = 0.170.
# 4. The new belief is 0.078 ÷ (0.078 + 0.170), or about 0.3.

# %% [markdown]
# ### Exercise 1: predict


# %%
def predict_step(erd, p, q):
    """Return the probability of ERD one sample later. `erd` is the present belief b."""
    ...


check(predict_step)

# %% [markdown]
# ### Exercise 2: update


# %%
def update_step(prior, y, var_rest, var_erd):
    """Return the probability of ERD after the sample `y`. `prior` is the result of step 1."""
    ...


check(update_step)

# %% [markdown]
# ## The forward filter
#
# Repeating the two steps for every sample is called the **forward filter**. The model behind it is
# a **Markov switching model (MSM)**, a kind of hidden Markov model. Lisi et al. (2018) used it as a
# detector of ERD, which is on while the belief is above 0.5.

# %% [markdown]
# ### Challenge: write the forward filter
#
# Start the belief at the chain's long-run share of time in ERD, $(1-p)/(2-p-q)$. Then predict and
# update for each sample. You may call your two answers, but calling the package's `forward_filter`
# does not count.


# %%
def my_forward_filter(y, var_rest, var_erd, p, q):
    """Return an array with the probability of ERD after each sample of `y`."""
    ...


check(my_forward_filter)

# %% [markdown]
# We run the filter on the ten numbers.

# %%
belief = yours_or_ours(my_forward_filter)(y, var_rest, var_erd, 0.95, 0.9)
claim(
    belief[2] < 0.5,
    "After the single small sample, the third, the belief stays below 0.5.",
    f"It is {belief[2]:.2f}.",
)
claim(
    belief[7] > 0.5, "After the eighth sample the belief is above 0.5.", f"It is {belief[7]:.2f}."
)

# %% tags=["figure-belief"]
plots.lines(
    np.arange(1, 11),
    {"each sample alone": ratio / (1 + ratio), "MSM": belief},
    origin="Ten made-up samples",
    level=0.5,
    level_label="threshold",
    xlabel="Sample number",
    ylabel="Probability of ERD",
)

# %% [markdown]
# Judged alone, the third sample would be a false alarm. The filter waits for three small samples in
# a row.

# %% [markdown]
# ## Beating a sliding window
#
# The usual detector computes the variance of the latest stretch of signal, a **sliding window**. It
# reacts late, because the window still holds samples from rest. The paper tests three lengths,
# named LR 1.0 s, LR 0.5 s and LR 0.1 s. **LR** stands for **logistic regression**, a fitted
# S-shaped curve that turns the log variance into a probability.

# %% [markdown]
# We simulate data that fit the MSM exactly: independent Gaussian samples at 100 Hz, whose variance
# falls from 1 to `DROP` at time 0.

# %%
rng = np.random.default_rng(0)
times = np.arange(-300, 200) / 100  # from -3 s to 2 s
deviation = np.where(times < 0, 1, np.sqrt(DROP))
trials = deviation * rng.normal(size=(400, len(times)))
idle = rng.normal(size=200_000)  # a long, separate stretch of rest

# %% [markdown]
# Each detector gives a score that is high during ERD. For a window we use minus its variance,
# because the S-shaped curve would not change which moments score highest.


# %%
def window_score(samples, n):
    """Return, at each sample, minus the mean square of the last n samples."""
    return -lfilter(np.ones(n), n, samples**2)  # this filter is a running mean


scorers = {
    "MSM": lambda samples: forward_filter(samples, 1, DROP, p=0.998, q=0.998),
    "LR 1.0 s": lambda samples: window_score(samples, 100),
    "LR 0.5 s": lambda samples: window_score(samples, 50),
    "LR 0.1 s": lambda samples: window_score(samples, 10),
}

# %% [markdown]
# To be fair, we give each detector the threshold at which it is on during 1% of rest.

# %%
on, seconds_off = {}, {}
for name, score in scorers.items():
    threshold = np.quantile(score(idle), 0.99)
    on[name] = np.array([score(trial) > threshold for trial in trials])
    share_off = 1 - on[name][:, times >= 0].mean()
    seconds_off[name] = 2 * share_off
claim(
    min(seconds_off, key=seconds_off.get) == "MSM",
    "Of the four detectors, the MSM is off for the shortest time in the 2 s after the drop.",
    "; ".join(f"{name} is off for {off:.2f} s" for name, off in seconds_off.items()) + ".",
)

# %% tags=["figure-race"]
plots.lines(
    times,
    on,
    origin="Simulated from the model itself, 400 trials; the pale bands are 95% intervals",
    shade=(0, 2),
    shade_label="low variance",
    xlim=(-0.5, 2),
    xlabel="Time from the drop in variance (s)",
    ylabel="Share of trials on",
)

# %% [markdown]
# The 0.1 s window rises first, but is too noisy to stay on. The 1 s window is reliable, but late.
# The MSM is both early and reliable.
#
# **Things to try**
#
# 1. Set `DROP = 0.1`, a very deep ERD, and run all cells again. Which window comes closest to the
#    MSM?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>The 0.1 s window does, because ten samples are enough to see
# so clear a drop. The best length depends on the depth of the ERD.</details><br>

# %% [markdown]
# ## Calibrating on EEG
#
# The filter needs four numbers: the two variances, $p$ and $q$. Estimating them for one person is
# called **calibration**. We calibrate on two runs of one volunteer, and hold the third out for
# testing. In each trial, about 4 s of rest are followed by a cue and 4 s of imagined movement
# (imagery).

# %% [markdown]
# The method `fit` converts the EEG to 100 samples a second, and chooses a CSP filter and a
# frequency band. It measures the variance at rest from 3 s to 1 s before each cue, and the variance
# in ERD from 1 s to 3 s after it.

# %%
runs = lesson_data("physionet", subject=SUBJECT)
training, held_out = runs[:2], runs[2]
msm = MarkovSwitchingDetector().fit(training)
share = msm.var_erd_ / msm.var_rest_
low, high = msm.band_
claim(
    share < 1,
    "The signal's variance is lower during imagery than at rest.",
    f"In the chosen band, {low:g}-{high:g} Hz, it is {share:.0%} of the variance at rest.",
)

# %% [markdown]
# At 100 Hz, 4 s are 400 samples, so a first guess is $p = q = 1 - 1/400$. The paper then [tries
# other values](../docs/departures.md#the-model-and-its-calibration) on five training trials, and
# keeps the pair with the lowest **cost**:

# %% [markdown]
# $$\text{cost} = \text{latency in seconds} + \text{FPR}$$
#
# The **latency** is the time from the cue to the detection. The false positive rate (FPR) is the
# share of rest during which the detector is on.

# %%
rest_stay = 1 / (1 - msm.p_) / msm.rate_  # samples, divided by samples a second
erd_stay = 1 / (1 - msm.q_) / msm.rate_
print(f"The chosen expected stays are {rest_stay:,.1f} s at rest and {erd_stay:,.1f} s in ERD.")

# %% [markdown]
# For subject 15, the chosen stay at rest is about three minutes, although the person rested for
# only 4 s at a time. So the stay no longer describes the person. It sets how much evidence the
# filter needs. Evidence multiplies, so six samples with an evidence of 3 give $3^6 = 729$. The
# filter switches on roughly when that product exceeds the odds against leaving rest, $p/(1-p)$.
#
# | Stay at rest (s) | Odds against leaving rest | Such samples needed |
# |---:|---:|---:|
# | 4 | 400 | 6 |
# | 40 | 4,000 | 8 |
# | 400 | 40,000 | 10 |

# %% [markdown]
# ## One trial, four detectors
#
# We run the detectors on one held-out trial, as in the paper's Figures 1 and 6, beginning with the
# MSM and the longest window. You can see another with `TRIAL = 8`.

# %% tags=["figure-trial"]
detectors = {name: detector.fit(training) for name, detector in default_detectors().items()}
first_two = {name: detectors[name] for name in ("MSM", "LR 1.0 s")}
plots.decoded_trial(first_two, held_out, trial=TRIAL)

# %% [markdown]
# The MSM's probability, P(ERD), jumps between nearly 0 and nearly 1. Here are the shorter windows.

# %%
short_windows = {name: detectors[name] for name in ("LR 0.5 s", "LR 0.1 s")}
plots.decoded_trial(short_windows, held_out, trial=TRIAL)

# %% [markdown]
# The shorter the window, the sooner it follows the signal, and the more often it switches.
#
# Your own filter should give the same output as the package's on this EEG.

# %%
signal = msm.project(held_out)  # the run after CSP and the band-pass filter
cue = pick_trial(held_out, TRIAL).cue
signal_times = np.arange(len(signal)) / msm.rate_ - cue
around_cue = (np.abs(signal_times) < 4) & np.isfinite(signal)

arguments = (signal[around_cue], msm.var_rest_, msm.var_erd_, msm.p_, msm.q_)
by_hand = yours_or_ours(my_forward_filter)(*arguments)
by_package = forward_filter(*arguments)
claim(
    np.abs(by_hand - by_package).max() < 1e-6,
    "The challenge's filter and the package's agree to within one millionth.",
    f"Their largest difference is {np.abs(by_hand - by_package).max():.0e}.",
)

# %% [markdown]
# The explorer starts from the calibrated stays. Its caption gives the **first activation**, the
# time from the cue to the first switch from off to on.

# %%
explore.single_trial(training, held_out, TRIAL)

# %% [markdown]
# **Things to try**
#
# 1. Lower the stay at rest to 5 s, which is close to its true length. What happens to the MSM's
#    false alarms, and to its first activation?
# 2. Put that slider back, and raise the stay in ERD. What happens to the false alarms? Why do a few
#    large swings of the signal still switch the MSM off?
# 3. Shorten the window until it is as quick as the MSM. Which of the two would you rather have in
#    control of a device that moves your hand?
# 4. Adjust the sliders until one trial looks as good as possible. Then step through the other
#    trials. Have they improved too?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>The MSM switches on sooner and more often, because a short
# weakening of the rhythm is now enough. In the default trial, the first activation moves from
# 1.11 s to 0.12 s, and the FPR rises from 0.15 to 0.23.</details>
# <details><summary>Answer 2</summary>The false alarms last longer. But a large sample is almost
# impossible during ERD. Its evidence for rest grows very quickly with its size, so a few large
# samples outweigh even the longest stay.</details>
# <details><summary>Answer 3</summary>A window of 0.1 s or 0.2 s reacts at least as quickly, but its
# output crosses the threshold again and again. The device would start or stop at every crossing, so
# the steadier output is the better one.</details>
# <details><summary>Answer 4</summary>Usually they have not, and often they are worse. You have
# fitted the chance details of one trial. That is why calibration averages over several trials, and
# why we judge a detector on trials that were held out.</details><br>

# %% [markdown]
# ## Why it chatters
#
# The person changes state about 15 times a minute. If the model were right, a filter with stays of
# 4 s would switch about that often.

# %%
stay = 1 - 1 / (4 * msm.rate_)  # p and q for expected stays of 4 s
is_on = forward_filter(signal, msm.var_rest_, msm.var_erd_, stay, stay) > 0.5
n_switches = np.sum(is_on[1:] != is_on[:-1])
minutes = len(signal) / msm.rate_ / 60
claim(
    n_switches / minutes > 30,
    "With stays of 4 s, the filter switches more than twice as often as the person's 15 a minute.",
    f"It switches {n_switches / minutes:.0f} times a minute.",
)

# %% [markdown]
# Such rapid switching is called **chatter**. One cause is that the model takes every sample for
# independent evidence. To test that, we correlate $y^2$, on which the evidence depends, with $y^2$
# a little later. The delay is the **lag**, and the result is the **autocorrelation**.


# %%
def autocorrelation_of_squares(samples, lags):
    """Return the correlation between the squared samples and themselves, at each lag."""
    squares = samples[np.isfinite(samples)] ** 2
    return np.array([np.corrcoef(squares[lag:], squares[:-lag])[0, 1] for lag in lags])


lags = np.arange(1, 41)  # in samples, which are 10 ms apart
independent = np.random.default_rng(1).normal(size=len(signal))
correlations = {
    "EEG": autocorrelation_of_squares(signal, lags),
    "independent samples, as the model assumes": autocorrelation_of_squares(independent, lags),
}

# %% tags=["figure-correlation"]
plots.lines(10 * lags, correlations, origin=runs, xlabel="Lag (ms)", ylabel="Correlation of y²")

# %% [markdown]
# The EEG's correlation stays above 0 for several tenths of a second. (It zigzags because $y^2$
# peaks twice in each cycle of the rhythm.) So neighbouring samples repeat the same evidence, and
# the filter becomes certain too soon. The long stay at rest that calibration chose partly makes up
# for that.
#
# A second cause of chatter is that the resting rhythm really does fade now and then.

# %% [markdown]
# ## Limits
#
# - The simulation fits the MSM's assumptions exactly, so it only illustrates the idea. Lesson 04
#   tests it on EEG.
# - The two variances are fixed at calibration, but the power of real EEG drifts.
# - The paper tunes $p$ and $q$ on only five trials, so they vary a lot from fit to fit.

# %% [markdown]
# ## Recap
#
# - The forward filter predicts with a Markov chain and updates with Bayes' rule, one sample at a
#   time.
# - Where its assumptions hold, it beats three lengths of window at the same FPR.
# - Calibration measures two variances, and chooses $p$ and $q$ to minimise latency plus FPR.
# - Neighbouring EEG samples are not independent, so the filter is too certain and it chatters.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** At 100 samples a second, p is 0.99. How long is the expected stay at rest?
#
# <details><summary>1 s</summary><b>Right.</b> The stay is 1 ÷ (1 − p) = 100 samples, which take 1
# s.</details>
# <details><summary>100 s</summary><b>Wrong.</b> The formula 1 ÷ (1 − p) gives 100 <em>samples</em>,
# not seconds.</details>
# <details><summary>0.01 s</summary><b>Wrong.</b> The number 0.01 is the probability of leaving rest
# at each sample.</details><br>
#
# **Question 2.** On EEG, the filter is often almost certain of a state, and wrong. Why?
#
# <details><summary>Its window is too short</summary><b>Wrong.</b> The filter has no
# window.</details>
# <details><summary>Neighbouring samples repeat the same evidence</summary><b>Right.</b> The model
# assumes that they are independent, so it counts that evidence many times.</details>
# <details><summary>Its threshold is too low</summary><b>Wrong.</b> The threshold is applied
# afterwards, so it cannot change the probability.</details><br>
#
# **Question 3.** Why does one small sample not switch the filter on?
#
# <details><summary>Rest tends to last, and has small samples too</summary><b>Right.</b> The
# evidence of several samples must outweigh the odds against leaving rest.</details>
# <details><summary>The filter waits for a full window</summary><b>Wrong.</b> It updates its belief
# after every sample.</details>
# <details><summary>A small sample is no evidence</summary><b>Wrong.</b> It favours ERD, though only
# weakly.</details><br>

# %% [markdown]
# ## References
#
# - Lisi et al. (2018), [doi:10.3389/fnins.2018.00024](https://doi.org/10.3389/fnins.2018.00024).
#   Section 2.3 has the model, and section 2.4.4 its calibration.
# - Further reading: Hamilton (1989), *Econometrica* 57, 357-384, on Markov switching models; and
#   Rabiner (1989), *Proceedings of the IEEE* 77, 257-286, on hidden Markov models.
#
# Previous: [02 · CSP](02_csp.ipynb) · [Glossary](glossary.md) · Next:
# [04 · A latency study](04_latency_study.ipynb)
