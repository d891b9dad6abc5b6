"""Without a seed, nobody can learn the order. These tests must not use ``fixed_order``."""

import numpy as np

from erdlab import live, read_recording
from erdlab.electrodes import SMALL, CursorTask, LaplacianDecoder
from erdlab.explore import LivePanel


def test_each_start_of_a_panel_draws_new_cues(tmp_path):
    brain = live.SimulatedBrain(speed=np.inf)
    panel = LivePanel(brain, record_to=tmp_path / "me", cues=live.Cues(6, 3))
    for _ in range(2):
        panel.start()
        panel._thread.join(60)
    first, second = (read_recording(path).annotations.onset for path in panel.recordings)
    assert len(first) == len(second) and first.tolist() != second.tolist()


def test_each_cursor_session_draws_new_targets(tmp_path):
    brain = live.SimulatedBrain(speed=np.inf, channels=SMALL)
    task = CursorTask(n_runs=1, n_trials=40, rest=0.2, preview=0.5, feedback=0.5, after=0.1)
    first, second = (
        live.steer(brain, LaplacianDecoder(), tmp_path / name, task=task) for name in ("a", "b")
    )
    assert len(first) == len(second) == 40 and not first.cue.equals(second.cue)
