"""How soon, and how surely, can EEG tell that someone means to move?"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from .compiling import spare_mne_the_cache
from .errors import DataUnavailableError, DataWarning, InputError

if TYPE_CHECKING:
    from .recordings import read_recording
    from .storage import load_detector

spare_mne_the_cache()

__version__ = version("erdlab")
__all__ = ["DataUnavailableError", "DataWarning", "InputError", "load_detector", "read_recording"]

_FUNCTIONS = {"read_recording": "recordings", "load_detector": "storage"}
_MODULES = (
    "recordings",
    "datasets",
    "simulate",
    "preprocessing",
    "detection",
    "sequential",
    "mrcp",
    "electrodes",
    "stats",
    "studies",
    "cohort",
    "live",
    "plots",
    "report",
    "explore",
    "exercises",
    "lesson",
    "classroom",
)


def __getattr__(name: str) -> Any:
    # Imported on first use, so that a script that only decodes never loads the plotting stack.
    if name in _FUNCTIONS:
        return getattr(import_module(f"{__name__}.{_FUNCTIONS[name]}"), name)
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
