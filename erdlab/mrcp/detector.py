"""MRCP detection that runs continuously, with no one to say where to cut."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from ..arguments import as_list, check_between, check_choice, check_positive
from ..compiling import compiled
from ..errors import InputError
from ..fitting import as_fitted, fitting
from ..online import Decode, Detector, Intake
from ..preprocessing import CausalFilter, laplacian_matrix
from ..preprocessing.filters import Band, smooth
from ..recordings.channels import channel_indices
from ..recordings.trials import Runs, as_runs, live_channels
from .events import idle_minutes, match, triggers
from .movements import list_movements

_RATE, _WIDE_BAND = 100.0, (0.005, 35.0)
_RHYTHMS = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
_WINDOW_SECONDS = 2.0
# The score rises before it peaks, so learning slightly late windows keeps triggers from coming too early.
_LEARNED_LAGS = np.array([0.15, 0.45])
_N_FOLDS = 5
MIN_MOVEMENTS = 10


@compiled()
def _gate(margins: np.ndarray, state: np.ndarray, refractory: int) -> np.ndarray:
    """Silence every excursion above 0 that begins too soon. ``state``: samples since a trigger, above, and muted."""
    since, above, muted = state
    gated = margins.copy()
    for time, margin in enumerate(margins):
        since += 1
        if margin > 0 and not above:
            muted = since < refractory
            since = since if muted else 0
        above = margin > 0
        if above and muted:
            gated[time] = -np.inf
    state[:] = since, above, muted
    return gated


class _Features:
    """The last 2 s of the slow wave at ten points a second, and of three band powers at three."""

    def __init__(self, signals: list[str], band: Band, rate: float) -> None:
        self._length, self._rate = round(_WINDOW_SECONDS * rate), rate
        self._slow = [CausalFilter(band, rate, 2)] if "mrcp" in signals else []
        self._fast = (
            [CausalFilter(rhythm, rate, 2) for rhythm in _RHYTHMS] if "erd" in signals else []
        )
        self._taps = [
            self._length - np.round(np.arange(0, _WINDOW_SECONDS, step) * rate).astype(int)
            for step in (0.1, 1 / 3)
        ]
        self._past = np.full((len(self._slow) + len(self._fast), self._length), np.nan)
        self._power = np.zeros(len(self._fast))

    def push(self, signal: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """Return (samples, features); NaN where the window reaches into a gap."""
        rows = [each.push(signal) for each in self._slow]
        if self._fast:
            rows += list(
                np.log(
                    smooth(
                        np.array([each.push(signal) for each in self._fast]) ** 2,
                        0.2 * self._rate,
                        self._power,
                    )
                    + 1e-30
                )
            )
        history = np.hstack([self._past, np.where(trusted, rows, np.nan)])
        self._past, now = history[:, len(signal) :].copy(), np.arange(len(signal))[:, None]
        windows = [
            row[now + self._taps[index >= len(self._slow)]] for index, row in enumerate(history)
        ]
        # Without its mean, a window is blind to drift and to a change of level.
        return np.hstack([window - window.mean(axis=1, keepdims=True) for window in windows])


@dataclass(kw_only=True, repr=False, eq=False)
class MRCPDetector(Detector):
    """Slide a linear classifier over the Laplacian at one electrode, and fire when it sees a movement begin.

    It learns the windows that end 0.15 to 0.45 s after an onset against all other times, rebound included. The output
    is shifted so that one half is the calibrated level, and is 0 for anything in the refractory period.

    Parameters
    ----------
    signals
        ``"mrcp"`` (the slow wave), ``"erd"`` (mu and beta power), or a list of both.
    channel, band
        The Laplacian's centre, over the moving limb's cortex; and the slow wave's band.
    max_false_per_minute, tolerance
        ``fit`` picks the level that finds the most movements within ``tolerance`` seconds of their onset, among
        those that keep to this rate on held-out blocks of the training data.
    refractory
        Seconds after an activation in which there is no other.
    """

    signals: str | Sequence[str] = "mrcp"
    channel: str = "Cz"
    band: Band = (0.02, 5.0)
    max_false_per_minute: float = 3.0
    tolerance: float = 0.5
    refractory: float = 2.0
    tasks: Sequence[str] | None = None
    threshold: float = 0.5
    _FIXED_BY_FIT = ("signals", "band")

    def fit(self, runs: Runs) -> Self:
        """Calibrate on runs with movement annotations or an EMG channel. Decoding reads only EEG."""
        for name in as_list(self.signals) or [""]:
            check_choice(("mrcp", "erd"), signals=name)
        check_positive(tolerance=self.tolerance)
        check_between(
            0, np.inf, refractory=self.refractory, max_false_per_minute=self.max_false_per_minute
        )
        with fitting(self):
            self._fit(as_runs(runs))
        return self

    def _fit(self, runs: Runs) -> None:
        info = mne.pick_info(
            runs[0].info, channel_indices(runs[0].ch_names, live_channels(runs[0]))
        )
        row = laplacian_matrix(info)[0][channel_indices(info.ch_names, [self.channel])[0]]
        channels, spatial = (
            [name for name, weight in zip(info.ch_names, row, strict=True) if weight],
            row[row != 0],
        )
        features, movements, rate = self._read_training(runs, channels, spatial)

        times = np.arange(len(features)) / rate
        known, near, is_onset = (
            ~np.isnan(features).any(axis=1),
            np.zeros(len(times), dtype=bool),
            np.zeros(len(times), dtype=bool),
        )
        for movement in movements.itertuples():
            near[
                slice(
                    *np.searchsorted(times, [movement.onset - self.tolerance, movement.onset + 0.8])
                )
            ] = True
            is_onset[slice(*np.searchsorted(times, movement.onset + _LEARNED_LAGS))] = (
                movement.is_target
            )
        movements = movements[known.take(np.searchsorted(times, movements.onset), mode="clip")]
        onsets = movements.onset[movements.is_target].to_numpy()
        if len(onsets) < MIN_MOVEMENTS:
            raise InputError(
                f"Too few movements: {len(onsets)} are usable, and calibration needs {MIN_MOVEMENTS}. Record more."
            )
        usable = known & (is_onset | ~near) & (np.arange(len(times)) % 5 == 0)
        borders = [
            (onsets[block[0] - 1] + onsets[block[0]]) / 2
            for block in np.array_split(np.arange(len(onsets)), _N_FOLDS)[1:]
        ]
        fold, held_out = np.searchsorted(borders, times), np.zeros(len(times))
        for number in range(_N_FOLDS):
            weights, intercept = _fit_lda(
                features[usable & (fold != number)], is_onset[usable & (fold != number)]
            )
            held_out[fold == number] = features[fold == number] @ weights + intercept
        self.weights_, intercept = _fit_lda(features[usable], is_onset[usable])
        self.intercept_ = intercept - self._find_level(held_out, movements, rate)
        self.ch_names_, self.sfreq_, self.rate_ = (
            list(runs[0].ch_names),
            runs[0].info["sfreq"],
            rate,
        )
        self.channels_, self.spatial_ = channels, spatial

    def _read_training(
        self, runs: Runs, channels: list[str], spatial: np.ndarray
    ) -> tuple[np.ndarray, pd.DataFrame, float]:
        """Return the features and the movements of the runs laid end to end, and the features' rate."""
        features: list[np.ndarray] = []
        movements = []
        for run in runs:
            intake = Intake(len(channels), run.info["sfreq"], _WIDE_BAND, _RATE, order=2)
            data, usable = intake.read(run, channels)
            start, found = sum(map(len, features)) / intake.rate, list_movements(run, self.tasks)
            movements.append(found.assign(onset=found.onset + start, offset=found.offset + start))
            features.append(
                _Features(as_list(self.signals), self.band, intake.rate).push(
                    spatial @ data, usable
                )
            )
        return np.vstack(features), pd.concat(movements, ignore_index=True), intake.rate

    def _find_level(self, scores: np.ndarray, movements: pd.DataFrame, rate: float) -> float:
        minutes = idle_minutes(np.isfinite(scores).sum() / rate, movements, self.tolerance)
        best, most = np.nanmax(scores), -1
        for level in np.nanquantile(scores, 1 - np.geomspace(1e-4, 0.3, 120)):
            latencies, n_false = match(
                triggers(scores > level, rate, self.refractory), movements, self.tolerance
            )
            if n_false / minutes > self.max_false_per_minute:
                break
            if np.isfinite(latencies).sum() > most:
                best, most = level, int(np.isfinite(latencies).sum())
        return float(best)

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        features = _Features(
            as_list(as_fitted(self, "signals")), as_fitted(self, "band"), self.rate_
        )
        refractory = round(self.refractory * self.rate_)
        state, spatial, weights, intercept = (
            np.array([refractory, 0, 0]),
            self.spatial_,
            self.weights_,
            self.intercept_,
        )

        def decode(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            margins = features.push(spatial @ data, trusted) @ weights + intercept
            return expit(_gate(np.where(np.isnan(margins), -np.inf, margins), state, refractory))

        return Intake(len(self.channels_), sfreq, _WIDE_BAND, _RATE, order=2), decode


def _fit_lda(features: np.ndarray, is_onset: np.ndarray) -> tuple[np.ndarray, float]:
    spread = features.std(axis=0)
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage=0.1).fit(features / spread, is_onset)
    return lda.coef_[0] / spread, float(lda.intercept_[0])
