"""A simulated user who steers the cursor through a real decoder, and may learn from what they see."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from ..arguments import check_between, check_choice, check_count
from ..simulate import motor_imagery
from ..simulate.head import make_info
from ..simulate.person import ENGAGEMENT, OngoingEEG, Person, ongoing_eeg
from ..simulate.rhythms import smooth_step
from .cursor import CursorTask, cursor_scores
from .decoders import RATE, CursorStream, Decoder, default_decoders
from .montages import LARGE, SMALL
from .offline import offline_accuracy

GROUPS = {
    "G1": ("LAP/S",) * 3 + ("CSP/L",) * 2,
    "G2": ("CSP/L",) * 3 + ("LAP/S",) * 2,
    "G3": ("CSP/S",) * 5,
}
# From a rhythm half as large again to one nearly silenced.
_DEPTH_RANGE = (-0.5, 0.9)
_CHUNK_SECONDS = 0.4


class SimulatedUser:
    """A person, and their strategy: how far they suppress mu and beta in each motor area, for each target.

    They learn by trial and error. Each attempt strays from the strategy at random; if the cursor then moves toward
    the target faster than usual, the strategy moves toward that attempt, and otherwise away. They see only the
    cursor, so the rule cannot know the decoder. They choose an attempt before a trial and do not react within it.

    Parameters
    ----------
    learning_rate
        The share of an attempt's stray that is kept when its result is one standard deviation better than usual.
    exploration
        The standard deviation of the stray, as a fraction of a rhythm's amplitude.
    forgetting
        The share of the way back to the untrained strategy that each trial undoes.
    skill
        The share of the person's usual ERD that the untrained strategy has. Lower it to start at a lower score.
    """

    def __init__(
        self,
        person: Person,
        *,
        learning_rate: float = 0.02,
        exploration: float = 0.15,
        forgetting: float = 0.002,
        skill: float = 1.0,
    ) -> None:
        check_between(
            0,
            1,
            learning_rate=learning_rate,
            exploration=exploration,
            forgetting=forgetting,
            skill=skill,
        )
        self.person, self.learning_rate, self.exploration, self.forgetting = (
            person,
            learning_rate,
            exploration,
            forgetting,
        )
        depth = skill * person.erd_depth
        self._untrained = {
            side: depth * np.outer([1, 0.8], ENGAGEMENT[hand])
            for side, hand in ((-1, "left"), (1, "right"))
        }
        self.strategy = copy.deepcopy(self._untrained)
        self._expected: dict[int, float] = {-1: 0.0, 1: 0.0}
        self._variance: float = 1.0
        self._stray: np.ndarray = np.zeros_like(self.strategy[1])

    def attempt(self, target: int, rng: np.random.Generator) -> np.ndarray:
        """Return this trial's depths, (mu and beta, areas); all 0 if attention lapses."""
        self._stray = self.exploration * rng.standard_normal(self._stray.shape)
        return np.clip(self.strategy[target] + self._stray, *_DEPTH_RANGE) * (
            rng.random() < self.person.reliability
        )

    def observe(self, target: int, velocity: float) -> None:
        """Learn from the cursor's mean velocity in the last attempt."""
        surprise = target * velocity - self._expected[target]
        self._expected[target] += 0.1 * surprise
        self._variance += 0.1 * (surprise**2 - self._variance)
        step = self.learning_rate * surprise / (self._variance + 1e-12) ** 0.5 * self._stray
        fading = self.forgetting * (self._untrained[target] - self.strategy[target])
        self.strategy[target] = np.clip(self.strategy[target] + step + fading, *_DEPTH_RANGE)


def simulate_session(
    user: SimulatedUser,
    decoder: Decoder,
    task: CursorTask | None = None,
    *,
    seed: int | Sequence[int] = 0,
) -> pd.DataFrame:
    """Run one **simulated** session, in which ``user`` learns: the one input in erdlab that is changed in place.

    Returns one row for each trial with feedback: ``run``, ``trial``, ``target``, ``outcome``, ``time``, ``correct``,
    and the ``control`` signal with its ``interval``. Trials that only calibrate the decoder have no row.
    """
    task, info = task or CursorTask(), make_info(getattr(decoder, "channels", SMALL), RATE)
    stream, rows = decoder.stream(info), []
    longest = round((task.rest + task.preview + task.feedback + task.after) * RATE) + 4
    for run, rng in enumerate(np.random.default_rng(seed).spawn(task.n_runs)):
        targets, now = task.targets(rng), 0
        eeg = ongoing_eeg(user.person, info.ch_names, task.n_trials * longest, RATE, rng)
        for trial, target in enumerate(targets.tolist()):
            has_feedback = stream.ready
            control, used = _run_trial(
                user, stream, task, eeg.part(now, now + longest), target, rng
            )
            now += used
            if has_feedback:
                path = task.path(control, stream.interval)
                user.observe(target, path[-1] / (len(path) * stream.interval))
                row = {
                    "run": run,
                    "trial": trial,
                    "target": target,
                    "control": control,
                    "interval": stream.interval,
                }
                rows.append(row | task.result(control, stream.interval, target))
        stream.end_run()
    return pd.DataFrame(
        rows,
        columns=["run", "trial", "target", "outcome", "time", "correct", "control", "interval"],
    )


