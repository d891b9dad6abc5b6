"""Every study's verdict, both ways: it finds a planted effect, and next to none in noise."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.stats.multitest import multipletests

from erdlab.cohort import run_study
from erdlab.detection import SlidingWindowDetector
from erdlab.detection.training import SENSORIMOTOR
from erdlab.evaluation import run_controls, score_onsets
from erdlab.report._summary import _results_of
from erdlab.report.verdicts import _verdict_of
from erdlab.sequential import BTSPRT, SequentialBayes
from erdlab.stats._chance import holm, judge
from erdlab.stats._control_findings import _against_blind

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


def verdict_of(study, table):
    return _verdict_of(_results_of(study, table))


def as_tests(z):
    """Turn z scores, (people, methods), into a study's tests."""
    people, methods = np.indices(z.shape).reshape(2, -1)
    columns = {"lead": z.ravel(), "p_value": stats.norm.sf(z.ravel())}
    return pd.DataFrame({"subject": people, "method": methods} | columns)


def finds_anything(z):
    return any(each.is_found or each.able for each in judge(as_tests(z), "method").values())


@pytest.mark.parametrize(("n_people", "n_methods"), [(1, 1), (1, 11), (3, 5), (12, 5)])
def test_noise_is_a_finding_at_most_one_time_in_twenty(n_people, n_methods):
    """Find by bisection the z at which a finding begins, and work out how often noise gets there."""

    def chance_of(is_raised):
        z = optimize.bisect(
            lambda z: finds_anything(np.where(is_raised, z, -9)) - 0.5, 0, 8, xtol=1e-5
        )
        return stats.norm.sf(z)

    person, method = np.indices((n_people, n_methods))
    # Any person with any method may stand out.
    level = n_people * n_methods * chance_of((person == 0) & (method == 0))
    if n_people > 1:
        # Or any method may lead in everybody, by Fisher's statistic.
        fisher = -2 * n_people * np.log(chance_of(method == 0))
        level += n_methods * stats.chi2.sf(fisher, 2 * n_people)
    assert level == pytest.approx(0.05, rel=1e-3)


def test_a_small_lead_in_everybody_is_clear_though_nobody_stands_out():
    z = np.zeros((12, 5))
    z[:, 2] = np.linspace(1, 1.6, 12)
    judged = judge(as_tests(z), "method")
    assert [name for name, each in judged.items() if each.is_clear] == ["2"]
    assert judged["2"].able == []


def test_holms_correction_is_statsmodels():
    p = [0.04, 0.001, 0.5, 0.012, 0.011, 0.9]
    np.testing.assert_allclose(holm(p), multipletests(p, method="holm")[1])


def test_sessions_add_up_but_are_not_people():
    (judged,) = judge(as_tests(np.full((3, 1), 1.5)).assign(subject="me"), "method").values()
    assert judged.n_people == 1
    assert judged.p == pytest.approx(stats.combine_pvalues([stats.norm.sf(1.5)] * 3).pvalue)


CUES = 4.2 + 8.3 * np.arange(43)
SIX_MINUTES = mne.io.RawArray(np.zeros((1, 3600)), mne.create_info(1, 10), verbose="error")
SIX_MINUTES.set_annotations(mne.Annotations(CUES, 4.1, "left"))


def triggers_at(seconds):
    return [np.isin(np.arange(3600), np.round(10 * seconds))]


def five_random_detectors(rng, n_triggers):
    outputs = {name: triggers_at(rng.uniform(1, 359, n_triggers)) for name in "abcde"}
    return score_onsets([SIX_MINUTES], outputs)


@pytest.mark.parametrize("n_triggers", [1, 20])
def test_the_best_of_five_random_detectors_is_no_detection(n_triggers):
    rng = np.random.default_rng(0)
    people = [five_random_detectors(rng, n_triggers).assign(subject=n) for n in range(60)]
    for size in (1, 3):
        groups = [pd.concat(people[first : first + size]) for first in range(0, 60, size)]
        found = [any(each.is_found for each in _against_blind(group).values()) for group in groups]
        assert np.mean(found) <= 0.05


def test_two_able_people_are_named_and_not_called_no_detection():
    able = [
        score_onsets([SIX_MINUTES], {"it": triggers_at(CUES[::step] + 1)}).assign(subject=name)
        for name, step in (("A", 1), ("B", 3))
    ]
    found = verdict_of("detection", pd.concat(able))
    assert found.outcome == "in some people" and found.judgement.able == ["A", "B"]


NINE = list(SENSORIMOTOR)
SLIDING = {"LR": SlidingWindowDetector(), "short": SlidingWindowDetector(0.5)}
CELLS = {"bands": ["0.01-1", "1-2"], "spatial_filters": ["none"], "classifiers": ["LDA", "MF"]}
STUDIES = {
    "detection": ("detection", {"detectors": SLIDING, "reference": "LR"}),
    "without controls": ("detection", {"detectors": SLIDING, "reference": "LR", "controls": False}),
    "sequential": ("sequential", {"classifiers": {"BTSPRT": BTSPRT(), "SB": SequentialBayes()}}),
    "electrodes": ("electrodes", {"n_permutations": 199}),
    "mrcp": ("mrcp", CELLS),
}


