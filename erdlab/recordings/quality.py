"""A first look at whether each channel is EEG."""

import mne
import numpy as np
import pandas as pd
from scipy import signal

from ..errors import InputError
from .units import typical_size


def check_quality(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Return each EEG ``channel``'s typical ``size`` in volts, its largest ``correlation`` with another from 1 to
    40 Hz, how many decibels ``mains`` hum stands above its surroundings, and a ``verdict``.
    """
    picks, sfreq = mne.pick_types(raw.info, eeg=True, exclude=()), raw.info["sfreq"]
    if len(picks) == 0 or raw.n_times < 2 * sfreq or sfreq < 20:
        raise InputError(
            "A quality check needs two seconds of EEG at 20 Hz or more. Check the channel types and the rate."
        )
    data = np.nan_to_num(raw.get_data(picks))
    sizes = np.array([typical_size(row, sfreq) for row in data])
    frequencies, power = signal.welch(data, sfreq, nperseg=round(sfreq))
    power, mains = np.maximum(power, 1e-300), np.zeros(len(picks))
    for line in (hum for hum in (50, 60) if hum + 5 < sfreq / 2):
        distance = np.abs(frequencies - line)
        mains = np.maximum(
            mains,
            10
            * np.log10(
                power[:, distance <= 1].max(axis=1)
                / np.median(power[:, (distance > 1) & (distance <= 5)], axis=1)
            ),
        )
    band = signal.sosfiltfilt(
        signal.butter(2, (1, min(40, 0.45 * sfreq)), "bandpass", fs=sfreq, output="sos"), data
    )
    band *= (sizes > 0)[:, None] / np.maximum(np.linalg.norm(band, axis=1, keepdims=True), 1e-300)
    correlation = np.abs(np.triu(band @ band.T, 1))
    best = np.maximum(correlation.max(axis=0), correlation.max(axis=1))
    problems = {
        "flat": sizes == 0,
        "very large": sizes > 200e-6,
        "a copy of another channel": best > 0.9999,
        "unlike any other channel": (best < 0.4) & (np.count_nonzero(sizes) > 2),
        "strong mains hum": mains > 30,
    }
    verdict = np.select(list(problems.values()), list(problems), "ok")
    return pd.DataFrame(
        {
            "channel": np.array(raw.ch_names)[picks],
            "size": sizes,
            "correlation": best,
            "mains": mains,
            "verdict": verdict,
        }
    )
