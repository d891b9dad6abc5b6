import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone

from erdlab import DataWarning, InputError
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    MarkovSwitchingDetector,
    SlidingWindowDetector,
    forward_filter,
)
from erdlab.detection.lisi.msm import typical_variance
from erdlab.detection.lisi.sliding_window import SlidingLogVariance
from erdlab.detection.lisi.tuning import detection_cost, most_improvable
from erdlab.evaluation import score_trials

TEMPLATES = [MarkovSwitchingDetector(), SlidingWindowDetector(0.5), AdaptiveSwitchingDetector()]


@pytest.fixture(scope="module", params=TEMPLATES, ids=lambda each: type(each).__name__)
def detector(request, runs):
    return clone(request.param).fit(runs[:2])


def test_detects_on_a_new_run(detector, runs):
    probability, on = detector.probability(runs[2]), detector.predict(runs[2])
    assert probability.shape == on.shape == (runs[2].n_times,) and on.dtype == bool
    scores = score_trials(runs[2:], {"it": [probability]}, detector.threshold_)
    assert scores.tpr.mean() - scores.fpr.mean() > 0.25


@given(cuts=st.lists(st.integers(0, 1200), max_size=25).map(sorted))
def test_any_chunks_equal_the_whole(detector, runs, cuts):
    data = runs[2].get_data(stop=1200)
    data[3, 500:520], data[:, 800:830] = np.nan, 0
    stream = detector.stream()
    live = np.concatenate([stream.push(chunk) for chunk in np.split(data, cuts, axis=1)])
    np.testing.assert_allclose(live, detector.stream().push(data), atol=1e-9)


def test_single_samples_equal_probability(detector, runs):
    stream = detector.stream()
    live = np.concatenate([stream.push(sample[:, None]) for sample in runs[2].get_data(stop=700).T])
    np.testing.assert_allclose(live, detector.probability(runs[2])[:700], atol=1e-9)


@pytest.mark.parametrize("moment", [1001, 1002, 1003, 5000])
def test_neither_the_future_nor_labels_matter(detector, runs, with_data, moment):
    data = runs[2].get_data()
    data[:, moment:] *= -3
    changed, original = (
        detector.probability(with_data(runs[2], data).set_annotations(None)),
        detector.probability(runs[2]),
    )
    np.testing.assert_array_equal(changed[:moment], original[:moment])
    assert not np.array_equal(changed[moment:], original[moment:])


def test_channels_are_matched_by_name(detector, runs):
    other = runs[2].copy().reorder_channels(runs[2].ch_names[::-1]).rename_channels(str.lower)
    np.testing.assert_array_equal(detector.probability(other), detector.probability(runs[2]))


def test_stays_off_in_a_gap_or_flat_signal_and_recovers(detector, runs, with_data):
    data = runs[2].get_data()
    data[3, 1300:1600], data[:, 3200:3600] = np.nan, 0.001
    with pytest.warns(DataWarning, match="NaN"):
        on = detector.predict(with_data(runs[2], data))
    assert not on[1300:1680].any() and not on[3210:3680].any()
    assert (on == detector.predict(runs[2]))[-5000:].mean() > 0.9


def test_fit_leaves_runs_alone_and_does_not_depend_on_their_scale(detector, runs, with_data):
    scaled = [with_data(run, 1e6 * run.get_data()) for run in runs]
    refitted = pickle.loads(pickle.dumps(clone(detector).fit(scaled[:2])))
    np.testing.assert_array_equal(scaled[0].get_data(), 1e6 * runs[0].get_data())
    np.testing.assert_allclose(
        refitted.probability(scaled[2]), detector.probability(runs[2]), atol=1e-4
    )


def test_bad_spans_are_left_out_of_training(detector, runs, with_data):
    fits = []
    for gain in (1, 1.5):
        data = runs[0].get_data()
        data[:, 20 * 160 : 21 * 160] *= gain
        marked = with_data(runs[0], data)
        marked.annotations.append(19, 7, "BAD_cough")
        with pytest.warns(DataWarning, match="15 of 16 trials"):
            fits.append(clone(detector).fit([marked, runs[1]]).probability(runs[2]))
    np.testing.assert_allclose(*fits, atol=1e-3)


