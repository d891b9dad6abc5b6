"""Take blinks out of the EEG by regression, with weights from the training runs alone."""

import re
import warnings

import mne
import numpy as np

from ..errors import DataWarning
from ..preprocessing import bandpass
from ..recordings.channels import channel_indices, clean_channel_name
from ..recordings.trials import Runs, _sharing_samples, live_channels, read_channels

# Without an EOG channel, the first of these groups that the cap has stands in for one.
_NEAR_THE_EYES = (r"Fp[z12]", r"AF(z|\d+)", r"F[78]", r"F[z1-6]")
# The weights must learn how blinks spread, and not how brain activity does. So they come from the
# band, and from the share of the time, in which blinks are strongest.
_BLINK_BAND = (1.0, 7.0)
_BLINK_SHARE = 0.03


def _eye_channels(runs: Runs) -> list[str]:
    """Return the EOG channels that all runs have, or else the working electrodes by the eyes."""
    eog = set.intersection(*map(_working_eog, runs))
    if eog:
        return sorted(eog)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        working = set.intersection(*(set(map(clean_channel_name, live_channels(r))) for r in runs))
    for rows in _NEAR_THE_EYES:
        if names := sorted(name for name in working if re.fullmatch(rows, name)):
            return names
    return []


def _working_eog(raw: mne.io.BaseRaw) -> set[str]:
    picks = mne.pick_types(raw.info, eog=True)
    return {raw.ch_names[pick] for pick in picks if np.nanstd(raw.get_data([pick])) > 0}


class _BlinkRemover:
    """Subtract from each electrode its share of what the eye channels record at the same moment.

    MNE's ``EOGRegression`` finds the shares. Its ``apply`` first subtracts the mean of the whole
    recording, future included, and so is not used.
    """

    def __init__(self, training: Runs, eye_channels: list[str]) -> None:
        self._eye_channels = eye_channels
        self._are_eog = eye_channels[0] in _working_eog(training[0])
        layouts = [set(map(clean_channel_name, _eeg_names(run))) for run in training]
        self._channels = sorted(set.intersection(*layouts))
        eye_power = [np.sum(self._slow(self._eyes(run), run) ** 2, axis=0) for run in training]
        least = np.quantile(np.concatenate(eye_power), 1 - _BLINK_SHARE)
        # One run at a time, since the training runs may be many people's.
        pieces = []
        for run, power in zip(training, eye_power, strict=True):
            signals = np.vstack([read_channels(run, self._channels), self._eyes(run)])
            pieces.append(self._slow(signals, run)[:, power >= least])
        slow = np.hstack(pieces)
        kinds = ["eeg"] * len(self._channels) + ["eog"] * (len(slow) - len(self._channels))
        info = mne.create_info(len(slow), training[0].info["sfreq"], kinds)
        joined = mne.io.RawArray(slow, info, verbose="error")
        joined.set_eeg_reference([], verbose="error")  # tells MNE to keep the reference
        with mne.use_log_level("error"):
            self._shares = mne.preprocessing.EOGRegression().fit(joined).coef_

    def _eyes(self, raw: mne.io.BaseRaw) -> np.ndarray:
        signals = read_channels(raw, self._eye_channels)
        if self._are_eog:
            return signals
        return signals.mean(axis=0, keepdims=True)  # a blink is alike on both sides

    def _slow(self, signals: np.ndarray, raw: mne.io.BaseRaw) -> np.ndarray:
        # Steps, and not values, so that neither an offset nor a gap rings in the filter.
        without_gaps = np.cumsum(np.nan_to_num(np.diff(signals)), axis=1)
        return bandpass(without_gaps, _BLINK_BAND, raw.info["sfreq"], order=2)

    def apply(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        """Return a copy without blinks. Each sample depends on that moment alone."""
        eyes = self._eyes(raw)
        cleaned = _sharing_samples(raw).load_data()
        cleaned._data = raw.get_data()
        present = set(map(clean_channel_name, raw.ch_names))
        for name, shares in zip(self._channels, self._shares, strict=True):
            if name in present:
                (row,) = channel_indices(raw.ch_names, [name])
                cleaned._data[row] -= shares @ eyes
        if len(self._eye_channels) == 1 and not self._are_eog:
            # Nothing but rounding error is left of an electrode that was subtracted from itself.
            (row,) = channel_indices(raw.ch_names, self._eye_channels)
            cleaned._data[row] = 0
        return cleaned


def _eeg_names(raw: mne.io.BaseRaw) -> list[str]:
    return [raw.ch_names[pick] for pick in mne.pick_types(raw.info, eeg=True)]
