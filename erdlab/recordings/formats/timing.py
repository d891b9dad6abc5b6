"""The sampling rate from time stamps, and lost samples from time stamps or a counter."""

import numpy as np
import pandas as pd
from scipy import ndimage

from ...errors import InputError
from .draft import check_size, note

_USUAL_RATES = np.array(
    [
        50,
        64,
        100,
        125,
        128,
        160,
        200,
        220,
        250,
        256,
        300,
        400,
        500,
        512,
        600,
        1000,
        1024,
        1200,
        2000,
        2048,
    ]
)
# A pause in bursty time stamps must be longer than this to be suspected of hiding lost samples.
_JUMP_SECONDS = 0.5


def _is_regular(steps: np.ndarray) -> bool:
    typical = np.median(steps)
    # Within a burst the stamps are even too, but microseconds apart, and they account for little of the time.
    fills_the_time = typical > 3e-5 and np.minimum(steps, 200 * typical).mean() < 1.5 * typical
    return bool(
        fills_the_time and steps.min() > 0.45 * typical and np.mean(steps < 1.55 * typical) > 0.9
    )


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
    inside = steps[
        steps < (1.55 * np.median(steps) if regular else max(_JUMP_SECONDS, 3 * between_bursts))
    ]
    return (float(1 / inside.mean()), regular) if inside.sum() > 0 else None


def choose_rate(asked: float | None, stated: float | None, stamps: np.ndarray | None) -> float:
    """Prefer the caller's rate, then the file's, then the clock's; and say where they disagree."""
    measured, regular = (measured_rate(stamps) if stamps is not None else None) or (None, False)
    if measured and not regular:
        note(
            "The time stamps are bursty or repeat, so samples were spaced evenly. Events may be off by a burst."
        )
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
                (each for each in (nearest, round(measured)) if abs(each / measured - 1) < 1e-3),
                round(measured, 4),
            )
        if abs(nearest / measured - 1) < 0.01:
            note(
                f"Assumed {nearest:g} Hz from time stamps that average {measured:.1f} Hz. Pass sfreq= if that is wrong."
            )
            return nearest
    guess = f" (its time stamps average {measured:.1f} Hz)" if measured else ""
    raise InputError(f"It does not give its sampling rate{guess}. Pass sfreq=, in hertz.")


def new_rows(
    signals: list[np.ndarray], stamps: np.ndarray | None, counter: np.ndarray | None
) -> np.ndarray:
    """Return False for rows that were written before, as where a recorder's blocks overlap."""
    n_rows, order = len(signals[0]), stamps if stamps is not None else counter
    if order is None or n_rows < 3:
        return np.ones(n_rows, dtype=bool)
    # A block that is written again may get new stamps, but never a new count.
    key = order if counter is None else counter
    steps = np.diff(key)
    if counter is None:
        stumbles = (steps < 0) | ((steps == 0) & (len(signals) >= 3))
    else:
        wraps = np.abs(steps) == np.ptp(counter)
        stumbles = (steps != np.median(steps)) & ~wraps
    repeated = np.zeros(n_rows, dtype=bool)
    if stumbles.any():
        rows = pd.DataFrame(np.column_stack([key, *signals[:4]]))
        seen = rows.duplicated().to_numpy() & rows.notna().all(axis=1).to_numpy()
        # A flat or a coarse signal meets its own past by chance.
        if len(rows.iloc[:, 1:].drop_duplicates()) > 0.9 * np.count_nonzero(~seen):
            for (span,) in ndimage.find_objects(ndimage.label(seen)[0]):
                repeated[span] = stumbles[span.start - 1]
    if repeated.any():
        note(f"Left out {repeated.sum()} rows that repeat earlier ones, as where blocks overlap.")
    if stamps is not None and _overlap(stamps[~repeated]):
        raise InputError(
            "Its blocks overlap in time but hold different samples, so they were processed one by one. Record the "
            "continuous signal, before any epoching."
        )
    return ~repeated


def _overlap(stamps: np.ndarray) -> bool:
    steps = np.diff(stamps)
    goes_back_often = np.count_nonzero(steps < 0) > 2
    return bool(
        goes_back_often
        and pd.Series(stamps).duplicated().mean() > 0.02
        and _is_regular(steps[steps >= 0])
    )


