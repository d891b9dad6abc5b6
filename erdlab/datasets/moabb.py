"""MOABB's motor imagery data sets, in erdlab's conventions."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import mne
import numpy as np
import pandas as pd
from sklearn.preprocessing import FunctionTransformer

from ..errors import DataUnavailableError, InputError, _warn
from ..recordings.channels import standardize_in_place
from ..recordings.formats.binary import end_to_end
from ..recordings.gaps import true_spans
from ..recordings.markers import annotate
from ..recordings.names import EPOCH_EDGE, RESTS, plain_name
from .download import is_offline

_ATTRIBUTES = ("get_data", "subject_list", "event_id", "paradigm", "code")
_RESTING = ("baseline", "passive", "idle_sitting", "idle_standing")
# MOABB's interval may stop short of the task's end by this much: on PhysioNet it takes 3 s of 4.1.
_SHORTFALL_SECONDS = 1.5
# MOABB files these under imagery too.
_NOT_MOVEMENT = {
    "imagined speech": (
        "AguileraRodriguez2025",
        "Nguyen2017",
        "Nieto2022",
        "Pressel2016",
        "BCIComp2020IS",
    ),
    "seen or imagined pictures": ("Gao2026", "Kaneshiro2015"),
    "mental tasks such as arithmetic": ("BNCI2015_004", "Shin2017B"),
    "the difficulty of flying a drone": ("BNCI2022_001",),
}
# These are cut trials, joined without a sign of it. Each trial starts so long before its cue.
_SECONDS_BEFORE_CUE = {"Cho2017": 2.0, "Stieger2021": 2.0, "Beetl2021": 0.0, "Liu2024": 2.0}
# In Stieger2021 the target is shown for this long before the cursor moves.
_SECONDS_BEFORE_FEEDBACK = 2.0
# In these, the event is the cue already, and MOABB's interval starts later. Each task's seconds:
_CUED_AT_THE_EVENT = {"BNCI2019_001": 3.0, "Yang2025": 5.5}
# Liu2024 can also mark these phases of a trial.
_NO_TASKS = ("instr", "break")
# BNCI2020_001's people moved when they liked, and each of its three rests lasted so long.
_LONG_REST_SECONDS = 180.0
# Kumar2024's codes for the end of a task, which MOABB drops. At most, a task lasts 1.5 + 7 s.
_KUMAR_ENDS = ("7692", "7693", "7702", "7703")
_KUMAR_LONGEST = 8.5
# The sets whose marks we have compared with MOABB's source and with their description.
_CHECKED = (
    *("PhysionetMI", "Cho2017", "Stieger2021", "Weibo2014", "Liu2024", "BNCI2019_001"),
    *("BNCI2020_001", "Yang2025", "Kumar2024", "Zhou2020", "FakeDataset"),
)


def check_dataset(dataset: Any) -> None:
    """Raise unless this is one of MOABB's data sets of motor imagery."""
    if isinstance(dataset, type):
        raise InputError(
            f"dataset is the class {dataset.__name__}. Add parentheses to make an instance: "
            f"{dataset.__name__}()."
        )
    if not all(hasattr(dataset, name) for name in _ATTRIBUTES):
        raise InputError(
            f"dataset is {dataset!r}. Give one of MOABB's, such as moabb.datasets.BNCI2014_001(); "
            "erdlab's moabb extra installs it."
        )
    if dataset.paradigm != "imagery":
        raise InputError(
            f"{dataset.code} is a {dataset.paradigm} data set. Choose one of motor imagery."
        )
    for subject_matter, names in _NOT_MOVEMENT.items():
        if _is_one_of(dataset, *names):
            raise InputError(
                f"{dataset.code} is about {subject_matter}, and not about movement. Choose a data "
                "set of motor imagery."
            )


def _is_one_of(dataset: Any, *names: str) -> bool:
    return any(kind.__name__.startswith(names) for kind in type(dataset).__mro__)


def _is_self_paced(dataset: Any) -> bool:
    return _is_one_of(dataset, "BNCI2020_001")


def task_names(dataset: Any) -> list[str]:
    """Return erdlab's names for all of a data set's classes but rest."""
    return [name for name in map(_name, dataset.event_id) if name not in (*RESTS, *_NO_TASKS)]


def _name(event: str) -> str:
    return "rest" if event in _RESTING else plain_name(event)


