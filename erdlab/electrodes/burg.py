"""Autoregressive spectra by Burg's method."""

import numpy as np

from .._utils.compiling import compiled

_BIN_HERTZ = 3
_POINTS_PER_BIN = 15


@compiled(fastmath={"reassoc", "contract"})
def burg(windows: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit each row.

    Returns the polynomials ``1, a1, ...`` of the whitening filters, and the innovation variances.
    """
    polynomials = np.zeros((len(windows), order + 1))
    variances = np.zeros(len(windows))
    for row, window in enumerate(windows):
        centred = window - window.mean()
        # The errors of predicting each sample from those before it, and from those after it.
        forward = centred[1:].copy()
        backward = centred[:-1].copy()
        variance = np.mean(centred**2)
        a = polynomials[row]
        a[0] = 1.0
        for stage in range(1, order + 1):
            n = len(window) - stage
            cross = energy = 0.0
            for t in range(n):
                cross += forward[t] * backward[t]
                energy += forward[t] ** 2 + backward[t] ** 2
            reflection = -2 * cross / energy if energy > 0 else 0.0
            # Levinson's recursion, in place from both ends.
            for j in range(stage // 2 + 1):
                low = a[j]
                high = a[stage - j]
                a[j] = low + reflection * high
                a[stage - j] = high + reflection * low
            variance *= 1 - reflection**2
            for t in range(n - 1):
                new_forward = forward[t + 1] + reflection * backward[t + 1]
                new_backward = backward[t] + reflection * forward[t]
                forward[t] = new_forward
                backward[t] = new_backward
        variances[row] = variance
    return polynomials, variances


class BandAmplitude:
    """The autoregressive amplitude in a band, summed over 3 Hz bins as BCI2000 does."""

    def __init__(self, band: tuple[float, float], sfreq: float, order: int) -> None:
        self._order = order
        self._n_bins = max(round((band[1] - band[0]) / _BIN_HERTZ), 1)
        edges = np.linspace(*band, _POINTS_PER_BIN * self._n_bins + 1)
        frequencies = (edges[1:] + edges[:-1]) / 2
        angles = 2 * np.pi * np.outer(np.arange(order + 1), frequencies) / sfreq
        self._cos = np.cos(angles)
        self._sin = np.sin(angles)
        self._scale = 2 * (edges[1] - edges[0]) / sfreq

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        polynomials, variances = burg(np.ascontiguousarray(windows), self._order)
        whitening_gain = (polynomials @ self._cos) ** 2 + (polynomials @ self._sin) ** 2
        power = self._scale * variances[:, None] / whitening_gain
        bin_power = power.reshape(len(windows), self._n_bins, _POINTS_PER_BIN).sum(axis=-1)
        return np.sqrt(bin_power).sum(axis=-1)
