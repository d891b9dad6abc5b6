"""One Gaussian for each class and time step, and the evidence between them (Liu et al., Eqs. 4, 13 and 14).

``means`` is (2, steps, features) and ``covariances`` is (2, steps, features, features). Evidence is positive for
the first class.
"""

import numpy as np

# Each class's covariance is drawn toward the pooled one as if that rested on this many more trials.
_PRIOR_TRIALS = 20


def fit_gaussians(
    features: np.ndarray, is_first: np.ndarray, shrinkage: float | None = None
) -> dict[str, np.ndarray]:
    """Fit (trials, steps, features). ``shrinkage`` is the weight of the covariance pooled over classes and time."""
    groups = [features[is_first], features[~is_first]]
    means = np.array([group.mean(axis=0) for group in groups])
    centred = [(group - mean).transpose(1, 2, 0) for group, mean in zip(groups, means, strict=True)]
    own = np.array([each @ each.swapaxes(1, 2) / (each.shape[-1] - 1) for each in centred])
    pooled = own.mean(axis=(0, 1))
    weight = _PRIOR_TRIALS / (_PRIOR_TRIALS + len(features) / 2) if shrinkage is None else shrinkage
    # The ridge keeps duplicated channels invertible.
    return {
        "means": means,
        "covariances": (1 - weight) * own + weight * pooled + 1e-6 * np.diag(np.diag(pooled)),
    }


def log_ratios(features: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return the terms of Eq. 13, (trials, steps), for the first steps of the model; 0 where a feature is NaN."""
    steps = features.shape[1]
    offsets = features.swapaxes(0, 1) - means[:, :steps, None]
    distances = np.einsum("...i,...i", offsets @ np.linalg.inv(covariances[:, :steps]), offsets)
    costs = distances + np.linalg.slogdet(covariances[:, :steps])[1][..., None]
    return np.nan_to_num(0.5 * (costs[1] - costs[0]).T)


def expected_evidence(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return Eq. 14, (2, steps): the mean term under each class, a signed Kullback-Leibler divergence."""
    gap = means[0] - means[1]
    spread = covariances + gap[:, :, None] * gap[:, None, :]
    traces = np.trace(np.linalg.solve(covariances[::-1], spread), axis1=-2, axis2=-1)
    log_determinants = np.linalg.slogdet(covariances)[1]
    divergences = 0.5 * (log_determinants[::-1] - log_determinants + traces - means.shape[-1])
    return np.maximum(divergences, 0) * [[1], [-1]]


def chernoff_bound(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return an upper bound on the error of classifying from each step alone, with equal priors."""
    share = np.linspace(0.1, 0.9, 9)[:, None]
    mixed = share[..., None, None] * covariances[0] + (1 - share[..., None, None]) * covariances[1]
    gap, own = means[0] - means[1], np.linalg.slogdet(covariances)[1]
    distance = np.sum(gap * np.linalg.solve(mixed, gap[None, :, :, None])[..., 0], axis=-1)
    exponent = (
        share * (1 - share) * distance
        + np.linalg.slogdet(mixed)[1]
        - share * own[0]
        - (1 - share) * own[1]
    )
    return 0.5 * np.exp(-0.5 * exponent.max(axis=0))
