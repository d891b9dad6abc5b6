import mne
import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.special import expit

from erdlab import DataWarning
from erdlab.datasets import load_physionet
from erdlab.preprocessing import large_laplacian
from erdlab.recordings.trials import labelled_epochs, make_epochs
from erdlab.sequential import CalibratedStopping
from erdlab.sequential.calibrated import optimal_bounds


@pytest.fixture(scope="module")
def epochs():
    rng, times = np.random.default_rng(1), np.arange(-64, 257) / 64
    is_left, data = rng.permutation(3000) % 2, rng.normal(size=(3000, 2, len(times)))
    data[np.arange(3000), is_left] += (
        0.35 * np.sin(2 * np.pi * 11 * times) * np.clip(times - 0.3, 0, 0.5) * 2
    )
    return labelled_epochs(
        data,
        mne.create_info(["C3", "C4"], 64, "eeg"),
        -1,
        pd.DataFrame({"label": np.where(is_left, "left", "right")}),
    )


def test_far_from_the_deadline_the_bound_is_walds_optimum():
    variance, cost = 0.05, 0.001
    best = optimize.minimize_scalar(
        lambda a: expit(-a) + cost * a * np.tanh(a / 2) / (variance / 2), bounds=(0, 8)
    ).x
    (bounds,) = optimal_bounds(np.full(500, variance), np.array([cost]))
    assert bounds[0] == pytest.approx(best - 0.583 * variance**0.5, abs=0.08)
    assert (np.diff(bounds) <= 0).all() and bounds[-1] == 0


def test_the_evidence_is_an_honest_log_odds(epochs):
    evidence = CalibratedStopping().fit(epochs[:1000]).evidence(epochs[1000:])[:, [12, 20, 32]]
    wrong = (evidence > 0) != (epochs.metadata.label[1000:] == "left").to_numpy()[:, None]
    np.testing.assert_allclose(
        expit(-np.abs(evidence)).mean(axis=0), wrong.mean(axis=0), atol=0.035
    )


@pytest.mark.parametrize("asked", [0.15, 0.25])
def test_the_error_rate_asked_for_is_about_the_one_obtained(epochs, asked):
    decisions = CalibratedStopping(error_rate=asked).fit(epochs[:1000]).decide(epochs[1000:])
    assert (decisions.label != epochs.metadata.label[1000:].to_numpy()).mean() == pytest.approx(
        asked, abs=0.05
    )


def test_an_error_rate_out_of_reach_is_reported(epochs):
    with pytest.warns(DataWarning, match="out of reach"):
        assert (
            CalibratedStopping(error_rate=0.001).fit(epochs[:100].crop(None, 1)).expected_error_
            > 0.1
        )


def noise(seed, n_trials=30):
    rng = np.random.default_rng(seed)
    metadata = pd.DataFrame({"label": rng.permutation(["left", "right"] * (n_trials // 2))})
    return labelled_epochs(
        rng.normal(size=(n_trials, 2, 256)), mne.create_info(["C3", "C4"], 64, "eeg"), -1, metadata
    )


@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
@pytest.mark.parametrize("settings", [{}, {"error_rate": 0.2}])
@pytest.mark.study
def test_thirty_trials_of_noise_promise_no_more_than_guessing(settings):
    fitted = [CalibratedStopping(**settings).fit(noise(seed)) for seed in range(40)]
    assert np.mean([rule.expected_error_ for rule in fitted]) >= 0.47
    assert (
        np.mean([rule.error_interval_[0] < 0.5 < rule.error_interval_[1] for rule in fitted]) >= 0.9
    )


def test_a_contrast_that_does_not_outlast_its_run_is_not_promised():
    epochs = noise(0, 60)
    epochs.metadata = epochs.metadata.assign(run=np.arange(60) // 30)
    data, is_left = epochs.get_data(), (epochs.metadata.label == "left").to_numpy()
    data[is_left & (epochs.metadata.run == 0), 0] += np.sin(2 * np.pi * 11 * epochs.times)
    by_run = CalibratedStopping().fit(labelled_epochs(data, epochs.info, -1, epochs.metadata))
    mixed = CalibratedStopping().fit(
        labelled_epochs(data, epochs.info, -1, epochs.metadata[["label"]])
    )
    assert mixed.expected_error_ < 0.35 < by_run.expected_error_


@pytest.mark.real
def test_on_physionet_it_promises_about_the_error_that_it_makes():
    gaps = []
    for subject in range(1, 6):
        epochs = large_laplacian(make_epochs(load_physionet(subject), -1, 4)).pick(["C3", "C4"])
        for run in range(3):
            rule, test = CalibratedStopping().fit(epochs[f"run != {run}"]), epochs[f"run == {run}"]
            gaps.append(
                np.mean(rule.decide(test).label != test.metadata.label.to_numpy())
                - rule.expected_error_
            )
    assert abs(np.mean(gaps)) < 0.06
