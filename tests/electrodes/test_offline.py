from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from erdlab import InputError, simulate
from erdlab.electrodes import (
    LARGE,
    SMALL,
    TrialCovariances,
    csp_by_run,
    electrode_curve,
    offline_accuracy,
    r_squared,
)
from erdlab.electrodes.curve import _orders, chance_level
from erdlab.electrodes.montages import sensorimotor_order
from erdlab.preprocessing import bandpass
from erdlab.recordings import make_epochs


@pytest.fixture(scope="module")
def runs():
    return simulate.motor_imagery(
        seed=3,
        ability=1,
        tasks=["left", "right"],
        n_runs=3,
        n_trials=16,
        rest=4,
        channels=simulate.CAP_64,
        sfreq=100,
        bad_channels=[],
    )


@pytest.fixture(scope="module")
def trials(runs):
    return TrialCovariances.from_runs(runs)


def test_montages():
    assert (len(set(SMALL)), len(set(LARGE))) == (9, 40) and {*SMALL, *LARGE} <= set(
        simulate.CAP_64
    )
    assert [simulate.CAP_64[index] for index in sensorimotor_order(simulate.CAP_64)[:2]] == [
        "C3",
        "C4",
    ]


@pytest.mark.parametrize("size", [9, 64])
def test_answers_agree_with_mne_and_scikit_learn(runs, trials, size):
    epochs, picks = make_epochs(runs, 0, 2.5), sensorimotor_order(simulate.CAP_64)[:size]
    data = bandpass(epochs.get_data(), (8, 26), 100)[:, picks][..., epochs.times > 0.5]
    peer = make_pipeline(
        mne.decoding.CSP(6, component_order="alternate"),
        LinearDiscriminantAnalysis(priors=[0.5, 0.5]),
    )
    expected = (
        cross_val_predict(peer, data, trials.is_second, cv=trials.splits()) == trials.is_second
    )
    np.testing.assert_array_equal(trials.correct(picks, trials.splits()), expected)


def test_the_curve(runs, trials):
    curve = electrode_curve(runs)
    assert (
        curve.n_channels.tolist()[:: len(curve) - 1] == [2, 64]
        and curve.accuracy.max() > curve.chance[0]
    )
    assert (curve.low < curve.accuracy).all() and (curve.accuracy < curve.high).all()
    grid = electrode_curve(
        trials,
        sizes=[4, 9],
        selection=["sensorimotor", "random", "data"],
        shrinkage=[0, 0.1],
        n_train=[8, 30],
    )
    means = grid.groupby("selection").accuracy.mean()
    assert len(grid) == 24 and means["sensorimotor"] > means["random"]
    assert (
        stats.binom.sf(45 * chance_level(45), 45, 0.5)
        <= 0.05
        < stats.binom.sf(45 * chance_level(45) - 1, 45, 0.5)
    )


def test_selection_sees_neither_test_labels_nor_test_data(trials):
    held_out = trials.run == 0
    altered = replace(
        trials,
        is_second=trials.is_second ^ held_out,
        matrices=np.where(held_out[:, None, None], np.eye(64), trials.matrices),
    )
    before, after = (
        next(_orders(each, "data", trials.splits(), None))[0] for each in (trials, altered)
    )
    np.testing.assert_array_equal(before, after)


def test_r_squared_peaks_over_a_hand_area_and_rejects_an_artefact(runs, with_data):
    clean = r_squared(runs).set_index("channel")
    assert (
        clean.r2.idxmax() in {"C3", "C4", "CP3", "CP4", "FC3", "FC4"}
        and clean.n_trials.iloc[0] == 48
    )
    data = runs[0].get_data()
    data[5, 500:600] += np.random.default_rng(0).normal(0, 5e-3, 100)
    assert r_squared([with_data(runs[0], data), *runs[1:]]).n_trials[0] == 47


def test_offline_accuracy_and_drift(runs):
    folds = offline_accuracy(runs, SMALL)
    assert len(folds) == 25 and folds.accuracy.mean() > 0.65
    same_twice = csp_by_run([runs[0], runs[0], runs[1]], SMALL).groupby("run").similarity.mean()
    assert np.isnan(same_twice[0]) and same_twice[1] == pytest.approx(1) and same_twice[2] < 0.95


@pytest.mark.parametrize(
    ("options", "buffers"), [({}, [[0], [0, 1], [1, 2]]), ({"buffer_runs": 1}, [[0], [1], [2]])]
)
def test_csp_is_refitted_on_the_latest_runs(trials, options, buffers):
    table = csp_by_run(trials, SMALL, **options)
    picks = [trials.info.ch_names.index(name) for name in SMALL]
    outermost = []
    for run, buffer in enumerate(buffers):
        kept = np.isin(trials.run, buffer)
        peer = mne.decoding.CSP(2, component_order="alternate")
        peer.fit(trials.signals[kept][:, picks], trials.is_second[kept])
        rows = table[(table.run == run) & (table.component == 0)]
        outermost.append(peer.filters_[0] / np.linalg.norm(peer.filters_[0]))
        pattern = peer.patterns_[0] / peer.patterns_[0][np.abs(peer.patterns_[0]).argmax()]
        assert abs(rows.weight @ outermost[-1]) == pytest.approx(1, abs=1e-3)
        np.testing.assert_allclose(rows.pattern / rows.pattern.max(), pattern, atol=0.01)
        assert (rows.n_trials == 16 * len(buffer)).all()
    assert rows.similarity.iloc[0] == pytest.approx(abs(outermost[1] @ outermost[2]), abs=0.01)


def test_bad_input(runs, trials):
    for message, attempt in [
        ("sizes", lambda: electrode_curve(trials, sizes=[65])),
        ("buffer_runs", lambda: csp_by_run(trials, buffer_runs=0)),
        ("n_train", lambda: electrode_curve(trials, n_train=100)),
        ("Two kinds", lambda: electrode_curve(simulate.motor_imagery(n_runs=1, sfreq=100))),
        ("lacks the channels C3", lambda: offline_accuracy([runs[0].copy().drop_channels("C3")])),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()
