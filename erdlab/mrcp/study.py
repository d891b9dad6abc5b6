"""Band x spatial filter x classifier (Rodpongpun et al., section 2.7)."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import joblib
import mne
import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, train_test_split
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from ..arguments import check_choice, check_count
from ..errors import InputError
from ..estimators import class_scores, fit_copy
from ..folds import Split, leave_one_out, time_blocks
from ..preprocessing.filters import Band
from ..recordings.repeats import check_distinct_trials
from .classifiers import best_threshold, default_classifiers
from .grid import named_bands, named_classifiers, named_filters
from .segments import BANDS, cut_bands, z_normalise
from .shortcuts import Scorer, lda_scores, plain_svm_scores, searched_svm_scores
from .spatial import SPATIAL_FILTERS, spatial_weights, transformed

FACTORS = ["band", "spatial_filter", "classifier"]
MIN_PAIRS = 12


def f1_score(said: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return the F1 of boolean answers along the last axis."""
    return 2 * np.sum(said & truth, axis=-1) / np.maximum(said.sum(axis=-1) + truth.sum(axis=-1), 1)


def factor_study(raw: mne.io.BaseRaw, *, protocol: str = "nested", **options: Any) -> pd.DataFrame:
    """Score every band, spatial filter and classifier on one person: ``summarize_scores(factor_scores(...))``.

    Returns one row for each of the 150 cells. ``options`` are those of ``factor_scores``.
    """
    return summarize_scores(factor_scores(raw, protocol=protocol, **options))


