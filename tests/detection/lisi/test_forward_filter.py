import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from erdlab import InputError
from erdlab.detection import forward_filter


@given(st.floats(0.05, 0.999), st.floats(0.05, 0.999), st.floats(0.1, 3))
def test_agrees_with_statsmodels(p, q, var_erd):
    y = np.random.default_rng(0).normal(size=200) * np.repeat([1.4, 0.6], 100)
    expected = MarkovRegression(y, 2, trend="n", switching_variance=True).filter(
        [p, 1 - q, 2.0, var_erd]
    )
    np.testing.assert_allclose(
        forward_filter(y, 2.0, var_erd, p, q),
        expected.filtered_marginal_probabilities[:, 1],
        atol=1e-12,
    )


@given(
    st.lists(st.floats(), max_size=30),
    st.floats(1e-300, 1e300),
    st.floats(1e-300, 1e300),
    st.floats(0, 1),
    st.floats(0, 1),
)
def test_always_gives_probabilities(y, var_rest, var_erd, p, q):
    probability = forward_filter([*y, 1e300, 0.0, -np.inf], var_rest, var_erd, p, q)
    assert ((probability >= 0) & (probability <= 1)).all()


def test_without_evidence_it_stays_stationary():
    np.testing.assert_allclose(forward_filter([np.nan] * 5, 2, 1, 0.9, 0.7), 0.25)


@pytest.mark.parametrize(
    "arguments",
    [
        ([1], 0, 1, 0.9, 0.9),
        ([1], 1, 1, 1.1, 0.9),
        ([[1]], 1, 1, 0.9, 0.9),
        ([1], 1, np.nan, 0.9, 0.9),
    ],
)
def test_bad_input(arguments):
    with pytest.raises(InputError):
        forward_filter(*arguments)
