"""Rodpongpun et al.: the grid on the real recording."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from erdlab import plots
from erdlab.datasets import load_dorsiflexion, published_table
from erdlab.mrcp import factor_study
from erdlab.recordings import find_movements

from ..pages import DOCS, with_interval, write_table


def main() -> None:
    raw = load_dorsiflexion()
    paper = published_table("rodpongpun2020_means").set_index("level").f1
    bursts = find_movements(raw).onset.to_numpy()
    lead = raw.annotations.onset[:, None] - bursts
    lead = lead[np.abs(lead) < 0.75]
    quartiles = "{1:.2f} ({0:.2f} to {2:.2f})".format(*np.quantile(lead, [0.25, 0.5, 0.75]))
    write_table(
        "results.md",
        "mrcp-emg",
        pd.DataFrame(
            {
                "Marks with a burst within 0.75 s": [f"{len(lead)} of 50"],
                "Burst starts earlier by (s; median, quartiles)": quartiles,
                "Bursts without a mark": len(bursts) - len(lead),
            }
        ),
    )
    slow = {"bands": ["0.01-1"]}
    settings = [{"folds": 3}, slow | {"folds": 3, "negative": "idle"}, slow | {"protocol": "paper"}]
    settings += [
        slow | {"protocol": protocol, "shuffle_labels": True, "seed": seed}
        for protocol in ("nested", "paper")
        for seed in range(5)
    ]
    study, idle, picked, *noise = Parallel(2)(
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
    write_table(
        "results.md", "mrcp-filters", table.assign(Paper=paper).round(2).reset_index(names="Filter")
    )
    best = slowest.query("spatial_filter == 'laplacian'")
    write_table(
        "results.md",
        "mrcp-classifiers",
        pd.DataFrame(
            {
                "Classifier": best.classifier,
                "Laplacian at 0.01-1 Hz": with_interval(best, 2, "f1"),
                "Mean of all cells": best.classifier.map(
                    study.groupby("classifier").f1.mean()
                ).round(2),
                "Paper's mean of all cells": best.classifier.map(paper).fillna("not printed"),
            }
        ),
    )
