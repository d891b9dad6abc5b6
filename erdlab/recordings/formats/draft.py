"""A recording as its file has it, and the two things every reader needs: warnings and a memory limit."""

import os
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import mne
import numpy as np

from ...errors import DataWarning, InputError

DEFAULT_LIMIT_MB = 2000.0
# Anything briefer marks a moment, not a stretch.
PULSE_SECONDS = 0.25


class Event(NamedTuple):
    onset: float
    duration: float
    code: str


@dataclass
class Draft:
    """``units`` is what the file says each channel's numbers are in, where it does. Events come from the
    annotations, from lists (one for each source), and from ``tracks``, which hold a code for every sample.
    """

    raw: mne.io.BaseRaw
    units: list[str | None]
    events: list[list[Event]] = field(default_factory=list)
    tracks: list[np.ndarray] = field(default_factory=list)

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


NO_HINTS = Hints()


def note(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


def check_size(n_values: float) -> None:
    """Refuse a recording whose samples would take more memory than ``ERDLAB_MAX_MB``."""
    setting = os.environ.get("ERDLAB_MAX_MB") or DEFAULT_LIMIT_MB
    try:
        limit = float(setting)
    except ValueError:
        raise InputError(
            f"ERDLAB_MAX_MB is {setting!r}. Set it to a number of megabytes, such as 8000."
        ) from None
    if 8 * n_values / 1e6 > limit:
        raise InputError(
            f"Its samples would take about {8 * n_values / 1e6:,.0f} MB of memory, over the limit of {limit:,g} MB. "
            "Raise the limit with the environment variable ERDLAB_MAX_MB, or split the recording."
        )
