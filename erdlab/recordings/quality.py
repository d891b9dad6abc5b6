"""A first look at whether each channel is EEG."""

import mne
import numpy as np
import pandas as pd
from scipy import signal

from ..errors import InputError
from .units import typical_size


def check_quality(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Judge whether each EEG channel looks like EEG.

    Parameters
    ----------
    raw : mne.io.Raw
        At least two seconds of EEG in volts, sampled at 20 Hz or more. Channels that are marked
        bad are judged too.

    Returns
    -------
    pandas.DataFrame
        A row for each EEG channel, with these columns.

        ``channel``
            Its name.
        ``size``
            Its typical size in volts: the median standard deviation of one-second pieces.
        ``correlation``
            Its largest absolute correlation with another channel, from 1 to 40 Hz.
        ``mains``
            How many decibels hum at 50 or 60 Hz stands above its surroundings; 0 if the sampling
            rate is too low to tell.
        ``verdict``
            The first that holds of ``"flat"``, ``"very large"`` (over 200 µV),
            ``"a copy of another channel"`` (a correlation over 0.9999),
            ``"unlike any other channel"`` (under 0.4, among three or more that are not flat),
            ``"strong mains hum"`` (over 30 dB) and ``"ok"``.

    Raises
    ------
    InputError
        If there is no EEG channel, or the recording is too short or too slowly sampled.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.recordings import check_quality
    >>> (raw,) = simulate.motor_imagery(n_runs=1, n_trials=2, channels=["C3", "C4"], sfreq=64)
    >>> raw[1, :] = 0
    >>> check_quality(raw)[["channel", "verdict"]]
      channel verdict
    0      C3      ok
    1      C4    flat
    """
    picks = mne.pick_types(raw.info, eeg=True, exclude=())
    sfreq = raw.info["sfreq"]
    if len(picks) == 0 or raw.n_times < 2 * sfreq or sfreq < 20:
        raise InputError(
            "A quality check needs two seconds of EEG at 20 Hz or more. "
            "Check the channel types and the rate."
        )
    data = np.nan_to_num(raw.get_data(picks))
    sizes = np.array([typical_size(row, sfreq) for row in data])
    mains = _mains_decibels(data, sfreq)
    correlation = _largest_correlation(data, sfreq, is_alive=sizes > 0)
    problems = {
        "flat": sizes == 0,
        "very large": sizes > 200e-6,
        "a copy of another channel": correlation > 0.9999,
        "unlike any other channel": (correlation < 0.4) & (np.count_nonzero(sizes) > 2),
        "strong mains hum": mains > 30,
    }
    return pd.DataFrame(
        {
            "channel": np.array(raw.ch_names)[picks],
            "size": sizes,
            "correlation": correlation,
            "mains": mains,
            "verdict": np.select(list(problems.values()), list(problems), "ok"),
        }
    )


def _mains_decibels(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return how far each channel's power at 50 or 60 Hz stands above its surroundings."""
    frequencies, power = signal.welch(data, sfreq, nperseg=round(sfreq))
    power = np.maximum(power, 1e-300)
    decibels = np.zeros(len(data))
    for line in (50, 60):
        if line + 5 < sfreq / 2:
            distance = np.abs(frequencies - line)
            peak = power[:, distance <= 1].max(axis=1)
            around = np.median(power[:, (distance > 1) & (distance <= 5)], axis=1)
            decibels = np.maximum(decibels, 10 * np.log10(peak / around))
    return decibels


def _largest_correlation(data: np.ndarray, sfreq: float, is_alive: np.ndarray) -> np.ndarray:
    """Return each channel's largest absolute correlation with another; 0 for a flat one."""
    band_pass = signal.butter(2, (1, min(40, 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos")
    band = signal.sosfiltfilt(band_pass, data)
    norms = np.maximum(np.linalg.norm(band, axis=1, keepdims=True), 1e-300)
    band *= is_alive[:, None] / norms
    pairs = np.abs(np.triu(band @ band.T, 1))
    return np.maximum(pairs.max(axis=0), pairs.max(axis=1))
