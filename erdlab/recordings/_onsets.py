"""Take a recording's tasks from the movements that were measured, in place of its cues."""

from collections.abc import Collection, Mapping

import mne
import numpy as np

from .channels import clean_channel_name
from .emg import _movements_in
from .formats.draft import note
from .names import _ONSET_CHANNELS, TASKS
from .signals import ChannelNames, _spelled
from .trials import find_trials

# A movement may begin this long before its cue's mark, or after its end, and still be its answer.
_LEEWAY = 0.5


def _as_sensors(raw: mne.io.BaseRaw, wanted: Collection[str], channels: ChannelNames) -> None:
    """Make sure that no channel which gives the onsets counts as EEG, or as markers."""
    new_names = channels if isinstance(channels, Mapping) else {}
    folded = {clean_channel_name(name).casefold() for name in wanted}
    kinds = {
        name: "misc"
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind != "emg" and clean_channel_name(new_names.get(name, name)).casefold() in folded
    }
    raw.set_channel_types(kinds, on_unit_change="ignore", verbose="error")


def _mark_onsets(raw: mne.io.BaseRaw, wanted: Collection[str]) -> None:
    """Replace the annotations of tasks by the movements in these channels."""
    channels = [_spelled(raw.ch_names, name, "onsets") for name in wanted]
    _as_sensors(raw, channels, None)  # a list of new names has only now been applied
    movements = _movements_in(raw, channels)
    if movements.empty:
        note(f"No movement was found in {', '.join(channels)}. Plot the channel to check it.")
    notes = raw.annotations
    is_cue = np.isin(notes.description, TASKS)
    cues = list(find_trials(raw).itertuples()) if is_cue.any() else []
    notes.delete(np.flatnonzero(is_cue))

    def add(start: float, stop: float, name: str) -> None:
        extras = {_ONSET_CHANNELS: "\n".join(channels)}
        notes.append(raw.first_time + start, stop - start, name, extras=[extras])

    n_unanswered = 0
    for cue in cues:
        answers = movements[movements.onset.between(cue.cue - _LEEWAY, cue.end + _LEEWAY)]
        movements = movements.drop(answers.index)
        if answers.empty:
            n_unanswered += 1
            add(cue.cue, cue.end, "BAD_no_movement")
        else:
            add(answers.onset.min(), answers.offset.max(), cue.label)
    for movement in movements.itertuples():
        add(movement.onset, movement.offset, "move")
    if n_unanswered:
        note(f"{n_unanswered} of {len(cues)} cues have no movement, and were marked as bad.")


def _onset_channels(raw: mne.io.BaseRaw) -> list[str]:
    """Return the channels from which a recording's onsets were taken, if they were."""
    named = [
        extras[_ONSET_CHANNELS] for extras in raw.annotations.extras if _ONSET_CHANNELS in extras
    ]
    return named[0].split("\n") if named else []
