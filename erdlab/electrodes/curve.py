"""Accuracy against the number of electrodes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from .._utils.arguments import check_choice, check_count
from .._utils.estimators import check_classifier
from .._utils.folds import Split
from ..errors import InputError
from ..recordings.trials import Runs
from .classifier import fit_classifier
from .montages import sensorimotor_order
from .offline import TrialCovariances

SIZES = (2, 4, 6, 9, 12, 16, 24, 32, 40, 48, 64)


def chance_level(n_trials: int) -> float:
    """Return the accuracy that this many tosses of a coin exceed in under 5% of experiments.

    A cross-validated accuracy exceeds it more often, because its folds share their trials.
    """
    return float(stats.binom.ppf(0.95, n_trials, 0.5) / n_trials)


def electrode_curve(
    runs: Runs | TrialCovariances,
    *,
    estimator: Any = None,
    sizes: Sequence[int] | None = None,
    selection: str | Sequence[str] = "sensorimotor",
    shrinkage: float | Sequence[float] = 0.0,
    n_train: int | Sequence[int] | None = None,
    n_draws: int = 10,
    seed: int = 0,
    n_permutations: int = 0,
) -> pd.DataFrame:
    """Return the held-out accuracy of CSP and LDA for each number of electrodes.

    One run is left out at a time; with a single run, one of five blocks of time. ``selection``,
    ``shrinkage`` and ``n_train`` may be lists, and every combination gets its rows.

    Parameters
    ----------
    runs : list of mne.io.Raw or TrialCovariances
        One person's runs. To set the band, the window or the tasks, pass their
        ``TrialCovariances``.
    estimator : scikit-learn classifier or None, default None
        A classifier of your own. A pipeline that takes band-passed (trials, channels, times) gets
        those; any other takes the place of the LDA, and gets the CSP log powers.
    sizes : list of int or None, default None
        The numbers of electrodes. By default from 2 to all that the recording has.
    selection : str or list of str, default "sensorimotor"
        Which electrodes are kept. ``"sensorimotor"``: those nearest to C3 and C4. ``"random"``:
        any. ``"data"``: those with the largest CSP weights in each training fold.
    shrinkage : float or list of float, default 0.0
        From 0 to 1: how far CSP's covariances are drawn toward the identity.
    n_train : int or list of int or None, default None
        Train on only this many trials of each fold, half from each class; at least 4. By default
        on all.
    n_draws : int, default 10
        How many random subsets, of electrodes or of trials, are averaged.
    seed : int, default 0
        Draws those subsets, and the permutations.
    n_permutations : int, default 0
        Test the rows against chance, by computing the whole table this many times more with the
        labels shuffled within each run (or block of time). The smallest p value is
        ``1 / (n_permutations + 1)``, so give 99 or more. The test assumes that the two kinds
        of trial came in random order.

    Returns
    -------
    pandas.DataFrame
        One row for each size in each combination.

        - ``n_channels``: the size.
        - ``accuracy``: the share of held-out trials that are classified correctly.
        - ``selection``, ``shrinkage``, ``n_train``: the combination. If ``n_train`` is None, its
          column holds the mean size of the training folds.
        - ``low``, ``high``: a 95% Wilson interval over the trials.
        - ``chance``: with permutations, the accuracy that the best row exceeds by luck in at most
          5% of experiments. Without them it is that level for tosses of a coin, which is only a
          rough guide: one cross-validated row exceeds it more often, and the best row far more.
        - ``features``: what the classifier got, ``"signals"`` or ``"CSP log powers"``.
        - ``p_value``, only with permutations: how often shuffled labels do at least as well in
          this row. Use it for a row that you chose in advance.
        - ``p_adjusted``, only with permutations: how often they do at least as well in any row.
          Use it for a row that you chose by its accuracy.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.electrodes import SMALL, electrode_curve
    >>> runs = simulate.motor_imagery(
    ...     seed=3, ability=1, tasks=["left", "right"], n_runs=3, n_trials=16, rest=4,
    ...     channels=SMALL, sfreq=100, bad_channels=[],
    ... )
    >>> curve = electrode_curve(runs, n_permutations=39)
    >>> curve.n_channels.tolist()
    [2, 4, 6, 9]
    >>> float(curve.p_adjusted.min())
    0.025
    """
    trials = runs if isinstance(runs, TrialCovariances) else TrialCovariances.from_runs(runs)
    n_trials = len(trials.run)
    splits = trials.splits()
    check_count(1, n_draws=n_draws)
    check_count(0, n_permutations=n_permutations)
    sizes = _checked_sizes(sizes, len(trials.info.ch_names))
    features = _features_for(estimator, trials, max(sizes))
    settings = list(product(_levels(selection), _levels(shrinkage), _levels(n_train)))

    def accuracies(is_second: np.ndarray) -> np.ndarray:
        """Choose, train and test from the start with these labels, for every row of the table."""
        labelled = replace(trials, is_second=is_second)
        is_correct: Callable[..., np.ndarray] = labelled.correct
        if estimator is not None:
            is_correct = partial(labelled.correct_with, estimator, features)
        n_correct = np.zeros((len(settings), len(sizes)))
        for counts, (how, amount, count) in zip(n_correct, settings, strict=True):
            check_choice(("sensorimotor", "random", "data"), selection=how)
            rng = np.random.default_rng(seed)
            n_repeats = n_draws if how == "random" or count is not None else 1
            for _ in range(n_repeats):
                drawn = [_fewer(labelled, split, count, rng) for split in splits]
                for order, folds in _orders(labelled, how, drawn, rng):
                    for index, size in enumerate(sizes):
                        counts[index] += is_correct(order[:size], folds, amount).sum() / n_repeats
        return n_correct.ravel() / n_trials

    observed = accuracies(trials.is_second)
    mean_fold_size = round(np.mean([len(train) for train, _ in splits]))
    rows = [
        (size, how, amount, count or mean_fold_size)
        for (how, amount, count), size in product(settings, sizes)
    ]
    table = pd.DataFrame(rows, columns=["n_channels", "selection", "shrinkage", "n_train"])
    table.insert(1, "accuracy", observed)
    low, high = proportion_confint(observed * n_trials, n_trials, method="wilson")
    table = table.assign(low=low, high=high, chance=chance_level(n_trials), features=features)
    if not n_permutations:
        return table
    # A stream of its own, so that the shuffles are independent of the subsets.
    (shuffler,) = np.random.default_rng(seed).spawn(1)
    shuffles = [_shuffled(trials.is_second, splits, shuffler) for _ in range(n_permutations)]
    by_luck = np.array([accuracies(labels) for labels in shuffles])
    return table.assign(**_permutation_test(observed, by_luck))


def _shuffled(labels: np.ndarray, splits: list[Split], rng: np.random.Generator) -> np.ndarray:
    """Shuffle within each fold, so that what a run's share of a class gives away counts as luck."""
    shuffled = labels.copy()
    for _, test in splits:
        shuffled[test] = rng.permutation(labels[test])
    return shuffled


