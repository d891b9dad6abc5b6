"""A detector that is asked for three false triggers a minute gives about three on new rest."""

import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from erdlab import simulate
from erdlab.detection import AdaptiveSwitchingDetector, OnsetDetector, WindowDetector
from erdlab.evaluation import score_onsets
from erdlab.mrcp import MRCPDetector, score_events

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
ASKED = 3
CHANNELS = ["C3", "Cz", "C4"]
LOG_POWER = FunctionTransformer(lambda windows: np.log(windows.var(axis=-1)))


def assert_keeps_to_the_rate(per_minute, minutes):
    """Check a rate on so many minutes of rest, after a calibration on as many.

    The count of false triggers is Poisson, and so is the count by which the level was set. Their
    difference follows Skellam's law, and must lie within its central 99%.
    """
    expected = ASKED * minutes
    fewest, most = expected + np.array(stats.skellam.interval(0.99, expected, expected))
    assert stats.poisson.cdf(most, 2 * expected) < 0.001, "too little rest to see twice the rate"
    assert fewest <= per_minute * minutes <= most


@pytest.fixture(scope="module")
def long_session():
    protocol = {"n_runs": 60, "n_trials": 15, "rest": 6, "rest_jitter": 2, "duration": 3}
    return simulate.motor_imagery(
        seed=3, ability=1, channels=CHANNELS, sfreq=100, bad_channels=[], **protocol
    )


@pytest.mark.parametrize(
    "detector",
    [
        OnsetDetector(),
        AdaptiveSwitchingDetector(channels=CHANNELS),
        WindowDetector(make_pipeline(LOG_POWER, LinearDiscriminantAnalysis())),
    ],
    ids=lambda detector: type(detector).__name__,
)
@pytest.mark.study
def test_between_cues(detector, long_session):
    training, new = long_session[::2], long_session[1::2]
    detector.set_params(max_false_per_minute=ASKED).fit(training)
    score = score_onsets(new, {"it": [detector.predict(run) for run in new]}).iloc[0]
    assert_keeps_to_the_rate(score.false_per_minute, minutes=score.n_cues * 4 / 60)


def test_between_self_paced_movements():
    # With a weak potential, each false trigger that is allowed buys more detections.
    raw = simulate.self_paced(
        seed=1,
        n_movements=600,
        pause=(5, 10),
        amplitude=5e-6,
        channels=["Fz", "Cz", "Pz"],
        sfreq=100,
    )
    half = raw.times[-1] / 2
    training, new = raw.copy().crop(0, half), raw.crop(half)
    detector = MRCPDetector(max_false_per_minute=ASKED).fit([training])
    score = score_events(new, detector.predict(new)).iloc[0]
    idle_seconds = half - score.n_movements * 2 * detector.tolerance
    assert_keeps_to_the_rate(score.false_per_minute, minutes=idle_seconds / 60)
