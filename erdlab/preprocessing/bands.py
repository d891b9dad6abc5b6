"""Choose a frequency band by how well its log power follows the labels (Blankertz et al. 2008)."""

import numpy as np
from scipy import signal

from ..errors import InputError
from .filters import Band


def _log_spectra(trials: np.ndarray, sfreq: float, within: Band) -> tuple[np.ndarray, np.ndarray]:
    frequencies, power = signal.welch(trials, sfreq, nperseg=min(round(sfreq), trials.shape[-1]))
    keep = (frequencies >= within[0] - 1e-6) & (frequencies <= within[1] + 1e-6)
    if keep.sum() < 2:
        raise InputError(
            f"The trials are too short to resolve bands within {within} Hz. Lengthen them or widen the band."
        )
    return frequencies[keep], np.log(np.maximum(power[:, keep], np.finfo(float).tiny))


def _drop_correlation(log_power: np.ndarray, is_task: np.ndarray) -> np.ndarray:
    labels = np.asarray(is_task, dtype=bool)
    if labels.shape != log_power.shape[:1] or labels.all() or not labels.any():
        raise InputError(
            "is_task must hold True or False for each trial, and both must occur. Add rest and task trials."
        )
    centred, labels = log_power - log_power.mean(axis=0), labels - labels.mean()
    return -(labels @ centred) / np.maximum(
        np.linalg.norm(labels) * np.linalg.norm(centred, axis=0), 1e-300
    )


def band_scores(
    trials: np.ndarray, is_task: np.ndarray, sfreq: float, within: Band = (8.0, 49.0)
) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies, and how strongly the task goes with a *drop* in log power at each.

    ``trials`` is one signal, (trials, times). The score is minus the correlation with the label, so ERD is positive.
    """
    frequencies, log_power = _log_spectra(trials, sfreq, within)
    return frequencies, _drop_correlation(log_power, is_task)


def select_band(
    trials: np.ndarray,
    is_task: np.ndarray,
    sfreq: float,
    within: Band = (8.0, 49.0),
    min_width: float = 4.0,
) -> tuple[Band, float]:
    """Return the band with the clearest ERD in (trials, times), and the score of its mean log power.

    The band grows from the best frequency while a neighbour scores at least 90% of the best. It then grows
    toward the better neighbour until it is ``min_width`` hertz wide, since a narrow filter is a slow one.
    """
    frequencies, log_power = _log_spectra(trials, sfreq, within)
    # The padding stops the band at both ends of the range.
    scores = np.pad(_drop_correlation(log_power, is_task), 1, constant_values=-np.inf)
    step = frequencies[1] - frequencies[0]
    low = high = int(scores.argmax())
    while True:
        band = (
            max(frequencies[low - 1] - step / 2, within[0]),
            min(frequencies[high - 1] + step / 2, within[1]),
        )
        neighbour = max(scores[low - 1], scores[high + 1])
        if neighbour == -np.inf or (
            band[1] - band[0] >= min_width - 1e-6 and neighbour < 0.9 * scores.max()
        ):
            break
        low, high = (low - 1, high) if scores[low - 1] == neighbour else (low, high + 1)
    score = _drop_correlation(log_power[:, low - 1 : high].mean(axis=1), is_task)
    return (float(band[0]), float(band[1])), float(score)
