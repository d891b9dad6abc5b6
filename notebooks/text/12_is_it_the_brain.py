# %% [markdown]
# # 12 · Is it the brain?
#
# **Your detector fires when the person is told to imagine a movement. Has it detected the intention
# to move?**

# %% [markdown]
# - **You will** build a detector that scores well, use five controls to find out what it responds
#   to, catch a control that only looks convincing, and test a method of your own.
# - **You need** lessons [02](02_csp.ipynb) and [04](04_latency_study.ipynb), part 1 of
#   [10](10_beyond_the_papers.ipynb), and Python classes.
# - **Time:** 60 minutes.

# %%
from textwrap import fill

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from erdlab import InputError, explore, plots, simulate
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, stored_results
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    BrainSwitch,
    Detector,
    MarkovSwitchingDetector,
    SlidingWindowDetector,
    WindowDetector,
)
from erdlab.evaluation import (
    check_detector,
    held_out_probabilities,
    onset_curves,
    run_controls,
    score_onsets,
    shift_outputs,
)
from erdlab.exercises import check, hint, solution
from erdlab.preprocessing import CSP, CausalFilter
from erdlab.recordings import find_trials, is_simulated, make_epochs
from erdlab.stats import explain_controls, mean_interval

begin()

# %%
# Settings: change one, and then run all cells again.
SUBJECT = 4  # the PhysioNet volunteer of controls 1 to 3, from 1 to 109
ABLE_SUBJECT = 15  # the PhysioNet volunteer for your own detector, from 1 to 109
HEADSET_PERSON = 3  # the volunteer of the OpenBCI study: 2 to 10, or 12
# Your own detector:
WINDOW = 1.0  # the seconds of EEG that it looks at, from 0.2 to 2
FEATURES = "log power"  # or "CSP"
WHOLE_CAP = False  # True gives it all 64 electrodes instead of nine

check_settings("12", globals())

# %% [markdown]
# ## Build a detector
#
# We use three runs of EEG (electroencephalogram) from the public PhysioNet data set. In each trial
# the person rests for about 4 s. Then a **cue** appears on a screen, and they imagine moving a
# hand. We chose subject 4 because the result is instructive.

# %%
runs = lesson_data("physionet", subject=SUBJECT)
if is_simulated(runs):  # without the real data, we simulate a person who behaves like subject 4
    protocol = dict(
        n_runs=3, n_trials=15, rest=4.2, duration=4.1, channels=simulate.CAP_64, sfreq=160
    )
    runs = simulate.motor_imagery(
        seed=8, ability=0.1, cue_response=1.0, bad_channels=[], **protocol
    )

# %% [markdown]
# Imagining a movement lowers the EEG's power between 8 and 30 Hz, which is the **event-related
# desynchronisation (ERD)**. To see that drop, we compare each electrode's present power with its
# usual power.

# %% [markdown]
# Lesson 10's moving baseline is a **running mean**. One over 0.3 s gives the present power, and one
# over 5 s the usual power. The **change** is the logarithm of their ratio. Live EEG arrives in
# **chunks** of a few samples, so each mean keeps its state from one chunk to the next.


# %%
class RunningMean:
    def __init__(self, seconds, sfreq, n_channels):
        self.rate = 1 / (seconds * sfreq)  # the share of the way that each sample moves it
        self.state = np.zeros((n_channels, 1))

    def push(self, chunk):
        means, self.state = lfilter([self.rate], [1, self.rate - 1], chunk, zi=self.state)
        return means


# %%
def change_meter(sfreq, n_channels):
    """Return a function that takes each next chunk of EEG, and gives its change in power."""
    band_pass = CausalFilter((8, 30), sfreq)
    quick = RunningMean(0.3, sfreq, n_channels)
    slow = RunningMean(5.0, sfreq, n_channels)

    def push(chunk):
        power = band_pass.push(chunk) ** 2 + 1e-20  # the tiny number prevents a division by 0
        change = np.log(quick.push(power) / slow.push(power))
        return change.T  # a row for each sample, and a column for each channel

    return push


