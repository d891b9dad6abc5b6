"""A cell's p value is exact, claims little on noise, and finds a planted potential."""

from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score

from erdlab.cohort import run_study
from erdlab.mrcp import factor_study, summarize_scores

SFREQ = 40
GRID = {"bands": ["0.01-1"], "spatial_filters": ["none", "csp"], "classifiers": ["LDA", "MF"]}


def recording(seed, *, slow, depth=0.0, n_movements=60):
    """White noise or a random walk, with a dip of ``depth`` at Cz before each marked onset."""
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(5.1, 8, n_movements))
    times = np.arange(0, onsets[-1] + 3, 1 / SFREQ)
    data = rng.normal(size=(3, len(times)))
    if slow:
        data = data.cumsum(axis=1) / np.sqrt(SFREQ)
    for onset in onsets:
        data[1] -= depth * np.interp(times - onset, [-1.5, 0, 1], [0, 1, 0])
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(["C3", "Cz", "C4"], SFREQ, "eeg"))
    return raw.set_annotations(mne.Annotations(onsets, 1, "move"))


def cell(said, fold=0):
    """The scores of one cell, whose segments are rest and movement in turn."""
    place = np.arange(len(said))
    names = dict.fromkeys(["band", "spatial_filter", "classifier", "signal"], "a")
    columns = {"pause": place // 2, "is_movement": place % 2 == 1, "score": np.array(said) - 0.5}
    return pd.DataFrame(names | columns).assign(n_candidates=1, protocol="nested", fold=fold)


def test_p_is_the_share_of_all_swaps_with_as_high_an_f1():
    said = np.array([0, 1] * 4 + [1, 0, 1, 1, 0, 0])
    scores = cell(said)
    truth = scores.is_movement.to_numpy()
    swaps = np.repeat(list(product([False, True], repeat=7)), 2, axis=1)
    f1 = np.array([f1_score(truth ^ swap, said) for swap in swaps])
    shuffled = scores.sample(frac=1, random_state=0)
    assert summarize_scores(shuffled).p_value[0] == pytest.approx(np.mean(f1 >= f1[0]))


def test_p_reaches_tiny_values_and_a_constant_answer_earns_nothing():
    assert summarize_scores(cell([0, 1] * 60)).p_value[0] == pytest.approx(2.0**-60, abs=0)
    assert summarize_scores(cell([1, 1] * 60)).p_value[0] == 1


def test_folds_are_not_pooled_as_if_independent():
    scores = cell([0, 1] * 19, fold=np.repeat([0, 1, 2], [14, 12, 12]))
    assert summarize_scores(scores).p_value[0] == pytest.approx(3 * 2.0**-7)
    raw = recording(0, slow=False, depth=10, n_movements=31)
    table = factor_study(raw, folds=3, progress=False, **GRID)
    assert table.p_value.min() == pytest.approx(3 * 2.0**-10)


def test_there_is_no_p_where_the_test_does_not_apply():
    scores = cell([0, 1] * 10)
    older = scores.drop(columns=["protocol", "fold"])
    for table in (older, scores.assign(protocol="paper"), scores[1:], pd.concat([scores] * 2)):
        assert summarize_scores(table).p_value.isna().all()
    picked = run_study("mrcp", [recording(0, slow=False)], protocol="paper", **GRID)
    assert picked.p_value.isna().all()


@pytest.mark.parametrize("slow", [False, True], ids=["white", "slow"])
@pytest.mark.study
def test_noise_is_seldom_a_finding_and_a_planted_potential_is(slow):
    def p_values(seeds, depth):
        runs = (recording(seed, slow=slow, depth=depth) for seed in seeds)
        return np.array([run_study("mrcp", [run], **GRID).p_value for run in runs])

    # A recording's cells rise and fall together, so it takes many recordings to tell a rate.
    noise = p_values(range(60), depth=0)
    assert np.mean(noise < 0.05) <= 0.05
    assert np.mean(4 * noise.min(axis=1) < 0.05) <= 0.05
    assert (150 * p_values(range(3), depth=5).min(axis=1) < 0.05).all()
