"""Score a continuous detector by events, as someone wired to it would."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from ..arguments import check_between, check_positive
from ..errors import InputError
from ..recordings.trials import marked_bad
from ..triggers import blind_rate, trigger_samples
from .movements import list_movements


def triggers(on: np.ndarray, sfreq: float, refractory: float) -> np.ndarray:
    """Return the times of the switch-ons that come at least ``refractory`` seconds after the last such one."""
    return trigger_samples(on, sfreq, refractory) / sfreq


def match(times: np.ndarray, movements: pd.DataFrame, tolerance: float) -> tuple[np.ndarray, int]:
    """Return each target's latency (NaN if missed), and the number of false triggers."""
    is_target, lags = movements.is_target.to_numpy(), times[:, None] - movements.onset.to_numpy()
    excused = (lags >= -tolerance) & (times[:, None] <= movements.offset.to_numpy()) & ~is_target
    latencies = np.where(np.abs(lags) <= tolerance, lags, np.inf)[:, is_target].min(
        axis=0, initial=np.inf
    )
    used = (lags[:, is_target] == latencies).any(axis=1)
    return np.where(np.isfinite(latencies), latencies, np.nan), int(
        np.sum(~used & ~excused.any(axis=1))
    )


def idle_minutes(seconds: float, movements: pd.DataFrame, tolerance: float) -> float:
    """Return the time in which a trigger would be false."""
    spans = np.where(
        movements.is_target, 2 * tolerance, movements.offset - movements.onset + tolerance
    )
    return max(seconds - spans.sum(), 1.0) / 60


def score_events(
    raw: mne.io.BaseRaw,
    on: np.ndarray,
    *,
    tolerance: float = 0.5,
    refractory: float = 2.0,
    tasks: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Score any detector's ``predict(raw)`` against the movements, in one row.

    The first trigger within ``tolerance`` seconds of an onset detects it. Every other is false, unless it falls in
    a ``BAD_`` span or in a movement that is no target. Returns ``n_movements``; ``detection_rate`` with its 95%
    Wilson interval (``low``, ``high``); ``false_per_minute`` with its Poisson interval (``false_low``,
    ``false_high``); the mean ``latency`` from the onset with ``latency_se``, in seconds; and ``blind_rate``, the
    detection rate of the same output shifted in time at random.
    """
    if np.asarray(on).dtype != bool:
        raise InputError("on must hold True or False for each sample. Pass what predict returns.")
    return event_curve(
        raw, on, [0.5], tolerance=tolerance, refractory=refractory, tasks=tasks
    ).drop(columns="threshold")


def event_curve(
    raw: mne.io.BaseRaw,
    probability: np.ndarray,
    thresholds: Sequence[float] | np.ndarray,
    *,
    tolerance: float = 0.5,
    refractory: float = 2.0,
    tasks: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Return ``score_events`` for each ``threshold``. A threshold read from it has been chosen on this recording."""
    check_positive(tolerance=tolerance)
    check_between(0, np.inf, refractory=refractory)
    movements, bad, sfreq = list_movements(raw, tasks), marked_bad(raw), raw.info["sfreq"]
    if np.shape(probability) != bad.shape:
        raise InputError(
            f"The output has shape {np.shape(probability)}. Give one value for each of the {len(bad)} samples."
        )
    movements = movements[~bad.take(np.round(movements.onset * sfreq).astype(int), mode="clip")]
    if not movements.is_target.any():
        raise InputError(
            "The recording has no movement outside BAD_ spans to score. Check its annotations."
        )
    minutes, rows = idle_minutes(np.sum(~bad) / sfreq, movements, tolerance), []
    for threshold in thresholds:
        times = triggers(np.asarray(probability) > threshold, sfreq, refractory)
        latencies, n_false = match(
            times[~bad[np.round(times * sfreq).astype(int)]], movements, tolerance
        )
        blind = blind_rate(
            np.round(times * sfreq).astype(int), round(2 * tolerance * sfreq) + 1, ~bad
        )
        rows.append(
            {"threshold": threshold} | _summary(latencies, n_false, minutes) | {"blind_rate": blind}
        )
    return pd.DataFrame(rows)


def _summary(latencies: np.ndarray, n_false: int, minutes: float) -> dict[str, float]:
    found = pd.Series(latencies).dropna()
    low, high = proportion_confint(len(found), len(latencies), method="wilson")
    false_low, false_high = (
        np.nan_to_num(stats.gamma.ppf([0.025, 0.975], [n_false, n_false + 1])) / minutes
    )
    return {
        "n_movements": len(latencies),
        "detection_rate": len(found) / len(latencies),
        "low": low,
        "high": high,
        "false_per_minute": n_false / minutes,
        "false_low": false_low,
        "false_high": false_high,
        "latency": found.mean(),
        "latency_se": found.sem(),
    }
