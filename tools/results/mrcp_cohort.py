"""The factor study on nine simulated people, stored for lesson 07."""

import pandas as pd
from joblib import Parallel, delayed

from erdlab import simulate
from erdlab.mrcp import channel_scores, factor_study

from ..pages import STORED


def person(seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    raw = simulate.self_paced(seed=seed)
    grid = factor_study(raw, progress=False)[
        ["band", "spatial_filter", "classifier", "f1", "signal"]
    ]
    return grid.assign(subject=seed), channel_scores(raw).assign(subject=seed)


def main() -> None:
    grids, maps = zip(*Parallel(2)(delayed(person)(seed) for seed in range(9)), strict=True)
    pd.concat(grids).round(4).to_csv(STORED / "simulated_mrcp_cohort.csv", index=False)
    pd.concat(maps).round(4).to_csv(STORED / "simulated_mrcp_channels.csv", index=False)
