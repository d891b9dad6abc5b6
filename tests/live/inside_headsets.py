"""Each imitated headset, by the recipe in docs/live.md. test_isolated.py runs this in a namespace."""

import gc
import re
import shlex
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import jupytext
import numpy as np
import pandas as pd
import pytest

from erdlab import InputError, live, read_recording
from erdlab.cli import main
from erdlab.detection import OnsetDetector
from erdlab.electrodes import SMALL, CSPDecoder, CursorTask
from erdlab.live import session
from erdlab.live.network import load_lsl
from erdlab.online.triggers import trigger_samples
from erdlab.preprocessing import large_laplacian
from erdlab.recordings import make_epochs
from erdlab.sequential import BTSPRT
from tests.live.headsets import PROGRAMS, wearing
from tools.loopback import is_isolated

if not is_isolated():
    pytest.skip("not in a namespace with only loopback", allow_module_level=True)
lsl = load_lsl(False)
pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.usefixtures("fixed_order")]
ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "live.md").read_text("utf-8")
CYTON, UNICORN = PROGRAMS["OpenBCI Cyton,"], PROGRAMS["Unicorn"]
SPEED = 30


def recipe(headset):
    """Return the stream's name and the channels, from the headset's row in the docs."""
    (row,) = re.findall(rf"^\| {headset}.*", PAGE, re.MULTILINE)
    _, _, stream, channels, *_ = row.replace("`", "").split("|")
    return stream.strip(), channels.split()


