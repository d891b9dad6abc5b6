"""Leave-one-run-out comparison of detectors (Lisi et al., section 2.5)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..errors import InputError
from ..online import Detector
from ..recordings.trials import Runs, as_runs, several_runs
from .adaptive import AdaptiveSwitchingDetector
from .measures import score_trials
from .projection import ProjectionDetector
from .sliding import SlidingWindowDetector
from .switching import MarkovSwitchingDetector

Detectors = Mapping[str, Detector] | Sequence[Detector]


def default_detectors(**settings: Any) -> dict[str, Detector]:
    """Return the paper's four detectors by name; ``settings``, such as ``channels``, go to each of them."""
    windows = (SlidingWindowDetector(window, **settings) for window in (1.0, 0.5, 0.1))
    return _by_name([MarkovSwitchingDetector(**settings), *windows])


def _by_name(detectors: Detectors | None) -> dict[str, Detector]:
    if detectors is None:
        return default_detectors()
    values = list(detectors.values()) if isinstance(detectors, Mapping) else detectors
    if not isinstance(values, Sequence) or not values or not all(hasattr(each, "probability") for each in values):
        raise InputError(f"detectors is {detectors!r}. Give a list of detectors, or a dict from names to detectors.")
    if isinstance(detectors, Mapping):
        return dict(detectors)
    named = {_name(detector): detector for detector in values}
    if len(named) < len(values):
        raise InputError("Two detectors would get the same name. Pass a dict that names each.")
    return named


def _name(detector: Detector) -> str:
    if isinstance(detector, SlidingWindowDetector):
        return f"LR {float(detector.window)} s"
    return {MarkovSwitchingDetector: "MSM", AdaptiveSwitchingDetector: "Adaptive"}.get(
        type(detector), type(detector).__name__
    )


def held_out_probabilities(runs: Runs, detectors: Detectors | None = None) -> dict[str, list[np.ndarray]]:
    """Decode each run with copies of the detectors fitted on the other runs: ``{name: [array for each run]}``."""
    runs, named = as_runs(runs), _by_name(detectors)
    if len(runs) < 2:
        raise InputError("Leave-one-run-out needs at least two runs but got one. Add a run, or use split_in_time.")
    if len({id(run) for run in runs}) < len(runs):
        raise InputError("The same run is given twice, so it would be tested on itself. Give each run once.")
    outputs: dict[str, list[np.ndarray]] = {name: [] for name in named}
    for number, held_out in enumerate(runs):
        training = runs[:number] + runs[number + 1 :]
        projections: dict[str, Any] = {}
        for name, template in named.items():
            detector = clone(template)
            if type(detector).fit is ProjectionDetector.fit:
                detector._fit_sharing(training, projections)
            else:
                detector.fit(training)
            outputs[name].append(detector.probability(held_out))
    return outputs


def compare_detectors(
    runs: Runs, detectors: Detectors | None = None, *, tasks: Sequence[str] | None = None, rest: float | None = None
) -> pd.DataFrame:
    """Score detectors on one person's runs, leaving one run out at a time; or a third, if there is only one.

    ``detectors`` is a dict from names to detectors, or a list; by default the paper's four. ``tasks`` says which
    annotations are scored, and by default which the default detectors learn. Returns the table of
    ``score_trials`` with every trial in it.
    """
    named = default_detectors(tasks=tasks) if detectors is None else _by_name(detectors)
    if tasks is None:
        tasks = getattr(next(iter(named.values())), "tasks", None)
    runs = several_runs(runs, tasks)
    thresholds = {name: getattr(detector, "threshold", 0.5) for name, detector in named.items()}
    return score_trials(runs, held_out_probabilities(runs, named), thresholds, tasks=tasks, rest=rest)


def keep_erd_trials(results: pd.DataFrame, *, subject: str = "subject", min_share: float = 0.25) -> pd.DataFrame:
    """Apply the paper's exclusions: trials without ERD, and people with ERD in under ``min_share`` of their trials.

    This selects on the outcome, so what remains overstates accuracy, most of all for the two detectors that
    define ``has_erd``. A table without the ``subject`` column is taken as one person's.
    """
    if "has_erd" not in results:
        raise InputError("The table has no has_erd column. Pass a result of compare_detectors or score_trials.")
    share = results.groupby(subject).has_erd.transform("mean") if subject in results else results.has_erd.mean()
    return results[results.has_erd & (share >= min_share)].reset_index(drop=True)
