"""The six classifiers of Rodpongpun et al., section 2.6. All take (segments, samples)."""

from abc import ABC, abstractmethod
from copy import deepcopy
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC

from ..arguments import check_between
from ..errors import InputError
from ..fitting import as_fitted, check_fitted, fitting
from .dtw import dba, dtw_distances

SHRINKAGE = 0.1
SVM_GRID: dict[str, list[float]] = {"C": [1, 0.2, 10], "gamma": [1 / 64, 1 / 512]}
SVM_FOLDS = 3


def best_threshold(scores: np.ndarray, is_positive: np.ndarray, measure: str) -> float:
    """Return the threshold with the best ``"f1"`` or balanced ``"accuracy"``; scores above it count as positive."""
    values, counts = np.unique(scores, return_inverse=True)
    # Entry k: how many of each class lie at or above the k-th distinct score.
    hits, false = (
        np.bincount(counts, members, len(values))[::-1].cumsum()[::-1]
        for members in (is_positive, ~is_positive)
    )
    merit = (
        2 * hits / (hits + false + hits[0])
        if measure == "f1"
        else hits / hits[0] - false / false[0]
    )
    best = int(merit.argmax())
    return float(
        (values[best - 1] + values[best]) / 2 if best else values[0] - 1e-9 * (1 + abs(values[0]))
    )


class _ShapeClassifier(ClassifierMixin, BaseEstimator, ABC):
    """Two classes, of which the second (True, or 1) is the movement."""

    @abstractmethod
    def _learn(self, X: np.ndarray, is_movement: np.ndarray) -> None: ...

    @abstractmethod
    def _score(self, X: np.ndarray) -> np.ndarray: ...

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        X, classes = _segments(X), np.unique(y)
        if len(classes) != 2 or np.shape(y) != X.shape[:1]:
            raise InputError(
                f"Got {np.size(y)} labels of {len(classes)} classes for {len(X)} segments. Give one each, of two "
                "classes."
            )
        with fitting(self):
            self.classes_, self.n_features_in_ = classes, X.shape[1]
            self._learn(X, np.asarray(y) == classes[1])
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Return a score for each segment; above 0 means ``classes_[1]``."""
        check_fitted(self, "classes_")
        X = _segments(X)
        if X.shape[1] != self.n_features_in_:
            raise InputError(
                f"The segments have {X.shape[1]} samples, not {self.n_features_in_} as in training. Cut them alike."
            )
        return self._score(X)

    def predict(self, X: np.ndarray) -> np.ndarray:
        is_movement = self.decision_function(X) > 0
        return self.classes_[is_movement.astype(int)]


def _segments(X: np.ndarray) -> np.ndarray:
    X = np.array(X, dtype=float)
    if X.ndim != 2 or not np.isfinite(X).all():
        raise InputError(
            f"The data have shape {X.shape}, or NaN samples. Give finite (segments, samples) of one signal."
        )
    return X


def _radius(warping: float, X: np.ndarray) -> int:
    check_between(0, 1, warping=warping)
    return round(warping * X.shape[1])


class NearestNeighbour(_ShapeClassifier):
    """Take the class of the nearest training segment, by DTW with a band of ``warping`` times the length.

    ``warping=0`` is the Euclidean distance. The score is how much nearer the nearest movement is than the nearest
    other segment.
    """

    _FIXED_BY_FIT = ("warping",)

    def __init__(self, warping: float = 0.0) -> None:
        self.warping = warping

    def _learn(self, X: np.ndarray, is_movement: np.ndarray) -> None:
        self.segments_, self.is_movement_ = X, is_movement

    def _score(self, X: np.ndarray) -> np.ndarray:
        radius = _radius(as_fitted(self, "warping"), X)
        distances = (
            dtw_distances(X, self.segments_, radius=radius) if radius else cdist(X, self.segments_)
        )
        return distances[:, ~self.is_movement_].min(axis=1) - distances[:, self.is_movement_].min(
            axis=1
        )


class MatchedFilter(_ShapeClassifier):
    """Score by the dot product with the mean movement, less the threshold that is most accurate in training."""

    def _learn(self, X: np.ndarray, is_movement: np.ndarray) -> None:
        self.template_ = X[is_movement].mean(axis=0)
        self.threshold_ = best_threshold(X @ self.template_, is_movement, "accuracy")

    def _score(self, X: np.ndarray) -> np.ndarray:
        return X @ self.template_ - self.threshold_


class TemplateMatcher(_ShapeClassifier):
    """Score by closeness under DTW to the DBA average of the movements, with a threshold from training."""

    _FIXED_BY_FIT = ("warping",)

    def __init__(self, warping: float = 0.1) -> None:
        self.warping = warping

    def _learn(self, X: np.ndarray, is_movement: np.ndarray) -> None:
        self.template_ = dba(X[is_movement], radius=_radius(self.warping, X))
        self.threshold_ = best_threshold(self._closeness(X), is_movement, "accuracy")

    def _closeness(self, X: np.ndarray) -> np.ndarray:
        return -dtw_distances(self.template_, X, radius=_radius(as_fitted(self, "warping"), X))[0]

    def _score(self, X: np.ndarray) -> np.ndarray:
        return self._closeness(X) - self.threshold_


def default_classifiers() -> dict[str, Any]:
    """Return the six by name. The SVM's kernel widths suit z-normalised segments of 64 samples."""
    return {
        "LDA": LinearDiscriminantAnalysis("lsqr", shrinkage=SHRINKAGE),
        "SVM": GridSearchCV(SVC(), deepcopy(SVM_GRID), cv=SVM_FOLDS),
        "1-NN-ED": NearestNeighbour(),
        "1-NN-DTW": NearestNeighbour(0.1),
        "MF": MatchedFilter(),
        "TM": TemplateMatcher(),
    }
