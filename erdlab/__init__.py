"""How soon, and how surely, can EEG tell that someone means to move?"""

from importlib import import_module
from importlib.metadata import version
from types import ModuleType

from .errors import DataUnavailableError, DataWarning, InputError

__version__ = version("erdlab")
__all__ = ["DataUnavailableError", "DataWarning", "InputError"]

_SUBPACKAGES = (
    "recordings", "datasets", "simulate", "preprocessing", "detection", "sequential", "mrcp", "electrodes",
    "stats", "plots", "explore", "exercises",
)  # fmt: skip


def __getattr__(name: str) -> ModuleType:
    # Imported on first use, so that a script that only decodes never loads the plotting stack.
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
