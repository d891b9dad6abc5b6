"""Keep each person's result in a file whose name stands for all that shaped it."""

import hashlib
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError, _explaining
from ..storage import is_storable, read_archive, write_archive
from ._measuring import _Tables
from .fingerprint import SOURCES_AT_IMPORT, _unreadable_type, fingerprint
from .people import Subject
from .studies import Study, run_study

# A new version of one of these may change a result.
_LIBRARIES = ("mne", "numpy", "scikit-learn", "scipy")


class _Outcome(NamedTuple):
    """One person's tables; or none, and the reason for their failure."""

    name: str
    tables: _Tables
    notes: list[str]
    failure: str = ""
    # Why the tables must not be stored, if so.
    obstacle: str = ""


def _code(study: Study, person: Subject, options: dict[str, Any]) -> str:
    """Return a digest of the options, and of the code that loads and analyses such a person."""
    return fingerprint(run_study, study, type(person), dict(sorted(options.items())))


def _places(
    store: Path, study: str, people: list[Subject], codes: dict[type, str]
) -> dict[str, Path | str]:
    """Make the store, and return each person's file in it, or the reason that they have none."""
    with _explaining(OSError, f"The store {store} cannot be made", "Choose a writable folder."):
        store.mkdir(parents=True, exist_ok=True)
    software = [SOURCES_AT_IMPORT, *map(version, _LIBRARIES)]
    prefix = re.sub(r"\W", "", study)[:40]
    places: dict[str, Path | str] = {}
    for person in people:
        # Named by content alone, so that no person's name becomes part of a path.
        content = ascii([*software, codes[type(person)], person.name, person.fingerprint()])
        if type_name := _unreadable_type(content):
            places[person.name] = (
                f"the study, its options or the person hold a {type_name}, in which a change could "
                "not be noticed. Pass plain values, arrays and functions in its place."
            )
            continue
        digest = hashlib.sha256(content.encode()).hexdigest()
        places[person.name] = store / f"{prefix}-{digest[:24]}.erdlab"
    return places


def _store(outcome: _Outcome, place: Path | str) -> _Outcome:
    """Write an outcome and return it, with a note if it cannot be stored."""
    obstacle = place if isinstance(place, str) else outcome.obstacle
    if not all(map(is_storable, outcome.tables.values())):
        obstacle = (
            "only columns of numbers, text or True and False, with text for names, can be stored."
        )
    if obstacle:
        return outcome._replace(notes=[*outcome.notes, f"Not stored: {obstacle}"])
    about = {"name": outcome.name, "notes": outcome.notes, "tables": list(outcome.tables)}
    write_archive(place, "result", about | outcome.tables)
    return outcome


def _stored(place: Path | str) -> _Outcome | None:
    """Return a stored outcome, or None if its file is missing, damaged or incomplete."""
    if isinstance(place, Path):
        with suppress(InputError, KeyError, TypeError):
            content = read_archive(place, "result")
            tables = {kind: content[kind] for kind in ["table", *content["tables"]]}
            if all(isinstance(table, pd.DataFrame) for table in tables.values()):
                return _Outcome(content["name"], tables, list(content["notes"]))
    return None
