"""Who the people are, and how their runs are loaded.

Nothing here analyses EEG: ``studies`` says what is measured on one person, and ``cohort`` runs
that over many. A person is a small description, cheap to send to a worker, which can load its runs
and tell when they have changed.
"""

import hashlib
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import mne
import pandas as pd

from .._utils.arguments import as_list, check_choice, check_count
from ..datasets import moabb, openbci
from ..datasets.physionet import IMAGERY_RUNS, check_request, load_physionet
from ..errors import InputError, _warn
from ..recordings import is_simulated, read_recording
from ..recordings._classes import _own_list
from ..recordings.bids import sidecar
from ..recordings.folders import _ENDINGS, Rule, _doubts_on_people, _session_of, group_files
from ..recordings.read import _is_a_folder, _named_after, _table_path, bids_events
from ..recordings.repeats import without_repeats
from ..recordings.signals import _NothingToDrop
from ..recordings.trials import TASKS, as_runs, event_durations
from .fingerprint import fingerprint
from .studies import _STUDIES, _simulate_two_hands


@dataclass(frozen=True)
class Subject(ABC):
    """One person of a cohort.

    Parameters
    ----------
    name : str
        What the ``subject`` column of a result calls them.
    origin : str
        Where their EEG comes from, such as ``"PhysioNet"`` or ``"simulated"``.
    """

    name: str
    origin: str

    @abstractmethod
    def load(self, study: str) -> list[mne.io.BaseRaw]:
        """Return the runs for the study of this name."""

    def sessions(self, study: str) -> Mapping[str | None, list[mne.io.BaseRaw]]:
        """Return the runs of each day. A study never mixes them."""
        return {None: self.load(study)}

    def _days(self, study: str) -> Mapping[str | None, list[mne.io.BaseRaw]]:
        """Return the runs of each day, also where a study would pool them."""
        return self.sessions(study)

    def tasks(self) -> list[str] | None:
        """Name the tasks, if they are not all ones that erdlab knows."""
        return None

    def _own_options(self) -> dict[str, Any]:
        """Return the options that this person's data call for, in a study that has them."""
        return {"tasks": self.tasks()}

    def _online_trials(self) -> dict[str, list[pd.DataFrame]]:
        """Return each session's tables of trials, if its recordings came with feedback."""
        return {}

    def fingerprint(self) -> str:
        """Return text that changes when the runs do."""
        return fingerprint(vars(self))


@dataclass(frozen=True)
class _Public(Subject):
    """A person of PhysioNet or of the OpenBCI study."""

    number: int
    runs: tuple[int, ...]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        load = load_physionet if self.origin == "PhysioNet" else openbci.load_openbci
        return load(self.number, self.runs)


@dataclass(frozen=True)
class _MOABB(Subject):
    dataset: Any
    number: Any

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        return [run for runs in self.sessions(study).values() for run in runs]

    def sessions(self, study: str) -> Mapping[str | None, list[mne.io.BaseRaw]]:
        return dict(moabb.load_sessions(self.dataset, self.number).items())

    def tasks(self) -> list[str] | None:
        names = moabb.task_names(self.dataset)
        return None if set(names) <= set(TASKS) else names

    def _own_options(self) -> dict[str, Any]:
        return super()._own_options() | {
            "early": 1.0 if moabb._is_self_paced(self.dataset) else None
        }

    def fingerprint(self) -> str:
        return fingerprint(type(self.dataset), vars(self.dataset), self.number)


@dataclass(frozen=True)
class _InMemory(Subject):
    runs: list[mne.io.BaseRaw]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        # Copies, since a study of the user's might filter in place.
        return [run.copy() for run in self.runs]

    def fingerprint(self) -> str:
        return " ".join(map(_digest, self.runs))


def _digest(run: mne.io.BaseRaw) -> str:
    """Hash all that a study can read from a run: its samples, events and channels."""
    notes = run.annotations
    onsets = notes.onset - run.first_time
    events = [onsets, notes.duration, event_durations(run), list(notes.description)]
    info = run.info
    return joblib.hash([run.get_data(), events, info["sfreq"], info["chs"], list(info["bads"])])


