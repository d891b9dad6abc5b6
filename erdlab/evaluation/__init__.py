"""How to test any detector: splits, the held-out loop, scores and controls."""

from .checking import check_detector
from .comparison import compare_detectors, keep_erd_trials
from .controls import run_controls
from .held_out import held_out_probabilities
from .onset_scores import at_false_rates, onset_curves, score_onsets
from .trial_curves import at_matched_fpr, threshold_curves
from .trial_scores import score_trials, shift_outputs

__all__ = [
    "at_false_rates",
    "at_matched_fpr",
    "check_detector",
    "compare_detectors",
    "held_out_probabilities",
    "keep_erd_trials",
    "onset_curves",
    "run_controls",
    "score_onsets",
    "score_trials",
    "shift_outputs",
    "threshold_curves",
]
