"""Cut trials, classified offline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from sklearn.model_selection import RepeatedStratifiedKFold

from ..arguments import check_between
from ..errors import InputError
from ..estimators import class_scores, fit_copy
from ..preprocessing import bandpass
from ..preprocessing.filters import Band
from ..recordings.channels import channel_indices, with_positions
from ..recordings.repeats import check_distinct_trials
from ..recordings.trials import Runs, as_runs, find_trials, live_channels, make_epochs, sham_cues
from .classifier import fit_classifier, log_powers
from .montages import LARGE, resolve_channels

Split = tuple[np.ndarray, np.ndarray]
_SETTLE_SECONDS = 0.5


def two_tasks(runs: Runs, tasks: Sequence[str] | None) -> list[str]:
    """Return the two kinds of trial to tell apart: those asked for, the runs' two tasks, or their one and ``sham``."""
    found = sorted({label for run in runs for label in find_trials(run, tasks).label})
    if len(found) == 1 and found != ["sham"] and any(len(sham_cues(run)) for run in runs):
        # The second class moves a cursor to the right.
        return ["left", "sham"] if found == ["left"] else ["sham", *found]
    if len(found) != 2:
        raise InputError(
            f"Two kinds of trial are needed, but the runs have {found}. Name two with tasks=[...]."
        )
    return list(tasks or found)


def shared_channels(runs: Runs) -> list[str]:
    """Return the first run's channels that are live in every run."""
    first, *others = (live_channels(run) for run in runs)
    return [
        name
        for name in first
        if all(
            run.ch_names[channel_indices(run.ch_names, [name])[0]] in live
            for run, live in zip(runs[1:], others, strict=True)
        )
    ]


@dataclass(frozen=True)
class TrialCovariances:
    """One covariance matrix for each trial, computed once; a montage is then a choice of rows and columns.

    ``signals`` holds the band-passed (trials, channels, times) behind them, for estimators that want those.
    """

    matrices: np.ndarray
    is_second: np.ndarray
    run: np.ndarray
    info: mne.Info
    signals: np.ndarray | None = None

    @classmethod
    def from_runs(
        cls,
        runs: Runs,
        *,
        band: Band = (8.0, 26.0),
        window: tuple[float, float] = (0.5, 2.5),
        tasks: Sequence[str] | None = None,
    ) -> Self:
        """Band-pass causally, and take ``window``, in seconds from each cue."""
        runs = as_runs(runs)
        tasks = two_tasks(runs, tasks)
        epochs = make_epochs(
            runs,
            window[0] - _SETTLE_SECONDS,
            window[1],
            tasks=tasks,
            channels=with_positions(shared_channels(runs)),
        )
        data = bandpass(epochs.get_data(), band, epochs.info["sfreq"])[
            ..., epochs.times > window[0]
        ]
        is_second = (epochs.metadata.label == tasks[1]).to_numpy()
        if min(is_second.sum(), (~is_second).sum()) < 5:
            raise InputError(
                f"Too few trials: {epochs.metadata.label.value_counts().to_dict()}. Record at least 5 of each."
            )
        matrices = data @ data.swapaxes(1, 2) / data.shape[-1]
        return cls(matrices, is_second, epochs.metadata.run.to_numpy(), epochs.info, data)

    def splits(self) -> list[Split]:
        """Leave one run out; with a single run, one of five blocks of time."""
        fold = self.run if len(set(self.run)) > 1 else np.arange(len(self.run)) * 5 // len(self.run)
        if self.signals is not None:
            check_distinct_trials(self.signals, fold)
        splits = [
            (np.flatnonzero(fold != each), np.flatnonzero(fold == each)) for each in np.unique(fold)
        ]
        if any(np.bincount(self.is_second[train], minlength=2).min() < 2 for train, _ in splits):
            raise InputError(
                "Leaving one run out leaves under two trials of a class. Mix both classes in each run."
            )
        return splits

    def subset(self, picks: np.ndarray) -> np.ndarray:
        return self.matrices[:, picks[:, None], picks]

    def correct(
        self, picks: np.ndarray, splits: Sequence[Split], shrinkage: float = 0.0
    ) -> np.ndarray:
        """Return whether each test trial of each split is classified correctly from the channels at ``picks``."""
        check_between(0, 1, shrinkage=shrinkage)
        matrices, answers = self.subset(picks), []
        for train, test in splits:
            model = fit_classifier(matrices[train], self.is_second[train], shrinkage)
            answers.append((model.from_covariances(matrices[test]) > 0) == self.is_second[test])
        return np.concatenate(answers)

    def correct_with(
        self,
        estimator: Any,
        features: str,
        picks: np.ndarray,
        splits: Sequence[Split],
        shrinkage: float = 0.0,
    ) -> np.ndarray:
        """Like ``correct``, with a scikit-learn classifier of the ``"signals"`` or of ``"CSP log powers"``."""
        check_between(0, 1, shrinkage=shrinkage)
        answers = []
        for train, test in splits:
            if features == "signals":
                if self.signals is None:
                    raise InputError(
                        "These TrialCovariances have no signals. Make them with from_runs."
                    )
                X, axes = self.signals[:, picks], "(trials, channels, times)"
            else:
                matrices = self.subset(picks)
                filters = fit_classifier(matrices[train], self.is_second[train], shrinkage).filters
                X, axes = log_powers(filters, matrices), "(trials, features)"
            with mne.use_log_level("warning"):
                fitted = fit_copy(estimator, X[train], self.is_second[train], axes)
            answers.append((class_scores(fitted, X[test]) > 0) == self.is_second[test])
        return np.concatenate(answers)


def offline_accuracy(
    runs: Runs,
    channels: Sequence[str] = LARGE,
    *,
    nearest: bool = False,
    seed: int = 0,
    window: tuple[float, float] = (0.5, 2.5),
) -> pd.DataFrame:
    """Return the paper's 5 x 5 cross-validation of CSP and LDA: ``repeat``, ``fold`` and ``accuracy``.

    Its folds mix the runs, so drift between runs costs nothing here, as it would online.
    """
    trials = TrialCovariances.from_runs(runs, window=window)
    picks = channel_indices(trials.info.ch_names, resolve_channels(trials.info, channels, nearest))
    check_distinct_trials(np.asarray(trials.signals))
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=5, random_state=seed).split(
        trials.run, trials.is_second
    )
    rows = [
        (*divmod(number, 5), trials.correct(picks, [split]).mean())
        for number, split in enumerate(folds)
    ]
    return pd.DataFrame(rows, columns=["repeat", "fold", "accuracy"])
