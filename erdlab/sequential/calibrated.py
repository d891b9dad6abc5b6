"""Stopping on evidence that means what it says, with bounds derived from a cost for time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, log_expit
from statsmodels.stats.proportion import proportion_confint

from .._utils.arguments import check_between, check_positive
from .._utils.fitting import as_fitted
from ..errors import _warn
from .classifier import Fold, Model, Outcomes, SequentialClassifier, first_crossing, joined
from .wavelets import wavelet_length

_MEMORY_SECONDS = 0.5
_MOST_LAGS = 8
_SMOOTHING_SECONDS = 0.25
COSTS = np.geomspace(1, 0.002, 28)
# The sizes of the log odds at which the bounds may lie, and a standard normal as 21 points.
_GRID = np.linspace(0, 8, 161)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)


def optimal_bounds(information: np.ndarray, step_costs: np.ndarray) -> np.ndarray:
    """Return the log odds at which to stop, (costs, steps).

    The bounds minimise P(error) plus a cost for each step waited. ``information`` is the variance
    that each step adds to true log odds. This is backward induction: stop when answering now is no
    worse than the expected cost of one more look. Bounds close in as the information runs out.
    """
    cost_of_answering = expit(-_GRID)
    least_cost = np.tile(cost_of_answering, (len(step_costs), 1))
    bounds = np.zeros((len(step_costs), len(information)))
    for step in reversed(range(len(information) - 1)):
        cost_of_waiting = least_cost @ _moves(information[step + 1]).T + step_costs[:, None]
        n_waiting = np.sum(cost_of_waiting < cost_of_answering, axis=1)
        bounds[:, step] = _GRID[np.minimum(n_waiting, len(_GRID) - 1)]
        least_cost = np.minimum(cost_of_waiting, cost_of_answering)
    return bounds


def _moves(variance: float) -> np.ndarray:
    """Return the chance of moving from each point of the grid to each other, folded about zero."""
    moves = np.zeros((len(_GRID), len(_GRID)))
    origin = np.arange(len(_GRID))[:, None]
    belief = expit(_GRID)
    # The log odds drift up if the class in the lead is the true one, and otherwise down.
    for drift, chance in ((variance / 2, belief), (-variance / 2, 1 - belief)):
        arrival = np.abs(_GRID[:, None] + drift + np.sqrt(variance) * _NODES)
        mass = chance[:, None] * _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
        # An arrival between two points of the grid is shared between them.
        place = np.minimum(arrival / _GRID[1], len(_GRID) - 1.000001)
        below = place.astype(int)
        share = place % 1
        np.add.at(moves, (origin, below), mass * (1 - share))
        np.add.at(moves, (origin, below + 1), mass * share)
    return moves


@dataclass(kw_only=True, repr=False, eq=False)
class CalibratedStopping(SequentialClassifier):
    """Accumulate only what is new in each segment, and stop when waiting is not worth its cost.

    A vector autoregression predicts each segment's features from the half second before (at most
    eight segments); the evidence comes from the part that it could not predict. One factor, fitted
    on held-out training trials, then makes the sum an honest log odds. Its wavelets lean toward
    the present, so they lag less than Morlet's.

    Parameters
    ----------
    channels : sequence of str, default ("C3", "C4")
        The electrodes. Each gives a mu and a beta feature.
    scale : {"log", "power", "amplitude"}, default "log"
        The features: ``"power"`` as in Liu et al., its root ``"amplitude"``, or its logarithm.
    start : float, default 0.0
        When the first segment ends, in seconds after the cue; later if its second of data does
        not fit into the epochs.
    step : float or None, default 0.125
        The seconds between segments. None is one sample.
    time_cost : float, default 0.01
        The probability of an error that you would accept to save one second.
    error_rate : float or None, default None
        From 0 to 0.5. If given, it replaces ``time_cost`` by the highest cost that keeps to this
        rate on held-out training trials. If none does, the most accurate is used, with a warning.
    delay : float or None, default 0.15
        The wavelets' mean lag in seconds, from 0.02 to 0.5. None gives the Morlet wavelets of Liu
        et al.
    whiten : bool, default True
        False leaves out the autoregression.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two event names, sorted. Positive evidence speaks for the first.
    wavelets_ : pandas.DataFrame
        A row for each feature: its ``channel`` and ``rhythm``, the chosen ``f`` in hertz and
        ``K``, and their statistic ``t``.
    times_ : ndarray of shape (steps,)
        When each segment ends, in seconds after the cue.
    time_cost_ : float
        The cost in use.
    expected_error_ : float
        The error rate on training trials that had no part in choosing the wavelets, the model or
        the cost. Whole runs are held out, if ``metadata.run`` names several.
    error_interval_ : tuple of two floats
        About that rate's 95% interval. With 30 trials it spans some 0.45.
    upper_, lower_ : ndarray of shape (steps,)
        The bounds on the log odds. They are infinite at the last step, which is the deadline.
    model_ : dict of ndarray
        For each step, along the first axis: the ``centre`` between the classes, the ``predictors``
        of the autoregression, the ``weights`` of what is new, and the ``information`` that it adds.
        ``scale`` is the one factor.
    mean_power_ : ndarray of shape (features,)
        The mean power in training, by which each feature is divided.
    ch_names_ : list of str
        Every channel of the training epochs.
    sfreq_, tmin_ : float
        Their sampling rate in hertz, and their start in seconds from the cue.
    laplacian_ : dict or None
        The filter, if they came from ``large_laplacian``. ``live.decide`` applies it.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.recordings import make_epochs
    >>> from erdlab.sequential import CalibratedStopping
    >>> runs = simulate.motor_imagery(
    ...     tasks=["left", "right"], n_runs=3, channels=["C3", "C4"], sfreq=64
    ... )
    >>> train, test = make_epochs(runs[:2], -1, 4), make_epochs(runs[2:], -1, 4)
    >>> model = CalibratedStopping(time_cost=0.01).fit(train)
    >>> model.evidence(test).shape  # log odds, eight times a second from 0 to 4 s
    (10, 33)
    >>> list(model.decide(test))
    ['label', 'time', 'forced']

    Twenty training trials say little about the error rate, and the interval shows it.

    >>> low, high = model.error_interval_
    >>> high - low > 0.2
    True
    """

    step: float | None = 0.125
    time_cost: float = 0.01
    error_rate: float | None = None
    delay: float | None = 0.15
    whiten: bool = True
    _FIXED_BY_FIT = ("channels", "scale", "delay")

    def _bank(self, f: np.ndarray, K: np.ndarray) -> np.ndarray:
        delay = as_fitted(self, "delay")
        if delay is None:
            return super()._bank(f, K)
        check_between(0.02, 0.5, delay=delay)
        age = np.arange(wavelet_length(self.sfreq_))[::-1, None] / self.sfreq_
        envelope = age * np.exp(-2 * age / delay)
        wavelets = envelope * np.exp(2j * np.pi * f * age)
        # A wavelet that sums to zero does not respond to an electrode's offset.
        wavelets -= envelope * wavelets.sum(axis=0) / envelope.sum()
        return np.hstack([wavelets.real, wavelets.imag])

    def _step_seconds(self) -> float:
        return float(self.times_[1] - self.times_[0]) if len(self.times_) > 1 else 1.0

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        n_steps = features.shape[1]
        seconds = self._step_seconds()
        means = np.array([features[is_first].mean(axis=0), features[~is_first].mean(axis=0)])
        means = gaussian_filter1d(means, _SMOOTHING_SECONDS / seconds, axis=1, mode="nearest")
        residuals = features - means[np.where(is_first, 0, 1)]

        order = min(round(_MEMORY_SECONDS / seconds), _MOST_LAGS, n_steps - 1)
        predictors, precisions = _autoregression(residuals, order if self.whiten else 0)
        # At each step, a linear discriminant on what the past does not predict.
        (gap,) = _innovations((means[0] - means[1])[None], predictors)
        weights = np.einsum("sij,sj->si", precisions, gap)
        return {
            "centre": means.mean(axis=0),
            "predictors": predictors,
            "weights": weights,
            "information": np.sum(weights * gap, axis=1),
            "scale": np.array(1.0),
        }

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        n_steps = features.shape[1]
        news = _innovations(features - model["centre"][:n_steps], model["predictors"][:n_steps])
        terms = np.sum(news * model["weights"][:n_steps], axis=-1)
        return model["scale"] * np.cumsum(np.nan_to_num(terms), axis=1)

    def _sweep(self, model: Model, paths: np.ndarray) -> tuple[pd.DataFrame, Outcomes]:
        bounds = self._bounds(model, COSTS)[:, : paths.shape[1]]
        return pd.DataFrame({"time_cost": COSTS}), _for_every_bound(paths, bounds)

    def _bounds(self, model: Model, costs: np.ndarray) -> np.ndarray:
        # Held-out evidence drifts `scale` times as fast as the model claims, and is scaled again.
        information = model["scale"] ** 2 * model["information"]
        bounds = optimal_bounds(information, costs * self._step_seconds())
        # The last look is the deadline, so a decision there is forced.
        bounds[:, -1] = np.inf
        return bounds

    def _fit_stopping(
        self, features: np.ndarray, is_first: np.ndarray, nested: Callable[[], list[Fold]]
    ) -> np.ndarray:
        check_positive(time_cost=self.time_cost)
        check_between(0, 0.5, error_rate=self.error_rate or 0)
        # The best of 550 wavelets separates even noise, so each fold must choose its own.
        folds = nested()
        paths = np.zeros(features.shape[:2])
        for fold in folds:
            paths[fold.trials] = fold.paths
        toward_truth = np.where(is_first[:, None], paths, -paths)
        self.model_["scale"] = np.array(_honest_scale(toward_truth))

        costs, bounds = self._candidate_rules()
        wrong = _for_every_bound(self.model_["scale"] * paths, bounds).first != is_first
        chosen = self._choose(wrong)
        self.time_cost_ = float(costs[chosen])
        self.expected_error_, self.error_interval_ = self._expected_error(wrong, folds)
        at_least = max(wrong[chosen].mean(), self.error_interval_[0])
        if self.error_rate is not None and at_least > self.error_rate:
            message = (
                f"An error rate of {self.error_rate:.0%} is out of reach with these training "
                f"trials; expect about {self.expected_error_:.0%}."
            )
            _warn(message, stacklevel=3)
        return np.array([bounds[chosen], -bounds[chosen]])

    def _candidate_rules(self) -> tuple[np.ndarray, np.ndarray]:
        """Return costs of time from high to low, and the bounds of each."""
        if self.error_rate is None:
            costs = np.array([self.time_cost])
            return costs, self._bounds(self.model_, costs)
        # Between two costs the bounds can jump, so rules in between are tried as well.
        bounds = _in_tenths(self._bounds(self.model_, COSTS)[:, :-1])
        deadline = np.full(len(bounds), np.inf)
        return _in_tenths(COSTS), np.column_stack([bounds, deadline])

    def _choose(self, wrong: np.ndarray) -> int:
        """From (rules, trials), pick the quickest within ``error_rate``, or the most accurate."""
        errors = wrong.mean(axis=1)
        allowed = max(self.error_rate or 0, errors.min())
        return int(np.argmax(errors <= allowed))

    def _expected_error(
        self, wrong: np.ndarray, folds: list[Fold]
    ) -> tuple[float, tuple[float, float]]:
        """From (rules, trials), return the error rate to expect and its interval."""
        n_trials = wrong.shape[1]
        n_wrong = 0
        # The lowest of many error rates flatters, so each fold is judged by the others' choice.
        for fold in folds:
            rule = self._choose(np.delete(wrong, fold.trials, axis=1))
            n_wrong += wrong[rule, fold.trials].sum()
        # The folds share training trials and so err together: on noise, like half as many trials.
        low, high = proportion_confint(n_wrong / 2, n_trials / 2, method="wilson")
        return float(n_wrong / n_trials), (float(low), float(high))


def _for_every_bound(paths: np.ndarray, bounds: np.ndarray) -> Outcomes:
    """Stop the paths at plus or minus each of (rules, steps); outcomes are (rules, trials)."""
    return joined([first_crossing(paths, bound, -bound) for bound in bounds], np.vstack)


def _in_tenths(rows: np.ndarray) -> np.ndarray:
    """Go from each row toward the next in ten equal steps."""
    line = make_interp_spline(np.arange(len(rows)), rows, k=1)
    return line(np.arange(0, len(rows) - 1, 0.1))


def _honest_scale(toward_truth: np.ndarray) -> float:
    """Return the factor that makes held-out evidence, (trials, steps), the best log odds."""

    def loss(scale: float) -> float:
        # A small penalty keeps the factor finite when every held-out trial is right.
        penalty = (scale - 0.5) ** 2 / len(toward_truth)
        return -log_expit(scale * toward_truth).mean() + penalty

    return optimize.minimize_scalar(loss, bounds=(0.01, 2), method="bounded").x


def _autoregression(residuals: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return for each step its predictor from ``_past``, and the precision of what that misses."""
    _, n_steps, size = residuals.shape
    whole_past = _past(residuals, order)
    predictors = np.zeros((order + 1, order * size, size))
    precisions = np.zeros((order + 1, size, size))
    # The first steps have less past, so each amount of past gets its own predictor.
    for lags in range(order + 1):
        now = residuals[:, lags:].reshape(-1, size)
        past = whole_past[:, lags:, : lags * size].reshape(len(now), -1)
        predictor = np.linalg.lstsq(past, now)[0]
        noise = np.atleast_2d(np.cov(now - past @ predictor, rowvar=False))
        predictors[lags, : lags * size] = predictor
        precisions[lags] = np.linalg.pinv(noise, rcond=1e-8, hermitian=True)
    lags_of_step = np.minimum(np.arange(n_steps), order)
    return predictors[lags_of_step], precisions[lags_of_step]


def _past(values: np.ndarray, order: int) -> np.ndarray:
    """Put the ``order`` steps before each step side by side, the latest first; zeros at first."""
    n_trials, n_steps, size = values.shape
    past = np.zeros((n_trials, n_steps, order * size))
    for lag in range(1, order + 1):
        past[:, lag:, (lag - 1) * size : lag * size] = values[:, :-lag]
    return past


def _innovations(values: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """Return the part of (trials, steps, features) that the steps before do not predict."""
    order = predictors.shape[1] // values.shape[-1]
    return values - np.einsum("tsp,spf->tsf", _past(values, order), predictors)
