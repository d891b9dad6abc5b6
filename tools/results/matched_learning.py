"""Learning with each decoder from equal starting levels, stored for lesson 09."""

from functools import partial

import numpy as np
import pandas as pd
from joblib import cpu_count

from erdlab.electrodes import default_decoders, training_study

from ..pages import STORED
from .training import RULES

# Low enough to leave every decoder room to improve, and about where the paper's groups start.
START_PVC = 0.68
SKILLS = (0.2, 0.4, 0.6, 0.8)
eight_people = partial(
    training_study, n_per_group=8, offline=False, seed=1, n_jobs=min(cpu_count(), 2)
)


def starting_skill(decoder: str) -> float:
    """Find the skill at which the people reach ``START_PVC`` in one session without learning."""
    levels = [
        eight_people(groups={decoder: [decoder]}, learning_rate=0, skill=skill).pvc.mean()
        for skill in SKILLS
    ]
    return round(float(np.interp(START_PVC, np.maximum.accumulate(levels), SKILLS)), 2)


def main() -> None:
    tables = []
    for decoder in default_decoders():
        skill = starting_skill(decoder)
        for learning_rate, exploration in RULES:
            rule = {"learning_rate": learning_rate, "exploration": exploration, "skill": skill}
            tables.append(eight_people(groups={decoder: [decoder] * 3}, **rule).assign(**rule))
    pd.concat(tables).drop(columns="group").round(4).to_csv(
        STORED / "simulated_matched_learning.csv", index=False
    )
