"""Lisi et al.'s detectors on a simulated cohort, and the figures of single people."""

import pandas as pd
from joblib import Parallel, delayed

from erdlab import explore, plots, simulate
from erdlab.datasets import load_physionet
from erdlab.detection import MarkovSwitchingDetector, compare_detectors

from ..pages import DOCS, write_table
from .headline import summary


def simulated_person(seed: int) -> pd.DataFrame:
    return compare_detectors(simulate.motor_imagery(seed=seed)).assign(subject=seed)


def main() -> None:
    cohort = pd.concat(Parallel(2)(delayed(simulated_person)(seed) for seed in range(1000, 1050)), ignore_index=True)
    write_table("results.md", "lisi-simulated", summary(cohort, "tpr", "fpr", "gmean", "latency"))

    people = {subject: load_physionet(subject) for subject in (1, 2, 15)}
    explorer = explore.threshold(MarkovSwitchingDetector().fit(people[15][:2]), people[15][2])
    (DOCS / "figures" / "threshold.png").write_bytes(explorer.render()[0])
    protocol = {"tasks": ["left", "right"], "n_runs": 3, "n_trials": 15, "rest": 4.2, "duration": 4.1, "mains": 60}
    made = [simulate.motor_imagery(seed=seed, channels=simulate.CAP_64, sfreq=160, **protocol) for seed in (0, 1)]
    plots.spectra([people[1], people[2], *made]).savefig(DOCS / "figures" / "spectra.png")
    plots.erd_maps([people[1], people[2], *made]).savefig(DOCS / "figures" / "erd_maps.png")
