"""What a fit may see, and the equations that accuracy alone does not pin down."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from erdlab.recordings.trials import labelled_epochs
from erdlab.sequential import (
    BTSPRT,
    CalibratedStopping,
    SequentialBayes,
    compare_classifiers,
    summarize_decisions,
    wavelet_search,
)
from erdlab.sequential.btsprt import fit_gaussians, log_ratios
from erdlab.sequential.calibrated import optimal_bounds
from erdlab.sequential.classifier import Fold
from erdlab.sequential.rivals import chernoff_bound
from erdlab.sequential.wavelets import WaveletSearch


def trials(seed, amplitude=0.0, n_trials=40):
    """Return noise in two runs, with a rhythm at C3 in left trials."""
    rng, times = np.random.default_rng(seed), np.arange(-64, 193) / 64
    is_left, data = np.arange(n_trials) % 2 == 0, rng.normal(size=(n_trials, 2, len(times)))
    data[is_left, 0] += amplitude * np.sin(2 * np.pi * 11 * times)
    runs = 2 * np.arange(n_trials) // n_trials
    metadata = pd.DataFrame({"label": np.where(is_left, "left", "right"), "run": runs})
    return labelled_epochs(data, mne.create_info(["C3", "C4"], 64, "eeg"), -1, metadata)


def test_the_deadline_is_the_best_one_for_models_that_did_not_see_the_trials():
    epochs = trials(0, 0.3)
    rule = BTSPRT(step=0.25, shrinkage=0).fit(epochs)
    features, is_left = rule.features(epochs), (epochs.metadata.label == "left").to_numpy()
    n_right = 0
    for fold in rule._folds(features, is_left):
        others = np.setdiff1d(np.arange(40), fold.trials)
        model = fit_gaussians(features[others], is_left[others], 0)
        paths = log_ratios(features[fold.trials], **model).cumsum(axis=1)
        np.testing.assert_allclose(fold.paths, paths)
        n_right += (rule._sweep(model, paths)[1].first == is_left[fold.trials]).sum(axis=1)
    assert rule.stop_time_ == rule.times_[np.argmax(n_right)]


def test_a_search_of_some_trials_ignores_the_others():
    epochs = trials(0)
    search = WaveletSearch(epochs.get_data(), ["C3", "C4"], epochs, 0.0)
    surface = search.surface(epochs.metadata.label.to_numpy(), np.arange(20))
    pd.testing.assert_frame_equal(surface, wavelet_search(epochs[:20]))


def test_a_trials_evidence_does_not_depend_on_the_other_test_trials():
    rule, test = BTSPRT(step=0.5).fit(trials(0, 0.5)), trials(1, 0.5)
    np.testing.assert_allclose(rule.evidence(test[:1]), rule.evidence(test)[:1])


def test_a_comparison_fits_on_the_training_trials_or_on_the_other_runs():
    epochs = trials(0)
    expected = BTSPRT(step=0.5).fit(epochs[:20]).decide(epochs[20:])
    rules = {"it": BTSPRT(step=0.5)}
    with_test = compare_classifiers(epochs[:20], epochs[20:], rules)
    by_run = compare_classifiers(epochs, classifiers=rules)[20:].reset_index()
    pd.testing.assert_frame_equal(with_test[list(expected)], expected)
    pd.testing.assert_frame_equal(by_run[list(expected)], expected)


def test_each_fold_is_judged_by_the_rule_that_the_other_folds_choose():
    # Each of two rules is right in one fold and wrong in the other.
    wrong = np.array([[False] * 5 + [True] * 5, [True] * 5 + [False] * 5])
    folds = [Fold(np.arange(5), {}, np.empty(0)), Fold(np.arange(5, 10), {}, np.empty(0))]
    assert CalibratedStopping()._expected_error(wrong, folds)[0] == 1


def test_evidence_that_fails_on_held_out_trials_is_scaled_down_with_its_bounds():
    rule = CalibratedStopping(time_cost=0.001).fit(trials(0))
    assert rule.model_["scale"] < 0.3
    # Scaling the evidence by a half leaves a quarter of its variance.
    halved = {"scale": np.array(0.5), "information": np.full(20, 0.4)}
    expected = optimal_bounds(np.full(20, 0.1), np.array([0.01 / 8]))
    np.testing.assert_allclose(rule._bounds(halved, np.array([0.01]))[:, :-1], expected[:, :-1])


def test_sequential_bayes_is_the_weighted_mean_of_the_posteriors():
    rule, test = SequentialBayes(step=0.5).fit(trials(0, 0.3)), trials(1, 0.3)
    gaussians = rule.model_["means"], rule.model_["covariances"]
    posteriors = expit(log_ratios(rule.features(test), *gaussians))
    weights = 0.5 - chernoff_bound(*gaussians)
    expected = np.average(posteriors[:, :4], axis=1, weights=weights[:4]) - 0.5
    np.testing.assert_allclose(rule.evidence(test)[:, 3], expected)


def test_full_shrinkage_gives_the_mean_covariance_of_both_classes_and_all_steps():
    z, is_first = np.random.default_rng(0).normal(size=(30, 6, 4)), np.arange(30) < 15
    own = [np.cov(part[:, step].T) for part in (z[:15], z[15:]) for step in range(6)]
    shrunk = fit_gaussians(z, is_first, 1)["covariances"]
    np.testing.assert_allclose(shrunk[1, 2], np.mean(own, axis=0), atol=1e-5)


def test_steepness_counts_half_a_second_at_least_and_chance_follows_the_answers():
    answers = ["a", "a", "a", "b"]
    row = summarize_decisions(pd.DataFrame({"truth": answers, "label": answers, "time": 0.1}))
    assert (row.steepness[0], row.chance[0]) == pytest.approx((2, 0.75**2 + 0.25**2))
