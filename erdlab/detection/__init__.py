"""Detectors of the intention to move: those of Lisi et al. (2018) in ``lisi``, and ``ours``.

To score one, use ``erdlab.evaluation``.
"""

from .._moved import forwarder
from ..online import Detector
from .lisi.defaults import default_detectors
from .lisi.forward_filter import forward_filter
from .lisi.msm import MarkovSwitchingDetector
from .lisi.sliding_window import SlidingWindowDetector
from .ours.adaptive import AdaptiveSwitchingDetector
from .ours.onset import OnsetDetector
from .ours.switch import BrainSwitch
from .ours.window_detector import WindowDetector

__all__ = [
    "AdaptiveSwitchingDetector",
    "BrainSwitch",
    "Detector",
    "MarkovSwitchingDetector",
    "OnsetDetector",
    "SlidingWindowDetector",
    "WindowDetector",
    "default_detectors",
    "forward_filter",
]
# These have moved to erdlab.evaluation, and released programs still import them from here.
__all__ += [
    *("at_false_rates", "at_matched_fpr", "check_detector", "compare_detectors", "keep_erd_trials"),
    *("held_out_probabilities", "onset_curves", "run_controls", "score_onsets", "score_trials"),
    *("shift_outputs", "threshold_curves"),
]
__getattr__ = forwarder(__name__)
