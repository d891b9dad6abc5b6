"""The held-out loop: fit on one side of each split, and decode the other."""

from collections.abc import Iterator, Mapping, Sequence

import mne
import numpy as np

from .._utils._study_context import _reusing, _testing_on
from ..detection.lisi.defaults import suited_detectors
from ..errors import _warn
from ..online import Detector
from ..online.triggers import activations
from ..recordings.trials import Runs, as_runs
from ._calibration import _calibrate, _Calibrated, _Target
from ._calibration import own_decisions as own_decisions  # released from this module
from ._splits import Groups, Splits, split
from .naming import Detectors, by_name


def _fits(
    splits: Splits, named: Mapping[str, Detector], target: _Target
) -> Iterator[tuple[str, _Calibrated, np.ndarray]]:
    """Yield each split's detectors: the name, a calibrated copy, and its test runs' numbers."""
    for train, test in splits.pairs:
        training = [splits.runs[number] for number in train]
        with _reusing(), _testing_on([splits.runs[number] for number in test]):
            fitted = {name: _calibrate(name, named[name], training, target) for name in named}
        for name, calibrated in fitted.items():
            yield name, calibrated, test


def _held_out_states(
    splits: Splits, named: Mapping[str, Detector], target: _Target
) -> dict[str, list[np.ndarray]]:
    """Return when each detector is on in each tested run, at a level set on its training runs."""
    states: dict[str, dict[int, np.ndarray]] = {name: {} for name in named}
    with _reusing():
        for name, calibrated, test in _fits(splits, named, target):
            states[name] |= {number: calibrated.is_on(splits.runs[number]) for number in test}
            if activations(np.asarray(states[name][test[0]], dtype=bool)).sum() <= 1:
                _warn_if_constant(name, calibrated.detector.probability(splits.runs[test[0]]))
    return _in_order(states)


def _warn_if_constant(name: str, output: np.ndarray) -> None:
    """Keep a detector that is broken from passing for one that is merely worse."""
    usual = np.median(output)
    # The output is also 0 at the start, and in a gap.
    if np.all(np.isclose(output, usual, rtol=0, atol=1e-9) | np.equal(output, 0)):
        _warn(
            f"The output of {name} is constant in a held-out run, so its score says nothing about "
            "the method. The EEG arrives in volts, about 1e-5: multiply it by 1e6 if the method "
            "expects microvolts.",
            stacklevel=3,
        )


def _in_order(outputs: dict[str, dict[int, np.ndarray]]) -> dict[str, list[np.ndarray]]:
    return {name: [own[number] for number in sorted(own)] for name, own in outputs.items()}


def held_out_probabilities(
    runs: Runs,
    detectors: Detectors | None = None,
    *,
    groups: Groups | None = None,
    test: Runs | None = None,
) -> dict[str, list[np.ndarray]]:
    """Decode each run with copies of the detectors that were fitted on the other runs.

    Parameters
    ----------
    runs : list of mne.io.Raw
        Two or more annotated recordings of one person, at one rate.
    detectors : dict of str to Detector, list of Detector or None, default None
        None means the paper's four, with windows that suit the protocol.
    groups : sequence or None, default None
        A label for each run, such as its session or its person. Each group is then left out in
        turn, in place of each run.
    test : list of mne.io.Raw or None, default None
        Other runs, such as a second day's. The detectors are then fitted on all of ``runs``, and
        only these are decoded.

    Returns
    -------
    dict of str to list of ndarray
        For each detector's name, its probability for each decoded run: one value for each sample.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> from erdlab.evaluation import held_out_probabilities
    >>> runs = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> outputs = held_out_probabilities(runs, {"mine": SlidingWindowDetector()})
    >>> [output.shape for output in outputs["mine"]]  # two runs of 120 s at 100 Hz
    [(12000,), (12000,)]
    """
    splits = split(runs, groups, test)
    named = suited_detectors(as_runs(runs), None) if detectors is None else by_name(detectors)
    outputs: dict[str, dict[int, np.ndarray]] = {name: {} for name in named}
    with _reusing():
        for name, calibrated, tested in _fits(splits, named, _Target()):
            outputs[name] |= {n: calibrated.detector.probability(splits.runs[n]) for n in tested}
    return _in_order(outputs)


def held_out_fits(
    runs: Runs, named: Mapping[str, Detector]
) -> Iterator[tuple[str, Detector, Runs, mne.io.BaseRaw]]:
    """Leave each run out; yield each detector's name, fitted copy, training runs and test run."""
    for name, calibrated, (number,) in _fits(split(runs), named, _Target()):
        yield name, calibrated.detector, calibrated.training, runs[number]


def held_out_decisions(
    runs: Runs, named: Mapping[str, Detector], rate: float | None, tasks: Sequence[str] | None
) -> dict[str, list[np.ndarray]]:
    """Return when each detector is on in each run, at a level set for ``rate`` on the others."""
    return _held_out_states(split(runs), named, _Target(rate, tasks))
