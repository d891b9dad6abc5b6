"""From a detector's on and off to the triggers that would drive a device."""

import numpy as np

REFRACTORY_SECONDS = 2.0


def trigger_samples(
    on: np.ndarray, sfreq: float, refractory: float = REFRACTORY_SECONDS
) -> np.ndarray:
    """Return the samples of the switch-ons, less any within ``refractory`` s of the last kept."""
    switch_ons = 1 + np.flatnonzero(on[1:] & ~on[:-1])
    gap = round(refractory * sfreq)
    kept: list[int] = []
    for sample in switch_ons.tolist():
        if not kept or sample - kept[-1] >= gap:
            kept.append(sample)
    return np.array(kept, dtype=int)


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
