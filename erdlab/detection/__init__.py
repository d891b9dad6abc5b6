"""Quick detection of ERD, and how to test any detector.

After Lisi et al. (2018), Frontiers in Neuroscience 12:24.
"""

from ..online import Detector
from .adaptive import AdaptiveSwitchingDetector
from .checking import check_detector
from .compare import compare_detectors, default_detectors, held_out_probabilities, keep_erd_trials
from .controls import run_controls
from .curves import at_matched_fpr, threshold_curves
from .forward import forward_filter
from .measures import score_trials, shift_outputs
from .onset_detector import OnsetDetector
from .onsets import at_false_rates, onset_curves, score_onsets
from .sliding import SlidingWindowDetector
from .switching import MarkovSwitchingDetector
from .windows import WindowDetector

__all__ = [
    "AdaptiveSwitchingDetector",
    "Detector",
    "MarkovSwitchingDetector",
    "OnsetDetector",
    "SlidingWindowDetector",
    "WindowDetector",
    "at_false_rates",
    "at_matched_fpr",
    "check_detector",
    "compare_detectors",
    "default_detectors",
    "forward_filter",
    "held_out_probabilities",
    "keep_erd_trials",
    "onset_curves",
    "run_controls",
    "score_onsets",
    "score_trials",
    "shift_outputs",
    "threshold_curves",
]
