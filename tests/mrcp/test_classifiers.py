"""The paper's own classifiers keep scikit-learn's conventions."""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from erdlab import InputError
from erdlab.mrcp import MatchedFilter, NearestNeighbour, TemplateMatcher, classifiers

each_kind = pytest.mark.parametrize("kind", [NearestNeighbour, MatchedFilter, TemplateMatcher])
X = np.random.default_rng(0).normal(size=(12, 20))
Y = np.arange(12) % 2


@each_kind
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks_pass(kind):
    check_estimator(kind())


@each_kind
@pytest.mark.parametrize("labels", [Y, Y == 1], ids=["integer", "boolean"])
def test_plain_arrays_take_the_quick_path_to_the_same_scores(kind, labels, monkeypatch):
    expected = kind().fit(X.tolist(), labels.tolist()).decision_function(X.tolist())
    for name in ("check_array", "column_or_1d", "assert_all_finite"):
        monkeypatch.delattr(classifiers, name)
    np.testing.assert_array_equal(kind().fit(X, labels).decision_function(X), expected)


@each_kind
def test_bad_values_raise_input_error_and_leave_the_fit(kind):
    model = kind().fit(X, Y)
    expected = model.decision_function(X)
    for segments in (X * np.nan, X * np.inf, X * 1j, X[0], X[None], X[:, :0], [["a"]], None):
        with pytest.raises(InputError, match="Give finite"):
            model.fit(segments, Y)
        with pytest.raises(InputError, match="Give finite"):
            model.predict(segments)
    for labels in (Y[1:], 0 * Y, np.arange(12), X[:, 0], X, np.where(Y, np.nan, 0), None):
        with pytest.raises(InputError, match="Give one"):
            model.fit(X, labels)
    with pytest.raises(InputError, match="Cut them alike"):
        model.predict(X[:, 1:])
    np.testing.assert_array_equal(model.decision_function(X), expected)
