"""Every movement in a recording, marked or not."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from .._utils.arguments import check_type
from ..recordings.channels import names_of_type
from ..recordings.emg import _movements_in, with_offsets
from ..recordings.trials import TASKS, event_durations, event_names, find_trials, is_pure_rest


def list_movements(raw: mne.io.BaseRaw, tasks: Sequence[str] | None = None) -> pd.DataFrame:
    """Return ``onset``, ``offset`` and ``is_target`` in order of time.

    Annotated movements are the targets. The EMG supplies offsets that the annotations lack, and
    bursts that nobody marked; those are no targets, but no rest either. Without annotations, every
    burst is a target. A run of pure rest has no movements, unless its EMG shows some.
    """
    check_type(raw, mne.io.BaseRaw, "one MNE Raw", "Join runs with mne.concatenate_raws.")
    movements = _listed(raw, tasks)
    # A study may have opened its window for a hit before each event. An MRCP keeps to the movement.
    notes = raw.info.get("temp")
    early = notes.get("early", 0) if isinstance(notes, dict) else 0
    return movements.assign(onset=movements.onset + early * movements.is_target)


def _listed(raw: mne.io.BaseRaw, tasks: Sequence[str] | None) -> pd.DataFrame:
    if isinstance(tasks, str):
        tasks = [tasks]
    wanted = TASKS if tasks is None else tuple(tasks)
    names = event_names(raw, wanted)
    if "emg" in raw:
        bursts = _movements_in(raw, names_of_type(raw, "emg"))
        if any(name in wanted for name in names):
            return _marked_and_bursts(raw, names, wanted, bursts)
        if tasks is None or is_pure_rest(raw):
            return bursts.assign(is_target=tasks is None)
    if is_pure_rest(raw) and "rest" not in wanted:
        return pd.DataFrame(columns=["onset", "offset"], dtype=float).assign(is_target=False)
    find_trials(raw, wanted)  # raises if none is marked
    trials = find_trials(raw, (*TASKS, *wanted))
    is_target = trials.label.isin(wanted)
    return pd.DataFrame({"onset": trials.cue, "offset": trials.end, "is_target": is_target})


def _marked_and_bursts(
    raw: mne.io.BaseRaw, names: np.ndarray, wanted: Sequence[str], bursts: pd.DataFrame
) -> pd.DataFrame:
    """Complete the annotated movements from the EMG's bursts."""
    is_movement = np.array([name in (*TASKS, *wanted) for name in names])
    onsets = raw.annotations.onset[is_movement] - raw.first_time
    durations = event_durations(raw)[is_movement]
    offsets = onsets + durations
    lacks_duration = durations < 1.5 / raw.info["sfreq"]
    if lacks_duration.any():
        offsets = np.where(lacks_duration, with_offsets(onsets, bursts), offsets)
    is_target = [name in wanted for name in names[is_movement]]
    marked = pd.DataFrame({"onset": onsets, "offset": offsets, "is_target": is_target})

    begins_before_end = bursts.onset.to_numpy()[:, None] < offsets  # (bursts, marked)
    ends_after_start = bursts.offset.to_numpy()[:, None] > onsets
    is_marked = (begins_before_end & ends_after_start).any(axis=1)
    unmarked = bursts[~is_marked].assign(is_target=False)
    return pd.concat([marked, unmarked]).sort_values("onset", ignore_index=True)
