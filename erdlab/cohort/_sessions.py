"""The study of sessions: one person, day after day. No day's score rests on a later day."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, stats

from .. import evaluation
from ..detection.training import SENSORIMOTOR, all_trials, cued_runs, median_durations
from ..electrodes import TrialCovariances, cursor_scores
from ..electrodes.montages import sensorimotor_order
from ..electrodes.offline import shared_channels
from ..errors import InputError, _warn
from ..evaluation._early import _moved_earlier
from ..preprocessing import large_laplacian
from ..recordings import make_epochs
from ..recordings.channels import channel_indices, has_standard_name
from ..recordings.folders import _natural_order
from ..recordings.trials import Runs, _check_uncut, as_runs, with_shared_bads
from ._choosing import _detectors_to_compare, _with_tasks
from ._details import _detectors

_CALIBRATIONS = ("first day", "earlier days", "same day")
_SCORES = [
    *("hit_rate", "hit_low", "hit_high", "blind_hit_rate", "sham_rate", "false_per_minute"),
    *("latency", "n_cues", "n_shams", "p_value"),
]
_ERD_BAND = (8, 26)
_SHRINKAGE = 0.1
# For each hand, the electrode over the opposite hemisphere, and then that on its own side.
_SIDES = {"left": ("C4", "C3"), "right": ("C3", "C4")}
_STAGES = ("baseline", "before", "pre", "mid", "after", "post", "follow")


def _sessions(
    runs: Runs,
    *,
    sessions: Sequence[Any] | None = None,
    online: Mapping[str, list[pd.DataFrame]] | None = None,
    detectors: Any = ("switch",),
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    max_false_per_minute: float = 3.0,
    wait: float | None = None,
    early: float = 0.0,
) -> dict[str, pd.DataFrame]:
    """Score each day under each calibration, and describe its ERD and its online trials."""
    days = _by_day(runs, sessions, tasks)
    window = wait or 2.0

    def hits(training: Runs, today: Runs) -> dict[str, float]:
        """Score today's runs; without ``training``, each by a fit on the others."""
        cued = with_shared_bads(_moved_earlier(cued_runs([*training, *today]), early, tasks))
        named = _detectors_to_compare(cued, detectors, channels, tasks, wait, {})
        scores = evaluation.run_controls(
            training or today,
            named,
            test=today if training else None,
            max_false_per_minute=max_false_per_minute,
            regions=[],
            tasks=tasks,
            window=window,
            early=early,
        )
        used.append(_detectors(named, cued, tasks, max_false_per_minute))
        return scores[_SCORES].to_dict("records")[0]

    rows, erds = [], []
    errors: list[InputError] = []
    used: list[pd.DataFrame] = []
    for number, (session, today) in enumerate(days.items()):
        about = {"session": session, "day": number + 1}
        of_the_day = _online_scores((online or {}).get(session, []))
        with _or_note([], f"The ERD of session {session}"):
            erd = _erd_by_hand(_moved_earlier(cued_runs(today), early, tasks), tasks)
            erds.append(erd.assign(**about))
            of_the_day |= _in_columns(erd)
        for calibration, training in _trainings(list(days.values())[:number]).items():
            row = about | {"calibration": calibration} | dict.fromkeys(_SCORES, np.nan)
            with _or_note(
                errors, f"The hit rate of session {session}, calibrated on the {calibration},"
            ):
                row |= hits(training, today)
            with _or_note(
                [], f"The accuracy of session {session}, calibrated on the {calibration},"
            ):
                row |= _accuracy(training, today, channels, tasks)
            rows.append(row | of_the_day)
    table = pd.DataFrame(rows)
    if table.filter(regex="^(hit_rate|accuracy|erd_)").isna().all(axis=None):
        raise InputError(f"No session could be scored. {errors[0]}")
    details = {"erd_by_hand": erds, "detectors": used}
    return {"table": table} | {
        kind: pd.concat(own).drop_duplicates() for kind, own in details.items() if own
    }


