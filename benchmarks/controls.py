"""The detection study with its controls. Uses real data if ERDLAB_DATA has them."""

import tracemalloc
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from erdlab import simulate
from erdlab.cohort import CohortResult, run_cohort, run_study
from erdlab.datasets import lesson_data
from erdlab.detection import OnsetDetector, default_detectors
from erdlab.evaluation import run_controls
from erdlab.report import write_report

from .timing import Row, seconds, under


def thirty_like(one: CohortResult) -> CohortResult:
    """Repeat one person under 30 names. A report's size does not depend on who they are."""

    def repeated(table: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([table.assign(subject=f"P{n}") for n in range(30)], ignore_index=True)

    details = {kind: repeated(table) for kind, table in one.details.items()}
    return replace(one, table=repeated(one.table), scores=repeated(one.scores), details=details)


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    runs = lesson_data("physionet", 15)
    with TemporaryDirectory() as folder:
        page = Path(folder, "report.html")

        def study_and_report() -> CohortResult:
            result = run_cohort("detection", {"S015": runs}, progress=False)
            write_report("detection", result, page)
            return result

        whole = seconds(study_and_report, 3)
        yield under("The default study of one PhysioNet person, with its report", whole, 20, "s")
        without = seconds(lambda: run_study("detection", runs, controls=False), 3)
        yield under("The same against the study without controls", whole / without, 5, "×")
        write_report("detection", thirty_like(study_and_report()), page)
        yield under("The report of 30 such people", page.stat().st_size / 1e6, 15, "MB")

    # One run is the hardest case, because it is cut into blocks.
    (raw,) = simulate.motor_imagery(n_runs=1, n_trials=50, channels=simulate.CAP_64, sfreq=160)
    tracemalloc.start()
    run_controls([raw], default_detectors() | {"Onset": OnsetDetector()})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    job = "Peak memory of every control on 64 channels, against the recording's"
    yield under(job, peak / raw.get_data().nbytes, 4, "×")
