"""XDF, as LabRecorder writes it: one signal stream, and every marker stream."""

import logging
from pathlib import Path
from typing import Any

import mne
import pyxdf

from ...errors import InputError
from ..channels import SIGNAL_TYPES, channel_type
from .binary import reading_with
from .columns import VOLTS, role_by_name
from .draft import Draft, Event, check_size, note
from .table import as_text
from .timing import choose_rate, event_times, sample_places, spread_out


def _field(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def read_xdf(path: Path, sfreq: float | None, stream: str | None) -> Draft:
    check_size(path.stat().st_size / 4)
    logger = logging.getLogger("pyxdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # a file that is cut short is reported below
    try:
        with reading_with("pyxdf"):
            streams = [each for each in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if len(each["time_stamps"])]
    finally:
        logger.setLevel(level)
    chosen = _signal_stream(streams, stream)
    if "footer" not in chosen:
        note("The stream has no footer, so the file may be cut short.")
    stamps, values = chosen["time_stamps"], chosen["time_series"].T
    rate = choose_rate(sfreq, float(_field(chosen["info"], "nominal_srate") or 0) or None, stamps)
    places = sample_places(len(stamps), rate, stamps, None)
    described = (_field(_field(chosen["info"], "desc"), "channels") or {}).get("channel") or []
    described = described if len(described) == len(values) else [None] * len(values)
    names = [_field(each, "label") or f"EEG {number + 1}" for number, each in enumerate(described)]
    kinds = [_kind(name, (_field(each, "type") or "").lower()) for name, each in zip(names, described, strict=True)]
    data = spread_out(list(values), places)
    with reading_with("MNE"):
        raw = mne.io.RawArray(data, mne.create_info(names, rate, kinds), verbose="error")
    units = [
        VOLTS.get((_field(each, "unit") or "").lower())
        for each, kind in zip(described, kinds, strict=True)
        if kind in SIGNAL_TYPES
    ]
    tracks = [as_text(row) for row, name in zip(data, names, strict=True) if role_by_name(name) == "events"]
    events = []
    for other in streams:
        is_text = isinstance(other["time_series"], list)
        if other is not chosen and (
            is_text or (not float(_field(other["info"], "nominal_srate") or 0) and other["time_series"].shape[1] == 1)
        ):
            codes = (
                [", ".join(sample) for sample in other["time_series"]]
                if is_text
                else as_text(other["time_series"][:, 0].astype(float))
            )
            events += [
                Event(time, 0.0, code)
                for time, code in zip(event_times(other["time_stamps"], stamps, places, rate), codes, strict=True)
            ]
    return Draft(raw, next(filter(None, units), None), events, tracks)


def _kind(name: str, declared: str) -> str:
    if role_by_name(name) in ("clock", "counter", "events", "other"):
        return "misc"
    return channel_type(name) or (
        declared if declared in SIGNAL_TYPES else "misc" if declared in ("misc", "aux", "acc", "trigger") else "eeg"
    )


def _signal_stream(streams: list[dict], wanted: str | None) -> dict:
    numeric = [each for each in streams if not isinstance(each["time_series"], list)]
    if wanted is None:
        matching = [each for each in numeric if (_field(each["info"], "type") or "").lower() in ("eeg", "exg")]
    else:
        matching = [each for each in numeric if _field(each["info"], "name") == wanted]
    if len(matching) == 1:
        return matching[0]
    if not numeric:
        raise InputError("None of its streams holds a signal. Check that the EEG stream was ticked in the recorder.")
    listed = ", ".join(f"{_field(each['info'], 'name')!r} (type {_field(each['info'], 'type')})" for each in numeric)
    what = "EEG streams" if wanted is None else f"streams named {wanted!r}"
    raise InputError(f"It has {len(matching) or 'no'} {what} with samples. Choose one with stream=: {listed}.")
