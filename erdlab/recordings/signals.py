"""Give each channel of a file its true type, unit and name."""

import re
from collections.abc import Mapping, Sequence

import mne
import numpy as np

from ..errors import InputError
from .caps import BIOSEMI, biosemi_names, implied_names
from .channels import SIGNAL_TYPES, channel_type, clean_channel_name
from .formats.columns import made_up, role_by_name
from .formats.draft import Draft, note
from .units import SCALES, choose_unit, typical_size


def set_types(draft: Draft, channels: Mapping[str, str] | Sequence[str] | None) -> None:
    """Files often call every channel EEG; the names know better, and so do the caller's new names."""
    raw, kinds = draft.raw, {}
    eeg = [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "eeg"
    ]
    listed = channels if isinstance(channels, list | tuple) and len(channels) == len(eeg) else ()
    new_names = channels if isinstance(channels, Mapping) else dict(zip(eeg, listed, strict=False))
    for name in eeg:
        meant = str(new_names.get(name, name))
        role = role_by_name(meant)
        # BioSemi's EXG sockets are for electrodes off the cap.
        is_spare = re.fullmatch(r"EXG\d", meant) and len(eeg) > 16
        if role == "events":
            kinds[name] = "stim"
        elif (
            role not in ("eeg", "unknown")
            or is_spare
            or (role == "unknown" and _only_rises(raw.get_data([raw.ch_names.index(name)])[0]))
        ):
            kinds[name] = channel_type(meant) or "misc"
    raw.set_channel_types(kinds, on_unit_change="ignore", verbose="error")
    for index, name in enumerate(raw.ch_names):
        if (role := role_by_name(name)) in ("filled", "valid"):
            flags = raw.get_data([index])[0]
            flagged = made_up(flags * (1e6 if np.nanmax(np.abs(flags)) < 0.5 else 1), role)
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
    """Scale each group of channels that share a stated unit. One that states none goes with the first that does.

    Returns the factor that each channel was multiplied by.
    """
    raw, kinds = draft.raw, np.array(draft.raw.get_channel_types())
    if raw.n_times == 0 or set(kinds) == {"stim"}:
        raise InputError("It holds no signal. Check that the recording was saved.")
    if "eeg" not in kinds:
        note("The file has no EEG channel.")
    signals = np.flatnonzero(np.isin(kinds, SIGNAL_TYPES))
    sizes = np.array(
        [typical_size(raw.get_data([index])[0], raw.info["sfreq"]) for index in signals]
    )
    judged = kinds[signals] == "eeg" if "eeg" in kinds else np.ones(len(signals), dtype=bool)
    if not sizes[judged].all():
        note(
            f"Flat or empty: {', '.join(raw.ch_names[index] for index in signals[judged & (sizes == 0)])}."
        )
    usual = next(filter(None, (draft.units[index] for index in signals)), None)
    stated = np.array([draft.units[index] or usual or "" for index in signals], dtype=object)
    # MNE takes a channel whose unit it does not know for volts, also among others that it has scaled.
    is_unscaled = (stated == "V") & (sizes > 0.05)
    if is_unscaled.any() and np.any((stated == "V") & (sizes > 0) & (sizes < 5e-3)):
        stated[is_unscaled] = ""
    scales = np.ones(len(kinds))
    for own in dict.fromkeys(stated):
        group = stated == own
        witnesses = sizes[group & (sizes > 0) & (judged if judged[group].any() or own else True)]
        size = float(np.median(witnesses)) if len(witnesses) else 0.0
        unit = own if own and not judged[group].any() else choose_unit(size, asked, own or None)
        raw.apply_function(
            lambda values, unit=unit: values * SCALES[unit], picks=signals[group], verbose="error"
        )
        scales[signals[group]] = SCALES[unit]
    return scales


def rename(
    raw: mne.io.BaseRaw, channels: Mapping[str, str] | Sequence[str] | None, drop: list[str]
) -> None:
    eeg = [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "eeg"
    ]
    if isinstance(channels, str) and channels.lower() in BIOSEMI:
        mapping = biosemi_names(eeg, channels.lower())
    elif channels is None or isinstance(channels, Mapping):
        mapping = implied_names(eeg) | {
            _spelled(raw.ch_names, old, "channels"): new for old, new in (channels or {}).items()
        }
    else:
        signals = [
            name
            for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
            if kind in SIGNAL_TYPES
        ]
        fitting = [names for names in (eeg, signals, raw.ch_names) if len(names) == len(channels)]
        if isinstance(channels, str) or not fitting:
            raise InputError(
                f"channels= is {channels!r}, but the file has {len(eeg)} EEG channels: {', '.join(eeg)}. Give a name "
                "for each, or name some with channels={...}."
            )
        mapping = dict(zip(fitting[0], channels, strict=True))
    after = [mapping.get(name, name) for name in raw.ch_names]
    if not all(isinstance(name, str) and name for name in after) or len(set(after)) < len(after):
        raise InputError(
            f"channels= would give the names {after}. Give each channel a name of its own."
        )
    raw.rename_channels(mapping, verbose="error")
    # By the new name, or else by the file's.
    dropped = {
        name if name in after else mapping.get(name) or _spelled(after, name, "drop")
        for name in drop
    }
    if len(dropped) == len(after):
        raise InputError("drop= leaves no channel. Keep at least one.")
    raw.drop_channels(list(dropped))


def _spelled(available: list[str], name: str, option: str) -> str:
    """Return the file's spelling of a channel's name."""
    spellings = {clean_channel_name(each).casefold(): each for each in available}
    found = name if name in available else spellings.get(clean_channel_name(str(name)).casefold())
    if found is None:
        raise InputError(
            f"{option}= names {name}, but the file has {', '.join(available)}. Use those names."
        )
    return found
