"""Compare a learner's function with the solution, and recognise the usual mistakes."""

import copy
import html
import inspect
import io
import traceback
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError

Function = Callable[..., Any]
Cases = Callable[[np.random.Generator], list[tuple]]
_BORDERS = {"correct": "#009E73", "wrong": "#D55E00"}


@dataclass(frozen=True)
class Exercise:
    """A solution, the arguments that it is tried on, a hint, and the usual mistakes."""

    solution: Function
    cases: Cases
    hint: str
    mistakes: Mapping[str, Function]  # what to tell the learner -> a function with that mistake
    canonical: Function  # removes differences that do not matter, such as an eigenvector's sign
    kind: str = "exercise"  # or "challenge"


@dataclass(frozen=True)
class Feedback:
    """What a learner is told. ``status`` is correct, wrong, unsolved, hint or solution."""

    exercise: str
    status: str
    message: str

    def __repr__(self) -> str:
        return f"{self.status.capitalize()}: {self.message}"

    def _repr_html_(self) -> str:
        text = html.escape(self.message)
        if self.status == "solution":
            text = f"<pre>{text}</pre>"
        border = _BORDERS.get(self.status, "#808080")
        style = f"border-left:4px solid {border};padding:4px 10px;text-align:left"
        return f'<div style="{style}"><b>{self.status.capitalize()}.</b> {text}</div>'


EXERCISES: dict[str, Exercise] = {}


def exercise(
    *,
    cases: Cases,
    hint: str,
    mistakes: Mapping[str, Function],
    canonical: Function = np.asarray,
    kind: str = "exercise",
) -> Callable[[Function], Function]:
    """Register the decorated function as the solution of the exercise of its name."""

    def register(function: Function) -> Function:
        EXERCISES[function.__name__] = Exercise(function, cases, hint, mistakes, canonical, kind)
        return function

    return register


def _find(answer: Function | str) -> tuple[str, Exercise]:
    name = answer if isinstance(answer, str) else getattr(answer, "__name__", repr(answer))
    if name not in EXERCISES:
        raise InputError(
            f"There is no exercise named {name!r}. "
            "Pass the function itself, under the name the lesson gave it."
        )
    return name, EXERCISES[name]


def _answers(function: Function, cases: list[tuple]) -> list[Any]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return [function(*copy.deepcopy(case)) for case in cases]


def _same(task: Exercise, got: Any, wanted: Any) -> bool:
    try:
        got = np.asarray(got, dtype=float)
        wanted = np.asarray(wanted, dtype=float)
    except (TypeError, ValueError):
        return False
    if got.shape != wanted.shape:
        return False
    got = task.canonical(got)
    wanted = task.canonical(wanted)
    return np.allclose(got, wanted, rtol=1e-6, atol=1e-9, equal_nan=True)


def _short(value: Any) -> str:
    try:
        array = np.asarray(value)
    except ValueError:
        return "parts of different lengths"
    if array.size > 12:
        return f"an array of shape {array.shape} that starts {_short(array.ravel()[:3])}"
    return np.array2string(array, precision=4, separator=", ").replace("\n", "")


def _what_it_raised(error: Exception) -> str:
    line = traceback.extract_tb(error.__traceback__)[-1].line
    where = f" in `{line}`" if line else ""
    return f"Your function raised {type(error).__name__}{where}: {error}"


def _usual_mistake(task: Exercise, cases: list[tuple], got: list[Any]) -> str | None:
    """Return the message for the first known mistake that gives these answers in every case."""
    for message, mistake in task.mistakes.items():
        pairs = zip(got, _answers(mistake, cases), strict=True)
        if all(_same(task, mine, theirs) for mine, theirs in pairs):
            return message
    return None


def _counterexample(task: Exercise, case: tuple, got: Any, wanted: Any) -> str:
    arguments = zip(inspect.signature(task.solution).parameters, case, strict=False)
    given = ", ".join(f"{key} = {_short(value)}" for key, value in arguments)
    return f"For {given}, the answer is {_short(wanted)}, but yours is {_short(got)}."


