"""Causal Morlet band power, and the search for each person's wavelets (Liu et al., section 2.2)."""

import warnings
from collections.abc import Sequence
from itertools import product

import mne
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import check_positive
from ..compiling import compiled
from ..errors import DataWarning, InputError
from ..recordings.channels import channel_indices

WAVELET_SECONDS = 1.0
RHYTHMS = {"mu": range(6, 16), "beta": range(16, 31)}
WIDTHS = range(5, 16)
# Segments closer together than this are nearly copies, and would only slow the search.
_SEARCH_STEP_SECONDS = 1 / 16


def wavelet_length(sfreq: float) -> int:
    return round(WAVELET_SECONDS * sfreq)


def morlet_bank(f: np.ndarray, K: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the wavelets of Eq. 1 as columns: all real parts, then all imaginary parts."""
    times = (np.arange(wavelet_length(sfreq)) - (wavelet_length(sfreq) - 1) / 2)[:, None] / sfreq
    wavelets = np.exp(-0.5 * (2 * np.pi * f * times / K) ** 2 + 2j * np.pi * f * times)
    # Cut to one second, a wavelet would otherwise respond to an electrode's offset.
    wavelets -= wavelets.mean(axis=0)
    wavelets /= np.linalg.norm(wavelets, axis=0)
    return np.hstack([wavelets.real, wavelets.imag])


def segment_power(signal: np.ndarray, bank: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the power, (segments, wavelets), in the segments of one signal whose last samples are ``ends``."""
    starts, count = ends - len(bank) + 1, bank.shape[1] // 2
    # For few wavelets, copying the segments would take longer than the products.
    if count <= 2:
        squares = _squared_products(np.array(signal, dtype=float), bank.T.copy(), starts)
    else:
        squares = (sliding_window_view(signal, len(bank))[starts] @ bank) ** 2
    return squares[:, :count] + squares[:, count:]


# Not every fastmath flag: NaN must reach the result.
@compiled(fastmath={"reassoc", "contract"})
def _squared_products(signal: np.ndarray, kernels: np.ndarray, starts: np.ndarray) -> np.ndarray:
    squares = np.empty((len(starts), len(kernels)))
    for row, start in enumerate(starts):
        segment = signal[start : start + kernels.shape[1]]
        for column in range(len(kernels)):
            total = 0.0
            for index in range(len(segment)):
                total += segment[index] * kernels[column, index]
            squares[row, column] = total * total
    return squares


def wavelet_power(data: np.ndarray, sfreq: float, f: float, K: float) -> np.ndarray:
    """Return the power at ``f`` hertz in the second that *ends* at each sample; NaN until there is such a second.

    A larger ``K`` gives more cycles, and so a narrower band. Time is the last axis.
    """
    check_positive(sfreq=sfreq, f=f, K=K)
    data, length = np.asarray(data, dtype=float), wavelet_length(sfreq)
    if f >= sfreq / 2:
        raise InputError(
            f"A sampling rate of {sfreq:g} Hz is too low for {f:g} Hz. Choose f below {sfreq / 2:g}."
        )
    check_length(data.shape[-1], sfreq)
    bank, ends = (
        morlet_bank(np.array([f]), np.array([K]), sfreq),
        np.arange(length - 1, data.shape[-1]),
    )
    power = np.full(data.shape, np.nan)
    power[..., ends] = np.apply_along_axis(
        lambda signal: segment_power(signal, bank, ends)[:, 0], -1, data
    )
    return power


def check_length(n_samples: int, sfreq: float) -> None:
    if n_samples < wavelet_length(sfreq):
        raise InputError(
            f"The epochs last {n_samples / sfreq:.2f} s, shorter than the {WAVELET_SECONDS:g} s wavelet. Cut longer "
            "epochs."
        )


def segment_ends(epochs: mne.BaseEpochs, start: float, step: float | None) -> np.ndarray:
    """Return the last sample of each segment: from ``start`` seconds after the cue, once a whole wavelet fits."""
    sfreq = epochs.info["sfreq"]
    check_length(len(epochs.times), sfreq)
    first = max(wavelet_length(sfreq) - 1, int(np.searchsorted(epochs.times, start - 0.5 / sfreq)))
    if first >= len(epochs.times):
        raise InputError(
            f"The epochs end at {epochs.tmax:g} s, before start={start:g} s. Lengthen them or lower start."
        )
    return np.arange(first, len(epochs.times), 1 if step is None else max(round(step * sfreq), 1))


def epoch_data(epochs: mne.BaseEpochs, channels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return (trials, channels, times) and each trial's event name."""
    if not isinstance(epochs, mne.BaseEpochs):
        raise InputError(
            f"Expected MNE Epochs but got {type(epochs).__name__}. Cut trials with erdlab.recordings.make_epochs."
        )
    # Reading lazy epochs drops the bad ones in place, and inputs are never modified.
    epochs = epochs if epochs.preload else epochs.copy().load_data()
    if len(epochs) == 0:
        raise InputError("The Epochs hold no trials. Check the selection and the rejection limits.")
    names = {code: name for name, code in epochs.event_id.items()}
    return epochs.get_data(picks=channel_indices(epochs.ch_names, channels)), np.array(
        [names[code] for code in epochs.events[:, 2]]
    )


def training_data(
    epochs: mne.BaseEpochs, channels: Sequence[str], min_trials: int = 5
) -> tuple[np.ndarray, np.ndarray]:
    """Return the complete trials of two classes, and their names."""
    data, labels = epoch_data(epochs, channels)
    complete = np.isfinite(data).all(axis=(1, 2))
    if not complete.all():
        warnings.warn(
            f"Left out {np.sum(~complete)} training trials with NaN samples.",
            DataWarning,
            stacklevel=3,
        )
    counts = pd.Series(labels[complete]).value_counts().to_dict()
    if len(counts) != 2:
        raise InputError(
            f"Two classes are needed, but the epochs hold {counts}. Select two, as in epochs[['left', 'right']]."
        )
    if min(counts.values()) < min_trials:
        raise InputError(f"Too few trials: {counts}. Record at least {min_trials} of each class.")
    flat = [
        name
        for name, spread in zip(channels, np.ptp(data[complete], axis=-1).max(axis=0), strict=True)
        if spread == 0
    ]
    if flat:
        raise InputError(
            f"{', '.join(flat)} is flat in every trial. Name other electrodes with channels=[...]."
        )
    return data[complete], labels[complete]


def wavelet_search(
    epochs: mne.BaseEpochs, channels: Sequence[str] = ("C3", "C4"), *, start: float = 0.0
) -> pd.DataFrame:
    """Return the search surface: ``channel``, ``rhythm``, ``f``, ``K`` and ``t``.

    ``t`` is the absolute Welch statistic between the two classes' band power, over all segments that end
    ``start`` seconds or more after the cue. Segments overlap, so it ranks wavelets but tests nothing.
    """
    data, labels = training_data(epochs, channels)
    return search_surface(data, labels, channels, epochs, start)


class WaveletSearch:
    """Each trial's power under every candidate wavelet, computed once, so that any of the trials can choose."""

    def __init__(
        self, data: np.ndarray, channels: Sequence[str], epochs: mne.BaseEpochs, start: float
    ) -> None:
        sfreq, ends = epochs.info["sfreq"], segment_ends(epochs, start, _SEARCH_STEP_SECONDS)
        rows = [
            (rhythm, f, K)
            for rhythm, band in RHYTHMS.items()
            for f, K in product(band, WIDTHS)
            if f < sfreq / 2
        ]
        if not rows:
            raise InputError(
                f"A sampling rate of {sfreq:g} Hz is too low for the mu rhythm. Use data at 64 Hz or more."
            )
        self._grid, self._n_segments = pd.DataFrame(rows, columns=["rhythm", "f", "K"]), len(ends)
        bank = morlet_bank(self._grid.f.to_numpy(), self._grid.K.to_numpy(), sfreq)
        self._moments = {
            name: np.array(
                [_moments(segment_power(signal, bank, ends)) for signal in data[:, index]]
            )
            for index, name in enumerate(channels)
        }

    def surface(self, labels: np.ndarray, trials: np.ndarray | slice = slice(None)) -> pd.DataFrame:
        """Return the table of ``wavelet_search``, from these trials alone."""
        labels, surfaces = labels[trials], []
        for name, moments in self._moments.items():
            means, errors = [], []
            for label in np.unique(labels):
                mean, square = moments[trials][labels == label].mean(axis=0)
                means.append(mean)
                errors.append((square - mean**2) / (np.sum(labels == label) * self._n_segments - 1))
            t = np.abs(means[0] - means[1]) / np.sqrt(errors[0] + errors[1])
            surfaces.append(self._grid.assign(channel=name, t=t))
        return pd.concat(surfaces, ignore_index=True)[["channel", "rhythm", "f", "K", "t"]]


def search_surface(
    data: np.ndarray,
    labels: np.ndarray,
    channels: Sequence[str],
    epochs: mne.BaseEpochs,
    start: float,
) -> pd.DataFrame:
    return WaveletSearch(data, channels, epochs, start).surface(labels)


def _moments(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return power.mean(axis=0), (power**2).mean(axis=0)


def best_wavelets(surface: pd.DataFrame) -> pd.DataFrame:
    return surface.loc[surface.groupby(["channel", "rhythm"], sort=False).t.idxmax()].reset_index(
        drop=True
    )
