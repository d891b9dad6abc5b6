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
from .columns import find_column
from .draft import NO_HINTS, Draft, Event, Hints, check_size, note
from .table import as_text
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
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except InputError:
            raise
        except ImportError as error:
            raise InputError(
                f"{library} needs another package to read this format ({error}). Install it."
            ) from error
        except Exception as error:  # parsers raise anything at all on a damaged file
            if missing := re.search(r"the module ([\w-]+)\S* is needed", str(error)):
                raise InputError(
                    f"{library} needs the package {missing[1]} to read this format. Run: pip "
                    f"install {missing[1]}"
                ) from error
            raise InputError(
                f"{library} cannot read it ({type(error).__name__}: {error}). It may be damaged or "
                "cut short, or lack a companion file; copy it again. If it opens elsewhere, export "
                "it as EDF, BrainVision or FIF."
            ) from error
    _pass_on(caught)


def _pass_on(caught: list[warnings.WarningMessage]) -> None:
    """Repeat, once each, those of a library's warnings that say something about the data."""
    messages = [
        str(warning.message)
        for warning in caught
        if issubclass(warning.category, RuntimeWarning | UserWarning)
    ]
    for message in dict.fromkeys(messages):
        if "does not match the file size" in message:
            note("The file is shorter or longer than its header says, so its end may be missing.")
        elif not any(phrase in message for phrase in _UNREMARKABLE):
            note(message)


def read_with_mne(path: Path, hints: Hints = NO_HINTS) -> Draft:
    """Read a continuous recording, or cut trials, in any of MNE's formats."""
    suffix = path.suffix.lower()
    with reading_with("MNE"):
        if suffix in (".set", ".gz"):
            check_size(path.stat().st_size / 4)  # these are read whole before their size is known
        recording = _open(path, hints.encoding)
        if isinstance(recording, mne.BaseEpochs):
            return end_to_end(recording)
        check_size(len(recording.ch_names) * recording.n_times)
        raw = recording.load_data(verbose="warning")
        if suffix in (".edf", ".bdf", ".gdf"):
            _restore_signs(raw, has_status_bits=suffix == ".bdf")
        if suffix in (".edf", ".bdf"):
            return _with_pauses(raw, path, hints.encoding)
        return Draft(raw, "V")


def _restore_signs(raw: mne.io.BaseRaw, has_status_bits: bool) -> None:
    """MNE keeps only 17 bits of a stimulus channel, which turns -1 into 131071."""
    for index in mne.pick_types(raw.info, stim=True, exclude=()):
        (codes,) = raw.get_data([index])
        if not has_status_bits or np.median(codes) == 0:
            raw[index, :] = np.where(codes > 2**17 - 2**15, codes - 2**17, codes)


