"""Quickest-detection tuning of the transition probabilities (Lisi et al., Eq. 9)."""

from itertools import product

import numpy as np
import pandas as pd

from .forward import MarkovFilter
from .measures import activations, scored_rest_start, step_contrast
from .training import TrainingSet

N_IMPROVABLE = 5
# Narrow-band samples repeat the same evidence, so useful stays are far longer than the protocol's.
_COARSE_DECADES = np.arange(-1.0, 7.0)
_FINE_DECADES = np.array([-2, -1, 0, 1, 2]) / 3


def stay_probability(seconds: float, rate: float) -> float:
    """Return 1 - 1/d for an expected stay of d samples."""
    return 1 - 1 / max(seconds * rate, 2.0)


def detection_cost(on: np.ndarray, cue: int, rate: float) -> np.ndarray:
    """Return latency + FPR of one trial for each row of ``on``, which spans the scored rest and the task.

    A detection is a switch-on at or after the cue, after which the detector is on for most of the next 3 s; the
    clearest one counts. A trial without one costs more than any trial with one. So a silent detector and one
    that is always on both get the highest cost, and firing early earns nothing.
    """
    before, after = step_contrast(on, rate)
    detections = (activations(on) & (after >= 0.5) & (after > before))[..., cue:]
    latency = np.where(detections, (after - before)[..., cue:], -1).argmax(axis=-1) / rate
    miss = (on.shape[-1] - cue) / rate + 1
    return np.where(detections.any(axis=-1), latency + on[..., :cue].mean(axis=-1), miss)


def most_improvable(tpr: np.ndarray, fpr: np.ndarray) -> np.ndarray:
    """Pick the trials with high TPR and typical FPR, among those where neither is zero."""
    candidates = np.flatnonzero((tpr > 0) & (fpr > 0))
    merit = (tpr - np.abs(fpr - fpr.mean()))[candidates]
    return candidates[np.argsort(-merit, kind="stable")[:N_IMPROVABLE]]


def tune_durations(
    evidence: np.ndarray, training: TrainingSet, threshold: float, *, search: bool
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the expected stays at rest and in ERD, in seconds, and the table of those tried.

    The cost is piecewise constant, so a gradient method would stay where it starts. This searches a grid of
    decades around the protocol's durations, then a finer one around the best. The cost sees only five easy
    trials, on which a nearly silent detector does well, so a pair is eligible only if it keeps the G-mean that
    the protocol's durations reach over all training trials.
    """
    rate, trials = training.rate, training.trials
    start = (
        np.array([(trials.cue - trials.rest_start).median(), (trials.end - trials.cue).median()])
        / rate
    )
    cues, ends = trials.cue.to_numpy(), trials.end.to_numpy()
    rests = np.array(
        [
            scored_rest_start(first, cue, rate)
            for first, cue in zip(trials.rest_start, cues, strict=True)
        ]
    )
    known = ~np.isnan(evidence)

    def decode(durations: np.ndarray) -> np.ndarray:
        return (
            MarkovFilter(*(stay_probability(seconds, rate) for seconds in durations)).push(evidence)
            > threshold
        ) & known

    def rates(on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        total = np.append(0, np.cumsum(on))
        return (total[ends] - total[cues]) / (ends - cues), (total[cues] - total[rests]) / (
            cues - rests
        )

    chosen = most_improvable(*rates(decode(start)))
    columns = ["rest_seconds", "erd_seconds", "cost", "gmean"]
    if not search or len(chosen) == 0:
        return start, pd.DataFrame(columns=columns, dtype=float)

    def evaluate(centre: np.ndarray, decades: np.ndarray) -> pd.DataFrame:
        # Nearest first, so that a tie goes to the smaller change.
        grid = centre * 10 ** np.array(sorted(product(decades, repeat=2), key=np.linalg.norm))
        states = np.array([decode(durations) for durations in grid])
        costs = [
            detection_cost(states[:, rests[i] : ends[i]], cues[i] - rests[i], rate) for i in chosen
        ]
        gmeans = [np.sqrt(tpr * (1 - fpr)).mean() for tpr, fpr in map(rates, states)]
        return pd.DataFrame(
            np.column_stack([grid, np.mean(costs, axis=0), gmeans]), columns=columns
        )

    def best(tried: pd.DataFrame) -> np.ndarray:
        return tried.loc[tried.cost[tried.gmean >= tried.gmean[0]].idxmin()].to_numpy()[:2]

    coarse = evaluate(start, _COARSE_DECADES)
    tried = pd.concat([coarse, evaluate(best(coarse), _FINE_DECADES)], ignore_index=True)
    return best(tried), tried
