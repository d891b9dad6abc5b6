"""Each equation and each held-out step, against an answer that is known in advance."""

from dataclasses import replace
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from erdlab import simulate
from erdlab.electrodes import (
    LARGE,
    SMALL,
    CSPDecoder,
    CursorTask,
    LaplacianDecoder,
    SimulatedUser,
    TrialCovariances,
    compare_decoders,
    electrode_curve,
    offline_accuracy,
    r_squared,
    replay_trials,
)
from erdlab.electrodes.burg import BandAmplitude
from erdlab.electrodes.classifier import fit_classifier
from erdlab.electrodes.curve import _csp_order
from erdlab.electrodes.decoders import Normaliser
from erdlab.preprocessing.laplacian import large_laplacian
from erdlab.recordings import make_epochs

INFO = mne.create_info(list(SMALL), 100, "eeg")


@pytest.fixture(scope="module")
def runs():
    return simulate.motor_imagery(
        seed=3, ability=1, tasks=["left", "right"], n_runs=2, n_trials=12, rest=4,
        channels=SMALL, sfreq=100, bad_channels=[],
    )  # fmt: skip


@pytest.fixture(scope="module")
def noise():
    """Three runs of white noise on 40 electrodes, which CSP can learn by heart."""
    rng = np.random.default_rng(0)
    runs = []
    for _ in range(3):
        data = rng.normal(0, 1e-5, (len(LARGE), 8200))
        raw = mne.io.RawArray(data, mne.create_info(list(LARGE), 100, "eeg"), verbose="error")
        labels = rng.permutation(["left", "right"] * 8)
        runs.append(raw.set_annotations(mne.Annotations(2 + 5 * np.arange(16), 4, labels)))
    return runs


@pytest.mark.parametrize(
    "score",
    [
        lambda runs: offline_accuracy(runs),
        lambda runs: electrode_curve(runs, sizes=[40], n_train=8, n_draws=2),
        lambda runs: electrode_curve(runs, sizes=[40], estimator=LinearDiscriminantAnalysis()),
        lambda runs: compare_decoders(runs, {"it": CSPDecoder()}),
        lambda runs: compare_decoders(runs, {"it": CSPDecoder()}, protocol="paper"),
    ],
)
def test_noise_scores_near_chance(noise, score):
    assert score(noise).accuracy.mean() < 0.7


def test_your_own_classifier_is_fitted_on_the_training_trials_alone(noise):
    sizes = []

    class Counting(LinearDiscriminantAnalysis):
        def fit(self, X, y):
            sizes.append(len(X))
            return super().fit(X, y)

    electrode_curve(noise, sizes=[2], estimator=Counting())
    assert set(sizes) == {32}


def test_a_fold_is_a_run_or_a_block_of_time(noise):
    trials = TrialCovariances.from_runs(noise)
    assert [set(trials.run[test]) for _, test in trials.splits()] == [{0}, {1}, {2}]
    blocks = [test for _, test in replace(trials, run=np.zeros(48, int)).splits()]
    assert len(blocks) == 5 and np.concatenate(blocks).tolist() == list(range(48))


def test_csp_takes_each_classes_mean_and_shrinks_both(runs):
    trials = TrialCovariances.from_runs(runs)
    is_second = np.arange(24) < 6
    means = [trials.matrices[members].mean(axis=0) for members in (~is_second, is_second)]
    first, second = (0.7 * mean + 0.3 * np.trace(mean) / 9 * np.eye(9) for mean in means)
    _, vectors = linalg.eigh(first, first + second)
    filters = fit_classifier(trials.matrices, is_second, shrinkage=0.3).filters
    np.testing.assert_allclose(np.abs(filters), np.abs(vectors.T[[8, 7, 6, 2, 1, 0]]), rtol=1e-6)


def test_a_quiet_electrode_does_not_rank_first_for_its_large_weight():
    is_second = np.arange(40) % 2 == 1
    data = np.random.default_rng(0).normal(size=(40, 4, 2000))
    data[:, 2] += data[:, 0]  # electrode 2 hears source 0, and helps to cancel it
    data[is_second, 2] += 2 * data[is_second, 3]
    matrices = data @ data.swapaxes(1, 2)
    # With the shrinkage left aside, the ranking cannot depend on an electrode's gain.
    gains = np.array([0.6, 1, 1, 1])
    quieter = matrices * np.outer(gains, gains)
    assert _csp_order(quieter, is_second).tolist() == _csp_order(matrices, is_second).tolist()


def test_r_squared_is_the_explained_variance_of_the_laplacians_band_power(runs):
    epochs = large_laplacian(make_epochs(runs, 0.5, 4))
    _, power = signal.welch(epochs.get_data(), 100, nperseg=100)
    band_power = pd.DataFrame(power[..., 8:27].sum(axis=-1))
    class_means = band_power.groupby(epochs.metadata.label).transform("mean")
    np.testing.assert_allclose(r_squared(runs).r2, class_means.var() / band_power.var())


