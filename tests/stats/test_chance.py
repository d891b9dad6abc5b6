"""The rule behind every verdict, on tables small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from erdlab.stats._chance import Judgement, judge


def table(p_values, leads=0.1, method="it"):
    people = [f"P{number}" for number in range(len(p_values))]
    return pd.DataFrame({"subject": people, "method": method, "lead": leads, "p_value": p_values})


def test_an_effect_in_any_one_person_gets_half_of_the_level():
    # Bonferroni for four people, and then twice that.
    judged = judge(table([0.006, 1, 1, 1]), "method")["it"]
    assert judged.p == pytest.approx(2 * 4 * 0.006) and judged.able == ["P0"]
    assert not judge(table([0.007, 1, 1, 1]), "method")["it"].is_found


def test_an_effect_in_everybody_gets_the_other_half():
    fisher = stats.chi2.sf(-2 * 4 * np.log(0.1), 8)
    judged = judge(table([0.1] * 4), "method")["it"]
    assert judged.p == pytest.approx(2 * fisher) and judged.is_found and judged.able == []
    assert judge(table([1, 1]), "method")["it"] == Judgement(1, False, [], 2)


def test_both_halves_are_corrected_for_the_methods():
    useless = table([1] * 4, method="other")
    for p_values in ([0.001, 1, 1, 1], [0.08] * 4):
        alone = judge(table(p_values), "method")["it"].p
        beside = judge(pd.concat([table(p_values), useless]), "method")["it"].p
        assert beside == pytest.approx(2 * alone)


@pytest.mark.parametrize(("mean", "is_clear"), [(0.249, True), (0.248, False)])
def test_a_lead_is_clear_only_if_its_interval_over_people_lies_above_zero(mean, is_clear):
    # With a standard deviation of 0.1, three people's interval reaches 4.303 * 0.1 / √3 = 0.2484.
    judged = judge(table([0.001] * 3, mean + np.array([-0.1, 0, 0.1])), "method")["it"]
    assert judged.is_found and judged.is_clear == is_clear


def test_people_are_named_at_a_false_discovery_rate_of_five_per_cent():
    assert judge(table([0.001, 0.025, 0.04, 0.9]), "method")["it"].able == ["P0", "P1"]


@pytest.mark.parametrize(("p", "is_found"), [(0.05, True), (0.051, False)])
def test_one_person_is_tested_at_five_per_cent(p, is_found):
    judged = judge(table([p]).drop(columns="subject"), "method")["it"]
    assert judged == Judgement(p, is_found, [], 1) and judged.is_found == is_found


def test_a_studys_own_correction_counts_only_if_it_is_whole():
    tests = pd.concat([table([0.01]), table([0.5], method="other")])
    assert judge(tests.assign(p_adjusted=[0.012, 0.5]), "method")["it"].p == 0.012
    assert judge(tests.assign(p_adjusted=[0.012, np.nan]), "method")["it"].p == 0.02


def test_a_method_without_a_test_is_not_judged():
    assert judge(table([np.nan]), "method") == judge(table([0.01], np.nan), "method") == {}


@pytest.mark.parametrize(("n_people", "are_few"), [(1, False), (2, True), (5, True), (6, False)])
def test_two_to_five_people_are_few(n_people, are_few):
    assert Judgement(1, False, [], n_people).has_few_people == are_few


@pytest.mark.parametrize(
    ("judged", "n_cautions"),
    [
        (Judgement(0.01, True, ["P0"], 3), 0),
        (Judgement(0.01, False, ["P0"], 3), 1),
        (Judgement(0.5, False, [], 2), 1),
        (Judgement(0.01, True, ["P0"], 9), 0),
        (Judgement(0.01, False, ["P0"], 9), 1),
        (Judgement(0.5, False, [], 9), 0),
    ],
)
def test_a_lead_that_is_not_general_gets_a_caution(judged, n_cautions):
    who, *cautions = judged.about_people()
    assert len(cautions) == n_cautions and ("P0" in who) == bool(judged.able)
    assert Judgement(0.01, False, [], 1).about_people() == []


@pytest.mark.parametrize(("p", "shown"), [(0.0009, "< 0.001"), (0.0123, "= 0.012")])
def test_the_p_value_that_is_shown(p, shown):
    assert Judgement(p, True, [], 1).p_in_words().endswith(shown)
