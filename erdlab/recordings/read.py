"""Any supported file to an MNE Raw in volts, with standard channel names and plain event names."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import ndimage

from ..errors import InputError, check_choice, check_positive
from .channels import SIGNAL_TYPES, channel_type, clean_channel_name, has_standard_name, standardize_in_place
from .events import Labels, read_events, track_events
from .formats import binary, text, xdf
from .formats.columns import role_by_name
from .formats.draft import Draft, Event, note
from .formats.table import as_text
from .origin import SIMULATED
from .trials import TASKS
from .units import SCALES, choose_unit, typical_size

SUFFIXES = (*binary.SUFFIXES, ".xdf", ".xdfz", ".dat", ".csv", ".tsv", ".txt")
_OPEN_INSTEAD = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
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
) -> mne.io.BaseRaw:
    """Read EEG from a file. Whatever had to be assumed or mended is a ``DataWarning``; see docs/formats.md.

    Parameters
    ----------
    sfreq, unit
        The rate in hertz, and ``"V"``, ``"mV"`` or ``"uV"``, for a file that does not give them.
    channels
        ``{name in file: new name}``, or a list of names for the signal channels in file order.
    events
        A table with ``onset``, ``duration`` and ``trial_type``, which replaces the file's own events. For a BIDS
        file, the default is the ``_events.tsv`` beside it.
    labels
        ``{code or text in file: plain name}``, such as ``{1: "left", 2: "right"}``.
    duration
        The seconds that every task lasts, for files that mark only its start.
    stream
        The name of the signal's stream in an XDF file that has several.
    """
    check_positive(**{name: value for name, value in (("sfreq", sfreq), ("duration", duration)) if value is not None})
    unit = "uV" if unit in ("µV", "μV") else unit
    check_choice((None, *SCALES), unit=unit)
    names = Labels(labels)
    with _about(path) as file:
        draft = _open(file, sfreq, channels if isinstance(channels, Mapping) else (), stream)
        raw = draft.raw
        _rename(raw, channels)
        _set_types(draft)
        standardize_in_place(raw)
        _to_volts(raw, unit, draft.unit)
        notes = raw.annotations
        found = [*map(Event, notes.onset - raw.first_time, notes.duration, map(str, notes.description)), *draft.events]
        found += [event for track in draft.tracks for event in track_events(track, raw.info["sfreq"], names)]
    if (table := events or bids_events(file)) is not None:
        with _about(table) as table:
            listed = read_events(table, raw.info["sfreq"], names)
            if listed and not any(0 <= event.onset <= raw.times[-1] for event in listed):
                raise InputError(
                    f"None of its events falls within the recording's {raw.times[-1]:.1f} s. Give onsets in seconds "
                    "from the first sample."
                )
            found = [event for event in found if event.code.upper().startswith("BAD")] + listed
    names.report_unused(event.code for event in found)
    _annotate(raw, [event._replace(code=names.name(event.code)) for event in found] + _fill_gaps(raw), duration)
    if SIMULATED not in (raw.info["description"] or ""):
        raw.info["description"] = f"Recording: {file.name}"
    return raw


def bids_events(path: Path) -> Path | None:
    table = path.with_name(re.sub(r"_eeg\.[\w.]+$", "_events.tsv", path.name))
    return table if table != path and table.is_file() else None


@contextmanager
def _about(path: PathLike) -> Iterator[Path]:
    """Check a file, and put its name before every error."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file but got {type(path).__name__}. Pass its name as text.")
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            raise InputError(
                "It is a folder. Name a file in it." if file.is_dir() else "There is no such file. Check the path."
            )
        if file.stat().st_size == 0:
            raise InputError("The file is empty. Check that the recording was saved.")
        yield file
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    except OSError as error:
        raise InputError(f"{file}: It cannot be read ({error.strerror}). Check its permissions.") from error


def _open(path: Path, sfreq: float | None, renamed: Any, stream: str | None) -> Draft:
    name, suffix = path.name.lower(), path.suffix.lower()
    if suffix in _OPEN_INSTEAD:
        raise InputError(f"It is only a part of a recording. Open the {_OPEN_INSTEAD[suffix]} file beside it.")
    if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
        return xdf.read_xdf(path, sfreq, stream)
    if name.endswith(binary.SUFFIXES):
        draft = binary.read_with_mne(path)
    elif binary.is_bci2000(path):
        draft = binary.read_bci2000(path)
    else:
        return text.read_text(path, sfreq, renamed)
    if sfreq is not None and not np.isclose(sfreq, draft.raw.info["sfreq"]):
        raise InputError(
            f"sfreq is {sfreq:g} Hz, but the file's header says {draft.raw.info['sfreq']:g} Hz. Leave sfreq out."
        )
    return draft


