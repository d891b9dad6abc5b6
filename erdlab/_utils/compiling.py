"""Compile the few loops that cannot be vectorised, also where numba can write no cache."""

import os
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return ``numba.njit`` with these options, and with a cache if there is a place for one."""
    import numba  # only here, since ``import erdlab`` must stay quick

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            return numba.njit(**options)(function)

    return decorate


def spare_mne_the_cache() -> None:
    """MNE's own compiled functions insist on a cache. Without one, have it use plain NumPy."""
    mne = find_spec("mne")
    places = [
        mne and mne.origin and os.path.dirname(mne.origin),
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    ]
    if not any(_can_write(Path(place)) for place in places if place):
        os.environ.setdefault("MNE_USE_NUMBA", "false")


def _can_write(folder: Path) -> bool:
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.exists(each))
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK)
