import numpy as np
import pytest

from erdlab import simulate
from erdlab.detection import AdaptiveSwitchingDetector, SlidingWindowDetector
from erdlab.detection.training import SENSORIMOTOR
from erdlab.evaluation import compare_detectors, score_trials


@pytest.fixture(scope="module")
def detector(runs):
    return AdaptiveSwitchingDetector().fit(runs[:2])


def test_it_keeps_roughly_to_the_rate_asked_for_on_new_runs():
    runs = simulate.motor_imagery(
        seed=5, ability=0.7, n_runs=10, n_trials=15, rest_jitter=4, channels=SENSORIMOTOR, sfreq=100
    )
    detector, rates = AdaptiveSwitchingDetector().fit(runs[:5]), []
    for asked in (2, 6, 12):
        outputs = [
            detector.set_params(max_false_per_minute=asked).probability(run) for run in runs[5:]
        ]
        rates.append(score_trials(runs[5:], {"it": outputs}).false_per_minute.mean())
        assert rates[-1] < 1.5 * asked + 1
    assert rates[0] < rates[1] < rates[2]


@pytest.mark.filterwarnings("ignore:Calibrating on .* too short for the windows")
def test_with_irregular_rests_it_fires_falsely_far_less_than_a_window():
    runs = simulate.motor_imagery(
        seed=6, ability=0.8, rest_jitter=5, channels=SENSORIMOTOR, sfreq=100
    )
    means = (
        compare_detectors(runs, [AdaptiveSwitchingDetector(), SlidingWindowDetector()])
        .groupby("detector")
        .mean(numeric_only=True)
    )
    assert (
        means.false_per_minute["Adaptive"] < 0.7 * means.false_per_minute["LR 1.0 s"]
        and means.gmean["Adaptive"] > 0.55
    )


@pytest.mark.parametrize("fault", ["pop", "gap", "gain"])
def test_it_recovers(detector, runs, fault):
    data = runs[2].get_data()
    if fault == "gain":
        data[:, 3200:] *= 2
    else:
        data[3, 3200:3500] += np.nan if fault == "gap" else 5e-3 * np.exp(-np.arange(300) / 40)
    same = (detector.stream().push(data) > 0.5) == detector.predict(runs[2])
    assert same[3200 + 160 * 25 :].mean() > 0.95


def test_only_the_moving_baseline_absorbs_a_change_of_gain(runs):
    fixed = AdaptiveSwitchingDetector(baseline_seconds=None).fit(runs[:2])
    assert (
        (fixed.stream().push(2 * runs[2].get_data()) > 0.5) == fixed.predict(runs[2])
    ).mean() < 0.8