def factor_scores(
    raw: mne.io.BaseRaw,
    *,
    protocol: str = "nested",
    negative: str = "post",
    folds: int = 1,
    bands: Sequence[str | Band] | Mapping[str, Band] = tuple(BANDS),
    spatial_filters: Sequence[Any] | Mapping[str, Any] = SPATIAL_FILTERS,
    classifiers: Sequence[Any] | Mapping[str, Any] | None = None,
    tasks: Sequence[str] | None = None,
    shuffle_labels: bool = False,
    seed: int = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Return each test segment's ``score`` in each cell (above 0 means movement), and the ``signal`` that gave it.

    Parameters
    ----------
    protocol
        ``"nested"`` tests on the last third of the recording, and picks each cell's channel or component by
        cross-validation in the rest. ``"paper"`` shuffles, tests on a third, and picks the channel and the
        threshold with the best F1 on those test segments, which flatters every cell.
    negative, tasks
        See ``cut_segments``.
    folds
        With more than 1, ``"nested"`` tests on each of that many blocks of time in turn: for short recordings.
    bands, spatial_filters, classifiers
        Each is a list, or a dict that names its items. Text picks one of the paper's. Your own band is (low, high) in
        hertz, up to 16. Your own classifier is scikit-learn's kind, for (segments, samples) of one signal. For your
        own spatial filter, see ``fit_spatial_filter``.
    shuffle_labels
        Permute the labels first, to see what chance looks like.
    """
    edges, filters, named = (
        named_bands(bands),
        named_filters(spatial_filters),
        named_classifiers(classifiers),
    )
    check_count(1, n_cells=len(edges) * len(filters) * len(named))
    segments = dict(zip(edges, cut_bands(raw, list(edges.values()), negative, tasks), strict=True))
    truth, pause, splits = _design(
        next(iter(segments.values())), protocol, folds, shuffle_labels, seed
    )
    choose = _chosen_in_training if protocol == "nested" else _chosen_on_test
    steps, tables = list(product(edges, filters, splits)), []
    with config_context(assume_finite=True, skip_parameter_validation=True), threadpool_limits(1):
        for band, kind, (train, test) in tqdm(
            steps, "Factor study", disable=not progress, leave=False
        ):
            candidates = _candidates(segments[band], filters[kind], truth, train, seed)
            for name, estimator in named.items():
                signal, scores = choose(estimator, candidates, truth, pause, (train, test))
                cell = {
                    "band": band,
                    "spatial_filter": kind,
                    "classifier": name,
                    "n_candidates": len(candidates),
                }
                tables.append(
                    pd.DataFrame(
                        cell
                        | {
                            "signal": signal,
                            "pause": pause[test],
                            "is_movement": truth[test],
                            "score": scores,
                        }
                    )
                )
    return pd.concat(tables, ignore_index=True)


def summarize_scores(scores: pd.DataFrame, *, seed: int = 0) -> pd.DataFrame:
    """Return each cell's ``f1``, with a 95% interval (``low``, ``high``) from resampling the test pauses.

    Also its ``accuracy``; ``f1_always``, the F1 of always answering "movement"; the ``signal`` chosen most often
    among ``n_candidates``; and ``n_test``.
    """
    rows = []
    for cell, table in scores.groupby(FACTORS, sort=False):
        said, truth = table.score.to_numpy() > 0, table.is_movement.to_numpy()
        pause = pd.factorize(table.pause)[0]
        draws = np.random.default_rng(seed).integers(pause.max() + 1, size=(1000, pause.max() + 1))
        hits, claims = (
            np.bincount(pause, weights)[draws].sum(axis=1)
            for weights in (said & truth, 1 * said + truth)
        )
        low, high = np.quantile(2 * hits / np.maximum(claims, 1), [0.025, 0.975])
        rows.append(
            dict(zip(FACTORS, cell, strict=True))
            | {
                "f1": f1_score(said, truth),
                "low": low,
                "high": high,
                "accuracy": np.mean(said == truth),
                "f1_always": f1_score(np.ones_like(truth), truth),
                "signal": table.signal.mode()[0],
                "n_candidates": table.n_candidates.max(),
                "n_test": len(table),
            }
        )
    return pd.DataFrame(rows)


def channel_scores(
    raw: mne.io.BaseRaw,
    *,
    band: str = "0.01-1",
    spatial_filter: str = "laplacian",
    classifier: str = "SVM",
    folds: int = 1,
) -> pd.DataFrame:
    """Return the test ``f1`` of every ``signal`` of one cell, split in time, with none picked: the paper's Fig. 5."""
    check_choice(BANDS, band=band)
    check_choice(("none", "laplacian"), spatial_filter=spatial_filter)
    (segments,), estimator = (
        cut_bands(raw, [BANDS[band]], "post", None),
        named_classifiers([classifier])[classifier],
    )
    truth, _, splits = _design(segments, "nested", folds, False, 0)
    tested, rows = np.concatenate([test for _, test in splits]), []
    for signal, X in _candidates(segments, spatial_filter, truth, splits[0][0], 0).items():
        scores = np.concatenate(
            [_scorer(estimator)(X[train], truth[train], X[test]) for train, test in splits]
        )
        rows.append({"signal": signal, "f1": f1_score(scores > 0, truth[tested])})
    return pd.DataFrame(rows)


def _design(
    segments: mne.Epochs, protocol: str, folds: int, shuffle_labels: bool, seed: int
) -> tuple[np.ndarray, np.ndarray, list[Split]]:
    """Return each segment's class and pause, and the splits."""
    check_choice(("nested", "paper"), protocol=protocol)
    check_count(1, folds=folds)
    truth, pause = (
        (segments.metadata.label == "move").to_numpy(),
        segments.metadata.pause.to_numpy(),
    )
    if len(truth) < 2 * max(MIN_PAIRS, folds):
        raise InputError(
            f"Too few movements: {truth.sum()} follow a long enough pause, and the study needs "
            f"{max(MIN_PAIRS, folds)}. Record more."
        )
    check_distinct_trials(segments.get_data(), pause)
    if shuffle_labels:
        # Swapping within pairs keeps every block balanced; a free shuffle would push scores below chance.
        truth = (
            truth ^ np.random.default_rng(seed).integers(2, size=len(truth) // 2, dtype=bool)[pause]
        )
    everything = np.arange(len(truth))
    if protocol == "paper":
        if folds > 1:
            raise InputError(
                "The paper's protocol has one split. Leave out folds, or use protocol='nested'."
            )
        return (
            truth,
            pause,
            [train_test_split(everything, test_size=1 / 3, stratify=truth, random_state=seed)],
        )
    splits = _blocks(everything, pause, 3 if folds == 1 else folds)
    return truth, pause, splits[-folds:]


def _blocks(members: np.ndarray, pause: np.ndarray, n_blocks: int) -> list[Split]:
    """Split segments into blocks of time, keeping the two segments of a pause together."""
    pauses, place = np.unique(pause[members], return_inverse=True)
    block = time_blocks(len(pauses), n_blocks)[place]
    return [(members[train], members[test]) for train, test in leave_one_out(block)]


def _candidates(
    segments: mne.Epochs, kind: Any, truth: np.ndarray, train: np.ndarray, seed: int
) -> dict[str, np.ndarray]:
    data = segments.get_data()
    if hasattr(kind, "fit"):
        signals = transformed(kind, data, truth, train)
        names = [f"Signal {number + 1}" for number in range(signals.shape[1])]
    else:
        weights = spatial_weights(kind, data[train], truth[train], segments.info, seed)
        names, signals = list(weights.index), weights.to_numpy() @ data
    return dict(zip(names, z_normalise(signals).swapaxes(0, 1), strict=True))


def _scorer(estimator: Any) -> Scorer:
    """Return a function that fits and scores like the estimator; a quicker one for the paper's."""
    paper = default_classifiers()
    shortcuts = [
        (paper["LDA"], lda_scores),
        (paper["SVM"], searched_svm_scores),
        (paper["SVM"].estimator, plain_svm_scores),
    ]
    for original, shortcut in shortcuts:
        if type(estimator) is type(original) and joblib.hash(estimator) == joblib.hash(original):
            return shortcut
    return lambda X, y, new: class_scores(fit_copy(estimator, X, y, "(segments, samples)"), new)


def _chosen_in_training(
    estimator: Any,
    candidates: dict[str, np.ndarray],
    truth: np.ndarray,
    pause: np.ndarray,
    split: Split,
) -> tuple[str, np.ndarray]:
    """Choose a signal on inner folds of the training segments; return it and its test scores."""
    # Signals are ranked with the search's plain estimator; the grid is searched for the winner.
    score = _scorer(estimator.estimator if isinstance(estimator, GridSearchCV) else estimator)
    inner = _blocks(split[0], pause, 3)

    def n_correct(signal: str) -> int:
        # Not F1, which in noise rewards always answering "movement".
        X, count = candidates[signal], 0
        for train, test in inner:
            said = score(X[train], truth[train], X[test]) > 0
            count += np.sum(said == truth[test])
        return count

    best = max(candidates, key=n_correct) if len(candidates) > 1 else next(iter(candidates))
    train, test = split
    X = candidates[best]
    return best, _scorer(estimator)(X[train], truth[train], X[test])


def _chosen_on_test(
    estimator: Any,
    candidates: dict[str, np.ndarray],
    truth: np.ndarray,
    pause: np.ndarray,
    split: Split,
) -> tuple[str, np.ndarray]:
    """Choose the signal and the threshold with the best F1 on the test segments themselves."""
    train, test = split
    score = _scorer(estimator)
    shifted = {}
    for signal, X in candidates.items():
        scores = score(X[train], truth[train], X[test])
        shifted[signal] = scores - best_threshold(scores, truth[test], "f1")
    return max(shifted.items(), key=lambda item: float(f1_score(item[1] > 0, truth[test])))
