"""Leave-one-run-out comparison of detectors (Lisi et al., section 2.5)."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from ..errors import DataWarning, InputError
from ..online import Detector
from ..recordings.repeats import check_distinct
from ..recordings.trials import (
    Runs,
    as_runs,
    find_trials,
    is_pure_rest,
    several_runs,
    with_shared_bads,
)
from .adaptive import AdaptiveSwitchingDetector
from .measures import REFERENCE_DETECTORS, papers_or_all, score_trials
from .projection import ProjectionDetector
from .sliding import SlidingWindowDetector
from .switching import MarkovSwitchingDetector
from .training import fitted_windows

Detectors = Mapping[str, Detector] | Sequence[Detector]


def default_detectors(**settings: Any) -> dict[str, Detector]:
    """Return the paper's four detectors by name; ``settings``, such as ``channels``, go to each of them."""
    windows = (SlidingWindowDetector(window, **settings) for window in (1.0, 0.5, 0.1))
    return by_name([MarkovSwitchingDetector(**settings), *windows])


def suited_detectors(
    runs: Runs, tasks: Sequence[str] | None, **settings: Any
) -> dict[str, Detector]:
    """Return the paper's detectors, with windows fitted to the protocol, and without any that is too long for it."""
    windows = {} if {"rest_window", "task_window"} <= set(settings) else fitted_windows(runs, tasks)
    named = default_detectors(tasks=tasks, **windows | settings)
    trials = pd.concat(
        find_trials(run, tasks) for run in [run for run in runs if not is_pure_rest(run)] or runs
    )
    shortest = min((trials.cue - trials.rest_start).median(), (trials.end - trials.cue).median())
    for name in [
        name for name, detector in named.items() if getattr(detector, "window", 0) > shortest
    ]:
        warnings.warn(
            f"{name} is left out: its window is too long for this protocol.",
            DataWarning,
            stacklevel=3,
        )
        del named[name]
    return named


def by_name(detectors: Detectors | Detector | None) -> dict[str, Detector]:
    """Check the detectors, and name those that came without a name."""
    if detectors is None:
        return default_detectors()
    values: list[Any]
    if isinstance(detectors, Mapping):
        values = list(detectors.values())
    else:
        values = (
            list(detectors)
            if isinstance(detectors, Sequence) and not isinstance(detectors, str)
            else [detectors]
        )
    for detector in values or [None]:
        check_interface(detector, "fit", "probability")
    if isinstance(detectors, Mapping):
        return dict(detectors)
    named = {_name(detector): detector for detector in values}
    if len(named) < len(values):
        raise InputError("Two detectors would get the same name. Pass a dict that names each.")
    return named


def check_interface(detector: Any, *methods: str) -> None:
    if isinstance(detector, type):
        raise InputError(
            f"{detector.__name__} is a class. Make a detector of it: {detector.__name__}()."
        )
    if missing := [
        name for name in (*methods, "get_params") if not callable(getattr(detector, name, None))
    ]:
        raise InputError(
            f"{detector!r} is no detector: it lacks {', '.join(missing)}. Give a list of detectors, or a dict from "
            "names to detectors. Subclass Detector, or wrap a scikit-learn classifier in WindowDetector."
        )
    try:
        clone(detector)
    except (AttributeError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{type(detector).__name__} cannot be copied ({error}). Its __init__ must store each parameter, unchanged, "
            "under its own name."
        ) from error


def _name(detector: Detector) -> str:
    if isinstance(detector, SlidingWindowDetector):
        return f"LR {float(detector.window)} s"
    return {MarkovSwitchingDetector: "MSM", AdaptiveSwitchingDetector: "Adaptive"}.get(
        type(detector), type(detector).__name__
    )


