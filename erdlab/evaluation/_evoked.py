"""Is a sham cue as visible as a task cue? Compare the waves that the two evoke."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..errors import DataWarning
from ..preprocessing import bandpass
from ..preprocessing.covariance import shrunk, whitener
from ..recordings.channels import clean_channel_name
from ..recordings.cues import find_cues
from ..recordings.trials import Runs, live_channels, read_channels

_BAND = (1.0, 12.0)
_TIMES = np.arange(-10, 41) / 50
# Later than this, the task's own slow waves would count as a response to its cue.
_IS_RESPONSE = (_TIMES > 0.05) & (_TIMES < 0.55)
_FEWEST_CUES = 5
# A trial that swings this many times as widely as the median one is an artefact.
_WIDEST_SWING = 3
# The standard errors by which the task cue's response must stand out of the noise.
_MEASURABLE = 4


class _Responses(NamedTuple):
    """The EEG at ``_TIMES`` around each kind of cue, as (cues, channels, times) in volts."""

    task: np.ndarray
    sham: np.ndarray
    channels: list[str]


def _responses_to_cues(runs: Runs, tasks: Sequence[str] | None) -> _Responses | None:
    """Cut the clean EEG around the cues; None if there are too few of either kind."""
    # Scoring has warned of whatever is wrong with these runs.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        cues_by_run = [find_cues(run, tasks) for run in runs]
        if not any(len(cues.shams) for cues in cues_by_run):
            return None
        working = [set(map(clean_channel_name, live_channels(run))) for run in runs]
    channels = sorted(set.intersection(*working))
    if not channels or runs[0].info["sfreq"] <= 2 * _BAND[1]:
        return None
    task, sham = [], []
    for run, cues in zip(runs, cues_by_run, strict=True):
        sfreq = run.info["sfreq"]
        # Steps, and not values, so that neither an offset nor a gap rings in the filter.
        steps = np.diff(read_channels(run, channels), prepend=np.nan)
        slow = bandpass(np.nan_to_num(steps).cumsum(axis=1), _BAND, sfreq)
        offsets = np.round(_TIMES * sfreq).astype(int)
        fitting = range(-offsets[0], run.n_times - offsets[-1])
        task += [slow[:, cue + offsets] for cue in cues.tasks.tolist() if cue in fitting]
        sham += [slow[:, cue + offsets] for cue in cues.shams.tolist() if cue in fitting]
    if min(len(task), len(sham)) < _FEWEST_CUES:
        return None
    return _Responses(_without_artefacts(task), _without_artefacts(sham), channels)


def _without_artefacts(trials: list[np.ndarray]) -> np.ndarray:
    swings = np.ptp(trials, axis=2).max(axis=1)
    return np.array(trials)[swings <= _WIDEST_SWING * np.median(swings)]


def _evoked_share(responses: _Responses | None) -> tuple[float, float, float]:
    """Return how much of the task cue's response the sham's holds, and its 95% interval."""
    if responses is None:
        return np.nan, np.nan, np.nan
    task, sham = _whitened(responses)
    # A trial's likeness to itself is left out, or else noise would count as a response.
    likeness = task @ task.T
    np.fill_diagonal(likeness, 0)
    if likeness.sum() <= _MEASURABLE * np.sqrt(2 * np.sum(likeness**2)):
        return np.nan, np.nan, np.nan
    task_sizes = likeness.sum(axis=1) / (len(task) - 1)
    sham_sizes = sham @ task.mean(axis=0)
    share = sham_sizes.mean() / task_sizes.mean()

    # The delta method: how far each trial pulls the share. A task trial is on both of its sides.
    task_pulls = task @ sham.mean(axis=0) - 2 * share * task_sizes
    error = np.hypot(stats.sem(sham_sizes), stats.sem(task_pulls)) / task_sizes.mean()
    return share, share - 1.96 * error, share + 1.96 * error


def _whitened(responses: _Responses) -> tuple[np.ndarray, np.ndarray]:
    """Return each trial as a row, scaled so that no noisy source outweighs the others."""
    trials = np.concatenate([responses.task, responses.sham])[..., _IS_RESPONSE]
    samples = np.hstack(list(trials))
    covariance = samples @ samples.T
    white = whitener(shrunk(covariance, 0.05, np.diag(np.diag(covariance)))) @ trials
    rows = white.reshape(len(trials), -1)
    return rows[: len(responses.task)], rows[len(responses.task) :]


def _evoked_table(responses: _Responses) -> pd.DataFrame:
    """Return both mean responses, in volts, at the electrode where they stand out most."""
    kinds = {"task": responses.task, "sham": responses.sham}
    # Both kinds count alike, so that the choice favours neither.
    clarity = sum(trials.mean(axis=0) ** 2 for trials in kinds.values())
    noise = sum(trials.var(axis=0) for trials in kinds.values())
    best = np.argmax(np.sum(clarity, axis=1, where=_IS_RESPONSE) / np.sum(noise, axis=1))
    table = pd.DataFrame({"channel": responses.channels[best], "time": _TIMES})
    for kind, trials in kinds.items():
        table[kind] = trials[:, best].mean(axis=0)
        table[f"{kind}_se"] = stats.sem(trials[:, best])
    return table
