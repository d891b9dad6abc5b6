# %% [markdown]
# # 03 · The Markov switching model
#
# **Must we wait for a window of data to fill before we can say that the power has dropped?**
#
# - **You will** write the forward filter, calibrate it on EEG, and see when it beats a sliding window.
# - **You need** [lesson 02](02_csp.ipynb), the Gaussian distribution and Bayes' rule.
# - **Time:** 60 minutes.

# %%
import numpy as np
from scipy.stats import norm

from erdlab import explore, plots
from erdlab.datasets import lesson_data
from erdlab.detection import MarkovSwitchingDetector, default_detectors, forward_filter
from erdlab.exercises import check, hint, solution  # noqa: F401

# %% [markdown]
# ## Ten numbers
#
# After CSP and a band-pass we have one signal. Suppose its standard deviation is 2 at rest and 0.5 during ERD. These
# ten samples arrive. When did the ERD begin?

# %%
y = np.array([2.1, -1.4, 0.3, -2.6, 1.8, 0.4, -0.2, 0.5, -0.3, 0.1])
var_rest, var_erd = 2.0**2, 0.5**2

# %% [markdown]
# Probably you said "at the sixth", and were sure by the eighth. You did not compute a variance over a window. You
# asked of each sample how well it fits each state, and you were not fooled by the lone 0.3, because states last.
#
# How well a sample fits a state is the height of that state's bell curve there, its **likelihood**. The ratio of the
# two likelihoods is the sample's **evidence**: above 1 it speaks for ERD.

# %%
ratio = norm.pdf(y, scale=np.sqrt(var_erd)) / norm.pdf(y, scale=np.sqrt(var_rest))
for sample, evidence in zip(y, ratio, strict=True):
    print(f"y = {sample:4.1f}   ERD : rest = {evidence:8.5f}")
assert ratio.max() <= np.sqrt(var_rest / var_erd)

# %% [markdown]
# Notice the asymmetry. One large sample all but proves rest. A small one can never say more than the ratio of the
# standard deviations, since a resting rhythm passes through zero too. ERD takes several samples in a row.
#
# ## States last
#
# Let $p$ be the probability of staying at rest from one sample to the next, and $q$ that of staying in ERD. A state
# that is left with probability $1-p$ lasts $1/(1-p)$ samples on average, its **expected stay**. A process whose
# next state depends only on its present one is a **Markov chain**.
#
# We keep one number, the belief $b$ that we are in ERD, and do two things for each sample.
#
# **Predict.** Time has passed, so the state may have changed. We are in ERD if we were and stayed, or were not and
# left rest:
#
# $$\bar b = q\, b + (1-p)(1-b)$$
#
# **Update.** The sample $y$ arrives. Bayes' rule weighs that **prior** $\bar b$ by the likelihoods $L$, each with its
# own state's variance $\sigma^2$:
#
# $$b = \frac{\bar b\, L_\text{ERD}(y)}{\bar b\, L_\text{ERD}(y) + (1-\bar b)\, L_\text{rest}(y)},
# \qquad L(y) = \frac{1}{\sqrt{2\pi\sigma^2}}\, e^{-y^2 / 2\sigma^2}$$
#
# ### Exercise 1: predict


# %%
def predict_step(erd, p, q):
    """Return the probability of ERD one sample later, given the belief `erd` (b in the formula) now."""
    ...


check(predict_step)

# %% [markdown]
# ### Exercise 2: update


# %%
def update_step(prior, y, var_rest, var_erd):
    """Return the probability of ERD after seeing the sample `y`. `prior` is the result of the predict step."""
    ...


check(update_step)

# %% [markdown]
# ## The forward filter
#
# Put the two steps in a loop and you have the **forward filter**; the model behind it is a **Markov switching model
# (MSM)**, a kind of hidden Markov model: *hidden*, because we see the samples but never the state. We write it as the
# paper does, with both states in a vector, and with a matrix $Z$ whose row is the present state and whose column is the
# next. It starts from the long-run share of time in each state.


# %%
def forward_by_hand(y, var_rest, var_erd, p, q):
    Z = np.array([[p, 1 - p], [1 - q, q]])
    belief, history = np.array([1 - q, 1 - p]) / (2 - p - q), []
    for likelihood in norm.pdf(y[:, None], scale=np.sqrt([var_rest, var_erd])):
        belief = (Z.T @ belief) * likelihood  # predict, then update
        belief /= belief.sum()
        history.append(belief[1])
    return np.array(history)


