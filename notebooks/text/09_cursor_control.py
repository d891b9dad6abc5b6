# %% [markdown]
# # 09 · Closing the loop
#
# **Once a person sees what the decoder does, they adapt to it. Is the most accurate decoder still
# the best one?**

# %% [markdown]
# - **You will** turn EEG into a cursor's velocity, see how the score of a cursor task can mislead,
#   and analyse a study in which people train for several sessions.
# - **You need** [lesson 08](08_electrode_number.ipynb), and the paired comparisons of [lesson
#   04](04_latency_study.ipynb).
# - **Time:** 45 minutes for part 1, and 20 for part 2.

# %%
import numpy as np
import pandas as pd
from scipy.stats import t as t_distribution

from erdlab import explore, plots, simulate
from erdlab.course import begin, check_settings, claim
from erdlab.datasets import lesson_data, published_table, stored_results
from erdlab.electrodes import (
    CursorTask,
    LaplacianDecoder,
    SimulatedUser,
    compare_decoders,
    replay_trials,
    simulate_session,
)
from erdlab.exercises import check, hint, solution, yours_or_ours
from erdlab.recordings import describe_origin
from erdlab.stats import mean_interval, paired_tests

begin()

# %%
# Settings: change one, and then run all cells again.
SUBJECT = 2  # a PhysioNet volunteer, 1 to 109

check_settings("09", globals())

# %% [markdown]
# ## Part 1: Moving and scoring a cursor
#
# ### The task
#
# Meng et al. (2018) trained 45 beginners on a brain-computer interface that moves a cursor. In each
# trial:
#
# 1. A target appears at the left or the right of the screen.
# 2. After 3 s a cursor appears in the middle. For up to 6 s, the user steers it by imagining a
#    movement of the hand on the target's side. This period is called **feedback**.
# 3. The trial is a **hit** if the cursor reaches the target, a **miss** if it reaches the other
#    side, and an **abort** if time runs out first.

# %% [markdown]
# A **decoder** turns the latest EEG into one number, and a **normaliser** centres and scales that
# number. The result is the **control signal**, which moves the cursor. The user sees the cursor and
# reacts, so the arrows in the diagram form a **closed loop**.

# %% [markdown]
# ![The loop: the user's EEG goes to a decoder, then a normaliser, and moves a cursor, which the user sees. A replayed recording lacks that last arrow.](diagrams/loop.svg)

# %% [markdown]
# The animation plays one hit of a simulated user.

# %%
task = CursorTask()
user = SimulatedUser(simulate.Person.draw(0))
session = simulate_session(user, LaplacianDecoder(), task, seed=[0, 1])  # one row for each trial
trial = session.query("outcome == 'hit' and time > 3").iloc[0]

# %%
plots.cursor_animation(trial, task, origin="Simulated user")

# %% [markdown]
# The control signal is noisy, and at times it even has the wrong sign. The cursor still arrives,
# because the signal sets its *velocity*. The pushes add up, and the wrong ones are outweighed.

# %% [markdown]
# The position is a running sum of the control signal $c$, whose values come $\Delta t$ seconds
# apart. The **gain** is a constant that sets how fast the cursor moves:
#
# $$\text{position} = \text{gain} \times \sum c\;\Delta t$$

# %% [markdown]
# With a gain of 0.5 and $\Delta t = 0.5$ s, the control values 2, −1 and 3 move the cursor by 0.5,
# −0.25 and 0.75. Its positions are 0.5, 0.25 and 1, so it reaches a target at 1 on the third step.
#
# #### Challenge: move the cursor
#
# The cursor starts at 0, and the two targets lie at `-distance` and `distance`. Once it reaches or
# passes a target, it stays on that target for all the remaining steps. Calling `CursorTask.path`
# does not count.


# %%
def my_cursor(control, interval, gain, distance):
    """Return the cursor's position after each value of `control`.

    The values are `interval` seconds apart.
    """
    ...


check(my_cursor)

# %% [markdown]
# A **replay** feeds a recording through a decoder as if it were live. We replay a fairly good trial
# of a PhysioNet volunteer, who imagined hand movements but saw no cursor. These trials allow only
# about 3 s of feedback. The next section explains the decoder, LAP/S.

# %%
runs = lesson_data("physionet", subject=SUBJECT)
replay = replay_trials(runs, {"LAP/S": LaplacianDecoder()})  # one row for each trial
progress = replay.control.map(np.sum) * replay.target  # a target is -1 (left) or 1 (right)
worst_to_best = progress.sort_values().index
good = replay.loc[worst_to_best[int(0.75 * len(replay))]]

