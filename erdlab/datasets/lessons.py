"""Real data for a lesson if it can be had, and a simulated stand-in of the same shape if not."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

import mne
import numpy as np
from scipy import ndimage

from .. import simulate
from .._utils.arguments import check_choice
from ..errors import DataUnavailableError
from ..recordings import make_epochs
from ..simulate.artefacts import blinks
from . import openbci
from .dorsiflexion import load_dorsiflexion
from .graz import _SUBJECTS, load_graz
from .physionet import IMAGERY_RUNS, check_request, load_physionet, run_tasks


def _like_physionet(subject: int, runs: Sequence[int] = IMAGERY_RUNS) -> list[mne.io.BaseRaw]:
    # Subjects 2, 4 and 15 carry the worked examples, so their stand-ins are about as able.
    person = simulate.Person.draw(subject, ability={2: 1.0, 4: 0.5, 15: 1.0}.get(subject))
    raws = []
    for run in check_request(subject, runs):
        tasks = run_tasks(run)
        raws += simulate.motor_imagery(
            seed=100 * subject + run,
            person=person,
            n_runs=1,
            n_trials=15 if tasks else 0,
            tasks=tasks or None,
            rest=4.2 if tasks else 61.0,
            duration=4.1,
            channels=simulate.CAP_64,
            sfreq=160.0,
            mains=60.0,
        )
        if subject == 4:
            _blink_at_rest(raws[-1], np.random.default_rng(run))
    return raws


def _blink_at_rest(raw: mne.io.BaseRaw, rng: np.random.Generator) -> None:
    """Add what subject 4 does: many blinks, but only between the tasks."""
    is_rest = np.ones(raw.n_times, dtype=bool)
    for task in raw.annotations[raw.annotations.description != "rest"]:
        is_rest &= np.abs(raw.times - task["onset"] - 2) > 2
    # Played three times as fast, the blinks reach into the mu band, as the real ones do.
    added = 2 * blinks(rng, raw.ch_names, raw.n_times, raw.info["sfreq"] / 3, per_minute=20)
    raw[:, :] = raw.get_data() + added * ndimage.gaussian_filter1d(1.0 * is_rest, 20)


def _like_openbci(subject: int, runs: Sequence[int] = openbci.RUNS) -> list[mne.io.BaseRaw]:
    numbers = openbci.check_request(subject, runs)
    ability = 0.8 if subject in openbci.COURSE_SUBJECTS else None
    person = simulate.Person.draw(200 + subject, ability=ability)
    raws = []
    for run in numbers:
        raws += simulate.motor_imagery(
            seed=100 * person.seed + run,
            person=person,
            tasks=["right", "sham"],
            n_runs=1,
            n_trials=40,
            rest=6.0,
            rest_jitter=1.0,
            duration=4.0,
            channels=openbci.CHANNELS,
            sfreq=125.0,
            bad_channels=[],
            cue_evoked={"right": 15e-6},  # as in the real study, the sham cue evokes nothing
        )
    return raws


def _like_graz(subject: str = "S2003") -> tuple[mne.Epochs, mne.Epochs]:
    check_choice(_SUBJECTS, subject=subject)
    if subject == "S2003":
        epochs = _bipolar_trials(3, ["C3", "Cz", "C4"], n_runs=7, duration=6.0, sfreq=128.0)
        n_training = 140
    else:
        epochs = _bipolar_trials(4, ["C3", "C4"], n_runs=8, duration=4.0, sfreq=125.0)
        epochs.metadata["number"] = range(321, 641)
        n_training = 161
    train = epochs[:n_training]
    test = epochs[n_training:]
    test.metadata.index = range(len(test))
    return train, test


def _bipolar_trials(
    seed: int, channels: list[str], *, n_runs: int, duration: float, sfreq: float
) -> mne.Epochs:
    runs = simulate.motor_imagery(
        seed=seed,
        ability=1.0,
        tasks=["left", "right"],
        n_runs=n_runs,
        n_trials=40,
        rest=5.0,
        duration=duration,
        channels=["C3", "Cz", "C4", "FC3", "FCz", "FC4"],
        sfreq=sfreq,
        bad_channels=[],
    )
    for run in runs:
        # Bipolar, as in Graz: each electrode against the one in front of it.
        run.apply_function(lambda data: data - data[[3, 4, 5] * 2], channel_wise=False)
    return make_epochs(runs, -3, duration - 1 / sfreq, channels=channels)


def _like_dorsiflexion() -> mne.io.BaseRaw:
    channels = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
    return simulate.self_paced(
        seed=1, n_movements=50, pause=(6.0, 13.0), amplitude=28e-6, channels=channels, sfreq=250.0
    )


_SOURCES: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "dorsiflexion": (load_dorsiflexion, _like_dorsiflexion),
    "graz": (load_graz, _like_graz),
    "openbci": (openbci.load_openbci, _like_openbci),
    "physionet": (load_physionet, _like_physionet),
}


def lesson_data(name: str, *args: Any, **kwargs: Any) -> Any:
    """Return a real data set if it can be had, or else simulated data under a printed notice.

    ``ERDLAB_LESSON_DATA=real`` makes the fall-back an error, and ``simulated`` forces it. The
    notice goes to standard error.

    Parameters
    ----------
    name : {"dorsiflexion", "graz", "openbci", "physionet"}
        The data set.
    *args : tuple
        The arguments of ``load_<name>``, such as the subject.
    **kwargs : dict
        Its arguments by name, such as ``runs``.

    Returns
    -------
    mne.io.Raw, list of mne.io.Raw, or a pair of mne.Epochs
        What ``load_<name>(*args, **kwargs)`` returns, or a stand-in of the same shape.

    Raises
    ------
    DataUnavailableError
        If ``ERDLAB_LESSON_DATA`` is ``real`` and the data cannot be had.

    Examples
    --------
    >>> import os
    >>> from unittest import mock
    >>> from erdlab.datasets import lesson_data
    >>> with mock.patch.dict(os.environ, ERDLAB_LESSON_DATA="simulated"):
    ...     (raw,) = lesson_data("physionet", 4, runs=[1])
    >>> raw.info["description"]
    'Simulated EEG: person 4'
    >>> len(raw.ch_names), raw.info["sfreq"]
    (64, 160.0)
    """
    mode = os.environ.get("ERDLAB_LESSON_DATA") or "auto"
    check_choice(("auto", "real", "simulated"), ERDLAB_LESSON_DATA=mode)
    check_choice(_SOURCES, name=name)
    load, stand_in = _SOURCES[name]
    reason = "ERDLAB_LESSON_DATA asks for it."
    if mode != "simulated":
        try:
            return load(*args, **kwargs)
        except DataUnavailableError as error:
            if mode == "real":
                raise
            reason = str(error)
    print(
        f"SIMULATED DATA stand in for {name}: they illustrate the method, but prove nothing about "
        "real EEG. The lesson's text describes the real recording, so your figures and numbers "
        f"will differ from it. {reason}",
        file=sys.stderr,
    )
    return stand_in(*args, **kwargs)
