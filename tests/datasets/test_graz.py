import hashlib
from io import BytesIO

import numpy as np
import pytest
from scipy.io import savemat

from erdlab import InputError
from erdlab.datasets import graz, load_graz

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
