"""The baseline: logistic regression on the log variance of a sliding window (Lisi et al., section 2.5.1)."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from ..arguments import check_positive
from ..errors import InputError
from ..online import Stage
from .projection import ProjectionDetector
from .training import TrainingSet


class SlidingLogVariance:
    """The log of the mean square of the latest ``length`` samples, skipping NaNs; NaN if there are no others."""

    def __init__(self, length: int) -> None:
        self._ones = np.ones(length)
        self._past = np.full(length - 1, np.nan)

    def push(self, signal: np.ndarray) -> np.ndarray:
        squares = np.concatenate([self._past, signal**2])
        self._past = squares[len(signal) :].copy()
        known = ~np.isnan(squares)
        # Not a running sum, which would carry the rounding error of one huge artefact for ever.
        total, count = (
            np.convolve(part, self._ones, "valid") for part in (np.where(known, squares, 0), known)
        )
        return np.log(np.maximum(total, 1e-300) / np.where(count > 0, count, np.nan))


@dataclass(kw_only=True, repr=False, eq=False)
class SlidingWindowDetector(ProjectionDetector):
    """Classify the log variance of the last ``window`` seconds of the projected signal.

    The other parameters are those of ``ProjectionDetector``.

    Attributes
    ----------
    slope_, intercept_
        The probability is the logistic function of ``slope_ * log variance + intercept_``.
    """

    window: float = field(default=1.0, kw_only=False)

    def _calibrate(self, training: TrainingSet, signal: np.ndarray) -> None:
        check_positive(window=self.window)
        rest = (training.trials.cue - training.trials.rest_start).median() / training.rate
        if self.window > rest:
            raise InputError(
                f"The {self.window:g} s window is longer than the protocol's {rest:.2f} s of rest. Shorten it."
            )
        self.n_window_ = max(round(self.window * training.rate), 1)
        features = np.concatenate(
            [SlidingLogVariance(self.n_window_).push(run) for run in training.by_run(signal)]
        )
        at_rest, in_task = (
            features[training.window(window)].ravel()
            for window in (self.rest_window, self.task_window)
        )
        values = np.concatenate([at_rest, in_task])
        centre = values.mean()
        model = LogisticRegression(class_weight="balanced").fit(
            (values - centre)[:, None], np.arange(len(values)) >= len(at_rest)
        )
        self.slope_ = float(model.coef_[0, 0])
        self.intercept_ = float(model.intercept_[0] - self.slope_ * centre)

    def _last_stage(self) -> Stage:
        variance, slope, intercept = (
            SlidingLogVariance(self.n_window_),
            self.slope_,
            self.intercept_,
        )
        return lambda signal: expit(slope * variance.push(signal) + intercept)
