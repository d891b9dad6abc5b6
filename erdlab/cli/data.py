"""``erdlab inspect`` and ``erdlab study``."""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import DataWarning, InputError
from .terminal import one_line, with_flags

_READING = (
    "sfreq",
    "unit",
    "channels",
    "events",
    "labels",
    "duration",
    "stream",
    "drop",
    "label_column",
    "classes",
    "variable",
    "axes",
    "encoding",
)


def add_commands(commands: Any) -> None:
    inspect = commands.add_parser(
        "inspect",
        help="say what is in a recording",
        description="Print a recording's channels, rate, unit, events and warnings.",
    )
    inspect.add_argument("file", type=Path)
    _add_reading_options(inspect)
    inspect.set_defaults(command=_inspect)

    study = commands.add_parser(
        "study",
        help="run a study on one person or many",
        description="Run a study, and write STUDY.csv and STUDY.html into the output folder. Run it again to resume. "
        "The exit status is 1 if anyone failed.",
    )
    study.add_argument("study", choices=("detection", "sequential", "mrcp", "electrodes"))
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
            help=f"for detection: the seconds from the cue that stand for {name}, such as {example}",
        )
    study.add_argument(
        "--tasks", nargs="+", metavar="NAME", help="the events that count as the task"
    )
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


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    group.add_argument(
        "--sfreq", type=float, metavar="HZ", help="the sampling rate, if the file lacks it"
    )
    group.add_argument("--unit", choices=("V", "mV", "uV"), help="the unit, if the file lacks it")
    group.add_argument(
        "--channels",
        nargs="+",
        metavar="NAME",
        help="every channel's name in order; OLD=NEW for some; or biosemi64 etc.",
    )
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


