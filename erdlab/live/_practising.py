"""Cued trials with the switch on, so that a person can learn from its answers."""

import os
from collections import deque
from typing import Any

import numpy as np
import pandas as pd

from .._utils.arguments import check_type
from .._utils.fitting import as_fitted
from ..errors import InputError
from ..online.triggers import _latencies
from ..recordings.names import TASKS
from ._experiment import _described, _Experiment, _Row, _run
from .recording import Cues
from .session import Session, Step, _NoDetector
from .sources import Source


class _Practising(_Experiment):
    """Say of each cue whether one of the session's triggers answered it."""

    _COLUMNS = ("cue", "outcome", "time", "threshold")

    def __init__(self, session: Session, cues: Cues | None) -> None:
        is_given = cues is not None
        cues = cues or Cues()
        check_type(cues, Cues, "Cues", "Give cues=Cues(...).")
        detector = session.detector
        if isinstance(detector, _NoDetector):
            raise InputError("Feedback needs a detector. Give a fitted one, such as BrainSwitch.")
        n_cues = cues.n_trials + cues.n_shams if is_given else None
        super().__init__(session, cues, (*TASKS, "sham"), n_cues)
        wait = as_fitted(detector, "wait") if hasattr(detector, "wait") else 2.0
        self._n_window = round(wait * session.sfreq)
        self._triggers: deque[int] = deque(maxlen=100)

    def add(self, step: Step) -> None:
        self._triggers.extend(trigger.sample for trigger in step.triggers)
        super().add(step)

    def _begin_trial(self, trial: _Row, cue: str) -> None:
        decoder = _described(self.session.detector)
        trial |= {"cue": cue, "threshold": self.session.threshold, "decoder": decoder}

    def _decode(self, data: np.ndarray) -> None:
        if self.trial is None:
            return
        (lag,) = _latencies(list(self._triggers), [self._onset], 0, self._n_window)
        is_sham = self._cue == "sham"
        if np.isfinite(lag):
            outcome = "false trigger" if is_sham else "hit"
            self.trial |= {"outcome": outcome, "time": float(lag) / self.session.sfreq}
        elif self.n_samples + data.shape[1] > self._onset + self._n_window:
            self.trial |= {"outcome": "quiet" if is_sham else "miss", "time": None}


def practise(
    source: Source, detector: Any, path: str | os.PathLike[str], *, cues: Cues | None = None
) -> pd.DataFrame:
    """Record cued trials with a detector running, and tell the person how each one went.

    A real person reads the cues and their outcomes as they are printed. ``explore.LivePanel`` draws
    the same experiment with ``feedback=True``.

    Parameters
    ----------
    source : Source
        The EEG, which is opened, told each cue, and closed. A ``Replay`` brings its own cues.
    detector : object
        A fitted continuous detector, such as ``BrainSwitch``.
    path : path-like
        Where to write the recording, as in ``record``. The table is written beside it as each
        trial ends: ``me.csv`` gets ``me_trials.csv``.
    cues : Cues or None, default None
        The protocol. None is ``Cues()``.

    Returns
    -------
    pandas.DataFrame
        A row for each cue.

        - ``onset``: the time of the cue, in seconds from the start of the recording.
        - ``cue``: the task, or ``"sham"``.
        - ``outcome``: ``"hit"`` or ``"miss"``, and for a sham ``"false trigger"`` or ``"quiet"``.
          A trigger counts within the detector's ``wait``, or else within 2 s.
        - ``time``: the seconds from the cue to that trigger, if there was one.
        - ``threshold``: the detector's, at the cue.
        - ``late``, ``lost``: whether a panel showed the cue late, and whether samples were lost.
        - ``decoder``, ``recording``, ``origin``: the settings, the file's name and the source.

    Raises
    ------
    InputError
        If the detector does not suit the source, or the files cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from erdlab import live
    >>> from erdlab.detection import OnsetDetector
    >>> brain = live.SimulatedBrain(seed=3, speed=np.inf)
    >>> detector = OnsetDetector.pretrained(brain.info)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     trials = live.practise(brain, detector, f"{folder}/me", cues=live.Cues(4, 2))
    >>> trials.cue.value_counts().to_dict()
    {'right': 4, 'sham': 2}
    """
    return _run(_Practising(Session(source, detector), cues), path)
