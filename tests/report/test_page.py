import re
import shutil
from dataclasses import replace
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from erdlab import InputError, plots, report, simulate
from erdlab.cohort import CohortResult, run_cohort, simulated_people
from erdlab.cohort.studies import _record_of
from erdlab.detection import BrainSwitch
from erdlab.evaluation import run_controls
from erdlab.report._methods import _between_methods, _methods
from erdlab.report._people import _details_of, _likely_cause, _on_quality
from erdlab.report._summary import _by_method, _results_of
from erdlab.report._understood import _doubts, _once_each
from erdlab.report.verdicts import verdict
from erdlab.storage import read_archive, write_archive

pytestmark = [pytest.mark.study, pytest.mark.filterwarnings("ignore::erdlab.DataWarning")]
CAP = {"channels": ["F3", "F4", "C3", "Cz", "C4", "P3", "P4"], "sfreq": 125, "bad_channels": []}
SMALL = CAP | {"n_runs": 2, "n_trials": 12}
POOR = pd.Series({"hit_rate": 0.1, "blind_hit_rate": 0.1, "n_cues": 40})


def page_of(study, result, folder):
    report.write_report(study, result, folder / "page.html")
    return (folder / "page.html").read_text("utf-8")


@pytest.fixture(scope="module")
def three():
    person = partial(simulate.motor_imagery, seed=2, artefacts=False, **SMALL)
    people = {"able": person(ability=1), "unable": person(ability=0), "hum": person(ability=0)}
    for run in people["hum"]:
        run[:, :] = run.get_data() + 1e-4 * np.sin(2 * np.pi * 50 * run.times)
    return run_cohort("detection", people, detectors=["switch", "onset"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("able", "does drop on average"), ("unable", "does not clearly drop"), ("hum", "mains hum")],
)
def test_the_likely_cause_follows_from_the_signal(three, name, cause):
    details = _details_of(three, name)
    assert cause in _likely_cause(POOR, details)
    assert ("strong mains hum (every electrode)" in _on_quality(details)) == (name == "hum")


def test_a_cause_is_given_only_where_nothing_is_detected(three, tmp_path):
    sections = re.findall(
        r"of this person&#x27;s cues.*?</p>", page_of("detection", three, tmp_path)
    )
    assert ["likely cause" in each for each in sections] == [False, True, True]


def test_the_paired_test_is_scipys(three):
    hits = three.scores.pivot(index="subject", columns="detector", values="hit_rate")
    (test,) = _between_methods(
        _by_method(_results_of("detection", three.table, three.scores))
    ).itertuples()
    assert test.p == pytest.approx(stats.ttest_rel(hits.Switch, hits.Onset).pvalue)


@pytest.mark.parametrize(("switch", "other"), [(0.6, 0.15), (0.15, 0.6), (0.15, 0.17)])
def test_the_verdict_leads_with_the_switch_and_hides_no_better_detector(switch, other):
    scores = pd.DataFrame({"detector": ["MSM", "Switch"], "hit_rate": [other, switch]})
    scores = scores.assign(blind_hit_rate=0.15, false_per_minute=3.0, n_cues=60, n_shams=0)
    said = verdict("detection", scores)
    assert said.startswith("Switch answers") and ("MSM answers" in said) == (other > 0.5)
    assert ("no detection is shown" in said) == (max(switch, other) < 0.5)


@pytest.mark.parametrize("named", ["detection", run_controls])
def test_a_cohort_of_run_controls_gets_the_whole_report(named, tmp_path):
    options = {"detectors": {"<Mine>": BrainSwitch(wait=3)}, "max_false_per_minute": 2, "window": 3}
    result = run_cohort(run_controls, simulated_people(2, **SMALL), regions=[], **options)
    page = page_of(named, result, tmp_path)
    assert "&lt;Mine&gt; answers" in page and "<Mine>" not in page and "Signal quality" in page
    assert "within 3 s" in page and "for 2 false triggers a minute" in page and "wait=3" in page


@pytest.mark.parametrize("study", ["sequential", "electrodes", "mrcp"])
def test_the_other_studies_open_alike_and_have_each_persons_results(study, tmp_path):
    if study == "mrcp":
        people = simulated_people(2, n_movements=24, sfreq=100, channels=["Fz", "Cz", "Pz"])
        result = run_cohort(study, people, bands=["0.01-1"], classifiers=["MF"])
    else:
        result = run_cohort(study, simulated_people(2, **SMALL))
    page = page_of(study, result, tmp_path)
    by_person = report.scores_by_person(study, result)
    first_table = page.partition("<th>Person</th>")[2].partition("</table>")[0]
    assert first_table.count("<td>") == len(by_person) > 2
    assert page.count("</table>") > page[: page.rindex("Each person")].count("</table>") + 2
    assert all(words in page for words in ("Task: ", "We analysed the simulated EEG of 2 people"))


