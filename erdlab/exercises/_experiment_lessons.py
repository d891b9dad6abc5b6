"""The exercises of lesson 14. Each function is a solution."""

import numpy as np

from .checking import exercise


@exercise(
    cases=lambda rng: [(0.9, 2.0, 3.0), (0.75, 1.0, 2.0), (0.5, 3.0, 3.0), (0.99, 4.0, 0.0)],
    hint="Work out the bits with np.log2. A minute holds 60 / (seconds + pause) decisions.",
    mistakes={
        "Bits need the logarithm to the base 2, which is np.log2.": (
            lambda accuracy, seconds, pause: (
                (1 + accuracy * np.log(accuracy) + (1 - accuracy) * np.log(1 - accuracy))
                * 60
                / (seconds + pause)
            )
        ),
        "The pause between trials takes time too.": (
            lambda accuracy, seconds, pause: bits_a_minute(accuracy, seconds, 0)
        ),
        "Those are the bits a second. Multiply by 60.": (
            lambda accuracy, seconds, pause: bits_a_minute(accuracy, seconds, pause) / 60
        ),
    },
)
def bits_a_minute(accuracy: float, seconds: float, pause: float) -> float:
    error = 1 - accuracy
    bits = 1 + accuracy * np.log2(accuracy) + error * np.log2(error)
    return float(bits * 60 / (seconds + pause))


@exercise(
    cases=lambda rng: [(6, 2, 2), (2, 0, 8), (5, 5, 0), (1, 3, 4)],
    hint="Divide by all the trials. The aborts count first as misses, and then as hits.",
    mistakes={
        "Give the lowest share first.": lambda hits, misses, aborts: correct_range(
            hits, misses, aborts
        )[::-1],
        "The highest share is that in which every abort would have been a hit.": (
            lambda hits, misses, aborts: (hits / (hits + misses + aborts), hits / (hits + misses))
        ),
    },
)
def correct_range(hits: int, misses: int, aborts: int) -> tuple[float, float]:
    n_trials = hits + misses + aborts
    return hits / n_trials, (hits + aborts) / n_trials


@exercise(
    cases=lambda rng: [
        (np.array([9.5, 15.0, 21.0]), np.array([10.0, 20.0]), 1.0, 2.0),
        (np.array([8.5, 11.5, 18.25]), np.array([10.0, 20.0]), 1.0, 2.0),
        (np.array([9.0, 12.0, 30.0]), np.array([10.0]), 1.0, 2.0),
        (np.array([]), np.array([10.0]), 0.5, 1.0),
    ],
    hint="For one trigger, lags = trigger - presses. It is false if no lag lies from -early to window.",
    mistakes={
        "A trigger up to `early` seconds before a press is not false.": (
            lambda triggers, presses, early, window: count_false(triggers, presses, 0, window)
        ),
        "`early` reaches back before the press, and `window` forward after it.": (
            lambda triggers, presses, early, window: count_false(triggers, presses, window, early)
        ),
        "A trigger right at either end of the span is not false.": (
            lambda triggers, presses, early, window: count_false(
                triggers, presses, early - 1e-9, window - 1e-9
            )
        ),
    },
)
def count_false(triggers: np.ndarray, presses: np.ndarray, early: float, window: float) -> int:
    n_false = 0
    for trigger in triggers:
        lags = trigger - presses
        n_false += not np.any((lags >= -early) & (lags <= window))
    return n_false
