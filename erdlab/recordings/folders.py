"""Which files in a folder are recordings, and whose."""

import os
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import mne
import pandas as pd

from .._utils.arguments import _as_text
from ..errors import InputError, _explaining
from ._classes import _lists_classes
from .formats import arrays
from .formats.decoding import decoded
from .read import SUFFIXES, _stem, is_part, read_recording
from .repeats import repeated_runs

Rule = str | Callable[[Path], str | None]
_SIDE_FOLDERS = re.compile(
    r"\..*|__.*|derivatives|sourcedata|code|scripts|stimuli|phenotype|docs?|logs?|"
    r"figures|plots|backups?|(erdlab-)?results|store|(pre)?processed|(true[ _-]?)?labels",
    re.IGNORECASE,
)
# Folders that say what or when, and not who.
_NOT_A_PERSON = re.compile(
    r"(raw[ _-]?)?data(set)?|raw|eeg|edf|gdf|csv|files|recordings|train(ing)?|test|eval(uation)?|"
    r"(ses(sion)?|day|run|block|visit)[ _-]?\d+|"
    r"(left|right|both)([ _-]?hands?)?|feet|rest(ing)?|baseline|(motor[ _-]?)?(imagery|execution)|"
    r"imagined|executed|pre|post|calibration|online|offline|patients|controls|healthy|"
    r"(cond(ition)?|task|group)([ _-]\w+|\d+)",
    re.IGNORECASE,
)
_COMPANION = re.compile(
    r"(^|[-_. ])(events?|markers?|intervalmarker|stimulations|triggers?|(class)?labels?|classes|"
    r"annot(ations)?|channels|chanlocs|electrodes|montage|impedances?|scans|sessions|participants|"
    r"beh|physio|stim|notes?|log|info|metadata|ica|ave|eve|cov|trans|fwd|inv|proj)\.(\w+|fif\.gz)$|"
    r"^(readme|license|changes|records|sha\d+sums|~\$)",
    re.IGNORECASE,
)
_RUN = re.compile(
    r"(^|[-_ ]+|(?<=\d))(run|block|series|ses(s|sion)?|day|task)[-_ ]?\d+.*|(?<=\d)[-_ ]?r\d+$",
    re.IGNORECASE,
)
_BIDS_SESSION = re.compile(r"(?<![a-z0-9])ses-[a-z0-9]+", re.IGNORECASE)
_SESSION = re.compile(r"(?<![a-z])(ses(?:s|sion)?|day|visit)[-_ ]?(\d+)", re.IGNORECASE)
# A date with the year first, and any time of day after it.
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_.]?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])"
    r"([-_ T]*(\d{6}|\d\d([-_.:hm]\d\d){1,2}))?(?!\d)"
)
_BCI2000 = re.compile(r"(.+)S(\d{3})R\d{2,}")
# Names that do not tell one person from another.
_GENERIC = re.compile(r"[\d\W_]*(eeg|raw|data|signal|rec(ording)?|r|s|trial|test)?[\d\W_]*", re.I)
_NUMBERED_PERSON = re.compile(
    r"(pp?|s|sub|subj|subject|participant|vp|person|pat|patient|user|id)[-_ ]?\d+", re.IGNORECASE
)
_FOLDERS = (".mff", ".mefd")
# Whether an .eeg or a .data file is a recording depends on the files beside it.
_ENDINGS = (*SUFFIXES, *_FOLDERS, ".eeg", ".data")
# PhysioNet's S001R04, and the BCI competitions' A01T and B0103E.
_PUBLIC = re.compile(r"(S\d+)[-_]?R\d+|([AB]\d\d)(?:\d\d)?[TE]")


