"""Real LSL traffic. test_isolated.py runs this file in a network namespace; by its name, pytest does not collect it."""

import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

from erdlab import InputError, live, read_recording
from erdlab.cli import main
from erdlab.detection import OnsetDetector
from erdlab.live import session
from erdlab.live.network import load_lsl
from erdlab.online.triggers import trigger_samples
from tools.loopback import is_isolated

if not is_isolated():
    pytest.skip("not in a namespace with only loopback", allow_module_level=True)
lsl = load_lsl(False)
pytestmark = pytest.mark.filterwarnings("ignore")

# Sends a file's samples in microvolts and in reverse channel order, once somebody listens.
OUTLET = """
import sys, time, numpy as np
from mne_lsl import lsl
path, fault = sys.argv[1:]
saved = np.load(path)
data, names = 1e6 * saved["data"][::-1].T.copy(), saved["names"][::-1].tolist()
about = lsl.StreamInfo("amp", "EEG", len(names), 160, "float64", "")
about.set_channel_names(names)
about.set_channel_units("microvolts")
outlet = lsl.StreamOutlet(about)
print("ready", flush=True)
outlet.wait_for_consumers(30)
time.sleep(0.7)
start = lsl.local_clock()
for first in range(0, len(data), 4):
    time.sleep(max(start + (first + 4) / 160 - lsl.local_clock(), 0))
    if fault == "drop" and 480 <= first < 800:
        continue
    outlet.push_chunk(data[first : first + 4], start + (first + np.arange(4)) / 160)
print(repr(start), flush=True)
time.sleep(1)
"""


@pytest.fixture(scope="module")
def detector(runs):
    return OnsetDetector(max_false_per_minute=15).fit(runs[:2])


@pytest.fixture
def outlet(runs, tmp_path):
    @contextmanager
    def sending(seconds, fault="none"):
        np.savez(
            tmp_path / "eeg.npz", data=runs[2].get_data(stop=160 * seconds), names=runs[2].ch_names
        )
        with subprocess.Popen(
            [sys.executable, "-c", OUTLET, tmp_path / "eeg.npz", fault],
            stdout=subprocess.PIPE,
            text=True,
        ) as sender:
            try:
                assert sender.stdout.readline() == "ready\n"
                yield sender
            finally:
                sender.kill()

    return sending


def step_until(running, status, seconds=30):
    deadline = time.monotonic() + seconds
    while running.status != status:
        assert time.monotonic() < deadline, f"still {running.status}"
        running.step()


def test_the_command_publishes_predicts_triggers_with_their_samples_times(
    detector, runs, outlet, tmp_path
):
    detector.save(tmp_path / "it.erdlab")
    expected = trigger_samples(detector.predict(runs[2])[: 160 * 24], 160)
    command = [
        sys.executable,
        "-c",
        "import sys, erdlab.cli; sys.exit(erdlab.cli.main())",
        "live",
        tmp_path / "it.erdlab",
    ]
    with (
        outlet(24) as sender,
        subprocess.Popen(
            [*command, "--stream", "amp", "--seconds", "24"], stdout=subprocess.PIPE, text=True
        ) as run,
    ):
        (found,) = lsl.resolve_streams(40, name="erdlab-triggers")
        inlet, stamps = lsl.StreamInlet(found, recover=True), []
        inlet.open_stream(5)
        while run.poll() is None:
            stamps += inlet.pull_chunk(0.1)[1].tolist()
        printed, start = run.stdout.read(), float(sender.stdout.readline())
    assert run.returncode == 0 and len(expected) > 2
    samples = [int(line.split()[-1].rstrip(")")) for line in printed.splitlines()]
    # Those of the first seconds may have been late, while the command was still starting.
    assert [each for each in samples if each > 1600] == expected[expected > 1600].tolist() and set(
        samples
    ) <= set(expected)
    np.testing.assert_allclose(stamps[-2:], start + expected[-2:] / 160, atol=2e-3)


def test_a_loss_a_stall_and_a_return(detector, outlet):
    with outlet(7, "drop"):
        running = live.Session(live.LSLSource("amp"), detector).__enter__()
        step_until(running, session.DROPPING)
        step_until(running, session.RUNNING)
        step_until(running, session.STALLED)
        assert running.n_samples == 7 * 160
    with outlet(10):
        step_until(running, session.RUNNING)
    running.source.close()


def test_mne_lsls_player_and_a_recording_of_it(runs, tmp_path):
    from mne_lsl.player import PlayerLSL

    with PlayerLSL(runs[0].copy().set_annotations(None), chunk_size=8, name="player"):
        assert live.list_streams().to_numpy().tolist()[0][::3] == ["player", 160]
        path = live.record(
            live.LSLSource("player"), tmp_path / "me", live.Cues(1, 0, duration=1, rest=(1, 1))
        )
    raw, played = read_recording(path), runs[0].get_data()
    first = np.abs(played - raw.get_data(stop=1)).max(axis=0).argmin()
    assert raw.ch_names == runs[0].ch_names and "right" in raw.annotations.description
    np.testing.assert_allclose(raw.get_data(), played[:, first : first + raw.n_times], atol=1e-9)


def test_each_fault_is_one_line(detector, runs, tmp_path, capsys):
    from mne_lsl.player import PlayerLSL

    detector.save(tmp_path / "it.erdlab")

    def complaint(name):
        assert main(["live", str(tmp_path / "it.erdlab"), "--stream", name]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        return line

    plain = runs[0].copy().set_annotations(None)
    with (
        PlayerLSL(plain.copy().drop_channels(["C3"]), name="short"),
        PlayerLSL(plain.copy().resample(100), name="slow"),
        PlayerLSL(plain, name="twin", source_id="1"),
        PlayerLSL(plain.copy(), name="twin", source_id="2"),
    ):
        assert "--network" in complaint("nobody") and "2 streams" in complaint("twin")
        assert "needs C3" in complaint("short") and "100 Hz" in complaint("slow")
        assert main(["live"]) == 0 and capsys.readouterr().out.count("twin") == 2


def test_what_a_stream_does_not_say_is_asked_for():
    bare = lsl.StreamOutlet(lsl.StreamInfo("bare", "EEG", 2, 0.0, "float32", "bare"))
    with pytest.raises(InputError, match="Pass sfreq="):
        live.LSLSource("bare")
    del bare


def test_the_command_replays_a_file(detector, runs, tmp_path, capsys):
    detector.save(tmp_path / "it.erdlab")
    runs[2].save(tmp_path / "x_raw.fif", fmt="double")
    assert (
        main(
            [
                "live",
                str(tmp_path / "it.erdlab"),
                "--replay",
                str(tmp_path / "x_raw.fif"),
                "--speed",
                "inf",
            ]
        )
        == 0
    )
    printed = capsys.readouterr()
    samples = [int(line.split()[-1].rstrip(")")) for line in printed.out.splitlines()]
    assert (
        samples == trigger_samples(detector.predict(runs[2]), 160).tolist()
        and "no medical device" in printed.err
    )
