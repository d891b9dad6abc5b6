"""``erdlab fit``."""

import argparse
import os
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._utils.arguments import _as_text
from ..errors import DataWarning, InputError
from ._analysis import (
    _add_detection_options,
    _add_session_option,
    _detection_options,
    _print_messages,
    _print_understood,
)
from ._reading import _add_reading_options, reading_options
from .terminal import one_line

if TYPE_CHECKING:
    from ..cohort.people import Subject


def _add_fit(commands: Any) -> None:
    fit = commands.add_parser(
        "fit",
        help="calibrate a detector, and save it for `erdlab live`",
        description="Print a detector's held-out score with its controls. Then fit it on all the "
        "recordings, and save it.",
    )
    fit.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="recordings, or folders")
    fit.add_argument("--out", type=Path, required=True, metavar="FILE", help="such as me.erdlab")
    fit.add_argument(
        "--detector",
        type=str.lower,
        choices=("switch", "onset", "adaptive", "msm", "mrcp"),
        default="switch",
        help="default: switch; mrcp is for movements with known onsets",
    )
    fit.add_argument(
        "--pattern", default="*", help="in a folder, only file names like this, such as 'ada*'"
    )
    fit.add_argument(
        "--person",
        metavar="REGEX",
        help="a regular expression that finds the person in a file's name",
    )
    _add_session_option(fit)
    _add_detection_options(fit)
    _add_reading_options(fit)
    fit.set_defaults(command=_fit)


def _fit(arguments: argparse.Namespace) -> int:
    from ..cohort import run_cohort
    from ..report._understood import _on_long_rest
    from ..report.verdicts import verdict

    options = _detection_options(arguments)
    _check_target(arguments.out.expanduser())
    people = _people(arguments)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        _print_understood("detection", people, options, is_folder=False)
        scoring: dict[str, Any] = options | {"detectors": [arguments.detector]}
        result = run_cohort("detection", people, progress=False, **scoring)
        _print_messages(result)
        if len(result.failures):
            return 1
        detector = _fitted(arguments.detector, people, options)
        detector.history_["files"] = [name for person in people for name in _file_names(person)]
    print(one_line(f"Held out: {verdict('detection', result.table, result.scores)}"))
    print(_controls_line(result.scores))
    for caution in _on_long_rest(result.details["detectors"]):
        print(caution)
    detector.history_["score"] = _held_out_score(result.scores)
    had_one = arguments.out.expanduser().exists()
    detector.save(arguments.out)
    if had_one:
        print(one_line(f"Replaced the detector that was saved in {arguments.out}."))
    print(one_line(f"Fitted on all the runs, and saved. To use it: erdlab live {arguments.out}"))
    return 0


def _file_names(person: Any) -> list[str]:
    """Name the files that can be read, each with its folder."""
    with suppress(InputError):
        return [_as_text(f"{path.parent.name}/{path.name}") for path in person._read()]
    return []


def _held_out_score(scores: Any) -> dict[str, float]:
    """Return the mean scores, over the people if they were held out."""
    rates = ["hit_rate", "blind_hit_rate", "sham_rate", "false_per_minute", "window", "early"]
    return scores.filter(rates).mean().dropna().to_dict() | {"n_cues": int(scores.n_cues.sum())}


def _check_target(out: Path) -> None:
    """Refuse at once a file that could not be written, or whose loss would hurt."""
    from ..storage import read_archive

    if out.is_dir() or not os.access(out.parent, os.W_OK):
        raise InputError(f"{out} cannot be written. Give --out a file in a folder that exists.")
    if out.exists():
        try:
            read_archive(out, "detector")
        except InputError:
            raise InputError(
                f"{out} exists and is not a saved detector, so it is left alone. Give --out "
                "another name."
            ) from None


def _people(arguments: argparse.Namespace) -> list["Subject"]:
    """Return all the files as one person's, unless people are to be held out."""
    import pandas as pd

    from ..cohort.people import _files_of, _named_files, _with_own_events
    from ..recordings.folders import group_files

    reading = reading_options(arguments)
    tables = _named_files(reading, "events", "classes")
    found = []
    for path in arguments.paths:
        files = group_files(
            path, pattern=arguments.pattern, person=arguments.person, exclude=tables
        )
        if (files.passed_over != "").all():
            raise InputError(
                f"{path} is neither a recording nor a folder that holds one. Check the path."
            )
        found.append(files[files.passed_over == ""])
    files = pd.concat(found).drop_duplicates("file")
    reading, doubts = _with_own_events(list(files.file), reading)
    root = Path(os.path.commonpath([path.parent for path in files.file]))
    files_of = partial(_files_of, root=root, reading=reading, doubts=doubts, rule=arguments.session)
    if arguments.split == "person":
        by_person = files.groupby("person", sort=False).file
        return [files_of(str(name), list(own)) for name, own in by_person]
    names = list(files.person.unique())
    if len(names) > 1:
        print(
            one_line(
                f"Check: by their names, these files are of {len(names)} people "
                f"({', '.join(names)}), but they are fitted as one person's. Choose one person's "
                "with --pattern, or test on held-out people with --split person."
            )
        )
    name = names[0] if len(names) == 1 else "All files"
    return [files_of(name, list(files.file))]


def _controls_line(scores: Any) -> str:
    """List every control that was run, which a verdict of no detection does not."""
    from ..report._summary import _beside_hits, _number

    means = scores.mean(numeric_only=True).dropna()
    names = {"hit_rate": "Hit rate", "blind_hit_rate": "Chance level"} | _beside_hits(scores)
    parts = [f"{names[key]}: {_number(means[key], key)}." for key in names if key in means]
    return " ".join(parts)


def _fitted(name: str, people: list["Subject"], options: dict[str, Any]) -> Any:
    """Fit the detector on everyone's runs, with the settings that it was scored with."""
    from ..cohort._choosing import _fit_on_all
    from ..cohort._other_people import _runs_to_fit_on

    runs = people[0].load("detection") if len(people) == 1 else _runs_to_fit_on(people, "detection")
    return _fit_on_all(runs, name, **{key: options[key] for key in options if key != "split"})
