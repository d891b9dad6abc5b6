"""Which files in a folder are recordings, and whose."""

import os
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import mne
import pandas as pd

from ..errors import InputError
from .formats.decoding import decoded
from .read import PARTS, SUFFIXES, read_recording
from .repeats import repeated_runs

Rule = str | Callable[[Path], str | None]
_SIDE_FOLDERS = re.compile(
    r"\..*|__.*|derivatives|sourcedata|code|scripts|stimuli|phenotype|docs?|logs?|figures|plots|backups?|"
    r"(erdlab-)?results|store|(pre)?processed|(true[ _-]?)?labels",
    re.IGNORECASE,
)
# Folders that say what or when, and not who.
_NOT_A_PERSON = re.compile(
    r"(raw[ _-]?)?data(set)?|raw|eeg|edf|gdf|csv|files|recordings|train(ing)?|test|eval(uation)?|"
    r"(ses(sion)?|day|run|block|visit)[ _-]?\d+",
    re.IGNORECASE,
)
_COMPANION = re.compile(
    r"(^|[-_. ])(events?|markers?|intervalmarker|triggers?|(class)?labels?|classes|annot(ations)?|channels|chanlocs|"
    r"electrodes|montage|impedances?|scans|sessions|participants|beh|physio|stim|notes?|log|info|metadata|"
    r"ica|ave|eve|cov|trans|fwd|inv|proj)\.(\w+|fif\.gz)$|^(readme|license|changes|records|sha\d+sums|~\$)",
    re.IGNORECASE,
)
_RUN = re.compile(
    r"(^|[-_ ]+|(?<=\d))(run|block|ses(s|sion)?|day|task)[-_ ]?\d+.*|(?<=\d)[-_ ]?r\d+$",
    re.IGNORECASE,
)
# PhysioNet's S001R04, and the BCI competitions' A01T and B0103E.
_PUBLIC = re.compile(r"(S\d+)[-_]?R\d+|([AB]\d\d)(?:\d\d)?[TE]")


def group_files(
    folder: str | os.PathLike[str],
    *,
    pattern: str = "*",
    person: Rule | None = None,
    exclude: Iterable[str | os.PathLike[str]] = (),
) -> pd.DataFrame:
    """Show how ``folder_people`` sees a folder: each ``file``'s ``person``, or why it is ``passed_over``."""
    root = Path(folder).expanduser().resolve()
    if root.is_file():
        return pd.DataFrame(
            {"file": [root], "person": [_person(root, root.parent, person)], "passed_over": [""]}
        )
    skipped = {Path(each).resolve() for each in exclude if each}
    files = [
        path
        for path in root.rglob(pattern)
        if path.is_file() and path.name.lower().endswith(SUFFIXES)
    ]
    rows = []
    for path in sorted(files, key=_natural_order):
        reason = "excluded" if path in skipped else _why_not(path, root)
        name = "" if reason else _person(path, root, person)
        rows.append((path, name, reason or ("" if name else "the rule gives no person")))
    return pd.DataFrame(rows, columns=["file", "person", "passed_over"])


def _person(path: Path, root: Path, rule: Rule | None) -> str:
    relative = path.relative_to(root)
    if callable(rule):
        return str(rule(path) or "")
    if rule is not None:
        try:
            found = re.search(rule, relative.as_posix())
        except (re.error, TypeError) as error:
            raise InputError(
                f"person= is {rule!r} ({error}). Give a regular expression such as '^(P[0-9]+)'."
            ) from None
        return (found[1 if found.re.groups else 0] or "") if found else ""
    if entity := re.search(r"sub-[^_/.]+", relative.as_posix()):
        return entity[0]
    stem = path.name.removesuffix(".gz").rpartition(".")[0] or path.name
    if public := _PUBLIC.fullmatch(re.sub(r"[-_](raw|eeg|epo)$", "", stem)):
        return public[1] or public[2]
    folders = [part for part in relative.parts[:-1] if not _NOT_A_PERSON.fullmatch(part)]
    return folders[0] if folders else _RUN.sub("", stem) or root.name


def _why_not(path: Path, root: Path) -> str:
    *folders, name = path.relative_to(root).parts
    if name.startswith(".") or any(map(_SIDE_FOLDERS.fullmatch, folders)):
        return "hidden, or in a side folder"
    is_other_bids = (
        name.startswith("sub-")
        and (root / "dataset_description.json").exists()
        and "_eeg." not in name
    )
    if _COMPANION.search(name) or is_other_bids:
        return "a companion file, by its name"
    is_part = path.suffix.lower() in PARTS and path.with_suffix(PARTS[path.suffix.lower()]).exists()
    if is_part or _continues_a_fif(path):
        return "a part of another file"
    if path.suffix.lower() in (".csv", ".tsv", ".txt") and _holds_no_signal(path):
        return "too short for a signal"
    if name.startswith("BrainFlow-RAW") and any(
        _same_samples(path, other) for other in path.parent.glob("OpenBCI-RAW*")
    ):
        return "the OpenBCI GUI's second copy"
    return ""


def _continues_a_fif(path: Path) -> bool:
    """MNE splits a long recording into NAME.fif, NAME-1.fif and so on, and opens them all with the first."""
    first = path.with_name(re.sub(r"-\d+\.fif$", ".fif", path.name))
    if first != path and first.exists():
        with suppress(Exception):  # a file that cannot be read is reported when its turn comes
            return path in map(Path, mne.io.read_raw_fif(first, verbose="error").filenames)
    return False


def _holds_no_signal(path: Path) -> bool:
    """Notes, settings and lists of events are small, and have few rows."""
    with suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
        if 0 < path.stat().st_size < 100_000:
            text = decoded(path, None)
            return text.count("\n") < 100 or bool(re.match(r"\W*onset\b", text, re.IGNORECASE))
    return False


def _same_samples(first: Path, second: Path) -> bool:
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return bool(repeated_runs([read_recording(first), read_recording(second)]))
    return False


def _natural_order(path: Path) -> list[str]:
    """Put run 2 before run 10."""
    return [
        piece.zfill(12) if piece.isdigit() else piece for piece in re.split(r"(\d+)", str(path))
    ]