# %% [markdown]
# A **linear discriminant analysis (LDA)**, the classifier of lesson 02, learns a weight for the
# change at each of the 64 electrodes. Its examples of rest are four moments before each cue, and
# its examples of the task are four moments after it.
#
# erdlab can score any subclass of `Detector` that has two methods. `fit` learns from the training
# runs. `decoder` returns a function that turns each chunk into probabilities of imagery.


# %%
class PowerChange(Detector):
    def __init__(self, channels=None):
        self.channels = channels

    def fit(self, runs):
        self.use_channels(runs, self.channels or runs[0].ch_names)  # sets channels_ and sfreq_
        examples, is_task = [], []
        for run in runs:
            meter = change_meter(self.sfreq_, len(self.channels_))
            change = meter(run.get_data(self.channels_))
            for cue in find_trials(run).cue:
                for offset in (-2, -1.5, -1, -0.5, 0.75, 1, 1.25, 1.5):  # seconds from the cue
                    examples.append(change[round((cue + offset) * self.sfreq_)])
                    is_task.append(offset > 0)
        self.lda_ = LinearDiscriminantAnalysis("lsqr", shrinkage=0.1).fit(examples, is_task)
        return self

    def decoder(self):
        meter = change_meter(self.sfreq_, len(self.channels_))
        return lambda chunk: self.lda_.predict_proba(meter(chunk))[:, 1]


# %% [markdown]
# ## Score it
#
# The detector is on while its probability is above a threshold. Its **triggers** are its switches
# from off to on, at least 2 s apart. A cue is **answered** if a trigger follows within 2 s, and the
# share of cues answered is the **hit rate**.
#
# With cues at 10, 20 and 30 s, and triggers at 10.8, 17 and 31.5 s, the hit rate is 2/3. The
# trigger at 17 s falls in rest, so it is a **false trigger**. A detector could answer many cues
# just by triggering often, so we must also limit the false triggers.
#
# ### Exercise 1: the hit rate


# %%
def share_answered(triggers, cues, window):
    """Return the share of `cues` that have a trigger 0 to `window` seconds after them.

    `triggers` and `cues` are arrays of times in seconds. Both ends of the window count.
    """
    ...


check(share_answered)

# %% [markdown]
# `run_controls` fits the detector on two runs, with a threshold that gives three false triggers a
# minute there. It scores the third, **held-out** run, and repeats this for each run.

# %%
scores = run_controls(runs, {"Whole cap": PowerChange()})
ours = scores.iloc[0]
print(f"The detector answers {ours.hit_rate:.0%} of the cues, after about {ours.latency:.1f} s.")
print(f"It makes {ours.false_per_minute:.1f} false triggers a minute.")
claim(
    ours.hit_rate > 0.6,
    "With all 64 electrodes, the detector answers more than 60% of the cues.",
    f"It answers {ours.hit_rate:.0%} of {ours.n_cues} cues.",
)

# %% [markdown]
# For subject 4, the detector answers nine cues in ten, though with more false triggers than we
# aimed at. But what else, apart from imagery, could give such a score? A test of one such
# alternative is called a **control**.

# %% [markdown]
# ## Control 1: could it be luck?
#
# Any detector answers some cues by accident. To find out how many, we shift its output in time by a
# random amount, and move what falls off the end of the run to the start. The shifted triggers have
# nothing to do with the cues. Their hit rate, averaged over all shifts, is the **blind rate**, or
# chance level.

# %% [markdown]
# ### Exercise 2: the blind rate
#
# After a shift, a cue is answered if it lands in the 2 s before a trigger. So the blind rate is the
# share of the run that these stretches cover.
#
# In a run of 60 s, triggers at 10, 30 and 31 s cover 8 to 10 s and 28 to 31 s, so the blind rate is
# 5/60. A trigger at 0.5 s would cover the first 0.5 s and the last 1.5 s.


# %%
def blind_share(triggers, seconds, window):
    """Return the share of a run that lies at most `window` seconds before a trigger.

    `triggers` is an array of times in order, and the run lasts `seconds`. Treat the run as a
    loop, in which the start follows the end.
    """
    ...


