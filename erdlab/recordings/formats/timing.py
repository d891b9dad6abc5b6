"""The sampling rate from time stamps, and lost samples from time stamps or a counter."""

import numpy as np

from ...errors import InputError
from .draft import check_size, note

_USUAL_RATES = np.array(
    [50, 64, 100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
# A pause in bursty time stamps must be longer than this to be suspected of hiding lost samples.
_JUMP_SECONDS = 0.5


def _is_regular(steps: np.ndarray) -> bool:
    typical = np.median(steps)
    # Within a burst the stamps are even too, but microseconds apart, and they account for little of the time.
    fills_the_time = typical > 3e-5 and np.minimum(steps, 200 * typical).mean() < 1.5 * typical
    return bool(fills_the_time and steps.min() > 0.45 * typical and np.mean(steps < 1.55 * typical) > 0.9)


def measured_rate(stamps: np.ndarray) -> tuple[float, bool] | None:
    """Return samples a second, and whether the stamps are evenly spaced; None if they do not advance."""
    steps = np.diff(stamps)
    if len(steps) == 0:
        return None
    if steps.min() < -_JUMP_SECONDS or steps.sum() < 0:
        raise InputError(
            f"Time runs backwards at sample {steps.argmin() + 1}. Sort the rows by time, or put each run in its own "
            "file."
        )
    regular = _is_regular(steps)
    between_bursts = np.median(steps[steps >= min(steps.mean(), 0.02, steps.max())])
    inside = steps[steps < (1.55 * np.median(steps) if regular else max(_JUMP_SECONDS, 3 * between_bursts))]
    return (float(1 / inside.mean()), regular) if inside.sum() > 0 else None


def choose_rate(asked: float | None, stated: float | None, stamps: np.ndarray | None) -> float:
    """Prefer the caller's rate, then the file's, then the clock's; and say where they disagree."""
    measured, regular = (measured_rate(stamps) if stamps is not None else None) or (None, False)
    if measured and not regular:
        note("The time stamps are bursty or repeat, so samples were spaced evenly. Events may be off by a burst.")
    rate = asked or stated
    if rate is not None:
        for source, other, tolerance in (
            ("header", stated, 1e-6),
            ("time stamps", measured, 0.01 if regular else 0.08),
        ):
            if other and abs(other / rate - 1) > tolerance:
                note(f"Using {rate:g} Hz, but the file's {source} give {other:.5g} Hz.")
        return rate
    if measured:
        nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES / measured - 1).argmin()])
        if regular:
            return next(
                (each for each in (nearest, round(measured)) if abs(each / measured - 1) < 1e-3), round(measured, 4)
            )
        if abs(nearest / measured - 1) < 0.01:
            note(
                f"Assumed {nearest:g} Hz from time stamps that average {measured:.1f} Hz. Pass sfreq if that is wrong."
            )
            return nearest
    guess = f" (its time stamps average {measured:.1f} Hz)" if measured else ""
    raise InputError(f"It does not give its sampling rate{guess}. Pass sfreq, in hertz.")


def sample_places(n_rows: int, sfreq: float, stamps: np.ndarray | None, counter: np.ndarray | None) -> np.ndarray:
    """Return each row's sample number, leaving room for the samples that were lost."""
    lost, regular = np.zeros(max(n_rows - 1, 0)), False
    if stamps is not None and n_rows > 2:
        steps = np.diff(stamps)
        if regular := _is_regular(steps):
            typical = steps[steps < 1.55 * np.median(steps)].mean()
            lost = np.where(steps < 1.55 * np.median(steps), 0, np.round(steps / typical) - 1)
        else:
            # A late burst catches up; after a loss, the stamps stay behind for good.
            lag, second = stamps - np.arange(n_rows) / sfreq, round(sfreq)
            for row in 1 + np.flatnonzero(steps[1:] > _JUMP_SECONDS):
                shift = lag[row + 1 : row + 1 + 2 * second].min() - lag[max(row - second, 0) : row + 1].min()
                lost[row] = round(shift * sfreq) if shift > _JUMP_SECONDS / 2 else 0
    if counter is not None and n_rows > 2 and not regular:
        steps, stride = np.diff(counter), np.median(np.diff(counter))
        if stride > 0 and np.mean(steps == stride) > 0.8:
            cycle = (counter.max() - counter.min() + stride) / stride
            counted = np.maximum(np.round(np.mod(steps / stride, cycle)) - 1, 0)
            # The counter is exact, but only the clock knows how often it went round.
            lost = counted + cycle * np.maximum(np.round((lost - counted) / cycle), 0)
    if lost.any():
        note(f"{lost.sum():.0f} samples were lost (gaps: {np.count_nonzero(lost)}).")
    return np.arange(n_rows) + np.append(0, np.cumsum(lost)).astype(int)


def spread_out(rows: list[np.ndarray], places: np.ndarray) -> np.ndarray:
    """Return (channels, samples), with NaN where samples were lost."""
    check_size(len(rows) * (float(places[-1]) + 1))
    data = np.full((len(rows), places[-1] + 1), np.nan)
    for target, row in zip(data, rows, strict=True):
        target[places] = row
    return data


def event_times(times: np.ndarray, stamps: np.ndarray, places: np.ndarray, sfreq: float) -> np.ndarray:
    """Convert times on the stamps' clock to seconds from the first sample, allowing for jitter and drift."""
    if len(stamps) < 2:
        return times - stamps[0]
    slope, start = np.polyfit(places / sfreq, stamps - stamps[0], 1)
    return np.round((times - stamps[0] - start) / slope, 9)
