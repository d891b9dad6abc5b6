"""Splits for cross-validation. Each is a pair of index arrays: training, and test."""

from collections.abc import Callable

import numpy as np
from sklearn.model_selection import StratifiedKFold

Split = tuple[np.ndarray, np.ndarray]


def leave_one_out(fold: np.ndarray) -> list[Split]:
    """Test on each value of ``fold`` in turn, such as each run, and train on all the others."""
    return [
        (np.flatnonzero(fold != each), np.flatnonzero(fold == each)) for each in np.unique(fold)
    ]


def _out_of_fold(fold: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Score every item by a model that was fitted without the item's fold.

    ``score`` gets True for the items of one fold. It fits on the others, and scores these.
    """
    scores = np.empty(len(fold))
    for each in np.unique(fold):
        is_held_out = fold == each
        scores[is_held_out] = score(is_held_out)
    return scores


def time_blocks(n_items: int, n_blocks: int) -> np.ndarray:
    """Return each item's block of neighbours. Where sizes differ, the first blocks are larger."""
    sizes = [len(block) for block in np.array_split(np.arange(n_items), n_blocks)]
    return np.repeat(np.arange(n_blocks), sizes)


def even_blocks(n_items: int, n_blocks: int) -> np.ndarray:
    """Like ``time_blocks``, with the larger blocks spread evenly."""
    return np.arange(n_items) * n_blocks // n_items


def stratified_blocks(labels: np.ndarray, n_blocks: int) -> list[Split]:
    """Test on one block of each class's trials at a time, so that every split has both classes."""
    return list(StratifiedKFold(n_blocks).split(labels, labels))
