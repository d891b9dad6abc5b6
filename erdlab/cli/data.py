"""``erdlab inspect`` and ``erdlab study``."""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from inspect import signature
from pathlib import Path
from statistics import median_high
from typing import TYPE_CHECKING, Any

from ..errors import DataWarning, InputError
from .terminal import one_line, with_flags

if TYPE_CHECKING:
    import mne

    from ..cohort import CohortResult
    from ..cohort.people import Subject


def add_commands(commands: Any) -> None:
    """Add ``inspect`` and ``study`` to argparse's subparsers."""
    _add_inspect(commands)
    _add_study(commands)


def _add_inspect(commands: Any) -> None:
    inspect = commands.add_parser(
        "inspect",
        help="say what is in a recording",
        description="Print a recording's channels, rate, unit, events and warnings.",
    )
    inspect.add_argument("file", type=Path)
    _add_reading_options(inspect)
    inspect.set_defaults(command=_inspect)


def _add_study(commands: Any) -> None:
    study = commands.add_parser(
        "study",
        help="run a study on one person or many",
        description="Run a study, and write STUDY.csv and STUDY.html into the output folder. "
        "Run it again to resume. The exit status is 1 if anyone failed.",
    )
    study.add_argument("study", choices=("detection", "sequential", "mrcp", "electrodes"))
    _add_people_options(study)
    _add_method_options(study)
    study.add_argument(
        "--out",
        type=Path,
        default=Path("erdlab-results"),
        metavar="FOLDER",
        help="default: erdlab-results",
    )
    study.add_argument(
        "--jobs", type=int, default=1, help="processes; -1 for all cores (default: 1)"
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
        "--openbci", nargs="+", type=_numbers, metavar="N", help="OpenBCI subjects: 2-10 12 are all"
    )
    study.add_argument(
        "--runs",
        nargs="+",
        type=int,
        metavar="N",
        help="their runs (default: 4 8 12 of PhysioNet, 1 2 3 4 of OpenBCI)",
    )
    study.add_argument("--simulated", type=int, metavar="COUNT", help="this many simulated people")
    study.add_argument(
        "--pattern", default="*", help="only file names like this, such as '*task-imagery*'"
    )
    study.add_argument(
        "--person", metavar="REGEX", help="your rule for whose a file is, such as '^(P[0-9]+)'"
    )
    study.add_argument(
        "--list", action="store_true", help="show which files are whose, and run nothing"
    )


def _add_method_options(study: argparse.ArgumentParser) -> None:
    study.add_argument(
        "--use-channels",
        nargs="+",
        metavar="NAME",
        help="the electrodes for detection or sequential",
    )
    for name, example in (("rest", "-3 -1"), ("task", "1 3")):
        study.add_argument(
            f"--{name}-window",
            nargs=2,
            type=float,
            metavar=("START", "STOP"),
            help=f"for detection: the seconds from the cue that stand for {name}, "
            f"such as {example}",
        )
    study.add_argument(
        "--tasks", nargs="+", metavar="NAME", help="the events that count as the task"
    )


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    _add_signal_options(group, "file")
    group.add_argument("--drop", nargs="+", metavar="NAME", help="channels to leave out")
    group.add_argument("--events", type=Path, metavar="TABLE", help="a table of events")
    group.add_argument("--labels", nargs="+", metavar="CODE=NAME", help="such as 1=left 2=right")
    group.add_argument("--duration", type=float, metavar="SECONDS", help="how long each task lasts")
    group.add_argument("--stream", metavar="NAME", help="the signal's stream in an XDF file")
    group.add_argument(
        "--label-column", metavar="NAME", help="the column that names the events, or its number"
    )
    group.add_argument(
        "--classes",
        nargs="+",
        metavar="CLASS",
        help="of the unknown cues, in order; or a file of them",
    )
    group.add_argument(
        "--variable", metavar="NAME", help="the signal's array in a MATLAB or NumPy file"
    )
    group.add_argument(
        "--axes", metavar="ORDER", help="of that array: channels,samples or samples,channels"
    )
    group.add_argument("--encoding", metavar="NAME", help="the code page of text, such as cp1251")


