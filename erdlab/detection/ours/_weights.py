"""The weights of our detectors of change: an LDA of the person's own steps and other people's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import mne
import numpy as np

from ..._utils._study_context import _tested_runs
from ..._utils.folds import _out_of_fold, time_blocks
from ...errors import InputError
from ...recordings.trials import Runs, _asks_for_ends
from ._examples import Examples, _Labels, lda
from ._signatures import known_as
from .pooled_weights import Prior, pooled_prior

_N_BLOCKS = 4


class _Part(NamedTuple):
    """Features that get an LDA of their own, whether other people's are known, and its weight."""

    columns: slice
    is_pooled: bool
    weight: float = 1.0


class _Sums(NamedTuple):
    """All that an LDA needs of some steps. Sums can be added, so each step is read only once."""

    # Of the known steps, the onsets and the rest: how many there are, and their features' sums.
    counts: np.ndarray
    totals: np.ndarray
    # The known steps' features, multiplied in pairs.
    products: np.ndarray


def _people_to_leave_out(runs: Sequence[mne.io.BaseRaw]) -> list[str]:
    """Name the people of these runs and of the test runs, whose labels the prior may hold."""
    return [name for run in (*_tested_runs(), *runs) for name in known_as(run)]


def _prior_for(runs: Runs, channels: list[str], tasks: Sequence[str] | None) -> Prior:
    """Return what other people's EEG says of this task on these channels."""
    prior = pooled_prior(channels, without=_people_to_leave_out(runs))
    if _asks_for_ends(runs[0], tasks):
        return replace(prior, difference=-prior.difference)
    return prior


def _count_trials(labels: _Labels) -> int:
    """Return the number of trials to learn from, or refuse if they do not suffice."""
    n_trials = len(np.unique(labels.trial[labels.is_onset]))
    if n_trials < 2:
        raise InputError(
            f"Too few trials: {n_trials} have clean rest and a clean task of over 0.6 s. Add "
            "trials, or use OnsetDetector.pretrained."
        )
    if not labels.is_rest.any():
        raise InputError(
            "The runs have no idle time to learn from: each rest is over before the last task "
            "has faded from the EEG, or before the detector's wait has ended. Record longer "
            "rests, or choose a shorter wait."
        )
    return n_trials


def _fit_weights(
    runs: list[Examples],
    labels: _Labels,
    parts: list[_Part],
    prior: Prior,
    prior_trials: float,
    shrinkage: float,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the weights, and each run's scores from weights that were fitted without its block."""
    blocks = _blocks(labels)
    run_ends = np.cumsum([len(run.trial) for run in runs])[:-1]
    blocks_by_run = np.split(blocks, run_ends)
    sums_by_part = [_sums_by_block(runs, blocks_by_run, part.columns) for part in parts]

    def weights_from(steps: np.ndarray) -> np.ndarray:
        """Count the person and the prior each by their number of trials."""
        n_trials = len(np.unique(labels.trial[steps & labels.is_onset]))
        own_share = n_trials / (n_trials + prior_trials) if prior.people else 1.0
        chosen = np.unique(blocks[steps])
        weights = np.zeros(runs[0].features.shape[1])
        for part, by_block in zip(parts, sums_by_part, strict=True):
            sums = _Sums(*(each[chosen].sum(axis=0) for each in by_block))
            pooled = prior if part.is_pooled else None
            weights[part.columns] = part.weight * _mixed_lda(sums, pooled, own_share, shrinkage)
        return weights

    def score_block(is_held_out: np.ndarray) -> np.ndarray:
        weights = weights_from(~is_held_out)
        return np.concatenate([run.features @ weights for run in runs])[is_held_out]

    held_out_scores = np.split(_out_of_fold(blocks, score_block), run_ends)
    return weights_from(np.ones(len(blocks), dtype=bool)), held_out_scores


def _blocks(labels: _Labels) -> np.ndarray:
    """Return each step's block of trials. A trial without an onset joins the block before it."""
    with_onset = np.unique(labels.trial[labels.is_onset])
    n_blocks = min(_N_BLOCKS, len(with_onset))
    of_trials = time_blocks(len(with_onset), n_blocks)
    blocks = of_trials[np.searchsorted(with_onset[1:], labels.trial, side="right")]
    # Every block gets a share of a long rest, so that no weights are fitted without one.
    blocks[labels.in_long_rest] = time_blocks(labels.in_long_rest.sum(), n_blocks)
    return blocks


def _sums_by_block(runs: list[Examples], blocks_by_run: list[np.ndarray], columns: slice) -> _Sums:
    """Return the sums of these features, each with a first axis for the blocks."""
    size = runs[0].features[:, columns].shape[1]
    counts = np.zeros((_N_BLOCKS, 3))
    totals = np.zeros((_N_BLOCKS, 3, size))
    products = np.zeros((_N_BLOCKS, size, size))
    for run, blocks in zip(runs, blocks_by_run, strict=True):
        is_known = np.isfinite(run.features[:, 0])
        for block in np.unique(blocks):
            steps = is_known & (blocks == block)
            features = run.features[steps, columns]
            kinds = np.array([is_known[steps], run.is_onset[steps], run.is_rest[steps]], float)
            counts[block] += kinds.sum(axis=1)
            totals[block] += kinds @ features
            products[block] += features.T @ features
    return _Sums(counts, totals, products)


def _mixed_lda(sums: _Sums, prior: Prior | None, own_share: float, shrinkage: float) -> np.ndarray:
    n_known, _, n_rest = sums.counts
    if n_rest == 0:
        nothing = np.zeros(len(sums.products))
        return nothing if prior is None else lda(prior.difference, prior.covariance, shrinkage)
    mean, onset_mean, rest_mean = sums.totals / sums.counts[:, None]
    difference = onset_mean - rest_mean
    covariance = (sums.products - n_known * np.outer(mean, mean)) / (n_known - 1)
    if prior is not None:
        difference = own_share * difference + (1 - own_share) * prior.difference
        covariance = own_share * covariance + (1 - own_share) * prior.covariance
    return lda(difference, covariance, shrinkage)
