"""From codes in a file, or in a table beside it, to annotations with plain names."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..errors import InputError
from ._classes import _read_classes
from ._event_table import _DURATIONS, _ENDS, _EventsTable, _flag_columns
from .formats.columns import find_column
from .formats.decoding import decoded
from .formats.draft import NO_HINTS, PULSE_SECONDS, Event, Hints, note
from .formats.table import Table, as_text, read_table
from .names import RESTS, TASKS, _unpadded, code_key, plain_name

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
    "identifier",
    "event id",
)


def _spellings(code: str) -> list[str]:
    """BrainVision's "Stimulus/S  1" also answers to "S 1" and to 1."""
    code = _unpadded(code)
    short = code.rpartition("/")[2] if re.match(r"(Stimulus|Comment)/", code) else code
    number = re.sub(r"^S\s*(\d+)$", r"\1", short)
    return [code_key(code), code_key(short), code_key(number)]


def _plainly(name: str) -> str:
    """Return erdlab's word for a task, a rest or a cut; other names unchanged."""
    if _CUT.fullmatch(code_key(name)):
        return "BAD_boundary"
    whole, short, _ = _spellings(name)
    for plain in (plain_name(whole), plain_name(short)):
        if plain in (*TASKS, *RESTS):
            return plain
    return name


def _usual_name(code: str) -> str:
    return _plainly(_GRAZ.get(code_key(code), _unpadded(code)))


def _answers_to(code: str) -> list[str]:
    """A user may name an event as the file does, or as erdlab showed it to them."""
    return [*_spellings(code), code_key(_usual_name(code))]


class Labels:
    """Names for codes: the caller's, then Graz's, then the plain names in any letter case."""

    def __init__(self, labels: Mapping[Any, str] | None) -> None:
        if labels is None:
            labels = {}
        is_valid = isinstance(labels, Mapping) and all(
            isinstance(name, str) and name for name in labels.values()
        )
        if not is_valid:
            raise InputError(
                f"labels is {labels!r}. Give a dict such as {{1: 'left', 2: 'right'}}."
            )
        self._given = {code_key(code): name for code, name in labels.items()}

    def __bool__(self) -> bool:
        return bool(self._given)

    def knows(self, code: str) -> bool:
        """Tell whether the caller has named this code."""
        return any(spelling in self._given for spelling in _spellings(code))

    def name(self, code: str) -> str:
        """Return what a code's annotation is to be called."""
        given = [self._given[key] for key in _answers_to(code) if key in self._given]
        return _plainly(given[0]) if given else _usual_name(code)

    def report_unused(self, codes: Iterable[str]) -> None:
        """Warn if the caller has named a code that is not among these."""
        found = sorted(set(codes))
        spellings = {spelling for code in found for spelling in _answers_to(code)}
        if unused := sorted(set(self._given) - spellings):
            listed = ", ".join(found[:20]) or "none"
            note(f"labels names {', '.join(unused)}, but the events are: {listed}.")


def with_classes(
    events: list[Event], classes: Any, labels: Labels, encoding: str | None
) -> list[Event]:
    """Name the cues that are marked as unknown, in their order, from a list or file of classes."""
    listed = _read_classes(classes, encoding) if isinstance(classes, Path) else np.ravel(classes)
    codes = [code_key(code) for code in listed]
    cues = [index for index, event in enumerate(events) if code_key(event.code) in UNKNOWN_CUES]
    cues.sort(key=lambda index: events[index].onset)
    if len(cues) != len(codes):
        raise InputError(
            f"classes= lists {len(codes)} classes, but {len(cues)} cues are marked as unknown "
            "(783). Give one class for each, rejected trials included."
        )
    named = list(events)
    for index, code in zip(cues, codes, strict=True):
        name = code if labels.knows(code) else _COMPETITION_CLASSES.get(code, code)
        named[index] = events[index]._replace(code=name)
    return named


def track_events(track: np.ndarray, sfreq: float, labels: Labels) -> list[Event]:
    """Turn a code for every sample into events. Zero means no event, unless ``labels`` names it."""
    # Two spellings of one code get the same number, and so do not start a new event.
    spelling_numbers, spellings = pd.factorize(track)
    keys = np.array([code_key(code) for code in spellings], dtype=object)
    key_numbers, _ = pd.factorize(keys)
    changes = 1 + np.flatnonzero(np.diff(key_numbers[spelling_numbers]))
    starts = np.append(0, changes)
    lengths = np.diff(starts, append=len(track)) / sfreq
    shortest = max(PULSE_SECONDS, 1.5 / sfreq)
    events = []
    for start, length in zip(starts, lengths, strict=True):
        code = track[start]
        if code and (code_key(code) != "0" or labels.knows("0")):
            events.append(Event(start / sfreq, length if length >= shortest else 0.0, code))
    return events


