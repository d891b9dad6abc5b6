"""Each equation against a value worked out another way, and each held-out step against a leak."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from erdlab import simulate
from erdlab.mrcp import (
    MatchedFilter,
    MRCPDetector,
    NearestNeighbour,
    TemplateMatcher,
    channel_scores,
    dba,
    detector,
    dtw_distances,
    factor_scores,
    score_events,
    spatial,
    study,
    summarize_scores,
    z_normalise,
)
from erdlab.mrcp.classifiers import best_threshold
from erdlab.mrcp.shortcuts import fit_lda

CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz"]
IS_MOVEMENT = np.arange(60) % 2 == 1


@pytest.fixture(scope="module")
def raw():
    return simulate.self_paced(n_movements=31, pause=(5, 7), channels=CHANNELS, sfreq=100)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_the_interval_of_f1_draws_whole_pauses():
    # With both answers of a pause right or both wrong, F1 is the share of right pauses.
    place = np.arange(200)
    truth = place % 2 == 1
    said = truth ^ (place < 60)
    names = dict.fromkeys([*study.FACTORS, "signal", "n_candidates"], 1)
    scores = pd.DataFrame(names | {"pause": place // 2, "is_movement": truth, "score": said - 0.5})
    expected = stats.binom.ppf([0.025, 0.975], 100, 0.7) / 100
    np.testing.assert_allclose(
        summarize_scores(scores).loc[0, ["low", "high"]].tolist(), expected, atol=0.011
    )


def test_a_signal_is_not_chosen_for_being_easy_to_memorise():
    # A nearest neighbour is perfect on its own training segments, whatever they hold.
    candidates = {"noise": noise(60, 8), "wave": noise(60, 8) + 2 * IS_MOVEMENT[:, None]}
    split = (np.arange(40), np.arange(40, 60))
    pause = np.arange(60) // 2
    signal, _ = study._chosen_in_training(NearestNeighbour(), candidates, IS_MOVEMENT, pause, split)
    assert signal == "wave"


def test_no_electrode_is_scored_on_its_training_segments(raw):
    table = channel_scores(raw, band="4-5", spatial_filter="none", classifier="1-NN-ED", folds=3)
    assert table.f1.max() < 0.8


def test_the_papers_split_is_a_shuffled_and_stratified_third(raw):
    cell = {"bands": ["0.01-1"], "spatial_filters": ["csp"], "classifiers": ["MF"]}
    scores = factor_scores(raw, protocol="paper", progress=False, **cell)
    assert scores.is_movement.value_counts().tolist() == [10, 10]
    assert scores.pause.min() < 10 and scores.pause.max() >= 20


def test_csp_keeps_the_source_that_is_larger_before_a_movement():
    data = noise(60, 3, 64)
    data[IS_MOVEMENT, 1] *= 3
    data[~IS_MOVEMENT, 2] *= 3
    info = mne.create_info(["C3", "Cz", "C4"], 32, "eeg")
    assert spatial.spatial_weights("csp", data, IS_MOVEMENT, info, 0).abs().iloc[0].idxmax() == "Cz"


def test_ica_inverts_a_known_mixture():
    mixing = np.array([[1, 0.6, 0.3], [0.5, 1, 0.7], [-0.8, 0.4, 1]])
    data = mixing @ np.random.default_rng(0).laplace(size=(60, 3, 64))
    info = mne.create_info(3, 32, "eeg")
    gains = np.abs(spatial.spatial_weights("ica", data, IS_MOVEMENT, info, 0).to_numpy() @ mixing)
    assert sorted(gains.argmax(axis=1)) == [0, 1, 2]
    assert (gains.max(axis=1) > 0.85 * gains.sum(axis=1)).all()


class LessTheMean(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        self.mean_ = X.mean(axis=0)
        return self

    def transform(self, X):
        return X - self.mean_


@pytest.mark.parametrize("transformer", [PCA(), LessTheMean()], ids=["samples", "segments"])
def test_a_transformer_of_your_own_never_learns_from_test_segments(transformer):
    data, train = noise(60, 3, 16), np.arange(40)
    before = spatial.transformed(transformer, data, IS_MOVEMENT, train)
    data[40:, 0] += 5
    after = spatial.transformed(transformer, data, IS_MOVEMENT, train)
    np.testing.assert_allclose(after[train], before[train])


def test_z_normalising_agrees_with_scipy():
    segments = 3 * noise(4, 2, 16) + 1
    np.testing.assert_allclose(z_normalise(segments), stats.zscore(segments, axis=-1))


def test_lda_agrees_with_scikit_learn_for_unequal_classes():
    X, y = noise(60, 5), np.arange(60) < 12
    expected = LinearDiscriminantAnalysis("lsqr", shrinkage=0.1).fit(X, y).decision_function(X)
    weights, intercept = fit_lda(X, y, 0.1)
    np.testing.assert_allclose(X @ weights + intercept, expected)


def test_the_matched_filter_is_the_convolution_at_zero_lag():
    X = noise(60, 20)
    model = MatchedFilter().fit(X, IS_MOVEMENT)
    reversed_template = X[IS_MOVEMENT].mean(axis=0)[::-1]
    expected = [np.convolve(row, reversed_template, "valid")[0] for row in X]
    np.testing.assert_allclose(model.decision_function(X) + model.threshold_, expected)


def test_the_template_is_the_dba_of_the_movements_in_a_band_of_a_tenth():
    X = noise(60, 64)
    model = TemplateMatcher().fit(X, IS_MOVEMENT)
    expected = -dtw_distances(dba(X[IS_MOVEMENT], radius=6), X, radius=6)[0]
    np.testing.assert_allclose(model.decision_function(X) + model.threshold_, expected)


def test_dba_starts_from_the_medoid():
    assert dba([[0, 0], [9, 9], [1, 1], [3, 3]], radius=1, n_iterations=0).tolist() == [3, 3]


def test_dba_divides_by_the_number_of_matched_samples():
    peaks = [[5, 8, 5, 5, 5], [5, 5, 8, 5, 5], [5, 5, 5, 8, 5]]
    assert dba(peaks, radius=1).tolist() == [5, 5, 8, 5, 5]


def test_the_threshold_weighs_unequal_classes_equally():
    is_positive = np.array([0, 0, 0, 0, 0, 1, 0, 0, 1], dtype=bool)
    assert best_threshold(np.arange(9), is_positive, "accuracy") == 4.5


def test_the_level_comes_from_scores_whose_classifier_saw_none_of_them(raw, monkeypatch):
    fit = detector._fit_scaled_lda
    learned = []

    def noting(features, is_onset):
        learned.append({row.tobytes() for row in features})
        return fit(features, is_onset)

    monkeypatch.setattr(detector, "_fit_scaled_lda", noting)
    MRCPDetector().fit([raw])
    *folds, everything = learned
    left_out = [everything - fold for fold in folds]
    assert sum(map(len, left_out)) == len(everything) and set().union(*left_out) == everything


def test_a_window_of_power_ignores_a_change_of_gain():
    signal, trusted = noise(600), np.ones(600, dtype=bool)
    plain, doubled = (
        detector._Features(["erd"], (0.02, 5), 100).push(gain * signal, trusted) for gain in (1, 2)
    )
    np.testing.assert_allclose(doubled[200:], plain[200:], atol=1e-9)


def test_levels_worked_by_hand():
    # Peaks of 3 and 1 at the two onsets, and false ones of 2 and 0.5 in a minute of idle time.
    scores = np.linspace(0, -1, 6200)
    for start, height in [(1000, 3), (2000, 1), (3000, 2), (4000, 0.5)]:
        scores[start : start + 20] = height
    movements = pd.DataFrame({"onset": [10.0, 20], "offset": [11.0, 21], "is_target": True})
    levels = MRCPDetector()._try_levels(scores, movements, 100)
    assert 2 <= detector._best_level(levels, 0.9) < 3
    assert 0.5 <= detector._best_level(levels, 1.1) < 1
    assert detector._best_level(levels, 10) == detector._best_level(levels, 1.1)


def test_event_intervals_and_the_blind_rate_worked_by_hand():
    raw = mne.io.RawArray(np.ones((1, 6550)), mne.create_info(1, 100, "eeg"))
    raw.set_annotations(mne.Annotations([10, 20, 30, 40], 2, ["move"] * 3 + ["left"]))
    on = np.zeros(6550, dtype=bool)
    on[[1000, 2000, 4100, 5000]] = True  # two hits, one in another movement, and a false one
    score = score_events(raw, on, tasks=["move"]).iloc[0]
    wilson = stats.binomtest(2, 3).proportion_ci(method="wilson")
    poisson = stats.chi2.ppf([0.025, 0.975], [2, 4]) / 2
    columns = ["false_per_minute", "low", "high", "false_low", "false_high", "blind_rate"]
    np.testing.assert_allclose(score[columns], [1, *wilson, *poisson, 4 * 101 / 6550])
