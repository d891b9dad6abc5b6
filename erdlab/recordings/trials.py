"""Trials and unusable spans, read from annotations."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import pairwise

import mne
import numpy as np
import pandas as pd

from .._utils.arguments import as_list, check_count
from ..errors import InputError, _warn
from .channels import channel_indices, clean_channel_name, names_of_type
from .names import EPOCH_EDGE, TASK_DURATION, marks_bad, may_lie_in_rest, plain_name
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
    names = []
    for name in raw.annotations.description:
        plain = plain_name(name)
        names.append(name if name in wanted else spelled.get(plain, plain))
    return np.array(names, dtype=object)


def event_durations(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return how long each annotation lasts as a task, which ``duration=`` may have set."""
    notes = raw.annotations
    pairs = zip(notes.extras, notes.duration, strict=True)
    return np.array([extras.get(TASK_DURATION) or own for extras, own in pairs])


def find_trials(raw: mne.io.BaseRaw, tasks: Sequence[str] | None = None) -> pd.DataFrame:
    """List the trials of a run.

    Rest starts where the previous imagery or movement ends, whether or not that one is among
    ``tasks``. A task marked without a duration lasts until the next ``rest`` or ``sham``
    annotation.

    Parameters
    ----------
    raw : mne.io.Raw
        The run, with an annotation at each cue.
    tasks : sequence of str or None, default None
        The annotations that count as trials. A plain name also finds its other spellings, such as
        ``left_hand`` for ``left``. None is ``left``, ``right``, ``hands``, ``feet``, ``tongue``
        and ``move``.

    Returns
    -------
    pandas.DataFrame
        A row for each trial: its ``label``, and its ``rest_start``, ``cue`` and ``end`` in seconds
        from the run's first sample.

    Raises
    ------
    InputError
        If no annotation is among ``tasks``, or nothing ends a task before the next one.

    Warns
    -----
    DataWarning
        If an unknown event, which might be a task, lasts into what counts as rest.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from erdlab.recordings import find_trials
    >>> raw = mne.io.RawArray(np.zeros((1, 2000)), mne.create_info(["C3"], 100), verbose="error")
    >>> raw = raw.set_annotations(mne.Annotations([5, 14], 4, ["left_hand", "right"]))
    >>> find_trials(raw)
       label  rest_start   cue   end
    0   left         0.0   5.0   9.0
    1  right         9.0  14.0  18.0
    """
    if tasks is None:
        tasks = TASKS
    wanted = (tasks,) if isinstance(tasks, str) else tuple(tasks)
    names = event_names(raw, wanted)
    if not any(name in wanted for name in names):
        found = ", ".join(sorted(set(raw.annotations.description))) or "none"
        raise InputError(
            f"The recording has no annotation named {' or '.join(wanted)}; it has {found}. "
            "Mark each cue with one of those names (labels= in read_recording), or say which "
            "names to use with tasks=[...]."
        )
    onsets = raw.annotations.onset - raw.first_time
    active = np.array([name in (*TASKS, *wanted) for name in names])
    cues = onsets[active]
    rests = onsets[np.isin(names, RESTS)]
    ends = _task_ends(raw, cues, event_durations(raw)[active], rests)
    previous_ends = np.append(0.0, np.maximum.accumulate(ends)[:-1])
    rest_starts = np.minimum(previous_ends, cues)
    trials = pd.DataFrame(
        {"label": names[active], "rest_start": rest_starts, "cue": cues, "end": ends}
    )
    others = ~active
    _warn_of_unknown_events(trials, names[others], onsets[others], raw.annotations.duration[others])
    return trials[trials.label.isin(wanted)].reset_index(drop=True)


def _asks_for_ends(raw: mne.io.BaseRaw, tasks: Sequence[str] | None) -> bool:
    """Tell whether the task is the return to rest, which is the end of each imagery."""
    if as_list(tasks) != ["rest"]:
        return False
    names = event_names(raw)
    if not np.isin(names, TASKS).any():
        return set(names) <= set(RESTS) or is_pure_rest(raw)
    # Rest that never starts where imagery ends has cues of its own, like any other task.
    rests = raw.annotations.onset[names == "rest"] - raw.first_time
    lags = rests[:, None] - find_trials(raw).end.to_numpy()
    return len(rests) == 0 or bool((np.abs(lags) < 0.5).any())


