"""The formats that MNE reads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from ...errors import InputError
from ..names import EPOCH_EDGE
from .draft import NO_HINTS, Draft, Event, Hints, check_size, note
from .timing import spread_out

SUFFIXES = (
    ".edf",
    ".bdf",
    ".gdf",
    ".vhdr",
    ".ahdr",
    ".set",
    ".fif",
    ".fif.gz",
    ".cnt",
    ".cdt",
    ".nedf",
    ".nxe",
    ".lay",
    ".ns3",
)
# MNE reads these too, but the same endings are common among files that are no recordings.
OTHER_SUFFIXES = (".eeg", ".mff", ".mefd", ".data", ".dap", ".rs3")
_UNREMARKABLE = (
    "naming conventions",
    "different highpass",
    "different lowpass",
    "preloaded",
    "'boundary' events",
    "No coordinate information",
    "Not setting position",
)


@contextmanager
def reading_with(library: str) -> Iterator[None]:
    """Turn a library's errors about a file into ours, and pass on its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except InputError:
            raise
        except ImportError as error:
            raise InputError(
                f"{library} needs another package to read this format ({error}). Install it."
            ) from error
        except Exception as error:  # parsers raise anything at all on a damaged file
            raise InputError(
                f"{library} cannot read it ({type(error).__name__}: {error}). It may be damaged or cut short, or lack "
                "a companion file; copy it again. If it opens elsewhere, export it as EDF, BrainVision or FIF."
            ) from error
    for message in dict.fromkeys(
        str(each.message)
        for each in caught
        if issubclass(each.category, RuntimeWarning | UserWarning)
    ):
        if "does not match the file size" in message:
            note("The file is shorter or longer than its header says, so its end may be missing.")
        elif not any(phrase in message for phrase in _UNREMARKABLE):
            note(message)


def read_with_mne(path: Path, hints: Hints = NO_HINTS) -> Draft:
    suffix = path.suffix.lower()
    with reading_with("MNE"):
        if suffix in (".set", ".gz"):
            check_size(path.stat().st_size / 4)  # these are read whole before their size is known
        recording = _open(path, hints.encoding)
        if isinstance(recording, mne.BaseEpochs):
            return end_to_end(recording)
        check_size(len(recording.ch_names) * recording.n_times)
        raw = recording.load_data(verbose="warning")
        draft = Draft(raw, ["V"] * len(raw.ch_names))
        return _with_pauses(draft, path, hints.encoding) if suffix in (".edf", ".bdf") else draft


def _open(path: Path, encoding: str | None) -> mne.io.BaseRaw | mne.BaseEpochs:
    suffix = path.suffix.lower()
    if suffix in (".fif", ".gz"):
        kind = mne.what(path)
        if kind == "epochs":
            return mne.read_epochs(path, proj=False, verbose="warning")
        if kind not in ("raw", "unknown"):
            raise InputError(
                f"It holds MNE's {kind}, and no recording. Open the file of raw data or of epochs."
            )
    options = {"encoding": encoding} if encoding and suffix in (".edf", ".bdf") else {}
    try:
        return mne.io.read_raw(path, verbose="warning", **options)
    except Exception as error:
        if suffix == ".set" and "trials" in str(error):
            return mne.read_epochs_eeglab(path, verbose="warning")
        if "latin1" in str(error) and not encoding:
            note(
                "Its events are not UTF-8, and were read as Latin-1. If names look wrong, pass encoding=."
            )
            return _open(path, "latin1")
        raise


def end_to_end(epochs: mne.BaseEpochs) -> Draft:
    """Lay cut trials in a row, with one sample that is marked bad before each, so that no window spans two."""
    data, sfreq = epochs.get_data(), epochs.info["sfreq"]
    raw = mne.io.RawArray(
        np.hstack([np.c_[trial[:, 0], trial] for trial in data]), epochs.info, verbose="error"
    )
    names = {code: name for name, code in epochs.event_id.items()}
    starts = np.arange(len(data)) * (data.shape[2] + 1) / sfreq
    cues = starts + 1 / sfreq - min(epochs.tmin, 0)
    note(
        f"It holds {len(data)} cut trials, which suit the sequential study and the electrode curve only."
    )
    if epochs.tmin > 0:
        note(
            f"The trials start {epochs.tmin:g} s after their events; times count from their first sample."
        )
    length = epochs.tmax - max(epochs.tmin, 0)
    trials = [
        Event(cue, length, names[code]) for cue, code in zip(cues, epochs.events[:, 2], strict=True)
    ]
    raw.drop_channels([raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)])
    return Draft(
        raw,
        ["V"] * len(raw.ch_names),
        [trials, [Event(start, 0.0, EPOCH_EDGE) for start in starts]],
    )


