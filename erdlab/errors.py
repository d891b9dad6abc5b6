"""The errors and the warning that erdlab raises."""

from importlib import import_module
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class DataUnavailableError(InputError):
    """A public data set is neither on disk nor within reach."""


class DataWarning(UserWarning):
    """Something in the data was worked around, and the result may show it."""


def __getattr__(name: str) -> Any:
    # Released programs import the checks from here.
    if name == "check_fitted":
        return import_module(".fitting", __package__).check_fitted
    if name in ("as_list", "check_between", "check_choice", "check_count", "check_positive"):
        return getattr(import_module(".arguments", __package__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
