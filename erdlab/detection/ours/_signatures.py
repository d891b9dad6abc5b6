"""Recognise the public recordings behind the pooled weights, whatever they are called.

A signature says by how much the 8-30 Hz power between two electrodes changes from one half second
to the next. That outlasts a new name, unit, reference, rate or file format, and cropping.
"""

import json
from collections.abc import Iterator
from functools import cache

import mne
import numpy as np

from ...datasets.tables import shipped_folder
from ...preprocessing.filters import bandpass
from ...recordings.channels import clean_channel_name
from ...recordings.trials import read_channels

# The second pair serves the frontal control, which has no central electrodes.
PAIRS = ("C3 C4", "F3 F4")
_BAND = (8, 30)
_STEP_SECONDS = 0.5
_PROBE_STEPS = 120
_FEWEST_STEPS = 40
# A cropped copy may start anywhere within a step.
_OFFSETS = (0.0, 0.1, 0.2, 0.3, 0.4)


def signature(raw: mne.io.BaseRaw, pair: str) -> str:
    """Return a run's signature as it is stored: a digit for each step, with 4 for no change."""
    changes = _changes(_energy(raw, pair), raw.info["sfreq"], offset=0)
    return "".join(str(round(change) + 4) for change in changes)


def known_as(raw: mne.io.BaseRaw) -> list[str]:
    """Return a recording's description, and the pooled person whose samples it holds, if any."""
    names = [raw.info["description"]]
    channels = set(map(clean_channel_name, raw.ch_names))
    pair = next((pair for pair in PAIRS if set(pair.split()) <= channels), None)
    if pair is None or raw.info["sfreq"] <= 2 * _BAND[1]:
        return names
    stored, owners = _signatures(pair)
    running_squares = np.append(0, np.cumsum(stored**2))
    for probe in _probes(raw, pair):
        products = np.correlate(stored, probe)
        squares = running_squares[len(probe) :] - running_squares[: -len(probe)]
        norms = np.sqrt(squares * (probe @ probe))
        correlations = products / np.maximum(norms, 1)
        # Unrelated signatures correlate by about 1 / sqrt(n); nine times that is never luck.
        if correlations.max() > np.tanh(9 / np.sqrt(len(probe))):
            return [*names, str(owners[correlations.argmax() + len(probe) // 2])]
    return names


def _probes(raw: mne.io.BaseRaw, pair: str) -> Iterator[np.ndarray]:
    """Yield a minute of signature from the start, the middle and the end, at each offset."""
    if raw.times[-1] < (_FEWEST_STEPS + 2) * _STEP_SECONDS:
        return
    energy = _energy(raw, pair)
    for offset in _OFFSETS:
        changes = _changes(energy, raw.info["sfreq"], offset)
        spare = max(len(changes) - _PROBE_STEPS, 0)
        for start in {0, spare // 2, spare}:
            yield changes[start : start + _PROBE_STEPS]


def _energy(raw: mne.io.BaseRaw, pair: str) -> np.ndarray:
    """Return the squared, band-passed signal between two electrodes."""
    first, second = read_channels(raw, pair.split())
    # Slopes have no offset, so a gap can be filled with zeros.
    slopes = np.nan_to_num(np.diff(first - second), posinf=0, neginf=0)
    return bandpass(slopes, _BAND, raw.info["sfreq"]) ** 2


def _changes(energy: np.ndarray, sfreq: float, offset: float) -> np.ndarray:
    """Return the changes of log power, in quarters, clipped so that no artefact dominates."""
    edges = np.arange(offset * sfreq, len(energy), _STEP_SECONDS * sfreq).astype(int)
    power = np.add.reduceat(energy, edges)[:-1]
    return np.clip(4 * np.diff(np.log(power + 1e-300)), -4, 4)


@cache
def _signatures(pair: str) -> tuple[np.ndarray, np.ndarray]:
    """Return everybody's signatures end to end, and whose each step is."""
    path = shipped_folder("data") / "onset_signatures.json"
    people = json.loads(path.read_text("utf-8"))["pairs"][pair]
    digits = np.array(list("".join(people.values())), dtype=float)
    return digits - 4, np.repeat(list(people), list(map(len, people.values())))
