import os
import re
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import requests
from moabb import datasets
from moabb.datasets import PhysionetMI
from moabb.datasets.fake import FakeDataset
from scipy.io import savemat

from erdlab import DataWarning, InputError
from erdlab.cohort import moabb_people, openbci_people, run_cohort, run_study
from erdlab.datasets import load_physionet
from erdlab.recordings import find_trials, make_epochs
from erdlab.recordings.cues import find_cues
from erdlab.recordings.trials import marked_bad

pytestmark = pytest.mark.filterwarnings("ignore")
DATA = Path(os.environ.get("ERDLAB_DATA", "")).resolve()


def fake(*events, kind=FakeDataset, **settings):
    return kind(events, **{"n_subjects": 2, "n_events": 24, "duration": 200, "seed": 1} | settings)


def test_sessions_stay_apart_and_are_stored(empty_data_folder, tmp_path):
    people = moabb_people(fake("left_hand", "right_hand"))
    result = run_cohort("electrodes", people, store=tmp_path / "store")
    curves = result.table.query("analysis == 'curve'")
    assert curves.groupby(["subject", "session"]).ngroups == 4 and set(curves.n_train) == {24}
    assert set(result.table.origin) == {"simulated"}
    assert run_cohort("electrodes", people, store=tmp_path / "store").n_reused == 2
    other = moabb_people(fake("left_hand", "right_hand", seed=2), [1])
    assert run_cohort("electrodes", other, store=tmp_path / "store").n_reused == 0


def test_a_cued_rest_is_a_sham_and_no_class_is_taken_for_rest(empty_data_folder):
    people = moabb_people(fake("right_hand", "supination", "rest", n_sessions=1), [2])
    raw = people[0].load("detection")[0]
    assert set(raw.annotations.description) == {"right", "supination", "sham"} and raw.ch_names == [
        "C3",
        "Cz",
        "C4",
    ]
    table = run_cohort("detection", people).table
    assert set(table.label) == {"right", "supination"} and table.sham_rate.notna().all()


def test_offline_forbids_moabbs_downloads(server, monkeypatch):
    class Downloads(FakeDataset):
        def _get_single_subject_data(self, subject):
            requests.get(server.url, timeout=5)
            return super()._get_single_subject_data(subject)

    people = moabb_people(fake("left_hand", "right_hand", kind=Downloads), [1])
    assert people[0].load("detection") and len(server.requests) == 1
    monkeypatch.setenv("ERDLAB_OFFLINE", "1")
    assert (
        "ERDLAB_OFFLINE" in run_cohort("detection", people).failures.message[0]
        and len(server.requests) == 1
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: moabb_people(FakeDataset),
        lambda: moabb_people("BNCI2014_001"),
        lambda: moabb_people(FakeDataset(paradigm="p300")),
        lambda: moabb_people(FakeDataset(), [11]),
        lambda: openbci_people([11]),
    ],
)
def test_unsuitable_requests(call, empty_data_folder):
    with pytest.raises(InputError):
        call()


