"""Check the detectors that a user enters, and give each a name."""

from collections.abc import Mapping, Sequence
from typing import Any

from sklearn.base import clone

from ..detection.lisi.defaults import default_detectors, suited_detectors
from ..detection.lisi.msm import MarkovSwitchingDetector
from ..detection.lisi.sliding_window import SlidingWindowDetector
from ..detection.ours.adaptive import AdaptiveSwitchingDetector
from ..detection.ours.switch import BrainSwitch
from ..errors import InputError, _explaining
from ..online import Detector
from ..recordings.trials import Runs

Detectors = Mapping[str, Detector] | Sequence[Detector]


def by_name(detectors: Detectors | Detector | None) -> dict[str, Detector]:
    """Check the detectors, and name those that came without a name."""
    if detectors is None:
        return default_detectors()
    values: list[Any]
    if isinstance(detectors, Mapping):
        values = list(detectors.values())
    elif isinstance(detectors, Sequence) and not isinstance(detectors, str):
        values = list(detectors)
    else:
        values = [detectors]
    for detector in values or [None]:  # none at all is refused too
        check_interface(detector, "fit", "probability")
    if isinstance(detectors, Mapping):
        return dict(detectors)
    named = {_name(detector): detector for detector in values}
    if len(named) < len(values):
        raise InputError("Two detectors would get the same name. Pass a dict that names each.")
    return named


def check_interface(detector: Any, *methods: str) -> None:
    """Refuse what lacks one of these methods, or cannot be cloned."""
    if isinstance(detector, type):
        raise InputError(
            f"{detector.__name__} is a class. Add parentheses to make a detector: "
            f"{detector.__name__}()."
        )
    needed = (*methods, "get_params")
    if missing := [name for name in needed if not callable(getattr(detector, name, None))]:
        raise InputError(
            f"{detector!r} is not a detector: it lacks {', '.join(missing)}. Give a list of "
            "detectors, or a dict from names to detectors. Subclass Detector, or wrap a "
            "scikit-learn classifier in WindowDetector."
        )
    problem = f"{type(detector).__name__} cannot be copied"
    remedy = "Its __init__ must store each parameter, unchanged, under its own name."
    with _explaining((AttributeError, RuntimeError, TypeError), problem, remedy):
        clone(detector)


def _name(detector: Detector) -> str:
    if isinstance(detector, SlidingWindowDetector):
        return f"LR {float(detector.window)} s"
    short_names = {
        MarkovSwitchingDetector: "MSM",
        AdaptiveSwitchingDetector: "Adaptive",
        BrainSwitch: "Switch",
    }
    return short_names.get(type(detector), type(detector).__name__)


def _detectors_and_tasks(
    runs: Runs, detectors: Detectors | Detector | None, tasks: Sequence[str] | None
) -> tuple[dict[str, Detector], Sequence[str] | None]:
    """Return the detectors by name, and the tasks to score: by default, the first detector's."""
    named = suited_detectors(runs, tasks) if detectors is None else by_name(detectors)
    first = next(iter(named.values()))
    return named, getattr(first, "tasks", None) if tasks is None else tasks
