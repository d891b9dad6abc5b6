"""Simulated EEG with known truth. docs/simulator.md describes the model and its limits."""

from .examples import write_examples
from .head import CAP_19, CAP_64
from .imagery import motor_imagery, true_onsets
from .movement import self_paced
from .person import Person

__all__ = [
    "CAP_19",
    "CAP_64",
    "Person",
    "motor_imagery",
    "self_paced",
    "true_onsets",
    "write_examples",
]
