"""Lisi et al.'s calibration as printed, and their foot imagery."""

import warnings
from itertools import product

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from erdlab import DataWarning, plots
from erdlab.cohort.people import Subject
from erdlab.datasets import load_physionet
from erdlab.detection import MarkovSwitchingDetector, SlidingWindowDetector, default_detectors
from erdlab.evaluation import compare_detectors, keep_erd_trials, score_trials
from erdlab.online import Detector
from erdlab.recordings import find_trials
from erdlab.stats import mean_interval, mixed_contrasts

from ..pages import DOCS, shown, side_by_side, stacked, with_interval, write_table
from .cohort import cued, everyone

WINDOW = "LR 1.0 s"
MEASURES = {"latency": "Hindsight latency in s", "fpr": "FPR", "gmean": "G-mean"}


class WithLongSteps(MarkovSwitchingDetector):
    """A step of 0.001 is a third or more of 1 - p, and so long enough to change the cost."""

    _SLSQP_STEP = 1e-3


CALIBRATIONS = {
    "Ours": MarkovSwitchingDetector(),
    "As printed": MarkovSwitchingDetector(protocol="paper"),
    "As printed, long steps": WithLongSteps(protocol="paper"),
}


def one_person(person: Subject) -> pd.DataFrame:
    """Compare each calibration with the window alone, since that pair fixes the latencies."""
    tables = []
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        runs = cued(person.load("detection"))
        for name, msm in CALIBRATIONS.items():
            trials = compare_detectors(runs, {"MSM": msm, WINDOW: SlidingWindowDetector()})
            fitted = msm.fit(runs)
            stays = 1 / (1 - np.array([fitted.p_, fitted.q_])) / fitted.rate_
            moved = not np.allclose(stays, fitted.search_.iloc[0, :2].astype(float), rtol=0.01)
            tables.append(trials.assign(subject=person.name, calibration=name, moved=moved))
    return pd.concat(tables)


def contrasts(trials: pd.DataFrame) -> pd.DataFrame:
    kept = keep_erd_trials(trials).astype({"detector": pd.CategoricalDtype(["MSM", WINDOW])})
    kept["trial"] += 1000 * kept.run
    keys = {"factor": "detector", "subject": "subject", "trial": "trial"}
    fits = pd.concat(mixed_contrasts(kept.dropna(subset=dv), dv=dv, **keys) for dv in MEASURES)
    if not fits.converged.all():
        raise RuntimeError(
            "docs/results/lisi.md says that every mixed model converged, but one did not"
        )
    fits = fits.eval("low = estimate - 1.96 * se \n high = estimate + 1.96 * se")
    difference = with_interval(fits, f"{WINDOW} − MSM", 3, "estimate")
    return side_by_side({"Measure": MEASURES.values()}, difference)


def write_calibrations() -> None:
    trials = pd.concat(Parallel(2)(map(delayed(one_person), everyone())), ignore_index=True)
    by_calibration = dict(list(trials.groupby("calibration", sort=False)))
    # Ours has its table already.
    printed = {name: contrasts(own) for name, own in by_calibration.items() if name != "Ours"}
    write_table("results/lisi.md", "lisi-printed", stacked(printed, "Calibration"))

    msm = trials[trials.detector == "MSM"]
    people = msm.groupby(["calibration", "subject"], sort=False)[
        ["moved", "false_per_minute"]
    ].mean()
    people = people.groupby("calibration", sort=False)
    gmeans = mean_interval(msm, dv="gmean", by="calibration", subject="subject")
    table = side_by_side(
        {"Calibration": gmeans.calibration},
        {"People in whom p or q moved": shown(people.moved.sum(), 0)},
        with_interval(gmeans, "G-mean"),
        {"Blind": shown(gmeans.chance)},
        {"False activations a minute": shown(people.false_per_minute.mean(), 1)},
    )
    write_table("results/lisi.md", "lisi-printed-fits", table)


def fitted_without(raw: mne.io.BaseRaw, task: str, number: int) -> dict[str, Detector]:
    """Fit the paper's detectors on a task's other trials, each cut out with the rest before it."""
    pieces = [
        raw.copy().crop(trial.rest_start + 0.05, trial.end, include_tmax=False)
        for trial in find_trials(raw, [task]).drop(number).itertuples()
    ]
    return {name: detector.fit(pieces) for name, detector in default_detectors().items()}


def write_feet() -> None:
    """Score both feet and both fists alike, in the one run that has them."""
    runs = {subject: load_physionet(subject, [6])[0] for subject in (1, 15)}
    tables = []
    for (subject, raw), task in product(runs.items(), ("feet", "hands")):
        for number in range(len(find_trials(raw, [task]))):
            # The whole run is decoded, so that no trial gains from a detector that starts off.
            fitted = fitted_without(raw, task, number)
            outputs = {name: [detector.predict(raw)] for name, detector in fitted.items()}
            scores = score_trials([raw], outputs, tasks=[task], n_shifts=20)
            tables.append(scores[scores.trial == number].assign(Subject=subject, Imagery=task))
    trials = pd.concat(tables, ignore_index=True).query("detector in ['MSM', @WINDOW]")
    keys = ["Subject", "Imagery", "detector"]
    means = mean_interval(trials, dv="gmean", by=keys)
    table = side_by_side(
        means[keys].rename(columns=str.capitalize),
        {"Trials": means.n},
        with_interval(means, "G-mean"),
        {"Blind": shown(means.chance)},
    )
    write_table("results/lisi.md", "lisi-feet", table)

    feet = trials.query("Imagery == 'feet' and detector == 'MSM'")
    best = feet.loc[feet.gmean.idxmax()]
    raw = runs[best.Subject]
    row = find_trials(raw).query("label == 'feet'").index[best.trial]
    figure = plots.decoded_trial(fitted_without(raw, "feet", best.trial), raw, row)
    figure.savefig(DOCS / "figures" / "feet.png")


def main() -> None:
    write_feet()
    write_calibrations()
