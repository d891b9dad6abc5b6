"""Which of a stream's channels to keep, with their types, units and names."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import mne
import numpy as np

from .._utils.arguments import as_list
from ..errors import InputError, _warn
from ..recordings.channels import standardize_in_place
from ..recordings.formats.columns import VOLTS
from ..recordings.formats.draft import Draft
from ..recordings.formats.xdf import channel_kind
from ..recordings.signals import _new_names, _only_rises, _spelled, rename, set_types, to_volts

# mne-lsl gives a unit as the power of ten that makes it volts.
_UNITS = VOLTS | {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


class _Layout(NamedTuple):
    """What a stream says of itself. The rate is 0, and a text empty, where it does not say."""

    sfreq: float
    names: list[str]
    kinds: list[str]
    units: list[str]


def _interpret(
    layout: _Layout, data: np.ndarray, sfreq: float, unit: str | None, channels: Any, drop: Any
) -> tuple[mne.Info, list[int], np.ndarray]:
    """Return the info, the rows to keep and their factors to volts, by the rules for files."""
    names = [name or f"EEG {number}" for number, name in enumerate(layout.names, start=1)]
    kinds = [
        "misc" if not stated and _only_rises(row) else channel_kind(name, kind.lower())
        for name, stated, kind, row in zip(names, layout.names, layout.kinds, data, strict=True)
    ]
    with _speaking_of_a_stream():
        info = mne.create_info(names, sfreq, kinds, verbose="error")
        raw = mne.io.RawArray(data.copy(), info, verbose="error")
        new_names, rows = _renamed_rows(raw, channels, as_list(drop))
        raw.pick(rows)
        new_names = {name: new_names[name] for name in raw.ch_names if name in new_names}
        draft = Draft(raw, unit=[_UNITS.get(layout.units[row].lower()) for row in rows])
        set_types(draft, new_names)
        scales = to_volts(draft, unit)
        rename(raw, new_names, [])
        return standardize_in_place(raw).info, rows, scales[:, None]


def _renamed_rows(
    raw: mne.io.BaseRaw, channels: Any, drop: list[str]
) -> tuple[dict[str, str], list[int]]:
    """Return the new names by the stream's own, and the rows that are kept."""
    kinds = raw.get_channel_types()
    eeg = [name for name, kind in zip(raw.ch_names, kinds, strict=True) if kind == "eeg"]
    dropped = []
    is_list = isinstance(channels, Sequence) and not isinstance(channels, str)
    if is_list and 0 < len(channels) < len(eeg):
        dropped = [name for name in raw.ch_names if name not in eeg[: len(channels)]]
        _warn(f"Only the first {len(channels)} signals were named, so the rest are left out.")
        channels = dict(zip(eeg, channels, strict=False))
    new_names = _new_names(raw, channels)
    own_name = {new: old for old, new in new_names.items()}
    for name in drop:
        spelled = _spelled([*raw.ch_names, *own_name], name, "drop")
        dropped.append(own_name.get(spelled, spelled))
    rows = [row for row, name in enumerate(raw.ch_names) if name not in dropped]
    if not rows:
        raise InputError("drop= leaves no channel. Keep at least one.")
    return new_names, rows


@contextmanager
def _speaking_of_a_stream() -> Iterator[None]:
    """Reword the errors and warnings of the rules for files."""

    def reworded(message: object) -> str:
        return re.sub(r"\b([Tt]he) file\b", r"\1 stream", str(message))

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except InputError as error:
        raise InputError(reworded(error)) from None
    for each in caught:
        warnings.warn(reworded(each.message), each.category, stacklevel=5)
