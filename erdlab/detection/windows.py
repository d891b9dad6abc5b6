"""Any scikit-learn classifier of windows, as a causal detector."""

import os
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from ..arguments import check_between, check_positive
from ..errors import InputError
from ..estimators import check_classifier, class_scores, fit_copy
from ..fitting import as_fitted, check_fitted, fitting
from ..online import Decode, Detector, Intake
from ..preprocessing.filters import Band
from ..recordings.channels import clean_channel_name
from ..recordings.trials import Runs, as_runs, live_channels
from ..triggers import false_rates, last_within
from .onsets import find_cues
from .training import SENSORIMOTOR, TrainingSet, read_training_set, working_channels

_REACTION_SECONDS = 0.5
_N_BLOCKS = 4
# Closer training windows are near copies, and would only slow the fit.
_TRAINING_STEP_SECONDS = 0.3
_BATCH = 256


@dataclass(kw_only=True, repr=False, eq=False)
class WindowDetector(Detector):
    """Classify the latest window of band-passed EEG, again and again, with your own estimator.

    It learns the windows whose middle lies 0.5 s or more into a task against those that end in the rest before a task
    or sham cue. Its output is shifted so that one half is the level that keeps to ``max_false_per_minute`` on
    held-out quarters of the training data.

    Parameters
    ----------
    estimator
        A scikit-learn classifier or pipeline that takes (windows, channels, times), in volts at the recording's rate.
        Class 1 is the task. A copy is fitted.
    window, step
        The seconds in a window, and between windows.
    band
        The causal band-pass, in hertz.
    max_false_per_minute
        The rate of false triggers to keep to. It may be changed without fitting again. None leaves the estimator's
        own boundary.
    channels
        By default the nine of Lisi et al. if the recording has them all, and otherwise all of its EEG.
    tasks
        The annotations that count as the task; by default any imagery or movement.
    threshold
        The output above which the detector is on.

    Attributes
    ----------
    estimator_
        The fitted copy.
    levels_, false_rates_, level_
        The scores tried as levels, the held-out false triggers a minute at each, and the level in use.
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

    def fit(self, runs: Runs) -> Self:
        """Calibrate on a list of annotated runs."""
        check_classifier(self.estimator)
        check_positive(window=self.window, step=self.step)
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute or 0)
        with fitting(self):
            self._fit(as_runs(runs))
        return self

    def _fit(self, runs: Runs) -> None:
        self.use_channels(
            runs,
            working_channels(
                runs, _default_channels(runs) if self.channels is None else self.channels
            ),
        )
        self.n_window_, self.n_step_ = (
            max(round(self.window * self.sfreq_), 2),
            max(round(self.step * self.sfreq_), 1),
        )
        training = read_training_set(
            runs, self.channels_, self.band, self.sfreq_, self.tasks, (-0.2, 0), (0, 0.6)
        )

        # A window goes by the number of its last sample.
        ends = np.arange(self.n_window_ - 1, len(training.usable), self.n_step_)
        n_unusable = np.append(0, np.cumsum(~training.usable))
        clean = n_unusable[ends + 1] == n_unusable[ends + 1 - self.n_window_]
        before_cue = np.concatenate([find_cues(run, self.tasks).before_cue for run in runs])
        in_task, after_task = self._task_samples(training)
        is_task, at_rest = in_task[ends] & clean, before_cue[ends] & clean
        thinned = np.arange(len(ends)) % max(round(_TRAINING_STEP_SECONDS / self.step), 1) == 0
        learned = (is_task | (at_rest & ~after_task[ends])) & thinned

        scores = np.full(len(ends), -np.inf)
        for start, stop in _blocks(training):
            tested = clean & (ends >= start) & (ends < stop)
            # No training window may share a sample with a tested one.
            apart = learned & ((ends < start - self.n_window_) | (ends >= stop + self.n_window_))
            estimator = self._fit_windows(training.data, ends[apart], is_task[apart])
            scores[tested] = self._score_windows(estimator, training.data, ends[tested])
        self.estimator_ = self._fit_windows(training.data, ends[learned], is_task[learned])
        self._check_independence(training.data, ends[learned][:8])
        self.spread_ = float(scores[at_rest].std()) or 1.0
        self.levels_, self.false_rates_ = false_rates(scores, at_rest, self.sfreq_ / self.n_step_)

    def _task_samples(self, training: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
        """Return where a window may end to show the task, and where it would still hold the previous one's tail."""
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
                f"Too few windows of {self.window:g} s fit into the trials: {is_task.sum()} of the task and "
                f"{(~is_task).sum()} of rest. Shorten window, or add trials."
            )
        with mne.use_log_level("warning"):
            return fit_copy(
                self.estimator, self._windows(data, ends), is_task, "(windows, channels, times)"
            )

    def _score_windows(self, estimator: Any, data: np.ndarray, ends: np.ndarray) -> np.ndarray:
        # In batches, since all the windows of a long recording would not fit into memory.
        batches = (ends[first : first + _BATCH] for first in range(0, len(ends), _BATCH))
        scores = np.concatenate(
            [[], *(class_scores(estimator, self._windows(data, batch)) for batch in batches)]
        )
        if not np.isfinite(scores).all():
            raise InputError(
                "The estimator gave NaN or infinite scores. Regularise it, or leave out flat channels."
            )
        return scores

    def _check_independence(self, data: np.ndarray, ends: np.ndarray) -> None:
        together = self._score_windows(self.estimator_, data, ends)
        alone = np.concatenate(
            [self._score_windows(self.estimator_, data, end[None]) for end in ends]
        )
        if not np.allclose(alone, together, atol=1e-4 * np.abs(together).max()):
            raise InputError(
                "The estimator's score for a window depends on the windows scored with it, or on chance, so offline "
                "it would see the future. Switch off whatever adapts in transform, such as pyRiemann's tsupdate."
            )

    @property
    def level_(self) -> float:
        check_fitted(self, "levels_")
        if self.max_false_per_minute is None:
            return 0.0
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        return float(self.levels_[last_within(self.false_rates_, self.max_false_per_minute)])

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        # A copy, so that a refit does not change a stream that is under way.
        return Intake(len(self.channels_), sfreq, as_fitted(self, "band"), sfreq), _Slider(
            copy(self)
        ).push

    def save(self, path: str | os.PathLike[str]) -> None:
        """Refuse: a foreign estimator could be stored only as a pickle, and opening one runs code."""
        raise InputError(
            f"A WindowDetector cannot be saved: its estimator, a {type(self.estimator).__name__}, could be stored only "
            "with pickle, and erdlab's files never hold code. Keep the script that fits it, or use joblib.dump "
            "yourself and open only files that you trust."
        )