def held_out_fits(
    runs: Runs, named: Mapping[str, Detector]
) -> Iterator[tuple[str, Detector, Runs, mne.io.BaseRaw]]:
    """For each run and detector, yield its name, a copy fitted on the other runs, those runs, and this one."""
    if len(runs) < 2:
        raise InputError(
            "Leave-one-run-out needs at least two runs but got one. Add a run, or use split_in_time."
        )
    if len({id(run) for run in runs}) < len(runs):
        raise InputError(
            "The same run is given twice, so it would be tested on itself. Give each run once."
        )
    check_distinct(runs)
    for held_out in runs:
        training = [run for run in runs if run is not held_out and not is_pure_rest(run)]
        projections: dict[str, Any] = {}
        for name, template in named.items():
            detector = clone(template)
            if type(detector).fit is ProjectionDetector.fit:
                detector._fit_sharing(training, projections)
            else:
                detector.fit(training)
            yield name, detector, training, held_out


def held_out_probabilities(
    runs: Runs, detectors: Detectors | None = None
) -> dict[str, list[np.ndarray]]:
    """Decode each run with copies of the detectors fitted on the other runs: ``{name: [array for each run]}``."""
    runs = with_shared_bads(as_runs(runs))
    named = by_name(detectors) if detectors is not None else suited_detectors(runs, None)
    outputs: dict[str, list[np.ndarray]] = {name: [] for name in named}
    for name, detector, _, held_out in held_out_fits(runs, named):
        outputs[name].append(detector.probability(held_out))
    return outputs


def own_decisions(detector: Detector, raw: mne.io.BaseRaw) -> np.ndarray:
    """Return when a detector is on by its own rule."""
    if hasattr(detector, "predict"):
        return detector.predict(raw)
    return detector.probability(raw) > getattr(detector, "threshold", 0.5)


def compare_detectors(
    runs: Runs,
    detectors: Detectors | None = None,
    *,
    tasks: Sequence[str] | None = None,
    rest: float | None = None,
    reference: str | Sequence[str] | None = None,
    n_shifts: int = 10,
    seed: int = 0,
) -> pd.DataFrame:
    """Score detectors on one person's runs, leaving one run out at a time; or a third, if there is only one.

    ``detectors`` is a dict from names to detectors, or a list; by default the paper's four. ``tasks`` says which
    annotations are scored, and by default which the default detectors learn. Returns the table of
    ``score_trials`` with every trial in it, and with the blind columns. The paper's reference detectors are found
    whatever their names.
    """
    runs = as_runs(runs)
    named = suited_detectors(runs, tasks) if detectors is None else by_name(detectors)
    if tasks is None:
        tasks = getattr(next(iter(named.values())), "tasks", None)
    runs = several_runs(runs, tasks)
    states: dict[str, list[np.ndarray]] = {name: [] for name in named}
    for name, detector, _, held_out in held_out_fits(runs, named):
        states[name].append(own_decisions(detector, held_out))
    if reference is None:
        reference = papers_or_all(_papers_pair(named), list(named))
    return score_trials(
        runs, states, tasks=tasks, rest=rest, reference=reference, n_shifts=n_shifts, seed=seed
    )


def _papers_pair(named: Mapping[str, Detector]) -> list[str]:
    """Name the switching model and the 1 s window. Of several, take the one with the paper's name, or the first."""
    pair = []
    for kind in REFERENCE_DETECTORS:
        alike = [name for name, detector in named.items() if _name(detector) == kind]
        pair += [name for name in named if str(name).casefold() == kind.casefold()][:1] or alike[:1]
    return pair


def keep_erd_trials(
    results: pd.DataFrame, *, subject: str = "subject", min_share: float = 0.25
) -> pd.DataFrame:
    """Apply the paper's exclusions: trials without ERD, and people with ERD in under ``min_share`` of their trials.

    This selects on the outcome, so what remains overstates accuracy, most of all for the two detectors that
    define ``has_erd``. A table without the ``subject`` column is taken as one person's.
    """
    if "has_erd" not in results:
        raise InputError(
            "The table has no has_erd column. Pass a result of compare_detectors or score_trials."
        )
    share = (
        results.groupby(subject).has_erd.transform("mean")
        if subject in results
        else results.has_erd.mean()
    )
    return results[results.has_erd & (share >= min_share)].reset_index(drop=True)
