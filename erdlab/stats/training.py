"""The statistics of a training study with a switch-over (Meng et al. 2018, Results)."""

import warnings
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from ..arguments import check_choice
from ..errors import DataWarning, InputError
from .anova import cells_and_groups, rm_anova
from .tables import levels_of


def change_anova(
    data: pd.DataFrame,
    *,
    dv: str,
    baseline: object,
    sessions: Sequence[object],
    subject: str = "subject",
    group: str = "group",
    session: str = "session",
) -> pd.DataFrame:
    """Run a mixed ANOVA, group by session, on each person's change from their ``baseline`` session."""
    cells_and_groups(data, dv, subject, [session], group)
    for name in (baseline, *sessions):
        check_choice(levels_of(data[session]), session=name)
    start = data[data[session] == baseline].set_index(subject)[dv]
    later = data[data[session].isin(sessions)]
    changes = later.assign(**{dv: later[dv].to_numpy() - start.loc[later[subject]].to_numpy()})
    return rm_anova(
        changes,
        dv=dv,
        subject=subject,
        within=[session] if len(sessions) > 1 else [],
        between=group,
    )


def group_contrasts(
    data: pd.DataFrame,
    *,
    dv: str,
    subject: str = "subject",
    group: str = "group",
    session: str = "session",
) -> pd.DataFrame:
    """Compare the groups in each session under ``dv ~ group * session + (1 | subject)``, fitted by REML.

    Returns ``session``, ``contrast``, ``estimate``, ``se``, ``z``, ``p_tukey`` (corrected within the session) and
    ``converged``.
    """
    cells, membership = cells_and_groups(data, dv, subject, [session], group)
    groups, sessions, scale = levels_of(data[group]), levels_of(data[session]), cells.std() or 1.0
    design = np.kron(membership, np.eye(len(sessions)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = MixedLM(
            cells.ravel() / scale, design, np.arange(len(cells)).repeat(len(sessions))
        ).fit(method=["bfgs", "powell"])
    if not fit.converged:
        warnings.warn(
            f"The mixed model of {dv!r} did not converge, so do not trust its tests.",
            DataWarning,
            stacklevel=2,
        )
    means, sizes = scale * fit.fe_params.reshape(len(groups), -1), membership.sum(axis=0)
    variance = scale**2 * (np.asarray(fit.cov_re).item() + fit.scale)
    rows = [
        (
            name,
            f"{groups[b]} - {groups[a]}",
            means[b, place] - means[a, place],
            np.sqrt(variance * (1 / sizes[a] + 1 / sizes[b])),
        )
        for place, name in enumerate(sessions)
        for a, b in combinations(range(len(groups)), 2)
    ]
    table = pd.DataFrame(rows, columns=["session", "contrast", "estimate", "se"]).eval(
        "z = estimate / se"
    )
    return table.assign(
        p_tukey=stats.studentized_range.sf(np.sqrt(2) * table.z.abs(), len(groups), np.inf),
        converged=fit.converged,
    )


def carry_over_test(
    data: pd.DataFrame,
    *,
    dv: str,
    groups: Sequence[object],
    sessions: Sequence[object],
    subject: str = "subject",
    group: str = "group",
    session: str = "session",
) -> pd.DataFrame:
    """Test whether the order of two treatments matters, from the two groups and the two sessions around the switch.

    Each person's two scores are averaged, which cancels treatment and period; a t test between the orders then
    equals the mixed model's test of sequence. Returns ``estimate``, ``t``, ``df`` and ``p``.
    """
    cells_and_groups(data, dv, subject, [session], group)
    part = data[data[group].isin(groups) & data[session].isin(sessions)]
    if part[group].nunique() != 2 or part[session].nunique() != 2:
        raise InputError(
            f"groups is {groups!r} and sessions is {sessions!r}. Name two of each that the table has."
        )
    first, second = (
        part[part[group] == name].groupby(subject, observed=True)[dv].mean() for name in groups
    )
    test = stats.ttest_ind(second, first)
    return pd.DataFrame(
        {
            "estimate": [second.mean() - first.mean()],
            "t": test.statistic,
            "df": test.df,
            "p": test.pvalue,
        }
    )