def _open(path: Path, encoding: str | None) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Open a file with the reader that suits its content."""
    suffix = path.suffix.lower()
    if suffix in (".fif", ".gz"):
        kind = mne.what(path)
        if kind == "epochs":
            return mne.read_epochs(path, proj=False, verbose="warning")
        if kind not in ("raw", "unknown"):
            raise InputError(
                f"It holds MNE's {kind}, and no recording. Open the file of raw data or of epochs."
            )
    if suffix == ".cnt" and _starts_with(path, (b"RIFF", b"RF64")):
        # ANT and Neuroscan share this ending, and MNE would hide why each reader failed.
        return mne.io.read_raw_ant(path, verbose="warning")
    options = {"encoding": encoding} if encoding and suffix in (".edf", ".bdf") else {}
    try:
        return mne.io.read_raw(path, verbose="warning", **options)
    except Exception as error:
        if suffix == ".set" and "trials" in str(error):
            return mne.read_epochs_eeglab(path, verbose="warning")
        if "latin1" in str(error) and not encoding:
            note(
                "Its events are not UTF-8, and were read as Latin-1. If names look wrong, pass "
                "encoding=."
            )
            return _open(path, "latin1")
        raise


def _starts_with(path: Path, marks: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith(marks)


def end_to_end(epochs: mne.BaseEpochs) -> Draft:
    """Lay cut trials in a row. A sample marked bad before each keeps windows from spanning two."""
    data = epochs.get_data()
    n_trials, _, n_times = data.shape
    padded = [np.column_stack([trial[:, 0], trial]) for trial in data]
    raw = mne.io.RawArray(np.hstack(padded), epochs.info, verbose="error")
    note(
        f"It holds {n_trials} cut trials, which suit the sequential study and the electrode curve "
        "only."
    )
    if epochs.tmin > 0:
        note(
            f"The trials start {epochs.tmin:g} s after their events; times count from their first "
            "sample."
        )

    sfreq = epochs.info["sfreq"]
    starts = np.arange(n_trials) * (n_times + 1) / sfreq
    cues = starts + 1 / sfreq - min(epochs.tmin, 0)
    duration = epochs.tmax - max(epochs.tmin, 0)
    names = {code: name for name, code in epochs.event_id.items()}
    codes = epochs.events[:, 2]
    trials = [Event(cue, duration, names[code]) for cue, code in zip(cues, codes, strict=True)]
    edges = [Event(start, 0.0, EPOCH_EDGE) for start in starts]
    raw.drop_channels([raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)])
    return Draft(raw, "V", [trials, edges])


def _with_pauses(raw: mne.io.BaseRaw, path: Path, encoding: str | None) -> Draft:
    """Put back the pauses of EDF+D. MNE joins the records, which would misplace later events."""
    onsets = _record_onsets(path)
    if onsets is None:
        return Draft(raw, "V")
    starts = np.round((onsets - onsets[0]) * raw.info["sfreq"]).astype(int)
    record_length = raw.n_times // len(onsets)
    places = (starts[:, None] + np.arange(record_length)).ravel()
    if places[-1] + 1 == raw.n_times:
        return Draft(raw, "V")
    with warnings.catch_warnings(action="ignore"):
        marks = mne.read_annotations(path, encoding=encoding or "utf8")
    events = list(map(Event, marks.onset, marks.duration, map(str, marks.description)))
    data = spread_out(list(raw.get_data()), places)
    return Draft(mne.io.RawArray(data, raw.info, verbose="error"), "V", [events])


def _record_onsets(path: Path) -> np.ndarray | None:
    """Return the time in seconds that each record of EDF+D states; None for a continuous file."""
    with path.open("rb") as file:
        header = file.read(256)
        if header[192:197] not in (b"EDF+D", b"BDF+D"):
            return None
        n_signals = int(header[252:])
        sample_bytes = 3 if header.startswith(b"\xff") else 2

        # Each field is given for all signals in turn: the labels first, the lengths much later.
        fields = file.read(256 * n_signals)
        labels = [fields[16 * k : 16 * k + 16] for k in range(n_signals)]
        lengths = fields[216 * n_signals :]
        sizes = [sample_bytes * int(lengths[8 * k : 8 * k + 8]) for k in range(n_signals)]
        annotations = next(k for k, label in enumerate(labels) if b"Annotations" in label)
        offset = sum(sizes[:annotations])
        record_bytes = sum(sizes)

        onsets = []
        while len(record := file.read(record_bytes)) == record_bytes:
            onset, _, _ = record[offset:].partition(b"\x14")
            onsets.append(float(onset))
    return np.array(onsets)


def is_bci2000(path: Path) -> bool:
    """Tell a BCI2000 file by its first bytes, since many formats end in .dat."""
    with path.open("rb") as file:
        return b"HeaderLen=" in file.read(64)


def read_bci2000(path: Path, state: str | int | None = None) -> Draft:
    """Read BCI2000. MNE gives the converter's counts, so apply the header's gains and names."""
    file_bytes = path.stat().st_size
    check_size(file_bytes / 2)
    with reading_with("MNE"):
        with path.open("rb") as file:
            layout = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline().decode("latin-1")))
            header_bytes = int(layout["HeaderLen"])
            header = file.read(header_bytes).decode("latin-1")
        # MNE would wait for ever for the rest of such a header.
        if file_bytes <= header_bytes:
            raise InputError("It ends within its header, so it is cut short. Copy it again.")
        raw = mne.io.read_raw_bci2k(path, preload=True, verbose="warning")
        n_channels = int(layout["SourceCh"])
        if gains := _parameter(header, "SourceChGain", n_channels):
            offsets = _parameter(header, "SourceChOffset", n_channels) or ["0"] * n_channels
            _calibrate(raw, gains, offsets)
        if names := _parameter(header, "ChannelNames", n_channels):
            raw.rename_channels(dict(zip(raw.ch_names, map(unquote, names), strict=False)))
    value_bytes = np.dtype(layout.get("DataFormat", "int16")).itemsize
    sample_bytes = n_channels * value_bytes + int(layout["StatevectorLen"])
    if (file_bytes - header_bytes) % sample_bytes:
        note("The file ends in the middle of a sample, so its end may be missing.")
    states = {
        found[0].lower(): found
        for found in re.findall(r"^(\w+) (\d+) \d+ (\d+) (\d+)\s*$", header, re.MULTILINE)
    }
    has_stimuli = "STI 014" in raw.ch_names and raw.get_data("STI 014").any()
    if state is None and not has_stimuli and "targetcode" in states:
        note("The events were read from the state TargetCode. Name another with label_column=.")
        state = "TargetCode"
    tracks = []
    if str(state).lower() in states:
        samples = np.fromfile(path, np.uint8, raw.n_times * sample_bytes, offset=header_bytes)
        vectors = samples.reshape(raw.n_times, sample_bytes)[:, n_channels * value_bytes :]
        tracks.append(as_text(_state_values(vectors, *map(int, states[str(state).lower()][1:]))))
        raw.drop_channels(["STI 014"], on_missing="ignore")
    elif state is not None:
        find_column([*raw.ch_names, *(found[0] for found in states.values())], state)
    return Draft(raw, "uV" if gains else None, tracks=tracks)


def _state_values(vectors: np.ndarray, n_bits: int, byte: int, bit: int) -> np.ndarray:
    """Read one state from (samples, bytes). Its bits start at that byte and bit, lowest first."""
    bits = np.unpackbits(vectors[:, byte : byte + n_bits // 8 + 2], axis=1, bitorder="little")
    own = bits[:, bit : bit + n_bits]
    return own @ 2.0 ** np.arange(own.shape[1])


def _parameter(header: str, name: str, n_channels: int) -> list[str]:
    """Return a parameter's value for each channel; nothing if the header lists too few."""
    found = re.search(rf"\s{name}=\s*(\d+)\s+([^\r\n]*)", header)
    if not found or int(found[1]) < n_channels:
        return []
    return found[2].split()[:n_channels]


def _calibrate(raw: mne.io.BaseRaw, gains: list[str], offsets: list[str]) -> None:
    """Turn the converter's counts into microvolts, in place."""
    microvolts = np.array([_in_microvolts(gain) for gain in gains])[:, None]
    zeros = np.array(offsets, dtype=float)[:, None]
    raw.apply_function(lambda data: (data - zeros) * microvolts, picks="eeg", channel_wise=False)


def _in_microvolts(gain: str) -> float:
    """Read a gain such as "0.1mV". A bare number is in microvolts."""
    for unit, factor in (("muV", 1.0), ("mV", 1e3), ("V", 1e6)):
        if gain.endswith(unit):
            return float(gain.removesuffix(unit)) * factor
    return float(gain)
