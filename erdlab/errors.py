"""The errors and the warning that erdlab raises, and the commonest argument checks."""

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class DataUnavailableError(InputError):
    """A public data set is neither on disk nor within reach."""


class DataWarning(UserWarning):
    """Something in the data was worked around, and the result may show it."""


def check_positive(**values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise InputError(f"{name} is {value!r}. Give a finite number above 0.")


def check_between(low: float, high: float, **values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Real) or not low <= float(value) <= high:
            raise InputError(f"{name} is {value!r}. Give a number from {low:g} to {high:g}.")


def check_count(minimum: int, **values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or int(value) < minimum:
            raise InputError(f"{name} is {value!r}. Give a whole number of at least {minimum}.")


def check_choice(choices: Collection[Any], **values: Any) -> None:
    for name, value in values.items():
        if value not in list(choices):
            raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(map(repr, choices))}.")


def check_fitted(model: object, attribute: str) -> None:
    if not hasattr(model, attribute):
        raise InputError(f"This {type(model).__name__} is not fitted yet. Call fit on training data first.")


def as_list(names: str | Sequence[str] | None) -> list[str]:
    """Accept one name where several may stand."""
    return [names] if isinstance(names, str) else list(names or [])
