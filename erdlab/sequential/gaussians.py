"""One Gaussian for each class and time step, and the evidence between them.

These are Eqs. 4, 13 and 14 of Liu et al. ``means`` is (2, steps, features) and ``covariances`` is
(2, steps, features, features). Evidence is positive for the first class.
"""

import numpy as np

from ..preprocessing.covariance import shrunk

# Each class's covariance is drawn toward the pooled one as if that rested on this many more trials.
_PRIOR_TRIALS = 20


def fit_gaussians(
    features: np.ndarray, is_first: np.ndarray, shrinkage: float | None = None
) -> dict[str, np.ndarray]:
    """Return the ``means`` and ``covariances`` of (trials, steps, features).

    ``shrinkage`` is the weight of the covariance pooled over classes and time.
    """
    means, covariances = [], []
    for trials in (features[is_first], features[~is_first]):
        mean = trials.mean(axis=0)
        centred = (trials - mean).transpose(1, 2, 0)  # (steps, features, trials)
        means.append(mean)
        covariances.append(centred @ centred.swapaxes(1, 2) / (len(trials) - 1))
    own = np.array(covariances)
    pooled = own.mean(axis=(0, 1))
    if shrinkage is None:
        shrinkage = _PRIOR_TRIALS / (_PRIOR_TRIALS + len(features) / 2)
    # The ridge keeps duplicated channels invertible.
    ridge = 1e-6 * np.diag(np.diag(pooled))
    return {"means": np.array(means), "covariances": shrunk(own, shrinkage, pooled) + ridge}


def log_ratios(features: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return the terms of Eq. 13, (trials, steps), for the first steps; 0 for a NaN feature."""
    n_steps = features.shape[1]
    covariances = covariances[:, :n_steps]
    offsets = features.swapaxes(0, 1) - means[:, :n_steps, None]  # (2, steps, trials, features)
    mahalanobis = np.einsum("...i,...i", offsets @ np.linalg.inv(covariances), offsets)
    first, second = mahalanobis + _log_determinant(covariances)[..., None]
    return np.nan_to_num(0.5 * (second - first).T)


def expected_evidence(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return Eq. 14, (2, steps): each class's mean term, a signed Kullback-Leibler divergence."""
    gap = means[0] - means[1]
    spread = covariances + gap[:, :, None] * gap[:, None, :]
    # Reversing the first axis pairs each class with the other.
    traces = np.trace(np.linalg.solve(covariances[::-1], spread), axis1=-2, axis2=-1)
    log_determinants = _log_determinant(covariances)
    divergences = 0.5 * (log_determinants[::-1] - log_determinants + traces - means.shape[-1])
    return np.maximum(divergences, 0) * [[1], [-1]]


def chernoff_bound(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return an upper bound on the error of classifying from each step alone, with equal priors."""
    gap = means[0] - means[1]
    first, second = _log_determinant(covariances)
    # Every mixture of the two classes gives a bound, and the tightest counts.
    exponents = []
    for share in np.linspace(0.1, 0.9, 9):
        mixed = share * covariances[0] + (1 - share) * covariances[1]
        distance = np.sum(gap * np.linalg.solve(mixed, gap[..., None])[..., 0], axis=-1)
        from_means = share * (1 - share) * distance
        from_covariances = _log_determinant(mixed) - share * first - (1 - share) * second
        exponents.append(from_means + from_covariances)
    return 0.5 * np.exp(-0.5 * np.max(exponents, axis=0))


def _log_determinant(covariances: np.ndarray) -> np.ndarray:
    return np.linalg.slogdet(covariances).logabsdet
