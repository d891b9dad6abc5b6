"""MATLAB files that hold their own cues: those of Berlin, of BNCI Horizon, and of FieldTrip."""

import re
from typing import NamedTuple

import mne
import numpy as np

from ...errors import InputError
from ..caps import _COMPETITION_2A
from .binary import end_to_end, reading_with
from .columns import numbered_channels
from .draft import Draft, Event, Hints, check_size, note
from .timing import choose_rate

_Variables = dict[str, np.ndarray]
_UNKNOWN_CUE = "783"


class _Protocol(NamedTuple):
    """What a BNCI file does not say: the seconds from a trial's start to its cue, and more."""

    name: str
    cue: float
    duration: float
    channels: str


# By the number of channels, the rate and the number of classes. The times are those of MOABB.
_BNCI = {
    (25, 250, 4): _Protocol("001-2014", 2, 4, f"{_COMPETITION_2A} EOG1 EOG2 EOG3"),
    (15, 512, 2): _Protocol("002-2014", 3, 5, ""),
    (6, 250, 2): _Protocol("004-2014", 3, 4.5, "C3 Cz C4 EOG1 EOG2 EOG3"),
    (13, 512, 2): _Protocol("001-2015", 0, 5, "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4"),
}


def _known_layout(variables: _Variables, hints: Hints) -> Draft | None:
    """Read BNCI's runs or FieldTrip's trials, if the file holds either."""
    runs = [
        name.removesuffix("X")
        for name in variables
        if re.search(r"(^|\.)X$", name) and hints.variable in (None, name)
    ]
    runs = [run for run in runs if all(f"{run}{key}" in variables for key in ("trial", "y", "fs"))]
    if with_trials := [run for run in runs if variables[f"{run}trial"].size]:
        return _bnci(variables, with_trials, hints)
    cut = [name.removesuffix("trial.1") for name in variables if name.endswith(".trial.1")]
    if len(cut) == 1 and f"{cut[0]}time.1" in variables and hints.variable is None:
        return _fieldtrip(variables, cut[0], hints)
    return None


def _class_codes(classes: np.ndarray, names: np.ndarray | None) -> list[str]:
    """Turn classes that count from 1 into their names. NaN is a cue whose class is kept secret."""
    listed = (
        [] if names is None else [str(name).strip().replace(" ", "_") for name in names.ravel()]
    )
    by_number = dict(enumerate(listed, 1))
    if (classes == -1).any():  # Competition IV, set 1
        by_number = dict(zip((-1, 1), listed, strict=False))
    return [_UNKNOWN_CUE if np.isnan(n) else by_number.get(n, f"{n:g}") for n in classes]


def _berlin(raw: mne.io.BaseRaw, variables: _Variables, tracks: list[np.ndarray]) -> Draft:
    """Add the cues of ``mrk`` to the signal of ``cnt``, whose whole numbers are tenths of a µV."""
    onsets = (variables["mrk.pos"].ravel().astype(float) - 1) / raw.info["sfreq"]
    classes = np.squeeze(variables.get("mrk.y", np.full(len(onsets), np.nan))).astype(float)
    if classes.ndim == 2:  # a row of zeros and ones for each class
        classes = np.where(classes.any(axis=0), classes.argmax(axis=0) + 1, np.nan)
    names = variables.get("mrk.className", variables.get("nfo.classes"))
    if classes.size != len(onsets):
        raise InputError(
            "mrk.pos and mrk.y differ in length. Give the cues as a table, with events=."
        )
    codes = _class_codes(classes.ravel(), names)
    events = [Event(onset, 0.0, code) for onset, code in zip(onsets, codes, strict=True)]
    if variables["cnt"].dtype.kind == "f":
        return Draft(raw, None, events, tracks)
    raw.apply_function(lambda counts: 0.1 * counts, picks="all", verbose="error")
    return Draft(raw, "uV", events, tracks)


def _bnci(variables: _Variables, runs: list[str], hints: Hints) -> Draft:
    """Lay the runs that have trials end to end, with a boundary between each two."""
    signals = [variables[f"{run}X"].T for run in runs]
    check_size(sum(signal.size for signal in signals))
    rate = choose_rate(hints.sfreq, float(variables[f"{runs[0]}fs"].item()), None)
    names = variables.get(f"{runs[0]}classes")
    protocol = _BNCI.get((len(signals[0]), round(rate), 0 if names is None else names.size))
    if protocol is None:
        protocol = _Protocol("", 0, 0, "")
        note(
            "Its events mark the start of each trial. If the cue came later than that, give the "
            "cues as a table, with events=."
        )
    else:
        note(
            f"It is laid out as BNCI {protocol.name}, so each task was taken to start "
            f"{protocol.cue:g} s into its trial, and to last {protocol.duration:g} s."
        )
    channels = protocol.channels.split() or numbered_channels(len(signals[0]))
    if not protocol.channels and not hints.renamed:
        note("Its channels have no names. Name the electrodes in order with channels=.")

    events: list[Event] = []
    starts = np.cumsum([0, *(signal.shape[1] for signal in signals[:-1])]) / rate
    with reading_with("MNE"):
        for run, start in zip(runs, starts, strict=True):
            cues = (
                start + (variables[f"{run}trial"].ravel().astype(float) - 1) / rate + protocol.cue
            )
            classes = variables[f"{run}y"].ravel().astype(float)
            codes = _class_codes(classes if classes.size else np.full(len(cues), np.nan), names)
            events += map(Event, cues, [protocol.duration] * len(cues), codes)
            rejected = np.flatnonzero(variables.get(f"{run}artifacts", []))
            events += [Event(cue, 0.0, "BAD_rejected") for cue in cues[rejected]]
        info = mne.create_info(channels, rate, "eeg")
        raw = mne.io.RawArray(np.hstack(signals).astype(float), info, verbose="error")
    return Draft(raw, "uV", events + [Event(start, 0.0, "BAD_boundary") for start in starts[1:]])


def _fieldtrip(variables: _Variables, data: str, hints: Hints) -> Draft:
    """Read FieldTrip's trials, over the span of time that all of them cover."""
    count = sum(name.startswith(f"{data}trial.") for name in variables)
    with reading_with("MNE"):
        trials = [np.atleast_2d(variables[f"{data}trial.{n}"]) for n in range(1, count + 1)]
        times = [variables[f"{data}time.{n}"].ravel() for n in range(1, count + 1)]
        stated = variables.get(f"{data}fsample", 1 / np.diff(times[0]).mean())
        rate = choose_rate(hints.sfreq, round(float(stated), 6), None)
        first, last = max(each[0] for each in times), min(each[-1] for each in times)
        n_samples = round((last - first) * rate) + 1
        starts = [round((first - each[0]) * rate) for each in times]
        shared = [trial[:, at : at + n_samples] for trial, at in zip(trials, starts, strict=True)]
        # FieldTrip's first column of trialinfo is each trial's code.
        codes = variables.get(f"{data}trialinfo", np.ones(count)).reshape(count, -1)[:, 0]
        kinds, numbers = np.unique(codes, return_inverse=True)
        epochs = mne.EpochsArray(
            np.array(shared, dtype=float),
            mne.create_info(list(map(str, variables[f"{data}label"].ravel())), rate, "eeg"),
            np.column_stack([np.arange(count), np.zeros(count, int), numbers]),
            tmin=first,
            event_id={f"{kind:g}": number for number, kind in enumerate(kinds)},
            verbose="error",
        )
    draft = end_to_end(epochs)
    return Draft(draft.raw, None, draft.events)
