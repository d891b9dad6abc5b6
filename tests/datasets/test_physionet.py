import hashlib

import numpy as np
import pytest

from erdlab import DataUnavailableError, InputError
from erdlab.cli import main
from erdlab.datasets import lesson_data, load_physionet, physionet
from erdlab.recordings import find_trials, is_simulated


def tiny_edf(sfreq):
    """Three one-second records of C3, Cz and annotations, laid out as PhysioNet's are."""
    columns = [
        (16, "C3..", "Cz..", "EDF Annotations"),
        (80, "", "", ""),
        (8, "uV", "uV", ""),
        (8, -8092, -8092, -1),
        (8, 8092, 8092, 1),
        (8, -8092, -8092, -32768),
        (8, 8092, 8092, 32767),
        (80, "", "", ""),
        (8, sfreq, sfreq, 20),
        (32, "", "", ""),
    ]
    start = [
        (8, 0),
        (80, "X X X X"),
        (80, "Startdate X"),
        (8, "12.08.09"),
        (8, "16.15.00"),
        (8, 1024),
        (44, "EDF+C"),
        (8, 3),
        (8, 1),
        (4, 3),
    ]
    header = "".join(
        f"{value!s:{width}}" for width, *values in start + columns for value in values
    ).encode()
    samples = np.full(2 * sfreq, 25, "<i2").tobytes()
    notes = [
        f"+{second}\x14\x14\0+{second}\x151\x14T{second}\x14\0".encode().ljust(40, b"\0")
        for second in range(3)
    ]
    return header + b"".join(samples + note for note in notes)


@pytest.fixture
def mirror(server, monkeypatch):
    server.body = tiny_edf(128)
    checksums = dict.fromkeys(physionet._checksums(), hashlib.sha256(server.body).hexdigest())
    monkeypatch.setattr(physionet, "BASE_URL", server.url)
    monkeypatch.setattr(physionet, "_checksums", lambda: checksums)
    return server


def test_every_run_of_every_subject_has_a_checksum():
    for subject, run in np.ndindex(109, 14):
        assert (
            len(physionet._checksums()[f"S{subject + 1:03d}/S{subject + 1:03d}R{run + 1:02d}.edf"])
            == 64
        )


def test_names_units_and_rate_of_a_download(mirror):
    runs = load_physionet(88, range(3, 15))
    assert [list(run.annotations.description) for run in runs] == 3 * (
        2 * [["rest", "left", "right"]] + 2 * [["rest", "hands", "feet"]]
    )
    assert (runs[0].ch_names, runs[0].info["sfreq"]) == (["C3", "Cz"], 128)
    assert runs[0].get_montage().get_positions()["ch_pos"]["C3"][0] < -0.05
    np.testing.assert_allclose(runs[0].get_data(), 25e-6)
    assert mirror.requests[0] == "/S088/S088R03.edf"


def test_an_existing_mne_download_is_reused(mirror, tmp_path):
    path = tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0/S007/S007R04.edf"
    path.parent.mkdir(parents=True)
    path.write_bytes(mirror.body)
    assert len(load_physionet(7, [4])) == 1
    assert mirror.requests == []


def test_fetch_command(mirror, empty_data_folder, capsys):
    assert main(["fetch", "--subjects", "2", "9"]) == 0
    assert len(list(empty_data_folder.rglob("*.edf"))) == 6
    assert main(["fetch", "--subjects", "110"]) == 1
    assert "1 to 109" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("subject", "runs"), [(0, [4]), ("1", [4]), (1, [15]), (1, []), (1, [4.5])]
)
def test_bad_requests_never_fall_back_to_simulation(subject, runs):
    with pytest.raises(InputError, match="whole number"):
        lesson_data("physionet", subject, runs)


def test_lessons_fall_back_under_a_notice_unless_told_not_to(
    empty_data_folder, capsys, monkeypatch
):
    (run,) = lesson_data("physionet", 1, [6])
    assert "SIMULATED" in capsys.readouterr().err
    assert (
        is_simulated(run)
        and len(run.ch_names) == 64
        and set(find_trials(run).label) == {"hands", "feet"}
    )
    monkeypatch.setenv("ERDLAB_LESSON_DATA", "real")
    with pytest.raises(DataUnavailableError):
        lesson_data("physionet", 1)


@pytest.mark.real
def test_real_runs():
    hands, feet = load_physionet(1, [4, 6])
    assert not is_simulated(hands) and len(hands.get_montage().ch_names) == 64
    assert len(find_trials(hands)) == 15 and set(find_trials(feet).label) == {"hands", "feet"}
    assert 10e-6 < hands.get_data().std() < 200e-6
    assert hands.annotations[-1]["description"] == "BAD_padding"
