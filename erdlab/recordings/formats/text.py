"""Signals in text: OpenBCI GUI, BrainFlow, OpenViBE, Muse, Emotiv, and any table with a column for each channel."""

import re
from collections.abc import Collection
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ...errors import InputError
from ..channels import SIGNAL_TYPES
from ..origin import SIMULATED
from .columns import (
    VOLTS,
    clock_seconds,
    find_column,
    made_up,
    role_by_name,
    role_by_values,
    split_unit,
    words,
)
from .draft import NO_HINTS, Draft, Event, Hints, note
from .table import Table, as_text, read_table
from .timing import choose_rate, measured_rate, new_rows, sample_places, spread_out

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)?|\bsfreq|\bfs)[\s\"]*(?:[(\[]hz[)\]])?[\s\"]*[=:;,\t]"
    r"[\s\"]*(?:eeg_)?(\d+(?:[.,]\d+(?=\s*hz)|\.\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\bunits?[\s\"]*[=:;,\t][\s\"]*(\w+)", re.IGNORECASE)
# BrainFlow's files have no header. Number of columns -> EEG columns, and the rates of the boards that have as many.
_BRAINFLOW = {24: (8, (250, 1000)), 32: (16, (125, 250, 1000)), 15: (4, (200,))}


def read_text(
    path: Path, sfreq: float | None, renamed: Collection[str], hints: Hints = NO_HINTS
) -> Draft:
    """``renamed`` holds column names that the caller has mapped to electrodes, and that are therefore signals."""
    table = read_table(path, hints.encoding)
    names, stated_rate, unit = _identify(table, hints)
    bare, units = zip(*map(split_unit, names), strict=True)
    if {"onset", "duration"} <= {words(name) for name in bare}:
        raise InputError(
            "It is a table of events, without a signal. Open the signal's file, and pass this one as events=."
        )
    roles = _roles(table, names, bare, renamed, hints)

    def having(*wanted: str) -> list[int]:
        return [index for index, role in enumerate(roles) if role in wanted]

    for index in having(*SIGNAL_TYPES, "counter", "clock"):
        table.check_numeric(index)
    signals = having(*SIGNAL_TYPES)
    if not signals:
        raise InputError(
            f"None of its columns looks like EEG: {', '.join(names)}. Name them with channels={{...}}."
        )
    if len(signals) > 256 and len(signals) > len(table.columns[0]):
        raise InputError(
            "It has more columns than rows. Transpose it, so that each channel is a column."
        )
    labels = [names[index] if names[index] in renamed else bare[index] for index in signals]
    if twice := [name for name in labels if labels.count(name) > 1]:
        raise InputError(f"Several columns are named {twice[0]!r}. Give each its own name.")

    columns, codes = table.columns, [as_text(table.columns[index]) for index in having("events")]
    stamps = _stamps([(columns[index], units[index]) for index in having("clock")])
    holds_a_sample = _holds_a_sample([columns[index] for index in signals], codes, stamps)
    rows = np.flatnonzero(holds_a_sample)
    # A "clock" that only counts rows is a counter.
    counters = [
        columns[index][rows] for index in having("counter") + having("clock") * (stamps is None)
    ]
    counter = next(
        (each for each in counters if each.dtype != object and np.isfinite(each).all()), None
    )
    values = [
        columns[index] if len(rows) == len(columns[index]) else columns[index][rows]
        for index in signals
    ]
    if not (is_new := new_rows(values, None if stamps is None else stamps[rows], counter)).all():
        rows, values = rows[is_new], [column[is_new] for column in values]
        counter = None if counter is None else counter[is_new]
    times = None if stamps is None else stamps[rows]
    rate = choose_rate(sfreq, stated_rate, times)
    places = sample_places(len(rows), rate, times, counter)

    data = spread_out(values, places)
    for index in having("filled", "valid"):
        data[:, places[made_up(columns[index][rows], roles[index])]] = np.nan
    raw = mne.io.RawArray(
        data, mne.create_info(labels, rate, [roles[index] for index in signals]), verbose="error"
    )
    if origin := re.search(f"{SIMULATED} EEG.*", table.title):
        raw.info["description"] = origin[0]
    events = [_openvibe_events(table, names, times)]
    events += [
        _events_without_samples(track, ~holds_a_sample, rows, places / rate) for track in codes
    ]
    tracks = [_on_every_sample(track[rows], places) for track in codes]
    return Draft(raw, [VOLTS.get(units[index], unit) for index in signals], events, tracks)


def _stamps(clocks: list[tuple[np.ndarray, str]]) -> np.ndarray | None:
    """Take the best clock: a numeric one is finer than one written out."""
    seconds = (
        clock_seconds(*clock)
        for clock in sorted(clocks, key=lambda clock: clock[0].dtype == object)
    )
    return next((each for each in seconds if each is not None), None)


def _holds_a_sample(
    signals: list[np.ndarray], codes: list[np.ndarray], stamps: np.ndarray | None
) -> np.ndarray:
    """Some recorders give an event, or another sensor, a row of its own. Any other empty row is a lost sample."""
    is_empty = np.logical_and.reduce([np.isnan(column) for column in signals])
    if not is_empty.any() or is_empty.all():
        return np.ones(len(is_empty), dtype=bool)
    # Even stamps will put back whichever of these rows did stand for a sample.
    if stamps is not None and (measured_rate(stamps[~is_empty]) or (0, False))[1]:
        at_an_end = (
            np.logical_and.accumulate(is_empty) | np.logical_and.accumulate(is_empty[::-1])[::-1]
        )
        return ~is_empty | (at_an_end & ~_own_events(codes, is_empty))
    return ~is_empty | ~_own_events(codes, is_empty)


