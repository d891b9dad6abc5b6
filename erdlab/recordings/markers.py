"""Gather a file's markers from all of its sources, and set each as an annotation exactly once."""

import re
from collections.abc import Iterable

import mne
import numpy as np

from .events import GRAZ_CUES, UNKNOWN_CUES, Labels, track_events
from .formats.draft import Draft, Event, note
from .formats.table import as_text
from .names import EPOCH_EDGE, TASK_DURATION, TASKS

# Two sources that give the same event this close together mean the same one.
_SAME_EVENT_SECONDS = 0.1


def own_events(draft: Draft, labels: Labels) -> list[list[Event]]:
    """Return the events of each source in the file, and drop the stimulus channels."""
    raw = draft.raw
    sfreq = raw.info["sfreq"]
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    annotated = list(map(Event, onsets, notes.duration, map(str, notes.description)))
    sources = [annotated, *draft.events]
    tracks = list(draft.tracks)
    stimulus = [raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True, exclude=())]
    for name in _without_single_lines(stimulus):
        values = np.nan_to_num(raw.get_data([raw.ch_names.index(name)])[0])
        tracks.append(status_track(values, labels))
        if name == "Status":
            sources.append(_biosemi_pauses(values, sfreq))
    if stimulus:  # dropping even none would copy every sample
        raw.drop_channels(stimulus)
    return sources + [track_events(track, sfreq, labels) for track in tracks]


def _without_single_lines(stimulus: list[str]) -> list[str]:
    """Leave out Neuromag's single lines, which beside their sum would give each event again."""
    sums = {"STI 014", "STI101"}
    if sums.isdisjoint(stimulus):
        return stimulus
    return [name for name in stimulus if name in sums or not re.fullmatch(r"STI ?0\d\d", name)]


def _biosemi_pauses(status: np.ndarray, sfreq: float) -> list[Event]:
    """Mark where bit 16 rises, as it does when BioSemi goes on recording after a pause."""
    bit = (status.astype(np.int64) >> 16) & 1
    if np.median(status) == 0:
        bit[status < 0] = 0  # a negative code
    resumed = np.flatnonzero(np.diff(bit) == 1) + 1
    return [Event(sample / sfreq, 0.0, "BAD_boundary") for sample in resumed]


def status_track(values: np.ndarray, labels: Labels) -> np.ndarray:
    """Return a stimulus channel's codes, without the amplifier's bits and the constant ones."""
    values = np.nan_to_num(values)
    # A channel that was scaled like EEG holds its codes as microvolts.
    scale = 1e6 if np.abs(values).max() < 0.5 else 1
    signed = np.round(scale * values).astype(np.int64)
    codes = signed % 2**16
    # An amplifier's own bits make the idle value negative, or a very large one. A code does not.
    is_a_code = (signed < 0) & (signed > -(2**15))
    wrapped = np.unique(codes[is_a_code])
    is_named_wrapped = any(labels.knows(str(code)) for code in wrapped)
    is_named_signed = any(labels.knows(str(code - 2**16)) for code in wrapped)
    if len(wrapped) and not is_named_wrapped and (is_named_signed or is_a_code.mean() < 0.6):
        return as_text(signed.astype(float))
    kinds, counts = np.unique(codes, return_counts=True)
    constant = np.bitwise_and.reduce(kinds)
    idle = kinds[counts.argmax()]

    has_graz_cues = any(str(kind) in GRAZ_CUES for kind in kinds)
    is_named_whole = any(labels.knows(str(kind)) for kind in kinds)
    is_named_masked = any(labels.knows(str(kind)) for kind in kinds & ~constant)
    is_meant_whole = is_named_whole or (has_graz_cues and not is_named_masked)
    # A label on every sample may share a bit with the others, but leaves no value idle for long.
    is_mostly_idle = counts.max() > 0.8 * len(codes)
    if constant == idle and not is_meant_whole and (is_mostly_idle or constant >= 128):
        codes &= ~constant
    return as_text(codes.astype(float))


