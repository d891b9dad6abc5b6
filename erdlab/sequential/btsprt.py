"""The balanced-threshold SPRT of Liu et al. (2017), from its features to its decision.

1. ``fit_gaussians``: one Gaussian for each class and time step (Eq. 4).
2. ``log_ratios``: the evidence that each step gives (Eq. 13).
3. ``expected_evidence``: the evidence that each class gives on average (Eq. 14).
4. ``for_every_deadline``: a trial stops when its sum leaves the bounds, or at the deadline.
5. ``DeadlineClassifier``: the deadline is chosen on the training trials (section 3.3).
6. ``BTSPRT``: the sum of the evidence, between the sums of its expectations (Eq. 17).

``means`` is (2, steps, features) and ``covariances`` is (2, steps, features, features). Evidence is
positive for the first class. The features come from ``wavelets``, and ``classifier`` holds what
every rule shares: ``fit``, ``decide`` and ``stream``, which call the steps above.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .._utils.arguments import check_between, check_choice
from ..errors import InputError
from ..preprocessing.covariance import shrunk
from .classifier import Fold, Model, Outcomes, SequentialClassifier, joined

# Each class's covariance is drawn toward the pooled one as if that rested on this many more trials.
_PRIOR_TRIALS = 20


def fit_gaussians(
    features: np.ndarray, is_first: np.ndarray, shrinkage: float | None = None
) -> dict[str, np.ndarray]:
    """Return the ``means`` and ``covariances`` of (trials, steps, features).

    ``shrinkage`` is the weight of the covariance pooled over classes and time.
    """
    means, covariances = [], []
    for trials in (features[is_first], features[~is_first]):
        mean = trials.mean(axis=0)
        centred = (trials - mean).transpose(1, 2, 0)  # (steps, features, trials)
        means.append(mean)
        covariances.append(centred @ centred.swapaxes(1, 2) / (len(trials) - 1))
    own = np.array(covariances)
    pooled = own.mean(axis=(0, 1))
    if shrinkage is None:
        shrinkage = _PRIOR_TRIALS / (_PRIOR_TRIALS + len(features) / 2)
    # The ridge keeps duplicated channels invertible.
    ridge = 1e-6 * np.diag(np.diag(pooled))
    return {"means": np.array(means), "covariances": shrunk(own, shrinkage, pooled) + ridge}


def log_ratios(features: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return the terms of Eq. 13, (trials, steps), for the first steps; 0 for a NaN feature."""
    n_steps = features.shape[1]
    covariances = covariances[:, :n_steps]
    offsets = features.swapaxes(0, 1) - means[:, :n_steps, None]  # (2, steps, trials, features)
    mahalanobis = np.einsum("...i,...i", offsets @ np.linalg.inv(covariances), offsets)
    first, second = mahalanobis + _log_determinant(covariances)[..., None]
    return np.nan_to_num(0.5 * (second - first).T)


