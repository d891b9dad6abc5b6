from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

from erdlab import InputError
from erdlab.mrcp import NearestNeighbour, dba, default_classifiers, dtw_distances, dtw_path
from erdlab.mrcp.classifiers import best_threshold
from erdlab.mrcp.study import f1_score


def by_definition(a, b, radius):
    @cache
    def cost(i, j):
        if min(i, j) < 0 or not -radius - max(len(a) - len(b), 0) <= j - i <= radius + max(
            len(b) - len(a), 0
        ):
            return 0 if i == j == -1 else np.inf
        return (a[i] - b[j]) ** 2 + min(cost(i - 1, j), cost(i, j - 1), cost(i - 1, j - 1))

    return cost(len(a) - 1, len(b) - 1) ** 0.5


@given(st.integers(1, 14), st.integers(1, 14), st.integers(0, 15))
def test_distances_and_paths_follow_the_definition(n, m, radius):
    rng = np.random.default_rng(n * m)
    a, b = rng.normal(size=(2, n)), rng.normal(size=(3, m))
    expected = [[by_definition(x, y, radius) for y in b] for x in a]
    np.testing.assert_allclose(dtw_distances(a, b, radius=radius), expected)
    i, j = dtw_path(a[0], b[0], radius=radius).T
    assert np.linalg.norm(a[0, i] - b[0, j]) == pytest.approx(expected[0][0])


def test_radius_zero_is_euclidean_across_blocks():
    a, b = np.split(np.random.default_rng(0).normal(size=(305, 20)), [5])
    np.testing.assert_allclose(dtw_distances(a, b, radius=0), cdist(a, b))


def test_dba_keeps_a_peak_that_the_mean_smears():
    bumps = np.exp(-((np.arange(40) - np.arange(17, 24)[:, None]) ** 2))
    np.testing.assert_allclose(np.sort(dba(bumps, radius=5)), np.sort(bumps[0]), atol=1e-6)
    np.testing.assert_allclose(dba(bumps, radius=0), bumps.mean(axis=0))


@pytest.mark.parametrize(
    ("a", "radius"), [([[np.nan]], 1), ([[1.0]], -1), ([[1.0]], 0.1), (np.ones((1, 1, 2)), 1)]
)
def test_bad_input(a, radius):
    with pytest.raises(InputError):
        dtw_distances(a, [[1.0]], radius=radius)


@pytest.mark.parametrize("name", default_classifiers())
def test_classifiers_work_in_scikit_learn(name):
    y = np.arange(60) % 2
    X = np.random.default_rng(0).normal(size=(60, 64)) - y[:, None] * np.linspace(-1.5, 1.5, 64)
    assert (
        cross_val_score(default_classifiers()[name], X, np.array(["a", "b"])[y], cv=3).mean() > 0.9
    )


def test_nearest_neighbour_agrees_with_scikit_learn():
    X, y = np.random.default_rng(0).normal(size=(60, 8)), np.arange(30) % 2
    np.testing.assert_array_equal(
        *(
            model.fit(X[:30], y).predict(X[30:])
            for model in (NearestNeighbour(), KNeighborsClassifier(1))
        )
    )


@given(st.integers(0, 1000))
def test_best_threshold_is_the_best(seed):
    scores, truth = np.random.default_rng(seed).integers(6, size=20), np.arange(20) < 8
    assert (
        f1_score(scores > best_threshold(scores, truth, "f1"), truth)
        == f1_score(scores > np.arange(-1, 6)[:, None], truth).max()
    )
