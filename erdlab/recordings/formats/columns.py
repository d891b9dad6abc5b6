"""What a table's column holds, judged by its name or, without one, by its values."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from ...errors import InputError
from ..channels import channel_type, clean_channel_name, has_standard_name
from .draft import note

_UNIT = re.compile(
    r"[\s_]*(?:[(\[]\s*(?:in )?([^)\]]*?)\s*[)\]]|[\s_](u[v]|[µμ]v|mv|ms|us|s|sec))$", re.IGNORECASE
)
VOLTS = {
    "uv": "uV",
    "µv": "uV",
    "μv": "uV",
    "microvolt": "uV",
    "microvolts": "uV",
    "nv": "nV",
    "nanovolts": "nV",
    "mv": "mV",
    "millivolt": "mV",
    "millivolts": "mV",
    "v": "V",
    "volt": "V",
    "volts": "V",
}
SECONDS = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "milliseconds": 1e-3,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
}
_ROLES = {
    "clock": r"t|zeit|temps|tiempo|sec(ond)?s|ms|millis.*|date ?time|unix|clock|"
    r"(lsl |unix |elapsed |original |or |device |system )?time ?(stamps?)?( \d+ ?hz| m?s)?",
    "counter": r"|#|n|nr|no|id|row|unnamed.*|samples?|frame|seq(uence)?|cnt|"
    r"(eeg |sample ?|package ?|packet ?|frame ?|sequence ?)?(count(er)?|index|num(ber)?|no|id)",
    "events": r"(eeg )?markers?( ?\d+| channel| ?value ?int| ?value| ?hardware)?|events?( type| code)?|"
    r"trig(ger)?s?( ?\d+| channel)?|trg|sti ?(014|101)?|labels?|class|stim(ulus|ulation)?( ?code)?|annotations?|"
    r"condition|trial type|status|elements|task|cue|target",
    # 1 where the device made a sample up; and 0 where it did not trust one.
    "filled": r"(eeg )?interpolated?",
    "valid": r"valid(ation)?( indicator)?",
    "other": r"(.* )?(acc(el)?(erometer)?( ?[xyz])?|gyr(o(scope)?)?( ?[xyz])?|mag[xyz]?|batt.*|quality|raw ?cq|cq|eq|"
    r"hsi|head ?band.*|impedance|interpolated|aux\d*|ppg\d*|temp(erature)?\d*|analog|digital|other|not used|epoch|"
    r"marker.*|event.*|formatted|validation|gsr\d*|eda|resp(iration)?\d*|plet(h)?|erg\d|s[ap]o2|bvp|hr|heart ?rate|"
    r"(air)?flow|thorax|abdomen|snore|photic|force|audio|photo(diode)?)( .*)?|"
    r"(mot|pow|pm|mc|fe|delta|theta|alpha|beta|gamma) .*|[xyz]|subject|session|run|trial|block",
    "eeg": r"(exg|eeg)? ?(ch|chan|channel|electrode|e|eeg|exg) ?\d+",
}


def split_unit(name: str) -> tuple[str, str]:
    """Split "C3 (µV)" into "C3" and "µv"."""
    found = _UNIT.search(name.replace("（", "(").replace("）", ")"))
    unit = (found[1] or found[2] or "").lower() if found else ""
    return (
        (name[: found.start()], unit)
        if found and (unit in VOLTS or unit in SECONDS)
        else (name, "")
    )


def words(name: str) -> str:
    return re.sub(r"[\s_.:()\[\]-]+", " ", name.lower()).strip()


def role_by_name(name: str) -> str:
    """Return a channel type, "clock", "counter", "events", "filled", "valid", "other" or "unknown"."""
    if has_standard_name(clean_channel_name(name)):
        return "eeg"
    named = (role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words(name)))
    return channel_type(name) or next(named, "unknown")


def find_column(names: Sequence[str], wanted: str | int) -> int:
    """Find a column by its name in any spelling, or by its number from 1."""
    spelled = [words(name) for name in names]
    if words(str(wanted)) in spelled:
        return spelled.index(words(str(wanted)))
    if str(wanted).isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    listed = ", ".join(filter(None, names)) or f"numbered 1 to {len(names)}"
    raise InputError(
        f"There is no column {wanted!r}; the columns are {listed}. Give one of them as label_column=."
    )


def made_up(flags: np.ndarray, role: str) -> np.ndarray:
    """Return True where a "filled" or a "valid" column says that a sample was not measured."""
    if flags.dtype == object:
        flags = pd.Series(flags).str.lower().map({"true": 1.0, "false": 0.0}).to_numpy()
    flagged = flags >= 0.5 if role == "filled" else flags < 0.5
    # A flag that never changes is one that the recorder does not use.
    return flagged & ~flagged.all()


def role_by_values(column: np.ndarray) -> str:
    if column.dtype == object:
        return "clock" if all(":" in cell for cell in column[:5]) else "events"
    finite = column[np.isfinite(column)]
    steps = np.diff(finite)
    if len(finite) < len(column) / 10:
        return "events" if len(finite) else "other"
    if len(steps) >= 10 and np.all(finite == np.round(finite)):
        if np.mean(steps == 1) > 0.9 and finite.max() < 1e8:
            return "counter"
        if (
            steps.any()
            and np.mean(steps != 0) < 0.1
            and finite.min() >= 0
            and len(np.unique(finite)) <= 32
        ):
            return "events"
    return (
        "clock"
        if len(steps) >= 10 and steps.min() >= 0 and np.mean(steps > 0) > 0.02
        else "unknown"
    )


def clock_seconds(column: np.ndarray, unit: str) -> np.ndarray | None:
    """Return time stamps in seconds; None if the column only counts rows, or is no clock after all."""
    if column.dtype == object:
        # Only the time of day is read, so the order of day and month does not matter.
        parts = (
            pd.Series(column)
            .str.extract(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
            .replace(",", ".", regex=True)
            .astype(float)
        )
        column, unit = np.unwrap(parts.to_numpy() @ [3600, 60, 1], period=86400), "s"
    known = np.flatnonzero(np.isfinite(column))
    if len(known) < max(2, 0.9 * len(column)):
        return None
    if len(known) < len(column):
        column = make_interp_spline(known, column[known], k=1)(np.arange(len(column)))
    steps = np.diff(column)
    scale = SECONDS.get(unit) or next(
        (
            each
            for size, each in ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e9, 1.0))
            if column[0] > size
        ),
        None,
    )
    if scale is None:
        if np.median(steps) == 1:
            return None
        scale = 1.0 if np.median(steps) < 0.2 and np.quantile(steps, 0.8) < 0.2 else 1e-3
        if scale != 1:
            note(
                "The time column has no unit, and was taken to be in milliseconds. Pass sfreq= if the rate is wrong."
            )
    return column * scale
