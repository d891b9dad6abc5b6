"""The people of a cohort: small descriptions that know how to load their runs, and when those have changed."""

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

from . import simulate
from .arguments import check_choice, check_count
from .datasets import moabb, openbci
from .datasets.physionet import IMAGERY_RUNS, check_request, load_physionet
from .errors import InputError
from .fingerprint import fingerprint
from .recordings import is_simulated, read_recording
from .recordings.bids import sidecar
from .recordings.folders import Rule, group_files
from .recordings.read import SUFFIXES, bids_events
from .recordings.repeats import without_repeats
from .recordings.trials import TASKS, as_runs, event_durations


@dataclass(frozen=True)
class Subject(ABC):
    name: str
    origin: str

    @abstractmethod
    def load(self, study: str) -> list[mne.io.BaseRaw]: ...

    def sessions(self, study: str) -> Mapping[str | None, list[mne.io.BaseRaw]]:
        """Return the runs of each day. A study never mixes them."""
        return {None: self.load(study)}

    def tasks(self) -> list[str] | None:
        """Name the tasks, if they are not all ones that erdlab knows."""
        return None

    def fingerprint(self) -> str:
        return repr(self)


@dataclass(frozen=True)
class _PhysioNet(Subject):
    number: int
    runs: tuple[int, ...]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        return load_physionet(self.number, self.runs)


@dataclass(frozen=True)
class _OpenBCI(Subject):
    number: int
    runs: tuple[int, ...]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        return openbci.load_openbci(self.number, self.runs)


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
    notes = run.annotations
    events = [
        notes.onset - run.first_time,
        notes.duration,
        event_durations(run),
        list(notes.description),
    ]
    return joblib.hash(
        [run.get_data(), events, run.info["sfreq"], run.info["chs"], list(run.info["bads"])]
    )


@dataclass(frozen=True)
class _Simulated(Subject):
    seed: int
    settings: dict[str, Any]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        if study == "mrcp":
            return [simulate.self_paced(seed=self.seed, **self.settings)]
        two_hands: dict[str, Any] = {
            "tasks": ["left", "right"],
            "n_trials": 20,
            "sfreq": 160.0,
            "channels": simulate.CAP_64,
        }
        return simulate.motor_imagery(
            seed=self.seed, **({} if study == "detection" else two_hands) | self.settings
        )


@dataclass(frozen=True)
class _Files(Subject):
    paths: tuple[Path, ...]
    reading: dict[str, Any]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        runs = [read_recording(path, **self.reading) for path in self.paths]
        return without_repeats(runs)

    def fingerprint(self) -> str:
        digests = [repr(sorted(self.reading.items()))]
        for path in self.paths:
            tables = (
                self.reading.get("events") or bids_events(path),
                sidecar(path, "channels.tsv"),
            )
            classes = [
                each
                for each in [self.reading.get("classes")]
                if isinstance(each, str | os.PathLike)
            ]
            for part in (path, *_companions(path), *tables, *classes):
                try:
                    with Path(part or path.parent).open("rb") as file:
                        digests.append(hashlib.file_digest(file, "sha256").hexdigest())
                except OSError:
                    digests.append("absent")
        return " ".join(digests)


def _companions(path: Path) -> list[Path]:
    if path.suffix.lower() == ".vhdr" and os.access(path, os.R_OK):
        return [
            path.parent / name.strip()
            for name in re.findall(
                r"^(?:Data|Marker)File=(.+)$", path.read_text("latin-1"), re.MULTILINE
            )
        ]
    return [path.with_suffix(".fdt")] if path.suffix.lower() == ".set" else []


def physionet_people(
    subjects: Iterable[int] = range(1, 110), runs: Sequence[int] = IMAGERY_RUNS
) -> list[Subject]:
    """Describe PhysioNet subjects; each is downloaded when its turn comes."""
    numbers = {subject: tuple(check_request(subject, runs)) for subject in subjects}
    return [
        _PhysioNet(f"S{subject:03d}", "PhysioNet", subject, chosen)
        for subject, chosen in numbers.items()
    ]


