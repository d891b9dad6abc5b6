"""A calibrated detector that waits for more evidence, and so answers more surely."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import mne
import numpy as np

from ..._utils.arguments import check_between
from ..._utils.fitting import as_fitted, fitting
from ...recordings.channels import clean_channel_name
from ...recordings.cues import _within, find_cues
from ...recordings.trials import Runs, as_runs, is_pure_rest
from ..training import all_trials, cued_runs, median_durations
from ._change_detector import Steadier, _ChangeDetector, count_false_triggers
from ._covariance_changes import _AveragedChanges, _Stretch
from ._examples import Examples, _power_patterns, _read_steps
from .pooled_weights import LEVELS, Prior
from .power_changes import BANDS, N_KINDS, STEP_SECONDS

_MOTOR_ROWS = re.compile(r"(FC|C|CP)[z1-6]")
# A covariance of n electrodes has n (n + 1) / 2 entries, and each needs a weight.
_MOST_IN_COVARIANCE = 21
# The rebound of the rhythms is read for 1.2 s, until this long after the task.
_REBOUND_SECONDS = 1.8
_REBOUND_AVERAGE = 1.2
# It is shorter and less sure than the ERD, and so counts for less.
_REBOUND_WEIGHT = 0.5
# A shorter rest between trials is mostly rebound, and leaves no idle time to tell it from.
_REST_FOR_REBOUND = 5.0
_SHORTEST_LONG_REST = 20.0


@dataclass(kw_only=True, repr=False, eq=False)
class BrainSwitch(_ChangeDetector):
    """Detect imagery within ``wait`` seconds, at a chosen rate of false triggers.

    Like ``OnsetDetector``, it weighs how the EEG differs from its recent past, in three bands. It
    adds two ideas. It reads the covariance between electrodes, whitened by that of the last 20 s,
    as well as their power. And it averages this evidence for as long as the user will wait. The
    output is shifted so that one half is the level. It is off for the first 3 s.

    The level is set on all the idle time of the calibration. **If the calibration has no long
    rest, the rate of false triggers holds only between trials**, and in a long rest it may be two
    or three times as high. Add a run of two minutes that is annotated ``rest`` and nothing else, or
    leave as long a pause between two cues.

    Parameters
    ----------
    wait : float, default 2.0
        The seconds after the cue within which an answer is wanted, from 1 to 30. Score the
        detector with the same ``window``. A wait that outlasts the task by 2 s also uses the
        rebound of the rhythms after the task, if the calibration rests 5 s between trials.
        A longer wait gains nothing more.
    max_false_per_minute : float, default 3
        The rate of false triggers to keep to. It may be changed without fitting again.
    channels : sequence of str or None, default None
        The electrodes to use. None means the working ones in the F, FC, C, CP and P rows. The
        covariance takes up to 21 of them, the FC, C and CP rows first.
    tasks : sequence of str or None, default None
        The annotations that count as the task. None means any imagery or movement. ``["rest"]``
        detects the ends of imagery, and its false triggers are those during imagery.
    prior_trials : float, default 10
        In the weights of the powers, other people count as this many of the person's own trials.
    covariances : bool, default True
        False leaves the covariances out, and weighs the powers alone.
    threshold : float, default 0.5
        The output above which the detector is on.

    Attributes
    ----------
    weights_ : ndarray, shape (n_features,)
        The weights of the score. Read ``patterns_`` to see where its signal comes from.
    feature_names_ : list of str
        What each weight weighs, such as ``"C3-C4 covariance, 8-13 Hz"``.
    patterns_ : ndarray, shape (3, n_channels)
        For each band and electrode, the change in log power that goes with a rise of the score by
        one standard deviation (Haufe et al. 2014). ERD is negative. ``plots.patterns`` draws them.
    bands_ : list of (float, float)
        The three bands, in hertz.
    false_rates_ : ndarray, shape (200,)
        The false triggers a minute expected at each level from 4 down to 0.02. They are counted on
        held-out parts of the calibration, between trials or in long rest, whichever gives more.
    level_ : float
        The level in use, in standard deviations of the score.
    rest_seconds_ : float
        How much long rest the calibration had: runs of pure rest, and pauses of 45 s or more.
    task_seconds_ : float
        The median length of the task in the calibration.
    uses_rebound_ : bool
        Whether the rebound after the task is read.
    n_trials_ : int
        The person's own trials behind the weights.
    prior_people_ : list of str
        The other people behind them. A public recording's own person is left out.
    channels_ : list of str
        The channels that are read.
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_ : float
        Its sampling rate, in hertz.

    References
    ----------
    Haufe et al. (2014). On the interpretation of weight vectors of linear models in multivariate
    neuroimaging. NeuroImage 87, 96-110.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import BrainSwitch
    >>> from erdlab.evaluation import score_onsets
    >>> train, test = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> switch = BrainSwitch(wait=4, max_false_per_minute=1).fit([train])
    >>> score = score_onsets([test], {"Switch": [switch.predict(test)]}, window=4)
    >>> bool(score.hit_rate[0] > score.blind_hit_rate[0])
    True
    >>> switch.feature_names_[0]
    'F7 power, 8-13 Hz'
    """

    wait: float = 2.0
    max_false_per_minute: float = 3
    channels: Sequence[str] | None = None
    tasks: Sequence[str] | None = None
    prior_trials: float = 10
    covariances: bool = True
    threshold: float = 0.5
    _FIXED_BY_FIT = ("wait", "covariances")
    _SHRINKAGE = 0.6
    _LEARNS_FROM_PURE_REST = True

    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on annotated runs, and on any runs of pure rest among them.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Continuous recordings of one person at one rate, with the tasks annotated.
            At least two trials must be usable; twenty or more are better.
        y : None
            Ignored: the labels come from the annotations.

        Returns
        -------
        self
            The fitted detector.
        """
        check_between(1, 30, wait=self.wait)
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        check_between(0, 1e6, prior_trials=self.prior_trials)
        with fitting(self):
            runs = sorted(as_runs(runs), key=is_pure_rest)  # the first run gives the layout
            rest, task = median_durations(all_trials(cued_runs(runs), self.tasks))
            self.task_seconds_ = float(task)
            self.uses_rebound_ = bool(self.wait >= task + 2 and rest >= _REST_FOR_REBOUND)
            self._fit(runs, self._left_out(runs))
        return self

    @property
    def bands_(self) -> list[tuple[float, float]]:
        """The band of each row of ``patterns_``, in hertz."""
        return list(BANDS)

    def _timing(self) -> tuple[list[_Stretch], tuple[float, float]]:
        """Return the stretches to average, and the seconds after a cue in which to answer."""
        wait = as_fitted(self, "wait")
        if self.uses_rebound_:
            answer = min(wait, self.task_seconds_ + 2.5)
            task = _average_for(self.task_seconds_)
            seconds = [(task, _REBOUND_SECONDS), (_REBOUND_AVERAGE, 0.0)]
            earliest = self.task_seconds_ + _REBOUND_SECONDS - 0.6
        else:
            # A second after the task, its ERD has faded and there is nothing more to wait for.
            answer = min(wait, self.task_seconds_ + 1)
            seconds = [(_average_for(answer), 0.0)]
            earliest = _average_for(answer) + 0.4
        stretches = [(_steps(length), _steps(lag)) for length, lag in seconds]
        return stretches, (earliest, answer + 0.2)

    def _features(self, n_channels: int, rate: float) -> _AveragedChanges:
        subset = _motor_first(self.channels_) if as_fitted(self, "covariances") else []
        stretches, _ = self._timing()
        return _AveragedChanges(n_channels, rate, subset, stretches)

    def _parts(self, n_features: int) -> list[tuple[slice, bool]]:
        stretches, _ = self._timing()
        n_each = n_features // len(stretches)
        n_powers = N_KINDS * len(self.channels_)
        parts = []
        for start in range(0, n_features, n_each):
            # The pooled weights describe the task, which is the first stretch.
            parts.append((slice(start, start + n_powers), start == 0))
            if n_each > n_powers:
                parts.append((slice(start + n_powers, start + n_each), False))
        return parts

    def _mixed_weights(self, prior: Prior, examples: Examples, steps: np.ndarray) -> np.ndarray:
        weights = super()._mixed_weights(prior, examples, steps)
        stretches, _ = self._timing()
        weights[len(weights) // len(stretches) :] *= _REBOUND_WEIGHT
        return weights

    def _examples(self, raw: mne.io.BaseRaw) -> Examples:
        features, samples = _read_steps(raw, self.channels_, self._features)
        _, (earliest, latest) = self._timing()
        cues = find_cues(raw, self.tasks, latest - 0.2)
        times = cues.tasks / raw.info["sfreq"]
        is_onset = _within(raw, times + earliest, times + latest)
        known = np.isfinite(features[:, 0])
        return Examples(
            features=features,
            is_onset=is_onset[samples] & known,
            is_rest=cues.idle[samples] & ~is_onset[samples] & known,
            before_cue=cues.before_cue[samples] & known,
            trial=np.searchsorted(cues.tasks, samples, side="right"),
            in_long_rest=cues.long_rest[samples] & ~is_onset[samples] & known,
        )

    def _set_rates(self, scores: list[np.ndarray], examples: Examples, prior: Prior) -> None:
        # So many weights swing more widely on their own training trials than on new ones.
        spread = max(np.nanstd(np.concatenate(scores)), 1e-12)
        self.weights_ = self.weights_ / spread
        steadied = np.concatenate([Steadier().push(run / spread) for run in scores])
        self.rest_seconds_ = float(examples.in_long_rest.sum() * STEP_SECONDS)
        self.false_rates_ = _cautious_rates(steadied, examples)
        score = examples.features @ self.weights_
        self.patterns_ = _power_patterns(examples.features, score, len(self.channels_))


def _average_for(wait: float) -> float:
    """Return the seconds to average. The rest of the wait goes on reacting, and on late trials."""
    return max(0.7 * wait - 0.4, 0.2)


def _steps(seconds: float) -> int:
    return round(seconds / STEP_SECONDS)


def _motor_first(channels: list[str]) -> list[int]:
    """Return the places of the channels whose covariance is read."""
    is_outside = [not _MOTOR_ROWS.fullmatch(clean_channel_name(name)) for name in channels]
    return sorted(np.argsort(is_outside, kind="stable")[:_MOST_IN_COVARIANCE].tolist())


def _cautious_rates(scores: np.ndarray, examples: Examples) -> np.ndarray:
    """Return the false triggers a minute at each level, in the noisier kind of idle time."""
    in_long_rest = examples.in_long_rest
    between_trials = examples.is_rest & ~in_long_rest
    if min(in_long_rest.sum(), between_trials.sum()) * STEP_SECONDS < _SHORTEST_LONG_REST:
        between_trials = examples.is_rest
        in_long_rest = np.zeros_like(in_long_rest)

    # A level is chosen where the count happens to be low, so each count gets a margin.
    counts = _smoothed_counts(scores, between_trials)
    rates = (counts + np.minimum(counts, 0.5)) / _minutes(between_trials)
    if in_long_rest.any():
        # One rest says little about the next, so its margin is a whole standard error.
        counts = _smoothed_counts(scores, in_long_rest)
        rates = np.maximum(rates, (counts + np.sqrt(counts)) / _minutes(in_long_rest))
    return rates


def _smoothed_counts(scores: np.ndarray, idle: np.ndarray) -> np.ndarray:
    """Return the false triggers at each level, halfway between their count and a smooth curve.

    A few minutes hold only a handful of triggers at a high level. By Rice's formula, the crossings
    of a Gaussian signal fall off as exp(-z ** 2 / 2), so the many at lower levels tell of them too.
    """
    counts = count_false_triggers(scores, idle)
    z = (LEVELS - scores[idle].mean()) / max(scores[idle].std(), 1e-12)
    curve = np.exp(-(z**2) / 2)
    in_tail = z >= 1
    scale = counts[in_tail].sum() / max(curve[in_tail].sum(), 1e-12)
    return (counts + scale * curve) / 2


def _minutes(steps: np.ndarray) -> float:
    return steps.sum() * STEP_SECONDS / 60
