"""Feed a source to a detector, and turn its output into triggers."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import mne
import numpy as np

from ..errors import InputError, _warn
from ..online.triggers import REFRACTORY_SECONDS, _TriggerRule
from ..recordings.channels import clean_channel_name
from .sources import Chunk, Source

# A trigger older than this when it is found is dropped: acting late is worse than not acting.
LATE_SECONDS = 0.5
_STALL_SECONDS = 1.0
_FLAT_SECONDS = 0.25
_SETTLE_SECONDS = 0.5
_DEAD_SECONDS = 1.0
RUNNING = "running"
STALLED = "off: the stream has stalled"
DROPPING = "off: samples were lost"
FLAT = "off: the signal is flat"
BEHIND = "off: working through a backlog"


class Trigger(NamedTuple):
    """The moment at which a detector switched on.

    Parameters
    ----------
    sample : int
        Counted from the session's start, lost samples included.
    time : float
        That sample's stamp, in seconds on the source's clock.
    """

    sample: int
    time: float


class Step(NamedTuple):
    """What a session made of one chunk."""

    first: int  # the number of its first sample
    data: np.ndarray  # (channels, samples) in volts
    output: np.ndarray  # (samples,)
    triggers: list[Trigger]


class Session:
    """A fitted detector at work on a source.

    Use it in a ``with`` block, and call ``step`` again and again. The triggers are those of
    ``score_onsets`` on ``predict``, less any that a backlog has made late by more than 0.5 s.
    Each of those gives a warning. The time between a sender's usual pushes is no backlog. A
    detector with a ``refractory`` period of its own keeps it.

    Parameters
    ----------
    source : Source
        The EEG, at the detector's sampling rate and with its channels in any order. The ``with``
        block opens and closes it.
    detector : object or None
        A fitted continuous detector, such as ``BrainSwitch``. None only watches the signal.
    on_trigger : callable or None, default None
        Called with each ``Trigger``, as soon as it is found.

    Attributes
    ----------
    threshold : float
        The output above which the detector is on. It may be changed at any time.
    status : str
        ``"running"``, or why the detector is off. While it runs with a flat electrode, the status
        goes on to name that.
    dropped : list of Trigger
        The triggers that came too late, since the ``with`` block began.
    sfreq : float
        The sampling rate, in hertz.
    n_samples : int
        The samples taken since the ``with`` block began, lost ones included.

    Raises
    ------
    InputError
        If the detector is not continuous or not fitted, or the source does not suit it.

    Examples
    --------
    >>> import numpy as np
    >>> from erdlab import live, simulate
    >>> from erdlab.detection import OnsetDetector
    >>> (raw,) = simulate.motor_imagery(ability=1, n_runs=1, n_trials=2, sfreq=100, artefacts=False)
    >>> source = live.Replay(raw, speed=np.inf)
    >>> triggers = []
    >>> with live.Session(source, OnsetDetector.pretrained(raw.info)) as session:
    ...     while not source.finished:
    ...         triggers += session.step().triggers
    >>> session.n_samples, session.status
    (2400, 'running')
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
        if detector is None:
            detector = _NoDetector(source.info)
        is_continuous = hasattr(detector, "stream") and not hasattr(detector, "decide")
        if not is_continuous or isinstance(detector, type):
            raise InputError(
                f"{type(detector).__name__} is not a continuous detector. Give one such as "
                "OnsetDetector."
            )
        self.source = source
        self.detector = detector
        self._on_trigger = on_trigger
        # The first chunk compiles code, which must not happen while the clock runs.
        practice = detector.stream()
        practice.push(np.random.default_rng(0).normal(0, 1e-5, (len(detector.ch_names_), 400)))
        self._rows, self._needed = _matched_rows(
            source, detector, detector.ch_names_, detector.channels_
        )
        self.threshold = detector.threshold_
        self.status = RUNNING
        self.dropped: list[Trigger] = []
        self.sfreq = source.info["sfreq"]

    def __enter__(self) -> "Session":
        self._stream = self.detector.stream()
        self.n_samples = 0
        refractory = getattr(self.detector, "refractory", REFRACTORY_SECONDS)
        self._rule = _TriggerRule(self.sfreq, refractory)
        self._last_lost = -np.inf
        self._last_moved = np.zeros(len(self._needed))
        self.dropped = []
        self._last_values = np.zeros((len(self._needed), 1))
        self.source.open()
        self._last_arrival = time.monotonic()
        # When sample 0 was recorded by this computer's clock, as the newest samples imply it.
        self._start_time = self._last_arrival
        return self

    def __exit__(self, *error: object) -> None:
        self.source.close()

    def step(self) -> Step:
        """Take what has arrived. ``on_trigger`` is called before anything else is done with it.

        Returns
        -------
        Step
            A named tuple: the number of the chunk's ``first`` sample; its ``data``, (channels,
            samples) in volts; the detector's ``output``, (samples,); and a list of ``triggers``.
        """
        chunk = self.source.pull()
        first = self.n_samples
        output = self._stream.push(chunk.data[self._rows])
        samples = self._rule.push(output > self.threshold).tolist()
        switches = [Trigger(first + sample, float(chunk.times[sample])) for sample in samples]
        triggers = [each for each in switches if not self._is_late(each.time)]
        if self._on_trigger is not None:
            for trigger in triggers:
                self._on_trigger(trigger)
        for late in sorted(set(switches) - set(triggers)):
            self.dropped.append(late)
            _warn(
                f"The trigger at {late.sample / self.sfreq:.1f} s was dropped, because a backlog "
                f"made it {self.source.age(late.time):.1f} s late."
            )
        self.n_samples += len(output)
        if len(output):
            newest = time.monotonic() - self.source.age(chunk.times[-1])
            self._start_time = newest - (self.n_samples - 1) / self.sfreq
        self.status = self._status(chunk)
        return Step(first, chunk.data, output, triggers)

    def _is_late(self, moment: float) -> bool:
        return self.source.age(moment) > LATE_SECONDS + self.source._pause

    def _status(self, chunk: Chunk) -> str:
        if not len(chunk.times):
            silence = time.monotonic() - self._last_arrival
            return STALLED if silence > _STALL_SECONDS + self.source._pause else self.status
        self._last_arrival = time.monotonic()
        values = chunk.data[self._needed]
        if not np.isfinite(values).all():
            self._last_lost = self.n_samples
        self._last_moved[(values != self._last_values).any(axis=1)] = self.n_samples
        still_seconds = (self.n_samples - self._last_moved) / self.sfreq
        self._last_values = values[:, -1:]
        if self.n_samples - self._last_lost < _SETTLE_SECONDS * self.sfreq:
            return DROPPING
        if still_seconds.min() > _FLAT_SECONDS:
            return FLAT
        if self._is_late(chunk.times[0]):
            return BEHIND
        dead = np.array(self.detector.channels_)[still_seconds > _DEAD_SECONDS]
        if len(dead):
            return f"{RUNNING}, but {', '.join(dead)} {'is' if len(dead) == 1 else 'are'} flat"
        return RUNNING


