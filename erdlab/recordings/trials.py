"""Trials and unusable spans, read from annotations."""

import warnings
from collections.abc import Sequence
from itertools import pairwise

import mne
import numpy as np
import pandas as pd

from ..arguments import as_list, check_count
from ..errors import DataWarning, InputError
from .channels import channel_indices, clean_channel_name
from .names import EPOCH_EDGE, TASK_DURATION, may_lie_in_rest, plain_name
from .names import RESTS as RESTS
from .names import TASKS as TASKS

Runs = Sequence[mne.io.BaseRaw]


def as_runs(runs: Runs | mne.io.BaseRaw) -> list[mne.io.BaseRaw]:
    """Check that these are recordings at one sampling rate, and return them as a list."""
    found = list(runs) if isinstance(runs, list | tuple) else [runs]
    if not found or not all(isinstance(run, mne.io.BaseRaw) for run in found):
        kinds = ", ".join(sorted({type(run).__name__ for run in found})) or "an empty list"
        raise InputError(
            f"Expected MNE Raw recordings but got {kinds}. Pass a list with one Raw for each run."
        )
    recordings: list[mne.io.BaseRaw] = found
    rates = sorted({run.info["sfreq"] for run in recordings})
    if len(rates) > 1:
        raise InputError(
            f"The runs have different sampling rates, {rates} Hz. Resample them to one rate."
        )
    return recordings


def event_names(raw: mne.io.BaseRaw, tasks: Sequence[str] | None = None) -> np.ndarray:
    """Return each annotation's plain name; or for one of ``tasks``, the caller's spelling of it."""
    wanted = as_list(tasks)
    spelled = {plain_name(str(name)): name for name in wanted}
    names = (
        name if name in wanted else spelled.get(plain_name(name), plain_name(name))
        for name in raw.annotations.description
    )
    return np.array(list(names), dtype=object)


