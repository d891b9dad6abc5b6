"""What ``erdlab study`` and ``erdlab fit`` share: the detectors' flags, and what they print."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, _explaining
from .terminal import one_line, with_flags

if TYPE_CHECKING:
    from ..cohort import CohortResult
    from ..cohort.people import Subject


def _add_session_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--session",
        metavar="REGEX",
        help="a regular expression that finds the session in a file's path, such as 'week([0-9]+)' "
        "(default: a date, or a name like day2 or ses-02)",
    )


def _add_detection_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tasks",
        nargs="+",
        metavar="NAME",
        help="the events that count as the task; 'rest' detects the ends of imagery",
    )
    parser.add_argument(
        "--use-channels", nargs="+", metavar="NAME", help="the electrodes that the methods read"
    )
    parser.add_argument(
        "--split",
        choices=("run", "session", "person"),
        help="for detection: what is held out for testing (default: run)",
    )
    parser.add_argument(
        "--wait",
        type=float,
        metavar="SECONDS",
        help="for detection: the seconds after a cue in which a trigger counts as a hit "
        "(default: 2)",
    )
    parser.add_argument(
        "--early",
        type=float,
        metavar="SECONDS",
        help="for detection of self-paced movements: the seconds before each one in which a "
        "trigger is a hit too, such as 1 (default: 0, or 0.5 with the detector mrcp)",
    )
    parser.add_argument(
        "--false-per-minute",
        type=float,
        metavar="RATE",
        help="for detection: how many false triggers a minute to allow (default: 3)",
    )
    for name, example in (("rest", "-3 -1"), ("task", "1 3")):
        parser.add_argument(
            f"--{name}-window",
            nargs=2,
            type=float,
            metavar=("START", "STOP"),
            help="for msm and lr: the start and stop, in seconds from the cue, of the EEG that "
            f"calibration takes as {name}, such as {example}",
        )


def _detection_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Turn those of the flags above that were given into options of ``run_cohort``."""
    from .._utils.arguments import check_between

    given = {
        "tasks": arguments.tasks,
        "channels": arguments.use_channels and tuple(arguments.use_channels),
        "split": arguments.split,
        "wait": arguments.wait,
        "early": arguments.early,
        "max_false_per_minute": arguments.false_per_minute,
        "rest_window": arguments.rest_window and tuple(arguments.rest_window),
        "task_window": arguments.task_window and tuple(arguments.task_window),
    }
    names = getattr(arguments, "detectors", None) or [getattr(arguments, "detector", "")]
    if arguments.early is None and "mrcp" in map(str.lower, names):
        given["early"] = 0.5  # it is made to trigger within half a second of an onset
    if arguments.wait is not None:
        check_between(1, 30, **{"--wait": arguments.wait})
    if arguments.early is not None:
        check_between(0, 3, **{"--early": arguments.early})
    if arguments.false_per_minute is not None:
        check_between(0, 60, **{"--false-per-minute": arguments.false_per_minute})
    return {name: value for name, value in given.items() if value is not None}


def _detectors_named(words: Sequence[str]) -> dict[str, Any]:
    """Keep the short names of our detectors, and import each ``module:name``."""
    from ..cohort._choosing import _SHORT_NAMES

    detectors: dict[str, Any] = {}
    for word in words:
        name = word.rpartition(":")[2]
        if ":" in word:
            is_taken = name in detectors or name.lower() in _SHORT_NAMES
            detectors[word if is_taken else name] = _own_detector(word)
        elif word.lower() in _SHORT_NAMES:
            detectors[word.lower()] = word.lower()
        else:
            raise InputError(
                f"There is no detector {word!r}. Choose among {', '.join(_SHORT_NAMES)}, or give "
                "your own as module:name."
            )
    return detectors


def _own_detector(word: str) -> Any:
    """Import a detector or a scikit-learn classifier, or a class or a function that makes one."""
    from ..detection import WindowDetector

    module, _, name = word.rpartition(":")
    # An installed command does not look in the current folder, where users keep their code.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    remedy = f"It must name something in {module}.py, in this folder or installed."
    with _explaining(Exception, f"{word} cannot be loaded", remedy):
        found = getattr(import_module(module.removesuffix(".py")), name)
        if isinstance(found, type) or (callable(found) and not hasattr(found, "fit")):
            found = found()
    is_classifier = hasattr(found, "fit") and hasattr(found, "predict")
    is_detector = callable(getattr(found, "probability", None))
    return WindowDetector(found) if is_classifier and not is_detector else found


def _print_understood(
    study: str, people: Sequence["Subject"], options: dict[str, Any], is_folder: bool
) -> None:
    """Read everyone's events, and say what was found before any time is spent on it."""
    import pandas as pd

    from ..cohort._details import _events
    from ..cohort.studies import _STUDIES, _any_task
    from ..recordings.repeats import _shared_recordings, _sketches
    from ..report._understood import _describe_events, _doubts

    record = _STUDIES[study]
    found, sketches = [], []
    for person in people:
        try:
            tasks = options.get("tasks") or person.tasks()
            days = person._days(study)
            events = _events(record.tasks_of or _any_task, days, tasks)
        except Exception:  # the study fails for this person too, and then gives the cause
            print(one_line(f"{person.name}: cannot be read."), flush=True)
            continue
        sketches += [_sketches(person.name, runs) for runs in days.values()]
        found.append(events.assign(subject=person.name, origin=person.origin))
        print(one_line(f"{person.name}: {_describe_events(found[-1])}"), flush=True)
    for doubt in getattr(people[0], "doubts", ()):
        print(one_line(f"Check: {with_flags(doubt)}"), flush=True)
    if not found:
        return
    for _, doubt in _shared_recordings(pd.concat(sketches))[:10]:
        print(one_line(f"Check: {doubt}"), flush=True)
    is_one = is_folder and len(people) == 1
    for doubt in _doubts(record.has_detectors, pd.concat(found), is_one, options.get("early")):
        print(one_line(f"Check: {doubt}"), flush=True)


def _print_messages(result: "CohortResult") -> None:
    """Print every failure, and the commonest notes; the report has them all."""
    from ..report._understood import _once_each

    for messages in (result.failures, result.notes):
        messages["message"] = messages.message.map(with_flags)
    commonest = _once_each(result.notes).sort_values("People", ascending=False, kind="stable")
    for message, count, _ in commonest.head(10).itertuples(index=False):
        heading = f"Note ({count} people)" if count > 1 else "Note"
        print(one_line(f"{heading}: {message}"))
    for failure in result.failures.itertuples():
        print(one_line(f"erdlab: {failure.subject}: {failure.message}"), file=sys.stderr)