def test_bad_input_is_named(detector, runs):
    fresh = clone(detector)
    attempts = [
        ("not fitted", lambda: fresh.predict(runs[0])),
        ("Too few trials", lambda: fresh.fit([runs[0].copy().crop(0, 36)])),
        ("lacks the channels C3", lambda: fresh.fit([runs[0].copy().drop_channels("C3")])),
        ("lacks the channels C3", lambda: detector.predict(runs[0].copy().drop_channels("C3"))),
        ("no annotation", lambda: fresh.fit([runs[0].copy().set_annotations(None)])),
        ("too low", lambda: fresh.fit([runs[0].copy().resample(50)])),
        ("different sampling rates", lambda: fresh.fit([runs[0], runs[1].copy().resample(200)])),
        ("fitted at 160", lambda: detector.predict(runs[0].copy().resample(200))),
        ("Expected MNE Raw", lambda: fresh.fit(runs[0].get_data())),
        ("shape", lambda: detector.stream().push(np.zeros((20, 10)))),
    ]
    for message, attempt in attempts:
        with pytest.raises(InputError, match=message):
            attempt()


def test_windows_longer_than_the_protocol_are_refused(runs):
    with pytest.raises(InputError, match="rest lasts only 7"):
        MarkovSwitchingDetector(rest_window=(-9, -1)).fit(runs)
    with pytest.raises(InputError, match="task lasts only 5"):
        MarkovSwitchingDetector(task_window=(1, 6)).fit(runs)
    with pytest.raises(InputError, match="longer than the protocol"):
        SlidingWindowDetector(8).fit(runs)


@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
def test_noisy_flat_missing_and_marked_channels_are_dropped(runs, with_data):
    data = runs[0].get_data()
    data[0], data[1], data[2] = (
        np.random.default_rng(0).normal(0, 3e-5, data.shape[1]),
        0.01,
        np.nan,
    )
    raw = with_data(runs[0], data)
    raw.info["bads"] = ["P4"]
    detector = MarkovSwitchingDetector().fit([raw])
    assert detector.bad_channels_ == ["F3", "Fz", "F4", "P4"]
    assert detector.predict(raw).any()


def test_average_reference_through_a_float32_file(runs, tmp_path):
    runs[0].copy().drop_channels("O1").set_eeg_reference("average").save(tmp_path / "raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "raw.fif")
    scores = score_trials(
        [raw], {"MSM": [MarkovSwitchingDetector(min_correlation=0).fit([raw]).probability(raw)]}
    )
    assert scores.gmean.mean() > 0.6


def test_the_switching_model_is_the_forward_filter_on_its_projection(runs):
    raw = runs[0].copy().resample(100)
    model = MarkovSwitchingDetector().fit([raw])
    expected = forward_filter(
        model.project(raw), model.var_rest_, model.var_erd_, model.p_, model.q_
    )
    np.testing.assert_allclose(model.probability(raw)[60:], expected[60:], atol=1e-12)


def test_tuning_moves_and_lowers_the_cost(runs):
    tuned, plain = (MarkovSwitchingDetector(tune=tune).fit(runs) for tune in (True, False))
    np.testing.assert_allclose([plain.p_, plain.q_], [1 - 1 / 700, 1 - 1 / 500])
    tried = tuned.search_
    chosen = tried[
        np.isclose(tried.rest_seconds, 0.01 / (1 - tuned.p_), 1e-4)
        & np.isclose(tried.erd_seconds, 0.01 / (1 - tuned.q_), 1e-4)
    ]
    assert chosen.cost.iloc[0] < tried.cost[0] and chosen.gmean.iloc[0] >= tried.gmean[0]


@given(st.integers(0, 10_000))
def test_no_output_costs_more_than_silence_or_always_on(seed):
    time = np.arange(90)
    flicker = np.repeat(np.random.default_rng(seed).random(30) < 0.6, 3)
    silent, always, early, late, random = detection_cost(
        np.array([time < 0, time >= 0, time >= 20, time >= 45, flicker]), 40, 10
    )
    assert silent == always == early == 6 and late == 0.5 and 0 <= random <= silent


def test_most_improvable_trials():
    tpr, fpr = (
        np.array([1, 0, 0.9, 0.8, 0.95, 0.5, 0.4, 0.1]),
        np.array([0, 0.3, 0.3, 0.3, 0.9, 0.3, 0.3, 0.3]),
    )
    assert most_improvable(tpr, fpr).tolist() == [2, 3, 5, 4, 6]


def test_variance_calibration_drops_an_extreme_epoch():
    epochs = np.tile([2.0, -2.0], (20, 50))
    epochs[3] *= 30
    assert typical_variance(epochs) == 4


def test_sliding_variance_agrees_with_pandas():
    signal = np.random.default_rng(0).normal(size=300)
    signal[100:140] = np.nan
    np.testing.assert_allclose(
        SlidingLogVariance(25).push(signal),
        np.log(pd.Series(signal**2).rolling(25, min_periods=1).mean()),
    )
