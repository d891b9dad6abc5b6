import mne
import numpy as np
import pytest
from sklearn.covariance import MinCovDet
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from erdlab import InputError
from erdlab.preprocessing import (
    CSP,
    bandpass,
    channel_correlations,
    median_and_mad,
    replace_deviant,
    select_band,
)
from erdlab.preprocessing.covariance import mcd_covariance


@pytest.fixture
def trials():
    rng = np.random.default_rng(0)
    labels = np.arange(40) % 2
    sources = rng.normal(size=(40, 8, 200))
    sources[labels == 1] *= np.linspace(0.4, 1.6, 8)[:, None]
    data = 1e-5 * rng.normal(size=(8, 8)) @ sources
    return data - data.mean(axis=-1, keepdims=True), labels


def cosine(a, b):
    return np.abs(np.sum(a * b, axis=-1)) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)


def test_csp_agrees_with_mne(trials):
    theirs = mne.decoding.CSP(6, component_order="alternate").fit(*trials)
    ours = CSP().fit(*trials)
    for name in ("filters_", "patterns_"):
        np.testing.assert_allclose(
            cosine(getattr(ours, name)[[0, 5, 1, 4, 2, 3]], getattr(theirs, name)[:6]), 1, atol=1e-6
        )


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("defect", ["average", "float32", "flat", "offset", "duplicate"])
def test_a_channel_without_information_changes_nothing(trials, defect, robust):
    data, labels = trials
    extra = {"flat": 0 * data[:, :1], "offset": 0 * data[:, :1] + 0.0123, "duplicate": data[:, :1]}
    deficient = np.hstack([data, extra.get(defect, -data.sum(axis=1, keepdims=True))])
    deficient = deficient.astype(np.float32) if defect == "float32" else deficient
    expected = CSP(robust=robust).fit_transform(data, labels)
    np.testing.assert_allclose(
        CSP(robust=robust).fit_transform(deficient, labels), expected, atol=0.15 if robust else 1e-4
    )


def test_csp_works_in_a_pipeline_and_leaves_its_input_alone(trials):
    before = trials[0].copy()
    assert (
        cross_val_score(make_pipeline(CSP(n_pairs=1), LinearDiscriminantAnalysis()), *trials).mean()
        > 0.95
    )
    np.testing.assert_array_equal(trials[0], before)
    assert CSP().fit_transform(trials[0][:, :3], trials[1]).shape == (40, 3)


def test_robust_csp_ignores_a_burst(trials):
    data, labels = trials
    spoiled = data.copy()
    spoiled[0, 3] += np.random.default_rng(1).normal(0, 1e-2, 200)
    likeness = [
        cosine(
            CSP(robust=robust).fit(spoiled, labels).patterns_[0],
            CSP().fit(data, labels).patterns_[0],
        )
        for robust in (False, True)
    ]
    assert likeness[0] < 0.9 < 0.98 < likeness[1]


def test_mcd_agrees_with_scikit_learn_and_the_truth():
    rng = np.random.default_rng(0)
    truth = np.array([[2.0, 0.8, 0], [0.8, 1, 0.3], [0, 0.3, 0.5]])
    samples = rng.multivariate_normal(np.zeros(3), truth, 3000)
    samples[:300] += rng.normal(0, 30, (300, 3))
    ours, theirs = (
        mcd_covariance(samples.T),
        MinCovDet(support_fraction=0.75, random_state=0).fit(samples).covariance_,
    )
    np.testing.assert_allclose(ours / np.trace(ours), theirs / np.trace(theirs), atol=0.005)
    np.testing.assert_allclose(ours, truth, atol=0.15)


def test_csp_names_bad_input(trials):
    data, labels = trials
    gappy = data.copy()
    gappy[7, 0, 0] = np.nan
    for X, y, message in [
        (data, np.arange(40) % 3, "two classes"),
        (data[0], labels, "shape"),
        (gappy, labels, r"\[7\]"),
        (0 * data, labels, "flat"),
    ]:
        with pytest.raises(InputError, match=message):
            CSP().fit(X, y)


def test_correlation_criterion():
    common, own = np.random.default_rng(0).normal(size=(2, 5000))
    np.testing.assert_allclose(
        channel_correlations(np.array([common, -2 * common, own, np.ones(5000)])),
        [1, 1, 0, 0],
        atol=0.05,
    )


def test_deviation_criterion_has_two_sides_and_never_silences_every_channel():
    data = np.array([[1.0, 7.4, -7.5, 90], [2, 2, 2, 80], [4, 4, 4, -70]])
    mended = replace_deviant(data, np.zeros(3), np.ones(3))
    np.testing.assert_array_equal(mended, [[1, 7.4, 3, 90], *data[1:]])
    assert median_and_mad(np.array([1.0, 2, 4, 7, 100])) == (4, 3)


def test_band_selection_finds_the_drop_and_not_a_larger_rise():
    rng = np.random.default_rng(0)
    is_task = np.arange(80) % 2 == 1
    drop, rise = (bandpass(rng.normal(size=(80, 200)), band, 100) for band in ((18, 22), (35, 45)))
    signal = (
        rng.normal(size=(80, 200)) + 4 * drop * ~is_task[:, None] + 20 * rise * is_task[:, None]
    )
    (low, high), score = select_band(signal, is_task, 100)
    assert 16 < low < 19 and 21 < high < 24 and high - low >= 4 and score > 0.8