check(blind_share)

# %% [markdown]
# With only 45 cues the hit rate is uncertain, so we compare its whole 95% interval with the blind
# rate.

# %%
claim(
    ours.hit_low > ours.blind_hit_rate,
    "The whole 95% interval of the hit rate lies above the blind rate.",
    f"The hit rate is {ours.hit_rate:.0%} ({ours.hit_low:.0%} to {ours.hit_high:.0%}), "
    f"and the blind rate is {ours.blind_hit_rate:.0%}.",
)

# %% [markdown]
# For subject 4, luck alone would answer almost half of the cues, because the shifted output
# includes all the correct triggers too. Our detector is still far above that.

# %% [markdown]
# ## Control 2: does it read the EEG at all?
#
# PhysioNet's cues come at regular intervals. The next "detector" ignores the EEG, and switches on
# whenever a cue is due.


# %%
class Clock(Detector):
    def fit(self, runs):
        cues = find_trials(runs[0]).cue.to_numpy()
        self.first_ = cues[0]
        self.period_ = np.diff(cues).mean()
        return self.use_channels(runs, runs[0].ch_names[:1])

    def decoder(self):
        n_seen = 0

        def push(chunk):
            nonlocal n_seen
            times = (n_seen + np.arange(chunk.shape[1])) / self.sfreq_
            n_seen += chunk.shape[1]
            since_due = (times - self.first_ - 0.2) % self.period_  # 0.2 s late, to be safe
            return since_due < 3

        return push


# %%
fitted_clock = Clock().fit(runs[:1])
clock = score_onsets(runs[1:], {"Clock": [fitted_clock.predict(run) for run in runs[1:]]}).iloc[0]
claim(
    clock.hit_rate > 0.9,
    "A clock that ignores the EEG answers more than 90% of the held-out cues.",
    f"It answers {clock.hit_rate:.0%}, with {clock.false_per_minute:.1f} false triggers a minute. "
    f"Its blind rate is {clock.blind_hit_rate:.0%}.",
)

# %% [markdown]
# The clock has a perfect score, so neither held-out runs nor the blind rate reveal that it only
# keeps time. A flexible model can learn such timing by accident. `check_detector` finds this fault:
# it delays the EEG, and tests whether the output moves with it. It also catches a detector that
# uses future samples or reads the event labels.

# %%
try:
    check_detector(Clock())
except InputError as error:
    print(fill(str(error), 90))

check_detector(PowerChange(["C3", "Cz", "C4"]))  # this would raise an error if it found a fault
print("PowerChange passes the check.")

# %% [markdown]
# ## Control 3: which part of the head does it read?
#
# Imagery is not the only thing that changes at the cue.
#
# - The **occipital** electrodes, at the back of the head, lie over the visual cortex. Its **alpha**
#   rhythm, at 8-13 Hz, drops when something such as a cue appears.
# - The **frontal** electrodes pick up blinks, and people blink less while they concentrate.
#
# `run_controls` has already fitted our detector again on nine electrodes of each region. We add a
# version with nine on the **motor strip**, the motor cortex across the top of the head.

# %%
motor = ["C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4"]
on_motor = run_controls(runs, {"Motor strip": PowerChange(motor)}, regions=[])
strip = on_motor.iloc[0]

# %% [markdown]
# In the figure, a black dot is the hit rate of a detector on its own electrodes. **The triangles**
# are the hit rates of the same method on occipital electrodes alone (blue) and frontal electrodes
# alone (green).
#
# Each version has its own blind rate, so **compare each marker with the cross on the same line**. A
# detector of the motor cortex should have its dot far to the right of its cross, and its triangles
# near theirs. The right panel shows the false triggers of the black dot's detector.

# %% tags=["figure-regions"]
plots.controls(pd.concat([scores, on_motor]), origin=runs)

