"""What is in an EEG recording but not from the brain: (channels, samples), in volts."""

from collections.abc import Iterator, Sequence

import numpy as np

from .head import falloff
from .rhythms import shaped_noise


def _episodes(
    rng: np.random.Generator,
    n_samples: int,
    sfreq: float,
    per_minute: float,
    seconds: tuple[float, float],
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield randomly placed spans, each with a taper."""
    for _ in range(rng.poisson(per_minute * n_samples / sfreq / 60)):
        taper = np.hanning(round(rng.uniform(*seconds) * sfreq))
        start = int(rng.integers(n_samples))
        yield slice(start, start + len(taper)), taper[: n_samples - start]


def blinks(
    rng: np.random.Generator,
    channels: Sequence[str],
    n_samples: int,
    sfreq: float,
    per_minute: float,
) -> np.ndarray:
    """Return blinks of both eyes, at random times."""
    course = np.zeros(n_samples)
    for span, taper in _episodes(rng, n_samples, sfreq, per_minute, (0.25, 0.45)):
        course[span] += rng.uniform(100e-6, 200e-6) * taper**2
    pattern = falloff(channels, "AFp7", 0.45) + falloff(channels, "AFp8", 0.45)
    return np.outer(pattern, course)


def muscle(
    rng: np.random.Generator,
    channels: Sequence[str],
    n_samples: int,
    sfreq: float,
    per_minute: float,
) -> np.ndarray:
    """Return the noise of the temples and the neck: a steady tone, and bursts."""
    sites = ("FT7", "FT8", "Iz")
    courses = shaped_noise(
        rng,
        (len(sites), n_samples),
        sfreq,
        lambda f: 1e-13 * f**4 / (25**4 + f**4) / (1 + (f / 120) ** 2),
    )
    for course in courses:
        tension = np.ones(n_samples)
        for span, taper in _episodes(rng, n_samples, sfreq, per_minute / len(sites), (0.3, 1.5)):
            tension[span] += rng.uniform(5, 20) * taper
        course *= tension
    patterns = np.column_stack([falloff(channels, site, 0.35) for site in sites])
    return patterns @ courses


def mains_hum(
    rng: np.random.Generator, n_channels: int, n_samples: int, sfreq: float, frequency: float
) -> np.ndarray:
    """Return one sine wave, at another size in each channel."""
    # An amplifier's anti-aliasing filter removes a hum above the Nyquist frequency.
    amplitudes = 3e-6 * rng.lognormal(0, 0.5, n_channels) * (frequency < sfreq / 2)
    cycles = frequency * np.arange(n_samples) / sfreq + rng.random()
    return np.outer(amplitudes, np.sin(2 * np.pi * cycles))


def loose_electrode(rng: np.random.Generator, n_samples: int, sfreq: float) -> np.ndarray:
    """Return one channel without brain signal: strong noise and sudden pops that decay."""
    signal = shaped_noise(rng, (1, n_samples), sfreq, lambda f: 2e-9 / (0.5 + f))[0]
    for span, taper in _episodes(rng, n_samples, sfreq, 3, (2, 3)):
        decay = np.exp(-np.arange(len(taper)) / (0.3 * sfreq))
        signal[span] += rng.normal(0, 400e-6) * decay
    return signal
