"""Each kind of misread, in formats and spellings besides those of the cases."""

import warnings

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from erdlab import DataWarning, InputError, read_recording, simulate
from erdlab.cohort import run_study
from erdlab.electrodes import r_squared
from erdlab.evaluation import compare_detectors
from erdlab.preprocessing import laplacian_matrix
from erdlab.recordings import clean_channel_name, find_trials, make_epochs
from erdlab.sequential import BTSPRT

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
N = 3000
EEG = np.random.default_rng(0).normal(0, 20, (22, N)).round(2)
SAMPLE, HANDS = np.arange(N), {1: "left", 2: "right"}
PULSES = (SAMPLE == 1000) + 2 * (SAMPLE == 2500)


def events(raw):
    return [
        (round(each["onset"], 3), round(each["duration"], 3), each["description"])
        for each in raw.annotations
    ]


@pytest.fixture
def table(tmp_path):
    def read(columns, rows=slice(None), name="signal.csv", **options):
        pd.DataFrame({"C3": EEG[0], "C4": EEG[1], "Cz": EEG[2]} | columns).iloc[rows].to_csv(
            tmp_path / name, index=False
        )
        return read_recording(tmp_path / name, **{"sfreq": 100} | options)

    return read


@pytest.fixture
def fif(tmp_path):
    def read(names=("C3", "C4"), marks=(), stim=None, data=None, name="x_raw.fif", **options):
        data = 1e-6 * EEG[: len(names)] if data is None else data
        raw = mne.io.RawArray(data, mne.create_info(list(names), 100, "eeg"))
        if stim is not None:
            raw.add_channels([mne.io.RawArray([stim], mne.create_info(["STI 014"], 100, "stim"))])
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)) if marks else None)
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        raw.save(tmp_path / name, overwrite=True, fmt="double")
        return read_recording(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("channels", "value"), [([0, 1], -3.2768e-3), ([0, 1], 3.2767e-3), ([1], 0.1875)]
)
def test_a_limit_value_is_a_gap(fif, channels, value):
    data = 1e-6 * EEG[:2]
    data[channels, 500:550] = value
    assert events(fif(data=data)) == [(5, 0.5, "BAD_gap")]


def test_brief_clipping_is_still_signal(fif):
    assert events(fif(data=1e-6 * np.array([EEG[0].clip(-30, 30), EEG[1]]))) == []


