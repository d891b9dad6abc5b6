"""When a muscle was active. This makes labels, offline, so unlike a decoder it may look ahead."""

import mne
import numpy as np
import pandas as pd
from scipy import ndimage, signal

from ..errors import InputError
from .channels import names_of_type
from .gaps import true_spans
from .trials import read_channels

_HIGH_PASS = 30.0
_SHORTEST_SECONDS = 0.15
_JOIN_SECONDS = 0.3


def emg_envelope(raw: mne.io.BaseRaw, channel: str | None = None) -> np.ndarray:
    """Return the size of the EMG in volts, from the named channel or the first of type ``emg``."""
    sfreq = raw.info["sfreq"]
    if channel is None:
        if "emg" not in raw:
            raise InputError(
                "The recording has no EMG channel. "
                "Set one's type to 'emg', or name it with channel=."
            )
        channel = names_of_type(raw, "emg")[0]
    if sfreq < 3 * _HIGH_PASS:
        raise InputError(
            f"A sampling rate of {sfreq:g} Hz is too low for EMG. "
            f"Use at least {3 * _HIGH_PASS:g} Hz."
        )
    (measured,) = read_channels(raw, [channel])
    emg = pd.Series(measured).ffill().bfill().fillna(0).to_numpy()
    high_pass = signal.butter(2, _HIGH_PASS, "highpass", fs=sfreq, output="sos")
    fast = signal.sosfiltfilt(high_pass, emg - emg[0])
    power = ndimage.uniform_filter1d(fast**2, round(0.03 * sfreq))
    size = np.sqrt(np.abs(power))
    # A median keeps the edges of a burst in place, and removes heartbeats, which are briefer.
    return ndimage.median_filter(size, 2 * round(0.1 * sfreq) + 1)


def find_movements(raw: mne.io.BaseRaw, channel: str | None = None) -> pd.DataFrame:
    """Find the bursts in an EMG channel.

    A burst lasts while the envelope is over three times its resting level. It must last 0.15 s,
    and reach both five times that level and a fifth of the size of the large bursts. Pauses under
    0.3 s do not end it. The muscle must be at rest most of the time.

    This looks ahead, so it serves to make labels, and not to decode online.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, sampled at 90 Hz or more.
    channel : str or None, default None
        The EMG channel. None is the first of type ``emg``.

    Returns
    -------
    pandas.DataFrame
        A row for each burst: its ``onset`` and ``offset``, in seconds from the first sample.

    Raises
    ------
    InputError
        If there is no such channel, or the sampling rate is too low.

    Examples
    --------
    >>> from erdlab import simulate
    >>> from erdlab.recordings import find_movements
    >>> raw = simulate.self_paced(n_movements=5, channels=["Cz"])
    >>> bursts = find_movements(raw)
    >>> len(bursts)
    5
    >>> bool(abs(bursts.onset - raw.annotations.onset).max() < 0.1)
    True
    """
    envelope = emg_envelope(raw, channel)
    sfreq = raw.info["sfreq"]
    resting, large = np.quantile(envelope, [0.3, 0.995])
    active = envelope > 3 * resting
    active |= ndimage.binary_closing(active, np.ones(round(_JOIN_SECONDS * sfreq)))
    lowest_peak = max(large / 5, 5 * resting)
    bursts = [
        (span.start / sfreq, span.stop / sfreq)
        for span in true_spans(active, _SHORTEST_SECONDS * sfreq)
        if envelope[span].max() >= lowest_peak
    ]
    return pd.DataFrame(bursts, columns=["onset", "offset"], dtype=float)


def with_offsets(onsets: np.ndarray, bursts: pd.DataFrame) -> np.ndarray:
    """Return the offset of each marked onset's burst; without one, a typical length later."""
    if bursts.empty:
        raise InputError(
            "The EMG shows no bursts to take offsets from. "
            "Give the movement annotations a duration."
        )
    next_to_end = np.searchsorted(bursts.offset, onsets, side="right")
    following = bursts.iloc[np.minimum(next_to_end, len(bursts) - 1)]
    belongs = (following.onset.to_numpy() < onsets + 0.5) & (following.offset.to_numpy() > onsets)
    typical_length = (bursts.offset - bursts.onset).median()
    return np.where(belongs, following.offset, onsets + typical_length)