# %%
by_hand = yours_or_ours(my_cursor)(good.control, good.interval, 1.0, 1.0)
path = CursorTask(gain=1.0).path(good.control, good.interval).clip(-1, 1)
gap = np.abs(by_hand[: len(path)] - path).max()
claim(
    np.allclose(by_hand[: len(path)], path),
    "The challenge's cursor takes the same path as the package's.",
    f"Over {len(path)} steps, the largest difference in position is {gap:.3f}.",
)

# %%
by_package = np.pad(path, (0, len(by_hand) - len(path)), constant_values=np.nan)
plots.lines(
    good.interval * np.arange(1, len(by_hand) + 1),
    {"the challenge's cursor": by_hand, "the package's cursor": by_package},
    origin=runs,
    level=good.target,
    level_label="target",
    xlabel="Time in feedback (s)",
    ylabel="Position (−1 is left, 1 is right)",
)

# %% [markdown]
# ### Three decoders
#
# In the names of the paper's decoders, S stands for its small montage (set of electrodes), and L
# for its large one.
#
# | Name | Electrodes | Method | Seconds of EEG | Weights of the electrodes |
# |---|---|---|---|---|
# | **LAP/S** | 9 | Laplacian | 0.5 | Fixed |
# | **CSP/S** | 9 | CSP and LDA | 2 | Fitted again after every run |
# | **CSP/L** | 40 | CSP and LDA | 2 | Fitted again after every run |
#
# Lesson 08 explains common spatial patterns (CSP) and linear discriminant analysis (LDA).

# %% [markdown]
# LAP/S reads C3 and C4, the electrodes over the left and the right motor cortex. From each it
# subtracts the mean of four neighbours, which is the **Laplacian**. Its output is the amplitude of
# the 8 to 26 Hz rhythms at C4, minus that at C3, from an [autoregressive
# model](../docs/departures.md#the-laplacian-decoder) of the last half second.
#
# Imagining the right hand weakens the rhythm at C3, so the output rises, and the cursor moves to
# the right.

# %% [markdown]
# ### The normaliser
#
# Suppose that the decoder's output averages 1 when the target is on the left, and 3 when it is on
# the right. Both are positive, so the cursor would always move to the right.
#
# The normaliser therefore subtracts a **neutral point**, here 2, and divides by the standard
# deviation of the output. It learns both from *finished* trials only. It keeps the outputs for the
# two targets apart, so that the neutral point stays at 2 even if most targets were on the left.

# %% [markdown]
# #### Exercise 1: the neutral point


# %%
def neutral_point(left_outputs, right_outputs):
    """Return the value midway between the two targets' mean outputs.

    The two arrays may differ in length.
    """
    ...


check(neutral_point)

# %% [markdown]
# ### Percent valid correct
#
# The paper's score is **percent valid correct (PVC)**: the share of hits among the valid trials,
# which are those that were not aborted. With 6 hits, 2 misses and 2 aborts, the PVC is 6 of 8, or
# 0.75. The **abort rate** is the share of all trials that were aborted, here 0.2.
#
# #### Exercise 2: PVC


# %%
def valid_correct(outcomes):
    """Return the PVC, from 0 to 1, of an array of the words "hit", "miss" and "abort"."""
    ...


check(valid_correct)

# %% [markdown]
# ### Replaying real EEG
#
# We replay the whole recording through all three decoders. **Accuracy** is the share of all trials
# that end with the cursor in the target's half of the screen. Its **chance level** comes from
# assigning the targets at random.

# %%
headings = {
    "accuracy": "Accuracy",
    "blind_accuracy": "Chance level",
    "pvc": "PVC",
    "abort_rate": "Abort rate",
    "time_to_hit": "Time to hit (s)",
}
by_run = compare_decoders(runs)
replayed = by_run.groupby("decoder", sort=False)[list(headings)].mean()
print(describe_origin(runs))
replayed.rename(columns=headings).round(2)

# %%
lead = replayed.accuracy - replayed.blind_accuracy
claim(
    lead["CSP/S"] > 0.15,
    "The accuracy of CSP/S lies more than 0.15 above its chance level.",
    f"It lies {lead['CSP/S']:.2f} above it, and that of LAP/S {lead['LAP/S']:.2f}.",
)

# %% [markdown]
# Which decoder does best depends on where a person's ERD lies. LAP/S always reads C3 and C4,
# whereas CSP learns where to look. To see another person, set `SUBJECT = 15`.

