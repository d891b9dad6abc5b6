"""See which exercises came back solved, and why the others are wrong."""

import os
import re
import tempfile

import nbformat
import pandas as pd

from .._utils.arguments import check_positive
from ..datasets.tables import shipped_folder
from ..exercises.checking import EXERCISES
from ._probing import STOPPED, UNREADABLE, code_of, hand_ins, probe, run_cells

_SECONDS_AN_EXERCISE = 20  # a right answer takes well under one
_Verdict = tuple[str, str]  # a status and its reason
_MISSING = ("missing", "No cell defines a function of this name.")
_NO_EXERCISES = "It has none of the lessons' exercises. For the final assignment, give --seed."


def grade(folder: str | os.PathLike[str], *, seconds: float = 120.0) -> pd.DataFrame:
    """**Run the code** of every notebook in and below a folder, and mark its exercises.

    This is no sandbox: the code can do whatever you can. Each notebook gets a scratch folder,
    and runs only as far as its last exercise. Saved outputs are ignored.

    Parameters
    ----------
    folder : str or path
        The folder with the students' ``.ipynb`` files.
    seconds : float, default 120.0
        The time that one run of a notebook may take. If a cell never ends or ends the kernel, the
        notebook is run again without it, so that the other exercises still count.

    Returns
    -------
    pandas.DataFrame
        One row for each ``notebook`` and ``exercise``, with its ``status``, its ``kind``
        (``"exercise"`` or ``"challenge"``), and the ``reason`` if it is not correct. Each row also
        has its notebook's totals: ``solved``, ``out_of``. A status is ``"correct"``, ``"wrong"``,
        ``"unsolved"``, ``"out of time"``, ``"kernel died"`` or ``"missing"``. A notebook that is
        ``"unreadable"``, or has ``"no exercises"``, gets one row with that status.

    Raises
    ------
    InputError
        If the folder holds no notebooks.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from erdlab.course import grade
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "student_1.ipynb").write_text("a damaged file")
    ...     marks = grade(folder)
    >>> marks[["notebook", "status", "solved"]]
              notebook      status  solved
    0  student_1.ipynb  unreadable       0
    """
    check_positive(seconds=seconds)
    lessons = _exercises_by_lesson()
    rows = []
    for name, notebook in hand_ins(folder).items():
        if notebook is None:
            verdicts = {"": ("unreadable", UNREADABLE)}
        elif exercises := _exercises_due(code_of(notebook), lessons):
            verdicts = _mark(code_of(notebook), exercises, seconds)
        else:
            verdicts = {"": ("no exercises", _NO_EXERCISES)}
        solved = sum(status == "correct" for status, _ in verdicts.values())
        out_of = len(verdicts.keys() - {""})
        for exercise, (status, reason) in verdicts.items():
            rows.append((name, exercise, status, _kind(exercise), reason, solved, out_of))
    columns = ["notebook", "exercise", "status", "kind", "reason", "solved", "out_of"]
    return pd.DataFrame(rows, columns=columns)


def _kind(exercise: str) -> str:
    return EXERCISES[exercise].kind if exercise in EXERCISES else ""


def _exercises_by_lesson() -> list[list[str]]:
    lessons = []
    for path in sorted(shipped_folder("notebooks").glob("*.ipynb")):
        code = "\n".join(code_of(nbformat.read(path, 4)))
        lessons.append(re.findall(r"^check\((\w+)\)", code, re.MULTILINE))
    return lessons


def _exercises_due(cells: list[str], lessons: list[list[str]]) -> list[str]:
    """Return the exercises of every lesson from which these cells define or check one."""
    code = "\n".join(cells)
    named = set(re.findall(r"(?:def |check\()(\w+)", code))
    exercises = []
    for lesson in lessons:
        if named & set(lesson):
            exercises += lesson
    if "erdlab.course" in code or "erdlab.lesson" in code:
        return exercises
    # A copy of a lesson from before the challenges is not marked down for lacking one.
    return [each for each in exercises if each in named or _kind(each) != "challenge"]


def _with_probes(cells: list[str], exercises: list[str]) -> tuple[list[str], dict[int, str]]:
    """Return the cells up to the last exercise with a probe after each, and the probes' places."""
    sources = []
    probes = {}
    for source in cells:
        # The probe does the checking, under a time limit of its own.
        sources.append(re.sub(r"^check\(\w+\)[ \t]*(#.*)?$", "", source, flags=re.MULTILINE))
        for name in exercises:
            if re.search(rf"^def {name}\(", source, re.MULTILINE):
                probes[len(sources)] = name
                sources.append(probe("erdlab.exercises", f"check({name}).__dict__"))
    return sources[: max(probes, default=-1) + 1], probes


def _mark(cells: list[str], exercises: list[str], seconds: float) -> dict[str, _Verdict]:
    sources, probes = _with_probes(cells, exercises)
    verdicts = dict.fromkeys(exercises, _MISSING)
    if not probes:
        return verdicts

    stops: dict[int, str] = {}
    for _ in range(len(probes) + 2):  # enough for every exercise, and one more cell, to hang
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            run = run_cells(sources, scratch, seconds, _SECONDS_AN_EXERCISE)
        if run.stopped_at is None:
            break
        stops[run.stopped_at] = run.why
        # No later cell may call the function that hung.
        sources[run.stopped_at] = (
            f"del {probes[run.stopped_at]}" if run.stopped_at in probes else ""
        )

    for place, name in probes.items():  # in order, so that the last definition counts
        defined_at = max(earlier for earlier in range(place) if earlier not in probes)
        reply = run.replies.get(place)
        if why := stops.get(place) or stops.get(defined_at):
            verdicts[name] = (why, STOPPED[why])
        elif reply:
            reason = "" if reply["status"] == "correct" else " ".join(reply["message"].split())
            verdicts[name] = (reply["status"], reason)
        elif error := run.errors.get(defined_at) or run.errors.get(place):
            verdicts[name] = ("wrong", f"Its cell does not run. {error}")
        elif run.why:  # it was never reached
            verdicts[name] = (run.why, STOPPED[run.why])
        else:
            verdicts[name] = (
                "wrong",
                "The check printed nothing. Has the notebook replaced print?",
            )
    return verdicts
