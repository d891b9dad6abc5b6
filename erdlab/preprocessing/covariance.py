"""Covariance estimates that survive outliers and missing rank."""

import numpy as np
from scipy import stats

from ..errors import InputError

# Far above the rounding noise of float32 files, far below the weakest direction of real EEG.
_RANK_TOLERANCE = 1e-8


def whitener(covariance: np.ndarray) -> np.ndarray:
    """Return W, (rank, channels), with ``W @ covariance @ W.T`` the identity.

    Directions without signal (a flat or repeated channel, the average reference) are left out.
    """
    spread = np.sqrt(np.diag(covariance))
    if not spread.max() > 0:
        raise InputError("Every channel is flat. Check that the recording holds EEG.")
    scale = 1 / np.where(spread > 1e-7 * spread.max(), spread, np.inf)
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    keep = values > _RANK_TOLERANCE * values[-1]
    return (vectors[:, keep] / np.sqrt(values[keep])).T * scale


def shrunk(covariance: np.ndarray, amount: float, target: np.ndarray | None = None) -> np.ndarray:
    """Draw a covariance toward ``target``, by ``amount`` from 0 to 1.

    The default target is the sphere of the same mean variance.
    """
    if target is None:
        size = len(covariance)
        target = np.trace(covariance) / size * np.eye(size)
    return (1 - amount) * covariance + amount * target


def discriminant(
    first_mean: np.ndarray, second_mean: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return LDA's weights and intercept: a score above 0 means the second class.

    The classes count as equally likely. ``covariance`` is the caller's estimate within a class.
    """
    weights = np.linalg.solve(covariance, second_mean - first_mean)
    midpoint = (first_mean + second_mean) / 2
    return weights, float(-weights @ midpoint)


def mcd_covariance(samples: np.ndarray, support: float = 0.75) -> np.ndarray:
    """Return the reweighted minimum covariance determinant of zero-mean (channels, samples).

    It takes the concentration steps of Rousseeuw and Van Driessen (1999) from one deterministic
    start, the samples nearest to zero. scikit-learn's ``MinCovDet`` tries hundreds of random
    starts, which is too slow for calibration; the tests compare the two.
    """
    n_samples = samples.shape[1]
    n_kept = int(support * n_samples)

    def scatter(keep: np.ndarray) -> np.ndarray:
        return (samples * keep) @ samples.T / keep.sum()

    def distances(covariance: np.ndarray) -> np.ndarray:
        return np.sum((whitener(covariance) @ samples) ** 2, axis=0)

    def nearest(distance: np.ndarray) -> np.ndarray:
        return distance <= np.partition(distance, n_kept)[n_kept]

    keep = nearest(np.sum(samples**2, axis=0))
    for _ in range(30):
        distance = distances(scatter(keep))
        previous = keep
        keep = nearest(distance)
        if np.mean(keep != previous) < 1e-3:
            break
    # Reweighting: take back every sample that would be no outlier among Gaussian ones.
    rank = len(whitener(scatter(keep)))
    cutoff = stats.chi2.ppf(0.975, rank)
    keep = distance * stats.chi2.ppf(0.5, rank) <= cutoff * np.median(distance)
    # Cutting off a Gaussian's tails shrinks its variance by this known factor.
    return scatter(keep) * 0.975 / stats.chi2.cdf(cutoff, rank + 2)
