"""Training runs at the working rate, and the windows cut from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd

from ..errors import InputError, _warn
from ..online import Intake
from ..preprocessing import channel_correlations
from ..preprocessing.filters import Band
from ..recordings.trials import (
    Runs,
    _check_uncut,
    _cued_trials,
    _indices_in,
    is_pure_rest,
    read_channels,
)

SENSORIMOTOR = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
MIN_TRIALS = 5
Window = tuple[float, float]


@dataclass(frozen=True)
class TrainingSet:
    """The runs end to end. ``trials`` is the table of ``find_trials``, in samples of ``data``."""

    data: np.ndarray
    usable: np.ndarray
    trials: pd.DataFrame
    run_starts: np.ndarray
    rate: float

    def window(self, window: Window) -> np.ndarray:
        """Return sample numbers, (trials, times), of a window in seconds from each cue."""
        start, stop = (round(edge * self.rate) for edge in window)
        return self.trials.cue.to_numpy()[:, None] + np.arange(start, stop)

    def by_run(self, signal: np.ndarray) -> list[np.ndarray]:
        """Cut anything that is as long as ``data`` into its runs."""
        return np.split(signal, self.run_starts[1:], axis=-1)


def cued_runs(runs: Runs) -> list[mne.io.BaseRaw]:
    """Return the runs that are not pure rest; or all, so that the lack of cues is reported."""
    return [run for run in runs if not is_pure_rest(run)] or list(runs)


def all_trials(runs: Runs, tasks: Sequence[str] | None) -> pd.DataFrame:
    """Return the tables of ``find_trials``, one below the other."""
    return pd.concat(_cued_trials(run, tasks) for run in runs)


def median_durations(trials: pd.DataFrame) -> tuple[float, float]:
    """Return how long rest and the task last, in the table's own unit."""
    rests = trials.cue - trials.rest_start
    tasks = trials.end - trials.cue
    return rests.median(), tasks.median()


def check_continuous(runs: Runs) -> None:
    """Refuse runs that are cut trials laid end to end."""
    _check_uncut(runs, "a detector")


def working_channels(runs: Runs, wanted: Sequence[str]) -> list[str]:
    """Return the wanted channels, less those that are marked bad or mostly NaN in any run."""
    dropped = np.zeros(len(wanted), dtype=bool)
    for run in runs:
        indices = _indices_in(run, wanted)
        dropped |= [run.ch_names[index] in run.info["bads"] for index in indices]
        dropped |= np.isfinite(read_channels(run, wanted)).mean(axis=1) < 0.5
    if dropped.all():
        raise InputError(
            f"All of {', '.join(wanted)} are marked bad or mostly NaN. Choose others with "
            "channels=[...]."
        )
    if dropped.any():
        names = ", ".join(np.array(wanted)[dropped])
        _warn(f"Left out {names}: marked bad or mostly NaN.")
    return [name for name, drop in zip(wanted, dropped, strict=True) if not drop]


def well_correlated(data: np.ndarray, channels: list[str], limit: float) -> np.ndarray:
    """Return which channels pass the correlation criterion; if none does, which are not flat."""
    good = channel_correlations(data) >= limit
    if good.any() and limit > 0:
        return good
    # Sparse or bipolar montages correlate weakly although nothing is wrong with them.
    if len(channels) > 1 and limit > 0:
        _warn(f"No two channels correlate by {limit}, so only flat ones are left out.")
    spread = data.std(axis=1)
    return spread > 1e-7 * spread.max()


def fitted_windows(runs: Runs, tasks: Sequence[str] | None) -> dict[str, Window]:
    """Return a ``rest_window`` or ``task_window``, with a warning, if the paper's is too long."""
    trials = all_trials(cued_runs(runs), tasks)
    usual_rest, usual_task = median_durations(trials)
    rest = _nearly_always(trials.cue - trials.rest_start)
    task = _nearly_always(trials.end - trials.cue)
    windows: dict[str, Window] = {}
    if usual_rest < 3 - 1e-6 and rest >= 0.3:
        windows["rest_window"] = (-rest, round(min(2 - rest, 0), 1))
    # CSP compares pieces of rest and of the task that are equally long.
    longest = min(rest, 2) if windows else 2
    if (usual_task < 3 - 1e-6 or longest < 2) and task >= 0.3:
        start = min(round(task / 3, 1), 1.0)
        windows["task_window"] = (start, min(task, round(start + longest, 1)))
    if windows:
        chosen = " and ".join(
            f"{name}=({start:g}, {stop:g})" for name, (start, stop) in windows.items()
        )
        _warn(
            f"Rest lasts {usual_rest:.1f} s and the task {usual_task:.1f} s, so calibration uses "
            f"{chosen}.",
            stacklevel=3,
        )
    return windows


