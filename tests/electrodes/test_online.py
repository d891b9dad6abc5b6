import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import burg as reference_burg

from erdlab import DataWarning, InputError, simulate
from erdlab.datasets import stored_results
from erdlab.electrodes import (
    LARGE,
    CursorTask,
    LaplacianDecoder,
    SimulatedUser,
    compare_decoders,
    cursor_scores,
    default_decoders,
    replay_trials,
    simulate_session,
    training_study,
)
from erdlab.electrodes.burg import BandAmplitude, burg
from erdlab.electrodes.decoders import Normaliser
from erdlab.electrodes.replay import _replay_run

DECODERS = default_decoders()


@pytest.fixture(scope="module")
def runs():
    return simulate.motor_imagery(
        seed=3,
        ability=1,
        tasks=["left", "right"],
        n_runs=3,
        n_trials=16,
        rest=4,
        channels=[*LARGE, "T7", "T8"],
        sfreq=128,
        bad_channels=[],
    )


@given(st.integers(1, 16), st.integers(0, 100))
def test_burg_agrees_with_statsmodels(order, seed):
    x = np.random.default_rng(seed).normal(size=500).cumsum()
    (polynomial,), _ = burg(x[None], order)
    np.testing.assert_allclose(-polynomial[1:], reference_burg(x, order)[0], atol=1e-8)


def test_band_amplitude_of_white_noise():
    noise = np.random.default_rng(0).normal(0, 2, (1, 100_000))
    assert BandAmplitude((8, 26), 100, 16)(noise)[0] == pytest.approx(
        6 * np.sqrt(4 * 3 / 50), rel=0.01
    )


def test_the_normaliser_weighs_targets_equally():
    normaliser = Normaliser()
    for target in (-1, -1, -1, 1):
        normaliser.add(target, np.full(5, 10.0 + 2 * target))
    assert (normaliser.offset, normaliser.gain) == (10, 0.5)


@pytest.mark.parametrize("name", DECODERS)
def test_chunks_equal_the_whole_and_nothing_is_learned_within_a_trial(runs, name):
    outputs = []
    for n_chunks in (1, 333):
        stream = DECODERS[name].stream(runs[0].info)
        assert not stream.ready
        _replay_run(stream, runs[0], runs[0].ch_names, ["left", "right"], 1.0)
        stream.begin_feedback()
        outputs.append(
            np.concatenate(
                [
                    stream.push(chunk)
                    for chunk in np.array_split(runs[1].get_data(stop=1280), n_chunks, axis=1)
                ]
            )
        )
    np.testing.assert_allclose(*outputs, atol=1e-8)
    assert len(outputs[0]) == 250 and outputs[0][100:].all()


def test_later_samples_and_a_trials_own_label_change_no_control(runs, with_data):
    data = runs[2].get_data()
    data[:, 128 * 52 :] *= 3  # three seconds into the sixth trial
    altered = with_data(runs[2], data)
    altered.annotations.description[11] = {"left": "right", "right": "left"}[
        altered.annotations.description[11]
    ]
    before, after = (
        replay_trials([*runs[:2], last]).query("run == 2 and trial <= 5")
        for last in (runs[2], altered)
    )
    for old, new in zip(before.itertuples(), after.itertuples(), strict=True):
        known = 50 if old.trial == 5 else None
        np.testing.assert_array_equal(old.control[:known], new.control[:known])
        assert old.trial < 5 or (old.target != new.target and old.control[-1] != new.control[-1])


def test_csp_remembers_only_the_latest_trials(runs):
    decoder = {"it": DECODERS["CSP/S"].__class__(memory=16)}
    long, short = (
        replay_trials(each, decoder, protocol="paper").control[-16:] for each in (runs, runs[1:])
    )
    np.testing.assert_allclose(
        np.concatenate(long.tolist()), np.concatenate(short.tolist()), atol=1e-6
    )


def test_all_three_decode_an_able_person(runs):
    table = compare_decoders(runs)
    assert list(table.decoder.unique()) == ["LAP/S", "CSP/S", "CSP/L"] and len(table) == 9
    assert (table.groupby("decoder").accuracy.mean() > 0.7).all()


