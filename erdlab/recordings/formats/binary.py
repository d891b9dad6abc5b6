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
from .draft import Draft, check_size, note
from .table import as_text

SUFFIXES = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz")
_UNREMARKABLE = (
    "naming conventions",
    "different highpass",
    "different lowpass",
    "preloaded",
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
        except Exception as error:  # parsers raise anything at all on a damaged file
            raise InputError(
                f"{library} cannot read it ({type(error).__name__}: {error}). It may be damaged or cut short, or lack "
                "a companion file; copy or export it again."
            ) from error
    for message in dict.fromkeys(
        str(each.message) for each in caught if issubclass(each.category, RuntimeWarning | UserWarning)
    ):
        if "does not match the file size" in message:
            note("The file is shorter or longer than its header says, so its end may be missing.")
        elif not any(phrase in message for phrase in _UNREMARKABLE):
            note(message)


def read_with_mne(path: Path) -> Draft:
    with reading_with("MNE"):
        if path.suffix.lower() in (".set", ".gz"):
            check_size(path.stat().st_size / 4)  # these are read whole before their size is known
        raw = mne.io.read_raw(path, verbose="warning")
        check_size(len(raw.ch_names) * raw.n_times)
        raw.load_data(verbose="warning")
    return _with_tracks(raw, "V")


def _with_tracks(raw: mne.io.BaseRaw, unit: str | None) -> Draft:
    stimulus = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "stim"]
    if raw.n_times == 0 or len(stimulus) == len(raw.ch_names):
        raise InputError("It holds no signal. Check that the recording was saved.")
    # The upper bits of a BioSemi status channel describe the amplifier, not events.
    tracks = [as_text(np.nan_to_num(raw.get_data([raw.ch_names.index(name)])[0]).round() % 2**16) for name in stimulus]
    return Draft(raw.drop_channels(stimulus), unit, tracks=tracks)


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
            _parameter(header, name, count) for name in ("SourceChGain", "SourceChOffset", "ChannelNames")
        )
        if gains:
            microvolts = np.array([_in_microvolts(gain) for gain in gains])
            zero = np.array(offsets or ["0"] * count, dtype=float)
            raw.apply_function(
                lambda data: (data - zero[:, None]) * microvolts[:, None], picks="eeg", channel_wise=False
            )
        if names:
            raw.rename_channels(dict(zip(raw.ch_names, map(unquote, names), strict=False)))
    frame = count * np.dtype(layout.get("DataFormat", "int16")).itemsize + int(layout["StatevectorLen"])
    if (path.stat().st_size - int(layout["HeaderLen"])) % frame:
        note("The file ends in the middle of a sample, so its end may be missing.")
    return _with_tracks(raw, "uV" if gains else None)


def _parameter(header: str, name: str, count: int) -> list[str]:
    found = re.search(rf"\s{name}=\s*(\d+)\s+([^\r\n]*)", header)
    return found[2].split()[:count] if found and int(found[1]) >= count else []


def _in_microvolts(gain: str) -> float:
    factors = {"muV": 1.0, "mV": 1e3, "V": 1e6, "": 1.0}
    return next(float(gain.removesuffix(unit)) * factor for unit, factor in factors.items() if gain.endswith(unit))
