"""Self-paced ankle dorsiflexions with EMG, recorded by Usman Rashid."""

from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat

from ..recordings.channels import standard_montage
from ..recordings.emg import find_movements, with_offsets
from .download import fetch

URL = (
    "https://raw.githubusercontent.com/GallVp/visualEEG/6f256777fd5bdd2e42ba509b209201d4f3d7c6db/"
    "Sample%20Data/dorsiflexions.mat"
)
SHA256 = "d528d5187d360253e5185b48619eed6dc28e48dfb24a7cd1ccc4fd0753eaa823"


def fetch_dorsiflexion() -> Path:
    return fetch("dorsiflexion/dorsiflexions.mat", URL, SHA256)


def load_dorsiflexion() -> mne.io.BaseRaw:
    """Return 550 s of nine EEG channels and ``EMG`` at 250 Hz, with the file's 50 onsets annotated ``move``.

    Each annotation lasts until its EMG burst ends. The EEG is inverted from the file, which gives the usual
    polarity: negative at Cz before a movement. data/README.md lists where the onsets and the EMG disagree.
    """
    content = loadmat(fetch_dorsiflexion(), squeeze_me=True)
    names, sfreq = [str(name) for name in content["eegChannels"]], float(content["fs"])
    info = mne.create_info([*names, "EMG"], sfreq, ["eeg"] * len(names) + ["emg"]).set_montage(
        standard_montage()
    )
    info["description"] = "Real EEG: dorsiflexions (U. Rashid)"
    raw = mne.io.RawArray(
        1e-6 * np.vstack([-content["eegData"].T, content["emgData"]]), info, verbose="error"
    )
    onsets = (content["emgOnsets"] - 1) / sfreq
    return raw.set_annotations(
        mne.Annotations(onsets, with_offsets(onsets, find_movements(raw)) - onsets, "move")
    )
