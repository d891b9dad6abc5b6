"""The forward filter of a two-state Markov chain (Lisi et al., Eqs. 4-8)."""

import numba
import numpy as np

from ..errors import InputError, check_between, check_positive

# exp of this is finite and its inverse is not zero, so no update divides zero by zero.
_MAX_LOG_RATIO = 700.0


@numba.njit(cache=True, error_model="numpy")
def _recurse(ratios: np.ndarray, p: float, q: float, belief: np.ndarray) -> None:
    # Both probabilities are kept, since 1 - P(ERD) rounds to zero long before P(rest) does.
    rest, erd = belief[0], belief[1]
    for time in range(len(ratios)):
        rest, erd = p * rest + (1 - q) * erd, ((1 - p) * rest + q * erd) * ratios[time]
        total = rest + erd
        rest, erd = rest / total, erd / total
        ratios[time] = erd
    belief[0], belief[1] = rest, erd


class MarkovFilter:
    """Turn log-likelihood ratios (ERD over rest) into P(ERD), chunk by chunk, from the stationary distribution."""

    def __init__(self, p: float, q: float) -> None:
        check_between(0, 1, p=p, q=q)
        self._p, self._q = float(p), float(q)
        weights = np.array([1.0 - q, 1.0 - p]) if min(p, q) < 1 else np.ones(2)
        self._belief = weights / weights.sum()

    def push(self, log_ratios: np.ndarray) -> np.ndarray:
        ratios = np.clip(log_ratios, -_MAX_LOG_RATIO, _MAX_LOG_RATIO)
        ratios[np.isnan(ratios)] = 0.0
        _recurse(np.exp(ratios, out=ratios), self._p, self._q, self._belief)
        return ratios


def variance_evidence(y: np.ndarray, var_rest: float, var_erd: float) -> np.ndarray:
    """Return log N(y; 0, var_erd) - log N(y; 0, var_rest)."""
    with np.errstate(over="ignore", invalid="ignore"):
        evidence = np.square(y)
        evidence *= 0.5 * (1 / var_rest - 1 / var_erd)
    evidence += 0.5 * (np.log(var_rest) - np.log(var_erd))
    return evidence


def forward_filter(y: np.ndarray, var_rest: float, var_erd: float, p: float, q: float) -> np.ndarray:
    """Return P(ERD at t | y up to t) for a zero-mean Gaussian signal whose variance switches.

    Parameters
    ----------
    y
        The signal, one-dimensional. A NaN is a missing sample and carries no evidence.
    var_rest, var_erd
        Its variance in each state.
    p, q
        The probabilities of staying at rest, and of staying in ERD, from one sample to the next. The filter
        starts from their stationary distribution, or from one half if both are 1.
    """
    check_positive(var_rest=var_rest, var_erd=var_erd)
    y = np.asarray(y, dtype=float)
    if y.ndim != 1:
        raise InputError(f"y has shape {y.shape}. Give one signal: project the channels first.")
    return MarkovFilter(p, q).push(variance_evidence(y, var_rest, var_erd))
