"""Which unit makes a recording's numbers the size of EEG."""

import numpy as np

from ..errors import InputError, _warn

SCALES = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
# Volts. The usual range spans a factor of 1000, so exactly one unit can fit it.
_USUAL = (0.5e-6, 500e-6)
_POSSIBLE = (0.1e-6, 5e-3)


def typical_size(signal: np.ndarray, sfreq: float) -> float:
    """Return the median standard deviation of one-second pieces; 0 if the signal is flat."""
    # Short pieces ignore offsets and drift, and their median ignores pops.
    length = min(max(round(sfreq), 8), len(signal))
    n_pieces = len(signal) // length
    pieces = signal[: n_pieces * length].reshape(-1, length)
    if not np.isfinite(pieces).all():  # gaps may be so frequent that no second is without one
        known = signal[np.isfinite(signal)]
        return typical_size(known, sfreq) if len(known) else 0.0
    sizes = pieces[np.ptp(pieces, axis=1) > 0].std(axis=1)
    return float(np.median(sizes)) if len(sizes) else 0.0


def choose_unit(size: float, asked: str | None, stated: str | None) -> str:
    """Return the unit of numbers of this typical size, warning of every assumption and doubt."""

    def fits(unit: str, limits: tuple[float, float]) -> bool:
        return limits[0] <= size * SCALES[unit] < limits[1]

    def microvolts(unit: str) -> float:
        return size * SCALES[unit] * 1e6

    if stated and (fits(stated, _POSSIBLE) or (size == 0 and not asked)):
        if asked not in (None, stated):
            _warn(
                f"unit={asked!r} was not applied: the file gives its own scale, and that is "
                "plausible for EEG."
            )
        return stated
    if asked:
        if size and not fits(asked, _POSSIBLE):
            _warn(
                f"In {asked}, the signal's typical size is {microvolts(asked):.3g} µV, which "
                "cannot be EEG. Check unit=."
            )
        return asked
    if stated is None:
        said = "gives no unit"
    else:
        said = f"gives amplitudes of {size:.3g} {stated}, which cannot be EEG"
    guess = next((unit for unit in ("V", "mV", "uV") if fits(unit, _USUAL)), None)
    if guess is None:
        raise InputError(
            f"It {said}, and numbers of size {size:.3g} suit none. Pass unit= as 'V', 'mV', "
            "'uV' or 'nV'; if they are a converter's counts, apply its gain first."
        )
    _warn(
        f"The file {said}; assumed {guess}, which makes them {microvolts(guess):.3g} µV. "
        "Pass unit= to say otherwise."
    )
    return guess
