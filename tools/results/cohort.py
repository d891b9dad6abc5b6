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

from erdlab import DataWarning, detection, electrodes, evaluation
from erdlab.cohort import openbci_people, physionet_people, run_cohort, run_study
from erdlab.cohort.people import Subject
from erdlab.detection import AdaptiveSwitchingDetector as Adaptive
from erdlab.detection import OnsetDetector
from erdlab.detection.training import SENSORIMOTOR
from erdlab.recordings.trials import Runs, find_trials, is_pure_rest
from erdlab.sequential import summarize_decisions

from ..pages import STORED
from . import _switch_tables

WITH_PURE_REST = (1, 2, 3, 15)
N_SHIFTS = 20
MEASURES = [
    "tpr",
    "fpr",
    "gmean",
    "latency",
    "first_activation",
    "missed",
    "time_to_on",
    "false_per_minute",
]
ABLATIONS = {
    "Adaptive": {},
    "– moving baseline": {"baseline_seconds": None},
    "– pooled bands": {"bands": [(8, 13)]},
    "– scaled evidence": {"evidence_per_second": 100},
    "– hysteresis": {"max_false_per_minute": None},
}
ONSET_ABLATIONS = {
    "– other people": {"prior_trials": 0},
    "– other people, – moving baseline": {"prior_trials": 0, "baseline_seconds": 1e6},
    "Nine electrodes": {"channels": SENSORIMOTOR},
    "C3, Cz and C4": {"channels": ["C3", "Cz", "C4"]},
}
CURVE_COLUMNS = [
    "detector",
    "allowed",
    "hit_rate",
    "blind_hit_rate",
    "sham_rate",
    "false_per_minute",
    "latency",
]


def everyone() -> list[Subject]:
    physionet = [
        physionet_people([n], (4, 8, 12, 1) if n in WITH_PURE_REST else (4, 8, 12))[0]
        for n in range(1, 16)
    ]
    return physionet + openbci_people([*range(2, 11), 12])


def all_detectors() -> dict[str, detection.Detector]:
    riemann = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
    return detection.default_detectors() | {
        "Adaptive": Adaptive(),
        "pyRiemann": detection.WindowDetector(riemann),
    }


def cued(runs: Runs) -> Runs:
    return [run for run in runs if not is_pure_rest(run)]


def onsets(runs: Runs) -> pd.DataFrame:
    return evaluation.run_controls(runs, all_detectors())


def onset_curves(runs: Runs) -> pd.DataFrame:
    # Without its own levels, so that one threshold sweeps it like the others.
    detectors = all_detectors() | {"Adaptive": Adaptive(max_false_per_minute=None)}
    curves = evaluation.onset_curves(
        cued(runs), evaluation.held_out_probabilities(cued(runs), detectors)
    )
    return evaluation.at_false_rates(curves)[CURVE_COLUMNS]


def onset_detector(runs: Runs) -> pd.DataFrame:
    """Score ours with every control; then without calibration, and without each of its parts."""
    pretrained = OnsetDetector.pretrained(runs[0].info)
    variants = {name: OnsetDetector(**settings) for name, settings in ONSET_ABLATIONS.items()}
    tables = [
        evaluation.run_controls(runs, {"Onset": OnsetDetector()}),
        evaluation.score_onsets(
            runs, {"Onset, pretrained": [pretrained.predict(run) for run in runs]}
        ),
        evaluation.run_controls(runs, variants, regions=[]),
    ]
    return pd.concat(tables, ignore_index=True)


def onset_detector_curves(runs: Runs) -> pd.DataFrame:
    outputs = evaluation.held_out_probabilities(cued(runs), {"Onset": OnsetDetector()})
    outputs["Onset, pretrained"] = [
        OnsetDetector.pretrained(run.info).probability(run) for run in cued(runs)
    ]
    return evaluation.at_false_rates(evaluation.onset_curves(cued(runs), outputs))[CURVE_COLUMNS]


def calibration_trials(runs: Runs) -> pd.DataFrame:
    """Calibrate on only the first tasks of the other runs, all at three false triggers a minute."""
    runs = cued(runs)
    outputs = {name: [] for name in ("0", "5", "10", "20", "all")}
    for held_out in runs:
        training = [run for run in runs if run is not held_out]
        outputs["0"].append(
            OnsetDetector.pretrained(held_out.info, max_false_per_minute=3).predict(held_out)
        )
        for count in (5, 10, 20):
            outputs[str(count)].append(
                OnsetDetector().fit(first_trials(training, count)).predict(held_out)
            )
        outputs["all"].append(OnsetDetector().fit(training).predict(held_out))
    table = evaluation.score_onsets(runs, outputs).rename(columns={"detector": "trials"})
    return table[["trials", "hit_rate", "blind_hit_rate", "false_per_minute"]]


def first_trials(runs: Runs, count: int) -> Runs:
    ends = find_trials(runs[0]).end
    if count > len(ends):
        return [runs[0], *first_trials(runs[1:], count - len(ends))]
    return [runs[0].copy().crop(0, min(ends[count - 1], runs[0].times[-1]))]


def trials(runs: Runs) -> pd.DataFrame:
    table = evaluation.compare_detectors(cued(runs), n_shifts=0)
    return table[["detector", "run", "trial", "latency", "fpr", "gmean", "has_erd"]]


def papers_measures(runs: Runs) -> pd.DataFrame:
    """Average over all trials, over those with ERD, and at a matched FPR.

    Each is done for the real outputs and for blind ones.
    """
    runs = cued(runs)
    rng = np.random.default_rng(0)
    real = evaluation.held_out_probabilities(
        runs, detection.default_detectors() | {"Adaptive": Adaptive()}
    )
    shifted = [evaluation.shift_outputs(real, seed=rng) for _ in range(N_SHIFTS)]
    rows = {}
    for kind, outputs in {"real": [real], "blind": shifted}.items():
        scores = pd.concat(evaluation.score_trials(runs, each) for each in outputs)
        rows[kind, "all"] = scores.groupby("detector", sort=False)[[*MEASURES, "has_erd"]].mean()
        rows[kind, "with ERD"] = (
            scores[scores.has_erd].groupby("detector", sort=False)[MEASURES].mean()
        )
        matched = pd.concat(
            evaluation.at_matched_fpr(evaluation.threshold_curves(runs, each), 0.3)
            for each in outputs[:3]
        )
        rows[kind, "at FPR 0.3"] = matched.groupby("detector", sort=False)[MEASURES].mean()
    return pd.concat(rows, names=["outputs", "trials"])


def ablation(runs: Runs) -> pd.DataFrame:
    detectors = {name: Adaptive(**settings) for name, settings in ABLATIONS.items()}
    table = evaluation.compare_detectors(cued(runs), detectors, reference="Adaptive")
    columns = [
        "gmean",
        "blind_gmean",
        "false_per_minute",
        "first_activation",
        "blind_first_activation",
    ]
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
    "cohort_onset_detector": onset_detector,
    "cohort_onset_detector_curves": onset_detector_curves,
    "cohort_calibration_trials": calibration_trials,
    "cohort_switch": _switch_tables.waiting,
    "cohort_switch_equal_inputs": _switch_tables.equal_inputs,
    "cohort_switch_parts": _switch_tables.parts,
    "cohort_switch_controls": _switch_tables.controls,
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
