"""Gather a file's markers from all of its sources, and set each as an annotation exactly once."""

import re
from collections.abc import Iterable

import mne
import numpy as np

from .events import GRAZ_CUES, UNKNOWN_CUES, Labels, track_events
from .formats.draft import Draft, Event, note
from .formats.table import as_text
from .names import TASK_DURATION, TASKS

# Two sources that give the same event this close together mean the same one.
_SAME_EVENT_SECONDS = 0.1


def own_events(draft: Draft, labels: Labels) -> list[list[Event]]:
    """Return the events of each source in the file, and take the stimulus channels out of the recording."""
    raw, sfreq, notes = draft.raw, draft.raw.info["sfreq"], draft.raw.annotations
    sources = [
        list(map(Event, notes.onset - raw.first_time, notes.duration, map(str, notes.description))),
        *draft.events,
    ]
    stimulus = [raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True, exclude=())]
    # Beside their sum, Neuromag's single lines would give each event again.
    has_sum = not {"STI 014", "STI101"}.isdisjoint(stimulus)
    tracks = list(draft.tracks)
    for name in (
        name
        for name in stimulus
        if not (has_sum and re.fullmatch(r"STI ?0\d\d", name) and name != "STI 014")
    ):
        values = np.nan_to_num(raw.get_data([raw.ch_names.index(name)])[0])
        tracks.append(status_track(values, labels))
        if name == "Status":
            # BioSemi raises bit 16 when recording goes on after a pause.
            resumed = np.flatnonzero(np.diff(values.astype(np.int64) >> 16 & 1) == 1) + 1
            sources.append([Event(sample / sfreq, 0.0, "BAD_boundary") for sample in resumed])
    raw.drop_channels(stimulus)
    return sources + [track_events(track, sfreq, labels) for track in tracks]


def status_track(values: np.ndarray, labels: Labels) -> np.ndarray:
    """Return the codes on a stimulus channel, without the bits that describe the amplifier or never change."""
    # A channel that was scaled like EEG holds its codes as microvolts.
    scale = 1e6 if np.abs(np.nan_to_num(values)).max() < 0.5 else 1
    codes = np.round(scale * np.nan_to_num(values)).astype(np.int64) % 2**16
    kinds, counts = np.unique(codes, return_counts=True)
    constant, idle = np.bitwise_and.reduce(kinds), kinds[counts.argmax()]
    are_graz = any(str(kind) in GRAZ_CUES for kind in kinds) and not any(
        labels.knows(str(k)) for k in kinds & ~constant
    )
    is_meant = are_graz or any(labels.knows(str(kind)) for kind in kinds)
    # A label on every sample may share a bit with the others, but leaves no value idle for long.
    if constant == idle and not is_meant and (counts.max() > 0.8 * len(codes) or constant >= 128):
        codes &= ~constant
    return as_text(codes.astype(float))


def once_each(sources: Iterable[list[Event]]) -> list[Event]:
    """Join the named events of several sources. One that two of them give is kept once, with the longer duration."""
    kept: list[Event] = []
    for source in sources:
        earlier: dict[str, list[int]] = {}
        for index, event in enumerate(kept):
            earlier.setdefault(event.code, []).append(index)
        for event in dict.fromkeys(source):
            twins = earlier.get(event.code, [])
            twin = next(
                (
                    index
                    for index in twins
                    if abs(kept[index].onset - event.onset) <= _SAME_EVENT_SECONDS
                ),
                None,
            )
            if twin is None:
                kept.append(event)
            else:
                twins.remove(twin)
                kept[twin] = kept[twin]._replace(duration=max(kept[twin].duration, event.duration))
    return kept


def note_doubts(events: list[Event], labels: Labels, duration: float | None) -> None:
    labels.report_unused(event.code for event in events)
    if n_unknown := sum(labels.name(event.code) in UNKNOWN_CUES for event in events):
        note(f"{n_unknown} cues are marked as unknown. Give their classes in order with classes=.")
    if not duration and any(
        event.code in GRAZ_CUES and 0.25 < event.duration <= 1.3 for event in events
    ):
        note(
            "The tasks last only as long as their cues are shown, so the rest of each counts as rest. Pass duration=."
        )


def annotate(raw: mne.io.BaseRaw, events: list[Event], duration: float | None) -> None:
    inside = [
        event
        for event in events
        if -0.5 / raw.info["sfreq"] <= event.onset <= raw.n_times / raw.info["sfreq"]
    ]
    if len(inside) < len(events):
        note(
            f"Left out {len(events) - len(inside)} of {len(events)} events that lie outside the recording."
        )
    inside = [
        event._replace(duration=duration) if duration and event.code in TASKS else event
        for event in inside
    ]
    inside = [
        event._replace(onset=max(event.onset, 0.0), duration=_length(event, inside))
        for event in inside
    ]
    extras = [
        {TASK_DURATION: float(duration)} if duration and event.code not in (*TASKS, "rest") else {}
        for event in inside
    ]
    onsets, lengths, codes = zip(*inside, strict=True) if inside else ((), (), ())
    raw.set_annotations(
        mne.Annotations(onsets, lengths, codes, extras=extras), emit_warning=False, verbose="error"
    )


def _length(event: Event, events: list[Event]) -> float:
    if event.code == "BAD_boundary":
        return 0.0  # EEGLAB gives the length of what was cut out
    if event.code == "BAD_rejected" and event.duration < 0.25:
        # A mark without a length means the whole trial that it starts or lies in.
        ends = (
            each.onset + max(each.duration, 0.25)
            for each in events
            if each.code in (*TASKS, "sham", *UNKNOWN_CUES)
        )
        return min(
            (end - event.onset for end in ends if 0 < end - event.onset < 15),
            default=event.duration,
        )
    return event.duration
