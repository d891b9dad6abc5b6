"""A simulated person, and their EEG when nothing is asked of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..arguments import check_between, check_count
from . import artefacts, head
from .rhythms import bursting_rhythm, shaped_noise, wander

# The right hand's area, the left hand's and the feet's; each has a mu and a beta source.
MOTOR_SITES = ("C3", "C4", "Cz")
_AREA_SIZES = np.array([1.0, 1.0, 0.7])
_ALPHA_SITES = ("PO3", "PO4")
# How far each task engages each motor area. A hand also engages the area on its own side.
ENGAGEMENT = {
    "left": (0.45, 1.0, 0.0),
    "right": (1.0, 0.45, 0.0),
    "hands": (1.0, 1.0, 0.0),
    "feet": (0.0, 0.0, 1.0),
}


@dataclass(frozen=True)
class Person:
    """The traits of one simulated person. Use ``Person.draw``, and ``dataclasses.replace`` to change a trait.

    ``ability`` runs from 0 (no ERD at all) to 1 (deep ERD in nearly every trial). Peaks are in hertz, rhythm
    amplitudes in volts RMS at the best electrode, and ``background`` is the 1/f noise at 10 Hz in V/√Hz.
    """

    seed: int
    ability: float
    mu_peak: float
    beta_peak: float
    alpha_peak: float
    mu_amplitude: float
    beta_amplitude: float
    alpha_amplitude: float
    background: float
    exponent: float
    reaction_time: float
    blinks_per_minute: float

    @classmethod
    def draw(cls, seed: int = 0, *, ability: float | None = None) -> Self:
        """Draw a person from the default population."""
        check_count(0, seed=seed)
        rng = np.random.default_rng([seed, 1])
        drawn = rng.beta(2.0, 1.8)
        ability = drawn if ability is None else ability
        check_between(0, 1, ability=ability)
        mu_peak = rng.uniform(9.5, 12.5)
        # People who control a BCI well tend to have a stronger rhythm at rest.
        rhythm = (0.6 + 0.8 * ability) * rng.lognormal(0, 0.15)
        return cls(
            seed=seed,
            ability=ability,
            mu_peak=mu_peak,
            beta_peak=rng.uniform(18, 26),
            alpha_peak=mu_peak - rng.uniform(0.3, 1.5),
            mu_amplitude=5.2e-6 * rhythm,
            beta_amplitude=3e-6 * rhythm * rng.lognormal(0, 0.25),
            alpha_amplitude=7e-6 * rng.lognormal(0, 0.4),
            background=2.6e-6 * rng.lognormal(0, 0.2),
            exponent=rng.uniform(1.2, 1.6),
            reaction_time=rng.uniform(0.25, 0.5),
            blinks_per_minute=rng.uniform(5, 18),
        )

    @property
    def erd_depth(self) -> float:
        """The fraction of a source's amplitude that a typical ERD takes away."""
        return 0.8 * self.ability**0.7

    @property
    def reliability(self) -> float:
        """The share of trials in which the imagery happens at all."""
        return 0.65 + 0.3 * self.ability

    def patterns(
        self, channels: Sequence[str], sites: Sequence[str], width: float = 0.2
    ) -> np.ndarray:
        """Return scalp patterns, (channels, sites), of this person's cortex near each site."""
        columns = []
        for site, direction in zip(sites, head.directions(sites), strict=True):
            anatomy = np.random.default_rng([self.seed, 2, *site.encode()])
            towards = head.unit(direction + anatomy.normal(0, 0.06, 3))
            columns.append(head.patch_pattern(channels, towards, anatomy.normal(0, 0.25, 3), width))
        return np.column_stack(columns)


def _no_sources() -> np.ndarray:
    return np.empty((0, 0))


@dataclass(frozen=True)
class OngoingEEG:
    """EEG with its motor rhythms kept apart, so that a protocol can turn them up and down."""

    background: np.ndarray  # (channels, samples): everything but the motor rhythms
    patterns: np.ndarray  # (channels, areas)
    mu: np.ndarray  # (areas, samples)
    beta: np.ndarray
    # The part of the background that comes from the visual cortex; by default no source is known.
    alpha_patterns: np.ndarray = field(default_factory=_no_sources)  # (channels, sources)
    alpha: np.ndarray = field(default_factory=_no_sources)  # (sources, samples)

    def part(self, start: int, stop: int) -> "OngoingEEG":
        """Return the samples from ``start`` up to ``stop``, as views."""
        return replace(
            self,
            background=self.background[:, start:stop],
            mu=self.mu[:, start:stop],
            beta=self.beta[:, start:stop],
            alpha=self.alpha[:, start:stop],
        )

    def mix(self, mu_gain: np.ndarray, beta_gain: np.ndarray) -> np.ndarray:
        return self.background + self.patterns @ (mu_gain * self.mu + beta_gain * self.beta)


def ongoing_eeg(
    person: Person,
    channels: Sequence[str],
    n_samples: int,
    sfreq: float,
    rng: np.random.Generator,
    *,
    with_artefacts: bool = True,
    mains: float = 50.0,
) -> OngoingEEG:
    """Simulate a stretch of EEG. Artefacts have their own random stream, so the brain is the same without them."""
    rng, artefact_rng = rng.spawn(2)
    shape = (len(channels), n_samples)

    def drifting(size: float) -> np.ndarray:
        return np.exp(
            size * wander(rng, n_samples, sfreq, 40.0)
            + 0.5 * size * wander(rng, n_samples, sfreq, 3.0)
        )

    def rhythms(
        count: int, peak: float, burst: float, spread: float, arch: float = 0.0
    ) -> np.ndarray:
        sources = [
            bursting_rhythm(rng, n_samples, sfreq, peak, burst=burst, spread=spread, arch=arch)
            for _ in range(count)
        ]
        return np.array(sources) * drifting(0.2)

    def aperiodic(f: np.ndarray) -> np.ndarray:
        return (
            person.background**2 * 10**person.exponent / (0.7**person.exponent + f**person.exponent)
        )

    background = (
        head.background_mixing(tuple(channels))
        @ shaped_noise(rng, shape, sfreq, aperiodic)
        * drifting(0.08)
    )
    alpha = person.alpha_amplitude * rhythms(len(_ALPHA_SITES), person.alpha_peak, 0.8, 0.55)
    alpha_patterns = person.patterns(channels, _ALPHA_SITES, 0.3)
    background += alpha_patterns @ alpha
    # Each electrode adds white noise and a slow drift of its own.
    background += shaped_noise(rng, shape, sfreq, lambda f: 1e-13 + 3e-12 / (0.02**2 + f**2))
    if with_artefacts:
        background += artefacts.blinks(
            artefact_rng, channels, n_samples, sfreq, person.blinks_per_minute
        )
        background += artefacts.muscle(artefact_rng, channels, n_samples, sfreq, per_minute=3)
        background += artefacts.mains_hum(artefact_rng, *shape, sfreq, mains)
    return OngoingEEG(
        background,
        person.patterns(channels, MOTOR_SITES) * _AREA_SIZES,
        person.mu_amplitude * rhythms(len(MOTOR_SITES), person.mu_peak, 0.5, 0.42, arch=0.2),
        person.beta_amplitude * rhythms(len(MOTOR_SITES), person.beta_peak, 0.15, 0.55),
        alpha_patterns,
        alpha,
    )
