"""Released import paths that have moved. They keep working through the table here."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# From each released module to the modules that hold its names now. No entry may ever be removed.
MOVED = {
    "arguments": "_utils.arguments",
    "classroom": "course.classroom",
    "cohort": "cohort.running",
    "compiling": "_utils.compiling",
    "detection": "evaluation",
    "detection.adaptive": "detection.ours.adaptive",
    "detection.changes": "detection.ours.power_changes",
    "detection.checking": "evaluation.checking",
    "detection.compare": "evaluation.comparison evaluation.held_out evaluation.naming",
    "detection.controls": "evaluation.controls evaluation.held_out",
    "detection.curves": "evaluation.trial_curves",
    "detection.forward": "detection.lisi.forward_filter",
    "detection.measures": "evaluation.trial_scores recordings.cues",
    "detection.onset_detector": "detection.ours.onset",
    "detection.onsets": "evaluation.onset_scores recordings.cues",
    "detection.pooled": "detection.ours.pooled_weights",
    "detection.projection": "detection.lisi.pipeline",
    "detection.sliding": "detection.lisi.sliding_window",
    "detection.switching": "detection.lisi.msm",
    "detection.tuning": "detection.lisi.tuning",
    "detection.windows": "detection.ours.window_detector",
    "errors": "_utils.arguments _utils.fitting",
    "estimators": "_utils.estimators",
    "findings": "report.findings report.verdicts",
    "fingerprint": "cohort.fingerprint",
    "fitting": "_utils.fitting",
    "folds": "_utils.folds",
    "lesson": "course.lesson",
    "online": "online.stream",
    "people": "cohort.people",
    "sequential.base": "sequential.classifier",
    "sequential.bayes": "sequential.rivals",
    "sequential.deadline": "sequential.btsprt",
    "sequential.gaussians": "sequential.btsprt sequential.rivals",
    "sequential.sprt": "sequential.btsprt sequential.rivals",
    "sequential.stopping": "sequential.classifier sequential.btsprt",
    "studies": "cohort.studies",
    "triggers": "online.triggers online.threshold",
}


def forwarder(module: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` that finds a module's moved names and submodules."""

    def find(name: str) -> Any:
        if f"{module}.{name}".removeprefix("erdlab.") in MOVED:
            return import_module(f"{module}.{name}")
        for home in [] if name.startswith("__") else _homes(module):
            if hasattr(home, name):
                return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def _homes(module: str) -> list[ModuleType]:
    homes = MOVED.get(module.removeprefix("erdlab."), "")
    return [import_module(f"erdlab.{home}") for home in homes.split()]


class _Importer(Loader):
    """Python asks this last, so only for a module that has no file any more."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        is_moved = name.startswith("erdlab.") and name.removeprefix("erdlab.") in MOVED
        return ModuleSpec(name, self) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(_homes(module.__name__)):
            vars(module).update(each for each in vars(home).items() if each[0][:2] != "__")


sys.meta_path.append(_Importer())
