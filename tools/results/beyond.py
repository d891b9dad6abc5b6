"""CalibratedStopping against BTSPRT, and the race of continuous detectors."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
from sklearn.base import clone

from erdlab import DataWarning
from erdlab.datasets import load_dorsiflexion, load_graz, load_physionet
from erdlab.detection import AdaptiveSwitchingDetector
from erdlab.mrcp import MRCPDetector, score_events
from erdlab.preprocessing import large_laplacian
from erdlab.recordings import make_epochs
from erdlab.sequential import BTSPRT, CalibratedStopping, compare_classifiers, summarize_decisions
from erdlab.stats import mean_interval

from ..pages import with_interval, write_table
from .sequential import accuracy_and_time

TIMES = (1.0, 1.5, 2.0, 2.5)


def at_times(curve: pd.DataFrame) -> np.ndarray:
    """A rule that never waits as long as a time keeps the accuracy of its slowest setting."""
    curve = curve.sort_values("time")
    return np.interp(TIMES, curve.time, curve.accuracy)


def stopping() -> None:
    train, test = load_graz()
    rules = {
        "Default": CalibratedStopping(),
        "Morlet wavelets": CalibratedStopping(delay=None),
        "No autoregression": CalibratedStopping(whiten=False),
    }
    rules |= {
        f"{rate:.0%} errors asked for": CalibratedStopping(error_rate=rate)
        for rate in (0.3, 0.2, 0.15)
    }
    ours = summarize_decisions(compare_classifiers(train, test, rules))
    write_table(
        "results.md",
        "calibrated",
        pd.DataFrame(
            {
                "Setting": ours.classifier,
                **accuracy_and_time(ours),
            }
        ),
    )
    people = [
        large_laplacian(make_epochs(load_physionet(subject), -1, 4)) for subject in range(1, 6)
    ]
    rows = []
    for name, rule in {"Calibrated": CalibratedStopping(), "BTSPRT": BTSPRT()}.items():
        rows.append(
            [
                f"Graz, {name}",
                *(
                    f"{value:.2f}"
                    for value in at_times(clone(rule).fit(train).speed_accuracy(test))
                ),
            ]
        )
        points = [
            {"subject": subject, "time": time, "accuracy": value}
            for subject, epochs in enumerate(people)
            for run in range(3)
            for time, value in zip(
                TIMES,
                at_times(
                    clone(rule).fit(epochs[f"run != {run}"]).speed_accuracy(epochs[f"run == {run}"])
                ),
                strict=True,
            )
        ]
        rows.append(
            [
                f"PhysioNet, {name}",
                *with_interval(
                    mean_interval(pd.DataFrame(points), dv="accuracy", by="time", subject="subject")
                ),
            ]
        )
    write_table(
        "results.md",
        "calibrated-curves",
        pd.DataFrame(sorted(rows), columns=["", *(f"{time} s" for time in TIMES)]),
    )


def race() -> None:
    raw = load_dorsiflexion()
    first = raw.copy().crop(0, 275)
    second = raw.copy().crop(275)
    detectors = {
        "MRCP": MRCPDetector(),
        "ERD, same classifier": MRCPDetector(signals="erd"),
        "Both": MRCPDetector(signals=["mrcp", "erd"]),
        "ERD, adaptive switching": AdaptiveSwitchingDetector(
            channels=raw.ch_names[:9], max_false_per_minute=3
        ),
    }
    table = pd.concat(
        score_events(second, detector.fit([first]).predict(second))
        for detector in detectors.values()
    )
    edges = np.linspace(0, raw.n_times, 6).astype(int)
    blocks = [
        raw.copy().crop(raw.times[start], raw.times[stop - 1]) for start, stop in pairwise(edges)
    ]
    for name in ("MRCP", "Both"):
        on = [
            detectors[name].fit(blocks[:k] + blocks[k + 1 :]).predict(raw)[edges[k] : edges[k + 1]]
            for k in range(5)
        ]
        table = pd.concat([table, score_events(raw, np.concatenate(on))])
    false = table.assign(low=table.false_low, high=table.false_high)
    write_table(
        "results.md",
        "race",
        pd.DataFrame(
            {
                "Detector": [*detectors, "MRCP, five blocks", "Both, five blocks"],
                "Movements": table.n_movements,
                "Detected": with_interval(table, 2, "detection_rate"),
                "Blind": table.blind_rate.round(2),
                "False a minute": with_interval(false, 1, "false_per_minute"),
                "Latency (s) ± SE": [
                    f"{row.latency:.2f} ± {row.latency_se:.2f}".replace("nan", "–")
                    for row in table.itertuples()
                ],
            }
        ),
    )


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    stopping()
    race()
