"""What the sequential classifiers share: features, decisions and streaming."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.metrics import accuracy_score

from .._utils.arguments import check_between, check_choice, check_positive
from .._utils.fitting import _history_of, as_fitted, check_fitted, fitting
from .._utils.folds import Split, leave_one_out, stratified_blocks
from ..errors import InputError, _warn
from ..recordings.channels import channel_indices
from ..storage import save_model
from .measures import UNDECIDED, performance
from .wavelets import (
    WaveletSearch,
    best_wavelets,
    check_length,
    epoch_data,
    morlet_bank,
    segment_ends,
    segment_power,
    training_data,
    wavelet_length,
)

Model = dict[str, np.ndarray]
_SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "power": lambda power: power,
    "amplitude": np.sqrt,
    "log": lambda power: np.log(power + 1e-9),
}
_N_FOLDS = 5
_FEWEST_OF_A_CLASS = 4


class Outcomes(NamedTuple):
    """Whether the first class won, at which step, and whether by deadline. Trials are last."""

    first: np.ndarray
    step: np.ndarray
    forced: np.ndarray


def joined(outcomes: Sequence[Outcomes], stack: Callable[..., np.ndarray]) -> Outcomes:
    """Join outcomes field by field: with ``np.hstack`` for trials, ``np.vstack`` for rules."""
    first, step, forced = zip(*outcomes, strict=True)
    return Outcomes(stack(first), stack(step), stack(forced))


def first_crossing(
    paths: np.ndarray, upper: np.ndarray | float, lower: np.ndarray | float
) -> Outcomes:
    """Stop each of (trials, steps) when it leaves the bounds, or else by its sign at the end."""
    outside = (paths >= upper) | (paths <= lower)
    forced = np.logical_not(outside.any(axis=1))
    step = np.where(forced, paths.shape[1] - 1, outside.argmax(axis=1))
    evidence = paths[np.arange(len(paths)), step]
    return Outcomes(evidence > 0, step, forced)


class Decision(NamedTuple):
    """One trial's answer, its time in seconds after the cue, and whether the deadline forced it."""

    label: str
    time: float
    forced: bool


class Fold(NamedTuple):
    """Some training trials, a model that was fitted without them, and its evidence for them."""

    trials: np.ndarray
    model: Model
    paths: np.ndarray