# %% [markdown]
# ### Forty electrodes or nine?
#
# In the paper, **CSP on 40 electrodes did not differ significantly from CSP on nine** in any of
# five sessions. In the first session, CSP/L did score significantly higher than LAP/S. We compare
# that session with the stored replays of 15 PhysioNet volunteers.

# %%
cohort = stored_results("cohort_decoders").query("origin == 'PhysioNet'")
scores = cohort.pivot(index="subject", columns="decoder", values="pvc")
differences = pd.DataFrame({name: scores["CSP/L"] - scores[name] for name in ("CSP/S", "LAP/S")})
differences = differences.melt(var_name="decoder", value_name="lead")
leads = mean_interval(differences, dv="lead", by="decoder")  # the mean over people

paper = published_table("meng2018_pvc")
published = paper.query("session == 1").set_index("decoder").pvc
leads["paper"] = published["CSP/L"] - leads.decoder.map(published)

# %%
plots.intervals(
    {"PVC with CSP/L, minus that with the other decoder": leads},
    by="decoder",
    level=0,
    level_label="no difference",
    origin=f"Real EEG, stored: {len(scores)} PhysioNet people, replayed",
)

# %%
for row in leads.itertuples():
    claim(
        row.low < 0 < row.high,
        f"In our replay, CSP/L has no clear lead over {row.decoder}: the 95% interval includes 0.",
        f"Its lead is {row.mean:+.2f} (95% interval {row.low:+.2f} to {row.high:+.2f}). "
        f"In the paper it is {row.paper:+.2f}.",
    )

# %% [markdown]
# Both intervals include zero, so our replay is **inconclusive**. Our people also saw no cursor, so
# they could not adapt to their decoder.

# %% [markdown]
# ### A score too good to be true
#
# The PVC can rise without a better decoder. To see how, we replay a simulated recording.

# %%
made = simulate.motor_imagery(
    seed=7,
    ability=0.7,
    tasks=["left", "right"],
    n_runs=3,
    n_trials=25,
    rest=4,
    duration=9,  # 3 s with only the target, and 6 s of feedback
    channels=simulate.CAP_64,
    sfreq=100,
    bad_channels=[],
)

# %% [markdown]
# In the explorer, a path that reaches neither dotted line is an abort. In the right panel, the
# lowest gains give the slowest and fewest hits. The **window** is how many seconds of EEG the
# decoder uses for each output.

# %% tags=["figure-gain"]
explore.cursor(made)

# %% [markdown]
# **Things to try**
#
# 1. Lower the gain. What happens to the PVC? And to the share of *all* trials that are hits?
# 2. Double both the gain and the target distance. What changes?
# 3. Does the window change the PVC much? What would a long window feel like to a user who changes
#    their mind?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>With LAP/S, the PVC goes from 90% at a gain of 0.5 to 100% at
# the lowest gain. But 96% of the trials are then aborted, so very few are hits.</details>
# <details><summary>Answer 2</summary>Only the scale changes. The cursor arrives at the same
# moment.</details>
# <details><summary>Answer 3</summary>It hardly changes the PVC, because the running sum already
# averages over seconds. But a long window holds old EEG, so the cursor would be slow to
# turn.</details><br>

# %% [markdown]
# The table compares gains of 0.25 and 4. It scores all three runs, whereas the explorer scores the
# last two.

# %%
laplacian = {"LAP/S": LaplacianDecoder()}
slow = compare_decoders(made, laplacian, gain=0.25, delay=3.0).mean(numeric_only=True)
fast = compare_decoders(made, laplacian, gain=4.0, delay=3.0).mean(numeric_only=True)
both = pd.DataFrame([slow, fast], index=["Slow cursor", "Fast cursor"])
both[["pvc", "abort_rate", "time_to_hit"]].rename(columns=headings).round(2)

# %%
claim(
    slow.pvc > fast.pvc,
    "With the same decoder, the slow cursor has a higher PVC than the fast one.",
    f"The PVC is {slow.pvc:.0%} for the slow cursor, and {fast.pvc:.0%} for the fast one.",
)
claim(
    slow.abort_rate - fast.abort_rate > 0.3,
    "The slow cursor's abort rate is more than 30 percentage points higher.",
    f"It is {slow.abort_rate:.0%} for the slow cursor, and {fast.abort_rate:.0%} for the fast one.",
)

# %% [markdown]
# The slow cursor reaches a target only in the clearest trials, and the PVC leaves out all the
# others. So always read the PVC beside the abort rate, and never compare PVCs from different gains.
#
# This is a good place to stop. Run All Cells restores everything when you return.

