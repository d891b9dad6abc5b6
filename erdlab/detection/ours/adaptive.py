"""A switching model that holds up better on real EEG: docs/results/ours.md has the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from scipy.special import expit

from ..._utils.arguments import check_between, check_positive
from ..._utils.compiling import compiled
from ..._utils.fitting import as_fitted, check_fitted, fitting
from ..._utils.folds import _out_of_fold, even_blocks
from ...errors import InputError
from ...online import Decode, Detector, Intake
from ...online.threshold import _level_for, false_rates
from ...preprocessing import CausalFilter, bandpass
from ...preprocessing.covariance import discriminant, shrunk
from ...preprocessing.csp import csp_filters
from ...preprocessing.filters import Band, smooth
from ...recordings.cues import scored_rest_start
from ...recordings.trials import Runs, as_runs
from ..training import (
    SENSORIMOTOR,
    TrainingSet,
    cued_runs,
    read_training_set,
    shortest_windows,
    well_correlated,
    working_channels,
)

_RATE = 100.0
_WIDE_BAND = (4.0, 40.0)
_POWER_SECONDS = 0.08
_STAY_SECONDS = 1.0
# The belief in ERD at the start, and after a gap.
_FIRST_BELIEF = 0.3
# Heavy tails: nothing counts for more than this many standard deviations.
_CLIP = 3.0
# Switching off is never harder than this, or a quiet detector would simply be one that is stuck on.
_HARDEST_OFF = 0.3
_LEVELS = np.arange(0, 8, 0.025)
_N_FOLDS = 4
_REST, _TASK, _NEITHER = 0, 1, -1


@compiled()
def _track(
    scores: np.ndarray, state: np.ndarray, weight: float, follow: float, leave: float
) -> np.ndarray:
    """Turn scores into the log odds of ERD.

    ``state`` holds the belief, the baseline and the samples seen. The rest are for one sample: the
    ``weight`` of its evidence, how far the baseline will ``follow`` it, and the chance that the
    chain will ``leave`` its state.
    """
    belief, baseline, seen = state
    log_odds = np.full(len(scores), -np.inf)
    for time, score in enumerate(scores):
        if np.isnan(score):
            belief = _FIRST_BELIEF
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
        limit = -min(level, _HARDEST_OFF) if on[0] else level
        margins[time] = value - limit
        on[0] = margins[time] > 0
    return margins


@dataclass(kw_only=True, repr=False, eq=False)
class AdaptiveSwitchingDetector(Detector):
    r"""A Markov filter on pooled band power, measured against a moving baseline.

    Two pairs of CSP filters in each band give short-time log powers, which shrinkage LDA pools into
    one score. The score's distance from its own recent mean, down-weighted for autocorrelation, is
    the evidence. The output is the filter's belief, shifted so that one half is the level at which
    it switches on or, once on, off.

    It detects *changes*: imagery held for much longer than ``baseline_seconds`` becomes the
    baseline.

    Parameters
    ----------
    max_false_per_minute : float or None, default 12.0
        The rate of false triggers to keep to, as ``fit`` finds it on held-out training trials. It
        may be changed without fitting again. None: no levels.
    baseline_seconds : float or None, default 5.0
        The memory of the baseline. None keeps the calibration's level, which suits sustained
        imagery.
    evidence_per_second : float, default 2.5
        The log odds that a score of one standard deviation adds in a second.
    bands : sequence of (float, float), default ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
        The bands that are pooled, in hertz.
    channels : sequence of str, default F3, Fz, F4, C3, Cz, C4, P3, Pz and P4
        The electrodes to use.
    tasks : sequence of str or None, default None
        The annotations that count as the task. None means any imagery or movement.
    threshold : float, default 0.5
        The output above which the detector is on.

    Attributes
    ----------
    filters_ : ndarray, shape (n_bands, n_components, n_channels)
        The CSP filters, up to four in each band.
    weights_ : ndarray, shape (n_bands * n_components,)
        The weight of each log power in the score.
    intercept_ : float
        It puts a score of 0 midway between rest and the task.
    false_rates_ : ndarray, shape (320,)
        False triggers a minute in calibration, for levels from 0 in steps of 0.025.
    level_ : float
        The log odds at which it switches on. It follows ``max_false_per_minute``.
    channels_, bad_channels_ : list of str
        The channels that are read, and those asked for but left out.
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_, rate_ : float
        The recording's rate and the working rate, in hertz.

    Notes
    -----
    This is the filter of ``forward_filter`` in log odds, with a stay of one second in each state
    and another kind of evidence. For the score :math:`s_t`, its baseline :math:`b_t`, the prior
    probability of ERD :math:`\bar{c}_t` and :math:`w` = ``evidence_per_second / rate_``:

    .. math::

        \log \frac{\mu_t}{1 - \mu_t} = \log \frac{\bar{c}_t}{1 - \bar{c}_t}
        + w \operatorname{clip}(s_t - b_t, -3, 3)

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import AdaptiveSwitchingDetector
    >>> train, test = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> detector = AdaptiveSwitchingDetector().fit([train])
    >>> detector.filters_.shape
    (3, 4, 9)
    >>> detector.predict(test).shape == (test.n_times,)
    True

    Fewer false triggers take a higher level, but no new fit:

    >>> usual = detector.level_
    >>> detector.set_params(max_false_per_minute=1).level_ >= usual
    True
    """

    max_false_per_minute: float | None = 12.0
    baseline_seconds: float | None = 5.0
    evidence_per_second: float = 2.5
    bands: Sequence[Band] = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
    channels: Sequence[str] = SENSORIMOTOR
    tasks: Sequence[str] | None = None
    threshold: float = 0.5
    _FIXED_BY_FIT = ("bands", "baseline_seconds", "evidence_per_second")

    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on annotated runs.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Continuous recordings of one person at one rate, with the tasks annotated.
            At least five trials must be usable. Runs of pure rest are left out.
        y : None
            Ignored: the labels come from the annotations.

        Returns
        -------
        self
            The fitted detector.
        """
        check_positive(evidence_per_second=self.evidence_per_second, n_bands=len(self.bands))
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute or 0)
        if self.baseline_seconds is not None:
            check_between(0.1, np.inf, baseline_seconds=self.baseline_seconds)
        with fitting(self):
            self._fit(cued_runs(as_runs(runs)))
        return self

    def _fit(self, runs: Runs) -> None:
        channels = working_channels(runs, self.channels)
        windows = shortest_windows(runs, self.tasks)
        training = read_training_set(runs, channels, _WIDE_BAND, _RATE, self.tasks, *windows)
        good = well_correlated(training.data[:, training.usable], channels, 0.4)
        self.rate_ = training.rate

        signals = np.array([_in_band(training, good, band) for band in self.bands])
        labels, fold = _label_samples(training)
        self.filters_, self.weights_, self.intercept_, _ = _fit_score(signals, labels, training)
        self.false_rates_ = self._held_out_rates(signals, labels, fold, training)
        self.use_channels(runs, list(compress(channels, good)))
        self.bad_channels_ = [name for name in self.channels if name not in self.channels_]

    @property
    def level_(self) -> float:
        """The log odds at which the detector switches on."""
        check_fitted(self, "false_rates_")
        if self.max_false_per_minute is None:
            return 0.0
        return _level_for(_LEVELS[::-1], self.false_rates_[::-1], self.max_false_per_minute)

    def _held_out_rates(
        self, signals: np.ndarray, labels: np.ndarray, fold: np.ndarray, training: TrainingSet
    ) -> np.ndarray:
        """Return the false triggers a minute at each level, in blocks left out of the fit."""
        dynamics = self._dynamics()

        def track_block(is_held_out: np.ndarray) -> np.ndarray:
            *_, scores = _fit_score(signals, np.where(is_held_out, _NEITHER, labels), training)
            by_run = [_track(run, _new_state(), *dynamics) for run in training.by_run(scores)]
            return np.concatenate(by_run)[is_held_out]

        log_odds = _out_of_fold(fold, track_block)
        _, rates = false_rates(log_odds, labels == _REST, self.rate_, levels=_LEVELS, is_on=_is_on)
        return rates

    def _dynamics(self) -> tuple[float, float, float]:
        """Return the last three arguments of ``_track``."""
        weight = as_fitted(self, "evidence_per_second") / self.rate_
        memory = as_fitted(self, "baseline_seconds")
        follow = 0.0 if memory is None else 1 / (memory * self.rate_)
        leave = 1 / (_STAY_SECONDS * self.rate_)
        return weight, follow, leave

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        # Read now, so that a refit does not change a stream that is under way.
        band_passes = [CausalFilter(band, self.rate_, 2) for band in as_fitted(self, "bands")]
        filters = list(zip(self.filters_, band_passes, strict=True))
        weights = self.weights_
        intercept = self.intercept_
        rate = self.rate_
        dynamics = self._dynamics()
        level = self.level_

        # Carried from chunk to chunk, in place.
        power = np.zeros(len(weights))
        state = _new_state()
        on = np.zeros(1, dtype=bool)

        def decode(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            sources = np.concatenate([narrow.push(spatial @ data) for spatial, narrow in filters])
            scores = weights @ _log_power(sources, rate, power) + intercept
            log_odds = _track(np.where(trusted, scores, np.nan), state, *dynamics)
            return expit(_latch(log_odds, on, level))

        return Intake(len(self.channels_), sfreq, _WIDE_BAND, _RATE), decode


def _is_on(log_odds: np.ndarray, level: float) -> np.ndarray:
    return _latch(log_odds, np.zeros(1, dtype=bool), level) > 0


def _new_state() -> np.ndarray:
    return np.array([_FIRST_BELIEF, 0.0, 0.0])


def _log_power(sources: np.ndarray, rate: float, state: np.ndarray | None = None) -> np.ndarray:
    return np.log(smooth(sources**2, _POWER_SECONDS * rate, state) + 1e-12)


def _in_band(training: TrainingSet, good: np.ndarray, band: Band) -> np.ndarray:
    """Band-pass the good channels, each run on its own."""
    runs = training.by_run(training.data[good])
    return np.hstack([bandpass(run, band, training.rate, 2) for run in runs])


def _label_samples(training: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
    """Return each sample's label, and its block of trials."""
    labels = np.full(len(training.usable), _NEITHER)
    fold = np.zeros(len(training.usable), dtype=int)
    blocks = even_blocks(len(training.trials), _N_FOLDS)
    for trial, block in zip(training.trials.itertuples(), blocks, strict=True):
        start = scored_rest_start(trial.rest_start, trial.cue, training.rate)
        reaction = min(round(0.5 * training.rate), (trial.end - trial.cue) // 4)
        labels[start : trial.cue] = _REST
        labels[trial.cue + reaction : trial.end] = _TASK
        fold[trial.rest_start :] = block
    return np.where(training.usable, labels, _NEITHER), fold


def _fit_score(
    signals: np.ndarray, labels: np.ndarray, training: TrainingSet
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """Learn one score from (bands, channels, samples).

    Return the CSP filters, LDA's weights and intercept, and each sample's score. A score is in
    standard deviations from midway between the classes, and NaN where the EEG is unusable.
    """
    is_rest = labels == _REST
    is_task = labels == _TASK
    half_second = round(0.5 * training.rate)

    filters = np.array([_fit_csp(band, is_rest, is_task, half_second) for band in signals])
    features = _log_power(np.vstack(filters @ signals), training.rate)

    # LDA sees what the tracker will: power with each run's level removed, and averaged for a while.
    centred = _centre_each_run(features, is_rest | is_task, training)
    averaged = smooth(centred, half_second)
    weights = _fit_lda(averaged[:, is_rest], averaged[:, is_task])

    scores = weights @ features
    middle = (scores[is_rest].mean() + scores[is_task].mean()) / 2
    spread = np.sqrt((scores[is_rest].var() + scores[is_task].var()) / 2)
    standardised = np.where(training.usable, (scores - middle) / spread, np.nan)
    return filters, weights / spread, float(-middle / spread), standardised


def _fit_csp(band: np.ndarray, is_rest: np.ndarray, is_task: np.ndarray, length: int) -> np.ndarray:
    """Return two pairs of CSP filters for (channels, samples) of one band."""
    at_rest = _tamed_covariance(band[:, is_rest], length)
    in_task = _tamed_covariance(band[:, is_task], length)
    filters, _ = csp_filters(at_rest, in_task, 2)
    return filters


def _tamed_covariance(samples: np.ndarray, length: int) -> np.ndarray:
    """Average over pieces of ``length``, each held to twice the median power; shrink a little."""
    n_channels, n_samples = samples.shape
    n_pieces = n_samples // length
    if n_pieces == 0:
        raise InputError(
            "Too little clean rest or task is left to calibrate on. Add runs or trials."
        )
    pieces = samples[:, : n_pieces * length].reshape(n_channels, n_pieces, length).swapaxes(0, 1)
    covariances = pieces @ pieces.swapaxes(1, 2) / length
    power = np.trace(covariances, axis1=1, axis2=2)
    excess = np.maximum(power / (2 * np.median(power)), 1)
    return shrunk(np.mean(covariances / excess[:, None, None], axis=0), 0.01)


def _centre_each_run(features: np.ndarray, known: np.ndarray, training: TrainingSet) -> np.ndarray:
    """Take each run's mean from its ``known`` samples, and set the others to 0."""
    centred = np.zeros_like(features)
    for run in training.by_run(np.arange(len(known))):
        samples = run[known[run]]
        if len(samples):
            values = features[:, samples]
            centred[:, samples] = values - values.mean(axis=1, keepdims=True)
    return centred


def _fit_lda(rest: np.ndarray, task: np.ndarray) -> np.ndarray:
    """Return LDA's weights for two sets of (features, samples), with the correlations shrunk."""
    scatter = np.atleast_2d(np.cov(rest) + np.cov(task))
    scatter = shrunk(scatter, 0.3, target=np.diag(np.diag(scatter)))
    weights, _ = discriminant(rest.mean(axis=1), task.mean(axis=1), scatter)
    return weights
