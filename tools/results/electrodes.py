"""Meng et al.'s contrasts, offline accuracy and changing weights, for the PhysioNet cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

from erdlab.datasets import load_physionet, published_table, stored_results
from erdlab.electrodes import LARGE, SMALL, TrialCovariances, csp_by_run, offline_accuracy
from erdlab.electrodes.classifier import fit_classifier
from erdlab.stats import mean_interval

from ..pages import shown, side_by_side, stacked, with_interval, write_table

MONTAGES = {"9 electrodes": SMALL, "40 electrodes": LARGE}
N_SHUFFLES = 20


def intervals(by_person: pd.DataFrame, name: str, heading: str) -> pd.DataFrame:
    """Return a row for each column: its name, and its mean with the interval over people."""
    means = mean_interval(by_person.melt(), dv="value", by="variable")
    return side_by_side({name: means.variable}, with_interval(means, heading))


def contrasts(replayed: pd.DataFrame) -> pd.DataFrame:
    paper = published_table("meng2018_pvc").query("session == 1").set_index("decoder").pvc
    rivals = ["CSP/S", "LAP/S"]
    tables = {}
    for dv, name in {"accuracy": "Accuracy", "pvc": "PVC", "abort_rate": "Abort rate"}.items():
        scores = replayed.pivot(index="subject", columns="decoder", values=dv)
        leads = {f"CSP/L − {rival}": scores["CSP/L"] - scores[rival] for rival in rivals}
        tables[name] = intervals(pd.DataFrame(leads), "Contrast", "Our difference")
    tables["PVC"]["Paper's difference, session 1"] = shown(paper["CSP/L"] - paper[rivals], 3)
    return stacked(tables, "Measure").fillna("–")


def area_under_curve(trials: TrialCovariances) -> float:
    """Score all electrodes by MOABB's measure: the mean ROC AUC of five shuffled folds."""
    splitter = StratifiedKFold(5, shuffle=True, random_state=0)
    areas = []
    for train, test in splitter.split(trials.run, trials.is_second):
        model = fit_classifier(trials.matrices[train], trials.is_second[train])
        scores = model.from_covariances(trials.matrices[test])
        areas.append(roc_auc_score(trials.is_second[test], scores))
    return float(np.mean(areas))


def offline_scores(subject: int) -> dict[str, float]:
    runs = load_physionet(subject)
    trials = TrialCovariances.from_runs(runs)
    rng = np.random.default_rng(subject)
    shuffles = [
        replace(trials, is_second=rng.permutation(trials.is_second)) for _ in range(N_SHUFFLES)
    ]
    scores = {"ROC AUC, 64 electrodes": area_under_curve(trials)}
    for name, montage in MONTAGES.items():
        scores[f"Accuracy, {name}"] = offline_accuracy(runs, montage).accuracy.mean()
    for name, montage in MONTAGES.items():
        by_luck = [csp_by_run(shuffled, montage).similarity.mean() for shuffled in shuffles]
        scores[f"Similarity, {name}"] = csp_by_run(trials, montage).similarity.mean()
        scores[f"Similarity, {name}, shuffled labels"] = np.mean(by_luck)
    return scores


def main() -> None:
    replayed = stored_results("cohort_decoders").query("origin == 'PhysioNet'")
    write_table("results/meng.md", "meng-contrasts", contrasts(replayed))
    subjects = [int(name.removeprefix("S")) for name in replayed.subject.unique()]
    scores = pd.DataFrame(map(offline_scores, subjects))
    table = intervals(scores, "Measure", "Mean over people")
    is_similarity = table.Measure.str.startswith("Similarity")
    write_table("results/meng.md", "meng-offline", table[~is_similarity])
    write_table("results/meng.md", "meng-weights", table[is_similarity])
