"""Where live EEG comes from: the interface, a recording replayed, and a simulated brain."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import mne
import numpy as np

from .._utils.arguments import check_between, check_choice, check_type
from ..detection.training import SENSORIMOTOR
from ..recordings.origin import SIMULATED
from ..simulate.head import make_info
from ..simulate.movement import _draw_potential, _gains, _waveform
from ..simulate.person import ENGAGEMENT, MOTOR_SITES, OngoingEEG, Person, ongoing_eeg

_CHUNK_SECONDS = 0.02
_BLOCK_SECONDS = 60
# A brisk movement lasts half a second, and takes at least as long to prepare.
_MOVEMENT_SECONDS = 0.5
_MOVEMENT_FADES = 5.0


class Chunk(NamedTuple):
    """The samples that have arrived together."""

    data: np.ndarray  # (channels, samples) in volts; NaN where samples were lost
    times: np.ndarray  # (samples,) in seconds on the source's clock


class Source(ABC):
    """EEG that arrives bit by bit.

    A source of your own sets ``info``, and defines ``open`` and ``pull``.

    Attributes
    ----------
    info : mne.Info
        The channels and the sampling rate.
    finished : bool
        Whether the last sample has been given.
    """

    info: mne.Info
    finished = False

    @property
    def _pause(self) -> float:
        """The seconds that the sender usually leaves between two chunks, if they are many."""
        return 0.0

    @abstractmethod
    def open(self) -> None:
        """Begin, from now."""

    @abstractmethod
    def pull(self) -> Chunk:
        """Return what has arrived, perhaps nothing, after waiting briefly for it.

        Returns
        -------
        Chunk
            A named pair: ``data``, (channels, samples) in volts with NaN where samples were lost,
            and their ``times``, (samples,) in seconds on the source's clock.
        """

    def age(self, moment: float) -> float:
        """Return how long ago a sample was recorded.

        Parameters
        ----------
        moment : float
            One of a chunk's ``times``, in seconds on the source's clock.

        Returns
        -------
        float
            Its age, in seconds.
        """
        return time.monotonic() - moment

    def cue(self, label: str) -> None:  # noqa: B027
        """Take note of what the person is being asked to do. Only a simulated one needs telling.

        Parameters
        ----------
        label : str
            A task such as ``"right"``, or ``"rest"`` or ``"sham"``.
        """

    def close(self) -> None:  # noqa: B027
        """Let go of whatever is held."""


class _Paced(Source):
    """A source that could give all of its samples at once, and so must wait for the clock."""

    def __init__(self, info: mne.Info, speed: float) -> None:
        check_between(0.01, np.inf, speed=speed)
        self.info = info
        self.speed = speed

    @abstractmethod
    def _next(self, count: int) -> np.ndarray:
        """Return up to ``count`` further samples, as (channels, samples)."""

    def open(self) -> None:
        """Start the clock."""
        self._start = time.monotonic()
        self._n_given = 0
        self.finished = False

    def pull(self) -> Chunk:
        """Wait briefly, and return the samples that are due; at infinite speed, the next 0.1 s.

        Returns
        -------
        Chunk
            A named pair: ``data``, (channels, samples) in volts with NaN where samples were lost,
            and their ``times``, (samples,) in seconds on the source's clock.
        """
        sfreq = self.info["sfreq"]
        if np.isinf(self.speed):
            data = self._next(round(0.1 * sfreq))
            times = np.full(data.shape[1], time.monotonic())
        else:
            time.sleep(_CHUNK_SECONDS)
            n_due = int((time.monotonic() - self._start) * sfreq * self.speed) - self._n_given
            data = self._next(n_due)
            samples = self._n_given + np.arange(data.shape[1])
            times = self._start + samples / (sfreq * self.speed)
        self._n_given += data.shape[1]
        return Chunk(data, times)


class Replay(_Paced):
    """A recording, played as if it were live.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. Each ``open`` starts it from the beginning.
    speed : float, default 1.0
        How many times faster than real time it runs, from 0.01 up. ``numpy.inf`` does not wait.

    Attributes
    ----------
    info : mne.Info
        The channels and the sampling rate.
    finished : bool
        Whether the last sample has been given.

    Examples
    --------
    >>> import numpy as np
    >>> from erdlab import live, simulate
    >>> (raw,) = simulate.motor_imagery(n_runs=1, n_trials=1, sfreq=100)
    >>> source = live.Replay(raw, speed=np.inf)
    >>> source.open()
    >>> source.pull().data.shape
    (19, 10)
    """

    def __init__(self, raw: mne.io.BaseRaw, *, speed: float = 1.0) -> None:
        check_type(raw, mne.io.BaseRaw, "an MNE Raw", "Open a file with read_recording.")
        super().__init__(raw.info, speed)
        self._raw = raw
        self._data = raw.get_data()

    def _next(self, count: int) -> np.ndarray:
        self.finished = self._n_given + count >= self._data.shape[1]
        return self._data[:, self._n_given : self._n_given + count]


class SimulatedBrain(_Paced):
    """A simulated person who follows cues, and who imagines or moves on demand.

    Parameters
    ----------
    seed : int, default 0
        Draws the person and their EEG.
    ability : float, default 1.0
        From 0 (no ERD) to 1.
    channels : sequence of str, default ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
        Any 10-10 electrodes.
    sfreq : float, default 125.0
        The sampling rate, from 100 to 20,000 Hz.
    speed : float, default 1.0
        How many times faster than real time it runs, from 0.01 up. ``numpy.inf`` does not wait.

    Attributes
    ----------
    imagining : bool
        The person imagines while this is True. It may be set at any time; ``open`` clears it.
    task : {"right", "left", "hands", "feet"}
        What they then imagine. It may be set too; ``open`` and a cue to rest make it ``"right"``.
    follows_cues : bool
        True at first. While it is False, cues do nothing, so that a player can take over.
    person : erdlab.simulate.Person
        Their traits.
    info : mne.Info
        The channels and the sampling rate.
    finished : bool
        Always False.

    Examples
    --------
    >>> import numpy as np
    >>> from erdlab.live import SimulatedBrain
    >>> brain = SimulatedBrain(sfreq=100, speed=np.inf)
    >>> brain.open()
    >>> brain.imagining = True
    >>> brain.pull().data.shape
    (9, 10)
    """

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
        self.person = Person.draw(seed, ability=ability)
        self.imagining = False
        self.task = "right"
        self.follows_cues = True
        self.info["description"] = f"{SIMULATED} EEG: live person {seed}"
        self._potential = _draw_potential(self.person, None)
        self._potential_pattern = self.person.patterns(self.info.ch_names, ["Cz"])
        self._rng = np.random.default_rng([seed, 9])

    def open(self) -> None:
        """Begin with new EEG, at rest."""
        self._block = self._new_block()
        self._place = 0
        self._effort = np.zeros((len(MOTOR_SITES), 1))
        # The second at which each movement begins, and for how long it is prepared.
        self._movements: list[tuple[float, float]] = []
        self.imagining = False
        self.task = "right"
        super().open()

    def cue(self, label: str) -> None:
        """Imagine the hand or the feet that are asked for, move at ``"move"``, or else rest.

        Parameters
        ----------
        label : str
            A task such as ``"right"``, or ``"rest"`` or ``"sham"``.
        """
        if not self.follows_cues:
            return
        self.imagining = label in ENGAGEMENT
        self.task = label if self.imagining else "right"
        if label == "move":
            self.move(after=_MOVEMENT_SECONDS)

    def move(self, after: float = 2.0) -> None:
        """Prepare a brisk movement of the right hand, with its MRCP, and then make it.

        Parameters
        ----------
        after : float, default 2.0
            The seconds from the last sample given until the movement begins, from 0.5 to 60. The
            readiness potential builds up in that time, so it cannot be 0.
        """
        check_between(_MOVEMENT_SECONDS, 60, after=after)
        now = self._n_given / self.info["sfreq"]
        self._movements.append((now + after, min(self._potential.lead, after)))

    def _new_block(self) -> OngoingEEG:
        sfreq = self.info["sfreq"]
        n_samples = round(_BLOCK_SECONDS * sfreq)
        return ongoing_eeg(self.person, self.info.ch_names, n_samples, sfreq, self._rng)

    def _next(self, count: int) -> np.ndarray:
        if self._place == self._block.background.shape[1]:
            # The next minute starts where the last one ended, or every channel would jump.
            last = self._block.background[:, -1:]
            self._block = self._new_block()
            self._place = 0
            self._block.background[:] += last - self._block.background[:, :1]
        part = self._block.part(self._place, self._place + count)
        count = part.background.shape[1]
        self._place += count

        depth = self.person.erd_depth * self._next_efforts(count)
        mu_gain, beta_gain = 1 - depth, 1 - 0.8 * depth

        times = (self._n_given + np.arange(count)) / self.info["sfreq"]
        potential = np.zeros(count)
        moving_depth = self.person.erd_depth * np.array(ENGAGEMENT["right"])[:, None]
        for onset, lead in self._movements:
            potential += _waveform(times - onset, self._potential, lead, _MOVEMENT_SECONDS)
            mu, beta = _gains(times - onset, moving_depth, lead, _MOVEMENT_SECONDS)
            mu_gain, beta_gain = mu_gain * mu, beta_gain * beta
        faded = self._n_given / self.info["sfreq"] - _MOVEMENT_FADES
        self._movements = [(onset, lead) for onset, lead in self._movements if onset > faded]
        wave = self._potential.amplitude * self._potential_pattern * potential
        return part.mix(mu_gain, beta_gain) + wave

    def _next_efforts(self, count: int) -> np.ndarray:
        """Return how far each motor area is engaged in the next samples, as (areas, samples)."""
        check_choice(ENGAGEMENT, task=self.task)
        target = self.imagining * np.array(ENGAGEMENT[self.task])[:, None]
        # The rhythms fall within a third of a second, and come back more slowly.
        seconds = 0.15 if self.imagining else 0.5
        decay = np.exp(-np.arange(count + 1) / (seconds * self.info["sfreq"]))
        efforts = target + (self._effort - target) * decay
        self._effort = efforts[:, -1:]
        return efforts[:, 1:]
