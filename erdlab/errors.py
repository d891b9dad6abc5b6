"""The errors and the warning that erdlab raises."""

import warnings

from ._moved import forwarder


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class DataUnavailableError(InputError):
    """A public data set is neither on disk nor within reach."""


class DataWarning(UserWarning):
    """Something in the data was worked around, and the result may show it."""


def _warn(message: str, stacklevel: int = 2) -> None:
    """Say what was worked around. ``stacklevel`` counts from the caller, as in ``warnings``."""
    warnings.warn(message, DataWarning, stacklevel=stacklevel + 1)


__getattr__ = forwarder(__name__)
