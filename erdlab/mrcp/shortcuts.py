"""The paper's LDA and SVM without scikit-learn's checks of every call.

A study fits them thousands of times, and the checks take longer than the sums. The tests hold
their scores to scikit-learn's.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.model_selection import ParameterGrid
from sklearn.svm import SVC

from .._utils.folds import stratified_blocks
from ..preprocessing.covariance import discriminant, shrunk
from .classifiers import SHRINKAGE, SVM_FOLDS, SVM_GRID

Scorer = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def fit_lda(X: np.ndarray, is_movement: np.ndarray, shrinkage: float) -> tuple[np.ndarray, float]:
    """Return the weights and the intercept of scikit-learn's LDA with its ``"lsqr"`` solver."""
    rest = X[~is_movement]
    movement = X[is_movement]
    deviations = np.vstack([rest - rest.mean(axis=0), movement - movement.mean(axis=0)])
    covariance = shrunk(deviations.T @ deviations / len(X), shrinkage)
    prior_odds = np.log(len(movement) / len(rest))
    if not covariance.any():
        return np.zeros(X.shape[1]), float(prior_odds)
    weights, intercept = discriminant(rest.mean(axis=0), movement.mean(axis=0), covariance)
    return weights, float(intercept + prior_odds)


def lda_scores(X: np.ndarray, is_movement: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Fit on X, and score ``new`` as ``default_classifiers()["LDA"]`` does."""
    weights, intercept = fit_lda(X, is_movement, SHRINKAGE)
    return new @ weights + intercept


def _kernel_scores(kernel: np.ndarray, y: np.ndarray, to_new: np.ndarray, C: float) -> np.ndarray:
    svm = SVC(C=C, kernel="precomputed").fit(kernel, y)
    return to_new[:, svm.support_] @ svm.dual_coef_[0] + svm.intercept_[0]


def plain_svm_scores(X: np.ndarray, is_movement: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Fit on X, and score ``new`` as ``SVC()`` does."""
    gamma = 1 / (X.shape[1] * X.var()) if X.var() else 1.0
    kernel = np.exp(-gamma * _squared_distances(X, X))
    to_new = np.exp(-gamma * _squared_distances(new, X))
    return _kernel_scores(kernel, is_movement, to_new, C=1.0)


def searched_svm_scores(X: np.ndarray, is_movement: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Fit on X, and score ``new`` as ``default_classifiers()["SVM"]`` does."""
    distances = _squared_distances(X, X)
    kernels = {gamma: np.exp(-gamma * distances) for gamma in SVM_GRID["gamma"]}
    folds = stratified_blocks(is_movement, SVM_FOLDS)

    def accuracy(setting: dict[str, Any]) -> float:
        shares = []
        for train, test in folds:
            kernel = kernels[setting["gamma"]][:, train]
            scores = _kernel_scores(kernel[train], is_movement[train], kernel[test], setting["C"])
            shares.append(np.mean((scores > 0) == is_movement[test]))
        return float(np.mean(shares))

    best = max(ParameterGrid(SVM_GRID), key=accuracy)
    return SVC(**best).fit(X, is_movement).decision_function(new)


def _squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sum(a**2, axis=1)[:, None] + np.sum(b**2, axis=1) - 2 * a @ b.T
