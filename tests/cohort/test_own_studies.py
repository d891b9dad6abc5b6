"""Other people's estimators, studies and recordings in the four studies and the cohort."""

import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import erdlab
from erdlab import DataWarning, InputError, simulate
from erdlab.cohort import onset_scores, run_cohort, run_study, simulated_people
from erdlab.detection import SlidingWindowDetector
from erdlab.electrodes import TrialCovariances, electrode_curve
from erdlab.evaluation import run_controls
from erdlab.mrcp import factor_study
from erdlab.sequential import BTSPRT

pytestmark = [pytest.mark.study, pytest.mark.filterwarnings("ignore::erdlab.DataWarning")]
SMALL = {
    "n_runs": 2,
    "n_trials": 12,
    "channels": ["C3", "Cz", "C4"],
    "sfreq": 100,
    "bad_channels": [],
}
PEOPLE = simulated_people(2, **SMALL)


@pytest.fixture(scope="module")
def two_hands():
    protocol = SMALL | {"n_trials": 24, "channels": ["C3", "Cz", "C4", "CP3", "CP4"]}
    return simulate.motor_imagery(seed=3, ability=1.0, tasks=["left", "right"], **protocol)


@pytest.fixture(scope="module")
def movements():
    return simulate.self_paced(
        seed=1, n_movements=36, amplitude=40e-6, channels=["Fz", "Cz", "Pz"], sfreq=100
    )


def test_the_curve_of_a_pipeline_is_scikit_learns_cross_validation(two_hands):
    pipeline, trials = make_pipeline(Covariances(), MDM()), TrialCovariances.from_runs(two_hands)
    said = cross_val_predict(
        pipeline, trials.signals, trials.is_second, groups=trials.run, cv=LeaveOneGroupOut()
    )
    (row,) = electrode_curve(two_hands, estimator=pipeline, sizes=[5]).itertuples()
    assert (row.features, row.accuracy) == (
        "signals",
        pytest.approx(np.mean(said == trials.is_second)),
    )


def test_a_plain_classifier_takes_the_place_of_the_lda(two_hands):
    ours = electrode_curve(two_hands, estimator=LinearDiscriminantAnalysis(priors=[0.5, 0.5]))
    pd.testing.assert_frame_equal(ours, electrode_curve(two_hands))
    assert electrode_curve(two_hands, estimator=KNeighborsClassifier()).accuracy.max() > 0.7


@pytest.mark.parametrize(
    "estimator", [StandardScaler(), KNeighborsClassifier, KNeighborsClassifier(500), MDM(), 3]
)
def test_an_unsuitable_estimator_gets_an_input_error(estimator, two_hands, movements):
    with pytest.raises(InputError):
        electrode_curve(two_hands, estimator=estimator)
    with pytest.raises(InputError):
        factor_study(
            movements, bands=["0.01-1"], spatial_filters=["none"], classifiers={"mine": estimator}
        )


def test_own_levels_of_all_three_factors(movements):
    filters = {
        "none": "none",
        "identity": np.eye(3),
        "Cz alone": pd.DataFrame({"Cz": [1.0]}),
        "function": lambda data, is_movement: [-0.5, 1, -0.5],
        "MNE": CSP(2, transform_into="csp_space"),
        "PCA": PCA(2),
    }
    table = factor_study(
        movements,
        bands=["0.01-1", (0.01, 2)],
        spatial_filters=filters,
        classifiers=[KNeighborsClassifier(3)],
    )
    f1 = table.pivot(index="band", columns="spatial_filter", values="f1")
    assert list(f1.index) == ["0.01-1", "0.01-2"] and set(f1) == set(filters)
    assert set(table.classifier) == {"KNeighborsClassifier"}
    assert f1.identity.equals(f1.none) and f1["Cz alone"].mean() > table.f1_always.max()


def test_an_own_filter_sees_training_segments_only(movements):
    sizes = []
    table = factor_study(
        movements,
        bands=["0.01-1"],
        classifiers=["MF"],
        spatial_filters=[lambda data, y: sizes.append(len(y)) or [0, 1, 0]],
    )
    assert sizes == [pytest.approx(2 * table.n_test[0], abs=4)]


@pytest.mark.parametrize(
    "options",
    [
        {"bands": {"mu": (8, 30)}},
        {"bands": [3]},
        {"bands": ["mu"]},
        {"spatial_filters": [np.eye(2)]},
        {"spatial_filters": [CSP(2)]},
        {"spatial_filters": [None]},
    ],
)
def test_unsuitable_bands_and_filters_get_an_input_error(options, movements):
    with pytest.raises(InputError):
        factor_study(movements, **{"bands": ["0.01-1"], "classifiers": ["MF"]} | options)


