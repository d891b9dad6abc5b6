"""The Markov switching model of ERD (Lisi et al., sections 2.3 and 2.4.4)."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..errors import DataWarning
from ..online import Stage
from .forward import MarkovFilter, variance_evidence
from .projection import ProjectionDetector
from .training import TrainingSet
from .tuning import stay_probability, tune_durations


def typical_variance(epochs: np.ndarray) -> float:
    """Average the variances of (epochs, times), without those over three standard deviations from their mean."""
    variances = epochs.var(axis=1)
    return float(variances[np.abs(variances - variances.mean()) <= 3 * variances.std()].mean())


@dataclass(kw_only=True, repr=False, eq=False)
class MarkovSwitchingDetector(ProjectionDetector):
    """Track whether the projected signal has its resting variance or its ERD variance, sample by sample.

    Parameters
    ----------
    tune
        Search p and q for quickest detection. If False, they follow from how long rest and task last.

    The other parameters are those of ``ProjectionDetector``.

    Attributes
    ----------
    var_rest_, var_erd_, p_, q_
        The arguments of ``forward_filter``; p and q are for one sample at ``rate_``.
    search_
        Every pair of expected stays tried (``rest_seconds``, ``erd_seconds``) with its ``cost`` and training
        ``gmean``, the protocol's durations first. Empty if there was no search.
    """

    tune: bool = True

    def _calibrate(self, training: TrainingSet, signal: np.ndarray) -> None:
        self.var_rest_ = typical_variance(signal[training.window(self.rest_window)])
        self.var_erd_ = typical_variance(signal[training.window(self.task_window)])
        if self.var_erd_ >= self.var_rest_:
            message = "The training runs show no ERD: power does not fall during the task. Expect chance performance."
            warnings.warn(message, DataWarning, stacklevel=2)
        evidence = variance_evidence(signal, self.var_rest_, self.var_erd_)
        durations, self.search_ = tune_durations(
            evidence, training, self.threshold, search=self.tune
        )
        self.p_, self.q_ = (stay_probability(seconds, training.rate) for seconds in durations)

    def _last_stage(self) -> Stage:
        chain, variances = MarkovFilter(self.p_, self.q_), (self.var_rest_, self.var_erd_)
        return lambda signal: chain.push(variance_evidence(signal, *variances))
