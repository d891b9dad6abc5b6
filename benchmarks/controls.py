"""The detection study with its controls. Uses real data if ERDLAB_DATA has them."""

import tracemalloc
import warnings
from collections.abc import Iterator

from erdlab import simulate
from erdlab.cohort import run_study
from erdlab.datasets import lesson_data
from erdlab.detection import OnsetDetector, default_detectors
from erdlab.evaluation import run_controls

from .timing import Row, seconds, under


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    runs = lesson_data("physionet", 15)
    with_controls = seconds(lambda: run_study("detection", runs), 3)
    without = seconds(lambda: run_study("detection", runs, controls=False), 3)
    yield under("One PhysioNet person, five detectors, every control", with_controls, 15, "s")
    yield under("The same against the study without controls", with_controls / without, 5, "×")

    # One run is the hardest case, because it is cut into blocks.
    (raw,) = simulate.motor_imagery(n_runs=1, n_trials=50, channels=simulate.CAP_64, sfreq=160)
    tracemalloc.start()
    run_controls([raw], default_detectors() | {"Onset": OnsetDetector()})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    job = "Peak memory of every control on 64 channels, against the recording's"
    yield under(job, peak / raw.get_data().nbytes, 4, "×")
