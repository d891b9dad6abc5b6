"""MRCP detection that runs continuously, with no one to say where to cut."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
import pandas as pd
from scipy.special import expit

from .._utils.arguments import as_list, check_between, check_choice, check_positive
from .._utils.fitting import as_fitted, fitting
from .._utils.folds import _out_of_fold, time_blocks
from ..errors import InputError, _warn
from ..online import Decode, Detector, Intake
from ..online.threshold import _level_for, false_rates
from ..online.triggers import _TriggerRule
from ..preprocessing import CausalFilter, laplacian_matrix
from ..preprocessing.filters import Band, smooth
from ..recordings.channels import channel_indices
from ..recordings.trials import Runs, as_runs, live_channels
from .events import match, triggers
from .movements import list_movements
from .shortcuts import fit_lda

_RATE = 100.0
_WIDE_BAND = (0.005, 35.0)
_RHYTHMS = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
_WINDOW_SECONDS = 2.0
# The score rises before it peaks, so learning slightly late windows keeps triggers from coming
# too early.
_LEARNED_LAGS = np.array([0.15, 0.45])
# Until this long after an onset, a window is too like a movement's to serve as a counter-example.
_NEAR_SECONDS = 0.8
# One window in this many is learned from; closer ones are nearly the same.
_KEEP_EVERY = 5
_N_FOLDS = 5
MIN_MOVEMENTS = 10


class _Features:
    """The last 2 s of the slow wave at ten points a second, and of three band powers at three."""

    def __init__(self, signals: list[str], band: Band, rate: float) -> None:
        self._rate = rate
        self._length = round(_WINDOW_SECONDS * rate)
        slow_bands = [band] if "mrcp" in signals else []
        rhythms = _RHYTHMS if "erd" in signals else ()
        self._slow = [CausalFilter(each, rate, 2) for each in slow_bands]
        self._fast = [CausalFilter(each, rate, 2) for each in rhythms]
        self._taps = [self._every(0.1) for _ in slow_bands] + [self._every(1 / 3) for _ in rhythms]
        self._past = np.full((len(self._taps), self._length), np.nan)
        self._power = np.zeros(len(rhythms))

    def _every(self, seconds: float) -> np.ndarray:
        """Return where a window is read, going back from its newest sample at ``_length``."""
        ago = np.arange(0, _WINDOW_SECONDS, seconds)
        return self._length - np.round(ago * self._rate).astype(int)

    def push(self, signal: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """Return (samples, features); NaN where the window reaches into a gap."""
        rows = [each.push(signal) for each in self._slow]
        if self._fast:
            rhythms = np.array([each.push(signal) for each in self._fast])
            power = smooth(rhythms**2, 0.2 * self._rate, self._power)
            rows.extend(np.log(power + 1e-30))
        history = np.hstack([self._past, np.where(trusted, rows, np.nan)])
        self._past = history[:, len(signal) :].copy()

        now = np.arange(len(signal))[:, None]
        windows = [row[now + taps] for row, taps in zip(history, self._taps, strict=True)]
        # Without its mean, a window is blind to drift and to a change of level.
        return np.hstack([window - window.mean(axis=1, keepdims=True) for window in windows])


@dataclass(kw_only=True, repr=False, eq=False)
class MRCPDetector(Detector):
    """Slide a linear classifier over one electrode's Laplacian, and fire when a movement begins.

    It learns the 2 s windows that end 0.15 to 0.45 s after an onset against those away from any
    onset, rebound included. The output is shifted so that one half is the calibrated level, and is
    0 for anything in the refractory period.

    Parameters
    ----------
    signals : str or list of str, default "mrcp"
        ``"mrcp"`` (the slow wave), ``"erd"`` (mu and beta power), or a list of both.
    channel : str, default "Cz"
        The Laplacian's centre, over the moving limb's cortex.
    band : tuple of float, default (0.02, 5.0)
        The slow wave's band, in hertz.
    max_false_per_minute : float, default 3.0
        The detector uses the level that finds the most movements, among those that keep to this
        rate of false triggers on held-out blocks of the training data. A change takes effect at
        once, in every stream that starts afterwards.
    tolerance : float, default 0.5
        Seconds before or after an onset in which a trigger finds the movement.
    refractory : float, default 2.0
        Seconds after an activation in which there is no other.
    tasks : list of str or None, default None
        The annotations that are targets. By default every task, or without any, every EMG burst.
    threshold : float, default 0.5
        ``predict`` is True where the output exceeds it.

    Attributes
    ----------
    ch_names_ : list of str
        The channels of the training recording, which a stream expects.
    sfreq_ : float
        Its sampling rate, in hertz.
    rate_ : float
        The working rate, in hertz: about 100, or ``sfreq_`` if that is lower.
    channels_ : list of str
        The channels that the detector reads: the centre and its neighbours.
    spatial_ : ndarray, shape (channels,)
        The Laplacian's weight for each of ``channels_``.
    weights_ : ndarray, shape (features,)
        The classifier's weights: 20 for the slow wave, then 6 for each of three band powers, as
        far as ``signals`` has them. Within each, the newest sample comes first.
    intercept_ : float
        The classifier's intercept, less the level that ``fit`` chose.
    levels_ : pandas.DataFrame
        The levels that ``fit`` tried, from the highest down. Each ``level`` is counted from the one
        that it chose, and has its ``false_per_minute`` and ``n_found`` on the held-out blocks.
    threshold_ : float
        The threshold in use, which is ``threshold``.

    Examples
    --------
    Calibrate on the first four minutes of a simulated person with a large potential, and test on
    the rest.

    >>> from erdlab import simulate
    >>> from erdlab.mrcp import MRCPDetector, score_events
    >>> raw = simulate.self_paced(
    ...     seed=1, n_movements=50, pause=(5, 10), amplitude=90e-6,
    ...     channels=["Fz", "C3", "Cz", "C4", "Pz"], sfreq=100,
    ... )
    >>> train, test = raw.copy().crop(0, 240), raw.copy().crop(240)
    >>> detector = MRCPDetector().fit([train])
    >>> detector.weights_.shape
    (20,)
    >>> score = score_events(test, detector.predict(test)).iloc[0]
    >>> bool(score.detection_rate > 2 * score.blind_rate)
    True
    """

    signals: str | Sequence[str] = "mrcp"
    channel: str = "Cz"
    band: Band = (0.02, 5.0)
    max_false_per_minute: float = 3.0
    tolerance: float = 0.5
    refractory: float = 2.0
    tasks: Sequence[str] | None = None
    threshold: float = 0.5
    _FIXED_BY_FIT = ("signals", "band", "max_false_per_minute")

    def fit(self, runs: Runs, y: None = None) -> Self:
        """Calibrate on runs with at least 10 movements in all.

        Parameters
        ----------
        runs : list of mne.io.Raw
            Runs with movement annotations or an EMG channel. Decoding later reads only EEG. A run
            of pure rest counts as time away from movements.
        y : None, default None
            Ignored: the labels come from the runs.

        Returns
        -------
        self
            The fitted detector.
        """
        for name in as_list(self.signals) or [""]:
            check_choice(("mrcp", "erd"), signals=name)
        check_positive(tolerance=self.tolerance)
        check_between(0, np.inf, refractory=self.refractory)
        check_between(0, np.inf, max_false_per_minute=self.max_false_per_minute)
        with fitting(self):
            self._fit(as_runs(runs))
        return self

    def _fit(self, runs: Runs) -> None:
        channels, spatial = _laplacian_at(self.channel, runs[0])
        features, movements, rate = self._read_training(runs, channels, spatial)
        times = np.arange(len(features)) / rate
        is_onset, is_away = _label_windows(times, movements, self.tolerance)

        is_known = ~np.isnan(features).any(axis=1)
        is_kept = np.arange(len(times)) % _KEEP_EVERY == 0
        is_example = is_known & is_kept & (is_onset | is_away)
        onset_samples = np.searchsorted(times, movements.onset)
        movements = movements[is_known.take(onset_samples, mode="clip")]
        onsets = movements.onset[movements.is_target].to_numpy()
        if len(onsets) < MIN_MOVEMENTS:
            raise InputError(
                f"Too few movements: {len(onsets)} are usable, and calibration needs "
                f"{MIN_MOVEMENTS}. Record more."
            )

        def score_block(is_held_out: np.ndarray) -> np.ndarray:
            examples = is_example & ~is_held_out
            weights, intercept = _fit_scaled_lda(features[examples], is_onset[examples])
            return features[is_held_out] @ weights + intercept

        # The level is set on scores that no classifier was trained on.
        held_out = _out_of_fold(_blocks_between(onsets, times), score_block)
        levels = self._try_levels(held_out, movements, rate)
        level = _best_level(levels, self.max_false_per_minute)

        self.weights_, intercept = _fit_scaled_lda(features[is_example], is_onset[is_example])
        self.intercept_ = intercept - level
        self.levels_ = levels.assign(level=levels.level - level)
        self.use_channels(runs, channels)
        self.rate_ = rate
        self.spatial_ = spatial

    def _read_training(
        self, runs: Runs, channels: list[str], spatial: np.ndarray
    ) -> tuple[np.ndarray, pd.DataFrame, float]:
        """Return the features and movements of the runs laid end to end, and the features' rate."""
        features: list[np.ndarray] = []
        movements = []
        for run in runs:
            intake = _intake(len(channels), run.info["sfreq"])
            data, usable = intake.read(run, channels)
            start = sum(map(len, features)) / intake.rate
            found = list_movements(run, self.tasks)
            movements.append(found.assign(onset=found.onset + start, offset=found.offset + start))
            windows = _Features(as_list(self.signals), self.band, intake.rate)
            features.append(windows.push(spatial @ data, usable))
        return np.vstack(features), pd.concat(movements, ignore_index=True), intake.rate

    def _try_levels(self, scores: np.ndarray, movements: pd.DataFrame, rate: float) -> pd.DataFrame:
        """Count the false triggers and the movements found at each level, from the highest down."""
        times = np.arange(len(scores)) / rate
        is_idle = np.isfinite(scores)
        for movement in movements.itertuples():
            end = movement.onset + self.tolerance if movement.is_target else movement.offset
            is_idle &= (times < movement.onset - self.tolerance) | (times > end)
        levels, rates = false_rates(scores, is_idle, rate, refractory=self.refractory)
        n_found = []
        for level in levels:
            latencies, _ = match(
                triggers(scores > level, rate, self.refractory), movements, self.tolerance
            )
            n_found.append(np.isfinite(latencies).sum())
        return pd.DataFrame({"level": levels, "false_per_minute": rates, "n_found": n_found})

    def _level_shift(self) -> float:
        """Return how far ``max_false_per_minute`` now puts the level above that of ``fit``."""
        limit = self.max_false_per_minute
        if hasattr(self, "levels_"):
            return _best_level(self.levels_, limit)
        # An older file holds one level and not its rate, which is noted here as the file loads.
        fitted = self.settings_.setdefault("max_false_per_minute", limit)
        if limit != fitted:
            _warn(
                "This detector was saved by an earlier erdlab, and knows only its threshold for "
                f"{fitted:g} false triggers a minute, which it keeps. Fit it again for {limit:g}.",
                stacklevel=4,
            )
        return 0.0

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        signals = as_list(as_fitted(self, "signals"))
        features = _Features(signals, as_fitted(self, "band"), self.rate_)
        rule = _TriggerRule(self.rate_, self.refractory)
        is_muted = np.zeros(1, dtype=bool)
        # Read now, so that a later fit leaves a running stream alone.
        spatial = self.spatial_
        weights = self.weights_
        intercept = self.intercept_ - self._level_shift()

        def decode(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            nonlocal is_muted
            margins = features.push(spatial @ data, trusted) @ weights + intercept
            on = margins > 0
            # An excursion above 0 that began with no trigger is muted for as long as it lasts.
            # So each sample is muted if it has been off more recently than it has triggered.
            is_off_or_trigger = ~on
            is_off_or_trigger[rule.push(on)] = True
            marks = np.flatnonzero(is_off_or_trigger)
            latest_mark = np.searchsorted(marks, np.arange(len(on)), side="right")
            is_muted = np.append(is_muted[-1], ~on[marks])[latest_mark]
            return np.where(np.isnan(margins) | (on & is_muted), 0.0, expit(margins))

        return _intake(len(self.channels_), sfreq), decode


def _best_level(levels: pd.DataFrame, limit: float) -> float:
    """Lower the level until false triggers pass ``limit``; return the highest that found most."""
    lowest = _level_for(levels.level.to_numpy(), levels.false_per_minute.to_numpy(), limit)
    # At a lower level the trigger comes sooner, and may come too soon to find its movement.
    allowed = levels[levels.level >= lowest]
    return float(allowed.level[allowed.n_found.idxmax()])


def _intake(n_channels: int, sfreq: float) -> Intake:
    return Intake(n_channels, sfreq, _WIDE_BAND, _RATE, order=2)


def _laplacian_at(centre: str, raw: mne.io.BaseRaw) -> tuple[list[str], np.ndarray]:
    """Return the live channels that make up the Laplacian at one electrode, and their weights."""
    info = mne.pick_info(raw.info, channel_indices(raw.ch_names, live_channels(raw)))
    matrix, _ = laplacian_matrix(info)
    (row,) = channel_indices(info.ch_names, [centre])
    used = np.flatnonzero(matrix[row])
    return [info.ch_names[index] for index in used], matrix[row, used]


def _label_windows(
    times: np.ndarray, movements: pd.DataFrame, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Tell which windows end just after a target's onset, and which end away from every onset."""
    is_onset = np.zeros(len(times), dtype=bool)
    is_away = np.ones(len(times), dtype=bool)
    near_lags = np.array([-tolerance, _NEAR_SECONDS])
    for movement in movements.itertuples():
        start, stop = np.searchsorted(times, movement.onset + _LEARNED_LAGS)
        is_onset[start:stop] = movement.is_target
        start, stop = np.searchsorted(times, movement.onset + near_lags)
        is_away[start:stop] = False
    return is_onset, is_away


def _blocks_between(onsets: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return each time's block. The blocks share out the onsets, and meet midway between two."""
    block = time_blocks(len(onsets), _N_FOLDS)
    midpoints = (onsets[:-1] + onsets[1:]) / 2
    borders = midpoints[block[:-1] != block[1:]]
    return np.searchsorted(borders, times)


def _fit_scaled_lda(features: np.ndarray, is_onset: np.ndarray) -> tuple[np.ndarray, float]:
    if is_onset.all() or not is_onset.any():
        raise InputError(
            "Calibration needs both movements and time away from them, in several parts of the "
            "recording. Lower tolerance, or record longer pauses."
        )
    # Volts and log powers must be on one scale before they can be shrunk together.
    spread = features.std(axis=0)
    if not spread.all():
        raise InputError(
            "The Laplacian is flat. Check that its channels are not copies of one another."
        )
    weights, intercept = fit_lda(features / spread, is_onset, shrinkage=0.1)
    return weights / spread, intercept