def sample_places(
    n_rows: int, sfreq: float, stamps: np.ndarray | None, counter: np.ndarray | None
) -> np.ndarray:
    """Return each row's sample number, leaving room for the samples that were lost."""
    if n_rows < 3:
        return np.arange(n_rows)
    counted, cycle = _lost_by_counter(counter)
    lost = np.zeros(n_rows - 1) if counted is None else counted
    if stamps is not None and _is_regular(steps := np.diff(stamps)):
        typical = steps[steps < 1.55 * np.median(steps)].mean()
        timed = np.where(steps < 1.55 * np.median(steps), 0, np.round(steps / typical) - 1)
        # Some recorders number their rows evenly in time, whatever was lost.
        lost = timed if timed.any() else lost
    elif stamps is not None and counted is not None:
        # The counter is exact, but only the clock knows how often it went round.
        lost = counted + cycle * np.maximum(
            np.round((_lost_in_pauses(stamps, sfreq) - counted) / cycle), 0
        )
    elif stamps is not None:
        lost = _lost_in_pauses(stamps, sfreq)
        lost += _lost_in_bursts(stamps - np.append(0, np.cumsum(lost)) / sfreq, sfreq)
    places = np.arange(n_rows) + np.append(0, np.cumsum(lost)).astype(int)
    if lost.any():
        share = lost.sum() / (places[-1] + 1)
        note(
            f"{lost.sum():.0f} samples were lost (gaps: {np.count_nonzero(lost)}); {share:.0%} of all are missing."
        )
    if stamps is not None and not _is_regular(np.diff(stamps)):
        missing = np.ptp(stamps) - places[-1] / sfreq
        if missing > max(_JUMP_SECONDS, 0.01 * np.ptp(stamps)):
            note(
                f"By the time stamps, {missing / np.ptp(stamps):.0%} of the samples are missing, at places that cannot "
                "be told, so late events come too early. Or else sfreq= is too high."
            )
    return places


def _lost_by_counter(counter: np.ndarray | None) -> tuple[np.ndarray | None, float]:
    """Return the samples lost after each row, and the samples in one round of the counter."""
    if counter is None or not np.ptp(counter):
        return None, np.inf
    changes = np.flatnonzero(np.diff(counter))
    steps = np.diff(counter)[changes]
    stride = np.median(steps)
    # A counter of packets stays the same for all of a packet's samples.
    packet_sizes = np.diff(changes) if len(changes) > 1 else np.ones(1)
    packet = np.median(packet_sizes)
    if not stride or np.mean(steps == stride) < 0.5 or np.mean(packet_sizes == packet) < 0.5:
        return None, np.inf
    cycle = _cycle(counter, abs(stride))
    lost = np.zeros(len(counter) - 1)
    lost[changes] = packet * np.maximum(np.round(np.mod(steps / stride, cycle)) - 1, 0)
    return lost, cycle * packet


def _cycle(counter: np.ndarray, stride: float) -> float:
    seen = (np.ptp(counter) + stride) / stride
    # The values next to the wrap may be the very ones that were lost.
    whole = 2 ** np.ceil(np.log2(seen))
    return whole if whole - seen <= 0.1 * whole and seen % 25 else seen


def _lost_in_pauses(stamps: np.ndarray, sfreq: float) -> np.ndarray:
    """A late burst catches up; after a loss, the stamps stay behind for good."""
    lag, second, lost = (
        stamps - np.arange(len(stamps)) / sfreq,
        round(sfreq),
        np.zeros(len(stamps) - 1),
    )
    for row in 1 + np.flatnonzero(np.diff(stamps)[1:] > _JUMP_SECONDS):
        shift = (
            lag[row + 1 : row + 1 + 2 * second].min() - lag[max(row - second, 0) : row + 1].min()
        )
        lost[row] = round(shift * sfreq) if shift > _JUMP_SECONDS / 2 else 0
    return lost


def _lost_in_bursts(stamps: np.ndarray, sfreq: float) -> np.ndarray:
    """Find smaller losses, as steps in the least lag that is still to come. They must stand clear of the jitter."""
    lag, lost = stamps - np.arange(len(stamps)) / sfreq, np.zeros(len(stamps) - 1)
    burst_ends = np.flatnonzero(np.diff(stamps) > 2 / sfreq)
    if len(burst_ends) < 10:
        return lost
    changes = np.diff(lag[burst_ends])
    jitter = np.median(np.abs(changes))
    least_lag = np.minimum.accumulate(lag[::-1])[::-1]
    is_loss = np.diff(least_lag) > max(
        3 / sfreq, 6 * jitter, 2 * np.quantile(np.abs(np.minimum(changes, 0)), 0.9)
    )
    if not is_loss[: -round(2 * sfreq)].any():
        return lost  # so near the end, a loss cannot be told from a delay
    lost[is_loss] = np.diff(np.round((least_lag[1:][is_loss] - least_lag[0]) * sfreq), prepend=0)
    return lost


def spread_out(rows: list[np.ndarray], places: np.ndarray) -> np.ndarray:
    """Return (channels, samples), with NaN where samples were lost."""
    check_size(len(rows) * (float(places[-1]) + 1))
    data = np.full((len(rows), places[-1] + 1), np.nan)
    for target, row in zip(data, rows, strict=True):
        target[places] = row
    return data


def event_times(
    times: np.ndarray, stamps: np.ndarray, places: np.ndarray, sfreq: float
) -> np.ndarray:
    """Convert times on the stamps' clock to seconds from the first sample, allowing for jitter and drift."""
    if len(stamps) < 2:
        return times - stamps[0]
    slope, start = np.polyfit(places / sfreq, stamps - stamps[0], 1)
    return np.round((times - stamps[0] - start) / slope, 9)
