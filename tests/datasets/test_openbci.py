import hashlib
import os
from pathlib import Path

import mne
import numpy as np
import pytest

from erdlab import DataUnavailableError, InputError, simulate
from erdlab.cli import main
from erdlab.datasets import download, lesson_data, load_openbci, openbci
from erdlab.electrodes.offline import two_tasks
from erdlab.recordings import find_trials, is_simulated
from erdlab.recordings.trials import sham_cues


def test_all_ten_people_have_four_distinct_checksums():
    sources = openbci._sources()
    assert sorted(sources.index) == [
        (subject, run) for subject in openbci.SUBJECTS for run in openbci.RUNS
    ]
    assert (
        sources.sha256.str.len().eq(64).all()
        and sources.sha256.is_unique
        and sources.folder.is_unique
    )


def test_a_download_comes_from_its_own_folder_and_is_verified(server, monkeypatch):
    monkeypatch.setattr(openbci, "BASE_URL", server.url)
    with pytest.raises(DataUnavailableError, match="checksum"):
        openbci.fetch_run(6, 3)
    sources = openbci._sources().assign(sha256=hashlib.sha256(server.body).hexdigest())
    monkeypatch.setattr(openbci, "_sources", lambda: sources)
    assert openbci.fetch_run(6, 3).name == "S06_R3.edf" and set(server.requests) == {
        "/edf05/Test4/eeg.edf"
    }


@pytest.mark.parametrize(("subject", "runs"), [(1, [1]), (11, [1]), ("2", [1]), (2, [0]), (2, [])])
def test_bad_requests(subject, runs):
    with pytest.raises(InputError, match="whole number"):
        lesson_data("openbci", subject, runs)


def test_the_stand_in_has_the_same_shape(empty_data_folder):
    (run,) = lesson_data("openbci", 2, [1])
    assert is_simulated(run) and run.ch_names == list(openbci.CHANNELS) and run.info["sfreq"] == 125
    assert len(find_trials(run)) == len(sham_cues(run)) == len(simulate.true_onsets(run)) == 20
    assert two_tasks([run], None) == ["sham", "right"]


def test_a_sham_cue_is_rest_and_ends_a_task():
    raw = mne.io.RawArray(np.ones((1, 400)), mne.create_info(1, 10, "eeg"))
    raw.set_annotations(mne.Annotations([5, 9, 20], [0, 4, 4], ["left", "sham", "left"]))
    assert find_trials(raw)[["rest_start", "cue", "end"]].to_numpy().tolist() == [
        [0, 5, 9],
        [9, 20, 24],
    ]


def test_a_simulated_sham_cue_reaches_the_visual_cortex_alone():
    settings = {
        "seed": 1,
        "ability": 1,
        "n_runs": 1,
        "channels": ["C3", "PO3"],
        "sfreq": 100,
        "artefacts": False,
    }
    shown = {}
    for response in (0, 0.8):
        (raw,) = simulate.motor_imagery(
            tasks=["sham"], n_trials=60, cue_response=response, **settings
        )
        power = raw.copy().filter(8, 13).get_data() ** 2
        during = (raw.times % 12 > 8) & (raw.times % 12 < 11.9)
        shown[response] = power[:, during].mean(axis=1) / power[
            :, (raw.times % 12 > 2) & (raw.times % 12 < 6)
        ].mean(axis=1)
    np.testing.assert_allclose(shown[0], 1, atol=0.3)
    at_c3, at_po3 = shown[0] - shown[0.8]
    assert abs(at_c3) < 0.1 and at_po3 > 0.25


@pytest.mark.real
def test_real_runs():
    first, third = load_openbci(2, [1, 3])
    assert first.ch_names == list(openbci.CHANNELS) and 5e-6 < first.get_data().std() < 20e-6
    assert first.annotations.count() == {"right": 20, "sham": 20, "BAD_padding": 1}
    assert len(find_trials(third)) == 15 and np.allclose(find_trials(first).eval("end - cue"), 4)
    assert find_trials(first).cue[0] == pytest.approx(44.02, abs=0.01)


@pytest.mark.real
def test_the_course_needs_under_100_mb(monkeypatch):
    checked, file_hash = set(), download.pooch.file_hash
    monkeypatch.setattr(
        download.pooch, "file_hash", lambda path: checked.add(path) or file_hash(path)
    )
    assert main(["fetch"]) == 0
    assert Path(os.environ["ERDLAB_DATA"], "openbci/S02_R1.edf") in map(Path, checked)
    assert sum(map(os.path.getsize, checked)) < 100e6
