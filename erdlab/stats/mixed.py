"""All pairs of a factor's levels under a linear mixed model (Lisi et al. 2018, section 2.5.3)."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import optimize, stats
from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams, VCSpec

from ..errors import InputError, _explaining, _warn
from ._chance import holm
from .tables import check_table, levels_of

_MAX_ITERATIONS = 300
# statsmodels inverts the random-effects covariance. This much residual variance keeps it regular.
_RIDGE = 1e-6


def mixed_contrasts(
    data: pd.DataFrame, *, dv: str, factor: str, subject: str, trial: str | None = None
) -> pd.DataFrame:
    """Test every pair of a factor's levels under a linear mixed model.

    The model is ``dv ~ factor + (1 + factor | subject) + (1 | subject:trial)``, fitted by REML
    (Lisi et al. 2018, section 2.5.3). With one row for each subject and level, random slopes cannot
    be told from noise and only the intercept is random. The z tests assume many subjects; with a
    handful their p values are too small.

    Parameters
    ----------
    data : pandas.DataFrame
        One row for each observation.
    dv : str
        The column of the measure. Rows where it is NaN are left out, with a warning.
    factor : str
        The column whose levels are compared. They are sorted, unless the column is categorical.
    subject : str
        The column that names the person.
    trial : str or None, default None
        The column that identifies a trial within a subject, across runs. None leaves that term out.

    Returns
    -------
    pandas.DataFrame
        A row for each ``contrast`` (``"b - a"``), with its ``estimate`` and ``se`` in the unit of
        ``dv``, ``z``, ``p``, and Holm's corrected ``p_holm``. The same in every row are:

        - ``omnibus_F`` and ``omnibus_p``: a Wald test of the factor.
        - ``converged``: a fit that fails to converge also warns.
        - ``singular``: a variance at zero or a correlation at ±1, usual with few subjects.

    Examples
    --------
    >>> import pandas as pd
    >>> from erdlab.stats import mixed_contrasts
    >>> data = pd.DataFrame({"person": [1, 2, 3, 4] * 2, "detector": ["LR"] * 4 + ["MSM"] * 4})
    >>> data["latency"] = [0.9, 1.3, 0.7, 1.1, 0.7, 1.0, 0.6, 0.9]
    >>> table = mixed_contrasts(data, dv="latency", factor="detector", subject="person")
    >>> table[["contrast", "estimate", "se"]].round(2)
       contrast  estimate    se
    0  MSM - LR      -0.2  0.04
    """
    table = _complete_rows(data, dv, factor, subject, trial)
    levels = levels_of(table[factor])
    # Cell means in place of treatment contrasts: the same model, and better scaled to optimise.
    design = (table[factor].to_numpy()[:, None] == np.array(levels, dtype=object)).astype(float)
    has_repeats = table.duplicated([subject, factor]).any()
    slopes = design if has_repeats else np.ones((len(table), 1))
    scale = table[dv].std()
    outcome = ((table[dv] - table[dv].mean()) / scale).to_numpy(dtype=float)
    people, _ = pd.factorize(table[subject])
    components = None if trial is None else _trial_effects(table[trial].to_numpy(), people)
    model = MixedLM(outcome, design, people, exog_re=slopes, exog_vc=components)
    problem = f"The mixed model of {dv!r} failed to converge"
    remedy = "Add subjects or trials."
    with _explaining(np.linalg.LinAlgError, problem, remedy):
        variances, converged = _maximise(model)
        means = model.get_fe_params(variances.cov_re, variances.vcomp)[0]
        residual = model.get_scale(means, variances.cov_re, variances.vcomp)

    # The covariance of the means given the variance components, which is what lme4 reports.
    information = np.zeros((len(levels), len(levels)))
    for person in np.unique(people):
        rows = np.flatnonzero(people == person)
        marginal = slopes[rows] @ variances.cov_re @ slopes[rows].T + np.eye(len(rows))
        if components is not None:
            trials = components.mats[0][person]
            marginal += variances.vcomp[0] * trials @ trials.T
        information += design[rows].T @ np.linalg.solve(marginal, design[rows])
    if not converged:
        _warn(
            f"The mixed model of {dv!r} did not converge, so do not trust its tests. "
            "It may need more subjects."
        )
    covariance = scale**2 * residual * np.linalg.inv(information)
    pairs = _pairs(levels, scale * means, covariance)
    smallest = min([np.linalg.eigvalsh(variances.cov_re).min(), *variances.vcomp])
    return pairs.assign(converged=converged, singular=bool(smallest < 1e-4))


def _trial_effects(trials: np.ndarray, people: np.ndarray) -> VCSpec:
    """Return ``(1 | subject:trial)``: for each person, which of their rows are of which trial."""
    by_person = [trials[people == person] for person in np.unique(people)]
    matrices = [pd.get_dummies(own).to_numpy(float) for own in by_person]
    column_names = [list(range(matrix.shape[1])) for matrix in matrices]
    return VCSpec(["trial"], [column_names], [matrices])


def _complete_rows(
    data: pd.DataFrame, dv: str, factor: str, subject: str, trial: str | None
) -> pd.DataFrame:
    keys = [subject, factor] if trial is None else [subject, factor, trial]
    check_table(data, dv, keys)
    table = data.dropna(subset=dv).astype({dv: float})
    if len(table) < len(data):
        message = f"Left out {len(data) - len(table)} rows without a value of {dv!r}."
        _warn(message, stacklevel=3)
    for name in (subject, factor, dv):
        if table[name].nunique() < 2:
            raise InputError(
                f"The column {name!r} has fewer than two different values. "
                "A mixed model needs more."
            )
    if trial is not None and table.duplicated(keys).any():
        first = table.loc[table.duplicated(keys), keys].iloc[0].to_dict()
        raise InputError(
            f"{first} occurs more than once. "
            "Number each subject's trials across runs, not within each."
        )
    return table


def _maximise(model: MixedLM) -> tuple[MixedLMParams, bool]:
    """Return the REML variances, relative to the residual one, and whether the search converged.

    statsmodels gives the likelihood and its gradient. Its own optimisers stall near a singular fit,
    which is the usual case with few subjects, so the search runs over an unconstrained Cholesky
    factor.
    """
    lower = np.tril_indices(model.k_re)

    def unpack(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, MixedLMParams]:
        factor = np.zeros((model.k_re, model.k_re))
        factor[lower] = packed[: model.k_re2]
        spreads = packed[model.k_re2 :]
        variances = MixedLMParams.from_components(
            fe_params=np.zeros(model.k_fe),
            cov_re=factor @ factor.T + _RIDGE * np.eye(model.k_re),
            vcomp=spreads**2 + _RIDGE,
        )
        return factor, spreads, variances

    def cost_and_gradient(packed: np.ndarray) -> tuple[float, np.ndarray]:
        factor, spreads, variances = unpack(packed)
        variances.fe_params = model.get_fe_params(variances.cov_re, variances.vcomp)[0]
        _, by_covariance, by_component = model.score_full(variances, calc_fe=False)
        slope = np.zeros_like(factor)
        slope[lower] = by_covariance
        by_factor = ((slope + slope.T) @ factor)[lower]
        gradient = np.append(by_factor, 2 * spreads * by_component)
        return -model.loglike(variances, profile_fe=False), -gradient

    start = 0.5 * np.append(np.eye(model.k_re)[lower], np.ones(model.k_vc))
    with warnings.catch_warnings(action="ignore"):
        # loglike and score_full read settings that only fit sets.
        model.fit(reml=True, method="lbfgs", maxiter=1)
        options = {"maxiter": _MAX_ITERATIONS, "gtol": 1e-3}
        search = optimize.minimize(
            cost_and_gradient, start, jac=True, method="BFGS", options=options
        )
    is_finite = np.isfinite(search.fun) and np.abs(search.x).max() < 1e4
    # Rounding may end the line search at the optimum, so the gradient has the last word.
    is_level = np.abs(search.jac).max() < 0.05
    _, _, variances = unpack(search.x)
    return variances, bool(is_finite and is_level)


def _pairs(levels: list, means: np.ndarray, covariance: np.ndarray) -> pd.DataFrame:
    pairs = list(combinations(range(len(levels)), 2))
    unit = np.eye(len(levels))
    weights = np.array([unit[b] - unit[a] for a, b in pairs])
    estimate = weights @ means
    spread = weights @ covariance @ weights.T
    se = np.sqrt(np.diag(spread))
    p = 2 * stats.norm.sf(np.abs(estimate / se))
    # The first pairs set each level against the first, and together they test the factor.
    df = len(levels) - 1
    wald = estimate[:df] @ np.linalg.solve(spread[:df, :df], estimate[:df])
    return pd.DataFrame(
        {
            "contrast": [f"{levels[b]} - {levels[a]}" for a, b in pairs],
            "estimate": estimate,
            "se": se,
            "z": estimate / se,
            "p": p,
            "p_holm": holm(p),
            "omnibus_F": wald / df,
            "omnibus_p": stats.chi2.sf(wald, df),
        }
    )