belief = forward_by_hand(y, var_rest, var_erd, p=0.95, q=0.9)
assert np.allclose(belief, forward_filter(y, var_rest, var_erd, p=0.95, q=0.9))
assert belief[2] < 0.5 < belief[7]  # not fooled by the third sample, convinced by the eighth

plots.lines(
    np.arange(1, 11), {"each sample alone": ratio / (1 + ratio), "MSM": belief},
    origin="Ten made-up samples", level=0.5, xlabel="Sample", ylabel="P(ERD)",
)  # fmt: skip

# %% [markdown]
# Mind the transpose. The paper's Eq. 6 prints `Z @ belief`, which passes unnoticed while $p = q$. Otherwise it does
# not even give probabilities:

# %%
Z, certainly_rest = np.array([[0.95, 0.05], [0.10, 0.90]]), np.array([1.0, 0.0])
print("as printed:", Z @ certainly_rest, "  transposed:", Z.T @ certainly_rest)
assert not np.isclose((Z @ certainly_rest).sum(), 1)

# %% [markdown]
# ## Beating a sliding window
#
# The usual detector takes the variance of the last second or so, a **sliding window**. After a change, the window
# still holds old samples, and has to flush them out. Let us race the two where the model is exactly true: independent
# Gaussian samples at 100 Hz, whose variance drops to 40% at 0 s. For a fair race, each gets the threshold at which it
# is on during 1% of a separate stretch of rest. The windows are named LR, with their length.

# %%
from scipy.signal import lfilter

rng = np.random.default_rng(0)
times = np.arange(-300, 200) / 100
trials, idle = rng.normal(size=(400, 500)) * np.where(times < 0, 1, np.sqrt(0.4)), rng.normal(size=200_000)
scorers = {"MSM": lambda y: forward_filter(y, 1, 0.4, p=0.998, q=0.998)}
for length in (1.0, 0.5, 0.1):
    scorers[f"LR {length} s"] = lambda y, n=int(100 * length): -lfilter(np.ones(n), n, y**2)
limits = {name: np.quantile(score(idle), 0.99) for name, score in scorers.items()}
on = {name: np.array([score(y) > limits[name] for y in trials]) for name, score in scorers.items()}

# %%
lost = {name: (~states[:, times >= 0]).sum(axis=1).mean() / 100 for name, states in on.items()}
print("Seconds spent off after the change:", {name: round(float(value), 2) for name, value in lost.items()})
assert min(lost, key=lost.get) == "MSM"

plots.lines(
    times, on, origin="Simulated from the model itself, 400 trials; 95% bands",
    shade=(0, 2), xlim=(-0.5, 2), xlabel="Time from the change (s)", ylabel="Share of trials on",
)  # fmt: skip

# %% [markdown]
# The short window rises early but never becomes sure. The long one is sure but late. The MSM has no length to
# choose: it forgets rest at once and remembers ERD for as long as it lasts. (**LR** stands for
# **logistic regression**, an S-shaped curve fitted to the training data. With it, the paper turns a window's log
# variance into a probability.)
#
# ## Calibrating on EEG
#
# **Calibration** is fitting the detector to one person. `fit` band-passes, drops bad channels, chooses a CSP filter
# and a band, and then needs four numbers. The two variances are averages over training windows, 3 to 1 s before each
# cue and 1 to 3 s after it, leaving out extreme windows.

# %%
runs = lesson_data("physionet", subject=15)
training, held_out = runs[:2], runs[2]
msm = MarkovSwitchingDetector().fit(training)
print(f"Band {msm.band_} Hz; the variance in ERD is {msm.var_erd_ / msm.var_rest_:.0%} of that at rest")
assert msm.var_erd_ < msm.var_rest_

# %% [markdown]
# For $p$ and $q$, the paper starts from how long rest and imagery last, and then minimises
#
# $$\text{cost} = \text{latency in seconds} + \text{FPR}$$
#
# on five training trials that show an ERD but also false alarms. Taken literally, this has a hole. The latency is
# the time of the clearest step from off to on: the moment when the next 3 s are most on and the previous 1 s most off.
# What is that for a detector that never fires?

