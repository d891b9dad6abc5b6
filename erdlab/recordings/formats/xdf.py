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


def read_xdf(path: Path, sfreq: float | None, stream: str | None) -> Draft:
    """Read the stream with the given name, or else the only EEG stream, and all markers."""
    check_size(path.stat().st_size / 4)
    streams = _load(path)
    chosen = _signal_stream(streams, stream)
    if "footer" not in chosen:
        note("The stream has no footer, so the file may be cut short.")
    names, kinds, units = _describe_channels(chosen)
    stamps = chosen["time_stamps"]
    values = chosen["time_series"].T

    roles = [role_by_name(name) for name in names]
    counter = values[roles.index("counter")].astype(float) if "counter" in roles else None
    eeg = [row for row, kind in zip(values, kinds, strict=True) if kind == "eeg"]
    is_new = new_rows(eeg or list(values), stamps, counter)
    stamps = stamps[is_new]
    if counter is not None:
        counter = counter[is_new]

    rate = choose_rate(sfreq, _rate(chosen) or None, stamps)
    places = sample_places(len(stamps), rate, stamps, counter)
    data = spread_out([row[is_new] for row in values], places)
    with reading_with("MNE"):
        raw = mne.io.RawArray(data, mne.create_info(names, rate, kinds), verbose="error")

    events = []
    for other in streams:
        if other is chosen:
            continue
        for codes in _marker_codes(other):
            times = event_times(other["time_stamps"], stamps, places, rate)
            events.append(_events(codes, times, is_sampled=_rate(other) > 0))
    return Draft(raw, units, events)


def _load(path: Path) -> list[dict]:
    """Return the streams that have samples, with their time stamps not smoothed."""
    logger = logging.getLogger("pyxdf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # a file that is cut short shows by its missing footer
    try:
        with reading_with("pyxdf"):
            streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
            return [stream for stream in streams if len(stream["time_stamps"])]
    finally:
        logger.setLevel(level)


def _field(node: Any, name: str) -> Any:
    """Return the first child of that name in a stream's XML header, or None."""
    if isinstance(node, dict) and node.get(name):
        return node[name][0]
    return None


def _lowered(node: Any, name: str) -> str:
    """Return a field's text in lower case, or "" if there is none."""
    return (_field(node, name) or "").lower()


def _rate(stream: dict) -> float:
    """Return the rate that a stream declares, which is 0 for an irregular one."""
    return float(_field(stream["info"], "nominal_srate") or 0)


def _channels(stream: dict) -> list[Any]:
    """Return each channel's part of the header; all are None if their number is wrong."""
    description = _field(stream["info"], "desc")
    listing = _field(description, "channels") or {}
    channels = listing.get("channel") or []
    count = stream["time_series"].shape[1]
    return channels if len(channels) == count else [None] * count


def _describe_channels(stream: dict) -> tuple[list[str], list[str], list[str | None]]:
    """Return the channels' names, types and units."""
    names, kinds, units = [], [], []
    for number, channel in enumerate(_channels(stream), start=1):
        name = _field(channel, "label") or f"EEG {number}"
        names.append(name)
        kinds.append(channel_kind(name, _lowered(channel, "type")))
        units.append(VOLTS.get(_lowered(channel, "unit")))
    return names, kinds, units


def channel_kind(name: str, declared: str) -> str:
    """Return MNE's type for a channel, from its name and the type it declares in lower case."""
    role = role_by_name(name)
    if _MARKERS.search(declared) or role == "events":
        return "stim"
    if role not in ("eeg", "unknown", *SIGNAL_TYPES):
        return "misc"
    if kind := channel_type(name):
        return kind
    if declared in SIGNAL_TYPES:
        return declared
    is_sensor = declared == "misc" or role_by_name(declared) == "other"
    return "misc" if is_sensor else "eeg"


def _marker_codes(stream: dict) -> list[np.ndarray]:
    """Return, for each of a stream's channels that holds markers, the code of every sample."""
    series = stream["time_series"]
    if isinstance(series, list):  # of strings
        return [np.array([", ".join(filter(None, sample)) for sample in series], dtype=object)]
    only_markers = _holds_only_markers(stream)
    codes = []
    for row, channel in zip(series.T, _channels(stream), strict=True):
        name = _field(channel, "label") or "?"
        if only_markers or channel_kind(name, _lowered(channel, "type")) == "stim":
            codes.append(as_text(row.astype(float)))
    return codes


def _holds_only_markers(stream: dict) -> bool:
    """Tell a numeric marker stream: it says so, or it is one channel without a rate."""
    info = stream["info"]
    says_so = any(_MARKERS.search(_field(info, key) or "") for key in ("type", "name"))
    if says_so and "eeg" not in _lowered(info, "type"):
        return True
    return not _rate(stream) and stream["time_series"].shape[1] == 1


def _events(codes: np.ndarray, times: np.ndarray, is_sampled: bool) -> list[Event]:
    """In a stream with a rate, an event is the start of a stretch of one code, and 0 is none."""
    changes = codes[1:] != codes[:-1]
    # Some streams declare a rate, and yet send nothing but their events.
    if not is_sampled or (np.all(codes != "") and np.mean(~changes) < 0.5):
        return [Event(time, 0.0, code) for time, code in zip(times, codes, strict=True) if code]
    starts = np.flatnonzero(np.append(True, changes))
    lengths = np.diff(times[starts], append=times[-1])
    return [
        Event(times[start], length if length >= PULSE_SECONDS else 0.0, codes[start])
        for start, length in zip(starts, lengths, strict=True)
        if codes[start] not in ("", "0")
    ]


def _signal_stream(streams: list[dict], wanted: str | None) -> dict:
    """Return the one numeric stream that has the wanted name, or else the type of EEG."""
    numeric = [each for each in streams if not isinstance(each["time_series"], list)]
    if not numeric:
        raise InputError(
            "None of its streams holds a signal. Check that the EEG stream was ticked in the "
            "recorder."
        )
    if wanted is None:
        matching = [each for each in numeric if _lowered(each["info"], "type") in ("eeg", "exg")]
    else:
        matching = [each for each in numeric if _field(each["info"], "name") == wanted]
    if len(matching) == 1:
        return matching[0]
    listed = ", ".join(
        f"{_field(each['info'], 'name')!r} (type {_field(each['info'], 'type')})"
        for each in numeric
    )
    what = "EEG streams" if wanted is None else f"streams named {wanted!r}"
    raise InputError(
        f"It has {len(matching) or 'no'} {what} with samples. Choose one with stream=: {listed}."
    )
