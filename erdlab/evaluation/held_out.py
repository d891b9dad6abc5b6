"""The held-out loop: fit on one side of each split, and decode the other."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import mne
import numpy as np
from sklearn.base import clone

from .._utils.arguments import check_between
from ..detection.lisi.defaults import suited_detectors
from ..detection.lisi.pipeline import ProjectionDetector
from ..detection.training import cued_runs
from ..errors import DataWarning, InputError
from ..online import Detector
from ..online.threshold import _is_coarse, _level_for, false_rates
from ..recordings.cues import find_cues
from ..recordings.repeats import check_distinct
from ..recordings.trials import Runs, as_runs, is_pure_rest, with_shared_bads
from .naming import Detectors, by_name


def held_out_fits(
    runs: Runs, named: Mapping[str, Detector]
) -> Iterator[tuple[str, Detector, Runs, mne.io.BaseRaw]]:
    """Leave each run out; yield each detector's name, fitted copy, training runs and test run."""
    if len(cued_runs(runs)) < 2:
        raise InputError(
            "Leave-one-run-out needs at least two runs with cues but got one. Add a run, or use "
            "split_in_time."
        )
    if len({id(run) for run in runs}) < len(runs):
        raise InputError(
            "The same run is given twice, so it would be tested on itself. Give each run once."
        )
    check_distinct(runs)
    for held_out in runs:
        training = [run for run in runs if run is not held_out and not is_pure_rest(run)]
        # The paper's detectors differ only in their last stage, so the rest is fitted once.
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
    """Decode each run with copies of the detectors that were fitted on the other runs.

    Parameters
    ----------
    runs : list of mne.io.Raw
        Two or more annotated recordings of one person, at one rate.
    detectors : dict of str to Detector, list of Detector or None, default None
        None means the paper's four, with windows that suit the protocol.

    Returns
    -------
    dict of str to list of ndarray
        For each detector's name, its probability for each run: one value for each sample.
    """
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


def held_out_decisions(
    runs: Runs, named: Mapping[str, Detector], rate: float | None, tasks: Sequence[str] | None
) -> dict[str, list[np.ndarray]]:
    """Return when each detector is on in each run, at a level set for ``rate`` on the others."""
    if rate is not None:
        check_between(0, np.inf, max_false_per_minute=rate)
        named = {
            name: _set_if_known(detector, max_false_per_minute=rate)
            for name, detector in named.items()
        }
    before_cue = {id(run): find_cues(run, tasks).before_cue for run in runs}
    states: dict[str, list[np.ndarray]] = {name: [] for name in named}
    for name, detector, training, held_out in held_out_fits(runs, named):
        if rate is None or "max_false_per_minute" in detector.get_params():
            states[name].append(own_decisions(detector, held_out))
            continue
        scores = np.concatenate([detector.probability(run) for run in training], dtype=float)
        at_rest = np.concatenate([before_cue[id(run)] for run in training])
        if not at_rest.any():
            raise InputError(
                "The training runs have no clean rest before a cue to set a level on. Add runs."
            )
        levels, rates = false_rates(scores, at_rest, held_out.info["sfreq"])
        level = _level_for(levels, rates, rate)
        if level >= scores.max() and _is_coarse(scores, at_rest, held_out.info["sfreq"]):
            warnings.warn(
                f"{name} never triggers: even its highest output is too common at rest for "
                f"{rate:g} false triggers a minute. Smooth its output, or allow more.",
                DataWarning,
                stacklevel=3,
            )
        states[name].append(detector.probability(held_out) > level)
    return states


def _set_if_known(detector: Detector, **settings: object) -> Detector:
    """Return a copy with those of the settings that it has parameters for."""
    known = {name: value for name, value in settings.items() if name in detector.get_params()}
    return clone(detector).set_params(**known)
