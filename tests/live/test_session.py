"""Everything live that needs no Lab Streaming Layer."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from erdlab import InputError, live, read_recording
from erdlab.detection import MarkovSwitchingDetector, OnsetDetector
from erdlab.evaluation import run_controls
from erdlab.explore import LivePanel
from erdlab.explore import live as panel_module
from erdlab.live import network, session
from erdlab.live.lsl import _LossFinder
from erdlab.live.sources import Chunk
from erdlab.online.triggers import trigger_samples
from erdlab.recordings import find_trials, is_simulated
from erdlab.sequential import BTSPRT

pytestmark = pytest.mark.filterwarnings("ignore::erdlab.DataWarning")


@pytest.fixture(scope="module", params=[OnsetDetector, MarkovSwitchingDetector])
def detector(request, runs):
    return request.param().fit(runs[:2])


def play(source, detector):
    found, statuses = [], []
    with live.Session(source, detector, on_trigger=found.append) as running:
        while not source.finished:
            running.step()
            statuses.append(running.status)
    return [trigger.sample for trigger in found], statuses


def wait_for(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_triggers_are_those_of_predict_in_any_channel_order(detector, runs):
    expected = trigger_samples(detector.predict(runs[2]), 160).tolist()
    shuffled = runs[2].copy().pick(detector.channels_[::-1]).rename_channels(str.lower)
    assert expected and play(live.Replay(shuffled, speed=np.inf), detector)[0] == expected


def test_a_replay_keeps_its_pace(runs):
    source, start, count = live.Replay(runs[0], speed=4), time.monotonic(), 0
    source.open()
    while count < 320:
        count += source.pull().data.shape[1]
        assert count <= 4 * 160 * (time.monotonic() - start)


def test_it_is_off_and_says_so_in_a_gap_or_a_flat_signal(detector, runs, with_data):
    data = runs[2].get_data()
    data[:, 1600:2400], data[:, 4000:4800] = np.nan, 0
    triggers, statuses = play(live.Replay(with_data(runs[2], data), speed=np.inf), detector)
    assert (
        not any(1600 <= each < 2480 or 4010 <= each < 4880 for each in triggers)
        and max(triggers) > 4880
    )
    changes = [
        status for status, last in zip(statuses, [None, *statuses], strict=False) if status != last
    ]
    assert changes == [
        session.RUNNING,
        session.DROPPING,
        session.RUNNING,
        session.FLAT,
        session.RUNNING,
    ]


def test_a_backlog_causes_no_late_trigger(detector, runs):
    class Delayed(live.Replay):
        def pull(self):
            data, times = super().pull()
            return Chunk(data, times - 5 * (self._n_given <= 6400))

    triggers, statuses = play(Delayed(runs[2], speed=np.inf), detector)
    expected = trigger_samples(detector.predict(runs[2]), 160)
    assert (
        expected.min() < 6400
        and triggers == expected[expected >= 6400].tolist()
        and session.BEHIND in statuses
    )


def test_unsuitable_signals_and_detectors(detector, runs):
    for source, given, message in (
        (live.Replay(runs[2].copy().resample(100)), detector, "fitted at 160 Hz"),
        (live.Replay(runs[2].copy().drop_channels(["C3"])), detector, "needs C3"),
        (live.Replay(runs[2]), BTSPRT(), "no continuous detector"),
        (live.Replay(runs[2]), OnsetDetector(), "not fitted"),
        (runs[2], detector, "Replay"),
    ):
        with pytest.raises(InputError, match=message):
            live.Session(source, given)


@pytest.mark.parametrize(("jitter", "n_lost"), [(0, 0), (0, 3), (0.02, 0), (0.02, 100)])
def test_losses_are_told_from_jitter(jitter, n_lost):
    times = np.arange(2000) / 250 + np.random.default_rng(0).uniform(0, jitter, 200).repeat(10)
    times, finder = np.delete(times, range(1000, 1000 + n_lost)), _LossFinder(250)
    data = np.hstack(
        [
            finder.filled(Chunk(np.ones((1, len(part))), part)).data
            for part in np.array_split(times, 97)
        ]
    )
    assert np.isnan(data).sum() == pytest.approx(n_lost, abs=5 * bool(jitter and n_lost))


def test_a_recording_can_be_read_and_calibrated_on_and_overwrites_nothing(tmp_path):
    cues = live.Cues(seed=0)
    (tmp_path / "me.csv").write_text("earlier")
    raw = read_recording(
        path := live.record(live.SimulatedBrain(seed=1, speed=np.inf), tmp_path / "me", cues)
    )
    assert path.name == "me_2.csv" and (tmp_path / "me.csv").read_text() == "earlier"
    assert raw.annotations.count() == {"rest": 31, "right": 20, "sham": 10} and is_simulated(raw)
    trials = find_trials(raw, ["right", "sham"])
    assert (trials.end - trials.cue).between(3.85, 4.15).all() and (
        trials.cue - trials.rest_start
    ).std() > 0.7
    score = run_controls([raw], OnsetDetector(), regions=[]).iloc[0]
    assert score.hit_low > max(score.blind_hit_rate, score.sham_rate)


@pytest.mark.slow
def test_a_killed_recording_keeps_all_but_its_last_moments(tmp_path):
    script = """