def once_each(sources: Iterable[list[Event]]) -> list[Event]:
    """Join several sources. An event that two of them give is kept once, at its longer duration."""
    kept: list[Event] = []
    for source in sources:
        # An event of an earlier source can be the twin of only one in this source.
        unmatched: dict[str, list[int]] = {}
        for index, event in enumerate(kept):
            unmatched.setdefault(event.code, []).append(index)
        for event in dict.fromkeys(source):
            candidates = unmatched.get(event.code, [])
            for index in candidates:
                twin = kept[index]
                if abs(twin.onset - event.onset) <= _SAME_EVENT_SECONDS:
                    kept[index] = twin._replace(duration=max(twin.duration, event.duration))
                    candidates.remove(index)
                    break
            else:
                kept.append(event)
    return kept


def note_doubts(events: list[Event], labels: Labels, duration: float | None) -> None:
    """Warn of labels that fit no event, cues without a class, and tasks as brief as their cues."""
    labels.report_unused(event.code for event in events)
    if n_unknown := sum(labels.name(event.code) in UNKNOWN_CUES for event in events):
        note(f"{n_unknown} cues are marked as unknown. Give their classes in order with classes=.")
    are_brief = any(event.code in GRAZ_CUES and 0.25 < event.duration <= 1.3 for event in events)
    if are_brief and not duration:
        note(
            "The tasks last only as long as their cues are shown, so the remainder of each task "
            "counts as rest. Pass duration= with the task's length in seconds."
        )


def annotate(raw: mne.io.BaseRaw, events: list[Event], duration: float | None) -> None:
    """Replace the annotations by these named events. ``duration`` is that of every task."""
    events = _within(raw, events)
    if duration:
        events = [
            event._replace(duration=duration) if event.code in TASKS else event for event in events
        ]
    onsets = [max(event.onset, 0.0) for event in events]
    lengths = [_length(event, events) for event in events]
    codes = [event.code for event in events]
    # Any other event may yet be named in tasks=, and must then last as long.
    extras = [
        {TASK_DURATION: float(duration)} if duration and code not in (*TASKS, "rest") else {}
        for code in codes
    ]
    annotations = mne.Annotations(onsets, lengths, codes, extras=extras)
    raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _note_missing_rest(raw: mne.io.BaseRaw) -> None:
    """Warn if many tasks begin as the last one ends, as when every phase of a trial is a task."""
    notes = raw.annotations
    is_task = np.isin(notes.description, TASKS)
    onsets, ends = notes.onset[is_task], (notes.onset + notes.duration)[is_task]
    n_without_rest = np.sum(onsets[1:] - ends[:-1] < _SAME_EVENT_SECONDS)
    if n_without_rest >= max(3, len(onsets) / 3) and EPOCH_EDGE not in notes.description:
        note(
            f"Of its {len(onsets)} tasks, {n_without_rest} have no rest before them. If some are "
            "other phases of a trial, such as its instruction or its break, give a table that "
            "lists only the imagery as events=. Otherwise check how long the tasks last."
        )


def _within(raw: mne.io.BaseRaw, events: list[Event]) -> list[Event]:
    """Leave out, with a warning, the events that start outside the recording."""
    sfreq = raw.info["sfreq"]
    inside = [event for event in events if -0.5 / sfreq <= event.onset <= raw.n_times / sfreq]
    if n_outside := len(events) - len(inside):
        note(f"Left out {n_outside} of {len(events)} events that lie outside the recording.")
    return inside


def _length(event: Event, events: list[Event]) -> float:
    """Return the seconds that an event's annotation covers."""
    if event.code == "BAD_boundary":
        return 0.0  # EEGLAB gives the length of what was cut out
    if event.code == "BAD_rejected" and event.duration < 0.25:
        # A mark without a length means the whole trial that it starts or lies in.
        trials = [each for each in events if each.code in (*TASKS, "sham", *UNKNOWN_CUES)]
        ends = [trial.onset + max(trial.duration, 0.25) for trial in trials]
        lengths = [end - event.onset for end in ends]
        return min((length for length in lengths if 0 < length < 15), default=event.duration)
    return event.duration
