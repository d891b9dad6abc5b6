"""The cohort runner, with the start-up of its processes included."""

import sys
from collections.abc import Iterator

from .timing import Row, faster, run_process, under

RUN = (
    "from erdlab.cohort import *; "
    "assert run_cohort('detection', simulated_people({}), n_jobs={}, controls=False, "
    "detectors=['msm', 'lr', 'adaptive']).failures.empty"
)


def measure() -> Iterator[Row]:
    one, _ = run_process([sys.executable, "-c", RUN.format(30, 1)])
    two, few = run_process([sys.executable, "-c", RUN.format(30, 2)])
    everyone, many = run_process([sys.executable, "-c", RUN.format(109, 2)])
    yield faster("30 simulated people, two workers against one", two, one, 1.6)
    yield under("The detector comparison for 109 simulated people, two workers", everyone, 600, "s")
    yield under(f"Peak memory for 109 people ({many:.0f} MB) against 30", many / few, 1.2, "×")
