"""Lisi et al.: the four detectors on PhysioNet subjects 1-5, and on a simulated cohort."""

import pandas as pd
from joblib import Parallel, delayed

from erdlab import explore, plots, simulate
from erdlab.datasets import load_physionet, published_table
from erdlab.detection import (
    MarkovSwitchingDetector,
    at_matched_fpr,
    compare_detectors,
    held_out_probabilities,
    keep_erd_trials,
    score_trials,
    threshold_curves,
)
from erdlab.stats import mean_interval, mixed_contrasts

from ..pages import DOCS, with_interval, write_table

PAPER = published_table("lisi2018_table1")
NAMES = {
    "tpr": "TPR",
    "fpr": "FPR",
    "gmean": "G-mean",
    "latency": "Hindsight latency (s)",
    "time_to_on": "Time until on (s)",
    "first_activation": "First activation (s)",
    "missed": "Miss rate",
    "false_per_minute": "False activations a minute",
}


def summary(results: pd.DataFrame, *measures: str) -> pd.DataFrame:
    table = pd.DataFrame({"Detector": results.detector.unique()})
    for dv in measures:
        digits = 0 if dv == "false_per_minute" else 2
        table[NAMES[dv]] = with_interval(mean_interval(results, dv=dv, by="detector", subject="subject"), digits)
    return table


def contrasts(results: pd.DataFrame) -> pd.DataFrame:
    kept = keep_erd_trials(results).astype({"detector": pd.CategoricalDtype(PAPER.detector)})
    kept["trial"] += 1000 * kept.run
    fits = [
        mixed_contrasts(kept.dropna(subset=dv), dv=dv, factor="detector", subject="subject", trial="trial").assign(
            measure=dv
        )
        for dv in ("latency", "fpr", "gmean")
    ]
    table = pd.concat(fits).merge(
        published_table("lisi2018_table2"), on=["measure", "contrast"], suffixes=("", "_paper")
    )
    table = table[table.contrast.str.endswith("MSM")].eval("low = estimate - 1.96 * se \n high = estimate + 1.96 * se")
    return pd.DataFrame(
        {
            "Measure": table.measure.map(NAMES),
            "Contrast": table.contrast,
            "Ours": with_interval(table, 3, "estimate"),
            "Holm p": table.p_holm.map("{:.2g}".format),
            "Converged": table.converged,
            "People": kept.subject.nunique(),
            "Paper": table.estimate_paper,
            "Paper's p": table.p_holm_paper,
        }
    )


def simulated_person(seed: int) -> pd.DataFrame:
    return compare_detectors(simulate.motor_imagery(seed=seed)).assign(subject=seed)


def main() -> None:
    people = {subject: load_physionet(subject) for subject in range(1, 6)}
    outputs = {subject: held_out_probabilities(runs) for subject, runs in people.items()}
    results = pd.concat([score_trials(people[s], outputs[s]).assign(subject=s) for s in people], ignore_index=True)
    paper = {"Paper's TPR": PAPER.tpr, "Paper's FPR": PAPER.fpr}
    write_table("results.md", "lisi-table1", summary(results, "tpr", "fpr", "gmean").assign(**paper))
    write_table(
        "results.md", "lisi-felt", summary(results, "latency", "first_activation", "missed", "false_per_minute")
    )
    write_table("results.md", "lisi-table2", contrasts(results))
    matched = pd.concat(
        [at_matched_fpr(threshold_curves(people[s], outputs[s]), 0.3).assign(subject=s) for s in people]
    )
    write_table("results.md", "lisi-matched", summary(matched, "tpr", "time_to_on", "false_per_minute"))

    cohort = pd.concat(Parallel(2)(delayed(simulated_person)(seed) for seed in range(1000, 1050)), ignore_index=True)
    write_table("results.md", "lisi-simulated", summary(cohort, "tpr", "fpr", "gmean", "latency"))

    explorer = explore.threshold(MarkovSwitchingDetector().fit(people[4][:2]), people[4][2])
    (DOCS / "figures" / "threshold.png").write_bytes(explorer.render()[0])
    protocol = {"tasks": ["left", "right"], "n_runs": 3, "n_trials": 15, "rest": 4.2, "duration": 4.1, "mains": 60}
    made = [simulate.motor_imagery(seed=seed, channels=simulate.CAP_64, sfreq=160, **protocol) for seed in (0, 1)]
    plots.spectra([people[1], people[2], *made]).savefig(DOCS / "figures" / "spectra.png")
    plots.erd_maps([people[1], people[2], *made]).savefig(DOCS / "figures" / "erd_maps.png")
