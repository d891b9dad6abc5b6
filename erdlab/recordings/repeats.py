"""Find the same samples in two places, whatever their unit, offset, rounding or file name."""

import hashlib
from collections.abc import Sequence
from functools import cache, partial
from itertools import combinations

import mne
import numpy as np
import pandas as pd
from scipy import ndimage, signal

from .._utils._study_context import _once
from ..errors import InputError, _warn
from .channels import clean_channel_name
from .trials import Runs

_PROBE_SECONDS = 3.0
_N_PROBES = 4
# Hum and test tones resemble themselves everywhere, so a match must be this many times closer than
# any at home.
_MARGIN = 10
# A match must go on for this long, or for half of the runs' overlap. A filter that starts up rings
# alike in every run.
_SHARED_SECONDS = 20.0
_SKETCH_LENGTH = 512


def repeated_runs(runs: Runs) -> list[tuple[int, int]]:
    """Return the pairs of runs that share a stretch of signal."""
    if len(runs) < 2:
        return []
    samples = _one_channel(runs)
    sfreqs = [run.info["sfreq"] for run in runs]
    digests = [hashlib.sha256(values.tobytes()).digest() for values in samples]
    signal_of = cache(lambda number: _Signal(samples[number], sfreqs[number]))

    def overlap(a: int, b: int) -> bool:
        return signal_of(a).occurs_in(signal_of(b)) or signal_of(b).occurs_in(signal_of(a))

    # A study asks again for each split, and for each person whom it holds out.
    return [
        (a, b)
        for a, b in combinations(range(len(runs)), 2)
        if _once(frozenset([digests[a], digests[b]]), partial(overlap, a, b))
    ]


def check_distinct(runs: Runs) -> None:
    """Refuse runs of which two share samples."""
    if pairs := repeated_runs(runs):
        first, second = pairs[0]
        raise InputError(
            f"Runs {first + 1} and {second + 1} hold the same samples, so a test on one would be "
            "a test on training data. Give each recording once."
        )


def without_repeats(runs: Runs, names: Sequence[str] = ()) -> list[mne.io.BaseRaw]:
    """Of two runs that share samples, keep the one with more events, or else the longer."""

    def fullest_first(number: int) -> tuple[int, int]:
        return -len(runs[number].annotations), -runs[number].n_times

    def name(number: int) -> str:
        called = names[number] if names else runs[number].info["description"]
        return f"{number + 1}, {called or 'unnamed'}"

    left_out: set[int] = set()
    for pair in repeated_runs(runs):
        if left_out.isdisjoint(pair):
            kept, lost = sorted(pair, key=fullest_first)
            left_out.add(lost)
            _warn(f"Left out run {name(lost)}: it holds the same samples as run {name(kept)}.")
    return [run for number, run in enumerate(runs) if number not in left_out]


def check_distinct_trials(trials: np.ndarray, fold: np.ndarray | None = None) -> None:
    """Refuse (trials, channels, times) if one trial stands in two folds; without folds, twice."""
    if fold is None:
        fold = np.arange(len(trials))
    steps = np.nan_to_num(np.diff(trials[:, :4]))
    is_copy = _are_alike(steps) & (fold[:, None] != fold)
    if is_copy.any():
        # Two trials whose mains hum happens to be in phase are alike too, but in nothing else.
        is_copy &= _are_alike(_without_hum(steps))
    copies = np.argwhere(is_copy)
    if len(copies):
        first, second = copies[0]
        raise InputError(
            f"Trials {first + 1} and {second + 1} hold the same samples, so a test on one would "
            "be a test on training data. Give each recording once."
        )


def _are_alike(trials: np.ndarray) -> np.ndarray:
    """Return True for each pair that is a hundred times closer than other close neighbours."""
    rows = trials.reshape(len(trials), -1)
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    unlike = 1 - np.abs(rows @ rows.T)
    np.fill_diagonal(unlike, 1)
    return unlike < 0.01 * np.quantile(unlike, 0.2, axis=1) - 1e-9


def _without_hum(trials: np.ndarray) -> np.ndarray:
    """Damp the frequencies that stand far above their neighbours: the higher, the more."""
    n_times = trials.shape[-1]
    taper = signal.get_window("blackmanharris", n_times)  # keeps a peak within 8 frequencies
    spectra = np.fft.rfft(trials * taper)
    size = np.abs(spectra) + 1e-300
    ceiling = 3 * ndimage.median_filter(size, (1, 1, 61))
    gain = np.minimum(ceiling / size, 1) ** 2
    return np.fft.irfft(gain * spectra, n_times)


def _one_channel(runs: Runs) -> list[np.ndarray]:
    """Take one live EEG channel from each run, from among those that all name alike, if any."""
    eeg = []
    for run in runs:
        picks = mne.pick_types(run.info, eeg=True, exclude=())
        eeg.append({clean_channel_name(run.ch_names[index]): index for index in picks})
    shared = [name for name in eeg[0] if all(name in own for own in eeg)]
    return [
        _first_alive(run, [own[name] for name in shared or own])
        for run, own in zip(runs, eeg, strict=True)
    ]


