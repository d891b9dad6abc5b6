"""The record of a study, and what the detection study hands to each of its parts."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from erdlab import evaluation, simulate
from erdlab.cli import main
from erdlab.cohort import run_cohort, run_study, studies
from erdlab.cohort._scoring import _of_scored_rows
from erdlab.detection import BrainSwitch, Detector, SlidingWindowDetector
from erdlab.detection.ours._covariance_changes import _AveragedChanges
from erdlab.report._summary import _results_of
from erdlab.report.verdicts import _verdict_of

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


def test_one_entry_gives_a_new_study_its_command_verdict_tables_and_figure(monkeypatch, tmp_path):
    def measure(runs):
        row = {"method": "oracle", "score": 0.9, "low": 0.8, "high": 1.0, "luck": 0.5}
        return {"table": pd.DataFrame([row | {"p_value": 0.001}])}

    small = partial(simulate.motor_imagery, n_runs=1, n_trials=2, channels=["C3"], sfreq=64)
    scoring = _of_scored_rows(lambda table: table, "method", "score", "luck")
    entry = studies._Study(measure=measure, scoring=scoring, paper="A paper.", simulate=small)
    monkeypatch.setitem(studies._STUDIES, "new", entry)
    words = ["study", "new", "--simulated", "1", "--out", str(tmp_path), "--figures", "png"]
    assert main(words) == 0
    assert pd.read_csv(tmp_path / "new_people.csv").score.tolist() == [0.9]
    assert len(list(tmp_path.glob("figures/*.png"))) == 1
    assert "A paper." in (tmp_path / "new.html").read_text("utf-8")
    assert _verdict_of(_results_of("new", pd.read_csv(tmp_path / "new.csv"))).outcome == "clear"


class Witness(Detector):
    """Notes the days that it was fitted on, beside the day of each run that it decodes."""

    def fit(self, runs, y=None):
        self.days_ = {run.info["experimenter"] for run in runs}
        return self.use_channels(runs, runs[0].ch_names[:1])

    def probability(self, raw):
        Witness.seen.add((*sorted(self.days_), raw.info["experimenter"]))
        return (raw.times % 5) / 5


@pytest.mark.parametrize("controls", [False, True])
def test_no_table_of_the_study_is_fitted_on_its_own_group(runs, controls, monkeypatch):
    monkeypatch.setattr(Witness, "seen", set(), raising=False)
    days = ["monday", "monday", "friday"]
    dated = [run.copy() for run in runs]
    for run, day in zip(dated, days, strict=True):
        run.info["experimenter"] = day
    options = {"groups": days, "controls": controls, "max_false_per_minute": None}
    run_study("detection", dated, detectors={"it": Witness()}, reference="it", **options)
    assert Witness.seen == {("monday", "friday"), ("friday", "monday")}


def test_the_listed_parameters_are_those_that_were_scored(runs):
    options = {"detectors": ["switch", "adaptive"], "max_false_per_minute": 1, "progress": False}
    listed = run_cohort("detection", {"ada": runs[:2]}, **options).details["detectors"].parameters
    assert listed.str.extract(r"max_false_per_minute=([\d.]+)")[0].tolist() == ["1", "1"]


@pytest.mark.parametrize("n_runs", [1, 2])
def test_the_result_says_who_had_only_one_run(n_runs):
    runs = simulate.motor_imagery(n_runs=n_runs, channels=["C3", "C4"], sfreq=100)
    result = run_cohort("detection", {"ada": runs}, detectors=["onset"], controls=False)
    assert result.details["split"].is_cut_into_blocks.tolist() == [n_runs == 1]


def test_a_runs_features_are_computed_once_and_change_no_score(runs, monkeypatch):
    computed = []
    describe = _AveragedChanges._describe

    def counted(self, pieces, trusted):
        computed.append(pieces.sum())
        return describe(self, pieces, trusted)

    monkeypatch.setattr(_AveragedChanges, "_describe", counted)
    held_out = evaluation.held_out_probabilities(runs, [BrainSwitch()])["Switch"]
    assert len(computed) == 3
    np.testing.assert_array_equal(held_out[2], BrainSwitch().fit(runs[:2]).probability(runs[2]))
    assert len(computed) == 3 + 3  # nothing is kept once the study is over


def test_a_users_study_that_changes_a_run_in_place_gets_no_stale_fit(runs):
    def study(own):
        template = {"it": SlidingWindowDetector()}
        before = evaluation.held_out_probabilities(own, template)["it"][0]
        own[1].apply_function(lambda data: 3 * data)
        after = evaluation.held_out_probabilities(own, template)["it"][0]
        return pd.DataFrame({"is_stale": [np.array_equal(before, after)]})

    assert not run_cohort(study, {"ada": runs[:2]}, progress=False).table.is_stale[0]