def group_files(
    folder: str | os.PathLike[str],
    *,
    pattern: str = "*",
    person: Rule | None = None,
    exclude: Iterable[str | os.PathLike[str]] = (),
) -> pd.DataFrame:
    """Show how ``folder_people`` sees a folder: whose each file is, or why it is passed over.

    A person's runs are the files that share a ``sub-<name>`` or a name like ``S001R04`` or
    ``A01T``; or else a subfolder (not one like ``data`` or ``day1``); or else a name up to
    ``_run1``. A date, or a part such as ``_session1``, is no part of a person's name.

    Parameters
    ----------
    folder : path-like
        The folder, which is searched with all below it; or one file, which is never passed over.
    pattern : str, default "*"
        Only file names like this, such as ``"*task-imagery*"``.
    person : str, callable or None, default None
        Your own rule: a regular expression whose first group (or else whole match), in the path
        below ``folder``, is the person's name; or a function from a path to a name. Files for
        which it gives none are passed over.
    exclude : iterable of path-like, default ()
        Files to pass over.

    Returns
    -------
    pandas.DataFrame
        A row for each file with the suffix of a recording, run 2 before run 10: the ``file`` as an
        absolute path, its ``person``, and the reason why it is ``passed_over``. Of the last two,
        the one that does not apply is empty text.

    Raises
    ------
    InputError
        If ``person`` is neither a valid regular expression nor a function.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from erdlab.cohort import group_files
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("ada_run1.edf", "ada_run2.edf", "bo_run1.edf", "bo_run1_events.csv"):
    ...         Path(folder, name).touch()
    ...     files = group_files(folder)
    >>> files.person.tolist()
    ['ada', 'ada', 'bo', '']
    >>> files.passed_over[3]
    'a companion file, by its name'
    """
    root = Path(folder).expanduser().resolve()
    columns = ["file", "person", "passed_over"]
    if root.is_file() or root.suffix.lower() in _FOLDERS:
        return pd.DataFrame(
            [(root, _as_text(_person(root, root.parent, person)), "")], columns=columns
        )
    skipped = {Path(each).resolve() for each in exclude if each}
    files = [
        path
        for path in root.rglob(pattern)
        if path.name.lower().endswith(_ENDINGS) and _is_recording(path)
    ]
    files.sort(key=_natural_order)
    reasons = {path: "excluded" if path in skipped else _why_not(path, root) for path in files}
    if person is None:
        root = _folder_of_people([path for path in files if not reasons[path]], root)
    rows = []
    for path, reason in reasons.items():
        if reason:
            rows.append((path, "", reason))
        elif name := _person(path, root, person):
            rows.append((path, _as_text(name), ""))
        else:
            rows.append((path, "", "the rule gives no person"))
    return pd.DataFrame(rows, columns=columns)


def _is_recording(path: Path) -> bool:
    """Tell a file, or a folder that is one recording, from other folders and the parts of one."""
    if any(parent.suffix.lower() in _FOLDERS for parent in path.parents):
        return False
    if path.suffix.lower() == ".data":  # Nicolet's, if it has a header
        return path.with_suffix(".head").exists()
    return path.is_dir() == (path.suffix.lower() in _FOLDERS)


def _folder_of_people(files: list[Path], root: Path) -> Path:
    """Go down through any folders that hold everything, if several people are found below them."""
    if not files:
        return root
    shared = Path(os.path.commonpath([path.parent for path in files]))
    below = {_person_by_convention(path, shared) for path in files}
    # Files with free names, or numbered folders, may as well be one person's runs.
    are_named = all(path.parent != shared or _RUN.search(_stem(path)) for path in files)
    are_people = len(below) > 1 and are_named and not any(map(_GENERIC.fullmatch, below))
    in_a_subject = "sub-" in shared.relative_to(root).as_posix()
    return shared if are_people and not in_a_subject else root


def _own_name(path: Path) -> str:
    """Return the person whom a file's name alone suggests, or "" if it suggests nobody."""
    stem = _stem(path)
    if "sub-" in stem or _PUBLIC.match(stem) or _BCI2000.fullmatch(stem):
        return ""  # such a name has decided whose the file is
    name = _RUN.sub("", _DATE.sub("", stem).strip("-_. "))
    if _NUMBERED_PERSON.fullmatch(name):
        return name
    says_nothing = _GENERIC.fullmatch(name) or _NOT_A_PERSON.fullmatch(name)
    return name if name != stem and not says_nothing else ""


def _doubts_on_people(files: pd.DataFrame) -> list[str]:
    """Say where the files' own names disagree with the folders that they were grouped by."""
    kept = files[files.passed_over == ""]
    named = kept.assign(own=kept.file.map(_own_name)).query("own != ''")
    doubts = [
        f"The files named {name} were taken as those of {', '.join(people)}."
        for name, people in named.groupby("own").person.unique().items()
        if len(people) > 1
    ]
    doubts += [
        f"The files named {', '.join(names)} were all taken as {person}'s."
        for person, names in named.groupby("person").own.unique().items()
        if len(names) > 1
    ]
    remedy = "If that is wrong, say whose each file is with person=, such as '(P[0-9]+)'."
    return _other_rule(kept) or [f"{doubt} {remedy}" for doubt in doubts[:3]]


def _other_rule(kept: pd.DataFrame) -> list[str]:
    """Offer a numbered word, such as S1, that is in every path and would give other people."""
    if len(kept) < 2:
        return []
    top = os.path.commonpath([path.parent for path in kept.file])
    paths = pd.Series([path.relative_to(top).as_posix() for path in kept.file])
    people = pd.factorize(kept.person)[0]
    if paths.str.contains("sub-").all():
        return []
    for place, found in enumerate(re.finditer(r"([A-Za-z]+[-_ ]?)[0-9]+", paths[0])):
        # Any word may name the person if it comes first, and each file has become somebody.
        is_split = place == 0 and kept.person.is_unique and not _NOT_A_PERSON.fullmatch(found[0])
        if not (is_split or _NUMBERED_PERSON.fullmatch(found[0])):
            continue
        rule = f"(?<![A-Za-z])({found[1]}[0-9]+)"
        names = paths.str.extract(rule, expand=False)
        has_choice = names.nunique() > 1 or is_split
        if names.notna().all() and has_choice and (pd.factorize(names)[0] != people).any():
            return [
                f"The people were taken to be {', '.join(kept.person.unique()[:6])}. If they are "
                f"{', '.join(names.unique()[:6])}, pass person='{rule}'."
            ]
    return []


