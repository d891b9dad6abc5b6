"""Each NETBCI participant's mean hit rate on each day, from the study's own table."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd

from ..pages import STORED


def daily_means() -> pd.DataFrame:
    path = Path(os.environ["ERDLAB_DATA"], "netbci", "participants.tsv")
    people = pd.read_csv(path, sep="\t")
    rows = [
        (person.participant_id, day, np.mean(json.loads(person[f"BCI-Performance-session{day}"])))
        for _, person in people.iterrows()
        for day in range(1, 5)
    ]
    return pd.DataFrame(rows, columns=["subject", "day", "hits"]).round(2)


def main() -> None:
    daily_means().to_csv(STORED / "netbci_days.csv", index=False)
