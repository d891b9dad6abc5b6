"""Electrode number, decoders and cursor control.

After Meng et al. (2018), "A study of the effects of electrode number".
"""

from .closed_loop import SimulatedUser, simulate_session, training_study
from .cursor import CursorTask, cursor_scores
from .curve import electrode_curve
from .decoders import CSPDecoder, LaplacianDecoder, default_decoders
from .maps import csp_by_run, r_squared
from .montages import LARGE, SMALL
from .offline import TrialCovariances, offline_accuracy
from .replay import compare_decoders, replay_trials

__all__ = [
    "LARGE",
    "SMALL",
    "CSPDecoder",
    "CursorTask",
    "LaplacianDecoder",
    "SimulatedUser",
    "TrialCovariances",
    "compare_decoders",
    "csp_by_run",
    "cursor_scores",
    "default_decoders",
    "electrode_curve",
    "offline_accuracy",
    "r_squared",
    "replay_trials",
    "simulate_session",
    "training_study",
]
