"""Each equation and rule of Lisi et al., on a case small enough to work by hand."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from erdlab.detection import MarkovSwitchingDetector, SlidingWindowDetector, tuning
from erdlab.detection.lisi.msm import typical_variance
from erdlab.detection.lisi.tuning import (
    _by_slsqp,
    _printed_cost,
    detection_cost,
    most_improvable,
    step_contrast,
)
from erdlab.evaluation import keep_erd_trials, score_trials, shift_outputs
from erdlab.online.threshold import last_within
from erdlab.preprocessing import band_scores, select_band
from erdlab.preprocessing.bad_channels import median_and_mad, replace_deviant
from erdlab.recordings import find_trials
from erdlab.recordings.cues import scored_rest_start

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


def test_equation_9_adds_the_latency_and_the_false_positive_rate():
    time = np.arange(90)
    false_alarm = (time >= 5) & (time < 15)
    costs = detection_cost(np.array([time >= 47, (time >= 47) | false_alarm]), cue=40, rate=10)
    np.testing.assert_allclose(costs, [0.7, 0.7 + 10 / 40])


def test_the_step_is_three_seconds_after_against_one_before():
    before, after = step_contrast(np.arange(100.0), sfreq=10)
    assert (before[50], after[50]) == (np.mean(range(40, 50)), np.mean(range(50, 80)))


def test_a_tuning_trial_needs_a_typical_false_positive_rate_and_not_a_low_one():
    assert most_improvable(np.full(3, 0.8), np.array([0.1, 0.4, 0.6])).tolist() == [1, 2, 0]


def test_rest_is_four_seconds_at_most_and_spares_the_second_after_a_task():
    assert [scored_rest_start(start, 700, 100) for start in (0, 280)] == [300, 380]


@pytest.mark.parametrize(("n_epochs", "is_kept"), [(9, True), (11, False)])
def test_an_epoch_is_extreme_beyond_three_standard_deviations(n_epochs, is_kept):
    # One odd value among n lies sqrt(n - 1) standard deviations from their mean.
    epochs = np.tile([1.0, -1.0], (n_epochs, 1))
    epochs[0] *= 2
    assert typical_variance(epochs) == pytest.approx(1 + is_kept * 3 / n_epochs)


def test_a_sample_is_deviant_beyond_a_modified_z_score_of_five():
    median, mad = median_and_mad(np.array([[-1.0, 0, 1, 2, 50]] * 3))
    assert (median[0], mad[0]) == (1, 1)
    samples = np.array([[1 + 4.99 / 0.6745, 1 + 5.01 / 0.6745], [0, 0], [3, 3]])
    np.testing.assert_allclose(replace_deviant(samples, median, mad)[0], [samples[0, 0], 1.5])


def test_a_band_grows_while_its_neighbours_reach_nine_tenths_of_the_best():
    rng = np.random.default_rng(0)
    is_task = np.arange(400) % 2 == 1
    frequencies = np.fft.rfftfreq(200, 0.01)
    gain = 1 - 0.6 * is_task[:, None] * np.exp(-(((frequencies - 20) / 7) ** 2))
    trials = np.fft.irfft(np.fft.rfft(rng.normal(size=(400, 200))) * gain)
    centres, scores = band_scores(trials, is_task, 100)
    (low, high), _ = select_band(trials, is_task, 100, min_width=1)
    good = scores >= 0.9 * scores.max()
    assert good[(centres > low) & (centres < high)].all() and high - low >= 3
    assert not good[np.isin(centres, [low - 0.5, high + 0.5])].any()


@pytest.fixture(scope="module")
def raw(runs):
    return runs[0].copy().resample(100)


@pytest.fixture(scope="module")
def msm(raw):
    return MarkovSwitchingDetector(tune=False).fit([raw])


def windows(signal, raw, start, stop):
    cues = np.round(100 * find_trials(raw).cue.to_numpy()).astype(int)
    return signal[cues[:, None] + np.arange(100 * start, 100 * stop)]


def test_the_two_variances_come_from_the_papers_windows(msm, raw):
    signal = msm.project(raw)
    expected = [typical_variance(windows(signal, raw, *span)) for span in ((-3, -1), (1, 3))]
    np.testing.assert_allclose([msm.var_rest_, msm.var_erd_], expected, rtol=1e-6)


def test_the_filter_with_the_clearest_drop_is_chosen_wherever_csp_ranks_it():
    rng = np.random.default_rng(0)
    is_task = np.arange(60) % 2 == 1
    epochs = rng.normal(size=(60, 3, 200))
    epochs[0, 0] *= 30  # one burst at rest, which CSP ranks first
    epochs[is_task, 1] *= 0.6
    model = MarkovSwitchingDetector(robust=False)
    model._choose_component(epochs, is_task, 100)
    assert model.component_ > 0 and np.abs(model.patterns_[model.component_]).argmax() == 1


def test_a_cheaper_pair_of_stays_must_keep_the_g_mean():
    rows = [(7, 5, 2.0, 0.6), (70, 5, 0.5, 0.59), (7, 50, 1.0, 0.6)]
    tried = pd.DataFrame(rows, columns=["rest_seconds", "erd_seconds", "cost", "gmean"])
    assert tuning._best(tried).tolist() == [7, 50]


def test_a_level_that_is_quiet_only_because_it_is_stuck_on_is_not_chosen():
    assert last_within(np.array([0, 2, 9, 1, 0]), limit=3) == 1


def test_the_sliding_window_is_a_balanced_logistic_regression_on_log_power(raw):
    model = SlidingWindowDetector(0.5).fit([raw])
    log_power = np.log(pd.Series(model.project(raw) ** 2).rolling(50).mean().to_numpy())
    output = model.probability(raw)
    line = stats.linregress(log_power[200:], logit(output[200:]))
    assert line.rvalue == pytest.approx(-1)
    # At the optimum, the errors on the two training windows cancel.
    at_rest, in_task = (windows(output, raw, *span).mean() for span in ((-3, -1), (1, 3)))
    assert at_rest == pytest.approx(1 - in_task, abs=2e-3)


def test_a_burst_on_one_channel_is_replaced_when_decoding(msm, raw, with_data):
    data = raw.get_data()
    loudest = msm.channels_[np.abs(msm.filters_[msm.component_]).argmax()]
    wave = np.hanning(200) * np.sin(2 * np.pi * np.mean(msm.band_) * np.arange(200) / 100)
    data[raw.ch_names.index(loudest), 1000:1200] += 0.1 * wave
    during = msm.project(with_data(raw, data))[1050:1150]
    assert during.std() < 10 * msm.project(raw)[1050:1150].std()


def test_bursts_on_one_channel_are_replaced_before_csp(msm, raw, with_data):
    data = raw.get_data()
    bursts = windows(np.arange(raw.n_times), raw, 1, 3)[:, 50:100].ravel()
    data[raw.ch_names.index("Pz"), bursts] += 1e-3 * np.sin(2 * np.pi * 20 * bursts / 100)
    model = MarkovSwitchingDetector(robust=False, min_correlation=0, tune=False)
    spread = np.abs(model.fit([with_data(raw, data)]).patterns_).max()
    assert spread < 5 * np.abs(model.fit([raw]).patterns_).max()


def test_a_trial_needs_a_g_mean_of_six_tenths_and_a_person_a_quarter_of_such_trials():
    raw = mne.io.RawArray(np.ones((1, 1500)), mne.create_info(1, 100, "eeg"))
    raw.set_annotations(mne.Annotations(7, 5, "left"))
    for n_on, has_erd in ((175, False), (185, True)):  # 180 of 500 is a TPR of 0.6 squared
        output = 1.0 * np.isin(np.arange(1500), range(700, 700 + n_on))
        assert score_trials([raw], {"it": [output]}, reference="it").has_erd[0] == has_erd
    trials = pd.DataFrame({"subject": [*"aaaabbbbb"], "has_erd": np.isin(range(9), [0, 4])})
    assert keep_erd_trials(trials).subject.tolist() == ["a"]


def test_blind_outputs_are_no_control_for_a_difference_in_latency():
    cues = 7 + 12 * np.arange(10)
    raw = mne.io.RawArray(np.ones((1, 24_000)), mne.create_info(1, 200, "eeg"))
    raw.set_annotations(mne.Annotations(cues, 5, "left"))
    perfect = 1.0 * (raw.times % 12 >= 7)
    outputs = {"MSM": [perfect], "LR 1.0 s": [np.roll(perfect, 31)]}  # 155 ms later
    real = score_trials([raw], outputs)
    shifts = (shift_outputs(outputs, seed=seed) for seed in range(10))
    blind = pd.concat([score_trials([raw], each) for each in shifts])
    assert real.gmean.mean() > 0.95 and blind.gmean.mean() < 0.6
    for table in (real, blind):
        early, late = (table.latency[table.detector == name].to_numpy() for name in outputs)
        leads = (late - early)[np.isfinite(late - early)]
        assert len(leads) > len(late) / 2
        np.testing.assert_allclose(leads, 0.155)


def test_equation_9_as_printed_rewards_a_step_before_the_cue():
    # At 10 Hz with the cue at 4 s: on from 0.5 s after it, and on from 1 s before it.
    on = np.arange(90) >= np.array([[45], [30]])
    np.testing.assert_allclose(_printed_cost(on, 40, 10), [0.5, -1 + 10 / 40])


def test_slsqp_finds_a_smooth_minimum_and_stays_put_on_the_papers_cost(raw):
    def smooth(grid):
        p, q = 1 - 1 / grid[0]
        return pd.DataFrame({"cost": [(p - 0.8) ** 2 + (q - 0.9) ** 2]})

    stays, _ = _by_slsqp(smooth, np.array([3.0, 3.0]), 1, 2**-26)
    np.testing.assert_allclose(stays, [5, 10], rtol=0.01)
    printed, untuned, ours = (
        MarkovSwitchingDetector(**settings).fit([raw])
        for settings in ({"protocol": "paper"}, {"tune": False}, {})
    )
    assert (printed.p_, printed.q_) == pytest.approx((untuned.p_, untuned.q_), abs=1e-9)
    assert len(printed.search_) == 3 < len(ours.search_)  # the start, and a step in p and in q