def _rename(raw: mne.io.BaseRaw, channels: Mapping[str, str] | Sequence[str] | None) -> None:
    if channels is None:
        return
    if isinstance(channels, Mapping):
        spelled = {clean_channel_name(name).casefold(): name for name in raw.ch_names}
        mapping = {
            name if name in raw.ch_names else spelled.get(clean_channel_name(str(name)).casefold(), name): new
            for name, new in channels.items()
        }
        if unknown := [str(name) for name in mapping if name not in raw.ch_names]:
            raise InputError(
                f"channels names {', '.join(unknown)}, but the file has {', '.join(raw.ch_names)}. Use those names."
            )
    else:
        eeg = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "eeg"]
        if isinstance(channels, str) or len(channels) not in (len(eeg), len(raw.ch_names)):
            raise InputError(
                f"channels is {channels!r}, but the file has {len(eeg)} EEG channels: {', '.join(eeg)}. Give a name "
                "for each, or a dict for some."
            )
        mapping = dict(zip(eeg if len(channels) == len(eeg) else raw.ch_names, channels, strict=True))
    after = [mapping.get(name, name) for name in raw.ch_names]
    if not all(isinstance(name, str) and name for name in after) or len(set(after)) < len(after):
        raise InputError(f"channels would give the names {after}. Give each channel a name of its own.")
    raw.rename_channels(mapping, verbose="error")


def _set_types(draft: Draft) -> None:
    """Files often call every channel EEG; the names know better."""
    raw, kinds = draft.raw, {}
    for index, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if kind == "eeg" and not has_standard_name(clean_channel_name(name)):
            role = role_by_name(name)
            kinds[name] = channel_type(name) or ("eeg" if role in ("eeg", "unknown") else "misc")
            if role == "events":
                values = raw.get_data([index])[0]
                # An EDF reader takes such a channel's codes for microvolts.
                draft.tracks.append(as_text(np.round(values * (1e6 if np.abs(values).max() < 0.5 else 1))))
    raw.set_channel_types(kinds, on_unit_change="ignore", verbose="error")


def _to_volts(raw: mne.io.BaseRaw, asked: str | None, stated: str | None) -> None:
    kinds = np.array(raw.get_channel_types())
    signals = np.flatnonzero(np.isin(kinds, SIGNAL_TYPES))
    if "eeg" not in kinds:
        note("The file has no EEG channel.")
    judged = np.flatnonzero(kinds == "eeg") if "eeg" in kinds else signals
    sizes = np.array([typical_size(raw.get_data([index])[0], raw.info["sfreq"]) for index in judged])
    if not sizes.all():
        note(f"Flat or empty: {', '.join(raw.ch_names[index] for index in judged[sizes == 0])}.")
    if len(signals):
        scale = SCALES[choose_unit(float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0, asked, stated)]
        raw.apply_function(lambda values: values * scale, picks=signals, verbose="error")


def _fill_gaps(raw: mne.io.BaseRaw) -> list[Event]:
    """Hold the last value through gaps, which is causal and keeps MNE's filters usable, and return their spans."""
    gap = np.zeros(raw.n_times, dtype=bool)
    for index, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        values = raw.get_data([index])[0]
        known = np.isfinite(values)
        if known.all():
            continue
        if kind == "eeg" and known.mean() < 0.5:
            note(f"{name} is mostly missing, and was marked bad.")
            raw.info["bads"] = [*raw.info["bads"], name]
        elif kind == "eeg":
            gap |= ~known
        latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
        raw[index, :] = values[latest] if known.any() else 0.0
    spans, sfreq = [span for (span,) in ndimage.find_objects(ndimage.label(gap)[0])], raw.info["sfreq"]
    if spans:
        note(
            f"{gap.sum() / sfreq:.3g} s are missing or NaN (gaps: {len(spans)}). They hold the last value and are "
            "marked BAD_gap."
        )
    return [Event(span.start / sfreq, (span.stop - span.start) / sfreq, "BAD_gap") for span in spans]


def _annotate(raw: mne.io.BaseRaw, events: list[Event], duration: float | None) -> None:
    inside = [event for event in events if -0.5 / raw.info["sfreq"] <= event.onset <= raw.n_times / raw.info["sfreq"]]
    if len(inside) < len(events):
        note(f"Left out {len(events) - len(inside)} of {len(events)} events that lie outside the recording.")
    lengths = [duration if duration and event.code in TASKS else event.duration for event in inside]
    notes = mne.Annotations([max(event.onset, 0.0) for event in inside], lengths, [event.code for event in inside])
    raw.set_annotations(notes, emit_warning=False, verbose="error")
