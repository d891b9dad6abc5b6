"""Interactive figures. End a notebook cell with one to show it."""

from .detection import operating_points, single_trial, threshold
from .frame import Explorer
from .mrcp import factors, warping
from .preprocessing import csp_components, filter_delay
from .sequential import stopping_time, wavelets

__all__ = [
    "Explorer",
    "csp_components",
    "factors",
    "filter_delay",
    "operating_points",
    "single_trial",
    "stopping_time",
    "threshold",
    "warping",
    "wavelets",
]