def _trainings(earlier: list[Runs]) -> dict[str, Runs]:
    """Return the runs of other days that each calibration learns from."""
    if not earlier:
        return {"same day": []}
    every_run = [run for day in earlier for run in day]
    return dict(zip(_CALIBRATIONS, [earlier[0], every_run, []], strict=True))


@contextmanager
def _or_note(errors: list[InputError], what: str) -> Iterator[None]:
    """Let one day's trouble cost only that day's score."""
    try:
        yield
    except InputError as error:
        errors.append(error)
        _warn(f"{what} is missing. {error}")


def _by_day(
    runs: Runs, labels: Sequence[Any] | None, tasks: Sequence[str] | None
) -> dict[str, Runs]:
    """Group the runs by session, the earliest first."""
    runs = [
        run
        for each in (runs if isinstance(runs, list | tuple) else [runs])
        for run in as_runs(each)
    ]
    if labels is None or not any(label is not None for label in labels):
        raise InputError(
            "No session is named. Put a date such as 2024-03-01, or day1 and day2, into the names "
            "of the files or their folders, or give a pattern with session=. For runs in memory, "
            "give a label for each with sessions=."
        )
    if len(labels) != len(runs):
        raise InputError(
            f"sessions has {len(labels)} labels. Give one for each of the {len(runs)} runs."
        )
    if n_unnamed := sum(label is None for label in labels):
        _warn(
            f"Left out {n_unnamed} of {len(runs)} runs whose names give no session. See session=."
        )
    kept = set(map(id, _with_tasks(runs, tasks, keep_rest=True)))
    days: dict[str, list[Any]] = {}
    for run, label in zip(runs, labels, strict=True):
        if label is not None and id(run) in kept:
            days.setdefault(str(label), []).append(run)
    return {session: days[session] for session in _in_order(list(days))}


def _in_order(sessions: list[str]) -> list[str]:
    """Sort by date or by number, with words such as pre and post in their order of time."""

    def stage(session: str) -> int:
        found = [place for place, word in enumerate(_STAGES) if word in session.lower()]
        return found[-1] if found else _STAGES.index("mid")

    ordered = sorted(sessions, key=lambda session: (stage(session), _natural_order(session)))
    shapes = {re.sub(r"\d+", "0", session) for session in sessions}
    is_plain = all(
        re.fullmatch(r"\D*(\d{1,4}|\d{4}\D\d\d\D\d\d|(19|20)\d{6})\D*", each) for each in sessions
    )
    if len(sessions) > 1 and not (is_plain and len(shapes) == 1):
        _warn(
            f"The sessions were taken in the order {', '.join(ordered)}. If that is not their "
            "order in time, number them, or name them by dates with the year first."
        )
    return ordered


def _accuracy(
    training: Runs, today: Runs, channels: Sequence[str] | None, tasks: Sequence[str] | None
) -> dict[str, float]:
    """Tell a day's two tasks apart with CSP and LDA; without ``training``, run against run."""
    kinds = sorted(set(all_trials(cued_runs(today), tasks).label))
    kinds = ["left", "right"] if {"left", "right"} <= set(kinds) else kinds
    if len(kinds) != 2:
        return {}
    training, today = (_with_tasks(each, kinds, keep_rest=False) for each in (training, today))
    trials = TrialCovariances.from_runs(with_shared_bads([*training, *today]), tasks=kinds)
    names = trials.info.ch_names
    if channels:
        picks = channel_indices(names, channels)
    else:
        picks = sensorimotor_order(names)[: len(SENSORIMOTOR)]
    is_today = trials.run >= len(training)
    if training and (len(set(trials.is_second[~is_today])) < 2 or not is_today.any()):
        raise InputError(f"Those days lack trials of {' or '.join(kinds)}. Record both every day.")
    splits = (
        [(np.flatnonzero(~is_today), np.flatnonzero(is_today))] if training else trials.splits()
    )
    is_correct = trials.correct(picks, splits, _SHRINKAGE)
    low, high = stats.binomtest(is_correct.sum(), len(is_correct)).proportion_ci(method="wilson")
    return {
        "accuracy": is_correct.mean(),
        "accuracy_low": low,
        "accuracy_high": high,
        "n_trials": len(is_correct),
    }


