"""A detector of the start of imagery that begins from other people's weights."""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from ..._utils.arguments import check_between, check_type
from ..._utils.fitting import as_fitted, check_fitted, fitting
from ..._utils.folds import leave_one_out, time_blocks
from ...errors import InputError, _warn
from ...online import Decode, Detector, Intake
from ...online.threshold import _level_for, false_rates
from ...preprocessing.covariance import discriminant, shrunk
from ...recordings.channels import clean_channel_name
from ...recordings.cues import _clean_trials, find_cues
from ...recordings.trials import Runs, as_runs, live_channels
from ..training import check_continuous, cued_runs, working_channels
from ._signatures import known_as
from .pooled_weights import LEVELS, Prior, pooled_prior
from .power_changes import STEP_SECONDS, PowerChanges

# Neither the rows by the eyes nor those over the visual cortex.
_ROWS = re.compile(r"(F|FC|C|CP|P)[z1-8]")
_WIDE_BAND = (4.0, 40.0)
_RATE = 100.0
# Seconds after the cue that stand for the onset.
_ONSET = (0.6, 2.5)
_SHRINKAGE = 0.5
_SPREAD_SECONDS = 30.0
_N_FOLDS = 4
# In setting the level, other people's false triggers count as this much of the person's own rest.
_PRIOR_MINUTES = 1.0


@dataclass(frozen=True)
class Examples:
    """The ``features``, (steps, features), of one run or more, and what each step stands for."""

    features: np.ndarray
    is_onset: np.ndarray
    is_rest: np.ndarray
    before_cue: np.ndarray
    # How many tasks have ended, which numbers the trial.
    trial: np.ndarray


