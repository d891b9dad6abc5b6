"""Each lesson's own cell of settings, with values that a student may try."""

import re

import nbformat
import pytest

from erdlab import InputError
from erdlab.course import check_settings
from erdlab.course._settings import _RULES
from tools.build_notebooks import NOTEBOOKS, code_cells

CELLS = {
    path.name[:2]: code_cells(nbformat.read(path, 4))[1].source
    for path in sorted(NOTEBOOKS.glob("*.ipynb"))
}
SETTINGS = [
    (lesson, name)
    for lesson, cell in CELLS.items()
    for name in re.findall(r"^(\w+) =", cell, re.MULTILINE)
]
IN_OLDER_COPIES = {
    ("04", "SUBJECTS"): [4, 15],
    ("04", "N_SIMULATED"): 4,
    ("05", "SUBJECT"): 15,
    ("09", "ORDER"): 16,
    ("10", "MEMORY"): 20,
}
# test_experiments.py runs the lessons at the limits, which include these.
MAY_BE_ZERO = {"TRIAL", "RADIUS", "SEED"}


def run_with(lesson, line):
    cell = re.sub(rf"^{line.split()[0]} = .*", line, CELLS[lesson], flags=re.MULTILINE)
    exec(cell, {"check_settings": check_settings})


@pytest.mark.parametrize(("lesson", "name"), SETTINGS)
def test_zero_too_large_and_the_wrong_type_are_refused_in_the_settings_own_name(lesson, name):
    run_with(lesson, "UNCHANGED = 1")
    bad = ["-1", "10**6", "float('nan')", "[]", "(0, 0)", "[8, 10**6]", "dict(nothing=1)"]
    bad += ["0"] * (name not in MAY_BE_ZERO) + ["'4'"] * (name != "STREAM")
    bad += ["True"] * (name != "WHOLE_CAP")
    for value in bad:
        with pytest.raises(InputError, match=rf"^{name} is .*\. Give "):
            run_with(lesson, f"{name} = {value}")


@pytest.mark.parametrize(
    ("lesson", "line"),
    [
        ("04", "SUBJECT = [4]"),
        ("10", "SPLIT = 600"),
        ("00", "TRIAL = 1.5"),
        ("01", "BAND = (13, 8)"),
    ],
)
def test_a_likely_slip_is_refused(lesson, line):
    with pytest.raises(InputError, match=f"^{line.split()[0]} is "):
        run_with(lesson, line)


def test_no_rule_is_left_over():
    rules = {(lesson, name) for lesson in _RULES for name in _RULES[lesson]}
    assert rules == {*SETTINGS, *IN_OLDER_COPIES}


@pytest.mark.parametrize(("lesson", "name"), IN_OLDER_COPIES)
def test_the_settings_of_a_students_older_copy_are_still_checked(lesson, name):
    check_settings(lesson, {name: IN_OLDER_COPIES[lesson, name]})
    with pytest.raises(InputError, match=f"^{name} is "):
        check_settings(lesson, {name: 0})
