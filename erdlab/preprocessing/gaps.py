"""Bridge missing data in a stream, and say which samples not to trust."""

import numpy as np

from .._utils.compiling import compiled

FLAT_SECONDS = 0.05
SETTLE_SECONDS = 0.5


@compiled()
def _bridge(
    chunk: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    counts: np.ndarray,
    flat_limit: int,
    settle: int,
) -> np.ndarray:
    """Bridge ``chunk`` in place, update the three states, and return which samples to trust."""
    trusted = np.empty(chunk.shape[1], dtype=np.bool_)
    flat_for, good_for = counts[0], counts[1]
    for time in range(chunk.shape[1]):
        missing = moved = False
        for channel in range(chunk.shape[0]):
            value = chunk[channel, time]
            # The bound also catches NaN and infinity, and keeps squares from overflowing later.
            if abs(value) < 1e100:
                # Some amplifiers send a row of zeros before their first real sample.
                if first[channel] == 0:
                    first[channel] = value
                moved |= value - first[channel] != last[channel]
                last[channel] = value - first[channel]
            else:
                missing = True
            chunk[channel, time] = last[channel]
        flat_for = 0 if moved else flat_for + 1
        good_for = 0 if missing or flat_for >= flat_limit else good_for + 1
        trusted[time] = good_for > settle
    counts[0], counts[1] = flat_for, good_for
    return trusted


class GapBridge:
    """Hold the last value through NaNs, so that filters survive them.

    Values count from each channel's first one, so that a stream that starts with a gap does not
    jump to its offset.

    A silent signal looks like a perfect ERD. So samples are untrusted in a gap, while every channel
    is flat, and for half a second after either or after the start, while the filters settle.
    """

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self._first = np.zeros(n_channels)
        self._last = np.zeros(n_channels)
        # For how many samples the signal has been flat, and for how many it has been good.
        self._counts = np.zeros(2, dtype=np.int64)
        self._flat_limit = max(round(FLAT_SECONDS * sfreq), 5)
        self._settle = round(SETTLE_SECONDS * sfreq)

    def push(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the bridged chunk, and for each sample whether to trust it."""
        bridged = np.array(chunk, dtype=float, order="C")
        trusted = _bridge(
            bridged, self._first, self._last, self._counts, self._flat_limit, self._settle
        )
        return bridged, trusted
