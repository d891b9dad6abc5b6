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
        text, border = html.escape(self.message), _BORDERS.get(self.status, "#808080")
        return (
            f'<div style="border-left:4px solid {border};padding:4px 10px;text-align:left">'
            f"<b>{self.status.capitalize()}.</b> {f'<pre>{text}</pre>' if self.status == 'solution' else text}</div>"
        )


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
            f"There is no exercise named {name!r}. Pass the function itself, under the name the lesson gave it."
        )
    return name, EXERCISES[name]


def _answers(function: Function, cases: list[tuple]) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return [function(*copy.deepcopy(case)) for case in cases]


def _same(task: Exercise, got: Any, wanted: Any) -> bool:
    try:
        got, wanted = np.asarray(got, dtype=float), np.asarray(wanted, dtype=float)
    except (TypeError, ValueError):
        return False
    return got.shape == wanted.shape and np.allclose(
        task.canonical(got), task.canonical(wanted), 1e-6, 1e-9, equal_nan=True
    )


def _short(value: Any) -> str:
    try:
        array = np.asarray(value)
    except ValueError:
        return "parts of different lengths"
    if array.size > 12:
        return f"an array of shape {array.shape} that starts {_short(array.ravel()[:3])}"
    return np.array2string(array, precision=4, separator=", ").replace("\n", "")


def check(answer: Function) -> Feedback:
    """Try a learner's function and say what is wrong with it. A wrong or missing answer never raises."""
    name, task = _find(answer)
    cases = task.cases(np.random.default_rng(0))
    try:
        # What a learner prints to debug shows for the first case; for all, it would flood the cell.
        got = _answers(answer, cases[:1])
        with redirect_stdout(io.StringIO()) as printed:
            got += _answers(answer, cases[1:])
    except Exception as error:  # whatever the learner's code raises is feedback
        line = traceback.extract_tb(error.__traceback__)[1:][-1:]
        where = f" in `{line[0].line}`" if line and line[0].line else ""
        return Feedback(
            name, "wrong", f"Your function raised {type(error).__name__}{where}: {error}"
        )
    if all(value is None or value is ... for value in got):
        if printed.getvalue():
            message = (
                "You print the result, but do not return it. Write `return` in place of `print`."
            )
            return Feedback(name, "wrong", message)
        return Feedback(
            name,
            "unsolved",
            f"Replace the dots and return the result. Stuck? Try hint({name}), then solution({name}).",
        )
    wanted = _answers(task.solution, cases)
    failed = [index for index in range(len(cases)) if not _same(task, got[index], wanted[index])]
    if not failed:
        return Feedback(name, "correct", f"{name} agrees with the solution on every test case.")
    for message, mistake in task.mistakes.items():
        if all(
            _same(task, mine, theirs)
            for mine, theirs in zip(got, _answers(mistake, cases), strict=True)
        ):
            return Feedback(name, "wrong", message)
    first = failed[0]
    arguments = zip(inspect.signature(task.solution).parameters, cases[first], strict=False)
    given = ", ".join(f"{key} = {_short(value)}" for key, value in arguments)
    return Feedback(
        name,
        "wrong",
        f"For {given}, the answer is {_short(wanted[first])}, but yours is {_short(got[first])}. Try hint({name}).",
    )


def yours_or_ours(answer: Function) -> Function:
    """Return a learner's function if it is correct, and otherwise the solution; print which."""
    name, task = _find(answer)
    with redirect_stdout(io.StringIO()):
        is_correct = check(answer).status == "correct"
    if is_correct:
        print(f"This is your own {name} at work.")
        return answer
    print(f"Our solution stands in for {name}. Once yours is correct, run this cell again.")
    return task.solution


def hint(answer: Function | str) -> Feedback:
    """Give a nudge for an exercise."""
    name, task = _find(answer)
    return Feedback(name, "hint", task.hint)


def solution(answer: Function | str) -> Feedback:
    """Reveal an exercise's solution."""
    name, task = _find(answer)
    source = inspect.getsource(task.solution)
    return Feedback(name, "solution", source[source.index(f"def {name}(") :])
