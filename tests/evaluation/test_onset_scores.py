import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from erdlab import InputError
from erdlab.evaluation import at_false_rates, onset_curves, score_onsets
from erdlab.online.triggers import trigger_samples
from erdlab.stats._control_findings import _design_of

SFREQ = 10
pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


def recording(events, seconds=60):
    raw = mne.io.RawArray(np.zeros((1, seconds * SFREQ)), mne.create_info(["Cz"], SFREQ, "eeg"))
    return raw.set_annotations(mne.Annotations(*zip(*events, strict=True)))


def pulses(*times, seconds=60):
    on = np.zeros(seconds * SFREQ, dtype=bool)
    on[np.round(np.array(times) * SFREQ).astype(int)] = True
    return on


RUN = recording(
    [(10, 4, "right"), (20, 4, "sham"), (30, 4, "left"), (40, 4, "sham"), (50, 4, "right")]
)


def test_a_run_worked_by_hand():
    # A hit; a trigger after a sham; a false trigger whose refractory period swallows an answer; a late one; a hit.
    (row,) = score_onsets([RUN], {"a": [pulses(10.5, 21, 29, 30.5, 32.6, 51.5)]}).itertuples()
    assert (row.detector, row.n_cues, row.n_shams) == ("a", 3, 2)
    assert (row.hit_rate, row.sham_rate, row.latency) == pytest.approx((2 / 3, 1 / 2, 1.0))
    assert row.false_per_minute == pytest.approx(1 / (5 * 4 / 60))
    assert row.hit_low < 2 / 3 < row.hit_high and np.isnan(row.rest_per_minute)


def test_the_window_and_the_refractory_period_are_arguments():
    outputs = {"a": [pulses(29, 30.5, 53)]}
    assert score_onsets([RUN], outputs).hit_rate[0] == 0
    assert score_onsets([RUN], outputs, refractory=1).hit_rate[0] == pytest.approx(1 / 3)
    assert score_onsets([RUN], outputs, refractory=1, window=3).hit_rate[0] == pytest.approx(2 / 3)


@pytest.mark.parametrize("state", [False, True])
def test_a_detector_that_never_switches_answers_nothing(state):
    (row,) = score_onsets([RUN], {"stuck": [np.full(RUN.n_times, state)]}).itertuples()
    assert row.hit_rate == row.blind_hit_rate == row.false_per_minute == 0 and np.isnan(row.latency)


def test_the_blind_rate_is_the_mean_hit_rate_of_all_shifts():
    on = pulses(3, 10.5, 13, 31, 44, 51.5)
    shifted = score_onsets([RUN], {shift: [np.roll(on, shift)] for shift in range(len(on))})
    assert score_onsets([RUN], {"a": [on]}).blind_hit_rate[0] == pytest.approx(
        shifted.hit_rate.mean()
    )


def test_pure_rest_has_its_own_rate_and_bad_cues_are_left_out():
    spoiled = recording([(10, 4, "right"), (30, 4, "right"), (30.5, 1, "BAD_pop")])
    outputs = {"a": [pulses(11), pulses(5, 15, 25)]}
    (row,) = score_onsets([spoiled, recording([(0, 60, "rest")])], outputs).itertuples()
    assert (row.hit_rate, row.n_cues, row.false_per_minute, row.rest_per_minute) == (1, 1, 0, 3)
    assert np.isnan(row.sham_rate)


@given(st.lists(st.booleans(), min_size=2, max_size=200), st.integers(1, 200))
def test_triggers_are_switch_ons_far_enough_apart_and_ignore_the_future(states, cut):
    on = np.array(states)
    triggers = trigger_samples(on, SFREQ)
    assert (
        on[triggers].all() and not on[triggers - 1].any() and (np.diff(triggers) >= 2 * SFREQ).all()
    )
    assert trigger_samples(on[:cut], SFREQ).tolist() == triggers[triggers < cut].tolist()


