from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from erdlab import InputError
from erdlab.stats import marginal_means, mean_interval, paired_tests, rm_anova, simple_effects

REFERENCE = Path(__file__).parent / "reference"
THREE, MIXED = (pd.read_csv(REFERENCE / f"{name}.csv") for name in ("three_way", "mixed_design"))
WITHIN = {"dv": "f1", "subject": "subject", "within": ["band", "spatial_filter", "classifier"]}
GROUPED = {"dv": "pvc", "subject": "subject", "within": "visit", "between": "group"}


@pytest.mark.parametrize(
    ("name", "data", "design"), [("three_way", THREE, WITHIN), ("mixed_design", MIXED, GROUPED)]
)
def test_matches_r(name, data, design):
    expected = pd.read_csv(REFERENCE / f"{name}.expected.csv")
    result = rm_anova(data.sample(frac=1, random_state=0), **design)
    pd.testing.assert_frame_equal(result[list(expected)], expected, rtol=1e-6, atol=0)


def test_between_alone_is_a_one_way_anova():
    first = MIXED.query("visit == 't0'")
    result = rm_anova(first, **GROUPED | {"within": []})
    assert tuple(result.loc[0, ["F", "p"]]) == pytest.approx(
        tuple(stats.f_oneway(*(part.pvc for _, part in first.groupby("group"))))
    )


def test_simple_effects_agree_with_statsmodels():
    expected = (
        AnovaRM(
            THREE.query("band == 'b1'"), "f1", "subject", ["spatial_filter"], aggregate_func="mean"
        )
        .fit()
        .anova_table
    )
    result = simple_effects(THREE, **WITHIN, factor="spatial_filter", at="band").set_index("band")
    assert result.F["b1"] == pytest.approx(expected["F Value"].item())


def test_marginal_means():
    expected = mean_interval(
        THREE, dv="f1", by=["classifier", "band"], subject="subject"
    ).sort_values(["classifier", "band"])
    np.testing.assert_allclose(
        marginal_means(THREE, **WITHIN, by=["classifier", "band"])[["mean", "low"]],
        expected[["mean", "low"]],
    )
    cells = MIXED.pivot_table("pvc", "group", "visit")
    np.testing.assert_allclose(
        marginal_means(MIXED, **GROUPED, by="visit")["mean"], cells.mean(axis=0)
    )
    np.testing.assert_allclose(
        marginal_means(MIXED, **GROUPED, by="group")["mean"], cells.mean(axis=1)
    )


def test_bonferroni_pairs():
    pairs = paired_tests(
        THREE, dv="f1", factor="band", subject="subject", over=["spatial_filter", "classifier"]
    )
    means = THREE.pivot_table("f1", "subject", "band")
    expected = stats.ttest_rel(means.b1, means.b0)
    assert pairs.loc[0, ["contrast", "t", "p_corrected"]].tolist() == [
        "b1 - b0",
        pytest.approx(expected.statistic),
        pytest.approx(min(1, len(pairs) * expected.pvalue)),
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (MIXED.drop(index=1), "missing: subject=s0, visit=t1"),
        (MIXED.assign(pvc=MIXED.pvc.mask(MIXED.index == 2)), "missing: subject=s0, visit=t2"),
        (pd.concat([MIXED, MIXED[:1]]), "more than once: subject=s0, visit=t0"),
        (MIXED.assign(group=MIXED.group.mask(MIXED.index == 0, "g1")), "s0.*several levels"),
        (MIXED.assign(pvc=1.0), "no error"),
        (MIXED.assign(group="g"), "at least two groups"),
    ],
)
def test_bad_tables_are_named(data, message):
    with pytest.raises(InputError, match=message):
        rm_anova(data, **GROUPED)
