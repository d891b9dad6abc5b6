"""A detector of the start of imagery that begins from other people's weights, and so needs no calibration."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from ..arguments import check_between
from ..errors import InputError
from ..fitting import as_fitted, check_fitted, fitting
from ..online import Decode, Detector, Intake
from ..recordings.channels import clean_channel_name
from ..recordings.trials import Runs, as_runs, is_cut_into_epochs, is_pure_rest, live_channels
from ..triggers import last_within, trigger_samples
from .changes import STEP_SECONDS, PowerChanges
from .measures import scored_trials
from .onsets import find_cues
from .pooled import LEVELS, Prior, pooled_prior
from .training import working_channels

# Neither the rows by the eyes nor those over the visual cortex.
_ROWS = re.compile(r"(F|FC|C|CP|P)[z1-8]")
_WIDE_BAND, _RATE = (4.0, 40.0), 100.0
# Seconds after the cue that stand for the onset.
_ONSET = (0.6, 2.5)
_SHRINKAGE = 0.5
_SPREAD_SECONDS = 30.0
_N_FOLDS = 4
# In setting the level, other people's false triggers count as this much of the person's own rest.
_PRIOR_MINUTES = 1.0


@dataclass(frozen=True)
class Examples:
    """One run's ``features``, (steps, features), and for each step what it is an example of."""

    features: np.ndarray
    is_onset: np.ndarray
    is_rest: np.ndarray
    before_cue: np.ndarray
    # How many of the run's tasks have ended, which numbers the trial.
    trial: np.ndarray