def check(answer: Function) -> Feedback:
    """Try a learner's function, and say what is wrong with it.

    A wrong or missing answer never raises.

    Parameters
    ----------
    answer : callable
        The learner's function, under the name that the lesson gave it.

    Returns
    -------
    Feedback
        A box that Jupyter shows. Its ``status`` is ``"correct"``, ``"wrong"`` or ``"unsolved"``,
        and its ``message`` names a usual mistake, the error raised, or a case that fails.

    Raises
    ------
    InputError
        If no exercise has that name.

    Examples
    --------
    >>> import numpy as np
    >>> from erdlab.exercises import check
    >>> def count_activations(on):
    ...     return np.sum(on)
    >>> check(count_activations)
    Wrong: You counted the samples that are on. Count only the moments of switching on.
    >>> def count_activations(on):
    ...     return np.sum(on[1:] & ~on[:-1])
    >>> check(count_activations).status
    'correct'
    """
    name, task = _find(answer)
    cases = task.cases(np.random.default_rng(0))
    try:
        # What a learner prints to debug shows for the first case; for all, it would flood the cell.
        got = _answers(answer, cases[:1])
        with redirect_stdout(io.StringIO()) as printed:
            got += _answers(answer, cases[1:])
    except Exception as error:  # whatever the learner's code raises is feedback
        return Feedback(name, "wrong", _what_it_raised(error))
    if all(value is None or value is ... for value in got):
        if printed.getvalue():
            advice = "Write `return` in place of `print`."
            return Feedback(name, "wrong", f"You print the result, but do not return it. {advice}")
        advice = f"Stuck? Try hint({name}), then solution({name})."
        return Feedback(name, "unsolved", f"Replace the dots and return the result. {advice}")

    for case, mine, wanted in zip(cases, got, _answers(task.solution, cases), strict=True):
        if not _same(task, mine, wanted):
            message = _usual_mistake(task, cases, got)
            if message is None:
                message = f"{_counterexample(task, case, mine, wanted)} Try hint({name})."
            return Feedback(name, "wrong", message)
    return Feedback(name, "correct", f"{name} agrees with the solution on every test case.")


def yours_or_ours(answer: Function) -> Function:
    """Return a learner's function if it is correct, and otherwise the solution; print which.

    Parameters
    ----------
    answer : callable
        The learner's function, under the name that the lesson gave it.

    Returns
    -------
    callable
        A function that is correct, for the rest of the lesson to use.

    Raises
    ------
    InputError
        If no exercise has that name.
    """
    name, task = _find(answer)
    with redirect_stdout(io.StringIO()):
        is_correct = check(answer).status == "correct"
    if is_correct:
        print(f"This is your own {name} at work.")
        return answer
    print(f"Our solution stands in for {name}. Once yours is correct, run this cell again.")
    return task.solution


def hint(answer: Function | str) -> Feedback:
    """Give a nudge for an exercise.

    Parameters
    ----------
    answer : callable or str
        The learner's function, or the exercise's name.

    Returns
    -------
    Feedback
        A box that Jupyter shows. Its ``message`` is the hint.

    Raises
    ------
    InputError
        If no exercise has that name.
    """
    name, task = _find(answer)
    return Feedback(name, "hint", task.hint)


def solution(answer: Function | str) -> Feedback:
    """Reveal an exercise's solution.

    Parameters
    ----------
    answer : callable or str
        The learner's function, or the exercise's name.

    Returns
    -------
    Feedback
        A box that Jupyter shows. Its ``message`` is source code that runs once NumPy is
        imported as ``np``.

    Raises
    ------
    InputError
        If no exercise has that name.
    """
    name, task = _find(answer)
    source = inspect.getsource(task.solution)
    return Feedback(name, "solution", source[source.index(f"def {name}(") :])