# %%
never = np.zeros(len(times))
step = [never[t : t + 300].mean() - never[t - 100 : t].mean() for t in range(100, len(times))]
literal_cost = times[100 + np.argmax(step)] + never[times < 0].mean()
print(f"Cost of never firing: {literal_cost}.  Cost of a perfect detector: 0")
assert literal_cost < 0

# %% [markdown]
# Silence beats perfection! All steps tie at zero, the first one wins, and it lies before the cue. erdlab repairs
# this in three ways. Only a switch *after* the cue that is then mostly held counts. A trial without one costs more
# than any detection. And a setting must not lower the **G-mean**, $\sqrt{\text{TPR}\,(1-\text{FPR})}$, a score of
# accuracy, on the training trials as a whole.
#
# The cost also moves in jumps, so the paper's gradient method would find no slope to follow. We try every pair of stays
# on a grid.

# %%
plots.search_surface(msm, origin=runs)

# %% [markdown]
# ## One trial, four detectors
#
# This is our counterpart of the paper's Figures 1 and 6. It shows the second trial of the held-out run, not the
# prettiest one.

# %%
detectors = {name: detector.fit(training) for name, detector in default_detectors().items()}
plots.decoded_trial(detectors, held_out, trial=1)

# %%
explore.single_trial(training, held_out)

# %% [markdown]
# **Things to try**
#
# 1. Raise the stay at rest to 100,000 s. What happens to the false alarms, and to the first activation?
# 2. Raise the stay in ERD instead. Why does one large swing of the signal still end the ERD?
# 3. Shorten the window until it is as quick as the MSM. Which output would you rather be wired to?
# 4. Tune one trial to perfection, then step through the others.
#
# ## Why it chatters
#
# With stays of five seconds the filter should switch about once in five seconds. On EEG it switches far more often,
# and is certain each time: it **chatters**. One reason: the model treats each sample as fresh evidence, but a
# narrow-band signal nearly repeats itself. Look at the correlation between the evidence ($y^2$) now and a little later.

# %%
signal = msm.project(held_out)
signal = signal[np.isfinite(signal)]
lags = np.arange(1, 41)
echo = {
    name: np.array([np.corrcoef(y[lag:] ** 2, y[:-lag] ** 2)[0, 1] for lag in lags])
    for name, y in {"EEG": signal, "what the model assumes": rng.normal(size=len(signal))}.items()
}
repeats = 1 + 2 * echo["EEG"].sum()
print(f"About {repeats:.0f} samples carry the evidence of one independent sample")
assert repeats > 5
plots.lines(10 * lags, echo, origin=runs, level=0, xlabel="Lag (ms)", ylabel="Correlation of y²")

# %% [markdown]
# The filter hears the same witness many times over and counts a crowd. The other reason is that mu really does
# pause for a moment at rest, and the model has no way to call that anything but ERD.
#
# ## Live use
#
# A stream takes samples as they come and gives the same probabilities as decoding the whole run.

# %%
stream = msm.stream()
live = np.concatenate([stream.push(chunk) for chunk in np.array_split(held_out.get_data(), 2000, axis=1)])
assert np.allclose(live, msm.probability(held_out), atol=1e-9)

# %% [markdown]
# ## Limits
#
# - The race was run on the model's own assumptions. Whether the MSM wins on EEG is the next lesson's question.
# - The two variances are fixed at calibration, while real power drifts from minute to minute.
# - Five trials are few to tune two numbers on, so $p$ and $q$ vary a lot from fit to fit.
#
# ## Recap
#
# - The forward filter predicts with the Markov chain and updates with Bayes' rule, one sample at a time.
# - Where its assumptions hold, it spends less time off after a change than a short, a medium or a long window at the
#   same false positive rate.
# - Before you minimise a cost, ask what a silent detector would score.
#
# ## References
#
# - Lisi et al. (2018), *Frontiers in Neuroscience* 12:24, sections 2.3 and 2.4.4.
# - Further reading: Hamilton (1989), *Econometrica* 57, 357-384; Rabiner (1989), *Proc. IEEE* 77, 257-286.
#
# Previous: [02 · CSP](02_csp.ipynb) · [Glossary](glossary.md) · Next: [04 · A latency study](04_latency_study.ipynb)