def run_of(study, rng, effect):
    """Make white noise; an effect adds a slow wave, or a mu rhythm that stops in the task."""
    cues = 6 + np.cumsum(rng.uniform(7, 9, 24))
    times = np.arange(0, cues[-1] + 8, 0.01)
    data = rng.normal(size=(9, len(times)))
    if study == "mrcp":
        labels, seconds = ["move"] * 24, 1
        data[NINE.index("Cz")] -= effect * np.exp(-((times - cues[:, None]) ** 2)).sum(axis=0)
    else:
        sides = ["right"] if study == "detection" else ["left", "right"]
        labels, seconds = rng.permutation(np.resize(sides, 24)), 3
        in_task = (times >= cues[:, None]) & (times < cues[:, None] + seconds)
        is_idle = ~in_task[labels == "right"].any(axis=0)
        data[NINE.index("C3")] += effect * is_idle * np.sin(2 * np.pi * 10 * times)
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(NINE, 100, "eeg"))
    return raw.set_annotations(mne.Annotations(cues, seconds, labels))


def table_of(name, seed, effect):
    study, options = STUDIES[name]
    rng = np.random.default_rng(seed)
    runs = [run_of(study, rng, effect) for _ in range(2)]
    return run_study(study, runs, **options).assign(subject=f"P{seed}")


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.study
def test_each_study_finds_a_planted_effect_and_none_in_noise(name):
    study, _ = STUDIES[name]
    able = table_of(name, seed=0, effect=2)
    noise = [table_of(name, seed, effect=0) for seed in (1, 2, 3)]
    assert verdict_of(study, able).outcome == "clear"
    mixed = verdict_of(study, pd.concat([able, *noise], ignore_index=True))
    assert mixed.outcome == "in some people" and mixed.judgement.able == ["P0"]
    for table in (*noise, pd.concat(noise, ignore_index=True)):
        assert verdict_of(study, table).outcome == "not shown"


def cells(**f1_by_band):
    """Return an MRCP table in which every lead over 0.6 is significant in its own person."""
    rows = [
        {"subject": person, "band": band, "f1": f1, "p_value": 1e-4 if f1 > 0.6 else 0.5}
        for band, scores in f1_by_band.items()
        for person, f1 in enumerate(scores)
    ]
    table = pd.DataFrame(rows).eval("low = f1 - 0.1 \n high = f1 + 0.1")
    return table.assign(spatial_filter="none", classifier="LDA", f1_always=0.6)


@pytest.mark.parametrize(
    ("bands", "best", "outcome"),
    [
        ({"steady": [0.7, 0.71, 0.72], "lucky": [1, 1, 0.5]}, "steady", "clear"),
        ({"one": [0.9, 0.3, 0.3], "none": [0.6, 0.6, 0.6]}, "one", "in some people"),
        ({"low": [0.5, 0.5, 0.5], "high": [0.6, 0.6, 0.6]}, "high", "not shown"),
    ],
)
def test_a_lead_in_everybody_outranks_one_in_some_people_and_that_outranks_none(
    bands, best, outcome
):
    found = verdict_of("mrcp", cells(**bands))
    assert (found.method, found.outcome, found.was_picked) == (f"{best}, none, LDA", outcome, True)


def test_a_score_below_chance_is_never_clear_and_one_without_a_test_is_untested():
    assert verdict_of("mrcp", cells(it=[0.6]).assign(p_value=0.001)).outcome == "not shown"
    untested = verdict_of("mrcp", cells(it=[0.9]).assign(p_value=np.nan))
    assert untested.outcome == "untested" and not untested.was_picked


@pytest.mark.parametrize(
    ("switch", "msm", "method", "outcome"),
    [
        (0.6, 0.15, "Switch", "clear"),
        (0.5, 0.6, "MSM", "clear"),
        (0.15, 0.17, "Switch", "not shown"),
    ],
)
def test_the_switch_leads_unless_another_detector_is_shown_to_do_better(
    switch, msm, method, outcome
):
    scores = pd.DataFrame({"detector": ["MSM", "Switch"], "hit_rate": [msm, switch]})
    scores = scores.assign(blind_hit_rate=0.15, false_per_minute=3.0, n_cues=60, n_shams=0)
    found = verdict_of("detection", scores)
    assert (found.method, found.outcome, found.was_picked) == (method, outcome, method == "MSM")


def test_detectors_are_ranked_by_their_lead_and_one_alone_was_not_picked():
    common = {"subject": "ada", "n_cues": 100, "n_shams": 0, "false_per_minute": 3}
    scores = pd.DataFrame({"detector": ["busy", "quiet"], "hit_rate": [0.7, 0.5]})
    scores = scores.assign(blind_hit_rate=[0.5, 0.1], hit_low=0.3, hit_high=0.8, **common)
    both, alone = (verdict_of(run_controls, table) for table in (scores, scores[1:]))
    assert (both.method, both.was_picked) == ("quiet", True) and not alone.was_picked
