"""The commonest checks of arguments. Each takes them by name, for its message."""

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

from ..errors import InputError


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
            raise InputError(
                f"{name} is {value!r}. Choose one of: {', '.join(map(repr, choices))}."
            )


def as_list(names: str | Sequence[str] | None) -> list[str]:
    """Accept one name where several may stand."""
    return [names] if isinstance(names, str) else list([] if names is None else names)


def check_type(value: Any, kind: Any, expected: str, remedy: str) -> None:
    """Refuse a ``value`` that is no ``kind``, which the message calls ``expected``."""
    if not isinstance(value, kind):
        raise InputError(f"Expected {expected} but got {type(value).__name__}. {remedy}")


def _as_text(value: object) -> str:
    """Return text that can be written anywhere. A name's bytes that are no UTF-8 read \\xe9."""
    try:
        return str(value).encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    except UnicodeEncodeError:  # half of a pair, which a name on Windows may hold
        return str(value).encode("utf-8", "backslashreplace").decode("utf-8")
