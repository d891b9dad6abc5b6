"""Sequential probability ratio tests (Liu et al., sections 2.3 and 2.4)."""

from dataclasses import dataclass

import numpy as np

from ..arguments import check_between
from ..fitting import as_fitted
from .base import Model
from .deadline import DeadlineClassifier
from .gaussians import expected_evidence, fit_gaussians, log_ratios


@dataclass(kw_only=True, repr=False, eq=False)
class GaussianClassifier(DeadlineClassifier):
    """A rule on top of one Gaussian for each class and step.

    Parameters
    ----------
    shrinkage
        From 0 (the paper: each covariance on its own) to 1 (one covariance for all classes and steps). By default
        it falls with the number of trials.
    """

    shrinkage: float | None = None

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        if self.shrinkage is not None:
            check_between(0, 1, shrinkage=self.shrinkage)
        return fit_gaussians(features, is_first, self.shrinkage)

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        return np.cumsum(log_ratios(features, model["means"], model["covariances"]), axis=1)


@dataclass(kw_only=True, repr=False, eq=False)
class BTSPRT(GaussianClassifier):
    r"""The balanced-threshold SPRT: sum log-likelihood ratios until they reach a bound, or until the stopping time.

    Each bound is the evidence that its class is expected to have gathered by the stopping time (Eq. 17),
    :math:`\xi_k = \sum_{i \le q_E} E(J_i \mid k)`, so both classes take about equally long.

    Parameters
    ----------
    undecided
        At the stopping time, answer ``"undecided"`` in place of going by the sign of the evidence.

    The others are those of ``SequentialClassifier``, ``DeadlineClassifier`` and ``GaussianClassifier``.
    """

    undecided: bool = False

    def _bounds(self, model: Model) -> np.ndarray:
        return np.cumsum(expected_evidence(model["means"], model["covariances"]), axis=1)


@dataclass(kw_only=True, repr=False, eq=False)
class WaldSPRT(GaussianClassifier):
    """Wald's SPRT, with bounds from two error rates. Its deadline is the trial's end unless ``stop_time`` is given.

    The promised rates hold for independent segments. Overlapping ones break them; try ``step=1.0``.

    Parameters
    ----------
    alpha, beta
        The accepted rates of wrongly answering the first class, and the second.
    undecided
        As for ``BTSPRT``.
    """

    alpha: float = 0.05
    beta: float = 0.05
    undecided: bool = False
    _FIXED_BY_FIT = ("channels", "scale", "alpha", "beta")

    def _bounds(self, model: Model) -> np.ndarray:
        alpha, beta = as_fitted(self, "alpha"), as_fitted(self, "beta")
        check_between(1e-300, 0.499, alpha=alpha, beta=beta)
        bounds = np.log([[(1 - beta) / alpha], [beta / (1 - alpha)]])
        return np.repeat(bounds, len(self.times_), axis=1)

    def _choose_deadline(self, features: np.ndarray, is_first: np.ndarray) -> int:
        return len(self.times_) - 1
