"""Statistics for tables with one row for each observation."""

from .intervals import mean_interval
from .mixed import mixed_contrasts
from .paired import paired_tests

__all__ = ["mean_interval", "mixed_contrasts", "paired_tests"]
