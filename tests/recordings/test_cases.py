"""Small files in the layouts of real recorders and public data sets, each with its right value."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from erdlab import DataWarning, InputError
from erdlab import read_recording as read
from erdlab.cli import main
from erdlab.cohort import folder_people, run_cohort
from erdlab.mrcp import cut_segments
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


def cues(raw):
    notes = raw.annotations
    return list(zip(notes.description, notes.onset.round(3), notes.duration.round(3), strict=True))


@pytest.mark.parametrize("events", [None, "events-per-run/aa_run1_events.csv"])
def test_each_run_has_its_own_events(events):
    (person,) = folder_people("events-per-run", events=events)
    first, second = person.load("sequential")
    assert list(first.annotations.description) == ["left", "right"] * 5
    assert list(second.annotations.description) == ["right", "left"] * 5


def test_markers_after_a_loss_lie_on_their_spikes():
    raw = read("markers-after-loss/run.xdf")
    (c3,) = raw.get_data("C3")
    spikes = raw.times[c3 > c3.max() / 2]
    onsets = raw.annotations.onset[raw.annotations.description != "BAD_gap"]
    assert len(onsets) > 3 and np.abs(onsets[:, None] - spikes).min(axis=1).max() < 0.2


def test_an_egi_net_is_no_biosemi_cap():
    with pytest.warns(DataWarning, match="EGI.*GSN-HydroCel-32") as said:
        read("egi-as-biosemi/net32_raw.fif")
    assert not any("biosemi" in str(each.message).lower() for each in said)
    with pytest.raises(InputError, match="EGI"):
        read("egi-as-biosemi/net32_raw.fif", channels="biosemi32")


@pytest.mark.parametrize(("table", "duration"), [("fieldtrip.csv", 4), ("eeglab.txt", 0)])
def test_events_in_samples(table, duration):
    raw = read("events-in-samples/run.edf", events=f"events-in-samples/{table}")
    np.testing.assert_allclose(raw.annotations.onset, 2 + 9 * np.arange(32))
    np.testing.assert_allclose(raw.annotations.duration, duration)


@pytest.mark.parametrize(
    ("folder", "people"),
    [
        ("folder-as-person", {"aa": 2, "bb": 2}),
        ("sessions-as-people", {"aa": 2}),
        ("enobio", {"aa": 1}),
        ("mff-folder", {"aa": 1}),
    ],
)
def test_whose_the_files_are(folder, people):
    assert {person.name: len(person.paths) for person in folder_people(folder)} == people


def test_a_negative_code(capsys):
    trials = find_trials(read("negative-code/run_raw.fif", labels={1: "left", -1: "right"}))
    assert sorted(trials.label) == ["left"] * 3 + ["right"] * 3
    np.testing.assert_allclose(trials.end - trials.cue, 4)
    command = "inspect negative-code/run.mat --label-column trig --labels 1=left -1=right"
    assert main(command.split()) == 0 and "left (3), right (3)" in capsys.readouterr().out


def test_berlins_matlab_layout():
    raw = read("mat-own-events/berlin.mat")
    assert list(raw.annotations.description) == ["right", "feet"] * 9 + ["783"] * 6
    np.testing.assert_allclose(raw.annotations.onset, 5 + 6 * np.arange(24))
    assert raw.get_data().std() == pytest.approx(10e-6, rel=0.05)


def test_fieldtrips_trials():
    assert n_epochs(read("mat-trials/fieldtrip.mat", labels=HANDS)) == 12


@pytest.mark.parametrize("state", ["TargetCode", None])
def test_bci2000s_cursor_task(state):
    trials = find_trials(read("bci2000-target/cursor.dat", labels=HANDS, label_column=state))
    np.testing.assert_allclose(trials[["cue", "end"]], 8 * np.arange(8)[:, None] + [4, 8])
    with pytest.raises(InputError, match="Feedback, ResultCode"):
        read("bci2000-target/cursor.dat", label_column="Absent")


def test_enobio():
    raw = read("enobio/aa_run1.easy", labels=HANDS)
    assert " ".join(raw.ch_names) == "C3 C4 Cz F3 F4 P3 P4 Fz" and raw.info["sfreq"] == 500
    assert raw.get_data().std(axis=1).mean() == pytest.approx(10e-6, rel=0.1)
    assert cues(raw) == [("left", 1, 0), ("right", 2.5, 0)]
    assert main(["inspect", "enobio/aa_run1.easy", "--unit", "nV"]) == 0


@pytest.mark.parametrize(
    ("path", "package"), [("missing-package/ant.cnt", "antio"), ("mff-folder/aa_run1.mff", "mffpy")]
)
def test_a_missing_package_is_named(path, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}$"):
        read(path)


def test_exports_of_mne_and_excel(monkeypatch):
    raw = read("event-exports/run_raw.fif", events="event-exports/annotations.csv")
    assert cues(raw) == [("left", 5, 4), ("right", 15, 4)]
    assert list(read("excel/run.xlsx", labels=HANDS).annotations.onset) == [3, 11]
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"Excel.*pip install openpyxl"):
        read("excel/run.xlsx")


def test_cues_that_are_in_the_file_are_reached():
    trials = find_trials(read("cues-in-arrays/A01T.npz", sfreq=100, duration=4))
    assert trials.label.tolist() == ["left", "right"] * 4
    np.testing.assert_allclose(trials.cue, 3 + 8 * np.arange(8))
    options = {"sfreq": 100, "label_column": "HandStart", "labels": {1: "move"}}
    raw = read("events-per-sample/subj1_series1_data.csv", **options)
    np.testing.assert_allclose(find_trials(raw).cue, 3 + 7 * np.arange(4))
    assert len(read("nameless-channel/aa.edf").ch_names) == 4


def test_trials_that_do_not_add_up():
    trials = find_trials(read("trials-in-rows/aa.csv", sfreq=100, unit="uV"))
    np.testing.assert_allclose(trials.end - trials.cue, [4] * 12, atol=0.011)
    with pytest.warns(DataWarning, match="no rest"):
        read(f"phase-rows/sub-01/eeg/{EDF}", labels=HANDS)
    assert len(cut_segments(read("several-emg/aa.edf"))) == 2 * 19


def test_each_run_has_its_own_classes():
    for person in folder_people("one-class-list", classes="one-class-list/true_labels/B0104E.mat"):
        truth = loadmat(f"one-class-list/true_labels/{person.name}04E.mat")["classlabel"].ravel()
        assert find_trials(*person.load("")).label.tolist() == [HANDS[code] for code in truth]
    (person,) = folder_people("class-list-beside", duration=3)
    assert [len(find_trials(run)) for run in person.load("")] == [12, 12]


def test_people_and_copies():
    assert [person.name for person in folder_people("person-split")] == ["subj1", "subj2"]
    assert "S1, S2, S3" in folder_people("people-pooled")[0].doubts[0]
    assert len(folder_people("false-duplicate")[0].load("")) == 2
    notes = run_cohort("electrodes", folder_people("copy-as-person"), n_permutations=0).notes
    assert notes.subject[notes.message.str.contains("same samples")].tolist() == ["sub-03"]


def test_a_sensor_does_not_score_in_the_mrcp_study():
    options = {"bands": [(0.01, 1)], "classifiers": ["LDA"]}
    assert run_cohort("mrcp", folder_people("sensor-as-eeg"), **options).table.f1.max() < 0.7
