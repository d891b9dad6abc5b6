"""The Markov switching model of ERD (Lisi et al., sections 2.3 and 2.4.4)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._utils.arguments import check_choice
from ...errors import _warn
from ...online import Stage
from ..training import TrainingSet
from .forward_filter import MarkovFilter, variance_evidence
from .pipeline import ProjectionDetector
from .tuning import stay_probability, tune_durations


def typical_variance(epochs: np.ndarray) -> float:
    """Average the variances of (epochs, times), less those over 3 standard deviations out."""
    variances = epochs.var(axis=1)
    is_typical = np.abs(variances - variances.mean()) <= 3 * variances.std()
    return float(variances[is_typical].mean())


@dataclass(kw_only=True, repr=False, eq=False)
class MarkovSwitchingDetector(ProjectionDetector):
    r"""Track, sample by sample, whether the EEG has its resting variance or its ERD variance.

    The Markov switching model (MSM) of Lisi et al. (2018). One CSP filter and one narrow band
    project the channels to a single signal, which goes through ``forward_filter``.

    Parameters
    ----------
    channels : sequence of str, default F3, Fz, F4, C3, Cz, C4, P3, Pz and P4
        The electrodes to use.
    tasks : sequence of str or None, default None
        The annotations that count as the task. None means any imagery or movement.
    band : (float, float), default (8.0, 49.0)
        The first band-pass, in hertz.
    rate : float, default 100.0
        The rate to which the signal is then lowered, in hertz.
    rest_window : (float, float), default (-3.0, -1.0)
        The seconds from the cue that stand for rest in calibration.
    task_window : (float, float), default (1.0, 3.0)
        The seconds from the cue that stand for the task.
    robust : bool, default True
        Use the robust CSP, as the paper does.
    min_correlation : float, default 0.4
        A channel that correlates less than this with every other is left out.
    max_deviation : float, default 5.0
        A sample whose modified z-score is larger gets the mean of the other channels.
    min_bandwidth : float, default 4.0
        The narrowest band that may be selected, in hertz.
    threshold : float, default 0.5
        The probability above which the detector is on.
    tune : bool, default True
        Search p and q for quickest detection. If False, they follow from how long rest and task
        last.
    protocol : {"modified", "paper"}, default "modified"
        How they are searched. ``"paper"`` runs SLSQP on the unchanged Eq. 9, as printed.

    Attributes
    ----------
    var_rest_, var_erd_, p_, q_ : float
        The arguments of ``forward_filter``; p and q are for one sample at ``rate_``.
    search_ : pandas.DataFrame
        Every pair of expected stays tried (``rest_seconds``, ``erd_seconds``) with its ``cost`` and
        training ``gmean``, the protocol's durations first. Empty if there was no search.
    filters_, patterns_ : ndarray, shape (n_components, n_channels)
        The candidate CSP components, up to six: their weights, and how they appear on the scalp.
    bands_ : ndarray, shape (n_components, 2)
        The best band of each, in hertz.
    scores_ : ndarray, shape (n_components,)
        How strongly the task goes with a drop of power in that band.
    component_ : int
        The chosen candidate.
    band_ : (float, float)
        Its band, in hertz.
    median_, mad_ : ndarray, shape (n_channels,)
        Each channel's median and median absolute deviation after the first band-pass, in volts.
    channels_, bad_channels_ : list of str
        The channels that are read, and those asked for but left out.
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_, rate_ : float
        The recording's rate and the working rate, in hertz.
    n_trials_ : int
        The number of trials used.

    Notes
    -----
    The projected signal is Gaussian, with a variance that a hidden state sets (Eqs. 1 and 2):

    .. math::

        y_t \sim \mathcal{N}(0, \sigma_t^2), \qquad
        \sigma_t^2 = \begin{cases}
            \sigma_\text{rest}^2 & \text{if } S_t = 0 \\
            \sigma_\text{erd}^2 & \text{if } S_t = 1
        \end{cases}

    Tuning minimises the latency in seconds plus the false positive rate (Eq. 9):

    .. math:: C = \delta t + \text{FPR}

    This cost is piecewise constant, so a grid search takes the place of the paper's gradient
    method. It accepts no pair that lowers the training G-mean. With ``protocol="paper"``, SLSQP
    finds no slope, and nearly always stays at the protocol's durations.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.detection import MarkovSwitchingDetector
    >>> train, test = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> detector = MarkovSwitchingDetector().fit([train])
    >>> detector.var_erd_ < detector.var_rest_
    True
    >>> detector.predict(test).shape == (test.n_times,)
    True

    Live, the same detector takes one chunk after another:

    >>> stream = detector.stream()
    >>> stream.push(test.get_data()[:, :10]).shape
    (10,)
    """

    tune: bool = True
    protocol: str = "modified"
    # SciPy's default step for the gradient. The paper does not give its own.
    _SLSQP_STEP: ClassVar[float] = 2**-26

    def _calibrate(self, training: TrainingSet, signal: np.ndarray) -> None:
        check_choice(("modified", "paper"), protocol=self.protocol)
        self.var_rest_ = typical_variance(signal[training.window(self.rest_window)])
        self.var_erd_ = typical_variance(signal[training.window(self.task_window)])
        if self.var_erd_ >= self.var_rest_:
            _warn(
                "The training runs show no ERD: power does not fall during the task. Expect chance "
                "performance."
            )
        evidence = variance_evidence(signal, self.var_rest_, self.var_erd_)
        step = self._SLSQP_STEP if self.protocol == "paper" else None
        stays, self.search_ = tune_durations(
            evidence, training, self.threshold, search=self.tune, slsqp_step=step
        )
        self.p_, self.q_ = (stay_probability(seconds, training.rate) for seconds in stays)

    def _last_stage(self) -> Stage:
        chain = MarkovFilter(self.p_, self.q_)
        variances = self.var_rest_, self.var_erd_
        return lambda signal: chain.push(variance_evidence(signal, *variances))
