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

from ..errors import DataUnavailableError, InputError
from ..recordings.channels import standardize_in_place
from ..recordings.names import RESTS, plain_name
from .download import is_offline

_ATTRIBUTES = ("get_data", "subject_list", "event_id", "paradigm", "code")
_RESTING = ("baseline", "passive", "idle_sitting", "idle_standing")
# MOABB's interval may stop short of the task's end by this much: on PhysioNet it takes 3 s of 4.1.
_SHORTFALL_SECONDS = 1.5


def check_dataset(dataset: Any) -> None:
    """Raise unless this is one of MOABB's data sets of motor imagery."""
    if isinstance(dataset, type):
        raise InputError(
            f"dataset is the class {dataset.__name__}. Make one of it: {dataset.__name__}()."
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


def task_names(dataset: Any) -> list[str]:
    """Return erdlab's names for all of a data set's classes but rest."""
    return [name for name in map(_name, dataset.event_id) if name not in RESTS]


def _name(event: str) -> str:
    return "rest" if event in _RESTING else plain_name(event)


def load_sessions(dataset: Any, subject: Any) -> dict[str, list[mne.io.BaseRaw]]:
    """Return one person's runs by session. MOABB downloads them into MNE's data folder."""
    with _without_downloads_if_offline(f"{dataset.code} subject {subject}"):
        sessions = dataset.get_data([subject])[subject]
    kind = "Simulated noise" if is_fake(dataset) else "Real EEG"
    origin = f"{kind}: MOABB {dataset.code[:40]} subject {subject}"
    return {
        str(name): [_converted(run, origin) for run in runs.values()]
        for name, runs in sessions.items()
    }


def is_fake(dataset: Any) -> bool:
    """Return whether this is the noise that MOABB makes for tests."""
    return type(dataset).__module__ == "moabb.datasets.fake"


def _converted(run: mne.io.BaseRaw, origin: str) -> mne.io.BaseRaw:
    raw = run.copy().load_data()
    raw.drop_channels([raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)])
    raw.info["description"] = origin
    notes = raw.annotations
    notes.rename({name: _name(name) for name in set(notes.description)})
    _interpret_rest(notes)
    return standardize_in_place(raw)


def _interpret_rest(notes: mne.Annotations) -> None:
    """Tell a rest that is the pause after each task from one that is cued, and mend the notes."""
    artefacts = ("bad", "bnci_artifact")
    events = np.flatnonzero([not name.lower().startswith(artefacts) for name in notes.description])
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