@dataclass(kw_only=True, repr=False, eq=False)
class SequentialClassifier(BaseEstimator, ABC):
    """A two-class rule that follows wavelet features through a trial and stops at some point.

    A subclass says how features become evidence, and at which bounds the evidence stops.
    ``BTSPRT`` describes the parameters.
    """

    channels: Sequence[str] = ("C3", "C4")
    scale: str = "log"
    start: float = 0.0
    step: float | None = None
    _FIXED_BY_FIT: ClassVar[tuple[str, ...]] = ("channels", "scale")

    @abstractmethod
    def _fit_model(self, features: np.ndarray, is_first: np.ndarray) -> Model:
        """Fit on (trials, steps, features)."""

    @abstractmethod
    def _paths(self, model: Model, features: np.ndarray) -> np.ndarray:
        """Return the evidence so far, (trials, steps), for the first steps of trials."""

    @abstractmethod
    def _fit_stopping(
        self, features: np.ndarray, is_first: np.ndarray, nested: Callable[[], list[Fold]]
    ) -> np.ndarray:
        """Return the upper and the lower bound at each step up to the deadline, (2, steps).

        ``nested`` gives folds that also choose their own wavelets. It is slower than ``_folds``.
        """

    @abstractmethod
    def _sweep(self, model: Model, paths: np.ndarray) -> tuple[pd.DataFrame, Outcomes]:
        """Return every setting that trades speed for accuracy, and the outcomes under each."""

    def _scale_to_fit(self) -> str:
        """Return the scale that ``fit`` uses, and that decoding then keeps."""
        return self.scale

    def fit(self, epochs: mne.BaseEpochs, y: object = None) -> Self:
        """Choose the wavelets, fit the model and set the stopping rule, all on these trials.

        Parameters
        ----------
        epochs : mne.Epochs
            Trials of two classes, at least five of each, with the cue at time 0. Trials with NaN
            samples are left out, with a warning.
        y : None, default None
            Ignored: the classes are the epochs' event names.

        Returns
        -------
        self
            The fitted classifier.
        """
        check_choice(_SCALES, scale=self.scale)
        check_between(-np.inf, np.inf, start=self.start)
        if self.step is not None:
            check_positive(step=self.step)
        data, labels = training_data(epochs, self.channels)
        ends = segment_ends(epochs, self.start, self.step)
        with fitting(self):
            vars(self)["settings_"]["scale"] = self._scale_to_fit()
            search = WaveletSearch(data, self.channels, epochs, self.start)
            self.wavelets_ = best_wavelets(search.surface(labels))
            self.classes_ = np.unique(labels)
            self.times_ = epochs.times[ends]
            self.ch_names_ = list(epochs.ch_names)
            self.sfreq_ = epochs.info["sfreq"]
            self.tmin_ = float(epochs.tmin)
            self.history_ = _history_of([epochs])
            notes = epochs.info.get("temp")
            self.laplacian_ = notes.get("laplacian") if isinstance(notes, dict) else None
            features = self._fit_features(data, ends)
            is_first = labels == self.classes_[0]
            self.model_ = self._fit_model(features, is_first)

            def nested() -> list[Fold]:
                folds = []
                for train, test in _splits_by_run(epochs, is_first):
                    other = copy(self)
                    other.wavelets_ = best_wavelets(search.surface(labels, train))
                    its_features = other._fit_features(data, ends)
                    folds.append(self._fold(its_features, is_first, train, test))
                return folds

            self.upper_, self.lower_ = self._fit_stopping(features, is_first, nested)
        return self

    def decide(self, epochs: mne.BaseEpochs) -> pd.DataFrame:
        """Follow each trial until the rule stops, and answer.

        Parameters
        ----------
        epochs : mne.Epochs
            Trials at the sampling rate of training. Their events are not read. Segments that hold
            a NaN add no evidence. Epochs that end before the deadline are decided at their end,
            with a warning.

        Returns
        -------
        pandas.DataFrame
            A row for each trial: its ``label``, its ``time`` in seconds after the cue, and
            whether the deadline ``forced`` it.
        """
        paths = self.evidence(epochs)
        n_steps = len(self.upper_)
        if paths.shape[1] < n_steps:
            _warn(
                f"The epochs end before the deadline at {self.times_[n_steps - 1]:.2f} s, "
                "so their end is the deadline."
            )
        return pd.DataFrame(self._decisions(paths[:, :n_steps]))

    def predict(self, epochs: mne.BaseEpochs) -> np.ndarray:
        """Return the labels of ``decide``, without their times.

        Parameters
        ----------
        epochs : mne.Epochs
            Trials at the sampling rate of training. Their events are not read.

        Returns
        -------
        ndarray of str, shape (trials,)
            One of ``classes_`` for each trial, or ``"undecided"`` if the rule may abstain.
        """
        return self.decide(epochs).label.to_numpy(dtype=str)

    def score(self, epochs: mne.BaseEpochs, y: ArrayLike | None = None) -> float:
        """Return the share of trials that are answered correctly. An undecided one is not.

        Parameters
        ----------
        epochs : mne.Epochs
            Trials at the sampling rate of training.
        y : array-like of str or None, default None
            The true class of each trial. None means the epochs' event names.

        Returns
        -------
        float
            The accuracy, from 0 to 1.
        """
        return float(accuracy_score(self._truth(epochs, y), self.predict(epochs)))

    def _truth(self, epochs: mne.BaseEpochs, y: ArrayLike | None = None) -> np.ndarray:
        check_fitted(self, "model_")
        _, names = epoch_data(epochs, as_fitted(self, "channels"))
        labels = names if y is None else np.asarray(y, dtype=str)
        if not set(labels) <= set(self.classes_):
            raise InputError(
                f"The trials are labelled {sorted(set(labels.tolist()))}, but the model knows "
                f"{self.classes_.tolist()}. Select those."
            )
        return labels

    def evidence(self, epochs: mne.BaseEpochs) -> np.ndarray:
        """Follow the evidence through whole trials, without stopping.

        Parameters
        ----------
        epochs : mne.Epochs
            Trials at the sampling rate of training.

        Returns
        -------
        ndarray of shape (trials, steps)
            The evidence for ``classes_[0]`` at each of ``times_`` that the epochs reach.
        """
        features = self.features(epochs)
        return self._paths(self.model_, features)

    def features(self, epochs: mne.BaseEpochs) -> np.ndarray:
        """Measure the band power under the chosen wavelets (Liu et al., Eq. 3).

        Parameters
        ----------
        epochs : mne.Epochs
            Trials at the sampling rate of training.

        Returns
        -------
        ndarray of shape (trials, steps, features)
            The power relative to the training mean, on the chosen ``scale``, in the order of
            ``wavelets_``. It is NaN in a segment that holds a NaN.
        """
        check_fitted(self, "model_")
        data, _ = epoch_data(epochs, as_fitted(self, "channels"))
        n_samples = data.shape[-1]
        if not np.isclose(epochs.info["sfreq"], self.sfreq_):
            raise InputError(
                f"The model was fitted at {self.sfreq_:g} Hz but the epochs are at "
                f"{epochs.info['sfreq']:g} Hz. Resample them."
            )
        check_length(n_samples, self.sfreq_)
        ends = self._ends(epochs.tmin)
        if ends[0] >= n_samples:
            raise InputError(
                f"The epochs end before the first segment does, at {self.times_[0]:.2f} s. "
                "Cut longer epochs."
            )
        if not np.isfinite(data).all():
            _warn("Some trials have NaN samples; segments that hold one add no evidence.")
        return self._scaled(self._power(data, ends[ends < n_samples]))

    def speed_accuracy(self, epochs: mne.BaseEpochs) -> pd.DataFrame:
        """Score labelled trials under every setting of the stopping rule.

        A setting picked from this table has been chosen on these trials.

        Parameters
        ----------
        epochs : mne.Epochs
            Trials whose event names are among ``classes_``.

        Returns
        -------
        pandas.DataFrame
            A row for each setting: ``stop_time`` with its bounds ``upper`` and ``lower``, or
            ``time_cost`` for ``CalibratedStopping``. Then ``n``, ``accuracy``, ``low``, ``high``,
            ``undecided``, ``time``, ``information`` and ``steepness``, as in
            ``summarize_decisions``.
        """
        paths = self.evidence(epochs)
        settings, outcomes = self._sweep(self.model_, paths)
        return self._curve(settings, outcomes, self._truth(epochs) == self.classes_[0])

    def stream(self, tmin: float | None = None) -> "TrialStream":
        """Start one trial, to be fed chunk by chunk.

        Parameters
        ----------
        tmin : float or None, default None
            The time of the trial's first sample, in seconds from the cue. None: as in training.

        Returns
        -------
        TrialStream
            Its ``push`` takes (channels, samples) in the order of ``ch_names_``. It returns None
            until there is a decision, and from then on its ``label``, ``time`` and ``forced``.
        """
        check_fitted(self, "model_")
        ends = self._ends(self.tmin_ if tmin is None else tmin)
        # A copy, so that a refit does not change a trial that is under way.
        return TrialStream(copy(self), ends)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted classifier to a file, for ``erdlab.load_detector``.

        Parameters
        ----------
        path : str or path-like
            The file to write. One that exists is replaced.
        """
        save_model(self, path, "model_")

    def _ends(self, tmin: float) -> np.ndarray:
        """Return the last sample of each segment, in a trial that starts at ``tmin``."""
        ends = np.round((self.times_ - tmin) * self.sfreq_).astype(int)
        earliest_end = wavelet_length(self.sfreq_) - 1
        if ends[0] < earliest_end:
            needed = self.times_[0] - earliest_end / self.sfreq_
            raise InputError(
                f"The trial starts at {tmin:g} s, too late for the first wavelet. "
                f"Start it by {needed:.3f} s."
            )
        return ends

    def _bank(self, f: np.ndarray, K: np.ndarray) -> np.ndarray:
        return morlet_bank(f, K, self.sfreq_)

    def _power(self, data: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return (trials, steps, features) from (trials, channels, times)."""
        power = np.empty((len(data), len(ends), len(self.wavelets_)))
        filled = 0
        for index, name in enumerate(as_fitted(self, "channels")):
            chosen = self.wavelets_[self.wavelets_.channel == name]
            bank = self._bank(chosen.f.to_numpy(), chosen.K.to_numpy())
            signals = np.where(np.isfinite(data[:, index]), data[:, index], np.nan)
            for trial, signal in enumerate(signals):
                power[trial, :, filled : filled + len(chosen)] = segment_power(signal, bank, ends)
            filled += len(chosen)
        return power

    def _fit_features(self, data: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Learn the mean power under ``wavelets_``, and return the features of these trials."""
        power = self._power(data, ends)
        self.mean_power_ = power.mean(axis=(0, 1))
        return self._scaled(power)

    def _scaled(self, power: np.ndarray) -> np.ndarray:
        return _SCALES[as_fitted(self, "scale")](power / self.mean_power_)

    def _abstains(self, forced: np.ndarray) -> np.ndarray:
        """Tell which trials go without an answer. Only the SPRTs have ``undecided``."""
        return forced & getattr(self, "undecided", False)

    def _decisions(self, paths: np.ndarray) -> list[Decision]:
        n_steps = paths.shape[1]
        first, step, at_deadline = first_crossing(
            paths, self.upper_[:n_steps], self.lower_[:n_steps]
        )
        abstains = self._abstains(at_deadline)
        winners = np.where(first, self.classes_[0], self.classes_[1])
        labels = np.where(abstains, UNDECIDED, winners).tolist()
        times = self.times_[step].tolist()
        forced = (at_deadline & ~abstains).tolist()
        return [Decision(*each) for each in zip(labels, times, forced, strict=True)]

    def _curve(
        self, settings: pd.DataFrame, outcomes: Outcomes, is_first: np.ndarray
    ) -> pd.DataFrame:
        """Score outcomes of (settings, trials), and put the scores beside the settings."""
        decided = ~self._abstains(outcomes.forced)
        correct = (outcomes.first == is_first) & decided
        mean_time = self.times_[outcomes.step].mean(axis=1)
        scores = performance(correct.sum(axis=1), decided.sum(axis=1), len(is_first), mean_time)
        return settings.join(scores.drop(columns="itr"))

    def _fold(
        self, features: np.ndarray, is_first: np.ndarray, train: np.ndarray, test: np.ndarray
    ) -> Fold:
        model = self._fit_model(features[train], is_first[train])
        return Fold(test, model, self._paths(model, features[test]))

    def _folds(self, features: np.ndarray, is_first: np.ndarray) -> list[Fold]:
        splits = stratified_blocks(is_first, _N_FOLDS)
        return [self._fold(features, is_first, train, test) for train, test in splits]


def _splits_by_run(epochs: mne.BaseEpochs, is_first: np.ndarray) -> list[Split]:
    """Hold out whole runs if that leaves enough trials: the next run will drift, as these have."""
    runs = getattr(epochs.metadata, "run", [])
    if len(runs) == len(is_first):
        run_numbers, _ = pd.factorize(runs)
        splits = leave_one_out(run_numbers % _N_FOLDS)
        class_sizes = [np.bincount(is_first[train], minlength=2) for train, _ in splits]
        if np.min(class_sizes) >= _FEWEST_OF_A_CLASS:
            return splits
    return stratified_blocks(is_first, _N_FOLDS)


class TrialStream:
    """One trial, fed chunk by chunk. A classifier's ``stream`` makes it.

    Attributes
    ----------
    evidence : ndarray of shape (steps so far,)
        The evidence for ``classes_[0]`` at each of ``times_``, up to the decision.
    """

    def __init__(self, classifier: SequentialClassifier, ends: np.ndarray) -> None:
        self._classifier = classifier
        self._ends = ends[: len(classifier.upper_)]
        self._picks = channel_indices(classifier.ch_names_, as_fitted(classifier, "channels"))
        self._data = np.empty((1, len(self._picks), 0))
        self._features = np.empty((1, 0, len(classifier.wavelets_)))
        self._decision: Decision | None = None
        self.evidence = np.empty(0)

    def push(self, chunk: np.ndarray) -> Decision | None:
        """Take the next samples of the trial.

        Parameters
        ----------
        chunk : ndarray of shape (channels, samples)
            Every channel of the training epochs, in their order and their unit.

        Returns
        -------
        Decision or None
            None until there is a decision, and from then on always that one.
        """
        rule = self._classifier
        chunk = np.asarray(chunk, dtype=float)
        if chunk.ndim != 2 or len(chunk) != len(rule.ch_names_):
            raise InputError(
                f"The chunk has shape {chunk.shape}. "
                f"Give (channels, samples) with the channels {rule.ch_names_}."
            )
        if self._decision is not None:
            return self._decision
        self._data = np.concatenate([self._data, chunk[None, self._picks]], axis=-1)
        n_done = self._features.shape[1]
        n_complete = np.searchsorted(self._ends, self._data.shape[-1])
        if n_complete > n_done:
            power = rule._power(self._data, self._ends[n_done:n_complete])
            self._features = np.hstack([self._features, rule._scaled(power)])
            paths = rule._paths(rule.model_, self._features)
            (latest,) = rule._decisions(paths)
            self.evidence = paths[0, : np.searchsorted(rule.times_, latest.time) + 1]
            crossed = not latest.forced and latest.label != UNDECIDED
            if crossed or n_complete == len(self._ends):
                self._decision = latest
        return self._decision
