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

from ..pages import shown, side_by_side, with_interval, write_table
from .headline import FALSE_TRIGGERS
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
    table = side_by_side({"Setting": ours.classifier}, accuracy_and_time(ours))
    write_table("results/ours.md", "calibrated", table)
    people = [
        large_laplacian(make_epochs(load_physionet(subject), -1, 4)) for subject in range(1, 6)
    ]
    times = {"Mean decision time in s": TIMES}
    graz, physionet = [times], [times]
    for name, rule in {"BTSPRT": BTSPRT(), "Calibrated": CalibratedStopping()}.items():
        heading = f"Accuracy of {name}"
        graz.append({heading: shown(at_times(clone(rule).fit(train).speed_accuracy(test)))})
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
        means = mean_interval(pd.DataFrame(points), dv="accuracy", by="time", subject="subject")
        physionet.append(with_interval(means, heading))
    write_table("results/ours.md", "calibrated-graz", side_by_side(*graz))
    write_table("results/ours.md", "calibrated-physionet", side_by_side(*physionet))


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
    names = {"Detector": [*detectors, "MRCP, five blocks", "Both, five blocks"]}
    found = side_by_side(
        names,
        {"Movements": table.n_movements},
        with_interval(table, "Share detected", 2, "detection_rate"),
        with_interval(false, FALSE_TRIGGERS, 1, "false_per_minute"),
        {"Blind": shown(table.blind_rate)},
    )
    write_table("results/ours.md", "race", found)
    latency = {"Latency in s": shown(table.latency), "Standard error": shown(table.latency_se)}
    write_table("results/ours.md", "race-latency", side_by_side(names, latency))


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    stopping()
    race()
