"""Set a detector's level for a rate of false triggers."""

import numpy as np

from .triggers import trigger_samples

# From the highest score at rest down to its median, most finely where few triggers are left.
_SHARES_ABOVE = np.append(0, np.geomspace(1e-4, 0.5, 150))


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