def _with_pauses(draft: Draft, path: Path, encoding: str | None) -> Draft:
    """In EDF+D each record states its own time. MNE joins them all, which would put later events in the wrong place."""
    with path.open("rb") as file:
        header = file.read(256)
        if header[192:197] not in (b"EDF+D", b"BDF+D"):
            return draft
        count, width = int(header[252:]), 3 if header.startswith(b"\xff") else 2
        fields = file.read(256 * count)
        sizes = [width * int(fields[216 * count + 8 * k :][:8]) for k in range(count)]
        notes = next(k for k in range(count) if b"Annotations" in fields[16 * k : 16 * k + 16])
        onsets = []
        while len(record := file.read(sum(sizes))) == sum(sizes):
            onsets.append(float(record[sum(sizes[:notes]) :].partition(b"\x14")[0]))
    raw, sfreq = draft.raw, draft.raw.info["sfreq"]
    starts = np.round((np.array(onsets) - onsets[0]) * sfreq).astype(int)
    places = (starts[:, None] + np.arange(raw.n_times // len(onsets))).ravel()
    if places[-1] + 1 == raw.n_times:
        return draft
    with warnings.catch_warnings(action="ignore"):
        marks = mne.read_annotations(path, encoding=encoding or "utf8")
    events = list(map(Event, marks.onset, marks.duration, map(str, marks.description)))
    return Draft(
        mne.io.RawArray(spread_out(list(raw.get_data()), places), raw.info, verbose="error"),
        draft.units,
        [events],
    )


def is_bci2000(path: Path) -> bool:
    with path.open("rb") as file:
        return b"HeaderLen=" in file.read(64)


def read_bci2000(path: Path) -> Draft:
    """MNE gives the converter's counts; the header's offsets, gains and names are applied here."""
    check_size(path.stat().st_size / 2)
    with reading_with("MNE"):
        with path.open("rb") as file:
            layout = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline().decode("latin-1")))
            header = file.read(int(layout["HeaderLen"])).decode("latin-1")
        # MNE would wait for ever for the rest of such a header.
        if path.stat().st_size <= int(layout["HeaderLen"]):
            raise InputError("It ends within its header, so it is cut short. Copy it again.")
        raw = mne.io.read_raw_bci2k(path, preload=True, verbose="warning")
        count = int(layout["SourceCh"])
        gains, offsets, names = (
            _parameter(header, name, count)
            for name in ("SourceChGain", "SourceChOffset", "ChannelNames")
        )
        if gains:
            microvolts = np.array([_in_microvolts(gain) for gain in gains])
            zero = np.array(offsets or ["0"] * count, dtype=float)
            raw.apply_function(
                lambda data: (data - zero[:, None]) * microvolts[:, None],
                picks="eeg",
                channel_wise=False,
            )
        if names:
            raw.rename_channels(dict(zip(raw.ch_names, map(unquote, names), strict=False)))
    frame = count * np.dtype(layout.get("DataFormat", "int16")).itemsize + int(
        layout["StatevectorLen"]
    )
    if (path.stat().st_size - int(layout["HeaderLen"])) % frame:
        note("The file ends in the middle of a sample, so its end may be missing.")
    return Draft(raw, ["uV" if gains else None] * len(raw.ch_names))


def _parameter(header: str, name: str, count: int) -> list[str]:
    found = re.search(rf"\s{name}=\s*(\d+)\s+([^\r\n]*)", header)
    return found[2].split()[:count] if found and int(found[1]) >= count else []


def _in_microvolts(gain: str) -> float:
    factors = {"muV": 1.0, "mV": 1e3, "V": 1e6, "": 1.0}
    return next(
        float(gain.removesuffix(unit)) * factor
        for unit, factor in factors.items()
        if gain.endswith(unit)
    )
