"""The forward filter of a two-state Markov chain (Lisi et al., Eqs. 4-8)."""

import numpy as np

from ..._utils.arguments import check_between, check_positive
from ..._utils.compiling import compiled
from ...errors import InputError

# With these bounds the unnormalised belief can neither overflow nor vanish.
_MAX_LOG_RATIO = 300.0
_MAX_SCALE = 1e100


@compiled(error_model="numpy")
def _recurse(log_ratios: np.ndarray, p: float, q: float, belief: np.ndarray) -> None:
    """Replace each log ratio with P(ERD), and carry ``belief`` on, both in place."""
    # Both states are kept, since 1 - P(ERD) rounds to zero long before P(rest) does.
    rest, erd = belief
    for time, log_ratio in enumerate(log_ratios):
        if np.isnan(log_ratio):
            ratio = 1.0
        else:
            ratio = np.exp(min(max(log_ratio, -_MAX_LOG_RATIO), _MAX_LOG_RATIO))
        prior_rest = p * rest + (1 - q) * erd  # Eq. 6
        prior_erd = (1 - p) * rest + q * erd
        rest = prior_rest  # Eq. 7, with both likelihoods divided by that of rest
        erd = prior_erd * ratio
        total = rest + erd
        log_ratios[time] = erd / total  # Eq. 8
        # Normalising only now and then spares the next sample the wait for a slow division.
        if not 1 / _MAX_SCALE < total < _MAX_SCALE:
            rest, erd = rest / total, erd / total
    belief[0], belief[1] = rest, erd


class MarkovFilter:
    """Turn log-likelihood ratios (ERD over rest) into P(ERD), chunk by chunk.

    It starts from the stationary distribution.
    """

    def __init__(self, p: float, q: float) -> None:
        check_between(0, 1, p=p, q=q)
        self._p = float(p)
        self._q = float(q)
        weights = np.array([1.0 - q, 1.0 - p]) if min(p, q) < 1 else np.ones(2)
        self._belief = weights / weights.sum()

    def push(self, log_ratios: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
        """Return P(ERD) at each next sample; with ``overwrite``, in the array that was given."""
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
    r"""Return P(ERD at t | y up to t) for a zero-mean Gaussian signal whose variance switches.

    Parameters
    ----------
    y : array-like, shape (n_samples,)
        The signal. A NaN is a missing sample and carries no evidence.
    var_rest, var_erd : float
        Its variance in each state, in the square of its unit.
    p, q : float
        The probabilities of staying at rest, and of staying in ERD, from one sample to the next.
        The filter starts from their stationary distribution, or from one half if both are 1.

    Returns
    -------
    ndarray, shape (n_samples,)
        The probability of ERD after each sample.

    Notes
    -----
    State 0 is rest and state 1 is ERD. The transition matrix and each state's likelihood are
    Eqs. 3 and 5 of Lisi et al. (2018):

    .. math::

        Z = \begin{bmatrix} p & 1 - p \\ 1 - q & q \end{bmatrix}, \qquad
        \mathcal{L}_i = \frac{1}{\sqrt{2 \pi \sigma_i^2}} e^{-y^2 / 2 \sigma_i^2}

    Each sample carries the belief :math:`\mu` forward, weighs it and normalises it (Eqs. 6 to 8):

    .. math::

        \bar{c} = Z^\top \mu, \qquad
        \tilde{\mu}_i = \bar{c}_i \mathcal{L}_i, \qquad
        \mu_i = \frac{\tilde{\mu}_i}{\tilde{\mu}_0 + \tilde{\mu}_1}

    The paper prints Eq. 6 without the transpose, which makes a difference unless :math:`p = q`.

    Examples
    --------
    A sample of 0 is twice as likely with half the standard deviation, so each doubles the odds:

    >>> from erdlab.detection import forward_filter
    >>> forward_filter([0, 0, 0], var_rest=4, var_erd=1, p=1, q=1).round(3).tolist()
    [0.667, 0.8, 0.889]
    """
    check_positive(var_rest=var_rest, var_erd=var_erd)
    y = np.asarray(y, dtype=float)
    if y.ndim != 1:
        raise InputError(f"y has shape {y.shape}. Give one signal: project the channels first.")
    return MarkovFilter(p, q).push(variance_evidence(y, var_rest, var_erd), overwrite=True)
