"""Common spatial patterns."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from ..arguments import check_count
from ..errors import InputError
from ..fitting import as_fitted, check_fitted, remember_settings
from .bad_channels import median_and_mad
from .covariance import mcd_covariance, whitener


def csp_filters(
    first: np.ndarray, second: np.ndarray, n_pairs: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the extreme filters, (components, channels), of two class covariances, and their eigenvalues."""
    white = whitener(first + second)
    values, vectors = np.linalg.eigh(white @ first @ white.T)
    order = np.arange(len(values))[::-1]
    if len(order) > 2 * n_pairs:
        order = np.concatenate([order[:n_pairs], order[-n_pairs:]])
    return vectors[:, order].T @ white, values[order]


class CSP(TransformerMixin, BaseEstimator):
    r"""Spatial filters whose output variance differs most between two classes.

    Solves :math:`\Sigma_1 w = \lambda (\Sigma_1 + \Sigma_2) w` and keeps both ends of the spectrum.
    Takes band-passed (trials, channels, times) and gives the log variance of each component.

    Parameters
    ----------
    n_pairs
        Filters kept from each end. Data of rank below ``2 * n_pairs`` give as many filters as their rank.
    robust
        Use minimum-covariance-determinant covariances, and a variance from the median absolute deviation
        (after Yong et al. 2008).

    Attributes
    ----------
    filters_, patterns_ : (components, channels)
        The weights that extract each component, and how the component appears on the scalp.
    eigenvalues_
        The share of each component's variance that belongs to ``classes_[0]``, in falling order.

    References
    ----------
    Blankertz et al. (2008), IEEE Signal Processing Magazine 25, 41-56.
    """

    _FIXED_BY_FIT = ("robust",)

    def __init__(self, n_pairs: int = 3, robust: bool = False) -> None:
        self.n_pairs = n_pairs
        self.robust = robust

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        check_count(1, n_pairs=self.n_pairs)
        (trials, means), labels = _trials_and_means(X), np.asarray(y)
        if labels.shape != (len(trials),):
            raise InputError(
                f"There are {len(trials)} trials but labels of shape {labels.shape}. Give one for each."
            )
        classes = np.unique(labels)
        if len(classes) != 2:
            raise InputError(
                f"CSP needs two classes but got {classes.tolist()}. Select the trials of two."
            )
        first, second = (
            self._covariance(trials[i] - means[i] for i in np.flatnonzero(labels == label))
            for label in classes
        )
        filters, self.eigenvalues_ = csp_filters(first, second, self.n_pairs)
        patterns = filters @ (first + second)
        # An eigenvector's sign is arbitrary; fixing it keeps scalp maps from flipping colour.
        signs = np.sign(
            np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
        )
        self.classes_, self.filters_, self.patterns_ = classes, signs * filters, signs * patterns
        remember_settings(self)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        check_fitted(self, "filters_")
        trials, _ = _trials_and_means(X)
        if trials.shape[1] != self.filters_.shape[1]:
            raise InputError(
                f"CSP was fitted on {self.filters_.shape[1]} channels but got {trials.shape[1]}. "
                "Pass the same channels in the same order."
            )
        sources = self.filters_ @ trials
        variance = (
            (median_and_mad(sources)[1] / 0.6745) ** 2
            if as_fitted(self, "robust")
            else sources.var(axis=-1)
        )
        return np.log(np.maximum(variance, np.finfo(float).tiny))

    def _covariance(self, trials: Iterator[np.ndarray]) -> np.ndarray:
        if self.robust:
            return mcd_covariance(np.hstack(list(trials)))
        # Trial by trial, which stays in the processor's cache.
        return np.mean([trial @ trial.T / trial.shape[1] for trial in trials], axis=0)


def _trials_and_means(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    trials = np.asarray(X, dtype=float)
    if trials.ndim != 3 or trials.shape[-1] < 2 or trials.size == 0:
        raise InputError(
            f"The data have shape {trials.shape}. Give (trials, channels, times), as epochs.get_data() does."
        )
    means = trials.mean(axis=-1, keepdims=True)
    if not np.isfinite(means).all():
        bad = np.flatnonzero(~np.isfinite(means).all(axis=(1, 2)))
        raise InputError(f"Trials {bad.tolist()} have NaN or infinite samples. Leave them out.")
    return trials, means