def test_r_squared_rejects_a_trial_of_under_two_seconds(runs):
    first = runs[0].copy()
    first.annotations.duration[np.argmax(first.annotations.description == "left")] = 1.9
    assert r_squared([first, runs[1]]).n_trials[0] == 23


def test_band_amplitude_follows_a_coloured_spectrum():
    polynomial = [1, -1.2, 0.8]
    rhythm = signal.lfilter([1], polynomial, np.random.default_rng(0).normal(size=200_000))
    _, response = signal.freqz([1], polynomial, np.arange(8.005, 26, 0.01), fs=100)
    bin_power = (2 / 100 * np.abs(response) ** 2 * 0.01).reshape(6, -1).sum(axis=1)
    amplitude = BandAmplitude((8, 26), 100, 16)(rhythm[None])[0]
    assert amplitude == pytest.approx(np.sqrt(bin_power).sum(), rel=0.02)


def test_the_normaliser_forgets_all_but_ten_trials_of_a_target():
    normaliser = Normaliser()
    for value in [1000.0] + [1.0] * 10:
        normaliser.add(1, np.array([value]))
    normaliser.add(-1, np.array([-3.0]))
    assert (normaliser.offset, normaliser.gain) == (-1, 0.5)


def last_control(decoder, data):
    """Calibrate on ``data`` as one trial, and return the control signal when it comes again."""
    stream = decoder.stream(INFO)
    stream.begin_feedback()
    stream.push(data)
    stream.end_trial(1)
    stream.end_run()
    return stream.push(data)[15:]


def test_the_laplacian_decoder_ignores_what_all_electrodes_share_and_centres_its_output():
    rng = np.random.default_rng(0)
    data = rng.normal(0, 1e-5, (9, 2000))
    data[0] *= 3
    control = last_control(LaplacianDecoder(), data)
    shared = last_control(LaplacianDecoder(), data + rng.normal(0, 1e-4, 2000))
    np.testing.assert_allclose(shared, control, atol=1e-6)
    assert control.mean() == pytest.approx(0, abs=0.05)
    assert control.std() == pytest.approx(1, abs=0.05)


def calibrated_stream(data):
    """Give a CSP decoder six trials in each of two runs."""
    stream = CSPDecoder(channels=SMALL, memory=6).stream(INFO)
    for run in data:
        for trial, target in zip(run, [-1, 1] * 3, strict=True):
            stream.begin_feedback()
            stream.push(trial)
            stream.end_trial(target)
        stream.end_run()
    return stream


def test_the_csp_decoder_takes_the_power_of_the_last_two_seconds():
    data = np.random.default_rng(0).normal(0, 1e-5, (2, 6, 9, 400))
    quiet = data[0, :2].transpose(1, 0, 2).reshape(9, -1)
    burst = quiet.copy()
    burst[0, 300:310] *= 30
    before, after = (calibrated_stream(data).push(each) for each in (quiet, burst))
    is_changed = np.abs(after - before) > 0.02 * np.abs(after - before).max()
    assert is_changed.sum() * 0.04 == pytest.approx(2.1, abs=0.25)


def test_the_default_gain_makes_up_for_short_feedback(runs):
    decoders = {"it": LaplacianDecoder()}
    trials = replay_trials(runs, decoders)
    seconds = np.median([len(control) * 0.04 for control in trials.control])
    expected = compare_decoders(runs, decoders, gain=0.5 * 6 / seconds)
    pd.testing.assert_frame_equal(compare_decoders(runs, decoders), expected)


def test_the_blind_accuracy_follows_the_share_of_each_target(runs):
    uneven = [run.copy() for run in runs]
    for run in uneven:
        run.annotations.delete(np.flatnonzero(run.annotations.description == "left")[2:])
    decoders = {"it": LaplacianDecoder()}
    went_right = replay_trials(uneven, decoders).control.map(np.sum) > 0
    expected = 0.75 * went_right.mean() + 0.25 * (1 - went_right.mean())
    table = compare_decoders(uneven, decoders, gain=0.01)
    assert expected != 0.5 and table.blind_accuracy.mean() == pytest.approx(expected)


def test_the_gain_scales_the_cursors_speed():
    assert CursorTask(gain=0.25).path(np.ones(2), 0.5).tolist() == [0.125, 0.25]


@pytest.mark.parametrize("target", [-1, 1])
def test_the_user_keeps_an_attempt_that_went_toward_the_target_and_then_forgets_it(target):
    person = SimpleNamespace(erd_depth=0.3, reliability=1.0)
    user = SimulatedUser(person, learning_rate=0.5, exploration=0.05, forgetting=0.25)
    untrained = user.strategy[target].copy()
    stray = user.attempt(target, np.random.default_rng(0)) - untrained
    user.observe(target, velocity=target)
    np.testing.assert_allclose(user.strategy[target] - untrained, 0.5 * stray)
    user.learning_rate = 0
    user.observe(target, velocity=target)
    np.testing.assert_allclose(user.strategy[target] - untrained, 0.75 * 0.5 * stray)
