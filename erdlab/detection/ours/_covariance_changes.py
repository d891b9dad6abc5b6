"""How the covariance of the electrodes differs from its recent past, averaged over a wait."""

import hashlib
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from ..._utils._study_context import _once
from .power_changes import _LARGEST_CHANGE, _WARM_UP_STEPS, BANDS, STEP_SECONDS, PowerChanges

# The matrix logarithm is costly, so it is taken at every second step, and held in between.
_STEPS_PER_UPDATE = 2
_UPDATE_SECONDS = _STEPS_PER_UPDATE * STEP_SECONDS
_UPDATES_PER_WHITENER = 5
_NOW_SECONDS = 0.3
_PAST_SECONDS = 20.0
_BASELINE_SECONDS = 10.0
_POWER_BASELINE_SECONDS = 5.0  # as in the pooled weights
# A third of a second holds too few samples to fill a covariance, and log(0) has no value.
_FLOOR = 0.15
# A moment with more than this many times the usual power is a pop or a blink.
_LOUDEST = 5.0
# The length of an average, and how long ago it ended, in steps.
_Stretch = tuple[int, int]


def _on_eigenvalues(function: Callable[[np.ndarray], np.ndarray], of: np.ndarray) -> np.ndarray:
    """Return a function of symmetric matrices, such as the matrix logarithm for ``np.log``."""
    values, vectors = np.linalg.eigh(of)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def _inverse_root(values: np.ndarray) -> np.ndarray:
    # The average reference, or a dead electrode, leaves a direction without any signal.
    least = 1e-4 * values.mean(axis=-1, keepdims=True) + 1e-300
    return (np.abs(values) + least) ** -0.5


class _WhitenedCovariance:
    """Follow each band's covariance, and describe it in the units of its own last 20 s."""

    def __init__(self, n_channels: int) -> None:
        shape = (len(BANDS), n_channels, n_channels)
        self._now = np.zeros(shape)
        self._past = np.zeros(shape)
        self._whitener = np.zeros(shape)
        self._identity = np.eye(n_channels)
        self._rows, self._columns = np.triu_indices(n_channels)
        # An entry off the diagonal stands for its mirror image too.
        self._scale = np.where(self._rows == self._columns, 1, np.sqrt(2))
        self._baseline = np.zeros(len(BANDS) * len(self._rows))
        self._n_seen = 0

    def update(self, covariance: np.ndarray) -> np.ndarray:
        """Take the next covariance, (bands, channels, channels), and return the change in it."""
        self._n_seen += 1
        loudness = np.sum((self._whitener @ covariance) * self._whitener, axis=(1, 2))
        loudness /= len(self._identity)
        covariance = covariance / np.maximum(loudness / _LOUDEST, 1)[:, None, None]

        self._now += self._share(_NOW_SECONDS) * (covariance - self._now)
        self._past += self._share(_PAST_SECONDS) * (covariance - self._past)
        is_warming_up = self._n_seen * _STEPS_PER_UPDATE <= _WARM_UP_STEPS
        if is_warming_up or self._n_seen % _UPDATES_PER_WHITENER == 0:
            self._whitener = _on_eigenvalues(_inverse_root, self._past)

        whitened = self._whitener @ self._now @ self._whitener
        logarithm = _on_eigenvalues(np.log, whitened + _FLOOR * self._identity)
        entries = (self._scale * logarithm[:, self._rows, self._columns]).ravel()
        if self._n_seen == 1:
            self._baseline = entries
        change = np.clip(entries - self._baseline, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        self._baseline += self._share(_BASELINE_SECONDS) * change
        return change

    def _share(self, seconds: float) -> float:
        """Return how far a running mean with this memory moves toward a new value."""
        # At first, each running mean is the plain mean of what has been seen.
        return max(1 - np.exp(-_UPDATE_SECONDS / seconds), 1 / self._n_seen)


class _AveragedChanges(PowerChanges):
    """Stream changes in power and in covariance, each averaged over some stretches of the past.

    For each stretch, the features are those of ``PowerChanges``, and then each band's covariance
    of the channels in ``subset``.
    """

    def __init__(
        self, n_channels: int, sfreq: float, subset: Sequence[int], stretches: Sequence[_Stretch]
    ) -> None:
        super().__init__(n_channels, sfreq, _POWER_BASELINE_SECONDS)
        self._subset = list(subset)
        self._stretches = stretches
        self._covariance = _WhitenedCovariance(len(subset))
        self._pending: list[np.ndarray] = []
        self._latest = np.zeros(len(BANDS) * len(subset) * (len(subset) + 1) // 2)
        n_changes = self._n_features + len(self._latest)
        self._history = np.zeros((max(map(sum, stretches)), n_changes))
        self._n_features = len(stretches) * n_changes
        self._settings = (n_channels, sfreq, tuple(subset), tuple(stretches))
        self._is_fresh = True

    def push(self, data: np.ndarray, trusted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Do as ``PowerChanges`` does; but within a study, only once for each whole run."""
        compute = super().push
        if not self._is_fresh:
            return compute(data, trusted)
        self._is_fresh = False

        def result_and_state() -> tuple[tuple[np.ndarray, np.ndarray], dict[str, Any]]:
            return compute(data, trusted), deepcopy(vars(self))

        # The features owe nothing to the training, so the same samples give the same ones.
        digest = hashlib.sha256(data.tobytes() + trusted.tobytes()).digest()
        n_bytes = 8 * self._n_features * len(trusted) // self._n_step
        result, state = _once((self._settings, digest), result_and_state, n_bytes=n_bytes)
        vars(self).update(deepcopy(state))
        return result

    def _describe(self, pieces: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        powers = super()._describe(pieces, trusted)
        changes = np.hstack([powers, self._covariances(pieces[:, self._subset], trusted)])
        is_known = np.isfinite(powers[:, 0])
        # A gap counts as no change, so that an average can reach across it.
        changes[~is_known] = 0
        averages = self._averages(changes)
        averages[~is_known] = np.nan
        return averages

    def _covariances(self, pieces: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        if not self._subset:
            return np.zeros((len(trusted), 0))
        if len(self._subset) > 2:
            pieces = pieces - pieces.mean(axis=1, keepdims=True)  # the subset's own average
        changes = np.zeros((len(trusted), len(self._latest)))
        for step in np.flatnonzero(trusted):
            self._pending.append(pieces[:, :, step])
            if len(self._pending) == _STEPS_PER_UPDATE:
                signals = np.concatenate(self._pending, axis=2)
                self._pending = []
                self._latest = self._covariance.update(signals @ signals.swapaxes(1, 2))
            changes[step] = self._latest
        return changes

    def _averages(self, changes: np.ndarray) -> np.ndarray:
        n_kept = len(self._history)
        joined = np.vstack([self._history, changes])
        self._history = joined[-n_kept:].copy()
        # The sum over a stretch is the difference of two running totals.
        totals = np.cumsum(joined, axis=0)
        now = np.arange(n_kept, len(joined))
        return np.hstack(
            [
                (totals[now - lag] - totals[now - lag - length]) / length
                for length, lag in self._stretches
            ]
        )

    def _names(self, channels: list[str]) -> list[str]:
        chosen = [channels[index] for index in self._subset]
        names = super()._names(channels) + [
            f"{chosen[row]}-{chosen[column]} covariance, {low:g}-{high:g} Hz"
            for low, high in BANDS
            for row, column in zip(*np.triu_indices(len(chosen)), strict=True)
        ]
        suffixes = [f", {lag * STEP_SECONDS:g} s ago" if lag else "" for _, lag in self._stretches]
        return [name + suffix for suffix in suffixes for name in names]
