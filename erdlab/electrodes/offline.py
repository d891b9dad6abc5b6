"""Cut trials, classified offline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from sklearn.model_selection import RepeatedStratifiedKFold

from .._utils.arguments import as_list, check_between
from .._utils.estimators import class_scores, fit_copy
from .._utils.folds import Split, even_blocks, leave_one_out
from ..errors import InputError
from ..preprocessing import bandpass
from ..preprocessing.filters import Band
from ..recordings.channels import channel_indices, clean_channel_name, with_positions
from ..recordings.names import plain_name
from ..recordings.repeats import check_distinct_trials
from ..recordings.trials import (
    Runs,
    _lacking_in_any,
    as_runs,
    find_trials,
    is_pure_rest,
    live_channels,
    make_epochs,
    sham_cues,
)
from .classifier import fit_classifier, log_powers
from .montages import LARGE, resolve_channels

# The band-pass starts this long before the window, so that it has settled by then.
_SETTLE_SECONDS = 0.5


def _cued_runs(runs: Runs, tasks: Sequence[str] | None) -> dict[int, mne.io.BaseRaw]:
    """Return the runs by their place in the list, without those of pure rest."""
    wants_rest = "rest" in as_list(tasks)
    numbered = enumerate(as_runs(runs))
    cued = {number: run for number, run in numbered if wants_rest or not is_pure_rest(run)}
    if not cued:
        raise InputError("The runs hold only rest. Add runs with two kinds of trial.")
    return cued


def two_tasks(runs: Runs, tasks: Sequence[str] | None) -> list[str]:
    """Return the two kinds of trial to tell apart.

    They are the two of ``tasks`` that occur, in that order; the runs' two tasks; or their one task
    and ``sham``.
    """
    runs = list(_cued_runs(runs, tasks).values())
    found = sorted({label for run in runs for label in find_trials(run, tasks).label})
    if len(found) == 1 and found != ["sham"] and any(len(sham_cues(run)) for run in runs):
        # The second class moves a cursor to the right.
        return [*found, "sham"] if plain_name(found[0]) == "left" else ["sham", *found]
    if len(found) != 2:
        raise InputError(
            f"Two kinds of trial are needed, but the runs have {found}. Name two with tasks=[...]."
        )
    return found if tasks is None else sorted(found, key=list(tasks).index)


def shared_channels(runs: Runs) -> list[str]:
    """Return the first run's channels that are live in every run."""
    lacking = _lacking_in_any(runs)
    shared = [name for name in live_channels(runs[0]) if clean_channel_name(name) not in lacking]
    for run in runs[1:]:
        live = live_channels(run)
        shared = [name for name in shared if _as_spelled_in(run, name) in live]
    return shared


def _as_spelled_in(run: mne.io.BaseRaw, name: str) -> str:
    (index,) = channel_indices(run.ch_names, [name])
    return run.ch_names[index]


