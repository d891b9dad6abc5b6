"""What the sequential classifiers share: features, decisions and streaming."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import mne
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import StratifiedKFold

from ..arguments import check_between, check_choice, check_positive
from ..errors import DataWarning, InputError
from ..fitting import as_fitted, check_fitted, fitting
from ..recordings.channels import channel_indices
from ..storage import save_model
from .measures import UNDECIDED, performance
from .stopping import Outcomes, first_crossing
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
# For each block of training trials: their numbers, a model fitted without them, and its paths for them.
Folds = list[tuple[np.ndarray, Model, np.ndarray]]
_SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "power": lambda power: power,
    "amplitude": np.sqrt,
    "log": lambda power: np.log(power + 1e-9),
}
_N_FOLDS = 5
_FEWEST_OF_A_CLASS = 4


class Decision(NamedTuple):
    label: str
    time: float
    forced: bool


@dataclass(kw_only=True, repr=False, eq=False)
class SequentialClassifier(BaseEstimator, ABC):
    """A two-class rule that follows wavelet features through a trial and stops at some point.

    Parameters
    ----------
    channels
        Each gives a mu and a beta feature.
    scale
        ``"power"`` as in the paper, its root ``"amplitude"``, or ``"log"``.
    start, step
        When the first segment ends, in seconds after the cue, and the seconds between segments (default: one sample).

    Attributes
    ----------
    classes_
        The two event names, sorted. Positive evidence speaks for the first.
    wavelets_
        The chosen ``f`` and ``K`` for each channel and rhythm.
    times_
        When each segment ends, in seconds after the cue.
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
        self, features: np.ndarray, is_first: np.ndarray, nested: Callable[[], Folds]
    ) -> np.ndarray:
        """Return the upper and the lower bound at each step up to the deadline, (2, steps).

        ``nested`` gives folds that also choose their own wavelets, which takes longer than ``_folds``.
        """

    @abstractmethod
    def _sweep(self, model: Model, paths: np.ndarray) -> tuple[pd.DataFrame, Outcomes]:
        """Return every setting that trades speed for accuracy, and the outcomes under each."""

    def fit(self, epochs: mne.BaseEpochs) -> Self:
        """Choose the wavelets, fit the model and set the stopping rule, all on these trials."""
        check_choice(_SCALES, scale=self.scale)
        check_between(-np.inf, np.inf, start=self.start)
        if self.step is not None:
            check_positive(step=self.step)
        data, labels = training_data(epochs, self.channels)
        ends = segment_ends(epochs, self.start, self.step)
        with fitting(self):
            search = WaveletSearch(data, self.channels, epochs, self.start)
            self.wavelets_ = best_wavelets(search.surface(labels))
            self.classes_, self.times_ = np.unique(labels), epochs.times[ends]
            self.ch_names_, self.sfreq_, self.tmin_ = (
                list(epochs.ch_names),
                epochs.info["sfreq"],
                float(epochs.tmin),
            )
            power = self._power(data, ends)
            self.mean_power_ = power.mean(axis=(0, 1))
            features, is_first = self._scaled(power), labels == self.classes_[0]
            self.model_ = self._fit_model(features, is_first)

            def nested() -> Folds:
                return [
                    self._fold(
                        self._rechosen(search.surface(labels, train), data, ends),
                        is_first,
                        train,
                        test,
                    )
                    for train, test in _splits_by_run(epochs, is_first)
                ]

            self.upper_, self.lower_ = self._fit_stopping(features, is_first, nested)
        return self

    def decide(self, epochs: mne.BaseEpochs) -> pd.DataFrame:
        """Return each trial's ``label``, its ``time`` after the cue, and whether the deadline ``forced`` it.

        The epochs' events are not read. Segments that hold a NaN add no evidence.
        """
        paths = self.evidence(epochs)[:, : len(self.upper_)]
        if paths.shape[1] < len(self.upper_):
            message = (
                f"The epochs end before the deadline at {self.times_[len(self.upper_) - 1]:.2f} s, so their end is "
                "the deadline."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
        return pd.DataFrame(self._decisions(paths))

    def evidence(self, epochs: mne.BaseEpochs) -> np.ndarray:
        """Return the evidence for ``classes_[0]`` at each of ``times_``, (trials, steps), without stopping."""
        features = self.features(epochs)
        return self._paths(self.model_, features)

    def features(self, epochs: mne.BaseEpochs) -> np.ndarray:
        """Return (trials, steps, features), in the order of ``wavelets_`` and relative to the training mean."""
        check_fitted(self, "model_")
        data, _ = epoch_data(epochs, as_fitted(self, "channels"))
        if not np.isclose(epochs.info["sfreq"], self.sfreq_):
            raise InputError(
                f"The model was fitted at {self.sfreq_:g} Hz but the epochs are at {epochs.info['sfreq']:g} Hz. "
                "Resample them."
            )
        check_length(data.shape[-1], self.sfreq_)
        ends = self._ends(epochs.tmin)
        if ends[0] >= data.shape[-1]:
            raise InputError(
                f"The epochs end before the first segment does, at {self.times_[0]:.2f} s. Cut longer epochs."
            )
        if not np.isfinite(data).all():
            warnings.warn(
                "Some trials have NaN samples; segments that hold one add no evidence.",
                DataWarning,
                stacklevel=2,
            )
        return self._scaled(self._power(data, ends[ends < data.shape[-1]]))

    def speed_accuracy(self, epochs: mne.BaseEpochs) -> pd.DataFrame:
        """Score labelled trials under every setting of the stopping rule; columns as in ``summarize_decisions``.

        A setting picked from this table has been chosen on these trials.
        """
        paths, labels = self.evidence(epochs), epoch_data(epochs, as_fitted(self, "channels"))[1]
        if not set(labels) <= set(self.classes_):
            raise InputError(
                f"The epochs hold {sorted(set(labels.tolist()))}, but the model knows {self.classes_.tolist()}. "
                "Select those."
            )
        return self._curve(*self._sweep(self.model_, paths), labels == self.classes_[0])

    def stream(self, tmin: float | None = None) -> "TrialStream":
        """Start one trial whose first sample lies ``tmin`` seconds from the cue (default: as in training)."""
        check_fitted(self, "model_")
        # A copy, so that a refit does not change a trial that is under way.
        return TrialStream(copy(self), self._ends(self.tmin_ if tmin is None else tmin))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted classifier to a file, for ``erdlab.load_detector``."""
        save_model(self, path, "model_")

    def _ends(self, tmin: float) -> np.ndarray:
        ends = np.round((self.times_ - tmin) * self.sfreq_).astype(int)
        if ends[0] < wavelet_length(self.sfreq_) - 1:
            needed = self.times_[0] - (wavelet_length(self.sfreq_) - 1) / self.sfreq_
            raise InputError(
                f"The trial starts at {tmin:g} s, too late for the first wavelet. Start it by {needed:.3f} s."
            )
        return ends

    def _bank(self, f: np.ndarray, K: np.ndarray) -> np.ndarray:
        return morlet_bank(f, K, self.sfreq_)

    def _power(self, data: np.ndarray, ends: np.ndarray) -> np.ndarray:
        power, filled = np.empty((len(data), len(ends), len(self.wavelets_))), 0
        for index, name in enumerate(as_fitted(self, "channels")):
            chosen = self.wavelets_[self.wavelets_.channel == name]
            bank = self._bank(chosen.f.to_numpy(), chosen.K.to_numpy())
            signals = np.where(np.isfinite(data[:, index]), data[:, index], np.nan)
            for trial, signal in enumerate(signals):
                power[trial, :, filled : filled + len(chosen)] = segment_power(signal, bank, ends)
            filled += len(chosen)
        return power

    def _rechosen(self, surface: pd.DataFrame, data: np.ndarray, ends: np.ndarray) -> np.ndarray:
        other = copy(self)
        other.wavelets_ = best_wavelets(surface)
        power = other._power(data, ends)
        other.mean_power_ = power.mean(axis=(0, 1))
        return other._scaled(power)

    def _scaled(self, power: np.ndarray) -> np.ndarray:
        return _SCALES[as_fitted(self, "scale")](power / self.mean_power_)

    def _decisions(self, paths: np.ndarray) -> list[Decision]:
        first, step, forced = first_crossing(
            paths, self.upper_[: paths.shape[1]], self.lower_[: paths.shape[1]]
        )
        abstains = forced & getattr(self, "undecided", False)
        labels = np.where(abstains, UNDECIDED, np.where(first, *self.classes_))
        return list(
            map(
                Decision, labels.tolist(), self.times_[step].tolist(), (forced & ~abstains).tolist()
            )
        )

    def _curve(
        self, settings: pd.DataFrame, outcomes: Outcomes, is_first: np.ndarray
    ) -> pd.DataFrame:
        decided = ~(outcomes.forced & getattr(self, "undecided", False))
        correct = (outcomes.first == is_first) & decided
        scores = performance(
            correct.sum(axis=1),
            decided.sum(axis=1),
            len(is_first),
            self.times_[outcomes.step].mean(axis=1),
        )
        return settings.join(scores.drop(columns="itr"))

    def _fold(
        self, features: np.ndarray, is_first: np.ndarray, train: np.ndarray, test: np.ndarray
    ) -> tuple[np.ndarray, Model, np.ndarray]:
        model = self._fit_model(features[train], is_first[train])
        return test, model, self._paths(model, features[test])

    def _folds(self, features: np.ndarray, is_first: np.ndarray) -> Folds:
        return [
            self._fold(features, is_first, *split)
            for split in StratifiedKFold(_N_FOLDS).split(features, is_first)
        ]


def _splits_by_run(
    epochs: mne.BaseEpochs, is_first: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Hold out whole runs where that leaves enough trials: the next run will have drifted, as these have."""
    runs = getattr(epochs.metadata, "run", [])
    if len(runs) == len(is_first):
        fold = pd.factorize(runs)[0] % _N_FOLDS
        splits = [
            (np.flatnonzero(fold != each), np.flatnonzero(fold == each)) for each in np.unique(fold)
        ]
        if all(
            np.bincount(is_first[train], minlength=2).min() >= _FEWEST_OF_A_CLASS
            for train, _ in splits
        ):
            return splits
    return list(StratifiedKFold(_N_FOLDS).split(is_first, is_first))


class TrialStream:
    """One trial, fed chunk by chunk."""

    def __init__(self, classifier: SequentialClassifier, ends: np.ndarray) -> None:
        self._classifier, self._ends = classifier, ends[: len(classifier.upper_)]
        self._picks = channel_indices(classifier.ch_names_, as_fitted(classifier, "channels"))
        self._data = np.empty((1, len(self._picks), 0))
        self._features = np.empty((1, 0, len(classifier.wavelets_)))
        self._decision: Decision | None = None

    def push(self, chunk: np.ndarray) -> Decision | None:
        """Take (channels, samples) in the training channel order. Returns None until there is a decision."""
        model, chunk = self._classifier, np.asarray(chunk, dtype=float)
        if chunk.ndim != 2 or len(chunk) != len(model.ch_names_):
            raise InputError(
                f"The chunk has shape {chunk.shape}. Give (channels, samples) with the channels {model.ch_names_}."
            )
        if self._decision is not None:
            return self._decision
        self._data = np.concatenate([self._data, chunk[None, self._picks]], axis=-1)
        new = self._ends[
            self._features.shape[1] : np.searchsorted(self._ends, self._data.shape[-1])
        ]
        if len(new):
            self._features = np.hstack(
                [self._features, model._scaled(model._power(self._data, new))]
            )
            (latest,) = model._decisions(model._paths(model.model_, self._features))
            by_deadline = latest.forced or latest.label == UNDECIDED
            if not by_deadline or self._features.shape[1] == len(self._ends):
                self._decision = latest
        return self._decision
