"""Movements from force, position, acceleration and EMG, on signals whose onsets are known."""

import mne
import numpy as np
import pandas as pd
import pytest

from erdlab import DataWarning, InputError, load_detector, read_recording, simulate
from erdlab.cli import main
from erdlab.mrcp import cut_segments
from erdlab.recordings import find_movements, find_trials
from erdlab.simulate.rhythms import smooth_step

SFREQ = 200
TIMES = np.arange(140 * SFREQ) / SFREQ
ONSETS = 5 + 6.5 * np.arange(20) + np.random.default_rng(0).uniform(0, 1, 20).round(2)
SHAPES = {
    "square": lambda t: (t >= 0) & (t < 1),
    "half a sine": lambda t: np.sin(np.pi * np.clip(t, 0, 0.8) / 0.8),
    "a ramp and a release": lambda t: t * ((t >= 0) & (t < 1.5)) / 1.5,
    "a long hold": lambda t: smooth_step(t, 0, 0.3) - smooth_step(t, 3.6, 0.3),
    "an acceleration": lambda t: np.sin(2 * np.pi * np.clip(t, 0, 0.8) / 0.8),
    "a step that stays": lambda t: smooth_step(t, 0, 0.5),
}


def as_raw(kind="misc", **channels):
    info = mne.create_info(list(channels), SFREQ, kind)
    return mne.io.RawArray(np.array(list(channels.values())), info)


def signal(shape, onsets=ONSETS):
    sizes = np.random.default_rng(1).uniform(0.6, 1.2, len(onsets))
    return sum(size * SHAPES[shape](TIMES - at) for size, at in zip(sizes, onsets, strict=True))


def noise(seed=2):
    return np.random.default_rng(seed).normal(size=len(TIMES))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("scale", "offset", "spread"), [(30, 0, 0), (-1e-3, 9.8, 0.02)])
@pytest.mark.parametrize("name", ["Force", "Ch7"])
def test_every_movement_is_found_once_and_in_time(shape, scale, offset, spread, name):
    values = scale * (signal(shape) + spread * (noise() + TIMES / 30)) + offset
    found = find_movements(as_raw(**{name: values}), name)
    np.testing.assert_allclose(found.onset, ONSETS + 0.04, atol=0.16)


@pytest.mark.parametrize("seed", range(4))
def test_a_position_that_goes_somewhere_else_each_time(seed):
    places = np.random.default_rng(seed).choice([-1, 1], 20) * np.linspace(0.6, 1, 20)
    position = sum(by * smooth_step(TIMES, at, 0.6) for by, at in zip(places, ONSETS, strict=True))
    found = find_movements(as_raw(handPosX=position + 0.002 * noise()), "handPosX")
    np.testing.assert_allclose(found.onset, ONSETS, atol=0.15)


@pytest.mark.parametrize("values", [noise(), 0 * TIMES + 3, np.cumsum(noise()) / 100], ids=range(3))
def test_noise_holds_no_movement_and_that_is_said(values):
    with pytest.warns(DataWarning, match="No movement was found in Force"):
        assert find_movements(as_raw(Force=values), "Force").empty


def test_emg_is_known_by_its_frequencies_and_all_emg_channels_count():
    left, right = (noise(n) * (1 + 30 * signal("square", ONSETS[n::2])) * 1e-6 for n in (0, 1))
    unnamed = find_movements(as_raw(FDI=left + 1e-3 * np.sin(TIMES / 9)), "FDI")
    np.testing.assert_allclose(unnamed.onset, ONSETS[::2], atol=0.05)
    raw = as_raw(["eeg", "emg", "emg"], Cz=1e-5 * noise(), A=left, B=right)
    np.testing.assert_allclose(find_movements(raw).onset, ONSETS, atol=0.05)
    assert len(cut_segments(raw)) == 2 * 19


@pytest.fixture
def table(tmp_path):
    def write(column, **more):
        eeg = {"C3": 10 * noise(4), "C4": 10 * noise(5), column: signal("square")}
        pd.DataFrame(eeg | more).to_csv(tmp_path / "run.csv", index=False)
        return tmp_path / "run.csv"

    return write


