"""Plain arrays in MATLAB and NumPy files. What the file does not say is asked for."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pymatreader

from ...errors import InputError
from ._cue_arrays import _cues_in_arrays
from ._matlab_layouts import _berlin, _known_layout
from .binary import reading_with
from .columns import find_column, numbered_channels
from .draft import Draft, Hints, check_size, note
from .table import as_text
from .timing import choose_rate

SUFFIXES = (".mat", ".npy", ".npz")
AXES = ("channels,samples", "samples,channels")
_RATES = re.compile(
    r"fs|sf|s_?rate|s_?freq|fsample|sampl(e|ing)_?(rate|freq(uency)?)", re.IGNORECASE
)
_NAMES = re.compile(r"clab|ch(an(nel)?)?_?(s|names|labels)|label|electrodes", re.IGNORECASE)


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """Return a file's arrays by name; the fields of a structure have names such as ``nfo.fs``."""
    check_size(path.stat().st_size / 8)
    if path.suffix.lower() == ".mat":
        with reading_with("pymatreader"):
            return dict(_flattened(pymatreader.read_mat(path), ""))
    with reading_with("NumPy"):
        try:
            content = np.load(path, allow_pickle=False)
            return {"array": content} if isinstance(content, np.ndarray) else dict(content)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise InputError(
                "It holds Python objects, and opening those runs code. Save plain arrays."
            ) from error


def _flattened(value: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the arrays within MATLAB's structures and cells, under dotted names."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _flattened(item, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and not all(isinstance(item, str | int | float) for item in value):
        for number, item in enumerate(value, start=1):
            yield from _flattened(item, f"{name}.{number}")
    else:
        yield name, np.asarray(value)


def read_array(path: Path, hints: Hints) -> Draft:
    """Read the signal, with the rate and the names that other variables give."""
    variables = read_variables(path)
    if hints.label_column is None and (draft := _known_layout(variables, hints)):
        return draft
    name = _signal_name(variables, hints)
    data = _channels_first(np.squeeze(variables[name]), name, hints.axes)
    check_size(data.size)
    names = _channel_names(variables, len(data), hints)

    tracks = []
    if str(hints.label_column) in variables:
        track = variables[str(hints.label_column)].ravel()
        if len(track) != data.shape[1]:
            raise InputError(
                f"{hints.label_column} has {len(track)} values for {data.shape[1]} samples. Give a "
                "code for every sample as label_column=, or a table of onsets as events=."
            )
        tracks.append(track)
    elif hints.label_column is not None:
        index = find_column(names, hints.label_column)
        tracks.append(data[index])
        data = np.delete(data, index, axis=0)
        del names[index]

    rate = choose_rate(hints.sfreq, _stated_rate(variables), None)
    with reading_with("MNE"):
        info = mne.create_info(names, rate, "eeg")
        raw = mne.io.RawArray(data.astype(float), info, verbose="error")
    if name == "cnt" and "mrk.pos" in variables:
        return _berlin(raw, variables, [_codes(track) for track in tracks])
    events = [] if tracks else _cues_in_arrays(variables, raw, path.suffix.lower() == ".mat")
    return Draft(raw, None, events, [_codes(track) for track in tracks])


def _codes(track: np.ndarray) -> np.ndarray:
    """Return an array of numbers or of text as strings."""
    return as_text(track.astype(object if track.dtype.kind == "U" else float))


def _named(variables: dict[str, np.ndarray], pattern: re.Pattern[str]) -> list[np.ndarray]:
    """Return the variables whose name, after its last dot, fits the pattern."""
    return [
        value for name, value in variables.items() if pattern.fullmatch(name.rpartition(".")[2])
    ]


def _stated_rate(variables: dict[str, np.ndarray]) -> float | None:
    """Return the file's rate, unless it gives none or several that differ."""
    rates = {
        float(value.item())
        for value in _named(variables, _RATES)
        if value.size == 1 and value.dtype.kind in "fiu"
    }
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else None


def _channel_names(variables: dict[str, np.ndarray], n_channels: int, hints: Hints) -> list[str]:
    """Return the file's list of names, or number the channels if it has none or several."""
    lists = {
        tuple(str(name).strip() for name in value.ravel())
        for value in _named(variables, _NAMES)
        if value.dtype.kind == "U" and value.size == n_channels
    }
    if len(lists) == 1:
        return list(lists.pop())
    if not hints.renamed:
        fault = "several lists of names, which differ" if lists else "no names"
        note(
            f"Its {n_channels} channels have {fault}. Name the electrodes in order with channels=."
        )
    return numbered_channels(n_channels)


def _signal_name(variables: dict[str, np.ndarray], hints: Hints) -> str:
    """Return the variable that was asked for, or else the only one that can be the signal."""
    numeric = {
        name: value
        for name, value in variables.items()
        if value.dtype.kind in "fiu" and value.size > 1
    }
    if hints.variable in numeric:
        return str(hints.variable)
    largest = max((value.size for value in numeric.values()), default=0)
    large = [
        name
        for name, value in numeric.items()
        if value.size > largest / 20 and name != hints.label_column
    ]
    matrices = [name for name in large if np.squeeze(numeric[name]).ndim > 1]
    candidates = matrices or large
    if hints.variable is None and len(candidates) == 1:
        return candidates[0]
    listed = ", ".join(f"{name} {numeric[name].shape}" for name in sorted(numeric)[:20]) or "none"
    raise InputError(f"Its arrays of numbers are: {listed}. Name the signal's with variable=.")


def _channels_first(data: np.ndarray, name: str, axes: str | None) -> np.ndarray:
    """Return (channels, samples). Without ``axes``, time must be by far the longer axis."""
    if data.ndim > 2:
        raise InputError(
            f"{name} has the shape {data.shape}, so it holds cut trials. Make an mne.EpochsArray "
            "of it, with (trials, channels, samples) in volts and its labels, save that as "
            "NAME-epo.fif, and open that file."
        )
    if data.ndim < 2:
        return data.reshape(1, -1)
    if axes is not None:
        return data if axes == "channels,samples" else data.T
    shorter, longer = sorted(data.shape)
    if shorter > 512 or longer < 8 * shorter:
        raise InputError(
            f"{name} has the shape {data.shape}. Say which axis is time with "
            f"axes={' or '.join(AXES)}."
        )
    return data if len(data) == shorter else data.T
