"""Any supported file to an MNE Raw in volts, with standard channel names and plain event names."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..arguments import as_list, check_choice, check_positive
from ..errors import InputError
from . import bids
from .channels import standardize_in_place
from .events import Labels, read_events, with_classes
from .formats import arrays, binary, text, xdf
from .formats.columns import find_column
from .formats.draft import Draft, Event, Hints, note
from .gaps import blank_limit_values, fill_gaps
from .markers import annotate, note_doubts, once_each, own_events
from .origin import SIMULATED
from .signals import rename, set_types, to_volts
from .units import SCALES

SUFFIXES = (*binary.SUFFIXES, *arrays.SUFFIXES, ".xdf", ".xdfz", ".dat", ".csv", ".tsv", ".txt")
# A part of a recording, and the file beside it that is to be opened.
PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
PathLike = str | os.PathLike[str]


def read_recording(
    path: PathLike,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    channels: Mapping[str, str] | Sequence[str] | None = None,
    events: PathLike | None = None,
    labels: Mapping[Any, str] | None = None,
    duration: float | None = None,
    stream: str | None = None,
    drop: Sequence[str] | None = None,
    label_column: str | int | None = None,
    classes: PathLike | Sequence[Any] | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> mne.io.BaseRaw:
    """Read EEG from a file. Whatever had to be assumed or mended is a ``DataWarning``; see docs/formats.md.

    Parameters
    ----------
    sfreq, unit
        The rate in hertz, and ``"V"``, ``"mV"`` or ``"uV"``, for a file that does not give them.
    channels
        ``{name in file: new name}``, or a list of names for the signal channels in file order; or a standard
        cap with numbered sockets, such as ``"biosemi128"``.
    events
        A table with ``onset``, ``duration`` and ``trial_type``, which replaces the file's own events. For a BIDS
        file, the default is its ``_events.tsv``. What the file marks as bad stays.
    labels
        ``{code or text in file: plain name}``, such as ``{1: "left", 2: "right"}``.
    duration
        The seconds that every task lasts, for files that mark only its start. It also holds for any other event
        that is later named in ``tasks=``.
    stream
        The name of the signal's stream in an XDF file that has several.
    drop
        Channels to leave out.
    label_column
        The column that names the events, or its number from 1: in the events table if there is one, and otherwise in
        the signal's file, where it may also be a channel or a variable.
    classes
        The classes of the cues marked as unknown, in order, as a list or a file. Unless ``labels`` says otherwise, 1
        to 4 are left, right, feet and tongue, as in BCI Competition IV.
    variable, axes
        For a MATLAB or NumPy file: the signal's name, and ``"channels,samples"`` or ``"samples,channels"``.
    encoding
        The code page of text that is not Unicode, such as ``"cp1251"``.
    """
    check_positive(
        **{
            name: value
            for name, value in (("sfreq", sfreq), ("duration", duration))
            if value is not None
        }
    )
    unit = "uV" if unit in ("µV", "μV") else unit
    check_choice((None, *SCALES), unit=unit)
    order = (
        None
        if axes is None
        else ",".join(as_list(axes)).replace(" ", "").replace("times", "samples")
    )
    check_choice((None, *arrays.AXES), axes=order)
    names = Labels(labels)
    hints = Hints(sfreq, channels or (), label_column, variable, order, encoding)
    with _about(path) as file:
        table = events or bids_events(file)
        draft = _open(file, replace(hints, label_column=None) if table else hints, stream)
        if sidecar := bids.sidecar(file, "channels.tsv"):
            bids.apply_channels_table(draft, sidecar)
        set_types(draft, channels)
        blank_limit_values(draft.raw)
        to_volts(draft, unit)
        sources = own_events(draft, names)
        raw = draft.raw
        rename(raw, channels, as_list(drop))
        standardize_in_place(raw)
    if table is not None:
        sources = _with_table(sources, table, raw, names, hints)
    if isinstance(classes, str | os.PathLike):
        with _about(classes) as listed:
            sources = [with_classes(once_each(sources), listed, names, encoding)]
    elif classes is not None:
        sources = [with_classes(once_each(sources), classes, names, encoding)]
    note_doubts([event for source in sources for event in source], names, duration)
    named = (
        [event._replace(code=names.name(event.code)) for event in source] for source in sources
    )
    annotate(raw, once_each(named) + fill_gaps(raw), duration)
    if SIMULATED not in (raw.info["description"] or ""):
        raw.info["description"] = f"Recording: {file.name}"
    return raw


def bids_events(path: Path) -> Path | None:
    return bids.sidecar(path, "events.tsv")


@contextmanager
def _about(path: PathLike) -> Iterator[Path]:
    """Check a file, and put its name before every error."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file but got {type(path).__name__}. Pass its name as text."
        )
    file = Path(path).expanduser()
    try:
        if not file.is_file() and not (
            file.is_dir() and file.suffix.lower() in binary.OTHER_SUFFIXES
        ):
            raise InputError(
                "It is a folder. Name a file in it."
                if file.is_dir()
                else "There is no such file. Check the path."
            )
        if file.stat().st_size == 0 and not file.name.endswith("events.tsv"):
            raise InputError("The file is empty. Check that the recording was saved.")
        yield file
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except OSError as error:
        raise InputError(
            f"{file}: It cannot be read ({error.strerror}). Check its permissions."
        ) from error


