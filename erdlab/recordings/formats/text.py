"""Signals in text: OpenBCI GUI, BrainFlow, OpenViBE, Muse, Emotiv, and any table of channels."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from ...errors import InputError, _explaining
from ..channels import SIGNAL_TYPES
from ..origin import SIMULATED
from ._trial_rows import (
    _are_cut,
    _clock_restarts,
    _end_to_end,
    _merged,
    _numbers_trials,
    _trial_starts,
)
from .columns import (
    VOLTS,
    clock_seconds,
    find_column,
    made_up,
    numbered_channels,
    role_by_name,
    role_by_values,
    split_unit,
    words,
)
from .decoding import decoded
from .draft import NO_HINTS, Draft, Event, Hints, note
from .table import _TOO_WIDE, Table, as_text, read_table
from .timing import choose_rate, measured_rate, new_rows, sample_places, spread_out

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)?|\bsfreq|\bfs)[\s\"]*(?:[(\[]hz[)\]])?[\s\"]*[=:;,\t]"
    r"[\s\"]*(?:eeg_)?(\d+(?:[.,]\d+(?=\s*hz)|\.\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\bunits?[\s\"]*[=:;,\t][\s\"]*(\w+)", re.IGNORECASE)
# BrainFlow's files have no header. Their number of columns gives the number of EEG channels, and
# the rates of the boards that have as many.
_BRAINFLOW = {24: (8, (250, 1000)), 32: (16, (125, 250, 1000)), 15: (4, (200,))}
_NAME_FOR_ROLE = {"clock": "Time", "counter": "Counter", "events": "Marker", "other": "Other"}


class _Description(NamedTuple):
    """The columns' names, and the rate and unit that the file or its kind gives."""

    names: list[str]
    rate: float | None
    unit: str | None


def read_text(
    path: Path, sfreq: float | None, renamed: Collection[str], hints: Hints = NO_HINTS
) -> Draft:
    """Read a table of samples. The caller has mapped the ``renamed`` columns to electrodes."""
    table = read_table(path, hints.encoding)
    is_enobio = path.suffix.lower() == ".easy" and not table.names
    description = _describe_enobio(table, path) if is_enobio else _describe(table, hints)
    names, stated_rate, stated_unit = description
    bare, units = zip(*map(split_unit, names), strict=True)
    if {"onset", "duration"} <= {words(name) for name in bare}:
        raise InputError(
            "It is a table of events, without a signal. Open the signal's file, and pass this one "
            "as events=."
        )
    roles = _roles(table, names, bare, renamed, hints)
    for index in _having(roles, *SIGNAL_TYPES, "counter", "clock"):
        table.check_numeric(index)
    signals = _having(roles, *SIGNAL_TYPES)
    kept = signals + _having(roles, "misc")
    labels = [names[index] if names[index] in renamed else bare[index] for index in kept]
    _check_signals(table, names, labels if signals else [])

    columns = table.columns
    values = [columns[index] for index in signals]
    codes = [as_text(columns[index]) for index in _having(roles, "events")]
    stamps = _stamps([(columns[index], units[index]) for index in _having(roles, "clock")])
    if table.holes and stamps is None:
        raise InputError(
            f"Line {table.holes[0]} has zero bytes in place of rows, and no clock tells how many "
            "were lost. Split the file there, and open each part as a run."
        )
    signal_units = [VOLTS.get(units[index], stated_unit) for index in kept]
    kinds = [roles[index] for index in kept]

    # Are the rows trials that were cut out?
    starts = _trial_starts(table, names)
    restarts = _clock_restarts(stamps, starts)
    if restarts or (stamps is None and len(starts) > 1 and len(codes) == 1):
        first_clock = None if stamps is None else stamps[: starts[1]]
        rate = choose_rate(sfreq, stated_rate, first_clock)
        track = codes[0] if codes else np.full(len(values[0]), "event", object)
        if restarts or _are_cut(track, starts, rate):
            data = np.array([columns[index] for index in kept])
            before_cue = 0.0 if first_clock is None else max(-first_clock[0], 0.0)
            info = mne.create_info(labels, rate, kinds)
            raw, events = _end_to_end(data, info, track, starts, before_cue)
            return Draft(raw, signal_units, events)

    # Which rows are samples?
    holds_a_sample = _holds_a_sample(values, codes, stamps)
    rows = np.flatnonzero(holds_a_sample)
    counter = _counter(table, roles, rows, has_stamps=stamps is not None)
    is_new = new_rows(
        [_at(column, rows) for column in values],
        None if stamps is None else _at(stamps, rows),
        None if counter is None else _at(counter, rows),
    )
    rows = rows[is_new]

    # When was each taken?
    stamps = None if stamps is None else _at(stamps, rows)
    counter = None if counter is None else _at(counter, rows)
    rate = choose_rate(sfreq, stated_rate, stamps)
    places = sample_places(len(rows), rate, stamps, counter)

    data = spread_out([_at(columns[index], rows) for index in kept], places)
    for index in _having(roles, "filled", "valid"):
        is_made_up = made_up(columns[index][rows], roles[index])
        data[:, places[is_made_up]] = np.nan
    info = mne.create_info(labels, rate, kinds)
    if origin := re.search(f"{SIMULATED} EEG.*", table.title):
        info["description"] = origin[0]
    raw = mne.io.RawArray(data, info, verbose="error")

    events = [_openvibe_events(table, names, stamps)]
    for track in codes:
        events.append(_events_without_samples(track, ~holds_a_sample, rows, places / rate))
    for track in codes:
        track[_merged(track, starts, rate) - 1] = ""  # ends the event of the trial before
    tracks = [_on_every_sample(track[rows], places) for track in codes]
    return Draft(raw, signal_units, events, tracks)


