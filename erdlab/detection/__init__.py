"""Quick detection of ERD: Lisi et al. (2018), Frontiers in Neuroscience 12:24."""

from .adaptive import AdaptiveSwitchingDetector
from .compare import compare_detectors, default_detectors, held_out_probabilities, keep_erd_trials
from .curves import at_matched_fpr, threshold_curves
from .forward import forward_filter
from .measures import score_trials
from .sliding import SlidingWindowDetector
from .switching import MarkovSwitchingDetector

__all__ = [
    "AdaptiveSwitchingDetector",
    "MarkovSwitchingDetector",
    "SlidingWindowDetector",
    "at_matched_fpr",
    "compare_detectors",
    "default_detectors",
    "forward_filter",
    "held_out_probabilities",
    "keep_erd_trials",
    "score_trials",
    "threshold_curves",
]
