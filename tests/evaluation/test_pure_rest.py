"""A run without cues is a control. Nothing is fitted on it, and nothing refuses it."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from erdlab import detection, evaluation, simulate
from erdlab.evaluation._calibration import _calibrate, _Target
from erdlab.recordings import make_epochs

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
LOG_POWER = FunctionTransformer(lambda windows: np.log(windows.var(axis=-1)))
SLIDING = {"LR": detection.SlidingWindowDetector()}


@pytest.fixture(scope="module")
def rest(runs):
    settings = {"n_runs": 1, "n_trials": 0, "rest": 40, "sfreq": 160, "bad_channels": []}
    return simulate.motor_imagery(seed=3, channels=runs[0].ch_names, **settings)[0]


@pytest.mark.parametrize(
    "detector",
    [
        detection.MarkovSwitchingDetector(),
        detection.SlidingWindowDetector(),
        detection.AdaptiveSwitchingDetector(),
        detection.OnsetDetector(),
        detection.WindowDetector(make_pipeline(LOG_POWER, LinearDiscriminantAnalysis())),
    ],
    ids=lambda detector: type(detector).__name__,
)
def test_it_changes_no_fit(detector, runs, rest):
    with_rest = clone(detector).fit([rest, runs[0]])
    without = clone(detector).fit([runs[0]])
    np.testing.assert_array_equal(with_rest.probability(runs[1]), without.probability(runs[1]))


@pytest.mark.parametrize("n_runs", [1, 2])
def test_it_changes_no_comparison(n_runs, runs, rest):
    runs = simulate.motor_imagery(seed=3, channels=runs[0].ch_names, n_runs=n_runs, sfreq=160)
    with_rest, without = (
        evaluation.compare_detectors(given, SLIDING, reference="LR", n_shifts=0)
        for given in ([*runs, rest], runs)
    )
    pd.testing.assert_frame_equal(with_rest, without)


def test_it_changes_no_curve(runs, rest):
    with_rest, without = (
        evaluation.threshold_curves(
            given, evaluation.held_out_probabilities(given, SLIDING), reference="LR"
        )
        for given in ([rest, *runs[:2]], runs[:2])
    )
    pd.testing.assert_frame_equal(with_rest, without)


def test_it_gives_no_epochs(runs, rest):
    with_rest, without = (make_epochs(given, 0, 1) for given in ([runs[0], rest], runs[:1]))
    np.testing.assert_array_equal(with_rest.get_data(), without.get_data())


@pytest.mark.parametrize(
    "detector", [detection.BrainSwitch(), detection.SlidingWindowDetector()], ids=repr
)
def test_on_the_same_idle_time_every_detector_just_keeps_to_the_rate(detector, runs, rest):
    training = [*runs[:2], rest]
    calibrated = _calibrate("it", detector, training, _Target(4, same_idle_time=True))
    outputs = {"it": [calibrated.detector.probability(run) for run in training]}
    curve = evaluation.onset_curves(training, outputs, [calibrated.threshold])
    # These runs hold about two minutes of idle time, and the count may be off by one trigger.
    assert curve.idle_per_minute[0] == pytest.approx(4, abs=0.5)
