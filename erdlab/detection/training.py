"""Training runs at the working rate, and the windows cut from them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import DataWarning, InputError
from ..online import Intake
from ..preprocessing import channel_correlations
from ..preprocessing.filters import Band
from ..recordings.channels import channel_indices
from ..recordings.trials import Runs, find_trials, is_cut_into_epochs, is_pure_rest, read_channels

SENSORIMOTOR = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
MIN_TRIALS = 5
Window = tuple[float, float]


@dataclass(frozen=True)
class TrainingSet:
    """The runs end to end. ``trials`` has the columns of ``find_trials``, in samples of ``data``."""

    data: np.ndarray
    usable: np.ndarray
    trials: pd.DataFrame
    run_starts: np.ndarray
    rate: float

    def window(self, window: Window) -> np.ndarray:
        """Return sample numbers, (trials, times), of a window in seconds from each cue."""
        return self.trials.cue.to_numpy()[:, None] + np.arange(
            *(round(edge * self.rate) for edge in window)
        )

    def by_run(self, signal: np.ndarray) -> list[np.ndarray]:
        return np.split(signal, self.run_starts[1:], axis=-1)


def working_channels(runs: Runs, wanted: Sequence[str]) -> list[str]:
    """Return the wanted channels less those that a run marks as bad, or in which it is mostly NaN."""
    dropped = np.zeros(len(wanted), dtype=bool)
    for run in runs:
        dropped |= [
            run.ch_names[index] in run.info["bads"]
            for index in channel_indices(run.ch_names, wanted)
        ]
        dropped |= np.isfinite(read_channels(run, wanted)).mean(axis=1) < 0.5
    if dropped.all():
        raise InputError(
            f"All of {', '.join(wanted)} are marked bad or mostly NaN. Choose others with channels=[...]."
        )
    if dropped.any():
        names = ", ".join(np.array(wanted)[dropped])
        warnings.warn(f"Left out {names}: marked bad or mostly NaN.", DataWarning, stacklevel=2)
    return [name for name, drop in zip(wanted, dropped, strict=True) if not drop]


def well_correlated(data: np.ndarray, channels: list[str], limit: float) -> np.ndarray:
    """Return which channels pass the correlation criterion; if none does, which are not flat."""
    good = channel_correlations(data) >= limit
    if good.any() and limit > 0:
        return good
    # Sparse or bipolar montages correlate weakly although nothing is wrong with them.
    if len(channels) > 1 and limit > 0:
        warnings.warn(
            f"No two channels correlate by {limit}, so only flat ones are left out.",
            DataWarning,
            stacklevel=2,
        )
    return data.std(axis=1) > 1e-7 * data.std(axis=1).max()


def fitted_windows(runs: Runs, tasks: Sequence[str] | None) -> dict[str, Window]:
    """Return a ``rest_window`` or ``task_window`` for a protocol that is too short for the paper's, with a warning."""
    trials = pd.concat(
        find_trials(run, tasks) for run in [run for run in runs if not is_pure_rest(run)] or runs
    )
    rests, lengths = trials.cue - trials.rest_start, trials.end - trials.cue
    windows: dict[str, Window] = {}
    # Rounded down, and from a low quantile, so that nearly all trials are long enough.
    rest, task = (
        float(np.floor(10 * times[times > 0].quantile(0.1) - 0.2) / 10)
        for times in (rests, lengths)
    )
    if rests.median() < 3 - 1e-6 and rest >= 0.3:
        windows["rest_window"] = (-rest, round(min(2 - rest, 0), 1))
    # CSP compares pieces of rest and of the task that are equally long.
    longest = min(rest, 2) if windows else 2
    if (lengths.median() < 3 - 1e-6 or longest < 2) and task >= 0.3:
        start = min(round(task / 3, 1), 1.0)
        windows["task_window"] = (start, min(task, round(start + longest, 1)))
    if windows:
        chosen = " and ".join(
            f"{name}=({start:g}, {stop:g})" for name, (start, stop) in windows.items()
        )
        message = f"Rest lasts {rests.median():.1f} s and the task {lengths.median():.1f} s, so calibration uses {chosen}."
        warnings.warn(message, DataWarning, stacklevel=3)
    return windows


