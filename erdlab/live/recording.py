"""Cued trials, written to a file as they arrive."""

import csv
import io
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Protocol

import mne
import numpy as np

from .._utils.arguments import as_list, check_between, check_choice, check_count, check_positive
from ..errors import InputError, _explaining
from ..recordings.channels import SIGNAL_TYPES
from ..recordings.names import TASKS
from ..recordings.read import _table_path
from .sources import SimulatedBrain, Source

_SYNC_SECONDS = 1.0
_CALIBRATION_TRIALS = 20
_LONG_REST_SECONDS = 120.0
_LATE_CUE = "BAD_late_cue"
_LATE_CUE_SECONDS = 0.5
_PAUSE = "BAD_pause"


@dataclass(frozen=True)
class Cues:
    """A protocol of cues to imagine and cues to rest, in random order.

    Parameters
    ----------
    n_trials : int, default 20
        The cues to imagine ``task``.
    n_shams : int, default 10
        The cues that look alike, but ask for rest.
    task : str or sequence of str, default "right"
        What to imagine: ``"left"``, ``"right"``, ``"hands"``, ``"feet"``, ``"tongue"`` or
        ``"move"``. Several tasks share ``n_trials`` equally, and the first get any that are over.
    duration : float, default 4.0
        The seconds that each cue lasts.
    rest : (float, float), default (4.0, 8.0)
        The range of seconds, from 0.5 up, of the rest before each cue and after the last. Each is
        drawn anew, so that no clock can learn the cues.
    seed : int or None, default None
        Fixes the order and the rests. With None, each protocol has its own.
    long_rest : float or None, default None
        The seconds of plain rest that are added at the end, on which ``BrainSwitch`` learns to
        keep quiet. None means 120 for a calibration of 20 trials or more, and 0 for a shorter try.

    Attributes
    ----------
    seconds : float
        The length of the whole protocol.

    Examples
    --------
    >>> from erdlab.live import Cues
    >>> cues = Cues(n_trials=1, n_shams=0, rest=(5, 5))
    >>> cues.seconds
    14.0
    >>> [str(cues.label_at(seconds)) for seconds in (0, 6, 10)]
    ['rest', 'right', 'rest']
    """

    n_trials: int = 20
    n_shams: int = 10
    task: str | Sequence[str] = "right"
    duration: float = 4.0
    rest: tuple[float, float] = (4.0, 8.0)
    seed: int | None = None
    long_rest: float | None = None

    def __post_init__(self) -> None:
        check_count(1, n_trials=self.n_trials)
        check_count(0, n_shams=self.n_shams)
        tasks = as_list(self.task) if isinstance(self.task, Iterable) else [self.task]
        for task in tasks:
            check_choice(TASKS, task=task)
        if not 0 < len(set(tasks)) == len(tasks) <= self.n_trials:
            raise InputError(
                f"task is {self.task!r}. Name each task once, with at least one trial for each."
            )
        if not isinstance(self.task, str):
            object.__setattr__(self, "task", tuple(tasks))  # a list could be changed later
        check_positive(duration=self.duration)
        if np.shape(self.rest) != (2,):
            raise InputError(
                f"rest is {self.rest!r}. Give the shortest and the longest, such as (4, 8)."
            )
        check_between(0.5, self.rest[1], shortest_rest=self.rest[0])
        if self.long_rest is not None:
            check_between(0, 3600, long_rest=self.long_rest)

    @cached_property
    def _schedule(self) -> tuple[np.ndarray, np.ndarray]:
        """Return when each stretch ends, and its label. Rest comes first, last and in between."""
        rng = np.random.default_rng(self.seed)
        tasks = np.resize(as_list(self.task), self.n_trials)
        order = rng.permutation([*tasks, *["sham"] * self.n_shams])
        n_stretches = 2 * len(order) + 1
        labels = np.full(n_stretches, "rest", dtype=object)
        labels[1::2] = order
        lengths = np.full(n_stretches, self.duration, dtype=float)
        lengths[::2] = rng.uniform(*self.rest, len(order) + 1)
        usual_long_rest = _LONG_REST_SECONDS if self.n_trials >= _CALIBRATION_TRIALS else 0
        lengths[-1] += usual_long_rest if self.long_rest is None else self.long_rest
        return np.cumsum(lengths), labels

    @property
    def seconds(self) -> float:
        """The length of the whole protocol, in seconds."""
        ends, _ = self._schedule
        return float(ends[-1])

    def label_at(self, seconds: float) -> str:
        """Return what the person should see at a moment.

        Parameters
        ----------
        seconds : float
            The time since the protocol's start.

        Returns
        -------
        str
            The task, ``"sham"`` or ``"rest"``. After the end it stays ``"rest"``.
        """
        ends, labels = self._schedule
        stretch = int(np.searchsorted(ends, seconds, side="right"))
        return labels[min(stretch, len(labels) - 1)]


