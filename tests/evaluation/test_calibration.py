"""Setting any detector to a rate of false triggers, on an output small enough to work by hand."""

import mne
import numpy as np
import pytest
from sklearn.base import BaseEstimator

from erdlab import DataWarning, InputError
from erdlab._utils._study_context import _reusing, _testing_on
from erdlab.evaluation._calibration import _calibrate, _Target, own_decisions
from erdlab.evaluation._splits import split_even_one


def run_with(peaks, cues=(20, 40), name="left"):
    """Return a minute at 10 Hz whose one channel has peaks of these heights at these seconds."""
    data = np.zeros((1, 600))
    for second, height in peaks.items():
        data[0, 10 * second] = height
    raw = mne.io.RawArray(data, mne.create_info(1, 10))
    return raw.set_annotations(mne.Annotations(cues, 4, name))


class Echo(BaseEstimator):
    """Its output is its input. It is no subclass of Detector."""

    def fit(self, runs):
        self.n_runs_ = len(runs)

    def probability(self, raw):
        return raw.get_data()[0]


class Limited(Echo):
    def __init__(self, max_false_per_minute=9, threshold=0.25):
        self.max_false_per_minute = max_false_per_minute
        self.threshold = threshold


# Eight seconds before the cues hold the peaks of 0.4 and 0.3. One trigger in them is 7.5 a minute.
CUED = run_with({10: 0.9, 17: 0.4, 21: 1.0, 37: 0.3})
REST = run_with({10: 0.8, 30: 0.7}, [0], "rest")


def triggers(calibrated, raw):
    return (np.flatnonzero(calibrated.is_on(raw)) / 10).tolist()


@pytest.mark.parametrize(
    ("limit", "seconds"), [(0, [10, 21]), (7.5, [10, 17, 21]), (15, [10, 17, 21, 37])]
)
def test_the_threshold_counts_the_rest_before_the_cues_of_the_cued_runs(limit, seconds):
    calibrated = _calibrate("it", Echo(), [REST, CUED], _Target(limit))
    assert calibrated.training == [CUED] and calibrated.detector.n_runs_ == 1
    assert triggers(calibrated, CUED) == seconds


@pytest.mark.parametrize("detector", [Echo(), Limited()], ids=repr)
def test_the_same_idle_time_includes_pure_rest_for_every_detector(detector):
    # There are 110 s of idle time, so the limit allows two triggers: 0.9 and 0.8.
    calibrated = _calibrate("it", detector, [REST, CUED], _Target(1.2, same_idle_time=True))
    assert triggers(calibrated, REST) == [10] and triggers(calibrated, CUED) == [10, 21]


def test_only_the_cues_of_the_targets_tasks_count():
    odd = run_with({17: 0.4}, name="blink")
    assert triggers(_calibrate("it", Echo(), [odd], _Target(0, ["blink"])), odd) == []


@pytest.mark.parametrize(("limit", "in_force"), [(None, 9), (2, 2)])
def test_a_detector_with_a_limit_of_its_own_is_given_ours_and_keeps_its_rule(limit, in_force):
    template = Limited()
    calibrated = _calibrate("it", template, [CUED], _Target(limit))
    assert calibrated.detector.max_false_per_minute == in_force and calibrated.training == [CUED]
    assert triggers(calibrated, CUED) == [10, 17, 21, 37]
    assert template.max_false_per_minute == 9 and not hasattr(template, "n_runs_")


def test_a_detectors_own_rule_is_its_predict_or_else_more_than_one_half():
    detector = Echo()
    assert np.flatnonzero(own_decisions(detector, run_with({1: 0.5, 2: 0.51}))).tolist() == [20]
    detector.predict = lambda raw: raw.times >= 59.9
    assert np.flatnonzero(own_decisions(detector, CUED)).tolist() == [599]


def test_a_fit_is_reused_only_for_the_same_detector_limit_training_runs_and_test_runs():
    template = Limited()

    def fitted(detector=template, runs=(CUED,), limit=9):
        return _calibrate("it", detector, runs, _Target(limit)).detector

    with _reusing():
        first = fitted()
        assert fitted(limit=None) is first
        others = [fitted(Limited()), fitted(runs=[CUED.copy()]), fitted(limit=1)]
        with _testing_on([REST]):
            others.append(fitted())
        assert not any(each is first for each in others)
    assert fitted() is not first


def test_an_output_that_no_threshold_suits_is_named():
    with pytest.warns(DataWarning, match="Mine never triggers"):
        _calibrate("Mine", Echo(), [run_with({17: 1, 37: 1})], _Target(3))


@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
def test_no_rest_and_a_negative_limit_are_refused():
    with pytest.raises(InputError, match="no clean rest"):
        _calibrate("it", Echo(), [run_with({}, cues=[0])], _Target(3))
    with pytest.raises(InputError, match="max_false_per_minute"):
        _Target(-1)


def test_a_detector_may_ask_for_the_runs_of_pure_rest():
    class Resting(Echo):
        def _runs_to_learn_from(self, runs):
            return runs

    assert _calibrate("it", Resting(), [REST, CUED], _Target()).detector.n_runs_ == 2


def test_the_rest_that_is_counted_is_reused_only_for_the_same_run_and_target():
    later = run_with({27: 0.4, 31: 1.0}, cues=(30, 50))
    with _reusing():
        _calibrate("it", Echo(), [CUED], _Target(0))
        assert triggers(_calibrate("it", Echo(), [later], _Target(0)), later) == [31]
        on_all_idle_time = _calibrate("it", Echo(), [CUED], _Target(0, same_idle_time=True))
        assert triggers(on_all_idle_time, CUED) == [21]


def test_a_single_run_is_cut_into_blocks_beside_its_pure_rest_unless_it_has_groups():
    cued = run_with({second: second for second in range(60)}, cues=range(5, 59, 6), name="blink")
    with pytest.warns(DataWarning, match="three blocks"):
        runs, pairs = split_even_one([REST, cued], ["blink"], None, None)
    assert len(pairs) == 4 and runs[3] is REST and sum(run.n_times for run in runs[:3]) == 600
    with pytest.raises(InputError, match="No run with cues"):
        split_even_one([REST, cued], ["blink"], ["a", "b"], None)
