"""Signals in text: OpenBCI GUI, BrainFlow, OpenViBE, Muse, Emotiv, and any table with a column for each channel."""

import re
from collections.abc import Collection
from pathlib import Path

import mne
import numpy as np

from ...errors import InputError
from ..channels import SIGNAL_TYPES
from ..units import SCALES
from .columns import VOLTS, clock_seconds, role_by_name, role_by_values, split_unit, words
from .draft import Draft, Event, note
from .table import Table, as_text, read_table
from .timing import choose_rate, measured_rate, sample_places, spread_out

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)?|\bsfreq|\bfs)[\s\"]*(?:[(\[]hz[)\]])?[\s\"]*[=:;,\t]"
    r"[\s\"]*(?:eeg_)?(\d+(?:[.,]\d+(?=\s*hz)|\.\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\bunits?[\s\"]*[=:;,\t][\s\"]*(\w+)", re.IGNORECASE)
# BrainFlow's files have no header. Number of columns -> EEG columns, and the rates of the boards that have as many.
_BRAINFLOW = {24: (8, (250, 1000)), 32: (16, (125, 250, 1000)), 15: (4, (200,))}


def read_text(path: Path, sfreq: float | None, renamed: Collection[str]) -> Draft:
    """``renamed`` holds column names that the caller has mapped to electrodes, and that are therefore signals."""
    table = read_table(path)
    names, stated_rate, unit = _identify(table)
    bare, units = zip(*map(split_unit, names), strict=True)
    roles = _roles(table, names, bare, renamed)
    for index, role in enumerate(roles):
        if role in (*SIGNAL_TYPES, "counter", "clock"):
            table.check_numeric(index)
    signals = [index for index, role in enumerate(roles) if role in SIGNAL_TYPES]
    if not signals:
        raise InputError(
            f"None of its columns looks like EEG: {', '.join(names)}. Name them with "
            f"channels={{name in file: electrode}}."
        )
    if {"onset", "duration"} <= {words(name) for name in bare}:
        raise InputError(
            "It is a table of events, without a signal. Open the signal's file, and pass this one as events."
        )
    if len(signals) > 256 and len(signals) > len(table.columns[0]):
        raise InputError("It has more columns than rows. Transpose it, so that each channel is a column.")

    clocks = {
        index: clock_seconds(table.columns[index], units[index]) for index, role in enumerate(roles) if role == "clock"
    }
    # A numeric clock is finer than one written out, and a "clock" that only counts rows is a counter.
    stamps = next(
        (
            clocks[index]
            for index in sorted(clocks, key=lambda index: table.columns[index].dtype == object)
            if clocks[index] is not None
        ),
        None,
    )
    counters = [index for index, role in enumerate(roles) if role == "counter"] + [
        index for index in clocks if clocks[index] is None
    ]
    counter = next(
        (
            table.columns[index]
            for index in counters
            if table.columns[index].dtype != object and np.isfinite(table.columns[index]).all()
        ),
        None,
    )
    rate = choose_rate(sfreq, stated_rate, stamps)
    places = sample_places(len(table.columns[0]), rate, stamps, counter)

    stated = [VOLTS.get(units[index], unit) for index in signals]
    unit = next(filter(None, stated), None)
    data = spread_out([table.columns[index] for index in signals], places)
    for row, own in zip(data, stated, strict=True):
        row *= SCALES[own] / SCALES[unit] if own and unit else 1
    labels = [names[index] if names[index] in renamed else bare[index] for index in signals]
    if len(set(labels)) < len(labels):
        raise InputError(
            f"Several columns are named {next(name for name in labels if labels.count(name) > 1)!r}. Give each its "
            "own name."
        )
    raw = mne.io.RawArray(data, mne.create_info(labels, rate, [roles[index] for index in signals]), verbose="error")
    row_of_sample = np.searchsorted(places, np.arange(places[-1] + 1), side="right") - 1
    tracks = [as_text(table.columns[index])[row_of_sample] for index, role in enumerate(roles) if role == "events"]
    return Draft(raw, unit, _openvibe_events(table, names, stamps), tracks)


