"""Files and folders that do not add up: each is read rightly, or questioned."""

import re
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from erdlab import DataWarning, InputError, simulate
from erdlab import read_recording as read
from erdlab.cohort import folder_people, group_files, run_cohort, run_study
from erdlab.recordings import find_trials, make_epochs
from erdlab.recordings.repeats import repeated_runs
from erdlab.recordings.trials import is_cut_into_epochs

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")
HANDS = {1: "left", 2: "right"}
CLASSES = np.array([1, 1, 2, 2, 2, 1, 2, 1, 1, 1, 2, 2])
NAMES = [HANDS[code] for code in CLASSES]
ONSETS = 3 + 8 * np.arange(12)


def noise(seed=0, n_channels=3, n_times=10_000):
    return np.random.default_rng(seed).normal(0, 10, (n_channels, n_times))


def recording(seed=0, codes=NAMES, channels=("C3", "Cz", "C4"), data=None):
    data = noise(seed, len(channels)) if data is None else data
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(list(channels), 100, "eeg"))
    return raw.set_annotations(mne.Annotations(ONSETS[: len(codes)], 4, codes))


def save(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, verbose="error") if path.suffix == ".fif" else raw.export(path, verbose="error")
    return path


def messages(job):
    with warnings.catch_warnings(record=True, action="always") as caught:
        job()
    return [str(each.message) for each in caught]


def count_runs(runs):
    return pd.DataFrame({"n_runs": [len(runs)]})


# Channels


@pytest.mark.study
@pytest.mark.parametrize("study", ["mrcp", "electrodes", "sequential", "detection"])
def test_an_unknown_channel_that_gives_the_answer_away_changes_no_score(study):
    cap = {"channels": ["F3", "F4", "C3", "Cz", "C4", "P3", "P4"], "sfreq": 100, "ability": 0}
    options = {"bands": [(0.01, 1)], "classifiers": ["LDA"]} if study == "mrcp" else {}
    runs = simulate.motor_imagery(tasks=["left", "right"], n_runs=2, bad_channels=[], **cap)
    options |= {"tasks": ["left"]} if study in ("mrcp", "detection") else {}
    if study == "mrcp":
        runs = simulate.motor_imagery(tasks=["left"], n_runs=2, bad_channels=[], **cap)
    spoiled = []
    for run in runs:
        is_near = np.abs(run.times[:, None] - find_trials(run, ["left"]).cue.to_numpy() - 1) < 2
        glove = 1e-6 * noise(1, 1, run.n_times) * (1 + 9 * is_near.any(1)) + 1e-4 * is_near.any(1)
        extra = mne.io.RawArray(glove, mne.create_info(["Glove"], 100, "eeg"))
        spoiled.append(run.copy().add_channels([extra], force_update_info=True))
    pd.testing.assert_frame_equal(
        run_study(study, spoiled, **options), run_study(study, runs, **options)
    )


def test_a_channel_without_a_name_gets_one(tmp_path):
    path = save(recording(channels=["C3", "Cz", "XXXX"]), tmp_path / "aa.edf")
    path.write_bytes(path.read_bytes().replace(b"XXXX", b"    ", 1))
    with pytest.warns(DataWarning, match="Channel 3"):
        assert read(path).ch_names == ["C3", "Cz", "Nameless 3"]
    assert read(path, channels={"Nameless 3": "C4"}).ch_names == ["C3", "Cz", "C4"]


@pytest.mark.parametrize("lacking", [0, 1])
def test_a_channel_that_one_run_lacks_is_left_out_and_that_run_is_named(lacking, tmp_path):
    for number in (0, 1):
        channels = ["C3", "Cz", "C4", "Oz"][: 3 if number == lacking else 4]
        save(recording(number, channels=channels), tmp_path / f"aa_day{number}.edf")
    (person,) = folder_people(tmp_path)
    with pytest.warns(DataWarning, match=f"aa_day{lacking}.edf.*Oz"):
        assert make_epochs(person.load(""), 0, 1).ch_names == ["C3", "Cz", "C4"]
    with pytest.raises(InputError, match=f"aa_day{lacking}.edf.*Oz"):
        make_epochs(person.load(""), 0, 1, channels=["Oz"])
    (person,) = folder_people(tmp_path, drop=["Oz"])
    assert [run.ch_names for run in person.load("")] == [["C3", "Cz", "C4"]] * 2


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("name", ["Status", "Trigger"])
def test_a_negative_code_stays_negative(suffix, name, tmp_path):
    edfio = pytest.importorskip("edfio")
    signal, file = (
        (edfio.EdfSignal, edfio.Edf) if suffix == ".edf" else (edfio.BdfSignal, edfio.Bdf)
    )
    codes = np.zeros(10_000)
    codes[300:700], codes[1100:1500] = 1, -1
    whole = {"physical_range": (-32768, 32767), "digital_range": (-32768, 32767)}
    eeg = signal(noise()[0], 100, label="C3", physical_dimension="uV")
    file([eeg, signal(codes, 100, label=name, **whole)]).write(tmp_path / f"aa{suffix}")
    assert read(tmp_path / f"aa{suffix}").annotations.description.tolist() == ["1", "-1"]


