"""Cued trials, written to a file as they arrive."""

import csv
import os
import time
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path

import mne
import numpy as np

from ..arguments import check_between, check_choice, check_count, check_positive
from ..errors import InputError
from ..recordings.channels import SIGNAL_TYPES
from ..recordings.names import TASKS
from .sources import SimulatedBrain, Source

_SYNC_SECONDS = 1.0


@dataclass(frozen=True)
class Cues:
    """A protocol of ``n_trials`` cues to imagine ``task`` and ``n_shams`` to rest, in random order.

    Each lasts ``duration`` seconds, after a rest drawn from the range ``rest``, so that no clock can learn them.
    """

    n_trials: int = 20
    n_shams: int = 10
    task: str = "right"
    duration: float = 4.0
    rest: tuple[float, float] = (4.0, 8.0)
    seed: int | None = None

    def __post_init__(self) -> None:
        check_count(1, n_trials=self.n_trials)
        check_count(0, n_shams=self.n_shams)
        check_choice(TASKS, task=self.task)
        check_positive(duration=self.duration)
        if np.shape(self.rest) != (2,):
            raise InputError(
                f"rest is {self.rest!r}. Give the shortest and the longest, such as (4, 8)."
            )
        check_between(0.5, self.rest[1], shortest_rest=self.rest[0])

    @cached_property
    def _schedule(self) -> tuple[np.ndarray, np.ndarray]:
        """Return when each stretch ends, and its label. Rest comes first, last and in between."""
        rng = np.random.default_rng(self.seed)
        order = rng.permutation([self.task] * self.n_trials + ["sham"] * self.n_shams)
        labels, lengths = (
            np.full(2 * len(order) + 1, "rest", dtype=object),
            np.full(2 * len(order) + 1, self.duration, dtype=float),
        )
        labels[1::2], lengths[::2] = order, rng.uniform(*self.rest, len(order) + 1)
        return np.cumsum(lengths), labels

    @property
    def seconds(self) -> float:
        return float(self._schedule[0][-1])

    def label_at(self, seconds: float) -> str:
        ends, labels = self._schedule
        return labels[min(int(np.searchsorted(ends, seconds, side="right")), len(labels) - 1)]


class Recorder:
    """Append samples to a new CSV file that ``read_recording`` opens, also if it was never closed."""

    def __init__(self, path: str | os.PathLike[str], info: mne.Info) -> None:
        wanted = Path(path).expanduser().with_suffix(".csv")
        try:
            wanted.parent.mkdir(parents=True, exist_ok=True)
            for number in count(1):
                self.path = wanted.with_stem(f"{wanted.stem}_{number}") if number > 1 else wanted
                if not self.path.exists():
                    break
            self._file = self.path.open("x", encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(
                f"{wanted} cannot be written ({error.strerror}). Choose a writable folder."
            ) from error
        self._rows = [
            row for row, kind in enumerate(info.get_channel_types()) if kind in SIGNAL_TYPES
        ]
        self._sfreq, self._synced_at, self.n_samples = info["sfreq"], time.monotonic(), 0
        # A spreadsheet would run a name that starts like a formula.
        names = [
            "'" * info.ch_names[row].startswith(("=", "+", "-", "@")) + info.ch_names[row]
            for row in self._rows
        ]
        origin = "".join(
            each if each.isalnum() or each in " :" else " " for each in info["description"] or "EEG"
        )
        self._file.write(f"# Sampling rate: {self._sfreq!r} Hz\n# {origin}\n")
        csv.writer(self._file, lineterminator="\n").writerow(
            ["Time (s)", *(f"{name} (uV)" for name in names), "Label"]
        )

    def write(self, data: np.ndarray, label: str) -> None:
        """Add (channels, samples) in volts, all with the label that the person saw while they were recorded."""
        times = (self.n_samples + np.arange(data.shape[1])) / self._sfreq
        row_format = ",".join(["%.6f", *["%.3f"] * len(self._rows), label])
        try:
            np.savetxt(self._file, np.column_stack([times, 1e6 * data[self._rows].T]), row_format)
            self._file.flush()
            if time.monotonic() - self._synced_at > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written further ({error.strerror}). Free some space."
            ) from error
        self.n_samples += data.shape[1]

    def close(self) -> None:
        self._file.close()


class CuedRecording:
    """Follow a protocol by the recording's own clock. ``label`` is what the person should see now."""

    def __init__(self, source: Source, path: str | os.PathLike[str], cues: Cues) -> None:
        self._source, self.cues, self.label = source, cues, "rest"
        self.recorder = Recorder(path, source.info)

    @property
    def seconds(self) -> float:
        return self.recorder.n_samples / self._source.info["sfreq"]

    @property
    def finished(self) -> bool:
        return self.seconds >= self.cues.seconds or self._source.finished

    def add(self, data: np.ndarray) -> None:
        self.recorder.write(data, self.label)
        if (label := self.cues.label_at(self.seconds)) != self.label:
            self.label = label
            self._source.cue(label)


def record(source: Source, path: str | os.PathLike[str], cues: Cues | None = None) -> Path:
    """Record a protocol, printing the cues for a real person. Return the file, which is always a new one."""
    recording, shown = CuedRecording(source, path, cues or Cues()), ""
    try:
        source.open()
        while not recording.finished:
            recording.add(source.pull().data)
            if recording.label != shown and not isinstance(source, SimulatedBrain):
                print(shown := recording.label, flush=True)
    finally:
        recording.recorder.close()
        source.close()
    return recording.recorder.path
