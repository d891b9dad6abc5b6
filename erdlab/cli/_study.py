"""``erdlab study``."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import DataWarning, InputError
from ._analysis import (
    _add_detection_options,
    _add_session_option,
    _detection_options,
    _detectors_named,
    _print_messages,
    _print_understood,
)
from ._reading import _add_reading_options, _flag, reading_options
from .terminal import one_line, with_flags

if TYPE_CHECKING:
    from ..cohort import CohortResult
    from ..cohort.people import Subject


def _add_study(commands: Any) -> None:
    study = commands.add_parser(
        "study",
        help="run a study on one person or many",
        description="Run a study, and write the report STUDY.html and the tables STUDY.csv and "
        "STUDY_people.csv into the output folder. Run it again to resume. The exit status is 1 if "
        "anyone failed.",
    )
    study.add_argument(
        "study", type=_study_name, help="detection, sequential, mrcp, electrodes or sessions"
    )
    _add_people_options(study)
    _add_method_options(study)
    _add_output_options(study)
    study.add_argument(
        "--jobs",
        type=int,
        default=1,
        help="how many processes to run at once; -1 uses all cores (default: 1)",
    )
    _add_reading_options(study)
    study.set_defaults(command=_study)


def _add_people_options(study: argparse.ArgumentParser) -> None:
    study.add_argument("path", nargs="?", type=Path, help="a recording, or a folder of them")
    study.add_argument(
        "--physionet",
        nargs="+",
        type=_numbers,
        metavar="N",
        help="PhysioNet subjects, such as 1-5 9",
    )
    study.add_argument(
        "--openbci",
        nargs="+",
        type=_numbers,
        metavar="N",
        help="OpenBCI subjects, such as 2-5; for all of them, give 2-10 12",
    )
    study.add_argument(
        "--runs",
        nargs="+",
        type=int,
        metavar="N",
        help="their runs (default: 4 8 12 of PhysioNet, 1 2 3 4 of OpenBCI)",
    )
    study.add_argument("--simulated", type=int, metavar="COUNT", help="how many people to simulate")
    study.add_argument(
        "--pattern", default="*", help="only file names like this, such as '*task-imagery*'"
    )
    study.add_argument(
        "--person",
        metavar="REGEX",
        help="a regular expression that finds the person in a file's name, such as '^(P[0-9]+)'",
    )
    _add_session_option(study)
    study.add_argument(
        "--list",
        action="store_true",
        help="list each file with its person and its session, and run nothing",
    )


def _add_method_options(study: argparse.ArgumentParser) -> None:
    study.add_argument(
        "--detectors",
        nargs="+",
        metavar="NAME",
        help="for detection: any of switch, onset, adaptive, msm, lr and mrcp, or your own as "
        "MODULE:NAME (default: switch, adaptive, msm and lr; for sessions, switch alone)",
    )
    _add_detection_options(study)


def _add_output_options(study: argparse.ArgumentParser) -> None:
    study.add_argument(
        "--out",
        type=Path,
        default=Path("erdlab-results"),
        metavar="FOLDER",
        help="the folder for the results (default: erdlab-results)",
    )
    study.add_argument(
        "--figures",
        nargs="+",
        choices=("pdf", "svg", "png"),
        help="also write each figure to the folder 'figures', with text that can be edited",
    )
    study.add_argument(
        "--no-stamp", action="store_true", help="leave the data's origin out of those figures"
    )


def _study_name(text: str) -> str:
    # Imported only now, so that --help is quick.
    from ..cohort.studies import _STUDIES

    if text not in _STUDIES:
        raise argparse.ArgumentTypeError(f"{text!r} is none of {', '.join(_STUDIES)}")
    return text


def _numbers(text: str) -> range:
    """Read ``3`` or ``1-5``."""
    first, _, last = text.partition("-")
    last = last or first
    if not (first.isdigit() and last.isdigit() and int(first) <= int(last)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a range such as 1-5")
    return range(int(first), int(last) + 1)


def _study(arguments: argparse.Namespace) -> int:
    from ..cohort import run_cohort
    from ..datasets import download

    sources = (arguments.path, arguments.physionet, arguments.openbci, arguments.simulated)
    if sum(each is not None for each in sources) != 1:
        raise InputError(
            "Say whose data to use: give exactly one of a path, --physionet, --openbci and "
            "--simulated."
        )
    if arguments.no_stamp and not arguments.figures:
        raise InputError("--no-stamp applies to the files of --figures. Add --figures pdf.")
    reading = reading_options(arguments)
    options = _study_options(arguments)
    if arguments.path is None:
        people, source = _people_without_files(arguments, reading)
    elif arguments.list:
        return _list_files(arguments)
    else:
        people, source = _people_in_files(arguments, reading)

    is_folder = arguments.path is not None and arguments.path.expanduser().is_dir()
    # The warnings are in the report.
    with warnings.catch_warnings(action="ignore", category=DataWarning), download.patiently():
        _print_understood(arguments.study, people, options, is_folder)
        result = run_cohort(
            arguments.study,
            people,
            store=arguments.out / "store",
            n_jobs=arguments.jobs,
            progress=sys.stderr.isatty(),
            **options,
        )
    _print_messages(result)
    if len(result.failures) < len(people):
        _write_results(arguments, result, len(people), source | options)
    return int(len(result.failures) > 0)


def _people_without_files(
    arguments: argparse.Namespace, reading: dict[str, Any]
) -> tuple[list["Subject"], dict[str, Any]]:
    """Return the public or simulated people, and the settings that the report lists for them."""
    from ..cohort import openbci_people, physionet_people, simulated_people
    from ..datasets import openbci, physionet

    for_files = list(reading)
    for_files += [name for name in ("person", "session", "list") if getattr(arguments, name)]
    if for_files:
        raise InputError(f"{_flag(for_files[0])} applies only to files. Leave it out.")
    if arguments.simulated is not None:
        return simulated_people(arguments.simulated), {}

    numbers: list[int] = []
    for span in arguments.physionet or arguments.openbci:
        numbers += span[:110]  # enough to hold a number that is refused, however vast the range
    if arguments.physionet:
        runs = arguments.runs or list(physionet.IMAGERY_RUNS)
        return physionet_people(numbers, runs), {"runs": runs}
    runs = arguments.runs or list(openbci.RUNS)
    return openbci_people(numbers, runs), {"runs": runs}


def _people_in_files(
    arguments: argparse.Namespace, reading: dict[str, Any]
) -> tuple[list["Subject"], dict[str, Any]]:
    """Return the people under the path, and the settings that the report lists for them."""
    from ..cohort import folder_people

    settings = {"pattern": arguments.pattern, "person": arguments.person, **reading}
    if arguments.session:
        settings["session"] = arguments.session
    people = folder_people(arguments.path, exclude=_earlier_results(arguments.out), **settings)
    noun = "person" if len(people) == 1 else "people"
    print(f"Found {len(people)} {noun}; --list shows which files are whose.")
    return people, {"path": arguments.path, **settings}


def _earlier_results(out: Path) -> list[Path]:
    """Return the tables that a study may have written, which must not be taken for recordings."""
    from ..cohort import STUDIES

    return [out / f"{name}{kind}.csv" for name in STUDIES for kind in ("", "_people")]


def _list_files(arguments: argparse.Namespace) -> int:
    """Print each person's files, and then those that were passed over. Return the exit status."""
    from ..recordings.folders import _doubts_on_people, _session_of, group_files

    exclude = [*_earlier_results(arguments.out), arguments.events]
    files = group_files(
        arguments.path, pattern=arguments.pattern, person=arguments.person, exclude=exclude
    )
    root = arguments.path.expanduser().resolve()
    folder = root.parent if root in set(files.file) else root
    doubts = [] if arguments.person or files.empty else _doubts_on_people(files)
    files["session"] = [_session_of(path, folder, arguments.session) for path in files.file]
    files["file"] = [str(path.relative_to(folder)) for path in files.file]
    kept = files[files.passed_over == ""]
    for (name, session), own in kept.groupby(["person", "session"], sort=False):
        whose = f"{name}, session {session}" if session else name
        print(one_line(f"{whose}: {', '.join(own.file)}"))
    for row in files[files.passed_over != ""].itertuples():
        print(one_line(f"Passed over {row.file}: {row.passed_over}"))
    if kept.person.nunique() == 1 and len(kept) > 1 and not arguments.person:
        doubts.append("If these files are not all one person's, say whose each is with --person.")
    for doubt in doubts:
        print(one_line(f"Check: {with_flags(doubt)}"))
    return int(files.empty)


