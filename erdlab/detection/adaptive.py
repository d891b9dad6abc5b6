"""A switching model that holds up better on real EEG. docs/results.md has the evidence, and its limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from ..arguments import check_between, check_positive
from ..compiling import compiled
from ..errors import InputError
from ..fitting import as_fitted, check_fitted, fitting
from ..online import Decode, Detector, Intake
from ..preprocessing import CausalFilter, bandpass
from ..preprocessing.csp import csp_filters
from ..preprocessing.filters import Band, smooth
from ..recordings.trials import Runs, as_runs
from .measures import activations, scored_rest_start
from .training import (
    SENSORIMOTOR,
    TrainingSet,
    read_training_set,
    shortest_windows,
    well_correlated,
    working_channels,
)

_RATE, _WIDE_BAND = 100.0, (4.0, 40.0)
_POWER_SECONDS = 0.08
_STAY_SECONDS = 1.0
# Heavy tails: nothing counts for more than this many standard deviations.
_CLIP = 3.0
# Switching off is never made harder than this, or a quiet detector would simply be one that is stuck on.
_HARDEST_OFF = 0.3
_LEVELS = np.arange(0, 8, 0.025)
_N_FOLDS = 4


@compiled()
def _track(
    scores: np.ndarray, state: np.ndarray, weight: float, follow: float, leave: float
) -> np.ndarray:
    """Turn scores into the log odds of ERD. ``state`` holds the belief, the baseline and the samples seen."""
    belief, baseline, seen = state
    log_odds = np.full(len(scores), -np.inf)
    for time, score in enumerate(scores):
        if np.isnan(score):
            belief = 0.3
            continue
        surprise = min(max(score - baseline, -_CLIP), _CLIP)
        prior = belief * (1 - leave) + (1 - belief) * leave
        log_odds[time] = np.log(prior / (1 - prior)) + weight * surprise
        belief = 1 / (1 + np.exp(-log_odds[time]))
        seen += 1
        if follow > 0:
            # At first a plain mean, with the calibration's level counting as three seconds.
            baseline += max(follow, 1 / (seen + 3 * _RATE)) * surprise
    state[:] = belief, baseline, seen
    return log_odds


@compiled()
def _latch(log_odds: np.ndarray, on: np.ndarray, level: float) -> np.ndarray:
    """Subtract the level that applies: ``level`` to switch on, and a lower one to stay on."""
    margins = np.empty(len(log_odds))
    for time, value in enumerate(log_odds):
        margins[time] = value + min(level, _HARDEST_OFF) if on[0] else value - level
        on[0] = margins[time] > 0
    return margins


@dataclass(kw_only=True, repr=False, eq=False)
class AdaptiveSwitchingDetector(Detector):
    """A Markov filter on pooled band power, measured against a moving baseline.

    Two pairs of CSP filters in each band give short-time log powers, which shrinkage LDA pools into one score.
    The score's distance from its own recent mean, down-weighted for autocorrelation, is the evidence. The output
    is the filter's belief, shifted so that one half is the level at which it switches on or, once on, off.

    It detects *changes*: imagery held for much longer than ``baseline_seconds`` becomes the baseline.

    Parameters
    ----------
    max_false_per_minute
        ``fit`` finds the most sensitive levels that keep to this on held-out training trials. None: no levels.
    baseline_seconds
        The memory of the baseline. None keeps the calibration's level, which suits sustained imagery.
    evidence_per_second
        The log odds that a score of one standard deviation adds in a second.
    bands, channels, tasks
        The bands that are pooled; the electrodes; and the annotations that count as the task.

    Attributes
    ----------
    false_rates_, level_
        False activations a minute in calibration, for a grid of levels; and the log odds at which it switches on.
        The level follows ``max_false_per_minute``, which may be changed without fitting again.
    """

    max_false_per_minute: float | None = 12.0
    baseline_seconds: float | None = 5.0
    evidence_per_second: float = 2.5
    bands: Sequence[Band] = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
    channels: Sequence[str] = SENSORIMOTOR
    tasks: Sequence[str] | None = None
    threshold: float = 0.5
    _FIXED_BY_FIT = ("bands", "baseline_seconds", "evidence_per_second")

    def fit(self, runs: Runs) -> Self:
        """Calibrate on a list of annotated runs."""
        check_positive(evidence_per_second=self.evidence_per_second, n_bands=len(self.bands))
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute or 0)
        if self.baseline_seconds is not None:
            check_between(0.1, np.inf, baseline_seconds=self.baseline_seconds)
        with fitting(self):
            self._fit(as_runs(runs))
        return self

    def _fit(self, runs: Runs) -> None:
        channels = working_channels(runs, self.channels)
        training = read_training_set(
            runs, channels, _WIDE_BAND, _RATE, self.tasks, *shortest_windows(runs, self.tasks)
        )
        good = well_correlated(training.data[:, training.usable], channels, 0.4)
        self.ch_names_, self.sfreq_, self.rate_ = (
            list(runs[0].ch_names),
            runs[0].info["sfreq"],
            training.rate,
        )
        bands = np.array(
            [
                np.hstack(
                    [
                        bandpass(run, band, self.rate_, 2)
                        for run in training.by_run(training.data[good])
                    ]
                )
                for band in self.bands
            ]
        )
        labels, fold = _label_samples(training)
        self.filters_, self.weights_, self.intercept_, _ = _fit_score(bands, labels, training)
        self.false_rates_ = self._held_out_rates(bands, labels, fold, training)
        self.channels_ = [name for name, keep in zip(channels, good, strict=True) if keep]
        self.bad_channels_ = [name for name in self.channels if name not in self.channels_]

    @property
    def level_(self) -> float:
        check_fitted(self, "false_rates_")
        if self.max_false_per_minute is None:
            return 0.0
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        worst_from_here = np.maximum.accumulate(self.false_rates_[::-1])[::-1]
        return float(
            _LEVELS.take(int(np.sum(worst_from_here > self.max_false_per_minute)), mode="clip")
        )

    def _held_out_rates(
        self, bands: np.ndarray, labels: np.ndarray, fold: np.ndarray, training: TrainingSet
    ) -> np.ndarray:
        counts = np.zeros(len(_LEVELS))
        for number in range(_N_FOLDS):
            scores = _fit_score(bands, np.where(fold == number, -1, labels), training)[3]
            log_odds = np.concatenate(
                [_track(run, _new_state(), *self._dynamics()) for run in training.by_run(scores)]
            )
            at_rest = (fold == number) & (labels == 0)
            for index, level in enumerate(_LEVELS[log_odds.max() > _LEVELS]):
                counts[index] += activations(_latch(log_odds, np.zeros(1, dtype=bool), level) > 0)[
                    at_rest
                ].sum()
        return counts * 60 * self.rate_ / np.sum(labels == 0)

    def _dynamics(self) -> tuple[float, float, float]:
        memory = as_fitted(self, "baseline_seconds")
        follow = 0.0 if memory is None else 1 / (memory * self.rate_)
        return (
            as_fitted(self, "evidence_per_second") / self.rate_,
            follow,
            1 / (_STAY_SECONDS * self.rate_),
        )

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        filters = [
            (weights, CausalFilter(band, self.rate_, 2))
            for weights, band in zip(self.filters_, as_fitted(self, "bands"), strict=True)
        ]
        power, state, on = np.zeros(len(self.weights_)), _new_state(), np.zeros(1, dtype=bool)
        weights, intercept, dynamics, level, rate = (
            self.weights_,
            self.intercept_,
            self._dynamics(),
            self.level_,
            self.rate_,
        )

        def decode(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            sources = np.concatenate([narrow.push(spatial @ data) for spatial, narrow in filters])
            scores = (
                weights @ np.log(smooth(sources**2, _POWER_SECONDS * rate, power) + 1e-12)
                + intercept
            )
            return expit(
                _latch(_track(np.where(trusted, scores, np.nan), state, *dynamics), on, level)
            )

        return Intake(len(self.channels_), sfreq, _WIDE_BAND, _RATE), decode


def _new_state() -> np.ndarray:
    return np.array([0.3, 0.0, 0.0])


def _label_samples(training: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
    """Return 0 for rest, 1 for the task and -1 for neither; and each sample's block of trials."""
    labels, fold = np.full((2, len(training.usable)), -1)
    for trial in training.trials.itertuples():
        start, reaction = (
            scored_rest_start(trial.rest_start, trial.cue, training.rate),
            min(round(0.5 * training.rate), (trial.end - trial.cue) // 4),
        )
        labels[start : trial.cue], labels[trial.cue + reaction : trial.end] = 0, 1
        fold[start : trial.end] = trial.Index * _N_FOLDS // len(training.trials)
    return np.where(training.usable, labels, -1), fold


def _tamed_covariance(samples: np.ndarray, length: int) -> np.ndarray:
    """Average over pieces, none of which may hold more than twice the median power; then shrink a little."""
    if samples.shape[1] < length:
        raise InputError(
            "Too little clean rest or task is left to calibrate on. Add runs or trials."
        )
    pieces = (
        samples[:, : samples.shape[1] // length * length]
        .reshape(len(samples), -1, length)
        .swapaxes(0, 1)
    )
    covariances = pieces @ pieces.swapaxes(1, 2) / length
    power = np.trace(covariances, axis1=1, axis2=2)
    mean = np.mean(
        covariances / np.maximum(power / (2 * np.median(power)), 1)[:, None, None], axis=0
    )
    return 0.99 * mean + 0.01 * np.trace(mean) / len(mean) * np.eye(len(mean))


def _fit_score(
    bands: np.ndarray, labels: np.ndarray, training: TrainingSet
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Return CSP filters, LDA weights and intercept, and each sample's score, in standard deviations from midway."""
    half_second, classes = round(0.5 * training.rate), (labels == 0, labels == 1)
    covariances = [
        [_tamed_covariance(band[:, members], half_second) for members in classes] for band in bands
    ]
    filters = np.array([csp_filters(at_rest, in_task, 2)[0] for at_rest, in_task in covariances])
    squares = np.vstack(filters @ bands) ** 2
    features = np.log(smooth(squares, _POWER_SECONDS * training.rate) + 1e-12)
    # LDA sees what the tracker will: power with each run's level removed, and averaged for a while.
    pairs = zip(training.by_run(features), training.by_run(labels >= 0), strict=True)
    centred = np.hstack(
        [
            np.where(known, run - run[:, known].mean(axis=1, keepdims=True), 0)
            if known.any()
            else 0 * run
            for run, known in pairs
        ]
    )
    rest, task = (smooth(centred, half_second)[:, members] for members in classes)
    scatter = np.atleast_2d(np.cov(rest) + np.cov(task))
    weights = np.linalg.solve(
        0.7 * scatter + 0.3 * np.diag(np.diag(scatter)), task.mean(axis=1) - rest.mean(axis=1)
    )
    scores = weights @ features
    spread = np.sqrt(np.mean([scores[members].var() for members in classes]))
    middle = np.mean([scores[members].mean() for members in classes])
    return (
        filters,
        weights / spread,
        float(-middle / spread),
        np.where(training.usable, (scores - middle) / spread, np.nan),
    )
