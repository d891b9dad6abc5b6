import html
import os
import re
import shutil
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pytest

from erdlab import InputError, cohort, report, simulate
from erdlab.cli import main
from erdlab.cohort import (
    _workers,
    folder_people,
    physionet_people,
    run_cohort,
    running,
    simulated_people,
)
from erdlab.cohort.people import Subject
from erdlab.detection import SlidingWindowDetector
from erdlab.recordings import find_trials
from erdlab.report._summary import _results_of
from erdlab.report.verdicts import _verdict_of, verdict

pytestmark = [pytest.mark.study, pytest.mark.filterwarnings("ignore::erdlab.DataWarning")]
SMALL = {
    "n_runs": 2,
    "n_trials": 12,
    "channels": ["C3", "Cz", "C4"],
    "sfreq": 100,
    "bad_channels": [],
}
PEOPLE = simulated_people(3, **SMALL)


@pytest.fixture(scope="module")
def expected():
    return run_cohort("detection", PEOPLE).table


@pytest.fixture
def folder(tmp_path):
    for subject in (1, 2):
        place = tmp_path / "bids" / f"sub-{subject}" / "eeg"
        place.mkdir(parents=True)
        for run, raw in enumerate(
            simulate.motor_imagery(seed=subject, tasks=["left", "right"], **SMALL)
        ):
            trials = find_trials(raw).eval("onset = cue \n duration = end - cue")[
                ["onset", "duration", "label"]
            ]
            trials.to_csv(place / f"sub-{subject}_run-{run}_events.tsv", sep="\t", index=False)
            raw.set_annotations(None).save(place / f"sub-{subject}_run-{run}_eeg.fif")
    (tmp_path / "bids" / "participants.tsv").write_text("participant_id\tage\nsub-1\t30\n")
    return tmp_path / "bids"


@pytest.mark.slow
def test_processes_and_dask_give_identical_results(expected):
    from distributed import Client, LocalCluster

    pd.testing.assert_frame_equal(
        run_cohort("detection", PEOPLE, n_jobs=2).table, expected, check_exact=True
    )
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        pd.testing.assert_frame_equal(
            run_cohort("detection", PEOPLE, client=client).table, expected, check_exact=True
        )


@dataclass(frozen=True)
class Killer(Subject):
    def load(self, study):
        os._exit(1)


@pytest.mark.slow
@pytest.mark.parametrize("is_restarted", [True, False])
def test_a_person_who_kills_the_only_dask_worker_stops_no_study(is_restarted, monkeypatch):
    import cloudpickle
    from distributed import Client, LocalCluster, Status

    def count(runs):
        return pd.DataFrame({"n": [len(runs)]})

    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    options = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, dashboard_address=None, **options
        ) as cluster,
        Client(cluster) as client,
    ):
        if not is_restarted:
            monkeypatch.setattr(_workers, "_RESTART_SECONDS", 2)
            cluster.workers[0].status = Status.closing_gracefully  # so its nanny lets it die
        result = run_cohort(count, [PEOPLE[0], Killer("killer", "simulated")], client=client)
    failures = result.failures.set_index("subject").message
    assert ("worker died" if is_restarted else "No worker is left") in failures["killer"]
    assert list(failures.index) == ["killer"] or not is_restarted


def test_an_interrupted_run_resumes_and_changes_are_recomputed(tmp_path, monkeypatch):
    analyse = running._analyse
    one = {"it": SlidingWindowDetector(channels=SMALL["channels"])}
    study = partial(run_cohort, "detection", detectors=one)
    expected = study(PEOPLE).table

    def interrupted_at_the_third(study, person, options):
        if person is PEOPLE[2]:
            raise KeyboardInterrupt
        return analyse(study, person, options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "_analyse", interrupted_at_the_third)
        study(PEOPLE, store=tmp_path)
    next(tmp_path.iterdir()).write_text("damaged")
    resumed = study(PEOPLE, store=tmp_path)
    assert resumed.n_reused == 1 and resumed.notes.subject.nunique() == 3
    pd.testing.assert_frame_equal(resumed.table, expected, check_exact=True)
    changed = study(PEOPLE[:1], store=tmp_path, robust=False)
    assert changed.n_reused == 0 and changed.failures.empty
    assert study(simulated_people(1, **SMALL | {"rest": 6}), store=tmp_path).n_reused == 0


