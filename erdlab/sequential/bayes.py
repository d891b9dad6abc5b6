"""The sequential Bayesian method (Lemm et al. 2004), which Liu et al. compare with."""

from dataclasses import dataclass

import numpy as np

from .base import Model
from .gaussians import chernoff_bound, log_ratios
from .sprt import GaussianClassifier


@dataclass(kw_only=True, repr=False, eq=False)
class SequentialBayes(GaussianClassifier):
    """Average each step's class posterior over time, weighted by how well that step separates the classes.

    A step's weight is one half minus the Chernoff bound on its error. The evidence is the averaged posterior minus
    one half. It has no bounds, so every decision falls at the stopping time and counts as forced.
    """

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        model = super()._fit_model(features, is_first)
        return model | {"weights": np.maximum(0.5 - chernoff_bound(**model), 1e-12)}

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        lean = 0.5 * np.tanh(log_ratios(features, model["means"], model["covariances"]) / 2)
        weights = model["weights"][: features.shape[1]]
        return np.cumsum(weights * lean, axis=1) / np.cumsum(weights)
