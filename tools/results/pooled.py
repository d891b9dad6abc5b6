"""The pooled weights of OnsetDetector, and the signatures of the people behind them."""

import json
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from erdlab import DataWarning, InputError
from erdlab.datasets import load_openbci, load_physionet, openbci
from erdlab.detection import OnsetDetector
from erdlab.detection.ours._signatures import PAIRS, signature
from erdlab.detection.ours.onset import Steadier, count_false_triggers, describe, lda, read_examples
from erdlab.detection.ours.power_changes import STEP_SECONDS
from erdlab.detection.training import SENSORIMOTOR

from ..pages import STORED

CREDIT = (
    "Computed from PhysioNet's EEG Motor Movement/Imagery data (Schalk et al. 2004; "
    "Goldberger et al. 2000; doi:10.13026/C28G6P; ODC-By 1.0) and Peterson et al. 2020 "
    "(doi:10.18112/openneuro.ds003810.v2.0.2; CC0)."
)
PHYSIONET = [(load_physionet, subject) for subject in range(1, 16)]
OPENBCI = [(load_openbci, subject) for subject in range(2, 8)]
FULL = [
    row + column
    for row in ("F", "FC", "C", "CP", "P")
    for column in ("7531z2468" if row in ("F", "P") else "531z246")
]
# The average reference depends on the electrodes, so each size of cap has weights of its own.
CAPS = [
    (FULL, PHYSIONET),
    ([name for name in openbci.CHANNELS if not name.startswith("T")], OPENBCI),
    (list(SENSORIMOTOR), PHYSIONET + OPENBCI),
    (["C3", "Cz", "C4"], PHYSIONET + OPENBCI),
]


def pool(channels: list[str], sources: list[Any]) -> dict[str, Any]:
    examples = {}
    described = {}
    for load, subject in sources:
        runs = load(subject)
        name = runs[0].info["description"]
        examples[name] = [
            read_examples(run, channels, None, OnsetDetector.baseline_seconds) for run in runs
        ]
        joined = (
            np.concatenate([getattr(run, part) for run in examples[name]])
            for part in ("features", "is_onset", "is_rest")
        )
        described[name] = describe(*joined)
    people = {}
    for name, runs in examples.items():
        others = [pair for other, pair in described.items() if other != name]
        weights = lda(*(np.mean(part, axis=0) for part in zip(*others, strict=True)))
        counts = sum(
            count_false_triggers(Steadier().push(run.features @ weights), run.before_cue)
            for run in runs
        )
        minutes = sum(run.before_cue.sum() for run in runs) * STEP_SECONDS / 60
        people[name] = {
            "difference": described[name][0].round(4).tolist(),
            "false_rates": (counts / minutes).round(2).tolist(),
        }
    covariance = np.mean([covariance for _, covariance in described.values()], axis=0)
    return {
        "channels": channels,
        "covariance": covariance[np.tril_indices(len(covariance))].round(4).tolist(),
        "people": people,
    }


def signatures(sources: list[Any]) -> dict[str, dict[str, str]]:
    """Describe every run of these people that can be had, also those outside the pool."""
    pairs: dict[str, dict[str, str]] = {pair: {} for pair in PAIRS}
    for load, subject in sources:
        runs = []
        for number in range(1, 15):
            with suppress(InputError):
                runs += load(subject, [number])
        name = runs[0].info["description"]
        for pair, people in pairs.items():
            people[name] = "".join(signature(run, pair) for run in runs)
    return pairs


def write(name: str, **content: Any) -> None:
    text = json.dumps({"credit": CREDIT} | content, separators=(",", ":"))
    (STORED.parent / name).write_text(text + "\n", "utf-8")


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    write("onset_signatures.json", pairs=signatures(PHYSIONET + OPENBCI))
    write("onset_prior.json", caps=[pool(*cap) for cap in CAPS])
