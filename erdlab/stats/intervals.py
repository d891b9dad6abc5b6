"""Confidence intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from .._utils.arguments import as_list, check_between
from .tables import check_table

# The columns of erdlab's tables that cannot leave a range.
_SHARES = {
    *("tpr", "fpr", "gmean", "missed", "has_erd", "accuracy", "pvc", "f1", "f1_always"),
    *("undecided", "r2", "hit_rate", "sham_rate", "abort_rate", "detection_rate", "blind_rate"),
}
_NOT_NEGATIVE = {
    *("first_activation", "time", "time_to_on", "time_to_hit", "latency", "hit_latency", "itr"),
    *("information", "steepness"),
    *("false_per_minute", "false_triggers_per_minute", "rest_per_minute"),
}


def limits_of(name: str) -> tuple[float, float]:
    """Return the range that one of erdlab's measures can take, or its control such as blind_tpr."""
    name = str(name)
    if name in _SHARES | _NOT_NEGATIVE:
        return 0.0, 1.0 if name in _SHARES else np.inf
    control, _, measure = name.partition("_")
    is_control = control in ("blind", "occipital", "frontal", "offline")
    return limits_of(measure) if is_control else (-np.inf, np.inf)


def mean_interval(
    data: pd.DataFrame,
    *,
    dv: str,
    by: str | Sequence[str],
    subject: str | None = None,
    confidence: float = 0.95,
    limits: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Return the mean of each group, with a t interval.

    Parameters
    ----------
    data : pandas.DataFrame
        One row for each observation.
    dv : str
        The column of the measure. NaNs are skipped. Trials that are True or False get Wilson's
        interval instead, unless ``subject`` is given.
    by : str or sequence of str
        The columns to group by.
    subject : str or None, default None
        The column that names the person. With it, each person is averaged first and ``n`` counts
        people: trials of one person are not independent evidence about the next person.
    confidence : float, default 0.95
        The interval's coverage, from 0 to 1.
    limits : (float, float) or None, default None
        The range that the measure can take. The interval is cut there, which loses no coverage.
        With None, erdlab's own shares and rates are known by name.

    Returns
    -------
    pandas.DataFrame
        A row for each group: the columns of ``by``, ``mean``, ``sd``, ``n``, and the interval from
        ``low`` to ``high``. If the table has a column such as ``blind_gmean`` for ``dv``, its mean
        comes along as ``chance``.

    Examples
    --------
    An accuracy cannot pass 1, so the second interval ends there.

    >>> import pandas as pd
    >>> from erdlab.stats import mean_interval
    >>> data = pd.DataFrame({"method": ["a"] * 3 + ["b"] * 3})
    >>> data["accuracy"] = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    >>> mean_interval(data, dv="accuracy", by="method").round(2)
      method  mean   sd  n   low  high
    0      a   0.6  0.1  3  0.35  0.85
    1      b   0.9  0.1  3  0.65  1.00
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
        n_true = table["mean"] * table.n
        low, high = proportion_confint(n_true, table.n, 1 - confidence, method="wilson")
    else:
        t = stats.t.ppf(0.5 + confidence / 2, table.n - 1)
        half_width = t * table.sd / table.n**0.5
        low, high = table["mean"] - half_width, table["mean"] + half_width
    table = table.assign(low=low.clip(*limits), high=high.clip(*limits))
    if blind:
        table["chance"] = grouped[blind[0]].mean().to_numpy()
    return table
