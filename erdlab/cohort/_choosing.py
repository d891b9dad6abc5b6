"""Which runs, electrodes and methods a study uses for one person."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import mne
from sklearn.base import clone

from .. import detection, mrcp
from .._utils.arguments import as_list, check_choice
from ..detection.lisi.defaults import suited_detectors
from ..detection.ours._change_detector import _ROWS
from ..detection.training import SENSORIMOTOR, all_trials, cued_runs, median_durations
from ..electrodes.montages import sensorimotor_order
from ..electrodes.offline import shared_channels
from ..errors import InputError, _warn
from ..evaluation._calibration import _calibrate, _Target
from ..evaluation._early import _moved_earlier
from ..evaluation.naming import Detectors, by_name
from ..recordings.channels import clean_channel_name, has_standard_name
from ..recordings.trials import (
    TASKS,
    Runs,
    as_runs,
    event_names,
    is_pure_rest,
    with_shared_bads,
)

_SHORT_NAMES = ("switch", "onset", "adaptive", "msm", "lr", "mrcp")
# Idle time begins a second after each task.
_SHORTEST_REST = 1.25


def _preferred(runs: Runs, wanted: Sequence[str]) -> list[str]:
    """Return ``wanted`` if the runs have them, or else as many channels near the hand areas."""
    live = shared_channels(runs)
    if set(wanted) <= set(live):
        return list(wanted)
    placed = [name for name in live if has_standard_name(name)]
    if not placed:
        raise InputError(
            f"None of the channels {', '.join(live)} has a 10-10 name. If they are bipolar, or "
            "their places are unknown, choose those to read with channels=[...]. Otherwise name "
            "them with channels= when reading the file."
        )
    chosen = [placed[index] for index in sensorimotor_order(placed)[: len(wanted)]]
    _warn(f"Using {', '.join(chosen)} in place of {', '.join(wanted)}.")
    return chosen


def _detectors_to_compare(
    cued: Runs,
    detectors: Detectors | Sequence[str] | None,
    channels: Sequence[str] | None,
    tasks: Sequence[str] | None,
    wait: float | None,
    settings: dict[str, Any],
) -> dict[str, Any]:
    """Return the detectors to compare: ours by their short names, and the user's as they are."""
    short_names, own = _ours_and_own(detectors)
    if detectors is None and median_durations(all_trials(cued, tasks))[0] < _SHORTEST_REST:
        _warn(
            "Switch is left out: these rests are too short to hold any idle time, from which it "
            "learns what rest looks like. Record longer rests to use it."
        )
        short_names.remove("switch")
    named: dict[str, Any] = {}
    nine = partial(_preferred, cued, SENSORIMOTOR)
    if "msm" in short_names or "lr" in short_names:
        papers = suited_detectors(cued, tasks, channels=channels or nine(), **settings)
        named |= {name: papers[name] for name in papers if name.split()[0].lower() in short_names}
    elif settings and not own:
        raise InputError(f"{', '.join(settings)} applies only to msm and lr. Leave it out.")
    if "adaptive" in short_names:
        adaptive = detection.AdaptiveSwitchingDetector(channels=channels or nine(), tasks=tasks)
        named["Adaptive"] = adaptive
    if "mrcp" in short_names:
        (centre, *_) = channels or _preferred(cued, ["Cz"])
        named["MRCP"] = mrcp.MRCPDetector(channel=centre, tasks=tasks)
    if "onset" in short_names or "switch" in short_names:
        rows = channels or _rows_in_all(cued) or nine()
        if "onset" in short_names:
            named["Onset"] = detection.OnsetDetector(channels=rows, tasks=tasks)
        if "switch" in short_names:
            switch_wait = 2.0 if wait is None else wait
            named["Switch"] = detection.BrainSwitch(wait=switch_wait, channels=rows, tasks=tasks)
    if twice := named.keys() & own.keys():
        raise InputError(f"Two detectors are named {twice.pop()}. Give yours another name.")
    return named | _with_settings(own, settings, channels=channels, tasks=tasks)


def _fit_on_all(
    runs: Runs,
    short_name: str,
    *,
    channels: Sequence[str] | None = None,
    tasks: Sequence[str] | None = None,
    max_false_per_minute: float = 3.0,
    wait: float | None = None,
    early: float = 0.0,
    **settings: Any,
) -> Any:
    """Fit one of our detectors on all the runs, at the level that the study would give it."""
    runs = with_shared_bads(_with_tasks(as_runs(runs), tasks, keep_rest=True))
    runs = _moved_earlier(runs, early, tasks)
    (template,) = _detectors_to_compare(
        cued_runs(runs), [short_name], channels, tasks, wait, settings
    ).values()
    target = _Target(max_false_per_minute, tasks)
    detector, _, threshold = _calibrate(short_name, template, runs, target)
    if threshold is not None:
        detector.threshold_ = threshold
    return detector


def _ours_and_own(detectors: Any) -> tuple[list[str], dict[str, Any]]:
    """Split what was entered into the short names of ours, and the user's detectors by name."""
    if detectors is None:
        return ["msm", "lr", "adaptive", "switch"], {}
    entered = [detectors] if isinstance(detectors, str) else detectors
    if not isinstance(entered, Mapping | list | tuple):
        return [], by_name(entered)
    values = entered.values() if isinstance(entered, Mapping) else entered
    short_names = [each for each in values if isinstance(each, str)]
    for name in short_names:
        check_choice(_SHORT_NAMES, detector=name)
    if isinstance(entered, Mapping):
        own: Any = {name: each for name, each in entered.items() if not isinstance(each, str)}
    else:
        own = [each for each in entered if not isinstance(each, str)]
    return short_names, by_name(own) if own or not short_names else {}


def _rows_in_all(runs: Runs) -> list[str]:
    """Return the electrodes of the F to P rows that work in every run."""
    return [name for name in shared_channels(runs) if _ROWS.fullmatch(clean_channel_name(name))]


def _with_settings(
    named: Mapping[str, Any],
    settings: dict[str, Any],
    *,
    channels: Sequence[str] | None,
    tasks: Sequence[str] | None = None,
) -> dict[str, Any]:
    """Copy the user's methods with the study's settings, and with its tasks if they have none."""
    if channels:
        settings = settings | {"channels": channels}
    copies = {name: clone(method) for name, method in named.items()}
    for name, method in copies.items():
        own = method.get_params()
        if unknown := settings.keys() - own.keys():
            raise InputError(
                f"{name} has no parameter {', '.join(sorted(unknown))}. "
                "Leave it out of the options."
            )
        changes = dict(settings)
        if "tasks" in own and own["tasks"] is None:
            changes["tasks"] = tasks
        method.set_params(**changes)
    return copies


def _with_tasks(runs: Runs, tasks: Sequence[str] | None, keep_rest: bool) -> list[mne.io.BaseRaw]:
    """Leave out the runs without a cue of the tasks, with a warning unless they are pure rest."""
    wanted = sorted(set(as_list(tasks) or TASKS))
    cues = {*wanted, *TASKS} if wanted == ["rest"] else set(wanted)  # an end needs no mark
    has_tasks = [not cues.isdisjoint(event_names(run, wanted)) for run in runs]
    if not any(has_tasks):
        return list(runs)  # the study says what is missing
    kept = []
    for index, run in enumerate(runs):
        if has_tasks[index] or (keep_rest and is_pure_rest(run)):
            kept.append(run)
        elif not is_pure_rest(run):
            message = (
                f"Left out recording {index + 1} of {len(runs)}: "
                f"it has no cue of {', '.join(wanted)}."
            )
            _warn(message, stacklevel=3)
    return kept