def read_events(
    path: Path,
    sfreq: float,
    labels: Labels,
    hints: Hints = NO_HINTS,
    raw: mne.io.BaseRaw | None = None,
) -> list[Event]:
    """Read a table of events. A row that is marked as rejected also gives a ``BAD_rejected``."""
    lines = [line for line in decoded(path, hints.encoding).splitlines() if line.strip()]
    if len(lines) < 2 and not re.search(r"\d", "".join(lines)):
        return []  # BIDS allows a table without rows
    content = read_table(path, hints.encoding)
    if raw is not None and len(content.columns[0]) == raw.n_times:
        return _events_by_sample(content, sfreq, labels, hints.label_column)
    table = _Names(content, sfreq)
    onsets, durations = table.times(raw)
    codes = table.codes(labels, hints.label_column)
    if (durations < 0).any():
        raise InputError(
            f"The event at {onsets[durations < 0][0]:g} s has a negative duration. Mend that row."
        )
    complete = np.isfinite(onsets) & (codes != "")
    if not complete.all():
        note(f"Left out {np.sum(~complete)} rows of {path.name} that have no onset or no name.")
    events = list(map(Event, onsets[complete], np.nan_to_num(durations[complete]), codes[complete]))
    rejected = onsets[table.is_rejected() & np.isfinite(onsets)]
    return events + [Event(onset, 0.0, "BAD_rejected") for onset in rejected]


def _events_by_sample(
    table: Table, sfreq: float, labels: Labels, label_column: str | int | None
) -> list[Event]:
    """Read a table with a row for each sample. Each of several flags is named after its column."""
    names = table.names or [str(number + 1) for number in range(len(table.columns))]
    chosen = _flag_columns(table) if label_column is None else [find_column(names, label_column)]
    tracks = {names[index]: as_text(table.columns[index]) for index in chosen}
    if len(tracks) == 1:
        (track,) = tracks.values()
        return track_events(track, sfreq, labels)
    if any(set(track) - {"", "0", "1"} for track in tracks.values()):
        raise InputError(
            f"The events could be in the column {' or '.join(map(repr, tracks))}. Say which with "
            "label_column=."
        )
    named = [np.where(track == "1", name, "") for name, track in tracks.items()]
    return [event for track in named for event in track_events(track.astype(object), sfreq, labels)]


class _Names(_EventsTable):
    """A table of events, with the column that names them."""

    def codes(self, labels: Labels, label_column: str | int | None) -> np.ndarray:
        """Return each row's code as text; ``event`` if no column gives any."""
        if label_column is not None:
            return as_text(self.table.columns[find_column(self.names, label_column)])
        no_codes = {self.start, *_DURATIONS, *_ENDS, "sample", "response time", *_REJECTED}
        columns = {name: self._text(name) for name in self.place if name not in no_codes}
        filled = {name: codes for name, codes in columns.items() if any(codes)}
        if not filled:
            return np.full(self.n_rows, "event", object)
        return _label_column(filled, labels)

    def is_rejected(self) -> np.ndarray:
        """Return True for each row that a column such as ``rejected`` or ``status`` marks."""
        rejected = np.zeros(self.n_rows, dtype=bool)
        for name in self.place.keys() & {*_REJECTED, "status"}:
            marks = ["bad", "rejected"] if name == "status" else ["1", "true", "yes", "bad"]
            rejected |= np.isin([cell.lower() for cell in self._text(name)], marks)
        return rejected

    def _text(self, name: str) -> np.ndarray:
        return as_text(self.table.columns[self.place[name]])


def _label_column(columns: dict[str, np.ndarray], labels: Labels) -> np.ndarray:
    """Choose among a table's columns only where their names or their contents leave no doubt."""
    meant = []
    with_tasks = []
    for name, codes in columns.items():
        distinct = set(codes)
        if any(labels.knows(code) for code in distinct):
            meant.append(name)
        if any(labels.name(code) in TASKS for code in distinct):
            with_tasks.append(name)
    telling = meant or with_tasks
    candidates = telling or list(columns)
    usual = [name for name in _CODES if name in candidates]
    rivals = usual or candidates
    chosen = rivals[0]
    # BIDS's trial_type always wins; another usual name only if the contents say nothing.
    wins_by_name = chosen == "trial type" or (usual and not telling)
    readings = {tuple(map(labels.name, columns[name])) for name in rivals}
    if len(readings) > 1 and not wins_by_name:
        raise InputError(
            f"The events could be named by {' or '.join(map(repr, rivals))}. "
            "Say which with label_column=."
        )
    if not usual and meant and len(columns) > 1:
        note(
            f"Named the events by {chosen!r}, the only column that labels= fits. "
            "Confirm it with label_column=."
        )
    return columns[chosen]
