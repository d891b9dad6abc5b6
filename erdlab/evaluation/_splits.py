"""Which runs teach a detector, and which test it."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils.folds import Split, leave_one_out
from ..detection.training import cued_runs
from ..errors import InputError
from ..recordings.repeats import check_distinct
from ..recordings.trials import Runs, as_runs, is_pure_rest, several_runs, with_shared_bads

Groups = Sequence[Hashable]


class Splits(NamedTuple):
    """All the ``runs``, and for each split the numbers of its training runs and its test runs."""

    runs: Runs
    pairs: list[Split]

    @property
    def tested(self) -> Runs:
        """The runs that get an output, in their order."""
        numbers = np.concatenate([test for _, test in self.pairs])
        return [self.runs[number] for number in sorted(numbers)]


def split(runs: Runs, groups: Groups | None = None, test: Runs | None = None) -> Splits:
    """Leave out each run or each group in turn; or else train on all, and score ``test``."""
    runs = as_runs(runs)
    given = runs if test is None else as_runs([*runs, *as_runs(test)])
    everything = with_shared_bads(given)
    if test is None:
        pairs = leave_one_out(_numbered(groups, len(runs)))
    elif groups is None:
        pairs = [(np.arange(len(runs)), np.arange(len(runs), len(everything)))]
    else:
        raise InputError("groups and test are two ways to split the runs. Give only one of them.")

    is_cued = np.array([not is_pure_rest(run) for run in everything])
    if not all(is_cued[train].any() for train, _ in pairs):
        raise InputError(
            "No run with cues is left to train on: holding one out needs at least two runs, or "
            "two groups, with cues. Add a run, or use split_in_time."
        )
    if len(set(map(id, given))) < len(given):
        raise InputError(
            "The same run is given twice, so it would be tested on itself. Give each run once."
        )
    check_distinct(everything)
    return Splits(everything, pairs)


def split_even_one(
    runs: Runs, tasks: Sequence[str] | None, groups: Groups | None, test: Runs | None
) -> Splits:
    """Like ``split``, but blocks of time stand in for runs if there is only one."""
    cued = cued_runs(runs)
    if _is_one_run(runs, groups, test):
        runs = several_runs(cued, tasks) + [run for run in runs if run is not cued[0]]
    return split(runs, groups, test)


def _is_one_run(runs: Runs, groups: Groups | None, test: Runs | None) -> bool:
    return len(cued_runs(runs)) == 1 and groups is None and test is None


def _numbered(groups: Groups | None, n_runs: int) -> np.ndarray:
    if groups is None:
        return np.arange(n_runs)
    numbers, _ = pd.factorize(pd.Series([groups] if isinstance(groups, str) else list(groups)))
    if len(numbers) != n_runs or numbers.min() < 0:
        raise InputError(
            f"groups is {groups!r}. Give a label for each of the {n_runs} runs, such as its "
            "session or its person."
        )
    return numbers
