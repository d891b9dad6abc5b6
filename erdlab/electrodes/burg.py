"""Autoregressive spectra by Burg's method."""

import numpy as np

from ..compiling import compiled


@compiled(fastmath={"reassoc", "contract"})
def burg(windows: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit each row. Returns the polynomials ``1, a1, ...`` of the whitening filters, and the innovation variances."""
    polynomials, variances = np.zeros((len(windows), order + 1)), np.zeros(len(windows))
    for row, window in enumerate(windows):
        centred = window - window.mean()
        forward, backward = centred[1:].copy(), centred[:-1].copy()
        a, variance = polynomials[row], np.mean(centred**2)
        a[0] = 1.0
        for stage in range(1, order + 1):
            n, cross, energy = len(window) - stage, 0.0, 0.0
            for t in range(n):
                cross += forward[t] * backward[t]
                energy += forward[t] ** 2 + backward[t] ** 2
            reflection = -2 * cross / energy if energy > 0 else 0.0
            for j in range(stage // 2 + 1):
                low, high = a[j], a[stage - j]
                a[j], a[stage - j] = low + reflection * high, high + reflection * low
            variance *= 1 - reflection**2
            for t in range(n - 1):
                forward[t], backward[t] = (
                    forward[t + 1] + reflection * backward[t + 1],
                    backward[t] + reflection * forward[t],
                )
        variances[row] = variance
    return polynomials, variances


class BandAmplitude:
    """The autoregressive amplitude in a band, summed over 3 Hz bins as BCI2000 does."""

    def __init__(self, band: tuple[float, float], sfreq: float, order: int) -> None:
        self._order, self._n_bins = order, max(round((band[1] - band[0]) / 3), 1)
        edges = np.linspace(*band, 15 * self._n_bins + 1)
        angles = 2 * np.pi * np.outer(np.arange(order + 1), (edges[1:] + edges[:-1]) / 2) / sfreq
        self._cos, self._sin, self._scale = (
            np.cos(angles),
            np.sin(angles),
            2 * (edges[1] - edges[0]) / sfreq,
        )

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        polynomials, variances = burg(np.ascontiguousarray(windows), self._order)
        power = (
            self._scale
            * variances[:, None]
            / ((polynomials @ self._cos) ** 2 + (polynomials @ self._sin) ** 2)
        )
        return np.sqrt(power.reshape(len(windows), self._n_bins, 15).sum(axis=-1)).sum(axis=-1)
