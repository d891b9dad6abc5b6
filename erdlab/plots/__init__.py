"""Figures for the lessons.

Each is a matplotlib Figure that names its data and shows itself in Jupyter.
"""

from .basic import intervals, lines
from .csp import before_and_after, csp_candidates, feature_clouds, patterns, two_channel_clouds
from .detection import decoded_trial, search_surface, trade_off
from .eeg import erd_maps, scalp_maps, spectra, time_frequency, traces
from .electrodes import cursor_animation, electrode_curves, r2_maps
from .mrcp import f1_maps, factor_grid, interaction, single_trials
from .onsets import controls, onset_curves
from .sequential import evidence_paths, speed_accuracy
from .style import colour_of

__all__ = [
    "before_and_after",
    "colour_of",
    "controls",
    "csp_candidates",
    "cursor_animation",
    "decoded_trial",
    "electrode_curves",
    "erd_maps",
    "evidence_paths",
    "f1_maps",
    "factor_grid",
    "feature_clouds",
    "interaction",
    "intervals",
    "lines",
    "onset_curves",
    "patterns",
    "r2_maps",
    "scalp_maps",
    "search_surface",
    "single_trials",
    "spectra",
    "speed_accuracy",
    "time_frequency",
    "traces",
    "trade_off",
    "two_channel_clouds",
]
