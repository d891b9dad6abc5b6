"""From codes in a file, or in a table beside it, to annotations with plain names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .formats import arrays
from .formats.columns import SECONDS, find_column, split_unit, words
from .formats.decoding import decoded
from .formats.draft import NO_HINTS, PULSE_SECONDS, Event, Hints, note
from .formats.table import Table, as_text, read_table
from .names import RESTS, TASKS, plain_name

# By value: MNE numbers a GDF file's events in order of appearance, which differs from file to file.
GRAZ_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
_GRAZ = GRAZ_CUES | {"800": "rest", "1023": "BAD_rejected", "32766": "BAD_boundary"}
_COMPETITION_CLASSES = dict(zip("1234", GRAZ_CUES.values(), strict=True))
UNKNOWN_CUES = ("783", "unknown", "cue unknown")
# Where EEGLAB, BrainVision and others note that the recording was paused or cut.
_CUT = re.compile(
    r"boundary|new segment(/.*)?|(recording |acquisition )(paused?|resumed?)|dc correction(/.*)?"
)
_REJECTED = ("rejected", "reject", "artifact", "artefact", "bad", "is bad", "excluded")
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


def code_key(code: Any) -> str:
    text = " ".join(unicodedata.normalize("NFKC", str(code)).split()).casefold().removesuffix(".")
    return f"{float(text):.15g}" if re.fullmatch(r"[-+]?\d+(\.\d*)?", text) else text


def _spellings(code: str) -> list[str]:
    """BrainVision's "Stimulus/S  1" also answers to "S 1" and to 1."""
    short = code.rpartition("/")[2] if re.match(r"(Stimulus|Comment)/", code) else code
    return [code_key(code), code_key(short), code_key(re.sub(r"^S\s*(\d+)$", r"\1", short))]


class Labels:
    """The caller's names for codes, then the Graz codes, then the plain names in any letter case."""

    def __init__(self, labels: Mapping[Any, str] | None) -> None:
        if labels is not None and not (
            isinstance(labels, Mapping)
            and all(isinstance(name, str) and name for name in labels.values())
        ):
            raise InputError(
                f"labels is {labels!r}. Give a dict such as {{1: 'left', 2: 'right'}}."
            )
        self._given = {code_key(code): name for code, name in (labels or {}).items()}

    def __bool__(self) -> bool:
        return bool(self._given)

    def knows(self, code: str) -> bool:
        return any(spelling in self._given for spelling in _spellings(code))

    def name(self, code: str) -> str:
        spellings = _spellings(code)
        name = next(
            (self._given[each] for each in spellings if each in self._given),
            _GRAZ.get(spellings[0], code.strip()),
        )
        if _CUT.fullmatch(code_key(name)):
            return "BAD_boundary"
        plain = (plain_name(each) for each in _spellings(name)[:2])
        return next((each for each in plain if each in (*TASKS, *RESTS)), name)

    def report_unused(self, codes: Iterable[str]) -> None:
        found = sorted(set(codes))
        unused = set(self._given) - {spelling for code in found for spelling in _spellings(code)}
        if unused:
            note(
                f"labels names {', '.join(sorted(unused))}, but the events are: {', '.join(found[:20]) or 'none'}."
            )


def with_classes(
    events: list[Event], classes: Any, labels: Labels, encoding: str | None
) -> list[Event]:
    """Name the cues that are marked as unknown, in their order, from a list or a file of classes."""
    codes = [
        code_key(code)
        for code in (
            _read_classes(classes, encoding) if isinstance(classes, Path) else np.ravel(classes)
        )
    ]
    cues = sorted(
        (event.onset, index)
        for index, event in enumerate(events)
        if code_key(event.code) in UNKNOWN_CUES
    )
    if len(cues) != len(codes):
        raise InputError(
            f"classes= lists {len(codes)} classes, but {len(cues)} cues are marked as unknown (783). Give one class "
            "for each, rejected trials included."
        )
    named = {
        index: code if labels.knows(code) else _COMPETITION_CLASSES.get(code, code)
        for (_, index), code in zip(cues, codes, strict=True)
    }
    return [event._replace(code=named.get(index, event.code)) for index, event in enumerate(events)]


def _read_classes(path: Path, encoding: str | None) -> list[Any]:
    if path.suffix.lower() in arrays.SUFFIXES:
        lists = [value.ravel() for value in arrays.read_variables(path).values() if value.size > 1]
        if len(lists) != 1:
            raise InputError(
                f"{path.name} holds {len(lists)} lists. Give classes= a file with just one."
            )
        return list(lists[0])
    cells = re.split(r"[\s,;]+", decoded(path, encoding).replace('"', "").strip())
    return (
        cells[1:] if words(cells[0]) in (*_CODES, "classes", "labels", "classlabel", "y") else cells
    )


