import copy
import subprocess
import sys
from typing import get_type_hints

import pytest

from erdlab.fingerprint import fingerprint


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
from erdlab.fingerprint import fingerprint
def study():
    import no_such_module, hypothesis, tabnanny, erdlab.live
fingerprint(study)
print({"hypothesis", "tabnanny", "erdlab.live"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