def test_curves_agree_with_single_scores_and_are_read_within_the_allowance():
    noise = np.random.default_rng(0).random(RUN.n_times)
    curves = onset_curves([RUN], {"a": [noise]}, [0.9, 0.99, 1.0])
    single = score_onsets([RUN], {"a": [noise > 0.99]})
    assert curves.query("threshold == 0.99").hit_rate.item() == single.hit_rate[0]
    points = at_false_rates(
        pd.concat([curves.assign(subject=1), curves.assign(subject=2)]), [0, 100]
    )
    assert len(points) == 4 and (points.false_per_minute <= points.allowed).all()
    assert set(points.query("allowed == 100").threshold) == {0.9}


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ({"a": [np.full(600, 0.3)]}, "True or False"),
        ({"a": [np.zeros(5)]}, "as long as"),
        ([np.zeros(600)], "map"),
    ],
)
def test_unsuitable_outputs_are_named(outputs, message):
    with pytest.raises(InputError, match=message):
        score_onsets([RUN], outputs)


def test_the_p_value_worked_by_hand():
    # Each trial has 201 moments. A trigger answers a cue at 21 of them, and the last trial is cut.
    outputs = {"a": [pulses(10.5, 31, 35, 57)], "silent": [pulses(0)]}
    table = score_onsets([RUN], outputs)
    expected = stats.poisson_binom([21 / 201, 42 / 201, 21 / 200]).sf(1)
    np.testing.assert_allclose(table.p_value, [expected, 1])
    np.testing.assert_allclose(table.p_adjusted, [2 * expected, 1])


CUES = 4.2 + 8.3 * np.arange(43)
SIX_MINUTES = recording([(cue, 4.1, "left") for cue in CUES], seconds=360)


@pytest.mark.parametrize("n_triggers", [1, 3, 20, 150])
def test_random_triggers_are_significant_at_most_one_time_in_twenty(n_triggers):
    rng = np.random.default_rng(n_triggers)
    outputs = {n: [pulses(*rng.uniform(1, 359, n_triggers), seconds=360)] for n in range(300)}
    assert (score_onsets([SIX_MINUTES], outputs).p_value <= 0.05).mean() <= 0.05


def test_an_output_that_is_only_busier_while_the_cues_run_is_not_significant():
    run = recording([(cue, 4.1, "left") for cue in CUES], seconds=900)
    busy = pulses(*np.random.default_rng(0).uniform(1, 359, 80), seconds=900)
    (row,) = score_onsets([run], {"a": [busy]}).itertuples()
    assert row.hit_low > row.blind_hit_rate and row.p_value > 0.05


def test_answers_to_half_of_the_cues_are_significant_though_the_cues_are_periodic():
    noise = np.random.default_rng(0).uniform(1, 359, 10)
    on = pulses(*noise, *CUES[::2] + 1, seconds=360)
    assert score_onsets([SIX_MINUTES], {"a": [on]}).p_value[0] < 0.001


def cued_every(intervals):
    cues = np.cumsum(intervals)
    silence = np.zeros((1, round(10 * cues[-1]) + 50))
    raw = mne.io.RawArray(silence, mne.create_info(1, 10))
    return raw.set_annotations(mne.Annotations(cues, 3, np.resize(["left", "right"], len(cues))))


def test_the_jitter_counts_every_cue_and_no_pause():
    raw = cued_every([5, 7, 9, 7, 60, 9])
    scores = score_onsets([raw], {"it": [np.zeros(raw.n_times, dtype=bool)]}, tasks=["left"])
    assert scores.cue_jitter[0] == pytest.approx(1)


@pytest.mark.parametrize(("jitter", "fooled"), [(0, (0.2, 0.3)), (3, (0, 0.15))])
def test_a_clock_often_passes_the_test_where_the_cues_are_called_regular(jitter, fooled):
    rng = np.random.default_rng(0)
    tables = []
    for phase in range(83):
        raw = cued_every(8.3 + jitter * rng.uniform(-1, 1, 30))
        clock = np.arange(raw.n_times) % 83 == phase
        tables.append(score_onsets([raw], {"clock": [clock]}).assign(subject=phase))
    scores = pd.concat(tables)
    assert fooled[0] <= np.mean(scores.p_value <= 0.05) <= fooled[1]
    assert len(_design_of(scores).regular_cues) == (83 if jitter == 0 else 0)