class _Protocol(Protocol):
    """What a recording asks of its cues. ``seconds`` is infinite while the end is not known."""

    @property
    def seconds(self) -> float: ...

    def label_at(self, seconds: float) -> str: ...


def _unused_path(wanted: Path) -> Path:
    """Return ``wanted``, or if that is taken, the first free one of name_2, name_3 and so on."""
    path = wanted
    number = 1
    while path.exists() or _table_path(path).exists():
        number += 1
        path = wanted.with_stem(f"{wanted.stem}_{number}")
    return path


def _inert(text: str) -> str:
    # A spreadsheet would run a text that starts like a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _signal_rows(info: mne.Info) -> list[int]:
    return [row for row, kind in enumerate(info.get_channel_types()) if kind in SIGNAL_TYPES]


def _header_lines(info: mne.Info) -> list[str]:
    """Return a recording's lines for its rate, its origin and its columns."""
    description = info["description"] or "EEG"
    origin = "".join(each if each.isalnum() or each in " :" else " " for each in description)
    columns = [f"{_inert(info.ch_names[row])} (uV)" for row in _signal_rows(info)]
    names = io.StringIO()
    csv.writer(names, lineterminator="\n").writerow(["Time (s)", *columns, "Label"])
    return [f"# Sampling rate: {info['sfreq']!r} Hz\n", f"# {origin}\n", names.getvalue()]


class Recorder:
    """Append samples to a new CSV file that ``read_recording`` opens, even if left unclosed."""

    def __init__(
        self, path: str | os.PathLike[str], info: mne.Info, planned_seconds: float | None = None
    ) -> None:
        wanted = Path(path).expanduser().with_suffix(".csv")
        with _explaining(OSError, f"{wanted} cannot be written", "Choose a writable folder."):
            wanted.parent.mkdir(parents=True, exist_ok=True)
            self.path = _unused_path(wanted)
            self._file = self.path.open("x", encoding="utf-8", newline="")
        self._rows = _signal_rows(info)
        self._sfreq = info["sfreq"]
        self._synced_at = time.monotonic()
        self.n_samples = 0
        header = _header_lines(info)
        if planned_seconds is not None and np.isfinite(planned_seconds):
            # By this, even a recording that a crash has ended is known to be unfinished.
            header.insert(2, f"# Planned length: {planned_seconds:.3f} s\n")
        with self._writing():
            self._file.writelines(header)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Hand what is written to the system; if that fails, close the file and say why."""
        remedy = "What was written before is kept. Free some space."
        with _explaining(OSError, f"{self.path} cannot be written further", remedy):
            try:
                yield
                self._file.flush()
            except OSError:
                with suppress(OSError):  # closing tries to write the same bytes again
                    self._file.close()
                raise

    def write(self, data: np.ndarray, label: str) -> None:
        """Add (channels, samples) in volts, with the label that the person saw meanwhile."""
        times = (self.n_samples + np.arange(data.shape[1])) / self._sfreq
        table = np.column_stack([times, 1e6 * data[self._rows].T])
        row_format = ",".join(["%.6f", *["%.3f"] * len(self._rows), label])
        with self._writing():
            np.savetxt(self._file, table, row_format)
            if time.monotonic() - self._synced_at > _SYNC_SECONDS:
                self._file.flush()
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        self.n_samples += data.shape[1]

    def close(self) -> None:
        self._file.close()


class CuedRecording:
    """Follow a protocol by the recording's own clock."""

    def __init__(self, source: Source, path: str | os.PathLike[str], cues: _Protocol) -> None:
        self._source = source
        self.cues = cues
        self.label = "rest"  # what the person should see now
        self.n_late = 0  # only a screen can tell of late cues
        self.recorder = Recorder(path, source.info, cues.seconds)
        self._n_samples = 0

    @property
    def seconds(self) -> float:
        return self._n_samples / self._source.info["sfreq"]

    @property
    def finished(self) -> bool:
        return self.seconds >= self.cues.seconds or self._source.finished

    def add(self, data: np.ndarray) -> None:
        """Write (channels, samples), and move on to the next cue if it is due."""
        self._write(data)
        # A backlog counts as one second at most, or the protocol would jump over cues.
        self._n_samples += min(data.shape[1], round(self._source.info["sfreq"]))
        label = self.cues.label_at(self.seconds)
        if label != self.label:
            self._begin(label)

    def close(self) -> None:
        self.recorder.close()

    def _write(self, data: np.ndarray) -> None:
        self.recorder.write(data, self.label)

    def _begin(self, label: str) -> None:
        self.label = label
        self._source.cue(label)


