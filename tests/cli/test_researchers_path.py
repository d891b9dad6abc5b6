"""From a folder to a report, a saved detector and live triggers, as docs/researchers.md has it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from erdlab import load_detector, read_recording, simulate
from erdlab.cli import live, main
from erdlab.cohort import folder_people, run_cohort
from erdlab.detection import BrainSwitch
from erdlab.evaluation import run_controls
from erdlab.recordings.folders import _session_of

pytestmark = [pytest.mark.study, pytest.mark.filterwarnings("ignore::erdlab.DataWarning")]
PAGE = (Path(__file__).parents[2] / "docs" / "researchers.md").read_text("utf-8")
PROTOCOL = {"tasks": ["right", "sham"], "n_runs": 2, "n_trials": 16, "rest": 5, "rest_jitter": 1}
CAP = {"channels": ["Fz", "C3", "Cz", "C4"], "sfreq": 100, "bad_channels": []}
QUICK = ["--detectors", "switch", "--labels", "tongue=sham"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "my_folder").mkdir()
    for seed, name in enumerate(["ada", "bo", "cy"], 1):
        for day, raw in enumerate(simulate.motor_imagery(seed=seed, ability=1, **PROTOCOL, **CAP)):
            raw.annotations.rename({"sham": "tongue"})
            raw.save(home / "my_folder" / f"{name}_day{day + 1}.fif", verbose="error")
    return home


def erdlab(home, *words):
    with chdir(home), redirect_stdout(StringIO()) as printed:
        status = main(list(map(str, words)))
    return status, printed.getvalue()


@pytest.fixture(scope="module")
def printed(home):
    commands = re.findall(r"```sh\nerdlab (.*)\n```", PAGE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(live, "find_spec", lambda name: None)  # no LSL outside its namespace
        results = [erdlab(home, *shlex.split(command)) for command in commands]
    assert [status for status, _ in results] == [0] * 4
    return [text for _, text in results]


def test_the_four_commands_say_what_they_understood_and_end_in_triggers(printed):
    listed, study, fit, triggers = printed
    assert "ada, session day2: ada_day2.fif" in listed
    understood = "ada: 2 sessions (day1, day2), 2 runs. Task: right (16). Sham: sham (16)."
    assert study.index(understood) < study.index("Switch answers") and "Check:" not in study
    assert understood in fit and "expected by chance" in fit and "Sham cues:" in fit
    assert triggers.count("trigger at") >= 5


def test_the_report_opens_with_the_switch_and_describes_each_person(printed, home):
    page = (home / "results" / "detection.html").read_text("utf-8")
    people, means, *_ = page.partition("Switch answers")[2].split("</table>")
    assert people.count("<td>") == 3 * 6 and "Without blinks" in means
    assert page.count("of this person&#x27;s cues, against a hit rate") == 3
    assert page.count("Signal quality") == 3 and "Task: right (16). Sham: sham (16)" in page
    for words in ("sessions was held out", "in 6 runs from 6 sessions", "Switch - MSM", "8-49 Hz"):
        assert words in page
    assert "holds only between trials" in page and "<details><summary>Show these measures" in page


def test_the_tables_and_figures(printed, home):
    people = pd.read_csv(home / "results" / "detection_people.csv")
    assert len(people) == len(people.drop_duplicates(["subject", "detector"])) == 3 * 6
    trials = list(pd.read_csv(home / "results" / "detection.csv"))
    assert trials.index("idle_per_minute") == trials.index("frontal_p_value") + 1
    figures = sorted((home / "results" / "figures").iterdir())
    assert len(figures) == 3 + 3 and b"/FontFile2" in figures[0].read_bytes()  # TrueType


def test_the_saved_detector_is_the_one_fitted_on_everything(printed, home):
    paths = sorted((home / "my_folder").glob("ada*"))
    runs = [read_recording(path, labels={"tongue": "sham"}) for path in paths]
    expected = BrainSwitch().fit(runs).probability(runs[0])
    np.testing.assert_allclose(load_detector(home / "ada.erdlab").probability(runs[0]), expected)


def test_the_recipe_for_the_number_of_people_prints_what_the_page_says(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert f'"{capsys.readouterr().out.strip()}"' in PAGE


@pytest.mark.parametrize("split", ["session", "person"])
def test_a_split_holds_out_what_it_names(home, tmp_path, split):
    folder = shutil.copytree(home / "my_folder", tmp_path / "it", ignore=lambda *_: ["cy_day2.fif"])
    (folder / "cy_day1.fif").rename(folder / "ada_day2_run2.fif")
    people = folder_people(folder, labels={"tongue": "sham"})
    ada, bo = (person.load("detection") for person in people)
    scores = run_cohort("detection", people, detectors=["switch"], split=split).scores
    how = {"runs": ada, "groups": [1, 2, 2]} if split == "session" else {"runs": bo, "test": ada}
    expected = run_controls(detectors=BrainSwitch(channels=CAP["channels"]), blinks=True, **how)
    pd.testing.assert_frame_equal(scores[list(expected)][:1], expected)


def test_a_change_in_one_person_recomputes_those_who_learn_from_them(home, tmp_path):
    folder = shutil.copytree(home / "my_folder", tmp_path / "it")
    options = {"detectors": ["onset"], "split": "person", "controls": False, "store": tmp_path}
    run_cohort("detection", folder_people(folder), **options)
    assert run_cohort("detection", folder_people(folder), **options).n_reused == 3
    (folder / "cy_day2.fif").unlink()
    assert run_cohort("detection", folder_people(folder), **options).n_reused == 0


@pytest.mark.parametrize(
    ("name", "session"),
    [
        ("sub-1/ses-pre/eeg/sub-1_ses-pre_eeg.edf", "ses-pre"),
        ("ada/Day 02/run1.edf", "day2"),
        ("P01session_3.edf", "session3"),
        ("monday1.edf", ""),
        ("glasses-1.edf", ""),
    ],
)
def test_sessions_come_from_names(name, session):
    assert _session_of(Path("day9", name), Path("day9")) == session


def test_doubts_are_printed_with_their_flags_and_repeated_in_the_report(home, tmp_path):
    words = ["study", "detection", "my_folder", "--person", "(_)day1", "--detectors", "onset"]
    status, text = erdlab(home, *words, "--out", tmp_path)
    page = (tmp_path / "detection.html").read_text("utf-8")
    for doubt in ("All 3 recordings were taken as one person", "--labels tongue=sham"):
        assert status == 0 and doubt in text and doubt in page


def test_a_users_pipeline_gets_the_same_report(home, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (home / "my_module.py").write_text(
        "from mne.decoding import CSP\n"
        "from sklearn.linear_model import LogisticRegression\n"
        "from sklearn.pipeline import make_pipeline\n"
        "pipeline = make_pipeline(CSP(2), LogisticRegression())\n"
    )
    words = ["study", "detection", "my_folder/ada_day1.fif", "--detectors", "my_module:pipeline"]
    status, text = erdlab(home, *words, "--wait", 3, "--out", tmp_path, "--figures", "svg")
    assert status == 0 and re.search(r"pipeline answers \d+% of the cues within 3 s", text)
    page = (tmp_path / "detection.html").read_text("utf-8")
    assert "CSP(n_components=2)" in page and "three blocks of time stood in" in page
    assert "The patterns of pipeline</text>" in max(tmp_path.glob("figures/*")).read_text("utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_names_that_are_not_utf8_reach_the_report(home, tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9") / os.fsdecode(b"Ren\xe9e $^$")
    folder.mkdir(parents=True)
    for path in (home / "my_folder").glob("ada*"):
        shutil.copy(path, folder)
    out = folder.parent / "results"
    words = ["study", "detection", folder.parent, *QUICK, "--out", out, "--figures", "svg"]
    # In a process of its own, since pytest could not pass on a log with such a name in it.
    command = [
        sys.executable,
        "-c",
        "from erdlab.cli import main; exit(main())",
        *words,
        "--no-stamp",
    ]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    assert r"caf\xe9" in (out / "detection.html").read_text("utf-8")
    assert list(pd.read_csv(out / "detection_people.csv").subject) == [r"Ren\xe9e $^$"]
    assert "recordings" not in max(out.glob("figures/*")).read_text("utf-8")


@pytest.mark.parametrize("detector", ["onset", "adaptive", "msm"])
def test_each_of_ours_is_saved_at_the_rate_that_was_asked_for(home, tmp_path, detector):
    words = [
        "fit",
        "my_folder",
        "--pattern",
        "ada*",
        "--detector",
        detector,
        "--out",
        tmp_path / "it",
    ]
    assert erdlab(home, *words, "--false-per-minute", 1)[0] == 0
    saved = load_detector(tmp_path / "it")
    assert saved.threshold_ > 0.5 if detector == "msm" else saved.max_false_per_minute == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("study detection my_folder --detectors best", "Choose among switch"),
        ("study detection my_folder --detectors absent:it", "absent:it cannot be loaded"),
        ("study detection my_folder --detectors math:pi", "is not a detector"),
        ("study detection my_folder --wait 0", "--wait"),
        ("study sequential my_folder --split session", "--split applies only to detection"),
        ("study detection my_folder/bo_day1.fif --split person", "--split run"),
        ("study detection my_folder/bo_day1.fif --split session", "only one was found"),
        ("fit absent --out it", "absent is neither a recording"),
        ("fit my_folder --out absent/it", "cannot be written"),
        ("fit my_folder --out my_folder/bo_day1.fif", "is left alone"),
    ],
)
def test_bad_input_is_named_in_one_line(home, capsys, command, message):
    assert erdlab(home, *command.split())[0] == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not zipfile.is_zipfile(home / "my_folder" / "bo_day1.fif")


def test_the_ends_of_imagery_are_reached_from_the_command(home, tmp_path):
    words = ["fit", "my_folder", "--pattern", "ada*", "--labels", "tongue=sham", "--tasks", "rest"]
    status, text = erdlab(home, *words, "--out", tmp_path / "it")
    assert status == 0 and "Task, scored at its end: right (16). Sham: sham (16)." in text
    hit_rate, chance = map(int, re.search(r"Hit rate: (\d+)%. Chance level: (\d+)%", text).groups())
    assert hit_rate > chance + 20 and load_detector(tmp_path / "it").tasks == ["rest"]


def test_replacing_a_saved_detector_is_said(home, tmp_path):
    words = [
        "fit",
        "my_folder",
        "--pattern",
        "ada*",
        "--detector",
        "onset",
        "--out",
        tmp_path / "it",
    ]
    assert ["Replaced" in erdlab(home, *words)[1] for _ in range(2)] == [False, True]