# %% [markdown]
# ## Part 2: Learning to use a decoder
#
# ### The paper's training study
#
# Meng et al. split their beginners into three groups of 15. A session is one visit, with 250
# trials.
#
# | Group | Sessions 1 to 3 | Sessions 4 and 5 |
# |---|---|---|
# | G1 | LAP/S | CSP/L |
# | G2 | CSP/L | LAP/S |
# | G3 | CSP/S | CSP/S |
#
# The LAP/S group started lowest but improved over the first three sessions, while the CSP groups
# did not. The authors suggest that a decoder with fixed weights is easier to learn.

# %% [markdown]
# ### Real people do improve
#
# No replay can show learning, because a recording does not learn. We lack Meng et al.'s scores of
# each person, but the NETBCI study (Corsi et al. 2026) has published its own. In it, 19 novices
# steered a cursor on four days, by imagining the right hand or by resting. We have each person's
# share of hits on each day.

# %%
netbci = stored_results("netbci_days")  # one row for each person and day
curves = netbci.pivot(index="subject", columns="day", values="hits")  # in per cent
curves.head(3)

# %% [markdown]
# Each row is one person's **learning curve**. We draw the mean curve with its 95% interval, and the
# people who gained most and least. To draw another person, add a line such as
# `"sub-05": curves.loc["sub-05"],` to `shown`.

# %% tags=["figure-learning"]
gains = curves[4] - curves[1]
shown = {
    "mean of 19 people": curves.to_numpy(),
    "improved most": curves.loc[gains.idxmax()],
    "improved least": curves.loc[gains.idxmin()],
}
axes = dict(xlabel="Day", ylabel="Hits (%)", xticks=curves.columns)
guessing = dict(level=50, level_label="guessing")
plots.lines(curves.columns, shown, origin="Real scores: NETBCI", **guessing, **axes)

# %% [markdown]
# The mean rises every day. People differ a great deal, so we test each person's own gain from the
# first day to the last. That is a **paired test**: whatever makes one person better on both days
# drops out.

# %%
error = gains.std() / np.sqrt(len(gains))  # the standard error of the mean gain
margin = t_distribution.ppf(0.975, len(gains) - 1) * error
low, high = gains.mean() - margin, gains.mean() + margin
claim(
    low > 0,
    "The whole 95% interval of the mean gain lies above zero.",
    f"The gain is {gains.mean():.1f} percentage points ({low:.1f} to {high:.1f}), and "
    f"{(gains > 0).sum()} of the {len(gains)} people gain.",
)

# %% [markdown]
# ### One group cannot compare decoders
#
# The gain is real, but who learned? The experimenters chose the decoder's electrodes and
# frequencies anew each day, so the decoder may have improved as well as the people.
#
# Suppose too that they had changed to a new decoder after the second day. We could then compare the
# last two days with the first two. Let us make that comparison, although no such change took place.

# %%
pretended = netbci.assign(decoder=np.where(netbci.day <= 2, "A", "B"))
by_decoder = pretended.groupby(["subject", "decoder"], as_index=False).hits.mean()
test = paired_tests(by_decoder, dv="hits", factor="decoder", subject="subject")
claim(
    test.low[0] > 0,
    'The "decoder" of the last two days wins clearly, although we only gave it another name.',
    f"It leads by {test.estimate[0]:.1f} points ({test.low[0]:.1f} to {test.high[0]:.1f}).",
)

# %% [markdown]
# Whichever decoder comes later gets the credit for the practice. That is why Meng et al. had three
# groups, assigned by lot, and compared them on the same days. Their evidence is that the groups
# *changed* by different amounts, with a p only just under 0.05.

# %% [markdown]
# ### A group that starts high has less to gain
#
# Even separate groups can mislead. A PVC cannot pass 1, so a group that starts at 0.9 can gain at
# most 0.1. Such an upper limit is called a **ceiling**. In the paper, the group that gained most
# was also the one that started lowest.
#
# Only a simulation can show the ceiling alone, because there we know that everyone learns by the
# same rule. **The users below are simulated.** Each attempt strays at random from their usual way
# of weakening the motor rhythms, by an amount called the **exploration**. If the cursor then does
# better than usual, they keep a share of that change, which is the **learning rate**. All three
# decoders start from the same PVC.

# %%
rules = stored_results("simulated_matched_learning")
explore.learning_rule(rules)

# %% [markdown]
# **Things to try**
#
# 1. At a learning rate of zero, what does more exploration do? What does it do at a rate of 0.02?
# 2. At the highest learning rate, why does the PVC gain so little from session 2 to session 3?

