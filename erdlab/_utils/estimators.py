"""Other people's scikit-learn classifiers: check one, fit a copy, and get its scores."""

from typing import Any

import numpy as np
from scipy.special import logit
from sklearn.base import clone

from ..errors import InputError, _explaining, _warn

_SCORERS = ("decision_function", "predict_proba", "predict")


def check_classifier(estimator: Any, name: str = "estimator") -> None:
    """Refuse what is no classifier. ``name`` is what the message calls it."""
    if isinstance(estimator, type):
        raise InputError(
            f"{name} is the class {estimator.__name__}. Add parentheses to make an instance: "
            f"{estimator.__name__}()."
        )
    is_estimator = hasattr(estimator, "fit") and hasattr(estimator, "get_params")
    if not is_estimator or not any(hasattr(estimator, method) for method in _SCORERS):
        raise InputError(
            f"{name} is {estimator!r}. Give a scikit-learn classifier, or a pipeline that ends in "
            f"one: it needs get_params, fit, and one of {', '.join(_SCORERS)}."
        )


def fit_copy(estimator: Any, X: np.ndarray, y: np.ndarray, axes: str) -> Any:
    """Fit a copy on boolean labels. ``axes`` says what ``X`` is, for the message on failure."""
    problem = f"{type(estimator).__name__} cannot be fitted on {axes}, here of shape {X.shape}"
    remedy = "Give a classifier or pipeline that takes such data."
    # A foreign estimator may raise anything.
    with _explaining(Exception, problem, remedy):
        fitted = clone(estimator).fit(X, y.astype(int))
    # A few examples nearly always differ, which saves scoring them all.
    if _is_constant(fitted, X[:: max(len(X) // 4, 1)]) and _is_constant(fitted, X):
        _warn(
            f"{type(estimator).__name__} gives every training example the same score, so its "
            "result says nothing about the method. EEG arrives in volts, about 1e-5: multiply it "
            "by 1e6 if the method expects microvolts."
        )
    return fitted


def _is_constant(fitted: Any, X: np.ndarray) -> bool:
    scores = class_scores(fitted, X)
    return bool(np.allclose(scores, scores[0], rtol=1e-9, atol=0))


def class_scores(fitted: Any, X: np.ndarray) -> np.ndarray:
    """Return one number for each row of ``X``; above 0 means the second class."""
    try:
        if hasattr(fitted, "decision_function"):
            scores = np.asarray(fitted.decision_function(X), dtype=float)
        elif hasattr(fitted, "predict_proba"):
            second_class = np.asarray(fitted.predict_proba(X), dtype=float)[:, -1]
            scores = logit(np.clip(second_class, 1e-12, 1 - 1e-12))
        else:
            scores = np.asarray(fitted.predict(X), dtype=float) - 0.5
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{type(fitted).__name__} was fitted but cannot score data of shape {X.shape} "
            f"({type(error).__name__}: {error}). Change its settings to suit them."
        ) from error
    if scores.shape == (len(X), 2):
        scores = scores[:, 1] - scores[:, 0]
    if scores.size != len(X):
        raise InputError(
            f"{type(fitted).__name__} gave scores of shape {scores.shape} for {len(X)} examples. "
            "Give a classifier with one score for each."
        )
    return scores.ravel()