def _erd_by_hand(runs: Runs, tasks: Sequence[str] | None) -> pd.DataFrame:
    """Compare each task's power with that of the rest just before it, at C3 and at C4."""
    runs = with_shared_bads(runs)
    _check_uncut(runs, "the ERD against rest")
    rest, task = median_durations(all_trials(runs, tasks))
    # Half a second goes on reacting to the cue, and as long on the last task's fading.
    seconds = float(np.clip(min(rest, task) - 0.5, 0.5, 2))
    placed = list(filter(has_standard_name, shared_channels(runs)))
    present = [name for name in ("C3", "C4") if name in placed]
    if not present:
        raise InputError("Neither C3 nor C4 is a working electrode.")
    epochs = make_epochs(runs, -seconds, 0.5 + seconds, tasks=tasks, channels=placed)
    is_laplacian = len(placed) >= len(SENSORIMOTOR)
    data = (large_laplacian(epochs) if is_laplacian else epochs).get_data(present)
    sfreq = epochs.info["sfreq"]
    n_samples = round(seconds * sfreq)
    parts = np.array([data[..., :n_samples], data[..., -n_samples:]])
    frequencies, power = signal.welch(parts, sfreq, nperseg=round(sfreq / 2))
    in_band = (frequencies >= _ERD_BAND[0]) & (frequencies <= _ERD_BAND[1])
    # The logarithm keeps one trial with an artefact from outweighing all the others.
    before, during = np.log(power[..., in_band].mean(axis=-1))  # each (trials, channels)
    rows = []
    for hand, own in epochs.metadata.groupby("label").indices.items():
        for index, channel in enumerate(present if len(own) > 2 else []):
            at_rest, in_task = before[own, index], during[own, index]
            change = stats.ttest_rel(in_task, at_rest).confidence_interval()
            percents = 100 * np.expm1([np.mean(change), *change])
            r = np.corrcoef(np.repeat([0, 1], len(own)), np.append(at_rest, in_task))[0, 1]
            rows.append((hand, channel, *percents, r**2, len(own), is_laplacian))
    columns = ["task", "channel", "erd", "low", "high", "r2", "n_trials", "is_laplacian"]
    return pd.DataFrame(rows, columns=columns)


def _in_columns(erd: pd.DataFrame) -> dict[str, float]:
    """Return columns such as ``erd_c3_right``, and each hand's laterality index."""
    columns = {}
    for row in erd.itertuples():
        columns[f"erd_{row.channel.lower()}_{row.task}"] = row.erd
        columns[f"r2_{row.channel.lower()}_{row.task}"] = row.r2
    for hand, sides in _SIDES.items():
        opposite, same = (columns.get(f"erd_{side.lower()}_{hand}") for side in sides)
        # Without an ERD, the index would be noise divided by noise.
        has_erd = (erd.high[erd.task == hand] < 0).any()
        if opposite is not None and same is not None:
            index = (same - opposite) / (abs(same) + abs(opposite))
            columns[f"laterality_{hand}"] = index if has_erd else np.nan
    return columns


def _online_scores(tables: list[pd.DataFrame]) -> dict[str, float]:
    """Score what the person saw on the day, from the tables that the live experiments wrote."""
    if not tables:
        return {}
    columns = ["late", "outcome", "cue", "truth", "label", "time", "correct"]
    trials = pd.concat(tables).reindex(columns=columns).assign(day=0)
    trials = trials[trials.late.eq(False)]
    scores: dict[str, float] = {}
    if len(steered := trials.dropna(subset="correct")):
        cursor = cursor_scores(steered, "day").iloc[0]
        scores |= {"online_pvc": cursor.pvc, "online_abort_rate": cursor.abort_rate}
    if len(decided := trials.dropna(subset="truth")):
        scores["online_accuracy"] = (decided.label == decided.truth).mean()
    practised = trials[trials.outcome.isin(["hit", "miss"]) & trials.correct.isna()]
    if len(practised):
        scores["online_hit_rate"] = (practised.outcome == "hit").mean()
    n_trials = len(steered) + len(decided) + len(practised)
    return scores | {"online_n_trials": n_trials} if n_trials else {}
