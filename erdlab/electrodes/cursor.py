"""The one-dimensional cursor task, and its scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arguments import as_list, check_count, check_positive
from ..errors import InputError


@dataclass(frozen=True, kw_only=True)
class CursorTask:
    """The paper's timing, in seconds: ``rest``, the target alone for ``preview``, up to ``feedback``, and ``after``.

    The cursor starts at 0 with a velocity of ``gain`` times the control signal, and the targets lie at
    ``±distance``. The paper does not give its gain.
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
        check_positive(
            **{
                name: getattr(self, name)
                for name in ("rest", "preview", "feedback", "after", "gain", "distance")
            }
        )
        check_count(1, n_runs=self.n_runs, n_trials=self.n_trials)

    def targets(self, rng: np.random.Generator) -> np.ndarray:
        """Return a run's targets, -1 for left and 1 for right, shuffled within blocks of four."""
        return rng.permuted(np.tile([-1, -1, 1, 1], (self.n_trials // 4 + 1, 1)), axis=1).ravel()[
            : self.n_trials
        ]

    def path(self, control: np.ndarray, interval: float) -> np.ndarray:
        """Return the cursor's position after each control value, until it touches a target."""
        positions = np.cumsum(control) * self.gain * interval
        touches = np.flatnonzero(np.abs(positions) >= self.distance)
        return positions[: touches[0] + 1] if len(touches) else positions

    def result(self, control: np.ndarray, interval: float, target: int) -> dict[str, object]:
        """Return a trial's ``outcome`` (hit, miss or abort), its ``time``, and whether it ended on the ``correct``
        side.
        """
        path = self.path(control, interval)
        end = path[-1] if len(path) else 0.0
        outcome = "abort" if abs(end) < self.distance else "hit" if end * target > 0 else "miss"
        return {"outcome": outcome, "time": len(path) * interval, "correct": bool(end * target > 0)}


def cursor_scores(trials: pd.DataFrame, by: str | Sequence[str]) -> pd.DataFrame:
    """Summarise a table of trials with ``outcome``, ``time`` and ``correct``. Shares run from 0 to 1.

    ``pvc`` is hits over hits and misses, NaN without either; read it beside ``abort_rate``. ``accuracy`` is the
    share of all trials that ended on the target's side. ``time_to_hit`` is the mean over hits, in seconds.
    """
    missing = sorted({"outcome", "time", "correct", *as_list(by)} - set(trials))
    if missing:
        raise InputError(
            f"The table lacks the columns {missing}. Pass a result of simulate_session."
        )
    hit, abort = trials.outcome == "hit", trials.outcome == "abort"
    measures = {
        "accuracy": trials.correct,
        "pvc": hit.astype(float).mask(abort),
        "abort_rate": abort,
        "time_to_hit": trials.time.where(hit),
    }
    groups = trials[as_list(by)].assign(**measures).groupby(as_list(by), sort=False)
    return groups.mean().assign(n_trials=groups.size()).reset_index()
