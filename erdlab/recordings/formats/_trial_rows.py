"""Tables in which a column numbers the trials."""

import re

import mne
import numpy as np
import pandas as pd

from ..names import EPOCH_EDGE, RESTS, code_key, plain_name
from .columns import words
from .draft import Event, note
from .table import Table, as_text

_NUMBERING = re.compile(r"(epoch|trial)s?( ?(no|nr|num(ber)?|id|idx|index))?")
# Anything briefer is a recorder's block of samples.
_SHORTEST_SECONDS = 2.0


def _numbers_trials(name: str) -> bool:
    return bool(_NUMBERING.fullmatch(words(name)))


def _trial_starts(table: Table, names: list[str]) -> np.ndarray:
    """Return the first row of each trial. Without such a column, all rows are one trial."""
    is_first = np.arange(len(table.columns[0])) == 0
    for name, column in zip(names, table.columns, strict=True):
        if _numbers_trials(name):
            numbers = as_text(column)
            is_first[1:] |= numbers[1:] != numbers[:-1]
    return np.flatnonzero(is_first)


def _clock_restarts(stamps: np.ndarray | None, starts: np.ndarray) -> bool:
    if stamps is None or len(starts) < 2:
        return False
    return bool((stamps[starts[1:]] < stamps[starts[1:] - 1]).all())


def _in_one_spelling(track: np.ndarray) -> np.ndarray:
    numbers, spellings = pd.factorize(track)
    return np.array([code_key(code) for code in spellings], dtype=object)[numbers]


def _merged(track: np.ndarray, starts: np.ndarray, rate: float) -> np.ndarray:
    """Return the starts of the trials that go on with the task of the trial before."""
    if np.median(np.diff(starts, append=len(track))) < _SHORTEST_SECONDS * rate:
        return starts[:0]
    track, later = _in_one_spelling(track), starts[1:]
    same = later[track[later] == track[later - 1]]
    return same[[not _is_rest(code) for code in track[same]]]


def _is_rest(code: str) -> bool:
    return code in ("", "0") or plain_name(code) in RESTS


def _are_cut(track: np.ndarray, starts: np.ndarray, rate: float) -> bool:
    """Tell whether each trial has one class throughout, and they do not take turns with rest."""
    track = _in_one_spelling(track)
    lengths = np.diff(starts, append=len(track))
    classes = track[starts]
    if len(starts) < 2 or np.median(lengths) < _SHORTEST_SECONDS * rate:
        return False
    has_neighbours_alike = (classes[1:] == classes[:-1]).any()
    is_all_task = not any(map(_is_rest, classes))
    return (track == classes.repeat(lengths)).all() and (has_neighbours_alike or is_all_task)


def _end_to_end(
    data: np.ndarray, info: mne.Info, track: np.ndarray, starts: np.ndarray, before_cue: float
) -> tuple[mne.io.BaseRaw, list[list[Event]]]:
    """Put a sample that is marked bad before each trial, as for a file of epochs."""
    note(
        f"A column numbers {len(starts)} cut trials, which suit the sequential study and the "
        "electrode curve only. If the recording is in fact continuous, remove that column."
    )
    rate = info["sfreq"]
    data[~np.isfinite(data)] = np.nan
    raw = mne.io.RawArray(np.insert(data, starts, data[:, starts], axis=1), info, verbose="error")
    edges = (starts + np.arange(len(starts))) / rate
    durations = (np.diff(starts, append=len(track)) - 1) / rate - before_cue
    trials = list(
        map(
            Event,
            edges + 1 / rate + before_cue,
            durations,
            [code or "event" for code in track[starts]],
        )
    )
    return raw, [trials, [Event(edge, 0.0, EPOCH_EDGE) for edge in edges]]
