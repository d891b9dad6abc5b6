import mne
import numpy as np
import pytest

from erdlab import InputError, read_recording
from erdlab.recordings import clean_channel_name, find_trials, make_epochs, standardize_channels


def annotated(*notes, names=("C3", "C4")):
    raw = mne.io.RawArray(
        np.tile(np.arange(3000.0), (len(names), 1)), mne.create_info(list(names), 100, "eeg")
    )
    return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))


@pytest.mark.parametrize(
    ("written", "clean"),
    [
        ("C3..", "C3"),
        ("EEG C3-REF", "C3"),
        ("c3", "C3"),
        ("FCZ", "FCz"),
        ("C3 Value", "C3"),
        ("T3", "T7"),
        ("EMG 1", "EMG 1"),
        ("C3-C4", "C3-C4"),
    ],
)
def test_channel_names(written, clean):
    assert clean_channel_name(written) == clean


def test_two_names_for_one_electrode_are_refused():
    with pytest.raises(InputError, match="T3, T7"):
        standardize_channels(annotated((0, 1, "rest"), names=("T3", "T7")))


def test_rest_starts_after_any_task_even_one_not_asked_for():
    trials = find_trials(annotated((4, 3, "left"), (12, 3, "right"), (20, 3, "left")), ["left"])
    assert trials[["rest_start", "cue", "end"]].to_numpy().tolist() == [[0, 4, 7], [15, 20, 23]]


def test_times_count_from_the_first_sample_of_a_cropped_run():
    assert find_trials(annotated((4, 3, "left"), (12, 3, "right")).crop(10)).cue.tolist() == [2]


def test_a_marker_lasts_until_the_next_rest():
    assert find_trials(
        annotated((4, 0, "left"), (9, 0, "rest"), (14, 0, "left"), (17, 0, "rest"))
    ).end.tolist() == [
        9,
        17,
    ]
    with pytest.raises(InputError, match="no duration"):
        find_trials(annotated((4, 0, "left"), (14, 0, "left")))


def test_unknown_events_are_listed():
    with pytest.raises(InputError, match="it has T1"):
        find_trials(annotated((4, 3, "T1")))


def test_epochs_agree_with_mne_and_skip_bad_spans():
    raw = annotated(
        (0.5, 3, "left"), (6, 3, "right"), (12, 3, "left"), (12.5, 0.1, "BAD_pop"), (20, 3, "left")
    )
    ours = make_epochs([raw], -1, 2)
    theirs = mne.Epochs(raw, *mne.events_from_annotations(raw), tmin=-1, tmax=2, baseline=None)
    np.testing.assert_array_equal(ours.get_data(), theirs.get_data())
    assert ours.metadata.label.tolist() == ["right", "left"]


@pytest.mark.filterwarnings("error::erdlab.DataWarning")
@pytest.mark.parametrize("code", ["OVTK_GDF_Tongue", "772", "tongue"])
def test_labels_take_the_names_that_erdlab_showed(tmp_path, code):
    data = np.random.default_rng(0).normal(0, 1e-5, (2, 2000))
    raw = mne.io.RawArray(data, mne.create_info(["C3", "C4"], 100, "eeg"))
    raw.set_annotations(mne.Annotations([2, 8, 14], 3, [code, "left_hand", "1"]))
    raw.save(tmp_path / "x_raw.fif")
    labels = {"tongue": "sham", "left": "right", 1: "left"}
    read = read_recording(tmp_path / "x_raw.fif", labels=labels)
    assert list(read.annotations.description) == ["sham", "right", "left"]
