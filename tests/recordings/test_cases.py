"""Small files in the layouts of real recorders and public data sets, each with its right value."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from erdlab import DataWarning, InputError
from erdlab import read_recording as read
from erdlab.cli import main
from erdlab.cohort import folder_people
from erdlab.recordings import find_trials, make_epochs

pytestmark = [pytest.mark.real, pytest.mark.filterwarnings("ignore::erdlab.DataWarning")]
CASES = Path(os.environ.get("ERDLAB_DATA", "")).resolve().parent / "cases"
HANDS, EDF = {1: "left", 2: "right"}, "sub-01_task-imagery_eeg.edf"


@pytest.fixture(autouse=True)
def in_cases(monkeypatch):
    if not CASES.is_dir():
        pytest.skip("no cases folder beside ERDLAB_DATA")
    monkeypatch.chdir(CASES)


def n_epochs(raw):
    return len(make_epochs([raw], -1, 3.9))


def spans(raw, name):
    return [
        (each["onset"], each["onset"] + each["duration"])
        for each in raw.annotations
        if each["description"] == name
    ]


@pytest.mark.parametrize("source", ["labels.tsv", "classes.txt", "classes.mat"])
def test_rejected_trials_stay_rejected(source):
    option = {"events" if "labels" in source else "classes": f"events-drop-rejected/{source}"}
    raw = read("events-drop-rejected/eval.gdf", duration=4, **option)
    assert len(spans(raw, "BAD_rejected")) == 2 and n_epochs(raw) == 16
    assert find_trials(raw).label.tolist() == ["left", "right"] * 9


def test_gaps_cuts_and_bad_channels():
    gap = read("gdf-gap/gap.gdf")
    assert spans(gap, "BAD_gap") == [pytest.approx((24, 24.8))] and n_epochs(gap) == 17
    assert n_epochs(read("eeglab-boundary/cut.set")) == 15
    raw = read(f"bids-channels/sub-01/eeg/{EDF}")
    assert raw.info["bads"] == ["Cz"] and raw.get_channel_types(["EXG1"]) == ["emg"]


def test_markers_arrive_once():
    with pytest.raises(InputError, match="'hand' or 'block'"):
        read(f"wrong-label-column/{EDF}", labels=HANDS)
    assert (
        find_trials(
            read(f"wrong-label-column/{EDF}", labels=HANDS, label_column="hand")
        ).label.tolist()
        == ["left", "right"] * 8
    )
    for name in ("coded", "named"):
        assert (
            len(find_trials(read(f"stim-and-annotations/{name}_raw.fif", labels=HANDS, duration=4)))
            == 16
        )
    notes = read("xdf-streams/sampled_markers.xdf").annotations
    assert list(notes.description) == ["1", "2"] and notes.onset == pytest.approx([2, 6])
    muse = read("event-rows/monitor.csv")
    assert muse.n_times == 2560 and len(muse.annotations) == 4 and not spans(muse, "BAD_gap")


def test_no_task_is_rest():
    assert len(find_trials(read("moabb-names/four_raw.fif"))) == 24
    assert np.diff(
        spans(read("duration-ignored/tongue.gdf", duration=4), "tongue")
    ) == pytest.approx(4)
    trials = find_trials(
        read("duration-ignored/hands_raw.fif", duration=4), ["left_hand", "right_hand"]
    )
    assert (trials.end - trials.cue).tolist() == pytest.approx([4] * 18)


def test_time_stays_true():
    with pytest.warns(DataWarning, match="7% of all are missing"):
        raw = read("lost-samples/lossy.csv", sfreq=250)
    assert raw.times[-1] == pytest.approx(24, abs=0.1) and find_trials(raw).cue[0] == pytest.approx(
        20.06, abs=0.1
    )


def test_channels_are_what_they_say():
    sizes = read("xdf-streams/two_units.xdf").get_data(["C3", "EMG"]).std(axis=1)
    assert sizes[0] == pytest.approx(sizes[1], rel=0.01)
    with pytest.warns(DataWarning, match="BioSemi"):
        sockets = read("biosemi-abc/abc.bdf")
    named = read("biosemi-abc/abc.bdf", channels="biosemi128")
    assert "C3" not in sockets.ch_names and np.array_equal(
        named.get_data(["C3", "C4"]), sockets.get_data(["D19", "B22"])
    )
    assert read(f"extra-channels/{EDF}").get_channel_types(["TIME_STAMP_ms"]) == ["misc"]
    raw = read("average-projector/average_raw.fif")
    assert np.array_equal(
        make_epochs([raw], 0, 1, channels=["C3", "C4"]).get_data()[0],
        raw.get_data(["C3", "C4"])[:, 500:601],
    )


def test_people_and_runs():
    assert [len(person.paths) for person in folder_people("same-samples-twice")] == [1]
    assert [len(person.paths) for person in folder_people("runs-as-people")] == [2]


@pytest.mark.parametrize(
    ("command", "n_rows"),
    [
        ("detection short-rest/short_raw.fif", 6 * 19),
        (
            "detection duration-ignored/hands_raw.fif --tasks left_hand right_hand --duration 4",
            6 * 18,
        ),
        ("electrodes extra-channels/numbered.gdf", 2),
        (f"electrodes extra-channels/{EDF}", 1),
    ],
)
def test_studies_run(command, n_rows, tmp_path):
    assert main(["study", *command.split(), "--out", str(tmp_path)]) == 0
    assert len(pd.read_csv(tmp_path / f"{command.split()[0]}.csv")) == n_rows


def test_arrays_and_epochs():
    with pytest.raises(InputError, match="sfreq"):
        read("mat-npy-epochs/signal.npy")
    matlab, numpy = read("mat-npy-epochs/signal.mat"), read("mat-npy-epochs/signal.npy", sfreq=100)
    assert matlab.info["sfreq"] == 100 and matlab.get_data().shape == numpy.get_data().shape == (
        2,
        5900,
    )
    assert n_epochs(read("mat-npy-epochs/trials-epo.fif")) == 6