def _identify(table: Table) -> tuple[list[str], float | None, str | None]:
    """Return the columns' names, and the rate and unit that the file or its kind gives."""
    names, width = table.names, len(table.columns)
    rates = [found for found in _RATE.finditer(table.title) if not re.match(r"samples\b", found[0], re.IGNORECASE)]
    rate = float(rates[0][1].replace(",", ".")) * (1000 if rates[0][2] else 1) if rates else None
    unit = VOLTS.get(found[1].lower()) if (found := _UNIT.search(table.title)) else None
    if names:
        if found := re.fullmatch(r"time\s*:\s*([\d.]+)\s*hz", names[0], re.IGNORECASE):
            rate = float(found[1])
        from_device = "openbci" in table.title.lower() or any(
            name.lower().startswith(("eeg.", "raw_", "exg channel")) for name in names
        )
        return names, rate or None, unit or ("uV" if from_device else None)
    if "openbci" in table.title.lower():
        found = re.search(r"number of channels\s*=\s*(\d+)", table.title, re.IGNORECASE)
        n_eeg = min(int(found[1]) if found else max(n for n in (1, 4, 8, 16) if n == 1 or n <= width - 4), width - 1)
        rest = ["Time" if role_by_values(column) == "clock" else "Other" for column in table.columns[1 + n_eeg :]]
        return ["Sample Index", *(f"EEG {k + 1}" for k in range(n_eeg)), *rest], rate, "uV"
    stamps = table.columns[-2] if width > 3 else np.zeros(1)
    if stamps.dtype != object and 1e9 < np.median(stamps) < 1e10:
        if width not in _BRAINFLOW:
            raise InputError(
                "It looks like BrainFlow's, from a board that erdlab does not know. Add a row of column names: the "
                "electrodes, Timestamp, Marker, and Other for the rest."
            )
        n_eeg, possible = _BRAINFLOW[width]
        measured = (measured_rate(stamps) or (0.0, False))[0]
        rate = next((float(each) for each in possible if abs(measured / each - 1) < 0.25), None)
        return (
            [
                "Sample Index",
                *(f"EEG {k + 1}" for k in range(n_eeg)),
                *["Other"] * (width - n_eeg - 3),
                "Timestamp",
                "Marker",
            ],
            rate,
            "uV",
        )
    roles = [
        "unknown" if index in table.misfits else role_by_values(column) for index, column in enumerate(table.columns)
    ]
    numbers, spelled = (
        np.cumsum([role == "unknown" for role in roles]),
        {"clock": "Time", "counter": "Counter", "events": "Marker", "other": "Other"},
    )
    names = [spelled.get(role, f"EEG {number}") for role, number in zip(roles, numbers, strict=True)]
    note(f"The columns have no names, and were taken as: {', '.join(names)}. Name the electrodes with channels=[...].")
    return names, rate or None, unit


def _roles(table: Table, names: list[str], bare: tuple[str, ...], renamed: Collection[str]) -> list[str]:
    roles = [
        "eeg" if name in renamed or short in renamed else role_by_name(short)
        for name, short in zip(names, bare, strict=True)
    ]
    has_named_eeg, ignored = any(role_by_name(short) == "eeg" for short in bare), []
    for index, column in enumerate(table.columns):
        if roles[index] == "unknown":
            guess = "unknown" if index in table.misfits else role_by_values(column)
            if guess == "unknown":
                guess = "other" if has_named_eeg else "eeg"
            elif guess in roles or (guess == "events" and len(set(as_text(column))) < 2):
                # A second clock, or remarks beside the real markers.
                guess = "other"
            roles[index] = guess
            ignored += [names[index]] * (guess == "other")
        elif roles[index] in SIGNAL_TYPES and column.dtype == object and index not in table.misfits:
            cell = next(cell for cell in column if cell)
            raise InputError(f"The column {names[index]!r} holds text such as {cell[:40]!r}. Save it as plain numbers.")
    if ignored:
        note(
            f"Left out columns that are not known as EEG: {', '.join(ignored)}. To keep one, map it with "
            f"channels={{...}}."
        )
    return roles


def _openvibe_events(table: Table, names: list[str], stamps: np.ndarray | None) -> list[Event]:
    """OpenViBE lists a row's events in three columns, separated by colons."""
    columns = {
        words(name): as_text(column)
        for name, column in zip(names, table.columns, strict=True)
        if words(name).startswith("event ")
    }
    if "event id" not in columns:
        return []
    if "event date" not in columns:
        raise InputError(
            "It has an 'Event Id' column but no 'Event Date'. Rename the column to 'Marker' if each event belongs to "
            "its row."
        )
    events, start = [], 0.0 if stamps is None else stamps[0]
    for row in np.flatnonzero(columns["event id"] != ""):
        codes, dates = (columns[name][row].replace(",", ".").split(":") for name in ("event id", "event date"))
        lengths = (columns["event duration"][row] if "event duration" in columns else "").replace(",", ".").split(":")
        try:
            events += [
                Event(float(date) - start, float(length or 0), code)
                for code, date, length in zip(codes, dates, lengths + [""] * len(codes), strict=False)
            ]
        except ValueError as error:
            raise InputError(
                f"The event in data row {row + 1} has no readable date or duration ({error}). Mend that row."
            ) from error
    return events
