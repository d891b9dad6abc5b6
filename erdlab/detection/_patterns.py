"""Where on the scalp any detector's signal comes from."""

from functools import partial

import mne
import numpy as np

from .._utils.fitting import check_fitted
from ..online import Detector
from ..recordings.trials import live_channels
from .ours._examples import _power_patterns, _read_steps
from .ours.power_changes import PowerChanges
from .ours.switch import BrainSwitch


def _patterns_of(detector: Detector, raw: mne.io.BaseRaw) -> tuple[list[str], np.ndarray]:
    """Return a detector's channels, and its patterns in decibels, (bands, channels).

    The switch knows those of its calibration. Any other's are measured from its output on ``raw``.
    """
    channels = list(getattr(detector, "channels_", None) or live_channels(raw))
    if isinstance(detector, BrainSwitch):
        check_fitted(detector, "patterns_")
        changes = detector.patterns_
    else:
        output = np.asarray(detector.probability(raw), dtype=float)
        features, samples = _read_steps(raw, channels, partial(PowerChanges, baseline_seconds=5.0))
        changes = _power_patterns([features], [output[samples]], len(channels))
    return channels, 10 * np.log10(np.e) * changes
