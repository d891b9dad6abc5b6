"""Which samples of a run count as a cue, as rest, or as neither."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import mne
import numpy as np
import pandas as pd

from .._utils.arguments import as_list, check_positive
from ..errors import InputError, _warn
from .names import marks_bad
from .trials import (
    RESTS,
    TASKS,
    _asks_for_ends,
    _cued_trials,
    event_durations,
    event_names,
    find_trials,
    is_pure_rest,
    marked_bad,
    sham_cues,
)

# So long without any cue, the mind wanders as it does in real use.
_LONG_REST_SECONDS = 45.0


@dataclass(frozen=True)
class _Trial:
    """A trial's scored rest from ``start`` to ``cue``, and its task until ``end``, in samples."""

    number: int
    label: str
    start: int
    cue: int
    end: int
    sfreq: float


def scored_rest_start(rest_start: int, cue: int, sfreq: float) -> int:
    """Score the paper's 4 s before the cue, but not the first second of rest, when ERD fades."""
    fading = min(round(sfreq), (cue - rest_start) // 2)
    return max(cue - round(4 * sfreq), rest_start + fading)


def unscorable(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return True for each sample in a ``BAD_`` span or a gap."""
    finite = np.isfinite(raw.get_data())
    # A channel that is mostly NaN is a bad channel, not a gap.
    working = finite.mean(axis=1) >= 0.5
    return marked_bad(raw) | ~finite[working].all(axis=0)


def _clean_trials(
    raw: mne.io.BaseRaw, tasks: Sequence[str] | None, rest: float | None
) -> list[_Trial]:
    """List the trials that have rest before them and touch no ``BAD_`` span or NaN."""
    sfreq = raw.info["sfreq"]
    trials = _cued_trials(raw, tasks)
    if rest is not None:
        check_positive(rest=rest)
        available = (trials.cue - trials.rest_start).median()
        if rest > available + 1e-6:
            raise InputError(
                f"rest is {rest:g} s, but rest lasts only {available:.2f} s in this protocol. "
                "Shorten it."
            )
    bad = unscorable(raw)
    kept = []
    for trial in trials.itertuples():
        times = trial.rest_start, trial.cue, trial.end
        rest_start, cue, end = (round(time * sfreq) for time in times)
        if rest is None:
            start = scored_rest_start(rest_start, cue, sfreq)
        else:
            start = max(cue - round(rest * sfreq), rest_start)
        if start < cue < end and not bad[start:end].any():
            kept.append(_Trial(trial.Index, trial.label, start, cue, end, sfreq))
    if len(kept) < len(trials):
        _warn(
            f"Scoring {len(kept)} of a run's {len(trials)} trials: the others have a gap, a BAD_ "
            "span or no rest."
        )
    return kept


@dataclass(frozen=True)
class Cues:
    """What is scored in one run."""

    # The sample of each cue.
    tasks: np.ndarray
    shams: np.ndarray
    # True or False for each sample.
    before_cue: np.ndarray
    pure_rest: np.ndarray
    usable: np.ndarray
    # All the time in which a trigger is false, and the part of it that lies in a long rest.
    idle: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    long_rest: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))


def find_cues(raw: mne.io.BaseRaw, tasks: Sequence[str] | None, window: float = 2.0) -> Cues:
    """Find a run's clean cues and scored rest. A sham needs ``window`` clean seconds after it."""
    if _asks_for_ends(raw, tasks):
        return _find_ends(raw, window)
    sfreq = raw.info["sfreq"]
    usable = ~unscorable(raw)
    before_cue = np.zeros(raw.n_times, dtype=bool)

    trials = []
    busy = pd.DataFrame({"cue": [], "end": []})
    if not _only_rests(raw, tasks):
        trials = _clean_trials(raw, tasks, None)
        busy = find_trials(raw, (*TASKS, *as_list(tasks)))  # scored or not
    for trial in trials:
        before_cue[trial.start : trial.cue] = True

    shams = []
    sham_times = np.empty(0) if "sham" in as_list(tasks) else sham_cues(raw)
    for time in sham_times:
        cue = round(time * sfreq)
        last_end = max(busy.end[busy.cue <= time], default=0)
        rest_start = round(last_end * sfreq)
        start = scored_rest_start(min(rest_start, cue), cue, sfreq)
        stop = cue + round(window * sfreq)
        if rest_start <= cue and stop <= raw.n_times and usable[start:stop].all():
            before_cue[start:cue] = True
            shams.append(cue)

    # ERD takes about a second to fade after the task.
    idle = usable & ~_within(raw, busy.cue, np.maximum(busy.end + 1, busy.cue + window))
    cue_times = np.sort([0, *busy.cue, *sham_times, raw.n_times / sfreq])
    is_long = np.diff(cue_times) >= _LONG_REST_SECONDS
    far_from_cues = _within(raw, cue_times[:-1][is_long], cue_times[1:][is_long])
    return Cues(
        tasks=np.array([trial.cue for trial in trials], dtype=int),
        shams=np.array(shams, dtype=int),
        before_cue=before_cue,
        pure_rest=usable & is_pure_rest(raw),
        usable=usable,
        idle=idle,
        long_rest=idle & (far_from_cues | is_pure_rest(raw)),
    )


def _find_ends(raw: mne.io.BaseRaw, window: float) -> Cues:
    """Like ``find_cues`` for the ends of imagery: a trigger is false while the imagery goes on."""
    sfreq = raw.info["sfreq"]
    usable = ~unscorable(raw)
    trials = [] if _only_rests(raw, None) else _clean_trials(raw, ["rest"], None)
    ends = np.array([trial.cue for trial in trials], dtype=int)
    imagining = _within(raw, [trial.start / sfreq for trial in trials], (ends - 1) / sfreq)

    # The end of a sham cue looks the same on the screen, but ends nothing in the person.
    durations = event_durations(raw)[event_names(raw) == "sham"]
    sham_ends = np.round((sham_cues(raw) + durations)[durations > 1.5 / sfreq] * sfreq).astype(int)
    n_window = round(window * sfreq)
    shams = [end for end in sham_ends if usable[end : end + n_window].sum() == n_window]
    nowhere = np.zeros(raw.n_times, dtype=bool)
    return Cues(
        tasks=ends,
        shams=np.array(shams, dtype=int),
        before_cue=imagining,
        pure_rest=nowhere,
        usable=usable,
        idle=imagining & ~_within(raw, ends / sfreq, ends / sfreq + window),
        long_rest=nowhere,
    )


def _within(raw: mne.io.BaseRaw, starts: Iterable[float], stops: Iterable[float]) -> np.ndarray:
    """Return True for each sample from one of ``starts`` to its stop, both included."""
    sfreq = raw.info["sfreq"]
    inside = np.zeros(raw.n_times, dtype=bool)
    for start, stop in zip(starts, stops, strict=True):
        inside[max(round(start * sfreq), 0) : round(stop * sfreq) + 1] = True
    return inside


def _only_rests(raw: mne.io.BaseRaw, tasks: Sequence[str] | None) -> bool:
    """Tell whether a run has annotations, and all of them but ``BAD_`` spans ask for rest."""
    names = {name for name in event_names(raw, tasks) if not marks_bad(name)}
    rests = set(RESTS) - set(as_list(tasks))
    return bool(names) and names <= rests
