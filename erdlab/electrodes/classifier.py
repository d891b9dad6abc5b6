"""CSP and LDA from covariance matrices alone, so that any subset of electrodes is a matter of indexing."""

from typing import NamedTuple

import numpy as np

from ..preprocessing.csp import csp_filters


class CSPClassifier(NamedTuple):
    filters: np.ndarray
    patterns: np.ndarray
    weights: np.ndarray
    intercept: float

    def from_power(self, power: np.ndarray) -> np.ndarray:
        """Score (windows, components); positive means the second class."""
        return np.log(np.maximum(power, 1e-300)) @ self.weights + self.intercept

    def from_covariances(self, covariances: np.ndarray) -> np.ndarray:
        return self.from_power(component_power(self.filters, covariances))


def component_power(filters: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    return np.sum((filters @ covariances) * filters, axis=-1)


def log_powers(filters: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(component_power(filters, covariances), 1e-300))


def fit_classifier(
    covariances: np.ndarray, is_second: np.ndarray, shrinkage: float = 0.0, n_pairs: int = 3
) -> CSPClassifier:
    """Fit (windows, channels, channels). ``shrinkage`` draws each class's covariance toward the identity."""
    size, members = covariances.shape[-1], np.array([~is_second, is_second])
    shares = members / members.sum(axis=1, keepdims=True)
    means = (shares @ covariances.reshape(len(covariances), -1)).reshape(2, size, size)
    first, second = (
        (1 - shrinkage) * mean + shrinkage * np.trace(mean) / size * np.eye(size) for mean in means
    )
    filters, _ = csp_filters(first, second, n_pairs)
    features = log_powers(filters, covariances)
    centres = shares @ features
    residuals = features - centres[is_second.astype(int)]
    within = residuals.T @ residuals / max(len(features) - 2, 1)
    # With equal priors: the targets are equally likely, whatever a small training set holds.
    weights = np.linalg.solve(within + 1e-9 * np.eye(len(within)), centres[1] - centres[0])
    return CSPClassifier(
        filters, filters @ means.sum(axis=0), weights, float(-weights @ centres.mean(axis=0))
    )
