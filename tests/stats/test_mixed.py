from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from erdlab import DataWarning, InputError
from erdlab.stats import mean_interval, mixed, mixed_contrasts

REFERENCE = Path(__file__).parent / "reference"
DATA = pd.read_csv(REFERENCE / "nested_trials.csv")
ROLES = {"dv": "latency", "factor": "detector", "subject": "subject", "trial": "trial"}


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_matches_lme4_in_any_unit_and_row_order(unit):
    expected = pd.read_csv(REFERENCE / "nested_trials.expected.csv")
    result = mixed_contrasts(
        DATA.sample(frac=1, random_state=0).assign(latency=lambda d: unit * d.latency), **ROLES
    )
    assert result.contrast.tolist() == expected.contrast.tolist() and result.converged.all()
    np.testing.assert_allclose(result.estimate / unit, expected.estimate, atol=1e-5)
    np.testing.assert_allclose(result.se / unit, expected.se, rtol=5e-4)
    np.testing.assert_allclose(result.p_holm, expected.p_holm, rtol=1e-2, atol=1e-14)


def test_one_row_for_each_cell_gives_the_paired_t_statistic():
    means = (
        DATA.query("detector < 'd2'")
        .groupby(["subject", "detector"], as_index=False)
        .latency.mean()
    )
    paired = stats.ttest_rel(means.latency[1::2], means.latency[::2])
    assert mixed_contrasts(means, **ROLES | {"trial": None}).z.item() == pytest.approx(
        paired.statistic, rel=1e-3
    )


def test_a_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(mixed, "_MAX_ITERATIONS", 1)
    with pytest.warns(DataWarning, match="did not converge"):
        assert not mixed_contrasts(DATA, **ROLES).converged.any()


def test_missing_values_are_counted():
    with pytest.warns(DataWarning, match="Left out 3 rows"):
        mixed_contrasts(
            DATA.assign(latency=DATA.latency.where(DATA.index > 2)), **ROLES | {"trial": None}
        )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.drop(columns="trial"), "no column"),
        (DATA.assign(trial=0), "more than once"),
        (DATA.query("subject == 's0'"), "fewer than two"),
        (DATA.astype({"latency": str}), "text"),
    ],
)
def test_bad_tables(data, message):
    with pytest.raises(InputError, match=message):
        mixed_contrasts(data, **ROLES)


def test_interval_over_people_agrees_with_scipy():
    row = mean_interval(DATA, dv="latency", by="detector", subject="subject").iloc[0]
    expected = stats.ttest_1samp(
        DATA.query("detector == 'd0'").groupby("subject").latency.mean(), 0
    ).confidence_interval()
    np.testing.assert_allclose([row.low, row.high], expected)
