"""Give each channel of a file its true type, unit and name."""

import re
from collections.abc import Mapping, Sequence

import mne
import numpy as np

from ..errors import InputError
from .caps import _EGI, BIOSEMI, _egi_names, biosemi_names, implied_names
from .channels import SIGNAL_TYPES, channel_type, clean_channel_name, names_of_type
from .formats.columns import made_up, role_by_name
from .formats.draft import Draft, note
from .units import SCALES, choose_unit, typical_size

ChannelNames = Mapping[str, str] | Sequence[str] | None


class _NothingToDrop(InputError):
    """``drop=`` names a channel that this file lacks, which another run may have."""

    name = ""


def _name_the_nameless(raw: mne.io.BaseRaw) -> None:
    for number, name in enumerate(list(raw.ch_names), start=1):
        if not name.strip():
            raw.rename_channels({name: f"Nameless {number}"}, verbose="error")
            note(
                f"Channel {number} has no name, and was called 'Nameless {number}'. If it "
                "is an electrode, name it with channels={...}."
            )


def set_types(draft: Draft, channels: ChannelNames) -> None:
    """Files often call every channel EEG; the names know better, as do the caller's new names."""
    raw = draft.raw
    eeg = names_of_type(raw, "eeg")
    new_names: Mapping[str, str] = {}
    if isinstance(channels, Mapping):
        new_names = channels
    elif isinstance(channels, list | tuple) and len(channels) == len(eeg):
        new_names = dict(zip(eeg, channels, strict=True))
    kinds = {}
    for name in eeg:
        meant = str(new_names.get(name, name))
        role = role_by_name(meant)
        # BioSemi's EXG sockets are for electrodes off the cap.
        is_spare = re.fullmatch(r"EXG\d", meant) and len(eeg) > 16
        if role == "events":
            kinds[name] = "stim"
        elif role not in ("eeg", "unknown") or is_spare:
            kinds[name] = channel_type(meant) or "misc"
        elif role == "unknown" and _only_rises(raw.get_data([raw.ch_names.index(name)])[0]):
            kinds[name] = "misc"
    raw.set_channel_types(kinds, on_unit_change="ignore", verbose="error")
    _blank_flagged_samples(raw)


def _blank_flagged_samples(raw: mne.io.BaseRaw) -> None:
    """Make the EEG NaN wherever a channel of flags says that it was not measured."""
    for index, name in enumerate(raw.ch_names):
        role = role_by_name(name)
        if role not in ("filled", "valid"):
            continue
        flags = raw.get_data([index])[0]
        # A channel that was scaled like EEG holds its flags as microvolts.
        scale = 1e6 if np.nanmax(np.abs(flags)) < 0.5 else 1
        flagged = made_up(flags * scale, role)
        raw.apply_function(
            lambda values, flagged=flagged: np.where(flagged, np.nan, values),
            picks="eeg",
            verbose="error",
        )


def _only_rises(values: np.ndarray) -> bool:
    """Tell a clock by its values."""
    steps = np.diff(values)
    return bool(len(steps) > 10 and steps.min() >= 0 and np.mean(steps > 0) > 0.02)


def to_volts(draft: Draft, asked: str | None) -> np.ndarray:
    """Scale each group of channels that share a stated unit, and return each channel's factor."""
    raw = draft.raw
    kinds = np.array(raw.get_channel_types())
    if raw.n_times == 0 or set(kinds) == {"stim"}:
        raise InputError("It holds no signal. Check that the recording was saved.")
    if "eeg" not in kinds:
        note("The file has no EEG channel.")
    signals = np.flatnonzero(np.isin(kinds, SIGNAL_TYPES))
    sfreq = raw.info["sfreq"]
    sizes = np.array([typical_size(raw.get_data([index])[0], sfreq) for index in signals])
    # Only the size of EEG is known, so other signals are judged only where there is none.
    judged = kinds[signals] == "eeg" if "eeg" in kinds else np.ones(len(signals), dtype=bool)
    flat = [raw.ch_names[index] for index in signals[judged & (sizes == 0)]]
    if flat:
        note(f"Flat or empty: {', '.join(flat)}.")
    stated = _stated_units([draft.units[index] for index in signals], sizes)
    scales = np.ones(len(kinds))
    for own in dict.fromkeys(stated):
        group = stated == own
        scale = SCALES[_group_unit(sizes[group], judged[group], asked, own)]
        raw.apply_function(
            lambda values, scale=scale: values * scale, picks=signals[group], verbose="error"
        )
        scales[signals[group]] = scale
    return scales