class _NoDetector:
    """Stands in for a detector while the signal is only watched, and is never on."""

    threshold_ = 0.5

    def __init__(self, info: mne.Info) -> None:
        self.sfreq_ = info["sfreq"]
        self.ch_names_ = info.ch_names
        eeg = [info.ch_names[pick] for pick in mne.pick_types(info, eeg=True, exclude=())]
        self.channels_ = eeg or info.ch_names

    def stream(self) -> "_NoDetector":
        return self

    def push(self, chunk: np.ndarray) -> np.ndarray:
        return np.zeros(chunk.shape[1])


def _matched_rows(
    source: Source, detector: Any, layout: Sequence[str], channels: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the source's rows for the ``layout`` expected, and for the ``channels`` read."""
    sfreq = source.info["sfreq"]
    names = source.info.ch_names
    if not np.isclose(sfreq, detector.sfreq_):
        raise InputError(
            f"The detector was fitted at {detector.sfreq_:g} Hz, but the signal comes at "
            f"{sfreq:g} Hz. Set the headset to that rate, or calibrate at this one."
        )
    row_of = {clean_channel_name(name): row for row, name in enumerate(names)}
    missing = [name for name in channels if clean_channel_name(name) not in row_of]
    if missing:
        raise InputError(
            f"The detector needs {', '.join(missing)}, but the signal has {', '.join(names)}. "
            "Name its channels with channels=, or calibrate on these."
        )
    # Any row will do for a channel that the detector does not read.
    expected = [row_of.get(clean_channel_name(name), 0) for name in layout]
    needed = [row_of[clean_channel_name(name)] for name in channels]
    return np.array(expected), np.array(needed)