@dataclass(kw_only=True, repr=False, eq=False)
class OnsetDetector(Detector):
    """Detect the start of imagery from how each electrode's power differs from its own last few seconds.

    Such changes look alike in different people. So the weights, a shrinkage LDA, are a mix of the person's own and
    those pooled over public recordings; ``pretrained`` uses the pooled ones alone. The output is shifted so that one
    half is the level. It is off for the first 3 s, and reports beginnings, not durations.

    Parameters
    ----------
    max_false_per_minute
        The rate of false triggers to keep to. It may be changed without fitting again.
    channels
        By default the recording's working electrodes in the F, FC, C, CP and P rows.
    tasks
        The annotations that count as the task; by default any imagery or movement.
    prior_trials
        Other people count as this many of the person's own trials. 0 leaves their weights out.
    baseline_seconds
        The memory of each power's baseline. The pooled weights were made with the default.
    threshold
        The output above which the detector is on.

    Attributes
    ----------
    weights_
        One for each feature of ``erdlab.detection.changes.PowerChanges``.
    false_rates_, level_
        The false triggers a minute expected at each level, from held-out training trials; and the level in use.
    n_trials_, prior_people_
        The person's own trials, and the other people, behind the weights. A public recording's own person is left out.
    """

    max_false_per_minute: float = 3
    channels: Sequence[str] | None = None
    tasks: Sequence[str] | None = None
    prior_trials: float = 10
    baseline_seconds: float = 5.0
    threshold: float = 0.5
    _FIXED_BY_FIT = ("baseline_seconds",)

    @classmethod
    def pretrained(
        cls, info: mne.Info, *, max_false_per_minute: float = 3.5, **settings: Any
    ) -> Self:
        """Return a detector that is ready for recordings with this ``info``, and has seen none of their EEG."""
        if not isinstance(info, mne.Info):
            raise InputError(f"Expected an MNE Info but got {type(info).__name__}. Pass raw.info.")
        detector = cls(max_false_per_minute=max_false_per_minute, **settings)
        detector._check_settings()
        good = [info.ch_names[index] for index in mne.pick_types(info, eeg=True)]
        layout = mne.io.RawArray(np.zeros((len(info.ch_names), 1)), info, verbose="error")
        with fitting(detector):
            detector.use_channels(
                [layout], working_channels([layout], detector.channels or _in_rows(good))
            )
            prior = pooled_prior(detector.channels_, without=[info["description"]])
            if not prior.difference.any():
                raise InputError(
                    "No pooled weights exist for these channels. Use the F, FC, C, CP and P rows, or fit."
                )
            detector.weights_, detector.false_rates_ = (
                lda(prior.difference, prior.covariance),
                prior.false_rates,
            )
            detector.n_trials_, detector.prior_people_ = 0, prior.people
            detector.stream()  # refuses a rate that is too low
        return detector

    def fit(self, runs: Runs) -> Self:
        """Calibrate on a list of annotated runs; a few trials are enough to start with."""
        self._check_settings()
        with fitting(self):
            self._fit(as_runs(runs))
        return self

    def _check_settings(self) -> None:
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        check_between(0, 1e6, prior_trials=self.prior_trials)
        check_between(1, 1e6, baseline_seconds=self.baseline_seconds)

    def _fit(self, runs: Runs) -> None:
        if any(map(is_cut_into_epochs, runs)):
            raise InputError(
                "The file holds cut trials, but a detector needs continuous EEG. Open the uncut recording."
            )
        runs = [run for run in runs if not is_pure_rest(run)] or runs
        wanted = _in_rows(live_channels(runs[0])) if self.channels is None else self.channels
        self.use_channels(runs, working_channels(runs, wanted))
        prior = pooled_prior(self.channels_, without=[run.info["description"] for run in runs])
        examples = [
            read_examples(run, self.channels_, self.tasks, self.baseline_seconds) for run in runs
        ]

        # The runs end to end, with the trials numbered right through.
        firsts = np.cumsum([0, *(run.trial[-1] + 1 for run in examples)])
        trial = np.concatenate(
            [run.trial + first for run, first in zip(examples, firsts, strict=False)]
        )
        features, is_onset, is_rest, before_cue = (
            np.concatenate([getattr(run, name) for run in examples])
            for name in ("features", "is_onset", "is_rest", "before_cue")
        )
        usable_trials = np.unique(trial[is_onset])
        if len(usable_trials) < 2 or not is_rest.any():
            raise InputError(
                f"Too few trials: {len(usable_trials)} have clean rest and a clean task of over {_ONSET[0]} s. Add "
                "trials, or use OnsetDetector.pretrained."
            )

        def weights_from(chosen: np.ndarray) -> np.ndarray:
            n_trials = len(np.unique(trial[is_onset & chosen]))
            return self._mixed_weights(
                prior, features[chosen], is_onset[chosen], is_rest[chosen], n_trials
            )

        self.weights_ = weights_from(np.ones(len(trial), dtype=bool))
        self.n_trials_, self.prior_people_ = len(usable_trials), prior.people

        # Each block of trials is scored by weights that were fitted without it.
        starts = [
            block[0] for block in np.array_split(usable_trials, min(_N_FOLDS, len(usable_trials)))
        ]
        fold, scores = np.searchsorted(starts[1:], trial, side="right"), np.empty(len(trial))
        for number in range(len(starts)):
            scores[fold == number] = features[fold == number] @ weights_from(fold != number)
        by_run = np.split(scores, np.cumsum([len(run.trial) for run in examples])[:-1])
        counts = count_false_triggers(
            np.concatenate([Steadier().push(run) for run in by_run]), before_cue
        )
        minutes = before_cue.sum() * STEP_SECONDS / 60
        self.false_rates_ = (counts + _PRIOR_MINUTES * prior.false_rates) / (
            minutes + _PRIOR_MINUTES
        )

    def _mixed_weights(
        self,
        prior: Prior,
        features: np.ndarray,
        is_onset: np.ndarray,
        is_rest: np.ndarray,
        n_trials: int,
    ) -> np.ndarray:
        if not is_rest.any():
            return lda(prior.difference, prior.covariance)
        difference, covariance = describe(features, is_onset, is_rest)
        own = n_trials / (n_trials + self.prior_trials)
        return lda(
            own * difference + (1 - own) * prior.difference,
            own * covariance + (1 - own) * prior.covariance,
        )

    @property
    def level_(self) -> float:
        check_fitted(self, "false_rates_")
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        return float(LEVELS[max(last_within(self.false_rates_, self.max_false_per_minute), 0)])

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        intake = Intake(len(self.channels_), sfreq, _WIDE_BAND, _RATE)
        changes = PowerChanges(
            len(self.channels_), intake.rate, as_fitted(self, "baseline_seconds")
        )
        weights, level, steadier, latest = self.weights_, self.level_, Steadier(), np.zeros(1)

        def decode(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            features, ends = changes.push(data, trusted)
            outputs = np.append(latest, expit(steadier.push(features @ weights) - level))
            latest[0] = outputs[-1]
            # An output holds until the next step is complete.
            return outputs[np.searchsorted(ends, np.arange(len(trusted)), side="right")]

        return intake, decode


class Steadier:
    """Scale scores down while they swing more widely than in calibration, as with a noisier person or day."""

    def __init__(self) -> None:
        self._state = np.zeros(1)

    def push(self, scores: np.ndarray) -> np.ndarray:
        """Return the scaled scores; a NaN becomes minus infinity, which is off."""
        known, steadied = np.isfinite(scores), np.full(len(scores), -np.inf)
        if known.any():
            rate = STEP_SECONDS / _SPREAD_SECONDS
            excess, self._state = lfilter(
                [rate], [1, rate - 1], scores[known] ** 2 - 1, zi=self._state
            )
            steadied[known] = scores[known] / np.sqrt(1 + np.maximum(excess, 0))
        return steadied


def read_examples(
    raw: mne.io.BaseRaw, channels: list[str], tasks: Sequence[str] | None, baseline: float
) -> Examples:
    sfreq, intake = raw.info["sfreq"], Intake(len(channels), raw.info["sfreq"], _WIDE_BAND, _RATE)
    features, ends = PowerChanges(len(channels), intake.rate, baseline).push(
        *intake.read(raw, channels)
    )
    samples = np.minimum(np.round(ends * sfreq / intake.rate).astype(int), raw.n_times - 1)
    trials, cues, known = (
        scored_trials(raw, tasks, None),
        find_cues(raw, tasks),
        np.isfinite(features[:, 0]),
    )
    is_onset, after_sham = np.zeros((2, raw.n_times), dtype=bool)
    for trial in trials:
        is_onset[
            trial.cue + round(_ONSET[0] * sfreq) : min(
                trial.cue + round(_ONSET[1] * sfreq), trial.end
            )
        ] = True
    for cue in cues.shams:
        after_sham[cue : cue + round(2 * sfreq)] = True
    before_cue = cues.before_cue[samples] & known
    number = np.searchsorted([trial.end for trial in trials], samples, side="right")
    return Examples(
        features,
        is_onset[samples] & known,
        before_cue | (after_sham[samples] & known),
        before_cue,
        number,
    )


def describe(
    features: np.ndarray, is_onset: np.ndarray, is_rest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the features' mean difference between onset and rest, and their covariance, which needs no labels."""
    difference = features[is_onset].mean(axis=0) - features[is_rest].mean(axis=0)
    return difference, np.cov(features[np.isfinite(features[:, 0])], rowvar=False)


def lda(difference: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return shrinkage LDA's weights, scaled so that the score has a standard deviation of 1."""
    sphere = np.diag(covariance).mean() * np.eye(len(covariance))
    weights = np.linalg.solve(
        (1 - _SHRINKAGE) * covariance + _SHRINKAGE * sphere + 1e-12 * np.eye(len(sphere)),
        difference,
    )
    return weights / max(np.sqrt(weights @ covariance @ weights), 1e-12)


def count_false_triggers(scores: np.ndarray, at_rest: np.ndarray) -> np.ndarray:
    """Return how many triggers fall into rest at each of ``LEVELS``."""
    return np.array(
        [at_rest[trigger_samples(scores > level, 1 / STEP_SECONDS)].sum() for level in LEVELS]
    )


def _in_rows(names: Sequence[str]) -> list[str]:
    chosen = [name for name in names if _ROWS.fullmatch(clean_channel_name(name))]
    if not chosen:
        raise InputError(
            f"None of {', '.join(names)} lies in the F, FC, C, CP or P row. Give the electrodes their 10-10 names, or "
            "choose others with channels=[...]."
        )
    return chosen
