"""A simulated person, and their EEG when nothing is asked of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._utils.arguments import check_between, check_count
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
    """The traits of one simulated person.

    Use ``Person.draw`` to get one, and ``dataclasses.replace`` to change a trait.

    Parameters
    ----------
    seed : int
        Fixes the anatomy: where each source lies, and how it leans.
    ability : float
        From 0 (no ERD at all) to 1 (deep ERD in nearly every trial).
    mu_peak, beta_peak, alpha_peak : float
        The frequencies of the two motor rhythms and of the visual one, in hertz.
    mu_amplitude, beta_amplitude, alpha_amplitude : float
        Their sizes at the best electrode, in volts RMS.
    background : float
        The 1/f noise at 10 Hz, in V/√Hz.
    exponent : float
        The power of that noise falls as ``1 / f**exponent``.
    reaction_time : float
        The median seconds from a cue to the start of the ERD.
    blinks_per_minute : float
        The mean rate of blinks.

    Attributes
    ----------
    erd_depth : float
        The fraction of a source's amplitude that a typical ERD takes away.
    reliability : float
        The share of trials in which the imagery happens at all.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from erdlab.simulate import Person
    >>> person = Person.draw(7, ability=1.0)
    >>> person.erd_depth
    0.8
    >>> replace(person, ability=0.0).erd_depth
    0.0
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
        """Draw a person from the default population.

        Parameters
        ----------
        seed : int, default 0
            The same seed, from 0 up, gives the same person.
        ability : float or None, default None
            From 0 to 1; None draws it too. An abler person also has stronger motor rhythms.

        Returns
        -------
        Person
            The person, with all traits set.
        """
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
        """Return the scalp patterns of this person's cortex near each site.

        Parameters
        ----------
        channels : sequence of str
            The 10-10 electrodes that record.
        sites : sequence of str
            The 10-10 positions under which the patches of cortex lie.
        width : float, default 0.2
            The width of a patch, in radians.

        Returns
        -------
        ndarray of shape (channels, sites)
            Weights without a unit. On a cap of 64 electrodes, each pattern's largest size is 1.
        """
        columns = []
        for site, direction in zip(sites, head.directions(sites), strict=True):
            anatomy = np.random.default_rng([self.seed, 2, *site.encode()])
            towards = head.unit(direction + anatomy.normal(0, 0.06, 3))
            tilt = anatomy.normal(0, 0.25, 3)
            columns.append(head.patch_pattern(channels, towards, tilt, width))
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
        """Return (channels, samples) in volts, for gains of shape (areas, samples)."""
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
    """Simulate a stretch of EEG."""
    # Artefacts have their own random stream, so the brain is the same without them.
    rng, artefact_rng = rng.spawn(2)
    shape = (len(channels), n_samples)

    def drifting(size: float) -> np.ndarray:
        slow = wander(rng, n_samples, sfreq, 40.0)
        quick = wander(rng, n_samples, sfreq, 3.0)
        return np.exp(size * slow + 0.5 * size * quick)

    def rhythms(sites: Sequence[str], peak: float, **waveform: float) -> np.ndarray:
        sources = [bursting_rhythm(rng, n_samples, sfreq, peak, **waveform) for _ in sites]
        return np.array(sources) * drifting(0.2)

    def aperiodic(f: np.ndarray) -> np.ndarray:
        level = person.background**2 * 10**person.exponent
        return level / (0.7**person.exponent + f**person.exponent)

    noise = shaped_noise(rng, shape, sfreq, aperiodic)
    background = head.background_mixing(tuple(channels)) @ noise * drifting(0.08)
    alpha = person.alpha_amplitude * rhythms(
        _ALPHA_SITES, person.alpha_peak, burst=0.8, spread=0.55
    )
    alpha_patterns = person.patterns(channels, _ALPHA_SITES, 0.3)
    background += alpha_patterns @ alpha
    # Each electrode adds white noise and a slow drift of its own.
    background += shaped_noise(rng, shape, sfreq, lambda f: 1e-13 + 3e-12 / (0.02**2 + f**2))
    if with_artefacts:
        blink_rate = person.blinks_per_minute
        background += artefacts.blinks(artefact_rng, channels, n_samples, sfreq, blink_rate)
        background += artefacts.muscle(artefact_rng, channels, n_samples, sfreq, per_minute=3)
        background += artefacts.mains_hum(artefact_rng, *shape, sfreq, mains)
    mu = rhythms(MOTOR_SITES, person.mu_peak, burst=0.5, spread=0.42, arch=0.2)
    beta = rhythms(MOTOR_SITES, person.beta_peak, burst=0.15, spread=0.55)
    return OngoingEEG(
        background=background,
        patterns=person.patterns(channels, MOTOR_SITES) * _AREA_SIZES,
        mu=person.mu_amplitude * mu,
        beta=person.beta_amplitude * beta,
        alpha_patterns=alpha_patterns,
        alpha=alpha,
    )


def draw_depths(person: Person, task: str, rng: np.random.Generator) -> np.ndarray:
    """Return the share of its amplitude that each area loses in one trial, as (areas, 1)."""
    depth = min(person.erd_depth * rng.lognormal(0, 0.2), 0.9)
    return depth * np.array(ENGAGEMENT[task])[:, None]
