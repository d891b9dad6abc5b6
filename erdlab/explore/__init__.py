"""Interactive figures. End a notebook cell with one to show it."""

from .detection import operating_points, single_trial, threshold
from .electrodes import cursor, learning_rule, montage
from .files import FileChooser
from .frame import Explorer
from .live import LivePanel
from .mrcp import factors, warping
from .preprocessing import csp_components, filter_delay
from .race import race, waiting
from .sequential import stopping_time, wavelets

__all__ = [
    "Explorer",
    "FileChooser",
    "LivePanel",
    "csp_components",
    "cursor",
    "factors",
    "filter_delay",
    "learning_rule",
    "montage",
    "operating_points",
    "race",
    "single_trial",
    "stopping_time",
    "threshold",
    "waiting",
    "warping",
    "wavelets",
]
