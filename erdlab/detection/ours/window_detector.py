"""Any scikit-learn classifier of windows, as a causal detector."""

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Self

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.special import expit

from ..._utils.arguments import check_between, check_positive
from ..._utils.estimators import check_classifier, class_scores, fit_copy
from ..._utils.fitting import as_fitted, check_fitted, fitting
from ..._utils.folds import _out_of_fold, time_blocks
from ...errors import InputError, _warn
from ...online import Decode, Detector, Intake
from ...online.stream import _all_trusted, _Windows
from ...online.threshold import _is_coarse, _level_for, false_rates, last_within
from ...preprocessing.filters import Band
from ...recordings.channels import clean_channel_name, names_an_electrode, with_positions
from ...recordings.cues import find_cues
from ...recordings.trials import Runs, as_runs, live_channels
from ..training import SENSORIMOTOR, TrainingSet, cued_runs, read_training_set, working_channels

_REACTION_SECONDS = 0.5
_N_BLOCKS = 4
# Closer training windows are near copies, and would only slow the fit.
_TRAINING_STEP_SECONDS = 0.3
_BATCH = 256
_VOTING_SECONDS = 0.5


@dataclass(kw_only=True, repr=False, eq=False)
class WindowDetector(Detector):
    """Classify the latest window of band-passed EEG, again and again, with your own estimator.

    It learns the windows whose middle lies 0.5 s or more into a task against those that end in the
    rest before a task or sham cue. Its output is shifted so that one half is the level that keeps
    to ``max_false_per_minute`` on held-out quarters of the training data.

    A tree, or a few nearest neighbours, gives only a few different scores, and often the highest
    one at rest too. If no level on such scores keeps to the rate, the detector takes a moving
    average of the estimator's votes, with a memory of 0.5 s, so that a vote that lasts outranks a
    passing one.

    Parameters
    ----------
    estimator : scikit-learn classifier or pipeline
        It takes (windows, channels, times), in volts at the recording's rate. Class 1 is the task.
        A copy is fitted.
    window : float, default 1.0
        The seconds in a window.
    band : (float, float), default (8, 30)
        The causal band-pass, in hertz.
    max_false_per_minute : float or None, default 3
        The rate of false triggers to keep to. It may be changed without fitting again. None leaves
        the estimator's own boundary.
    step : float, default 0.1
        The seconds between windows.
    channels : sequence of str or None, default None
        The electrodes to use. None means the nine of Lisi et al. if the recording has them all, and
        otherwise all of its EEG.
    tasks : sequence of str or None, default None
        The annotations that count as the task. None means any imagery or movement.
    threshold : float, default 0.5
        The output above which the detector is on.

    Attributes
    ----------
    estimator_ : scikit-learn classifier or pipeline
        The fitted copy.
    levels_, false_rates_ : ndarray, shape (n_levels,)
        The scores tried as levels, falling, and the held-out false triggers a minute at each.
    level_ : float
        The level in use. Where votes are averaged, it lies from -1 to 1.
    spread_ : float
        The standard deviation of the held-out scores at rest. The output is the logistic function
        of ``(score - level_) / spread_``.
    n_window_, n_step_ : int
        The samples in a window, and between windows.
    channels_ : list of str
        The channels that are read.
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_ : float
        Its sampling rate, in hertz.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> from erdlab import simulate
    >>> from erdlab.detection import WindowDetector
    >>> train, test = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> log_power = FunctionTransformer(lambda windows: np.log(windows.var(axis=-1)))
    >>> pipeline = make_pipeline(log_power, LinearDiscriminantAnalysis())
    >>> detector = WindowDetector(pipeline, channels=["C3", "C4"]).fit([train])
    >>> detector.estimator_[-1].coef_.shape
    (1, 2)
    >>> detector.predict(test).shape == (test.n_times,)
    True
    """

    estimator: Any = field(kw_only=False)
    window: float = 1.0
    band: Band = (8, 30)
    max_false_per_minute: float | None = 3
    step: float = 0.1
    channels: Sequence[str] | None = None
    tasks: Sequence[str] | None = None
    threshold: float = 0.5
    _FIXED_BY_FIT = ("band",)

    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on annotated runs.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Continuous recordings of one person at one rate, with the tasks annotated.
            At least five trials must be usable. Runs of pure rest are left out.
        y : None
            Ignored: the labels come from the annotations.

        Returns
        -------
        self
            The fitted detector.
        """
        check_classifier(self.estimator)
        check_positive(window=self.window, step=self.step)
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute or 0)
        with fitting(self):
            self._fit(cued_runs(as_runs(runs)))
        return self

    def _fit(self, runs: Runs) -> None:
        wanted = _default_channels(runs) if self.channels is None else self.channels
        self.use_channels(runs, working_channels(runs, wanted))
        self.n_window_ = max(round(self.window * self.sfreq_), 2)
        self.n_step_ = max(round(self.step * self.sfreq_), 1)
        training = read_training_set(
            runs, self.channels_, self.band, self.sfreq_, self.tasks, (-0.2, 0), (0, 0.6)
        )

        # A window goes by the number of its last sample.
        ends = np.arange(self.n_window_ - 1, len(training.usable), self.n_step_)
        clean = _all_trusted(training.usable, ends, self.n_window_)
        before_cue = np.concatenate([find_cues(run, self.tasks).before_cue for run in runs])
        in_task, after_task = self._task_samples(training)
        is_task = in_task[ends] & clean
        at_rest = before_cue[ends] & clean
        stride = max(round(_TRAINING_STEP_SECONDS / self.step), 1)
        thinned = np.arange(len(ends)) % stride == 0
        learned = (is_task | (at_rest & ~after_task[ends])) & thinned

        edges = _block_edges(training)
        block = np.searchsorted(edges[1:], ends, side="right")

        def score_block(is_held_out: np.ndarray) -> np.ndarray:
            number = block[is_held_out][0]
            start, stop = edges[number : number + 2]
            # No training window may share a sample with a tested one.
            apart = learned & ((ends < start - self.n_window_) | (ends >= stop + self.n_window_))
            estimator = self._fit_windows(training.data, ends[apart], is_task[apart])
            tested = is_held_out & clean
            scores = np.full(len(ends), -np.inf)
            scores[tested] = self._score_windows(estimator, training.data, ends[tested])
            return scores[is_held_out]

        scores = _out_of_fold(block, score_block)
        self.estimator_ = self._fit_windows(training.data, ends[learned], is_task[learned])
        self._check_independence(training.data, ends[learned][:8])
        self._set_levels(scores, at_rest)

    def _set_levels(self, scores: np.ndarray, at_rest: np.ndarray) -> None:
        """Count the false triggers that each level gives on these held-out scores."""
        sfreq = self.sfreq_ / self.n_step_  # of the scores
        self.spread_ = float(scores[at_rest].std()) or 1.0
        self.levels_, self.false_rates_ = false_rates(scores, at_rest, sfreq)
        self._of_votes = None
        if _is_coarse(scores, at_rest, sfreq):
            self._of_votes = false_rates(_Votes(sfreq).push(scores), at_rest, sfreq)
        if self._averages_votes():
            _warn(
                "The estimator gives too few different scores to set a threshold on, so its votes "
                f"are averaged over about {_VOTING_SECONDS:g} s. To avoid that, give it more "
                "neighbours or more trees.",
                stacklevel=4,
            )

    def _averages_votes(self) -> bool:
        """Tell whether the only level that keeps to the rate is one that no score can pass."""
        if getattr(self, "_of_votes", None) is None or self.max_false_per_minute is None:
            return False
        return last_within(self.false_rates_, self.max_false_per_minute) == 0

    def _task_samples(self, training: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
        """Return where a window that ends there shows the task, and where only a task's tail."""
        in_task, after_task = np.zeros((2, len(training.usable)), dtype=bool)
        for trial in training.trials.itertuples():
            reaction = min(round(_REACTION_SECONDS * training.rate), (trial.end - trial.cue) // 4)
            in_task[trial.cue + reaction + self.n_window_ // 2 : trial.end] = True
            after_task[trial.end : trial.end + self.n_window_] = True
        return in_task, after_task

    def _windows(self, data: np.ndarray, ends: np.ndarray) -> np.ndarray:
        windows = sliding_window_view(data, self.n_window_, axis=1).swapaxes(0, 1)
        return np.ascontiguousarray(windows[ends + 1 - self.n_window_])

    def _fit_windows(self, data: np.ndarray, ends: np.ndarray, is_task: np.ndarray) -> Any:
        if min(is_task.sum(), (~is_task).sum()) < 4:
            raise InputError(
                f"Too few windows of {self.window:g} s fit into the trials: {is_task.sum()} of the "
                f"task and {(~is_task).sum()} of rest. Shorten window, or add trials."
            )
        windows = self._windows(data, ends)
        with mne.use_log_level("warning"):
            return fit_copy(self.estimator, windows, is_task, "(windows, channels, times)")

    def _score_windows(self, estimator: Any, data: np.ndarray, ends: np.ndarray) -> np.ndarray:
        scores = np.empty(len(ends))
        # In batches, since all the windows of a long recording would not fit into memory.
        for first in range(0, len(ends), _BATCH):
            batch = slice(first, first + _BATCH)
            scores[batch] = class_scores(estimator, self._windows(data, ends[batch]))
        if not np.isfinite(scores).all():
            raise InputError(
                "The estimator gave NaN or infinite scores. Regularise it, or leave out flat "
                "channels."
            )
        return scores

    def _check_independence(self, data: np.ndarray, ends: np.ndarray) -> None:
        together = self._score_windows(self.estimator_, data, ends)
        alone = [self._score_windows(self.estimator_, data, np.array([end]))[0] for end in ends]
        if not np.allclose(alone, together, atol=1e-4 * np.abs(together).max()):
            raise InputError(
                "The estimator's score for a window depends on the windows scored with it, or on "
                "chance, so offline it would see the future. Switch off whatever adapts in "
                "transform, such as pyRiemann's tsupdate."
            )

    @property
    def level_(self) -> float:
        """The estimator's score at which the detector switches on."""
        check_fitted(self, "levels_")
        if self.max_false_per_minute is None:
            return 0.0
        levels, rates = self.levels_, self.false_rates_
        if self._averages_votes() and self._of_votes:
            levels, rates = self._of_votes
        return _level_for(levels, rates, self.max_false_per_minute)

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        intake = Intake(len(self.channels_), sfreq, as_fitted(self, "band"), sfreq)
        model = copy(self)  # so that a refit does not change a stream that is under way
        level = self.level_
        windows = _Windows(len(self.channels_), self.n_window_, self.n_step_)
        votes = _Votes(sfreq / self.n_step_) if self._averages_votes() else None
        latest = 0.0

        def decode(chunk: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            nonlocal latest
            data, starts, clean = windows.push(chunk, trusted)
            ends = starts[clean] + model.n_window_ - 1
            scores = np.full(len(starts), -np.inf)
            scores[clean] = model._score_windows(model.estimator_, data, ends)
            margins = votes.push(scores) - level if votes else (scores - level) / model.spread_
            # An output holds until the next window is due.
            held = np.append(latest, expit(margins))
            latest = held[-1]
            return held[np.searchsorted(starts, np.arange(len(trusted)), side="right")]

        return intake, decode

    def save(self, path: str | os.PathLike[str]) -> None:
        """Refuse: a foreign estimator could be stored only as a pickle, and opening one runs code.

        Parameters
        ----------
        path : str or path-like
            Ignored: nothing is written.

        Raises
        ------
        InputError
            Always.
        """
        raise InputError(
            f"A WindowDetector cannot be saved: its estimator, a {type(self.estimator).__name__}, "
            "could be stored only with pickle, and erdlab's files never hold code. Keep the script "
            "that fits it, or use joblib.dump yourself and open only files that you trust."
        )


class _Votes:
    """A moving average of votes, from -1 for rest to 1 for the task."""

    def __init__(self, sfreq: float) -> None:
        self._kept = np.exp(-1 / (sfreq * _VOTING_SECONDS))
        self._state = np.array([-self._kept])

    def push(self, scores: np.ndarray) -> np.ndarray:
        if len(scores) == 0:
            return scores
        votes = np.tanh(scores / 2)  # from log odds
        average, self._state = lfilter([1 - self._kept], [1, -self._kept], votes, zi=self._state)
        return np.where(np.isfinite(scores), average, -np.inf)


def _default_channels(runs: Runs) -> Sequence[str]:
    has_the_nine = set(SENSORIMOTOR) <= {clean_channel_name(name) for name in runs[0].ch_names}
    if has_the_nine:
        return SENSORIMOTOR
    live = live_channels(runs[0])
    # Among named electrodes, an unknown name may be a sensor's. On a numbered net, it is not.
    return with_positions(live) if np.mean(list(map(names_an_electrode, live))) >= 0.5 else live


def _block_edges(training: TrainingSet) -> list[int]:
    """Cut the training data between trials, into stretches with equal numbers of them."""
    blocks = time_blocks(len(training.trials), _N_BLOCKS)
    starts = training.trials.rest_start.groupby(blocks).first().tolist()
    return [0, *starts[1:], len(training.usable)]
