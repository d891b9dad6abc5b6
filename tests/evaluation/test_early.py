"""A window that opens before a self-paced movement, on an output small enough to work by hand."""

import mne
import numpy as np
import pytest
from sklearn.base import BaseEstimator

from erdlab import InputError
from erdlab.evaluation import run_controls, score_onsets


def run_with(triggers, first_samp=0, date=None):
    """Return a minute at 100 Hz with movements at 20 and 40 s, and a pulse at each trigger."""
    data = np.zeros((1, 6000))
    data[0, np.round(100 * np.array(triggers)).astype(int)] = 1
    raw = mne.io.RawArray(data, mne.create_info(["C3"], 100, "eeg"), first_samp)
    return raw.set_meas_date(date).set_annotations(mne.Annotations([20, 40], 0.5, "move"))


def score(raw, **options):
    return score_onsets([raw], {"it": [raw.get_data()[0] > 0]}, **options).iloc[0]


@pytest.mark.parametrize(("first_samp", "date"), [(0, None), (777, None), (777, 1e9)])
def test_a_trigger_just_before_a_movement_is_early_and_not_false(first_samp, date):
    raw = run_with([19.4, 38.5], first_samp, date)
    before = raw.annotations.copy()
    usual, early = score(raw), score(raw, early=1)
    assert (usual.hit_rate, usual.false_per_minute) == (0, 15) and "early" not in usual
    assert (early.hit_rate, early.false_per_minute, early.window, early.early) == (0.5, 7.5, 2, 1)
    assert early.latency == pytest.approx(-0.6) and raw.annotations == before
    # The longer window helps a blind detector too.
    assert (usual.blind_hit_rate, early.blind_hit_rate) == (2 * 201 / 6000, 2 * 301 / 6000)


@pytest.mark.parametrize(("second", "is_hit"), [(18.99, 0), (19, 1), (22, 1), (22.01, 0)])
def test_both_ends_of_the_window(second, is_hit):
    assert score(run_with([second]), early=1).hit_rate == is_hit / 2


class Echo(BaseEstimator):
    def fit(self, runs):
        return self

    def probability(self, raw):
        return raw.get_data()[0]


def test_early_triggers_do_not_raise_the_threshold():
    runs = [run_with([19.4, 39.4]), run_with([19.5, 39.5])]
    table = run_controls(runs, Echo(), regions=[], early=1, max_false_per_minute=0).iloc[0]
    assert (table.hit_rate, table.false_per_minute, table.early) == (1, 0, 1)
    assert table.latency == pytest.approx(-0.55)


@pytest.mark.parametrize("options", [{"early": -1}, {"early": "1"}, {"early": 1, "tasks": "rest"}])
def test_what_cannot_be_early_is_refused(options):
    with pytest.raises(InputError, match="early"):
        score(run_with([5]), **options)