@dataclass(frozen=True)
class TrialCovariances:
    """One covariance matrix for each trial, computed once.

    A montage is then a choice of rows and columns. Make one with ``from_runs``.

    Parameters
    ----------
    matrices : ndarray, shape (trials, channels, channels)
        The covariances, in volts squared.
    is_second : ndarray of bool, shape (trials,)
        Whether each trial is of the second task.
    run : ndarray of int, shape (trials,)
        Each trial's run.
    info : mne.Info
        Names the channels.
    signals : ndarray of shape (trials, channels, times) or None, default None
        The band-passed EEG behind the matrices, in volts, for estimators that want it.

    Examples
    --------
    Two runs of ten trials on 19 electrodes give 20 matrices of 19 by 19.

    >>> from erdlab import simulate
    >>> from erdlab.electrodes import TrialCovariances
    >>> runs = simulate.motor_imagery(tasks=["left", "right"], n_runs=2, sfreq=100)
    >>> TrialCovariances.from_runs(runs).matrices.shape
    (20, 19, 19)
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
        """Band-pass causally, and take each trial's covariance.

        Parameters
        ----------
        runs : list of mne.io.Raw
            One person's runs, with at least 5 trials of each task in all. Runs of pure rest are
            left out.
        band : tuple of float, default (8.0, 26.0)
            The band, in hertz.
        window : tuple of float, default (0.5, 2.5)
            Seconds from each cue.
        tasks : list of str or None, default None
            The two annotations to tell apart; names that no run has are ignored. By default the
            runs' two tasks, in alphabetical order, or their one task and ``sham``.

        Returns
        -------
        TrialCovariances
            The trials, at the channels that have a position and are live in every run.
        """
        cued = _cued_runs(runs, tasks)
        runs = list(cued.values())
        tasks = two_tasks(runs, tasks)
        channels = with_positions(shared_channels(runs))
        start = window[0] - _SETTLE_SECONDS
        epochs = make_epochs(runs, start, window[1], tasks=tasks, channels=channels)
        filtered = bandpass(epochs.get_data(), band, epochs.info["sfreq"])
        data = filtered[..., epochs.times > window[0]]
        is_second = (epochs.metadata.label == tasks[1]).to_numpy()
        if min(is_second.sum(), (~is_second).sum()) < 5:
            counts = epochs.metadata.label.value_counts().to_dict()
            raise InputError(f"Too few trials: {counts}. Record at least 5 of each.")
        matrices = data @ data.swapaxes(1, 2) / data.shape[-1]
        run = np.array(list(cued))[epochs.metadata.run]
        return cls(matrices, is_second, run, epochs.info, data)

    def splits(self) -> list[Split]:
        """Leave one run out; with a single run, one of five blocks of time.

        Returns
        -------
        list of tuple of ndarray
            For each fold, the indices of its training trials and of its test trials.
        """
        fold = self.run if len(set(self.run)) > 1 else even_blocks(len(self.run), 5)
        if self.signals is not None:
            check_distinct_trials(self.signals, fold)
        splits = leave_one_out(fold)
        for train, _ in splits:
            if np.bincount(self.is_second[train], minlength=2).min() < 2:
                raise InputError(
                    "Leaving one run out leaves under two trials of a class. "
                    "Mix both classes in each run."
                )
        return splits

    def subset(self, picks: np.ndarray) -> np.ndarray:
        """Return the covariances of a smaller montage.

        Parameters
        ----------
        picks : ndarray of int, shape (picks,)
            The indices of its channels.

        Returns
        -------
        ndarray, shape (trials, picks, picks)
            Those rows and columns of ``matrices``.
        """
        return self.matrices.take(picks, axis=1).take(picks, axis=2)

    def correct(
        self, picks: np.ndarray, splits: Sequence[Split], shrinkage: float = 0.0
    ) -> np.ndarray:
        """Train and test CSP and LDA on each split.

        Parameters
        ----------
        picks : ndarray of int, shape (picks,)
            The indices of the channels to use.
        splits : list of tuple of ndarray
            The indices of training and of test trials, as from the method ``splits``.
        shrinkage : float, default 0.0
            From 0 to 1: how far CSP's covariances are drawn toward the identity.

        Returns
        -------
        ndarray of bool, shape (test trials,)
            Whether each test trial is classified correctly, split after split.
        """
        check_between(0, 1, shrinkage=shrinkage)
        matrices = self.subset(picks)
        answers = []
        for train, test in splits:
            model = fit_classifier(matrices[train], self.is_second[train], shrinkage)
            said_second = model.from_covariances(matrices[test]) > 0
            answers.append(said_second == self.is_second[test])
        return np.concatenate(answers)

    def correct_with(
        self,
        estimator: Any,
        features: str,
        picks: np.ndarray,
        splits: Sequence[Split],
        shrinkage: float = 0.0,
    ) -> np.ndarray:
        """Train and test a classifier of your own on each split.

        Parameters
        ----------
        estimator : scikit-learn classifier
            A copy of it is fitted for each split.
        features : {"signals", "CSP log powers"}
            What it gets: the band-passed (trials, channels, times), or (trials, components) from
            a CSP fitted on the split's training trials.
        picks : ndarray of int, shape (picks,)
            The indices of the channels to use.
        splits : list of tuple of ndarray
            The indices of training and of test trials, as from the method ``splits``.
        shrinkage : float, default 0.0
            From 0 to 1: how far CSP's covariances are drawn toward the identity. It has no effect
            on ``"signals"``.

        Returns
        -------
        ndarray of bool, shape (test trials,)
            Whether each test trial is classified correctly, split after split.
        """
        check_between(0, 1, shrinkage=shrinkage)
        answers = []
        for train, test in splits:
            if features == "signals":
                if self.signals is None:
                    raise InputError(
                        "These TrialCovariances have no signals. Make them with from_runs."
                    )
                X = self.signals[:, picks]
                axes = "(trials, channels, times)"
            else:
                matrices = self.subset(picks)
                filters = fit_classifier(matrices[train], self.is_second[train], shrinkage).filters
                X = log_powers(filters, matrices)
                axes = "(trials, features)"
            with mne.use_log_level("warning"):
                fitted = fit_copy(estimator, X[train], self.is_second[train], axes)
            said_second = class_scores(fitted, X[test]) > 0
            answers.append(said_second == self.is_second[test])
        return np.concatenate(answers)


def offline_accuracy(
    runs: Runs,
    channels: Sequence[str] = LARGE,
    *,
    nearest: bool = False,
    seed: int = 0,
    window: tuple[float, float] = (0.5, 2.5),
) -> pd.DataFrame:
    """Run the paper's 5 x 5 cross-validation of CSP and LDA, at 8 to 26 Hz.

    Its folds mix the runs, so drift between runs costs nothing here, as it would online.

    Parameters
    ----------
    runs : list of mne.io.Raw
        One person's runs, with two kinds of trial.
    channels : list of str, default LARGE
        The montage.
    nearest : bool, default False
        Use the nearest electrodes for any that the recording lacks, with a warning.
    seed : int, default 0
        Shuffles the trials into folds.
    window : tuple of float, default (0.5, 2.5)
        Seconds from each cue.

    Returns
    -------
    pandas.DataFrame
        One row for each ``repeat`` and ``fold``, with its ``accuracy`` from 0 to 1.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.electrodes import SMALL, offline_accuracy
    >>> runs = simulate.motor_imagery(
    ...     seed=3, ability=1, tasks=["left", "right"], n_runs=2, n_trials=16, sfreq=100
    ... )
    >>> table = offline_accuracy(runs, SMALL)
    >>> len(table)  # five repeats of five folds
    25
    >>> bool(table.accuracy.mean() > 0.6)
    True
    """
    trials = TrialCovariances.from_runs(runs, window=window)
    picks = channel_indices(trials.info.ch_names, resolve_channels(trials.info, channels, nearest))
    check_distinct_trials(np.asarray(trials.signals))
    splitter = RepeatedStratifiedKFold(n_splits=5, n_repeats=5, random_state=seed)
    rows = []
    for number, split in enumerate(splitter.split(trials.run, trials.is_second)):
        repeat, fold = divmod(number, 5)
        rows.append((repeat, fold, trials.correct(picks, [split]).mean()))
    return pd.DataFrame(rows, columns=["repeat", "fold", "accuracy"])
