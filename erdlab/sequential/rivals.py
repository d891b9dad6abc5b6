"""The rules that Liu et al. compare BTSPRT with: Wald's test, and sequential Bayes (Lemm 2004)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._utils.arguments import check_between
from .._utils.fitting import as_fitted
from .btsprt import BTSPRT, DeadlineClassifier, _log_determinant, log_ratios
from .classifier import Model


@dataclass(kw_only=True, repr=False, eq=False)
class GaussianClassifier(DeadlineClassifier):
    """A rule with BTSPRT's evidence, and another way to stop.

    ``BTSPRT`` describes the parameters.
    """

    shrinkage: float | None = None

    _fit_model: ClassVar[Any] = BTSPRT._fit_model
    _paths: ClassVar[Any] = BTSPRT._paths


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
    laplacian_ : dict or None
        The filter, if they came from ``large_laplacian``. ``live.decide`` applies it.

    Notes
    -----
    The evidence is that of ``BTSPRT``. The bounds are the logarithms of Eqs. 10 and 11 in Liu et
    al. (2017), taken as equalities:

    .. math::

        \log \eta_L = \log \frac{1 - \beta}{\alpha}, \qquad
        \log \eta_R = \log \frac{\beta}{1 - \alpha}.

    Examples
    --------
    For error rates of 5%, the evidence must reach log(0.95 / 0.05) in either direction.

    >>> from erdlab import recordings, simulate
    >>> from erdlab.sequential import WaldSPRT
    >>> runs = simulate.motor_imagery(tasks=["left", "right"], n_runs=2, n_trials=12, sfreq=64)
    >>> train, test = (recordings.make_epochs([run], -1, 4) for run in runs)
    >>> model = WaldSPRT(alpha=0.05, beta=0.05, step=1.0).fit(train)
    >>> print(model.lower_[0].round(2), model.upper_[0].round(2))
    -2.94 2.94
    >>> list(model.decide(test))
    ['label', 'time', 'forced']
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


@dataclass(kw_only=True, repr=False, eq=False)
class SequentialBayes(GaussianClassifier):
    r"""Average each step's class posterior, weighted by how well that step separates the classes.

    It has no bounds, so every decision falls at the deadline and counts as forced.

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
        Infinite, as this rule has no bounds.
    model_ : dict of ndarray
        The Gaussians: ``means``, (2, steps, features), and ``covariances``,
        (2, steps, features, features); and the ``weights``, (steps,).
    mean_power_ : ndarray of shape (features,)
        The mean power in training, by which each feature is divided.
    ch_names_ : list of str
        Every channel of the training epochs.
    sfreq_, tmin_ : float
        Their sampling rate in hertz, and their start in seconds from the cue.
    laplacian_ : dict or None
        The filter, if they came from ``large_laplacian``. ``live.decide`` applies it.

    Notes
    -----
    The evidence after :math:`q` steps is the averaged posterior of the first class, minus one half:

    .. math:: \frac{\sum_{i=1}^{q} w_i \, P(\text{first} \mid z_i)}{\sum_{i=1}^{q} w_i} - \frac12.

    A step's weight :math:`w_i` is one half minus the Chernoff bound on its error.

    Examples
    --------
    The rule gathers evidence at each step, but decides every trial at the deadline.

    >>> from erdlab import recordings, simulate
    >>> from erdlab.sequential import SequentialBayes
    >>> runs = simulate.motor_imagery(tasks=["left", "right"], n_runs=2, n_trials=12, sfreq=64)
    >>> train, test = (recordings.make_epochs([run], -1, 4) for run in runs)
    >>> decisions = SequentialBayes(step=0.25, stop_time=3.0).fit(train).decide(test)
    >>> decisions.time.unique().tolist(), bool(decisions.forced.all())
    ([3.0], True)
    """

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        model = super()._fit_model(features, is_first)
        error = chernoff_bound(model["means"], model["covariances"])
        return model | {"weights": np.maximum(0.5 - error, 1e-12)}

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        log_odds = log_ratios(features, model["means"], model["covariances"])
        lean = 0.5 * np.tanh(log_odds / 2)  # the posterior minus one half
        weights = model["weights"][: features.shape[1]]
        return np.cumsum(weights * lean, axis=1) / np.cumsum(weights)


def chernoff_bound(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return an upper bound on the error of classifying from each step alone, with equal priors."""
    gap = means[0] - means[1]
    first, second = _log_determinant(covariances)
    # Every mixture of the two classes gives a bound, and the tightest counts.
    exponents = []
    for share in np.linspace(0.1, 0.9, 9):
        mixed = share * covariances[0] + (1 - share) * covariances[1]
        distance = np.sum(gap * np.linalg.solve(mixed, gap[..., None])[..., 0], axis=-1)
        from_means = share * (1 - share) * distance
        from_covariances = _log_determinant(mixed) - share * first - (1 - share) * second
        exponents.append(from_means + from_covariances)
    return 0.5 * np.exp(-0.5 * np.max(exponents, axis=0))
