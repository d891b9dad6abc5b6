"""Held-out decisions of several rules on the same trials."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from .._utils.folds import even_blocks, leave_one_out
from ..errors import InputError
from ..recordings.repeats import check_distinct_trials
from .btsprt import BTSPRT
from .classifier import SequentialClassifier
from .fixed import FixedTimeClassifier
from .rivals import SequentialBayes, WaldSPRT
from .wavelets import epoch_data

_NEEDED = ("get_params", "fit", "decide", "channels")
_COLUMNS = ["classifier", "trial", "truth", "label", "time", "forced", "fold", "run"]


def default_classifiers(**settings: Any) -> dict[str, SequentialClassifier]:
    """Return BTSPRT and its five rivals by name.

    Parameters
    ----------
    **settings : dict
        Given to each, so only what all of them take: ``channels``, ``scale``, ``start``,
        ``step``, ``stop_time``, ``criterion`` and ``protocol``.

    Returns
    -------
    dict
        Unfitted classifiers named ``"BTSPRT"``, ``"Wald"``, ``"SB"`` (sequential Bayes), and the
        fixed-time ``"LDA"``, ``"SVM"`` and ``"GP"``.
    """
    return {
        "BTSPRT": BTSPRT(**settings),
        "Wald": WaldSPRT(**settings),
        "SB": SequentialBayes(**settings),
        "LDA": FixedTimeClassifier("lda", **settings),
        "SVM": FixedTimeClassifier("svm", **settings),
        "GP": FixedTimeClassifier("gp", **settings),
    }


def check_rules(classifiers: Any) -> Mapping[str, SequentialClassifier]:
    """Require a dict from names to objects that can stand in for a ``BTSPRT``."""
    rules = list(classifiers.values()) if isinstance(classifiers, Mapping) else []
    if not rules or not all(_is_rule(rule) for rule in rules):
        raise InputError(
            f"classifiers is {classifiers!r}. Give a dict from names to classifiers such as "
            f"BTSPRT(), each with {', '.join(_NEEDED)}."
        )
    return classifiers


def _is_rule(rule: Any) -> bool:
    return not isinstance(rule, type) and all(hasattr(rule, name) for name in _NEEDED)


def compare_classifiers(
    epochs: mne.BaseEpochs,
    test: mne.BaseEpochs | None = None,
    classifiers: Mapping[str, SequentialClassifier] | None = None,
) -> pd.DataFrame:
    """Let several classifiers decide the same held-out trials.

    Parameters
    ----------
    epochs : mne.Epochs
        Trials of two classes, to fit on.
    test : mne.Epochs or None, default None
        The trials to decide. With None, ``epochs`` are cross-validated: by ``metadata.run`` if
        there are several runs, or else in five blocks of time.
    classifiers : dict or None, default None
        From names to classifiers, of which copies are fitted. None gives
        ``default_classifiers()``.

    Returns
    -------
    pandas.DataFrame
        A row for each classifier and held-out trial: the name of the ``classifier``, the place of
        the ``trial`` in its epochs, its event name ``truth``, the answer ``label``, its ``time``
        in seconds after the cue, and whether the deadline ``forced`` it. Trials of one ``fold``
        were decided by the same fit. ``run`` is the trial's ``metadata.run``, or 0 without one.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.recordings import make_epochs
    >>> from erdlab.sequential import BTSPRT, WaldSPRT, compare_classifiers, summarize_decisions
    >>> runs = simulate.motor_imagery(
    ...     tasks=["left", "right"], n_runs=2, n_trials=12, channels=["C3", "C4"], sfreq=64
    ... )
    >>> rules = {"BTSPRT": BTSPRT(step=0.25), "Wald": WaldSPRT(step=1.0)}
    >>> decisions = compare_classifiers(make_epochs(runs, -1, 4), classifiers=rules)
    >>> list(decisions)
    ['classifier', 'trial', 'truth', 'label', 'time', 'forced', 'fold', 'run']
    >>> summarize_decisions(decisions)[["classifier", "n"]]
      classifier   n
    0     BTSPRT  24
    1       Wald  24
    """
    named = default_classifiers() if classifiers is None else check_rules(classifiers)
    channels = next(iter(named.values())).channels
    data, truth = epoch_data(epochs if test is None else test, channels)
    if test is None:
        epochs = epochs.copy().load_data()
        fold = _runs_or_blocks(epochs)
        check_distinct_trials(data, fold)
        splits = [(epochs[train], epochs[trials], trials) for train, trials in leave_one_out(fold)]
    else:
        taught, _ = epoch_data(epochs, channels)
        if taught.shape[1:] == data.shape[1:]:
            fold = np.repeat([0, 1], [len(taught), len(data)])
            check_distinct_trials(np.concatenate([taught, data]), fold)
        splits = [(epochs, test, np.arange(len(truth)))]

    runs = _runs(epochs if test is None else test.copy().load_data())
    tables = []
    for name, template in named.items():
        for number, (training, held_out, trials) in enumerate(splits):
            decisions = clone(template).fit(training).decide(held_out)
            decisions = decisions.assign(classifier=name, trial=trials, truth=truth[trials])
            tables.append(decisions.assign(fold=number, run=runs[trials]))
    return pd.concat(tables, ignore_index=True)[_COLUMNS]


def _runs(epochs: mne.BaseEpochs) -> np.ndarray:
    return np.asarray(getattr(epochs.metadata, "run", np.zeros(len(epochs), dtype=int)))


def _runs_or_blocks(epochs: mne.BaseEpochs) -> np.ndarray:
    runs = _runs(epochs)
    return runs if pd.Series(runs).nunique() > 1 else even_blocks(len(epochs), 5)