def shortest_windows(runs: Runs, tasks: Sequence[str] | None) -> tuple[Window, Window]:
    """Return what a trial must offer a detector that learns from all of it: 1 s of rest, or what the protocol has."""
    trials = pd.concat(find_trials(run, tasks) for run in runs)
    rest = (trials.cue - trials.rest_start).median()
    return (-1.0 if rest >= 1 else -max(0.8 * rest, 0.3), 0.0), (0.0, 0.6)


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
    tables = [find_trials(run, tasks) for run in runs]
    if any(map(is_cut_into_epochs, runs)):
        raise InputError(
            "The file holds cut trials, but a detector needs continuous EEG. Open the uncut recording."
        )
    _check_windows(pd.concat(tables), rest_window, task_window)
    intakes = [Intake(len(channels), run.info["sfreq"], band, rate) for run in runs]
    data, usable = zip(
        *(intake.read(run, channels) for intake, run in zip(intakes, runs, strict=True)),
        strict=True,
    )
    rate = intakes[0].rate
    edges = np.cumsum([0, *map(len, usable)])
    columns = ["rest_start", "cue", "end"]
    for table, start, stop in zip(tables, edges, edges[1:], strict=False):
        table[columns] = np.minimum((table[columns] * rate).round().astype(int) + start, stop)
    everything = TrainingSet(
        np.hstack(data), np.hstack(usable), pd.concat(tables, ignore_index=True), edges[:-1], rate
    )
    trials, samples = (
        everything.trials,
        np.hstack([everything.window(rest_window), everything.window(task_window)]),
    )
    fits = (samples[:, 0] >= trials.rest_start) & (samples[:, -1] < trials.end)
    clean = everything.usable.take(samples, mode="clip").all(axis=1)
    reasons = f"{np.sum(~fits)} too short for the windows, {np.sum(fits & ~clean)} with a gap, flat signal or BAD_ span"
    kept = trials[fits & clean].reset_index(drop=True)
    if len(kept) < MIN_TRIALS:
        raise InputError(
            f"Too few trials: {len(kept)} of {len(trials)} are usable ({reasons}), and calibration needs at "
            f"least {MIN_TRIALS}. Add runs or trials."
        )
    if len(kept) < len(trials):
        warnings.warn(
            f"Calibrating on {len(kept)} of {len(trials)} trials: {reasons}.",
            DataWarning,
            stacklevel=2,
        )
    return TrainingSet(everything.data, everything.usable, kept, everything.run_starts, rate)


def _check_windows(trials: pd.DataFrame, rest_window: Window, task_window: Window) -> None:
    if np.shape(rest_window) != (2,) or not rest_window[0] + 0.1 <= rest_window[1] <= 0:
        raise InputError(
            f"rest_window is {rest_window!r}. Give (start, stop) in seconds before the cue, such as (-3, -1)."
        )
    if np.shape(task_window) != (2,) or not 0 <= task_window[0] <= task_window[1] - 0.1:
        raise InputError(
            f"task_window is {task_window!r}. Give (start, stop) in seconds after the cue, such as (1, 3)."
        )
    rest, task = (trials.cue - trials.rest_start).median(), (trials.end - trials.cue).median()
    if -rest_window[0] > rest + 1e-6:
        raise InputError(
            f"rest_window starts {-rest_window[0]:g} s before the cue, but rest lasts only {rest:.2f} s in this "
            "protocol. Pass a rest_window= that fits into it."
        )
    if task_window[1] > task + 1e-6:
        raise InputError(
            f"task_window ends {task_window[1]:g} s after the cue, but the task lasts only {task:.2f} s in this "
            "protocol. Pass a task_window= that fits into it."
        )
