import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from erdlab.recordings import make_epochs
from erdlab.sequential import mutual_information, summarize_decisions, wavelet_power, wavelet_search
from erdlab.sequential.btsprt import (
    expected_evidence,
    fit_gaussians,
    for_every_deadline,
    log_ratios,
)
from erdlab.sequential.classifier import first_crossing
from erdlab.sequential.rivals import chernoff_bound
from erdlab.simulate import motor_imagery


@pytest.fixture
def gaussians():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(2, 3, 4, 9))
    return {
        "means": 0.5 * rng.normal(size=(2, 3, 4)),
        "covariances": roots @ roots.swapaxes(-1, -2) / 9,
    }


def test_power_is_mnes_delayed_by_half_a_second():
    signal = np.random.default_rng(0).normal(size=1000)
    theirs = mne.time_frequency.tfr_array_morlet(
        signal[None, None], 129, [12], n_cycles=7, output="power"
    )[0, 0, 0]
    ours = wavelet_power(signal + 1e3, 129, 12, 7)
    assert np.isnan(ours[:128]).all()
    # MNE scales its wavelets to a squared norm of two.
    np.testing.assert_allclose(2 * ours[128:], theirs[64:-64], atol=1e-4)


def test_search_surface_is_welchs_t():
    epochs = make_epochs(
        motor_imagery(tasks=["left", "right"], n_runs=1, channels=["C3", "C4"], sfreq=128), -1, 4
    )
    power = wavelet_power(epochs.get_data("C4")[:, 0], 128, 20, 9)[:, 128::8]
    left = epochs.metadata.label == "left"
    expected = abs(
        stats.ttest_ind(power[left].ravel(), power[~left].ravel(), equal_var=False).statistic
    )
    surface = wavelet_search(epochs)
    assert len(surface) == 2 * 25 * 11
    assert surface.query("channel == 'C4' and f == 20 and K == 9").t.item() == pytest.approx(
        expected
    )


def test_log_ratio_agrees_with_scipy(gaussians):
    z = np.random.default_rng(1).normal(size=(5, 3, 4))
    left, right = (
        stats.multivariate_normal.logpdf(
            z[:, 1], gaussians["means"][k, 1], gaussians["covariances"][k, 1]
        )
        for k in (0, 1)
    )
    np.testing.assert_allclose(log_ratios(z, **gaussians)[:, 1], left - right)


@pytest.mark.parametrize("k", [0, 1])
def test_expected_evidence_and_chernoff_bound_agree_with_monte_carlo(gaussians, k):
    rng = np.random.default_rng(k)
    z = np.stack(
        [
            rng.multivariate_normal(*step, 100_000)
            for step in zip(gaussians["means"][k], gaussians["covariances"][k], strict=True)
        ],
        1,
    )
    terms = log_ratios(z, **gaussians)
    np.testing.assert_allclose(expected_evidence(**gaussians)[k], terms.mean(axis=0), rtol=0.02)
    sampled = 0.5 * np.min(
        [np.exp((2 * k - 1) * share * terms).mean(axis=0) for share in np.linspace(0.1, 0.9, 9)],
        axis=0,
    )
    np.testing.assert_allclose(chernoff_bound(**gaussians), sampled, rtol=0.03)


def test_unshrunk_models_are_the_sample_moments_and_shrunk_ones_survive_few_trials():
    z, is_first = np.random.default_rng(0).normal(size=(30, 6, 4)), np.arange(30) % 2 == 0
    np.testing.assert_allclose(
        fit_gaussians(z, is_first, 0)["covariances"][1, 2], np.cov(z[1::2, 2].T), atol=1e-5
    )
    assert np.linalg.cond(fit_gaussians(z[:6], is_first[:6])["covariances"]).max() < 20


@given(st.integers(0, 1000))
def test_all_deadlines_at_once_equal_one_at_a_time(seed):
    rng = np.random.default_rng(seed)
    paths, upper, lower = (
        rng.integers(-2, 3, (8, 20)).cumsum(axis=1),
        rng.integers(1, 6, 20),
        -rng.integers(1, 6, 20),
    )
    together = for_every_deadline(paths, upper, lower, np.arange(20))
    for last in range(20):
        np.testing.assert_array_equal(
            np.array(together)[:, last],
            first_crossing(paths[:, : last + 1], upper[last], lower[last]),
        )


def test_measures():
    np.testing.assert_allclose(
        mutual_information(np.array([127 / 140, 124 / 140, 1, 0.5, 0.2])),
        [0.554, 0.487, 1, 0, 0],
        atol=1e-3,
    )
    decisions = pd.DataFrame(
        {"truth": "a", "label": ["a"] * 6 + ["b"] * 2 + ["undecided"] * 2, "time": 2.0}
    )
    row = summarize_decisions(decisions, pause=4).iloc[0]
    bits = 0.8 * (1 - stats.entropy([0.75, 0.25], base=2))
    np.testing.assert_allclose(
        row[["accuracy", "undecided", "information", "steepness", "itr"]],
        [0.75, 0.2, bits, bits / 2, 10 * bits],
    )
    np.testing.assert_allclose(
        row[["low", "high"]], stats.binomtest(6, 8).proportion_ci(method="wilson")
    )