def _cued_trials(raw: mne.io.BaseRaw, tasks: Sequence[str] | None) -> pd.DataFrame:
    """Return ``find_trials``; for ``tasks=["rest"]``, with imagery and rest in swapped roles."""
    if not _asks_for_ends(raw, tasks):
        return find_trials(raw, tasks)
    imagery = find_trials(raw)
    cues = np.sort([*imagery.cue, *sham_cues(raw), raw.n_times / raw.info["sfreq"]])
    next_cue = cues[np.searchsorted(cues[:-1], imagery.cue, side="right")]
    ends = pd.DataFrame(
        {"label": "rest", "rest_start": imagery.cue, "cue": imagery.end, "end": next_cue}
    )
    # An end that is followed by less than a second of rest could not be answered.
    return ends[ends.end - ends.cue >= 1].reset_index(drop=True)


def _task_ends(
    raw: mne.io.BaseRaw, cues: np.ndarray, durations: np.ndarray, rests: np.ndarray
) -> np.ndarray:
    """End each task after its duration, or else at the next rest; at the latest with the run."""
    sfreq = raw.info["sfreq"]
    ends = cues + durations
    rests = np.append(rests, np.inf)
    # A marker without duration lasts one sample in some file formats.
    for index in np.flatnonzero(ends - cues < 1.5 / sfreq):
        ends[index] = rests[np.searchsorted(rests, cues[index], side="right")]
        if index + 1 < len(cues) and ends[index] > cues[index + 1]:
            raise InputError(
                f"The task at {cues[index]:.1f} s has no duration and no 'rest' annotation ends "
                "it. Give the task annotations a duration (duration= in read_recording)."
            )
    return np.minimum(ends, raw.n_times / sfreq)


def _warn_of_unknown_events(
    trials: pd.DataFrame, names: np.ndarray, onsets: np.ndarray, durations: np.ndarray
) -> None:
    """Warn of events that might be tasks, and that last into the rest before a trial."""
    is_harmless = np.array([may_lie_in_rest(name) for name in names], dtype=bool)
    suspect = (durations >= 0.25) & ~is_harmless
    # Each suspect's overlap with each rest, (events, trials).
    starts = np.maximum(onsets[suspect, None], trials.rest_start.to_numpy())
    ends = np.minimum((onsets + durations)[suspect, None], trials.cue.to_numpy())
    in_rest = (ends - starts >= 0.2).any(axis=1)
    if unknown := sorted(set(names[suspect][in_rest])):
        _warn(
            f"The unknown events {', '.join(unknown[:8])} lie in what counts as rest. If they are "
            "tasks, add them to tasks=[...], or call them move with labels= in read_recording.",
            stacklevel=3,
        )


