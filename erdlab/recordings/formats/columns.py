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
# A clock above one of these counts from 1970, in steps of so many seconds.
_UNIX_SCALES = {1e17: 1e-9, 1e14: 1e-6, 1e11: 1e-3, 1e9: 1.0}
# Patterns for the whole of ``words(name)``. The first that fits gives the role.
_ROLES = {
    "clock": (
        r"t|zeit|temps|tiempo|sec(ond)?s|ms|millis.*|date ?time|unix|clock|"
        r"(lsl |unix |elapsed |original |or |device |system )?time ?(stamps?)?( \d+ ?hz| m?s)?"
    ),
    "counter": (
        r"|#|n|nr|no|id|row|unnamed.*|samples?|frame|seq(uence)?|cnt|"
        r"(eeg |sample ?|package ?|packet ?|frame ?|sequence ?)?(count(er)?|index|num(ber)?|no|id)"
    ),
    "events": (
        r"(eeg )?markers?( ?\d+| channel| ?value ?int| ?value| ?hardware)?|events?( type| code)?|"
        r"trig(ger)?s?( ?\d+| channel)?|trg|sti ?(014|101)?|labels?|class|"
        r"stim(ulus|ulation)?( ?code)?|annotations?|"
        r"condition|trial type|status|elements|task|cue|target"
    ),
    "filled": r"(eeg )?interpolated?",  # 1 where the device made a sample up
    "valid": r"valid(ation)?( indicator)?",  # 0 where it did not trust one
    # Sensors of movement, which are kept, so that onsets can be taken from them.
    "misc": (
        r"(?!event|marker|(mot|pow|pm) ).*(force|torque|dynamometer|load ?cell|goniometer).*|"
        r"(.* |hand|wrist|finger|elbow|arm|foot|ankle)?"
        r"(grip|pressure|pos(ition)?|angle|displacement|vel(ocity)?|acceleration)( ?[xyz\d])?( .*)?"
    ),
    "other": (
        r"(.* )?("
        r"acc(el)?(erometer)?( ?[xyz])?|gyr(o(scope)?)?( ?[xyz])?|mag[xyz]?|batt.*|"
        r"quality|raw ?cq|cq|eq|hsi|head ?band.*|impedance|interpolated|"
        r"aux\d*|ppg\d*|temp(erature)?\d*|analog|digital|other|not used|epoch|"
        r"(hardware)?marker.*|event.*|formatted|validation|"
        r"gsr\d*|eda|resp(iration)?\d*|plet(h)?|erg\d|s[ap]o2|bvp|hr|heart ?rate|"
        r"(air)?flow|thorax|abdomen|snore|photic|audio|photo(diode)?"
        r")( .*)?|"
        r"(mot|pow|pm|mc|fe|delta|theta|alpha|beta|gamma) .*|[xyz]|subject|session|run|trial|block"
    ),
    "eeg": r"(exg|eeg)? ?(ch|chan|channel|electrode|e|eeg|exg) ?\d+",
}


def split_unit(name: str) -> tuple[str, str]:
    """Split "C3 (µV)" into "C3" and "µv". A name without a known unit stays whole."""
    found = _UNIT.search(name.replace("（", "(").replace("）", ")"))
    if found:
        unit = (found[1] or found[2] or "").lower()
        if unit in VOLTS or unit in SECONDS:
            return name[: found.start()], unit
    return name, ""


def words(name: str) -> str:
    """Return a name in lower case, with single spaces for its punctuation."""
    return re.sub(r"[\s_.:()\[\]-]+", " ", name.lower()).strip()


def numbered_channels(count: int) -> list[str]:
    """Return names for channels that have none."""
    return [f"EEG {number}" for number in range(1, count + 1)]


def role_by_name(name: str) -> str:
    """Return a channel type, one of the keys of ``_ROLES``, or "unknown"."""
    if has_standard_name(clean_channel_name(name)):
        return "eeg"
    if kind := channel_type(name):
        return kind
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, words(name)):
            return role
    return "unknown"


def find_column(names: Sequence[str], wanted: str | int) -> int:
    """Find a column by its name in any spelling, or by its number from 1."""
    spelled = [words(name) for name in names]
    if words(str(wanted)) in spelled:
        return spelled.index(words(str(wanted)))
    if str(wanted).isdigit() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    listed = ", ".join(filter(None, names)) or f"numbered 1 to {len(names)}"
    raise InputError(
        f"There is no column {wanted!r}; the columns are {listed}. Give one of them as "
        "label_column=."
    )


def made_up(flags: np.ndarray, role: str) -> np.ndarray:
    """Return True where a "filled" or a "valid" column says that a sample was not measured."""
    if flags.dtype == object:
        flags = pd.Series(flags).str.lower().map({"true": 1.0, "false": 0.0}).to_numpy()
    flagged = flags >= 0.5 if role == "filled" else flags < 0.5
    # A flag that never changes is one that the recorder does not use.
    return flagged & ~flagged.all()


def role_by_values(column: np.ndarray) -> str:
    """Return "clock", "counter", "events", "other" if it is empty, or "unknown" as for a signal."""
    if column.dtype == object:
        return "clock" if all(":" in cell for cell in column[:5]) else "events"
    finite = column[np.isfinite(column)]
    if len(finite) < len(column) / 10:
        return "events" if len(finite) else "other"
    steps = np.diff(finite)
    if len(steps) < 10:
        return "unknown"
    if np.all(finite == np.round(finite)):
        if np.mean(steps == 1) > 0.9 and finite.max() < 1e8:
            return "counter"
        seldom_changes = 0 < np.mean(steps != 0) < 0.1
        if seldom_changes and finite.min() > -256 and len(np.unique(finite)) <= 32:
            return "events"
    only_rises = steps.min() >= 0 and np.mean(steps > 0) > 0.02
    return "clock" if only_rises else "unknown"


def clock_seconds(column: np.ndarray, unit: str) -> np.ndarray | None:
    """Return time stamps in seconds; None if the column only counts rows, or is no clock."""
    if column.dtype == object:
        column = _time_of_day(column)
        unit = "s"
    known = np.flatnonzero(np.isfinite(column))
    if len(known) < max(2, 0.9 * len(column)):
        return None
    if len(known) < len(column):
        line = make_interp_spline(known, column[known], k=1)
        column = line(np.arange(len(column)))
    scale = SECONDS.get(unit) or _guess_scale(column)
    return None if scale is None else column * scale


def _time_of_day(column: np.ndarray) -> np.ndarray:
    """Read written times as seconds. The date is ignored, so the order of its parts may be any."""
    parts = pd.Series(column).str.extract(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
    numbers = parts.replace(",", ".", regex=True).astype(float)
    seconds = numbers.to_numpy() @ [3600, 60, 1]
    return np.unwrap(seconds, period=86400)  # go on counting past midnight


def _guess_scale(clock: np.ndarray) -> float | None:
    """Return the seconds in one unit of a clock that names none; None if it counts rows."""
    for size, scale in _UNIX_SCALES.items():
        if clock[0] > size:
            return scale
    steps = np.diff(clock)
    typical = np.median(steps)
    if typical == 1:
        return None
    if typical < 0.2 and np.quantile(steps, 0.8) < 0.2:
        return 1.0
    note(
        "The time column has no unit, and was taken to be in milliseconds. Pass sfreq= if the rate "
        "is wrong."
    )
    return 1e-3
