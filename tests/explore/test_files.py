from datetime import datetime

from erdlab.explore import FileChooser


def test_an_upload_stays_in_the_folder_and_replaces_nothing(tmp_path):
    (tmp_path / "run.csv").write_text("mine")
    chooser = FileChooser(tmp_path)
    chooser.upload.value = (
        {
            "name": "../run.csv",
            "content": memoryview(b"new"),
            "type": "",
            "size": 3,
            "last_modified": datetime(2020, 1, 1),
        },
    )
    assert (tmp_path / "run.csv").read_text() == "mine"
    assert (chooser.path, chooser.path.read_text()) == (tmp_path / "run_2.csv", "new")
