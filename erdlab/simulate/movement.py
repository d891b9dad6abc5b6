"""Self-paced ankle movements."""

from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np

from .._utils.arguments import check_between, check_count
from ..errors import InputError
from ..recordings.origin import SIMULATED
from .head import CAP_19, make_info
from .person import MOTOR_SITES, Person, draw_depths, ongoing_eeg
from .rhythms import beta_rebound, shaped_noise, smooth_step


class _Potential(NamedTuple):
    """A person's typical movement-related potential."""

    amplitude: float  # of the negative peak, in volts
    lead: float  # the seconds from its start to the movement's
    late_share: float  # of the negativity, in the steep ramp
    bounce: float  # how far the rebound passes 0, as a share of the peak


def self_paced(
    *,
    seed: int = 0,
    person: Person | None = None,
    n_movements: int = 180,
    pause: tuple[float, float] = (3.0, 7.0),
    amplitude: float | None = None,
    channels: Sequence[str] = CAP_19,
    sfreq: float = 256.0,
    artefacts: bool = True,
) -> mne.io.BaseRaw:
    """Simulate brisk ankle movements with EMG; by default as in Rodpongpun et al. (2020).

    A midline source gives the readiness potential, the motor potential and the rebound, and the
    foot area's rhythms desynchronise.

    Parameters
    ----------
    seed : int, default 0
        Draws the person (unless one is given) and everything that happens to them.
    person : Person or None, default None
        Who is recorded.
    n_movements : int, default 180
        The number of movements.
    pause : (float, float), default (3.0, 7.0)
        The range of seconds from one movement's end to the next one's start; from 1 up.
    amplitude : float or None, default None
        The typical size of the negative peak, from 0 to 0.001 volts. None draws it for the person,
        around 17 µV.
    channels : sequence of str, default CAP_19
        Any 10-10 electrodes.
    sfreq : float, default 256.0
        The sampling rate, from 100 to 20,000 Hz.
    artefacts : bool, default True
        Whether to add blinks, muscle and a hum of 50 Hz.

    Returns
    -------
    mne.io.Raw
        The electrodes and then ``EMG``, in volts. Each ``move`` annotation spans a true EMG burst.

    Raises
    ------
    InputError
        If a setting is out of range.

    Examples
    --------
    >>> from erdlab import simulate
    >>> raw = simulate.self_paced(n_movements=3, channels=["C3", "Cz", "C4"])
    >>> raw.ch_names
    ['C3', 'Cz', 'C4', 'EMG']
    >>> raw.annotations.description.tolist()
    ['move', 'move', 'move']
    """
    check_count(0, seed=seed)
    check_count(1, n_movements=n_movements)
    check_between(100, 20_000, sfreq=sfreq)
    if np.shape(pause) != (2,) or not 1 <= pause[0] <= pause[1]:
        raise InputError(f"pause is {pause!r}. Give (shortest, longest) in seconds, from 1 up.")
    person = person or Person.draw(seed)
    typical = _draw_potential(person, amplitude)
    eeg_info = make_info(channels, sfreq)
    names = eeg_info.ch_names

    rng = np.random.default_rng([seed, 4])
    lengths = np.round(rng.uniform(0.6, 1.1, n_movements) * sfreq) / sfreq
    pauses = rng.uniform(*pause, n_movements)
    ends = 5 + np.cumsum(pauses + lengths)
    onsets = np.round((ends - lengths) * sfreq) / sfreq
    n_samples = round((onsets[-1] + 6) * sfreq)
    times = np.arange(n_samples) / sfreq

    potential, contraction = np.zeros((2, n_samples))
    mu_gain, beta_gain = np.ones((2, len(MOTOR_SITES), n_samples))
    for onset, length in zip(onsets, lengths, strict=True):
        span = slice(max(round((onset - 4) * sfreq), 0), round((onset + 5) * sfreq))
        near = times[span] - onset
        lead = min(typical.lead * rng.lognormal(0, 0.2), 3.5)
        shape = _waveform(near - rng.normal(0, 0.06), typical, lead, length)
        potential[span] += typical.amplitude * rng.lognormal(0, 0.35) * shape
        burst = smooth_step(near, 0, 0.08) - smooth_step(near, length - 0.25, 0.3)
        contraction[span] += rng.lognormal(0, 0.25) * burst
        mu, beta = _gains(near, draw_depths(person, "feet", rng), lead, length)
        mu_gain[:, span] *= mu
        beta_gain[:, span] *= beta

    ongoing = ongoing_eeg(person, names, n_samples, sfreq, rng, with_artefacts=artefacts)
    eeg = ongoing.mix(mu_gain, beta_gain)
    eeg += person.patterns(names, ["Cz"]) * potential
    emg = _emg(contraction, sfreq, rng)

    info = mne.create_info([*names, "EMG"], sfreq, ["eeg"] * len(names) + ["emg"])
    info.set_montage(eeg_info.get_montage())
    info["description"] = f"{SIMULATED} EEG: person {person.seed}"
    raw = mne.io.RawArray(np.vstack([eeg, emg]), info, verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, lengths, "move"))


def _draw_potential(person: Person, amplitude: float | None) -> _Potential:
    """Draw from the person's own seed, so that all of their recordings agree."""
    rng = np.random.default_rng([person.seed, 5])
    drawn = 17e-6 * rng.lognormal(0, 0.3)
    amplitude = drawn if amplitude is None else amplitude
    check_between(0, 1e-3, amplitude=amplitude)
    lead, late_share, bounce = rng.uniform([1.4, 0.4, 0.05], [2.1, 0.7, 0.25])
    return _Potential(amplitude, lead, late_share, bounce)


def _waveform(times: np.ndarray, typical: _Potential, lead: float, length: float) -> np.ndarray:
    """Return a slow and a steep ramp that peak at -1 with the onset, and a rebound past 0."""
    early = (1 - typical.late_share) * smooth_step(times, -lead, lead + 0.1)
    late = typical.late_share * smooth_step(times, -0.5, 0.6)
    quick_return = smooth_step(times, -0.05, 0.8 * length)
    slow_return = smooth_step(times, length / 2, 2.0)
    overshoot = typical.bounce * slow_return * (1 - smooth_step(times, 2.5, 2.0))
    return -(early + late) + 0.5 * (quick_return + slow_return) + overshoot


def _gains(
    times: np.ndarray, depth: np.ndarray, lead: float, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the gains of mu and beta, (areas, times), around a movement that starts at 0."""
    drop = depth * smooth_step(times, -lead / 2, lead / 2)
    mu_drop = drop * (1 - smooth_step(times, length, 1.2))
    beta_drop = drop * (1 - smooth_step(times, length, 0.4))
    rebound = 1.5 * depth * beta_rebound(times, length)
    return 1 - mu_drop, 1 - beta_drop + rebound


def _emg(contraction: np.ndarray, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Return (1, samples) in volts: noise that swells with the contraction."""

    def density(f: np.ndarray) -> np.ndarray:
        return f**2 / (30**2 + f**2) / (1 + (f / 150) ** 4)

    firing = shaped_noise(rng, (1, len(contraction)), sfreq, density)
    return firing / firing.std() * (6e-6 + 250e-6 * contraction)
