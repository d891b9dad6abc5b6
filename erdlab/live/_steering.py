"""Steer a cursor to the left or the right: the experiment of Meng et al. (2018)."""

import os
from collections import deque
from copy import deepcopy

import numpy as np
import pandas as pd

from .._utils.arguments import check_type
from ..electrodes.cursor import CursorTask
from ..electrodes.decoders import Decoder
from ._experiment import _described, _Experiment, _Row, _run
from .recording import _PAUSE
from .session import Session
from .sources import Source

_HANDS = {-1: "left", 1: "right"}


class _Targets:
    """The cues of the cursor task. A target stays until ``is_trial_over`` is set."""

    def __init__(self, task: CursorTask, seed: int | None) -> None:
        rng = np.random.default_rng(seed)
        runs = [task.targets(rng) for _ in range(task.n_runs)]
        self._waiting = deque(np.concatenate(runs).tolist())
        self._task = task
        self._label = "rest"
        self._rest_starts = 0.0
        self.seconds = np.inf
        self.is_trial_over = False
        # While this is True, no further run begins.
        self.wants_pause = False

    def label_at(self, seconds: float) -> str:
        if self._label in _HANDS.values():
            if self.is_trial_over:
                self._take_away(seconds)
        elif self._waiting and seconds >= self._rest_starts:
            is_between_runs = len(self._waiting) % self._task.n_trials == 0
            if self.wants_pause and is_between_runs:
                self._label, self._rest_starts = _PAUSE, seconds
            elif seconds < self._rest_starts + self._task.rest:
                self._label = "rest"
            else:
                self._label = _HANDS[self._waiting.popleft()]
        return self._label

    def _take_away(self, seconds: float) -> None:
        self._label = "rest"
        self.is_trial_over = False
        self._rest_starts = seconds + self._task.after
        if not self._waiting:
            self.seconds = self._rest_starts


class _Steering(_Experiment):
    """Tell a ``CursorStream`` when feedback begins and ends, and ask ``CursorTask`` the result."""

    _COLUMNS = (
        *("run", "trial", "cue", "target", "outcome", "time", "correct"),
        *("feedback_start", "feedback_end", "gain"),
    )

    def __init__(
        self, session: Session, decoder: Decoder, task: CursorTask, seed: int | None
    ) -> None:
        expected = "a LaplacianDecoder or a CSPDecoder"
        check_type(decoder, Decoder, expected, "electrodes.default_decoders() has the paper's.")
        check_type(task, CursorTask, "a CursorTask", "Give task=CursorTask(...).")
        self.targets = _Targets(task, seed)
        super().__init__(session, self.targets, _HANDS.values(), task.n_runs * task.n_trials)
        # It may be replaced by one with another gain, which holds from the next trial on.
        self.task = task
        # Where the cursor is, or None while there is none to see.
        self.position: float | None = None
        self._decoder = _described(decoder)
        self._stream = decoder.stream(session.source.info)
        # The first chunk compiles code, which must not happen while the clock runs.
        shape = (session.source.info["nchan"], round((decoder.window + 1) * session.sfreq))
        deepcopy(self._stream).push(np.random.default_rng(0).normal(0, 1e-5, shape))

    def _begin_trial(self, trial: _Row, cue: str) -> None:
        task = self._trial_task = self.task
        sfreq = self.session.sfreq
        start = self._onset + round(task.preview * sfreq)
        stop = start + round(task.feedback * sfreq)
        # Feedback ends only at these samples, so the chunks do not decide what is learned from.
        stride = max(int(self._stream.interval * sfreq), 1)
        self._start = start
        self._checks = deque([*range(start, stop, stride), stop])
        self._control = np.empty(0)
        self._has_feedback = self._stream.ready
        self.position = None
        run, number = divmod(len(self.rows), task.n_trials)
        trial |= {"run": run, "trial": number, "cue": cue, "target": 1 if cue == "right" else -1}
        trial |= {"feedback_start": start / sfreq, "gain": task.gain, "decoder": self._decoder}

    def _decode(self, data: np.ndarray) -> None:
        now = self.n_samples
        while data.shape[1] and self.trial is not None and "time" not in self.trial:
            piece, data = np.split(data, [self._checks[0] - now], axis=1)
            control = self._stream.push(piece, decode=now >= self._start)
            self._control = np.append(self._control, control)
            now += piece.shape[1]
            if self._has_feedback and now >= self._start:
                path = self._trial_task.path(self._control, self._stream.interval)
                self.position = float(path[-1]) if len(path) else 0.0
            if now == self._checks[0]:
                self._check(self.trial, self._checks.popleft())
        if data.shape[1]:
            self._stream.push(data, decode=False)

    def _check(self, trial: _Row, now: int) -> None:
        """Begin or end the feedback, if it is time."""
        if now == self._start:
            self._stream.begin_feedback()
        task = self._trial_task
        result = task.result(self._control, self._stream.interval, trial["target"])
        if self._checks and result["outcome"] == "abort":
            return  # no target has been touched, and there is still time
        trial |= result if self._has_feedback else {"time": None}
        trial["feedback_end"] = now / self.session.sfreq
        self.targets.is_trial_over = True
        if not self._is_late:  # or else the person may not have done what the target asked
            self._stream.end_trial(trial["target"])
        if trial["trial"] == task.n_trials - 1:
            self._stream.end_run()


