"""Confidence intervals."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from ..arguments import as_list, check_between
from .tables import check_table

# The columns of erdlab's tables that cannot leave a range. Prefixes such as ``blind_`` make no difference.
_SHARES = "tpr|fpr|gmean|missed|has_erd|accuracy|pvc|f1|f1_always|undecided|r2|(hit|sham|abort|detection|blind)_rate"
_NOT_NEGATIVE = (
    "first_activation|time_to_(on|hit)|hit_latency|information|steepness|itr|\\w+_per_minute"
)
_PREFIX = "((blind|occipital|frontal|offline)_)*"


def limits_of(name: str) -> tuple[float, float]:
    """Return the range that one of erdlab's measures can take."""
    if re.fullmatch(f"{_PREFIX}({_SHARES})", str(name)):
        return 0.0, 1.0
    return 0.0 if re.fullmatch(f"{_PREFIX}({_NOT_NEGATIVE})", str(name)) else -np.inf, np.inf


def mean_interval(
    data: pd.DataFrame,
    *,
    dv: str,
    by: str | Sequence[str],
    subject: str | None = None,
    confidence: float = 0.95,
    limits: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Return ``mean``, ``sd``, ``n`` and a t interval (``low``, ``high``) for each group; NaNs are skipped.

    With ``subject``, each person is averaged first and ``n`` counts people: trials of one person are not
    independent evidence about the next person.

    The interval is cut at ``limits``, the range that the measure can take, which loses no coverage. erdlab's own
    shares and rates are known by name. Trials that are True or False get Wilson's interval instead. If the table has a
    column such as ``blind_gmean`` for ``dv``, its mean comes along as ``chance``.
    """
    groups = as_list(by)
    keys = groups if subject is None else [*groups, subject]
    check_table(data, dv, keys)
    check_between(0, 1, confidence=confidence)
    is_flag = pd.api.types.is_bool_dtype(data[dv])
    data = data.astype({dv: float})
    if limits is None:
        limits = (0.0, 1.0) if is_flag else limits_of(dv)
        # A table of the user's may give per cent, or differences, under the same name.
        if not data[dv].dropna().between(*limits).all():
            limits = (-np.inf, np.inf)
    blind = [f"blind_{dv}"] if f"blind_{dv}" in data else []
    if subject is not None:
        data = data.groupby(keys, sort=False, observed=True)[[dv, *blind]].mean().reset_index()
    grouped = data.groupby(groups, sort=False, observed=True)
    table = grouped[dv].agg(mean="mean", sd="std", n="count").reset_index()
    if is_flag and subject is None:
        low, high = proportion_confint(
            table["mean"] * table.n, table.n, 1 - confidence, method="wilson"
        )
    else:
        half_width = stats.t.ppf(0.5 + confidence / 2, table.n - 1) * table.sd / table.n**0.5
        low, high = table["mean"] - half_width, table["mean"] + half_width
    table = table.assign(low=low.clip(*limits), high=high.clip(*limits))
    return table.assign(chance=grouped[blind[0]].mean().to_numpy()) if blind else table
