"""Which of the recordings in a folder are fit to calibrate on."""

import os
import re
from itertools import groupby, pairwise
from pathlib import Path

import pandas as pd

from ..recordings.names import TASKS
from .recording import _LATE_CUE, _header_lines
from .sources import Source

_FEWEST_TRIALS = 9  # three blocks of three


def find_recordings(folder: str | os.PathLike[str], source: Source) -> pd.DataFrame:
    """List the recordings that ``record`` or a panel wrote into a folder, the newest first.

    Parameters
    ----------
    folder : path-like
        Where to look. Other files in it are passed over.
    source : Source
        The headset or the simulated brain that is to be calibrated.

    Returns
    -------
    pandas.DataFrame
        A row for each ``file``: its ``origin``, the ``trials`` whose cues were shown in time, the
        ``late_cues``, and its ``state``. That is ``"usable"``; or else ``"another source"``, if its
        origin, rate or electrodes differ; ``"unfinished"``; or ``"too few trials"``.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from erdlab import live
    >>> brain = live.SimulatedBrain(seed=1, speed=np.inf)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = live.record(brain, f"{folder}/me", live.Cues(n_trials=9, n_shams=0))
    ...     print(live.find_recordings(folder, brain).state[0])
    ...     print(live.find_recordings(folder, live.SimulatedBrain(seed=2)).state[0])
    usable
    another source
    """
    paths = sorted(Path(folder).expanduser().glob("*.csv"), key=lambda path: -path.stat().st_mtime)
    rows = [row for path in paths if (row := _described(path, source))]
    return pd.DataFrame(rows, columns=["file", "origin", "trials", "late_cues", "state"])


def _described(path: Path, source: Source) -> tuple[Path, str, int, int, str] | None:
    with path.open(encoding="utf-8", errors="replace") as file:
        header = [file.readline() for _ in range(3)]
        # Earlier releases did not write how long the protocol was to be.
        planned = re.fullmatch(r"# Planned length: ([\d.]+) s\n", header[2])
        if planned:
            header[2] = file.readline()
        if not header[0].startswith("# Sampling rate: ") or not header[2].endswith(",Label\n"):
            return None
        labels = (line.rpartition(",")[2].strip() for line in file)
        stretches = [(label, sum(1 for _ in rows)) for label, rows in groupby(labels)]
    n_trials = sum(label in TASKS for label, _ in stretches)
    # As in the panel, a rest that was shown late is no late cue. A cue follows a rest.
    n_late = sum(pair == ("rest", _LATE_CUE) for pair in pairwise(label for label, _ in stretches))
    seconds = sum(count for _, count in stretches) / source.info["sfreq"]
    if header != _header_lines(source.info):
        state = "another source"
    elif planned and seconds < float(planned[1]) - 0.1:
        state = "unfinished"
    else:
        state = "usable" if n_trials >= _FEWEST_TRIALS else "too few trials"
    return path, header[1].strip("# \n"), n_trials, n_late, state
