from itertools import permutations, product

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from erdlab.cohort import run_study
from erdlab.recordings import make_epochs
from erdlab.sequential import BTSPRT, compare_classifiers, summarize_decisions


def p_value(truth, label, **columns):
    table = pd.DataFrame({"truth": list(truth), "label": list(label), "time": 1.0, **columns})
    return summarize_decisions(table).p_value.item()


def recordings(seed, left_counts=(8, 7, 8), n_trials=15, effect=0.0):
    """Runs of white noise. ``effect`` is the size of a rhythm at C3 in the left trials."""
    rng, runs = np.random.default_rng(seed), []
    onsets = 2 + 4 * np.arange(n_trials)
    for n_left in left_counts:
        is_left = rng.permutation(n_trials) < n_left
        data = rng.normal(size=(2, 64 * (onsets[-1] + 4)))
        for start in 64 * onsets[is_left]:
            data[0, start : start + 192] += effect * np.sin(2 * np.pi * 11 * np.arange(192) / 64)
        raw = mne.io.RawArray(1e-5 * data, mne.create_info(["C3", "C4"], 64, "eeg"))
        cues = mne.Annotations(onsets, 3.0, np.where(is_left, "left", "right"))
        runs.append(raw.set_annotations(cues))
    return runs


def test_one_test_set_gets_fishers_exact_test_of_the_decided_trials():
    label = [*"aaaaaaabb", "undecided", *"abbbb"]
    expected = stats.fisher_exact([[7, 2], [1, 4]], alternative="greater").pvalue
    assert p_value("a" * 10 + "b" * 5, label) == pytest.approx(expected)


@pytest.mark.parametrize("column", ["run", "session", "subject"])
def test_it_counts_every_permutation_within_the_runs(column):
    truth, label = np.array(list("aaabbabbb")), "aabbbabab"
    dealt = [one + two for one, two in product(permutations(label[:5]), permutations(label[5:]))]
    n_right = (np.array(dealt) == truth).sum(axis=1)
    expected = np.mean(n_right >= n_right[0])
    assert p_value(truth, label, **{column: [0] * 5 + [1] * 4}) == pytest.approx(expected)


def test_knowing_each_runs_commoner_class_is_no_finding():
    truth, label = "a" * 18 + "bbaa" + "b" * 18, "a" * 20 + "b" * 20
    assert p_value(truth, label) < 1e-6
    assert p_value(truth, label, run=np.arange(40) // 20) == pytest.approx(1)


def test_it_reaches_tiny_values_and_is_missing_where_it_does_not_apply():
    assert 0 < p_value("ab" * 60, "ab" * 60, fold=np.arange(120) // 40) < 1e-15
    assert p_value("ab", ["undecided"] * 2) == 1
    assert np.isnan(p_value("abc", "abc"))
    assert np.isnan(p_value("abab", "abab", trial=[0, 1, 0, 1]))


def test_folds_that_share_their_flukes_keep_to_five_percent():
    """The worst case: two folds, each decided by a linear rule from the other."""
    rng, fold = np.random.default_rng(0), np.arange(400) // 200
    allowed_for, ignored = [], []
    for _ in range(100):
        points, truth = rng.normal(size=(2, 200, 10)), np.tile([1, -1], 100)
        weights = truth @ points
        label = np.sign(np.einsum("ftd,fd->ft", points, weights[::-1])).astype(int).ravel()
        allowed_for.append(p_value(np.tile(truth, 2), label, fold=fold))
        ignored.append(p_value(np.tile(truth, 2), label, run=fold))
    assert np.mean(np.less(allowed_for, 0.05)) <= 0.05 < np.mean(np.less(ignored, 0.05))


def test_the_table_names_each_trials_fold_and_run():
    epochs, rules = make_epochs(recordings(0), -1, 2), {"it": BTSPRT(step=0.5)}
    crossed = compare_classifiers(epochs, classifiers=rules)
    assert crossed.fold.tolist() == crossed.run.tolist() == epochs.metadata.run.tolist()
    held_out = compare_classifiers(epochs[:15], epochs[15:], rules)
    assert set(held_out.fold) == {0} and held_out.run.tolist() == [1] * 15 + [2] * 15


@pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
@pytest.mark.study
def test_the_study_finds_a_planted_rhythm_and_nothing_in_noise():
    def study(seed, effect):
        runs = recordings(seed, left_counts=(11, 4, 8), effect=effect)
        table = run_study("sequential", runs, classifiers={"it": BTSPRT(step=0.5)})
        return summarize_decisions(table).p_value.item()

    assert sum(study(seed, 0.0) < 0.05 for seed in range(20)) <= 1
    assert max(study(seed, 1.0) for seed in range(2)) < 1e-4
