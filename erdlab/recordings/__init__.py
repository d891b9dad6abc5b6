"""From files to MNE recordings; their channel names, trials and origin."""

from .channels import clean_channel_name, standardize_channels
from .emg import find_movements
from .origin import describe_origin, is_simulated
from .quality import check_quality
from .read import read_recording
from .trials import find_trials, make_epochs, split_in_time

__all__ = [
    "check_quality",
    "clean_channel_name",
    "describe_origin",
    "find_movements",
    "find_trials",
    "is_simulated",
    "make_epochs",
    "read_recording",
    "split_in_time",
    "standardize_channels",
]