class _Slider:
    """The state of one stream: the last window but one sample, and the output that holds until the next step."""

    def __init__(self, model: WindowDetector) -> None:
        self._model, self._level = model, model.level_
        self._past = np.zeros((len(model.channels_), model.n_window_ - 1))
        self._past_trusted = np.zeros(model.n_window_ - 1, dtype=bool)
        self._n_seen, self._latest = 0, 0.0

    def push(self, chunk: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        model, n_new = self._model, len(trusted)
        data, trusted = np.hstack([self._past, chunk]), np.append(self._past_trusted, trusted)
        due = np.arange(-self._n_seen % model.n_step_, n_new, model.n_step_)
        n_untrusted = np.append(0, np.cumsum(~trusted))
        clean = n_untrusted[due + model.n_window_] == n_untrusted[due]

        outputs = np.zeros(len(due))
        scores = model._score_windows(model.estimator_, data, due[clean] + model.n_window_ - 1)
        outputs[clean] = expit((scores - self._level) / model.spread_)
        held = np.append(self._latest, outputs)

        self._past, self._past_trusted = data[:, n_new:].copy(), trusted[n_new:]
        self._n_seen, self._latest = self._n_seen + n_new, held[-1]
        return held[np.searchsorted(due, np.arange(n_new), side="right")]


def _default_channels(runs: Runs) -> Sequence[str]:
    has_the_nine = set(SENSORIMOTOR) <= {clean_channel_name(name) for name in runs[0].ch_names}
    return SENSORIMOTOR if has_the_nine else live_channels(runs[0])


def _blocks(training: TrainingSet) -> Iterator[tuple[int, int]]:
    """Cut the training data between trials, into stretches with equal numbers of them."""
    firsts = [
        block[0] for block in np.array_split(training.trials.rest_start.to_numpy(), _N_BLOCKS)
    ]
    return pairwise([0, *firsts[1:], len(training.usable)])
