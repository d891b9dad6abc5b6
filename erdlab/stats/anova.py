"""Repeated-measures ANOVA with the Greenhouse-Geisser correction, and what follows a significant effect."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import linalg, stats

from ..arguments import as_list, check_choice
from ..errors import InputError
from .tables import cell_table, check_table, levels_of


def rm_anova(
    data: pd.DataFrame,
    *,
    dv: str,
    subject: str,
    within: str | Sequence[str],
    between: str | None = None,
) -> pd.DataFrame:
    """Test within-subject factors, one optional between-subject factor, and all their interactions (type III).

    The table needs exactly one row for each subject and combination of ``within``; with no within factor this is a
    one-way ANOVA. Returns ``effect`` ("a:b"), ``df1``, ``df2``, ``F``, ``p``, ``partial_eta2``,
    ``generalized_eta2`` (every factor taken as manipulated) and ``epsilon``. The degrees of freedom and p are
    always Greenhouse-Geisser corrected.
    """
    factors = as_list(within)
    cells, groups = cells_and_groups(data, dv, subject, factors, between)
    sizes = groups.sum(axis=0)
    residual_df, rows, all_error = len(cells) - len(sizes), [], 0.0
    for chosen in (
        each for size in range(len(factors) + 1) for each in combinations(factors, size)
    ):
        # Orthonormal contrasts for the factors in this effect, and the mean over the others.
        bases = [
            linalg.helmert(n).T if name in chosen else np.full((n, 1), n**-0.5)
            for name, n in zip(factors, cells.shape[1:], strict=True)
        ]
        scores = cells.reshape(len(cells), -1) @ reduce(np.kron, [np.ones((1, 1)), *bases])
        means = groups.T @ scores / sizes[:, None]
        residuals = scores - groups @ means
        scatter, df = residuals.T @ residuals, scores.shape[1]
        error = np.trace(scatter)
        if not error > 1e-24 * np.sum(cells**2):
            raise InputError(
                f"{dv!r} varies in the same way in every subject for {':'.join(chosen) or 'the mean'}, so there is no "
                "error to test against. Check the table."
            )
        all_error += error
        epsilon = error**2 / (df * np.sum(scatter**2))
        if chosen:
            rows.append(
                (
                    ":".join(chosen),
                    np.sum(means.sum(axis=0) ** 2) / np.sum(1 / sizes),
                    df,
                    error,
                    df * residual_df,
                    epsilon,
                )
            )
        if between is not None:
            spread = np.sum(sizes[:, None] * (means - scores.mean(axis=0)) ** 2)
            rows.append(
                (
                    ":".join((between, *chosen)),
                    spread,
                    df * (len(sizes) - 1),
                    error,
                    df * residual_df,
                    epsilon,
                )
            )
    table = pd.DataFrame(rows, columns=["effect", "ss", "df1", "error", "df2", "epsilon"])
    F, df1, df2 = (
        table.ss / table.df1 / (table.error / table.df2),
        table.df1 * table.epsilon,
        table.df2 * table.epsilon,
    )
    return pd.DataFrame(
        {
            "effect": table.effect,
            "df1": df1,
            "df2": df2,
            "F": F,
            "p": stats.f.sf(F, df1, df2),
            "partial_eta2": table.ss / (table.ss + table.error),
            "generalized_eta2": table.ss / (table.ss + all_error),
            "epsilon": table.epsilon,
        }
    )


def cells_and_groups(
    data: pd.DataFrame, dv: str, subject: str, factors: list[str], between: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells, and (subjects, groups) with a 1 for each subject's group."""
    if between is None:
        if not factors:
            raise InputError("There is no factor to test. Give within, between or both.")
        cells = cell_table(data, dv, subject, factors)
        return cells, np.ones((len(cells), 1))
    check_table(data, dv, [subject, between, *factors])
    membership = (
        pd.crosstab(data[subject].to_numpy(), data[between].to_numpy()).loc[
            levels_of(data[subject]), levels_of(data[between])
        ]
        > 0
    )
    shared = membership.index[membership.sum(axis=1) > 1].tolist()
    if shared:
        raise InputError(
            f"The subjects {shared} are in several levels of {between!r}. Give each person their own name."
        )
    if not 1 < membership.shape[1] < len(membership):
        raise InputError(
            f"{between!r} has {membership.shape[1]} groups for {len(membership)} subjects. Give at least two groups, "
            "and more subjects than groups."
        )
    return cell_table(data, dv, subject, factors), membership.to_numpy(dtype=float)


def simple_effects(
    data: pd.DataFrame, *, dv: str, subject: str, within: Sequence[str], factor: str, at: str
) -> pd.DataFrame:
    """Test ``factor`` at each level of ``at``, with each subject averaged over the remaining ``within`` factors.

    Treating those remaining levels as more subjects would inflate the degrees of freedom. Returns the columns of
    ``rm_anova`` and one named ``at``.
    """
    check_choice(as_list(within), factor=factor, at=at)
    cell_table(data, dv, subject, as_list(within))
    means = data.groupby([at, subject, factor], observed=True, as_index=False)[dv].mean()
    tests = {
        level: rm_anova(part, dv=dv, subject=subject, within=factor)
        for level, part in means.groupby(at, observed=True)
    }
    return pd.concat(tests, names=[at]).reset_index(at).reset_index(drop=True)


def marginal_means(
    data: pd.DataFrame,
    *,
    dv: str,
    subject: str,
    within: Sequence[str],
    by: str | Sequence[str],
    between: str | None = None,
) -> pd.DataFrame:
    """Return the ``mean``, ``se`` and 95% interval (``low``, ``high``) for each combination of the factors ``by``.

    The other factors are averaged out with equal weights, also groups of unequal size.
    """
    factors, kept = as_list(within), as_list(by)
    for name in kept:
        check_choice([*factors, between], by=name)
    cells, groups = cells_and_groups(data, dv, subject, factors, between)
    sizes, rows = groups.sum(axis=0), []
    for places in product(*(enumerate(levels_of(data[name])) for name in kept)):
        place = dict(zip(kept, places, strict=True))
        values = cells[
            (slice(None), *(place[name][0] if name in place else slice(None) for name in factors))
        ]
        values = values.reshape(len(cells), -1).mean(axis=1)
        means, weights = values @ groups / sizes, np.full(len(sizes), 1 / len(sizes))
        if between in place:
            weights = np.eye(len(sizes))[place[between][0]]
        variance = np.sum((values - groups @ means) ** 2) / (len(cells) - len(sizes))
        rows.append(
            [
                *(level for _, level in places),
                weights @ means,
                np.sqrt(variance * np.sum(weights**2 / sizes)),
            ]
        )
    table = pd.DataFrame(rows, columns=[*kept, "mean", "se"])
    margin = stats.t.ppf(0.975, len(cells) - len(sizes)) * table.se
    return table.assign(low=table["mean"] - margin, high=table["mean"] + margin)
