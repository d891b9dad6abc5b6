"""``erdlab lab``, ``erdlab fetch``, ``erdlab assign`` and ``erdlab grade``."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import DataUnavailableError, InputError
from .terminal import one_line

if TYPE_CHECKING:
    import pandas as pd

_HEADINGS = {
    "rank": "Rank",
    "entry": "Entry",
    "score": "Score",
    "low": "Low",
    "high": "High",
    "hit_rate": "Hits",
    "sham_rate": "Sham",
    "blind_hit_rate": "Blind",
    "occipital_hit_rate": "Occipital",
    "frontal_hit_rate": "Frontal",
    "false_per_minute": "False/min",
}


def add_commands(commands: Any) -> None:
    """Add ``lab``, ``assign``, ``grade`` and ``fetch`` to argparse's subparsers."""
    _add_lab(commands)
    _add_assign(commands)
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
    lab.add_argument(
        "--no-answers",
        action="store_true",
        help="leave the folded answers out of the new copies",
    )
    lab.set_defaults(command=_lab)


def _add_assign(commands: Any) -> None:
    assign = commands.add_parser(
        "assign",
        help="make a final assignment from a secret seed",
        description="Write a notebook and four simulated people's recordings into FOLDER, to hand "
        "out. `erdlab grade --seed` scores the students' detectors on further runs of them.",
    )
    assign.add_argument("folder", type=Path)
    assign.add_argument(
        "--seed", required=True, help="a secret that nobody can guess, such as four random words"
    )
    assign.set_defaults(command=_assign)


def _add_grade(commands: Any) -> None:
    grade = commands.add_parser(
        "grade",
        help="report which exercises students' notebooks solve (runs their code)",
        description="Report which exercises each notebook in FOLDER solves, or with --seed, "
        "rank the detectors of the final assignment. "
        "This RUNS THEIR CODE with your rights, in no sandbox: "
        "use an account or a machine that holds nothing valuable.",
    )
    grade.add_argument("folder", type=Path)
    grade.add_argument(
        "--seconds",
        type=float,
        help="the time limit for one run of a notebook (default: 120, or 600 with --seed)",
    )
    grade.add_argument("--seed", help="the seed that `erdlab assign` was given")
    grade.add_argument(
        "--csv", type=Path, metavar="FILE", help="also write the marks, with their reasons"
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
    fetch.add_argument(
        "--from",
        dest="mirror",
        metavar="PLACE",
        help="a folder or a web address with a copy of the data folder, to be tried first "
        "(default: ERDLAB_MIRROR)",
    )
    fetch.set_defaults(command=_fetch)


def _lab(arguments: argparse.Namespace) -> int:
    from ..course.classroom import copy_course

    copied = copy_course(arguments.folder, answers=not arguments.no_answers)
    message = (
        f"Copied {len(copied)} new files into {arguments.folder}; "
        "those already there are untouched."
    )
    print(one_line(message), flush=True)
    if arguments.copy_only:
        return 0
    from .server import serve

    return serve(arguments.folder, "00_start_here.ipynb", arguments.passed_on)


def _assign(arguments: argparse.Namespace) -> int:
    from ..course._assignment import write_assignment

    write_assignment(arguments.folder, arguments.seed)
    print(one_line(f"Hand out the folder {arguments.folder}. Keep the seed: marking needs it."))
    if len(arguments.seed) < 12:
        print("A seed this short can be found by trial. For a class, use four random words.")
    return 0


def _grade(arguments: argparse.Namespace) -> int:
    from ..report import write_csv

    if arguments.csv and not arguments.csv.parent.is_dir():  # before the long wait, not after it
        raise InputError(f"There is no folder {arguments.csv.parent}. Make it, or change --csv.")
    if arguments.csv and arguments.csv.suffix.lower() == ".ipynb":
        raise InputError(f"{arguments.csv} is the name of a notebook. Try --csv marks.csv.")
    table = _mark_exercises(arguments) if arguments.seed is None else _rank_detectors(arguments)
    if arguments.csv:
        write_csv(table, arguments.csv)
    return 0


def _mark_exercises(arguments: argparse.Namespace) -> "pd.DataFrame":
    from ..course.classroom import grade

    table = grade(arguments.folder, seconds=120 if arguments.seconds is None else arguments.seconds)
    for (notebook, solved, out_of), rows in table.groupby(
        ["notebook", "solved", "out_of"], sort=False
    ):
        details = ", ".join(f"{row.exercise} {row.status}".strip() for row in rows.itertuples())
        print(one_line(f"{notebook}: {solved} of {out_of} solved ({details})"))
    for reason in table.reason[table.status == "no exercises"].unique():
        print(f"Where a notebook has no exercises: {reason}")
    return table


def _rank_detectors(arguments: argparse.Namespace) -> "pd.DataFrame":
    from ..course._assignment import rank_assignments

    print("Scoring on simulated runs. This takes up to a few minutes a notebook.", flush=True)
    seconds = 600 if arguments.seconds is None else arguments.seconds
    table = rank_assignments(arguments.folder, arguments.seed, seconds)
    is_listed = table.status.isin(["scored", "reference"])
    shown = table[is_listed].assign(entry=table.entry[is_listed].map(one_line))
    shown["rank"] = shown["rank"].astype("string").fillna("-")
    shown = shown[list(_HEADINGS)].rename(columns=_HEADINGS)
    print(shown.to_string(index=False, float_format="{:.2f}".format, na_rep="-"))
    print("The score is the hit rate minus the higher of Sham (cues to rest) and Blind (chance).")
    print("Low to High is its 95% interval.")
    for row in table[table.reason != ""].itertuples():
        outcome = "is marked down" if is_listed[row.Index] else f"is not ranked ({row.status})"
        print(one_line(f"{row.entry} {outcome}. {row.reason}"))
    return table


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

    if arguments.mirror:
        os.environ["ERDLAB_MIRROR"] = arguments.mirror
    jobs = _downloads(arguments.subjects, arguments.runs)
    failures = 0
    with (
        download.patiently(),
        warnings.catch_warnings(action="error", category=download._NotCopied),
    ):
        for job in jobs:
            try:
                job()
            except (DataUnavailableError, download._NotCopied) as error:
                # One host being down is no reason to skip the others.
                print(f"erdlab: {error}", file=sys.stderr)
                failures += 1
    print(f"{len(jobs) - failures} of {len(jobs)} files are ready. Data folder: {data_folder()}")
    return int(failures > 0)
