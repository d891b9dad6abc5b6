"""Find the same samples in two places, whatever their unit, offset, rounding or file name."""

import warnings
from itertools import combinations

import mne
import numpy as np
from scipy import signal

from ..errors import DataWarning, InputError
from .channels import clean_channel_name
from .trials import Runs

_PROBE_SECONDS, _N_PROBES = 3.0, 4
# Hum and test tones resemble themselves everywhere, so a match must be this many times closer than any at home.
_MARGIN = 10


def repeated_runs(runs: Runs) -> list[tuple[int, int]]:
    """Return the pairs of runs that share a stretch of signal."""
    if len(runs) < 2:
        return []
    signals = [
        _Signal(values, run.info["sfreq"])
        for values, run in zip(_one_channel(runs), runs, strict=True)
    ]
    pairs = combinations(range(len(runs)), 2)
    return [
        (a, b)
        for a, b in pairs
        if signals[a].occurs_in(signals[b]) or signals[b].occurs_in(signals[a])
    ]


def check_distinct(runs: Runs) -> None:
    for first, second in repeated_runs(runs):
        raise InputError(
            f"Runs {first + 1} and {second + 1} hold the same samples, so a test on one would be a test on training "
            "data. Give each recording once."
        )


def without_repeats(runs: Runs) -> list[mne.io.BaseRaw]:
    """Of two runs that share samples, keep the one with more events, or else the longer; with a warning."""
    left_out: set[int] = set()
    for pair in repeated_runs(runs):
        if left_out.isdisjoint(pair):
            kept, lost = sorted(
                pair, key=lambda number: (-len(runs[number].annotations), -runs[number].n_times)
            )
            left_out.add(lost)
            names = [
                f"{number + 1} ({runs[number].info['description'] or 'unnamed'})"
                for number in (lost, kept)
            ]
            warnings.warn(
                f"Left out run {names[0]}: it holds the same samples as {names[1]}.",
                DataWarning,
                stacklevel=2,
            )
    return [run for number, run in enumerate(runs) if number not in left_out]


def check_distinct_trials(trials: np.ndarray, fold: np.ndarray | None = None) -> None:
    """Refuse (trials, channels, times) if one trial stands in two folds; by default each is a fold of its own."""
    steps = np.nan_to_num(np.diff(trials[:, :4]).reshape(len(trials), -1))
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
    unlike = 1 - np.abs(steps @ steps.T)
    np.fill_diagonal(unlike, 1)
    fold = np.arange(len(trials)) if fold is None else fold
    is_copy = (unlike < 0.01 * np.quantile(unlike, 0.2, axis=1) - 1e-9) & (fold[:, None] != fold)
    for first, second in np.argwhere(is_copy):
        raise InputError(
            f"Trials {first + 1} and {second + 1} hold the same samples, so one would be tested on what the other "
            "taught. Give each recording once."
        )


def _one_channel(runs: Runs) -> list[np.ndarray]:
    """Take from each run the same EEG channel, if they name one alike; otherwise the first that is alive."""
    eeg = [
        {
            clean_channel_name(run.ch_names[k]): k
            for k in mne.pick_types(run.info, eeg=True, exclude=())
        }
        for run in runs
    ]
    chosen = []
    for run, own in zip(runs, eeg, strict=True):
        names = [name for name in eeg[0] if all(name in other for other in eeg)] or list(own)
        channels = (np.nan_to_num(run.get_data([own[name]])[0]) for name in names)
        chosen.append(
            next(
                (
                    values
                    for values in channels
                    if np.count_nonzero(np.diff(values)) > len(values) / 4
                ),
                np.zeros(1),
            )
        )
    return chosen


class _Signal:
    """One channel, and a few pieces of it from its start to its end, to look for in others."""

    def __init__(self, values: np.ndarray, sfreq: float) -> None:
        self.length, self.values = (
            max(min(round(_PROBE_SECONDS * sfreq), len(values) // 3), 64),
            np.diff(values),
        )
        self.probes: list[tuple[np.ndarray, float]] = []
        if len(values) < 2 * self.length:
            return
        if (
            sfreq > 70
        ):  # the band that survives the usual filters, so that a filtered copy is found too
            self.values = signal.sosfiltfilt(
                signal.butter(2, (8, 28), "bandpass", fs=sfreq, output="sos"), self.values
            )
        for start in np.linspace(
            self.length // 4, len(self.values) - 5 * self.length // 4, _N_PROBES
        ).astype(int):
            probe = self.values[start : start + self.length]
            at_home = self._likeness(probe)
            at_home[max(start - self.length, 0) : start + self.length] = 0
            self.probes.append((probe, 1 - at_home.max()))

    def _likeness(self, probe: np.ndarray) -> np.ndarray:
        """Return the size of the probe's correlation with each stretch of this signal."""
        total = np.append(0, np.cumsum(self.values**2))
        energy = total[len(probe) :] - total[: -len(probe)]
        # The floor keeps rounding errors in a flat stretch from counting as a match.
        scale = np.sqrt(np.maximum(energy, 1e-9 * total[-1]) * (probe @ probe))
        return np.abs(signal.oaconvolve(self.values, probe[::-1], "valid")) / np.maximum(
            scale, 1e-300
        )

    def occurs_in(self, other: "_Signal") -> bool:
        return bool(other.probes) and any(
            _MARGIN * (1 - other._likeness(probe).max()) < at_home - 1e-6
            for probe, at_home in self.probes
            if len(probe) <= len(other.values)
        )