# The names of the columns


def _describe(table: Table, hints: Hints) -> _Description:
    """Name the columns by the header, or else by the recorder's layout, or else by their values."""
    rate = _rate_in_title(table.title)
    found = _UNIT.search(table.title)
    unit = VOLTS.get(found[1].lower()) if found else None
    is_openbci = "openbci" in table.title.lower()
    if table.names:
        # OpenViBE gives the rate in the first name.
        if found := re.fullmatch(r"time\s*:\s*([\d.]+)\s*hz", table.names[0], re.IGNORECASE):
            rate = float(found[1])
        device_prefixes = ("eeg.", "raw_", "exg channel")  # Emotiv, Muse and OpenBCI
        if is_openbci or any(name.lower().startswith(device_prefixes) for name in table.names):
            unit = unit or "uV"
        return _Description(table.names, rate or None, unit)
    if is_openbci:
        return _Description(_openbci_names(table), rate or None, "uV")
    if _is_brainflow(table):
        return _describe_brainflow(table)
    return _Description(_guessed_names(table, hints), rate or None, unit)


def _rate_in_title(title: str) -> float | None:
    """Return the first rate that the lines above the table state, in hertz."""
    for found in _RATE.finditer(title):
        is_a_count = re.match(r"samples\b", found[0], re.IGNORECASE)
        if not is_a_count:
            number, kilo = found.groups()
            return float(number.replace(",", ".")) * (1000 if kilo else 1)
    return None


def _openbci_names(table: Table) -> list[str]:
    """Name the columns of the old OpenBCI GUI: a counter, the EEG, and sensors and clocks."""
    width = len(table.columns)
    if found := re.search(r"number of channels\s*=\s*(\d+)", table.title, re.IGNORECASE):
        n_eeg = int(found[1])
    else:
        # The largest board that leaves room for the counter and three axes of acceleration.
        n_eeg = max((size for size in (4, 8, 16) if size <= width - 4), default=1)
    n_eeg = min(n_eeg, width - 1)
    rest = [
        "Time" if role_by_values(column) == "clock" else "Other"
        for column in table.columns[1 + n_eeg :]
    ]
    return ["Sample Index", *numbered_channels(n_eeg), *rest]


def _describe_enobio(table: Table, path: Path) -> _Description:
    """Name an .easy file's columns: the EEG, any other sensors, a marker and a clock."""
    width = len(table.columns)
    info = path.with_suffix(".info")
    about = decoded(info, None) if info.is_file() else ""
    names = re.findall(r"^\s*Channel \d+: *(\S+)", about, re.MULTILINE)
    if not 0 < len(names) <= width - 2:
        n_eeg = max((size for size in (8, 20, 32) if size <= width - 2), default=max(width - 2, 0))
        names = numbered_channels(n_eeg)
        note(f"{info.name} does not name its {n_eeg} electrodes. Name them with channels=.")
    others = ["Other"] * (width - len(names) - 2)
    rate = re.search(r"EEG sampling rate: *([\d.]+)", about)
    columns = [*names, *others, "Marker", "Timestamp"][:width]
    return _Description(columns, float(rate[1]) if rate else None, "nV")


def _is_brainflow(table: Table) -> bool:
    """BrainFlow has the seconds since 1970 in the last column but one."""
    if len(table.columns) <= 3:
        return False
    stamps = table.columns[-2]
    return bool(stamps.dtype != object and 1e9 < np.median(stamps) < 1e10)