@pytest.mark.parametrize(
    ("name", "good", "bad"), [("EEG.Interpolated", 0, 1), ("Validation Indicator", 1, 0)]
)
def test_samples_flagged_as_made_up_are_a_gap(table, fif, name, good, bad):
    flags = np.where(SAMPLE // 20 == 10, bad, good)
    binary = fif(["C3", name], data=1e-6 * np.array([EEG[0], flags]))
    assert events(table({name: flags})) == events(binary) == [(2, 0.2, "BAD_gap")]


@pytest.mark.parametrize("cut", ["boundary", "New Segment/", "32766"])
def test_a_cut_ends_the_trial_that_spans_it(fif, cut):
    assert (
        len(make_epochs([fif(marks=[(5, 4, "left"), (7, 9, cut), (12, 4, "right")])], -1, 3.9)) == 1
    )


def test_a_pause_in_an_edf_keeps_later_events_in_place(tmp_path):
    fields = [
        (16, "C3", "EDF Annotations"),
        (80, "", ""),
        (8, "uV", ""),
        *[(8, n, n) for n in (-32768, 32767) * 2],
        (80, "", ""),
        (8, 100, 20),
        (32, "", ""),
    ]
    start = [
        (8, 0),
        (80, "X X X X"),
        (80, "Startdate X X X X"),
        (8, "01.01.20"),
        (8, "10.00.00"),
        (8, 768),
        (44, "EDF+D"),
        (8, 4),
        (8, 1),
        (4, 2),
    ]
    content = "".join(
        f"{value!s:{width}}" for width, *values in start + fields for value in values
    ).encode()
    for number, second in enumerate((0, 1, 7, 8)):
        note = f"+{second}\x14\x14\0" + "+8.5\x14left\x14\0" * (number == 3)
        content += EEG[0, 100 * number :][:100].astype("<i2").tobytes() + note.encode().ljust(
            40, b"\0"
        )
    (tmp_path / "x.edf").write_bytes(content)
    raw = read_recording(tmp_path / "x.edf")
    assert events(raw) == [(2, 5, "BAD_gap"), (8.5, 0, "left")]
    np.testing.assert_allclose(
        raw.get_data()[0, 700:], 1e-6 * EEG[0, 200:400].astype(int), atol=1e-12
    )


def test_a_rejection_without_length_covers_its_trial_and_outlives_a_table(fif, tmp_path):
    (tmp_path / "events.csv").write_text(
        "onset,duration,label,artifact\n5,4,left,0\n15,4,right,0\n25,4,left,1\n"
    )
    raw = fif(marks=[(3, 0, "1023"), (5, 1.25, "783")], events=tmp_path / "events.csv")
    assert make_epochs([raw], 0, 3).metadata.label.tolist() == ["right"]


def test_a_channel_that_is_bad_in_one_run_is_used_in_none(runs):
    spoiled = [run.copy() for run in runs]
    spoiled[2].info["bads"] = ["Pz"]
    assert "Pz" not in make_epochs(spoiled, 0, 1).ch_names
    before = compare_detectors(spoiled, n_shifts=0)
    spoiled[2].apply_function(
        lambda values: 50 * values[::-1], picks=[spoiled[2].ch_names.index("Pz")]
    )
    pd.testing.assert_frame_equal(compare_detectors(spoiled, n_shifts=0), before)
    assert spoiled[0].info["bads"] == []


@pytest.mark.parametrize("idle", [0, 248, 65280, 2**20 + 768])
def test_constant_status_bits_are_no_part_of_a_code(fif, idle):
    assert events(fif(stim=idle + PULSES, labels=HANDS)) == [(10, 0, "left"), (25, 0, "right")]


def test_a_label_on_every_sample_keeps_its_bits(fif):
    assert [name for *_, name in events(fif(stim=np.repeat([1, 3, 1], 1000)))] == ["1", "3", "1"]


@pytest.mark.parametrize("name", ["Marker0", "EEG.MarkerHardware", "Trigger 1", "TRG"])
def test_marker_columns_and_agreeing_sources(table, name):
    assert events(table({name: PULSES})) == [(10, 0, "1"), (25, 0, "2")]
    assert events(table({name: PULSES, "label": np.roll(PULSES, 2)})) == [
        (10, 0, "1"),
        (25, 0, "2"),
    ]


def test_no_column_is_guessed_among_several(table):
    columns = {"phase": 1 + SAMPLE // 1500, "hand": PULSES}
    with pytest.raises(InputError, match="'phase' or 'hand'"):
        table(columns, labels=HANDS)
    assert events(table(columns, labels=HANDS, label_column="Hand")) == [
        (10, 0, "left"),
        (25, 0, "right"),
    ]
    with pytest.warns(DataWarning, match="Took the events from 'hand'"):
        table({"hand": PULSES})


def test_classes_name_the_unknown_cues(fif):
    marks = [(5, 1.25, "783"), (15, 1.25, "783")]
    assert events(fif(marks=marks, classes=[4, 1], duration=4)) == [
        (5, 4, "tongue"),
        (15, 4, "left"),
    ]
    assert find_trials(
        fif(marks=marks, classes=[2, 1], labels={1: "feet", 2: "hands"})
    ).label.tolist() == [
        "hands",
        "feet",
    ]
    with pytest.raises(InputError, match="3 classes, but 2 cues"):
        fif(marks=marks, classes=[1, 2, 1])


def test_other_programs_names_and_the_duration_of_any_task(fif):
    marks = [
        (2, 0, "OVTK_GDF_Left"),
        (6, 0, "OVTK_GDF_End_Of_Trial"),
        (10, 0, "both_hands"),
        (13, 0, "rest"),
    ]
    assert find_trials(fif(marks=marks))[["label", "end"]].to_numpy().tolist() == [
        ["left", 6],
        ["hands", 13],
    ]
    raw = fif(marks=[(2, 0, "grasp"), (9, 0, "beep"), (12, 0, "grasp")], duration=4).crop(1)
    with warnings.catch_warnings(action="error"):
        assert find_trials(raw, ["grasp"]).end.tolist() == [5, 15]


def test_an_unknown_event_in_rest_is_reported(fif):
    with pytest.warns(DataWarning, match="supination lie in what counts as rest"):
        find_trials(fif(marks=[(5, 4, "supination"), (15, 4, "left")]))
    with warnings.catch_warnings(action="error"):
        find_trials(fif(marks=[(5, 4, "fixation cross"), (15, 4, "left"), (16, 2, "feedback")]))


COUNTERS = {
    "byte": SAMPLE % 256,
    "from one": 1 + SAMPLE % 200,
    "by two": 2 * SAMPLE % 256,
    "never wraps": SAMPLE + 7,
    "packets": SAMPLE // 2 % 100,
    "downward": -SAMPLE % 128,
}


@pytest.mark.parametrize("clock", [None, "bursts", "numbered"])
@pytest.mark.parametrize("kind", COUNTERS)
def test_every_counter_shows_a_loss(table, kind, clock):
    kept = np.delete(SAMPLE, range(700, 740))
    numbered = np.cumsum(np.isin(SAMPLE, kept)) / 100
    clocks = {
        None: {},
        "bursts": {"time": 1.7e9 + SAMPLE // 20 / 5},
        "numbered": {"time": numbered},
    }[clock]
    raw = table({"counter": COUNTERS[kind], "marker": PULSES} | clocks, kept)
    assert events(raw) == [(7, 0.4, "BAD_gap"), (10, 0, "1"), (25, 0, "2")]


@pytest.mark.parametrize("seed", range(5))
def test_jitter_alone_loses_nothing_and_losses_in_bursts_are_found_or_reported(table, seed):
    stamps = (
        1.7e9
        + SAMPLE // 10 / 10
        + np.random.default_rng(seed).exponential(0.01, N // 10).repeat(10)
    )
    assert table({"time": stamps}).n_times == N
    with pytest.warns(DataWarning, match="missing"):
        raw = table({"time": stamps, "marker": PULSES}, SAMPLE[SAMPLE // 20 % 10 != 7])
    assert [onset for onset, _, name in events(raw) if name != "BAD_gap"] == pytest.approx(
        [10, 25], abs=0.1
    )


@pytest.mark.parametrize("evidence", [{"time": SAMPLE / 100}, {"counter": SAMPLE % 256}])
def test_overlapping_blocks_are_read_once(table, evidence):
    rows = np.concatenate([SAMPLE[max(start - 25, 0) : start + 100] for start in range(0, N, 100)])
    raw = table(evidence | {"marker": PULSES + 3 * (SAMPLE == 1090)}, rows)
    np.testing.assert_allclose(raw.get_data(), 1e-6 * EEG[:3])
    assert events(raw) == [(10, 0, "1"), (10.9, 0, "3"), (25, 0, "2")]


def test_a_test_tone_is_no_repeat(table):
    tone = np.tile(EEG[0, :256], 12)[:N]
    assert table({"C3": tone, "C4": tone, "Cz": tone, "counter": SAMPLE % 256}).n_times == N


def test_an_event_on_a_row_of_its_own_without_a_clock(tmp_path):
    lines = [f"{value}," for value in EEG[0]]
    (tmp_path / "x.csv").write_text(
        "\n".join(["C3,Marker", *lines[:501], ",left", ",beep", *lines[501:]])
    )
    raw = read_recording(tmp_path / "x.csv", sfreq=100)
    assert raw.n_times == N and sorted(events(raw)) == [(5, 0, "beep"), (5, 0, "left")]


@pytest.mark.parametrize(
    "name",
    ["C3-A2", "EEG C3-M1", "C3:A1A2", "C3-(A1+A2)/2", "c3_avg", "EEG C3-Ref1", "C3-LM", "POL C3"],
)
def test_reference_suffixes(name):
    assert clean_channel_name(name) == "C3"


def test_a_common_reference_is_no_bipolar_montage(fif):
    assert fif(["C3-Cz", "C4-Cz", "Pz-Cz"]).ch_names == ["C3", "C4", "Pz"]
    for kept in (["F3-C3", "C3-P3", "F4-C4"], ["C3-A1", "C3-A2"]):
        assert fif(kept).ch_names == kept


def test_clocks_and_body_sensors_are_no_eeg(fif):
    data = np.array([*(1e-6 * EEG[:4]), SAMPLE])
    raw = fif(["C3", "GSR1", "Resp oro-nasal", "Temp", "Uhr"], data=data)
    assert raw.get_channel_types() == ["eeg", "misc", "misc", "misc", "misc"]
    assert fif(["C3", "Cz", "C4"], drop=["cz"]).ch_names == ["C3", "C4"]


def test_a_channel_in_another_unit(fif):
    raw = fif(["C3", "C4", "Cz"], data=EEG[:3] * [[1e-6], [1e-6], [1]])
    np.testing.assert_allclose(raw.get_data(), 1e-6 * EEG[:3])


def test_competition_2a_and_small_biosemi_caps(fif):
    names = [
        f"EEG-{each}"
        for each in ["Fz", 0, 1, 2, 3, 4, 5, "C3", 6, "Cz", 7, "C4", *range(8, 15), "Pz", 15, 16]
    ]
    placed = fif(names).ch_names
    assert [placed[index] for index in (1, 3, 6, 12, 15, 21)] == [
        "FC3",
        "FCz",
        "C5",
        "C6",
        "CPz",
        "POz",
    ]
    assert fif([f"A{n}" for n in range(1, 17)], channels="biosemi16").ch_names[:2] == ["Fp1", "Fp2"]


def test_a_channel_without_a_position_stops_no_analysis():
    runs = simulate.motor_imagery(
        tasks=["left", "right"], n_runs=2, channels=["C3", "Cz", "C4", "Pz", "Fz"], sfreq=100
    )
    for run in runs:
        run.set_montage(None).rename_channels({"Fz": "extra"})
    with pytest.warns(DataWarning, match="Left out extra"):
        assert r_squared(runs).channel.tolist() == ["C3", "Cz", "C4", "Pz"]
    matrix, sides = laplacian_matrix(runs[0].info)
    assert sides[-1] == 0 and not matrix[:-1, -1].any()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("onset\tduration\n", [(1, 0, "own")]),
        ("", [(1, 0, "own")]),
        ("onset\tduration\n5\tn/a\n", [(5, 0, "event")]),
        ("onset\tduration\ttrial_type\tvalue\n5\t4\tn/a\tleft\n", [(5, 4, "left")]),
        (
            "onset\tduration\ttrial_type\n"
            + "".join(
                f"{t}\t1\tgo, now\n"
                for t in ["1", "2", "3.250", "4.500", "5.750", "6.125", "7.020"]
            ),
            [(t, 1, "go, now") for t in (1, 2, 3.25, 4.5, 5.75, 6.125, 7.02)],
        ),
    ],
)
@pytest.mark.parametrize("place", ["sub-1/eeg/sub-1_task-a_run-1_events.tsv", "task-a_events.tsv"])
def test_valid_bids_tables(fif, tmp_path, content, expected, place):
    (tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    (tmp_path / "task-b_events.tsv").write_text("onset\tduration\ttrial_type\n9\t1\tother\n")
    (tmp_path / "sub-1" / "sub-1_channels.tsv").write_text(
        "name\ttype\tunits\tstatus\nC4\tEEG\tµV\tbad\n", "utf-8"
    )
    (tmp_path / place).write_text(content)
    raw = fif(marks=[(1, 0, "own")], name="sub-1/eeg/sub-1_task-a_run-1_eeg.fif")
    assert events(raw) == expected and raw.info["bads"] == ["C4"]


def test_matlab_and_numpy(tmp_path):
    savemat(
        tmp_path / "old.mat",
        {"cnt": EEG[:2].T, "nfo": {"fs": 100, "clab": np.array(["C3", "C4"], object)}, "y": PULSES},
    )
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        for name, value in {
            "data": np.vstack([EEG[:2], PULSES]).T,
            "srate": [[100.0]],
            "other": EEG[2:5].T,
        }.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.savez(tmp_path / "x.npz", eeg=EEG[:2], fs=100, y=PULSES)
    with pytest.raises(InputError, match=r"data .*other .*variable="):
        read_recording(tmp_path / "new.mat")
    for raw in (
        read_recording(tmp_path / "old.mat", label_column="y"),
        read_recording(
            tmp_path / "new.mat", variable="data", label_column=3, channels=["C3", "C4"]
        ),
        read_recording(
            tmp_path / "x.npz", label_column="y", channels=["C3", "C4"], axes=("channels", "times")
        ),
    ):
        assert (raw.ch_names, raw.info["sfreq"], events(raw)) == (
            ["C3", "C4"],
            100,
            [(10, 0, "1"), (25, 0, "2")],
        )
        np.testing.assert_allclose(raw.get_data(), 1e-6 * EEG[:2])


def test_lists_of_names_that_differ_are_not_guessed_between(tmp_path):
    np.savez(tmp_path / "x.npz", eeg=EEG[:2], fs=100, label=["left", "right"], clab=["C3", "C4"])
    with pytest.warns(DataWarning, match="several lists of names.*channels="):
        assert not {"left", "C3"} & set(read_recording(tmp_path / "x.npz").ch_names)
    assert read_recording(tmp_path / "x.npz", channels=["C3", "C4"]).ch_names == ["C3", "C4"]


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (EEG[:, :30], "axes="),
        (EEG.reshape(22, 3, -1), "EpochsArray"),
        (np.array([{}]), "runs code"),
    ],
)
def test_an_array_that_cannot_be_read_says_how(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=message):
        read_recording(tmp_path / "x.npy", sfreq=100)


@pytest.mark.parametrize("tmin", [-1, 0])
@pytest.mark.study
def test_an_epochs_file_serves_the_studies_that_need_only_epochs(tmp_path, tmin):
    runs = simulate.motor_imagery(
        seed=3,
        ability=1,
        tasks=["left", "right"],
        n_runs=1,
        n_trials=30,
        channels=["C3", "Cz", "C4"],
        sfreq=100,
        bad_channels=[],
    )
    epochs = make_epochs(runs, tmin, 4)
    epochs.save(tmp_path / "x-epo.fif", fmt="double")
    raw = read_recording(tmp_path / "x-epo.fif")
    np.testing.assert_allclose(make_epochs([raw], tmin, 4).get_data(), epochs.get_data())
    # Every rule meets the harder case, in which nothing precedes the cue.
    rules = {} if tmin == 0 else {"classifiers": {"BTSPRT": BTSPRT()}}
    assert run_study("sequential", [raw], **rules).trial.nunique() == 30
    assert run_study("electrodes", [raw], n_permutations=19).accuracy.max() > 0.6
    with pytest.raises(InputError, match="continuous"):
        run_study("detection", [raw])
    epochs.average().save(tmp_path / "x-ave.fif")
    with pytest.raises(InputError, match="holds MNE's evoked"):
        read_recording(tmp_path / "x-ave.fif")


def test_another_code_page(tmp_path):
    pd.DataFrame({"C3": EEG[0], "label": np.repeat(["покой", "левая"], N // 2)}).to_csv(
        tmp_path / "x.csv", index=False, encoding="cp1251"
    )
    raw = read_recording(tmp_path / "x.csv", sfreq=100, encoding="cp1251", labels={"левая": "left"})
    assert events(raw) == [(0, 15, "покой"), (15, 15, "left")]
    with pytest.raises(InputError, match="no encoding"):
        read_recording(tmp_path / "x.csv", encoding="russian")
