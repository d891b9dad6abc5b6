"""What imagery does to other people's band power: the prior of ``OnsetDetector``."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...datasets.tables import shipped_folder
from ...recordings.channels import clean_channel_name
from .power_changes import N_KINDS

# Scores at which to switch on, from high to low, in standard deviations.
LEVELS = np.arange(200, 0, -1) / 50


@dataclass(frozen=True)
class Prior:
    """What is known from other ``people``.

    That is the features' mean ``difference`` between task and rest, their ``covariance``, and the
    false triggers a minute that each of ``LEVELS`` gave people who had no part in their weights.
    """

    difference: np.ndarray
    covariance: np.ndarray
    false_rates: np.ndarray
    people: list[str]


@cache
def _caps() -> list[dict[str, Any]]:
    return json.loads((shipped_folder("data") / "onset_prior.json").read_text("utf-8"))["caps"]


def pooled_prior(channels: Sequence[str], without: Sequence[str] = ()) -> Prior:
    """Take these channels' part of the most similar stored cap, ``without`` the people named."""
    names = [clean_channel_name(name) for name in channels]
    cap = max(_caps(), key=lambda cap: _overlap(set(cap["channels"]), set(names)))
    people = {name: person for name, person in cap["people"].items() if name not in without}
    # With everybody left out, only the covariance is known, which holds no labels.
    nobody = {"difference": np.zeros(N_KINDS * len(cap["channels"])), "false_rates": 0 * LEVELS}
    known = list(people.values()) or [nobody]
    cap_difference = np.mean([person["difference"] for person in known], axis=0)
    false_rates = np.mean([person["false_rates"] for person in known], axis=0)
    cap_covariance = _symmetric(cap["covariance"], N_KINDS * len(cap["channels"]))

    # An electrode that the cap lacks is taken to be as noisy as the others, and no help.
    n_features = N_KINDS * len(names)
    difference = np.zeros(n_features)
    covariance = np.diag(cap_covariance).mean() * np.eye(n_features)

    shared = [name for name in names if name in cap["channels"]]
    here = _features(names, shared)
    there = _features(cap["channels"], shared)
    difference[here] = cap_difference[there]
    covariance[np.ix_(here, here)] = cap_covariance[np.ix_(there, there)]
    return Prior(difference, covariance, false_rates, list(people))


def _overlap(first: set[str], second: set[str]) -> float:
    return len(first & second) / len(first | second)


def _symmetric(lower_triangle: list[float], size: int) -> np.ndarray:
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = lower_triangle
    return matrix + np.tril(matrix, -1).T


def _features(channels: list[str], wanted: list[str]) -> np.ndarray:
    """Return where the wanted channels' features lie among those of all ``channels``."""
    places = np.array([channels.index(name) for name in wanted], dtype=int)
    return (len(channels) * np.arange(N_KINDS)[:, None] + places).ravel()
