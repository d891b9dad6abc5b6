"""Channel names, trials and provenance of MNE recordings."""

from .channels import clean_channel_name, standardize_channels
from .emg import find_movements
from .origin import describe_origin, is_simulated
from .trials import find_trials, make_epochs

__all__ = [
    "clean_channel_name",
    "describe_origin",
    "find_movements",
    "find_trials",
    "is_simulated",
    "make_epochs",
    "standardize_channels",
]
