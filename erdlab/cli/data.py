"""``erdlab inspect``, and the list of the commands that read recordings."""

import argparse
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median_high
from typing import TYPE_CHECKING, Any

from ..errors import DataWarning, InputError
from ._fit import _add_fit
from ._reading import _add_reading_options, reading_options
from ._study import _add_study
from .terminal import one_line, with_flags

if TYPE_CHECKING:
    import mne


def add_commands(commands: Any) -> None:
    """Add ``inspect``, ``study`` and ``fit`` to argparse's subparsers."""
    _add_inspect(commands)
    _add_study(commands)
    _add_fit(commands)


def _add_inspect(commands: Any) -> None:
    inspect = commands.add_parser(
        "inspect",
        help="say what is in a recording or a saved detector",
        description="Print a recording's channels, rate, unit, events and warnings; or what a "
        "saved detector was fitted on, and how well it scored.",
    )
    inspect.add_argument("file", type=Path)
    _add_reading_options(inspect)
    inspect.set_defaults(command=_inspect)


def _inspect(arguments: argparse.Namespace) -> int:
    from ..recordings import read_recording

    if arguments.file.suffix.lower() == ".erdlab" or _holds_a_detector(arguments.file):
        print("\n".join(map(one_line, _detector_lines(arguments.file))))
        return 0
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        raw = read_recording(arguments.file, **reading_options(arguments))
    sfreq = raw.info["sfreq"]
    notes = [each.message for each in caught if issubclass(each.category, DataWarning)]
    warning_lines = [f"Warning: {with_flags(note)}" for note in notes] or ["Warnings: none"]
    lines = [
        f"Rate: {sfreq:g} Hz",
        f"Length: {raw.n_times / sfreq:g} s, {raw.n_times} samples",
        *_channel_lines(raw),
        _unit_line(raw),
        _events_line(raw),
        *_movement_lines(raw),
        *warning_lines,
    ]
    print("\n".join(map(one_line, lines)))
    return 0


def _holds_a_detector(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path.expanduser()) as archive:
        return "erdlab.json" in archive.namelist()
    return False


def _detector_lines(path: Path) -> Iterator[str]:
    from ..storage import load_detector

    detector = load_detector(path)
    channels = detector.channels_ if hasattr(detector, "channels_") else detector.channels
    yield f"Detector: {' '.join(repr(detector).split())}"
    yield f"It reads {', '.join(channels)} at {detector.sfreq_:g} Hz."
    history = getattr(detector, "history_", None)
    if not history:
        yield "The file does not say on what it was fitted, or when."
        return
    yield f"Fitted on {history['date']}, on:"
    yield from (f"    {name}" for name in history["files"])
    if not (score := history.get("score")):
        yield "Held-out score: none is recorded. `erdlab fit` records one."
        return
    span = f"from {-score.get('early', 0) + 0:g} to {score['window']:g} s"
    yield (
        f"Held-out score: {score['hit_rate']:.0%} of {score['n_cues']} events answered {span}, "
        f"against {score['blind_hit_rate']:.0%} by chance, at {score['false_per_minute']:.1f} "
        "false triggers a minute."
    )
    if "sham_rate" in score:
        yield f"Sham cues answered: {score['sham_rate']:.0%}."


def _movement_lines(raw: "mne.io.BaseRaw") -> Iterator[str]:
    """Count the movements in the channels that gave the onsets, and in any that could."""
    from ..recordings._onsets import _onset_channels
    from ..recordings.emg import _movements_in
    from ..recordings.formats.columns import role_by_name

    used = _onset_channels(raw)
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        if name in used or kind == "emg" or role_by_name(name) == "misc":
            with suppress(InputError):  # the rate is too low for EMG
                found = _movements_in(raw, [name])
                length = (found.offset - found.onset).median()
                lasting = f", of typically {length:.2f} s" if len(found) else ""
                advice = "" if name in used or found.empty else " --onsets makes them the tasks."
                yield f"Movements in {name}: {len(found)}{lasting}.{advice}"


def _channel_lines(raw: "mne.io.BaseRaw") -> Iterator[str]:
    by_kind: dict[str, list[str]] = {}
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        by_kind.setdefault(kind, []).append(name)
    for kind, names in by_kind.items():
        yield f"Channels, {kind} ({len(names)}): {', '.join(names)}"
    if raw.info["bads"]:
        yield f"Bad channels: {', '.join(raw.info['bads'])}"


def _unit_line(raw: "mne.io.BaseRaw") -> str:
    from ..recordings.units import typical_size

    eeg = [index for index, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    sizes = [typical_size(raw.get_data([index])[0], raw.info["sfreq"]) for index in eeg]
    working = [size for size in sizes if size]
    if not working:
        return "Unit: volts"
    return f"Unit: volts; the EEG's typical size is {1e6 * median_high(working):.3g} µV"


def _events_line(raw: "mne.io.BaseRaw") -> str:
    counts = Counter(raw.annotations.description)
    events = [f"{name[:60]} ({count})" for name, count in sorted(counts.items())]
    return f"Events: {', '.join(events) or 'none'}"
