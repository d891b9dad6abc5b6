"""From chunks of samples to a detector's output, with state that carries over."""

from collections.abc import Callable

import mne
import numpy as np

from ..errors import InputError
from ..preprocessing.filters import Band, CausalFilter, CausalResampler
from ..preprocessing.gaps import GapBridge
from ..recordings.trials import marked_bad, read_channels

Stage = Callable[[np.ndarray], np.ndarray]
# From (channels, samples) at the working rate, and whether to trust each sample, to probabilities.
Decode = Callable[[np.ndarray, np.ndarray], np.ndarray]
Decoder = Decode  # its released name; a decoder is otherwise what steers the cursor


class Intake:
    """The first steps of a stream: bridge gaps, band-pass, and lower the rate."""

    def __init__(
        self, n_channels: int, sfreq: float, band: Band | None, rate: float, order: int = 4
    ) -> None:
        self._bridge = GapBridge(n_channels, sfreq)
        self._filter = None if band is None else CausalFilter(band, sfreq, order)
        self._resampler = CausalResampler(sfreq, rate)
        self.rate = self._resampler.sfreq_out
        if band is not None and band[1] >= self.rate / 2:
            raise InputError(
                f"A working rate of {rate:g} Hz is too low for a band up to {band[1]:g} Hz. "
                "Raise rate."
            )
        self._n_in = 0

    def push(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the new working samples, and two values for each input sample.

        Those say whether to trust it, and how many of the new working samples were out by then.
        """
        bridged, trusted = self._bridge.push(chunk)
        counts = self._resampler.n_outputs(self._n_in + np.arange(chunk.shape[1] + 1))
        self._n_in += chunk.shape[1]
        filtered = bridged if self._filter is None else self._filter.push(bridged)
        return self._resampler.push(filtered), trusted, counts[1:] - counts[0]

    def push_trusted(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the new working samples, and whether to trust each of them."""
        data, trusted, counts = self.push(chunk)
        return data, trusted[_arrivals(counts, data.shape[1])]

    def read(self, raw: mne.io.BaseRaw, channels: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return a whole run at the working rate, and where it has no gap or ``BAD_`` span."""
        data, trusted, counts = self.push(read_channels(raw, channels))
        is_bad = ~trusted | marked_bad(raw)
        n_bad = np.bincount(counts - 1, weights=is_bad, minlength=data.shape[1])
        return data, n_bad == 0


def _arrivals(counts: np.ndarray, n_working: int) -> np.ndarray:
    """Return the input sample with which each working sample came out."""
    return np.searchsorted(counts, np.arange(n_working), side="right")


class Stream:
    """A running detector. It holds only filter states, so its memory does not grow."""

    def __init__(self, intake: Intake, decoder: Decode, picks: np.ndarray, n_channels: int) -> None:
        self._intake = intake
        self._decoder = decoder
        self._picks = picks
        self._n_channels = n_channels
        self._latest = 0.0

    def push(self, chunk: np.ndarray) -> np.ndarray:
        """Decode the next samples.

        Parameters
        ----------
        chunk : ndarray, shape (n_channels, n_samples)
            In volts, in the training recording's channel order.

        Returns
        -------
        ndarray, shape (n_samples,)
            One probability for each sample. It is 0 in the first half second, and during and for
            half a second after a NaN gap or a flat signal.
        """
        chunk = np.asarray(chunk)
        if chunk.ndim != 2 or len(chunk) != self._n_channels or chunk.dtype.kind not in "fiu":
            raise InputError(
                f"The chunk has shape {chunk.shape} and type {chunk.dtype}. Give real numbers of "
                f"shape ({self._n_channels}, samples), with the channels in the order of the "
                "detector's ch_names_."
            )
        if chunk.shape[1] == 0:
            return np.empty(0)
        data, trusted, counts = self._intake.push(chunk[self._picks])
        # Each output holds until the next working sample comes out.
        held = np.array([self._latest])
        if data.shape[1]:
            working_trusted = trusted[_arrivals(counts, data.shape[1])]
            outputs = self._decoder(data, working_trusted)
            held = np.append(held, np.where(working_trusted, outputs, 0.0))
        self._latest = held[-1]
        return np.where(trusted, held[counts], 0.0)


class _Windows:
    """Keep the last window but one sample, so that windows can reach back over chunks."""

    def __init__(self, n_channels: int, n_window: int, n_step: int) -> None:
        self._n_window = n_window
        self._n_step = n_step
        self._past = np.zeros((n_channels, n_window - 1))
        self._past_trusted = np.zeros(n_window - 1, dtype=bool)
        self._first_due = 0

    def push(self, chunk: np.ndarray, trusted: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the past and the chunk, where each due window starts, and whether it is clean.

        The window that starts at ``k`` ends with the chunk's sample ``k``.
        """
        n_new = len(trusted)
        data = np.hstack([self._past, chunk])
        trusted = np.append(self._past_trusted, trusted)
        starts = np.arange(self._first_due, n_new, self._n_step)
        self._past = data[:, n_new:].copy()
        self._past_trusted = trusted[n_new:]
        self._first_due = (self._first_due - n_new) % self._n_step
        return data, starts, _all_trusted(trusted, starts + self._n_window - 1, self._n_window)


def _all_trusted(trusted: np.ndarray, ends: np.ndarray, n_window: int) -> np.ndarray:
    """Tell, for the window that ends at each of ``ends``, whether all its samples are trusted."""
    n_untrusted = np.append(0, np.cumsum(~trusted))
    return n_untrusted[ends + 1] == n_untrusted[ends + 1 - n_window]
