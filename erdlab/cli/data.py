"""``erdlab inspect`` and ``erdlab study``."""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import DataWarning, InputError
from .terminal import one_line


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
    study.add_argument("--physionet", nargs="+", type=_numbers, metavar="N", help="PhysioNet subjects, such as 1-5 9")
    study.add_argument("--openbci", nargs="+", type=_numbers, metavar="N", help="OpenBCI subjects: 2-10 12 are all")
    study.add_argument(
        "--runs", nargs="+", type=int, metavar="N", help="their runs (default: 4 8 12 of PhysioNet, 1 2 3 4 of OpenBCI)"
    )
    study.add_argument("--simulated", type=int, metavar="COUNT", help="this many simulated people")
    study.add_argument("--pattern", default="*", help="only file names like this, such as '*task-imagery*'")
    study.add_argument("--tasks", nargs="+", metavar="NAME", help="the events that count as the task")
    study.add_argument(
        "--out", type=Path, default=Path("erdlab-results"), metavar="FOLDER", help="default: erdlab-results"
    )
    study.add_argument("--jobs", type=int, default=1, help="processes; -1 for all cores (default: 1)")
    _add_reading_options(study)
    study.set_defaults(command=_study)


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    group.add_argument("--sfreq", type=float, metavar="HZ", help="the sampling rate, if the file lacks it")
    group.add_argument("--unit", choices=("V", "mV", "uV"), help="the unit, if the file lacks it")
    group.add_argument(
        "--channels", nargs="+", metavar="NAME", help="every channel's name in order, or OLD=NEW for some"
    )
    group.add_argument("--events", type=Path, metavar="TABLE", help="a table of events")
    group.add_argument("--labels", nargs="+", metavar="CODE=NAME", help="such as 1=left 2=right")
    group.add_argument("--duration", type=float, metavar="SECONDS", help="how long each task lasts")
    group.add_argument("--stream", metavar="NAME", help="the signal's stream in an XDF file")


def _numbers(text: str) -> range:
    first, _, last = text.partition("-")
    if not (first.isdigit() and (last or first).isdigit() and int(first) <= int(last or first)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a range such as 1-5")
    return range(int(first), int(last or first) + 1)


def _pairs(option: str, items: list[str]) -> dict[str, str]:
    if not all("=" in item for item in items):
        raise InputError(f"{option} got {' '.join(items)}. Write each as OLD=NEW.")
    return {old: new for old, _, new in (item.rpartition("=") for item in items)}


def _reading(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("sfreq", "unit", "channels", "events", "labels", "duration", "stream")
    options = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    if "labels" in options:
        options["labels"] = _pairs("--labels", options["labels"])
    if any("=" in item for item in options.get("channels", [])):
        options["channels"] = _pairs("--channels", options["channels"])
    return options


def _inspect(arguments: argparse.Namespace) -> int:
    from ..recordings import read_recording
    from ..recordings.units import typical_size

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        raw = read_recording(arguments.file, **_reading(arguments))
    sfreq, kinds = raw.info["sfreq"], raw.get_channel_types()
    lines = [f"Rate: {sfreq:g} Hz", f"Length: {raw.n_times / sfreq:g} s ({raw.n_times} samples)"]
    for kind in dict.fromkeys(kinds):
        names = [name for name, own in zip(raw.ch_names, kinds, strict=True) if own == kind]
        lines.append(f"Channels, {kind} ({len(names)}): {', '.join(names)}")
    sizes = sorted(
        size
        for index, kind in enumerate(kinds)
        if kind == "eeg" and (size := typical_size(raw.get_data([index])[0], sfreq))
    )
    lines.append(
        "Unit: volts" + (f"; the EEG's typical size is {1e6 * sizes[len(sizes) // 2]:.3g} µV" if sizes else "")
    )
    counts = Counter(raw.annotations.description)
    lines.append("Events: " + (", ".join(f"{name[:60]} ({count})" for name, count in sorted(counts.items())) or "none"))
    lines += [f"Warning: {each.message}" for each in caught if issubclass(each.category, DataWarning)] or [
        "Warnings: none"
    ]
    print("\n".join(map(one_line, lines)))
    return 0


def _study(arguments: argparse.Namespace) -> int:
    from .. import cohort, report

    sources = (arguments.path, arguments.physionet, arguments.openbci, arguments.simulated)
    if sum(each is not None for each in sources) != 1:
        raise InputError("Say whose data to use: give exactly one of a path, --physionet, --openbci and --simulated.")
    reading, out = _reading(arguments), arguments.out
    if arguments.path is not None:
        # Earlier results are tables too, and must not be taken for recordings.
        people = cohort.folder_people(
            arguments.path,
            pattern=arguments.pattern,
            exclude=[out / f"{name}.csv" for name in cohort.STUDIES],
            **reading,
        )
        source = {"path": arguments.path, "pattern": arguments.pattern, **reading}
    elif reading:
        raise InputError(f"--{next(iter(reading))} applies only to files. Leave it out.")
    elif spans := arguments.physionet or arguments.openbci:
        describe = cohort.physionet_people if arguments.physionet else cohort.openbci_people
        source = {"runs": arguments.runs} if arguments.runs else {}
        people = describe([number for span in spans for number in span[:110]], **source)
    else:
        people, source = cohort.simulated_people(arguments.simulated), {}
    options = {"tasks": arguments.tasks} if arguments.tasks else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # they are in the report
        result = cohort.run_cohort(
            arguments.study, people, store=out / "store", n_jobs=arguments.jobs, progress=sys.stderr.isatty(), **options
        )
    for failure in result.failures.itertuples():
        print(one_line(f"erdlab: {failure.subject}: {failure.message}"), file=sys.stderr)
    if len(result.failures) < len(people):
        report.write_csv(result.table, out / f"{arguments.study}.csv")
        report.write_report(arguments.study, result, out / f"{arguments.study}.html", source | options)
        done = len(people) - len(result.failures)
        print(
            one_line(
                f"{done} of {len(people)} done ({result.n_reused} reused), {len(result.notes)} warnings: "
                f"{out / arguments.study}.csv and .html"
            )
        )
    return int(len(result.failures) > 0)
