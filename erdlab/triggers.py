"""From a detector's on and off to the triggers that would drive a device."""

import numpy as np

REFRACTORY_SECONDS = 2.0
# From the highest score at rest down to its median, most finely where few triggers are left.
_SHARES_ABOVE = np.append(0, np.geomspace(1e-4, 0.5, 150))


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


def false_rates(
    scores: np.ndarray, at_rest: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return falling levels, and the triggers a minute of rest that ``scores > level`` gives."""
    levels = np.unique(np.quantile(scores[at_rest], 1 - _SHARES_ABOVE))[::-1]
    counts = np.array([at_rest[trigger_samples(scores > level, sfreq)].sum() for level in levels])
    return levels, counts * 60 * sfreq / at_rest.sum()


def _is_coarse(scores: np.ndarray, at_rest: np.ndarray, sfreq: float) -> bool:
    """Tell whether even the highest score is so common that it gives several triggers at rest."""
    return bool(at_rest[trigger_samples(scores >= scores.max(), sfreq)].sum() > 1)


def last_within(rates: np.ndarray, limit: float) -> int:
    """Return the index of the last rate before the first that passes ``limit``; -1 if none.

    ``rates`` go from the highest level down. Far lower levels are quiet too, but only because the
    detector is then stuck on.
    """
    worst_so_far = np.maximum.accumulate(rates)
    return int(np.sum(worst_so_far <= limit)) - 1