def _describe_brainflow(table: Table) -> _Description:
    """Tell the board by the number of columns, and its rate by the time stamps."""
    width = len(table.columns)
    if width not in _BRAINFLOW:
        raise InputError(
            "It looks like BrainFlow's, from a board that erdlab does not know. Add a row of "
            "column names: the electrodes, Timestamp, Marker, and Other for the rest."
        )
    n_eeg, board_rates = _BRAINFLOW[width]
    others = ["Other"] * (width - n_eeg - 3)
    names = ["Sample Index", *numbered_channels(n_eeg), *others, "Timestamp", "Marker"]
    measured, _ = measured_rate(table.columns[-2]) or (0.0, False)
    close_rates = (float(rate) for rate in board_rates if abs(measured / rate - 1) < 0.25)
    return _Description(names, next(close_rates, None), "uV")


def _guessed_names(table: Table, hints: Hints) -> list[str]:
    """Name the columns by their values, and say so."""
    width = len(table.columns)
    roles = [_role_in_table(table, index) for index in range(width)]
    maybe_events = _having(roles, "events")
    if hints.label_column is not None:
        roles = _with_events_in(roles, find_column([""] * width, hints.label_column))
    elif len(maybe_events) > 1:
        listed = ", ".join(str(index + 1) for index in maybe_events)
        note(
            f"The columns {listed} could each hold markers, so none was read. Give its number as "
            "label_column=."
        )
        roles = _with_events_in(roles, None)
    channels = iter(numbered_channels(width))
    names = [next(channels) if role == "unknown" else _NAME_FOR_ROLE[role] for role in roles]
    note(
        f"The columns have no names, and were taken as: {', '.join(names)}. Name the electrodes "
        "with channels=."
    )
    return names


# What each column holds


def _having(roles: list[str], *wanted: str) -> list[int]:
    """Return the indices of the columns with any of the wanted roles."""
    return [index for index, role in enumerate(roles) if role in wanted]


def _role_in_table(table: Table, index: int) -> str:
    """Judge a column by its values. Numbers with a spoiled cell must not pass as events."""
    return "unknown" if index in table.misfits else role_by_values(table.columns[index])


def _with_events_in(roles: list[str], index: int | None) -> list[str]:
    """Return roles in which only that column holds events, or none does."""
    roles = ["other" if role == "events" else role for role in roles]
    if index is not None:
        roles[index] = "events"
    return roles


def _roles(
    table: Table, names: list[str], bare: tuple[str, ...], renamed: Collection[str], hints: Hints
) -> list[str]:
    """Give each column a role: by the caller's word, or else its name, or else its values."""
    roles = [
        "eeg" if name in renamed or short in renamed else role_by_name(short)
        for name, short in zip(names, bare, strict=True)
    ]
    wanted = {words(name) for name in hints.onsets}
    for index, role in enumerate(roles):
        if role == "unknown" and _numbers_trials(names[index]):
            roles[index] = "other"
        if role not in SIGNAL_TYPES and wanted & {words(names[index]), words(bare[index])}:
            roles[index] = "misc"
        if roles[index] == "misc" and table.columns[index].dtype == object:
            if wanted:
                table.check_numeric(index)
            roles[index] = "other"  # words, such as a position called "left"
    if hints.label_column is not None and table.names:
        roles = _with_events_in(roles, find_column(names, hints.label_column))
    for index in _having(roles, *SIGNAL_TYPES):
        _check_not_text(table, index, names[index])

    has_named_eeg = any(role_by_name(short) == "eeg" for short in bare)
    ignored = []
    maybe_events = []
    for index in _having(roles, "unknown"):
        guess = _guess_role(table, index, roles, has_named_eeg)
        if guess == "events":
            maybe_events.append(index)
            continue
        roles[index] = guess
        if guess == "other":
            ignored.append(names[index])
    if ignored:
        note(
            f"Left out columns that are not known as EEG: {', '.join(ignored)}. Keep one with "
            "channels={...}."
        )

    listed = " or ".join(repr(names[index]) for index in maybe_events)
    if len(maybe_events) > 1:
        raise InputError(
            f"Its events could be in the column {listed}. Say which with label_column=."
        )
    if maybe_events:
        note(
            f"Took the events from {listed}, the only column that could hold any. Confirm it with "
            "label_column=."
        )
        roles[maybe_events[0]] = "events"
    return roles


def _guess_role(table: Table, index: int, taken: list[str], has_named_eeg: bool) -> str:
    """Return the role of a column whose name says nothing, given the roles of the others."""
    guess = _role_in_table(table, index)
    if guess == "unknown":
        return "other" if has_named_eeg else "eeg"
    if guess in taken:
        return "other"  # a second clock, or remarks beside the real markers
    if guess == "events" and len(set(as_text(table.columns[index]))) < 2:
        return "other"
    return guess


def _check_not_text(table: Table, index: int, name: str) -> None:
    """Refuse a signal's column that holds mostly text."""
    column = table.columns[index]
    if column.dtype == object and index not in table.misfits:
        cell = next(cell for cell in column if cell)
        raise InputError(
            f"The column {name!r} holds text such as {cell[:40]!r}. Save it as plain numbers."
        )