# %% [markdown] tags=["answer"]
# <details><summary>Answer 1</summary>Without learning, exploration only adds noise, and the PVC
# falls. With learning it raises the PVC of LAP/S by session 3, because varied attempts show the
# user what works.</details>
# <details><summary>Answer 2</summary>These users do much of their learning in the first session,
# and are near the ceiling by the second.</details><br>

# %%
pvc = rules.query("decoder == 'LAP/S'").groupby(["learning_rate", "session"]).pvc.mean().unstack()
late_gain = pvc[3] - pvc[2]
claim(
    late_gain[0.1] < late_gain[0.02] and pvc[2][0.1] > pvc[2][0.02],
    "From session 2 to 3, the quick learners gain less than the slow ones, as they start higher.",
    f"The quick ones gain {late_gain[0.1]:.2f} from {pvc[2][0.1]:.2f}, and the slow ones "
    f"{late_gain[0.02]:.2f} from {pvc[2][0.02]:.2f}.",
)

# %% tags=["figure-ceiling"]
learners = {"quick learners": pvc.loc[0.1], "slow learners": pvc.loc[0.02]}
top = dict(level=1, level_label="ceiling", xticks=pvc.columns, xlabel="Session", ylabel="PVC")
plots.lines(pvc.columns, learners, origin="Simulated users of LAP/S", **top)

# %% [markdown]
# ## Limits
#
# - NETBCI used another task and another decoder than Meng et al. It shows that scores rise with
#   training, and not why.
# - Our simulated user learns only how much to weaken the rhythms that they already have. Real
#   people also change what they imagine, get tired, and lose motivation.
# - The paper does not give its cursor's gain, so our PVCs cannot be compared with its own.

# %% [markdown]
# ## Recap
#
# - The paper found no significant difference between CSP on 40 electrodes and on nine. Our replay
#   is inconclusive.
# - The cursor adds up a noisy control signal. A lower gain makes fewer misses but more aborts, so
#   report the PVC and the abort rate together.
# - Real novices gain about 15 percentage points in four days. So a decoder that one group tries
#   later looks better, and comparing decoders takes separate groups.
# - The decoder that starts best need not be the easiest to learn. To compare learning, start the
#   users at the same score.

# %% [markdown] tags=["quiz"]
# ## Check yourself
#
# Click the answer that you think is right.
#
# **Question 1.** You halve the cursor's gain, and the PVC rises. Why?
#
# <details><summary>Unclear trials run out of time, and the PVC leaves them
# out</summary><b>Right.</b> The abort rate shows how many.</details>
# <details><summary>The decoder has become more accurate</summary><b>Wrong.</b> The decoder and its
# output are the same. Only the cursor is slower.</details>
# <details><summary>The user has more time to learn</summary><b>Wrong.</b> The PVC also rises in a
# replay, where nobody learns.</details><br>

# %% [markdown] tags=["quiz"]
# **Question 2.** What can a replay of a recording never show?
#
# <details><summary>The decoder's delay</summary><b>Wrong.</b> A replay gives the decoder only past
# samples, so the decoder has the same delay as it would have live.</details>
# <details><summary>The abort rate</summary><b>Wrong.</b> Trials run out of time in a replay
# too.</details>
# <details><summary>How the user adapts to the decoder</summary><b>Right.</b> The recorded person
# saw no cursor, and so could not react to it.</details><br>

# %% [markdown] tags=["quiz"]
# **Question 3.** With decoder A, a group starts at a PVC of 0.9 and gains 0.03. With decoder B,
# another starts at 0.6 and gains 0.1. Which decoder is easier to learn?
#
# <details><summary>You cannot tell</summary><b>Right.</b> The group with A started near the
# ceiling, and had little room to gain.</details>
# <details><summary>B</summary><b>Wrong.</b> The group with B gained more, but it also had four
# times as much room to gain.</details>
# <details><summary>A</summary><b>Wrong.</b> A high start shows that the decoder is accurate. It
# does not show that practice helps.</details><br>

# %% [markdown]
# ## References
#
# - Meng et al. (2018), [doi:10.3389/fnins.2018.00227](https://doi.org/10.3389/fnins.2018.00227).
# - The NETBCI scores, under CC BY 4.0: Corsi et al. (2026),
#   [doi:10.1038/s41597-026-08237-5](https://doi.org/10.1038/s41597-026-08237-5).
# - The PhysioNet data: Schalk et al. (2004),
#   [doi:10.13026/C28G6P](https://doi.org/10.13026/C28G6P).
#
# Previous: [08 · How many electrodes?](08_electrode_number.ipynb) · [Glossary](glossary.md) · Next:
# [10 · Beyond the papers](10_beyond_the_papers.ipynb)
