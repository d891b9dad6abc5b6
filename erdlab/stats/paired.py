"""Paired t tests between the levels of a factor."""

from collections.abc import Sequence
from itertools import combinations

import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from ..arguments import as_list, check_choice
from .tables import cell_table, levels_of


def paired_tests(
    data: pd.DataFrame,
    *,
    dv: str,
    factor: str,
    subject: str,
    over: Sequence[str] = (),
    correction: str = "bonferroni",
) -> pd.DataFrame:
    """Test every pair of levels, two-sided, on a table with one row for each subject and level.

    ``over`` names further within-subject factors, which are averaged out first.

    Returns ``contrast`` ("b - a"), ``estimate`` with its uncorrected 95% interval (``low``, ``high``), ``t``,
    ``df``, ``p``, and ``p_corrected`` by ``"bonferroni"`` or ``"holm"``.
    """
    check_choice(("bonferroni", "holm"), correction=correction)
    cells, levels, rows = (
        cell_table(data, dv, subject, [factor, *as_list(over)]),
        levels_of(data[factor]),
        [],
    )
    cells = cells.reshape(*cells.shape[:2], -1).mean(axis=-1)
    for a, b in combinations(range(len(levels)), 2):
        test = stats.ttest_rel(cells[:, b], cells[:, a])
        contrast, estimate = f"{levels[b]} - {levels[a]}", (cells[:, b] - cells[:, a]).mean()
        rows.append(
            (contrast, estimate, *test.confidence_interval(), test.statistic, test.df, test.pvalue)
        )
    table = pd.DataFrame(rows, columns=["contrast", "estimate", "low", "high", "t", "df", "p"])
    return table.assign(p_corrected=multipletests(table.p.fillna(1), method=correction)[1])