def _nearly_always(durations: pd.Series) -> float:
    """Return seconds that nearly all of these outlast: a low quantile, rounded down to tenths."""
    low = durations[durations > 0].quantile(0.1)
    return float(np.floor(10 * low - 0.2) / 10)


def shortest_windows(runs: Runs, tasks: Sequence[str] | None) -> tuple[Window, Window]:
    """Return the rest and task windows that a trial must offer a detector that learns from it all.

    That is 1 s of rest, or what the protocol has, and 0.6 s of the task.
    """
    rest, _ = median_durations(all_trials(runs, tasks))
    needed = 1.0 if rest >= 1 else max(0.8 * rest, 0.3)
    return (-needed, 0.0), (0.0, 0.6)


def read_training_set(
    runs: Runs,
    channels: list[str],
    band: Band,
    rate: float,
    tasks: Sequence[str] | None,
    rest_window: Window,
    task_window: Window,
) -> TrainingSet:
    """Filter the runs, and keep the trials whose rest and task windows are whole and clean."""
    tables = [_cued_trials(run, tasks) for run in runs]
    check_continuous(runs)
    _check_windows(pd.concat(tables), rest_window, task_window)
    training = _join_runs(runs, tables, channels, band, rate)

    trials = training.trials
    samples = np.hstack([training.window(rest_window), training.window(task_window)])
    fits = (samples[:, 0] >= trials.rest_start) & (samples[:, -1] < trials.end)
    clean = training.usable.take(samples, mode="clip").all(axis=1)
    kept = trials[fits & clean].reset_index(drop=True)
    reasons = (
        f"{np.sum(~fits)} too short for the windows, {np.sum(fits & ~clean)} with a gap, flat "
        "signal or BAD_ span"
    )
    if len(kept) < MIN_TRIALS:
        raise InputError(
            f"Too few trials: {len(kept)} of {len(trials)} are usable ({reasons}), and calibration "
            f"needs at least {MIN_TRIALS}. Add runs or trials."
        )
    if len(kept) < len(trials):
        _warn(f"Calibrating on {len(kept)} of {len(trials)} trials: {reasons}.")
    return replace(training, trials=kept)


def _join_runs(
    runs: Runs, tables: list[pd.DataFrame], channels: list[str], band: Band, rate: float
) -> TrainingSet:
    """Filter each run and lay them end to end. The tables' seconds become samples, in place."""
    times = ["rest_start", "cue", "end"]
    data, usable, edges = [], [], [0]
    for run, table in zip(runs, tables, strict=True):
        intake = Intake(len(channels), run.info["sfreq"], band, rate)
        run_data, run_usable = intake.read(run, channels)
        samples = (table[times] * intake.rate).round().astype(int)
        table[times] = edges[-1] + np.minimum(samples, len(run_usable))
        data.append(run_data)
        usable.append(run_usable)
        edges.append(edges[-1] + len(run_usable))
    trials = pd.concat(tables, ignore_index=True)
    run_starts = np.array(edges[:-1])
    return TrainingSet(np.hstack(data), np.hstack(usable), trials, run_starts, intake.rate)


def _check_windows(trials: pd.DataFrame, rest_window: Window, task_window: Window) -> None:
    if np.shape(rest_window) != (2,) or not rest_window[0] + 0.1 <= rest_window[1] <= 0:
        raise InputError(
            f"rest_window is {rest_window!r}. Give (start, stop) in seconds before the cue, such "
            "as (-3, -1)."
        )
    if np.shape(task_window) != (2,) or not 0 <= task_window[0] <= task_window[1] - 0.1:
        raise InputError(
            f"task_window is {task_window!r}. Give (start, stop) in seconds after the cue, such "
            "as (1, 3)."
        )
    rest, task = median_durations(trials)
    if -rest_window[0] > rest + 1e-6:
        raise InputError(
            f"rest_window starts {-rest_window[0]:g} s before the cue, but rest lasts only "
            f"{rest:.2f} s in this protocol. Pass a rest_window= that fits into it."
        )
    if task_window[1] > task + 1e-6:
        raise InputError(
            f"task_window ends {task_window[1]:g} s after the cue, but the task lasts only "
            f"{task:.2f} s in this protocol. Pass a task_window= that fits into it."
        )