def expected_evidence(means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return Eq. 14, (2, steps): each class's mean term, a signed Kullback-Leibler divergence."""
    gap = means[0] - means[1]
    spread = covariances + gap[:, :, None] * gap[:, None, :]
    # Reversing the first axis pairs each class with the other.
    traces = np.trace(np.linalg.solve(covariances[::-1], spread), axis1=-2, axis2=-1)
    log_determinants = _log_determinant(covariances)
    divergences = 0.5 * (log_determinants[::-1] - log_determinants + traces - means.shape[-1])
    return np.maximum(divergences, 0) * [[1], [-1]]


def _log_determinant(covariances: np.ndarray) -> np.ndarray:
    return np.linalg.slogdet(covariances).logabsdet


def for_every_deadline(
    paths: np.ndarray, upper: np.ndarray, lower: np.ndarray, deadlines: np.ndarray
) -> Outcomes:
    """Apply ``first_crossing`` for many deadlines, each with its own flat bounds.

    The outcomes are (deadlines, trials). A path first reaches a level when its running maximum
    does, and that is sorted, so bisection finds it.
    """
    rises = [np.searchsorted(peak, upper) for peak in np.maximum.accumulate(paths, axis=1)]
    falls = [np.searchsorted(peak, -lower) for peak in np.maximum.accumulate(-paths, axis=1)]
    crossing = np.minimum(rises, falls).T
    step = np.minimum(crossing, deadlines[:, None])
    evidence = paths[np.arange(len(paths)), step]
    return Outcomes(evidence > 0, step, crossing > deadlines[:, None])


@dataclass(kw_only=True, repr=False, eq=False)
class DeadlineClassifier(SequentialClassifier):
    """A rule with one setting, the stopping time, at which it decides at the latest.

    ``BTSPRT`` describes the parameters.
    """

    stop_time: float | None = None
    criterion: str = "accuracy"
    protocol: str = "modified"

    def _scale_to_fit(self) -> str:
        check_choice(("modified", "paper"), protocol=self.protocol)
        if self.protocol == "modified":
            return self.scale
        if self.scale == "amplitude":
            raise InputError(
                "protocol='paper' uses raw power, but scale is 'amplitude'. Leave one of them out."
            )
        return "power"

    def _deadlines(self) -> np.ndarray:
        """Return the steps that may be the deadline."""
        return np.arange(len(self.times_))

    def _bounds(self, model: Model) -> np.ndarray:
        """Return the upper and the lower bound that go with a deadline at each step, (2, steps)."""
        return np.full((2, len(self.times_)), [[np.inf], [-np.inf]])

    def _sweep(self, model: Model, paths: np.ndarray) -> tuple[pd.DataFrame, Outcomes]:
        deadlines = self._deadlines()
        deadlines = deadlines[deadlines < paths.shape[1]]
        upper, lower = self._bounds(model)[:, deadlines]
        settings = {"stop_time": self.times_[deadlines], "upper": upper, "lower": lower}
        return pd.DataFrame(settings), for_every_deadline(paths, upper, lower, deadlines)

    def _choose_deadline(self, features: np.ndarray, is_first: np.ndarray) -> int:
        """Return the step at which ``criterion`` is highest in the training trials."""
        if self.protocol == "paper":
            # Section 3.3: the model is scored on the trials that it was fitted on.
            every_trial = np.arange(len(features))
            folds = [Fold(every_trial, self.model_, self._paths(self.model_, features))]
        else:
            folds = self._folds(features, is_first)
        outcomes, truth = [], []
        for fold in folds:
            settings, in_fold = self._sweep(fold.model, fold.paths)
            outcomes.append(in_fold)
            truth.append(is_first[fold.trials])
        curve = self._curve(settings, joined(outcomes, np.hstack), np.concatenate(truth))
        best = curve[self.criterion].fillna(0).argmax()
        return self._deadlines()[best]

    def _nearest_deadline(self, stop_time: float) -> int:
        earliest = self.times_[0] - 0.05
        latest = self.times_[-1] + (self.step or 0) + 0.05
        check_between(earliest, latest, stop_time=stop_time)
        deadlines = self._deadlines()
        return deadlines[np.abs(self.times_[deadlines] - stop_time).argmin()]

    def _fit_stopping(
        self, features: np.ndarray, is_first: np.ndarray, nested: Callable[[], list[Fold]]
    ) -> np.ndarray:
        check_choice(("accuracy", "information", "steepness"), criterion=self.criterion)
        if self.stop_time is None:
            deadline = self._choose_deadline(features, is_first)
        else:
            deadline = self._nearest_deadline(self.stop_time)
        self.stop_time_ = float(self.times_[deadline])
        return self._flat_bounds(deadline)

    def _flat_bounds(self, deadline: int) -> np.ndarray:
        bounds = self._bounds(self.model_)[:, [deadline]]
        return np.repeat(bounds, deadline + 1, axis=1)

    def _with_stop_time(self, stop_time: float) -> Self:
        """Return what a fit with this ``stop_time`` would give. Only the bounds depend on it."""
        deadline = self._nearest_deadline(stop_time)
        other = copy(self)
        other.stop_time = other.stop_time_ = float(self.times_[deadline])
        other.upper_, other.lower_ = self._flat_bounds(deadline)
        return other


@dataclass(kw_only=True, repr=False, eq=False)
class BTSPRT(DeadlineClassifier):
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
    laplacian_ : dict or None
        The filter, if they came from ``large_laplacian``. ``live.decide`` applies it.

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

    shrinkage: float | None = None
    undecided: bool = False

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        """Fit the Gaussians of Eq. 4."""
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
        """Add up the evidence (Eq. 13)."""
        terms = log_ratios(features, model["means"], model["covariances"])
        return np.cumsum(terms, axis=1)

    def _bounds(self, model: Model) -> np.ndarray:
        """Add up the evidence that each class is expected to give (Eq. 17)."""
        terms = expected_evidence(model["means"], model["covariances"])
        return np.cumsum(terms, axis=1)
