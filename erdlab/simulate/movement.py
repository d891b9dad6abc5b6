"""Self-paced ankle movements."""

from collections.abc import Sequence

import mne
import numpy as np

from ..arguments import check_between, check_count
from ..errors import InputError
from ..recordings.origin import SIMULATED
from .head import CAP_19, make_info
from .person import ENGAGEMENT, MOTOR_SITES, Person, ongoing_eeg
from .rhythms import shaped_noise, smooth_step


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
    """Simulate brisk ankle movements with an ``EMG`` channel; by default in the protocol of Rodpongpun et al. (2020).

    Each ``move`` annotation spans a true EMG burst. A midline source gives the readiness potential, the motor
    potential and the rebound, and the foot area's rhythms desynchronise.

    Parameters
    ----------
    pause
        The range of seconds from one movement's end to the next one's start.
    amplitude
        The typical size of the negative peak, in volts. By default it is drawn for the person, around 17 µV.

    The others are as for ``motor_imagery``.
    """
    check_count(0, seed=seed)
    check_count(1, n_movements=n_movements)
    check_between(100, 20_000, sfreq=sfreq)
    if np.shape(pause) != (2,) or not 1 <= pause[0] <= pause[1]:
        raise InputError(f"pause is {pause!r}. Give (shortest, longest) in seconds, from 1 up.")
    person, rng = person or Person.draw(seed), np.random.default_rng([seed, 4])
    traits = np.random.default_rng([person.seed, 5])
    drawn, lead, late_share, bounce = (
        17e-6 * traits.lognormal(0, 0.3),
        *traits.uniform([1.4, 0.4, 0.05], [2.1, 0.7, 0.25]),
    )
    amplitude = drawn if amplitude is None else amplitude
    check_between(0, 1e-3, amplitude=amplitude)
    eeg_info = make_info(channels, sfreq)

    lengths = np.round(rng.uniform(0.6, 1.1, n_movements) * sfreq) / sfreq
    onsets = (
        np.round((5 + np.cumsum(rng.uniform(*pause, n_movements) + lengths) - lengths) * sfreq)
        / sfreq
    )
    times = np.arange(round((onsets[-1] + 6) * sfreq)) / sfreq
    potential, contraction = np.zeros((2, len(times)))
    mu_gain, beta_gain = np.ones((2, len(MOTOR_SITES), len(times)))
    for onset, length in zip(onsets, lengths, strict=True):
        span = slice(max(round((onset - 4) * sfreq), 0), round((onset + 5) * sfreq))
        near = times[span] - onset
        start = min(lead * rng.lognormal(0, 0.2), 3.5)
        shape = _potential(near - rng.normal(0, 0.06), start, late_share, bounce, length)
        potential[span] += amplitude * rng.lognormal(0, 0.35) * shape
        contraction[span] += rng.lognormal(0, 0.25) * (
            smooth_step(near, 0, 0.08) - smooth_step(near, length - 0.25, 0.3)
        )
        depth = (
            min(person.erd_depth * rng.lognormal(0, 0.2), 0.9)
            * np.array(ENGAGEMENT["feet"])[:, None]
        )
        drop = depth * smooth_step(near, -start / 2, start / 2)
        rebound = smooth_step(near, length + 0.1, 0.5) - smooth_step(near, length + 0.6, 1.2)
        mu_gain[:, span] *= 1 - drop * (1 - smooth_step(near, length, 1.2))
        beta_gain[:, span] *= (
            1 - drop * (1 - smooth_step(near, length, 0.4)) + 1.5 * depth * rebound
        )

    eeg = ongoing_eeg(
        person, eeg_info.ch_names, len(times), sfreq, rng, with_artefacts=artefacts
    ).mix(mu_gain, beta_gain)
    eeg += person.patterns(eeg_info.ch_names, ["Cz"]) * potential
    firing = shaped_noise(
        rng, (1, len(times)), sfreq, lambda f: f**2 / (30**2 + f**2) / (1 + (f / 150) ** 4)
    )
    emg = firing / firing.std() * (6e-6 + 250e-6 * contraction)
    info = mne.create_info([*eeg_info.ch_names, "EMG"], sfreq, ["eeg"] * len(eeg) + ["emg"])
    info.set_montage(eeg_info.get_montage())
    info["description"] = f"{SIMULATED} EEG: person {person.seed}"
    return mne.io.RawArray(np.vstack([eeg, emg]), info, verbose="error").set_annotations(
        mne.Annotations(onsets, lengths, "move")
    )


def _potential(
    times: np.ndarray, lead: float, late_share: float, bounce: float, length: float
) -> np.ndarray:
    """A slow negative ramp, a steep one that peaks at -1 with the onset, and a quick and then slow rebound past 0."""
    negativity = (1 - late_share) * smooth_step(
        times, -lead, lead + 0.1
    ) + late_share * smooth_step(times, -0.5, 0.6)
    quick, slow = smooth_step(times, -0.05, 0.8 * length), smooth_step(times, length / 2, 2.0)
    return -negativity + 0.5 * (quick + slow) + bounce * slow * (1 - smooth_step(times, 2.5, 2.0))
