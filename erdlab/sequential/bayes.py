"""The sequential Bayesian method (Lemm et al. 2004), which Liu et al. compare with."""

from dataclasses import dataclass

import numpy as np

from .base import Model
from .gaussians import chernoff_bound, log_ratios
from .sprt import GaussianClassifier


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

    Notes
    -----
    The evidence after :math:`q` steps is the averaged posterior of the first class, minus one half:

    .. math:: \frac{\sum_{i=1}^{q} w_i \, P(\text{first} \mid z_i)}{\sum_{i=1}^{q} w_i} - \frac12.

    A step's weight :math:`w_i` is one half minus the Chernoff bound on its error.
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
