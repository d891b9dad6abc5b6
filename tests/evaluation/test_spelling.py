"""Cues count the same however they are spelled, and whatever kind of sequence names them."""

import mne
import numpy as np
import pandas as pd
import pytest

from erdlab.evaluation import score_onsets


def scores(left, sham, rest, tasks=None):
    runs = [
        mne.io.RawArray(np.ones((1, 600)), mne.create_info(1, 10, "eeg")).set_annotations(notes)
        for notes in (
            mne.Annotations([10, 30, 50], 4, [left, sham, sham]),
            mne.Annotations(0, 60, rest),
        )
    ]
    on = np.isin(np.arange(600), [110, 310])
    return score_onsets(runs, {"it": [on, on]}, tasks=tasks)


@pytest.mark.parametrize("tasks", [None, np.array(["left", "right"])])
def test_sham_cues_and_pure_rest_are_found_in_any_spelling(tasks):
    table = scores("Left hand", "Sham", "REST", tasks)
    assert table[["hit_rate", "sham_rate", "rest_per_minute"]].iloc[0].tolist() == [1, 0.5, 2]
    pd.testing.assert_frame_equal(table, scores("left", "sham", "rest"))
