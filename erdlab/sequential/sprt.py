"""Sequential probability ratio tests (Liu et al., sections 2.3 and 2.4)."""

from dataclasses import dataclass

import numpy as np

from ..arguments import check_between
from ..errors import InputError
from ..fitting import as_fitted
from .base import Model
from .deadline import DeadlineClassifier
from .gaussians import expected_evidence, fit_gaussians, log_ratios


@dataclass(kw_only=True, repr=False, eq=False)
class GaussianClassifier(DeadlineClassifier):
    """A rule on top of one Gaussian for each class and step.

    ``BTSPRT`` describes the parameters.
    """

    shrinkage: float | None = None

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        if self.shrinkage is not None:
            check_between(0, 1, shrinkage=self.shrinkage)
        if self.protocol != "paper":
            return fit_gaussians(features, is_first, self.shrinkage)
        if self.shrinkage:
            raise InputError(
                f"protocol='paper' uses no shrinkage, but shrinkage is {self.shrinkage}. "
                "Leave one of them out."
            )
        return fit_gaussians(features, is_first, shrinkage=0)

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        terms = log_ratios(features, model["means"], model["covariances"])
        return np.cumsum(terms, axis=1)


@dataclass(kw_only=True, repr=False, eq=False)
class BTSPRT(GaussianClassifier):
    r"""The balanced-threshold sequential probability ratio test.

    It sums log-likelihood ratios until they reach a bound, or until the deadline. Each bound is
    the evidence that its class is expected to have gathered by the deadline, so both classes take
    about equally long. The defaults modify the published method; ``protocol="paper"`` follows it.

    Parameters
    ----------
    channels : sequence of str, default ("C3", "C4")
        The electrodes. Each gives a mu and a beta feature.
    scale : {"log", "power", "amplitude"}, default "log"
        The features: ``"power"`` as in the paper, its root ``"amplitude"``, or its logarithm.
    start : float, default 0.0
        When the first segment ends, in seconds after the cue; later if its second of data does
        not fit into the epochs.
    step : float or None, default None
        The seconds between segments. None is one sample.
    stop_time : float or None, default None
        The deadline, in seconds after the cue. None chooses it by five-fold cross-validation in
        the training trials.
    criterion : {"accuracy", "information", "steepness"}, default "accuracy"
        What that choice maximises. Ties go to the earliest time.
    protocol : {"modified", "paper"}, default "modified"
        ``"paper"`` is the recipe of Liu et al.: raw power in place of log power, no shrinkage, and
        the deadline that scores best on the training trials themselves, without cross-validation.
    shrinkage : float or None, default None
        From 0 (the paper: each covariance on its own) to 1 (one covariance for all classes and
        steps). With None it falls with the number of trials.
    undecided : bool, default False
        At the deadline, answer ``"undecided"`` in place of going by the sign of the evidence.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two event names, sorted. Positive evidence speaks for the first.
    wavelets_ : pandas.DataFrame
        A row for each feature: its ``channel`` and ``rhythm``, the chosen ``f`` in hertz and
        ``K``, and their statistic ``t``.
    times_ : ndarray of shape (steps,)
        When each segment ends, in seconds after the cue.
    stop_time_ : float
        The deadline, in seconds after the cue.
    upper_, lower_ : ndarray of shape (steps to the deadline,)
        The bounds on the evidence at each step.
    model_ : dict of ndarray
        The Gaussians: ``means``, (2, steps, features), and ``covariances``,
        (2, steps, features, features).
    mean_power_ : ndarray of shape (features,)
        The mean power in training, by which each feature is divided.
    ch_names_ : list of str
        Every channel of the training epochs.
    sfreq_, tmin_ : float
        Their sampling rate in hertz, and their start in seconds from the cue.

    Notes
    -----
    The features :math:`z_i` of segment :math:`i` have the Gaussian density :math:`g_{ki}` under
    class :math:`k`. The paper's classes :math:`L` and :math:`R` are ``classes_[0]`` and
    ``classes_[1]``. The evidence after :math:`q` segments is (Eqs. 5 and 13)

    .. math:: L_q = \sum_{i=1}^{q} J_i, \qquad J_i = \log \frac{g_{Li}(z_i)}{g_{Ri}(z_i)},

    and the bounds for a deadline at segment :math:`q_E` are (Eq. 17)

    .. math:: \xi_k = \sum_{i=1}^{q_E} E(J_i \mid k).

    References
    ----------
    Liu et al. (2017), International Journal of Neural Systems 27, 1750046.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.recordings import make_epochs
    >>> from erdlab.sequential import BTSPRT
    >>> runs = simulate.motor_imagery(
    ...     tasks=["left", "right"], n_runs=3, channels=["C3", "C4"], sfreq=64
    ... )
    >>> train, test = make_epochs(runs[:2], -1, 4), make_epochs(runs[2:], -1, 4)
    >>> model = BTSPRT(step=0.25, stop_time=3.0).fit(train)
    >>> model.classes_.tolist()
    ['left', 'right']
    >>> decisions = model.decide(test)
    >>> list(decisions)
    ['label', 'time', 'forced']
    >>> bool(decisions.time.max() <= 3.0)
    True

    A stream gives the same answer, however the trial is cut into chunks.

    >>> trial = test.get_data()[0]
    >>> stream = model.stream()
    >>> stream.push(trial[:, :32]) is None
    True
    >>> stream.push(trial[:, 32:]).label == decisions.label[0]
    True
    """

    undecided: bool = False

    def _bounds(self, model: Model) -> np.ndarray:
        terms = expected_evidence(model["means"], model["covariances"])
        return np.cumsum(terms, axis=1)