def track_events(track: np.ndarray, sfreq: float, labels: Labels) -> list[Event]:
    """Turn a code for every sample into events. Zero means no event, unless ``labels`` names it."""
    numbers, codes = pd.factorize(track)
    same = pd.factorize(np.array([code_key(code) for code in codes], dtype=object))[0][numbers]
    starts = np.append(0, 1 + np.flatnonzero(np.diff(same)))
    lengths = np.diff(starts, append=len(track)) / sfreq
    return [
        Event(
            start / sfreq,
            length if length >= max(PULSE_SECONDS, 1.5 / sfreq) else 0.0,
            track[start],
        )
        for start, length in zip(starts, lengths, strict=True)
        if track[start] and (code_key(track[start]) != "0" or labels.knows("0"))
    ]


def read_events(path: Path, sfreq: float, labels: Labels, hints: Hints = NO_HINTS) -> list[Event]:
    lines = [line for line in decoded(path, hints.encoding).splitlines() if line.strip()]
    if len(lines) < 2 and not re.search(r"\d", "".join(lines)):
        return []  # BIDS allows a table without rows
    table = read_table(path, hints.encoding)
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
    if start is None:
        raise InputError(
            f"Its columns are {', '.join(names)}. An events table needs 'onset' in seconds, 'trial_type', and if "
            "possible 'duration'."
        )
    onsets, end = seconds(start), next((name for name in ("end", "offset") if name in place), None)
    durations = (
        seconds("duration") if "duration" in place else seconds(end) - onsets if end else 0 * onsets
    )
    if hints.label_column is not None:
        codes = as_text(table.columns[find_column(names, hints.label_column)])
    else:
        timing = {start, "duration", "end", "offset", "sample", "response time", *_REJECTED}
        described = {
            name: as_text(table.columns[index])
            for name, index in sorted(place.items(), key=lambda item: item[1])
            if name not in timing
        }
        codes = (
            _label_column(described, labels)
            if any(map(any, described.values()))
            else np.full(len(onsets), "event", object)
        )
    if (durations < 0).any():
        raise InputError(
            f"The event at {onsets[durations < 0][0]:g} s has a negative duration. Mend that row."
        )
    complete = np.isfinite(onsets) & (codes != "")
    if not complete.all():
        note(f"Left out {np.sum(~complete)} rows of {path.name} that have no onset or no name.")
    events = list(map(Event, onsets[complete], np.nan_to_num(durations[complete]), codes[complete]))
    rejected = np.zeros(len(onsets), dtype=bool)
    for name in place.keys() & {*_REJECTED, "status"}:
        yes = ["bad", "rejected"] if name == "status" else ["1", "true", "yes", "bad"]
        rejected |= np.isin([cell.lower() for cell in as_text(table.columns[place[name]])], yes)
    return events + [
        Event(onset, 0.0, "BAD_rejected") for onset in onsets[rejected & np.isfinite(onsets)]
    ]


def _label_column(columns: dict[str, np.ndarray], labels: Labels) -> np.ndarray:
    """Choose among a table's columns only where their names or their contents leave no doubt."""
    filled = {name: codes for name, codes in columns.items() if any(codes)}
    meant = {name: codes for name, codes in filled.items() if any(map(labels.knows, set(codes)))}
    with_tasks = {
        name: codes for name, codes in filled.items() if {*map(labels.name, set(codes))} & {*TASKS}
    }
    candidates = meant or with_tasks or filled
    usual = [name for name in _CODES if name in candidates]
    rivals = usual or list(candidates)
    readings = {tuple(map(labels.name, candidates[name])) for name in rivals}
    if len(readings) > 1 and rivals[0] != "trial type" and (meant or with_tasks or not usual):
        raise InputError(
            f"The events could be named by {' or '.join(map(repr, rivals))}. Say which with label_column=."
        )
    if not usual and meant and len(filled) > 1:
        note(
            f"Named the events by {rivals[0]!r}, the only column that labels= fits. Confirm it with label_column=."
        )
    return candidates[rivals[0]]


def _default_names(table: Table) -> list[str]:
    if len(table.columns) in (2, 3) and table.columns[-1].dtype == object:
        return [*["onset", "duration"][: len(table.columns) - 1], "label"]
    raise InputError(
        "Its columns have no names, so its times could be seconds or samples. Add a row such as: onset, duration, "
        "trial_type."
    )
