"""Everything live that needs no Lab Streaming Layer."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest

from erdlab import DataWarning, InputError, live, read_recording, simulate
from erdlab.detection import MarkovSwitchingDetector, OnsetDetector
from erdlab.evaluation import run_controls
from erdlab.explore import LivePanel
from erdlab.explore import live as panel_module
from erdlab.explore.scope import Scope
from erdlab.live import network, session
from erdlab.live.recording import _WatchedRecording
from erdlab.live.sources import Chunk
from erdlab.mrcp import MRCPDetector
from erdlab.online.triggers import trigger_samples
from erdlab.recordings import find_trials, is_simulated
from erdlab.sequential import BTSPRT

pytestmark = [
    pytest.mark.filterwarnings("ignore::erdlab.DataWarning"),
    pytest.mark.usefixtures("fixed_order"),
]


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

    with pytest.warns(DataWarning, match="was dropped") as said:
        triggers, statuses = play(Delayed(runs[2], speed=np.inf), detector)
    expected = trigger_samples(detector.predict(runs[2]), 160)
    assert len(said) == np.sum(expected < 6400)
    assert (
        expected.min() < 6400
        and triggers == expected[expected >= 6400].tolist()
        and session.BEHIND in statuses
    )


def test_unsuitable_signals_and_detectors(detector, runs):
    for source, given, message in (
        (live.Replay(runs[2].copy().resample(100)), detector, "fitted at 160 Hz"),
        (live.Replay(runs[2].copy().drop_channels(["C3"])), detector, "needs C3"),
        (live.Replay(runs[2]), BTSPRT(), "not a continuous detector"),
        (live.Replay(runs[2]), OnsetDetector(), "not fitted"),
        (runs[2], detector, "Replay"),
    ):
        with pytest.raises(InputError, match=message):
            live.Session(source, given)


def test_an_electrode_that_goes_flat_is_named_live_and_by_predict(detector, runs, with_data):
    data = runs[2].get_data()
    data[runs[2].ch_names.index("C3"), 3200:] = 0.1875  # an OpenBCI board at its rail
    raw = with_data(runs[2], data)
    _, statuses = play(live.Replay(raw, speed=np.inf), detector)
    assert (statuses[150], statuses[-1]) == ("running", "running, but C3 is flat")
    with pytest.warns(DataWarning, match="reads C3, flat"):
        detector.predict(raw)
    with warnings.catch_warnings(action="error"):
        detector.predict(runs[2])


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
import psutil, sys
from erdlab import live
class Doomed(live.SimulatedBrain):
    def pull(self):
        if self._n_given > 20 * 125:
            psutil.Process().kill()
        return super().pull()
live.record(Doomed(speed=float("inf")), sys.argv[1])
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "me"], capture_output=True)
    # On Windows, psutil ends a process with SIGTERM's number as its status.
    assert done.returncode == (signal.SIGTERM if sys.platform == "win32" else -signal.SIGKILL)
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


@pytest.mark.parametrize("answers_once", [False, True])
def test_a_silent_notebook_starts_nothing_and_ends_everything(monkeypatch, tmp_path, answers_once):
    monkeypatch.setattr(panel_module, "_in_a_notebook", lambda: True)
    monkeypatch.setattr(panel_module, "_GREETING_SECONDS", 0.1)
    monkeypatch.setattr(panel_module, "_SILENCE_SECONDS", 0.4)
    panel, sent = LivePanel(live.SimulatedBrain(), record_to=tmp_path / "me"), []

    def send(message, buffers=None):
        sent.append(message)
        if answers_once and message.get("greeting"):
            panel._hear(None, {}, [])

    monkeypatch.setattr(panel._screen, "send", send)
    panel.start()
    wait_for(lambda: not panel.is_running)
    assert len(list(tmp_path.iterdir())) == answers_once
    if answers_once:
        assert "did not answer" in sent[-1]["caption"] and "unfinished" in sent[-1]["caption"]
        assert sum("number" in message for message in sent) == 2  # none pile up
    else:
        assert "Nothing was started" in panel._notice.value


def test_a_cue_that_was_shown_late_is_no_trial(tmp_path, monkeypatch):
    # At this speed, two cues can fall into one 16 ms tick of the usual clock on Windows.
    monkeypatch.setattr(time, "monotonic", time.perf_counter)
    brain = live.SimulatedBrain(speed=np.inf)
    brain.open()
    recording, cues = _WatchedRecording(brain, tmp_path / "me", live.Cues(12, 0, seed=0)), []
    while not recording.finished:
        if recording.shown[0] != recording.cue_time:
            cues += [recording.seconds] * (recording.label == "right")
            delay = 0.6 if recording.label == "right" and len(cues) in (2, 5) else 0.05
            recording.shown = (recording.cue_time, recording.cue_time + delay)
        recording.add(brain.pull().data)
    recording.recorder.close()
    raw = read_recording(recording.recorder.path)
    np.testing.assert_allclose(find_trials(raw).cue, np.delete(cues, [1, 4]), atol=0.01)
    assert recording.n_late == raw.annotations.count()["BAD_late_cue"] == 2
    assert live.find_recordings(tmp_path, brain).iloc[0, 2:].tolist() == [10, 2, "usable"]


def test_a_backlog_skips_no_cue(tmp_path):
    class Halting(live.SimulatedBrain):
        def pull(self):
            pulls = [
                live.SimulatedBrain.pull(self) for _ in range(150 if self._n_given == 0 else 1)
            ]
            return Chunk(*map(np.hstack, zip(*pulls, strict=True)))

    path = live.record(Halting(speed=np.inf), tmp_path / "me", live.Cues(3, 0))
    assert len(find_trials(read_recording(path))) == 3


def test_only_a_finished_recording_of_this_source_is_usable(tmp_path):
    def recorded(name, n_trials=9, **brain):
        source = live.SimulatedBrain(speed=np.inf, **brain)
        return live.record(source, tmp_path / name, live.Cues(n_trials, 0, rest=(1, 1)))

    lines = recorded("good").read_text().splitlines(keepends=True)
    (tmp_path / "broken.csv").write_text("".join(lines[:-50]))
    (tmp_path / "released.csv").write_text("".join(lines[:2] + lines[3:]))
    (tmp_path / "notes.csv").write_text("a,b\n")
    recorded("other", seed=5), recorded("cap", channels=["C3", "C4"]), recorded("short", 3)
    found = live.find_recordings(tmp_path, live.SimulatedBrain())
    assert dict(zip([path.stem for path in found.file], found.state, strict=True)) == {
        "good": "usable",
        "released": "usable",
        "broken": "unfinished",
        "other": "another source",
        "cap": "another source",
        "short": "too few trials",
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
@pytest.mark.parametrize("room", [20, 200_000])
def test_a_full_disk_is_explained_and_closes_the_source(tmp_path, room):
    import resource

    class Closing(live.SimulatedBrain):
        is_closed = False

        def close(self):
            self.is_closed = True

    brain, usual = Closing(speed=np.inf), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(InputError, match="Free some space"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
        try:
            live.record(brain, tmp_path / "me")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert brain.is_closed and (room < 100 or read_recording(tmp_path / "me.csv").times[-1] > 10)


def test_any_cap_can_be_watched_and_recorded(tmp_path):
    muse = live.SimulatedBrain(channels=["TP9", "AF7", "AF8", "TP10"], speed=np.inf)
    assert LivePanel(muse).session.threshold == 0.5
    panel = LivePanel(muse, record_to=tmp_path / "me", cues=live.Cues(2, 0))
    panel.start()
    wait_for(lambda: not panel.is_running)
    assert len(find_trials(read_recording(*panel.recordings))) == 2


def test_the_traces_are_not_clipped_and_thin_during_imagery():
    brain = live.SimulatedBrain(seed=3, speed=np.inf)  # the lesson's
    scope = Scope(brain.info)
    with live.Session(brain, None) as running:
        while running.n_samples < 12 * 125:
            brain.imagining = running.n_samples > 7 * 125
            step = running.step()
            scope.add(step._replace(data=step.data + 0.02), False)  # an amplifier's offset
    about, traces = scope.frame()
    c3 = np.frombuffer(traces, np.uint8).reshape(6, -1)[about["names"].index("C3")]
    before, during = np.array_split(c3, 2)
    assert c3.min() > 0 and c3.max() < 255 and np.ptp(c3) > 80
    assert during.std() < 0.8 * before.std()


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
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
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


@pytest.mark.parametrize("refractory", [0.5, 4])
def test_a_session_keeps_the_detectors_own_refractory_period(refractory):
    raw = simulate.self_paced(
        seed=1, n_movements=14, pause=(5, 7), channels=["Fz", "Cz", "Pz"], sfreq=100
    )
    detector = MRCPDetector(refractory=refractory, max_false_per_minute=30).fit([raw])
    detector.intercept_ += 3  # so that triggers come close together
    expected = trigger_samples(detector.predict(raw), 100, refractory)
    source = live.Replay(raw, speed=np.inf)
    triggers = []
    with live.Session(source, detector) as session:
        while not source.finished:
            triggers += session.step().triggers
    assert [each.sample for each in triggers] == expected.tolist()
    assert (np.diff(expected).min() < 200) == (refractory < 2)
