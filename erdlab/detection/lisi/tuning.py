"""Quickest-detection tuning of the transition probabilities (Lisi et al., Eq. 9)."""

from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from ...online.triggers import activations
from ...recordings.cues import scored_rest_start
from ..training import TrainingSet, median_durations
from .forward_filter import MarkovFilter

N_IMPROVABLE = 5
# Narrow-band samples repeat the same evidence, so useful stays are far longer than the protocol's.
_COARSE_DECADES = np.arange(-1.0, 7.0)
_FINE_DECADES = np.array([-2, -1, 0, 1, 2]) / 3
_COLUMNS = ["rest_seconds", "erd_seconds", "cost", "gmean"]


def step_contrast(state: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean state over the 1 s before each sample, and over the 3 s from it.

    Near the ends, the means are over what there is.
    """
    now = np.arange(state.shape[-1])
    start = np.maximum(now - round(sfreq), 0)
    stop = np.minimum(now + round(3 * sfreq), len(now))
    nothing = np.zeros((*state.shape[:-1], 1))
    total = np.concatenate([nothing, np.cumsum(state, axis=-1)], axis=-1)
    before = (total[..., now] - total[..., start]) / np.maximum(now - start, 1)
    after = (total[..., stop] - total[..., now]) / (stop - now)
    return before, after


def stay_probability(seconds: float, rate: float) -> float:
    """Return 1 - 1/d for an expected stay of d samples."""
    return 1 - 1 / max(seconds * rate, 2.0)


def detection_cost(on: np.ndarray, cue: int, rate: float) -> np.ndarray:
    """Return latency + FPR of one trial for each row of ``on``, which spans scored rest and task.

    A detection is a switch-on at or after the cue, after which the detector is on for most of the
    next 3 s; the clearest one counts. A trial without one costs more than any trial with one. So a
    silent detector and one that is always on both get the highest cost, and firing early earns
    nothing.
    """
    before, after = step_contrast(on, rate)
    lasting = activations(on) & (after >= 0.5) & (after > before)
    detections = lasting[..., cue:]
    clarity = np.where(detections, (after - before)[..., cue:], -1)
    latency = clarity.argmax(axis=-1) / rate
    fpr = on[..., :cue].mean(axis=-1)
    miss = (on.shape[-1] - cue) / rate + 1
    return np.where(detections.any(axis=-1), latency + fpr, miss)


def most_improvable(tpr: np.ndarray, fpr: np.ndarray) -> np.ndarray:
    """Pick the trials with high TPR and typical FPR, among those where neither is zero."""
    candidates = np.flatnonzero((tpr > 0) & (fpr > 0))
    merit = (tpr - np.abs(fpr - fpr.mean()))[candidates]
    return candidates[np.argsort(-merit, kind="stable")[:N_IMPROVABLE]]


def tune_durations(
    evidence: np.ndarray,
    training: TrainingSet,
    threshold: float,
    *,
    search: bool,
    slsqp_step: float | None = None,
) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the expected stays at rest and in ERD, in seconds, and the table of those tried.

    The cost is piecewise constant, so a gradient method would stay where it starts. This searches a
    grid of decades around the protocol's durations, then a finer one around the best. The cost sees
    only five easy trials, on which a nearly silent detector does well, so a pair is eligible only
    if it keeps the G-mean that the protocol's durations reach over all training trials.

    With ``slsqp_step`` it follows the paper instead: SLSQP on the unchanged cost, with a gradient
    from steps of that size in p and q.
    """
    rate = training.rate
    trials = training.trials
    cues = trials.cue.to_numpy()
    ends = trials.end.to_numpy()
    rests = np.array([scored_rest_start(t.rest_start, t.cue, rate) for t in trials.itertuples()])
    known = ~np.isnan(evidence)

    def decode(durations: np.ndarray) -> np.ndarray:
        p, q = (stay_probability(seconds, rate) for seconds in durations)
        return (MarkovFilter(p, q).push(evidence) > threshold) & known

    def rates(on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n_on = np.append(0, np.cumsum(on))
        tpr = (n_on[ends] - n_on[cues]) / (ends - cues)
        fpr = (n_on[cues] - n_on[rests]) / (cues - rests)
        return tpr, fpr

    protocol = np.array(median_durations(trials)) / rate
    chosen = most_improvable(*rates(decode(protocol)))
    if not search or len(chosen) == 0:
        return protocol, pd.DataFrame(columns=_COLUMNS, dtype=float)

    cost = detection_cost if slsqp_step is None else _printed_cost

    def evaluate(grid: np.ndarray) -> pd.DataFrame:
        states = np.array([decode(durations) for durations in grid])
        costs = []
        for trial in chosen:
            on = states[:, rests[trial] : ends[trial]]
            costs.append(cost(on, cues[trial] - rests[trial], rate))
        gmeans = [np.sqrt(tpr * (1 - fpr)).mean() for tpr, fpr in map(rates, states)]
        values = np.column_stack([grid, np.mean(costs, axis=0), gmeans])
        return pd.DataFrame(values, columns=_COLUMNS)

    if slsqp_step is not None:
        return _by_slsqp(evaluate, protocol, rate, slsqp_step)
    coarse = evaluate(_grid(protocol, _COARSE_DECADES))
    fine = evaluate(_grid(_best(coarse), _FINE_DECADES))
    tried = pd.concat([coarse, fine], ignore_index=True)
    return _best(tried), tried


def _grid(centre: np.ndarray, decades: np.ndarray) -> np.ndarray:
    # Nearest first, so that a tie goes to the smaller change.
    steps = sorted(product(decades, repeat=2), key=np.linalg.norm)
    return centre * 10 ** np.array(steps)


def _printed_cost(on: np.ndarray, cue: int, rate: float) -> np.ndarray:
    """Return Eq. 9 unchanged: the signed time to the clearest step, plus the FPR."""
    before, after = step_contrast(on, rate)
    latency = ((after - before).argmax(axis=-1) - cue) / rate
    return latency + on[..., :cue].mean(axis=-1)


def _by_slsqp(
    evaluate: Callable[[np.ndarray], pd.DataFrame], start: np.ndarray, rate: float, step: float
) -> tuple[np.ndarray, pd.DataFrame]:
    """Minimise the cost over p and q, from those of the ``start`` durations."""
    tried = []

    def stays(probabilities: np.ndarray) -> np.ndarray:
        return 1 / (1 - probabilities) / rate

    def cost(probabilities: np.ndarray) -> float:
        tried.append(evaluate(stays(probabilities)[None]))
        return tried[-1].cost[0]

    first = [stay_probability(seconds, rate) for seconds in start]
    bounds = [(0.5, 1 - 1e-10)] * 2
    found = minimize(cost, first, method="SLSQP", bounds=bounds, options={"eps": step})
    return stays(found.x), pd.concat(tried, ignore_index=True)


def _best(tried: pd.DataFrame) -> np.ndarray:
    """Return the cheapest stays that keep the G-mean of the first row, which is the protocol's."""
    eligible = tried[tried.gmean >= tried.gmean[0]]
    return eligible.loc[eligible.cost.idxmin(), ["rest_seconds", "erd_seconds"]].to_numpy()
