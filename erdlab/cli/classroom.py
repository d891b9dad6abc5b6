"""``erdlab lab``, ``erdlab fetch`` and ``erdlab grade``."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import DataUnavailableError
from .terminal import one_line


def add_commands(commands: Any) -> None:
    """Add ``lab``, ``grade`` and ``fetch`` to argparse's subparsers."""
    _add_lab(commands)
    _add_grade(commands)
    _add_fetch(commands)


def _add_lab(commands: Any) -> None:
    lab = commands.add_parser(
        "lab",
        help="copy the course into a folder and open it",
        description="Copy the lessons into FOLDER, never replacing a file, and open JupyterLab. "
        "Options after -- go to JupyterLab.",
    )
    lab.add_argument(
        "folder", nargs="?", type=Path, default=Path("erdlab-course"), help="default: erdlab-course"
    )
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    lab.set_defaults(command=_lab)


def _add_grade(commands: Any) -> None:
    grade = commands.add_parser(
        "grade",
        help="report which exercises students' notebooks solve (runs their code)",
        description="Report which exercises each notebook in FOLDER solves. "
        "This RUNS THEIR CODE with your rights, in no sandbox: "
        "use an account or a machine that holds nothing valuable.",
    )
    grade.add_argument("folder", type=Path)
    grade.add_argument(
        "--seconds", type=float, default=120, help="the time limit for each notebook (default: 120)"
    )
    grade.add_argument(
        "--csv", type=Path, metavar="FILE", help="also write one row for each notebook and exercise"
    )
    grade.set_defaults(command=_grade)


def _add_fetch(commands: Any) -> None:
    fetch = commands.add_parser(
        "fetch",
        help="download the course's data ahead of a class",
        description="Download and verify the course's data into ERDLAB_DATA "
        "(default: your cache folder).",
    )
    fetch.add_argument(
        "--subjects",
        type=int,
        nargs="+",
        metavar="N",
        help="only these PhysioNet subjects, 1 to 109",
    )
    fetch.add_argument(
        "--runs", type=int, nargs="+", metavar="N", help="only these PhysioNet runs, 1 to 14"
    )
    fetch.set_defaults(command=_fetch)


def _lab(arguments: argparse.Namespace) -> int:
    from ..course.classroom import copy_course

    copied = copy_course(arguments.folder)
    message = (
        f"Copied {len(copied)} new files into {arguments.folder}; "
        "those already there are untouched."
    )
    print(one_line(message), flush=True)
    if arguments.copy_only:
        return 0
    from .server import serve

    return serve(arguments.folder, "00_start_here.ipynb", arguments.passed_on)


def _grade(arguments: argparse.Namespace) -> int:
    from ..course.classroom import grade
    from ..report import write_csv

    table = grade(arguments.folder, seconds=arguments.seconds)
    for notebook, rows in table.groupby("notebook", sort=False):
        details = ", ".join(f"{row.exercise} {row.status}".strip() for row in rows.itertuples())
        n_solved = (rows.status == "correct").sum()
        n_exercises = (rows.exercise != "").sum()
        print(one_line(f"{notebook}: {n_solved} of {n_exercises} solved ({details})"))
    if arguments.csv:
        write_csv(table, arguments.csv)
    return 0


def _downloads(subjects: list[int] | None, runs: list[int] | None) -> list[Callable[[], object]]:
    """Return a job for each file: of the PhysioNet subjects and runs given, or of the course."""
    from ..datasets import dorsiflexion, graz, openbci, physionet

    jobs: list[Callable[[], object]] = []
    for subject in subjects or physionet.COURSE_SUBJECTS:
        for run in physionet.check_request(subject, runs or physionet.IMAGERY_RUNS):
            jobs.append(partial(physionet.fetch_run, subject, run))
    if subjects or runs:
        return jobs
    jobs += [graz.fetch_graz, partial(graz.fetch_graz, "O3"), dorsiflexion.fetch_dorsiflexion]
    jobs.append(partial(physionet.fetch_run, 15, 1))
    for subject in openbci.COURSE_SUBJECTS:
        jobs += [partial(openbci.fetch_run, subject, run) for run in openbci.RUNS]
    return jobs


def _fetch(arguments: argparse.Namespace) -> int:
    from ..datasets import data_folder, download

    jobs = _downloads(arguments.subjects, arguments.runs)
    failures = 0
    with download.patiently():
        for job in jobs:
            try:
                job()
            except DataUnavailableError as error:
                # One host being down is no reason to skip the others.
                print(f"erdlab: {error}", file=sys.stderr)
                failures += 1
    print(f"{len(jobs) - failures} of {len(jobs)} files are ready. Data folder: {data_folder()}")
    return int(failures > 0)