def _permutation_test(observed: np.ndarray, by_luck: np.ndarray) -> dict[str, Any]:
    """Compare each row's accuracy with those of the shuffles, (permutations, rows)."""
    # The true labels count as one of the shuffles, which makes the test exact. Ties count against
    # the row, so rounding errors must not break them.
    everything = np.vstack([observed, by_luck])
    reached = observed - 1e-9
    best = everything.max(axis=1, keepdims=True)
    # Passing the k-th best of 20 k - 1 shuffles gives a p of 0.05. With under 19, nothing does.
    ranked = np.append(1.0, np.sort(by_luck.max(axis=1))[::-1])
    return {
        "chance": ranked[len(everything) // 20],
        "p_value": np.mean(everything >= reached, axis=0),
        "p_adjusted": np.mean(best >= reached, axis=0),
    }


def _levels(setting: Any) -> np.ndarray:
    """Accept one value where several may stand."""
    return np.array(setting, dtype=object, ndmin=1)


def _checked_sizes(sizes: Sequence[int] | None, n_channels: int) -> list[int]:
    if sizes is None:
        return [size for size in SIZES if size < n_channels] + [n_channels]
    sizes = list(sizes)
    are_whole = all(isinstance(size, int | np.integer) for size in sizes)
    if not sizes or not are_whole or min(sizes) < 1 or max(sizes) > n_channels:
        raise InputError(
            f"sizes is {sizes}. Give whole numbers from 1 to the recording's {n_channels} channels."
        )
    return sizes


def _features_for(estimator: Any, trials: TrialCovariances, size: int) -> str:
    """Find which kind of input the estimator takes, by trying it on one fold."""
    if estimator is None:
        return "CSP log powers"
    check_classifier(estimator)
    reasons = []
    for features in ("signals", "CSP log powers"):
        try:
            trials.correct_with(estimator, features, np.arange(size), trials.splits()[:1])
        except InputError as error:
            reasons.append(str(error))
        else:
            return features
    raise InputError(" ".join(reasons))


def _fewer(
    trials: TrialCovariances, split: Split, count: int | None, rng: np.random.Generator
) -> Split:
    """Keep ``count`` of the split's training trials, half from each class."""
    if count is None:
        return split
    check_count(4, n_train=count)
    train, test = split
    first = train[~trials.is_second[train]]
    second = train[trials.is_second[train]]
    n_available = min(len(first), len(second))
    if (count + 1) // 2 > n_available:
        raise InputError(
            f"n_train is {count}, but a training fold has only {n_available} trials of one class. "
            "Lower it."
        )
    first = rng.choice(first, count // 2, replace=False)
    second = rng.choice(second, (count + 1) // 2, replace=False)
    return np.concatenate([first, second]), test


def _orders(
    trials: TrialCovariances, how: str, splits: list[Split], rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, list[Split]]]:
    """Yield rankings of the electrodes, each with the splits that it serves."""
    names = trials.info.ch_names
    if how == "sensorimotor":
        yield sensorimotor_order(names), splits
    elif how == "random":
        yield rng.permutation(len(names)), splits
    else:
        for train, test in splits:
            yield _csp_order(trials.matrices[train], trials.is_second[train]), [(train, test)]


def _csp_order(matrices: np.ndarray, is_second: np.ndarray) -> np.ndarray:
    """Rank electrodes by their larger weight in the outermost pair of CSP filters."""
    filters = fit_classifier(matrices, is_second, shrinkage=0.1, n_pairs=1).filters
    # A quiet channel needs a large weight to matter at all, so weigh by amplitude.
    amplitudes = np.sqrt(np.diag(matrices.mean(axis=0)))
    weights = np.abs(filters) * amplitudes
    relative = weights / weights.max(axis=1, keepdims=True)
    return np.argsort(-relative.max(axis=0))
