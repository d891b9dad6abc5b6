"""Any supported file to an MNE Raw in volts, with standard channel and plain event names."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._utils.arguments import as_list, check_choice, check_positive, check_type
from ..errors import DataWarning, InputError, _explaining
from . import bids
from ._classes import _lists_classes, _own_list
from ._event_table import _EventsTable, _flag_columns
from ._onsets import _as_sensors, _mark_onsets
from .channels import standardize_in_place
from .events import UNKNOWN_CUES, Labels, code_key, read_events, with_classes
from .formats import arrays, binary, text, xdf
from .formats.columns import find_column
from .formats.draft import Draft, Event, Hints, note
from .formats.table import read_table
from .gaps import blank_limit_values, fill_gaps
from .markers import _note_missing_rest, annotate, note_doubts, once_each, own_events
from .names import marks_bad
from .origin import SIMULATED
from .signals import _name_the_nameless, rename, set_types, to_volts
from .units import SCALES

SUFFIXES = (
    *binary.SUFFIXES,
    *arrays.SUFFIXES,
    *(".xdf", ".xdfz", ".xdf.gz", ".dat"),
    *(".csv", ".tsv", ".txt", ".easy", ".xlsx", ".xls"),
)
_EVENT_WORDS = "(events?|markers?|triggers?|annot(ations)?|stim(ulations)?)"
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
    onsets: str | Sequence[str] | None = None,
) -> mne.io.BaseRaw:
    """Read EEG from a file, in volts, with standard channel names and plain event names.

    The options supply what the file does not say. ``docs/formats.md`` gives the rules for each
    format.

    Parameters
    ----------
    path : path-like
        The file: EDF, BDF, GDF, BrainVision (``.vhdr``), EEGLAB (``.set``), FIF or another of
        MNE's formats; XDF; BCI2000; MATLAB or NumPy; or a table of text, such as OpenBCI's.
    sfreq : float or None, default None
        The sampling rate in hertz, for a file that does not give it. None takes it from the
        header, or else from the time stamps.
    unit : {"V", "mV", "uV", "nV"} or None, default None
        The unit of the numbers, for a file that gives none or an impossible one; ``"µV"`` is
        ``"uV"``. None then assumes the one of V, mV and µV that makes them the size of EEG.
    channels : mapping, sequence of str, str or None, default None
        New names: ``{name in file: new name}``, or a list of names for the signal channels in
        file order; or a standard cap with numbered sockets, such as ``"biosemi128"`` (or 16, 32,
        64, 160, 256) or one of MNE's EGI nets, such as ``"GSN-HydroCel-128"``.
    events : path-like or None, default None
        A table with ``onset`` and ``duration`` in seconds, and ``trial_type``, which replaces the
        file's own events. What the file marks as bad stays. None takes a table that is named after
        the file, such as ``run1_events.csv`` or BIDS's ``_events.tsv``, if there is one.
    labels : mapping or None, default None
        ``{code or text in file: plain name}``, such as ``{1: "left", 2: "right"}``. The plain
        names are the tasks ``left``, ``right``, ``hands``, ``feet``, ``tongue`` and ``move``, and
        ``rest`` and ``sham``. Graz's codes and MOABB's and OpenViBE's names need no entry.
    duration : float or None, default None
        The seconds that every task lasts, for files that mark only its start. It also holds for
        any other event that is later named in ``tasks=``.
    stream : str or None, default None
        The name of the signal's stream in an XDF file that has several.
    drop : sequence of str or None, default None
        Channels to leave out, by their new names or the file's.
    label_column : str, int or None, default None
        The column that names the events, or its number from 1: in the events table if there is
        one, and otherwise in the signal's file, where it may also be a channel, a variable, or a
        state of BCI2000.
    classes : path-like, sequence or None, default None
        The classes of the cues marked as unknown, in order, as a list or a file. Unless ``labels``
        says otherwise, 1 to 4 are left, right, feet and tongue, as in BCI Competition IV. From a
        folder, the list with the recording's name is taken. None looks for that beside the
        recording, and in a folder ``true_labels`` there.
    variable : str or None, default None
        The signal's name in a MATLAB or NumPy file. None is the one large array.
    axes : {"channels,samples", "samples,channels"}, sequence of str or None, default None
        The order of that array's axes, as text or as a pair; ``"times"`` is ``"samples"``. None
        takes the longer axis for time, where the shape leaves no doubt.
    encoding : str or None, default None
        The code page of text that is not Unicode, such as ``"cp1251"``. None reads such text as
        Windows-1252.
    onsets : str, sequence of str or None, default None
        A channel of EMG, force, position or acceleration, or several, from which
        ``find_movements`` takes the tasks. The first movement during a cue takes that cue's name
        and its place, and a cue without one is ``BAD_no_movement``. Others are called ``move``.

    Returns
    -------
    mne.io.Raw
        The recording, loaded into memory, with its events as annotations and no stimulus
        channels. Missing EEG holds the last value and is marked ``BAD_gap``; cuts and pauses are
        ``BAD_boundary``, and rejected trials ``BAD_rejected``.

    Raises
    ------
    InputError
        If the file cannot be read, contradicts an option, or lacks something, in which case the
        message names the option to pass. Also if its samples would take more megabytes than the
        environment variable ``ERDLAB_MAX_MB``, by default 2,000.

    Warns
    -----
    DataWarning
        For whatever had to be assumed or mended.

    Examples
    --------
    A table of ten seconds in microvolts, whose last column marks two cues with a pulse each:

    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import pandas as pd
    >>> from erdlab import read_recording
    >>> eeg = np.random.default_rng(0).normal(scale=10, size=(1000, 2))
    >>> table = pd.DataFrame(eeg, columns=["EEG C3-REF", "c4"]).assign(marker=0)
    >>> table.loc[[200, 700], "marker"] = [1, 2]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "run1.csv")
    ...     table.to_csv(path, index=False)
    ...     raw = read_recording(
    ...         path, sfreq=100, unit="uV", labels={1: "left", 2: "right"}, duration=2
    ...     )
    >>> raw.ch_names
    ['C3', 'C4']
    >>> raw.annotations.description.tolist(), raw.annotations.onset.tolist()
    (['left', 'right'], [2.0, 7.0])
    """
    if sfreq is not None:
        check_positive(sfreq=sfreq)
    if duration is not None:
        check_positive(duration=duration)
    if unit in ("µV", "μV"):  # the micro sign, and the Greek letter
        unit = "uV"
    check_choice((None, *SCALES), unit=unit)
    order = _axis_order(axes)
    names = Labels(labels)
    hints = Hints(sfreq, channels or (), label_column, variable, order, encoding, as_list(onsets))

    with _about(path) as file:
        table = events or bids_events(file) or _table_beside(file, hints)
        # With an events table, label_column= is a column of that, and not of the signal's file.
        draft = _open(file, replace(hints, label_column=None) if table else hints, stream)
        if sidecar := bids.sidecar(file, "channels.tsv"):
            bids.apply_channels_table(draft, sidecar)
        _name_the_nameless(draft.raw)
        set_types(draft, channels)
        _as_sensors(draft.raw, hints.onsets, channels)
        blank_limit_values(draft.raw)
        to_volts(draft, unit)
        sources = own_events(draft, names)
        raw = draft.raw
        rename(raw, channels, as_list(drop))
        standardize_in_place(raw)

    if table is not None:
        sources = _with_table(sources, table, raw, names, hints)
    if classes is None or _is_a_folder(classes):
        has_unknown = any(code_key(each.code) in UNKNOWN_CUES for own in sources for each in own)
        classes = _own_list(file, classes) if has_unknown else None
    if isinstance(classes, str | os.PathLike):
        with _about(classes) as listed:
            sources = [with_classes(once_each(sources), listed, names, encoding)]
    elif classes is not None:
        sources = [with_classes(once_each(sources), classes, names, encoding)]
    note_doubts([event for source in sources for event in source], names, duration)
    named = once_each(_named(source, names) for source in sources)
    gaps = fill_gaps(raw)
    annotate(raw, named + gaps, duration)
    _note_missing_rest(raw)
    if hints.onsets:
        with _about(path):
            _mark_onsets(raw, hints.onsets)

    if SIMULATED not in (raw.info["description"] or ""):
        raw.info["description"] = f"Recording: {file.name}"
    return raw


def bids_events(path: Path) -> Path | None:
    """Return the ``_events.tsv`` that applies to a BIDS recording, if there is one."""
    return bids.sidecar(path, "events.tsv")


def _is_a_folder(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and Path(value).expanduser().is_dir()


def _table_path(recording: Path) -> Path:
    """Return where a live experiment keeps the trials of a recording."""
    return recording.with_name(f"{recording.stem}_trials.csv")


def _stem(path: Path) -> str:
    return path.name.removesuffix(".gz").rpartition(".")[0] or path.name


def _named_after(path: Path) -> list[Path]:
    """List the tables that are named after a recording, as run1_events.csv is after run1.edf."""
    stem = _stem(path)
    stems = {stem, re.sub(r"[-_](raw|eeg|signal|data)$", "", stem), path.name}
    names = "|".join(map(re.escape, stems))
    pattern = re.compile(rf"({names})[-_. ]{_EVENT_WORDS}\.(csv|tsv|txt|xlsx)", re.IGNORECASE)
    with suppress(OSError):
        return sorted(each for each in path.parent.iterdir() if pattern.fullmatch(each.name))
    return []


def _table_beside(path: Path, hints: Hints) -> Path | None:
    """Return the table of events that is named after a recording, if there is just one."""
    tables = _named_after(path)
    if len(tables) > 1:
        names = " and ".join(table.name for table in tables)
        note(f"{names} could each hold its events, so none was read. Choose one with events=.")
    if len(tables) != 1:
        return None
    (table,) = tables
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            content = read_table(table, hints.encoding)
            columns = content.names if _flag_columns(content) else _EventsTable(content, 1).names
        if hints.label_column is not None:
            find_column(columns or [], hints.label_column)
    except InputError as error:
        note(f"{table.name} was not used for the events: {error}")
        return None
    return table


def is_part(path: Path) -> bool:
    """Tell whether a file belongs to one beside it, which is the one to open."""
    suffix = path.suffix.lower()
    return suffix in PARTS and path.with_suffix(PARTS[suffix]).exists()


def _axis_order(axes: str | Sequence[str] | None) -> str | None:
    """Check ``axes=``, and return it in the one spelling that the readers know."""
    if axes is None:
        return None
    order = ",".join(as_list(axes)).replace(" ", "").replace("times", "samples")
    check_choice((None, *arrays.AXES), axes=order)
    return order


@contextmanager
def _about(path: PathLike) -> Iterator[Path]:
    """Check a file, and put its name before every error."""
    check_type(path, str | os.PathLike, "the path of a file", "Pass its name as text.")
    file = Path(path).expanduser()
    with _explaining(OSError, f"{file}: It cannot be read", "Check its permissions."):
        try:
            _check_file(file)
            yield file
        except InputError as error:
            raise InputError(f"{file}: {error}") from error


def _check_file(file: Path) -> None:
    if file.is_dir():
        # Some formats, such as EGI's, are folders.
        if file.suffix.lower() not in binary.OTHER_SUFFIXES:
            raise InputError("It is a folder. Name a file in it.")
    elif not file.is_file():
        raise InputError("There is no such file. Check the path.")
    if file.stat().st_size == 0 and not file.name.endswith("events.tsv"):
        raise InputError("The file is empty. Check that the recording was saved.")


def _open(path: Path, hints: Hints, stream: str | None) -> Draft:
    """Hand a file to the reader of its format."""
    name = path.name.lower()
    suffix = path.suffix.lower()
    if suffix in (".vmrk", ".fdt") or is_part(path):
        raise InputError(
            f"It is only a part of a recording. Open the {PARTS[suffix]} file beside it."
        )
    if name.endswith(arrays.SUFFIXES):
        if _lists_classes(path):
            raise InputError(
                "It is a list of classes, and no signal. Open the recording, and give this file as "
                "classes=."
            )
        return arrays.read_array(path, hints)
    if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
        draft = xdf.read_xdf(path, hints.sfreq, stream)
    elif name.endswith(binary.SUFFIXES + binary.OTHER_SUFFIXES) or _is_curry(path):
        draft = binary.read_with_mne(path, hints)
    elif binary.is_bci2000(path):
        draft = binary.read_bci2000(path, hints.label_column)
        if draft.tracks:
            hints = replace(hints, label_column=None)  # it named a state
    else:
        renamed = hints.renamed if isinstance(hints.renamed, Mapping) else ()
        return text.read_text(path, hints.sfreq, renamed, hints)
    _apply_hints(draft.raw, hints)
    return draft


def _is_curry(path: Path) -> bool:
    return path.with_suffix(".dap").exists()


def _apply_hints(raw: mne.io.BaseRaw, hints: Hints) -> None:
    """Check ``sfreq=`` against a header, and make ``label_column=`` the stimulus channel."""
    stated = raw.info["sfreq"]
    if hints.sfreq is not None and not np.isclose(hints.sfreq, stated):
        raise InputError(
            f"sfreq= is {hints.sfreq:g} Hz, but the file's header says {stated:g} Hz. Leave it out."
        )
    if hints.label_column is not None:
        chosen = raw.ch_names[find_column(raw.ch_names, hints.label_column)]
        others = {raw.ch_names[index]: "misc" for index in mne.pick_types(raw.info, stim=True)}
        raw.set_channel_types(others | {chosen: "stim"}, on_unit_change="ignore", verbose="error")


def _with_table(
    sources: list[list[Event]], path: PathLike, raw: mne.io.BaseRaw, labels: Labels, hints: Hints
) -> list[list[Event]]:
    """Replace the file's events by a table's, except for what the file says is bad."""
    with _about(path) as table:
        listed = read_events(table, raw.info["sfreq"], labels, hints, raw)
        if not listed:
            note(f"{table.name} lists no events, so the recording keeps its own.")
            return sources
        end = raw.times[-1]
        if not any(0 <= event.onset <= end for event in listed):
            raise InputError(
                f"None of its events falls within the recording's {end:.1f} s. "
                "Give onsets in seconds from the first sample."
            )
    bad = []
    for source in sources:
        bad.append([event for event in source if marks_bad(labels.name(event.code))])
    return [*bad, listed]


def _named(events: list[Event], labels: Labels) -> list[Event]:
    return [event._replace(code=labels.name(event.code)) for event in events]
