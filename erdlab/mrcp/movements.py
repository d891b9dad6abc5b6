"""Every movement in a recording, marked or not."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from ..errors import InputError
from ..recordings.emg import find_movements, with_offsets
from ..recordings.trials import TASKS, event_durations, event_names, find_trials


def list_movements(raw: mne.io.BaseRaw, tasks: Sequence[str] | None = None) -> pd.DataFrame:
    """Return ``onset``, ``offset`` and ``is_target`` in order of time.

    Annotated movements are the targets. The EMG supplies offsets that the annotations lack, and bursts that nobody
    marked; those are no targets, but no rest either. Without annotations, every burst is a target.
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(
            f"Expected one MNE Raw but got {type(raw).__name__}. Join runs with mne.concatenate_raws."
        )
    wanted = TASKS if tasks is None else (tasks,) if isinstance(tasks, str) else tuple(tasks)
    names = event_names(raw, wanted)
    bursts = find_movements(raw) if "emg" in raw else None
    if bursts is not None and tasks is None and not any(name in TASKS for name in names):
        return bursts.assign(is_target=True)
    if bursts is None or not any(name in wanted for name in names):
        find_trials(raw, wanted)
        trials = find_trials(raw, (*TASKS, *wanted))
        return pd.DataFrame(
            {"onset": trials.cue, "offset": trials.end, "is_target": trials.label.isin(wanted)}
        )
    active = np.array([name in (*TASKS, *wanted) for name in names])
    onsets, durations = raw.annotations.onset[active] - raw.first_time, event_durations(raw)[active]
    brief = durations < 1.5 / raw.info["sfreq"]
    offsets = (
        np.where(brief, with_offsets(onsets, bursts), onsets + durations)
        if brief.any()
        else onsets + durations
    )
    marked = pd.DataFrame(
        {
            "onset": onsets,
            "offset": offsets,
            "is_target": [name in wanted for name in names[active]],
        }
    )
    overlaps = (bursts.onset.to_numpy()[:, None] < offsets) & (
        bursts.offset.to_numpy()[:, None] > onsets
    )
    return pd.concat([marked, bursts[~overlaps.any(axis=1)].assign(is_target=False)]).sort_values(
        "onset", ignore_index=True
    )
