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


def test_a_second_upload_with_the_same_names_never_opens_the_first(tmp_path):
    chooser = FileChooser(tmp_path)
    for samples in (b"first", b"second"):
        chooser.upload.value = tuple(
            {"name": name, "content": memoryview(content), "type": "", "size": 3, "last_modified": datetime(2020, 1, 1)}
            for name, content in {"run.eeg": samples, "run.vhdr": b"DataFile=run.eeg"}.items()
        )
        assert chooser.path.name == "run.vhdr" and chooser.path.with_suffix(".eeg").read_bytes() == samples
    assert (tmp_path / "run.eeg").read_bytes() == b"first"