def test_spare_cells_in_a_table_of_channels_bring_no_warning_from_pandas(tmp_path):
    path = save(recording(), tmp_path / "sub-01_eeg.edf")
    rows = ["name\ttype\tstatus", "C3\tEEG\tgood\tx\t", "Cz\tEEG\tbad\ty\t", "C4\tEEG\tgood\t\t"]
    (tmp_path / "sub-01_channels.tsv").write_text("\n".join(rows))
    assert messages(lambda: read(path)) == [] and read(path).info["bads"] == ["Cz"]


# Lists of classes


@pytest.mark.parametrize("folder", [".", "true_labels", "elsewhere"])
@pytest.mark.parametrize("give_one", [False, True])
def test_each_run_takes_its_own_list_of_classes(folder, give_one, tmp_path):
    lists = tmp_path / "set" / folder
    lists.mkdir(parents=True)
    truth = {"A01E": CLASSES, "A01T": CLASSES, "A02E": 3 - CLASSES}
    for seed, (name, classes) in enumerate(truth.items()):
        codes = NAMES if name == "A01T" else ["783"] * 12
        save(recording(seed, codes), tmp_path / "set" / f"{name}.edf")
        savemat(lists / f"{name}.mat", {"classlabel": classes[:, None]})
    classes = lists / "A01E.mat" if give_one else lists if folder == "elsewhere" else None
    people = folder_people(tmp_path / "set", classes=classes)
    found = [find_trials(run).label.tolist() for person in people for run in person.load("")]
    assert found == [[HANDS[code] for code in classes] for classes in truth.values()]
    before = people[1].fingerprint()
    savemat(lists / "A02E.mat", {"classlabel": CLASSES})
    assert people[1].fingerprint() != before
    with pytest.raises(InputError, match="list of classes"):
        read(lists / "A01E.mat")


def test_one_list_for_several_runs_is_questioned(tmp_path):
    for seed in (1, 2):
        save(recording(seed, ["783"] * 12), tmp_path / f"aa_run{seed}.edf")
    with pytest.warns(DataWarning, match="all 2 runs"):
        folder_people(tmp_path, classes=list(CLASSES))[0].load("")


# Trials


def rows_of_trials(**columns):
    table = pd.DataFrame(noise(n_times=4800).T, columns=["C3", "Cz", "C4"])
    return table.assign(**columns)


@pytest.mark.parametrize("column", ["epoch", "Trial", "trial_id"])
@pytest.mark.parametrize("first", [None, 0, -1])
@pytest.mark.parametrize("codes", [NAMES, CLASSES - 1], ids=["words", "from zero"])
def test_a_column_that_numbers_cut_trials(column, first, codes, tmp_path):
    table = rows_of_trials(**{column: np.arange(12).repeat(400)}, label=np.repeat(codes, 400))
    if codes is NAMES:
        table.loc[::7, "label"] = table.label[::7].str.upper()
    if first is not None:
        table["time"] = np.tile(first + np.arange(400) / 100, 12)
    table.to_csv(tmp_path / "aa.csv", index=False)
    raw = read(tmp_path / "aa.csv", sfreq=100, unit="uV", labels={0: "left", 1: "right"})
    start = first or 0
    epochs = make_epochs([raw], start, start + 3.99)
    assert is_cut_into_epochs(raw) and epochs.metadata.label.tolist() == NAMES
    np.testing.assert_allclose(np.hstack(epochs.get_data()), 1e-6 * noise(n_times=4800))


def test_a_continuous_table_stays_so_and_its_trials_stay_apart(tmp_path):
    numbers = np.arange(12).repeat(400)
    with_rest = np.repeat(CLASSES, 400) * (np.arange(4800) % 400 >= 200)
    rows_of_trials(trial=numbers, label=with_rest).to_csv(tmp_path / "rest.csv", index=False)
    clock = np.arange(4800) / 100
    table = rows_of_trials(trial=numbers, label=np.repeat(CLASSES, 400), time=clock)
    table.to_csv(tmp_path / "clock.csv", index=False)
    for name, first in (("rest.csv", 2), ("clock.csv", 0)):
        raw = read(tmp_path / name, sfreq=100, unit="uV", labels=HANDS)
        assert not is_cut_into_epochs(raw)
        np.testing.assert_allclose(find_trials(raw).cue, first + 4 * np.arange(12))


def test_phases_that_leave_no_rest_are_questioned_and_a_plain_table_is_not(tmp_path):
    path = save(recording(codes=[]), tmp_path / "aa.edf")
    imagery = pd.DataFrame({"onset": ONSETS, "duration": 4, "trial_type": NAMES})
    imagery.to_csv(tmp_path / "aa_events.csv", index=False)
    assert messages(lambda: read(path)) == []
    phases = pd.concat([imagery, imagery.assign(onset=ONSETS - 2, duration=2)])
    phases.to_csv(tmp_path / "aa_events.csv", index=False)
    with pytest.warns(DataWarning, match="24 tasks, 12 have no rest"):
        read(path)


