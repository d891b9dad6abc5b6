"""``erdlab fetch``."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from ..errors import DataUnavailableError


def add_commands(commands: Any) -> None:
    fetch = commands.add_parser(
        "fetch",
        help="download the course's data ahead of a class",
        description="Download and verify the course's data into ERDLAB_DATA (default: your cache folder).",
    )
    fetch.add_argument("--subjects", type=int, nargs="+", metavar="N", help="only these PhysioNet subjects, 1 to 109")
    fetch.add_argument("--runs", type=int, nargs="+", metavar="N", help="only these PhysioNet runs, 1 to 14")
    fetch.set_defaults(command=_fetch)


def _fetch(arguments: argparse.Namespace) -> int:
    from ..datasets import data_folder, dorsiflexion, graz, physionet

    subjects, runs = arguments.subjects or physionet.COURSE_SUBJECTS, arguments.runs or physionet.IMAGERY_RUNS
    jobs: list[Callable[[], object]] = [
        partial(physionet.fetch_run, subject, run)
        for subject in subjects
        for run in physionet.check_request(subject, runs)
    ]
    if not (arguments.subjects or arguments.runs):
        jobs += [graz.fetch_graz, dorsiflexion.fetch_dorsiflexion]
    failures = 0
    for job in jobs:
        try:
            job()
        except DataUnavailableError as error:
            # One host being down is no reason to skip the others.
            print(f"erdlab: {error}", file=sys.stderr)
            failures += 1
    print(f"{len(jobs) - failures} of {len(jobs)} files are ready. Data folder: {data_folder()}")
    return int(failures > 0)