def test_missing_channels_are_listed_or_replaced(runs):
    fewer = [run.copy().drop_channels(["T7", "T8"]) for run in runs]
    with pytest.raises(InputError, match=r"T7, T8.*nearest=True"):
        compare_decoders(fewer)
    with pytest.warns(DataWarning, match="C5 for T7, C6 for T8"):
        assert compare_decoders(fewer, {"it": LaplacianDecoder(nearest=True)}).accuracy.mean() > 0.7


def test_one_run_is_split_in_time(runs):
    with pytest.warns(DataWarning, match="three blocks"):
        assert compare_decoders(runs[:1]).groupby("decoder").n_trials.sum().tolist() == [16] * 3


def test_a_trial_in_a_gap_is_left_out(runs, with_data):
    data = runs[1].get_data()
    data[:, 128 * 12 : 128 * 19] = np.nan
    with pytest.warns(DataWarning, match="Left out 1"):
        assert (
            compare_decoders(
                [runs[0], with_data(runs[1], data)], protocol="paper"
            ).n_trials.tolist()
            == [15] * 3
        )


def test_cursor_task_and_scores():
    task = CursorTask(gain=1)
    results = pd.DataFrame(
        [task.result(np.full(24, speed), 0.25, 1) for speed in (1, 0.5, -2, 0.1)]
    )
    assert results.outcome.tolist() == [
        "hit",
        "hit",
        "miss",
        "abort",
    ] and results.time.tolist() == [1, 2, 0.5, 6]
    assert cursor_scores(results.assign(run=0), "run").iloc[0].tolist() == [
        0,
        0.75,
        2 / 3,
        0.25,
        1.5,
        4,
    ]
    targets = task.targets(np.random.default_rng(0))
    assert len(targets) == 25 and not targets[:24].reshape(6, 4).sum(axis=1).any()


@pytest.mark.parametrize("rate", [0, 0.2])
def test_the_user_learns_only_with_a_learning_rate(rate):
    user = SimulatedUser(simulate.Person.draw(1, ability=0.3), learning_rate=rate)
    before = user.strategy[1].copy()
    session = simulate_session(user, LaplacianDecoder(), CursorTask(n_runs=6))
    change = user.strategy[1] - before
    assert len(session) == 149
    assert (change[0, 0] - change[0, 1] > 0.2) if rate else not change.any()


@pytest.mark.study
def test_the_stored_studies_are_what_the_code_computes():
    columns = ["pvc", "abort_rate", "time_to_hit"]
    live = training_study(groups={"G1": ["LAP/S"]}, n_per_group=1)
    stored = stored_results("simulated_training")
    assert stored.groupby(["group", "session"]).size().tolist() == [15] * 15
    np.testing.assert_allclose(
        live[[*columns, "offline_accuracy"]], stored[[*columns, "offline_accuracy"]][:1], atol=1e-4
    )
    live = training_study(
        groups={"it": ["CSP/L"]},
        n_per_group=1,
        seed=1,
        offline=False,
        learning_rate=0.1,
        exploration=0.3,
    )
    stored = stored_results("simulated_learning_rules").query(
        "learning_rate == 0.1 and exploration == 0.3 and decoder == 'CSP/L'"
    )
    np.testing.assert_allclose(
        live[columns], stored[columns][:1], atol=1e-4, err_msg="run `make results ONLY=training`"
    )


def test_the_stored_matched_study_is_what_the_code_computes():
    stored = stored_results("simulated_matched_learning").query(
        "learning_rate == 0.1 and decoder == 'LAP/S'"
    )
    rule = stored.iloc[0][["learning_rate", "exploration", "skill"]].to_dict()
    live = training_study(groups={"it": ["LAP/S"]}, n_per_group=1, seed=1, offline=False, **rule)
    np.testing.assert_allclose(
        live[["pvc", "abort_rate"]], stored[["pvc", "abort_rate"]][:1], atol=1e-4
    )