def test_warnings_that_differ_only_in_a_number_are_one_line():
    messages = ["Lost 3 samples.", "Lost 41 samples.", "Left out C3.", "Left out C4."]
    lines = _once_each(pd.DataFrame({"subject": list("abab"), "message": messages}))
    assert lines.Who.tolist() == ["a, b", "a", "b"] and "And 1 like it" in lines.Message[0]


def test_a_result_without_scores_has_none_for_each_person():
    nothing = pd.DataFrame(columns=["subject", "message"])
    result = CohortResult(pd.DataFrame({"subject": ["a"], "origin": "files"}), nothing, nothing, 0)
    with pytest.raises(InputError, match="holds no scores"):
        report.scores_by_person(len, result)


def test_a_stored_result_that_lacks_a_key_is_recomputed(tmp_path):
    people = simulated_people(1, **SMALL | {"n_trials": 6, "channels": ["C3", "C4"]})
    study = partial(run_cohort, "detection", people, detectors=["onset"], store=tmp_path)
    study()
    (path,) = tmp_path.iterdir()
    whole = read_archive(path, "result")
    assert study().n_reused == 1
    for key in ("name", "notes", "tables", "table", "scores"):
        write_archive(path, "result", {name: whole[name] for name in whole if name != key})
        result = study()
        assert result.n_reused == 0 and len(result.scores) == 1


def test_users_text_stays_text_in_figures():
    runs = simulate.motor_imagery(tasks=["left"], **SMALL)
    for run in runs:
        mne.rename_channels(run.info, {"C3": r"$\C3^$"})
    figure = plots.erd_maps({"Ada $^$": runs, "Bo": runs}, ["left"])
    figure.canvas.draw()
    assert [ax.get_title() for ax in figure.axes[:2]] == [
        r"Ada \$^\$ (simulated)",
        "Bo (simulated)",
    ]
    (legend,) = plots.lines([0, 1], {"_mine": [0, 1]}, origin="").legends
    assert legend.get_texts()[0].get_text().endswith("_mine")


def test_a_rerun_removes_the_figures_that_it_does_not_draw_again_and_no_other_file(three, tmp_path):
    def only(*names):
        details = {kind: each[each.subject.isin(names)] for kind, each in three.details.items()}
        scores = three.scores[three.scores.subject.isin(names)]
        return replace(three, table=scores, scores=scores, details=details)

    for suffix in ("pdf", "png", "svg"):
        *_, gone = report.write_figures("detection", only("able", "hum"), tmp_path, suffix)
    copy = shutil.copy(gone, gone.with_stem(f"{gone.stem}_final"))
    written = report.write_figures("detection", only("able"), tmp_path, "svg")
    other_formats = [path.with_suffix(end) for path in written for end in (".pdf", ".png")]
    assert set(tmp_path.iterdir()) == {*written, *other_formats, copy}


@pytest.mark.parametrize(
    ("tasks", "advised"),
    [(["left", "right"], []), (["right", "tongue"], ["tongue"]), (["feet", "right"], ["NAME"])],
)
def test_no_real_task_is_advised_to_be_a_sham(tasks, advised):
    events = pd.DataFrame({"event": tasks, "role": "task", "subject": "ada", "origin": "files"})
    (doubt,) = _doubts(True, events.assign(session="", n_runs=1), False)
    assert re.findall(r"(\w+)=sham", doubt) == advised


def test_the_first_table_names_each_person_and_ticks_only_the_able_one(three, tmp_path):
    table = re.search(r"<tr><th>Person</th>.*?</table>", page_of("detection", three, tmp_path))[0]
    rows = dict(re.findall(r"<tr><th>(\w+)</th>(<td>.*?)</tr>", table))
    assert {name: "✓" in row for name, row in rows.items()} == {
        "able": True,
        "unable": False,
        "hum": False,
    }
    for score in three.scores.itertuples():
        assert f"{score.hit_rate:.0%}" in rows[score.subject]


@pytest.mark.parametrize("study", ["sequential", "electrodes"])
def test_the_methods_name_the_electrodes_that_were_read(study):
    cap = CAP | {"channels": ["C3", "Cz", "C4"], "tasks": ("left", "right"), "n_runs": 2}
    result = run_cohort(study, {"ada": simulate.motor_imagery(ability=1, **cap)})
    scores = _by_method(_results_of(study, result.table, result.scores))
    paragraph = _methods(_record_of(study), result, scores)
    assert {"C3", "C4", "left", "right", "Hz"} <= set(re.findall(r"\w+", paragraph))