# %%
claim(
    strip.hit_rate < ours.hit_rate - 0.25,
    "The motor strip's hit rate is more than 25 percentage points below the whole cap's.",
    f"The motor strip answers {strip.hit_rate:.0%}, and the whole cap {ours.hit_rate:.0%}.",
)
claim(
    strip.hit_low < strip.blind_hit_rate + 0.05,
    "The motor strip's 95% interval starts below its blind rate, or under 5 points above it.",
    f"Its hit rate is {strip.hit_rate:.0%} ({strip.hit_low:.0%} to {strip.hit_high:.0%}), "
    f"and its blind rate is {strip.blind_hit_rate:.0%}.",
)
claim(
    strip.hit_rate < ours.occipital_hit_rate,
    "The occipital electrodes answer more cues than the motor strip.",
    f"They answer {ours.occipital_hit_rate:.0%}, with a blind rate of "
    f"{ours.occipital_blind_hit_rate:.0%}. The motor strip answers {strip.hit_rate:.0%}.",
)

# %% [markdown]
# For subject 4, the motor strip is not clearly above its blind rate. Nine electrodes over the
# visual cortex do at least as well, and the frontal ones are near chance. No region alone comes
# close to the whole cap, so we cannot say where most of its score comes from.
#
# The detector may be responding to nothing more than the sight of the cue. That would not help a
# patient who wants to move when there is no cue to see.

# %% [markdown]
# Perhaps the motor version only had a poor threshold. The explorer scores each version at many
# thresholds, and a better detector lies higher and further to the left. "Chance" is the motor
# version's output after one random shift, so it varies more than the blind rate.

# %%
occipital = ["PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2", "Iz"]
versions = {
    "whole cap": PowerChange(),
    "motor": PowerChange(motor),
    "occipital": PowerChange(occipital),
}
outputs = held_out_probabilities(runs, versions)
outputs["chance"] = shift_outputs(outputs)["motor"]

# %%
thresholds = expit(np.arange(0.5, 9, 0.2))  # from 0.62 to almost 1, in ever finer steps
curves = onset_curves(runs, outputs, thresholds).query("0 < false_per_minute < 15")
by_name = {}
for name, curve in curves.groupby("detector", sort=False):
    by_name[name] = curve.drop(columns="detector")

# %%
explore.race(by_name, [("false_per_minute", "hit_rate")], origin=runs)

# %% [markdown]
# **Things to try**
#
# 1. Bring all four markers to about three false triggers a minute. Which version is best? Does
#    "motor" overtake "occipital" at any rate?
# 2. Lower the threshold of "chance" as far as it goes. Does it beat the hit rate of "motor" at
#    three a minute?
# 3. If "motor" lies above "chance", must its signal come from the motor cortex?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>For subject 4, the whole cap is best. The motor version stays
# below the occipital one at every rate, so its threshold was not the cause.</details>
# <details><summary>Answer 2</summary>Yes, it answers about a third of the cues against a quarter,
# but with 13 false triggers a minute. Compare hit rates only at the same rate of false
# triggers.</details>
# <details><summary>Answer 3</summary>No. A strong visual rhythm also reaches the motor electrodes,
# though weakly.</details><br>

# %% [markdown]
# ## Control 4: does it also answer a cue to rest?
#
# Peterson et al. (2020) recorded people with a low-cost OpenBCI headset. In half of their trials
# the person imagines a grasp, and in the other half they rest. A cue that asks for rest is called a
# **sham cue**. A detector that responds to the sight of any cue will answer both kinds, whereas a
# detector of imagery will ignore the shams. We test `BrainSwitch`, our best detector from lesson
# 10.

# %% tags=["figure-sham"]
headset = lesson_data("openbci", subject=HEADSET_PERSON)
with_sham = run_controls(headset, BrainSwitch(), regions=[])
plots.controls(with_sham, origin=headset)

# %%
switch = with_sham.iloc[0]
claim(
    switch.hit_rate > switch.sham_rate + 0.1,
    "The switch answers task cues over 10 percentage points more often than sham cues.",
    f"It answers {switch.hit_rate:.0%} of the task cues, and {switch.sham_rate:.0%} of the shams.",
)