@pytest.mark.real
def test_moabbs_physionet_is_ours(tmp_path, monkeypatch):
    ours = load_physionet(1, (4, 8, 12, 6, 10, 14))
    folder = tmp_path / "MNE-eegbci-data" / "files" / "eegmmidb"
    folder.mkdir(parents=True)
    (folder / "1.0.0").symlink_to(DATA / "eegmmidb")
    for name in ("HOME", "USERPROFILE", "MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    people = moabb_people(PhysionetMI(), [1])
    for theirs, own in zip(people[0].load("detection"), ours, strict=True):
        assert theirs.ch_names == own.ch_names and np.array_equal(theirs.get_data(), own.get_data())
        assert find_trials(theirs).label.equals(find_trials(own).label)
        np.testing.assert_allclose(
            find_trials(theirs).iloc[:, 1:], find_trials(own).iloc[:, 1:], atol=0.11
        )
    assert run_cohort("electrodes", people, tasks=["left", "right"], sizes=[9]).failures.empty


@pytest.mark.parametrize("name", ["Nguyen2017_V", "Nieto2022", "Pressel2016", "Shin2017B"])
def test_imagery_of_anything_but_movement_is_refused(name):
    with pytest.raises(InputError, match="not about movement"):
        moabb_people(getattr(datasets, name)())


def noise(*shape):
    return np.random.default_rng(0).normal(0, 10, shape)


def through(dataset, path, monkeypatch):
    """Read a made-up file with MOABB's own class."""
    monkeypatch.setattr(type(dataset), "data_path", lambda *_, **__: path)
    (raw,) = moabb_people(dataset, [1])[0].load("detection")
    return raw


def check_is_cut(raw):
    with pytest.raises(InputError, match="cut trials"):
        run_study("detection", [raw])


def test_weibos_zeros_are_no_rest(tmp_path, monkeypatch, empty_data_folder):
    savemat(tmp_path / "it.mat", {"data": noise(64, 1600, 10), "label": [1, 2] * 5})
    raw = through(datasets.Weibo2014(), tmp_path / "it.mat", monkeypatch)
    np.testing.assert_allclose(find_trials(raw).cue, 3.25 + 8.5 * np.arange(10))
    assert len(make_epochs([raw], -2.9, 3.9)) == 10
    check_is_cut(raw)


def test_chos_trials_take_turns(tmp_path, monkeypatch, empty_data_folder):
    marks = np.tile(np.arange(3584) == 1023, 5).astype(float)
    left, right = noise(68, len(marks)) + 500 * marks, noise(68, len(marks))[::-1] - 500 * marks
    eeg = {"imagery_left": left, "imagery_right": right, "imagery_event": marks, "srate": 512}
    savemat(tmp_path / "it.mat", {"eeg": eeg})
    raw = through(datasets.Cho2017(), tmp_path / "it.mat", monkeypatch)
    trials = find_trials(raw)
    at_cues = raw.get_data("C3")[0, (512 * trials.cue).round().astype(int)]
    assert list(trials.label) == ["left", "right"] * 5
    np.testing.assert_allclose(at_cues, [5e-4, -5e-4] * 5, atol=5e-5)
    check_is_cut(raw)


def test_stiegers_tasks_keep_their_length_and_its_rejected_trials_are_no_rest(
    tmp_path, monkeypatch, empty_data_folder
):
    lengths = [4.0, 1.0, 6.0, 3.5]  # of the feedback; MOABB does not mark the short one
    data, times = np.empty(4, dtype=object), np.empty(4, dtype=object)
    times[:] = [np.arange(-200, 100 * (3 + length)) * 10 for length in lengths]
    data[:] = [noise(3, len(each)) for each in times]
    about = [{"artifact": 0, "triallength": each, "targetnumber": 1} for each in lengths]
    channels = {"label": np.array(["C3", "CZ", "C4"], dtype=object), "noisechan": np.array([])}
    content = {"data": data, "time": times, "SRATE": 100, "chaninfo": channels}
    path = tmp_path / "S1_Session_1.mat"
    savemat(path, {"BCI": content | {"TrialData": np.array(about, dtype=object)}})
    raw = through(datasets.Stieger2021(), [str(path)], monkeypatch)
    trials = find_trials(raw)
    np.testing.assert_allclose(trials[["cue", "end"]], [[2, 8], [17, 25], [28, 33.5]])
    assert marked_bad(raw)[900:1490].all() and not marked_bad(raw)[1501:2499].any()
    check_is_cut(raw)


def test_bnci2020s_task_starts_at_its_event(monkeypatch, empty_data_folder):
    dataset = datasets.BNCI2020_001()
    raw = mne.io.RawArray(1e-6 * noise(2, 4000), mne.create_info(["C3", "C4"], 100, "eeg"))
    raw.set_annotations(mne.Annotations([10, 25], 0, ["palmar_grasp", "lateral_grasp"]))
    monkeypatch.setattr(dataset, "_get_single_subject_data", lambda *_: {"0": {"0": raw}})
    (found,) = moabb_people(dataset, [1])[0].load("detection")
    assert (list(found.annotations.onset), list(found.annotations.duration)) == ([10, 25], [3, 3])


CAP = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"]


def made_up(onsets, names, seconds=60, channels=CAP, seed=0):
    samples = np.random.default_rng(seed).normal(0, 1e-5, (len(channels), 100 * seconds))
    raw = mne.io.RawArray(samples, mne.create_info(list(channels), 100, "eeg"))
    return raw.set_annotations(mne.Annotations(onsets, 0, names))


def from_reader(dataset, reader, raw, monkeypatch):
    """Give the class's own code this recording, where it would read a GDF or an EDF."""
    monkeypatch.setattr(reader, lambda *_, **__: raw.copy())
    return moabb_people(dataset, [1])[0].load("detection")[0]


def spans(raw, tasks=None):
    return find_trials(raw, tasks)[["cue", "end"]].to_numpy().round(2).tolist()


def test_liu2024s_trials_are_cut_and_its_other_phases_are_no_tasks(
    tmp_path, monkeypatch, empty_data_folder
):
    raw = made_up([], [], 32, [*CAP, "HEOL", "HEOR", "STI"])
    raw[-1, :] = np.tile(np.bincount([0, 200, 600], [1, 2, 3], 800), 4)
    raw.info["chs"][-1]["ch_name"] = ""
    raw.info._update_redundant()
    phases = {"trial_type": np.repeat([1, 2, 1, 2], 3), "value": [1, 2, 3] * 4}
    pd.DataFrame(phases).to_csv(tmp_path / "events.tsv", sep="\t")
    pd.DataFrame({"name": CAP, "X": 0.01, "Y": 0.02, "Z": 0.05}).to_csv(tmp_path / "cap", sep="\t")
    for phases in ({}, {"instr_events": True, "break_events": True}):
        dataset = datasets.Liu2024(**phases)
        monkeypatch.setattr(dataset, "data_path", lambda *_: ["it.edf"])
        monkeypatch.setattr(
            dataset, "data_infos", lambda: (tmp_path / "cap", tmp_path / "events.tsv")
        )
        found = from_reader(dataset, "mne.io.read_raw_edf", raw, monkeypatch)
        assert spans(found) == [[2, 6], [10, 14], [18, 22], [26, 30]]
        assert moabb_people(dataset, [1])[0].tasks() is None
        check_is_cut(found)


def test_bnci2019s_task_starts_at_its_class_cue(monkeypatch, empty_data_folder):
    dataset = datasets.BNCI2019_001()
    monkeypatch.setattr(dataset, "data_path", lambda *_: ["it.gdf"])
    raw = made_up([8, 10, 18, 20], ["768", "776", "768", "925"])
    found = from_reader(dataset, "moabb.datasets.bnci.bnci_2019.read_raw_gdf", raw, monkeypatch)
    assert spans(found, ["supination", "palmar_grasp"]) == [[10, 13], [20, 23]]


def test_yangs_task_starts_with_its_video(tmp_path, monkeypatch, empty_data_folder):
    folder = tmp_path / "sourcedata" / "2C dataset" / "sub-001" / "ses-01" / "eeg"
    folder.mkdir(parents=True)
    (folder / "data.bdf").touch()
    dataset = datasets.Yang2025()
    monkeypatch.setattr(dataset, "data_path", lambda *_: tmp_path)
    monkeypatch.setattr(
        mne, "read_annotations", lambda _: mne.Annotations([10, 17.5], 0, ["1", "2"])
    )
    found = from_reader(dataset, "mne.io.read_raw_bdf", made_up([], []), monkeypatch)
    assert spans(found) == [[10, 15.5], [17.5, 23]]


def test_kumars_tasks_end_where_their_own_events_say(tmp_path, monkeypatch, empty_data_folder):
    folder = tmp_path / "Offline/GR/Subject_01_Offline/Subject_01_Session_001_Offline"
    folder.mkdir(parents=True)
    (folder / "run.gdf").touch()
    dataset = datasets.Kumar2024()
    monkeypatch.setattr(dataset, "data_path", lambda *_: tmp_path)
    codes = ["769", "7691", "7693", "770", "769", "7691", "7692"]
    raw = made_up(
        [5, 6.5, 8.2, 15, 30, 31.5, 38.5], codes, channels=datasets.kumar2024._EEG_CHANNELS
    )
    found = from_reader(dataset, "mne.io.read_raw_gdf", raw, monkeypatch)
    assert spans(found) == [[5, 8.2], [15, 23.5], [30, 38.5]] and len(found.annotations) == 3


def test_zhous_unnamed_people_and_an_unchecked_set_are_warned_of(
    tmp_path, monkeypatch, empty_data_folder
):
    dataset = datasets.Zhou2020()
    monkeypatch.setattr(dataset, "data_path", lambda *_: tmp_path)
    marks = np.array([[1000, 769], [2000, 780], [3000, 770]])
    for person in ("S01", "S13"):
        (tmp_path / person / "day").mkdir(parents=True)
        arrays = {"signal": noise(4000, 46), "MarkOnSignal": marks, "SampleRate": [100]}
        np.savez(tmp_path / person / "day" / "run.npz", **arrays)
    unnamed, named = moabb_people(dataset, [1, 13])
    with pytest.warns(DataWarning, match="13 to 20"):
        unnamed.load("detection")
    with warnings.catch_warnings(action="error", category=DataWarning):
        assert named.load("detection")[0].annotations.count()["sham"] == 1
    other = datasets.BNCI2014_002()
    raw = made_up([10], ["feet"])
    monkeypatch.setattr(other, "_get_single_subject_data", lambda *_: {"0": {"0": raw}})
    with pytest.warns(DataWarning, match="not checked the timing.* 3 to 8 s"):
        moabb_people(other, [1])[0].load("detection")


def grasps(subject):
    """Return a long rest, and then 40 grasps."""
    onsets = 200 + 9 * np.arange(40) + np.random.default_rng(subject).uniform(0, 1, 40).round(2)
    raw = made_up(
        [5, *onsets], ["rest", *["palmar_grasp", "lateral_grasp"] * 20], 570, seed=subject
    )
    return {"0": {"0": raw}}


def test_bnci2020s_rests_are_long_and_its_grasps_self_paced(monkeypatch, empty_data_folder):
    dataset = datasets.BNCI2020_001()
    monkeypatch.setattr(dataset, "_get_single_subject_data", grasps)
    (person,) = moabb_people(dataset, [1])
    (raw,) = person.load("detection")
    assert (raw.annotations[0]["description"], raw.annotations[0]["duration"]) == ("rest", 180)
    assert find_cues(raw, person.tasks()).long_rest[500:18500].all()
    options = {"detectors": ["onset"], "controls": True, "progress": False}
    scores = run_cohort("detection", [person], **options).scores
    assert (scores.early[0], scores.n_shams[0], scores.n_cues[0]) == (1, 0, 40)


@pytest.mark.study
def test_the_recipes_in_the_docs_run_on_made_up_recordings(
    tmp_path, monkeypatch, empty_data_folder
):
    def cued(names):
        def sessions(_, subject):
            onsets = 8 + 12 * np.arange(12)
            days = [
                made_up(onsets, names * (12 // len(names)), 160, seed=[subject, n]) for n in (0, 1)
            ]
            return {str(number): {"0": raw} for number, raw in enumerate(days)}

        return sessions

    monkeypatch.chdir(tmp_path)
    for kind, sessions in (
        (datasets.BNCI2020_001, lambda _, subject: grasps(subject)),
        (datasets.Kumar2024, cued(["left_hand", "right_hand"])),
        (datasets.Zhou2020, cued(["left_hand", "right_hand", "feet", "rest"])),
    ):
        monkeypatch.setattr(kind, "_get_single_subject_data", sessions)
    page = (Path(__file__).parents[2] / "docs" / "rehabilitation.md").read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page[page.index("## Public") :], re.DOTALL))
    code = code.replace("range(1, 46)", "[1, 2, 3]").replace("range(1, 19)", "[1, 2]")
    code = code.replace("range(13, 21)", "[13]")
    few = 'bands=["0.01-1", "4-5"], spatial_filters=["none", "pca"], classifiers=["LDA", "MF"]'
    names = {}
    exec(code.replace('"mrcp", people', f'"mrcp", people, {few}'), names)
    assert len(names["anova"]) == 7 and len(names["days"].table) == 8
    assert names["controls"].scores.n_shams.tolist() == [3, 3]