@pytest.mark.parametrize(
    ("suffix", "arrays"),
    [
        (".npz", {"epos": 100 * ONSETS[:, None] + 1, "etyp": 768 + CLASSES[:, None]}),
        (".npz", {"onsets": 100 * ONSETS, "labels": np.array(NAMES)}),
        (".npz", {"event_times": ONSETS, "y": CLASSES}),
        (".mat", {"h": {"EVENT": {"POS": 100 * ONSETS + 1, "TYP": 768 + CLASSES}}}),
    ],
)
def test_cues_in_arrays(suffix, arrays, tmp_path):
    path = tmp_path / f"aa{suffix}"
    savemat(path, {"s": noise(), **arrays}) if suffix == ".mat" else np.savez(
        path, s=noise(), **arrays
    )
    trials = find_trials(read(path, sfreq=100, duration=4, labels=HANDS))
    assert trials.label.tolist() == NAMES
    np.testing.assert_allclose(trials.cue, ONSETS)


def test_arrays_that_might_be_cues_are_named(tmp_path):
    np.savez(tmp_path / "aa.npz", s=noise(), when=100 * ONSETS, what=CLASSES)
    with pytest.warns(DataWarning, match="when, what"):
        assert len(read(tmp_path / "aa.npz", sfreq=100).annotations) == 0


def test_a_table_of_events_with_a_row_for_each_sample(tmp_path):
    path = save(recording(codes=[]), tmp_path / "aa_data.edf")
    flag = np.isin(np.arange(10_000) // 100, ONSETS).astype(int)
    flags = pd.DataFrame({"id": [f"aa_{n}" for n in range(10_000)], "Start": flag})
    flags.assign(Lift=np.roll(flag, 50)).to_csv(tmp_path / "aa_events.csv", index=False)
    for options in (
        {"label_column": "Start", "labels": {1: "move"}},
        {"labels": {"Start": "move"}},
    ):
        np.testing.assert_allclose(find_trials(read(path, **options)).cue, ONSETS)
    flags[:9000].to_csv(tmp_path / "other.csv", index=False)
    with pytest.raises(InputError, match="9000 rows"):
        read(path, events=tmp_path / "other.csv")


# People and copies


@pytest.mark.parametrize(
    ("names", "people"),
    [
        ("MI/S1/a.edf MI/S2/a.edf SSVEP/S1/a.edf SSVEP/S2/a.edf", ["S1", "S2"]),
        ("subj1_take1.edf subj1_take2.edf subj2_take1.edf subj2_take2.edf", ["subj1", "subj2"]),
        ("kid1_a.edf kid1_b.edf kid2_a.edf", ["kid1", "kid2"]),
        ("grasp/x_P01.edf grasp/x_P02.edf reach/x_P01.edf", ["P01", "P02"]),
        ("ada/take1.edf ada/take2.edf bo/take1.edf", None),
        ("S1/run1.edf S1/run2.edf S2/run1.edf", None),
        ("run1/ada.edf run2/bo.edf", None),
        ("subj1_series1_data.edf subj1_series2_data.edf subj2_series1_data.edf", None),
    ],
)
def test_a_word_that_could_name_the_person_is_offered_and_works(names, people, tmp_path):
    for name in names.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    doubts = folder_people(tmp_path)[0].doubts
    if people is None:
        assert doubts == () and group_files(tmp_path).person.nunique() == 2
    else:
        (rule,) = re.findall("person='(.*)'", doubts[0])
        assert [person.name for person in folder_people(tmp_path, person=rule)] == people


@pytest.mark.parametrize("seconds", [2, 6])
def test_a_shared_start_up_is_no_copy_but_a_shared_stretch_is(seconds):
    ringing = 1e3 * noise(9)[0] * np.exp(-5 * np.arange(10_000) / (100 * seconds))
    first, second = noise(1), noise(2)
    assert repeated_runs([recording(data=first + ringing), recording(data=second + ringing)]) == []
    second[:, 5000:8000] = first[:, :3000]
    assert repeated_runs([recording(data=first), recording(data=second)]) == [(0, 1)]


def test_the_note_on_a_copy_tells_its_two_files_apart(tmp_path):
    for day in ("day1", "day2"):
        save(recording(), tmp_path / day / "eeg.edf")
    (message,) = run_cohort(count_runs, folder_people(tmp_path)).notes.message
    assert "day1" in message and "day2" in message


def test_one_recording_under_two_people_is_noted_also_from_the_store(tmp_path):
    for name, seed in (("ada.fif", 1), ("bo.edf", 2), ("cy.edf", 1)):
        save(recording(seed), tmp_path / "set" / name)
    for _ in range(2):
        notes = run_cohort(count_runs, folder_people(tmp_path / "set"), store=tmp_path / "s").notes
        assert notes.subject.tolist() == ["cy"] and "ada.fif" in notes.message[0]