def test_changed_files_are_recomputed_and_a_failure_stops_nobody(folder, tmp_path):
    assert (
        run_cohort(
            "electrodes", folder_people(folder), store=tmp_path / "store"
        ).table.subject.nunique()
        == 2
    )
    table = folder / "sub-1" / "eeg" / "sub-1_run-0_events.tsv"
    table.write_text(table.read_text().replace("left", "feet"))
    result = run_cohort("electrodes", folder_people(folder), store=tmp_path / "store")
    assert result.n_reused == 1 and set(result.table.subject) == {"sub-2"}
    assert (
        result.failures.subject.tolist() == ["sub-1"]
        and "Two kinds of trial" in result.failures.message[0]
    )


@pytest.mark.slow
def test_a_worker_that_dies_stops_nobody():
    @dataclass(frozen=True)
    class Fatal(Subject):
        def load(self, study):
            os._exit(1)

    result = run_cohort("detection", [Fatal("fatal", "files"), PEOPLE[0]], n_jobs=2)
    assert result.failures.subject.tolist() == ["fatal"] and set(result.table.subject) == {
        "sim-000"
    }


def test_people_in_a_folder(tmp_path):
    for name in (
        "p1_run10.edf",
        "p1_run2.edf",
        "p2.csv",
        "p2_events.csv",
        "p3/a.xdf",
        "p3/b.xdf",
        "notes.pdf",
        ".hidden/x.edf",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = {
        person.name: [path.name for path in person.paths] for person in folder_people(tmp_path)
    }
    assert found == {
        "p1": ["p1_run2.edf", "p1_run10.edf"],
        "p2": ["p2.csv"],
        "p3": ["a.xdf", "b.xdf"],
    }
    with pytest.raises(InputError, match="no recordings"):
        folder_people(tmp_path, pattern="*.set")


def test_missing_physionet_data_is_a_listed_failure(empty_data_folder):
    assert "ERDLAB_OFFLINE" in run_cohort("sequential", physionet_people([7])).failures.message[0]


@pytest.mark.parametrize("study", ["detection", "sequential", "electrodes"])
def test_the_command_writes_a_table_and_a_report_in_which_names_stay_text(
    folder, tmp_path, study, capsys
):
    # Windows allows no < in a name, but & must be escaped too.
    name = "=1+1&lt;img src=x" if os.name == "nt" else "=1+1<img src=x onerror=alert(1)>"
    shutil.move(folder / "sub-2" / "eeg", folder / name)
    for path in list((folder / name).iterdir()):
        path.rename(path.with_name(path.name.replace("sub-2", "x")))
    command = [
        "study",
        study,
        str(folder),
        "--out",
        str(folder / "out"),
        "--labels",
        "<script>x</script>=rest",
    ]
    assert main(command) == 0 and main(command) == 0 and "2 reused" in capsys.readouterr().out
    assert set(pd.read_csv(folder / "out" / f"{study}.csv").subject) == {f"'{name}", "sub-1"}
    page = (folder / "out" / f"{study}.html").read_text("utf-8")
    assert page.index("Verdict") < page.index("The numbers")
    said = verdict(study, pd.read_csv(folder / "out" / f"{study}.csv"))
    assert html.escape(said.partition(". ")[0]) in page
    assert not re.search(r"Figure \d|Table \d|<t[dh]>(low|tpr|n_channels)<", page)
    assert "<img src=x" not in page and "<script>x" not in page and html.escape(name) in page
    assert (
        all(part in page for part in ("data:image/png", "What to cite", "scikit-learn"))
        and 'src="http' not in page
    )


def test_mrcp_over_several_runs_and_simulated_people(tmp_path):
    for run in (1, 2):
        simulate.self_paced(
            seed=run, n_movements=12, pause=(5, 6), channels=["Fz", "Cz", "Pz"], sfreq=100
        ).save(tmp_path / f"p_run{run}.fif")
    options = {"bands": ["0.01-1"], "classifiers": ["MF"]}
    result = run_cohort(
        "mrcp", folder_people(tmp_path) + simulated_people(1, n_movements=30, sfreq=100), **options
    )
    assert result.table.groupby("origin").size().to_dict() == {"files": 5, "simulated": 5}


def test_inspect(tmp_path, capsys):
    table, _ = simulate.write_examples(tmp_path)
    assert (
        main(
            ["inspect", str(table), "--sfreq", "125", "--channels", "Ch8=Pz", "--labels", "1=left"]
        )
        == 0
    )
    printed = capsys.readouterr().out
    assert all(
        part in printed
        for part in ("125 Hz", "P3, Pz, P4, T7", "left (24)", "40 samples were lost", "assumed uV")
    )


@pytest.mark.parametrize(
    "command",
    [
        ["inspect", "no\nfile"],
        ["study", "mrcp"],
        ["study", "mrcp", "--physionet", "200"],
        ["study", "x"],
        ["inspect", "x", "--labels", "1"],
    ],
)
def test_bad_input_is_one_line_and_a_failure(command, capsys):
    try:
        status = main(command)
    except SystemExit as stop:
        status = stop.code
    assert status != 0 and capsys.readouterr().err.count("\n") == 1


def test_the_detection_report_leads_with_the_controls(expected, tmp_path):
    empty = pd.DataFrame(columns=["subject", "message"])
    report.write_report(
        "detection", cohort.CohortResult(expected, empty, empty, 0), tmp_path / "report.html"
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "What the controls show" in page and "Adaptive answers" in page
    assert not re.search(r"&amp;#\w+;", page)  # an apostrophe that was escaped twice
    assert "Markov switching model of" in page and "Logistic regression" in page
    assert "could not be run: sham cues, " in page
    assert all(f">{words}<" in page for words in ("People", "False triggers a minute"))
    (_, headline), (_, papers), _ = report.summary_figures("detection", expected, origin="")
    assert {"hit_rate", "blind_hit_rate"} <= set(headline.measure) and set(headline.n) <= {1, 2, 3}
    assert (
        papers.query("measure == 'gmean' and detector != 'Switch'").chance.between(0.2, 0.5).all()
    )


@pytest.mark.parametrize("count", [1, 2])
def test_selections_are_not_counted_as_people(count):
    people = simulated_people(count, **SMALL)
    table = run_cohort("electrodes", people, selection=["sensorimotor", "data", "random"]).table
    _, numbers = next(report.summary_figures("electrodes", table, origin=""))
    assert set(numbers.n) == {count} and len(numbers) == 3 * 2
    assert (
        numbers.low.between(0, numbers["mean"]).all()
        and numbers.high.between(numbers["mean"], 1).all()
    )


@pytest.mark.parametrize(("lead", "judgement"), [(0.2, "clear"), (0.0, "not shown")])
@pytest.mark.parametrize("count", [1, 4])
def test_the_verdict_judges_the_best_cell_against_always_answering_movement(lead, judgement, count):
    f1 = 2 / 3 + lead + np.array([0.03, -0.02, 0.02, -0.01])[:count]
    best = pd.DataFrame(
        {"subject": range(count), "band": "0.01-1", "f1": f1, "low": f1 - 0.1, "high": f1 + 0.1}
    )
    table = pd.concat([best.assign(band="1-2", f1=0.5), best]).assign(
        spatial_filter="none", classifier="LDA", f1_always=2 / 3
    )
    found = _verdict_of(_results_of("mrcp", table))
    assert (found.method, found.outcome, found.was_picked) == ("0.01-1, none, LDA", judgement, True)
    assert ("not clearly" in verdict("mrcp", table)) == (judgement == "not shown")


@pytest.mark.parametrize(
    ("hit_rate", "occipital", "n_mentions"),
    [(0.2, 0.7, 1), (0.2, 0.25, 0), (0.2, np.nan, 0), (0.6, 0.9, 1)],
)
def test_the_verdict_names_a_control_that_beats_the_detector(hit_rate, occipital, n_mentions):
    scores = pd.DataFrame(
        {"subject": list("abc"), "hit_rate": hit_rate + np.array([-0.05, 0, 0.05])}
    )
    scores = scores.assign(detector="mine", n_cues=40, n_shams=0)
    scores = scores.assign(blind_hit_rate=0.15, false_per_minute=3.0)
    scores = scores.assign(
        occipital_hit_rate=occipital, occipital_blind_hit_rate=0.2, occipital_false_per_minute=3.0
    )
    assert verdict("detection", scores).count("occipital electrodes alone") == n_mentions


def test_an_own_study_gets_a_report_in_which_names_are_escaped_once(tmp_path):
    def lengths(runs):
        return pd.DataFrame({"<b>": [len(runs)]})

    lengths.__name__ = "<lambda>"
    report.write_report(lengths, run_cohort(lengths, PEOPLE), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;b&gt;" in page
    assert "erdlab: &lt;lambda&gt; study" in page and "<lambda>" not in page
