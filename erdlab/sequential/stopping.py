"""When a path of evidence stops."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Outcomes(NamedTuple):
    """Whether the first class won, at which step, and whether by deadline. Trials are last."""

    first: np.ndarray
    step: np.ndarray
    forced: np.ndarray


def joined(outcomes: Sequence[Outcomes], stack: Callable[..., np.ndarray]) -> Outcomes:
    """Join outcomes field by field: with ``np.hstack`` for trials, ``np.vstack`` for rules."""
    return Outcomes(
        first=stack([each.first for each in outcomes]),
        step=stack([each.step for each in outcomes]),
        forced=stack([each.forced for each in outcomes]),
    )


def first_crossing(
    paths: np.ndarray, upper: np.ndarray | float, lower: np.ndarray | float
) -> Outcomes:
    """Stop each of (trials, steps) when it leaves the bounds, or else by its sign at the end."""
    outside = (paths >= upper) | (paths <= lower)
    forced = np.logical_not(outside.any(axis=1))
    step = np.where(forced, paths.shape[1] - 1, outside.argmax(axis=1))
    evidence = paths[np.arange(len(paths)), step]
    return Outcomes(evidence > 0, step, forced)


def for_every_deadline(
    paths: np.ndarray, upper: np.ndarray, lower: np.ndarray, deadlines: np.ndarray
) -> Outcomes:
    """Apply ``first_crossing`` for many deadlines, each with its own flat bounds.

    The outcomes are (deadlines, trials). A path first reaches a level when its running maximum
    does, and that is sorted, so bisection finds it.
    """
    rises = [np.searchsorted(peak, upper) for peak in np.maximum.accumulate(paths, axis=1)]
    falls = [np.searchsorted(peak, -lower) for peak in np.maximum.accumulate(-paths, axis=1)]
    crossing = np.minimum(rises, falls).T
    step = np.minimum(crossing, deadlines[:, None])
    evidence = paths[np.arange(len(paths)), step]
    return Outcomes(evidence > 0, step, crossing > deadlines[:, None])
