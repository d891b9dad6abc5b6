"""When a muscle was active. This makes labels, offline, so unlike the decoders it may look ahead."""

import mne
import numpy as np
import pandas as pd
from scipy import ndimage, signal

from ..errors import InputError
from .trials import read_channels

_HIGH_PASS = 30.0
_SHORTEST_SECONDS = 0.15
_JOIN_SECONDS = 0.3


def emg_envelope(raw: mne.io.BaseRaw, channel: str | None = None) -> np.ndarray:
    """Return the size of the EMG, in volts, from the named channel or the first one of type ``emg``."""
    sfreq = raw.info["sfreq"]
    if channel is None:
        if "emg" not in raw:
            raise InputError(
                "The recording has no EMG channel. Set one's type to 'emg', or name it with channel=."
            )
        channel = raw.ch_names[raw.get_channel_types().index("emg")]
    if sfreq < 3 * _HIGH_PASS:
        raise InputError(
            f"A sampling rate of {sfreq:g} Hz is too low for EMG. Use at least {3 * _HIGH_PASS:g} Hz."
        )
    emg = pd.Series(read_channels(raw, [channel])[0]).ffill().bfill().fillna(0).to_numpy()
    fast = signal.sosfiltfilt(
        signal.butter(2, _HIGH_PASS, "highpass", fs=sfreq, output="sos"), emg - emg[0]
    )
    size = np.sqrt(np.abs(ndimage.uniform_filter1d(fast**2, round(0.03 * sfreq))))
    # A median keeps the edges of a burst in place, and removes heartbeats, which are briefer.
    return ndimage.median_filter(size, 2 * round(0.1 * sfreq) + 1)


def find_movements(raw: mne.io.BaseRaw, channel: str | None = None) -> pd.DataFrame:
    """Return the ``onset`` and ``offset`` of each EMG burst, in seconds from the first sample.

    A burst lasts while the envelope is over three times its resting level, and must reach a fifth of the size of
    the large bursts. The muscle must be at rest most of the time.
    """
    envelope, sfreq = emg_envelope(raw, channel), raw.info["sfreq"]
    resting, large = np.quantile(envelope, [0.3, 0.995])
    active = envelope > 3 * resting
    active |= ndimage.binary_closing(active, np.ones(round(_JOIN_SECONDS * sfreq)))
    spans = [
        (span.start / sfreq, span.stop / sfreq)
        for (span,) in ndimage.find_objects(ndimage.label(active)[0])
        if span.stop - span.start >= _SHORTEST_SECONDS * sfreq
        and envelope[span].max() >= max(large / 5, 5 * resting)
    ]
    return pd.DataFrame(spans, columns=["onset", "offset"], dtype=float)


def with_offsets(onsets: np.ndarray, bursts: pd.DataFrame) -> np.ndarray:
    """Return the offset of the burst that goes with each marked onset; without one, a typical burst's length later."""
    if bursts.empty:
        raise InputError(
            "The EMG shows no bursts to take offsets from. Give the movement annotations a duration."
        )
    following = bursts.iloc[
        np.minimum(np.searchsorted(bursts.offset, onsets, side="right"), len(bursts) - 1)
    ]
    belongs = (following.onset.to_numpy() < onsets + 0.5) & (following.offset.to_numpy() > onsets)
    return np.where(belongs, following.offset, onsets + (bursts.offset - bursts.onset).median())
