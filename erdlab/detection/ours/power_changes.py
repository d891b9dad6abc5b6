"""Each electrode's band power against its recent past, which means the same in everyone."""

import numpy as np

from ..._utils.compiling import compiled
from ...preprocessing import CausalFilter

BANDS = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
STEP_SECONDS = 0.1
# Each feature comes twice: as it is now, and averaged a little longer.
N_KINDS = 2 * len(BANDS)
_POWER_SECONDS = 0.15
_SLOW_SECONDS = 0.5
# In units of log power. A pop or a blink moves a feature, and its baseline, by no more than this.
_LARGEST_CHANGE = 2.0
_WARM_UP_STEPS = 30


@compiled()
def _follow(
    powers: np.ndarray, trusted: np.ndarray, state: np.ndarray, baseline_steps: float
) -> np.ndarray:
    """Turn (steps, powers) into (steps, 2 * powers) of change, and carry ``state`` on in place.

    A step that is not trusted is NaN, and moves nothing.
    """
    power, baseline, slow, n_seen = state
    quick_rate = 1 - np.exp(-STEP_SECONDS / _POWER_SECONDS)
    slow_rate = 1 - np.exp(-STEP_SECONDS / _SLOW_SECONDS)
    changes = np.full((len(powers), 2 * len(power)), np.nan)
    for step in np.flatnonzero(trusted):
        n_seen += 1
        # At first, each running mean is the plain mean of what has been seen.
        power += max(quick_rate, 1 / n_seen[0]) * (powers[step] - power)
        log_power = np.log(power + 1e-30)
        if n_seen[0] == 1:
            baseline[:] = log_power
        change = np.clip(log_power - baseline, -_LARGEST_CHANGE, _LARGEST_CHANGE)
        baseline += max(1 / baseline_steps, 1 / n_seen[0]) * change
        slow += slow_rate * (change - slow)
        if n_seen[0] > _WARM_UP_STEPS:
            changes[step] = np.concatenate((change, slow))
    return changes


class PowerChanges:
    """Stream (channels, samples) into features, ten times a second.

    The features are every channel of one kind, then every channel of the next kind.
    """

    def __init__(self, n_channels: int, rate: float, baseline_seconds: float) -> None:
        self._filters = [CausalFilter(band, rate, 2) for band in BANDS]
        self._n_step = round(STEP_SECONDS * rate)
        self._baseline_steps = baseline_seconds / STEP_SECONDS
        self._n_features = N_KINDS * n_channels
        self._state = np.zeros((4, len(BANDS) * n_channels))
        # The samples of a step that is not yet complete.
        self._waiting = np.zeros((n_channels, 0))
        self._waiting_trusted = np.zeros(0, dtype=bool)

    def push(self, data: np.ndarray, trusted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (steps, features) of the steps that a chunk completes, and their ends in it."""
        n_before = len(self._waiting_trusted)
        data = np.hstack([self._waiting, data])
        trusted = np.append(self._waiting_trusted, trusted)
        n_steps = len(trusted) // self._n_step
        n_used = n_steps * self._n_step
        self._waiting = data[:, n_used:].copy()
        self._waiting_trusted = trusted[n_used:].copy()
        ends = self._n_step * np.arange(1, n_steps + 1) - 1 - n_before
        if n_steps == 0:
            return np.empty((0, self._n_features)), ends

        signals = data[:, :n_used]
        if len(signals) > 2:
            signals = signals - signals.mean(axis=0)  # the average reference
        in_bands = np.array([band_pass.push(signals) for band_pass in self._filters])
        pieces = in_bands.reshape(len(BANDS), len(signals), n_steps, self._n_step)
        whole = np.asarray(trusted[:n_used].reshape(n_steps, self._n_step).all(axis=1))
        return self._describe(pieces, whole), ends

    def _describe(self, pieces: np.ndarray, trusted: np.ndarray) -> np.ndarray:
        """Turn (bands, channels, steps, samples) into (steps, features)."""
        powers = (pieces**2).mean(axis=3).reshape(-1, len(trusted)).T
        return _follow(np.ascontiguousarray(powers), trusted, self._state, self._baseline_steps)

    def _names(self, channels: list[str]) -> list[str]:
        """Return the name of each feature."""
        return [
            f"{channel} {kind}, {low:g}-{high:g} Hz"
            for kind in ("power", "smoothed power")
            for low, high in BANDS
            for channel in channels
        ]
