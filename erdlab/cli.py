"""The ``erdlab`` command."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial

from . import __version__
from .datasets import data_folder, dorsiflexion, graz, physionet
from .errors import DataUnavailableError, InputError


def _fetch(arguments: argparse.Namespace) -> int:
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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="erdlab", description="Detecting the intention to move from EEG.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    fetch = commands.add_parser(
        "fetch",
        help="download the course's data ahead of a class",
        description="Download and verify the course's data into ERDLAB_DATA (default: your cache folder).",
    )
    fetch.add_argument(
        "--subjects", type=int, nargs="+", metavar="N",
        help="only these PhysioNet subjects, 1 to 109 (default: 1 to 5)",
    )  # fmt: skip
    fetch.add_argument(
        "--runs", type=int, nargs="+", metavar="N",
        help="only these PhysioNet runs, 1 to 14 (default: 4 8 12)",
    )  # fmt: skip
    fetch.set_defaults(command=_fetch)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return arguments.command(arguments)
    except InputError as error:
        print(f"erdlab: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("erdlab: interrupted. Run the command again to go on.", file=sys.stderr)
        return 130