def _first_alive(run: mne.io.BaseRaw, picks: list[int]) -> np.ndarray:
    """Return the first of these channels that keeps changing, or else a single zero."""
    for index in picks:
        values = np.nan_to_num(run.get_data([index])[0])
        if np.count_nonzero(np.diff(values)) > len(values) / 4:
            return values
    return np.zeros(1)


class _Signal:
    """One channel, and a few pieces of it from its start to its end, to look for in others."""

    def __init__(self, values: np.ndarray, sfreq: float) -> None:
        self.values = np.diff(values)
        # Each piece's start, the piece, and how unlike it is to its best match elsewhere at home.
        self.probes: list[tuple[int, np.ndarray, float]] = []
        length = max(min(round(_PROBE_SECONDS * sfreq), len(values) // 3), 64)
        if len(values) < 2 * length:
            return
        if sfreq > 70:
            # The band that survives the usual filters, so that a filtered copy is found too.
            band_pass = signal.butter(2, (8, 28), "bandpass", fs=sfreq, output="sos")
            self.values = signal.sosfiltfilt(band_pass, self.values)
        last_start = len(self.values) - 5 * length // 4
        for start in np.linspace(length // 4, last_start, _N_PROBES).astype(int):
            probe = self.values[start : start + length]
            at_home = self._likeness(probe)
            at_home[max(start - length, 0) : start + length] = 0
            self.probes.append((start, probe, 1 - at_home.max()))

    def _likeness(self, probe: np.ndarray) -> np.ndarray:
        """Return the size of the probe's correlation with each stretch of this signal."""
        total = np.append(0, np.cumsum(self.values**2))
        energy = total[len(probe) :] - total[: -len(probe)]
        # The floor keeps rounding errors in a flat stretch from counting as a match.
        scale = np.sqrt(np.maximum(energy, 1e-9 * total[-1]) * (probe @ probe))
        products = signal.oaconvolve(self.values, probe[::-1], "valid")
        return np.abs(products) / np.maximum(scale, 1e-300)

    def occurs_in(self, other: "_Signal") -> bool:
        """Tell whether a piece matches the other far better than at home, and the match goes on."""
        for start, probe, at_home in self.probes:
            if other.probes and len(probe) <= len(other.values):
                likeness = other._likeness(probe)
                is_close = _MARGIN * (1 - likeness.max()) < at_home - 1e-6
                if is_close and self._goes_on(other, int(likeness.argmax()) - start, len(probe)):
                    return True
        return False

    def _goes_on(self, other: "_Signal", lag: int, length: int) -> bool:
        """Compare the signals piece by piece, wherever they overlap at this lag."""
        ours, theirs = self.values[max(-lag, 0) :], other.values[max(lag, 0) :]
        n_pieces = min(len(ours), len(theirs)) // length
        a, b = (each[: n_pieces * length].reshape(n_pieces, length) for each in (ours, theirs))
        scale = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
        unlike = 1 - np.abs((a * b).sum(axis=1)) / np.maximum(scale, 1e-300)
        usual = np.median([at_home for *_, at_home in self.probes])
        n_alike = np.sum(_MARGIN / 2 * unlike < usual)
        return n_alike >= min(n_pieces / 2, _SHARED_SECONDS / _PROBE_SECONDS)


def _sketches(person: str, runs: Runs) -> pd.DataFrame:
    """Say of each run whether one channel rises at 512 moments, which its copies share."""
    rows = []
    for run in runs:
        steps = np.diff(_one_channel([run])[0])
        if len(steps) > _SKETCH_LENGTH:
            moments = np.linspace(0, len(steps) - 1, _SKETCH_LENGTH).astype(int)
            rises = "".join(np.where(steps[moments] > 0, "1", "0"))
            rows.append((person, run.info["description"] or "unnamed", run.n_times, rises))
    return pd.DataFrame(rows, columns=["person", "run", "n_times", "rises"])


def _shared_recordings(sketches: pd.DataFrame) -> list[tuple[str, str]]:
    """Return a person and a message for each run that an earlier person has too."""
    found = []
    for _, alike in sketches.groupby("n_times", sort=False):
        signs = np.array([list(rises) for rises in alike.rises], dtype=float) * 2 - 1
        # Rounding to another format changes the sign of a few small steps.
        are_same = signs @ signs.T > 0.9 * _SKETCH_LENGTH
        for first, second in np.argwhere(np.triu(are_same, 1)):
            a, b = alike.iloc[first], alike.iloc[second]
            if a.person != b.person:
                message = (
                    f"{b.person}'s run ({b.run}) holds the same samples as {a.person}'s ({a.run}), "
                    "so that recording counts twice. Remove the copy."
                )
                found.append((b.person, message))
    return found
