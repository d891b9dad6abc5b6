"""The correlation and deviation criteria for bad channels (Lisi et al. 2018, section 2.4.1)."""

import numpy as np


def channel_correlations(data: np.ndarray) -> np.ndarray:
    """Return each channel's largest absolute correlation with another, for (channels, samples); 0 if flat."""
    covariance = np.atleast_2d(np.cov(data))
    spread = np.sqrt(np.diag(covariance))
    spread = np.where(spread > 1e-7 * spread.max(), spread, np.inf)
    correlation = np.abs(covariance / np.outer(spread, spread))
    np.fill_diagonal(correlation, 0)
    return correlation.max(axis=1)


def median_and_mad(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the median and the median absolute deviation along the last axis."""
    median = np.median(data, axis=-1)
    return median, np.median(np.abs(data - median[..., None]), axis=-1)


def replace_deviant(
    data: np.ndarray, median: np.ndarray, mad: np.ndarray, limit: float = 5.0
) -> np.ndarray:
    """Replace samples whose modified z-score ``0.6745 |x - median| / mad`` exceeds ``limit``.

    They get the mean of the other channels at that moment. When every channel is out, the samples stay as they
    are: a large signal reads as rest, whereas zeros would read as ERD and switch a device on.
    """
    valid = 0.6745 * np.abs(data - median[:, None]) <= limit * mad[:, None]
    n_valid = valid.sum(axis=0)
    mean_of_valid = (data * valid).sum(axis=0) / np.maximum(n_valid, 1)
    return np.where(valid | (n_valid == 0), data, mean_of_valid)
