"""Events, people and caps as other labs have them, in files that are made up here."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from erdlab import DataWarning, InputError
from erdlab import read_recording as read
from erdlab.cli import main
from erdlab.cohort import folder_people, group_files
from erdlab.recordings import find_trials
from erdlab.recordings.caps import _egi_names
from erdlab.recordings.folders import _doubts_on_people
from erdlab.recordings.formats import table
from erdlab.recordings.formats.timing import event_times

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


def noise(*shape):
    return np.random.default_rng(shape[0]).normal(0, 10, shape)


def saved(path, first_samp=0, date=None):
    info = mne.create_info(["C3", "C4"], 200, "eeg")
    data = 1e-5 * np.random.default_rng(list(path.name.encode())).normal(size=(2, 6000))
    raw = mne.io.RawArray(data, info, first_samp).set_meas_date(date)
    raw.save(path, verbose="error")
    return raw


def cues(raw):
    notes = raw.annotations
    onsets = (notes.onset - raw.first_time).round(3)
    return list(zip(notes.description, onsets, notes.duration.round(3), strict=True))


TWO_CUES = [("left", 5, 4), ("right", 20, 4)]


@pytest.mark.parametrize(
    "text",
    [
        "sample,duration,label\n1000,800,left\n4000,800,right",
        "sample,duration,label\n1000,4,left\n4000,4,right",
        "sample,duration (s),label\n1000,4,left\n4000,4,right",
        "sample,end,label\n1000,1800,left\n4000,4800,right",
        "onset (ms),duration,label\n5000,4000,left\n20000,4000,right",
        "onset (ms),end,label\n5000,9000,left\n20000,24000,right",
        "onset,duration,label\n5000,4000,left\n20000,4000,right",
        "onset,duration,label\n1000,800,left\n4000,800,right",
        "onset,duration,sample,label\n5,4,1000,left\n20,4,4000,right",
        "latency,duration,type\n1001,800,left\n4001,800,right",
        "latency,duration,type\n5,4,left\n20,4,right",
        "begsample,endsample,offset,code\n1001,1801,0,left\n4001,4801,0,right",
        "Time (s);Identifier;Duration\n5.0;769;4.0\n20.0;770;4.0",
        "Event Id,Event Date,Event Duration\n769,5.0,4\n770,20.0,4",
    ],
)
def test_a_table_has_one_unit_of_time(tmp_path, text):
    saved(tmp_path / "run.fif")
    (tmp_path / "run_events.csv").write_text(text)
    assert cues(read(tmp_path / "run.fif")) == TWO_CUES


@pytest.mark.parametrize(
    "text",
    ['latency,type\n201,left\n"1,101",right\n"4,001",left', "sample;type\n1.101;left\n4.001;right"],
)
def test_samples_with_thousands_separators_are_refused(tmp_path, text):
    saved(tmp_path / "run.fif")
    (tmp_path / "cues.csv").write_text(text)
    with pytest.raises(InputError, match="thousands separators"):
        read(tmp_path / "run.fif", events=tmp_path / "cues.csv")


def test_a_latency_that_could_be_either_is_asked_about(tmp_path):
    saved(tmp_path / "run.fif")
    (tmp_path / "run_events.csv").write_text("latency,type\n1001,left\n2001,right")
    with pytest.raises(InputError, match="samples or in milliseconds"):
        read(tmp_path / "run.fif")


@pytest.mark.parametrize("suffix", ["csv", "txt"])
@pytest.mark.parametrize(("first_samp", "date"), [(0, None), (700, None), (700, 1_700_000_000)])
def test_annotations_as_mne_saves_them(tmp_path, suffix, first_samp, date):
    raw = saved(tmp_path / "run_raw.fif", first_samp, date)
    raw.set_annotations(mne.Annotations([5, 20], 4, ["left", "right"]))
    raw.annotations.save(tmp_path / f"run-annot.{suffix}")
    assert cues(read(tmp_path / "run_raw.fif")) == TWO_CUES


def test_a_table_beside_a_run_that_holds_no_events_is_passed_over_aloud(tmp_path):
    saved(tmp_path / "run.fif")
    (tmp_path / "run_markers.csv").write_text("code,meaning\n1,left\n2,right")
    with pytest.warns(DataWarning, match=r"run_markers.csv was not used"):
        assert cues(read(tmp_path / "run.fif")) == []


def test_one_table_for_all_runs_is_said_and_a_changed_table_is_noticed(tmp_path):
    saved(tmp_path / "a_run1.fif"), saved(tmp_path / "a_run2.fif")
    (tmp_path / "cues.csv").write_text("onset,label\n5,left")
    with pytest.warns(DataWarning, match="used for all 2 runs"):
        folder_people(tmp_path, events=tmp_path / "cues.csv")[0].load("detection")
    before = folder_people(tmp_path)[0].fingerprint()
    (tmp_path / "cues.csv").rename(tmp_path / "a_run1_events.csv")
    assert folder_people(tmp_path)[0].fingerprint() != before


def test_a_marker_belongs_to_the_sample_with_its_stamp():
    # Many small losses late in the run, which were not put back.
    lost = np.cumsum((np.arange(60_000) > 40_000) & (np.arange(60_000) % 250 == 0)) * 0.06
    stamps = 900 + np.arange(60_000) / 250 + lost
    marked = np.arange(100, 60_000, 1111)
    found = event_times(stamps[marked], stamps, np.arange(60_000), 250)
    np.testing.assert_allclose(found, marked / 250, atol=0.06)


@pytest.mark.parametrize(
    ("net", "count", "equivalents"),
    [
        ("gsn-hydrocel-32", 32, {5: "C3", 6: "C4", 17: "Fz", 13: "T7", 14: "T8"}),
        ("gsn-hydrocel-65_1.0", 65, {20: "C3", 50: "C4", 65: "Cz", 6: "Fz", 24: "T7", 52: "T8"}),
        ("gsn-hydrocel-128", 128, {36: "C3", 104: "C4", 11: "Fz", 52: "P3", 92: "P4", 45: "T7"}),
        # These are in EGI's table of equivalents, and not in the one that erdlab starts from.
        ("gsn-hydrocel-129", 129, {6: "FCz", 29: "FC3", 30: "C1", 42: "CP3", 55: "CPz"}),
        ("gsn-hydrocel-257", 257, {59: "C3", 183: "C4", 257: "Cz", 21: "Fz", 87: "P3"}),
    ],
)
def test_egis_nets_get_the_hand_areas_that_egi_gives(net, count, equivalents):
    names = _egi_names([f"E{number}" for number in range(1, count + 1)], net)
    assert {number: names.get(f"E{number}") for number in equivalents} == equivalents
    assert len(set(names.values())) == len(names)


def grouped(folder, names):
    for name in names.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return group_files(folder)


@pytest.mark.parametrize(
    ("names", "people"),
    [
        ("study/all/ada/1.edf study/all/bo/1.edf", ["ada", "bo"]),
        ("study/ada_run1.edf study/bo_run1.edf", ["ada", "bo"]),
        ("ada/monday.edf ada/tuesday.edf", ["ada", "ada"]),
        ("ada/001/eeg.edf ada/002/eeg.edf", ["ada", "ada"]),
        ("imagery/P01.edf imagery/P02.edf rest/P01.edf", ["P01", "P02", "P01"]),
        ("patients/ada/run1.edf controls/bo/run1.edf", ["bo", "ada"]),
        ("aa001/aaS001R01.dat aa002/aaS002R01.dat bb001/bbS001R01.dat", ["aa", "aa", "bb"]),
    ],
)
def test_people_are_neither_pooled_nor_split(tmp_path, names, people):
    files = grouped(tmp_path, names)
    assert files.person.tolist() == people and _doubts_on_people(files) == []


@pytest.mark.parametrize(
    "names", ["sitting/P01.edf standing/P01.edf", "x/ada_run1.edf x/bo_run1.edf y/cy_run1.edf"]
)
def test_a_doubt_about_people_names_the_flag(tmp_path, names, capsys):
    grouped(tmp_path, names)
    assert main(["study", "detection", str(tmp_path), "--list"]) == 0
    assert "--person" in capsys.readouterr().out.partition("Check:")[2]


def test_a_negative_code_in_a_table_without_names(tmp_path):
    codes = np.zeros(1000)
    codes[200:300], codes[600:700] = 1, -1
    np.savetxt(tmp_path / "run.csv", np.column_stack([noise(1000, 2), codes]), delimiter=",")
    raw = read(tmp_path / "run.csv", sfreq=100, labels={1: "left", -1: "right"})
    assert cues(raw) == [("left", 2, 1), ("right", 6, 1)]


def bnci_run(n_channels, trials=(), classes=()):
    return {
        "X": noise(5000, n_channels),
        "trial": np.array(trials),
        "y": np.array(classes),
        "fs": 250,
        "classes": np.array(["left hand", "right hand", "feet", "tongue"], dtype=object),
        "artifacts": np.array([0, 1][: len(trials)]),
    }


@pytest.mark.parametrize(("n_channels", "cue", "duration"), [(25, 2, 4), (3, 0, 0)])
def test_bncis_runs_are_joined_and_its_cues_found(tmp_path, n_channels, cue, duration):
    runs = [bnci_run(n_channels), *[bnci_run(n_channels, [251, 2501], [1, 3])] * 2]
    savemat(tmp_path / "A01T.mat", {"data": np.array(runs, dtype=object)})
    with pytest.warns(DataWarning, match="BNCI 001-2014" if cue else "start of each trial"):
        raw = read(tmp_path / "A01T.mat")
    tasks = [each for each in cues(raw) if not each[0].startswith("BAD")]
    starts = zip(["left", "feet"] * 2, [1, 10, 21, 30], strict=True)
    assert tasks == [(name, start + cue, duration) for name, start in starts]
    assert raw.annotations.count()["BAD_rejected"] == 2 and ("BAD_boundary", 20, 0) in cues(raw)
    assert n_channels == 3 or (raw.ch_names[7], raw.get_channel_types()[-1]) == ("C3", "eog")


def test_berlins_layout_with_classes_of_minus_one(tmp_path):
    names = {"fs": 100, "classes": np.array(["left", "foot"], dtype=object)}
    marks = {"pos": [501, 2001], "y": [1, -1]}
    savemat(tmp_path / "it.mat", {"cnt": np.int16(10 * noise(3000, 2)), "mrk": marks, "nfo": names})
    assert cues(read(tmp_path / "it.mat", duration=4)) == [("feet", 5, 4), ("left", 20, 4)]


def test_fieldtrips_trials_of_different_lengths_keep_their_cues(tmp_path):
    times = [np.arange(-100, 300) / 100, np.arange(-150, 250) / 100, np.arange(-100, 350) / 100]
    trials, clocks = np.empty(3, dtype=object), np.empty(3, dtype=object)
    trials[:], clocks[:] = [noise(2, len(t)) + 500 * (t == 0) for t in times], times
    labels = np.array(["C3", "C4"], dtype=object)
    data = {"trial": trials, "time": clocks, "label": labels, "trialinfo": [[2, 9], [1, 9], [2, 9]]}
    savemat(tmp_path / "it.mat", {"data": data})
    raw = read(tmp_path / "it.mat", labels={1: "left", 2: "right"})
    found = find_trials(raw)
    assert list(found.label) == ["right", "left", "right"]
    assert (raw.get_data()[0, (100 * found.cue).round().astype(int)] > 4e-4).all()


def test_a_table_with_channels_in_rows_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "rows.csv", noise(4, 20_000), delimiter=",")
    monkeypatch.delattr(table, "_find_layout")
    with pytest.raises(InputError, match="Transpose it"):
        read(tmp_path / "rows.csv", sfreq=256, axes="channels,samples")
