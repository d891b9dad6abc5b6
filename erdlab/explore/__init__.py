"""Interactive figures. End a notebook cell with one to show it."""

from .detection import operating_points, single_trial, threshold
from .frame import Explorer
from .preprocessing import csp_components, filter_delay

__all__ = ["Explorer", "csp_components", "filter_delay", "operating_points", "single_trial", "threshold"]
