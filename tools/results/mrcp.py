"""Rodpongpun et al.: the grid on the real recording."""

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from erdlab import plots
from erdlab.datasets import load_dorsiflexion, published_table
from erdlab.mrcp import BANDS, factor_scores, factor_study, summarize_scores
from erdlab.mrcp.study import FACTORS
from erdlab.recordings import find_movements

from ..pages import DOCS, shown, side_by_side, with_interval, write_table

FILTERS = {"none": "no filter", "laplacian": "Laplacian", "ica": "ICA", "csp": "CSP", "pca": "PCA"}


def _named(level: str) -> str:
    """Return a band, a spatial filter or a classifier as the page names it."""
    return f"{level} Hz" if level in BANDS else FILTERS.get(level, level)


def _emg(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Compare the recording's own marks with the bursts that we find in its EMG."""
    bursts = find_movements(raw).onset.to_numpy()
    lead = raw.annotations.onset[:, None] - bursts
    lead = lead[np.abs(lead) < 0.75]
    lower, median, upper = shown(np.quantile(lead, [0.25, 0.5, 0.75]))
    rows = {
        "Marks in the recording": len(raw.annotations),
        "Marks with a burst within 0.75 s": len(lead),
        "Bursts without a mark": len(bursts) - len(lead),
        "Seconds from a burst's start to its mark, median": median,
        "The same, lower quartile": lower,
        "The same, upper quartile": upper,
    }
    return pd.DataFrame(rows.items(), columns=["Measure", "Value"])


def _resampled_f1(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each cell's F1 in 4,000 draws of the pauses, which are the same for every cell."""
    said = scores.score > 0
    counts = scores.assign(hits=said & scores.is_movement, total=1 * said + scores.is_movement)
    hits, total = (
        counts.pivot_table(name, FACTORS, "pause", aggfunc="sum") for name in ("hits", "total")
    )
    n_pauses = hits.shape[1]
    draws = np.random.default_rng(0).multinomial(n_pauses, np.ones(n_pauses) / n_pauses, 4000).T
    return 2 * (hits @ draws) / (total @ draws)


def _post_hoc(scores: pd.DataFrame, study: pd.DataFrame, paper: pd.Series) -> pd.DataFrame:
    """Return our difference in F1 for each pair that the paper's post-hoc tests tell apart."""
    pairs = published_table("rodpongpun2020_posthoc").to_numpy().tolist()
    others = study.classifier[study.classifier != "SVM"].unique()
    pairs += [["classifier", "all cells", "SVM", other] for other in others]
    measured = study.set_index(FACTORS).f1
    resampled = _resampled_f1(scores)
    rows = []
    for factor, at, first, second in pairs:
        is_chosen = (study.band == at) | (study.spatial_filter == at) | (at == "all cells")
        cells = measured.index[is_chosen]
        means = measured[cells].groupby(factor).mean()
        drawn = resampled.loc[cells].groupby(factor).mean()
        low, high = np.quantile(drawn.loc[first] - drawn.loc[second], [0.025, 0.975])
        printed = paper.get(first, np.nan) - paper.get(second, np.nan)
        rows.append(
            {
                "Pair": f"{_named(first)} against {_named(second)}",
                "Within": _named(at),
                "Our difference in F1": f"{means[first] - means[second]:.2f}",
                "95% interval": f"{low:.2f} to {high:.2f}",
                "Paper's difference": f"{printed:.3f}".replace("nan", "not printed"),
            }
        )
    return pd.DataFrame(rows)


def main() -> None:
    raw = load_dorsiflexion()
    paper = published_table("rodpongpun2020_means").set_index("level").f1
    write_table("results/rodpongpun.md", "mrcp-emg", _emg(raw))
    slow = {"bands": ["0.01-1"]}
    settings = [slow | {"folds": 3, "negative": "idle"}, slow | {"protocol": "paper"}]
    settings += [
        slow | {"protocol": protocol, "shuffle_labels": True, "seed": seed}
        for protocol in ("nested", "paper")
        for seed in range(5)
    ]
    scores = factor_scores(raw, folds=3, progress=False)
    study = summarize_scores(scores)
    idle, picked, *noise = Parallel(2)(
        delayed(factor_study)(raw, progress=False, **each) for each in settings
    )
    plots.factor_grid(study, origin=raw).savefig(DOCS / "figures" / "mrcp_grid.png")
    slowest = study.query("band == '0.01-1'")
    columns = {
        "Nested": slowest,
        "Nested, against idle": idle,
        "Picked on test": picked,
        "Nested, shuffled labels": pd.concat(noise[:5]),
        "Picked on test, shuffled labels": pd.concat(noise[5:]),
    }
    table = pd.DataFrame(
        {
            name: each.groupby("spatial_filter", sort=False).f1.mean()
            for name, each in columns.items()
        }
    )
    table = table.assign(Paper=paper).apply(shown).rename(index=FILTERS)
    write_table("results/rodpongpun.md", "mrcp-filters", table.reset_index(names="Spatial filter"))
    write_table("results/rodpongpun.md", "mrcp-posthoc", _post_hoc(scores, study, paper))
    best = slowest.query("spatial_filter == 'laplacian'")
    means = study.groupby("classifier").f1.mean()
    classifiers = side_by_side(
        {"Classifier": best.classifier},
        with_interval(best, "F1 with the Laplacian at 0.01-1 Hz", 2, "f1"),
        {
            "Mean F1 of all cells": shown(best.classifier.map(means)),
            "Paper's mean F1 of all cells": best.classifier.map(paper).fillna("not printed"),
        },
    )
    write_table("results/rodpongpun.md", "mrcp-classifiers", classifiers)
