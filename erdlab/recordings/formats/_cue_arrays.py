"""Cues that a MATLAB or NumPy file holds as one array of positions and another of types."""

import re

import mne
import numpy as np

from .draft import Event, note
from .table import as_text

_OF = r"(e|(event|cue|trial|marker|mrk|stim|trig(ger)?)s?_?)?"
_POSITIONS = re.compile(_OF + r"(pos(itions?)?|onsets?|latenc(y|ies)|samples?|times?|idx)", re.I)
_TYPES = re.compile(_OF + r"(typ(es?)?|labels?|class(es)?|codes?|ids?|y)", re.IGNORECASE)
_DURATIONS = re.compile(_OF + r"dur(ations?)?", re.IGNORECASE)


def _cues_in_arrays(
    variables: dict[str, np.ndarray], raw: mne.io.BaseRaw, is_matlabs: bool
) -> list[Event]:
    """Return the cues, if the arrays' names leave no doubt."""
    lists = {
        name: value.ravel()
        for name, value in variables.items()
        if 1 < value.size < raw.n_times / 20 and value.size == max(value.shape)
    }

    def named(pattern: re.Pattern[str]) -> list[str]:
        return [name for name in lists if pattern.fullmatch(name.rpartition(".")[2])]

    pairs = [
        (place, kind)
        for place in named(_POSITIONS)
        for kind in named(_TYPES)
        if len(lists[place]) == len(lists[kind]) and _are_times(lists[place])
    ]
    if len(pairs) != 1:
        _note_unread(variables, raw)
        return []
    ((place, kind),) = pairs
    sfreq = raw.info["sfreq"]
    # BioSig's POS counts from 1, also when it has been saved from Python.
    first = int(is_matlabs or place.lower() in ("epos", "pos"))
    # Each unit's length in seconds, and the number of the first sample in it.
    units = {"seconds": (1.0, 0), f"samples that count from {first}": (1 / sfreq, first)}
    last = lists[place].max()
    fitting = [unit for unit, (step, _) in units.items() if 0.1 < last * step / raw.times[-1] <= 1]
    if not fitting:
        _note_unread(variables, raw)
        return []
    note(f"Its cues were read from the arrays {kind} and {place}, in {fitting[0]}.")
    step, origin = units[fitting[0]]
    onsets = (lists[place].astype(float) - origin) * step
    lengths = [lists[name] for name in named(_DURATIONS) if len(lists[name]) == len(onsets)]
    durations = lengths[0] * step if len(lengths) == 1 else np.zeros(len(onsets))
    codes = as_text(lists[kind].astype(object if lists[kind].dtype.kind == "U" else float))
    return list(map(Event, onsets, durations, codes))


def _are_times(values: np.ndarray) -> bool:
    if values.dtype.kind not in "fiu":
        return False
    return bool(values[0] >= 0 and np.ptp(values) > 0 and (values[1:] >= values[:-1]).all())


def _note_unread(variables: dict[str, np.ndarray], raw: mne.io.BaseRaw) -> None:
    """Name the arrays that have a column of rising numbers, as a list of cues would."""
    short = {name: value for name, value in variables.items() if 3 < value.size < raw.n_times / 20}
    tables = [np.atleast_2d(np.squeeze(value)) for value in short.values()]
    if any(_are_times(table[0]) or _are_times(table[:, 0]) for table in tables):
        note(
            f"The arrays {', '.join(list(short)[:12])} were not read. If they hold the cues, save "
            "those as a table with the columns 'sample' and 'label', and give that as events=."
        )
