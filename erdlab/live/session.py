"""Feed a source to a detector, and turn its output into triggers."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..recordings.channels import clean_channel_name
from ..triggers import REFRACTORY_SECONDS
from .sources import Chunk, Source

# A trigger that is older than this when it is found is dropped: acting late is worse than not acting.
LATE_SECONDS = 0.5
_STALL_SECONDS, _FLAT_SECONDS, _SETTLE_SECONDS = 1.0, 0.25, 0.5
RUNNING = "running"
STALLED = "off: the stream has stalled"
DROPPING = "off: samples were lost"
FLAT = "off: the signal is flat"
BEHIND = "off: working through a backlog"


class Trigger(NamedTuple):
    """``sample`` counts from the session's start, lost ones included; ``time`` is its stamp on the source's clock."""

    sample: int
    time: float


class Step(NamedTuple):
    """One chunk: the number of its ``first`` sample, its ``data`` and ``output``, and the ``triggers`` in it."""

    first: int
    data: np.ndarray
    output: np.ndarray
    triggers: list[Trigger]


class Session:
    """A fitted detector at work on a source. Use it in a ``with`` block, and call ``step`` again and again.

    The triggers are those of ``score_onsets`` on ``predict``, less any that a backlog has made late.

    Attributes
    ----------
    threshold
        The output above which the detector is on. It may be changed at any time.
    status
        ``"running"``, or why the detector is off.
    """

    def __init__(
        self,
        source: Source,
        detector: Any,
        *,
        on_trigger: Callable[[Trigger], object] | None = None,
    ) -> None:
        if not isinstance(source, Source):
            raise InputError(
                f"source is {source!r}. Give a SimulatedBrain, a Replay or an LSLSource."
            )
        if (
            hasattr(detector, "decide")
            or not hasattr(detector, "stream")
            or isinstance(detector, type)
        ):
            raise InputError(
                f"{type(detector).__name__} is no continuous detector. Give one such as OnsetDetector."
            )
        self.source, self.detector, self._on_trigger = source, detector, on_trigger
        # The first chunk compiles code, which must not happen while the clock runs.
        practice = detector.stream()
        practice.push(np.random.default_rng(0).normal(0, 1e-5, (len(detector.ch_names_), 400)))
        self._rows, self._needed = _matched_rows(source, detector)
        self.threshold, self.status, self.sfreq = detector.threshold_, RUNNING, source.info["sfreq"]

    def __enter__(self) -> "Session":
        self._stream, self.n_samples, self._was_on, self._last_trigger = (
            self.detector.stream(),
            0,
            True,
            -np.inf,
        )
        self._last_lost, self._last_moved, self._last_values = (
            -np.inf,
            0,
            np.zeros((len(self._needed), 1)),
        )
        self.source.open()
        self._last_arrival = time.monotonic()
        return self

    def __exit__(self, *error: object) -> None:
        self.source.close()

    def step(self) -> Step:
        """Take what has arrived. ``on_trigger`` is called before anything else is done with it."""
        chunk, first = self.source.pull(), self.n_samples
        output = self._stream.push(chunk.data[self._rows])
        triggers = [
            each
            for each in self._switches(output, chunk)
            if self.source.age(each.time) <= LATE_SECONDS
        ]
        if self._on_trigger is not None:
            for trigger in triggers:
                self._on_trigger(trigger)
        self.n_samples += len(output)
        self.status = self._status(chunk)
        return Step(first, chunk.data, output, triggers)

    def _switches(self, output: np.ndarray, chunk: Chunk) -> list[Trigger]:
        on, found = np.append(self._was_on, output > self.threshold), []
        self._was_on = on[-1]
        for index in np.flatnonzero(on[1:] & ~on[:-1]).tolist():
            if self.n_samples + index - self._last_trigger >= round(
                REFRACTORY_SECONDS * self.sfreq
            ):
                self._last_trigger = self.n_samples + index
                found.append(Trigger(self.n_samples + index, float(chunk.times[index])))
        return found

    def _status(self, chunk: Chunk) -> str:
        if not len(chunk.times):
            return (
                STALLED if time.monotonic() - self._last_arrival > _STALL_SECONDS else self.status
            )
        self._last_arrival, values = time.monotonic(), chunk.data[self._needed]
        if not np.isfinite(values).all():
            self._last_lost = self.n_samples
        if (values != self._last_values).any():
            self._last_moved = self.n_samples
        self._last_values = values[:, -1:]
        if self.n_samples - self._last_lost < _SETTLE_SECONDS * self.sfreq:
            return DROPPING
        if self.n_samples - self._last_moved > _FLAT_SECONDS * self.sfreq:
            return FLAT
        return BEHIND if self.source.age(chunk.times[-1]) > LATE_SECONDS else RUNNING


def _matched_rows(source: Source, detector: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the source's row for each channel that the detector's stream expects, and the rows that it reads."""
    if not np.isclose(source.info["sfreq"], detector.sfreq_):
        raise InputError(
            f"The detector was fitted at {detector.sfreq_:g} Hz, but the signal comes at {source.info['sfreq']:g} Hz. "
            "Set the headset to that rate, or calibrate at this one."
        )
    row_of = {clean_channel_name(name): row for row, name in enumerate(source.info.ch_names)}
    if missing := [name for name in detector.channels_ if clean_channel_name(name) not in row_of]:
        raise InputError(
            f"The detector needs {', '.join(missing)}, but the signal has {', '.join(source.info.ch_names)}. Name its "
            "channels with channels=, or calibrate on these."
        )
    # Any row will do for a channel that the detector does not read.
    rows = [row_of.get(clean_channel_name(name), 0) for name in detector.ch_names_]
    return np.array(rows), np.array(
        [row_of[clean_channel_name(name)] for name in detector.channels_]
    )
