"""Held-out decisions of several rules on the same trials."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from ..errors import InputError
from ..recordings.repeats import check_distinct_trials
from .base import SequentialClassifier
from .bayes import SequentialBayes
from .fixed import FixedTimeClassifier
from .sprt import BTSPRT, WaldSPRT
from .wavelets import epoch_data


def default_classifiers(**settings: Any) -> dict[str, SequentialClassifier]:
    """Return BTSPRT and its five rivals by name; ``settings``, such as ``channels``, go to each."""
    sequential = {
        "BTSPRT": BTSPRT(**settings),
        "Wald": WaldSPRT(**settings),
        "SB": SequentialBayes(**settings),
    }
    return {
        **sequential,
        **{kind.upper(): FixedTimeClassifier(kind, **settings) for kind in ("lda", "svm", "gp")},
    }


def check_rules(classifiers: Any) -> Mapping[str, SequentialClassifier]:
    needed = ("get_params", "fit", "decide", "channels")
    rules = list(classifiers.values()) if isinstance(classifiers, Mapping) else []
    if not rules or any(
        isinstance(rule, type) or not all(hasattr(rule, name) for name in needed) for rule in rules
    ):
        raise InputError(
            f"classifiers is {classifiers!r}. Give a dict from names to classifiers such as BTSPRT(), each with "
            f"{', '.join(needed)}."
        )
    return classifiers


def compare_classifiers(
    epochs: mne.BaseEpochs,
    test: mne.BaseEpochs | None = None,
    classifiers: Mapping[str, SequentialClassifier] | None = None,
) -> pd.DataFrame:
    """Return ``classifier``, ``trial``, ``truth``, ``label``, ``time`` and ``forced`` for held-out trials.

    With ``test``, the classifiers are fitted on ``epochs``. Without it, ``epochs`` are cross-validated: by
    ``metadata.run`` if there are several runs, or else in five blocks of time.
    """
    named = default_classifiers() if classifiers is None else check_rules(classifiers)
    channels = next(iter(named.values())).channels
    data, truth = epoch_data(epochs if test is None else test, channels)
    if test is None:
        epochs = epochs.copy().load_data()
        runs = getattr(epochs.metadata, "run", pd.Series([0]))
        fold = runs.to_numpy() if runs.nunique() > 1 else np.arange(len(epochs)) * 5 // len(epochs)
        check_distinct_trials(data, fold)
        splits = [
            (epochs[fold != each], epochs[fold == each], np.flatnonzero(fold == each))
            for each in np.unique(fold)
        ]
    else:
        taught = epoch_data(epochs, channels)[0]
        if taught.shape[1:] == data.shape[1:]:
            check_distinct_trials(
                np.concatenate([taught, data]), np.repeat([0, 1], [len(taught), len(data)])
            )
        splits = [(epochs, test, np.arange(len(truth)))]
    tables = [
        clone(template)
        .fit(train)
        .decide(held_out)
        .assign(classifier=name, trial=trials, truth=truth[trials])
        for name, template in named.items()
        for train, held_out, trials in splits
    ]
    return pd.concat(tables, ignore_index=True)[
        ["classifier", "trial", "truth", "label", "time", "forced"]
    ]
