"""CSP and LDA from covariances alone, so that a subset of electrodes is a matter of indexing."""

from typing import NamedTuple

import numpy as np

from ..preprocessing.covariance import discriminant, shrunk
from ..preprocessing.csp import csp_filters


class CSPClassifier(NamedTuple):
    """CSP's filters and patterns, (components, channels), and an LDA of their log powers."""

    filters: np.ndarray
    patterns: np.ndarray
    weights: np.ndarray
    intercept: float

    def from_power(self, power: np.ndarray) -> np.ndarray:
        """Score (windows, components); positive means the second class."""
        return np.log(np.maximum(power, 1e-300)) @ self.weights + self.intercept

    def from_covariances(self, covariances: np.ndarray) -> np.ndarray:
        """Score (windows, channels, channels)."""
        return self.from_power(component_power(self.filters, covariances))


def component_power(filters: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    return np.sum((filters @ covariances) * filters, axis=-1)


def log_powers(filters: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(component_power(filters, covariances), 1e-300))


def fit_classifier(
    covariances: np.ndarray, is_second: np.ndarray, shrinkage: float = 0.0, n_pairs: int = 3
) -> CSPClassifier:
    """Fit (windows, channels, channels). ``shrinkage`` draws each class toward the identity."""
    n_windows, n_channels, _ = covariances.shape
    # Multiplying by ``shares`` takes the mean of each class, without copying its windows.
    members = np.array([~is_second, is_second])
    shares = members / members.sum(axis=1, keepdims=True)
    means = (shares @ covariances.reshape(n_windows, -1)).reshape(2, n_channels, n_channels)
    filters, _ = csp_filters(shrunk(means[0], shrinkage), shrunk(means[1], shrinkage), n_pairs)
    patterns = filters @ means.sum(axis=0)

    features = log_powers(filters, covariances)
    centres = shares @ features
    residuals = features - centres[is_second.astype(int)]
    within = residuals.T @ residuals / max(n_windows - 2, 1)
    within += 1e-9 * np.eye(len(within))
    # With equal priors: the targets are equally likely, whatever a small training set holds.
    weights, intercept = discriminant(centres[0], centres[1], within)
    return CSPClassifier(filters, patterns, weights, intercept)
