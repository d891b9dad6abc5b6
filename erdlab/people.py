"""The people of a cohort: small descriptions that know how to load their runs, and when those have changed."""

import hashlib
import os
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from . import simulate
from .datasets.physionet import IMAGERY_RUNS, check_request, load_physionet
from .errors import InputError, check_count
from .recordings import read_recording
from .recordings.read import SUFFIXES, bids_events

_NOT_A_RECORDING = re.compile(
    r"(^|_)(events|channels|electrodes|scans|sessions|participants|beh|physio|stim)\.\w+$|^(readme|license|changes)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Subject(ABC):
    name: str
    origin: str

    @abstractmethod
    def load(self, study: str) -> list[mne.io.BaseRaw]: ...

    def fingerprint(self) -> str:
        return repr(self)


@dataclass(frozen=True)
class _PhysioNet(Subject):
    number: int
    runs: tuple[int, ...]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        return load_physionet(self.number, self.runs)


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
        return simulate.motor_imagery(seed=self.seed, **({} if study == "detection" else two_hands) | self.settings)


@dataclass(frozen=True)
class _Files(Subject):
    paths: tuple[Path, ...]
    reading: dict[str, Any]

    def load(self, study: str) -> list[mne.io.BaseRaw]:
        return [read_recording(path, **self.reading) for path in self.paths]

    def fingerprint(self) -> str:
        digests = [repr(sorted(self.reading.items()))]
        for path in self.paths:
            for part in (path, *_companions(path), self.reading.get("events") or bids_events(path)):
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
            for name in re.findall(r"^(?:Data|Marker)File=(.+)$", path.read_text("latin-1"), re.MULTILINE)
        ]
    return [path.with_suffix(".fdt")] if path.suffix.lower() == ".set" else []


def physionet_people(subjects: Iterable[int] = range(1, 110), runs: Sequence[int] = IMAGERY_RUNS) -> list[Subject]:
    """Describe PhysioNet subjects; each is downloaded when its turn comes."""
    numbers = {subject: tuple(check_request(subject, runs)) for subject in subjects}
    return [_PhysioNet(f"S{subject:03d}", "PhysioNet", subject, chosen) for subject, chosen in numbers.items()]


def simulated_people(count: int, *, seed: int = 0, **settings: Any) -> list[Subject]:
    """Describe ``count`` people from seed ``seed`` on, in the protocol that suits the study; ``settings`` change it."""
    check_count(1, count=count)
    check_count(0, seed=seed)
    return [_Simulated(f"sim-{number:03d}", "simulated", number, settings) for number in range(seed, seed + count)]


def folder_people(
    folder: str | os.PathLike[str],
    *,
    pattern: str = "*",
    exclude: Iterable[str | os.PathLike[str]] = (),
    **reading: Any,
) -> list[Subject]:
    """Find people in a folder and below it, or in one file. ``reading`` goes to ``read_recording``.

    A person's runs are the files that share a ``sub-<name>``; or else a subfolder; or else a name up to ``_run``.
    ``pattern`` filters file names, as in ``"*task-imagery*"``, and ``exclude`` lists files to pass over.
    """
    root = Path(folder).expanduser().resolve()
    skipped = {Path(each).resolve() for each in (*exclude, reading.get("events")) if each}
    found: dict[str, list[Path]] = defaultdict(list)
    for path in [root] if root.is_file() else sorted(root.rglob(pattern), key=_natural_order):
        parts = path.relative_to(root).parts or (path.name,)
        hidden = path in skipped or any(
            part.startswith(".") or part in ("derivatives", "sourcedata", "code", "stimuli") for part in parts
        )
        if path == root or (
            path.is_file()
            and path.name.lower().endswith(SUFFIXES)
            and not hidden
            and not _NOT_A_RECORDING.search(path.name)
        ):
            entity = re.search(r"sub-[^_/.]+", "/".join(parts))
            stem = re.sub(
                r"[-_ ]run[-_ ]?\d+.*",
                "",
                path.name.removesuffix(".gz").rpartition(".")[0] or path.name,
                flags=re.IGNORECASE,
            )
            found[entity[0] if entity else parts[0] if len(parts) > 1 else stem].append(path)
    if not found:
        raise InputError(
            f"{root} holds no recordings that match {pattern!r}. Check the path; erdlab looks for "
            f"{', '.join(SUFFIXES)}."
        )
    return [_Files(name, "files", tuple(paths), reading) for name, paths in found.items()]


def _natural_order(path: Path) -> list[str]:
    """Put run 2 before run 10."""
    return [piece.zfill(12) if piece.isdigit() else piece for piece in re.split(r"(\d+)", str(path))]