@dataclass(kw_only=True, repr=False, eq=False)
class OnsetDetector(Detector):
    """Detect the start of imagery from how each electrode's power differs from its recent past.

    Such changes look alike in different people. So the weights, a shrinkage LDA, are a mix of the
    person's own and those pooled over public recordings; ``pretrained`` uses the pooled ones alone,
    and so needs no calibration. The output is shifted so that one half is the level. It is off for
    the first 3 s, and reports beginnings, not durations.

    Parameters
    ----------
    max_false_per_minute : float, default 3
        The rate of false triggers to keep to. It may be changed without fitting again.
    channels : sequence of str or None, default None
        The electrodes to use. None means the working ones in the F, FC, C, CP and P rows.
    tasks : sequence of str or None, default None
        The annotations that count as the task. None means any imagery or movement.
    prior_trials : float, default 10
        Other people count as this many of the person's own trials. 0 leaves their weights out.
    baseline_seconds : float, default 5.0
        The memory of each power's baseline. The pooled weights were made with the default.
    threshold : float, default 0.5
        The output above which the detector is on.
    calibrate : bool, default True
        With False, ``fit`` learns nothing from the person, and gives the pretrained detector for
        their channels. A ``clone`` of a pretrained detector has False, so it stays uncalibrated in
        ``run_controls`` and in every study.

    Attributes
    ----------
    weights_ : ndarray, shape (6 * n_channels,)
        One for each feature of ``erdlab.detection.ours.power_changes.PowerChanges``.
    false_rates_ : ndarray, shape (200,)
        The false triggers a minute expected at each level from 4 down to 0.02, from held-out
        training trials and from other people.
    level_ : float
        The level in use, in standard deviations of the score.
    n_trials_ : int
        The person's own trials behind the weights.
    prior_people_ : list of str
        The other people behind them. A public recording's own person is left out: ``fit`` knows
        them by their samples, and ``pretrained``, which sees none, by ``info["description"]``.
    channels_ : list of str
        The channels that are read.
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_ : float
        Its sampling rate, in hertz.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import OnsetDetector
    >>> train, test = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> detector = OnsetDetector.pretrained(test.info)
    >>> detector.n_trials_
    0
    >>> detector.predict(test).shape == (test.n_times,)
    True

    With a run of the person's own:

    >>> OnsetDetector().fit([train]).n_trials_
    10
    """

    max_false_per_minute: float = 3
    channels: Sequence[str] | None = None
    tasks: Sequence[str] | None = None
    prior_trials: float = 10
    baseline_seconds: float = 5.0
    threshold: float = 0.5
    calibrate: bool = True
    _FIXED_BY_FIT = ("baseline_seconds",)

    @classmethod
    def pretrained(
        cls, info: mne.Info, *, max_false_per_minute: float = 3.5, **settings: Any
    ) -> Self:
        """Return a detector that is ready for a recording, and has seen none of its EEG.

        Parameters
        ----------
        info : mne.Info
            The channels and rate of the recordings to come, such as ``raw.info``.
        max_false_per_minute : float, default 3.5
            The rate of false triggers to keep to, as other people gave it.
        **settings : dict
            Other parameters of the class, such as ``channels``.

        Returns
        -------
        OnsetDetector
            A fitted detector with the pooled weights alone. Calling its ``fit`` calibrates it, but
            a study, which works on a ``clone``, does not.
        """
        check_type(info, mne.Info, "an MNE Info", "Pass raw.info.")
        detector = cls(max_false_per_minute=max_false_per_minute, **settings)
        detector._check_settings()
        with fitting(detector):
            detector._pretrain(info, [info["description"]])
        return detector

    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on annotated runs; a few trials are enough to start with.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Continuous recordings of one person at one rate, with the tasks annotated.
            At least two trials must be usable. Runs of pure rest are left out.
        y : None
            Ignored: the labels come from the annotations.

        Returns
        -------
        self
            The fitted detector.
        """
        self._check_settings()
        with fitting(self):
            runs = as_runs(runs)
            own_names = [name for run in runs for name in known_as(run)]
            if self.calibrate:
                self._fit(runs, own_names)
            else:
                self._pretrain(runs[0].info, own_names)
        return self

    def probability(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return the probability of an onset at each sample, as a stream would give it.

        Parameters
        ----------
        raw : mne.io.Raw
            A recording at ``sfreq_`` that has ``channels_``. Its annotations are not read.

        Returns
        -------
        ndarray, shape (n_samples,)
            From 0 to 1.

        Warns
        -----
        DataWarning
            If the recording is of a person who is behind the pooled weights.
        """
        output = super().probability(raw)
        own = [name for name in known_as(raw) if name in self.prior_people_]
        if own and (self.prior_trials > 0 or self.n_trials_ == 0):
            _warn(
                f"This recording is {own[0]!r}, who is in the pooled weights, so the score will be "
                "too good. OnsetDetector(calibrate=False).fit([raw]) leaves them out."
            )
        return output

    def __sklearn_clone__(self) -> Self:
        # The pooled weights hold nothing of the person's, so there is nothing to forget.
        if getattr(self, "n_trials_", None) == 0:
            return deepcopy(self).set_params(calibrate=False)
        return super().__sklearn_clone__()

    def _check_settings(self) -> None:
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        check_between(0, 1e6, prior_trials=self.prior_trials)
        check_between(1, 1e6, baseline_seconds=self.baseline_seconds)

    def _pretrain(self, info: mne.Info, own_names: list[str]) -> None:
        good = [info.ch_names[index] for index in mne.pick_types(info, eeg=True)]
        layout = [mne.io.RawArray(np.zeros((len(info.ch_names), 1)), info, verbose="error")]
        self.use_channels(layout, working_channels(layout, self.channels or _in_rows(good)))
        prior = pooled_prior(self.channels_, without=own_names)
        if not prior.difference.any():
            raise InputError(
                "No pooled weights exist for these channels. Use the F, FC, C, CP and P rows, "
                "or calibrate."
            )
        self.weights_ = lda(prior.difference, prior.covariance)
        self.false_rates_ = prior.false_rates
        self.n_trials_ = 0
        self.prior_people_ = prior.people
        self.stream()  # refuses a rate that is too low

    def _fit(self, runs: Runs, own_names: list[str]) -> None:
        check_continuous(runs)
        runs = cued_runs(runs)
        wanted = _in_rows(live_channels(runs[0])) if self.channels is None else self.channels
        self.use_channels(runs, working_channels(runs, wanted))
        prior = pooled_prior(self.channels_, without=own_names)
        by_run = [
            read_examples(run, self.channels_, self.tasks, self.baseline_seconds) for run in runs
        ]
        examples = _end_to_end(by_run)
        n_trials = len(np.unique(examples.trial[examples.is_onset]))
        if n_trials < 2 or not examples.is_rest.any():
            raise InputError(
                f"Too few trials: {n_trials} have clean rest and a clean task of over {_ONSET[0]} "
                "s. Add trials, or use OnsetDetector.pretrained."
            )
        self.weights_ = self._mixed_weights(prior, examples, np.arange(len(examples.trial)))
        self.n_trials_ = n_trials
        self.prior_people_ = prior.people

        # Each block of trials is scored by weights that were fitted without it.
        scores = np.empty(len(examples.trial))
        for train, test in leave_one_out(_blocks(examples)):
            scores[test] = examples.features[test] @ self._mixed_weights(prior, examples, train)
        run_ends = np.cumsum([len(run.trial) for run in by_run])
        steadied = [Steadier().push(run) for run in np.split(scores, run_ends[:-1])]

        counts = count_false_triggers(np.concatenate(steadied), examples.before_cue)
        minutes = examples.before_cue.sum() * STEP_SECONDS / 60
        prior_counts = _PRIOR_MINUTES * prior.false_rates
        self.false_rates_ = (counts + prior_counts) / (minutes + _PRIOR_MINUTES)

    def _mixed_weights(self, prior: Prior, examples: Examples, steps: np.ndarray) -> np.ndarray:
        """Return weights from these steps and the prior, each counted by its number of trials."""
        is_onset = examples.is_onset[steps]
        is_rest = examples.is_rest[steps]
        if not is_rest.any():
            return lda(prior.difference, prior.covariance)
        difference, covariance = describe(examples.features[steps], is_onset, is_rest)
        n_trials = len(np.unique(examples.trial[steps][is_onset]))
        own = n_trials / (n_trials + self.prior_trials)
        difference = own * difference + (1 - own) * prior.difference
        covariance = own * covariance + (1 - own) * prior.covariance
        return lda(difference, covariance)

    @property
    def level_(self) -> float:
        """The score at which the detector switches on, in standard deviations."""
        check_fitted(self, "false_rates_")
        return _level_for(LEVELS, self.false_rates_, self.max_false_per_minute)

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        n_channels = len(self.channels_)
        intake = Intake(n_channels, sfreq, _WIDE_BAND, _RATE)
        changes = PowerChanges(n_channels, intake.rate, as_fitted(self, "baseline_seconds"))
        steadier = Steadier()
        weights = self.weights_
        level = self.level_
        latest = 0.0

        def decode(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            nonlocal latest
            features, ends = changes.push(data, trusted)
            scores = steadier.push(features @ weights)
            # An output holds until the next step is complete.
            held = np.append(latest, expit(scores - level))
            latest = held[-1]
            return held[np.searchsorted(ends, np.arange(len(trusted)), side="right")]

        return intake, decode


class Steadier:
    """Scale scores down while they swing more widely than in calibration, as on a noisier day."""

    def __init__(self) -> None:
        self._state = np.zeros(1)

    def push(self, scores: np.ndarray) -> np.ndarray:
        """Return the scaled scores; a NaN becomes minus infinity, which is off."""
        known = np.isfinite(scores)
        steadied = np.full(len(scores), -np.inf)
        if known.any():
            # A moving average of how far the variance exceeds the calibration's 1.
            rate = STEP_SECONDS / _SPREAD_SECONDS
            surplus = scores[known] ** 2 - 1
            excess, self._state = lfilter([rate], [1, rate - 1], surplus, zi=self._state)
            steadied[known] = scores[known] / np.sqrt(1 + np.maximum(excess, 0))
        return steadied


def read_examples(
    raw: mne.io.BaseRaw, channels: list[str], tasks: Sequence[str] | None, baseline: float
) -> Examples:
    """Return a run's features and labels. ``baseline`` is the features' memory, in seconds."""
    sfreq = raw.info["sfreq"]
    intake = Intake(len(channels), sfreq, _WIDE_BAND, _RATE)
    data, usable = intake.read(raw, channels)
    features, ends = PowerChanges(len(channels), intake.rate, baseline).push(data, usable)

    trials = _clean_trials(raw, tasks, None)
    cues = find_cues(raw, tasks)
    first, last = (round(seconds * sfreq) for seconds in _ONSET)
    is_onset = np.zeros(raw.n_times, dtype=bool)
    for trial in trials:
        is_onset[trial.cue + first : min(trial.cue + last, trial.end)] = True
    is_rest = cues.before_cue.copy()
    for sham in cues.shams:
        is_rest[sham : sham + round(2 * sfreq)] = True

    # A step takes the labels of the recording's sample at which it ends.
    samples = np.round(ends * sfreq / intake.rate).astype(int)
    samples = np.minimum(samples, raw.n_times - 1)
    known = np.isfinite(features[:, 0])
    return Examples(
        features=features,
        is_onset=is_onset[samples] & known,
        is_rest=is_rest[samples] & known,
        before_cue=cues.before_cue[samples] & known,
        trial=np.searchsorted([trial.end for trial in trials], samples, side="right"),
    )


def _end_to_end(runs: list[Examples]) -> Examples:
    """Join the runs, with the trials numbered right through."""
    trials = []
    first = 0
    for run in runs:
        trials.append(first + run.trial)
        first += run.trial[-1] + 1
    return Examples(
        features=np.concatenate([run.features for run in runs]),
        is_onset=np.concatenate([run.is_onset for run in runs]),
        is_rest=np.concatenate([run.is_rest for run in runs]),
        before_cue=np.concatenate([run.before_cue for run in runs]),
        trial=np.concatenate(trials),
    )


def _blocks(examples: Examples) -> np.ndarray:
    """Return each step's block of trials. A trial without an onset joins the block before it."""
    with_onset = np.unique(examples.trial[examples.is_onset])
    blocks = time_blocks(len(with_onset), min(_N_FOLDS, len(with_onset)))
    return blocks[np.searchsorted(with_onset[1:], examples.trial, side="right")]


def describe(
    features: np.ndarray, is_onset: np.ndarray, is_rest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean difference between onset and rest, and the covariance of all known steps."""
    difference = features[is_onset].mean(axis=0) - features[is_rest].mean(axis=0)
    known = np.isfinite(features[:, 0])
    return difference, np.cov(features[known], rowvar=False)


def lda(difference: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return shrinkage LDA's weights, scaled so that the score has a standard deviation of 1."""
    invertible = shrunk(covariance, _SHRINKAGE) + 1e-12 * np.eye(len(covariance))
    weights, _ = discriminant(np.zeros_like(difference), difference, invertible)
    spread = np.sqrt(weights @ covariance @ weights)
    return weights / max(spread, 1e-12)


def count_false_triggers(scores: np.ndarray, at_rest: np.ndarray) -> np.ndarray:
    """Return how many triggers fall into rest at each of ``LEVELS``."""
    _, rates = false_rates(scores, at_rest, 1 / STEP_SECONDS, levels=LEVELS)
    return np.round(rates * at_rest.sum() * STEP_SECONDS / 60).astype(int)


def _in_rows(names: Sequence[str]) -> list[str]:
    chosen = [name for name in names if _ROWS.fullmatch(clean_channel_name(name))]
    if not chosen:
        raise InputError(
            f"None of {', '.join(names)} lies in the F, FC, C, CP or P row. Give the electrodes "
            "their 10-10 names, or choose others with channels=[...]."
        )
    return chosen
