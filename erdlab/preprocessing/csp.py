"""Common spatial patterns."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import ClassifierTags, Tags

from .._utils.arguments import check_count
from .._utils.fitting import as_fitted, check_fitted, remember_settings
from ..errors import InputError
from .bad_channels import median_and_mad
from .covariance import mcd_covariance, whitener


def csp_filters(
    first: np.ndarray, second: np.ndarray, n_pairs: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return two covariances' extreme filters, (components, channels), and their eigenvalues."""
    white = whitener(first + second)
    values, vectors = np.linalg.eigh(white @ first @ white.T)
    order = np.arange(len(values))[::-1]
    if len(order) > 2 * n_pairs:
        order = np.concatenate([order[:n_pairs], order[-n_pairs:]])
    return vectors[:, order].T @ white, values[order]


class CSP(TransformerMixin, BaseEstimator):
    r"""Spatial filters whose output variance differs most between two classes.

    These are the common spatial patterns. The transformer takes band-passed
    (trials, channels, times) and gives the log variance of each component.

    Parameters
    ----------
    n_pairs : int, default 3
        Filters kept from each end of the spectrum. Data of rank below ``2 * n_pairs`` give as many
        filters as their rank.
    robust : bool, default False
        Use minimum-covariance-determinant covariances, and a variance from the median absolute
        deviation (after Yong et al. 2008).

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted.
    filters_ : ndarray of shape (components, channels)
        The weights that extract each component.
    patterns_ : ndarray of shape (components, channels)
        How each component appears on the scalp.
    eigenvalues_ : ndarray of shape (components,)
        The share of each component's variance that belongs to ``classes_[0]``, in falling order.
    n_features_in_ : int
        The number of channels.

    Notes
    -----
    With the covariances :math:`\Sigma_1` and :math:`\Sigma_2` of the two classes, the filters
    :math:`w` are the solutions with the largest and the smallest :math:`\lambda` of

    .. math:: \Sigma_1 w = \lambda (\Sigma_1 + \Sigma_2) w.

    References
    ----------
    Blankertz et al. (2008), IEEE Signal Processing Magazine 25, 41-56.

    Examples
    --------
    The third of four channels has half its amplitude during the task. So rest has
    1 / (1 + 0.25) = 0.8 of its variance, and the first pattern points at it.

    >>> import numpy as np
    >>> from erdlab.preprocessing import CSP
    >>> X = np.random.default_rng(0).normal(size=(40, 4, 500))
    >>> y = np.array(["rest", "task"] * 20)
    >>> X[y == "task", 2] *= 0.5
    >>> csp = CSP(n_pairs=1).fit(X, y)
    >>> csp.eigenvalues_.round(1).tolist()
    [0.8, 0.5]
    >>> int(csp.patterns_[0].argmax())
    2
    >>> csp.transform(X).shape
    (40, 2)
    """

    _FIXED_BY_FIT = ("robust",)

    def __init__(self, n_pairs: int = 3, robust: bool = False) -> None:
        self.n_pairs = n_pairs
        self.robust = robust

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.target_tags.required = True
        # This is how a transformer, too, says that it takes only two classes.
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Find the filters.

        Parameters
        ----------
        X : ndarray of shape (trials, channels, times)
            Band-passed trials, in any unit.
        y : ndarray of shape (trials,)
            Each trial's label, of two classes.

        Returns
        -------
        self
            The fitted transformer.
        """
        check_count(1, n_pairs=self.n_pairs)
        trials, means = _trials_and_means(X)
        labels, classes = _labels_and_classes(y, len(trials))
        covariances = []
        for label in classes:
            centred = (trials[i] - means[i] for i in np.flatnonzero(labels == label))
            covariances.append(self._covariance(centred))
        first, second = covariances
        filters, self.eigenvalues_ = csp_filters(first, second, self.n_pairs)
        patterns = filters @ (first + second)
        # An eigenvector's sign is arbitrary; fixing it keeps scalp maps from flipping colour.
        peaks = np.abs(patterns).argmax(axis=1, keepdims=True)
        signs = np.sign(np.take_along_axis(patterns, peaks, axis=1))
        self.classes_ = classes
        self.n_features_in_ = trials.shape[1]
        self.filters_ = signs * filters
        self.patterns_ = signs * patterns
        remember_settings(self)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """Return the log variance of each component.

        Parameters
        ----------
        X : ndarray of shape (trials, channels, times)
            Band-passed trials, with the channels and the unit of ``fit``.

        Returns
        -------
        ndarray of shape (trials, components)
            The natural logarithm of each variance.
        """
        check_fitted(self, "filters_")
        trials, _ = _trials_and_means(X)
        given, fitted = trials.shape[1], self.n_features_in_
        if given != fitted:
            raise InputError(
                f"CSP was fitted on {fitted} channels but got {given}. "
                "Pass the same channels in the same order. "
                f"(X has {given} features, but CSP is expecting {fitted} features as input.)"
            )
        sources = self.filters_ @ trials
        if as_fitted(self, "robust"):
            _, mad = median_and_mad(sources)
            variance = (mad / 0.6745) ** 2
        else:
            variance = sources.var(axis=-1)
        return np.log(np.maximum(variance, np.finfo(float).tiny))

    def _covariance(self, trials: Iterator[np.ndarray]) -> np.ndarray:
        if self.robust:
            return mcd_covariance(np.hstack(list(trials)))
        # Trial by trial, which stays in the processor's cache.
        return np.mean([trial @ trial.T / trial.shape[1] for trial in trials], axis=0)


# Some of CSP's messages hold the phrases by which scikit-learn's checks know an error.
def _trials_and_means(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if sparse.issparse(X):
        raise InputError("The data are sparse. Give a dense array of (trials, channels, times).")
    trials = np.asarray(X)
    if np.iscomplexobj(trials):
        raise InputError("Complex data not supported. Give the real, band-passed signal.")
    trials = trials.astype(float, copy=False)
    if trials.ndim != 3 or trials.shape[-1] < 2 or trials.size == 0:
        hint = " Reshape your data with X[None] if they are one trial." if trials.ndim == 2 else ""
        raise InputError(
            f"The data have shape {trials.shape}. "
            f"Give (trials, channels, times), as epochs.get_data() does.{hint}"
        )
    means = trials.mean(axis=-1, keepdims=True)
    if not np.isfinite(means).all():
        bad = np.flatnonzero(~np.isfinite(means).all(axis=(1, 2)))
        raise InputError(f"Trials {bad.tolist()} have NaN or infinite samples. Leave them out.")
    return trials, means


def _labels_and_classes(y: np.ndarray, n_trials: int) -> tuple[np.ndarray, np.ndarray]:
    if y is None:
        raise InputError(
            "CSP requires y to be passed, but the target y is None. Give a label for each trial."
        )
    labels = np.asarray(y)
    if labels.shape != (n_trials,):
        raise InputError(
            f"There are {n_trials} trials but labels of shape {labels.shape}. Give one for each."
        )
    classes = np.unique(labels)
    if len(classes) != 2:
        hint = " It cannot learn from one class." if len(classes) == 1 else ""
        raise InputError(
            f"CSP needs two classes but got {classes.tolist()}. Select the trials of two.{hint}"
        )
    return labels, classes