def load_sessions(dataset: Any, subject: Any) -> dict[str, list[mne.io.BaseRaw]]:
    """Return one person's runs by session. MOABB downloads them into MNE's data folder."""
    with _without_downloads_if_offline(f"{dataset.code} subject {subject}"):
        options = _kumars_own_events() if _is_one_of(dataset, "Kumar2024") else {}
        sessions = dataset.get_data([subject], **options)[subject]
    if not _is_one_of(dataset, *_CHECKED):
        start, stop = dataset.interval
        _warn(
            f"We have not checked the timing of {dataset.code}. Each task was taken to run from "
            f"{max(start, 0):g} to {stop:g} s after its event, which is MOABB's interval. That may "
            "not start at the cue, so compare it with the data set's description."
        )
    if _is_one_of(dataset, "Zhou2020") and subject <= 12:
        _warn(
            "People 1 to 12 of Zhou2020 have no names for their electrodes, so C3 and C4 cannot be "
            "found. Take people 13 to 20."
        )
    kind = "Simulated noise" if is_fake(dataset) else "Real EEG"
    origin = f"{kind}: MOABB {dataset.code[:40]} subject {subject}"
    return {
        str(name): [_converted(run, origin, dataset) for run in runs.values()]
        for name, runs in sessions.items()
    }


def _kumars_own_events() -> dict[str, Any]:
    """Return the options with which MOABB gives each of Kumar2024's tasks its true end."""
    from moabb.datasets.bids_interface import StepType
    from moabb.datasets.preprocessing import FixedPipeline

    def with_true_ends(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        notes = raw.annotations
        ends = np.append(notes.onset[np.isin(notes.description, _KUMAR_ENDS)], np.inf)
        is_task = np.isin(notes.description, ("left_hand", "right_hand"))
        cues = notes.onset[is_task]
        until_end = ends[np.searchsorted(ends, cues)] - cues
        # Without its own end, a task is given the longest, so that no imagery counts as rest.
        notes.duration[is_task] = np.where(
            until_end < _KUMAR_LONGEST + 1, until_end, _KUMAR_LONGEST
        )
        notes.delete(np.flatnonzero(~is_task & ~_are_artefacts(notes)))
        return raw

    step = FunctionTransformer(with_true_ends)
    return {"process_pipeline": FixedPipeline([(StepType.RAW, step)])}


def is_fake(dataset: Any) -> bool:
    """Return whether this is the noise that MOABB makes for tests."""
    return type(dataset).__module__ == "moabb.datasets.fake"


def _converted(run: mne.io.BaseRaw, origin: str, dataset: Any) -> mne.io.BaseRaw:
    raw = run.copy().load_data()
    raw.drop_channels([raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)])
    raw.info["description"] = origin
    notes = raw.annotations
    notes.rename({name: _name(name) for name in set(notes.description)})
    notes.delete(np.flatnonzero(np.isin(notes.description, _NO_TASKS)))
    is_event = ~_are_artefacts(notes)
    # An interval that starts before its event includes a baseline, which is no part of the task.
    baseline = max(-dataset.interval[0], 0)
    notes.onset[is_event] += baseline
    notes.duration[is_event] -= baseline
    for name, seconds in _CUED_AT_THE_EVENT.items():
        if _is_one_of(dataset, name):
            notes.onset[is_event] -= dataset.interval[0]
            notes.duration[is_event] = seconds
    if _is_self_paced(dataset):
        _lengthen_rests(raw)
    else:
        _interpret_rest(notes)
    if _is_one_of(dataset, "Cho2017"):
        raw = _in_turns(raw)
    else:
        _mark_joins(raw, dataset)
    return standardize_in_place(raw)


def _are_artefacts(notes: mne.Annotations) -> np.ndarray:
    names = [name.lower().startswith(("bad", "bnci_artifact")) for name in notes.description]
    return np.array(names, dtype=bool)