@dataclass(frozen=True)
class _Simulated(Subject):
    seed: int
    settings: dict[str, Any]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        # A study of the user's own gets runs in which there are two hands to tell apart.
        protocol = _STUDIES[study].simulate if study in _STUDIES else _simulate_two_hands
        return as_runs(protocol(seed=self.seed, **self.settings))

    def sessions(self, study: str) -> Mapping[str | None, list[mne.io.BaseRaw]]:
        runs = self.load(study)
        if study not in _STUDIES or not _STUDIES[study].follows_days:
            return {None: runs}
        return {f"day{first // 2 + 1}": runs[first : first + 2] for first in range(0, len(runs), 2)}


@dataclass(frozen=True)
class _Files(Subject):
    paths: tuple[Path, ...]
    reading: dict[str, Any]
    # Each file's session, or "" if its name gives none.
    days: tuple[str, ...]
    # What may be wrong with the grouping or the events, to be said whenever the runs are read.
    doubts: tuple[str, ...] = ()

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        return [run for run, _ in self._dated_runs()]

    def _days(self, study: str) -> Mapping[str | None, list[mne.io.BaseRaw]]:
        by_day: dict[str | None, list[mne.io.BaseRaw]] = {}
        for run, day in self._dated_runs():
            by_day.setdefault(day or None, []).append(run)
        return by_day

    def _dated_runs(self) -> list[tuple[mne.io.BaseRaw, str]]:
        for doubt in self.doubts:
            _warn(doubt)
        runs = self._read()
        kept = set(map(id, without_repeats(list(runs.values()), list(map(self._named, runs)))))
        day_of = dict(zip(self.paths, self.days, strict=True))
        return [(run, day_of[path]) for path, run in runs.items() if id(run) in kept]

    def _read(self) -> dict[Path, mne.io.BaseRaw]:
        """Read each file. One that cannot be read is left out with a warning, unless all are."""
        runs, errors = {}, []
        for path in self.paths:
            try:
                runs[path] = self._read_run(path, self.reading)
            except InputError as error:
                errors.append(error)
        if not runs:
            raise errors[0]
        for reason in errors:
            _warn(f"A file was left out. {reason}")
        return runs

    def _read_run(self, path: Path, reading: dict[str, Any]) -> mne.io.BaseRaw:
        """Read one of several runs, which need not have every channel that is to be dropped."""
        try:
            return read_recording(path, **reading)
        except InputError as error:
            cause = error.__cause__
            if not isinstance(cause, _NothingToDrop) or len(self.paths) == 1:
                raise
        _warn(f"{self._named(path)} has no channel {cause.name} to drop.")
        others = [name for name in as_list(reading["drop"]) if name != cause.name]
        return self._read_run(path, reading | {"drop": others})

    def _named(self, path: Path) -> str:
        """Return as much of a file's path as tells it from the person's other files."""
        return str(path.relative_to(os.path.commonpath([each.parent for each in self.paths])))

    def _online_trials(self) -> dict[str, list[pd.DataFrame]]:
        by_day: dict[str, list[pd.DataFrame]] = {}
        for path, day in zip(self.paths, self.days, strict=True):
            if (table := _table_path(path)).is_file():
                try:
                    by_day.setdefault(day, []).append(pd.read_csv(table))
                except ValueError as error:
                    _warn(f"{table} cannot be read, and gives no online score ({error}).")
        return by_day

    def fingerprint(self) -> str:
        digests = [fingerprint(sorted(self.reading.items()), self.days, self.doubts)]
        for path in self.paths:
            digests += map(_file_digest, self._files_behind(path))
        return " ".join(digests)

    def _files_behind(self, path: Path) -> list[Any]:
        """List the files that reading ``path`` may open, with None for a table that it lacks."""
        events = self.reading.get("events") or bids_events(path)
        channels = sidecar(path, "channels.tsv")
        classes = _named_files(self.reading, "classes")
        tables = [*_named_after(path), _table_path(path), events, channels, *classes]
        tables.append(_own_list(path, *classes))
        return [path, *_companions(path), *tables]


