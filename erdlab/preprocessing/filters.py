"""Filters that see only the past, and give the same output however the input is cut into chunks."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import signal

from ..arguments import check_count, check_positive
from ..compiling import compiled
from ..errors import InputError

Band = tuple[float, float]


def butterworth(band: Band, sfreq: float, order: int) -> np.ndarray:
    """Design a band-pass as second-order sections, which stay stable at very low frequencies."""
    check_count(1, order=order)
    check_positive(sfreq=sfreq)
    if np.shape(band) != (2,) or not 0 < band[0] < band[1]:
        raise InputError(f"band is {band!r}. Give (low, high) in hertz, with 0 < low < high.")
    if band[1] >= sfreq / 2:
        raise InputError(
            f"A sampling rate of {sfreq:g} Hz is too low for a band up to {band[1]:g} Hz. "
            f"Choose a band that ends below {sfreq / 2:g} Hz."
        )
    return _design(float(band[0]), float(band[1]), float(sfreq), int(order)).copy()


@lru_cache(maxsize=256)
def _design(low: float, high: float, sfreq: float, order: int) -> np.ndarray:
    """Remember designs: one takes longer than filtering a run, and every stream needs its own filters."""
    return signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos")


@compiled()
def _run_sections(sections: np.ndarray, rows: np.ndarray, state: np.ndarray) -> None:
    """SciPy's ``sosfilt``, in place. Its own checks take ten times longer than filtering a live chunk."""
    for row in range(len(rows)):
        for time in range(rows.shape[1]):
            x = rows[row, time]
            for k in range(len(sections)):
                y = sections[k, 0] * x + state[row, k, 0]
                state[row, k, 0] = sections[k, 1] * x - sections[k, 4] * y + state[row, k, 1]
                state[row, k, 1] = sections[k, 2] * x - sections[k, 5] * y
                x = y
            rows[row, time] = x


def smooth(rows: np.ndarray, n_samples: float, state: np.ndarray | None = None) -> np.ndarray:
    """Return the exponential moving average of (signals, samples). ``state`` is carried on in place."""
    keep = np.exp(-1 / n_samples)
    result, memory = np.array(rows, dtype=float, order="C"), np.zeros((len(rows), 1, 2))
    if state is not None:
        memory[:, 0, 0] = state
    _run_sections(np.array([[1 - keep, 0, 0, 1, -keep, 0]]), result, memory)
    if state is not None:
        state[:] = memory[:, 0, 0]
    return result


class CausalFilter:
    """A Butterworth band-pass along the last axis that keeps its state between chunks.

    It starts as if the first sample had always been there, so an electrode's offset does not make it ring.
    """

    def __init__(self, band: Band, sfreq: float, order: int = 4) -> None:
        self._sections = butterworth(band, sfreq, order)
        self._start: tuple[np.ndarray, np.ndarray] | None = None

    def push(self, chunk: np.ndarray) -> np.ndarray:
        chunk = np.asarray(chunk, dtype=float)
        if chunk.shape[-1] == 0:
            return chunk
        if not np.isfinite(chunk).all():
            raise InputError(
                "The signal has NaN or infinite samples. Fill the gaps, or filter each clean stretch."
            )
        offset, state = self._start or (
            chunk[..., :1].copy(),
            np.zeros((chunk[..., 0].size, len(self._sections), 2)),
        )
        filtered = np.subtract(chunk, offset, order="C")
        _run_sections(self._sections, filtered.reshape(len(state), -1), state)
        self._start = offset, state
        return filtered


def bandpass(data: np.ndarray, band: Band, sfreq: float, order: int = 4) -> np.ndarray:
    """Band-pass a whole array along its last axis, causally."""
    return CausalFilter(band, sfreq, order).push(data)


def group_delay(band: Band, sfreq: float, order: int, frequencies: np.ndarray) -> np.ndarray:
    """Return the seconds by which the band-pass delays the envelope of a rhythm at each frequency."""
    step = 1e-4 * (band[1] - band[0])
    sections = butterworth(band, sfreq, order)
    below, above = (
        signal.freqz_sos(sections, np.atleast_1d(frequencies) + shift, fs=sfreq)[1]
        for shift in (-step, step)
    )
    return -np.angle(above * below.conj()) / (2 * np.pi * 2 * step)


class CausalResampler:
    """Lower the sampling rate by any ratio with a short polyphase filter.

    Output ``k`` belongs to time ``k / sfreq_out`` and leaves with the first input sample at or after that time.
    The filter delays the signal by ``delay`` seconds, two output samples. It is too short to stop all aliasing
    alone: band-pass first. A target at or above the input rate changes nothing.
    """

    def __init__(self, sfreq: float, target: float) -> None:
        check_positive(sfreq=sfreq, target=target)
        ratio = Fraction(max(sfreq / target, 1.0)).limit_denominator(200)
        self._up, self._down = ratio.denominator, ratio.numerator
        self.sfreq_out = sfreq * self._up / self._down
        self.delay = 0.0 if ratio == 1 else 2 / self.sfreq_out
        self._taps = (
            np.ones(1)
            if ratio == 1
            else self._up * signal.firwin(4 * self._down + 1, 1 / self._down)
        )
        self._history: np.ndarray | None = None
        self._history_start = self._n_in = 0

    def n_outputs(self, n_inputs: np.ndarray | int) -> np.ndarray:
        """Return how many samples have come out once ``n_inputs`` have gone in."""
        return np.maximum((np.asarray(n_inputs) - 1) * self._up // self._down + 1, 0)

    def push(self, chunk: np.ndarray) -> np.ndarray:
        if chunk.shape[-1] == 0:
            return chunk
        if self._down == 1:
            return chunk
        data = chunk if self._history is None else np.concatenate([self._history, chunk], axis=-1)
        skipped = self._history_start * self._up // self._down
        first, last = self.n_outputs(np.array([self._n_in, self._n_in + chunk.shape[-1]])) - skipped
        self._n_in += chunk.shape[-1]
        # The history starts on a multiple of `down`, where the input and output grids coincide.
        keep_from = max(self._n_in - len(self._taps) // self._up - 2, 0) // self._down * self._down
        self._history, self._history_start = (
            data[..., keep_from - self._history_start :].copy(),
            keep_from,
        )
        return signal.upfirdn(self._taps, data, self._up, self._down)[..., first:last]
