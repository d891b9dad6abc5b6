"""Levels are set on scores that the weights have not seen, and runs are scored by others' fits.

With many channels of noise and few trials, weights make their own training rest look quiet. A level
that was set on those scores would give far more false triggers on new noise than it promised.
"""

import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from erdlab import simulate
from erdlab.detection import (
    AdaptiveSwitchingDetector,
    OnsetDetector,
    SlidingWindowDetector,
    WindowDetector,
)
from erdlab.evaluation import score_onsets
from erdlab.evaluation.held_out import held_out_decisions, held_out_fits

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
CAP = list(simulate.CAP_64)[:32]
LOG_POWER = FunctionTransformer(lambda windows: np.log(windows.var(axis=-1)))


def noise(seed, n_trials):
    data = 1e-5 * np.random.default_rng(seed).normal(size=(len(CAP), 800 * n_trials + 100))
    raw = mne.io.RawArray(data, mne.create_info(CAP, 100, "eeg"))
    return raw.set_annotations(mne.Annotations(5 + 8 * np.arange(n_trials), 3, "left"))


@pytest.mark.parametrize(
    "detector",
    [
        OnsetDetector(channels=CAP, prior_trials=0),
        AdaptiveSwitchingDetector(channels=CAP, max_false_per_minute=3),
        WindowDetector(make_pipeline(LOG_POWER, LinearDiscriminantAnalysis()), channels=CAP),
    ],
    ids=lambda detector: type(detector).__name__,
)
def test_the_level_holds_on_new_noise(detector):
    new = noise(0, 60)
    outputs = {seed: [detector.fit([noise(seed, 16)]).predict(new)] for seed in (1, 2, 3)}
    rate = score_onsets([new], outputs).false_per_minute.mean()
    assert 0.5 < rate < 6


def test_no_run_is_among_its_own_training_runs(runs):
    fits = list(held_out_fits(runs, {"it": OnsetDetector()}))
    for (_, detector, _, held_out), run in zip(fits, runs, strict=True):
        others = [other for other in runs if other is not run]
        assert held_out is run
        np.testing.assert_array_equal(detector.weights_, OnsetDetector().fit(others).weights_)


def test_a_threshold_owes_nothing_to_the_run_that_it_decides(runs, with_data):
    data = runs[2].get_data()
    half = data.shape[1] // 2
    data[:, half:] *= 0.2
    changed = with_data(runs[2], data)
    changed.annotations.onset += 1
    first, second = (
        held_out_decisions([*runs[:2], last], {"it": SlidingWindowDetector()}, 6, None)["it"][2]
        for last in (runs[2], changed)
    )
    assert first[:half].any()
    np.testing.assert_array_equal(first[:half], second[:half])