def openbci_people(
    subjects: Iterable[int] = openbci.SUBJECTS, runs: Sequence[int] = openbci.RUNS
) -> list[Subject]:
    """Describe people of Peterson et al.'s OpenBCI study, by default all ten; see ``load_openbci``."""
    numbers = {
        subject: tuple(openbci.check_request(subject, runs)) for subject in _listed(subjects)
    }
    return [
        _OpenBCI(f"OpenBCI-{number:02d}", "OpenBCI", int(number), chosen)
        for number, chosen in numbers.items()
    ]


def moabb_people(dataset: Any, subjects: Iterable[Any] | None = None) -> list[Subject]:
    """Describe the people of one of MOABB's motor imagery data sets, such as ``BNCI2014_001()``.

    A study runs on each session by itself, and its table gets a ``session`` column. ``left_hand`` becomes ``left``,
    and so on; a class of rest that is cued like the others becomes ``sham``.
    """
    moabb.check_dataset(dataset)
    numbers = dataset.subject_list if subjects is None else _listed(subjects)
    for number in numbers:
        check_choice(dataset.subject_list, subject=number)
    source, origin = type(dataset).__name__, "simulated" if moabb.is_fake(dataset) else "MOABB"
    return [_MOABB(f"{source}-{number:0>2}", origin, dataset, number) for number in numbers]


def _listed(subjects: Any) -> list[Any]:
    return (
        list(subjects)
        if isinstance(subjects, Iterable) and not isinstance(subjects, str)
        else [subjects]
    )


def as_people(people: Any) -> list[Subject]:
    """Accept descriptions of people, or recordings in memory: a dict from names to runs, or a list of lists."""
    if isinstance(people, Mapping):
        found = [_in_memory(str(name), runs) for name, runs in people.items()]
    else:
        found = [
            _in_memory(f"person-{number}", each) if isinstance(each, list | tuple) else each
            for number, each in enumerate(
                [people] if isinstance(people, mne.io.BaseRaw) else _listed(people), start=1
            )
        ]
    if (
        not found
        or not all(isinstance(each, Subject) for each in found)
        or len({p.name for p in found}) < len(found)
    ):
        raise InputError(
            "people must be different people, at least one. Make them with physionet_people, openbci_people, "
            "moabb_people, simulated_people or folder_people, or give a dict from each name to a list of MNE Raw."
        )
    return found


def _in_memory(name: str, runs: Any) -> Subject:
    runs = as_runs(runs)
    return _InMemory(name, "simulated" if is_simulated(runs) else "memory", runs)


def simulated_people(count: int, *, seed: int = 0, **settings: Any) -> list[Subject]:
    """Describe ``count`` people from seed ``seed`` on, in the protocol that suits the study; ``settings`` change it."""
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
    **reading: Any,
) -> list[Subject]:
    """Find people in a folder and below it, or in one file. ``reading`` goes to ``read_recording``.

    A person's runs are the files that share a ``sub-<name>`` or a name like ``S001R04``; or else a subfolder; or else
    a name up to ``_run1``. ``group_files`` shows the grouping.

    Parameters
    ----------
    pattern, exclude
        Only file names like this, such as ``"*task-imagery*"``; and files to pass over.
    person
        Your own rule: a regular expression whose first group, in the path below ``folder``, is the person's name; or
        a function from a path to a name. Files for which it gives none are passed over.
    """
    tables = [
        reading[name]
        for name in ("events", "classes")
        if isinstance(reading.get(name), str | os.PathLike)
    ]
    files = group_files(folder, pattern=pattern, person=person, exclude=[*exclude, *tables])
    files = files[files.passed_over == ""]
    if files.empty:
        raise InputError(
            f"{folder} holds no recordings that match {pattern!r}. Check the path; erdlab looks for "
            f"{', '.join(SUFFIXES)}."
        )
    return [
        _Files(str(name), "files", tuple(own.file), reading)
        for name, own in files.groupby("person", sort=False)
    ]
