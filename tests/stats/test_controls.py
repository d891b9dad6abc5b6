import numpy as np
import pandas as pd
import pytest
from scipy import stats

from erdlab import InputError, plots
from erdlab.stats import explain_controls, summarize_controls
from erdlab.stats._control_findings import _design_of, _evidence_of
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
        ({"sham_rate": 0.1, "sham_evoked_share": 1.0}, "tells task from rest"),
        ({"sham_rate": 0.1, "sham_evoked_share": 0.0}, "does not control for seeing the cue"),
        ({"sham_rate": 0.1, "sham_evoked_share": np.nan}, "could not be checked"),
        ({"cue_jitter": 0.1}, "regular intervals"),
        (
            {
                "occipital_hit_rate": 0.1,
                "occipital_blind_hit_rate": 0.1,
                "parietal_stands_in": True,
            },
            "sees motor rhythms too",
        ),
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
    judged = _evidence_of(people)["it"].blind
    assert judged.able == ["0"] and judged.is_found and not judged.is_clear
    assert " ".join(judged.about_people()) in said
    with pytest.raises(InputError, match="run_controls"):
        explain_controls(people[["detector"]])


@pytest.mark.parametrize(
    ("evoked", "kind"),
    [
        ((0.49, 0.2, 0.8), "faint_shams"),
        ((0.5, 0.2, 0.8), "visible_shams"),
        ((0.4, -0.3, 1.0), "unchecked_shams"),
        ((0.6, 0.0, 1.3), "unchecked_shams"),
        ((np.nan, np.nan, np.nan), "unchecked_shams"),
    ],
)
def test_a_sham_is_called_faint_or_visible_only_if_the_interval_allows_it(evoked, kind):
    columns = ["sham_evoked_share", "sham_evoked_low", "sham_evoked_high"]
    row = ONE | {"subject": "Ada", "sham_rate": 0.1} | dict(zip(columns, evoked, strict=True))
    scores = pd.DataFrame([row])
    design = _design_of(scores)
    kinds = ["faint_shams", "visible_shams", "unchecked_shams"]
    assert {each: getattr(design, each) for each in kinds if getattr(design, each)} == {
        kind: ["Ada"]
    }
    assert design.controls_for_the_cue == (kind == "visible_shams")
    # Students' copies of lesson 13 look for these words, on a simulated brain that evokes nothing.
    assert ("tells task from rest" in explain_controls(scores)["it"]) == (kind != "faint_shams")


def test_one_session_with_faint_shams_counts_for_its_person_and_for_nobody_else():
    scores = pd.DataFrame([ONE] * 4).assign(subject=["Ada", "Ada", "Bo", "Cy"])
    scores = scores.assign(sham_evoked_share=[1, 0.1, 0.9, np.nan], n_shams=[40, 40, 40, 0])
    design = _design_of(scores.assign(cue_jitter=[0.69, 2, 0.7, np.nan]))
    assert (design.faint_shams, design.visible_shams, design.unchecked_shams) == (
        ["Ada"],
        ["Bo"],
        [],
    )
    assert design.faint_share == 0.1 and not design.controls_for_the_cue
    assert design.regular_cues == ["Ada"]


@pytest.mark.parametrize(
    ("sham_rates", "able"),
    [
        ([0.6, 0.6], []),
        ([0.0, 0.6], ["0"]),
        ([0.0, 0.2, 0.6, 0.6], ["0", "1"]),
        ([0.0, 0.2], ["0", "1"]),
    ],
    ids=["none", "one", "some", "all"],
)
def test_a_doubt_is_cast_only_on_people_who_fail_the_sham_control(sham_rates, able):
    people = [ONE | {"subject": n, "sham_rate": rate} for n, rate in enumerate(sham_rates)]
    scores = pd.DataFrame(people)
    assert _evidence_of(scores)["it"].shams.able == able
    assert ("may be reading" in explain_controls(scores)["it"]) == (len(able) < len(people))


def test_the_tests_against_chance_and_against_shams_are_scipys():
    row = ONE | {"hit_rate": 0.2, "sham_rate": 0.05}
    found = _evidence_of(pd.DataFrame([row]))["it"]
    assert found.blind.p == pytest.approx(stats.binomtest(8, 40, 0.1, "greater").pvalue)
    assert found.shams.p == pytest.approx(stats.fisher_exact([[8, 32], [2, 38]], "greater").pvalue)


def test_a_lead_is_counted_from_each_persons_own_chance_level():
    rows = [ONE | {"subject": n, "hit_rate": 0.9 if n == 0 else 0.5} for n in range(8)]
    found = _evidence_of(pd.DataFrame(rows).assign(blind_hit_rate=0.5))["it"].blind
    assert found.able == ["0"] and not found.is_clear


def test_the_refit_without_blinks_is_judged_and_people_without_shams_are_not_named():
    refit = {"no_blinks_hit_rate": 0.1, "no_blinks_blind_hit_rate": 0.1}
    assert not _evidence_of(pd.DataFrame([ONE | refit]))["it"].refits["no_blinks"].is_found
    people = [{"n_shams": 1}, {"n_shams": 0}, {"n_shams": 0, "sham_rate": 0.1}]
    table = pd.DataFrame([ONE | own | {"subject": n} for n, own in enumerate(people)])
    assert _design_of(table).unchecked_shams == ["0", "2"]
