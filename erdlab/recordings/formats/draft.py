"""A recording as its file has it, and what every reader needs: warnings and a memory limit."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np

from ...errors import InputError, _warn

DEFAULT_LIMIT_MB = 2000.0
# Anything briefer marks a moment, not a stretch.
PULSE_SECONDS = 0.25


class Event(NamedTuple):
    """An event under the file's own code, in seconds from the first sample."""

    onset: float
    duration: float
    code: str


class Draft:
    """What a reader found in a file, before types, units and names are settled.

    Parameters
    ----------
    raw : mne.io.BaseRaw
        The file's numbers. Its annotations count as events too.
    unit : str or None, or a sequence of them
        What the file says the numbers are in, such as ``"uV"``: for all channels, or for each.
        None where it does not say.
    events : sequence of Event, or sequence of lists of Event, default ()
        The events of one source, or a list for each source.
    tracks : sequence of ndarray of shape (samples,), default ()
        Each holds a code, as a string, for every sample.

    Attributes
    ----------
    units : list of str or None
        The unit of each channel.
    events : list of list of Event
        A list for each source.
    """

    def __init__(
        self,
        raw: mne.io.BaseRaw,
        unit: str | Sequence[str | None] | None,
        events: Sequence[Event] | Sequence[list[Event]] = (),
        tracks: Sequence[np.ndarray] = (),
    ) -> None:
        self.raw = raw
        if unit is None or isinstance(unit, str):
            unit = [unit] * len(raw.ch_names)
        self.units = list(unit)
        self.events = [source for source in events if not isinstance(source, Event)]
        if single := [event for event in events if isinstance(event, Event)]:
            self.events.append(single)
        self.tracks = list(tracks)

    @property
    def unit(self) -> str | None:
        """The first unit that the file states."""
        return next(filter(None, self.units), None)


@dataclass(frozen=True)
class Hints:
    """What the caller has said about the file; see ``read_recording``."""

    sfreq: float | None = None
    renamed: Collection[str] = ()
    label_column: str | int | None = None
    variable: str | None = None
    axes: str | None = None
    encoding: str | None = None
    onsets: Collection[str] = ()


NO_HINTS = Hints()


def note(message: str) -> None:
    """Warn of something that was assumed or mended."""
    _warn(message)


def _limit_in_megabytes() -> float:
    setting = os.environ.get("ERDLAB_MAX_MB") or DEFAULT_LIMIT_MB
    try:
        return float(setting)
    except ValueError:
        raise InputError(
            f"ERDLAB_MAX_MB is {setting!r}. Set it to a number of megabytes, such as 8000."
        ) from None


def check_size(n_values: float) -> None:
    """Refuse a recording whose samples would take more memory than ``ERDLAB_MAX_MB``."""
    limit = _limit_in_megabytes()
    megabytes = 8 * n_values / 1e6
    if megabytes > limit:
        raise InputError(
            f"Its samples would take about {megabytes:,.0f} MB of memory, over the limit of "
            f"{limit:,g} MB. Raise the limit with the environment variable ERDLAB_MAX_MB, or split "
            "the recording."
        )