@pytest.fixture(params=PROGRAMS)
def worn(request, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    # These send faster than time passes, so what is a backlog in their time is none in ours.
    monkeypatch.setattr(session, "LATE_SECONDS", 0.5 * SPEED)
    with wearing(PROGRAMS[request.param], speed=SPEED) as headset:
        monkeypatch.setattr(live.LSLSource, "cue", lambda _, label: headset.brain.cue(label))
        yield headset, *recipe(request.param)


def test_from_the_terminal(worn, capsys):
    headset, stream, channels = worn
    source = ["--stream", stream, *["--channels"] * bool(channels), *channels]
    assert main(["record", *source, "--trials", "12", "--out", "me.csv"]) == 0
    assert "the file" not in capsys.readouterr().err.lower()
    raw = read_recording("me.csv")
    assert raw.ch_names == headset.program.electrodes.split() and np.isfinite(raw.get_data()).all()
    assert 2e-6 < np.median(np.diff(raw.get_data()).std(axis=1)) < 5e-5
    assert main(["fit", "me.csv", "--false-per-minute", "8", "--out", "me.erdlab"]) == 0
    assert "Task: right (12). Sham: sham (6)." in (said := capsys.readouterr().out)
    assert "Left out" not in said, said
    assert main(["live", "me.erdlab", *source, "--seconds", "90"]) == 0
    assert "trigger at" in capsys.readouterr().out


def test_from_the_lessons_settings(worn, monkeypatch):
    _, stream, channels = worn
    monkeypatch.delenv("ERDLAB_STRICT_CLAIMS", raising=False)
    settings = {"STREAM": stream, "STREAM_OPTIONS": {"channels": channels or None}}
    settings |= {"N_TRIALS": 12, "FALSE_PER_MINUTE": 8}
    if stream == "Muse":
        exec(re.search(r"`(ELECTRODES = .*?)`", PAGE)[1], settings)
    names = {}
    for cell in jupytext.read(ROOT / "notebooks" / "text" / "13_live.py").cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
        if cell.source.startswith("# Settings"):
            names |= settings
        if "record_to=" in cell.source:
            names["recorder"].start()
            names["recorder"]._thread.join(120)
    assert names["saved_as"] == Path("my_recordings/me.erdlab")
    with live.Session(names["calibrated_on"], names["mine"]) as running:
        while not running.step().triggers:
            assert running.n_samples < 300 * running.sfreq


def test_the_first_command_in_the_docs_and_the_advice_without_its_names(capsys):
    command = shlex.split(re.search(r"```sh\nerdlab (.*)", PAGE)[1])
    with wearing(CYTON, speed=5):
        assert main([*command, "--seconds", "10"]) == 0
        capsys.readouterr()
        assert main(command[: command.index("--channels")]) == 1
    assert "with --channels" in capsys.readouterr().err


def test_channels_can_be_dropped_and_a_counter_is_no_electrode():
    with wearing(UNICORN, speed=5):
        unnamed = live.LSLSource(UNICORN.name, unit="uV")
        assert unnamed.info.get_channel_types()[15] == "misc"
        few = live.LSLSource(UNICORN.name, channels=["Fz", "C3", "Cz", "C4"], drop=["cz"])
        few.open()
        assert few.info.ch_names == ["Fz", "C3", "C4"] and len(few.pull().data) == 3
        with pytest.raises(InputError, match="but the stream has"):
            live.LSLSource(UNICORN.name, drop=["Q9"])


def watch(name, program, how):
    """Return the triggers of 14 s, those of ``predict`` on what was sent, and the statuses."""
    with wearing(replace(program, name=name), **how) as headset:
        source = live.LSLSource(name, channels=program.electrodes.split())
        detector = OnsetDetector.pretrained(source.info).set_params(threshold=0.2)
        with live.Session(source, detector) as running:
            steps, statuses = [], set()
            while running.n_samples < 14 * running.sfreq:
                steps.append(running.step())
                statuses |= {running.status} if running.n_samples > 5 * running.sfreq else set()
    data, sent = np.hstack([step.data for step in steps]), np.hstack(headset.sent)
    sent += 1e-6 * program.offset
    first = np.abs(sent - data[:, :1]).max(axis=0).argmin()
    np.testing.assert_allclose(data, sent[:, first : first + data.shape[1]], atol=1e-12)
    expected = trigger_samples(detector.stream().push(data) > 0.2, running.sfreq)
    return [each.sample for step in steps for each in step.triggers], expected.tolist(), statuses


@pytest.fixture
def without_collections():
    """A full garbage collection halts the senders in this process for 0.2 s, which makes them late."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("without_collections")
def test_the_triggers_of_a_healthy_stream_are_those_of_predict():
    start = lsl.local_clock()
    senders = {
        "behind": (CYTON, {"stamp": lambda samples: start - 1 + samples / 250}),
        "slow": (CYTON, {"speed": 0.995, "stamp": lambda samples: start + samples / 250}),
        "late packets": (CYTON, {"delay": lambda packet: 0.2 * (packet % 60 == 59)}),
        "late samples": (UNICORN, {"delay": lambda packet: 0.2 * (packet % 60 == 59)}),
        "once a second": (replace(CYTON, n_in_packet=250), {}),
    }
    OnsetDetector.pretrained(live.SimulatedBrain().info).stream().push(np.ones((9, 400)))
    with ThreadPoolExecutor(len(senders)) as pool:
        results = {name: pool.submit(watch, name, *sender) for name, sender in senders.items()}
    for name, result in results.items():
        triggers, expected, statuses = result.result()
        assert triggers == expected != [] and statuses == {"running"}, name


def test_a_program_that_hangs_and_is_replaced_is_found_again():
    def step_until(status):
        deadline = time.monotonic() + 20
        while running.status != status:
            assert time.monotonic() < deadline, f"still {running.status}"
            running.step()

    with wearing(CYTON) as hung, live.Session(live.LSLSource(CYTON.name), None) as running:
        hung.stopping.set()  # its outlet stays, and answers searches
        step_until(session.STALLED)
        with wearing(CYTON):
            step_until(session.DROPPING)
            step_until(session.RUNNING)


DAISY = PROGRAMS["OpenBCI Cyton with Daisy"]


@pytest.fixture
def daisy(monkeypatch, tmp_path):
    """Yield the settings of a headset with 16 electrodes, whose wearer follows the cues."""
    monkeypatch.chdir(tmp_path)
    with wearing(DAISY, speed=SPEED) as headset:
        monkeypatch.setattr(live.LSLSource, "cue", lambda _, label: headset.brain.cue(label))
        yield recipe("OpenBCI Cyton with Daisy")


def test_left_or_right_from_the_terminal_replays_to_the_same_decisions(daisy, capsys):
    stream, channels = daisy
    command = ["record", "--stream", stream, "--channels", *channels, "--trials", "12"]
    assert main([*command, "--task", "left", "right", "--out", "training.csv"]) == 0
    epochs = large_laplacian(make_epochs([read_recording("training.csv")], -1, 3.5))
    assert epochs.metadata.label.value_counts().tolist() == [6, 6]
    rule = BTSPRT(step=0.1, stop_time=3).fit(epochs)
    rule.save("hands.erdlab")
    command += ["--detector", "hands.erdlab", "--out", "me.csv"]
    assert main(command) == 1 and "--task left right" in capsys.readouterr().err
    assert main([*command, "--task", "left", "right"]) == 0
    trials = pd.read_csv("me_trials.csv")
    offline = rule.decide(large_laplacian(make_epochs([read_recording("me.csv")], -1, 3.5)))
    assert len(trials) == 12 and trials.label.tolist() == offline.label.tolist()
    np.testing.assert_allclose(trials.time, offline.time)


def test_steering_replays_to_the_same_outcomes(daisy):
    stream, channels = daisy
    decoder, task = CSPDecoder(channels=SMALL, nearest=True), CursorTask(n_runs=2, n_trials=8)
    trials = live.steer(live.LSLSource(stream, channels=channels), decoder, "me", task=task)
    replay = live.Replay(read_recording("me.csv"), speed=np.inf)
    again = live.steer(replay, decoder, "again", task=task)
    assert trials.outcome.count() == 8 and not trials.lost.any()
    assert trials[["onset", "outcome", "time"]].equals(again[["onset", "outcome", "time"]])


def test_practice_from_the_terminal(daisy, monkeypatch):
    monkeypatch.setattr(session, "LATE_SECONDS", 0.5 * SPEED)
    stream, channels = daisy
    OnsetDetector.pretrained(live.LSLSource(stream, channels=channels).info).save("me.erdlab")
    command = ["record", "--stream", stream, "--channels", *channels, "--trials", "4"]
    assert main([*command, "--detector", "me.erdlab", "--out", "me.csv"]) == 0
    assert pd.read_csv("me_trials.csv").cue.value_counts().tolist() == [4, 2]


@pytest.mark.parametrize("flags", [[], ["--no-send"]])
def test_a_replay_says_that_it_sends_and_can_send_nothing(flags, tmp_path, monkeypatch, capsys):
    path = live.record(live.SimulatedBrain(speed=np.inf), tmp_path / "me", live.Cues(8, 0, seed=0))
    sent = []
    monkeypatch.setattr(live.TriggerOutlet, "publish", lambda *_: sent.append(1))
    assert main(["live", "pretrained", "--replay", str(path), "--speed", "inf", *flags]) == 0
    printed, said = capsys.readouterr()
    n_triggers = printed.count("trigger at")
    assert n_triggers and len(sent) == (0 if flags else n_triggers)
    assert ("--no-send" in said) != bool(flags)
