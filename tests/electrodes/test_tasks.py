"""Which trials form the two classes."""

import mne
import numpy as np
import pandas as pd
import pytest

from erdlab import DataWarning, InputError, simulate
from erdlab.electrodes import (
    SMALL,
    CSPDecoder,
    LaplacianDecoder,
    TrialCovariances,
    compare_decoders,
    csp_by_run,
    electrode_curve,
    offline_accuracy,
    r_squared,
    replay_trials,
)
from erdlab.electrodes.offline import two_tasks
from erdlab.recordings import find_trials

DECODERS = {"LAP/S": LaplacianDecoder(), "CSP/S": CSPDecoder(channels=SMALL)}


@pytest.fixture(scope="module")
def runs():
    return simulate.motor_imagery(
        seed=3, ability=1, tasks=["left", "right"], n_runs=2, n_trials=12, rest=4,
        channels=SMALL, sfreq=100, bad_channels=[],
    )  # fmt: skip


def renamed(runs, **names):
    copies = [run.copy() for run in runs]
    for run in copies:
        run.annotations.rename(names)
    return copies


@pytest.mark.parametrize(
    ("tasks", "second"),
    [
        (["feet", "left", "right"], "right"),
        (["left", "feet", "right"], "right"),
        (["left", "left", "right"], "right"),
        (("tongue", "right", "feet", "left"), "left"),
        (["feet", "left_hand", "right_hand"], "right"),
    ],
)
def test_names_that_do_not_occur_take_no_class(runs, tasks, second):
    expected = np.concatenate([find_trials(run).label == second for run in runs])
    np.testing.assert_array_equal(TrialCovariances.from_runs(runs, tasks=tasks).is_second, expected)
    replay = replay_trials(runs, {"it": LaplacianDecoder()}, tasks=tasks)
    np.testing.assert_array_equal(replay.target, np.where(expected, 1, -1))


def test_a_spare_name_changes_no_score(runs):
    table = compare_decoders(runs, DECODERS, tasks=["feet", "left", "right"])
    pd.testing.assert_frame_equal(table, compare_decoders(runs, DECODERS))


def test_the_left_hand_steers_left_against_sham_however_it_is_spelled(runs):
    assert two_tasks(renamed(runs, right="sham"), ["left_hand"]) == ["left_hand", "sham"]
    assert two_tasks(renamed(runs, left="sham"), ["right_hand"]) == ["sham", "right_hand"]


def test_three_tasks_that_occur_are_refused(runs):
    with pytest.raises(InputError, match="Name two"):
        two_tasks([*runs, *renamed(runs, left="feet")], ["feet", "left", "right"])


@pytest.fixture(scope="module")
def rest(runs):
    """A minute of rest, in which one electrode had come off."""
    data = np.random.default_rng(0).normal(0, 1e-5, (len(SMALL), 6000))
    data[0] = 0
    raw = mne.io.RawArray(data, runs[0].info, verbose="error")
    return raw.set_annotations(mne.Annotations([0], [60], ["rest"]))


@pytest.mark.parametrize(
    "analyse",
    [
        electrode_curve,
        r_squared,
        lambda runs: offline_accuracy(runs, SMALL),
        lambda runs: csp_by_run(runs, SMALL),
        lambda runs: compare_decoders(runs, DECODERS),
        lambda runs: compare_decoders(runs, DECODERS, protocol="paper"),
    ],
)
def test_a_run_of_pure_rest_changes_only_the_numbers_of_the_runs(runs, rest, analyse):
    expected = analyse(runs)
    if "run" in expected:
        expected["run"] = 2 * expected.run + 1
    pd.testing.assert_frame_equal(analyse([rest, runs[0], rest, runs[1]]), expected)
    with pytest.raises(InputError, match="only rest"):
        analyse([rest])


def test_one_run_beside_rest_is_split_in_time(runs, rest):
    with pytest.warns(DataWarning, match="three blocks"):
        table = compare_decoders([rest, runs[0]], {"it": LaplacianDecoder()})
    assert table.run.tolist() == [0, 1, 2]
