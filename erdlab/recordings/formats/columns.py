"""What a table's column holds, judged by its name or, without one, by its values."""

import re

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from ..channels import channel_type, clean_channel_name, has_standard_name
from .draft import note

_UNIT = re.compile(r"[\s_]*(?:[(\[]\s*(?:in )?([^)\]]*?)\s*[)\]]|[\s_](u[v]|[µμ]v|mv|ms|us|s|sec))$", re.IGNORECASE)
VOLTS = {
    "uv": "uV",
    "µv": "uV",
    "μv": "uV",
    "microvolt": "uV",
    "microvolts": "uV",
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
    "clock": r"t|zeit|temps|tiempo|sec(ond)?s|ms|millis.*|date ?time|unix|"
    r"(lsl |unix |elapsed |original )?time ?(stamps?)?( \d+ ?hz)?",
    "counter": r"|#|n|nr|no|id|row|unnamed.*|(eeg |sample |package |packet )?(counter|index|num(ber)?)|samples?|frame",
    "events": r"markers?( channel| ?value ?int| ?value)?|events?( type| code)?|trig(ger)?s?|sti 014|labels?|class|"
    r"stim(ulus|ulation)?( ?code)?|annotations?|condition|trial type|status|elements|task|cue|target",
    "other": r"(.* )?(acc(el)?(erometer)?( ?[xyz])?|gyr(o(scope)?)?( ?[xyz])?|mag[xyz]?|batt.*|quality|raw ?cq|cq|eq|"
    r"hsi|head ?band.*|impedance|interpolated|aux\d*|ppg\d*|temp(erature)?|analog|digital|other|not used|epoch|"
    r"marker.*|event.*|formatted|validation)( .*)?|"
    r"(mot|pow|pm|mc|fe|delta|theta|alpha|beta|gamma) .*|[xyz]|subject|session|run|trial",
    "eeg": r"(exg|eeg)? ?(ch|chan|channel|electrode|e|eeg|exg) ?\d+",
}


def split_unit(name: str) -> tuple[str, str]:
    """Split "C3 (µV)" into "C3" and "µv"."""
    found = _UNIT.search(name.replace("（", "(").replace("）", ")"))
    unit = (found[1] or found[2] or "").lower() if found else ""
    return (name[: found.start()], unit) if found and (unit in VOLTS or unit in SECONDS) else (name, "")


def words(name: str) -> str:
    return re.sub(r"[\s_.:()\[\]-]+", " ", name.lower()).strip()


def role_by_name(name: str) -> str:
    """Return a channel type, "clock", "counter", "events", "other" or "unknown"."""
    if has_standard_name(clean_channel_name(name)):
        return "eeg"
    named = (role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words(name)))
    return channel_type(name) or next(named, "unknown")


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
        if steps.any() and np.mean(steps != 0) < 0.1 and finite.min() >= 0 and len(np.unique(finite)) <= 32:
            return "events"
    return "clock" if len(steps) >= 10 and steps.min() >= 0 and np.mean(steps > 0) > 0.02 else "unknown"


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
        (each for size, each in ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e9, 1.0)) if column[0] > size), None
    )
    if scale is None:
        if np.median(steps) == 1:
            return None
        scale = 1.0 if np.median(steps) < 0.2 and np.quantile(steps, 0.8) < 0.2 else 1e-3
        if scale != 1:
            note("The time column has no unit, and was taken to be in milliseconds. Pass sfreq if the rate is wrong.")
    return column * scale
