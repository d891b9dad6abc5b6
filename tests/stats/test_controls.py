import numpy as np
import pandas as pd
import pytest
from scipy import stats

from erdlab import InputError, plots
from erdlab.stats import explain_controls, summarize_controls
from erdlab.stats.controls import RATES

ONE = {
    "detector": "it",
    "hit_rate": 0.6,
    "blind_hit_rate": 0.1,
    "false_per_minute": 3.0,
    "n_cues": 40,
    "n_shams": 40,
}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hit_rate": 0.15}, "no detection is shown"),
        ({"hit_rate": 0, "blind_hit_rate": 0}, "never triggers"),
        ({"p_value": 0.06}, "no detection is shown"),
        ({}, "Without sham cues"),
        ({"sham_rate": 0.1}, "tells task from rest"),
        ({"sham_rate": 0.5}, "may be reading the cue"),
        (
            {"occipital_hit_rate": 0.7, "occipital_blind_hit_rate": 0.1},
            "sight of the cue may explain all",
        ),
        ({"frontal_hit_rate": 0.4, "frontal_blind_hit_rate": 0.1}, "the face may explain part"),
        ({"frontal_hit_rate": 0.125, "frontal_blind_hit_rate": 0.1}, "no clear gain"),
        ({"rest_per_minute": 7.0}, "7.0 times a minute"),
    ],
)
def test_the_sentence_follows_the_controls(change, words):
    scores = pd.DataFrame([ONE | change])
    assert words in explain_controls(scores)["it"]
    shares, _ = plots.controls(scores, origin="made up").axes
    drawn = {line.get_label(): line.get_xdata().tolist() for line in shares.lines}
    assert drawn[RATES["hit_rate"]] == pytest.approx(scores.hit_rate.tolist())


def test_intervals_are_over_cues_for_one_person_and_over_people_for_several():
    one = summarize_controls(pd.DataFrame([ONE])).set_index("measure").loc["hit_rate"]
    assert [one.low, one.high] == pytest.approx(
        stats.binomtest(24, 40).proportion_ci(method="wilson")
    )
    rates = np.array([0.4, 0.5, 0.6, 0.55])
    sessions = pd.DataFrame(
        [ONE | {"subject": n, "hit_rate": rate} for n, rate in enumerate(rates)] * 2
    )
    many = summarize_controls(sessions).set_index("measure").loc["hit_rate"]
    assert many.n == 4 and [many.low, many.high] == pytest.approx(
        stats.ttest_1samp(rates, 0).confidence_interval()
    )


def test_one_able_person_does_not_speak_for_a_cohort():
    people = pd.DataFrame(
        [ONE | {"subject": n, "hit_rate": rate} for n, rate in enumerate([1.0, 0.1, 0.1, 0.08])]
    )
    said = explain_controls(people)["it"]
    assert "1 of the 4 people is above chance: 0." in said and "too few to tell" in said
    assert "clearly more" not in said and "no detection" not in said
    with pytest.raises(InputError, match="run_controls"):
        explain_controls(people[["detector"]])
