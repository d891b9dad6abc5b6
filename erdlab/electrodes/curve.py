"""Accuracy against the number of electrodes."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from ..arguments import check_choice, check_count
from ..errors import InputError
from ..estimators import check_classifier
from ..recordings.trials import Runs
from .classifier import fit_classifier
from .montages import sensorimotor_order
from .offline import Split, TrialCovariances

SIZES = (2, 4, 6, 9, 12, 16, 24, 32, 40, 48, 64)


def chance_level(n_trials: int) -> float:
    """Return the accuracy that guessing exceeds in under 5% of experiments with this many trials."""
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
) -> pd.DataFrame:
    """Return the held-out ``accuracy`` of CSP and LDA for each ``n_channels``, leaving one run out.

    ``selection``, ``shrinkage`` and ``n_train`` may be lists, and every combination gets its rows. ``low`` and
    ``high`` are a 95% Wilson interval over the trials, and ``chance`` is what guessing rarely exceeds.

    Parameters
    ----------
    runs
        Or their ``TrialCovariances``, which is where the band, the window and the tasks are set.
    estimator
        A scikit-learn classifier of your own. A pipeline that takes band-passed (trials, channels, times) gets those;
        any other takes the place of the LDA, and gets the CSP log powers. The column ``features`` says which it was.
    sizes
        By default from 2 electrodes to all that the recording has.
    selection
        ``"sensorimotor"``: those nearest to C3 and C4. ``"random"``. ``"data"``: those with the largest CSP weights
        in each training fold.
    n_train
        Train on only this many trials of each fold, half from each class.
    n_draws
        How many random subsets, of electrodes or of trials, are averaged.
    """
    trials = runs if isinstance(runs, TrialCovariances) else TrialCovariances.from_runs(runs)
    total, n_trials, splits = len(trials.info.ch_names), len(trials.run), trials.splits()
    sizes = [*(size for size in SIZES if size < total), total] if sizes is None else list(sizes)
    check_count(1, n_draws=n_draws)
    if not sizes or not all(
        isinstance(size, int | np.integer) and 1 <= size <= total for size in sizes
    ):
        raise InputError(
            f"sizes is {sizes}. Give whole numbers from 1 to the recording's {total} channels."
        )
    features = _features_for(estimator, trials, max(sizes))
    correct_of = (
        trials.correct if estimator is None else partial(trials.correct_with, estimator, features)
    )
    rows = []
    for how, amount, count in product(
        *(np.atleast_1d(np.array(each, dtype=object)) for each in (selection, shrinkage, n_train))
    ):
        check_choice(("sensorimotor", "random", "data"), selection=how)
        rng, repeats = (
            np.random.default_rng(seed),
            n_draws if how == "random" or count is not None else 1,
        )
        correct = np.zeros(len(sizes))
        for _ in range(repeats):
            for order, folds in _orders(
                trials, how, [_fewer(trials, split, count, rng) for split in splits], rng
            ):
                correct += [
                    correct_of(order[:size], folds, amount).sum() / repeats for size in sizes
                ]
        used = count or round(np.mean([len(train) for train, _ in splits]))
        rows += [
            (size, n / n_trials, how, amount, used) for size, n in zip(sizes, correct, strict=True)
        ]
    table = pd.DataFrame(
        rows, columns=["n_channels", "accuracy", "selection", "shrinkage", "n_train"]
    )
    low, high = proportion_confint(table.accuracy * n_trials, n_trials, method="wilson")
    return table.assign(low=low, high=high, chance=chance_level(n_trials), features=features)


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
    if count is None:
        return split
    check_count(4, n_train=count)
    classes = [split[0][trials.is_second[split[0]] == label] for label in (False, True)]
    if (count + 1) // 2 > min(map(len, classes)):
        raise InputError(
            f"n_train is {count}, but a training fold has only {min(map(len, classes))} trials of one class. Lower it."
        )
    return np.concatenate(
        [rng.choice(each, (count + k) // 2, replace=False) for k, each in enumerate(classes)]
    ), split[1]


def _orders(
    trials: TrialCovariances, how: str, splits: list[Split], rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, list[Split]]]:
    """Yield rankings of the electrodes, each with the splits that it serves."""
    if how != "data":
        names = trials.info.ch_names
        yield (
            sensorimotor_order(names) if how == "sensorimotor" else rng.permutation(len(names)),
            splits,
        )
        return
    for train, test in splits:
        matrices = trials.matrices[train]
        filters = fit_classifier(
            matrices, trials.is_second[train], shrinkage=0.1, n_pairs=1
        ).filters
        weights = np.abs(filters) * np.sqrt(np.diag(matrices.mean(axis=0)))
        yield (
            np.argsort(-np.max(weights / weights.max(axis=1, keepdims=True), axis=0)),
            [(train, test)],
        )
