"""The final assignment, from the lecturer's seed to the ranking."""

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

from erdlab import read_recording
from erdlab.cli import main
from erdlab.course import _assignment
from erdlab.recordings import is_simulated

SEED = "four words nobody guesses"
ENTRIES = {
    "reads_the_cue": 'my_detector = MyDetector(channels=("O1", "O2"), band=(8, 13))',
    "looks_ahead": """
class Early(MyDetector):
    def probability(self, raw):
        return np.roll(super().probability(raw), -128)
my_detector = Early()""",
    "fires_often": """
class Eager(MyDetector):
    def __init__(self, channels=("C3",), band=(8, 13), max_false_per_minute=3):
        super().__init__(channels, band)
        self.max_false_per_minute = max_false_per_minute
my_detector = Eager()""",
    "typo": "my_detector = MyDetecter()",
}


@pytest.fixture(autouse=True)
def two_people(monkeypatch):
    monkeypatch.setattr(_assignment, "_ABILITIES", (0.7, 0.85))


@pytest.mark.study
def test_what_is_handed_out_holds_no_secret_and_replaces_nothing(tmp_path, capsys):
    assert main(["assign", str(tmp_path), "--seed", SEED]) == 0
    secrets = [SEED, str(_assignment._derived(SEED, "person 1")), "erd_delay"]
    for path in tmp_path.rglob("*.*"):
        assert not any(secret.encode() in path.read_bytes() for secret in secrets)
    handed_out = read_recording(tmp_path / "recordings" / "person_1" / "run_1_raw.fif")
    assert is_simulated(handed_out) and handed_out.annotations.count()["sham"] == 12

    def likeness(seed, purpose):
        other = _assignment._simulate(seed, purpose)[0][0].get_data("C3")[0, :9000]
        return np.corrcoef(np.diff(other), np.diff(handed_out.get_data("C3")[0, :9000]))[0, 1]

    assert likeness(SEED, "training") > 0.999
    assert abs(likeness(SEED, "test")) < 0.7 and abs(likeness("other", "training")) < 0.7
    assert main(["assign", str(tmp_path), "--seed", "other"]) == 1
    assert main(["grade", str(tmp_path), "--seed", "other"]) == 1
    errors = capsys.readouterr().err
    assert "is not empty" in errors and "another seed" in errors


@pytest.mark.parametrize(("idle_per_minute", "score"), [(6, 0.4), (12, 0.2)])
def test_an_entry_is_marked_down_for_its_false_triggers_in_all_idle_time(
    monkeypatch, idle_per_minute, score
):
    row = dict.fromkeys(_assignment._RATES + _assignment._CONTROLS, 0.1)
    row |= {"hit_rate": 0.6, "sham_rate": 0.2, "n_cues": 36, "n_shams": 36}
    table = pd.DataFrame([row | {"idle_per_minute": idle_per_minute}])
    monkeypatch.setattr(_assignment, "run_controls", lambda *runs, **rules: table)
    monkeypatch.setattr(_assignment, "check_detector", lambda *arguments: None)
    marks = _assignment._score(None, [([], [])])
    assert marks["score"] == pytest.approx(score) and marks["false_per_minute"] == idle_per_minute


@pytest.mark.slow
def test_an_honest_detector_is_ranked_above_one_of_the_cue_and_cheats_are_not(tmp_path, capsys):
    main(["assign", str(tmp_path), "--seed", SEED])
    path = tmp_path / "final_assignment.ipynb"
    for name, code in ENTRIES.items():
        notebook = nbformat.read(path, 4)
        notebook.cells.insert(4, nbformat.v4.new_code_cell(code))
        nbformat.write(notebook, tmp_path / f"{name}.ipynb")
    assert main(["grade", str(tmp_path), "--seed", SEED, "--csv", str(tmp_path / "r.csv")]) == 0
    table = pd.read_csv(tmp_path / "r.csv", index_col="entry").rename(lambda n: n.split(".")[0])

    assert table["rank"].final_assignment < table["rank"].reads_the_cue
    assert table["rank"][["looks_ahead", "typo", "MSM"]].isna().all()
    # An entry cannot choose a threshold of its own.
    assert table.false_per_minute[["fires_often", "MSM", "BrainSwitch"]].between(1.5, 6).all()
    cue = table.loc["reads_the_cue"]
    assert cue.sham_rate > cue.blind_hit_rate and cue.score <= 0 < table.score["final_assignment"]
    assert table.score.BrainSwitch > table.score.MSM
    assert table.status[["MSM", "BrainSwitch"]].eq("reference").all() and table.low.BrainSwitch > 0
    assert "looks ahead" in table.reason.looks_ahead and "NameError" in table.reason.typo
    assert "looks_ahead.ipynb is not ranked" in capsys.readouterr().out


@pytest.mark.slow
def test_the_notebook_runs_as_it_is_handed_out(tmp_path, monkeypatch):
    monkeypatch.undo()
    main(["assign", str(tmp_path), "--seed", SEED])
    notebook = nbformat.read(tmp_path / "final_assignment.ipynb", 4)
    NotebookClient(notebook, extra_arguments=["--log-level=ERROR"]).execute(cwd=tmp_path)
    assert "Estimated score: 0." in str(notebook.cells[-2].outputs)
