"""Standard electrode names and positions, and finding channels by name."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache

import mne
import numpy as np

from ..errors import InputError, _warn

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
    """Return the 10-10 spelling of a channel's name.

    Parameters
    ----------
    name : str
        The name as a file has it, such as ``C3..``, ``EEG C3-REF`` or ``c3``. The old names T3 to
        T6 stand for T7, T8, P7 and P8.

    Returns
    -------
    str
        The standard name, or ``name`` unchanged if it is no 10-10 or 10-5 electrode.

    Examples
    --------
    >>> from erdlab.recordings import clean_channel_name
    >>> [clean_channel_name(name) for name in ("C3..", "EEG FCZ-REF", "T3", "C3-C4", "EMG 1")]
    ['C3', 'FCz', 'T7', 'C3-C4', 'EMG 1']
    """
    unprefixed = re.sub(r"^(eeg|raw|pol)[\s._:-]*", "", name.strip().lower())
    bare = _DECORATION.sub("", unprefixed)
    return _standard_spelling().get(_RENAMED.get(bare, bare), name)


def has_standard_name(name: str) -> bool:
    """Tell whether a name is a 10-10 or 10-5 electrode's, in exactly the standard spelling."""
    return _standard_spelling().get(name.lower()) == name


def names_an_electrode(name: str) -> bool:
    """Tell whether a name is a 10-10 or 10-5 electrode's, in any spelling."""
    return has_standard_name(clean_channel_name(name))


def with_positions(names: Sequence[str]) -> list[str]:
    """Leave out, with a warning, the channels whose names give no position; unless none does."""
    placed = [name for name in names if names_an_electrode(name)]
    if 0 < len(placed) < len(names):
        unknown = ", ".join(name for name in names if name not in placed)
        _warn(
            f"Left out {unknown}: no position is known. "
            "Give 10-10 names with channels= when reading the file."
        )
    return placed or list(names)


def names_of_type(raw: mne.io.BaseRaw, *kinds: str) -> list[str]:
    """Return the channels of these types, bad ones included."""
    types = raw.get_channel_types()
    return [name for name, kind in zip(raw.ch_names, types, strict=True) if kind in kinds]


def channel_type(name: str) -> str | None:
    """Return "emg", "eog" or "ecg" if the name says so."""
    found = re.search(r"(?<![a-z])[hvlr]?(emg|eog|ecg|ekg)", name.lower())
    return found[1].replace("k", "c") if found else None


def standardize_channels(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return a copy with standard names, and positions for the channels that have such a name.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not changed.

    Returns
    -------
    mne.io.Raw
        The copy, named by ``clean_channel_name``. One electrode against two references, as in
        ``C3-A1`` and ``C3-A2``, keeps both names. A recording with positions of its own keeps
        them, unless every EEG channel has a standard name.

    Raises
    ------
    InputError
        If two channels name the same electrode.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from erdlab.recordings import standardize_channels
    >>> info = mne.create_info(["EEG C3-REF", "cz.."], 100, "eeg")
    >>> raw = mne.io.RawArray(np.zeros((2, 100)), info, verbose="error")
    >>> standardize_channels(raw).ch_names
    ['C3', 'Cz']
    """
    return standardize_in_place(raw.copy())


def standardize_in_place(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Do what ``standardize_channels`` does, without a copy."""
    raw.rename_channels(_standard_names(raw.ch_names), verbose="error")
    eeg = names_of_type(raw, "eeg")
    # Files disagree on the axes and units of their own positions, so the standard ones are used
    # where all are known.
    if eeg and (all(map(has_standard_name, eeg)) or not raw.info["dig"]):
        raw.set_montage(standard_montage(), on_missing="ignore", verbose="error")
    return raw


def _standard_names(names: Sequence[str]) -> dict[str, str]:
    """Map each name to its standard spelling, and refuse two that would become the same."""
    cleaned = [clean_channel_name(name) for name in names]
    mapping = {}
    for old, new in zip(names, cleaned, strict=True):
        # One electrode against two references, as in C3-A1 and C3-A2, is two signals.
        needs_reference = cleaned.count(new) > 1 and re.search(r"\w[:/-]\w+\d$", old)
        mapping[old] = old if needs_reference else new
    counts = Counter(mapping.values())
    clashes = [old for old, new in mapping.items() if counts[new] > 1]
    if clashes:
        raise InputError(
            f"The channels {', '.join(clashes)} name the same electrode. Rename or drop one."
        )
    return mapping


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
            f"The recording lacks the channels {', '.join(missing)}; "
            f"it has {', '.join(available)}. "
            "Rename its channels, or fit with channels=[...] naming ones that it has."
        )
    return np.array(found, dtype=int)


@cache
def _standard_positions() -> dict[str, np.ndarray]:
    montage = standard_montage()
    info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


def standard_positions(names: Sequence[str]) -> np.ndarray:
    """Return where 10-10 or 10-5 electrodes lie: (channels, 3), in metres and head coordinates."""
    known = _standard_positions()
    unknown = [name for name in names if clean_channel_name(name) not in known]
    if unknown:
        raise InputError(
            f"No position is known for {', '.join(unknown)}. Give them 10-10 names, such as C3, "
            "with channels= when reading the file."
        )
    return np.array([known[clean_channel_name(name)] for name in names])