import os, signal, sys
from erdlab import live
class Doomed(live.SimulatedBrain):
    def pull(self):
        if self._n_given > 20 * 125:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().pull()
live.record(Doomed(speed=float("inf")), sys.argv[1])
"""
    assert (
        subprocess.run([sys.executable, "-c", script, tmp_path / "me"]).returncode
        == -signal.SIGKILL
    )
    raw = read_recording(tmp_path / "me.csv")
    assert raw.times[-1] >= 20 and raw.info["sfreq"] == 125 and len(raw.ch_names) == 9


def test_the_tally():
    tally = live.Tally()
    for step in range(1, 301):
        now = step / 10
        imagining = 5 < now <= 9 or 15 < now <= 19
        tally.update(now, imagining, [now] * (step in (20, 58, 85, 95, 180, 250)))
    assert (tally.latencies, tally.misses, tally.false_triggers) == ([pytest.approx(0.8)], 1, 2)
    assert tally.rest_seconds == pytest.approx(20, abs=0.3)


def test_only_one_panel_runs_and_a_closed_view_stops_it():
    first = LivePanel(live.SimulatedBrain())
    assert not first.is_running
    first.start_button.click()
    wait_for(lambda: getattr(first.session, "n_samples", 0) > 0)
    second = LivePanel(live.SimulatedBrain())
    assert not first.is_running and not first.start_button.disabled
    second.start()
    second.level.value = 0.3
    second._hear(None, {"gone": True}, [])
    wait_for(lambda: not any(thread.name == "erdlab-live" for thread in threading.enumerate()))
    assert second.session.threshold == 0.3


def test_a_silent_notebook_stops_the_panel(monkeypatch):
    monkeypatch.setattr(
        panel_module._KernelWatch,
        "__enter__",
        lambda self: vars(self).update(_callbacks={}) or threading.Event(),
    )
    monkeypatch.setattr(panel_module, "_SILENCE_SECONDS", 0.2)
    panel = LivePanel(live.SimulatedBrain())
    panel.start()
    wait_for(lambda: not panel.is_running)


def test_the_panel_records_to_the_end_of_its_protocol(tmp_path):
    panel = LivePanel(
        live.SimulatedBrain(speed=np.inf), record_to=tmp_path / "me", cues=live.Cues(3, 1)
    )
    for _ in range(2):
        panel.start()
        wait_for(lambda: not panel.is_running)
    assert [len(find_trials(read_recording(path))) for path in set(panel.recordings)] == [3, 3]


def test_which_network_configuration_is_chosen(tmp_path, monkeypatch):
    """Only the choice: nothing here loads liblsl."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(network, "_USUAL_PLACES", network._USUAL_PLACES[:2])
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("LSLAPICFG", raising=False)
    assert (
        network.choose_configuration(False) == network.LOOPBACK
        and network.choose_configuration(True) is None
    )
    (tmp_path / "lsl_api").mkdir()
    (tmp_path / "lsl_api" / "lsl_api.cfg").touch()
    assert (
        network.choose_configuration(False)
        == network.choose_configuration(True)
        == tmp_path / "lsl_api/lsl_api.cfg"
    )
    monkeypatch.setenv("LSLAPICFG", os.fspath(tmp_path / "missing.cfg"))
    with pytest.raises(InputError, match="no file"):
        network.choose_configuration(False)