def steer(
    source: Source,
    decoder: Decoder,
    path: str | os.PathLike[str],
    *,
    task: CursorTask = CursorTask(),  # noqa: B008, it is frozen
    seed: int | None = None,
) -> pd.DataFrame:
    """Run the cursor task of Meng et al. (2018), with a decoder that calibrates as it goes.

    The Laplacian gives no feedback in the first trial. CSP gives none in the first run, and is
    retrained after each run. This function needs no screen, and draws no cursor:
    ``explore.LivePanel`` does, and can pause between runs.

    Parameters
    ----------
    source : Source
        The EEG, which is opened, told each cue, and closed. A ``Replay`` brings its own cues.
    decoder : LaplacianDecoder or CSPDecoder
        ``electrodes.default_decoders()`` has the paper's three.
    path : path-like
        Where to write the recording, as in ``record``. The table is written beside it as each
        trial ends: ``me.csv`` gets ``me_trials.csv``.
    task : CursorTask, default CursorTask()
        The timing, the gain and the number of trials. By default they are the paper's.
    seed : int or None, default None
        Fixes the order of the targets. With None, each session has its own.

    Returns
    -------
    pandas.DataFrame
        A row for each trial, which ``electrodes.cursor_scores`` takes.

        - ``onset``: when the target appeared, in seconds from the start of the recording.
        - ``run``, ``trial``: counted from 0.
        - ``cue``, ``target``: ``"left"`` and -1, or ``"right"`` and 1.
        - ``outcome``, ``time``, ``correct``: as from ``CursorTask.result``. They are missing in a
          trial without feedback.
        - ``feedback_start``, ``feedback_end``: in seconds from the start of the recording.
        - ``gain``: that of the task.
        - ``late``, ``lost``: whether a panel showed the cue late, and whether samples were lost.
        - ``decoder``, ``recording``, ``origin``: the settings, the file's name and the source.

    Raises
    ------
    InputError
        If the source lacks the decoder's electrodes, or the files cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from erdlab import live
    >>> from erdlab.electrodes import SMALL, CursorTask, LaplacianDecoder
    >>> brain = live.SimulatedBrain(seed=3, channels=SMALL, speed=np.inf)
    >>> task = CursorTask(n_runs=1, n_trials=8)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     trials = live.steer(brain, LaplacianDecoder(), f"{folder}/me", task=task, seed=0)
    >>> len(trials), int(trials.outcome.count())
    (8, 7)
    """
    return _run(_Steering(Session(source, None), decoder, task, seed), path)
