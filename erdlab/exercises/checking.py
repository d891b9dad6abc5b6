"""Compare a learner's function with the solution, and recognise the usual mistakes."""

import copy
import functools
import html
import inspect
import io
import itertools
import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

from ..errors import InputError
from ._describing import as_numbers, common_pattern, how_it_differs, short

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
    tolerance: float = 1e-9  # how far a value may be from the solution's, beyond rounding
    ready_made: tuple[str, ...] = ()  # the modules, besides erdlab, that would do a challenge
    is_tied: Function | None = None  # of an answer and the arguments: only rounding decides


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
        text = f"<pre>{text}</pre>" if self.status == "solution" else text.replace("\n", "<br>")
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
    tolerance: float = 1e-9,
    ready_made: tuple[str, ...] = (),
    is_tied: Function | None = None,
) -> Callable[[Function], Function]:
    """Register the decorated function as the solution of the exercise of its name."""

    def register(function: Function) -> Function:
        task = Exercise(
            function, cases, hint, mistakes, canonical, kind, tolerance, ready_made, is_tied
        )
        EXERCISES[function.__name__] = task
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


def _cases(task: Exercise) -> list[tuple]:
    """Return the arguments to try, the smallest first, since those are easiest to follow."""
    cases = task.cases(np.random.default_rng(0))
    return sorted(cases, key=lambda case: sum(map(np.size, case)))


def _outcome(function: Function, case: tuple) -> Any:
    """Return what a function gives for a copy of the arguments, or the error that it raises."""
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return function(*copy.deepcopy(case))
    except Exception as error:  # whatever the learner's code raises is feedback
        return error


def _same(task: Exercise, got: Any, wanted: Any, tolerance: float | None = None) -> bool:
    got = as_numbers(got)
    wanted = as_numbers(wanted)
    if got is None or wanted is None or got.shape != wanted.shape:
        return False
    with np.errstate(all="ignore"):
        got = task.canonical(got)
        wanted = task.canonical(wanted)
    return np.allclose(got, wanted, rtol=1e-6, atol=tolerance or task.tolerance, equal_nan=True)


def _diagnosis(task: Exercise, cases: list[tuple], got: list[Any], wanted: list[Any]) -> str | None:
    """Return the message of a known mistake that gives these answers, or else their pattern."""
    # A mistake may also raise on a very short input, which must not hide it on the others.
    returned = [place for place, value in enumerate(got) if not isinstance(value, Exception)]
    if all(_same(task, got[place], wanted[place]) for place in returned):
        return None
    for message, mistake in task.mistakes.items():
        if all(_same(task, got[place], _outcome(mistake, cases[place])) for place in returned):
            return message
    return common_pattern(got, wanted)


def _counterexample(task: Exercise, case: tuple, got: Any, wanted: Any) -> str:
    arguments = zip(inspect.signature(task.solution).parameters, case, strict=False)
    given = ", ".join(f"{key} = {short(value)}" for key, value in arguments)
    return f"For {given}, the answer is {short(wanted)}, but yours {how_it_differs(got, wanted)}"


def _by_hand(task: Exercise, answer: Function, case: tuple) -> tuple:
    """Shorten and round the arguments, as far as the answer stays wrong in the same way."""
    kind = type(_outcome(answer, case))
    longest = max((len(each) for each in case if np.ndim(each) == 1), default=0)
    for length, digits in itertools.product(range(2, min(longest, 8) + 1), (0, 1)):
        smaller = tuple(
            np.round(each[:length], digits).astype(each.dtype) if _is_long(each, longest) else each
            for each in case
        )
        got, wanted = _outcome(answer, smaller), as_numbers(_outcome(task.solution, smaller))
        is_valid = wanted is not None and np.isfinite(wanted).all()
        if is_valid and type(got) is kind and not _same(task, got, wanted):
            return smaller
    return case


def _is_long(value: Any, length: int) -> bool:
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
    return is_numbers and value.shape == (length,) and length > 8


def _unsolved_helper(answer: Function, own_name: str) -> str | None:
    """Return the name of another exercise that the answer calls, and that is not right yet."""
    code = getattr(answer, "__code__", None)
    parts = [code, *filter(inspect.iscode, code.co_consts)] if code else []
    for name in (name for part in parts for name in part.co_names):
        if name in EXERCISES and name != own_name and (helper := answer.__globals__.get(name)):
            task = EXERCISES[name]
            if not all(_same(task, _outcome(helper, c), task.solution(*c)) for c in _cases(task)):
                return name
    return None


class _Silence(io.StringIO):
    """Notes that something was printed, and keeps nothing of a loop that prints for ever."""

    def write(self, text: str) -> int:
        return len(text) if self.tell() else super().write(text)


