"""Each trial's spectrum before the cue and during the task."""

from collections.abc import Sequence

import mne
import numpy as np
from scipy import signal

from ..recordings.trials import Runs, make_epochs


def _rest_and_task_spectra(
    runs: Runs, tasks: Sequence[str] | None
) -> tuple[mne.Info, np.ndarray, dict[str, np.ndarray]]:
    """Return the info, the frequencies, and the spectra at rest and in imagery.

    Each is (trials, channels, frequencies), in dB re 1 µV²/Hz, against the average reference.
    """
    epochs = make_epochs(runs, -2.5, 3.0, tasks=tasks)
    sfreq = epochs.info["sfreq"]
    data = epochs.get_data(copy=False)  # these epochs are ours to change
    data -= data.mean(axis=1, keepdims=True)
    data *= 1e6
    length = round(2.5 * sfreq)
    decibels = {}
    for name, part in (("rest", data[..., :length]), ("imagery", data[..., -length:])):
        # One trial at a time: for all at once, Welch's method takes many times their memory.
        spectra = [signal.welch(trial, sfreq, nperseg=round(sfreq)) for trial in part]
        frequencies = spectra[0][0]
        decibels[name] = 10 * np.log10([power for _, power in spectra])
    return epochs.info, frequencies, decibels
