"""Latency against false alarms, over all thresholds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from ..arguments import check_between
from ..recordings.trials import Runs, as_runs
from .measures import Probabilities, referenced_trials

# Dense near one half, where a regression lives, and far into the tails, where the switching model does.
THRESHOLDS = expit(0.15 * np.sinh(np.linspace(-5.5, 5.5, 61)))


def threshold_curves(
    runs: Runs,
    probabilities: Probabilities,
    thresholds: Sequence[float] | np.ndarray | None = None,
    *,
    tasks: Sequence[str] | None = None,
    rest: float | None = None,
    reference: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Average the measures of ``score_trials`` over trials, with one row for each detector and threshold.

    ``missed`` becomes the miss rate, and ``<measure>_se`` is a standard error over trials. The hindsight
    reference stays where a threshold of one half puts it. A curve describes the scored data: a threshold read
    from it has been chosen on them.
    """
    levels = THRESHOLDS if thresholds is None else np.sort(thresholds)
    for level in levels:
        check_between(0, 1, threshold=level)
    trials = referenced_trials(
        as_runs(runs), probabilities, dict.fromkeys(probabilities, 0.5), tasks, rest, reference
    )
    rows = []
    for name, outputs in probabilities.items():
        for level in levels:
            states = [output > level for output in outputs]
            rows += [
                {"detector": name, "threshold": level} | trial.measure(states[run], moment)
                for run, trial, moment in trials
            ]
    groups = (
        pd.DataFrame(rows).astype({"missed": float}).groupby(["detector", "threshold"], sort=False)
    )
    return groups.mean().join(groups.sem().add_suffix("_se")).reset_index()


def at_matched_fpr(curves: pd.DataFrame, fpr: float) -> pd.DataFrame:
    """Interpolate each detector's curve at one false positive rate; NaN where the curve does not reach it."""
    check_between(0, 1, fpr=fpr)
    rows = []
    for name, curve in curves.groupby("detector", sort=False):
        curve = curve.sort_values("threshold", ascending=False).select_dtypes("number")
        rows.append(
            {"detector": name}
            | {column: np.interp(fpr, curve.fpr, curve[column], np.nan, np.nan) for column in curve}
        )
    return pd.DataFrame(rows)