def _open(path: Path, hints: Hints, stream: str | None) -> Draft:
    name, suffix = path.name.lower(), path.suffix.lower()
    if suffix in (".vmrk", ".fdt") or (
        suffix in PARTS and path.with_suffix(PARTS[suffix]).exists()
    ):
        raise InputError(
            f"It is only a part of a recording. Open the {PARTS[suffix]} file beside it."
        )
    if name.endswith(arrays.SUFFIXES):
        return arrays.read_array(path, hints)
    if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
        draft = xdf.read_xdf(path, hints.sfreq, stream)
    elif (
        name.endswith(binary.SUFFIXES + binary.OTHER_SUFFIXES) or path.with_suffix(".dap").exists()
    ):
        draft = binary.read_with_mne(path, hints)
    elif binary.is_bci2000(path):
        draft = binary.read_bci2000(path)
    else:
        return text.read_text(
            path, hints.sfreq, hints.renamed if isinstance(hints.renamed, Mapping) else (), hints
        )
    raw = draft.raw
    if hints.sfreq is not None and not np.isclose(hints.sfreq, raw.info["sfreq"]):
        raise InputError(
            f"sfreq= is {hints.sfreq:g} Hz, but the file's header says {raw.info['sfreq']:g} Hz. Leave it out."
        )
    if hints.label_column is not None:
        chosen = raw.ch_names[find_column(raw.ch_names, hints.label_column)]
        others = {raw.ch_names[index]: "misc" for index in mne.pick_types(raw.info, stim=True)}
        raw.set_channel_types(others | {chosen: "stim"}, on_unit_change="ignore", verbose="error")
    return draft


def _with_table(
    sources: list[list[Event]], path: PathLike, raw: mne.io.BaseRaw, labels: Labels, hints: Hints
) -> list[list[Event]]:
    """Replace the file's events by a table's, except for what the file says is bad."""
    with _about(path) as table:
        listed = read_events(table, raw.info["sfreq"], labels, hints)
        if not listed:
            note(f"{table.name} lists no events, so the recording keeps its own.")
            return sources
        if not any(0 <= event.onset <= raw.times[-1] for event in listed):
            raise InputError(
                f"None of its events falls within the recording's {raw.times[-1]:.1f} s. Give onsets in seconds "
                "from the first sample."
            )
    bad = [
        [event for event in source if labels.name(event.code).upper().startswith("BAD")]
        for source in sources
    ]
    return [*bad, listed]
