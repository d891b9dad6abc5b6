"""The labelled steps that our detectors of change learn from, and the LDA that they fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import mne
import numpy as np

from ...online import Intake
from ...preprocessing.covariance import discriminant, shrunk
from ...recordings.cues import _clean_trials, find_cues
from .power_changes import BANDS, PowerChanges

_WIDE_BAND = (4.0, 40.0)
_WORKING_SFREQ = 100.0
# Seconds after the cue that stand for the onset.
_ONSET = (0.6, 2.5)
# From the number of channels and their sampling rate to a stream of features with fresh state.
_Features = Callable[[int, float], PowerChanges]


@dataclass(frozen=True)
class Examples:
    """The ``features``, (steps, features), of one run or more, and what each step stands for."""

    features: np.ndarray
    is_onset: np.ndarray
    is_rest: np.ndarray
    before_cue: np.ndarray
    # How many tasks have ended, which numbers the trial.
    trial: np.ndarray
    in_long_rest: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))


class _Labels(NamedTuple):
    """What ``Examples`` says of each step, for several runs laid end to end."""

    is_onset: np.ndarray
    is_rest: np.ndarray
    before_cue: np.ndarray
    trial: np.ndarray
    in_long_rest: np.ndarray


def read_examples(
    raw: mne.io.BaseRaw, channels: list[str], tasks: Sequence[str] | None, baseline: float
) -> Examples:
    """Return a run's features and labels. ``baseline`` is the features' memory, in seconds."""
    features, samples = _read_steps(
        raw, channels, lambda n_channels, sfreq: PowerChanges(n_channels, sfreq, baseline)
    )
    sfreq = raw.info["sfreq"]
    trials = _clean_trials(raw, tasks, None)
    cues = find_cues(raw, tasks)
    first, last = (round(seconds * sfreq) for seconds in _ONSET)
    is_onset = np.zeros(raw.n_times, dtype=bool)
    for trial in trials:
        is_onset[trial.cue + first : min(trial.cue + last, trial.end)] = True
    is_rest = cues.before_cue.copy()
    for sham in cues.shams:
        is_rest[sham : sham + round(2 * sfreq)] = True

    known = np.isfinite(features[:, 0])
    return Examples(
        features=features,
        is_onset=is_onset[samples] & known,
        is_rest=is_rest[samples] & known,
        before_cue=cues.before_cue[samples] & known,
        trial=np.searchsorted([trial.end for trial in trials], samples, side="right"),
        in_long_rest=np.zeros_like(known),
    )


def _read_steps(
    raw: mne.io.BaseRaw, channels: list[str], make_features: _Features
) -> tuple[np.ndarray, np.ndarray]:
    """Return a run's features, and the sample of the recording at which each step ends."""
    sfreq = raw.info["sfreq"]
    intake = Intake(len(channels), sfreq, _WIDE_BAND, _WORKING_SFREQ)
    data, usable = intake.read(raw, channels)
    features, ends = make_features(len(channels), intake.rate).push(data, usable)
    samples = np.round(ends * sfreq / intake.rate).astype(int)
    return features, np.minimum(samples, raw.n_times - 1)


def _labels_of(runs: list[Examples]) -> _Labels:
    """Join the runs' labels, with the trials numbered right through."""
    joined = {
        name: np.concatenate([getattr(run, name) for run in runs]) for name in _Labels._fields
    }
    firsts = np.cumsum([0] + [run.trial.max(initial=0) + 1 for run in runs[:-1]])
    joined["trial"] += np.repeat(firsts, [len(run.trial) for run in runs])
    return _Labels(**joined)


def describe(
    features: np.ndarray, is_onset: np.ndarray, is_rest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean difference between onset and rest, and the covariance of all known steps."""
    difference = features[is_onset].mean(axis=0) - features[is_rest].mean(axis=0)
    known = np.isfinite(features[:, 0])
    return difference, np.cov(features[known], rowvar=False)


def _power_patterns(
    runs: list[np.ndarray], scores: list[np.ndarray], n_channels: int
) -> np.ndarray:
    """Return the covariance of each log power with a standardised score, as (bands, channels)."""
    known = [np.isfinite(features[:, 0]) for features in runs]
    pooled = np.concatenate(scores)[np.concatenate(known)]
    # One run at a time, since the runs may be many people's.
    total = np.zeros(len(BANDS) * n_channels)
    for features, score, steps in zip(runs, scores, known, strict=True):
        total += (score[steps] - pooled.mean()) @ features[steps, : len(total)]
    return (total / len(pooled) / max(pooled.std(), 1e-12)).reshape(len(BANDS), n_channels)


def lda(difference: np.ndarray, covariance: np.ndarray, shrinkage: float = 0.5) -> np.ndarray:
    """Return shrinkage LDA's weights, scaled so that the score has a standard deviation of 1."""
    invertible = shrunk(covariance, shrinkage) + 1e-12 * np.eye(len(covariance))
    weights, _ = discriminant(np.zeros_like(difference), difference, invertible)
    spread = np.sqrt(weights @ covariance @ weights)
    return weights / max(spread, 1e-12)
