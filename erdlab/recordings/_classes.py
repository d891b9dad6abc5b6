"""Lists that give the class of each cue, which a competition ships apart from its recordings."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from .formats import arrays
from .formats.columns import words
from .formats.decoding import decoded, without_zero_bytes

_SUFFIXES = (*arrays.SUFFIXES, ".txt", ".csv")
_HEADINGS = re.compile(
    r"trial type|(class ?)?labels?|event( type| id)?|description|condition|type|marker|name|"
    r"class(es)?|value|code|trigger|identifier|y"
)


def _read_classes(path: Path, encoding: str | None) -> list[Any]:
    """Read the one list in a MATLAB, NumPy or text file."""
    if path.suffix.lower() in arrays.SUFFIXES:
        lists = [value.ravel() for value in arrays.read_variables(path).values() if value.size > 1]
        if len(lists) != 1:
            raise InputError(
                f"{path.name} holds {len(lists)} lists. Give classes= a file with just one."
            )
        return list(lists[0])
    text, _ = without_zero_bytes(decoded(path, encoding))  # a lost class shows in their count
    cells = re.split(r"[\s,;]+", text.replace('"', "").strip())
    return cells[1:] if _HEADINGS.fullmatch(words(cells[0])) else cells


def _lists_classes(path: Path) -> bool:
    """Tell a list of classes from a signal: it is short, and has few different values."""
    with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
        if path.suffix.lower() in _SUFFIXES and path.stat().st_size < 50_000:
            listed = _read_classes(path, None)
            return len(listed) < 5000 and 1 < len(set(listed)) <= min(16, len(listed) / 2)
    return False


def _own_list(recording: Path, classes: Any = None) -> Path | None:
    """Find the list that has a recording's name: in the folder ``classes``, or else beside it."""
    folders = [recording.parent, recording.parent / "true_labels"]
    if classes is not None:
        folders = [Path(classes).expanduser()]
    named = [folder / f"{recording.stem}{suffix}" for folder in folders for suffix in _SUFFIXES]
    return next(filter(_lists_classes, named), None)