def event_durations(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return how long each annotation lasts as a task, which ``duration=`` in ``read_recording`` may have set."""
    notes = raw.annotations
    return np.array(
        [
            extras.get(TASK_DURATION) or own
            for extras, own in zip(notes.extras, notes.duration, strict=True)
        ]
    )


def find_trials(raw: mne.io.BaseRaw, tasks: Sequence[str] | None = None) -> pd.DataFrame:
    """List the trials of a run: ``label``, ``rest_start``, ``cue`` and ``end``, in seconds from its first sample.

    Rest starts where the previous imagery or movement ends, whether or not that one is among ``tasks``.
    A task marked without a duration lasts until the next ``rest`` or ``sham`` annotation.
    """
    wanted = TASKS if tasks is None else (tasks,) if isinstance(tasks, str) else tuple(tasks)
    names = event_names(raw, wanted)
    onsets = raw.annotations.onset - raw.first_time
    if not any(name in wanted for name in names):
        raise InputError(
            f"The recording has no annotation named {' or '.join(wanted)}; it has "
            f"{', '.join(sorted(set(raw.annotations.description))) or 'none'}. Mark each cue with one of those names "
            "(labels= in read_recording), or say which names to use with tasks=[...]."
        )
    active = np.array([name in (*TASKS, *wanted) for name in names])
    cues, ends = onsets[active], (onsets + event_durations(raw))[active]
    rests = np.append(onsets[np.isin(names, RESTS)], np.inf)
    length = raw.n_times / raw.info["sfreq"]
    # A marker without duration lasts one sample in some file formats.
    for index in np.flatnonzero(ends - cues < 1.5 / raw.info["sfreq"]):
        ends[index] = rests[np.searchsorted(rests, cues[index], side="right")]
        if index + 1 < len(cues) and ends[index] > cues[index + 1]:
            raise InputError(
                f"The task at {cues[index]:.1f} s has no duration and no 'rest' annotation ends it. "
                "Give the task annotations a duration (duration= in read_recording)."
            )
    ends = np.minimum(ends, length)
    rest_starts = np.minimum(np.append(0.0, np.maximum.accumulate(ends)[:-1]), cues)
    trials = pd.DataFrame(
        {"label": names[active], "rest_start": rest_starts, "cue": cues, "end": ends}
    )
    _warn_of_unknown_events(
        trials, names[~active], onsets[~active], raw.annotations.duration[~active]
    )
    return trials[trials.label.isin(wanted)].reset_index(drop=True)


def _warn_of_unknown_events(
    trials: pd.DataFrame, names: np.ndarray, onsets: np.ndarray, durations: np.ndarray
) -> None:
    suspect = (durations >= 0.25) & np.array(
        [not may_lie_in_rest(name) for name in names], dtype=bool
    )
    starts, ends = onsets[suspect, None], (onsets + durations)[suspect, None]
    in_rest = (
        np.minimum(ends, trials.cue.to_numpy()) - np.maximum(starts, trials.rest_start.to_numpy())
        >= 0.2
    )
    if unknown := sorted(set(names[suspect][in_rest.any(axis=1)])):
        warnings.warn(
            f"The unknown events {', '.join(unknown[:8])} lie in what counts as rest. If they are tasks, add them to "
            "tasks=[...], or call them move with labels= in read_recording.",
            DataWarning,
            stacklevel=3,
        )


def sham_cues(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the seconds from the first sample to each cue that asks for rest."""
    return raw.annotations.onset[raw.annotations.description == "sham"] - raw.first_time


def is_pure_rest(raw: mne.io.BaseRaw) -> bool:
    """Tell whether a run is marked ``rest`` and nothing else. One with no annotations may have lost its cues."""
    return {name for name in raw.annotations.description if not name.upper().startswith("BAD")} == {
        "rest"
    }


def is_cut_into_epochs(raw: mne.io.BaseRaw) -> bool:
    return EPOCH_EDGE in raw.annotations.description


def split_in_time(
    raw: mne.io.BaseRaw, n_blocks: int = 3, tasks: Sequence[str] | None = None
) -> list[mne.io.BaseRaw]:
    """Cut a run between trials into blocks with equal numbers of them, which can then stand for runs."""
    check_count(2, n_blocks=n_blocks)
    trials = find_trials(raw, tasks)
    if len(trials) < 3 * n_blocks:
        raise InputError(
            f"Too few trials: one run of {len(trials)} cannot be split into {n_blocks} blocks. Add trials, or give at "
            "least two runs."
        )
    firsts = [block[0] for block in np.array_split(np.arange(len(trials)), n_blocks)[1:]]
    edges = [
        0,
        *np.ceil(trials.rest_start[firsts] * raw.info["sfreq"] + 0.5).astype(int),
        raw.n_times,
    ]
    return [
        raw.copy().crop(raw.times[start], raw.times[stop - 1], verbose="error")
        for start, stop in pairwise(edges)
    ]


def several_runs(runs: Runs, tasks: Sequence[str] | None) -> list[mne.io.BaseRaw]:
    """Return runs to cross-validate over: a single one becomes three blocks of time, with a warning."""
    runs = as_runs(runs)
    if len(runs) > 1:
        return with_shared_bads(runs)
    blocks = split_in_time(runs[0], 3, tasks)
    warnings.warn(
        "There is only one run, so three blocks of time stand in for runs.",
        DataWarning,
        stacklevel=3,
    )
    return blocks


def bad_in_any(runs: Runs) -> set[str]:
    """Return the standard spellings of the channels that any run marks as bad."""
    return {clean_channel_name(name) for run in runs for name in run.info["bads"]}


def with_shared_bads(runs: Runs) -> list[mne.io.BaseRaw]:
    """Mark in every run, on a copy, the channels that are bad in any: what one run learns must work in the others."""
    bad, shared = bad_in_any(runs), []
    for run in runs:
        names = [name for name in run.ch_names if clean_channel_name(name) in bad]
        shared.append(run if set(names) == set(run.info["bads"]) else run.copy())
        if shared[-1] is not run:
            shared[-1].info["bads"] = names
    return shared


def marked_bad(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return True for each sample inside a ``BAD_`` annotation."""
    bad = np.zeros(raw.n_times, dtype=bool)
    notes = raw.annotations
    for onset, duration, name in zip(
        notes.onset - raw.first_time, notes.duration, notes.description, strict=True
    ):
        if name.upper().startswith("BAD"):
            start, stop = (round(time * raw.info["sfreq"]) for time in (onset, onset + duration))
            bad[max(start, 0) : max(stop, start + 1, 0)] = True
    return bad


def read_channels(raw: mne.io.BaseRaw, channels: Sequence[str]) -> np.ndarray:
    """Return a copy of the named channels, (channels, samples), in the order asked for."""
    return raw.get_data(picks=channel_indices(raw.ch_names, channels))


def live_channels(raw: mne.io.BaseRaw) -> list[str]:
    """Return the EEG channels that are not marked bad; flat and mostly missing ones are left out with a warning."""
    names = [raw.ch_names[index] for index in mne.pick_types(raw.info, eeg=True)]
    dead = []
    for name in names:
        (values,) = read_channels(raw, [name])
        finite = values[np.isfinite(values)]
        if len(finite) < len(values) / 2 or np.ptp(finite) == 0:
            dead.append(name)
    if len(dead) == len(names):
        raise InputError(
            "The recording has no usable EEG channel. Check the channel types and info['bads']."
        )
    if dead:
        warnings.warn(f"Left out {', '.join(dead)}: flat or mostly NaN.", DataWarning, stacklevel=2)
    return [name for name in names if name not in dead]


def make_epochs(
    runs: Runs,
    tmin: float,
    tmax: float,
    *,
    tasks: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
) -> mne.Epochs:
    """Cut every trial from ``tmin`` to ``tmax`` seconds around its cue, unfiltered.

    Trials that leave the recording or touch a ``BAD_`` span or a NaN are left out, and by default so are channels
    that any run marks as bad. ``metadata`` holds each trial's ``label``, ``run`` and ``duration``.
    """
    runs = as_runs(runs)
    if not tmin < tmax:
        raise InputError(f"The window from {tmin} to {tmax} s is empty. Give a tmax above tmin.")
    sfreq = runs[0].info["sfreq"]
    info = runs[0].info.copy()
    info["bads"] = [name for name in info.ch_names if clean_channel_name(name) in bad_in_any(runs)]
    picks = (
        mne.pick_types(info, eeg=True)
        if channels is None
        else channel_indices(info.ch_names, channels)
    )
    if len(picks) == 0:
        raise InputError(
            "The recording has no EEG channel that is good in every run. Check info['bads']."
        )
    info = mne.pick_info(info, picks)
    if info["bads"]:
        warnings.warn(
            f"{', '.join(info['bads'])}: marked bad, but used as asked.", DataWarning, stacklevel=2
        )
    offsets = np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1)
    pieces, rows = [], []
    for number, run in enumerate(runs):
        data = read_channels(run, info.ch_names)
        bad = marked_bad(run) | ~np.isfinite(data).all(axis=0)
        for trial in find_trials(run, tasks).itertuples():
            samples = round(trial.cue * sfreq) + offsets
            if samples[0] >= 0 and samples[-1] < run.n_times and not bad[samples].any():
                pieces.append(data[:, samples])
                rows.append(
                    {"label": trial.label, "run": number, "duration": trial.end - trial.cue}
                )
    if not pieces:
        raise InputError(
            f"No trial has clean data from {tmin} to {tmax} s around its cue. Shorten the window."
        )
    return labelled_epochs(np.array(pieces), info, offsets[0] / sfreq, pd.DataFrame(rows))


def labelled_epochs(
    data: np.ndarray, info: mne.Info, tmin: float, metadata: pd.DataFrame
) -> mne.Epochs:
    """Wrap (trials, channels, times) as Epochs whose event names are ``metadata.label``."""
    names, codes = np.unique(metadata.label.to_numpy(dtype=str), return_inverse=True)
    events = np.column_stack(
        [np.arange(len(data)) * data.shape[-1], np.zeros_like(codes), codes + 1]
    )
    event_id = {str(name): code + 1 for code, name in enumerate(names)}
    # An average-reference projector, applied again to a few picked channels, would re-reference them to each other.
    return mne.EpochsArray(
        data, info, events, tmin, event_id, metadata=metadata, proj=False, verbose="error"
    )
