import pandas as pd
import pytest
from scipy import stats

from erdlab.sequential import summarize_decisions
from erdlab.stats import mean_interval


def test_the_interval_of_a_share_stays_between_0_and_1():
    table = pd.DataFrame({"kind": "a", "accuracy": [0.1, 0.9, 1.0]})
    assert mean_interval(table, dv="accuracy", by="kind")[["low", "high"]].iloc[0].tolist() == [
        0,
        1,
    ]


def test_other_measures_keep_their_t_interval():
    values = [0.1, 0.9, 1.0]
    for name, scale in (("lead", 1), ("accuracy", 100)):
        table = pd.DataFrame({"kind": "a", name: [scale * value for value in values]})
        expected = stats.ttest_1samp(table[name], 0).confidence_interval()
        assert mean_interval(table, dv=name, by="kind")[["low", "high"]].iloc[
            0
        ].tolist() == pytest.approx(expected)


def test_true_and_false_get_wilsons_interval():
    table = pd.DataFrame({"kind": "a", "missed": [True] + [False] * 9})
    expected = stats.binomtest(1, 10).proportion_ci(method="wilson")
    assert mean_interval(table, dv="missed", by="kind")[["low", "high"]].iloc[
        0
    ].tolist() == pytest.approx(expected)


def test_chance_follows_the_balance_of_the_classes():
    decisions = pd.DataFrame({"truth": ["left"] * 8 + ["right"] * 2, "label": "left", "time": 1.0})
    assert summarize_decisions(decisions)[["accuracy", "chance"]].iloc[0].tolist() == pytest.approx(
        [0.8, 0.8]
    )


@pytest.mark.parametrize(
    "name", ["time", "latency", "hit_latency", "first_activation", "time_to_on", "time_to_hit"]
)
def test_the_interval_of_a_time_does_not_go_below_zero(name):
    table = pd.DataFrame({"kind": "a", name: [0.1, 2.5]})
    (row,) = mean_interval(table, dv=name, by="kind").itertuples()
    assert row.low == 0 and row.high == pytest.approx(1.3 + stats.t.ppf(0.975, 1) * 1.2)
