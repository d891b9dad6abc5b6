"""The baseline: logistic regression on a sliding log variance (Lisi et al., section 2.5.1)."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from ..._utils.arguments import check_positive
from ...errors import InputError
from ...online import Stage
from ..training import TrainingSet, median_durations
from .pipeline import ProjectionDetector


class SlidingLogVariance:
    """The log mean square of the latest ``length`` samples, skipping NaNs; NaN if all are."""

    def __init__(self, length: int) -> None:
        self._ones = np.ones(length)
        self._past = np.full(length - 1, np.nan)

    def push(self, signal: np.ndarray) -> np.ndarray:
        squares = np.concatenate([self._past, signal**2])
        self._past = squares[len(signal) :].copy()
        known = ~np.isnan(squares)
        # Not a running sum, which would carry the rounding error of one huge artefact for ever.
        total = np.convolve(np.where(known, squares, 0), self._ones, "valid")
        count = np.convolve(known, self._ones, "valid")
        return np.log(np.maximum(total, 1e-300) / np.where(count > 0, count, np.nan))


@dataclass(kw_only=True, repr=False, eq=False)
class SlidingWindowDetector(ProjectionDetector):
    r"""Classify the log variance of the last ``window`` seconds of the projected signal.

    The baseline (LR) of Lisi et al. (2018), section 2.5.1. Up to its last stage it is the same as
    ``MarkovSwitchingDetector``.

    Parameters
    ----------
    window : float, default 1.0
        The seconds in a window. It may not be longer than the protocol's rest.
    channels : sequence of str, default F3, Fz, F4, C3, Cz, C4, P3, Pz and P4
        The electrodes to use.
    tasks : sequence of str or None, default None
        The annotations that count as the task. None means any imagery or movement.
    band : (float, float), default (8.0, 49.0)
        The first band-pass, in hertz.
    rate : float, default 100.0
        The rate to which the signal is then lowered, in hertz.
    rest_window : (float, float), default (-3.0, -1.0)
        The seconds from the cue that stand for rest in calibration.
    task_window : (float, float), default (1.0, 3.0)
        The seconds from the cue that stand for the task.
    robust : bool, default True
        Use the robust CSP, as the paper does.
    min_correlation : float, default 0.4
        A channel that correlates less than this with every other is left out.
    max_deviation : float, default 5.0
        A sample whose modified z-score is larger gets the mean of the other channels.
    min_bandwidth : float, default 4.0
        The narrowest band that may be selected, in hertz.
    threshold : float, default 0.5
        The probability above which the detector is on.

    Attributes
    ----------
    slope_, intercept_ : float
        The probability is the logistic function of ``slope_ * log variance + intercept_``.
    n_window_ : int
        The samples in a window, at ``rate_``.
    filters_, patterns_ : ndarray, shape (n_components, n_channels)
        The candidate CSP components, up to six: their weights, and how they appear on the scalp.
    bands_ : ndarray, shape (n_components, 2)
        The best band of each, in hertz.
    scores_ : ndarray, shape (n_components,)
        How strongly the task goes with a drop of power in that band.
    component_ : int
        The chosen candidate.
    band_ : (float, float)
        Its band, in hertz.
    median_, mad_ : ndarray, shape (n_channels,)
        Each channel's median and median absolute deviation after the first band-pass, in volts.
    channels_, bad_channels_ : list of str
        The channels that are read, and those asked for but left out.
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_, rate_ : float
        The recording's rate and the working rate, in hertz.
    n_trials_ : int
        The number of trials used.

    Notes
    -----
    For the projected signal :math:`y`, a window of :math:`n` samples, slope :math:`a` and
    intercept :math:`b`:

    .. math::

        v_t = \frac{1}{n} \sum_{k=0}^{n-1} y_{t-k}^2, \qquad
        P_t = \frac{1}{1 + e^{-(a \log v_t + b)}}

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> train, test = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> detector = SlidingWindowDetector(window=0.5).fit([train])
    >>> detector.n_window_
    50
    >>> detector.slope_ < 0  # less power speaks for the task
    True
    >>> detector.probability(test).shape == (test.n_times,)
    True
    """

    window: float = field(default=1.0, kw_only=False)

    def _calibrate(self, training: TrainingSet, signal: np.ndarray) -> None:
        check_positive(window=self.window)
        rest = median_durations(training.trials)[0] / training.rate
        if self.window > rest:
            raise InputError(
                f"The {self.window:g} s window is longer than the protocol's {rest:.2f} s of rest. "
                "Shorten it."
            )
        self.n_window_ = max(round(self.window * training.rate), 1)
        by_run = [SlidingLogVariance(self.n_window_).push(run) for run in training.by_run(signal)]
        log_variance = np.concatenate(by_run)
        at_rest = log_variance[training.window(self.rest_window)].ravel()
        in_task = log_variance[training.window(self.task_window)].ravel()

        values = np.concatenate([at_rest, in_task])
        is_task = np.repeat([False, True], [len(at_rest), len(in_task)])
        centre = values.mean()
        model = LogisticRegression(class_weight="balanced").fit(values[:, None] - centre, is_task)
        self.slope_ = float(model.coef_[0, 0])
        self.intercept_ = float(model.intercept_[0] - self.slope_ * centre)

    def _last_stage(self) -> Stage:
        log_variance = SlidingLogVariance(self.n_window_)
        slope = self.slope_
        intercept = self.intercept_
        return lambda signal: expit(slope * log_variance.push(signal) + intercept)
