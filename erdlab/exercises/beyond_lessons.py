"""The exercises of lessons 10 and 11. Each function is a solution."""

import numpy as np

from .checking import exercise


@exercise(
    cases=lambda rng: [
        (np.array([4.0, 4, 4, 4]), 0.5),
        (rng.normal(size=6), 0.1),
        (rng.normal(size=3), 0.0),
        (rng.normal(size=4), 1.0),
    ],
    hint="In a loop: first store score - baseline, and only then move the baseline by rate times that difference.",
    mistakes={
        "The mean of the whole recording uses the future. Build the baseline as you go.": (
            lambda scores, rate: scores - scores.mean()
        ),
        "You moved the baseline before subtracting it, so each score partly cancels itself.": (
            lambda scores, rate: (1 - rate) * minus_baseline(scores, rate)
        ),
    },
)
def minus_baseline(scores: np.ndarray, rate: float) -> np.ndarray:
    baseline = 0.0
    result = []
    for score in scores:
        result.append(score - baseline)
        baseline += rate * (score - baseline)
    return np.array(result)


@exercise(
    cases=lambda rng: [
        (np.array([1.0, 2, 2, 0]), 0.5),
        (rng.normal(size=7), 0.9),
        (rng.normal(size=2), -0.3),
    ],
    hint="x[1:] are the values, and r * x[:-1] is what was expected of each.",
    mistakes={
        "A plain difference assumes that r is 1. Subtract only r times the previous value.": (
            lambda x, r: np.diff(x)
        ),
        "That predicts each value from the next one, which is the future.": (
            lambda x, r: x[:-1] - r * x[1:]
        ),
    },
)
def news(x: np.ndarray, r: float) -> np.ndarray:
    return x[1:] - r * x[:-1]


@exercise(
    cases=lambda rng: [
        (np.array([1.0, 2.5, 3.5, 4.0, 9.0]), 2.0),
        (np.array([0.0, 1.0, 1.5]), 1.0),
        (np.array([0.25]), 2.0),
        (np.sort(rng.uniform(0, 30, 25)), 2.0),
    ],
    hint="Keep a list. Append a time if the list is empty, or if it is at least `gap` after the list's last entry.",
    mistakes={
        "An ignored trigger must not restart the wait. Compare with the last one that you kept.": (
            lambda times, gap: times[np.diff(times, prepend=-np.inf) >= gap]
        ),
        "A trigger exactly `gap` after the last one is not under `gap`, so it is kept.": (
            lambda times, gap: keep_apart(times, gap + 1e-9)
        ),
        "The first trigger is missing: nothing comes before it, so it is kept.": (
            lambda times, gap: keep_apart(times, gap)[1:]
        ),
    },
)
def keep_apart(times: np.ndarray, gap: float) -> np.ndarray:
    kept: list[float] = []
    for time in times:
        if not kept or time - kept[-1] >= gap:
            kept.append(time)
    return np.array(kept)


@exercise(
    cases=lambda rng: [
        (np.array([0, 0, 1, 1, 1, 0, 0, 2, 0, 1]), 2.0),
        (np.array([3, 3, 2, 0]), 10.0),
        (np.array([1, 0, 1, 1]), 4.0),
        (rng.integers(0, 3, 30), 125.0),
    ],
    hint="An event starts where the marker is not 0 and differs from the sample before. np.diff(marker, prepend=0) helps.",
    mistakes={
        "A pulse that lasts several samples is still one event. Keep only its first sample.": (
            lambda marker, sfreq: np.flatnonzero(marker) / sfreq
        ),
        "The return to 0 is no event.": (
            lambda marker, sfreq: np.flatnonzero(np.diff(marker, prepend=0)) / sfreq
        ),
        "Those are sample numbers. Divide by sfreq.": (
            lambda marker, sfreq: pulse_times(marker, 1.0)
        ),
    },
)
def pulse_times(marker: np.ndarray, sfreq: float) -> np.ndarray:
    starts = (marker != 0) & (np.diff(marker, prepend=0) != 0)
    return np.flatnonzero(starts) / sfreq


@exercise(
    cases=lambda rng: [
        (np.array([253, 254, 255, 0, 1]),),
        (np.array([7, 8, 12, 13, 15]),),
        (np.array([254, 2, 3]),),
        (np.array([255, 1]),),
        (np.cumsum(rng.integers(1, 60, 40)) % 256,),
    ],
    hint="np.diff(counter) % 256 is each step, also across the wrap. A step of 1 loses nothing.",
    mistakes={
        "The wrap from 255 to 0 is a step of 1. Take the steps modulo 256.": (
            lambda counter: np.sum(np.diff(counter) - 1)
        ),
        "A loss across the wrap shows as a negative step. Take the steps modulo 256, and count samples.": (
            lambda counter: np.sum(np.diff(counter) > 1)
        ),
        "That counts the gaps. Count the samples in them.": (
            lambda counter: np.sum(np.diff(counter) % 256 != 1)
        ),
    },
)
def count_lost(counter: np.ndarray) -> int:
    steps = np.diff(counter) % 256
    return int(np.sum(steps - 1))
