"""Reading a usual recording, and one ten times as long."""

import os
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import mne
import numpy as np
import pandas as pd

from erdlab import InputError, read_recording

from .timing import Row, seconds, under


def peak(path: Path) -> float:
    tracemalloc.start()
    read_recording(path)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e6


def refused(path: Path) -> None:
    with patch.dict(os.environ, ERDLAB_MAX_MB="10"), suppress(InputError):
        read_recording(path)
        raise AssertionError("the limit was not applied")


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for minutes in (5, 50):
            data = np.random.default_rng(0).normal(0, 20, (minutes * 60 * 250, 8))
            table = pd.DataFrame(data).add_prefix("Ch").assign(time=np.arange(len(data)) / 250)
            table.to_csv(f"{folder}/{minutes}.csv", index=False, float_format="%.3f")
            mne.io.RawArray(1e-6 * data.T, mne.create_info(8, 250, "eeg")).save(
                f"{folder}/{minutes}.fif"
            )
        for kind in ("csv", "fif"):
            paths = [Path(folder, f"{minutes}.{kind}") for minutes in (5, 50)]
            short, long = (seconds(lambda path=path: read_recording(path), 3) for path in paths)
            yield under(
                f"{kind.upper()}, 8 channels at 250 Hz: 50 minutes ({long:.2f} s) against 5",
                long / short,
                13,
                "×",
            )
            short, long = map(peak, paths)
            yield under(
                f"Its peak memory ({long:.0f} MB, for {data.nbytes / 1e6:.0f} MB of samples)",
                long / short,
                13,
                "×",
            )
            yield under(
                "Refusing it when over the limit",
                seconds(lambda path=paths[1]: refused(path)),
                1,
                "s",
            )
        ours = seconds(lambda: read_recording(f"{folder}/50.csv"))
        with pd.option_context("mode.max_threads", 1):
            peer = seconds(lambda: pd.read_csv(f"{folder}/50.csv"))
        yield under("The long CSV against pandas.read_csv, each on one core", ours / peer, 4, "×")
        peer = seconds(lambda: pd.read_csv(f"{folder}/50.csv"))
        yield under("The same, with pandas on both cores", ours / peer, 4, "×")
