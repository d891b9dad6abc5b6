"""Confidence intervals."""

from collections.abc import Sequence

import pandas as pd
from scipy import stats

from ..errors import as_list, check_between
from .tables import check_table


def mean_interval(
    data: pd.DataFrame, *, dv: str, by: str | Sequence[str], subject: str | None = None, confidence: float = 0.95
) -> pd.DataFrame:
    """Return ``mean``, ``sd``, ``n`` and a t interval (``low``, ``high``) for each group; NaNs are skipped.

    With ``subject``, each person is averaged first and ``n`` counts people: trials of one person are not
    independent evidence about the next person.
    """
    groups = as_list(by)
    keys = groups if subject is None else [*groups, subject]
    check_table(data, dv, keys)
    check_between(0, 1, confidence=confidence)
    data = data.astype({dv: float})
    if subject is not None:
        data = data.groupby(keys, sort=False, observed=True)[dv].mean().reset_index()
    table = data.groupby(groups, sort=False, observed=True)[dv].agg(mean="mean", sd="std", n="count").reset_index()
    half_width = stats.t.ppf(0.5 + confidence / 2, table.n - 1) * table.sd / table.n**0.5
    return table.assign(low=table["mean"] - half_width, high=table["mean"] + half_width)