def _check_signals(table: Table, names: list[str], labels: list[str]) -> None:
    """Refuse a table unless its signals, named ``labels``, are columns with distinct names."""
    if not labels:
        raise InputError(
            f"None of its columns looks like EEG: {', '.join(names)}. Name them with "
            "channels={...}."
        )
    n_rows = len(table.columns[0])
    if len(labels) > max(256, n_rows):
        raise InputError(_TOO_WIDE)
    if twice := [name for name in labels if labels.count(name) > 1]:
        raise InputError(f"Several columns are named {twice[0]!r}. Give each its own name.")


# Samples and their times


def _at(column: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return some rows of a column, without a copy if they are all of them."""
    return column if len(rows) == len(column) else column[rows]


def _stamps(clocks: list[tuple[np.ndarray, str]]) -> np.ndarray | None:
    """Return the best clock in seconds: a numeric one is finer than one written out."""
    numeric_first = sorted(clocks, key=lambda clock: clock[0].dtype == object)
    for column, unit in numeric_first:
        seconds = clock_seconds(column, unit)
        if seconds is not None:
            return seconds
    return None


def _counter(
    table: Table, roles: list[str], rows: np.ndarray, has_stamps: bool
) -> np.ndarray | None:
    """Return the first counter that has a number in each of the rows."""
    candidates = _having(roles, "counter")
    if not has_stamps:
        candidates += _having(roles, "clock")  # a "clock" may only count rows
    for index in candidates:
        column = table.columns[index]
        if column.dtype != object and np.isfinite(column[rows]).all():
            return column
    return None


def _holds_a_sample(
    signals: list[np.ndarray], codes: list[np.ndarray], stamps: np.ndarray | None
) -> np.ndarray:
    """Return False for the rows that some recorders give to an event or to another sensor.

    Any other empty row is a lost sample.
    """
    is_empty = np.logical_and.reduce([np.isnan(column) for column in signals])
    if not is_empty.any() or is_empty.all():
        return np.ones(len(is_empty), dtype=bool)
    is_lost = ~_own_events(codes, is_empty)
    clock = None if stamps is None else measured_rate(stamps[~is_empty])
    _, is_regular = clock or (None, False)
    if is_regular:
        # Even stamps will put back whichever rows between the samples did stand for one.
        at_start = np.logical_and.accumulate(is_empty)
        at_end = np.logical_and.accumulate(is_empty[::-1])[::-1]
        is_lost &= at_start | at_end
    return ~is_empty | is_lost


# Events


def _own_events(codes: list[np.ndarray], is_empty: np.ndarray) -> np.ndarray:
    """Return True for rows whose code is not that of the samples around them."""
    found = np.zeros(len(is_empty), dtype=bool)
    for track in codes:
        around = pd.Series(track).mask(is_empty)
        has_code = (track != "") & (track != "0")
        stands_out = (track != around.ffill()) & (track != around.bfill())
        found |= has_code & stands_out.to_numpy()
    return found


def _events_without_samples(
    track: np.ndarray, is_empty: np.ndarray, rows: np.ndarray, seconds: np.ndarray
) -> list[Event]:
    """Give the code on a row without a sample the time of the sample before it."""
    if not is_empty.any():
        return []
    own = np.flatnonzero(is_empty & _own_events([track], is_empty))
    before = np.maximum(np.searchsorted(rows, own) - 1, 0)
    return [Event(time, 0.0, code) for time, code in zip(seconds[before], track[own], strict=True)]


def _on_every_sample(codes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Carry a code through lost samples only if a code follows them, so that a pulse stays one."""
    samples = np.arange(places[-1] + 1)
    before = codes[np.searchsorted(places, samples, "right") - 1]
    after = codes[np.searchsorted(places, samples)]
    goes_on = (before == after) | ~np.isin(after, ["", "0"])
    return np.where(goes_on, before, after)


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
            "It has an 'Event Id' column but no 'Event Date'. Rename the column to 'Marker' if "
            "each event belongs to its row."
        )

    def listed(name: str, row: int) -> list[str]:
        return columns[name][row].replace(",", ".").split(":") if name in columns else []

    start = 0.0 if stamps is None else stamps[0]
    events = []
    for row in np.flatnonzero(columns["event id"] != "").tolist():
        codes = listed("event id", row)
        dates = listed("event date", row)
        durations = listed("event duration", row) + [""] * len(codes)
        problem = f"The event in data row {row + 1} has no readable date or duration"
        remedy = "Mend that row."
        with _explaining(ValueError, problem, remedy):
            for code, date, duration in zip(codes, dates, durations, strict=False):
                events.append(Event(float(date) - start, float(duration or 0), code))
    return list(dict.fromkeys(events))  # overlapping blocks list an event again
