"""Standard electrode names and positions, and finding channels by name."""

import re
import warnings
from collections.abc import Sequence
from functools import cache, lru_cache

import mne
import numpy as np

from ..errors import DataWarning, InputError

_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_EARS = r"[am]1 ?[+/]? ?[am]2(\)/2)?|[am](1|2|12)|[lr](e|m|pa)|linked.*"
_REFERENCE = rf"{_EARS}|ref\w*|av[egr]?|average|c?ar|cle|cms|gnd|org|value"
_DECORATION = re.compile(rf"[\s_:/(-]+({_REFERENCE})\)?$|\.+$")
SIGNAL_TYPES = ("eeg", "emg", "eog", "ecg")


@cache
def standard_montage() -> mne.channels.DigMontage:
    return mne.channels.make_standard_montage("colin27_1005")


@cache
def _standard_spelling() -> dict[str, str]:
    return {name.lower(): name for name in standard_montage().ch_names}


@lru_cache(maxsize=4096)
def clean_channel_name(name: str) -> str:
    """Return the 10-10 spelling of ``C3..``, ``EEG C3-REF``, ``c3`` or ``T3``; any other name unchanged."""
    bare = _DECORATION.sub("", re.sub(r"^(eeg|raw|pol)[\s._:-]*", "", name.strip().lower()))
    return _standard_spelling().get(_RENAMED.get(bare, bare), name)


def has_standard_name(name: str) -> bool:
    return _standard_spelling().get(name.lower()) == name


def with_positions(names: Sequence[str]) -> list[str]:
    """Leave out, with a warning, the channels whose names give no position; unless that is all of them."""
    placed = [name for name in names if has_standard_name(clean_channel_name(name))]
    if 0 < len(placed) < len(names):
        unknown = ", ".join(name for name in names if name not in placed)
        message = f"Left out {unknown}: no position is known. Give 10-10 names with channels= when reading the file."
        warnings.warn(message, DataWarning, stacklevel=2)
    return placed or list(names)


def channel_type(name: str) -> str | None:
    """Return "emg", "eog" or "ecg" if the name says so."""
    found = re.search(r"(?<![a-z])[hvlr]?(emg|eog|ecg|ekg)", name.lower())
    return found[1].replace("k", "c") if found else None


def standardize_channels(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return a copy with standard names, and with positions for the channels that have a standard name."""
    return standardize_in_place(raw.copy())


def standardize_in_place(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    cleaned = [clean_channel_name(name) for name in raw.ch_names]
    # One electrode against two references, as in C3-A1 and C3-A2, is two signals.
    cleaned = [
        old if cleaned.count(new) > 1 and re.search(r"\w[:/-]\w+\d$", old) else new
        for old, new in zip(raw.ch_names, cleaned, strict=True)
    ]
    clashes = [
        old for old, new in zip(raw.ch_names, cleaned, strict=True) if cleaned.count(new) > 1
    ]
    if clashes:
        raise InputError(
            f"The channels {', '.join(clashes)} name the same electrode. Rename or drop one."
        )
    raw.rename_channels(dict(zip(raw.ch_names, cleaned, strict=True)), verbose="error")
    # Files disagree on the axes and units of their own positions, so the standard ones are used where all are known.
    eeg = [
        name for name, kind in zip(cleaned, raw.get_channel_types(), strict=True) if kind == "eeg"
    ]
    if eeg and (all(map(has_standard_name, eeg)) or not raw.info["dig"]):
        raw.set_montage(standard_montage(), on_missing="ignore", verbose="error")
    return raw


def channel_indices(available: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """Find each wanted channel among the available ones, however either is spelled."""
    if isinstance(wanted, str) or len(wanted) == 0:
        raise InputError(f"channels is {wanted!r}. Give a list of names, such as ['C3', 'C4'].")
    lookup = {clean_channel_name(name): index for index, name in enumerate(available)}
    lookup |= {name: index for index, name in enumerate(available)}
    found = [lookup.get(name, lookup.get(clean_channel_name(name))) for name in wanted]
    missing = [name for name, index in zip(wanted, found, strict=True) if index is None]
    if missing:
        raise InputError(
            f"The recording lacks the channels {', '.join(missing)}; it has {', '.join(available)}. "
            "Rename its channels, or fit with channels=[...] naming ones that it has."
        )
    return np.array(found, dtype=int)


@cache
def _standard_positions() -> dict[str, np.ndarray]:
    info = mne.create_info(standard_montage().ch_names, 100.0, "eeg").set_montage(
        standard_montage()
    )
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


def standard_positions(names: Sequence[str]) -> np.ndarray:
    """Return the positions, (channels, 3) in metres and head coordinates, of 10-10 or 10-5 electrodes."""
    known = _standard_positions()
    unknown = [name for name in names if clean_channel_name(name) not in known]
    if unknown:
        raise InputError(
            f"No position is known for {', '.join(unknown)}. Use 10-10 names such as C3 or FCz."
        )
    return np.array([known[clean_channel_name(name)] for name in names])
