"""The one way in which any detector is set to a rate of false triggers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
from sklearn.base import clone

from .._utils._study_context import _once, _running, _tested_runs
from .._utils.arguments import check_between
from ..detection.training import cued_runs
from ..errors import InputError, _warn
from ..online import Detector
from ..online.threshold import _is_coarse, _level_for, false_rates
from ..recordings.cues import find_cues
from ..recordings.trials import Runs


@dataclass(frozen=True)
class _Target:
    """The false triggers to keep to, as ``run_controls`` describes them. None sets nothing."""

    false_per_minute: float | None = None
    tasks: Sequence[str] | None = None
    same_idle_time: bool = False

    def __post_init__(self) -> None:
        if self.false_per_minute is not None:
            check_between(0, np.inf, max_false_per_minute=self.false_per_minute)


class _Calibrated(NamedTuple):
    """A fitted detector, the runs that it learned from, and the threshold that it was given."""

    detector: Detector
    training: Runs
    # None if it switches on by its own rule.
    threshold: float | None

    def is_on(self, raw: mne.io.BaseRaw) -> np.ndarray:
        if self.threshold is None:
            return own_decisions(self.detector, raw)
        return self.detector.probability(raw) > self.threshold


def _calibrate(name: str, template: Detector, runs: Runs, target: _Target) -> _Calibrated:
    """Fit a copy of a detector on these runs, and set it to the target's false triggers."""
    limit = target.false_per_minute
    detector = _set_to(template, limit)
    # Unless it says otherwise, a detector expects cues in every run.
    training = getattr(detector, "_runs_to_learn_from", cued_runs)(runs)

    def fit() -> Detector:
        with _running(detector):
            detector.fit(training)
        return detector

    own_limit = detector.get_params().get("max_false_per_minute")
    made_from = [template, *training, *_tested_runs()]
    fitted = _once(("fit", own_limit, len(training)), fit, made_from)

    sets_its_own = "max_false_per_minute" in detector.get_params()
    if limit is None or (sets_its_own and not target.same_idle_time):
        return _Calibrated(fitted, training, None)
    counted = runs if target.same_idle_time else training
    at_rest = [_counted_rest(run, target) for run in counted]
    threshold = _threshold_for(name, fitted, counted, np.concatenate(at_rest), limit)
    return _Calibrated(fitted, training, threshold)


def _counted_rest(raw: mne.io.BaseRaw, target: _Target) -> np.ndarray:
    """Return True for each sample in which a trigger counts against the target."""

    def find() -> np.ndarray:
        cues = find_cues(raw, target.tasks)
        return cues.idle if target.same_idle_time else cues.before_cue

    return _once(repr(target), find, [raw])


def _threshold_for(
    name: str, detector: Detector, runs: Runs, at_rest: np.ndarray, false_per_minute: float
) -> float:
    """Return the lowest threshold that keeps to so many false triggers in the samples at rest."""
    if not at_rest.any():
        raise InputError(
            "The training runs have no clean rest before a cue to set a threshold on. Add runs."
        )
    sfreq = runs[0].info["sfreq"]
    scores = np.concatenate([detector.probability(run) for run in runs], dtype=float)
    threshold = _level_for(*false_rates(scores, at_rest, sfreq), false_per_minute)
    if threshold >= scores.max() and _is_coarse(scores, at_rest, sfreq):
        _warn(
            f"{name} never triggers: even its highest output is too common at rest for "
            f"{false_per_minute:g} false triggers a minute. Smooth its output, or allow more false "
            "triggers.",
            stacklevel=5,
        )
    return threshold


def own_decisions(detector: Detector, raw: mne.io.BaseRaw) -> np.ndarray:
    """Return when a detector is on by its own rule."""
    if hasattr(detector, "predict"):
        return detector.predict(raw)
    return detector.probability(raw) > getattr(detector, "threshold", 0.5)


def _set_to(detector: Detector, false_per_minute: float | None) -> Detector:
    """Return an unfitted copy that is asked for these false triggers, if it can be asked."""
    if false_per_minute is None:
        return clone(detector)
    return _copy_with(detector, max_false_per_minute=false_per_minute)


def _copy_with(detector: Detector, **settings: object) -> Detector:
    """Return an unfitted copy with those of the settings that it has parameters for."""
    known = {name: value for name, value in settings.items() if name in detector.get_params()}
    return clone(detector).set_params(**known) if known else clone(detector)
