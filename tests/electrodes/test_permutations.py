"""The curve's p values: no finding in noise, and a planted effect is found."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from erdlab import InputError, simulate
from erdlab.cohort import run_study
from erdlab.electrodes import SMALL, TrialCovariances, electrode_curve
from erdlab.electrodes.curve import _permutation_test

INFO = mne.create_info(list(SMALL), 100, "eeg")


def noise(seed, n_second=(6, 6), erd=0.0, drift=0.0):
    """Return runs of 12 trials of white noise, of which ``n_second`` are of the second class."""
    rng = np.random.default_rng(seed)
    is_second = np.concatenate([rng.permutation(12) < count for count in n_second])
    run = np.arange(len(n_second)).repeat(12)
    data = rng.normal(size=(len(run), len(SMALL), 70))
    data[is_second, 0] *= 1 - erd
    data[:, 1] *= 1 + drift * (run[:, None] % 2)
    return TrialCovariances(data @ data.swapaxes(1, 2), is_second, run, INFO)


def test_the_p_values_of_a_small_example():
    by_luck = np.array([[0.7, 0.5], [0.4, 0.8], [0.5, 0.6 - 1e-15], *[[0.5, 0.5]] * 36])
    result = _permutation_test(np.array([0.75, 0.6]), by_luck)
    assert result["p_value"].tolist() == [1 / 40, 3 / 40]
    assert result["p_adjusted"].tolist() == [2 / 40, 4 / 40]
    assert result["chance"] == 0.7
    assert _permutation_test(np.array([1.0, 0.6]), by_luck[:18])["chance"] == 1


def test_noise_is_rarely_called_an_effect():
    curves = [electrode_curve(noise(seed), n_permutations=19) for seed in range(40)]
    assert sum(curve.p_adjusted.min() <= 0.05 for curve in curves) <= 4
    assert sum(curve.p_value.iloc[-1] <= 0.05 for curve in curves) <= 4
    assert 0.4 < np.mean([curve.p_value for curve in curves]) < 0.7


def test_telling_the_runs_apart_is_no_effect():
    """One electrode is louder in the runs that are mostly of one class."""
    people = [noise(seed, n_second=(1, 11, 1, 11), drift=1.0) for seed in range(8)]
    curves = [electrode_curve(trials, sizes=[2], n_permutations=19) for trials in people]
    assert all(curve.accuracy[0] > 0.8 for curve in curves)
    assert sum(curve.p_value[0] <= 0.05 for curve in curves) <= 1


def test_a_planted_effect_is_found():
    for seed in range(3):
        curve = electrode_curve(noise(seed, n_second=(4, 5, 3), erd=0.3), n_permutations=39)
        assert curve.p_adjusted.min() <= 0.05
        assert (curve.p_adjusted >= curve.p_value).all()
        assert (curve.accuracy > curve.chance).equals(curve.p_adjusted <= 0.05)


def test_each_shuffle_chooses_its_electrodes_and_trials_again(monkeypatch):
    trials = noise(0)
    other = np.roll(trials.is_second.reshape(2, 12), 1, axis=1).ravel()
    options = {"selection": ["data", "random"], "n_train": [None, 8], "n_draws": 2}
    monkeypatch.setattr("erdlab.electrodes.curve._shuffled", lambda *_: other)
    tested = electrode_curve(trials, n_permutations=1, **options)
    shuffled = electrode_curve(replace(trials, is_second=other), **options)
    assert tested.accuracy.equals(electrode_curve(trials, **options).accuracy)
    assert (tested.p_value == 1).equals(shuffled.accuracy >= tested.accuracy - 1e-9)


def test_the_study_tests_its_curve_unless_told_not_to():
    runs = simulate.motor_imagery(
        seed=3, ability=1, tasks=["left", "right"], n_runs=2, n_trials=20, rest=4,
        channels=SMALL, sfreq=100, bad_channels=[],
    )  # fmt: skip
    with pytest.warns(UserWarning, match="CSP/L was not run"):
        assert run_study("electrodes", runs, sizes=[9]).p_adjusted[0] == 1 / 200
        assert "p_value" not in run_study("electrodes", runs, n_permutations=0)
    with pytest.raises(InputError, match="n_permutations"):
        electrode_curve(runs, n_permutations=-1)