def _add_signal_options(parser: Any, source: str) -> None:
    """Add the flags that say what a file or a stream may leave unsaid."""
    parser.add_argument(
        "--sfreq", type=float, metavar="HZ", help=f"the sampling rate, if the {source} lacks it"
    )
    parser.add_argument(
        "--unit", choices=("V", "mV", "uV"), help=f"the unit, if the {source} lacks it"
    )
    parser.add_argument(
        "--channels",
        nargs="+",
        metavar="NAME",
        help="every channel's name in order; OLD=NEW for some; or biosemi64 etc.",
    )


def _numbers(text: str) -> range:
    """Read ``3`` or ``1-5``."""
    first, _, last = text.partition("-")
    last = last or first
    if not (first.isdigit() and last.isdigit() and int(first) <= int(last)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a range such as 1-5")
    return range(int(first), int(last) + 1)


def _pairs(option: str, items: list[str]) -> dict[str, str]:
    """Read words of the form ``OLD=NEW``."""
    if not all("=" in item for item in items):
        raise InputError(f"{option} got {' '.join(items)}. Write each as OLD=NEW.")
    return dict(item.rsplit("=", 1) for item in items)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def reading_options(
    arguments: argparse.Namespace, names: Sequence[str] | None = None
) -> dict[str, Any]:
    """Turn those of the flags ``names`` that were given into arguments of ``read_recording``."""
    from ..recordings import read_recording

    if names is None:
        _path, *names = signature(read_recording).parameters  # each of the others is a flag
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if "labels" in options:
        options["labels"] = _pairs("--labels", options["labels"])
    channels = options.get("channels", [])
    if any("=" in item for item in channels):
        options["channels"] = _pairs("--channels", channels)
    elif len(channels) == 1 and channels[0].lower().startswith("biosemi"):
        options["channels"] = channels[0]  # the name of a cap
    classes = options.get("classes", [])
    if len(classes) == 1:
        options["classes"] = classes[0]  # the name of a file
    return options


def _inspect(arguments: argparse.Namespace) -> int:
    from ..recordings import read_recording

    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        raw = read_recording(arguments.file, **reading_options(arguments))
    sfreq = raw.info["sfreq"]
    notes = [each.message for each in caught if issubclass(each.category, DataWarning)]
    warning_lines = [f"Warning: {with_flags(note)}" for note in notes] or ["Warnings: none"]
    lines = [
        f"Rate: {sfreq:g} Hz",
        f"Length: {raw.n_times / sfreq:g} s ({raw.n_times} samples)",
        *_channel_lines(raw),
        _unit_line(raw),
        _events_line(raw),
        *warning_lines,
    ]
    print("\n".join(map(one_line, lines)))
    return 0


def _channel_lines(raw: "mne.io.BaseRaw") -> Iterator[str]:
    by_kind: dict[str, list[str]] = {}
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        by_kind.setdefault(kind, []).append(name)
    for kind, names in by_kind.items():
        yield f"Channels, {kind} ({len(names)}): {', '.join(names)}"
    if raw.info["bads"]:
        yield f"Bad channels: {', '.join(raw.info['bads'])}"


def _unit_line(raw: "mne.io.BaseRaw") -> str:
    from ..recordings.units import typical_size

    eeg = [index for index, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    sizes = [typical_size(raw.get_data([index])[0], raw.info["sfreq"]) for index in eeg]
    working = [size for size in sizes if size]
    if not working:
        return "Unit: volts"
    return f"Unit: volts; the EEG's typical size is {1e6 * median_high(working):.3g} µV"


def _events_line(raw: "mne.io.BaseRaw") -> str:
    counts = Counter(raw.annotations.description)
    events = [f"{name[:60]} ({count})" for name, count in sorted(counts.items())]
    return f"Events: {', '.join(events) or 'none'}"


def _study(arguments: argparse.Namespace) -> int:
    from ..cohort import run_cohort
    from ..datasets import download

    sources = (arguments.path, arguments.physionet, arguments.openbci, arguments.simulated)
    if sum(each is not None for each in sources) != 1:
        raise InputError(
            "Say whose data to use: give exactly one of a path, --physionet, --openbci and "
            "--simulated."
        )
    reading = reading_options(arguments)
    if arguments.path is None:
        people, source = _people_without_files(arguments, reading)
    elif arguments.list:
        return _list_files(arguments)
    else:
        people, source = _people_in_files(arguments, reading)

    options = _study_options(arguments)
    # The warnings are in the report.
    with warnings.catch_warnings(action="ignore", category=DataWarning), download.patiently():
        result = run_cohort(
            arguments.study,
            people,
            store=arguments.out / "store",
            n_jobs=arguments.jobs,
            progress=sys.stderr.isatty(),
            **options,
        )
    for messages in (result.failures, result.notes):
        messages["message"] = messages.message.map(with_flags)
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
    for_files += [name for name in ("person", "list") if getattr(arguments, name)]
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
    people = folder_people(arguments.path, exclude=_earlier_results(arguments.out), **settings)
    noun = "person" if len(people) == 1 else "people"
    print(f"Found {len(people)} {noun}; --list shows which files are whose.")
    return people, {"path": arguments.path, **settings}


def _earlier_results(out: Path) -> list[Path]:
    """Return the tables that a study may have written, which must not be taken for recordings."""
    from ..cohort import STUDIES

    return [out / f"{name}.csv" for name in STUDIES]


def _list_files(arguments: argparse.Namespace) -> int:
    """Print each person's files, and then those that were passed over. Return the exit status."""
    from ..recordings.folders import group_files

    exclude = [*_earlier_results(arguments.out), arguments.events]
    files = group_files(
        arguments.path, pattern=arguments.pattern, person=arguments.person, exclude=exclude
    )
    root = arguments.path.expanduser().resolve()
    folder = root.parent if root.is_file() else root
    files["file"] = [str(path.relative_to(folder)) for path in files.file]
    for name, own in files[files.passed_over == ""].groupby("person", sort=False):
        print(one_line(f"{name}: {', '.join(own.file)}"))
    for row in files[files.passed_over != ""].itertuples():
        print(one_line(f"Passed over {row.file}: {row.passed_over}"))
    return int(files.empty)


def _study_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Turn the flags into options of ``run_study``, and refuse those of another study."""
    options = {"tasks": arguments.tasks} if arguments.tasks else {}
    for flag, option, studies in (
        ("use_channels", "channels", ("detection", "sequential")),
        ("rest_window", "rest_window", ("detection",)),
        ("task_window", "task_window", ("detection",)),
    ):
        value = getattr(arguments, flag)
        if not value:
            continue
        if arguments.study not in studies:
            raise InputError(
                f"{_flag(flag)} applies only to {' and '.join(studies)}. Leave it out."
            )
        options[option] = tuple(value)
    return options


def _print_messages(result: "CohortResult") -> None:
    """Print every failure, and the commonest notes; the report has them all."""
    for message, count in result.notes.message.value_counts().head(10).items():
        heading = f"Note ({count} people)" if count > 1 else "Note"
        print(one_line(f"{heading}: {message}"))
    for failure in result.failures.itertuples():
        print(one_line(f"erdlab: {failure.subject}: {failure.message}"), file=sys.stderr)


def _write_results(
    arguments: argparse.Namespace, result: "CohortResult", n_people: int, settings: dict[str, Any]
) -> None:
    """Write the table and the report, and say where they are."""
    from ..report import write_csv, write_report

    stem = arguments.out / arguments.study
    write_csv(result.table, stem.with_suffix(".csv"))
    write_report(arguments.study, result, stem.with_suffix(".html"), settings)
    n_done = n_people - len(result.failures)
    summary = (
        f"{n_done} of {n_people} done ({result.n_reused} reused), "
        f"{len(result.notes)} warnings: {stem}.csv and .html"
    )
    print(one_line(summary))
