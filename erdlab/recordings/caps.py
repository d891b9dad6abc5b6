"""Caps whose channel names can be understood only all together."""

import re
from collections.abc import Sequence

import mne
import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ..errors import InputError
from .channels import clean_channel_name, has_standard_name, names_an_electrode, standard_montage
from .formats.draft import note

BIOSEMI = tuple(f"biosemi{count}" for count in (16, 32, 64, 128, 160, 256))
_EGI = {
    **{f"gsn-hydrocel-{count}": f"GSN-HydroCel-{count}" for count in (32, 128, 129, 256, 257)},
    **{f"gsn-hydrocel-{count}_1.0": f"GSN-HydroCel-{count}_1.0" for count in (64, 65)},
}
_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 C4 T8 P7 P3 Pz P4 P8 O1 Oz O2"
# The usual numbers of those places, by the size of the net.
_EGI_NUMBERS = {
    32: (1, 2, 11, 3, 17, 4, 12, 13, 5, 6, 14, 15, 7, 19, 8, 16, 9, 20, 10),
    64: (10, 5, 18, 12, 6, 60, 58, 24, 20, 50, 52, 30, 28, 34, 42, 44, 35, 37, 39),
    128: (22, 9, 33, 24, 11, 124, 122, 45, 36, 104, 108, 58, 52, 62, 92, 96, 70, 75, 83),
    256: (37, 18, 47, 36, 21, 224, 2, 69, 59, 183, 202, 96, 87, 101, 153, 170, 116, 126, 150),
}
# An electrode of a net that is farther than this from any free place, as on the face, gets no name.
_FARTHEST_DEGREES = 10
# BCI Competition IV 2a names five of its electrodes, and numbers the others in the order of its
# Figure 3.
_COMPETITION_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
_NAMED_IN_2A = (0, 7, 9, 11, 19)


def implied_names(eeg: Sequence[str]) -> dict[str, str]:
    """Return new names for a cap whose names, taken one by one, give wrong places or none."""
    if _is_competition_2a(eeg):
        return dict(zip(eeg, _COMPETITION_2A.split(), strict=True))
    if len(net := _net_electrodes(eeg)) >= 8:
        fitting = [cap for cap in _EGI.values() if re.search(rf"-{len(net)}(_|$)", cap)]
        advice = f"For a HydroCel net, pass channels='{fitting[0]}'; or name" if fitting else "Name"
        note(
            f"The channels {net[0]} to {net[-1]} are numbered as on EGI's nets, and are no 10-10 "
            f"names. {advice} them with channels={{...}}."
        )
        return {}
    sockets = _sockets(eeg)
    lookalikes = [name for name in sockets if names_an_electrode(name)]
    if len(sockets) - len(lookalikes) >= 8:
        cap = f"biosemi{len(sockets)}"
        is_biosemi = cap in BIOSEMI and _starts_at_a1(sockets)
        advice = (
            f"For BioSemi's standard layout, pass channels='{cap}'; or name"
            if is_biosemi
            else "Name"
        )
        note(
            f"The channels {sockets[0]} to {sockets[-1]} are sockets, as on BioSemi's caps, and no "
            f"10-10 names. {advice} them with channels={{...}}."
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
    if not _starts_at_a1(sockets):
        raise InputError(
            f"BioSemi's sockets start at A1, and these at {sockets[0]}, so {cap} would misplace "
            "them. EGI's nets are numbered E1, E2 and on: give one as channels='GSN-HydroCel-32'."
        )
    names = montage.ch_names if len(sockets) <= 64 else _nearest_names(montage)
    return dict(zip(sockets, names, strict=True))


def _starts_at_a1(sockets: Sequence[str]) -> bool:
    return bool(re.search(r"A0?1$", sockets[0], re.IGNORECASE))


def _net_electrodes(eeg: Sequence[str]) -> list[str]:
    """Return the channels E1, E2 and on, unless they are one bundle among BioSemi's A, B, C."""
    net = [name for name in eeg if re.fullmatch(r"(EEG[ -]?)?E\d+", name, re.IGNORECASE)]
    return net if len(set(_sockets(eeg)) - set(net)) < 8 else []


def _egi_names(eeg: Sequence[str], cap: str) -> dict[str, str]:
    """Give the electrodes of an EGI net their usual 10-20 names, or the nearest 10-5 ones."""
    montage = mne.channels.make_standard_montage(_EGI[cap])
    own = _directions(montage)
    net = _net_electrodes(eeg)
    numbers = [int(re.sub(r"\D", "", name)) for name in net]
    if not len(own) // 2 < max(numbers, default=0) <= len(own) + 1:
        raise InputError(
            f"The file has {len(net)} channels named like E1, which does not fit {_EGI[cap]}. "
            "Check the net."
        )
    size = sum(name != "Cz" for name in own) // 2 * 2
    standard = _directions(standard_montage())
    places = dict(zip(_EGI_NUMBERS[size], _TEN_TWENTY.split(), strict=True))
    directions = np.array(list(own.values()))
    # Stretch the net over the standard head, so that those electrodes lie on their places.
    anchors = directions[np.array(list(places)) - 1]
    stretch = RBFInterpolator(anchors, [standard[name] for name in places.values()])
    others = np.array([number for number in range(1, size + 1) if number not in places])
    stretched = stretch(directions[others - 1])
    stretched /= np.linalg.norm(stretched, axis=1, keepdims=True)
    # The vertex is the net's reference, and comes after all the numbered electrodes.
    places[size + 1] = "Cz"

    names = [n for n in standard if n not in places.values() and clean_channel_name(n) == n]
    cosines = stretched @ np.array([standard[name] for name in names]).T
    degrees = np.degrees(np.arccos(cosines.clip(-1, 1)))
    is_coarse = np.isin(names, mne.channels.make_standard_montage("spherical_1010").ch_names)
    rows, columns = linear_sum_assignment(np.minimum(degrees - 6 * is_coarse, _FARTHEST_DEGREES))
    for row, column in zip(rows, columns, strict=True):
        if degrees[row, column] <= _FARTHEST_DEGREES:
            places[others[row]] = names[column]
    return {name: places[n] for name, n in zip(net, numbers, strict=True) if n in places}


def _directions(montage: mne.channels.DigMontage) -> dict[str, np.ndarray]:
    """Return the direction of each electrode from the middle of the head, as a unit vector."""
    info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    _, middle, _ = mne.bem.fit_sphere_to_headshape(info, ("eeg",), units="m", verbose="error")
    units = (places - middle) / np.linalg.norm(places - middle, axis=1, keepdims=True)
    return dict(zip(montage.ch_names, units, strict=True))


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
