"""Imagery against rest on an OpenBCI headset (Peterson et al. 2020)."""

from collections.abc import Sequence
from functools import cache
from numbers import Integral
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ..errors import InputError
from ..recordings.channels import standardize_in_place
from .download import fetch
from .tables import shipped_folder

BASE_URL = (
    "https://raw.githubusercontent.com/tomerroditi/bci4als-online/"
    "a041f02a907d3c4ee99482beb48b193440e38e2c/3.recordings/"
)
SUBJECTS = (2, 3, 4, 5, 6, 7, 8, 9, 10, 12)
COURSE_SUBJECTS = (2, 3)
RUNS = (1, 2, 3, 4)
CHANNELS = tuple("Pz Cz P8 T8 F8 P4 C4 F4 Fz P7 T7 F7 P3 C3 F3".split())  # noqa: SIM905
CUE_SECONDS = 4.0
# The study used OpenViBE's code for the tongue, which draws nothing, to mark a trial of rest.
_CUES = {"OVTK_GDF_Right": "right", "OVTK_GDF_Tongue": "sham"}


def load_openbci(subject: int, runs: Sequence[int] = RUNS) -> list[mne.io.BaseRaw]:
    """Load one person's imagery and rest on an OpenBCI headset, downloading the runs if needed.

    Parameters
    ----------
    subject : int
        From 2 to 10, or 12.
    runs : sequence of int, default (1, 2, 3, 4)
        Any of 1 to 4.

    Returns
    -------
    list of mne.io.Raw
        A run has 15 channels in volts at 125 Hz, and about 40 cues of 4 s. Half are ``right``:
        imagine grasping with the right hand. The others are ``sham``, and mark a trial of rest.
        An arrow appeared at each ``right`` and nothing at a ``sham``, so these shams do not control
        for seeing the cue. ``BAD_padding`` marks the filler at a run's end.

    Raises
    ------
    InputError
        If there is no such subject or run.
    DataUnavailableError
        If the data are not in the data folder and cannot be downloaded.

    Examples
    --------
    >>> from erdlab.datasets import load_openbci
    >>> runs = load_openbci(2)  # doctest: +SKIP
    >>> len(runs), len(runs[0].ch_names), runs[0].info["sfreq"]  # doctest: +SKIP
    (4, 15, 125.0)
    """
    return [_read_run(fetch_run(subject, run), subject) for run in check_request(subject, runs)]


def check_request(subject: int, runs: Sequence[int]) -> list[int]:
    """Return the runs as a list, or raise if the subject or a run does not exist."""
    if not isinstance(subject, Integral) or subject not in SUBJECTS:
        raise InputError(
            f"There is no OpenBCI subject {subject!r}. Give a whole number from 2 to 10, or 12."
        )
    numbers = np.atleast_1d(runs).tolist()
    if not numbers or not all(isinstance(run, int) and run in RUNS for run in numbers):
        raise InputError(f"runs is {runs!r}. Give whole numbers from 1 to 4, such as (1, 2).")
    return numbers


def fetch_run(subject: int, run: int) -> Path:
    """Return a run's verified file, downloading it if needed."""
    folder, sha256 = _sources().loc[subject, run]
    return fetch(f"openbci/S{subject:02d}_R{run}.edf", f"{BASE_URL}{folder}/eeg.edf", sha256)


@cache
def _sources() -> pd.DataFrame:
    path = shipped_folder("data") / "openbci_checksums.csv"
    return pd.read_csv(path, index_col=["subject", "run"])


def _read_run(path: Path, subject: int) -> mne.io.BaseRaw:
    # The files leave their unit blank.
    raw = standardize_in_place(mne.io.read_raw_edf(path, units="uV", preload=True, verbose="error"))
    cues = raw.annotations[np.isin(raw.annotations.description, list(_CUES))]
    labels = [_CUES[code] for code in cues.description]
    raw.set_annotations(mne.Annotations(cues.onset, CUE_SECONDS, labels))
    data = raw.get_data()
    sfreq = raw.info["sfreq"]
    # The filler repeats one sample to the end of the file.
    differs_from_last = (data != data[:, -1:]).any(axis=0)
    recorded = len(np.trim_zeros(differs_from_last, "b"))
    if recorded < raw.n_times - 1:
        raw.annotations.append(recorded / sfreq, (raw.n_times - recorded) / sfreq, "BAD_padding")
    raw.info["description"] = f"Real EEG: OpenBCI subject {subject}"
    raw.info["line_freq"] = 50.0
    return raw
