"""Stopping on evidence that means what it says, with bounds derived from a cost for time."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, log_expit
from statsmodels.stats.proportion import proportion_confint

from ..arguments import check_between, check_positive
from ..errors import DataWarning
from ..fitting import as_fitted
from .base import Folds, Model, SequentialClassifier
from .stopping import Outcomes, first_crossing
from .wavelets import wavelet_length

_MEMORY_SECONDS = 0.5
_SMOOTHING_SECONDS = 0.25
COSTS = np.geomspace(1, 0.002, 28)


def optimal_bounds(information: np.ndarray, step_costs: np.ndarray) -> np.ndarray:
    """Return the log odds at which to stop, (costs, steps), to minimise P(error) + cost for each step waited.

    ``information`` is the variance that each step adds to true log odds. This is backward induction: stop when
    answering now is no worse than the expected cost of one more look. Bounds close in as the information runs out.
    """
    grid = np.linspace(0, 8, 161)
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    wrong_now, belief = expit(-grid), expit(grid)
    values, bounds = (
        np.tile(wrong_now, (len(step_costs), 1)),
        np.zeros((len(step_costs), len(information))),
    )
    for step in range(len(information) - 2, -1, -1):
        variance = information[step + 1]
        # The chance of moving from each point of the grid to each other, folded about zero.
        moves = np.zeros((len(grid), len(grid)))
        for drift, chance in ((variance / 2, belief), (-variance / 2, 1 - belief)):
            place = np.minimum(
                np.abs(grid[:, None] + drift + np.sqrt(variance) * nodes) / grid[1],
                len(grid) - 1.000001,
            )
            below, share, mass = (
                place.astype(int),
                place % 1,
                chance[:, None] * weights / weights.sum(),
            )
            np.add.at(moves, (np.arange(len(grid))[:, None], below), mass * (1 - share))
            np.add.at(moves, (np.arange(len(grid))[:, None], below + 1), mass * share)
        waiting = values @ moves.T + step_costs[:, None]
        bounds[:, step] = grid[np.minimum(np.sum(waiting < wrong_now, axis=1), len(grid) - 1)]
        values = np.minimum(waiting, wrong_now)
    return bounds


@dataclass(kw_only=True, repr=False, eq=False)
class CalibratedStopping(SequentialClassifier):
    """Accumulate only what is new in each segment, and stop when waiting is no longer worth its cost.

    A vector autoregression predicts each segment's features from the half second before; the evidence comes from
    the part that it could not predict. One factor, fitted on held-out training trials, then makes the sum an honest
    log odds. Its wavelets lean toward the present, so they lag less than Morlet's.

    Parameters
    ----------
    time_cost
        The probability of an error that you would accept to save one second.
    error_rate
        If given, it replaces ``time_cost`` by the highest cost that keeps to this rate on held-out training trials.
        If none does, the most accurate is used, with a warning.
    delay
        The wavelets' mean lag in seconds; None gives the paper's Morlet wavelets.
    whiten
        False leaves out the autoregression.

    Attributes
    ----------
    time_cost_, expected_error_
        The cost in use, and the error rate on training trials that had no part in choosing the wavelets, the model
        or the cost. Whole runs are held out, if ``metadata.run`` names several.
    error_interval_
        About that rate's 95% interval. With 30 trials it spans some 0.45.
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
        wavelets -= envelope * wavelets.sum(axis=0) / envelope.sum()
        return np.hstack([wavelets.real, wavelets.imag])

    def _interval(self) -> float:
        return float(self.times_[1] - self.times_[0]) if len(self.times_) > 1 else 1.0

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        n_steps, size = features.shape[1:]
        order = min(round(_MEMORY_SECONDS / self._interval()), 8, n_steps - 1) if self.whiten else 0
        means = np.array([features[is_first].mean(axis=0), features[~is_first].mean(axis=0)])
        means = gaussian_filter1d(
            means, _SMOOTHING_SECONDS / self._interval(), axis=1, mode="nearest"
        )
        residuals = features - means[np.where(is_first, 0, 1)]
        # The first steps have less past, so each amount of past gets its own predictor.
        predictors, precisions = (
            np.zeros((order + 1, order * size, size)),
            np.zeros((order + 1, size, size)),
        )
        for lags in range(order + 1):
            past, now = (
                _past(residuals, order)[:, lags:, : lags * size],
                residuals[:, lags:].reshape(-1, size),
            )
            past = past.reshape(len(now), -1)
            predictors[lags, : lags * size] = np.linalg.lstsq(past, now)[0]
            noise = np.cov(now - past @ predictors[lags, : lags * size], rowvar=False)
            precisions[lags] = np.linalg.pinv(np.atleast_2d(noise), rcond=1e-8, hermitian=True)
        which = np.minimum(np.arange(n_steps), order)
        gap = _innovations((means[0] - means[1])[None], predictors[which])[0]
        weights = np.einsum("sij,sj->si", precisions[which], gap)
        return {
            "centre": means.mean(axis=0),
            "predictors": predictors[which],
            "weights": weights,
            "information": np.sum(weights * gap, axis=1),
            "scale": np.array(1.0),
        }

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        steps = features.shape[1]
        news = _innovations(features - model["centre"][:steps], model["predictors"][:steps])
        return model["scale"] * np.cumsum(
            np.nan_to_num(np.sum(news * model["weights"][:steps], axis=-1)), axis=1
        )

    def _sweep(self, model: Model, paths: np.ndarray) -> tuple[pd.DataFrame, Outcomes]:
        bounds = self._bounds(model, COSTS)[:, : paths.shape[1]]
        outcomes = [first_crossing(paths, bound, -bound) for bound in bounds]
        return pd.DataFrame({"time_cost": COSTS}), Outcomes(
            *map(np.array, zip(*outcomes, strict=True))
        )

    def _bounds(self, model: Model, costs: np.ndarray) -> np.ndarray:
        # Held-out evidence drifts `scale` times as fast as the fitted model claims, and is then scaled again.
        bounds = optimal_bounds(
            model["scale"] ** 2 * model["information"], costs * self._interval()
        )
        # The last look is the deadline, so a decision there is forced.
        bounds[:, -1] = np.inf
        return bounds

    def _fit_stopping(
        self, features: np.ndarray, is_first: np.ndarray, nested: Callable[[], Folds]
    ) -> np.ndarray:
        check_positive(time_cost=self.time_cost)
        check_between(0, 0.5, error_rate=self.error_rate or 0)
        # The best of 550 wavelets separates even noise, so each fold must choose its own.
        folds, paths = nested(), np.zeros(features.shape[:2])
        for test, _, held_out in folds:
            paths[test] = held_out
        self.model_["scale"] = np.array(_honest_scale(np.where(is_first[:, None], paths, -paths)))

        costs, bounds = self._candidate_rules()
        scaled = self.model_["scale"] * paths
        wrong = np.array(
            [first_crossing(scaled, bound, -bound).first != is_first for bound in bounds]
        )
        chosen = self._choose(wrong)
        # The lowest of many error rates flatters too, so each fold is judged by the rule that the others choose.
        n_wrong = sum(
            wrong[self._choose(np.delete(wrong, test, axis=1)), test].sum() for test, _, _ in folds
        )
        self.time_cost_, self.expected_error_ = float(costs[chosen]), float(n_wrong / len(paths))
        # The folds share training trials and so err together: on noise, as if there were half as many trials.
        self.error_interval_ = tuple(
            map(float, proportion_confint(n_wrong / 2, len(paths) / 2, method="wilson"))
        )
        if self.error_rate is not None and (
            wrong[chosen].mean() > self.error_rate or self.error_interval_[0] > self.error_rate
        ):
            message = f"An error rate of {self.error_rate:.0%} is out of reach; expect about {self.expected_error_:.0%}."
            warnings.warn(message, DataWarning, stacklevel=3)
        return np.array([bounds[chosen], -bounds[chosen]])

    def _candidate_rules(self) -> tuple[np.ndarray, np.ndarray]:
        """Return costs of time from high to low, and the bounds of each."""
        if self.error_rate is None:
            costs = np.array([self.time_cost])
            return costs, self._bounds(self.model_, costs)
        # Between two costs the bounds can jump, so rules in between are tried as well.
        rules = np.column_stack([COSTS, self._bounds(self.model_, COSTS)[:, :-1]])
        between = make_interp_spline(np.arange(len(COSTS)), rules, k=1)(
            np.arange(0, len(COSTS) - 1, 0.1)
        )
        return between[:, 0], np.column_stack([between[:, 1:], np.full(len(between), np.inf)])

    def _choose(self, wrong: np.ndarray) -> int:
        """From (rules, trials), pick the quickest rule that keeps to ``error_rate``, or else the most accurate."""
        errors = wrong.mean(axis=1)
        return int(np.argmax(errors <= max(self.error_rate or 0, errors.min())))


def _honest_scale(toward_truth: np.ndarray) -> float:
    """Return the factor that makes held-out evidence, (trials, steps), the best log odds."""
    # A small penalty keeps the factor finite when every held-out trial is right.
    fit = optimize.minimize_scalar(
        lambda scale: (
            -log_expit(scale * toward_truth).mean() + (scale - 0.5) ** 2 / len(toward_truth)
        ),
        bounds=(0.01, 2),
        method="bounded",
    )
    return fit.x


def _past(values: np.ndarray, order: int) -> np.ndarray:
    """Put the ``order`` steps before each step side by side, the latest first; zeros before the start."""
    padded = np.pad(values, ((0, 0), (order, 0), (0, 0)))
    return np.concatenate(
        [values[..., :0], *(padded[:, order - lag : -lag] for lag in range(1, order + 1))], axis=-1
    )


def _innovations(values: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    return values - np.einsum(
        "tsp,spf->tsf", _past(values, predictors.shape[1] // values.shape[-1]), predictors
    )
