"""What ``OnsetDetector`` and ``BrainSwitch`` share: the electrodes, the level and the stream."""

import re
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from ..._utils.fitting import check_fitted
from ...errors import InputError
from ...online import Decode, Detector, Intake
from ...online.threshold import _level_for, false_rates
from ...recordings.channels import clean_channel_name
from ...recordings.trials import Runs, live_channels
from ..training import check_continuous, working_channels
from ._examples import _WIDE_BAND, _WORKING_SFREQ
from .pooled_weights import LEVELS
from .power_changes import STEP_SECONDS, PowerChanges

# Neither the rows by the eyes nor those over the visual cortex.
_ROWS = re.compile(r"(F|FC|C|CP|P)[z1-8]")
_SPREAD_SECONDS = 30.0


class _ChangeDetector(Detector):
    """Weigh how the EEG differs from its recent past, and switch on above a calibrated level.

    A subclass says which features are weighed, and its ``fit`` sets the two attributes below.
    """

    max_false_per_minute: float
    channels: Sequence[str] | None
    weights_: np.ndarray
    false_rates_: np.ndarray

    @abstractmethod
    def _features(self, n_channels: int, sfreq: float) -> PowerChanges:
        """Return the stream of features, with fresh state."""

    def _use_working_channels(self, runs: Runs) -> None:
        check_continuous(runs)
        wanted = _in_rows(live_channels(runs[0])) if self.channels is None else self.channels
        self.use_channels(runs, working_channels(runs, wanted))

    @property
    def level_(self) -> float:
        """The score at which the detector switches on, in standard deviations."""
        check_fitted(self, "false_rates_")
        return _level_for(LEVELS, self.false_rates_, self.max_false_per_minute)

    @property
    def feature_names_(self) -> list[str]:
        """What each of ``weights_`` weighs, such as ``"C3 power, 8-13 Hz"``."""
        check_fitted(self, "weights_")
        return self._features(len(self.channels_), _WORKING_SFREQ)._names(self.channels_)

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        n_channels = len(self.channels_)
        intake = Intake(n_channels, sfreq, _WIDE_BAND, _WORKING_SFREQ)
        changes = self._features(n_channels, intake.rate)
        steadier = Steadier()
        weights = self.weights_
        level = self.level_
        latest = 0.0

        def decode(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            nonlocal latest
            features, ends = changes.push(data, trusted)
            scores = steadier.push(features @ weights)
            # An output holds until the next step is complete.
            held = np.append(latest, expit(scores - level))
            latest = held[-1]
            return held[np.searchsorted(ends, np.arange(len(trusted)), side="right")]

        return intake, decode


class Steadier:
    """Scale scores down while they swing more widely than in calibration, as on a noisier day."""

    def __init__(self) -> None:
        self._state = np.zeros(1)

    def push(self, scores: np.ndarray) -> np.ndarray:
        """Return the scaled scores; a NaN becomes minus infinity, which is off."""
        known = np.isfinite(scores)
        steadied = np.full(len(scores), -np.inf)
        if known.any():
            # A moving average of how far the variance exceeds the calibration's 1.
            share = STEP_SECONDS / _SPREAD_SECONDS
            surplus = scores[known] ** 2 - 1
            excess, self._state = lfilter([share], [1, share - 1], surplus, zi=self._state)
            steadied[known] = scores[known] / np.sqrt(1 + np.maximum(excess, 0))
        return steadied


def count_false_triggers(scores: np.ndarray, at_rest: np.ndarray) -> np.ndarray:
    """Return how many triggers fall into rest at each of ``LEVELS``."""
    _, per_minute = false_rates(scores, at_rest, 1 / STEP_SECONDS, levels=LEVELS)
    return np.round(per_minute * at_rest.sum() * STEP_SECONDS / 60).astype(int)


def _in_rows(names: Sequence[str]) -> list[str]:
    chosen = [name for name in names if _ROWS.fullmatch(clean_channel_name(name))]
    if not chosen:
        raise InputError(
            f"None of {', '.join(names)} lies in the F, FC, C, CP or P row. Give the electrodes "
            "their 10-10 names, or choose others with channels=[...]."
        )
    return chosen
