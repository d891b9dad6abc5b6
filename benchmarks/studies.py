"""The detection study against release 5ebacf9, from git. It needs PhysioNet subjects 1-15."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from erdlab.datasets import load_physionet

from .timing import Row, faster, run_process, under

ROOT = Path(__file__).parents[1]
RELEASE = "5ebacf9"
PEOPLE = range(1, 16)
ONE_PERSON = """
from benchmarks.timing import seconds
from erdlab.cohort import physionet_people, run_cohort
print(seconds(lambda: run_cohort("detection", physionet_people([15]), progress=False), 3))
"""
SWITCH = """
from erdlab.cohort import physionet_people, run_cohort
result = run_cohort("detection", physionet_people({}), detectors=["switch"], split={!r})
assert result.failures.empty
"""


def python(code: str) -> list[str]:
    # -P leaves the current folder off the path, so that PYTHONPATH chooses the erdlab.
    return [sys.executable, "-P", "-c", code]


def study_seconds(folder: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return float(subprocess.check_output(python(ONE_PERSON), env=environment))


def measure() -> Iterator[Row]:
    samples = sum(run.get_data().nbytes for n in PEOPLE for run in load_physionet(n)) / 1e6
    with TemporaryDirectory() as scratch:
        archive, released = Path(scratch, "release.tar"), Path(scratch, "release")
        subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, released)
        job = f"The default study of one PhysioNet person, against release {RELEASE}"
        yield faster(job, study_seconds(ROOT), study_seconds(released), 1.5)
    _, alone = run_process(python(SWITCH.format([15], "run")))
    _, together = run_process(python(SWITCH.format(PEOPLE, "person")))
    job = f"Further memory to hold out each of 15 people, against their {samples:.0f} MB of samples"
    yield under(job, (together - alone) / samples, 3, "×")