# %% [markdown]
# For person 3, the switch answers two task cues in three, and sham cues no more often than luck
# would. That looks like proof that it reads imagery. Before you go on, think about what we have
# assumed about those sham cues.

# %% [markdown]
# ### Was there anything to see at the sham cue?
#
# Anything that appears on a screen causes an **evoked potential**, a small wave that remains when
# we average the voltage over trials (lesson 01). If the two cues look alike, they must evoke
# similar waves.

# %% [markdown]
# We keep the slow waves, and average the trials of each kind at Pz, an electrode near the visual
# cortex.

# %% tags=["figure-evoked"]
slow = [run.copy().filter(1, 12, verbose="error") for run in headset]
epochs = make_epochs(slow, -0.2, 0.8, tasks=["right", "sham"], channels=["Pz"])
waves = {
    "task cue": 1e6 * epochs["right"].get_data()[:, 0],
    "sham cue": 1e6 * epochs["sham"].get_data()[:, 0],
}
axes = dict(xlabel="Time from the cue (s)", ylabel="Mean EEG at Pz (µV)")
plots.lines(epochs.times, waves, origin=headset, mark=0, mark_label="cue", **axes)

# %%
claim(
    switch.sham_evoked_high < 0.5,
    "The sham cue evokes less than half of what the task cue evokes.",
    f"Over all electrodes, its share of the task cue's response is {switch.sham_evoked_share:.2f} "
    f"({switch.sham_evoked_low:.2f} to {switch.sham_evoked_high:.2f}).",
)

# %% [markdown]
# The task cue evokes a large wave, and the sham cue evokes none. The study's software explains why.
# Every trial starts with a cross on the screen. In a task trial an arrow then appears, but in a
# rest trial the cross just stays. The "sham cue" is only a mark in the file.
#
# So we have compared imagery *and an arrow* with rest *and no arrow*. A detector that only notices
# the arrow would pass this control just as well. `run_controls` makes this check for you: its
# column `sham_evoked_share` is about 1 if the two cues look alike, and about 0 if the sham shows
# nothing.

# %% [markdown]
# ### Could the switch really notice a mere picture?
#
# The cross appears 3 s before every cue, and asks for nothing. We call it the task, and fit the
# switch to it. The 2 s that the switch has to answer are over before any imagery is asked for.

# %%
at_cross = []
for run in headset:
    cues = find_trials(run, ["right", "sham"]).cue
    crosses = mne.Annotations(cues - 3, 7, "cross")  # the cross stays for 7 s
    at_cross.append(run.copy().set_annotations(crosses))

cross_switch = BrainSwitch(tasks=["cross"], prior_trials=0)  # without other people's imagery
cross = run_controls(at_cross, cross_switch, regions=[]).iloc[0]
print(f"It answers {cross.hit_rate:.0%} of the crosses, and luck gives {cross.blind_hit_rate:.0%}.")

# %%
ten = stored_results("openbci_cross").eval("lead = hit_rate - blind_hit_rate")
lead = mean_interval(ten, dv="lead", by="detector").iloc[0]
claim(
    lead.low > 0,
    "In the stored results of all ten real people, a switch fitted to the cross beats chance.",
    f"It answers {ten.hit_rate.mean():.0%} against {ten.blind_hit_rate.mean():.0%}, a lead of "
    f"{lead['mean']:.2f} ({lead.low:.2f} to {lead.high:.2f}).",
)

# %% [markdown]
# For person 3, the switch answers about twice as many crosses as luck would. A switch can thus beat
# chance without any imagery, and part of its score at the arrow may be of the same kind.
#
# These people do imagine. Over the motor cortex at C3, their power [stays low through the task and
# then rebounds](../docs/results/controls.md#what-the-sham-cues-show). What we cannot tell is how
# much of the switch's score comes from that, and how much from the arrow.

# %% [markdown]
# ## Control 5: does it stay quiet when nothing happens?
#
# So far we have counted false triggers between trials, while the person waits for a cue. Daily life
# is different, so the last control is a run of **pure rest**, with no cues at all. The next
# comparison includes one, PhysioNet's run 1.

