"""Time courses of sources: 1/f noise, slow modulation and bursting rhythms."""

from collections.abc import Callable

import numpy as np
from scipy import fft


def shaped_noise(
    rng: np.random.Generator,
    shape: tuple[int, int],
    sfreq: float,
    density: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Return Gaussian noise, (series, samples), of one-sided power density ``density(f)``."""
    n_series, n_samples = shape
    size = fft.next_fast_len(n_samples, real=True)
    amplitude = np.sqrt(density(fft.rfftfreq(size, 1 / sfreq)) * sfreq * size / 4)
    spectrum = rng.standard_normal((n_series, 2 * len(amplitude))).view(complex) * amplitude
    return fft.irfft(spectrum, size)[:, :n_samples]


def wander(rng: np.random.Generator, n_samples: int, sfreq: float, seconds: float) -> np.ndarray:
    """Return smooth noise of unit variance that forgets its value in about ``seconds``."""
    step = seconds / 8
    kernel = np.exp(-0.5 * (np.arange(-16, 17) / 4) ** 2)
    n_knots = int(n_samples / sfreq / step) + 2
    white = rng.standard_normal(n_knots + len(kernel) - 1)
    knots = np.convolve(white, kernel / np.linalg.norm(kernel), "valid")
    return np.interp(np.arange(n_samples) / sfreq, np.arange(n_knots) * step, knots)


def bursting_rhythm(
    rng: np.random.Generator,
    n_samples: int,
    sfreq: float,
    peak: float,
    *,
    burst: float,
    spread: float,
    arch: float = 0.0,
) -> np.ndarray:
    """Return an oscillation of about unit variance whose log-normal amplitude waxes and wanes.

    ``burst`` is the time scale of the amplitude in seconds, ``spread`` the standard deviation of
    its logarithm, and ``arch`` the size of the second harmonic that gives mu its arched shape.
    """
    frequency = peak * (1 + 0.1 * wander(rng, n_samples, sfreq, burst / 2))
    phase = 2 * np.pi * (np.cumsum(frequency) / sfreq + rng.random())
    envelope = np.exp(spread * wander(rng, n_samples, sfreq, burst) - spread**2)
    return np.sqrt(2) * envelope * (np.cos(phase) + arch * np.cos(2 * phase))


def smooth_step(times: np.ndarray, start: float, rise: float) -> np.ndarray:
    """Go from 0 at ``start`` to 1 at ``start + rise`` along half a cosine."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((times - start) / rise, 0, 1))


def beta_rebound(times: np.ndarray, end: float) -> np.ndarray:
    """Rise from 0 to 1 soon after a movement's ``end``, and fall back more slowly."""
    return smooth_step(times, end + 0.1, 0.5) - smooth_step(times, end + 0.6, 1.2)
