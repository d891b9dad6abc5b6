"""All pairs of a factor's levels under a linear mixed model (Lisi et al. 2018, section 2.5.3)."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import optimize, stats
from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams, VCSpec
from statsmodels.stats.multitest import multipletests

from ..errors import DataWarning, InputError
from .tables import check_table, levels_of

_MAX_ITERATIONS = 300
# statsmodels inverts the random-effects covariance, so this much of the residual variance keeps it regular.
_RIDGE = 1e-6


def mixed_contrasts(
    data: pd.DataFrame, *, dv: str, factor: str, subject: str, trial: str | None = None
) -> pd.DataFrame:
    """Fit ``dv ~ factor + (1 + factor | subject) + (1 | subject:trial)`` by REML and test every pair of levels.

    ``trial`` must identify a trial within a subject, across runs; without it that term is left out. With one
    row for each subject and level, random slopes cannot be told from noise and only the intercept is random.
    Rows whose ``dv`` is NaN are left out with a warning. Levels are sorted, unless the column is categorical.

    Returns ``contrast`` ("b - a"), ``estimate``, ``se``, ``z``, ``p``, ``p_holm``, and the same in every row:
    ``omnibus_F`` and ``omnibus_p`` (a Wald test of the factor), ``converged``, and ``singular`` (a variance at
    zero or a correlation at ±1, usual with few subjects). A fit that fails to converge also warns. The z tests
    assume many subjects; with a handful their p values are too small.
    """
    table = _complete_rows(data, dv, factor, subject, trial)
    levels = levels_of(table[factor])
    # Cell means in place of treatment contrasts: the same model, and a better-scaled one to optimise.
    design = (table[factor].to_numpy()[:, None] == np.array(levels, dtype=object)).astype(float)
    people = pd.factorize(table[subject])[0]
    scale = table[dv].std()
    outcome = ((table[dv] - table[dv].mean()) / scale).to_numpy(dtype=float)
    slopes = design if table.duplicated([subject, factor]).any() else np.ones((len(table), 1))
    members = [np.flatnonzero(people == person) for person in range(people.max() + 1)]
    trials = (
        None
        if trial is None
        else [pd.get_dummies(table[trial].to_numpy()[rows]).to_numpy(float) for rows in members]
    )
    components = (
        None
        if trials is None
        else VCSpec(["trial"], [[list(range(each.shape[1])) for each in trials]], [trials])
    )
    model = MixedLM(outcome, design, people, exog_re=slopes, exog_vc=components)
    try:
        variances, converged = _maximise(model)
        means = model.get_fe_params(variances.cov_re, variances.vcomp)[0]
        residual = model.get_scale(means, variances.cov_re, variances.vcomp)
    except np.linalg.LinAlgError as error:
        raise InputError(
            f"The mixed model of {dv!r} failed to converge ({error}). Add subjects or trials."
        ) from error

    # The covariance of the means given the variance components, which is what lme4 reports.
    information = np.zeros((len(levels), len(levels)))
    for person, rows in enumerate(members):
        marginal = slopes[rows] @ variances.cov_re @ slopes[rows].T + np.eye(len(rows))
        if trials is not None:
            marginal += variances.vcomp[0] * trials[person] @ trials[person].T
        information += design[rows].T @ np.linalg.solve(marginal, design[rows])
    if not converged:
        message = f"The mixed model of {dv!r} did not converge, so do not trust its tests. It may need more subjects."
        warnings.warn(message, DataWarning, stacklevel=2)
    smallest = min([np.linalg.eigvalsh(variances.cov_re).min(), *variances.vcomp])
    pairs = _pairs(levels, scale * means, scale**2 * residual * np.linalg.inv(information))
    return pairs.assign(converged=converged, singular=bool(smallest < 1e-4))


def _complete_rows(
    data: pd.DataFrame, dv: str, factor: str, subject: str, trial: str | None
) -> pd.DataFrame:
    keys = [subject, factor] if trial is None else [subject, factor, trial]
    check_table(data, dv, keys)
    table = data.dropna(subset=dv).astype({dv: float})
    if len(table) < len(data):
        warnings.warn(
            f"Left out {len(data) - len(table)} rows without a value of {dv!r}.",
            DataWarning,
            stacklevel=3,
        )
    for name in (subject, factor, dv):
        if table[name].nunique() < 2:
            raise InputError(
                f"The column {name!r} has fewer than two different values. A mixed model needs more."
            )
    if trial is not None and table.duplicated(keys).any():
        first = table.loc[table.duplicated(keys), keys].iloc[0].to_dict()
        raise InputError(
            f"{first} occurs more than once. Number each subject's trials across runs, not within each."
        )
    return table


def _maximise(model: MixedLM) -> tuple[MixedLMParams, bool]:
    """Return the REML variance components, relative to the residual variance, and whether the search converged.

    statsmodels gives the likelihood and its gradient. Its own optimisers stall near a singular fit, which is the
    usual case with few subjects, so the search runs over an unconstrained Cholesky factor.
    """
    lower = np.tril_indices(model.k_re)

    def unpack(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, MixedLMParams]:
        factor, spreads = np.zeros((model.k_re, model.k_re)), packed[model.k_re2 :]
        factor[lower] = packed[: model.k_re2]
        covariance = factor @ factor.T + _RIDGE * np.eye(model.k_re)
        return (
            factor,
            spreads,
            MixedLMParams.from_components(
                np.zeros(model.k_fe), covariance, vcomp=spreads**2 + _RIDGE
            ),
        )

    def cost_and_gradient(packed: np.ndarray) -> tuple[float, np.ndarray]:
        factor, spreads, variances = unpack(packed)
        variances.fe_params = model.get_fe_params(variances.cov_re, variances.vcomp)[0]
        _, by_covariance, by_component = model.score_full(variances, calc_fe=False)
        slope = np.zeros_like(factor)
        slope[lower] = by_covariance
        gradient = np.append(((slope + slope.T) @ factor)[lower], 2 * spreads * by_component)
        return -model.loglike(variances, profile_fe=False), -gradient

    start = 0.5 * np.append(np.eye(model.k_re)[lower], np.ones(model.k_vc))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(
            reml=True, method="lbfgs", maxiter=1
        )  # loglike and score_full read settings that only fit sets
        options = {"maxiter": _MAX_ITERATIONS, "gtol": 1e-3}
        search = optimize.minimize(
            cost_and_gradient, start, jac=True, method="BFGS", options=options
        )
    # Rounding may end the line search at the optimum, so the gradient has the last word.
    converged = (
        np.isfinite(search.fun) and np.abs(search.x).max() < 1e4 and np.abs(search.jac).max() < 0.05
    )
    return unpack(search.x)[2], bool(converged)


def _pairs(levels: list, means: np.ndarray, covariance: np.ndarray) -> pd.DataFrame:
    pairs = list(combinations(range(len(levels)), 2))
    weights = np.array([np.eye(len(levels))[b] - np.eye(len(levels))[a] for a, b in pairs])
    estimate, spread = weights @ means, weights @ covariance @ weights.T
    se = np.sqrt(np.diag(spread))
    p = 2 * stats.norm.sf(np.abs(estimate / se))
    df = len(levels) - 1
    wald = estimate[:df] @ np.linalg.solve(spread[:df, :df], estimate[:df])
    return pd.DataFrame(
        {
            "contrast": [f"{levels[b]} - {levels[a]}" for a, b in pairs],
            "estimate": estimate,
            "se": se,
            "z": estimate / se,
            "p": p,
            "p_holm": multipletests(p, method="holm")[1],
            "omnibus_F": wald / df,
            "omnibus_p": stats.chi2.sf(wald, df),
        }
    )
