"""The recipe of Liu et al. as published, and what it promises."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from erdlab import InputError, load_detector
from erdlab.datasets import load_graz, published_table
from erdlab.recordings.trials import labelled_epochs
from erdlab.sequential import (
    BTSPRT,
    WaldSPRT,
    compare_classifiers,
    default_classifiers,
    summarize_decisions,
    wavelet_power,
)
from erdlab.sequential.btsprt import expected_evidence, log_ratios
from erdlab.sequential.classifier import first_crossing


@pytest.fixture(scope="module")
def epochs():
    """Noise, with a weak rhythm at C3 in left trials."""
    rng, times = np.random.default_rng(0), np.arange(-64, 193) / 64
    is_left, data = np.arange(60) % 2 == 0, rng.normal(size=(60, 2, len(times)))
    data[is_left, 0] += 0.35 * np.sin(2 * np.pi * 11 * times)
    metadata = pd.DataFrame({"label": np.where(is_left, "left", "right")})
    return labelled_epochs(1e-5 * data, mne.create_info(["C3", "C4"], 64, "eeg"), -1, metadata)


def test_the_recipe_equals_the_papers_equations_written_out(epochs):
    model = BTSPRT(protocol="paper", step=0.25).fit(epochs)
    is_left = (epochs.metadata.label == "left").to_numpy()
    powers = [
        wavelet_power(1e5 * epochs.get_data(row.channel)[:, 0], 64, row.f, row.K)[:, 64::16]
        for row in model.wavelets_.itertuples()
    ]
    terms, expected = [], []
    for z in np.transpose(powers):  # Eq. 3, a step at a time
        left, right = (
            stats.multivariate_normal(part.mean(axis=0), np.cov(part.T))
            for part in (z[is_left], z[~is_left])
        )
        terms.append(left.logpdf(z) - right.logpdf(z))  # Eqs. 4 and 13
        expected.append([divergence(left, right), -divergence(right, left)])  # Eq. 14
    paths, bounds = np.cumsum(terms, axis=0).T, np.cumsum(expected, axis=0)  # Eq. 17
    accuracies = [
        np.mean(first_crossing(paths[:, : last + 1], *bounds[last]).first == is_left)
        for last in range(len(bounds))
    ]
    best = np.argmax(accuracies)  # section 3.3
    np.testing.assert_allclose(model.evidence(epochs), paths, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose([model.upper_[0], model.lower_[0]], bounds[best], rtol=1e-3)
    assert model.stop_time_ == 0.25 * best
    assert model.stop_time_ != BTSPRT(scale="power", shrinkage=0, step=0.25).fit(epochs).stop_time_


def divergence(own, other):
    gap = own.mean - other.mean
    spread = own.cov + np.outer(gap, gap)
    log_determinants = np.log(np.linalg.det(other.cov) / np.linalg.det(own.cov))
    return 0.5 * (log_determinants + np.trace(spread @ np.linalg.inv(other.cov) - np.eye(4)))


@pytest.mark.parametrize("name", default_classifiers())
def test_the_recipe_stays_with_a_fitted_rule(name, epochs, tmp_path):
    rule = default_classifiers(protocol="paper", step=1.0)[name].fit(epochs)
    evidence = rule.evidence(epochs)
    assert rule.features(epochs).min() > 0 and rule.get_params()["scale"] == "log"
    rule.set_params(protocol="modified").save(tmp_path / "rule.erdlab")
    np.testing.assert_array_equal(
        load_detector(tmp_path / "rule.erdlab").evidence(epochs), evidence
    )
    assert rule.fit(epochs).features(epochs).min() < 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"protocol": "Liu"}, "modified.*paper"),
        ({"protocol": "paper", "scale": "amplitude"}, "raw power"),
        ({"protocol": "paper", "shrinkage": 0.5}, "no shrinkage"),
    ],
)
def test_settings_that_contradict_the_recipe_are_refused(settings, message, epochs):
    with pytest.raises(InputError, match=message):
        BTSPRT(**settings).fit(epochs)


def test_walds_bounds_are_eqs_10_and_11(epochs):
    rule = WaldSPRT(alpha=0.01, beta=0.2, step=1.0).fit(epochs)
    np.testing.assert_allclose(np.exp([rule.upper_[0], rule.lower_[0]]), [0.8 / 0.01, 0.2 / 0.99])
    assert rule.stop_time_ == 3


def test_the_bounds_balance_classes_that_equal_bounds_do_not():
    means = np.zeros((2, 400, 1))
    covariances = np.ones((2, 400, 1, 1)) * np.reshape([1, 4], (2, 1, 1, 1))
    noise = np.random.default_rng(0).normal(size=(500, 400, 1))
    paths = [log_ratios(sd * noise, means, covariances).cumsum(axis=1) for sd in (1, 2)]
    upper, lower = expected_evidence(means, covariances)[:, :100].sum(axis=1)
    balanced = [first_crossing(each, upper, lower).step.mean() for each in paths]
    left, right = (first_crossing(each, upper, -upper).step.mean() for each in paths)
    np.testing.assert_allclose(balanced, 100, rtol=0.06)
    assert left > 2 * right


@pytest.mark.real
@pytest.mark.parametrize("subject", ["S2003", "O3"])
def test_on_graz_the_recipe_is_balanced_and_less_accurate_than_published(subject):
    decisions = compare_classifiers(*load_graz(subject), {"it": BTSPRT(protocol="paper")})
    ours = summarize_decisions(decisions).iloc[0]
    paper = published_table("liu2017_table3").set_index(["subject", "classifier"])
    assert 0.7 < ours.low < ours.high < paper.accuracy[subject, "BTSPRT"]
    assert np.ptp(decisions.groupby("truth").time.mean()) < 0.1 * ours.time
