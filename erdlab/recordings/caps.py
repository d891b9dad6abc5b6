"""Caps whose channel names can be understood only all together."""

import re
from collections.abc import Sequence

import mne
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..errors import InputError
from .channels import clean_channel_name, has_standard_name, names_an_electrode
from .formats.draft import note

BIOSEMI = tuple(f"biosemi{count}" for count in (16, 32, 64, 128, 160, 256))
# BCI Competition IV 2a names five of its electrodes, and numbers the others in the order of its
# Figure 3.
_COMPETITION_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
_NAMED_IN_2A = (0, 7, 9, 11, 19)


def implied_names(eeg: Sequence[str]) -> dict[str, str]:
    """Return new names for a cap whose names, taken one by one, give wrong places or none."""
    if _is_competition_2a(eeg):
        return dict(zip(eeg, _COMPETITION_2A.split(), strict=True))
    sockets = _sockets(eeg)
    lookalikes = [name for name in sockets if names_an_electrode(name)]
    if len(sockets) - len(lookalikes) >= 8:
        note(
            f"The channels {sockets[0]} to {sockets[-1]} are sockets, as on BioSemi's caps, and no "
            f"10-10 names. For BioSemi's standard layout, pass channels='biosemi{len(sockets)}'; "
            "or name them with channels={...}."
        )
        return {name: f"Socket {name}" for name in lookalikes}
    return _without_common_reference(eeg)


def _is_competition_2a(eeg: Sequence[str]) -> bool:
    layout = _COMPETITION_2A.split()
    named = {
        index: clean_channel_name(name)
        for index, name in enumerate(eeg)
        if names_an_electrode(name)
    }
    return len(eeg) == len(layout) and named == {index: layout[index] for index in _NAMED_IN_2A}


def _without_common_reference(eeg: Sequence[str]) -> dict[str, str]:
    """Shorten C3-Cz and C4-Cz to C3 and C4: one reference for all is no bipolar montage."""
    if any(map(names_an_electrode, eeg)):
        return {}
    matches = [re.fullmatch(r"(.+?) ?[-:] ?(\w+)", name) for name in eeg]
    pairs = [pair for pair in matches if pair and all(map(names_an_electrode, pair.groups()))]
    references = {pair[2].lower() for pair in pairs}
    if len(pairs) >= 2 and len(references) == 1:
        return {pair[0]: pair[1] for pair in pairs}
    return {}


def biosemi_names(eeg: Sequence[str], cap: str) -> dict[str, str]:
    """Name the sockets of a standard BioSemi cap: by its wiring up to 64, or else by place."""
    sockets = _sockets(eeg)
    montage = mne.channels.make_standard_montage(cap)
    if len(sockets) != len(montage.ch_names):
        raise InputError(
            f"The file has {len(sockets)} channels named like A1, which does not fit {cap}. "
            "Check the cap."
        )
    names = montage.ch_names if len(sockets) <= 64 else _nearest_names(montage)
    return dict(zip(sockets, names, strict=True))


def _nearest_names(cap: mne.channels.DigMontage) -> list[str]:
    """Give each electrode of a BioSemi cap a 10-5 name of its own, from the nearest places."""
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    names = [name for name in places if has_standard_name(name)]
    standard = np.array([places[name] for name in names])
    own = np.array(list(cap.get_positions()["ch_pos"].values()))
    # BioSemi puts Fpz and T7 at 92 degrees from Cz, where the spherical layouts have them at 72.
    angles = cdist(_from_above(own, 72 / 92), _from_above(standard, 1))
    # Where it is close, a 10-10 name is preferred to a 10-5 one, since the studies ask for those.
    is_coarse = np.isin(names, mne.channels.make_standard_montage("spherical_1010").ch_names)
    _, nearest = linear_sum_assignment(angles - np.radians(4) * is_coarse)
    return [names[index] for index in nearest]


def _from_above(positions: np.ndarray, scale: float) -> np.ndarray:
    """Flatten a sphere, so that a point's radius is its angle from the top, times ``scale``."""
    x, y, z = positions.T
    radius = scale * np.arctan2(np.hypot(x, y), z)
    flat = radius * np.exp(1j * np.arctan2(y, x))
    return np.column_stack([flat.real, flat.imag])


def _sockets(eeg: Sequence[str]) -> list[str]:
    return [name for name in eeg if re.fullmatch(r"(EEG[ -]?|\d-)?[A-H]\d\d?", name, re.IGNORECASE)]