def _borrowed(answer: Function, case: tuple, modules: tuple[str, ...]) -> str | None:
    """Return the first function of these modules that the answer calls, with its package."""
    names = []

    def watch(frame: FrameType, event: str, _value: object) -> None:
        module = frame.f_globals.get("__name__", "")
        if event == "call" and module.startswith(modules) and not module.startswith(__package__):
            names.append((module.partition(".")[0], frame.f_code.co_qualname.split(".")[0]))

    earlier = sys.getprofile()
    sys.setprofile(watch)
    try:
        with redirect_stdout(io.StringIO()):
            _outcome(answer, case)
    finally:
        sys.setprofile(earlier)
    # Importing a module, or looking a name up in one, borrows nothing yet.
    public = (f"{package}'s own {name}" for package, name in names if name[0] not in "<_")
    return next(public, None)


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
        and its ``message`` names the mistake if it is a known one, and gives the smallest input
        that fails. A challenge that calls erdlab's own function is not solved.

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
    For on = [True], the answer is 0, but yours is 1.
    >>> def count_activations(on):
    ...     return np.sum(on[1:] & ~on[:-1])
    >>> check(count_activations).status
    'correct'
    """
    name, task = _find(answer)
    cases = _cases(task)
    wanted = [_outcome(task.solution, case) for case in cases]
    with redirect_stdout(_Silence()) as printed:
        got = [_outcome(answer, case) for case in cases]
    failed = [place for place in range(len(cases)) if not _same(task, got[place], wanted[place])]
    shown = min(failed, default=0)
    if printed.getvalue():
        # What a learner prints to debug shows for one case; for all, it would flood the cell.
        _outcome(answer, cases[shown])

    if all(value is None or value is ... for value in got):
        if printed.getvalue():
            advice = "Write `return` in place of `print`."
            return Feedback(name, "wrong", f"You print the result, but do not return it. {advice}")
        advice = f"Stuck? Try hint({name}), then solution({name})."
        return Feedback(name, "unsolved", f"Replace the dots and return the result. {advice}")

    if failed:
        with redirect_stdout(_Silence()):
            if helper := _unsolved_helper(answer, name):
                advice = f"Yours calls {helper}, which is not solved yet. Finish that one first."
                return Feedback(name, "wrong", advice)
            case = _by_hand(task, answer, cases[shown])
            example = _counterexample(task, case, _outcome(answer, case), task.solution(*case))
        diagnosis = _diagnosis(task, cases, got, wanted)
        message = f"{diagnosis}\n{example}." if diagnosis else f"{example}.\nTry hint({name})."
        return Feedback(name, "wrong", message)
    forbidden = ("erdlab.", *task.ready_made)
    if task.kind == "challenge" and (borrowed := _borrowed(answer, cases[-1], forbidden)):
        advice = f"The challenge is to write that yourself, with NumPy. Try hint({name})."
        return Feedback(name, "wrong", f"The values come from {borrowed}. {advice}")
    return Feedback(name, "correct", f"{name} agrees with the solution on every test case.")


def _in_the_form_of(wanted: Any, got: Any) -> Any:
    """Return a right answer with the solution's types: an array for a list, 3 for 3.0."""
    numbers = np.asarray(got, dtype=float)
    if isinstance(wanted, tuple):
        return tuple(map(_in_the_form_of, wanted, numbers))
    if np.asarray(wanted).dtype.kind != "f":
        numbers = numbers.round()
    return numbers.astype(wanted.dtype) if isinstance(wanted, np.ndarray) else type(wanted)(numbers)


def _guarded(name: str, task: Exercise, answer: Function) -> Function:
    """Wrap an accepted answer, so that the lesson goes on if it fails on the lesson's data."""
    has_failed = False

    @functools.wraps(answer)
    def guarded(*arguments: Any, **named: Any) -> Any:
        nonlocal has_failed
        case = inspect.signature(task.solution).bind(*arguments, **named).args
        wanted = task.solution(*case)
        if has_failed:
            return wanted
        got = _outcome(answer, case)
        # EEG is measured in millionths of a volt, so the tolerance must follow its size.
        size = np.max(np.abs(task.canonical(np.asarray(wanted, dtype=float))), initial=0)
        if _same(task, got, wanted, tolerance=max(task.tolerance, 1e-6) * size):
            return _in_the_form_of(wanted, got)
        if task.is_tied and task.is_tied(got, *case):
            return wanted
        has_failed = True
        print(f"Your {name} passed the check, but fails on these data, so ours takes over.")
        print(f"{_counterexample(task, case, got, wanted)}.")
        return wanted

    return guarded


def yours_or_ours(answer: Function) -> Function:
    """Return a learner's function if it is correct, and otherwise the solution; print which.

    Parameters
    ----------
    answer : callable
        The learner's function, under the name that the lesson gave it.

    Returns
    -------
    callable
        A function that is correct, for the rest of the lesson to use. It returns the same types
        as the solution. If the learner's function fails on the lesson's data, it prints a note
        and returns the solution's result.

    Raises
    ------
    InputError
        If no exercise has that name.

    Examples
    --------
    >>> from erdlab.exercises import yours_or_ours
    >>> def predict_step(erd, p, q):
    ...     return q * erd + (1 - p) * (1 - erd)
    >>> yours_or_ours(predict_step)(0.5, 0.75, 0.5)
    This is your own predict_step at work.
    0.375
    """
    name, task = _find(answer)
    with redirect_stdout(io.StringIO()):
        is_correct = check(answer).status == "correct"
    if is_correct:
        print(f"This is your own {name} at work.")
        return _guarded(name, task, answer)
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

    Examples
    --------
    >>> from erdlab.exercises import hint
    >>> hint("g_mean")
    Hint: TPR is the mean of on_in_task. FPR is the mean of on_at_rest.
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

    Examples
    --------
    >>> from erdlab.exercises import solution
    >>> print(solution("news").message)
    def news(x: np.ndarray, r: float) -> np.ndarray:
        return x[1:] - r * x[:-1]
    """
    name, task = _find(answer)
    source = inspect.getsource(task.solution)
    return Feedback(name, "solution", source[source.index(f"def {name}(") :])
