"""The ``erdlab`` command."""

import argparse
import sys
from collections.abc import Sequence

from . import __version__
from .datasets import data_folder, physionet
from .errors import InputError


def _fetch(arguments: argparse.Namespace) -> int:
    wanted = [
        (subject, run) for subject in arguments.subjects for run in physionet.check_request(subject, arguments.runs)
    ]
    for subject, run in wanted:
        print(f"ok  {physionet.fetch_run(subject, run)}")
    print(f"The data are ready. Data folder: {data_folder()}")
    return 0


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
        "--subjects", type=int, nargs="+", metavar="N", default=physionet.COURSE_SUBJECTS,
        help="PhysioNet subjects, 1 to 109 (default: 1 to 5)",
    )  # fmt: skip
    fetch.add_argument(
        "--runs", type=int, nargs="+", metavar="N", default=physionet.IMAGERY_RUNS,
        help="PhysioNet runs, 1 to 14 (default: 4 8 12)",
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
