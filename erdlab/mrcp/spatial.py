"""The five spatial filters of Rodpongpun et al., section 2.5."""

import warnings

import mne
import numpy as np
import pandas as pd
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from ..errors import check_choice
from ..preprocessing import CSP, laplacian_matrix
from ..preprocessing.covariance import whitener

SPATIAL_FILTERS = ("none", "laplacian", "ica", "csp", "pca")


def fit_spatial_filter(kind: str, segments: mne.BaseEpochs, *, seed: int = 0) -> pd.DataFrame:
    """Return weights fitted on training segments: one row for each candidate signal, one column for each channel.

    The Laplacian has a row for each electrode with neighbours on all four sides, or on as many as any has. CSP has
    one, the filter with the most variance before a movement. ICA and PCA have as many as the data's rank.
    """
    return spatial_weights(
        kind, segments.get_data(), (segments.metadata.label == "move").to_numpy(), segments.info, seed
    )


def spatial_weights(kind: str, data: np.ndarray, is_movement: np.ndarray, info: mne.Info, seed: int) -> pd.DataFrame:
    check_choice(SPATIAL_FILTERS, spatial_filter=kind)
    names = pd.Index(info.ch_names)
    if kind == "none":
        return pd.DataFrame(np.eye(len(names)), names, names)
    if kind == "laplacian":
        matrix, sides = laplacian_matrix(info)
        return pd.DataFrame(matrix, names, names)[sides == sides.max()]
    if kind == "csp":
        weights = CSP(n_pairs=1).fit(data, ~is_movement).filters_[:1]
    else:
        samples = np.hstack(list(data - data.mean(axis=-1, keepdims=True)))
        covariance = samples @ samples.T / samples.shape[1]
        white = whitener(covariance)
        if kind == "pca":
            weights = np.linalg.eigh(covariance)[1].T[::-1][: len(white)]
        else:
            with warnings.catch_warnings():
                # Most slow EEG sources are nearly Gaussian, and their rotation never settles; the others do.
                warnings.simplefilter("ignore", ConvergenceWarning)
                weights = (
                    FastICA(whiten=False, random_state=seed, tol=1e-3).fit((white @ samples).T).components_ @ white
                )
    return pd.DataFrame(weights, [f"{kind.upper()} {number + 1}" for number in range(len(weights))], names)
