"""How soon, and how surely, can EEG tell that someone means to move?"""

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import lazy_loader

from ._moved import forwarder
from ._utils.compiling import spare_mne_the_cache
from .errors import DataUnavailableError, DataWarning, InputError

if TYPE_CHECKING:
    from .recordings import read_recording
    from .storage import load_detector

spare_mne_the_cache()

__version__ = version("erdlab")
__all__ = ["DataUnavailableError", "DataWarning", "InputError", "load_detector", "read_recording"]

_MODULES = (
    *("recordings", "datasets", "simulate", "live"),
    *("preprocessing", "detection", "sequential", "mrcp", "electrodes", "evaluation", "stats"),
    *("cohort", "report", "plots", "explore", "exercises", "course"),
)
# Imported on first use, so that a script that only decodes never loads the plotting stack.
_load, _, _LAZY = lazy_loader.attach(
    __name__,
    [*_MODULES, "online"],
    {"recordings": ["read_recording"], "storage": ["load_detector"]},
)


def __getattr__(name: str) -> Any:
    return _load(name) if name in _LAZY else forwarder(__name__)(name)


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY, "__version__"})
