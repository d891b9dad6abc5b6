from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from erdlab import InputError
from erdlab.stats import carry_over_test, change_anova, group_contrasts

DATA = pd.read_csv(Path(__file__).parent / "reference" / "mixed_design.csv")
ROLES = {"dv": "pvc", "session": "visit"}


def test_group_effect_on_change_is_a_one_way_anova_of_mean_changes():
    wide = DATA.pivot(index=["group", "subject"], columns="visit", values="pvc")
    change = (wide.t1 + wide.t2) / 2 - wide.t0
    expected = stats.f_oneway(*(part for _, part in change.groupby("group")))
    result = change_anova(
        DATA.sample(frac=1, random_state=0), baseline="t0", sessions=["t1", "t2"], **ROLES
    )
    assert result.effect.tolist() == ["group", "visit", "group:visit"] and result.p[
        0
    ] == pytest.approx(expected.pvalue)


def test_contrasts_agree_with_the_formula_interface():
    fit = smf.mixedlm("pvc ~ group * visit", DATA, groups="subject").fit()
    first = group_contrasts(DATA, **ROLES).iloc[0]
    np.testing.assert_allclose(
        [first.estimate, first.se], [fit.params["group[T.g1]"], fit.bse["group[T.g1]"]], rtol=1e-3
    )
    p = 2 * stats.norm.sf(abs(first.z))
    assert p < first.p_tukey < min(3 * p, 1)


def test_tukeys_correction_changes_nothing_with_two_groups():
    table = group_contrasts(DATA.query("group < 'g2'"), **ROLES)
    np.testing.assert_allclose(table.p_tukey, 2 * stats.norm.sf(table.z.abs()), atol=1e-6)


def test_carry_over_is_the_mixed_models_sequence_effect():
    part = DATA.query("group < 'g2' and visit in ['t2', 't3']").assign(
        treatment=lambda d: (d.group == "g0") ^ (d.visit == "t2")
    )
    fit = smf.mixedlm("pvc ~ group + visit + treatment", part, groups="subject").fit()
    result = carry_over_test(DATA, groups=["g0", "g1"], sessions=["t2", "t3"], **ROLES)
    assert result.t[0] == pytest.approx(fit.tvalues["group[T.g1]"], rel=1e-3)


def test_bad_input():
    with pytest.raises(InputError, match="missing: subject=s0, visit=t0"):
        change_anova(DATA[1:], baseline="t0", sessions=["t1", "t2"], **ROLES)
    with pytest.raises(InputError, match="Name two"):
        carry_over_test(DATA, groups=["g0", "nobody"], sessions=["t2", "t3"], **ROLES)