def test_own_detectors_on_recordings_in_memory(runs, tmp_path):
    mine = {"mine": SlidingWindowDetector(0.7)}
    result = run_cohort("detection", {"me": runs}, detectors=mine, store=tmp_path)
    expected = run_controls(runs, mine)
    pd.testing.assert_frame_equal(onset_scores(result.table)[list(expected)], expected)
    pd.testing.assert_frame_equal(result.scores, onset_scores(result.table))
    for order in (list(result.table)[::-1], sorted(result.table)):
        scores = onset_scores(result.table[order])
        pd.testing.assert_frame_equal(scores, onset_scores(result.table), check_like=True)
    again = run_cohort("detection", {"me": runs}, detectors=mine, store=tmp_path)
    assert again.n_reused == 1 and again.scores.equals(result.scores)
    relabelled = [runs[0].copy(), *runs[1:]]
    relabelled[0].annotations.append(1, 1, "BAD_pop")
    assert run_cohort("detection", {"me": relabelled}, detectors=mine, store=tmp_path).n_reused == 0


def test_own_stopping_rules_and_runs_without_the_tasks(two_hands):
    uncued = simulate.motor_imagery(seed=9, **SMALL)[0].set_annotations(None)
    with pytest.warns(DataWarning, match="Left out recording 3"):
        table = run_study("sequential", [*two_hands, uncued], classifiers={"mine": BTSPRT()})
    assert set(table.classifier) == {"mine"} and table.trial.is_unique


@pytest.mark.parametrize("n_jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_an_own_study_gets_its_options_and_its_index_is_kept(n_jobs, tmp_path):
    def lengths(runs, unit):
        return pd.DataFrame(
            {"run": [0, 1], "length": [run.n_times / unit for run in runs]}
        ).set_index("run")

    first, again = (
        run_cohort(lengths, PEOPLE, unit=100, store=tmp_path, n_jobs=n_jobs) for _ in range(2)
    )
    assert list(first.table) == ["subject", "origin", "run", "length"] and len(first.table) == 4
    assert again.n_reused == 2 and again.table.equals(first.table)
    assert "Return a pandas DataFrame" in run_cohort(len, PEOPLE).failures.message[0]


def test_a_table_that_cannot_be_stored_is_still_returned(tmp_path):
    result = run_cohort(lambda runs: pd.DataFrame({"run": [runs[0].info]}), PEOPLE, store=tmp_path)
    assert len(result.table) == 2 and "Not stored" in result.notes.message[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda runs: run_cohort("detection", runs),
        lambda runs: run_cohort("detection", {"me": [np.zeros((3, 9))]}),
        lambda runs: run_cohort("detection", PEOPLE, detectors=[KNeighborsClassifier()]),
        lambda runs: run_cohort("sequential", PEOPLE, classifiers={"a": KNeighborsClassifier()}),
        lambda runs: run_cohort(SlidingWindowDetector(), PEOPLE),
        lambda runs: run_study("detection", runs, colour="red"),
    ],
)
def test_unsuitable_arguments_get_an_input_error(call, runs):
    with pytest.raises(InputError):
        call(runs)


def test_a_change_to_the_users_class_or_its_helpers_is_recomputed(runs, tmp_path):
    def n_reused(source):
        space = {"__name__": "__main__", "SlidingWindowDetector": SlidingWindowDetector}
        exec(source, space)
        options = {"detectors": [space["Mine"]()], "controls": False}
        return run_cohort("detection", {"me": runs[:2]}, store=tmp_path, **options).n_reused

    source = """
LEVEL = 0.5
def on(output): return output > LEVEL
class Mine(SlidingWindowDetector):
    def predict(self, raw): return on(self.probability(raw))
"""
    changed = [
        source.replace(*change)
        for change in (("0.5", "0.6"), (">", "<"), ("return on", "return ~on"))
    ]
    assert [n_reused(each) for each in (source, source, *changed)] == [0, 1, 0, 0, 0]


@pytest.mark.slow
def test_a_result_is_stored_under_the_code_that_made_it(tmp_path):
    shutil.copytree(Path(erdlab.__file__).parent, tmp_path / "erdlab")
    script = f"""
import sys, pathlib, erdlab.electrodes
if sys.argv[1] == "edit":
    file = pathlib.Path(erdlab.electrodes.curve.__file__)
    file.write_text(file.read_text().replace("binom.ppf(0.95", "binom.ppf(0.5"))
from erdlab.cohort import run_cohort, simulated_people
study = lambda runs: erdlab.electrodes.electrode_curve(runs)
result = run_cohort(study, simulated_people(1, **{SMALL}), store="store", progress=False)
print(result.n_reused, result.table.chance[0] > 0.5)
"""
    printed = [
        subprocess.run(
            [sys.executable, "-c", script, step],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=True,
        )
        for step in ("edit", "later", "again")
    ]
    assert [each.stdout.strip() for each in printed] == ["0 True", "0 False", "1 False"]


def test_threads_keep_each_persons_warnings_apart(runs):
    from distributed import Client

    def complains(runs):
        time.sleep(0.1)
        warnings.warn(f"{len(runs)} runs", DataWarning, stacklevel=1)
        time.sleep(0.1)
        return pd.DataFrame({"n": [len(runs)]})

    people = {f"{count} runs": runs[:count] for count in (1, 2, 3)}
    with Client(
        processes=False,
        n_workers=1,
        threads_per_worker=3,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as client:
        notes = run_cohort(complains, people, client=client).notes
    assert notes.subject.tolist() == notes.message.tolist() == list(people)
