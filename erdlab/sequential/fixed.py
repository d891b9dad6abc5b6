"""Ordinary classifiers that answer at one fixed time: the baselines for a sequential rule."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process.kernels import RBF
from sklearn.svm import SVC

from .._utils.arguments import check_choice
from .._utils.fitting import as_fitted
from .btsprt import DeadlineClassifier
from .classifier import Model

_GRID_SECONDS = 0.25


def running_mean(features: np.ndarray) -> np.ndarray:
    """Average (trials, steps, features) over the steps so far, skipping NaNs."""
    count = np.cumsum(~np.isnan(features), axis=1)
    return np.nancumsum(features, axis=1) / np.where(count > 0, count, np.nan)


@dataclass(kw_only=True, repr=False, eq=False)
class FixedTimeClassifier(DeadlineClassifier):
    """Classify the mean of the features up to a deadline, which lies on a grid of 0.25 s.

    Every decision falls at the deadline and counts as forced.

    Parameters
    ----------
    kind : {"lda", "svm", "gp"}, default "lda"
        Linear discriminant analysis with shrinkage, a support vector machine, or a Gaussian
        process. The last two use a Gaussian kernel of scikit-learn's default SVM width on
        standardised features.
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
        ``"paper"`` treats this rule as Liu et al. treat BTSPRT: raw power in place of log power,
        and the deadline that scores best on the training trials themselves.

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
        A classifier for each time of the grid, along the first axis: the ``centres`` and
        ``spreads`` that standardise, the training ``points``, ``weights`` and ``intercepts``.
    mean_power_ : ndarray of shape (features,)
        The mean power in training, by which each feature is divided.
    ch_names_ : list of str
        Every channel of the training epochs.
    sfreq_, tmin_ : float
        Their sampling rate in hertz, and their start in seconds from the cue.
    laplacian_ : dict or None
        The filter, if they came from ``large_laplacian``. ``live.decide`` applies it.

    Examples
    --------
    Every trial is decided at the deadline.

    >>> from erdlab import recordings, simulate
    >>> from erdlab.sequential import FixedTimeClassifier
    >>> runs = simulate.motor_imagery(tasks=["left", "right"], n_runs=2, n_trials=12, sfreq=64)
    >>> train, test = (recordings.make_epochs([run], -1, 4) for run in runs)
    >>> model = FixedTimeClassifier("lda", step=0.25, stop_time=2.0).fit(train)
    >>> model.decide(test).time.unique().tolist()
    [2.0]
    """

    kind: str = field(default="lda", kw_only=False)
    _FIXED_BY_FIT = ("channels", "scale", "kind")

    def _deadlines(self) -> np.ndarray:
        grid = np.arange(self.times_[0], self.times_[-1] + _GRID_SECONDS, _GRID_SECONDS)
        nearest_steps = np.abs(self.times_[:, None] - grid).argmin(axis=0)
        return np.unique(nearest_steps)

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        check_choice(("lda", "svm", "gp"), kind=self.kind)
        means = running_mean(features)[:, self._deadlines()]
        points = means.swapaxes(0, 1)  # (deadlines, trials, features)
        centres = points.mean(axis=1)
        spreads = points.std(axis=1)
        points = (points - centres[:, None]) / spreads[:, None]
        # The fits are many and tiny, so spare them the checks that need making only once.
        is_finite = bool(np.isfinite(points).all())
        with config_context(assume_finite=is_finite, skip_parameter_validation=True):
            fits = [self._fit_one(each, is_first) for each in points]
        # Plain arrays in place of the estimators, so that a model can be stored without pickle.
        return {
            "centres": centres,
            "spreads": spreads,
            "points": points,
            "weights": np.array([weights for weights, _ in fits]),
            "intercepts": np.array([intercept for _, intercept in fits]),
        }

    def _fit_one(self, points: np.ndarray, is_first: np.ndarray) -> tuple[np.ndarray, float]:
        """Return weights (of the features for LDA, or else of the points) and an intercept."""
        if self.kind == "lda":
            lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(points, is_first)
            return lda.coef_[0], lda.intercept_[0]
        if self.kind == "svm":
            svm = SVC(gamma="auto").fit(points, is_first)
            weights = np.zeros(len(points))
            weights[svm.support_] = svm.dual_coef_[0]
            return weights, svm.intercept_[0]
        kernel = RBF(length_scale=np.sqrt(points.shape[1] / 2))
        process = GaussianProcessClassifier(kernel, optimizer=None).fit(points, is_first)
        return is_first - process.base_estimator_.pi_, 0.0

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        n_trials, n_steps, n_features = features.shape
        means = running_mean(features)
        deadlines = self._deadlines()
        paths = np.zeros((n_trials, n_steps))
        for index, step in enumerate(deadlines[deadlines < n_steps]):
            inputs = (means[:, step] - model["centres"][index]) / model["spreads"][index]
            if as_fitted(self, "kind") != "lda":
                distances = cdist(inputs, model["points"][index], "sqeuclidean")
                inputs = np.exp(-distances / n_features)
            scores = inputs @ model["weights"][index] + model["intercepts"][index]
            # A score stands until the next time of the grid.
            paths[:, step:] = np.nan_to_num(scores)[:, None]
        return paths
