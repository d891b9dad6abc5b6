"""What every continuous detector shares: one streaming implementation behind offline and online use."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

import mne
import numpy as np
from sklearn.base import BaseEstimator

from .arguments import check_between
from .errors import DataWarning, InputError
from .fitting import check_fitted
from .preprocessing.filters import Band, CausalFilter, CausalResampler
from .preprocessing.gaps import GapBridge
from .recordings.channels import channel_indices, clean_channel_name
from .recordings.trials import Runs, as_runs, bad_in_any, marked_bad, read_channels
from .storage import save_model

Stage = Callable[[np.ndarray], np.ndarray]
# Takes (channels, samples) at the working rate and whether to trust each sample; returns probabilities.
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
                f"A working rate of {rate:g} Hz is too low for a band up to {band[1]:g} Hz. Raise rate."
            )
        self._n_in = 0

    def push(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the new working samples, and for each input sample its trust and how many of them were out by then."""
        bridged, trusted = self._bridge.push(chunk)
        counts = self._resampler.n_outputs(self._n_in + np.arange(chunk.shape[1] + 1))
        self._n_in += chunk.shape[1]
        filtered = bridged if self._filter is None else self._filter.push(bridged)
        return self._resampler.push(filtered), trusted, counts[1:] - counts[0]

    def push_trusted(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the new working samples, and whether to trust each of them."""
        data, trusted, counts = self.push(chunk)
        return data, trusted[np.searchsorted(counts, np.arange(data.shape[1]), side="right")]

    def read(self, raw: mne.io.BaseRaw, channels: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Return a whole training run at the working rate, and which samples are free of gaps and ``BAD_`` spans."""
        data, trusted, counts = self.push(read_channels(raw, channels))
        unusable = np.bincount(counts - 1, ~trusted | marked_bad(raw), data.shape[1])
        return data, unusable == 0


class Stream:
    """A running detector. It holds only filter states, so its memory does not grow."""

    def __init__(self, intake: Intake, decoder: Decode, picks: np.ndarray, n_channels: int) -> None:
        self._intake, self._decoder = intake, decoder
        self._picks, self._n_channels = picks, n_channels
        self._latest = 0.0

    def push(self, chunk: np.ndarray) -> np.ndarray:
        """Take (channels, samples) in volts, in the training recording's channel order.

        Returns one probability for each sample. It is 0 in the first half second, and during and for half a
        second after a NaN gap or a flat signal.
        """
        chunk = np.asarray(chunk)
        if chunk.ndim != 2 or len(chunk) != self._n_channels or chunk.dtype.kind not in "fiu":
            raise InputError(
                f"The chunk has shape {chunk.shape} and type {chunk.dtype}. Give real numbers of shape "
                f"({self._n_channels}, samples), with the channels in the order of the detector's ch_names_."
            )
        if chunk.shape[1] == 0:
            return np.empty(0)
        data, trusted, counts = self._intake.push(chunk[self._picks])
        held = np.array([self._latest])
        if data.shape[1]:
            arrival = np.searchsorted(counts, np.arange(data.shape[1]), side="right")
            held = np.append(
                held, np.where(trusted[arrival], self._decoder(data, trusted[arrival]), 0.0)
            )
        self._latest = held[-1]
        return np.where(trusted, held[counts], 0.0)


class Detector(BaseEstimator, ABC):
    """A causal detector of the intention to move, and the base class for your own.

    A subclass keeps its parameters as scikit-learn does, and writes two methods: ``fit``, which calls
    ``use_channels`` and learns what it needs, and ``decoder``. Streaming, offline decoding, matching channels by name
    and staying off in gaps then come from here. ``check_detector`` tests the result.

    Attributes
    ----------
    ch_names_, sfreq_
        The channels and rate of the training recording, which a stream expects.
    channels_
        The channels that the detector reads.
    threshold_
        ``predict`` is True where the probability exceeds it. It is ``threshold``, unless ``fit`` sets it.
    """

    ch_names_: list[str]
    channels_: list[str]
    sfreq_: float
    threshold: float = 0.5

    @abstractmethod
    def fit(self, runs: Runs) -> Self:
        """Calibrate on annotated runs."""

    def use_channels(self, runs: Runs, channels: Sequence[str]) -> Self:
        """Note the layout of the training runs, and which of their channels the decoder is to get."""
        first = as_runs(runs)[0]
        channel_indices(first.ch_names, channels)
        self.ch_names_, self.sfreq_, self.channels_ = (
            list(first.ch_names),
            first.info["sfreq"],
            list(channels),
        )
        return self

    def decoder(self) -> Stage:
        """Return a function, with fresh state, that takes each next chunk and gives a probability for each sample.

        A chunk is (``channels_``, samples) at ``sfreq_``, of any length from 1. It is in volts from each channel's
        first value, and holds the last value through gaps.
        """
        raise InputError(
            f"{type(self).__name__} has no decoder method. Write one; see help(Detector.decoder)."
        )

    def _stages(self, sfreq: float) -> tuple[Intake, Decode]:
        """Return the fitted processing chain with fresh state."""
        decode = self.decoder()

        def checked(data: np.ndarray, trusted: np.ndarray) -> np.ndarray:
            output = np.asarray(decode(data), dtype=float)
            if output.shape != trusted.shape:
                raise InputError(
                    f"The decoder of {type(self).__name__} gave shape {output.shape} for a chunk of {len(trusted)} "
                    "samples. Return one probability for each sample."
                )
            return output

        return Intake(len(self.channels_), sfreq, None, sfreq), checked

    @property
    def threshold_(self) -> float:
        threshold = vars(self).get("threshold_", self.threshold)
        check_between(0, 1, threshold=threshold)
        return threshold

    @threshold_.setter
    def threshold_(self, value: float) -> None:
        self.__dict__["threshold_"] = value

    def stream(self) -> Stream:
        """Start a stream. Each has its own state."""
        self._check_fitted()
        picks = channel_indices(self.ch_names_, self.channels_)
        return Stream(*self._stages(self.sfreq_), picks, len(self.ch_names_))

    def probability(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return the probability of the task at each sample. Annotations are not read."""
        if self._only_streams():
            return self.stream().push(read_channels(raw, getattr(self, "ch_names_", raw.ch_names)))
        data = self._read(raw)
        if bad := [
            name for name in self.channels_ if clean_channel_name(name) in bad_in_any([raw])
        ]:
            message = f"The detector reads {', '.join(bad)}, which this recording marks as bad. Fit it without them."
            warnings.warn(message, DataWarning, stacklevel=2)
        n_missing = np.count_nonzero(~np.isfinite(data).all(axis=0))
        if n_missing:
            message = f"{n_missing / self.sfreq_:.2f} s of the recording are NaN; the detector stays off there."
            warnings.warn(message, DataWarning, stacklevel=2)
        return Stream(*self._stages(self.sfreq_), np.arange(len(data)), len(data)).push(data)

    def predict(self, raw: mne.io.BaseRaw) -> np.ndarray:
        """Return, for each sample, whether the detector is on."""
        return self.probability(raw) > self.threshold_

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted detector to a file, for ``erdlab.load_detector``."""
        save_model(self, path, "channels_")

    def _only_streams(self) -> bool:
        """Tell whether a subclass has written a whole ``stream`` of its own in place of a decoder."""
        own = {
            name
            for name in ("stream", "decoder", "_stages")
            if getattr(type(self), name) is not getattr(Detector, name)
        }
        return own == {"stream"}

    def _check_fitted(self) -> None:
        if not hasattr(self, "channels_") and type(self).decoder is not Detector.decoder:
            raise InputError(
                f"This {type(self).__name__} is not fitted yet. Call fit, which must call use_channels."
            )
        check_fitted(self, "channels_")

    def _read(self, raw: mne.io.BaseRaw) -> np.ndarray:
        self._check_fitted()
        if not isinstance(raw, mne.io.BaseRaw):
            raise InputError(
                f"Expected one MNE Raw but got {type(raw).__name__}. For arrays, use stream().push."
            )
        if not np.isclose(raw.info["sfreq"], self.sfreq_):
            raise InputError(
                f"The detector was fitted at {self.sfreq_:g} Hz but the recording is at {raw.info['sfreq']:g} Hz. "
                "Resample the recording, or fit at its rate."
            )
        return read_channels(raw, self.channels_)
