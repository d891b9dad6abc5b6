"""The choice of a level, on numbers small enough to work by hand."""

import numpy as np
import pytest

from erdlab import InputError, load_detector
from erdlab.cohort._choosing import _fit_on_all
from erdlab.detection.ours import switch
from erdlab.detection.ours._examples import _Labels
from erdlab.online.threshold import _is_coarse, _level_for, false_rates, last_within

LEVELS = np.array([3.0, 2.0, 1.0, 0.0])


@pytest.mark.parametrize(("limit", "level"), [(0, 3), (1, 3), (2, 2), (4.9, 2), (5, 0)])
def test_the_level_is_the_lowest_that_keeps_to_the_limit_or_else_the_highest(limit, level):
    assert _level_for(LEVELS, np.array([1, 2, 5, 0]), limit) == level


def test_no_level_within_the_limit_and_tables_that_do_not_match():
    assert last_within(np.array([1, 2]), 0.5) == -1
    with pytest.raises(ValueError, match="3 rates"):
        _level_for(LEVELS, np.zeros(3), 1)
    with pytest.raises(InputError, match="max_false_per_minute"):
        _level_for(LEVELS, np.zeros(4), -1)


def test_false_triggers_are_counted_a_minute_of_rest_and_two_seconds_apart():
    scores = np.zeros(600)  # a minute at 10 Hz, of which the first half is rest
    scores[[50, 60, 100, 200, 400]] = [2.5, 2.5, 1.5, 2.0, 2.5]
    at_rest = np.arange(600) < 300
    assert false_rates(scores, at_rest, 10, levels=LEVELS)[1].tolist() == [0, 2, 6, 6]
    assert false_rates(scores, at_rest, 10, levels=LEVELS, refractory=1)[1].tolist() == [0, 4, 8, 8]
    assert false_rates(scores, at_rest & False, 10, levels=LEVELS)[1].tolist() == [0] * 4


def test_the_levels_fall_from_the_highest_score_at_rest_to_its_median():
    levels, _ = false_rates(np.arange(200.0), np.arange(200) <= 100, 10)
    assert (levels[0], levels[-1]) == (100, 50) and (np.diff(levels) < 0).all()


@pytest.mark.parametrize(
    ("peaks", "is_coarse"), [([50], False), ([50, 400], False), ([50, 90], True)]
)
def test_scores_are_coarse_if_their_highest_triggers_twice_at_rest(peaks, is_coarse):
    scores = np.isin(np.arange(600), peaks).astype(float)
    assert _is_coarse(scores, np.arange(600) < 300, 10) == is_coarse


@pytest.mark.parametrize(
    ("long_rest_steps", "between", "in_long_rest", "expected"),
    [
        (600, 1, 9, (9 + 3) / 1),  # a whole standard error, in the one minute of long rest
        (600, 9, 1, (9 + 0.5) / 2),  # half a trigger, in the two minutes between trials
        (600, 0.2, 0, (0.2 + 0.2) / 2),
        (200, 1, 4, (4 + 2) * 3),
        (199, 1, 4, (1 + 0.5) / (1399 / 600)),  # too short to count alone
    ],
)
def test_the_switch_adds_a_margin_to_its_count_in_the_noisier_rest(
    monkeypatch, long_rest_steps, between, in_long_rest, expected
):
    is_long = np.arange(1200 + long_rest_steps) >= 1200
    labels = _Labels(None, np.ones_like(is_long), None, None, is_long)

    def counts(scores, idle):
        return np.array([between if idle[0] else in_long_rest])

    monkeypatch.setattr(switch, "_smoothed_counts", counts)
    assert switch._cautious_rates(None, labels) == pytest.approx([expected])


@pytest.mark.parametrize("change", ["set_params", "attribute", "fit"])
def test_a_stored_threshold_gives_way_to_a_new_one_and_to_a_new_fit(runs, tmp_path, change):
    _fit_on_all(runs[:2], "msm").save(tmp_path / "it")
    detector = load_detector(tmp_path / "it")
    assert detector.set_params(tasks=None).threshold_ > 0.7
    if change == "set_params":
        detector.set_params(threshold=0.6)
    elif change == "attribute":
        detector.threshold = 0.6
    else:
        detector.fit(runs[1:])
    assert detector.threshold_ == (0.5 if change == "fit" else 0.6)