# %% [markdown]
# ## Enter your own detector
#
# `WindowDetector` applies any scikit-learn pipeline to the latest **window** of EEG. The pipeline
# receives an array of shape (windows, channels, samples). **To enter your own, replace the line
# that begins `pipeline =`.** Ours gives an LDA the log power of each electrode, or of the common
# spatial patterns (CSP) of lesson 02.


# %%
def log_power(windows):
    """Return the logarithm of each channel's power in each window."""
    return np.log(windows.var(axis=-1))


choices = {"log power": FunctionTransformer(log_power), "CSP": CSP()}
pipeline = make_pipeline(choices[FEATURES], LinearDiscriminantAnalysis())  # put yours here
mine = WindowDetector(pipeline, window=WINDOW)
if WHOLE_CAP:
    mine.set_params(channels=runs[0].ch_names)

# %% [markdown]
# We compare "Mine" with the course's **adaptive detector**, which applies the Markov filter of
# lesson 03 to changes in power, and with the Markov switching model (**MSM**) and logistic
# regression (**LR**) that Lisi et al. (2018) used to detect an ERD quickly. By default, all four
# read nine electrodes on and around the motor strip.

# %%
able = lesson_data("physionet", subject=ABLE_SUBJECT, runs=[4, 8, 12, 1])
entrants = {
    "Mine": mine,
    "MSM": MarkovSwitchingDetector(),
    "LR 1.0 s": SlidingWindowDetector(),
    "Adaptive": AdaptiveSwitchingDetector(),
}
table = run_controls(able, entrants)

# %%
plots.controls(table, origin=able)

# %%
adaptive = table.set_index("detector").loc["Adaptive"]
claim(
    adaptive.hit_rate > max(adaptive.occipital_hit_rate, adaptive.frontal_hit_rate) + 0.15,
    "The adaptive detector's hit rate is over 15 percentage points higher on its own electrodes "
    "than on occipital or frontal ones.",
    f"It answers {adaptive.hit_rate:.0%} on its own, {adaptive.occipital_hit_rate:.0%} on "
    f"occipital and {adaptive.frontal_hit_rate:.0%} on frontal electrodes.",
)

# %% [markdown]
# For subject 15, the adaptive detector's dot lies far to the right of both its triangles. The pink
# diamonds on the right are control 5. One minute gives only rough counts, but three of the four
# detectors trigger about as often in pure rest as between trials, or more.
#
# `explain_controls` puts your detector's lines into words.

# %%
print(fill(explain_controls(table)["Mine"], 90))
latency = table.set_index("detector").latency["Mine"]
print(f"Its latency, the median time from a cue to the answer, is {latency:.2f} s.")

# %% [markdown]
# **Things to try**
#
# 1. Set `WINDOW = 0.5`, and run all cells again. What happens to the hit rate and the latency of
#    "Mine"?
# 2. Go back to 1 s, and set `FEATURES = "CSP"`. Does that help?
# 3. Set `WHOLE_CAP = True`. Can you still say what the detector reads?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>A shorter window is noisier, so the detector answers fewer
# cues. Its latency improves only a little.</details>
# <details><summary>Answer 2</summary>The hit rate rises from about half to four in five. But we
# chose subject 15 for having a clear ERD.</details>
# <details><summary>Answer 3</summary>No. To rule out the eyes and the visual cortex, you would need
# sham cues that are as visible as the task cues.</details><br>

# %% [markdown]
# If you try several settings and keep the best, its score is partly luck. So [test
# it](../docs/extending.md) on people whom you have not looked at. Over 15
# PhysioNet people, most detectors do [as well over the visual
# cortex](../docs/results/controls.md#do-the-detectors-read-the-intention-or-the-cue) as over the
# motor strip. So neither of our data sets can show that a detector reads the intention to move.

# %% [markdown]
# ## How to design a recording that can tell
#
# - **Show a sham cue** of the same size, in the same place and for as long as the task cue. Swap
#   their meanings for half of the people.
# - **Plot both evoked potentials** after the first person, while you can still change the design.
# - **Vary the rests** by several seconds, record pure rest, and include occipital electrodes.
# - **Or use no cue.** A movement at a moment of the person's own choosing needs no sham, as in
#   lesson 06.

