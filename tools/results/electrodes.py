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

from ..pages import with_interval, write_table

MONTAGES = {"9 electrodes": SMALL, "40 electrodes": LARGE}
N_SHUFFLES = 20


def intervals(by_person: pd.DataFrame) -> list[str]:
    """Return the mean of each column, with its interval over people."""
    return with_interval(mean_interval(by_person.melt(), dv="value", by="variable"))


def contrasts(replayed: pd.DataFrame) -> pd.DataFrame:
    paper = published_table("meng2018_pvc").query("session == 1").set_index("decoder").pvc
    rivals = ["CSP/S", "LAP/S"]
    table = pd.DataFrame({"Contrast": [f"CSP/L − {rival}" for rival in rivals]})
    for dv, name in {"accuracy": "Accuracy", "pvc": "PVC", "abort_rate": "Abort rate"}.items():
        scores = replayed.pivot(index="subject", columns="decoder", values=dv)
        leads = {rival: scores["CSP/L"] - scores[rival] for rival in rivals}
        table[name] = intervals(pd.DataFrame(leads))
    table["Paper's PVC, session 1"] = [f"{paper['CSP/L'] - paper[rival]:.3f}" for rival in rivals]
    return table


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
    write_table("results.md", "meng-contrasts", contrasts(replayed))
    subjects = [int(name.removeprefix("S")) for name in replayed.subject.unique()]
    scores = pd.DataFrame(map(offline_scores, subjects))
    table = pd.DataFrame({"Measure": scores.columns, "Mean over people": intervals(scores)})
    is_similarity = table.Measure.str.startswith("Similarity")
    write_table("results.md", "meng-offline", table[~is_similarity])
    write_table("results.md", "meng-weights", table[is_similarity])