def sham_cues(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the seconds from the first sample to each cue that asks for rest."""
    return raw.annotations.onset[event_names(raw) == "sham"] - raw.first_time


def is_pure_rest(raw: mne.io.BaseRaw) -> bool:
    """Tell whether a run is marked ``rest`` and nothing else."""
    # A run with no annotations does not count, as it may have lost its cues.
    return {name for name in event_names(raw) if not marks_bad(name)} == {"rest"}


def is_cut_into_epochs(raw: mne.io.BaseRaw) -> bool:
    """Tell whether a run consists of cut trials that were laid end to end."""
    return EPOCH_EDGE in raw.annotations.description


def _check_uncut(runs: Runs, user: str) -> None:
    """Refuse runs made of cut trials. ``user`` names what needs them whole."""
    if any(map(is_cut_into_epochs, runs)):
        raise InputError(
            f"The file holds cut trials, but {user} needs continuous EEG. Open the uncut recording."
        )


def split_in_time(
    raw: mne.io.BaseRaw, n_blocks: int = 3, tasks: Sequence[str] | None = None
) -> list[mne.io.BaseRaw]:
    """Cut a run between trials into blocks, which can then stand for runs.

    Parameters
    ----------
    raw : mne.io.Raw
        The run. It is not changed.
    n_blocks : int, default 3
        The number of blocks, at least 2. They get equal numbers of trials, as far as possible.
    tasks : sequence of str or None, default None
        The annotations that count as trials, as in ``find_trials``.

    Returns
    -------
    list of mne.io.Raw
        The blocks in order of time, which hold every sample once. Each starts with the rest before
        its first trial.

    Raises
    ------
    InputError
        If there are fewer than three trials for each block.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.recordings import find_trials, split_in_time
    >>> (raw,) = simulate.motor_imagery(n_runs=1, n_trials=10, channels=["C3"], sfreq=64)
    >>> [len(find_trials(block)) for block in split_in_time(raw)]
    [4, 3, 3]
    """
    check_count(2, n_blocks=n_blocks)
    trials = find_trials(raw, None if _asks_for_ends(raw, tasks) else tasks)
    if len(trials) < 3 * n_blocks:
        raise InputError(
            f"Too few trials: one run of {len(trials)} cannot be split into {n_blocks} blocks. "
            "Add trials, or give at least two runs."
        )
    blocks = np.array_split(np.arange(len(trials)), n_blocks)
    firsts = [block[0] for block in blocks[1:]]
    cuts = np.ceil(trials.rest_start[firsts] * raw.info["sfreq"] + 0.5).astype(int)
    return [
        _sharing_samples(raw).crop(raw.times[start], raw.times[stop - 1], verbose="error")
        for start, stop in pairwise([0, *cuts, raw.n_times])
    ]


def _sharing_samples(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Copy all of a recording but its samples, for cropping, picking or marking channels."""
    # MNE also keeps the array that it was made from, and raw.copy() would copy both.
    large = [vars(raw).get(name) for name in ("_data", "_init_kwargs")]
    return deepcopy(raw, {id(each): each for each in large})


def several_runs(runs: Runs, tasks: Sequence[str] | None) -> list[mne.io.BaseRaw]:
    """Return runs to cross-validate over: a single one becomes three blocks, with a warning."""
    runs = as_runs(runs)
    if len(runs) > 1:
        return with_shared_bads(runs)
    blocks = split_in_time(runs[0], 3, tasks)
    _warn(
        "There is only one run, so it is cut into three blocks of time, which are used as runs.",
        stacklevel=3,
    )
    return blocks


def bad_in_any(runs: Runs) -> set[str]:
    """Return the standard spellings of the channels that any run marks as bad."""
    return {clean_channel_name(name) for run in runs for name in run.info["bads"]}


def _lacking_in_any(runs: Runs) -> set[str]:
    """Return the electrodes that some run has and another lacks, and say which run that is."""
    by_run = [set(map(clean_channel_name, names_of_type(run, "eeg"))) for run in runs]
    anywhere, everywhere = set.union(*by_run), set.intersection(*by_run)
    for number, own in enumerate(by_run):
        called = f"run {number + 1} ({runs[number].info['description'] or 'unnamed'})"
        if own != anywhere and not everywhere:
            raise InputError(
                f"The runs have no electrode in common: {called} has {', '.join(sorted(own))}. "
                "Leave out the runs of another cap, or rename their channels."
            )
        if own != anywhere:
            lost = ", ".join(sorted(anywhere - own))
            _warn(f"Left out of all runs, since {called} lacks them: {lost}.")
    return anywhere - everywhere


def with_shared_bads(runs: Runs) -> list[mne.io.BaseRaw]:
    """Mark in every run, on a copy, the channels that any of them marks as bad or lacks."""
    # What is learnt from one run must work in the others.
    bad = bad_in_any(runs)
    lacking = _lacking_in_any(runs)
    shared = []
    spread: set[str] = set()
    for run in runs:
        names = [name for name in run.ch_names if clean_channel_name(name) in bad | lacking]
        if set(names) != set(run.info["bads"]):
            new = set(names) - set(run.info["bads"])
            spread.update(name for name in new if clean_channel_name(name) in bad)
            run = _sharing_samples(run)
            run.info["bads"] = names
        shared.append(run)
    if spread:
        _warn(f"Left out of all runs, since one marks them as bad: {', '.join(sorted(spread))}.")
    return shared


def marked_bad(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return True for each sample inside a ``BAD_`` annotation."""
    sfreq = raw.info["sfreq"]
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    bad = np.zeros(raw.n_times, dtype=bool)
    for onset, duration, name in zip(onsets, notes.duration, notes.description, strict=True):
        if marks_bad(name):
            start = round(onset * sfreq)
            stop = round((onset + duration) * sfreq)
            # A mark without a duration covers one sample.
            bad[max(start, 0) : max(stop, start + 1, 0)] = True
    return bad


def read_channels(raw: mne.io.BaseRaw, channels: Sequence[str]) -> np.ndarray:
    """Return a copy of the named channels, (channels, samples), in the order asked for."""
    return raw.get_data(picks=_indices_in(raw, channels))


def _indices_in(raw: mne.io.BaseRaw, channels: Sequence[str]) -> np.ndarray:
    """Find channels in a run, and name the run if it lacks one."""
    try:
        return channel_indices(raw.ch_names, channels)
    except InputError as error:
        raise InputError(f"{raw.info['description'] or 'A run'}: {error}") from error


def live_channels(raw: mne.io.BaseRaw) -> list[str]:
    """Return the EEG channels not marked bad; leave out, with a warning, flat or missing ones."""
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
        _warn(f"Left out {', '.join(dead)}: flat or mostly NaN.")
    return [name for name in names if name not in dead]


def make_epochs(
    runs: Runs,
    tmin: float,
    tmax: float,
    *,
    tasks: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
) -> mne.Epochs:
    """Cut a window around the cue of every trial, unfiltered.

    Trials that leave the recording or touch a ``BAD_`` span or a NaN are left out, and so are runs
    of pure rest.

    Parameters
    ----------
    runs : sequence of mne.io.Raw
        The runs, at one sampling rate; or a single one.
    tmin, tmax : float
        The start and the end of the window, both included, in seconds from the cue.
    tasks : sequence of str or None, default None
        The annotations that count as trials, as in ``find_trials``.
    channels : sequence of str or None, default None
        The channels, in the order wanted. None is the EEG channels that no run marks as bad.

    Returns
    -------
    mne.Epochs
        The trials, (trials, channels, times) in volts, with their labels as event names.
        ``metadata`` holds each trial's ``label``, its ``run`` from 0, and the ``duration`` of its
        task in seconds.

    Raises
    ------
    InputError
        If the window is empty, a run lacks a channel or has no trials, or no trial is clean.

    Warns
    -----
    DataWarning
        If one of ``channels`` is marked bad. It is used all the same.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.recordings import make_epochs
    >>> runs = simulate.motor_imagery(
    ...     tasks=["left", "right"], n_runs=2, n_trials=4, channels=["C3", "C4"], sfreq=64
    ... )
    >>> epochs = make_epochs(runs, -1, 4)
    >>> epochs.get_data().shape
    (8, 2, 321)
    >>> epochs.event_id
    {'left': 1, 'right': 2}
    >>> epochs.metadata.run.tolist()
    [0, 0, 0, 0, 1, 1, 1, 1]
    """
    runs = as_runs(runs)
    if not tmin < tmax:
        raise InputError(f"The window from {tmin} to {tmax} s is empty. Give a tmax above tmin.")
    info = _picked_info(runs, channels)
    sfreq = info["sfreq"]
    offsets = np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1)
    pieces = []
    rows = []
    has_cues = not all(map(is_pure_rest, runs)) and "rest" not in as_list(tasks)
    for number, run in enumerate(runs):
        if has_cues and is_pure_rest(run):
            continue
        data = read_channels(run, info.ch_names)
        bad = marked_bad(run) | ~np.isfinite(data).all(axis=0)
        for trial in find_trials(run, tasks).itertuples():
            samples = round(trial.cue * sfreq) + offsets
            is_inside = samples[0] >= 0 and samples[-1] < run.n_times
            if is_inside and not bad[samples].any():
                duration = trial.end - trial.cue
                pieces.append(data[:, samples])
                rows.append({"label": trial.label, "run": number, "duration": duration})
    if not pieces:
        raise InputError(
            f"No trial has clean data from {tmin} to {tmax} s around its cue. Shorten the window."
        )
    return labelled_epochs(np.array(pieces), info, offsets[0] / sfreq, pd.DataFrame(rows))


def _picked_info(runs: Runs, channels: Sequence[str] | None) -> mne.Info:
    """Return the first run's info for these channels, or for the EEG that is good in every run."""
    bad = bad_in_any(runs) | (_lacking_in_any(runs) if channels is None else set())
    info = runs[0].info.copy()
    info["bads"] = [name for name in info.ch_names if clean_channel_name(name) in bad]
    picks = mne.pick_types(info, eeg=True) if channels is None else _indices_in(runs[0], channels)
    if len(picks) == 0:
        raise InputError(
            "The recording has no EEG channel that is good in every run. Check info['bads']."
        )
    info = mne.pick_info(info, picks)
    if info["bads"]:
        _warn(f"{', '.join(info['bads'])}: marked bad, but used as asked.", stacklevel=3)
    return info


def labelled_epochs(
    data: np.ndarray, info: mne.Info, tmin: float, metadata: pd.DataFrame
) -> mne.Epochs:
    """Wrap (trials, channels, times) as Epochs whose event names are ``metadata.label``."""
    names, codes = np.unique(metadata.label.to_numpy(dtype=str), return_inverse=True)
    samples = np.arange(len(data)) * data.shape[-1]
    events = np.column_stack([samples, np.zeros_like(codes), codes + 1])
    event_id = {str(name): code + 1 for code, name in enumerate(names)}
    # An average-reference projector, applied again to a few picked channels, would re-reference
    # them to each other.
    return mne.EpochsArray(
        data, info, events, tmin, event_id, metadata=metadata, proj=False, verbose="error"
    )
