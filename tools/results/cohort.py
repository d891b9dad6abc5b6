"""The studies on every real person at hand, stored for the lessons and the results page."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from joblib import cpu_count
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from erdlab import DataWarning, detection, electrodes
from erdlab.cohort import openbci_people, physionet_people, run_cohort
from erdlab.detection import AdaptiveSwitchingDetector as Adaptive
from erdlab.people import Subject
from erdlab.recordings.trials import Runs, is_pure_rest
from erdlab.sequential import summarize_decisions
from erdlab.studies import run_study

from ..pages import STORED

WITH_PURE_REST = (1, 2, 3, 15)
N_SHIFTS = 20
MEASURES = ["tpr", "fpr", "gmean", "latency", "first_activation", "missed", "time_to_on", "false_per_minute"]
ABLATIONS = {
    "Adaptive": {},
    "– moving baseline": {"baseline_seconds": None},
    "– pooled bands": {"bands": [(8, 13)]},
    "– scaled evidence": {"evidence_per_second": 100},
    "– hysteresis": {"max_false_per_minute": None},
}


def everyone() -> list[Subject]:
    physionet = [physionet_people([n], (4, 8, 12, 1) if n in WITH_PURE_REST else (4, 8, 12))[0] for n in range(1, 16)]
    return physionet + openbci_people(range(2, 8))


def all_detectors() -> dict[str, detection.Detector]:
    riemann = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
    return detection.default_detectors() | {"Adaptive": Adaptive(), "pyRiemann": detection.WindowDetector(riemann)}


def cued(runs: Runs) -> Runs:
    return [run for run in runs if not is_pure_rest(run)]


def onsets(runs: Runs) -> pd.DataFrame:
    return detection.run_controls(runs, all_detectors())


def onset_curves(runs: Runs) -> pd.DataFrame:
    # Without its own levels, so that one threshold sweeps it like the others.
    detectors = all_detectors() | {"Adaptive": Adaptive(max_false_per_minute=None)}
    curves = detection.onset_curves(cued(runs), detection.held_out_probabilities(cued(runs), detectors))
    columns = ["detector", "allowed", "hit_rate", "blind_hit_rate", "sham_rate", "false_per_minute", "latency"]
    return detection.at_false_rates(curves)[columns]


def trials(runs: Runs) -> pd.DataFrame:
    table = detection.compare_detectors(cued(runs), n_shifts=0)
    return table[["detector", "run", "trial", "latency", "fpr", "gmean", "has_erd"]]


def papers_measures(runs: Runs) -> pd.DataFrame:
    """Average over all trials, over those with ERD, and at a matched FPR; for the real outputs and for blind ones."""
    runs, rng = cued(runs), np.random.default_rng(0)
    real = detection.held_out_probabilities(runs, detection.default_detectors() | {"Adaptive": Adaptive()})
    shifted = [detection.shift_outputs(real, seed=rng) for _ in range(N_SHIFTS)]
    rows = {}
    for kind, outputs in {"real": [real], "blind": shifted}.items():
        scores = pd.concat(detection.score_trials(runs, each) for each in outputs)
        rows[kind, "all"] = scores.groupby("detector", sort=False)[[*MEASURES, "has_erd"]].mean()
        rows[kind, "with ERD"] = scores[scores.has_erd].groupby("detector", sort=False)[MEASURES].mean()
        matched = pd.concat(
            detection.at_matched_fpr(detection.threshold_curves(runs, each), 0.3) for each in outputs[:3]
        )
        rows[kind, "at FPR 0.3"] = matched.groupby("detector", sort=False)[MEASURES].mean()
    return pd.concat(rows, names=["outputs", "trials"])


def ablation(runs: Runs) -> pd.DataFrame:
    detectors = {name: Adaptive(**settings) for name, settings in ABLATIONS.items()}
    table = detection.compare_detectors(cued(runs), detectors, reference="Adaptive")
    columns = ["gmean", "blind_gmean", "false_per_minute", "first_activation", "blind_first_activation"]
    return table.groupby("detector", sort=False)[columns].mean()


def sequential(runs: Runs) -> pd.DataFrame:
    table = summarize_decisions(run_study("sequential", runs))
    return table[["classifier", "accuracy", "low", "high", "chance", "time", "information"]]


def electrode_curves(runs: Runs) -> pd.DataFrame:
    covariances = electrodes.TrialCovariances.from_runs(cued(runs))
    curve = partial(electrodes.electrode_curve, covariances)
    curves = {
        "selection": curve(selection=["sensorimotor", "data", "random"]),
        "shrinkage": curve(shrinkage=[0, 0.01, 0.1]),
        "n_train": curve(n_train=[10, 16, 26] if len(covariances.run) < 100 else [10, 30, 100]),
    }
    return pd.concat(curves, names=["varied", None]).reset_index("varied").drop(columns="features")


def decoders(runs: Runs) -> pd.DataFrame:
    table = run_study("electrodes", runs, sizes=[2]).query("analysis == 'decoders'")
    return table.groupby("decoder", sort=False)[
        ["accuracy", "blind_accuracy", "pvc", "abort_rate", "time_to_hit"]
    ].mean()


TABLES: dict[str, Callable[[Runs], pd.DataFrame]] = {
    "cohort_onsets": onsets,
    "cohort_onset_curves": onset_curves,
    "cohort_trials": trials,
    "cohort_detection": papers_measures,
    "cohort_ablation": ablation,
    "cohort_sequential": sequential,
    "cohort_electrodes": electrode_curves,
    "cohort_decoders": decoders,
}


def compute(name: str, people: list[Subject], n_jobs: int = 1) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        result = run_cohort(TABLES[name], people, n_jobs=n_jobs, progress=False)
    if len(result.failures):
        raise RuntimeError(result.failures.to_string())
    return result.table.round(4)


def main() -> None:
    for name in TABLES:
        compute(name, everyone(), min(cpu_count(), 2)).to_csv(STORED / f"{name}.csv", index=False)
        print(name, flush=True)
