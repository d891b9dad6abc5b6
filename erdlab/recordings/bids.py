"""The tables that BIDS keeps beside a recording, or above it for several recordings at once."""

import csv
import re
from pathlib import Path

import pandas as pd

from ..errors import InputError, _explaining
from .channels import clean_channel_name
from .formats.columns import VOLTS
from .formats.draft import Draft, note

_TYPES = {
    "EEG": "eeg",
    "EMG": "emg",
    "ECG": "ecg",
    "EOG": "eog",
    "HEOG": "eog",
    "VEOG": "eog",
    "TRIG": "stim",
}


def sidecar(path: Path, ending: str) -> Path | None:
    """Find the nearest table, such as ``events.tsv``, that applies to a recording."""
    found = re.fullmatch(r"(.*)_eeg\.[\w.]+", path.name)
    if not found:
        return None
    entities = set(found[1].split("_"))
    folder = path.absolute().parent
    while True:
        # A table applies if its name has no entity that the recording's lacks.
        fitting = [
            table
            for table in sorted(folder.glob(f"*{ending}"))
            if _entities(table) <= entities and table.name.rpartition("_")[2] == ending
        ]
        if fitting:
            return max(fitting, key=lambda table: len(_entities(table)))
        if not re.fullmatch(r"eeg|(sub|ses)-.+", folder.name):
            return None
        folder = folder.parent


def _entities(table: Path) -> set[str]:
    """Return the parts of a table's name before its ending, such as ``sub-01``."""
    return set(table.name.split("_")[:-1])


def apply_channels_table(draft: Draft, table: Path) -> None:
    """Take over the types, the bad channels, and the units that the recording does not give."""
    rows = _read_channels_table(table)
    raw = draft.raw
    spelled = {clean_channel_name(name): name for name in raw.ch_names}
    spelled |= {name: name for name in raw.ch_names}
    kinds = {}
    for row in rows.itertuples():
        name = spelled.get(row.name) or spelled.get(clean_channel_name(row.name))
        is_bad = row.status.lower() == "bad"
        if name is None:
            if is_bad:
                note(
                    f"{table.name} marks {row.name} as bad, but the recording has no such channel."
                )
            continue
        if is_bad and name not in raw.info["bads"]:
            raw.info["bads"] = [*raw.info["bads"], name]
        index = raw.ch_names.index(name)
        if row.type and raw.get_channel_types([index]) != ["stim"]:
            kinds[name] = _TYPES.get(row.type.upper(), "misc")
        draft.units[index] = draft.units[index] or VOLTS.get(row.units.lower())
    raw.set_channel_types(kinds, on_unit_change="ignore", verbose="error")


def _read_channels_table(table: Path) -> pd.DataFrame:
    """Return each channel's name, type, units and status as text; no rows if the file is empty."""
    with _explaining(ValueError, f"{table.name} cannot be read", "Save it as a table with tabs."):
        try:
            rows = pd.read_csv(
                table,
                sep="\t",
                dtype=str,
                quoting=csv.QUOTE_NONE,
                encoding_errors="replace",
                index_col=False,
                usecols=lambda name: True,  # or pandas warns of cells beyond the last column
            )
        except pd.errors.EmptyDataError:
            return pd.DataFrame()
    if "name" not in rows:
        raise InputError(
            f"{table.name} has no column 'name'. Save it as BIDS prescribes, with tabs."
        )
    rows = rows.reindex(columns=["name", "type", "units", "status"])
    return rows.astype(object).fillna("").astype(str).map(str.strip)