def _study_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Turn the flags into options of ``run_study``, and refuse those of another study."""
    from ..cohort.studies import _STUDIES

    options = _detection_options(arguments)
    if arguments.detectors:
        options["detectors"] = _detectors_named(arguments.detectors)
    for name in [name for name in options if name not in _STUDIES[arguments.study].flags]:
        flag = "--use-channels" if name == "channels" else _flag(name.removeprefix("max_"))
        takers = " and ".join(study for study, each in _STUDIES.items() if name in each.flags)
        raise InputError(f"{flag} applies only to {takers}. Leave it out.")
    return options


def _write_results(
    arguments: argparse.Namespace, result: "CohortResult", n_people: int, settings: dict[str, Any]
) -> None:
    """Write the table and the report, and say where they are."""
    from ..report import scores_by_person, write_csv, write_figures, write_report
    from ..report._files import _earlier_figures
    from ..report._summary import _results_of
    from ..report.verdicts import _sentences

    stem = arguments.out / arguments.study
    write_csv(result.table, stem.with_suffix(".csv"))
    people_path = arguments.out / f"{arguments.study}_people.csv"
    write_csv(scores_by_person(arguments.study, result), people_path)
    write_report(arguments.study, result, stem.with_suffix(".html"), settings)
    results = _results_of(arguments.study, result.table, result.scores)
    # The study of sessions has a paragraph for each person.
    print(("\n" if results.study.follows_days else " ").join(map(one_line, _sentences(results))))
    folder = arguments.out / "figures"
    if arguments.figures:
        stamp = not arguments.no_stamp
        paths = write_figures(arguments.study, result, folder, arguments.figures, stamp=stamp)
        print(one_line(f"{len(paths)} files of figures: {folder}"))
    elif _earlier_figures(arguments.study, folder):
        print(one_line(f"Check: {folder} holds an earlier run's figures. --figures renews them."))
    n_done = n_people - len(result.failures)
    summary = (
        f"{n_done} of {n_people} done, {result.n_reused} reused, {len(result.notes)} warnings. "
        f"Wrote {stem}.csv and .html, and {people_path.name}"
    )
    print(one_line(summary))
