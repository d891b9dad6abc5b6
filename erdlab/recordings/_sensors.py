"""How far a sensor of force, position or acceleration is from rest."""

import numpy as np
import pandas as pd
from scipy import ndimage

from .gaps import true_spans

# The resting value may drift, but not within this time.
_DRIFT_SECONDS = 30.0
# The first of these that leaves the movements well above the noise is used, as it blurs least.
_SMOOTHING_SECONDS = (0.01, 0.03, 0.1)
_CLEAR = 40
# Of the sizes of Gaussian noise, the 30th percentile is 0.39 standard deviations.
_ABOVE_NOISE = 8


def _sensor_activity(values: np.ndarray, sfreq: float) -> tuple[np.ndarray, float, float]:
    """Return how active a sensor is, where a movement begins, and what it must reach."""
    for seconds in _SMOOTHING_SECONDS:
        smooth = ndimage.gaussian_filter1d(values - values[0], seconds * sfreq, mode="nearest")
        size = np.abs(smooth - _resting_value(smooth, sfreq))
        resting, large = np.quantile(size, [0.3, 0.995])
        if large > _CLEAR * resting:
            break
    speed = np.abs(ndimage.gaussian_filter1d(values - values[0], 0.05 * sfreq, order=1))
    # A position may stay wherever a movement has left it, and then only its speed shows one.
    activity = size if _comes_back(smooth, size, speed, sfreq) else speed
    threshold = _threshold(activity)
    return activity, threshold, max(2 * threshold, np.quantile(activity, 0.995) / 5)


def _threshold(activity: np.ndarray) -> float:
    resting, large = np.quantile(activity, [0.3, 0.995])
    return max(_ABOVE_NOISE * resting, large / 20)


def _comes_back(smooth: np.ndarray, size: np.ndarray, speed: np.ndarray, sfreq: float) -> bool:
    """Tell whether the sensor leaves its resting value to move, and is back by every other stop."""
    is_away = size > _threshold(size)
    is_quick = speed > 2 * _threshold(speed)
    stops = true_spans(~is_quick, sfreq)
    if len(stops) < 3:
        return True  # the movements are too slow to tell by their speed
    is_back = np.array([is_away[stop].mean() < 0.5 for stop in stops])
    if is_away[is_quick].mean() <= 0.25 or np.mean(is_back[:-1] | is_back[1:]) <= 0.9:
        return False
    # The resting value may drift, but it does not jump from one rest to the next.
    rests = np.array([np.median(smooth[stop]) for stop in stops])[is_back]
    jumps = np.abs(np.diff(rests)) > np.quantile(size, 0.995) / 4
    return jumps.sum() <= 0.1 * len(rests)


def _resting_value(smooth: np.ndarray, sfreq: float) -> np.ndarray:
    """Follow the value at which a sensor rests: its lowest, its highest or its middle one."""
    second = round(sfreq)
    usual = np.median([np.median(part) for part in (smooth[:second], smooth[-second:], smooth)])
    low, high = np.quantile(smooth, [0.005, 0.995])
    place = (usual - low) / max(high - low, 1e-300)
    share = 0.25 if place < 1 / 3 else 0.75 if place > 2 / 3 else 0.5
    window = pd.Series(smooth).rolling(round(_DRIFT_SECONDS * sfreq), center=True, min_periods=1)
    return window.quantile(share).to_numpy()
