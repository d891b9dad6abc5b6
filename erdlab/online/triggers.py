"""From a detector's on and off to the triggers that would drive a device."""

import numpy as np
from numpy.typing import ArrayLike

REFRACTORY_SECONDS = 2.0


class _TriggerRule:
    """A trigger is a switch-on at least ``refractory`` s after the last one."""

    def __init__(self, sfreq: float, refractory: float = REFRACTORY_SECONDS) -> None:
        self._gap = round(refractory * sfreq)
        self._was_on = True  # a detector that is on from the start has not switched
        self._earliest = 0  # the first sample, counted in the next chunk, that may be a trigger

    def push(self, on: np.ndarray) -> np.ndarray:
        """Return the samples of this chunk that are triggers."""
        states = np.append(self._was_on, on)
        triggers = []
        for sample in np.flatnonzero(activations(states)[1:]).tolist():
            if sample >= self._earliest:
                triggers.append(sample)
                self._earliest = sample + self._gap
        self._was_on = states[-1]
        self._earliest -= len(on)
        return np.array(triggers, dtype=int)


def trigger_samples(
    on: np.ndarray, sfreq: float, refractory: float = REFRACTORY_SECONDS
) -> np.ndarray:
    """Return the samples of the switch-ons, less any within ``refractory`` s of the last kept."""
    return _TriggerRule(sfreq, refractory).push(on)


def _latencies(
    triggers: ArrayLike, events: ArrayLike, earliest: float, latest: float
) -> np.ndarray:
    """Return the time from each event to its first trigger within these limits; NaN is a miss."""
    lags = np.reshape(triggers, (-1, 1)) - np.asarray(events, dtype=float)  # (triggers, events)
    timely = np.where((lags >= earliest) & (lags <= latest), lags, np.nan)
    return np.fmin.reduce(timely, axis=0, initial=np.nan)


def blind_rate(triggers: np.ndarray, n_window: int, usable: np.ndarray) -> float:
    """Return the chance that ``n_window`` samples, from a random usable one on, hold a trigger.

    That is the mean hit rate over every way of shifting the output round in time, so nothing need
    be drawn.
    """
    return float(_answered(triggers, n_window, len(usable))[usable].mean())


def _answered(triggers: np.ndarray, n_window: int, n_samples: int) -> np.ndarray:
    """Return True for each sample at which a cue would have had a trigger in its window."""
    just_before = triggers[:, None] - np.arange(n_window)
    answered = np.zeros(n_samples, dtype=bool)
    answered[just_before % n_samples] = True
    return answered


def activations(on: np.ndarray) -> np.ndarray:
    """Return True where a detector switches from off to on, along the last axis."""
    switched = np.zeros_like(on)
    switched[..., 1:] = on[..., 1:] & ~on[..., :-1]
    return switched
