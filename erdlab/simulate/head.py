"""Dipoles in MNE's four-shell sphere, seen from electrodes referenced to linked ears."""

from collections.abc import Sequence
from functools import cache, lru_cache

import mne
import numpy as np

from ..errors import InputError
from ..recordings.channels import clean_channel_name, standard_montage, standard_positions

CAP_19 = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split())  # noqa: SIM905
CAP_64 = tuple(
    """FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6
    Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8
    P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz""".split()  # noqa: SIM905
)

_CENTRE = np.array([0.0, 0.015, 0.045])
_RADIUS = 0.095
_CORTEX_RADIUS = 0.068
_N_DIPOLES = 500
# Patch width in radians -> its share of the background's power.
_COHERENCE = {0.05: 0.15, 0.3: 0.2, 1.2: 0.65}


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scale to a length of 1 along the last axis."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def directions(channels: Sequence[str]) -> np.ndarray:
    """Return unit vectors from the centre of the head to the electrodes."""
    return unit(standard_positions(channels) - _CENTRE)


@cache
def _cortex() -> np.ndarray:
    """Directions spread evenly, on a Fibonacci spiral, over all but the sphere's underside."""
    height = np.linspace(0.999, -0.3, _N_DIPOLES)
    angle = np.arange(_N_DIPOLES) * np.pi * (3 - np.sqrt(5))
    width = np.sqrt(1 - height**2)
    return np.column_stack([width * np.cos(angle), width * np.sin(angle), height])


@lru_cache(maxsize=16)
def _lead_field(channels: tuple[str, ...]) -> np.ndarray:
    """Volts for each ampere-metre, (channels, dipoles, 3)."""
    sites = _CENTRE + _RADIUS * directions([*channels, "A1", "A2"])
    names = [str(index) for index in range(len(sites))]
    info = mne.create_info(names, 100.0, "eeg")
    positions = dict(zip(names, sites, strict=True))
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
    dipoles = {"rr": _CENTRE + _CORTEX_RADIUS * _cortex(), "nn": _cortex()}
    with mne.use_log_level("error"):
        sources = mne.setup_volume_source_space(pos=dipoles)
        forward = mne.make_forward_solution(info, None, sources, _sphere(), meg=False)
    gain = forward["sol"]["data"].reshape(len(sites), _N_DIPOLES, 3).astype(float)
    linked_ears = gain[-2:].mean(axis=0)
    return gain[:-2] - linked_ears


@cache
def _sphere() -> mne.bem.ConductorModel:
    sphere = mne.make_sphere_model(_CENTRE, _RADIUS, verbose="error")
    # MNE fits three dipoles that stand for the four shells, and where that fit ends depends on the
    # processor. One such fit is kept here, so that a seed gives the same EEG on every machine.
    sphere["mu"] = np.array([0.9450681269849635, 0.6679974145042571, -0.2915794177167607])
    sphere["lambda"] = np.array([0.41332072741676434, 2.0729172527508317, -0.03057251753663591])
    return sphere


def _patch_weights(towards: np.ndarray, width: float) -> np.ndarray:
    return np.exp((towards @ _cortex().T - 1) / width**2)


def patch_pattern(
    channels: Sequence[str], towards: np.ndarray, tilt: np.ndarray, width: float
) -> np.ndarray:
    """Return the scalp pattern of a patch of dipoles that lean by ``tilt`` from radial.

    The patch is ``width`` radians wide. The pattern is scaled to peak at 1 on a full cap, so that a
    source does not grow when electrodes are taken away.
    """
    moments = _patch_weights(towards, width)[:, None] * unit(towards + tilt)
    wanted = np.einsum("cdk,dk->c", _lead_field(tuple(channels)), moments)
    full = np.einsum("cdk,dk->c", _lead_field(CAP_64), moments)
    return wanted / np.abs(full).max()


@lru_cache(maxsize=16)
def background_mixing(channels: tuple[str, ...]) -> np.ndarray:
    """Return a matrix that gives independent noises the covariance of a whole active cortex."""
    # The 10-20 cap sets the scale, whichever electrodes are asked for.
    n_cap = len(CAP_19)
    radial = np.einsum("cdk,dk->cd", _lead_field((*CAP_19, *channels)), _cortex())
    # Cortex is coherent at every scale: single dipoles, gyri and lobes each get a share of power.
    covariances = []
    for width, share in _COHERENCE.items():
        gain = radial @ _patch_weights(_cortex(), width)
        power_on_cap = np.mean(np.sum(gain[:n_cap] ** 2, axis=1))
        covariances.append(share * gain @ gain.T / power_on_cap)
    covariance = np.sum(covariances, axis=0)[n_cap:, n_cap:]
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def falloff(channels: Sequence[str], site: str, width: float) -> np.ndarray:
    """Return a pattern that decays with the angle from an eye or a muscle, outside the skull."""
    angle = np.arccos(np.clip(directions(channels) @ directions([site])[0], -1, 1))
    return np.exp(-angle / width)


def make_info(channels: Sequence[str], sfreq: float) -> mne.Info:
    """Describe EEG at these electrodes, which must all have a standard position."""
    names = [clean_channel_name(name) for name in channels]
    if isinstance(channels, str) or not names or len(set(names)) < len(names):
        raise InputError(
            f"channels is {channels!r}. Give a list of different 10-10 names, such as ['C3', 'C4']."
        )
    standard_positions(names)  # raises for an unknown name
    return mne.create_info(names, sfreq, "eeg").set_montage(standard_montage())