def _file_digest(path: str | os.PathLike[str] | None) -> str:
    if not path:
        return "absent"
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "absent"


def _companions(path: Path) -> list[Path]:
    """Return the files in which a BrainVision or EEGLAB header keeps its samples and markers."""
    suffix = path.suffix.lower()
    if suffix == ".vhdr" and os.access(path, os.R_OK):
        header = path.read_text("latin-1")
        names = re.findall(r"^(?:Data|Marker)File=(.+)$", header, re.MULTILINE)
        return [path.parent / name.strip() for name in names]
    if path.is_dir():
        return sorted(each for each in path.rglob("*") if each.is_file())
    if suffix == ".easy":
        return [path.with_suffix(".info")]
    if suffix == ".set":
        return [path.with_suffix(".fdt")]
    return []


def _named_files(reading: Mapping[str, Any], *options: str) -> list[str | os.PathLike[str]]:
    """Return the values of those reading options that name a file."""
    values = [reading.get(option) for option in options]
    return [value for value in values if isinstance(value, str | os.PathLike)]


def _listed(subjects: Any) -> list[Any]:
    """Accept one person where several may stand."""
    if isinstance(subjects, Iterable) and not isinstance(subjects, str):
        return list(subjects)
    return [subjects]


def physionet_people(
    subjects: Iterable[int] = range(1, 110), runs: Sequence[int] = IMAGERY_RUNS
) -> list[Subject]:
    """Describe PhysioNet subjects; each is downloaded when its turn comes.

    Parameters
    ----------
    subjects : iterable of int, default all
        Their numbers, from 1 to 109.
    runs : sequence of int, default (4, 8, 12)
        The runs of each, from 1 to 14. The default ones hold imagery of the left and right hand.

    Returns
    -------
    list of Subject
        People for ``run_cohort``, named like ``S001``.

    Raises
    ------
    InputError
        If there is no such subject or run.

    Examples
    --------
    >>> from erdlab.cohort import physionet_people
    >>> [person.name for person in physionet_people(range(1, 4))]
    ['S001', 'S002', 'S003']
    """
    runs_of = {number: tuple(check_request(number, runs)) for number in subjects}
    return [
        _Public(f"S{number:03d}", "PhysioNet", number, chosen) for number, chosen in runs_of.items()
    ]


def openbci_people(
    subjects: Iterable[int] = openbci.SUBJECTS, runs: Sequence[int] = openbci.RUNS
) -> list[Subject]:
    """Describe people of Peterson et al.'s OpenBCI study; see ``load_openbci``.

    Parameters
    ----------
    subjects : int or iterable of int, default all ten
        Their numbers: 2 to 10, and 12. Each is downloaded when its turn comes.
    runs : sequence of int, default (1, 2, 3, 4)
        The runs of each.

    Returns
    -------
    list of Subject
        People for ``run_cohort``, named like ``OpenBCI-02``.

    Raises
    ------
    InputError
        If there is no such subject or run.

    Examples
    --------
    >>> from erdlab.cohort import openbci_people
    >>> [person.name for person in openbci_people([2, 3])]
    ['OpenBCI-02', 'OpenBCI-03']
    """
    runs_of = {number: tuple(openbci.check_request(number, runs)) for number in _listed(subjects)}
    return [
        _Public(f"OpenBCI-{number:02d}", "OpenBCI", int(number), chosen)
        for number, chosen in runs_of.items()
    ]


