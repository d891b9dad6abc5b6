"""The detection study with its controls. Uses real data if ERDLAB_DATA has them."""

import warnings
from collections.abc import Iterator

from erdlab.cohort import run_study
from erdlab.datasets import lesson_data

from .timing import Row, seconds, under


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    runs = lesson_data("physionet", 15)
    with_controls = seconds(lambda: run_study("detection", runs), 3)
    without = seconds(lambda: run_study("detection", runs, controls=False), 3)
    yield under("One PhysioNet person, five detectors, every control", with_controls, 15, "s")
    yield under("The same against the study without controls", with_controls / without, 5, "×")