def _numbers(text: str) -> range:
    first, _, last = text.partition("-")
    if not (first.isdigit() and (last or first).isdigit() and int(first) <= int(last or first)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a range such as 1-5")
    return range(int(first), int(last or first) + 1)


def _pairs(option: str, items: list[str]) -> dict[str, str]:
    if not all("=" in item for item in items):
        raise InputError(f"{option} got {' '.join(items)}. Write each as OLD=NEW.")
    return {old: new for old, _, new in (item.rpartition("=") for item in items)}


def reading_options(
    arguments: argparse.Namespace, names: Sequence[str] = _READING
) -> dict[str, Any]:
    options = {
        name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None
    }
    if "labels" in options:
        options["labels"] = _pairs("--labels", options["labels"])
    if any("=" in item for item in options.get("channels", [])):
        options["channels"] = _pairs("--channels", options["channels"])
    elif len(options.get("channels", [])) == 1 and options["channels"][0].lower().startswith(
        "biosemi"
    ):
        (options["channels"],) = options["channels"]
    if len(options.get("classes", [])) == 1:
        (options["classes"],) = options["classes"]
    return options


def _study_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {"tasks": arguments.tasks} if arguments.tasks else {}
    for flag, name, studies in (
        ("use_channels", "channels", ("detection", "sequential")),
        ("rest_window", "rest_window", ("detection",)),
        ("task_window", "task_window", ("detection",)),
    ):
        if value := getattr(arguments, flag):
            if arguments.study not in studies:
                raise InputError(
                    f"--{flag.replace('_', '-')} applies only to {' and '.join(studies)}. Leave it out."
                )
            options[name] = tuple(value)
    return options


def _list(files: Any, root: Path) -> None:
    """Print each person's files, and then those that were passed over."""
    files["file"] = [
        path.name if root.is_file() else path.relative_to(root.resolve()) for path in files.file
    ]
    for name, own in files[files.passed_over == ""].groupby("person", sort=False):
        print(one_line(f"{name}: {', '.join(map(str, own.file))}"))
    for row in files[files.passed_over != ""].itertuples():
        print(one_line(f"Passed over {row.file}: {row.passed_over}"))


def _inspect(arguments: argparse.Namespace) -> int:
    from ..recordings import read_recording
    from ..recordings.units import typical_size

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        raw = read_recording(arguments.file, **reading_options(arguments))
    sfreq, kinds = raw.info["sfreq"], raw.get_channel_types()
    lines = [f"Rate: {sfreq:g} Hz", f"Length: {raw.n_times / sfreq:g} s ({raw.n_times} samples)"]
    for kind in dict.fromkeys(kinds):
        names = [name for name, own in zip(raw.ch_names, kinds, strict=True) if own == kind]
        lines.append(f"Channels, {kind} ({len(names)}): {', '.join(names)}")
    lines += [f"Bad channels: {', '.join(raw.info['bads'])}"] * bool(raw.info["bads"])
    sizes = sorted(
        size
        for index, kind in enumerate(kinds)
        if kind == "eeg" and (size := typical_size(raw.get_data([index])[0], sfreq))
    )
    lines.append(
        "Unit: volts"
        + (f"; the EEG's typical size is {1e6 * sizes[len(sizes) // 2]:.3g} µV" if sizes else "")
    )
    counts = Counter(raw.annotations.description)
    lines.append(
        "Events: "
        + (", ".join(f"{name[:60]} ({count})" for name, count in sorted(counts.items())) or "none")
    )
    lines += [
        f"Warning: {with_flags(each.message)}"
        for each in caught
        if issubclass(each.category, DataWarning)
    ] or ["Warnings: none"]
    print("\n".join(map(one_line, lines)))
    return 0


def _study(arguments: argparse.Namespace) -> int:
    from .. import cohort, report
    from ..datasets import download

    sources = (arguments.path, arguments.physionet, arguments.openbci, arguments.simulated)
    if sum(each is not None for each in sources) != 1:
        raise InputError(
            "Say whose data to use: give exactly one of a path, --physionet, --openbci and --simulated."
        )
    reading, out = reading_options(arguments), arguments.out
    if arguments.path is not None:
        # Earlier results are tables too, and must not be taken for recordings.
        earlier = [out / f"{name}.csv" for name in cohort.STUDIES]
        finding: dict[str, Any] = {"pattern": arguments.pattern, "person": arguments.person}
        if arguments.list:
            files = cohort.group_files(
                arguments.path, exclude=[*earlier, arguments.events], **finding
            )
            _list(files, arguments.path.expanduser())
            return int(files.empty)
        people = cohort.folder_people(arguments.path, exclude=earlier, **finding, **reading)
        source = {"path": arguments.path, **finding, **reading}
        print(
            f"Found {len(people)} {'person' if len(people) == 1 else 'people'}; --list shows which files are whose."
        )
    elif given := [*reading, *(name for name in ("person", "list") if getattr(arguments, name))]:
        raise InputError(f"--{given[0].replace('_', '-')} applies only to files. Leave it out.")
    elif spans := arguments.physionet or arguments.openbci:
        describe = cohort.physionet_people if arguments.physionet else cohort.openbci_people
        source = {"runs": arguments.runs} if arguments.runs else {}
        people = describe([number for span in spans for number in span[:110]], **source)
    else:
        people, source = cohort.simulated_people(arguments.simulated), {}
    options = _study_options(arguments)
    with warnings.catch_warnings(), download.patiently():
        warnings.simplefilter("ignore", DataWarning)  # they are in the report
        result = cohort.run_cohort(
            arguments.study,
            people,
            store=out / "store",
            n_jobs=arguments.jobs,
            progress=sys.stderr.isatty(),
            **options,
        )
    for messages in (result.failures, result.notes):
        messages["message"] = messages.message.map(with_flags)
    # The commonest notes; the report has them all.
    for message, count in result.notes.message.value_counts().head(10).items():
        print(one_line(f"Note{f' ({count} people)' * (count > 1)}: {message}"))
    for failure in result.failures.itertuples():
        print(one_line(f"erdlab: {failure.subject}: {failure.message}"), file=sys.stderr)
    if len(result.failures) < len(people):
        report.write_csv(result.table, out / f"{arguments.study}.csv")
        report.write_report(
            arguments.study, result, out / f"{arguments.study}.html", source | options
        )
        done = len(people) - len(result.failures)
        print(
            one_line(
                f"{done} of {len(people)} done ({result.n_reused} reused), {len(result.notes)} warnings: "
                f"{out / arguments.study}.csv and .html"
            )
        )
    return int(len(result.failures) > 0)