def moabb_people(dataset: Any, subjects: Iterable[Any] | None = None) -> list[Subject]:
    """Describe the people of one of MOABB's motor imagery data sets.

    A study runs on each session by itself, and its table gets a ``session`` column. ``left_hand``
    becomes ``left``, and so on; a class of rest that is cued like the others becomes ``sham``.

    Parameters
    ----------
    dataset : moabb.datasets.base.BaseDataset
        The data set, such as ``BNCI2014_001()``.
    subjects : int, iterable of int or None, default None
        Entries of its ``subject_list``. None means all.

    Returns
    -------
    list of Subject
        People for ``run_cohort``, named like ``BNCI2014_001-01``.

    Raises
    ------
    InputError
        If ``dataset`` is not one of MOABB's imagery data sets, or has no such subject.

    Examples
    --------
    This needs erdlab's ``moabb`` extra.

    >>> from moabb.datasets import BNCI2014_001  # doctest: +SKIP
    >>> from erdlab.cohort import moabb_people
    >>> people = moabb_people(BNCI2014_001(), [1, 2])  # doctest: +SKIP
    >>> [person.name for person in people]  # doctest: +SKIP
    ['BNCI2014_001-01', 'BNCI2014_001-02']
    """
    moabb.check_dataset(dataset)
    numbers = dataset.subject_list if subjects is None else _listed(subjects)
    for number in numbers:
        check_choice(dataset.subject_list, subject=number)
    source = type(dataset).__name__
    origin = "simulated" if moabb.is_fake(dataset) else "MOABB"
    return [_MOABB(f"{source}-{number:0>2}", origin, dataset, number) for number in numbers]


def simulated_people(count: int, *, seed: int = 0, **settings: Any) -> list[Subject]:
    """Describe simulated people, who are recorded in the protocol that suits the study.

    That is ``simulate.self_paced`` for ``"mrcp"``, and ``simulate.motor_imagery`` for
    ``"detection"``. ``"sessions"`` gets four days with two runs each, and no learning. Any other
    study gets imagery of the left and right hand: 20 trials a run, on
    64 electrodes at 160 Hz.

    Parameters
    ----------
    count : int
        How many people; at least 1.
    seed : int, default 0
        The first person's seed. The others have the ones that follow.
    **settings : dict
        Arguments for the simulator, such as ``n_runs``, which change the protocol.

    Returns
    -------
    list of Subject
        People for ``run_cohort``, named after their seeds.

    Examples
    --------
    >>> from erdlab.cohort import simulated_people
    >>> [person.name for person in simulated_people(2, seed=7, n_runs=3)]
    ['sim-007', 'sim-008']
    """
    check_count(1, count=count)
    check_count(0, seed=seed)
    return [
        _Simulated(f"sim-{number:03d}", "simulated", number, settings)
        for number in range(seed, seed + count)
    ]


def folder_people(
    folder: str | os.PathLike[str],
    *,
    pattern: str = "*",
    person: Rule | None = None,
    exclude: Iterable[str | os.PathLike[str]] = (),
    session: Rule | None = None,
    **reading: Any,
) -> list[Subject]:
    """Find people in a folder and below it, or in one file.

    A person's runs are the files that share a ``sub-<name>`` or a name like ``S001R04``; or else a
    subfolder; or else a name up to ``_run1``. ``group_files`` shows the grouping.

    Parameters
    ----------
    folder : path-like
        The folder, or one recording.
    pattern : str, default ``"*"``
        Only file names like this, such as ``"*task-imagery*"``.
    person : str, callable or None, default None
        Your own rule: a regular expression whose first group, in the path below ``folder``, is the
        person's name; or a function from a path to a name. Files for which it gives none are
        passed over.
    exclude : iterable of path-like, default ()
        Files to pass over.
    session : str, callable or None, default None
        A rule like ``person``, for each file's session. None takes a name like ``ses-02`` or
        ``day2``, or else a date with the year first.
    **reading : dict
        Arguments for ``read_recording``, such as ``labels``.

    Returns
    -------
    list of Subject
        People for ``run_cohort``. Their recordings are loaded when their turn comes.

    Raises
    ------
    InputError
        If no recording is found.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from erdlab.cohort import folder_people
    >>> with TemporaryDirectory() as folder:
    ...     for name in ("ada_run1.edf", "ada_run2.edf", "bo_run1.edf"):
    ...         Path(folder, name).touch()
    ...     people = folder_people(folder)
    >>> [person.name for person in people]
    ['ada', 'bo']
    """
    tables = _named_files(reading, "events", "classes")
    files = group_files(folder, pattern=pattern, person=person, exclude=[*exclude, *tables])
    files = files[files.passed_over == ""]
    if files.empty:
        raise InputError(
            f"{folder} holds no recordings that match {pattern!r}. "
            f"Check the path; erdlab looks for {', '.join(_ENDINGS)}."
        )
    root = Path(folder).expanduser().resolve()
    reading, doubts = _with_own_events(list(files.file), reading)
    doubts += _doubts_on_people(files) if person is None else []
    by_person = files.groupby("person", sort=False).file
    return [
        _files_of(str(name), list(own), root, reading, doubts, session) for name, own in by_person
    ]