def _stated_units(units: list[str | None], sizes: np.ndarray) -> np.ndarray:
    """Return each signal's unit, or "". One that states none goes with the first that does."""
    first = next(filter(None, units), "")
    stated = np.array([unit or first for unit in units], dtype=object)
    # MNE takes a channel whose unit it does not know for volts, also among others that it scaled.
    is_unscaled = (stated == "V") & (sizes > 0.05)
    is_scaled = (stated == "V") & (sizes > 0) & (sizes < 5e-3)
    if is_scaled.any():
        stated[is_unscaled] = ""
    return stated


def _group_unit(sizes: np.ndarray, judged: np.ndarray, asked: str | None, stated: str) -> str:
    """Choose the unit of signals that state the same one, by the sizes of those that are judged."""
    if judged.any():
        sizes = sizes[judged]
    elif stated:
        return stated
    witnesses = sizes[sizes > 0]
    size = float(np.median(witnesses)) if len(witnesses) else 0.0
    return choose_unit(size, asked, stated or None)


def rename(raw: mne.io.BaseRaw, channels: ChannelNames, drop: list[str]) -> None:
    """Apply ``channels=`` and then ``drop=``, as ``read_recording`` describes them."""
    mapping = _new_names(raw, channels)
    after = [mapping.get(name, name) for name in raw.ch_names]
    if not all(isinstance(name, str) and name for name in after) or len(set(after)) < len(after):
        raise InputError(
            f"channels= would give the names {after}. Give each channel a name of its own."
        )
    raw.rename_channels(mapping, verbose="error")
    dropped = set()
    for name in drop:
        # By the new name, or else by the file's.
        if name in after:
            dropped.add(name)
        else:
            dropped.add(mapping.get(name) or _spelled(after, name, "drop"))
    if len(dropped) == len(after):
        raise InputError("drop= leaves no channel. Keep at least one.")
    if dropped:
        raw.drop_channels(list(dropped))


def _new_names(raw: mne.io.BaseRaw, channels: ChannelNames) -> dict[str, str]:
    """Turn any form of ``channels=`` into ``{name in file: new name}``."""
    eeg = names_of_type(raw, "eeg")
    if isinstance(channels, str) and channels.lower() in BIOSEMI:
        return biosemi_names(eeg, channels.lower())
    if isinstance(channels, str) and channels.lower() in _EGI:
        return _egi_names(eeg, channels.lower())
    if channels is None or isinstance(channels, Mapping):
        mapping = implied_names(eeg)
        for old, new in (channels or {}).items():
            mapping[_spelled(raw.ch_names, old, "channels")] = new
        return mapping
    signals = names_of_type(raw, *SIGNAL_TYPES)
    fitting = [names for names in (eeg, signals, raw.ch_names) if len(names) == len(channels)]
    if isinstance(channels, str) or not fitting:
        raise InputError(
            f"channels= is {channels!r}, but the file has {len(eeg)} EEG channels: "
            f"{', '.join(eeg)}. Give a name for each, or name some with channels={{...}}."
        )
    return dict(zip(fitting[0], channels, strict=True))


def _spelled(available: list[str], name: str, option: str) -> str:
    """Return the file's spelling of a channel's name."""
    spellings = {clean_channel_name(each).casefold(): each for each in available}
    found = name if name in available else spellings.get(clean_channel_name(str(name)).casefold())
    if found is None:
        message = (
            f"{option}= names {name}, but the file has {', '.join(available)}. Use those names."
        )
        if option != "drop":
            raise InputError(message)
        error = _NothingToDrop(message)
        error.name = name
        raise error
    return found
