"""The study of sessions. It needs the folder softcap, which data/README.md describes."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from erdlab.cohort import run_cohort, simulated_people

from .timing import Row, run_process, seconds, under


def simulated_seconds(n_people: int) -> float:
    people = simulated_people(n_people)
    return seconds(lambda: run_cohort("sessions", people, progress=False), 1, warm_up=False)


def measure() -> Iterator[Row]:
    folder = Path(os.environ["ERDLAB_DATA"], "softcap")
    with TemporaryDirectory() as out:
        command = [Path(sys.executable).with_name("erdlab"), "study", "sessions", folder]
        took, _ = run_process([*map(str, command), "--out", out], OMP_NUM_THREADS="1")
    yield under("Three real people, on three to five days each", took, 180, "s")
    simulated_seconds(1)  # fills the caches
    ratio = simulated_seconds(8) / simulated_seconds(2)
    yield under("Eight simulated people against two", ratio, 4.8, "×")
