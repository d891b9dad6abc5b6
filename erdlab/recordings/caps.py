"""Caps whose channel names can be understood only all together."""

import re
from collections.abc import Sequence

import mne
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..errors import InputError
from .channels import clean_channel_name, has_standard_name
from .formats.draft import note

BIOSEMI = tuple(f"biosemi{count}" for count in (16, 32, 64, 128, 160, 256))
# BCI Competition IV 2a names five of its electrodes, and numbers the others in the order of its Figure 3.
_COMPETITION_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"


def implied_names(eeg: Sequence[str]) -> dict[str, str]:
    """Return new names for the channels of a cap that the names, taken one by one, would misplace or not place."""
    layout = _COMPETITION_2A.split()
    named = {
        index: clean_channel_name(name)
        for index, name in enumerate(eeg)
        if has_standard_name(clean_channel_name(name))
    }
    if len(eeg) == len(layout) and named == {index: layout[index] for index in (0, 7, 9, 11, 19)}:
        return dict(zip(eeg, layout, strict=True))
    sockets = _sockets(eeg)
    if sum(not has_standard_name(clean_channel_name(name)) for name in sockets) >= 8:
        note(
            f"The channels {sockets[0]} to {sockets[-1]} are sockets, as on BioSemi's caps, and no 10-10 names. "
            f"For BioSemi's standard layout, pass channels='biosemi{len(sockets)}'; or name them with channels={{...}}."
        )
        return {
            name: f"Socket {name}"
            for name in sockets
            if has_standard_name(clean_channel_name(name))
        }
    # Every channel against the same electrode, as in C3-Cz and C4-Cz, is a common reference and no bipolar montage.
    pairs = [
        re.fullmatch(r"(.+?) ?[-:] ?(\w+)", name)
        for name in eeg
        if not has_standard_name(clean_channel_name(name))
    ]
    found = [
        pair
        for pair in pairs
        if pair and all(has_standard_name(clean_channel_name(part)) for part in pair.groups())
    ]
    if len(found) >= 2 and len({pair[2].lower() for pair in found}) == 1 and not named:
        return {pair[0]: pair[1] for pair in found}
    return {}


def biosemi_names(eeg: Sequence[str], cap: str) -> dict[str, str]:
    """Name the sockets of a standard BioSemi cap: by its wiring up to 64, and otherwise by the nearest places."""
    sockets, montage = _sockets(eeg), mne.channels.make_standard_montage(cap)
    if len(sockets) != len(montage.ch_names):
        raise InputError(
            f"The file has {len(sockets)} channels named like A1, which does not fit {cap}. Check the cap."
        )
    if len(sockets) <= 64:
        return dict(zip(sockets, montage.ch_names, strict=True))
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    places = {name: place for name, place in places.items() if has_standard_name(name)}
    own = np.array(list(montage.get_positions()["ch_pos"].values()))
    # BioSemi puts Fpz and T7 at 92 degrees from Cz, where the spherical layouts have them at 72.
    angles = cdist(_from_above(own, 72 / 92), _from_above(np.array(list(places.values())), 1))
    # Where it is close, a 10-10 name is preferred to a 10-5 one, since the studies ask for those.
    is_coarse = np.isin(list(places), mne.channels.make_standard_montage("spherical_1010").ch_names)
    _, nearest = linear_sum_assignment(angles - np.radians(4) * is_coarse)
    return {socket: list(places)[index] for socket, index in zip(sockets, nearest, strict=True)}


def _from_above(positions: np.ndarray, scale: float) -> np.ndarray:
    """Flatten a sphere, so that the distance from the centre is the angle from the top, times ``scale``."""
    x, y, z = positions.T
    flat = scale * np.arctan2(np.hypot(x, y), z) * np.exp(1j * np.arctan2(y, x))
    return np.column_stack([flat.real, flat.imag])


def _sockets(eeg: Sequence[str]) -> list[str]:
    return [name for name in eeg if re.fullmatch(r"(EEG[ -]?|\d-)?[A-H]\d\d?", name, re.IGNORECASE)]
