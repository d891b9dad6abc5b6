"""How good a set of decisions is (Liu et al., section 3)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import entr
from statsmodels.stats.proportion import proportion_confint

from ..arguments import check_between
from ..errors import InputError

UNDECIDED = "undecided"


def mutual_information(accuracy: np.ndarray | float) -> np.ndarray:
    """Return the bits in one two-way decision: 1 minus the entropy of an error. Below chance counts as none."""
    accuracy = np.maximum(accuracy, 0.5)
    return 1 - (entr(accuracy) + entr(1 - accuracy)) / np.log(2)


def performance(
    n_correct: np.ndarray,
    n_decided: np.ndarray,
    n: np.ndarray | int,
    time: np.ndarray,
    pause: float = 0.0,
) -> pd.DataFrame:
    accuracy = n_correct / np.where(n_decided > 0, n_decided, np.nan)
    bits = np.nan_to_num(mutual_information(accuracy)) * n_decided / n
    low, high = proportion_confint(
        n_correct, np.where(n_decided > 0, n_decided, np.nan), method="wilson"
    )
    # As in the paper, steepness starts at half a second: before that, chance alone would make it huge.
    steepness = bits / np.maximum(time, 0.5)
    return pd.DataFrame(
        {
            "n": n,
            "accuracy": accuracy,
            "low": low,
            "high": high,
            "undecided": 1 - n_decided / n,
            "time": time,
            "information": bits,
            "steepness": steepness,
            "itr": 60 * bits / np.maximum(time + pause, 0.5),
        }
    )


def summarize_decisions(
    decisions: pd.DataFrame, by: str | Sequence[str] = "classifier", *, pause: float = 3.0
) -> pd.DataFrame:
    """Summarise a table with ``truth``, ``label`` and ``time``, such as ``compare_classifiers`` returns.

    ``accuracy`` is among the decided trials, with a 95% Wilson interval from ``low`` to ``high``. ``time`` is the
    mean time after the cue, with its standard error ``time_se``. ``information`` is in bits a trial, and
    ``steepness`` in bits for each second after the cue. ``itr``, the information transfer rate in bits a minute,
    also counts ``pause`` seconds between trials. ``chance`` is the accuracy of the same
    answers dealt out to the trials at random. Columns of ``by`` that the table lacks are ignored.
    """
    check_between(0, np.inf, pause=pause)
    missing = sorted({"truth", "label", "time"} - set(decisions))
    if missing:
        raise InputError(
            f"The table lacks {missing}. Use compare_classifiers, or decide(epochs).assign(truth=...)."
        )
    keys = [key for key in ([by] if isinstance(by, str) else by) if key in decisions]
    marked = decisions.assign(
        correct=decisions.label == decisions.truth, decided=decisions.label != UNDECIDED
    )
    groups = marked.groupby(keys or np.zeros(len(marked)), sort=False)
    counts = (groups.correct.sum(), groups.decided.sum(), groups.size(), groups.time.mean())
    correct, decided, n, time = (each.to_numpy() for each in counts)
    table = performance(correct, decided, n, time, pause).set_index(counts[0].index)
    chance = [_chance(part[part.decided]) for _, part in groups]
    return table.assign(time_se=groups.time.sem(), chance=chance).reset_index(drop=not keys)


def _chance(decided: pd.DataFrame) -> float:
    said, truth = (decided[column].value_counts(normalize=True) for column in ("label", "truth"))
    return float(said.mul(truth).sum()) if len(decided) else np.nan
