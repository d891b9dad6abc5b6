"""The one-dimensional cursor task, and its scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils.arguments import as_list, check_count, check_positive
from ..errors import InputError


@dataclass(frozen=True, kw_only=True)
class CursorTask:
    """The paper's task: steer a cursor to a target on the left or on the right.

    The cursor starts at 0 with a velocity of ``gain`` times the control signal. The default timing
    is the paper's.

    Parameters
    ----------
    rest : float, default 3.0
        Seconds of rest that begin a trial.
    preview : float, default 3.0
        Seconds in which the target is shown alone.
    feedback : float, default 6.0
        The most seconds for which the cursor may then move.
    after : float, default 1.0
        Seconds from the end of feedback to the next trial.
    gain : float, default 0.5
        The cursor's travel in a second at a control signal of 1. The paper does not give its gain.
    distance : float, default 1.0
        The targets lie at ``-distance`` and ``distance``.
    n_runs : int, default 10
        Runs in a session.
    n_trials : int, default 25
        Trials in a run.

    Examples
    --------
    A steady control signal of 1 takes two seconds to reach the target on the right.

    >>> import numpy as np
    >>> from erdlab.electrodes import CursorTask
    >>> task = CursorTask()
    >>> control = np.ones(12)
    >>> task.path(control, interval=0.5).tolist()
    [0.25, 0.5, 0.75, 1.0]
    >>> task.result(control, interval=0.5, target=1)
    {'outcome': 'hit', 'time': 2.0, 'correct': True}
    >>> task.result(control / 10, interval=0.5, target=1)
    {'outcome': 'abort', 'time': 6.0, 'correct': True}
    """

    rest: float = 3.0
    preview: float = 3.0
    feedback: float = 6.0
    after: float = 1.0
    gain: float = 0.5
    distance: float = 1.0
    n_runs: int = 10
    n_trials: int = 25

    def __post_init__(self) -> None:
        check_positive(rest=self.rest, preview=self.preview, feedback=self.feedback)
        check_positive(after=self.after, gain=self.gain, distance=self.distance)
        check_count(1, n_runs=self.n_runs, n_trials=self.n_trials)

    def targets(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a run's targets, shuffled within blocks of four.

        Parameters
        ----------
        rng : numpy.random.Generator
            Shuffles the blocks.

        Returns
        -------
        ndarray of int, shape (n_trials,)
            -1 for left and 1 for right.
        """
        blocks = np.tile([-1, -1, 1, 1], (self.n_trials // 4 + 1, 1))
        return rng.permuted(blocks, axis=1).ravel()[: self.n_trials]

    def path(self, control: np.ndarray, interval: float) -> np.ndarray:
        """Move the cursor until it touches a target, or the control signal ends.

        Parameters
        ----------
        control : ndarray, shape (values,)
            The control signal of one feedback period, positive for right.
        interval : float
            Seconds between its values.

        Returns
        -------
        ndarray, shape (steps,)
            The position after each value, up to and including the first touch.
        """
        positions = np.cumsum(control) * self.gain * interval
        touches = np.flatnonzero(np.abs(positions) >= self.distance)
        return positions[: touches[0] + 1] if len(touches) else positions

    def result(self, control: np.ndarray, interval: float, target: int) -> dict[str, object]:
        """Tell how a trial ends.

        Parameters
        ----------
        control : ndarray, shape (values,)
            The control signal of one feedback period, positive for right.
        interval : float
            Seconds between its values.
        target : int
            -1 for left and 1 for right.

        Returns
        -------
        dict
            The ``outcome``: ``"hit"``, ``"miss"``, or ``"abort"`` if the cursor touched neither
            target. The ``time`` for which it moved, in seconds. Whether it ended on the
            ``correct`` side.
        """
        path = self.path(control, interval)
        end = path[-1] if len(path) else 0.0
        correct = bool(end * target > 0)
        if abs(end) < self.distance:
            outcome = "abort"
        elif correct:
            outcome = "hit"
        else:
            outcome = "miss"
        return {"outcome": outcome, "time": len(path) * interval, "correct": correct}


def cursor_scores(trials: pd.DataFrame, by: str | Sequence[str]) -> pd.DataFrame:
    """Summarise trials of the cursor task.

    Parameters
    ----------
    trials : pandas.DataFrame
        One row for each trial, with ``outcome``, ``time`` and ``correct``, as from
        ``simulate_session`` or ``live.steer``. Trials without an outcome are left out, and so are
        those that are marked ``late``.
    by : str or list of str
        The columns to group by, such as ``"run"``.

    Returns
    -------
    pandas.DataFrame
        One row for each group, with the columns of ``by`` and these. Shares run from 0 to 1.

        - ``accuracy``: the share of all trials that ended on the target's side.
        - ``pvc``: the paper's percent valid correct, as a share: hits over hits and misses, and
          NaN without either. Read it beside ``abort_rate``.
        - ``abort_rate``: the share of trials that touched neither target.
        - ``time_to_hit``: the mean over hits, in seconds.
        - ``n_trials``: the trials in the group.

    Examples
    --------
    The percent valid correct, ``pvc``, leaves the two aborted trials out, and so looks perfect.

    >>> import pandas as pd
    >>> from erdlab.electrodes import cursor_scores
    >>> trials = pd.DataFrame({"run": 0, "outcome": ["hit", "hit", "abort", "abort"]})
    >>> trials = trials.assign(time=[2.0, 3.0, 6.0, 6.0], correct=[True, True, True, False])
    >>> cursor_scores(trials, by="run")
       run  accuracy  pvc  abort_rate  time_to_hit  n_trials
    0    0      0.75  1.0         0.5          2.5         4
    """
    by = as_list(by)
    missing = sorted({"outcome", "time", "correct", *by} - set(trials))
    if missing:
        raise InputError(
            f"The table lacks the columns {missing}. Pass a result of simulate_session."
        )
    is_late = trials.late.astype(bool) if "late" in trials else False
    trials = trials[trials.outcome.notna() & np.logical_not(is_late)]
    hit = trials.outcome == "hit"
    abort = trials.outcome == "abort"
    measures = trials[by].assign(
        accuracy=trials.correct.astype(float),
        pvc=hit.astype(float).mask(abort),
        abort_rate=abort,
        time_to_hit=trials.time.where(hit),
    )
    groups = measures.groupby(by, sort=False)
    return groups.mean().assign(n_trials=groups.size()).reset_index()
