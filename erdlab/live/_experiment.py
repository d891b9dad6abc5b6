"""What every experiment shares: a recording, and beside it a table with a row for each trial."""

import csv
import os
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from typing import Any, ClassVar

import mne
import numpy as np
import pandas as pd

from ..errors import _explaining, _warn
from ..recordings.names import TASKS
from ..recordings.read import _table_path
from ..recordings.trials import event_names, find_trials
from .recording import CuedRecording, _inert, _Protocol
from .session import Session, Step
from .sources import Replay, _Paced

_Row = dict[str, Any]


class _Experiment:
    """Follow a protocol, and record it. A subclass decodes the trials, and says how they end.

    A trial begins with the first sample that arrives after its cue, and from there it is timed by
    counting samples. So its row depends on the recording alone, and not on the chunks' sizes.
    """

    # The subclass's own columns. Without any, there is no table.
    _COLUMNS: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self,
        session: Session,
        protocol: _Protocol,
        tasks: Collection[str] = (),
        n_trials: int | None = None,
    ) -> None:
        self.session = session
        self.protocol = protocol
        self.rows: list[_Row] = []
        # The trial that is under way, and the number of the next sample.
        self.trial: _Row | None = None
        self.n_samples = 0
        self._tasks = tasks
        self._columns = ["onset", *self._COLUMNS, "late", "lost", "decoder", "recording", "origin"]
        self._edges = np.empty(0, dtype=int)
        if isinstance(session.source, Replay):
            # A replayed person followed the cues of that day, and cannot follow new ones.
            recorded = _RecordedCues(session.source._raw, tasks, n_trials)
            if recorded.has_trials:
                self.protocol, self._edges = recorded, recorded.edges

    def _begin_trial(self, trial: _Row, cue: str) -> None:
        """Fill in what is known at the cue. The trial's ``time`` is set once it is over."""

    def _decode(self, data: np.ndarray) -> None:
        """Take the next samples, which all have the same cue."""

    @property
    def finished(self) -> bool:
        return self.recording.finished

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self._columns)

    @contextmanager
    def recording_to(
        self, path: str | os.PathLike[str], kind: type[CuedRecording] = CuedRecording
    ) -> Iterator[None]:
        """Keep the files open. However the block ends, all that is finished is in them."""
        self.recording = kind(self.session.source, path, self.protocol)
        with closing(self.recording):
            if self._COLUMNS:
                self._write_line(self._columns)
            try:
                yield
            finally:
                self._finish()

    def add(self, step: Step) -> None:
        """Decode and record one chunk."""
        # The decoder gets the samples as the file rounds them, so that a replay decides alike.
        data = np.round(step.data, 9)
        cuts = self._edges[(self._edges >= step.first) & (self._edges < step.first + data.shape[1])]
        for piece in np.split(data, cuts - step.first, axis=1):
            cue = self.recording.label
            if self.trial is not None and "time" not in self.trial:
                self.trial["lost"] |= bool(np.isnan(piece).any())
            self._decode(piece)
            self.recording.add(piece)
            self.n_samples += piece.shape[1]
            if self.trial is not None and self.recording.label != self._cue:
                self._finish()
            if self.recording.label != cue and self.recording.label in self._tasks:
                self._begin(self.recording.label)

    @property
    def _is_late(self) -> bool:
        """Whether the present trial's cue was shown late."""
        return self.recording.n_late > self._n_late_before

    def _begin(self, cue: str) -> None:
        onset = self.n_samples / self.session.sfreq
        if self.trial is not None:
            _warn(
                f"The cue at {onset:.1f} s has no row, because the trial before it was not over. "
                "Leave more time between cues, or shorten the trials."
            )
            return
        self._cue, self._onset = cue, self.n_samples
        self._n_late_before = self.recording.n_late
        self.trial = {"onset": onset, "lost": False}
        self._begin_trial(self.trial, cue)

    def _finish(self) -> None:
        """Move the present trial to the table, if it is over."""
        if self.trial is not None and "time" in self.trial:
            trial, self.trial = self.trial, None
            self._add_row(trial | {"late": self._is_late})

    def _add_row(self, row: _Row) -> None:
        origin = self.session.source.info["description"] or "EEG"
        self.rows.append(row | {"recording": self.recording.recorder.path.name, "origin": origin})
        self._write_line([self.rows[-1].get(column) for column in self._columns])

    def _write_line(self, cells: list[Any]) -> None:
        path = _table_path(self.recording.recorder.path)
        remedy = "What was written before is kept. Free some space."
        with (
            _explaining(OSError, f"{path} cannot be written", remedy),
            path.open("a", encoding="utf-8", errors="replace", newline="") as file,
        ):
            csv.writer(file).writerow(_inert(c) if isinstance(c, str) else c for c in cells)


class _RecordedCues:
    """The cues of a recording, as a protocol that ends after ``n_trials`` of these ``tasks``."""

    def __init__(self, raw: mne.io.BaseRaw, tasks: Collection[str], n_trials: int | None) -> None:
        self._sfreq = raw.info["sfreq"]
        self._labels = np.full(raw.n_times + 1, "rest", dtype=object)
        self.seconds = raw.n_times / self._sfreq
        self.has_trials = not set(tasks).isdisjoint(event_names(raw))
        if not self.has_trials:
            return
        trials = find_trials(raw, (*TASKS, "sham"))
        cues = trials.cue[trials.label.isin(tasks)].tolist()
        if n_trials is not None and n_trials < len(cues):
            self.seconds = cues[n_trials]
        trials = trials[trials.cue < self.seconds]
        spans = np.round(trials[["cue", "end"]].to_numpy() * self._sfreq).astype(int)
        for (start, stop), label in zip(spans, trials.label, strict=True):
            self._labels[start:stop] = label
        # The samples at which chunks are cut. A piece of over a second would count as a backlog.
        self.edges = np.union1d(spans, np.arange(0, raw.n_times, round(self._sfreq)))

    def label_at(self, seconds: float) -> str:
        return self._labels[round(seconds * self._sfreq)]


def _described(decoder: Any) -> str:
    """Return a decoder's class and all of its settings, in one line."""
    settings = decoder.get_params(deep=False) if hasattr(decoder, "get_params") else {}
    listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return " ".join(f"{type(decoder).__name__}({listed})".split())


def _run(experiment: _Experiment, path: str | os.PathLike[str]) -> pd.DataFrame:
    """Run an experiment without a screen. A real person reads the cues as they are printed."""
    session = experiment.session
    prints = not isinstance(session.source, _Paced)
    shown, n_rows = "", 0
    with session, experiment.recording_to(path):
        while not experiment.finished:
            experiment.add(session.step())
            for row in experiment.rows[n_rows:]:
                answer = row.get("outcome") or row.get("label")
                when = "" if row["time"] is None else f", after {row['time']:.2f} s"
                if prints and answer:
                    print(f"    {answer}{when}", flush=True)
            if prints and experiment.recording.label != shown:
                print(experiment.recording.label, flush=True)
            shown, n_rows = experiment.recording.label, len(experiment.rows)
    return experiment.table
