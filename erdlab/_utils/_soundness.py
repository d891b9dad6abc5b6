"""Whether the fitted arrays of a loaded model can be trusted. Each fault is a ``ValueError``."""

from typing import Any

import numpy as np
import pandas as pd

# These only describe the fit, and may be unknown.
_MAY_BE_NAN = {"search_", "scores_", "expected_error_", "error_interval_", "settings_", "history_"}
_MAY_BE_INFINITE = {"upper_", "lower_", "levels_", "time_cost_"}
# The last axis of each first attribute has one entry for each item of the second.
_ONE_FOR_EACH = (
    *((name, "channels_") for name in ("median_", "mad_", "spatial_", "filters_", "patterns_")),
    ("scores_", "filters_"),
    ("scores_", "patterns_"),
    ("scores_", "bands_"),
    ("false_rates_", "levels_"),
    ("upper_", "lower_"),
    ("mean_power_", "wavelets_"),
)
_TRIAL_SECONDS = 8


def _check_sound(model: Any, fitted: dict[str, Any]) -> None:
    """Refuse arrays that hold NaN or do not fit each other, now and not in the middle of use."""
    for name, value in fitted.items():
        if name not in _MAY_BE_NAN:
            _check_numbers(name, value)
    for name, other in _ONE_FOR_EACH:
        if name in fitted and other in fitted and np.shape(fitted[name])[-1] != len(fitted[other]):
            raise ValueError(f"{name} does not fit {other}")
    # Whatever else is missing or misshapen shows on a few seconds of noise.
    shape = (len(model.ch_names_), round(_TRIAL_SECONDS * model.sfreq_))
    noise = 1e-5 * np.random.default_rng(0).normal(size=shape)
    output = model.stream().push(noise)
    if isinstance(output, np.ndarray) and not np.isfinite(output).all():
        raise ValueError("its output is NaN")
    if "model_" in fitted:
        _check_steps(model)


def _check_steps(rule: Any) -> None:
    """A stopping rule may decide before it meets a fault, so its arrays are counted as well."""
    # A rule that scores only at its deadlines has a row for each of those.
    n_steps = len(rule._deadlines() if "points" in rule.model_ else rule.times_)
    for name, array in rule.model_.items():
        expected = (2, n_steps) if name in ("means", "covariances") else (n_steps,)
        if np.ndim(array) and np.shape(array)[: len(expected)] != expected:
            raise ValueError(f"{name} does not fit times_")


def _check_numbers(name: str, value: Any) -> None:
    if isinstance(value, dict):
        for item in value.values():
            _check_numbers(name, item)
    elif isinstance(value, pd.DataFrame):
        _check_numbers(name, value.select_dtypes("float").to_numpy())
    elif isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
        is_wrong = np.isnan(value) if name in _MAY_BE_INFINITE else ~np.isfinite(value)
        if is_wrong.any():
            raise ValueError(f"{name} holds NaN or infinity")
