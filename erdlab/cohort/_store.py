"""Keep each person's result in a file whose name stands for all that shaped it."""

import hashlib
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError, _explaining
from ..storage import is_storable, read_archive, write_archive
from .fingerprint import SOURCES_AT_IMPORT, _unreadable_type, fingerprint
from .people import Subject
from .studies import Study, run_study

# A new version of one of these may change a result.
_LIBRARIES = ("mne", "numpy", "scikit-learn", "scipy")
_UNREADABLE = (
    "the study, its options or the person hold a {}, in which a change could not be noticed. "
    "Pass plain values, arrays and functions in its place."
)


class _Outcome(NamedTuple):
    """One person's table, or else the reason for their failure."""

    name: str
    table: pd.DataFrame | None
    notes: list[str]
    failure: str = ""
    storable: bool = True
    scores: pd.DataFrame | None = None


def _not_stored(outcome: _Outcome, reason: str) -> _Outcome:
    return outcome._replace(notes=[*outcome.notes, f"Not stored: {reason}"], storable=False)


def _code(study: Study, person: Subject, options: dict[str, Any]) -> str:
    """Return a digest of the options, and of the code that loads and analyses such a person."""
    return fingerprint(run_study, study, type(person), dict(sorted(options.items())))


def _places(
    store: Path, study: str, people: list[Subject], codes: dict[type, str]
) -> tuple[dict[str, Path], dict[str, str]]:
    """Make the store, and return each person's file in it, named for all that shapes a result.

    For whoever cannot have one, the second dict names the type of object that prevents it.
    """
    with _explaining(OSError, f"The store {store} cannot be made", "Choose a writable folder."):
        store.mkdir(parents=True, exist_ok=True)
    software = [SOURCES_AT_IMPORT, *map(version, _LIBRARIES)]
    prefix = re.sub(r"\W", "", study)[:40]
    places = {}
    unreadable = {}
    for person in people:
        # Named by content alone, so that no person's name becomes part of a path.
        content = ascii([*software, codes[type(person)], person.name, person.fingerprint()])
        if type_name := _unreadable_type(content):
            unreadable[person.name] = type_name
            continue
        digest = hashlib.sha256(content.encode()).hexdigest()
        places[person.name] = store / f"{prefix}-{digest[:24]}.erdlab"
    return places, unreadable


def _store(outcome: _Outcome, path: Path) -> _Outcome:
    """Write an outcome and return it, with a note if its table cannot be stored."""
    if outcome.table is None or not outcome.storable:
        return outcome
    if not is_storable(outcome.table):
        reason = (
            "only columns of numbers, text or True and False, with names that are text, can be."
        )
        return _not_stored(outcome, reason)
    content = {"name": outcome.name, "table": outcome.table, "notes": outcome.notes}
    write_archive(path, "result", content | {"scores": outcome.scores})
    return outcome


def _stored(path: Path) -> _Outcome | None:
    """Return a stored outcome, or None if its file is missing or damaged."""
    try:
        return _Outcome(**read_archive(path, "result"))
    except InputError:
        return None
