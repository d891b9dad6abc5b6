"""What imagery does to other people's band power: the prior of ``OnsetDetector``."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..datasets.tables import shipped_folder
from ..recordings.channels import clean_channel_name
from .changes import N_KINDS

# Scores at which to switch on, from high to low, in standard deviations.
LEVELS = np.arange(200, 0, -1) / 50


@dataclass(frozen=True)
class Prior:
    """The features' mean ``difference`` between task and rest, their ``covariance``, and the false triggers a minute
    that each of ``LEVELS`` gave people who had no part in their weights.
    """

    difference: np.ndarray
    covariance: np.ndarray
    false_rates: np.ndarray
    people: list[str]


@cache
def _caps() -> list[dict[str, Any]]:
    return json.loads((shipped_folder("data") / "onset_prior.json").read_text("utf-8"))["caps"]


def pooled_prior(channels: Sequence[str], without: Sequence[str] = ()) -> Prior:
    """Take these channels' part of the most similar stored cap, from all of its people but those named ``without``."""
    names = [clean_channel_name(name) for name in channels]
    cap = max(
        _caps(),
        key=lambda cap: len({*cap["channels"]} & {*names}) / len({*cap["channels"], *names}),
    )
    people = {name: person for name, person in cap["people"].items() if name not in without}
    stored = np.zeros((N_KINDS * len(cap["channels"]),) * 2)
    stored[np.tril_indices(len(stored))] = cap["covariance"]
    stored += np.tril(stored, -1).T

    shared = [name for name in names if name in cap["channels"]]
    here, there = _features(names, shared), _features(cap["channels"], shared)
    # Of an electrode that the cap lacks, nothing is known: it is taken to be as noisy as the others, and no help.
    difference, covariance = (
        np.zeros(N_KINDS * len(names)),
        np.diag(stored).mean() * np.eye(N_KINDS * len(names)),
    )
    difference[here] = np.mean([person["difference"] for person in people.values()], axis=0)[there]
    covariance[np.ix_(here, here)] = stored[np.ix_(there, there)]
    false_rates = np.mean([person["false_rates"] for person in people.values()], axis=0)
    return Prior(difference, covariance, false_rates, list(people))


def _features(channels: list[str], wanted: list[str]) -> np.ndarray:
    places = np.array([channels.index(name) for name in wanted], dtype=int)
    return (len(channels) * np.arange(N_KINDS)[:, None] + places).ravel()