def _run_trial(
    user: SimulatedUser,
    stream: CursorStream,
    task: CursorTask,
    eeg: OngoingEEG,
    target: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, int]:
    """Return the control signal, and how many samples the trial took."""
    times = np.arange(eeg.background.shape[1]) / RATE
    effort = smooth_step(times, task.rest + user.person.reaction_time, 0.3)
    depths = user.attempt(target, rng)[..., None]
    data = eeg.mix(*(1 - depths * effort))
    now = round((task.rest + task.preview) * RATE)
    deadline, control = now + round(task.feedback * RATE), np.empty(0)
    stream.push(data[:, :now], decode=False)
    stream.begin_feedback()
    while now < deadline and not np.any(
        np.abs(task.path(control, stream.interval)) >= task.distance
    ):
        # The user notices a hit only after a moment, and a cursor that cannot move never hits.
        stop = min(now + round(_CHUNK_SECONDS * RATE), deadline) if stream.ready else deadline
        control, now = np.append(control, stream.push(data[:, now:stop])), stop
    stream.end_trial(target)
    end = now + round(task.after * RATE)
    fading = effort[now:end] * (1 - smooth_step(times[now:end], times[now], task.after))
    stream.push(eeg.part(now, end).mix(*(1 - depths * fading)), decode=False)
    return control, end


def training_study(
    *,
    groups: Mapping[str, Sequence[str]] = GROUPS,
    n_per_group: int = 15,
    task: CursorTask | None = None,
    matched: bool = False,
    offline: bool = True,
    seed: int = 0,
    n_jobs: int = 1,
    **rule: float,
) -> pd.DataFrame:
    """Run the **simulated** training study; by default the paper's three groups of 15, with its switch-over.

    ``groups`` gives each group's decoder in each session, and ``rule`` goes to ``SimulatedUser``. With ``matched``,
    every group has the same people, which only a simulation can do. Returns ``group``, ``subject``, ``session`` (from
    1), ``decoder``, the columns of ``cursor_scores``, and with ``offline``, in the first session,
    ``offline_accuracy``: CSP/L cross-validated on 50 trials of the untrained person.
    """
    check_count(1, n_per_group=n_per_group)
    for name in {name for schedule in groups.values() for name in schedule}:
        check_choice(default_decoders(), decoder=name)
    jobs = [
        delayed(_train_person)(
            group,
            schedule,
            1000 * seed + number + (0 if matched else place * n_per_group),
            task,
            offline,
            rule,
        )
        for place, (group, schedule) in enumerate(groups.items())
        for number in range(n_per_group)
    ]
    finished = Parallel(n_jobs, return_as="generator")(jobs)
    return pd.concat(tqdm(finished, "Training study", len(jobs), leave=False), ignore_index=True)


def _train_person(
    group: str,
    schedule: Sequence[str],
    seed: int,
    task: CursorTask | None,
    offline: bool,
    rule: Mapping[str, float],
) -> pd.DataFrame:
    user, tables = SimulatedUser(Person.draw(seed), **rule), []
    for session, name in enumerate(schedule, start=1):
        trials = simulate_session(user, default_decoders()[name], task, seed=[seed, session])
        tables.append(trials.assign(group=group, subject=seed, session=session, decoder=name))
    scores = cursor_scores(
        pd.concat(tables, ignore_index=True), ["group", "subject", "session", "decoder"]
    )
    if not offline:
        return scores
    runs = motor_imagery(
        seed=seed,
        tasks=["left", "right"],
        n_runs=2,
        n_trials=25,
        rest=4.0,
        channels=LARGE,
        sfreq=RATE,
        bad_channels=[],
    )
    return scores.assign(
        offline_accuracy=np.where(
            scores.session == 1, offline_accuracy(runs, window=(3, 4.99)).accuracy.mean(), np.nan
        )
    )