@dataclass(kw_only=True, repr=False, eq=False)
class WaldSPRT(GaussianClassifier):
    r"""Wald's sequential probability ratio test, with bounds from two error rates.

    The promised rates hold for independent segments. Overlapping ones break them; try
    ``step=1.0``.

    Parameters
    ----------
    channels : sequence of str, default ("C3", "C4")
        The electrodes. Each gives a mu and a beta feature.
    scale : {"log", "power", "amplitude"}, default "log"
        The features: ``"power"`` as in the paper, its root ``"amplitude"``, or its logarithm.
    start : float, default 0.0
        When the first segment ends, in seconds after the cue; later if its second of data does
        not fit into the epochs.
    step : float or None, default None
        The seconds between segments. None is one sample.
    stop_time : float or None, default None
        The deadline, in seconds after the cue. None is the trial's end.
    criterion : {"accuracy", "information", "steepness"}, default "accuracy"
        Without effect, as this rule does not choose its deadline.
    protocol : {"modified", "paper"}, default "modified"
        ``"paper"`` is the evidence of Liu et al.: raw power in place of log power, no shrinkage.
    shrinkage : float or None, default None
        From 0 (the paper: each covariance on its own) to 1 (one covariance for all classes and
        steps). With None it falls with the number of trials.
    alpha : float, default 0.05
        The accepted rate of wrongly answering the first class; above 0 and below 0.5.
    beta : float, default 0.05
        The same for the second class.
    undecided : bool, default False
        At the deadline, answer ``"undecided"`` in place of going by the sign of the evidence.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two event names, sorted. Positive evidence speaks for the first.
    wavelets_ : pandas.DataFrame
        A row for each feature: its ``channel`` and ``rhythm``, the chosen ``f`` in hertz and
        ``K``, and their statistic ``t``.
    times_ : ndarray of shape (steps,)
        When each segment ends, in seconds after the cue.
    stop_time_ : float
        The deadline, in seconds after the cue.
    upper_, lower_ : ndarray of shape (steps to the deadline,)
        The bounds on the evidence at each step.
    model_ : dict of ndarray
        The Gaussians: ``means``, (2, steps, features), and ``covariances``,
        (2, steps, features, features).
    mean_power_ : ndarray of shape (features,)
        The mean power in training, by which each feature is divided.
    ch_names_ : list of str
        Every channel of the training epochs.
    sfreq_, tmin_ : float
        Their sampling rate in hertz, and their start in seconds from the cue.

    Notes
    -----
    The evidence is that of ``BTSPRT``. The bounds are the logarithms of Eqs. 10 and 11 in Liu et
    al. (2017), taken as equalities:

    .. math::

        \log \eta_L = \log \frac{1 - \beta}{\alpha}, \qquad
        \log \eta_R = \log \frac{\beta}{1 - \alpha}.
    """

    alpha: float = 0.05
    beta: float = 0.05
    undecided: bool = False
    _FIXED_BY_FIT = ("channels", "scale", "alpha", "beta")

    def _bounds(self, model: Model) -> np.ndarray:
        alpha = as_fitted(self, "alpha")
        beta = as_fitted(self, "beta")
        check_between(1e-300, 0.499, alpha=alpha, beta=beta)
        upper = np.log((1 - beta) / alpha)
        lower = np.log(beta / (1 - alpha))
        return np.full((2, len(self.times_)), [[upper], [lower]])

    def _choose_deadline(self, features: np.ndarray, is_first: np.ndarray) -> int:
        return len(self.times_) - 1
