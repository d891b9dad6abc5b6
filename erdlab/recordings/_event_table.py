"""When the events of a table happen, in whichever unit of time the table has them."""

import mne
import numpy as np
import pandas as pd

from ..errors import InputError
from .formats.columns import SECONDS, role_by_values, split_unit, words
from .formats.draft import PULSE_SECONDS, note
from .formats.table import Table, as_text

_TIMES = ("onset", "onset time", "event date", "time", "start", "start time", "latency", "seconds")
_SAMPLES = ("sample", "samples", "onset sample", "start sample", "begsample", "sample index")
_FEWEST_SAMPLES = 500
_DURATIONS = ("duration", "event duration")
_ENDS = ("end", "end time", "end sample", "endsample", "stop", "offset")


class _EventsTable:
    """A table of events, whose columns are found by the words of their names."""

    def __init__(self, table: Table, sfreq: float) -> None:
        self.table = table
        self.sfreq = sfreq
        self.names = table.names or _default_names(table)
        bare, self.units = zip(*map(split_unit, self.names), strict=True)
        # Of two columns with the same name, the first counts.
        self.place: dict[str, int] = {}
        for index, name in enumerate(bare):
            self.place.setdefault(words(name), index)
        starts = [name for name in (*_TIMES, "timestamp", *_SAMPLES) if name in self.place]
        flags = _flag_columns(table)
        starts = [name for name in starts if self.place[name] not in flags]
        if not starts and flags:
            raise InputError(
                f"It has no 'onset', and its {len(table.columns[0])} rows are not one for each "
                "sample of the recording. Give the table that belongs to this recording."
            )
        if not starts:
            raise InputError(
                f"Its columns are {', '.join(self.names)}. An events table needs 'onset' in "
                "seconds, 'trial_type', and if possible 'duration'."
            )
        self.start = starts[0]
        self.n_rows = len(table.columns[0])

    def times(self, raw: mne.io.BaseRaw | None) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's onset and duration, in seconds from the first sample of ``raw``."""
        if raw is not None and (onsets := self._dated(raw)) is not None:
            return onsets, self._durations(onsets, "seconds", 0.0)
        values = self._numbers(self.start)
        unit = self._stated_unit(self.start) or self._unit_that_fits(values, raw)
        if self.start in _SAMPLES and (values % 1 > 0).any() and np.nanmax(values) < 1000:
            raise InputError(
                f"The column {self.start!r} holds fractions such as {values[values % 1 > 0][0]:g}. "
                "Save it without thousands separators; or if these are seconds, name it 'onset'."
            )
        origin = 0.0
        if unit == "samples" and self._is_matlabs():
            origin = 1 / self.sfreq  # MATLAB counts from 1
        elif raw is not None and "MNE-Annotations" in self.table.title:
            origin = raw.first_time
        onsets = self._in_seconds(values, unit) - origin
        return onsets, self._durations(onsets, unit, origin)

    def _is_matlabs(self) -> bool:
        """Tell EEGLAB's and FieldTrip's tables by their columns."""
        is_fieldtrips = {"type", "sample", "value"} <= self.place.keys()
        return is_fieldtrips or self.start in ("latency", "begsample")

    def _stated_unit(self, name: str) -> str:
        return "samples" if "sample" in name else self.units[self.place[name]]

    def _in_seconds(self, values: np.ndarray, unit: str) -> np.ndarray:
        return values / self.sfreq if unit == "samples" else values * SECONDS[unit]

    def _unit_that_fits(self, values: np.ndarray, raw: mne.io.BaseRaw | None) -> str:
        """Take seconds, unless most events would then come after the recording's end."""
        known = values[np.isfinite(values)]
        if raw is None or not len(known) or np.mean(known <= raw.times[-1]) >= 0.5:
            return "seconds"
        name = self.names[self.place[self.start]]
        last = {unit: self._in_seconds(known, unit).max() for unit in ("samples", "milliseconds")}
        # In the right unit, the events go on into the second half of the recording, and no further.
        fitting = [unit for unit in last if 0.5 < last[unit] / raw.times[-1] <= 1]
        if len(fitting) == 1 or (fitting and self.sfreq == 1000):
            note(
                f"The column {name!r} was read as {fitting[0]}, since only that fits the recording."
            )
            return fitting[0]
        if self.start == "latency" or fitting:
            raise InputError(
                f"The column {name!r} could be in samples or in milliseconds. Rename it to "
                "'sample', 'onset (ms)' or 'onset (s)', to say which it is."
            )
        return "seconds"

    def _durations(self, onsets: np.ndarray, unit: str, origin: float) -> np.ndarray:
        """Read the durations or the ends, in the onsets' unit unless they state their own."""
        for name in _DURATIONS:
            if name in self.place:
                values = self._numbers(name)
                own_unit = self._stated_unit(name) or self._unit_of(values, onsets, unit)
                return self._in_seconds(values, own_unit)
        for name in _ENDS:
            if name in self.place:
                ends = self._in_seconds(self._numbers(name), self._stated_unit(name) or unit)
                # In FieldTrip, an offset is where a trial begins, counted from its event.
                if name != "offset" or not self._is_matlabs():
                    return ends - origin - onsets
        return 0 * onsets

    def _unit_of(self, durations: np.ndarray, onsets: np.ndarray, unit: str) -> str:
        """Return the onsets' unit, unless in that the durations make no sense and seconds do."""
        lasting = durations[durations > 0]
        if SECONDS.get(unit) == 1 or not len(lasting) or self._is_matlabs():
            return unit
        are_mere_pulses = self._in_seconds(lasting, unit).max() < PULSE_SECONDS
        fit_as_seconds = np.median(lasting) <= np.diff(np.sort(onsets)).max(initial=30)
        if are_mere_pulses and fit_as_seconds and (lasting != 1).any():
            note(
                "The onsets are not in seconds, but the durations were read as seconds, since they "
                "would be very brief otherwise. Name their column 'duration (s)' to confirm it."
            )
            return "seconds"
        return unit

    def _dated(self, raw: mne.io.BaseRaw) -> np.ndarray | None:
        """Read onsets that are dates, as MNE saves them; None if they are not."""
        column = self.table.columns[self.place[self.start]]
        if column.dtype != object or not pd.Series(column).str.match(r"\d{4}-\d\d-\d\d").all():
            return None
        dates = pd.to_datetime(column, utc=True, format="ISO8601", errors="coerce")
        # For a recording without a date, MNE counts from 1970.
        is_undated = raw.info["meas_date"] is None or dates.min().year == 1970
        start = pd.Timestamp(0, tz="UTC") if is_undated else raw.info["meas_date"]
        return (dates - start).total_seconds().to_numpy() - raw.first_time

    def _numbers(self, name: str) -> np.ndarray:
        index = self.place[name]
        self.table.check_numeric(index)
        column = self.table.columns[index]
        if column.dtype == object:
            raise InputError(
                f"The column {self.names[index]!r} holds text such as {column[0]!r}. "
                "Give times as plain seconds."
            )
        return column


def _flag_columns(table: Table) -> list[int]:
    """Return the columns whose code seldom changes, as in a table with a row for each sample."""
    if len(table.columns[0]) < _FEWEST_SAMPLES:
        return []
    return [
        index
        for index, column in enumerate(table.columns)
        if role_by_values(column) == "events" and 0 < _share_of_changes(as_text(column)) < 0.1
    ]


def _share_of_changes(codes: np.ndarray) -> float:
    return float(np.mean(codes[1:] != codes[:-1]))


def _default_names(table: Table) -> list[str]:
    """Name the columns of a table without names, if it has one or two times and then text."""
    n_columns = len(table.columns)
    if n_columns in (2, 3) and table.columns[-1].dtype == object:
        return ["onset", "label"] if n_columns == 2 else ["onset", "duration", "label"]
    raise InputError(
        "Its columns have no names, so its times could be seconds or samples. "
        "Add a row such as: onset, duration, trial_type."
    )
