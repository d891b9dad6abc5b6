"""The forward filter of a two-state Markov chain (Lisi et al., Eqs. 4-8)."""

import numpy as np

from ..arguments import check_between, check_positive
from ..compiling import compiled
from ..errors import InputError

# With these bounds the unnormalised belief can neither overflow nor vanish.
_MAX_LOG_RATIO = 300.0
_MAX_SCALE = 1e100


@compiled(error_model="numpy")
def _recurse(log_ratios: np.ndarray, p: float, q: float, belief: np.ndarray) -> None:
    # Both states are kept, since 1 - P(ERD) rounds to zero long before P(rest) does.
    rest, erd = belief[0], belief[1]
    for time, log_ratio in enumerate(log_ratios):
        ratio = (
            1.0
            if np.isnan(log_ratio)
            else np.exp(min(max(log_ratio, -_MAX_LOG_RATIO), _MAX_LOG_RATIO))
        )
        rest, erd = p * rest + (1 - q) * erd, ((1 - p) * rest + q * erd) * ratio
        total = rest + erd
        log_ratios[time] = erd / total
        # Normalising only now and then keeps the slow division out of the chain from sample to sample.
        if not 1 / _MAX_SCALE < total < _MAX_SCALE:
            rest, erd = rest / total, erd / total
    belief[0], belief[1] = rest, erd


class MarkovFilter:
    """Turn log-likelihood ratios (ERD over rest) into P(ERD), chunk by chunk, from the stationary distribution."""

    def __init__(self, p: float, q: float) -> None:
        check_between(0, 1, p=p, q=q)
        self._p, self._q = float(p), float(q)
        weights = np.array([1.0 - q, 1.0 - p]) if min(p, q) < 1 else np.ones(2)
        self._belief = weights / weights.sum()

    def push(self, log_ratios: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
        values = log_ratios if overwrite else np.array(log_ratios, dtype=float)
        _recurse(values, self._p, self._q, self._belief)
        return values


def variance_evidence(y: np.ndarray, var_rest: float, var_erd: float) -> np.ndarray:
    """Return log N(y; 0, var_erd) - log N(y; 0, var_rest)."""
    with np.errstate(over="ignore", invalid="ignore"):
        evidence = np.square(y)
        evidence *= 0.5 * (1 / var_rest - 1 / var_erd)
    evidence += 0.5 * (np.log(var_rest) - np.log(var_erd))
    return evidence


def forward_filter(
    y: np.ndarray, var_rest: float, var_erd: float, p: float, q: float
) -> np.ndarray:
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
    return MarkovFilter(p, q).push(variance_evidence(y, var_rest, var_erd), overwrite=True)
