"""A calibrated detector that waits for more evidence, and so answers more surely."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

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
from ._examples import Examples, _Labels, _labels_of, _power_patterns, _read_steps
from ._weights import _count_trials, _fit_weights, _Part, _prior_for
from .pooled_weights import LEVELS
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
# The wait must outlast the task by this much for the rebound to be read.
_WAIT_FOR_REBOUND = 2.0
# So many seconds after the task, its ERD and then its rebound have faded.
_ERD_FADES = 1.0
_REBOUND_FADES = 2.5
# An average is full of ERD once the person has had this long to react.
_REACTION_SECONDS = 0.4
# The steps to learn from begin a little before the rebound is all read, and end a little late.
_LEARNED_EARLY = 0.6
_LEARNED_LATE = 0.2
_SHORTEST_LONG_REST = 20.0
_SHRINKAGE = 0.6


class _Timing(NamedTuple):
    """The stretches of the past to average, and the seconds after a cue in which to answer."""

    stretches: list[_Stretch]
    earliest: float
    latest: float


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

            # The protocol decides what is averaged.
            rest, task = median_durations(all_trials(cued_runs(runs), self.tasks))
            waits_for_rebound = self.wait >= task + _WAIT_FOR_REBOUND
            self.task_seconds_ = float(task)
            self.uses_rebound_ = bool(waits_for_rebound and rest >= _REST_FOR_REBOUND)

            # Every tenth of a second gets its features and its label.
            self._use_working_channels(runs)
            examples = [self._examples(run) for run in runs]
            labels = _labels_of(examples)
            self.n_trials_ = _count_trials(labels)
            self.rest_seconds_ = float(labels.in_long_rest.sum() * STEP_SECONDS)

            # The weights come from these steps and from other people's.
            prior = _prior_for(runs, self.channels_, self.tasks)
            parts = self._parts(examples[0].features.shape[1])
            weights, held_out_scores = _fit_weights(
                examples, labels, parts, prior, self.prior_trials, _SHRINKAGE
            )
            # So many weights swing more widely on their own training trials than on new ones.
            spread = max(np.nanstd(np.concatenate(held_out_scores)), 1e-12)
            self.weights_ = weights / spread
            self.prior_people_ = prior.people
            features = [run.features for run in examples]
            scores = [each @ self.weights_ for each in features]
            self.patterns_ = _power_patterns(features, scores, len(self.channels_))

            # The level comes from scores that the weights have not seen.
            steadied = [Steadier().push(scores / spread) for scores in held_out_scores]
            self.false_rates_ = _cautious_rates(np.concatenate(steadied), labels)
        return self

    @property
    def bands_(self) -> list[tuple[float, float]]:
        """The band of each row of ``patterns_``, in hertz."""
        return list(BANDS)

    def _runs_to_learn_from(self, runs: Runs) -> Runs:
        return runs

    def _timing(self) -> _Timing:
        wait = as_fitted(self, "wait")
        task = self.task_seconds_
        if self.uses_rebound_:
            of_task = (_steps(_average_for(task)), _steps(_REBOUND_SECONDS))
            of_rebound = (_steps(_REBOUND_AVERAGE), 0)
            earliest = task + _REBOUND_SECONDS - _LEARNED_EARLY
            return _Timing([of_task, of_rebound], earliest, min(wait, task + _REBOUND_FADES))
        latest = min(wait, task + _ERD_FADES)
        average = _average_for(latest)
        return _Timing([(_steps(average), 0)], average + _REACTION_SECONDS, latest)

    def _features(self, n_channels: int, sfreq: float) -> _AveragedChanges:
        subset = _motor_first(self.channels_) if as_fitted(self, "covariances") else []
        return _AveragedChanges(n_channels, sfreq, subset, self._timing().stretches)

    def _examples(self, raw: mne.io.BaseRaw) -> Examples:
        features, samples = _read_steps(raw, self.channels_, self._features)
        _, earliest, latest = self._timing()
        cues = find_cues(raw, self.tasks, latest)
        times = cues.tasks / raw.info["sfreq"]
        is_onset = _within(raw, times + earliest, times + (latest + _LEARNED_LATE))
        known = np.isfinite(features[:, 0])
        return Examples(
            features=features,
            is_onset=is_onset[samples] & known,
            is_rest=cues.idle[samples] & ~is_onset[samples] & known,
            before_cue=cues.before_cue[samples] & known,
            trial=np.searchsorted(cues.tasks, samples, side="right"),
            in_long_rest=cues.long_rest[samples] & ~is_onset[samples] & known,
        )

    def _parts(self, n_features: int) -> list[_Part]:
        """Give the powers and the covariances an LDA each, for the task and for any rebound."""
        n_each = n_features // len(self._timing().stretches)
        n_powers = N_KINDS * len(self.channels_)
        parts = []
        for start in range(0, n_features, n_each):
            is_of_task = start == 0  # the pooled weights describe only the task
            weight = 1.0 if is_of_task else _REBOUND_WEIGHT
            parts.append(_Part(slice(start, start + n_powers), is_of_task, weight))
            if n_each > n_powers:
                parts.append(_Part(slice(start + n_powers, start + n_each), False, weight))
        return parts


def _average_for(wait: float) -> float:
    """Return the seconds to average. The rest of the wait goes on reacting, and on late trials."""
    return max(0.7 * wait - _REACTION_SECONDS, 0.2)


def _steps(seconds: float) -> int:
    return round(seconds / STEP_SECONDS)


def _motor_first(channels: list[str]) -> list[int]:
    """Return the places of the channels whose covariance is read."""
    is_outside = [not _MOTOR_ROWS.fullmatch(clean_channel_name(name)) for name in channels]
    return sorted(np.argsort(is_outside, kind="stable")[:_MOST_IN_COVARIANCE].tolist())


def _cautious_rates(scores: np.ndarray, labels: _Labels) -> np.ndarray:
    """Return the false triggers a minute at each level, in the noisier kind of idle time."""
    in_long_rest = labels.in_long_rest
    between_trials = labels.is_rest & ~in_long_rest
    if min(in_long_rest.sum(), between_trials.sum()) * STEP_SECONDS < _SHORTEST_LONG_REST:
        between_trials = labels.is_rest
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
