"""Every split fits on one side and scores the other, and refuses samples that lie on both."""

import numpy as np
import pandas as pd
import pytest

from erdlab import InputError
from erdlab.detection import OnsetDetector, SlidingWindowDetector
from erdlab.evaluation import compare_detectors, held_out_probabilities, run_controls, score_onsets

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
ONSET = {"it": OnsetDetector()}


def test_given_test_runs_get_every_control_within_the_window(runs):
    table = run_controls(runs[:1], ONSET, test=runs[1:], window=3)

    def by_hand(channels):
        detector = OnsetDetector(channels=channels).fit(runs[:1])
        return score_onsets(runs[1:], {"it": list(map(detector.predict, runs[1:]))}, window=3)

    expected = by_hand(None)
    pd.testing.assert_frame_equal(table[list(expected)], expected)
    assert table.n_cues[0] == 16
    assert table.occipital_blind_hit_rate[0] == by_hand(["O1"]).blind_hit_rate[0]


def test_a_group_is_left_out_whole_and_the_outputs_keep_the_runs_order(runs):
    outputs = held_out_probabilities(runs, ONSET, groups=["Monday", "Friday", "Monday"])["it"]
    on_friday, on_monday = (OnsetDetector().fit(own) for own in (runs[1:2], runs[::2]))
    for detector, run, output in zip((on_friday, on_monday, on_friday), runs, outputs, strict=True):
        np.testing.assert_array_equal(output, detector.probability(run))


def test_the_papers_measures_take_a_split_too(runs):
    detectors = {"it": SlidingWindowDetector()}
    given = compare_detectors(runs[:2], detectors, test=runs[2], reference="it", n_shifts=0)
    by_run = compare_detectors(runs, detectors, reference="it", n_shifts=0)
    np.testing.assert_array_equal(given.gmean, by_run.query("run == 2").gmean)


@pytest.mark.parametrize("function", [run_controls, compare_detectors, held_out_probabilities])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda runs, copy: {"runs": [*runs, copy]}, "same samples"),
        (lambda runs, copy: {"runs": [*runs, copy], "groups": list("aaab")}, "same samples"),
        (lambda runs, copy: {"runs": runs, "test": [copy]}, "same samples"),
        (lambda runs, copy: {"runs": runs, "test": runs[:1]}, "given twice"),
        (lambda runs, copy: {"runs": runs, "groups": list("aaa")}, "two groups"),
        (lambda runs, copy: {"runs": runs, "groups": "abc"}, "label for each"),
        (lambda runs, copy: {"runs": runs, "groups": [1, None, 2]}, "label for each"),
        (lambda runs, copy: {"runs": runs[:2], "groups": [1, 2], "test": runs[2:]}, "only one"),
        (lambda runs, copy: {"runs": runs[:2], "test": runs[2].copy().resample(80)}, "rates"),
    ],
)
def test_an_unsound_split_is_refused(function, arguments, message, runs):
    with pytest.raises(InputError, match=message):
        function(detectors=ONSET, **arguments(runs, runs[0].copy().crop(10)))


def test_the_controls_leave_the_recordings_as_they_were(runs):
    own = [run.copy() for run in runs[:2]]
    own[1].info["bads"] = ["Pz"]
    run_controls(own, ONSET)
    assert own[0].info["bads"] == [] and own[0].ch_names == runs[0].ch_names
    np.testing.assert_array_equal(own[0].get_data(), runs[0].get_data())
