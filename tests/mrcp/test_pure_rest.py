"""A run that is marked as rest and nothing else is idle time, and no mistake."""

import mne
import numpy as np
import pytest

from erdlab import InputError, simulate
from erdlab.cohort import run_study
from erdlab.mrcp import MRCPDetector, cut_segments, score_events

OPTIONS = {"channels": ["Fz", "C3", "Cz", "C4", "Pz"], "sfreq": 100}


@pytest.fixture(scope="module", params=[["eeg"], ["eeg", "emg"]], ids=" and ".join)
def runs(request):
    moving = simulate.self_paced(seed=1, n_movements=40, pause=(5, 8), amplitude=90e-6, **OPTIONS)
    still = simulate.self_paced(seed=1, n_movements=2, pause=(70, 71), **OPTIONS)
    start = still.annotations.onset[0] + 5
    still.crop(start, start + 59.99).set_annotations(mne.Annotations(0, 59, "rest"))
    return moving.pick(request.param), still.pick(request.param)


@pytest.mark.parametrize("tasks", [None, ["move"]])
@pytest.mark.parametrize("order", [1, -1])
def test_the_detector_learns_from_it(runs, tasks, order):
    moving = runs[0]
    detector = MRCPDetector(tasks=tasks).fit(runs[::order])
    score = score_events(moving, detector.predict(moving)).iloc[0]
    assert score.low > 2 * score.blind_rate
    assert not np.allclose(detector.weights_, MRCPDetector().fit([moving]).weights_)


@pytest.mark.parametrize("tasks", [None, ["move"]])
def test_its_false_triggers_are_counted(runs, tasks):
    on = np.zeros(runs[1].n_times, dtype=bool)
    on[[1000, 3000]] = True
    score = score_events(runs[1], on, tasks=tasks).iloc[0]
    assert score.n_movements == 0 and score.false_per_minute == pytest.approx(2)
    assert score[["detection_rate", "low", "high", "latency"]].isna().all()


@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
def test_the_study_takes_it_among_other_runs(runs):
    cell = {"bands": ["0.01-1"], "spatial_filters": ["laplacian"], "classifiers": ["LDA"]}
    assert run_study("mrcp", runs[::-1], **cell).f1[0] > 0.8


def test_rest_alone_is_too_little_and_an_unmarked_run_may_have_lost_its_marks(runs):
    moving, still = runs
    with pytest.raises(InputError, match="Too few movements: 0"):
        MRCPDetector().fit([still])
    with pytest.raises(InputError, match="no movement to cut"):
        cut_segments(still)
    with pytest.raises(InputError, match="no annotation"):
        MRCPDetector(tasks=["move"]).fit([moving, still.copy().set_annotations(None)])
