"""XDF, as LabRecorder writes it: one signal stream, and every marker stream."""

import logging
import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pyxdf

from ...errors import InputError
from ..channels import SIGNAL_TYPES, channel_type
from .binary import reading_with
from .columns import VOLTS, role_by_name
from .draft import PULSE_SECONDS, Draft, Event, check_size, note
from .table import as_text
from .timing import choose_rate, event_times, new_rows, sample_places, spread_out

_MARKERS = re.compile(r"marker|trig|stim|event", re.IGNORECASE)


def _field(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def read_xdf(path: Path, sfreq: float | None, stream: str | None) -> Draft:
    check_size(path.stat().st_size / 4)
    logger = logging.getLogger("pyxdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # a file that is cut short is reported below
    try:
        with reading_with("pyxdf"):
            streams = [
                each
                for each in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
                if len(each["time_stamps"])
            ]
    finally:
        logger.setLevel(level)
    chosen = _signal_stream(streams, stream)
    if "footer" not in chosen:
        note("The stream has no footer, so the file may be cut short.")
    stamps, values, channels = chosen["time_stamps"], chosen["time_series"].T, _channels(chosen)
    names = [_field(each, "label") or f"EEG {number + 1}" for number, each in enumerate(channels)]
    kinds = [
        channel_kind(name, (_field(each, "type") or "").lower())
        for name, each in zip(names, channels, strict=True)
    ]
    counter = next(
        (
            row.astype(float)
            for row, name in zip(values, names, strict=True)
            if role_by_name(name) == "counter"
        ),
        None,
    )
    is_new = new_rows(
        [row for row, kind in zip(values, kinds, strict=True) if kind == "eeg"] or list(values),
        stamps,
        counter,
    )
    stamps, counter = stamps[is_new], None if counter is None else counter[is_new]
    rate = choose_rate(sfreq, _rate(chosen) or None, stamps)
    places = sample_places(len(stamps), rate, stamps, counter)
    data = spread_out([row[is_new] for row in values], places)
    with reading_with("MNE"):
        raw = mne.io.RawArray(data, mne.create_info(names, rate, kinds), verbose="error")
    units = [VOLTS.get((_field(each, "unit") or "").lower()) for each in channels]
    events = [
        _events(codes, event_times(other["time_stamps"], stamps, places, rate), _rate(other) > 0)
        for other in streams
        if other is not chosen
        for codes in _marker_codes(other)
    ]
    return Draft(raw, units, events)


def _rate(stream: dict) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _channels(stream: dict) -> list[Any]:
    described = (_field(_field(stream["info"], "desc"), "channels") or {}).get("channel") or []
    count = stream["time_series"].shape[1]
    return described if len(described) == count else [None] * count


def channel_kind(name: str, declared: str) -> str:
    if _MARKERS.search(declared) or role_by_name(name) == "events":
        return "stim"
    if role_by_name(name) not in ("eeg", "unknown", *SIGNAL_TYPES):
        return "misc"
    is_sensor = declared == "misc" or role_by_name(declared) == "other"
    return channel_type(name) or (
        declared if declared in SIGNAL_TYPES else "misc" if is_sensor else "eeg"
    )


def _marker_codes(stream: dict) -> list[np.ndarray]:
    """Return, for each of a stream's channels that holds markers, the code of every sample."""
    series = stream["time_series"]
    if isinstance(series, list):
        return [np.array([", ".join(filter(None, sample)) for sample in series], dtype=object)]
    says_so = any(_MARKERS.search(_field(stream["info"], key) or "") for key in ("type", "name"))
    all_of_them = (says_so and "eeg" not in (_field(stream["info"], "type") or "").lower()) or (
        not _rate(stream) and series.shape[1] == 1
    )
    return [
        as_text(row.astype(float))
        for row, channel in zip(series.T, _channels(stream), strict=True)
        if all_of_them
        or channel_kind(_field(channel, "label") or "?", (_field(channel, "type") or "").lower())
        == "stim"
    ]


def _events(codes: np.ndarray, times: np.ndarray, is_sampled: bool) -> list[Event]:
    """In a stream with a rate, an event is the start of a stretch of one code, and 0 is none."""
    if not is_sampled or (np.all(codes != "") and np.mean(codes[1:] == codes[:-1]) < 0.5):
        return [Event(time, 0.0, code) for time, code in zip(times, codes, strict=True) if code]
    starts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
    lengths = np.diff(times[starts], append=times[-1])
    return [
        Event(times[start], length if length >= PULSE_SECONDS else 0.0, codes[start])
        for start, length in zip(starts, lengths, strict=True)
        if codes[start] not in ("", "0")
    ]


def _signal_stream(streams: list[dict], wanted: str | None) -> dict:
    numeric = [each for each in streams if not isinstance(each["time_series"], list)]
    if wanted is None:
        matching = [
            each
            for each in numeric
            if (_field(each["info"], "type") or "").lower() in ("eeg", "exg")
        ]
    else:
        matching = [each for each in numeric if _field(each["info"], "name") == wanted]
    if len(matching) == 1:
        return matching[0]
    if not numeric:
        raise InputError(
            "None of its streams holds a signal. Check that the EEG stream was ticked in the recorder."
        )
    listed = ", ".join(
        f"{_field(each['info'], 'name')!r} (type {_field(each['info'], 'type')})"
        for each in numeric
    )
    what = "EEG streams" if wanted is None else f"streams named {wanted!r}"
    raise InputError(
        f"It has {len(matching) or 'no'} {what} with samples. Choose one with stream=: {listed}."
    )
