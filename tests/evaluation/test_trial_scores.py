import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from erdlab import DataWarning, InputError
from erdlab.detection import default_detectors
from erdlab.evaluation import (
    at_matched_fpr,
    compare_detectors,
    held_out_probabilities,
    keep_erd_trials,
    score_trials,
    threshold_curves,
)
from erdlab.recordings import find_trials


@pytest.fixture
def raw():
    """One trial: rest until 7 s, then five seconds of task."""
    return mne.io.RawArray(np.ones((1, 1500)), mne.create_info(1, 100, "eeg")).set_annotations(
        mne.Annotations(7, 5, "left")
    )


def on_during(*spans):
    output = np.zeros(1500)
    for start, stop in spans:
        output[round(100 * start) : round(100 * stop)] = 1
    return [output]


def test_measures_of_outputs_worked_by_hand(raw):
    outputs = {
        "MSM": on_during((4, 4.2), (5, 5.2), (7.1, 7.2), (8, 12)),
        "LR 1.0 s": on_during((8.2, 12)),
        "early": on_during((6.5, 12)),
        "silent": on_during(),
        "always": on_during((0, 15)),
    }
    table = score_trials([raw], outputs).set_index("detector")
    columns = [
        "latency",
        "tpr",
        "fpr",
        "gmean",
        "first_activation",
        "missed",
        "time_to_on",
        "false_per_minute",
    ]
    expected = [
        [1.0, 0.82, 0.1, np.sqrt(0.82 * 0.9), 0.1, 0, 0.1, 30],
        [1.2, 0.76, 0, np.sqrt(0.76), 1.2, 0, 1.2, 0],
        [-0.5, 1, 0.125, np.sqrt(0.875), np.nan, 1, 0, 15],
        [np.nan, 0, 0, 0, np.nan, 1, 5, 0],
        [np.nan, 1, 1, 0, np.nan, 1, 0, 0],
    ]
    np.testing.assert_allclose(table[columns].astype(float), expected)
    assert table.has_erd.all()


def test_latency_is_pulled_to_the_common_reference(raw):
    jumpy = on_during((7.1, 7.9), (8.1, 8.15), (8.3, 12))
    assert score_trials([raw], {"MSM": on_during((8.1, 12)), "jumpy": jumpy}).latency.tolist() == [
        1.1,
        1.1,
    ]
    assert score_trials([raw], {"jumpy": jumpy}).latency.item() == 0.1


def test_only_reference_detectors_decide_whether_a_trial_has_erd(raw):
    assert not score_trials([raw], {"MSM": on_during(), "other": on_during((7, 12))}).has_erd.any()


def test_exclusions():
    table = pd.DataFrame(
        {
            "subject": [1] * 4 + [2] * 5,
            "has_erd": [True, False, False, False, True, False, False, False, False],
        }
    )
    assert keep_erd_trials(table).subject.tolist() == [1]


def test_curves_and_matching(raw):
    ramp = np.arange(1500) / 1500
    curves = threshold_curves([raw], {"ramp": [ramp]}, np.array([3, 5, 7, 9]) / 15)
    np.testing.assert_allclose(
        curves[["fpr", "time_to_on"]].T, [[1, 0.5, 0, 0], [0, 0, 0, 2]], atol=0.011
    )
    assert at_matched_fpr(curves, 0.75).threshold.item() == pytest.approx(4 / 15, abs=1e-3)


def test_comparison_has_every_detector_and_trial_but_bad_ones(runs):
    marked = runs[1].copy()
    marked.annotations.append(19.5, 0.2, "BAD_cough")
    with pytest.warns(DataWarning, match="7 of a run's 8"):
        table = compare_detectors([runs[0], marked, runs[2]])
    assert table.groupby("detector", sort=False).size().to_dict() == dict.fromkeys(
        ["MSM", "LR 1.0 s", "LR 0.5 s", "LR 0.1 s"], 23
    )
    assert table.query("run == 1 and trial == 1").empty


def test_a_held_out_runs_labels_and_future_change_nothing_before(runs, with_data):
    data = runs[2].get_data()
    data[:, 8000:] *= 2
    altered = with_data(runs[2], data)
    altered.annotations.onset[:] = np.maximum(altered.annotations.onset - 2, 0)
    outputs = held_out_probabilities([*runs[:2], altered])
    for name, detector in default_detectors().items():
        np.testing.assert_array_equal(
            outputs[name][2][:8000], clone(detector).fit(runs[:2]).probability(runs[2])[:8000]
        )


def test_bad_input(runs, raw):
    for message, attempt in [
        ("two runs", lambda: held_out_probabilities(runs[:1])),
        ("twice", lambda: compare_detectors([runs[0], runs[0]])),
        ("list of detectors", lambda: compare_detectors(runs, ["MSM"])),
        ("rest lasts only", lambda: score_trials([raw], {"a": on_during()}, rest=8)),
        ("as long as", lambda: score_trials([raw], {"a": [np.zeros(3)]})),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()


def test_the_reference_does_not_depend_on_the_spelling_of_names(runs):
    named = default_detectors()
    usual = compare_detectors(runs, named)
    for rename in (str.lower, "my {}".format):
        other = compare_detectors(runs, {rename(name): each for name, each in named.items()})
        pd.testing.assert_frame_equal(
            other.drop(columns="detector"), usual.drop(columns="detector")
        )


def test_another_reference_is_chosen_by_name_or_warned_of(runs):
    rng = np.random.default_rng(0)
    outputs = {"truth": [], "noise": [rng.random(run.n_times) ** 4 for run in runs]}
    for run in runs:
        trials = find_trials(run)
        outputs["truth"].append(
            np.any([(run.times >= t.cue) & (run.times < t.end) for t in trials.itertuples()], 0)
        )
    with pytest.warns(DataWarning, match="not on the paper's"):
        score_trials(runs, outputs)
    with warnings.catch_warnings(action="error"):
        assert score_trials(runs, outputs, reference="truth").has_erd.all()
        assert not score_trials(runs, outputs, reference=["noise"]).has_erd.any()
    with pytest.raises(InputError, match="Choose one of"):
        score_trials(runs, outputs, reference="MSM")

    means = (
        score_trials(runs, outputs, reference="truth", n_shifts=20).groupby("detector").mean(True)
    )
    assert means.gmean["truth"] > 0.99 and 0.3 < means.blind_gmean["truth"] < 0.6
    assert means.blind_gmean["noise"] == pytest.approx(means.gmean["noise"], abs=0.01)