@pytest.mark.parametrize("column", ["Force", "Grip (N)", "handPosX", "Accel X", "Ch 9", "mine"])
def test_a_column_gives_the_onsets_and_is_never_eeg(column, table):
    raw = read_recording(table(column), sfreq=SFREQ, unit="uV", onsets=column)
    assert raw.get_channel_types() == ["eeg", "eeg", "misc"]
    np.testing.assert_allclose(find_trials(raw).cue, ONSETS, atol=0.05)
    assert set(raw.annotations.description) == {"move"}


def test_force_is_kept_unasked_and_counted_and_a_wrong_name_is_refused(table, capsys):
    path = table("Force", Position="seated")
    raw = read_recording(path, sfreq=SFREQ, unit="uV")
    assert raw.ch_names == ["C3", "C4", "Force"] and len(find_movements(raw, "Force")) == 20
    assert main(["inspect", str(path), "--sfreq", "200", "--onsets", "force"]) == 0
    printed = capsys.readouterr().out
    assert "move (20)" in printed and "Force: 20" in printed
    with pytest.raises(InputError, match=r"onsets= names Torque.*Force"):
        read_recording(path, sfreq=SFREQ, unit="uV", onsets="Torque")


def test_a_movement_takes_the_name_of_its_cue_and_a_cue_without_one_is_bad(tmp_path):
    raw = as_raw(["eeg", "misc"], C3=1e-5 * noise(), Force=signal("square", [10.7, 12.5, 31, 50]))
    raw.set_annotations(mne.Annotations([10, 20, 30, 40], 4, ["left", "left", "right", "sham"]))
    raw.crop(2).save(tmp_path / "cued_raw.fif")
    with pytest.warns(DataWarning, match="1 of 3 cues have no movement"):
        notes = read_recording(tmp_path / "cued_raw.fif", onsets="Force").annotations
    assert list(notes.description) == ["left", "BAD_no_movement", "right", "sham", "move"]
    np.testing.assert_allclose(notes.onset, [10.7, 20, 31, 40, 50], atol=0.05)
    np.testing.assert_allclose(notes.duration, [2.8, 4, 1, 4, 1], atol=0.08)


@pytest.mark.study
def test_force_serves_the_studies_and_a_saved_mrcp_detector(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cap = ["Fz", "F3", "C3", "Cz", "C4", "Pz", "O1", "O2"]
    raw = simulate.self_paced(
        seed=1, n_movements=45, pause=(5, 9), amplitude=90e-6, channels=cap, sfreq=100
    )
    force = sum(SHAPES["half a sine"](raw.times - onset) for onset in raw.annotations.onset)
    pd.DataFrame(1e6 * raw.get_data(cap).T, columns=cap).assign(Force=force).to_csv(
        "ada.csv", index=False
    )
    reading = ["ada.csv", "--sfreq", "100", "--unit", "uV"]
    assert main(["study", "mrcp", *reading]) == 1 and "--onsets" in capsys.readouterr().err
    reading += ["--onsets", "Force"]
    assert main(["study", "mrcp", *reading, "--figures", "png"]) == 0
    assert pd.read_csv("erdlab-results/mrcp.csv").f1.max() > 0.85
    assert len(list(tmp_path.glob("*/figures/*onsets*"))) == 1

    assert main(["fit", *reading, "--detector", "mrcp", "--out", "ada.erdlab"]) == 0
    assert "cannot run" not in capsys.readouterr().out
    detector = load_detector("ada.erdlab")
    score = detector.history_["score"]
    assert (score["n_cues"], score["early"]) == (45, 0.5)
    assert score["hit_rate"] > 0.4 + score["blind_hit_rate"]
    # The window that opens early has not shifted what the detector learned.
    read = read_recording("ada.csv", sfreq=100, unit="uV", onsets="Force")
    np.testing.assert_allclose(detector.weights_, type(detector)().fit([read]).weights_)
    assert main(["inspect", "ada.erdlab"]) == 0
    printed = capsys.readouterr().out
    assert all(
        each in printed
        for each in ("/ada.csv", detector.history_["date"], f"{score['hit_rate']:.0%}")
    )
