"""Where live EEG comes from: the interface, a recording replayed, and a simulated brain."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np

from ..arguments import check_between
from ..detection.training import SENSORIMOTOR
from ..errors import InputError
from ..recordings.origin import SIMULATED
from ..simulate.head import make_info
from ..simulate.person import ENGAGEMENT, OngoingEEG, Person, ongoing_eeg

_CHUNK_SECONDS = 0.02
_BLOCK_SECONDS = 60


class Chunk(NamedTuple):
    """``data`` is (channels, samples) in volts, NaN where samples were lost; ``times`` is on the source's clock."""

    data: np.ndarray
    times: np.ndarray


class Source(ABC):
    """EEG that arrives bit by bit. ``info`` gives its channels and rate."""

    info: mne.Info
    finished = False

    @abstractmethod
    def open(self) -> None:
        """Begin, from now."""

    @abstractmethod
    def pull(self) -> Chunk:
        """Return what has arrived, perhaps nothing, after waiting briefly for it."""

    def age(self, moment: float) -> float:
        """Return how many seconds ago one of the ``times`` was."""
        return time.monotonic() - moment

    def cue(self, label: str) -> None:  # noqa: B027
        """Take note of what the person is being asked to do. Only a simulated one needs telling."""

    def close(self) -> None:  # noqa: B027
        """Let go of whatever is held."""


class _Paced(Source):
    """A source that could give all of its samples at once, and so must wait for the clock."""

    def __init__(self, info: mne.Info, speed: float) -> None:
        check_between(0.01, np.inf, speed=speed)
        self.info, self.speed = info, speed

    @abstractmethod
    def _next(self, count: int) -> np.ndarray: ...

    def open(self) -> None:
        self._start, self._n_given, self.finished = time.monotonic(), 0, False

    def pull(self) -> Chunk:
        sfreq = self.info["sfreq"]
        if np.isinf(self.speed):
            data = self._next(round(0.1 * sfreq))
            times = np.full(data.shape[1], time.monotonic())
        else:
            time.sleep(_CHUNK_SECONDS)
            n_due = int((time.monotonic() - self._start) * sfreq * self.speed) - self._n_given
            data = self._next(n_due)
            times = self._start + (self._n_given + np.arange(data.shape[1])) / (sfreq * self.speed)
        self._n_given += data.shape[1]
        return Chunk(data, times)


class Replay(_Paced):
    """A recording, played at ``speed`` times its own pace; ``numpy.inf`` does not wait at all."""

    def __init__(self, raw: mne.io.BaseRaw, *, speed: float = 1.0) -> None:
        if not isinstance(raw, mne.io.BaseRaw):
            raise InputError(
                f"Expected an MNE Raw but got {type(raw).__name__}. Open a file with read_recording."
            )
        super().__init__(raw.info, speed)
        self._data = raw.get_data()

    def _next(self, count: int) -> np.ndarray:
        self.finished = self._n_given + count >= self._data.shape[1]
        return self._data[:, self._n_given : self._n_given + count]


class SimulatedBrain(_Paced):
    """A simulated person who imagines moving the right hand while ``imagining`` is True, and who follows cues."""

    def __init__(
        self,
        *,
        seed: int = 0,
        ability: float = 1.0,
        channels: Sequence[str] = SENSORIMOTOR,
        sfreq: float = 125.0,
        speed: float = 1.0,
    ) -> None:
        check_between(100, 20_000, sfreq=sfreq)
        super().__init__(make_info(channels, sfreq), speed)
        self.person, self.imagining = Person.draw(seed, ability=ability), False
        self.info["description"] = f"{SIMULATED} EEG: live person {seed}"
        self._rng = np.random.default_rng([seed, 9])

    def open(self) -> None:
        self._block, self._place, self._effort, self.imagining = self._new_block(), 0, 0.0, False
        super().open()

    def cue(self, label: str) -> None:
        self.imagining = label in ENGAGEMENT

    def _new_block(self) -> OngoingEEG:
        sfreq = self.info["sfreq"]
        return ongoing_eeg(
            self.person, self.info.ch_names, round(_BLOCK_SECONDS * sfreq), sfreq, self._rng
        )

    def _next(self, count: int) -> np.ndarray:
        if self._place == self._block.background.shape[1]:
            # The next minute starts where the last one ended, or every channel would jump.
            last, self._block, self._place = self._block.background[:, -1:], self._new_block(), 0
            self._block.background[:] += last - self._block.background[:, :1]
        part = self._block.part(self._place, self._place + count)
        count = part.background.shape[1]
        self._place += count

        # The rhythms fall within a third of a second, and come back more slowly.
        target, seconds = (1.0, 0.15) if self.imagining else (0.0, 0.5)
        effort = target + (self._effort - target) * np.exp(
            -np.arange(count + 1) / (seconds * self.info["sfreq"])
        )
        self._effort = effort[-1]
        depth = self.person.erd_depth * np.outer(ENGAGEMENT["right"], effort[1:])
        return part.mix(1 - depth, 1 - 0.8 * depth)
