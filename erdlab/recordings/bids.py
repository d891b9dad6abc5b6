"""The tables that BIDS keeps beside a recording, or above it for several recordings at once."""

import csv
import re
from pathlib import Path

import pandas as pd

from ..errors import InputError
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
    """Find the nearest table, such as ``events.tsv``, whose name has no entity that the recording's lacks."""
    if not (found := re.fullmatch(r"(.*)_eeg\.[\w.]+", path.name)):
        return None
    entities, folder = set(found[1].split("_")), path.absolute().parent
    while True:
        own = {
            table: set(table.name.split("_")[:-1]) for table in sorted(folder.glob(f"*{ending}"))
        }
        fitting = [
            table
            for table in own
            if own[table] <= entities and table.name.rpartition("_")[2] == ending
        ]
        if fitting:
            return max(fitting, key=lambda table: len(own[table]))
        if not re.fullmatch(r"eeg|(sub|ses)-.+", folder.name):
            return None
        folder = folder.parent


def apply_channels_table(draft: Draft, table: Path) -> None:
    """Take over the types, the bad channels, and the units that the recording itself does not give."""
    try:
        rows = pd.read_csv(
            table,
            sep="\t",
            dtype=str,
            quoting=csv.QUOTE_NONE,
            encoding_errors="replace",
            index_col=False,
        )
    except pd.errors.EmptyDataError:
        return
    except ValueError as error:
        raise InputError(
            f"{table.name} cannot be read ({error}). Save it as a table with tabs."
        ) from error
    if "name" not in rows:
        raise InputError(
            f"{table.name} has no column 'name'. Save it as BIDS prescribes, with tabs."
        )
    rows = (
        rows.reindex(columns=["name", "type", "units", "status"])
        .fillna("")
        .astype(str)
        .map(str.strip)
    )
    raw, kinds = draft.raw, {}
    spelled = {clean_channel_name(name): name for name in raw.ch_names} | {
        name: name for name in raw.ch_names
    }
    for row in rows.itertuples():
        name, is_bad = (
            spelled.get(row.name) or spelled.get(clean_channel_name(row.name)),
            row.status.lower() == "bad",
        )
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
