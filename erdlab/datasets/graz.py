"""BCI Competition II, data set III (Graz University of Technology): subject S2003 of Liu et al."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat

from ..errors import InputError
from ..recordings.channels import standard_montage
from ..recordings.trials import labelled_epochs
from .download import data_folder, fetch

URL = (
    "https://raw.githubusercontent.com/Buchali/bci-matlab/"
    "c4e9b16e1ab6ad75f534e1679f46ed36a6135ceb/"
    "src/data/Graz_dataset/BCIcomp2dataset3.mat"
)
SHA256 = "9ef9b8061d4127f09205c8ea4fe845fafef7ba92880ab69780b9ccf51bbd21df"
# The files state no unit. This factor only makes the amplitudes plausible.
_NOMINAL_VOLTS = 100e-6
_N_TRIALS = 140
_SHAPE = (1152, 3, _N_TRIALS)
_TASKS = {1: "left", 2: "right"}


def load_graz() -> tuple[mne.Epochs, mne.Epochs]:
    """Load the training and test trials of BCI Competition II, data set III.

    The competition's own ``dataset_BCIcomp1.mat`` and ``labels_data_set_iii.mat`` are used if both
    are in the data folder or its ``graz2003`` subfolder; otherwise a verified copy of the same data
    is downloaded.

    Returns
    -------
    train, test : mne.Epochs
        140 trials each of bipolar C3, Cz and C4, from -3 to 6 s at 128 Hz. The events are ``left``
        and ``right``. The files state no unit, so the volts are only nominal.

    Raises
    ------
    InputError
        If files with the competition's names hold something else.
    DataUnavailableError
        If the data are not in the data folder and cannot be downloaded.
    """
    paths = fetch_graz()
    if len(paths) == 2:
        return _read_originals(*paths)
    content = loadmat(paths[0])
    signals = content["X"]
    codes = content["y"].ravel()
    train = _epochs(signals[..., :_N_TRIALS], codes[:_N_TRIALS])
    test = _epochs(signals[..., _N_TRIALS:], codes[_N_TRIALS:])
    return train, test


def fetch_graz() -> list[Path]:
    """Return the competition's two files if they are at hand, or else the one verified copy."""
    for folder in (data_folder() / "graz2003", data_folder()):
        originals = [folder / "dataset_BCIcomp1.mat", folder / "labels_data_set_iii.mat"]
        if all(path.is_file() for path in originals):
            return originals
    return [fetch("graz2003/BCIcomp2dataset3.mat", URL, SHA256)]


def _read_originals(signals: Path, test_labels: Path) -> tuple[mne.Epochs, mne.Epochs]:
    try:
        content = loadmat(signals)
        answers = loadmat(test_labels)
        train = _epochs(content["x_train"], content["y_train"])
        test = _epochs(content["x_test"], answers["y_test"])
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(
            f"{signals} and {test_labels.name} are not the competition's files ({error!r}). "
            "Download them again, or remove them."
        ) from error
    return train, test


def _epochs(signals: np.ndarray, codes: np.ndarray) -> mne.Epochs:
    if signals.shape != _SHAPE:
        raise ValueError(f"expected signals of shape {_SHAPE}, found {signals.shape}")
    info = mne.create_info(["C3", "Cz", "C4"], 128.0, "eeg").set_montage(standard_montage())
    info["description"] = "Real EEG: Graz 2003"
    labels = pd.DataFrame({"label": [_TASKS[code] for code in codes.ravel()]})
    return labelled_epochs(_NOMINAL_VOLTS * signals.T, info, -3.0, labels)
