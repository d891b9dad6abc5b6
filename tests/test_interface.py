"""The public interface: what was released stays, and all of it is documented."""

import ast
import doctest
import inspect
import json
import os
import pkgutil
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from numpydoc.validate import validate
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

import erdlab
from erdlab._moved import MOVED

# Every name without an underscore at each released commit, with its parameters. A dot marks a
# parameter that is keyword-only, and "=?" a default that is no plain value. Never regenerate these.
RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))
PUBLIC = {
    f"erdlab.{module}.{name}": getattr(import_module(f"erdlab.{module}"), name)
    for module in erdlab._MODULES
    for name in import_module(f"erdlab.{module}").__all__
} | {f"erdlab.{name}": getattr(erdlab, name) for name in ("load_detector", "read_recording")}
# No docstring; parameters missing, unknown, or without a type or a description; the same for what
# is returned.
FAULTS = {"GL08", "SS01", "PR01", "PR02", "PR04", "PR07", "RT01", "RT03", "YD01"}


def breaches(name, released):
    thing = pkgutil.resolve_name(name)
    if released is None:
        return
    now = inspect.signature(thing).parameters
    by_position = [each.name for each in now.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    old_names = set()
    for place, entry in enumerate(released):
        marked, has_default, default = entry.partition("=")
        old = marked.lstrip(".*")
        old_names.add(old)
        if old not in now:
            yield f"{name} has lost {old}"
        elif marked == old and by_position[place : place + 1] != [old]:
            yield f"{name} has moved {old}"
        elif has_default and (
            now[old].default is inspect.Parameter.empty
            or default not in ("?", repr(now[old].default))
        ):
            yield f"{name} has another default for {old}"
    for each in now.values():
        is_required = each.default is each.empty and each.kind not in (
            each.VAR_POSITIONAL,
            each.VAR_KEYWORD,
        )
        if is_required and each.name not in old_names:
            yield f"{name} now requires {each.name}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_import_path_and_parameter_stands(release):
    names = json.loads(release.read_text("utf-8"))
    assert [each for name, released in names.items() for each in breaches(name, released)] == []
    for module in MOVED:
        assert reduce(getattr, module.split("."), erdlab) is import_module(f"erdlab.{module}")


@pytest.mark.study
def test_the_subpackages_show_before_they_are_loaded():
    program = (
        "import sys, erdlab\n"
        "assert {'evaluation', 'plots', 'read_recording'} <= set(dir(erdlab))\n"
        "assert 'erdlab.plots' not in sys.modules and not hasattr(erdlab, 'nothing')\n"
        "erdlab.detection.measures.score_trials, erdlab.studies.run_study\n"
        "from erdlab.detection import *\n"
        "assert run_controls is erdlab.evaluation.run_controls"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    "released",
    [
        ["band", "data", "sfreq"],
        ["data", "band"],
        ["data", "band", "sfreq", "order=2"],
        ["data", "band", "sfreq", ".gone=1"],
    ],
)
def test_a_breach_is_seen(released):
    assert list(breaches("erdlab.preprocessing:bandpass", released))


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if callable(thing)])
def test_it_is_documented(name):
    names = [name]
    if inspect.isclass(PUBLIC[name]):
        for key, method in inspect.getmembers(PUBLIC[name], inspect.isroutine):
            if not key.startswith(("_", "set_")) and (
                getattr(method, "__module__", None) or ""
            ).startswith("erdlab"):
                names.append(f"{name}.{key}")
    faults = [
        f"{each}: {text}"
        for each in names
        for code, text in validate(each)["errors"]
        if code in FAULTS
    ]
    assert faults == []


ENTRY_POINTS = {
    "recordings": "read_recording check_quality find_trials make_epochs",
    "datasets": "lesson_data published_table",
    "simulate": "motor_imagery self_paced",
    "preprocessing": "CSP CausalFilter bandpass",
    "detection": "MarkovSwitchingDetector SlidingWindowDetector AdaptiveSwitchingDetector "
    "OnsetDetector WindowDetector",
    "sequential": "BTSPRT CalibratedStopping compare_classifiers",
    "mrcp": "MRCPDetector factor_study",
    "electrodes": "electrode_curve compare_decoders",
    "evaluation": "compare_detectors run_controls score_onsets",
    "stats": "mean_interval mixed_contrasts rm_anova",
    "cohort": "run_study run_cohort",
    "live": "Session record",
}


@pytest.mark.parametrize(
    ("module", "name"),
    [(module, name) for module, names in ENTRY_POINTS.items() for name in names.split()],
)
def test_an_entry_point_has_an_example_that_calls_it_and_shows_a_result(module, name):
    examples = doctest.DocTestParser().get_examples(PUBLIC[f"erdlab.{module}.{name}"].__doc__)
    run = [each for each in examples if not each.options.get(doctest.SKIP)]
    nodes = ast.walk(ast.parse("".join(each.source for each in run)))
    called = [ast.unparse(node.func).split(".") for node in nodes if isinstance(node, ast.Call)]
    assert any(name in parts for parts in called) and any(each.want for each in run)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, thing in PUBLIC.items()
        if inspect.isclass(thing)
        and issubclass(thing, BaseEstimator)
        and hasattr(thing, "fit")
        and not inspect.isabstract(thing)
    ],
)
def test_fit_accepts_y_and_unfitted_use_is_scikit_learns_error(name):
    kind = PUBLIC[name]
    assert "y" in inspect.signature(kind.fit).parameters
    model = kind(None) if kind.__name__ == "WindowDetector" else kind()
    use = next(
        getattr(model, each) for each in ("predict", "decide", "transform") if hasattr(model, each)
    )
    with pytest.raises(NotFittedError) as raised:
        use(None)
    assert isinstance(raised.value, erdlab.InputError)


@pytest.mark.slow
def test_it_works_where_no_cache_can_be_written():
    # numba may look only in NUMBA_CACHE_DIR, which cannot exist; and no folder is said to be writable.
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": f"{os.devnull}/none",
    }
    program = (
        "import os; access = os.access; os.access = lambda path, mode, **k: mode != os.W_OK and access(path, mode, **k)\n"
        "import erdlab; os.access = access\n"
        "import erdlab.cohort, mne\n"
        "raw = mne.io.RawArray([[0.0, 1, 0]], mne.create_info(1, 100), verbose='error')\n"
        "print(len(raw.times), len(erdlab.preprocessing.bandpass(raw.get_data()[0], (8, 13), 100)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | nowhere, capture_output=True, text=True
    )
    assert done.stdout == "3 3\n", done.stderr
