"""Let the window for a hit open before a self-paced movement.

The brain prepares such a movement, so a trigger shortly before it is early and not false. Each
event is moved earlier, so that fitting, thresholds, chance and every control all agree on that.
"""

from collections.abc import Sequence
from functools import partial

import mne
import numpy as np
import pandas as pd

from .._utils._study_context import _once
from .._utils.arguments import as_list, check_between
from ..errors import InputError
from ..recordings.trials import TASKS, Runs, _sharing_samples, as_runs, event_durations, event_names

# The columns that hold seconds from the event.
_TIMES = ("latency", "first_activation", "time_to_on")


def _moved_earlier(runs: Runs, early: float, tasks: Sequence[str] | None) -> Runs:
    """Return the runs with each task and sham starting ``early`` seconds sooner."""
    check_between(0, 3, early=early)
    if early == 0:
        return runs
    if "rest" in as_list(tasks):
        raise InputError("early= is for the start of a movement, and not for rest. Leave it out.")

    def moved(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        notes = raw.annotations
        is_moved = np.isin(event_names(raw, tasks), [*TASKS, "sham", *as_list(tasks)])
        onsets = notes.onset - raw.first_time - early * is_moved
        durations = np.where(is_moved, event_durations(raw), notes.duration)
        # An event without a duration still lasts until the next rest.
        durations += early * (is_moved & (durations >= 1.5 / raw.info["sfreq"]))
        earlier = mne.Annotations(np.maximum(onsets, 0), durations, notes.description)
        copy = _sharing_samples(raw).set_annotations(earlier, verbose="error")
        copy.info["temp"] = {"early": early}
        return copy

    key = ("early", early, *as_list(tasks))
    return [_once(key, partial(moved, run), [run]) for run in as_runs(runs)]


def _timed_from_the_event(table: pd.DataFrame, early: float) -> pd.DataFrame:
    """Count the times in a table of moved runs from the events as they were."""
    if early == 0:
        return table
    times = [name for name in table if name.removeprefix("blind_") in _TIMES]
    table = table.assign(**(table[times] - early))
    if "window" not in table:
        return table
    return table.assign(window=(table.window - early).round(9), early=float(early))
