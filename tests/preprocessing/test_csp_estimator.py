"""CSP under scikit-learn's own checks of an estimator."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator, parametrize_with_checks

from erdlab import InputError
from erdlab.preprocessing import CSP

X = np.random.default_rng(0).normal(size=(12, 3, 20))
Y = np.arange(12) % 2
# scikit-learn itself also skips check_array_api_input, unless SCIPY_ARRAY_API is set.
CANNOT_APPLY = {
    "check_estimators_empty_data_messages": (
        "It wants the message to quote a two-dimensional shape, and CSP quotes all three. "
        "test_bad_input_is_an_input_error covers empty data."
    ),
}


def with_time(rows):
    """Make each value the first of two samples. Sparse data go on as they are, for CSP to refuse."""
    if sparse.issparse(rows):
        return rows
    rows = np.asarray(rows)
    return np.stack([rows, np.zeros_like(rows)], axis=-1)


class CSPOnRows(CSP):
    """CSP for (trials, channels): scikit-learn skips nearly every check for other input."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        tags.input_tags.three_d_array = False
        return tags

    def fit(self, X, y):
        return super().fit(with_time(X), y)

    def transform(self, X):
        return super().transform(with_time(X))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_declares_its_input_and_passes_check_estimator():
    tags = get_tags(CSP())
    assert tags.input_tags.three_d_array and not tags.input_tags.two_d_array
    assert tags.target_tags.required and not tags.classifier_tags.multi_class
    check_estimator(CSP())


@parametrize_with_checks(
    [CSPOnRows(), CSPOnRows(robust=True)], expected_failed_checks=lambda _: CANNOT_APPLY
)
def test_with_a_time_axis_it_passes_the_checks_for_tables(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("data", "labels", "message"),
    [
        (X[:0], Y[:0], r"shape \(0, 3, 20\)"),
        (X[:, :0], Y, r"shape \(12, 0, 20\)"),
        (X[0], Y, "Reshape your data"),
        (sparse.csr_array(X[:, 0]), Y, "sparse"),
        (X + 1j, Y, "Complex"),
        (X, None, "requires y"),
        (X, 0 * Y, "one class"),
    ],
)
def test_bad_input_is_an_input_error(data, labels, message):
    with pytest.raises(InputError, match=message):
        CSP().fit(data, labels)


def test_its_features_are_the_channels_and_the_length_is_free():
    csp = CSP(n_pairs=1).fit(X, Y)
    assert csp.n_features_in_ == 3
    assert csp.transform(X[..., :10]).shape == (12, 2)
    with pytest.raises(InputError, match="fitted on 3 channels but got 2"):
        csp.transform(X[:, :2])