def _with_own_events(
    paths: list[Path], reading: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Never lay one run's events or classes on the others, and any other list not unnoticed."""
    if len(paths) < 2:
        return reading, []
    reading, doubts = _with_own_classes(paths, reading)
    if not reading.get("events"):
        return reading, doubts
    table = Path(reading["events"]).expanduser().resolve()
    if any(table in (*_named_after(path), bids_events(path)) for path in paths):
        doubt = f"{table.name} belongs to one run, so each run took the table named after it."
        return reading | {"events": None}, [*doubts, doubt]
    doubt = (
        f"The events of {table.name} were used for all {len(paths)} runs. If the runs had "
        "different cues, leave events= out, and name a table after each run, as in "
        "run1_events.csv."
    )
    return reading, [*doubts, doubt]


def _with_own_classes(
    paths: list[Path], reading: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    classes = reading.get("classes")
    if classes is None or _is_a_folder(classes):
        return reading, []
    for listed in map(Path, _named_files(reading, "classes")):
        if any(path.stem == listed.stem for path in paths):
            doubt = f"{listed.name} belongs to one run, so each run took the list named after it."
            return reading | {"classes": listed.parent}, [doubt]
    doubt = (
        f"One list of classes was used for all {len(paths)} runs. If their cues came in different "
        "orders, name a list after each run, and give the lists' folder as classes=."
    )
    return reading, [doubt]


def _files_of(
    name: str,
    paths: list[Path],
    root: Path,
    reading: dict[str, Any],
    doubts: Sequence[str] = (),
    rule: Rule | None = None,
) -> _Files:
    """Describe one person's files, whose names below ``root`` may give their sessions."""
    folder = root.parent if root in paths else root
    days = tuple(_session_of(path, folder, rule) for path in paths)
    return _Files(name, "files", tuple(paths), reading, days, tuple(doubts))


def as_people(people: Any) -> list[Subject]:
    """Accept descriptions of people, or their runs: in a dict by name, or in a list of lists."""
    if isinstance(people, Mapping):
        found = [_in_memory(str(name), runs) for name, runs in people.items()]
    else:
        found = [people] if isinstance(people, mne.io.BaseRaw) else _listed(people)
        for index, each in enumerate(found):
            if isinstance(each, list | tuple):
                found[index] = _in_memory(f"person-{index + 1}", each)
    # A name is lacking for whatever is no person, and for each person who is given twice.
    names = {each.name for each in found if isinstance(each, Subject)}
    if not found or len(names) < len(found):
        raise InputError(
            "people must be different people, at least one. Make them with physionet_people, "
            "openbci_people, moabb_people, simulated_people or folder_people, or give a dict from "
            "each name to a list of MNE Raw."
        )
    return found


def _in_memory(name: str, runs: Any) -> Subject:
    runs = as_runs(runs)
    origin = "simulated" if is_simulated(runs) else "memory"
    return _InMemory(name, origin, runs)
