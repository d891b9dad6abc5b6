"""The experiments' panels, without a browser."""

import json

import numpy as np
import pandas as pd
import pytest

from erdlab import InputError, live, simulate
from erdlab.detection import OnsetDetector
from erdlab.electrodes import SMALL, CursorTask, LaplacianDecoder, cursor_scores
from erdlab.explore import LivePanel
from erdlab.explore import live as panel_module
from erdlab.explore._page_clock import _PageClock
from erdlab.recordings import make_epochs
from erdlab.sequential import BTSPRT, CalibratedStopping, FixedTimeClassifier

pytestmark = pytest.mark.usefixtures("fixed_order")
TASK = CursorTask(n_runs=2, n_trials=4, rest=0.5, preview=1, feedback=2, gain=1)


@pytest.fixture
def brain():
    return live.SimulatedBrain(seed=3, channels=SMALL, sfreq=100, speed=np.inf)


@pytest.fixture
def played(monkeypatch):
    """Return a function that runs a panel to its end, and gives the frames that it sent."""
    monkeypatch.setattr(panel_module, "_FRAME_SECONDS", 0)

    def play(panel, stop_at=np.inf):
        frames = []

        def send(frame, buffers=None):
            frames.append(json.loads(json.dumps(frame, allow_nan=False)))
            panel._hear(None, {"drawn": frame.get("number", 0), "gone": len(frames) > stop_at}, [])

        monkeypatch.setattr(panel._screen, "send", send)
        panel.start()
        panel._thread.join(60)
        return frames

    return play


@pytest.mark.parametrize("rule", [BTSPRT(), CalibratedStopping(), FixedTimeClassifier()], ids=repr)
def test_the_evidence_that_is_drawn_ends_on_the_side_of_the_decision(rule, brain, played, tmp_path):
    runs = simulate.motor_imagery(
        seed=3, tasks=["left", "right"], n_runs=1, n_trials=16, channels=["C3", "C4"], sfreq=100
    )
    rule.set_params(step=0.1).fit(make_epochs(runs, -1, 1.9))
    cues = live.Cues(4, 0, ("left", "right"), duration=2.5, rest=(1, 1))
    panel = LivePanel(brain, rule, record_to=tmp_path / "me", cues=cues)
    races = [frame["race"] for frame in played(panel)[:-1]]
    decided = [race for race in races if race["answer"]]
    assert len(panel.trials) == 4 and 4 <= len(decided) < len(races)
    for race in decided:
        assert (race["evidence"][-1][0] > 0) == race["answer"].startswith("Left")
        assert len(race["bounds"]) == (0 if isinstance(rule, FixedTimeClassifier) else 2)


@pytest.mark.parametrize("autopilot", [False, True])
def test_the_cursor_is_hidden_at_first_and_the_brain_waits_for_keys(
    autopilot, brain, played, tmp_path
):
    panel = LivePanel(brain, LaplacianDecoder(), record_to=tmp_path / "me", task=TASK)
    panel._scene.autopilot.value = autopilot
    states, pull = [], brain.pull
    brain.pull = lambda: (states.append(brain.imagining), pull())[1]
    *frames, last = played(panel)
    assert any(states) == autopilot and brain.follows_cues
    assert frames[0]["keys"] == ([] if autopilot else ["left", "right"])
    first_trial = frames[: round(10 * panel.trials.onset[1])]
    assert all(frame["cursor"]["position"] is None for frame in first_trial)
    hits = [frame["cursor"] for frame in frames if frame["cursor"]["outcome"] == "hit"]
    assert all(each["position"] * each["target"] >= 1 for each in hits) and (hits or not autopilot)
    for run in cursor_scores(panel.trials, "run").itertuples():
        assert f"{run.abort_rate:.0%} aborted" in last["caption"]


def test_a_closed_tab_keeps_the_finished_trials(brain, played, tmp_path):
    panel = LivePanel(brain, LaplacianDecoder(), record_to=tmp_path / "me", task=TASK)
    played(panel, stop_at=130)
    assert 2 <= len(pd.read_csv(tmp_path / "me_trials.csv")) == len(panel.trials) < 8


@pytest.mark.parametrize("feedback", [False, True])
def test_only_feedback_shows_the_detector_and_shams_look_like_tasks(
    feedback, brain, played, tmp_path, monkeypatch
):
    outputs = []
    monkeypatch.setattr(panel_module.Scope, "add", lambda _, step, on: outputs.extend(step.output))
    detector, cues = OnsetDetector.pretrained(brain.info), live.Cues(2, 2, rest=(2, 2))
    panel = LivePanel(brain, detector, record_to=tmp_path / "me", cues=cues, feedback=feedback)
    frames = played(panel)
    assert any(outputs) == feedback and len(panel.trials) == 4 * feedback
    first, second = {frame["cue"] for frame in frames if frame.get("is_cue")}
    assert len(first) == len(second)


def test_arguments_that_do_not_go_together_are_refused(brain, tmp_path):
    path = {"record_to": tmp_path / "me"}
    for message, arguments in (
        ("record_to", {"detector": LaplacianDecoder()}),
        ("cues=", {"detector": LaplacianDecoder(), "cues": live.Cues(), **path}),
        ("task=", {"task": TASK, **path}),
        ("feedback=", {"n_movements": 5, "feedback": True, **path}),
        ("n_movements", {"n_movements": 0, **path}),
        ("needs a detector", {"feedback": True, **path}),
    ):
        with pytest.raises(InputError, match=message):
            LivePanel(brain, **arguments)


@pytest.mark.parametrize("seed", range(5))
def test_the_true_time_of_a_press_lies_within_the_stated_error(seed):
    rng, clock = np.random.default_rng(seed), _PageClock()
    offset = rng.uniform(-1e4, 1e4)
    for sent in np.arange(0, 5, 0.05):
        there, painting, back = np.array([0.002, 0, 0.008]) + rng.exponential(0.03, 3)
        received = sent + there - offset
        clock.note(sent, received, received + painting, sent + there + painting + back)
    moment, error = clock.our_time(4.0 - offset, heard=5.5)
    assert abs(moment - 4.0) <= error < 0.007
