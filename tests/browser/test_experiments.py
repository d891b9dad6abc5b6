"""The three experiments, played with the keyboard. ERDLAB_SCREENSHOTS names a folder for pictures."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from erdlab import read_recording
from erdlab.recordings import find_trials
from tests.browser.test_jupyterlab import BUSY, write_notebook
from tools.browser import find_chromium, open_lab

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not find_chromium(), reason="install Chromium to run the browser tests"),
]
PANELS = """
import numpy as np, erdlab
from IPython.display import display
from erdlab import electrodes, explore, live, preprocessing, recordings, sequential

class Watched(live.SimulatedBrain):
    imagined = []
    def pull(self):
        state = self.task if self.imagining else "rest"
        if self.imagined[-1:] != [state]:
            self.imagined.append(state)
        return super().pull()

settings = dict(seed=1, channels=electrodes.SMALL)
cues = dict(task=("left", "right"), n_shams=0, duration=2.5, rest=(1, 1), long_rest=0, seed=0)
path = live.record(live.SimulatedBrain(speed=np.inf, **settings), "training", live.Cues(20, **cues))
rule = sequential.BTSPRT(step=0.05, stop_time=2)
rule.fit(recordings.make_epochs([erdlab.read_recording(path)], -1, 2.4))
task = electrodes.CursorTask(n_runs=2, n_trials=2, rest=0.5, preview=1, feedback=2, gain=1)
brain = Watched(**settings)
display(explore.LivePanel(brain, rule, record_to="decide", cues=live.Cues(2, **cues)))
display(explore.LivePanel(brain, electrodes.LaplacianDecoder(), record_to="cursor", task=task))
display(explore.LivePanel(brain, record_to="presses", n_movements=3))
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with open_lab(tmp_path_factory.mktemp("lab")) as lab:
        write_notebook(lab.course, "panels", PANELS)
        lab.open("panels")
        lab.start_running()
        lab.wait_until_run()
        expect(lab.page.get_by_text("Press Start.")).to_have_count(3, timeout=30_000)
        yield lab


def started(lab, number):
    lab.evaluate("brain.imagined.clear()")
    lab.page.get_by_role("button", name="Start", exact=True).nth(number).click()
    return lab.page.locator(".erdlab-live").nth(number)


def wait_for_cue(panel, pattern):
    cue = panel.locator(".erdlab-cue")
    script = "([cue, pattern]) => new RegExp(pattern).test(cue.textContent) && [cue.textContent]"
    found = panel.page.wait_for_function(script, arg=[cue.element_handle(), pattern])
    return found.json_value()[0]


def play_a_trial(panel, picture, disobey=False):
    """Hold the arrow of the hand that is asked for until the cue ends, and return that hand."""
    hand = "left" if ("left" in wait_for_cue(panel, "Imagine")) != disobey else "right"
    panel.page.keyboard.down(f"Arrow{hand.title()}")
    if folder := os.environ.get("ERDLAB_SCREENSHOTS"):
        panel.page.wait_for_timeout(2000)
        panel.page.screenshot(path=Path(folder, f"{picture}.png"))
    wait_for_cue(panel, "^(?!Imagine)")
    panel.page.keyboard.up(f"Arrow{hand.title()}")
    return hand


def imagined(lab):
    return re.findall("left|right", lab.evaluate("brain.imagined"))


def test_left_or_right_obeys_the_keys_and_not_the_cues(lab):
    panel = started(lab, 0)
    held = [play_a_trial(panel, "decide")]
    # The slider then has the focus, and must not keep the arrows from the game.
    lab.page.locator(".noUi-handle").first.press("Home")
    held.append(play_a_trial(panel, "decide_early", disobey=True))
    expect(panel).to_contain_text("Saved decide.csv.", timeout=20_000)
    trials = pd.read_csv(lab.course / "decide_trials.csv")
    assert imagined(lab) == held and (trials.truth == held).tolist() == [True, False]
    assert trials.stop_time.round(1).tolist() == [2, 0.3] and not trials.late.any()


def test_the_cursor_pauses_between_runs_and_takes_a_new_gain(lab):
    panel = started(lab, 1)
    held = [play_a_trial(panel, "cursor_first")]
    lab.page.get_by_role("button", name="Pause between runs").click()
    held.append(play_a_trial(panel, "cursor"))
    wait_for_cue(panel, "Paused")
    expect(panel).to_contain_text(re.compile(r"Run 1: .*valid.*, \d+% aborted"))
    lab.page.locator(".noUi-handle").nth(1).press("End")
    lab.page.get_by_role("button", name="Continue").click()
    held += [play_a_trial(panel, "cursor_quick") for _ in range(2)]
    expect(panel).to_contain_text("Saved cursor.csv.", timeout=20_000)
    trials = pd.read_csv(lab.course / "cursor_trials.csv")
    assert imagined(lab) == held == trials.cue.tolist() and trials.gain.tolist() == [1, 1, 4, 4]
    assert trials.outcome.notna().tolist() == [False, True, True, True]
    assert read_recording(lab.course / "cursor.csv").annotations.count()["BAD_pause"] == 1


def test_presses_keep_the_browsers_times_although_word_of_one_is_delayed(lab):
    page = lab.page
    page.evaluate(
        "() => { window.stamps = []; addEventListener('keydown', e => stamps.push(e.timeStamp), true) }"
    )
    panel = started(lab, 2)
    expect(panel.get_by_role("button", name="space bar")).to_be_visible(timeout=20_000)
    page.wait_for_timeout(1500)
    still = panel.inner_text(), panel.locator("canvas").evaluate("canvas => canvas.toDataURL()")
    page.keyboard.press("Space")
    page.wait_for_timeout(3200)
    assert still == (panel.inner_text(), panel.locator("canvas").evaluate("c => c.toDataURL()"))
    page.evaluate(f"() => {{ setTimeout(() => ({BUSY})(400)) }}")
    page.keyboard.press("Space")
    page.wait_for_timeout(1000)
    page.keyboard.press("Space")
    wait_for_cue(panel, "Take your time")
    expect(panel).to_contain_text("Saved presses.csv.", timeout=20_000)
    trials = pd.read_csv(lab.course / "presses_trials.csv")
    assert trials.outcome.tolist() == ["move", "move", "too soon"]
    onsets = find_trials(read_recording(lab.course / "presses.csv")).cue
    error = np.diff(onsets) - np.diff(page.evaluate("stamps")) / 1000
    assert np.abs(error).max() <= 2 * trials.onset_error.max() + 0.01 < 0.15