# %% [markdown]
# ## Limits
#
# - Each control rules out only one explanation. If the person tenses a muscle whenever they
#   imagine, a detector of that muscle can pass all five.
# - Occipital electrodes also pick up the motor rhythm, weakly. A good score there is a warning, but
#   not a proof.
# - The blind rate includes the correct triggers, so a better detector has a higher one. This makes
#   the comparison cautious.

# %% [markdown]
# ## Recap
#
# - Report a hit rate together with its false triggers and its blind rate.
# - A good held-out score may come from the timing of the cues, the sight of them, or the eyes.
# - A sham cue is a control only if it is as visible as the task cue. Plot what each cue evokes.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** A detector answers 40% of the cues. What do you ask first?
#
# <details><summary>Which classifier it uses</summary><b>Wrong.</b> Any classifier can reach 40% if
# it triggers often enough.</details>
# <details><summary>What its false triggers and blind rate are</summary><b>Right.</b> Without those,
# 40% could be luck.</details>
# <details><summary>How quickly it answers</summary><b>Wrong.</b> That matters only if the answers
# are more than luck.</details><br>
#
# **Question 2.** A clock that ignores the EEG answers every cue. What would reveal this?
#
# <details><summary>The blind rate</summary><b>Wrong.</b> A shifted clock misses most cues, so the
# clock looks good.</details>
# <details><summary>A held-out run</summary><b>Wrong.</b> Its cues come at the same regular
# times.</details>
# <details><summary>Rests of varying length</summary><b>Right.</b> The clock then cannot predict the
# cues.</details><br>
#
# **Question 3.** A detector answers task cues and equally visible sham cues equally often, far
# above its blind rate. What does it respond to?
#
# <details><summary>Imagery</summary><b>Wrong.</b> There is no imagery after a sham cue.</details>
# <details><summary>Nothing</summary><b>Wrong.</b> Then it would score close to its blind
# rate.</details>
# <details><summary>The cue itself</summary><b>Right.</b> Both kinds of trial show a
# cue.</details><br>
#
# **Question 4.** A detector does as well on occipital electrodes as on motor ones. What follows?
#
# <details><summary>It works anywhere, which is good</summary><b>Wrong.</b> The visual cortex may be
# responding to the cue.</details>
# <details><summary>This recording cannot show that it reads intention</summary><b>Right.</b> An
# experiment with equally visible sham cues could settle it.</details>
# <details><summary>It certainly reads the visual cortex</summary><b>Wrong.</b> Occipital electrodes
# also pick up some of the motor rhythm.</details><br>
#
# **Question 5.** A detector answers 60% of the task cues and 10% of the sham cues. Only the task
# cues evoke a wave in the EEG. What have you shown?
#
# <details><summary>That it reads imagery</summary><b>Wrong.</b> A detector of the visible cue would
# score the same.</details>
# <details><summary>That it reads only the cue</summary><b>Wrong.</b> It may read imagery as well.
# This recording cannot tell.</details>
# <details><summary>That it tells the two kinds of trial apart</summary><b>Right.</b> They differ in
# the imagery and in what the person saw, and it may use either.</details><br>

# %% [markdown]
# ## References
#
# - Lisi et al. (2018), [doi:10.3389/fnins.2018.00024](https://doi.org/10.3389/fnins.2018.00024).
# - The OpenBCI study and its data: Peterson, Galván, Hernández and Spies (2020), *Heliyon*,
#   [doi:10.1016/j.heliyon.2020.e03425](https://doi.org/10.1016/j.heliyon.2020.e03425).
# - The PhysioNet data: Schalk et al. (2004) and Goldberger et al. (2000),
#   [doi:10.13026/C28G6P](https://doi.org/10.13026/C28G6P).
#
# Previous: [11 · Your own data](11_your_own_data.ipynb) · [Glossary](glossary.md) · Next:
# [13 · Live](13_live.ipynb)
