"""Put into words how a learner's answer differs from the solution's."""

import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

_MOST_VALUES = 16


def as_numbers(value: Any) -> np.ndarray | None:
    """Return an answer as an array of floats, or None if it is something else."""
    if value is None:
        return None
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return None


def short(value: Any) -> str:
    """Return a value as a learner would type it, or its shape and start if it is large."""
    try:
        array = np.asarray(value)
    except ValueError:
        return "parts of different lengths"
    if array.size > _MOST_VALUES:
        return f"an array of shape {array.shape} that starts {short(array.ravel()[:3])}"
    if array.ndim == 0:
        return f"{array.item():.5g}" if array.dtype.kind == "f" else repr(array.item())
    return f"[{', '.join(map(short, array))}]"


def what_it_raised(error: Exception) -> str:
    """Name an error, and the line of the learner's own code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)[1:]  # the first one is the checker's
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" in `{own[-1].line}`" if own and own[-1].line else ""
    return f"raised {type(error).__name__}{where}: {str(error).rstrip('.')}"


def how_it_differs(got: Any, wanted: Any) -> str:
    """Finish the sentence "The answer is so-and-so, but yours ..."."""
    if isinstance(got, Exception):
        return what_it_raised(got)
    if got is None:
        return "returned nothing. Every path through your function must end in `return`"
    numbers = as_numbers(got)
    if numbers is None:
        return f"is {short(got)}"
    if numbers.ndim == np.ndim(wanted) == 1 and len(numbers) != len(wanted):
        return f"is {short(got)}, whose length is {len(numbers)} and not {len(wanted)}"
    if numbers.shape != np.shape(wanted):
        return f"is {short(got)}, whose shape is {numbers.shape} and not {np.shape(wanted)}"
    if numbers.size <= _MOST_VALUES and short(got) != short(wanted):
        return f"is {short(got)}"
    # Both would print alike, so point at the value that is most wrong.
    errors = np.nan_to_num(np.abs(numbers - wanted), nan=np.inf)
    place = tuple(int(index) for index in np.unravel_index(errors.argmax(), errors.shape))
    at = f" at index {list(place)}" if place else ""
    return f"has {numbers[place]:.9g}{at} in place of {np.asarray(wanted, float)[place]:.9g}"


# What to say if a learner's answer is always this function of the right one.
_RELATIONS: dict[str, Callable[[np.ndarray], Any]] = {
    "Every value has the wrong sign.": np.negative,
    "Yours is 1 minus the right answer.": lambda right: 1 - right,
    "Yours is the size of the right answer, and has lost its sign.": np.abs,
    "Yours is the square of the right answer.": np.square,
    "Yours is the square root of the right answer.": np.sqrt,
    "Yours is 1 divided by the right answer, so a fraction is upside down.": np.reciprocal,
    "Yours is the logarithm of the right answer.": np.log,
    "The right answer is the logarithm of yours.": np.exp,
    "Yours is the right answer rounded down, as // or int() would do.": np.floor,
    "The right values come in the opposite order.": lambda right: right[::-1],
    "Rows and columns are swapped.": np.transpose,
    "The first value is missing.": lambda right: right[1:],
    "The last value is missing.": lambda right: right[:-1],
    "An axis is missing: yours is only the first of the right values.": lambda right: right[0],
    "An axis is missing: yours is only the last of the right values.": lambda right: right[-1],
    "An axis is missing: yours is the mean of the right values.": np.mean,
    "An axis is missing: yours is the sum of the right values.": np.sum,
    "An axis is missing: all the right values stand in one row.": np.ravel,
    "Yours is the running sum of the right values.": np.cumsum,
}
# And if the right answer is always this function of the learner's.
_SPARE_PARTS: dict[str, Callable[[np.ndarray], Any]] = {
    "There is one value too many, at the start.": lambda yours: yours[1:],
    "There is one value too many, at the end.": lambda yours: yours[:-1],
    "The values are right, but have an axis too many.": np.squeeze,
    "You return the separate terms. The answer is their sum.": np.sum,
    "You return the separate terms. The answer is their mean.": np.mean,
}


def common_pattern(got: list[Any], wanted: list[Any]) -> str | None:
    """Say how the answers relate to the right ones, if that is the same for every input."""
    numbers = zip(map(as_numbers, got), wanted, strict=True)
    pairs = [(yours, np.asarray(right, float)) for yours, right in numbers if yours is not None]
    if len(pairs) < 2:
        return None
    for message, relation in _RELATIONS.items():
        if all(_gives(relation, right, yours) for yours, right in pairs):
            return message
    for message, relation in _SPARE_PARTS.items():
        if all(_gives(relation, yours, right) for yours, right in pairs):
            return message
    if any(yours.shape != right.shape for yours, right in pairs):
        return None
    if all(right.ndim and _gives(np.copy, right[:-1], yours[1:]) for yours, right in pairs):
        return "Every value comes one place too late."
    if all(right.ndim and _gives(np.copy, right[1:], yours[:-1]) for yours, right in pairs):
        return "Every value comes one place too early."
    if line := _straight_line(pairs):
        return line
    factors = [_straight_line([pair]) for pair in pairs if len(np.unique(pair[1])) > 2]
    if len(factors) > 1 and all(factors):
        return "Yours is off by a factor or an amount that changes with the input."
    n_right = sum(_gives(np.copy, *pair) for pair in pairs)
    if 2 * n_right >= len(got):
        return f"Yours is right for {n_right} of {len(got)} inputs. What is special about this one?"
    return None


def _gives(relation: Callable[[np.ndarray], Any], argument: np.ndarray, result: np.ndarray) -> bool:
    with np.errstate(all="ignore"), suppress(IndexError), warnings.catch_warnings(action="ignore"):
        value = relation(argument)
        return np.shape(value) == result.shape and np.allclose(value, result, equal_nan=True)
    return False


def _straight_line(pairs: list[tuple[np.ndarray, np.ndarray]]) -> str | None:
    """Recognise answers that are all off by one factor, by one amount, or by both."""
    y, x = (np.concatenate([each.ravel() for each in side]) for side in zip(*pairs, strict=True))
    if len(np.unique(x)) < 3 or not np.isfinite([x, y]).all():  # too few values to tell
        return None
    factor, excess = np.polyfit(x, y, 1).round(9)
    if factor == 0 or not np.allclose(y, factor * x + excess):
        return None
    faults = []
    if not np.isclose(factor, 1, atol=1e-3):
        faults.append(f"{factor:.4g} times the right one")
    if abs(excess) > 1e-3:
        faults.append(f"too {'large' if excess > 0 else 'small'} by {abs(excess):.4g}")
    return f"Every value is {', and then '.join(faults)}." if faults else None
