"""When a muscle or a limb was active. This makes labels, offline, and so may look ahead."""

import mne
import numpy as np
import pandas as pd
from scipy import ndimage, signal

from ..errors import InputError, _warn
from ._sensors import _sensor_activity
from .channels import channel_indices, names_of_type
from .formats.columns import role_by_name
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
    emg = _filled(raw, channel)
    high_pass = signal.butter(2, _HIGH_PASS, "highpass", fs=sfreq, output="sos")
    fast = signal.sosfiltfilt(high_pass, emg - emg[0])
    power = ndimage.uniform_filter1d(fast**2, round(0.03 * sfreq))
    size = np.sqrt(np.abs(power))
    # A median keeps the edges of a burst in place, and removes heartbeats, which are briefer.
    return ndimage.median_filter(size, 2 * round(0.1 * sfreq) + 1)


def find_movements(raw: mne.io.BaseRaw, channel: str | None = None) -> pd.DataFrame:
    """Find the movements in a channel of EMG, force, position or acceleration.

    A burst of EMG lasts while its envelope is over three times the resting level. It must reach
    both five times that level and a fifth of the size of the large bursts. Any other sensor moves
    while it is away from its resting value, by a twentieth of the large movements and by more than
    its noise. If it does not come back to one value, its speed is used instead.

    A movement must last 0.15 s, and a pause under 0.3 s does not end it. The limb must be at rest
    most of the time. This looks ahead, so it serves to make labels, and not to decode online.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. EMG must be sampled at 90 Hz or more.
    channel : str or None, default None
        The channel. Its type, its name, or else its frequencies tell whether it is EMG. None takes
        all channels of type ``emg`` together.

    Returns
    -------
    pandas.DataFrame
        A row for each movement: its ``onset`` and ``offset``, in seconds from the first sample.

    Raises
    ------
    InputError
        If there is no such channel, or the sampling rate is too low.

    Warns
    -----
    DataWarning
        If no movement is found.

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
    channels = names_of_type(raw, "emg") if channel is None else [channel]
    if not channels:
        emg_envelope(raw)  # says what is missing
    movements = _movements_in(raw, channels)
    if movements.empty:
        _warn(
            f"No movement was found in {', '.join(channels)}. A movement must stand out from the "
            "noise, and the limb must rest most of the time. Plot the channel to check it."
        )
    return movements


def _movements_in(raw: mne.io.BaseRaw, channels: list[str]) -> pd.DataFrame:
    """Return the spans in which any of these channels shows a movement."""
    sfreq = raw.info["sfreq"]
    is_moving = np.zeros(raw.n_times, dtype=bool)
    for channel in channels:
        size, threshold, lowest_peak = _activity(raw, channel)
        active = size > threshold
        active |= ndimage.binary_closing(active, np.ones(round(_JOIN_SECONDS * sfreq)))
        for span in true_spans(active, _SHORTEST_SECONDS * sfreq):
            is_moving[span] |= size[span].max() >= lowest_peak
    spans = [(span.start / sfreq, span.stop / sfreq) for span in true_spans(is_moving)]
    return pd.DataFrame(spans, columns=["onset", "offset"], dtype=float)


def _activity(raw: mne.io.BaseRaw, channel: str) -> tuple[np.ndarray, float, float]:
    """Return how active a channel is, where a movement begins, and what it must reach."""
    if not _is_emg(raw, channel):
        return _sensor_activity(_filled(raw, channel), raw.info["sfreq"])
    envelope = emg_envelope(raw, channel)
    resting, large = np.quantile(envelope, [0.3, 0.995])
    return envelope, 3 * resting, max(large / 5, 5 * resting)


def _is_emg(raw: mne.io.BaseRaw, channel: str) -> bool:
    (index,) = channel_indices(raw.ch_names, [channel])
    if raw.get_channel_types()[index] == "emg":
        return True
    sfreq = raw.info["sfreq"]
    is_named_sensor = role_by_name(channel) in ("misc", "other") and "aux" not in channel.lower()
    if is_named_sensor or sfreq < 3 * _HIGH_PASS:
        return False
    # A muscle's signal has bursts of quick changes, whatever drifts under it. A limb's has none.
    resting, large = np.quantile(emg_envelope(raw, channel), [0.3, 0.995])
    frequencies, power = signal.welch(_filled(raw, channel), sfreq, nperseg=round(sfreq))
    is_quick = power[frequencies >= _HIGH_PASS].sum() > 0.1 * power[frequencies >= 2].sum()
    return is_quick and large > 5 * resting


def _filled(raw: mne.io.BaseRaw, channel: str) -> np.ndarray:
    (measured,) = read_channels(raw, [channel])
    return pd.Series(measured).ffill().bfill().fillna(0).to_numpy()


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