def _person(path: Path, root: Path, rule: Rule | None) -> str:
    """Return whose a file is, or "" if the rule gives nobody."""
    if rule is None:
        return _person_by_convention(path, root)
    return _by_rule(path, root, rule, "person", "'^(P[0-9]+)'")


def _by_rule(path: Path, root: Path, rule: Rule, option: str, example: str) -> str:
    """Return what the user's function or regular expression finds in a path, or ""."""
    if callable(rule):
        return str(rule(path) or "")
    remedy = f"Give a regular expression such as {example}."
    with _explaining((re.error, TypeError), f"{option}= is {rule!r}", remedy):
        found = re.search(rule, path.relative_to(root).as_posix())
    if not found:
        return ""
    group = 1 if found.re.groups else 0
    return found[group] or ""


def _person_by_convention(path: Path, root: Path) -> str:
    """Go by BIDS, a public data set's names, a subfolder, or else the name without its run."""
    relative = path.relative_to(root)
    if entity := re.search(r"sub-[^_/.]+", relative.as_posix()):
        return entity[0]
    stem = _stem(path)
    if named := _BCI2000.fullmatch(stem):
        return named[1]
    if public := _PUBLIC.fullmatch(re.sub(r"[-_](raw|eeg|epo)$", "", stem)):
        return public[1] or public[2]
    for folder in map(_without_session, relative.parts[:-1]):
        if folder and not _NOT_A_PERSON.fullmatch(folder):
            return folder
    name = _RUN.sub("", _without_session(stem))
    is_of_a_session = relative.parent.name != _without_session(relative.parent.name)
    return root.name if not name or (is_of_a_session and _GENERIC.fullmatch(name)) else name


def _without_session(name: str) -> str:
    """Return what is left of a name without its date and a part such as session2."""
    undated = _DATE.sub("", name)
    found = _SESSION.search(undated)
    if found:
        # What follows a session's number is a run's, unless nothing stands before it.
        undated = undated[: found.start()].strip("-_. ") or undated[found.end() :]
    return undated.strip("-_. ") if undated != name else name


def _session_of(path: Path, root: Path, rule: Rule | None = None) -> str:
    """Return the session that a file's name or its folders below ``root`` give, or else ""."""
    if rule is not None:
        return _as_text(_by_rule(path, root, rule, "session", "'week([0-9]+)'"))
    relative = path.relative_to(root).as_posix()
    if entity := _BIDS_SESSION.search(relative):
        return entity[0]
    if named := _BCI2000.fullmatch(_stem(path)):
        return f"session{int(named[2])}"
    if found := _SESSION.search(_DATE.sub("/", relative)):
        return f"{found[1].lower()}{int(found[2])}"
    # The last date, since a folder above may be named after the day on which it was copied.
    dates = [f"{each[1]}-{each[3]}-{each[4]}" for each in _DATE.finditer(relative)]
    return dates[-1] if dates else ""


def _why_not(path: Path, root: Path) -> str:
    """Return why a file is no recording of its own, or "" if it is one."""
    *folders, name = path.relative_to(root).parts
    suffix = path.suffix.lower()
    if name.startswith(".") or any(map(_SIDE_FOLDERS.fullmatch, folders)):
        return "hidden, or in a side folder"
    is_bids = name.startswith("sub-") and (root / "dataset_description.json").exists()
    if _COMPANION.search(name) or (is_bids and "_eeg." not in name):
        return "a companion file, by its name"
    if (
        name.endswith("_trials.csv")
        and path.with_name(name.replace("_trials.csv", ".csv")).exists()
    ):
        return "the table of an experiment's trials"
    if is_part(path) or _continues_a_fif(path):
        return "a part of another file"
    may_be_a_list = suffix in arrays.SUFFIXES or path.with_suffix(".gdf").exists()
    if may_be_a_list and _lists_classes(path):
        return "a list of classes"
    if suffix in (".csv", ".tsv", ".txt") and _holds_no_signal(path):
        return "too short for a signal"
    if suffix in (".xlsx", ".xls") and path.stat().st_size < 30_000:
        return "too short for a signal"
    if name.startswith("BrainFlow-RAW"):
        originals = path.parent.glob("OpenBCI-RAW*")
        if any(_same_samples(path, original) for original in originals):
            return "the OpenBCI GUI's second copy"
    return ""


def _continues_a_fif(path: Path) -> bool:
    """MNE splits a long recording into NAME.fif, NAME-1.fif and on, and opens all by the first."""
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


def _natural_order(path: Path | str) -> list[str]:
    """Put run 2 before run 10."""
    pieces = re.split(r"(\d+)", str(path))
    return [piece.zfill(12) if piece.isdigit() else piece for piece in pieces]
