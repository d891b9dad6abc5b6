import os
from pathlib import Path

import numpy as np
import pytest
import requests
from moabb.datasets import PhysionetMI
from moabb.datasets.fake import FakeDataset

from erdlab import InputError
from erdlab.cohort import moabb_people, openbci_people, run_cohort
from erdlab.datasets import load_physionet
from erdlab.recordings import find_trials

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
    for name in ("HOME", "MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    people = moabb_people(PhysionetMI(), [1])
    for theirs, own in zip(people[0].load("detection"), ours, strict=True):
        assert theirs.ch_names == own.ch_names and np.array_equal(theirs.get_data(), own.get_data())
        assert find_trials(theirs).label.equals(find_trials(own).label)
        np.testing.assert_allclose(
            find_trials(theirs).iloc[:, 1:], find_trials(own).iloc[:, 1:], atol=0.11
        )
    assert run_cohort("electrodes", people, tasks=["left", "right"], sizes=[9]).failures.empty