class _WatchedRecording(CuedRecording):
    """A recording whose rows get their cue's label only if the screen showed that cue in time."""

    def __init__(self, source: Source, path: str | os.PathLike[str], cues: _Protocol) -> None:
        super().__init__(source, path, cues)
        self.cue_time = time.monotonic()
        # The ``cue_time`` of the last cue that was shown, and when that became known.
        self.shown = (0.0, 0.0)
        self._in_doubt: list[np.ndarray] | None = []
        self._is_late = False

    def close(self) -> None:
        with closing(self.recorder):
            self._settle()

    def _write(self, data: np.ndarray) -> None:
        is_shown = self.shown[0] == self.cue_time
        if self._in_doubt is not None:
            self._in_doubt.append(data)
            if is_shown or time.monotonic() - self.cue_time > _LATE_CUE_SECONDS:
                self._settle()
            return
        # A late task is lost as a whole, but a late rest is good from when it is seen.
        self._is_late &= not (is_shown and self.label in ("rest", _PAUSE))
        self.recorder.write(data, _LATE_CUE if self._is_late else self.label)

    def _settle(self) -> None:
        """Write the rows that were waiting for the screen's answer."""
        held, self._in_doubt = self._in_doubt, None
        if not held:
            return
        cue_time, known_at = self.shown
        self._is_late = cue_time != self.cue_time or known_at - cue_time > _LATE_CUE_SECONDS
        self.n_late += self._is_late and self.label not in ("rest", _PAUSE)
        self.recorder.write(np.hstack(held), _LATE_CUE if self._is_late else self.label)

    def _begin(self, label: str) -> None:
        self._settle()
        super()._begin(label)
        self.cue_time = time.monotonic()
        self._in_doubt = []


def record(source: Source, path: str | os.PathLike[str], cues: Cues | None = None) -> Path:
    """Record a protocol to a CSV file, printing the cues for a real person.

    Samples are written as they arrive, so ``read_recording`` also opens an interrupted recording.

    Parameters
    ----------
    source : Source
        The EEG. It is opened, and closed at the end of the protocol or of the source.
    path : path-like
        Where to write; the suffix becomes ``.csv``. If that file exists, the name gets a number.
    cues : Cues or None, default None
        The protocol. None is ``Cues()``.

    Returns
    -------
    pathlib.Path
        The file, which is always a new one. Its columns are ``Time (s)``, each channel in
        microvolts, and ``Label``.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from erdlab import live
    >>> brain = live.SimulatedBrain(speed=np.inf)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for _ in range(2):
    ...         print(live.record(brain, f"{folder}/me", live.Cues(n_trials=1, n_shams=0)).name)
    me.csv
    me_2.csv
    """
    shown = ""
    with closing(source):
        source.open()
        recording = CuedRecording(source, path, cues or Cues())
        with closing(recording.recorder):
            while not recording.finished:
                recording.add(source.pull().data)
                if recording.label != shown and not isinstance(source, SimulatedBrain):
                    shown = recording.label
                    print(shown, flush=True)
    return recording.recorder.path
