"""Exercises that check themselves. Pass your function to ``check``, ``hint`` or ``solution``."""

from . import (  # noqa: F401  (registers the exercises)
    _experiment_lessons,
    beyond_lessons,
    challenges,
    control_lessons,
    electrode_lessons,
    erd_lessons,
    mrcp_lessons,
    sequential_lessons,
)
from .checking import check, hint, solution, yours_or_ours

__all__ = ["check", "hint", "solution", "yours_or_ours"]
