import hashlib
from io import BytesIO

import mne
import numpy as np
import pytest
from scipy.io import savemat

from erdlab import InputError
from erdlab.datasets import download, graz, lesson_data, load_graz
from erdlab.errors import DataUnavailableError
from erdlab.recordings import is_simulated
from erdlab.recordings.repeats import check_distinct_trials

SIGNALS = np.broadcast_to(np.arange(280.0), (1152, 3, 280))
LABELS = 1 + (np.arange(280)[:, None] % 3 == 0)


def assert_is_the_data(train, test):
    np.testing.assert_allclose(test.get_data()[:, 0, 0], 1e-4 * np.arange(140, 280))
    assert len(train["right"]) == 47 and test.metadata.label[:3].tolist() == [
        "left",
        "right",
        "left",
    ]


def test_download(server, monkeypatch):
    savemat(file := BytesIO(), {"X": SIGNALS, "y": LABELS})
    server.body = file.getvalue()
    monkeypatch.setattr(graz, "URL", server.url + "graz.mat")
    monkeypatch.setattr(graz, "SHA256", hashlib.sha256(server.body).hexdigest())
    assert_is_the_data(*load_graz())


@pytest.mark.parametrize("subfolder", ["", "graz2003"])
def test_the_competitions_own_files(empty_data_folder, subfolder):
    folder = empty_data_folder / subfolder
    folder.mkdir(parents=True)
    savemat(
        folder / "dataset_BCIcomp1.mat",
        {"x_train": SIGNALS[..., :140], "y_train": LABELS[:140], "x_test": SIGNALS[..., 140:]},
    )
    savemat(folder / "labels_data_set_iii.mat", {"y_test": LABELS[140:]})
    assert_is_the_data(*load_graz())
    (folder / "labels_data_set_iii.mat").write_text("<html>")
    with pytest.raises(InputError, match="not the competition's files"):
        load_graz()


@pytest.fixture
def o3(server, monkeypatch):
    """Serve O3's two files. MNE writes no GDF, so its reader gets a recording of a clock."""
    cues = 6.0 + 8 * np.arange(326)
    raw = mne.io.RawArray(np.tile(np.arange(330_000) / 125, (2, 1)), mne.create_info(2, 125.0))
    raw.annotations.append(cues, 1.25, ["769"] * 320 + ["783", "770", "769", "783", "783", "769"])
    raw.annotations.append(cues - 3, 0, "768")
    bodies = {"O3VR.gdf": b"signals", "true_labels_O3VR.txt": b"# ignore 1-320\n2\n2\n1\n1\n2\n1\n"}

    def serve_and_fetch(name, url, sha256):
        server.body = bodies[name.removeprefix("graz2005/")]
        return download.fetch(name, url, sha256)

    sums = {name: hashlib.sha256(body).hexdigest() for name, body in bodies.items()}
    monkeypatch.setattr(graz, "_O3_URL", server.url)
    monkeypatch.setattr(graz, "_O3_SHA256", sums)
    monkeypatch.setattr(graz, "fetch", serve_and_fetch)
    monkeypatch.setattr(mne.io, "read_raw_gdf", lambda path, **options: raw)
    return server


def test_o3_is_downloaded_once_and_split_as_in_the_competition(o3):
    load_graz("O3")
    train, test = load_graz(subject="O3")
    assert o3.requests == ["/O3VR.gdf", "/true_labels_O3VR.txt"]
    assert train.metadata.to_numpy().tolist() == [["right", 322], ["left", 323], ["left", 326]]
    assert test.metadata.to_numpy().tolist() == [["right", 321], ["left", 324], ["right", 325]]
    cues = 6.0 + 8 * (test.metadata.number.to_numpy() - 1)
    np.testing.assert_allclose(test.get_data()[:, 0], cues[:, None] + test.times)


def test_a_garbled_o3_is_not_kept(o3, empty_data_folder):
    o3.faults = ["garbled"] * 3
    with pytest.raises(DataUnavailableError, match="wrong checksum"):
        load_graz("O3")
    assert not list(empty_data_folder.rglob("*.gdf"))


@pytest.mark.parametrize("subject", ["S4", "o3", 3, None])
def test_an_unknown_subject_is_refused_and_not_simulated(subject, monkeypatch):
    with pytest.raises(InputError, match=r"S2003.*O3"):
        load_graz(subject)
    monkeypatch.setenv("ERDLAB_LESSON_DATA", "simulated")
    with pytest.raises(InputError, match=r"S2003.*O3"):
        lesson_data("graz", subject)


def assert_has_the_shape_of_o3(train, test):
    assert (train.get_data().shape, test.get_data().shape) == ((161, 2, 875), (159, 2, 875))
    assert (test.ch_names, test.tmin, test.info["sfreq"]) == (["C3", "C4"], -3, 125)
    assert sorted([*train.metadata.number, *test.metadata.number]) == list(range(321, 641))


def test_o3_has_a_stand_in_of_its_shape(empty_data_folder):
    train, test = lesson_data("graz", subject="O3")
    assert is_simulated(test)
    assert_has_the_shape_of_o3(train, test)


@pytest.mark.real
def test_the_real_o3_has_no_repeated_trial_and_no_gap():
    train, test = load_graz("O3")
    assert_has_the_shape_of_o3(train, test)
    assert (len(train["left"]), len(test["left"])) == (84, 76)
    trials = np.concatenate([train.get_data(), test.get_data()])
    check_distinct_trials(trials)
    # A gap holds one value for 50 samples.
    assert np.lib.stride_tricks.sliding_window_view(trials, 10, axis=-1).std(axis=-1).min() > 1e-8