def _own_events(codes: list[np.ndarray], is_empty: np.ndarray) -> np.ndarray:
    """Return True for rows whose code is not that of the samples around them."""
    found = np.zeros(len(is_empty), dtype=bool)
    for track in codes:
        around = pd.Series(track).mask(is_empty)
        found |= (
            (track != "") & (track != "0") & (track != around.ffill()) & (track != around.bfill())
        )
    return found


def _events_without_samples(
    track: np.ndarray, is_empty: np.ndarray, rows: np.ndarray, seconds: np.ndarray
) -> list[Event]:
    """Give the code on a row without a sample the time of the sample before it."""
    own = np.flatnonzero(is_empty & _own_events([track] if is_empty.any() else [], is_empty))
    return [
        Event(seconds[max(int(np.searchsorted(rows, row)) - 1, 0)], 0.0, track[row])
        for row in own.tolist()
    ]


def _on_every_sample(codes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Carry a code through lost samples only if it goes on after them, so that a pulse stays a pulse."""
    samples = np.arange(places[-1] + 1)
    before, after = (
        codes[np.searchsorted(places, samples, "right") - 1],
        codes[np.searchsorted(places, samples)],
    )
    return np.where((before == after) | ~np.isin(after, ["", "0"]), before, after)


def _identify(table: Table, hints: Hints) -> tuple[list[str], float | None, str | None]:
    """Return the columns' names, and the rate and unit that the file or its kind gives."""
    names, width = table.names, len(table.columns)
    rates = [
        found
        for found in _RATE.finditer(table.title)
        if not re.match(r"samples\b", found[0], re.IGNORECASE)
    ]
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
        n_eeg = min(
            int(found[1]) if found else max(n for n in (1, 4, 8, 16) if n == 1 or n <= width - 4),
            width - 1,
        )
        rest = [
            "Time" if role_by_values(column) == "clock" else "Other"
            for column in table.columns[1 + n_eeg :]
        ]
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
        "unknown" if index in table.misfits else role_by_values(column)
        for index, column in enumerate(table.columns)
    ]
    if hints.label_column is not None:
        roles = [role.replace("events", "other") for role in roles]
        roles[find_column([""] * width, hints.label_column)] = "events"
    elif roles.count("events") > 1:
        numbers_of = ", ".join(
            str(index + 1) for index, role in enumerate(roles) if role == "events"
        )
        note(
            f"The columns {numbers_of} could each hold markers, so none was read. Give its number as label_column=."
        )
        roles = [role.replace("events", "other") for role in roles]
    numbers, spelled = (
        np.cumsum([role == "unknown" for role in roles]),
        {"clock": "Time", "counter": "Counter", "events": "Marker", "other": "Other"},
    )
    names = [
        spelled.get(role, f"EEG {number}") for role, number in zip(roles, numbers, strict=True)
    ]
    note(
        f"The columns have no names, and were taken as: {', '.join(names)}. Name the electrodes with channels=."
    )
    return names, rate or None, unit


def _roles(
    table: Table, names: list[str], bare: tuple[str, ...], renamed: Collection[str], hints: Hints
) -> list[str]:
    """A column that the caller has mapped to an electrode is a signal, and the one that they name holds the events."""
    pairs = list(zip(names, bare, strict=True))
    roles = [
        "eeg" if {name, short} & set(renamed) else role_by_name(short) for name, short in pairs
    ]
    if hints.label_column is not None and table.names:
        roles = [role.replace("events", "other") for role in roles]
        roles[find_column(names, hints.label_column)] = "events"
    has_named_eeg, ignored, maybe_events = (
        any(role_by_name(short) == "eeg" for short in bare),
        [],
        [],
    )
    for index, column in enumerate(table.columns):
        if roles[index] == "unknown":
            guess = "unknown" if index in table.misfits else role_by_values(column)
            if guess == "unknown":
                guess = "other" if has_named_eeg else "eeg"
            elif guess in roles or (guess == "events" and len(set(as_text(column))) < 2):
                guess = "other"  # a second clock, or remarks beside the real markers
            elif guess == "events":
                maybe_events.append(index)
                continue
            roles[index] = guess
            ignored += [names[index]] * (guess == "other")
        elif roles[index] in SIGNAL_TYPES and column.dtype == object and index not in table.misfits:
            cell = next(cell for cell in column if cell)
            raise InputError(
                f"The column {names[index]!r} holds text such as {cell[:40]!r}. Save it as plain numbers."
            )
    if ignored:
        note(
            f"Left out columns that are not known as EEG: {', '.join(ignored)}. Keep one with channels={{...}}."
        )
    listed = " or ".join(repr(names[index]) for index in maybe_events)
    if len(maybe_events) > 1:
        raise InputError(
            f"Its events could be in the column {listed}. Say which with label_column=."
        )
    if maybe_events:
        note(
            f"Took the events from {listed}, the only column that could hold any. Confirm it with label_column=."
        )
        roles[maybe_events[0]] = "events"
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
        codes, dates = (
            columns[name][row].replace(",", ".").split(":") for name in ("event id", "event date")
        )
        lengths = (
            (columns["event duration"][row] if "event duration" in columns else "")
            .replace(",", ".")
            .split(":")
        )
        try:
            events += [
                Event(float(date) - start, float(length or 0), code)
                for code, date, length in zip(
                    codes, dates, lengths + [""] * len(codes), strict=False
                )
            ]
        except ValueError as error:
            raise InputError(
                f"The event in data row {row + 1} has no readable date or duration ({error}). Mend that row."
            ) from error
    return list(dict.fromkeys(events))  # overlapping blocks list an event again
