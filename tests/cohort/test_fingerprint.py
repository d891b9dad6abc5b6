import copy
import subprocess
import sys
import threading
from argparse import Namespace
from collections import defaultdict
from dataclasses import dataclass
from types import SimpleNamespace
from typing import get_type_hints

import numpy as np
import pandas as pd
import pytest

from erdlab.cohort import run_cohort, simulated_people
from erdlab.cohort.fingerprint import fingerprint


def test_a_class_keeps_its_fingerprint_through_use_and_loses_it_through_change():
    class Settings:
        level: float = 0.5

    before = fingerprint(Settings)
    copy.copy(Settings())
    get_type_hints(Settings)
    assert fingerprint(Settings) == before
    Settings.level = 0.6
    assert fingerprint(Settings) != before


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Return a function that writes a user's package anew and loads its study."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "my_lab").mkdir()
    (tmp_path / "my_lab/__init__.py").touch()

    def forget():
        for name in [name for name in sys.modules if name.startswith("my_lab")]:
            del sys.modules[name]

    def load(body, level):
        forget()
        (tmp_path / "my_lab/helpers.py").write_text(f"def clean(): return {level}")
        (tmp_path / "my_lab/mine.py").write_text(f"def study(): {body}")
        return __import__("my_lab.mine").mine.study

    yield load
    forget()


@pytest.mark.parametrize(
    "body",
    [
        "from my_lab.helpers import clean; return clean()",
        "from my_lab import helpers; return helpers.clean()",
        "import my_lab.helpers; return my_lab.helpers.clean()",
        "import my_lab.helpers as tools; return tools.clean()",
        "from .helpers import clean as tidy; return tidy()",
        "from . import helpers; return helpers.clean()",
    ],
)
def test_a_helper_that_is_imported_inside_a_function_counts(lab, body):
    study = lab(body, level=1)
    before = fingerprint(study)
    assert study() == 1
    assert fingerprint(study) == before
    assert fingerprint(lab(body, level=1)) == before
    assert fingerprint(lab(body, level=2)) != before


def test_a_fingerprint_loads_no_library_and_survives_a_missing_one():
    script = """
import sys
from erdlab.cohort.fingerprint import fingerprint
def study():
    import no_such_module, hypothesis, tabnanny, erdlab.live
fingerprint(study)
print({"hypothesis", "tabnanny", "erdlab.live"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@dataclass(slots=True)
class InSlots:
    gain: int


class Options(dict):
    def __init__(self, gain):
        self.gain = gain


class Array(np.ndarray):
    pass


def with_attribute(gain):
    def function():
        pass

    function.gain = gain
    return function


@pytest.mark.parametrize(
    "holding",
    [
        lambda gain: SimpleNamespace(gain=gain, f=lambda x: x),
        lambda gain: SimpleNamespace(gain=gain, lock=threading.Lock()),
        lambda gain: defaultdict(lambda: gain),
        lambda gain: np.full(3, gain).view(Array),
        InSlots,
        Options,
        with_attribute,
    ],
)
def test_a_value_counts_wherever_it_is_held(holding):
    assert fingerprint(holding(1)) == fingerprint(holding(1))
    assert fingerprint(holding(1)) != fingerprint(holding(2))


def test_a_persons_settings_count_beyond_what_they_print():
    long = np.zeros(2000)
    changed = np.where(np.arange(2000) == 1000, 1.0, 0.0)
    one, other = (simulated_people(1, rest=values)[0] for values in (long, changed))
    assert repr(one) == repr(other) and one.fingerprint() != other.fingerprint()


def first_gain(runs, settings):
    return pd.DataFrame({"gain": [settings.gain]})


@pytest.mark.parametrize(
    ("holding", "is_stored"),
    [
        (lambda gain: SimpleNamespace(gain=gain, f=lambda x: x), True),
        (lambda gain: Namespace(gain=gain, f=lambda x: x), False),
        (lambda gain: SimpleNamespace(gain=gain, more=(n for n in range(3))), False),
    ],
)
def test_an_option_that_cannot_be_pickled_never_gets_anothers_result(holding, is_stored, tmp_path):
    people = simulated_people(1, n_runs=1, n_trials=1, channels=["C3"], sfreq=100)
    for gain in (1, 2, 2):
        result = run_cohort(first_gain, people, store=tmp_path, settings=holding(gain))
        assert result.table.gain.tolist() == [gain]
    assert result.n_reused == is_stored and any(tmp_path.iterdir()) == is_stored
    assert result.notes.message.str.startswith("Not stored").sum() == (not is_stored)


def test_it_matters_which_object_is_met_again():
    def a():
        return 1

    def b():
        return 2

    for order in (list, reversed):
        digests = {
            fingerprint(dict(order([("mine", mine), ("a", a), ("b", b)]))) for mine in (a, b)
        }
        assert len(digests) == 2
    assert fingerprint([1, 23]) != fingerprint([12, 3])
