"""The simulated training study and its sweep over the learning rule, stored for lesson 09."""

import pandas as pd

from erdlab.electrodes import training_study

from ..pages import STORED

RULES = [(rate, exploration) for rate in (0.0, 0.02, 0.1) for exploration in (0.15, 0.3)]


def main() -> None:
    training_study(n_jobs=2).round(4).to_csv(STORED / "simulated_training.csv", index=False)
    groups = {name: [name] * 3 for name in ("LAP/S", "CSP/S", "CSP/L")}
    tables = []
    for learning_rate, exploration in RULES:
        rule = {"learning_rate": learning_rate, "exploration": exploration}
        tables.append(
            training_study(
                groups=groups, n_per_group=6, matched=True, offline=False, seed=1, n_jobs=2, **rule
            ).assign(**rule)
        )
    pd.concat(tables).drop(columns="group").round(4).to_csv(
        STORED / "simulated_learning_rules.csv", index=False
    )