def _mark_joins(raw: mne.io.BaseRaw, dataset: Any) -> None:
    """Mark where MOABB has joined cut trials, so that nobody takes them for continuous EEG."""
    notes = raw.annotations
    sfreq = raw.info["sfreq"]
    events = np.flatnonzero(~_are_artefacts(notes))
    cues = notes.onset[events]
    eeg = mne.pick_types(raw.info, eeg=True, exclude=())
    zeros = true_spans(~raw.get_data(eeg[:8]).any(axis=0)) if len(eeg) else []
    zeros = [span for span in zeros if span.stop - span.start > 1]
    bad = [raw.first_time + np.array([span.start, span.stop - 1]) / sfreq for span in zeros]
    edges = [stop for _, stop in bad] if len(bad) >= max(len(cues) / 2, 2) else []

    for name, lead in _SECONDS_BEFORE_CUE.items():
        if _is_one_of(dataset, name):
            edges = list(np.maximum(cues - lead - 1 / sfreq, raw.first_time))
    if _is_one_of(dataset, "Stieger2021") and len(events):
        feedback = [
            notes.extras[event].get("triallength", notes.duration[event]) for event in events
        ]
        notes.duration[events] = _SECONDS_BEFORE_FEEDBACK + np.array(feedback)
        # Between the marked trials lie those that MOABB rejected, with imagery but no annotation.
        ends = [raw.first_time, *(cues + notes.duration[events])]
        last = raw.first_time + raw.times[-1]
        bad += [
            np.array(span) for span in zip(ends, [*edges, last], strict=True) if span[1] > span[0]
        ]
    for start, stop in bad:
        notes.append(start, stop - start, "BAD_no_trial")
    for edge in edges:
        notes.append(edge, 0.0, EPOCH_EDGE)


def _in_turns(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Cut Cho2017's trials out, and lay the classes in turns. MOABB has all left ones first."""
    events, codes = mne.events_from_annotations(raw, verbose="error")
    # A cue's mark is the last sample of the seconds before it.
    first = 1 / raw.info["sfreq"] - _SECONDS_BEFORE_CUE["Cho2017"]
    last = raw.annotations.duration.max()
    options = {"baseline": None, "preload": True, "verbose": "error"}
    epochs = mne.Epochs(raw, events, codes, first, last, **options)
    # The k-th trials of the two classes were recorded at about the same time.
    place_in_class = pd.Series(epochs.events[:, 2]).groupby(epochs.events[:, 2]).cumcount()
    draft = end_to_end(epochs[np.argsort(place_in_class.to_numpy(), kind="stable")])
    annotate(draft.raw, [event for source in draft.events for event in source], None)
    return draft.raw


def _lengthen_rests(raw: mne.io.BaseRaw) -> None:
    """Let each rest that begins a long recording of rest last for that, or until the next event."""
    notes = raw.annotations
    until_next = np.diff(notes.onset, append=raw.first_time + raw.times[-1])
    is_rest = notes.description == "rest"
    notes.duration[is_rest] = np.minimum(until_next[is_rest], _LONG_REST_SECONDS)


def _interpret_rest(notes: mne.Annotations) -> None:
    """Tell a rest that is the pause after each task from one that is cued, and mend the notes."""
    events = np.flatnonzero(~_are_artefacts(notes))
    is_rest = notes.description[events] == "rest"
    tasks = events[:-1][~is_rest[:-1]]
    following = events[1:][~is_rest[:-1]]
    if not len(tasks):
        return
    until_next = notes.onset[following] - notes.onset[tasks]
    is_soon = until_next < notes.duration[tasks] + _SHORTFALL_SECONDS
    ends_in_rest = (notes.description[following] == "rest") & is_soon
    if ends_in_rest.mean() > 0.9:
        # Rest is the pause after every task, and so marks where the task really ends.
        notes.duration[tasks[ends_in_rest]] = until_next[ends_in_rest]
        if not is_rest[-1]:
            notes.duration[events[-1]] = np.median(until_next[ends_in_rest])
    elif is_rest.any():
        # Rest is cued like any other class.
        notes.rename({"rest": "sham"})


@contextmanager
def _without_downloads_if_offline(what: str) -> Iterator[None]:
    """Refuse this thread's name lookups, which begin each download: MOABB has no offline switch."""
    if not is_offline():
        yield
        return
    look_up = socket.getaddrinfo
    this_thread = threading.get_ident()

    def refuse(*args: Any, **kwargs: Any) -> Any:
        if threading.get_ident() != this_thread:
            return look_up(*args, **kwargs)
        raise DataUnavailableError(
            f"{what} is not in MNE's data folder, and ERDLAB_OFFLINE forbids downloads. Unset it, "
            "or point MNE_DATA at a folder that has the data."
        )

    # MOABB's mirror would be asked even for files that are at hand.
    with (
        mock.patch("socket.getaddrinfo", refuse),
        mock.patch.dict(os.environ, MOABB_DOWNLOAD_PROVIDER="upstream"),
    ):
        yield
