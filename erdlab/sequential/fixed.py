"""Ordinary classifiers that answer at one fixed time: the baselines that a sequential rule has to beat."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process.kernels import RBF
from sklearn.svm import SVC

from ..arguments import check_choice
from ..fitting import as_fitted
from .base import Model
from .deadline import DeadlineClassifier

_GRID_SECONDS = 0.25


def running_mean(features: np.ndarray) -> np.ndarray:
    """Average (trials, steps, features) over the steps so far, skipping NaNs."""
    count = np.cumsum(~np.isnan(features), axis=1)
    return np.nancumsum(features, axis=1) / np.where(count > 0, count, np.nan)


@dataclass(kw_only=True, repr=False, eq=False)
class FixedTimeClassifier(DeadlineClassifier):
    """Classify the mean of the features up to the stopping time, which lies on a grid of 0.25 s.

    Parameters
    ----------
    kind
        ``"lda"`` (with shrinkage), ``"svm"`` or ``"gp"`` (a Gaussian process). The last two use a Gaussian kernel
        of scikit-learn's default SVM width on standardised features.
    """

    kind: str = field(default="lda", kw_only=False)
    _FIXED_BY_FIT = ("channels", "scale", "kind")

    def _deadlines(self) -> np.ndarray:
        wanted = np.arange(self.times_[0], self.times_[-1] + _GRID_SECONDS, _GRID_SECONDS)
        return np.unique(np.abs(self.times_[:, None] - wanted).argmin(axis=0))

    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        check_choice(("lda", "svm", "gp"), kind=self.kind)
        points = running_mean(features)[:, self._deadlines()].swapaxes(0, 1)
        centres, spreads = points.mean(axis=1), points.std(axis=1)
        points = (points - centres[:, None]) / spreads[:, None]
        weights, intercepts = zip(*(self._fit_one(each, is_first) for each in points), strict=True)
        # Plain arrays in place of the estimators, so that a fitted model can be stored without pickle.
        return {
            "centres": centres,
            "spreads": spreads,
            "points": points,
            "weights": np.array(weights),
            "intercepts": np.array(intercepts),
        }

    def _fit_one(self, points: np.ndarray, is_first: np.ndarray) -> tuple[np.ndarray, float]:
        if self.kind == "lda":
            lda = LinearDiscriminantAnalysis("lsqr", "auto").fit(points, is_first)
            return lda.coef_[0], lda.intercept_[0]
        if self.kind == "svm":
            svm, weights = SVC(gamma="auto").fit(points, is_first), np.zeros(len(points))
            weights[svm.support_] = svm.dual_coef_[0]
            return weights, svm.intercept_[0]
        process = GaussianProcessClassifier(RBF(np.sqrt(points.shape[1] / 2)), optimizer=None).fit(
            points, is_first
        )
        return is_first - process.base_estimator_.pi_, 0.0

    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        means, paths = running_mean(features), np.zeros(features.shape[:2])
        for index, step in enumerate(self._deadlines()[self._deadlines() < features.shape[1]]):
            inputs = (means[:, step] - model["centres"][index]) / model["spreads"][index]
            if as_fitted(self, "kind") != "lda":
                inputs = np.exp(
                    -cdist(inputs, model["points"][index], "sqeuclidean") / inputs.shape[1]
                )
            paths[:, step:] = np.nan_to_num(
                inputs @ model["weights"][index] + model["intercepts"][index]
            )[:, None]
        return paths
