"""From codes in a file, or in a table beside it, to annotations with plain names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .formats.columns import SECONDS, split_unit, words
from .formats.draft import Event, note
from .formats.table import Table, as_text, read_table
from .trials import RESTS, TASKS

# By value: MNE numbers a GDF file's events in order of appearance, which differs from file to file.
_GRAZ = {"769": "left", "770": "right", "771": "feet", "772": "tongue", "800": "rest", "1023": "BAD_rejected"}
_ONSETS = ("onset", "onset time", "time", "start", "start time", "latency", "seconds", "timestamp")
_CODES = (
    "trial type",
    "label",
    "event",
    "event type",
    "description",
    "condition",
    "type",
    "marker",
    "name",
    "class",
    "value",
    "code",
    "trigger",
)
# Anything briefer marks a moment, not a stretch.
_PULSE_SECONDS = 0.25


def _key(code: Any) -> str:
    text = " ".join(unicodedata.normalize("NFKC", str(code)).split()).casefold().removesuffix(".")
    return f"{float(text):.15g}" if re.fullmatch(r"[-+]?\d+(\.\d*)?", text) else text


def _spellings(code: str) -> list[str]:
    """BrainVision's "Stimulus/S  1" also answers to "S 1" and to 1."""
    short = code.rpartition("/")[2] if re.match(r"(Stimulus|Comment)/", code) else code
    return [_key(code), _key(short), _key(re.sub(r"^S\s*(\d+)$", r"\1", short))]


class Labels:
    """The caller's names for codes, then the Graz codes, then the plain names in any letter case."""

    def __init__(self, labels: Mapping[Any, str] | None) -> None:
        if labels is not None and not (
            isinstance(labels, Mapping) and all(isinstance(name, str) and name for name in labels.values())
        ):
            raise InputError(f"labels is {labels!r}. Give a dict such as {{1: 'left', 2: 'right'}}.")
        self._given = {_key(code): name for code, name in (labels or {}).items()}

    def knows(self, code: str) -> bool:
        return any(spelling in self._given for spelling in _spellings(code))

    def name(self, code: str) -> str:
        spellings = _spellings(code)
        name = next(
            (self._given[each] for each in spellings if each in self._given), _GRAZ.get(spellings[0], code.strip())
        )
        return next((each for each in (_key(name), *_spellings(name)[1:2]) if each in (*TASKS, *RESTS)), name)

    def report_unused(self, codes: Iterable[str]) -> None:
        found = sorted(set(codes))
        unused = set(self._given) - {spelling for code in found for spelling in _spellings(code)}
        if unused:
            note(f"labels names {', '.join(sorted(unused))}, but the events are: {', '.join(found[:20]) or 'none'}.")


def track_events(track: np.ndarray, sfreq: float, labels: Labels) -> list[Event]:
    """Turn a code for every sample into events. Zero means no event, unless ``labels`` names it."""
    numbers, codes = pd.factorize(track)
    same = pd.factorize(np.array([_key(code) for code in codes], dtype=object))[0][numbers]
    starts = np.append(0, 1 + np.flatnonzero(np.diff(same)))
    lengths = np.diff(starts, append=len(track)) / sfreq
    return [
        Event(start / sfreq, length if length >= max(_PULSE_SECONDS, 1.5 / sfreq) else 0.0, track[start])
        for start, length in zip(starts, lengths, strict=True)
        if track[start] and (_key(track[start]) != "0" or labels.knows("0"))
    ]


def read_events(path: Path, sfreq: float, labels: Labels) -> list[Event]:
    table = read_table(path)
    names = table.names or _default_names(table)
    bare, units = zip(*map(split_unit, names), strict=True)
    place = {words(name): index for index, name in reversed(list(enumerate(bare)))}

    def seconds(name: str) -> np.ndarray:
        table.check_numeric(place[name])
        column = table.columns[place[name]]
        if column.dtype == object:
            raise InputError(
                f"The column {names[place[name]]!r} holds text such as {column[0]!r}. Give times as plain seconds."
            )
        return column / sfreq if name == "sample" else column * SECONDS.get(units[place[name]], 1.0)

    start = next((name for name in (*_ONSETS, "sample") if name in place), None)
    timing = {start, "duration", "end", "offset", "sample"}
    candidates = [place[name] for name in _CODES if name in place] + [
        index for name, index in place.items() if name not in timing
    ]
    if start is None or not candidates:
        raise InputError(
            f"Its columns are {', '.join(names)}. An events table needs 'onset' in seconds, 'trial_type', and if "
            "possible 'duration'."
        )
    onsets, end = seconds(start), next((name for name in ("end", "offset") if name in place), None)
    durations = seconds("duration") if "duration" in place else seconds(end) - onsets if end else 0 * onsets
    # A BIDS table has several columns that describe an event: take the one that the caller's labels are about.
    columns = [as_text(table.columns[index]) for index in candidates]
    codes = max(columns, key=lambda codes: (any(map(labels.knows, set(codes))), any(codes)))
    if (durations < 0).any():
        raise InputError(f"The event at {onsets[durations < 0][0]:g} s has a negative duration. Mend that row.")
    complete = np.isfinite(onsets) & (codes != "")
    if not complete.all():
        note(f"Left out {np.sum(~complete)} rows of {path.name} that have no onset or no name.")
    return list(map(Event, onsets[complete], np.nan_to_num(durations[complete]), codes[complete]))


def _default_names(table: Table) -> list[str]:
    if len(table.columns) in (2, 3) and table.columns[-1].dtype == object:
        return [*["onset", "duration"][: len(table.columns) - 1], "label"]
    raise InputError(
        "Its columns have no names, so its times could be seconds or samples. Add a row such as: onset, duration, "
        "trial_type."
    )
