"""The cursor's delay, its retraining and its memory, and the experiments' panels in the browser."""

import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from erdlab import live
from erdlab.electrodes import LARGE, CSPDecoder, CursorTask
from erdlab.live._steering import _Steering
from erdlab.live.session import Step
from erdlab.simulate.person import OngoingEEG
from tools.browser import open_lab

from .timing import Row, under

SFREQ = 1000
CHUNK = 20


class OneMinuteBrain(live.SimulatedBrain):
    """Repeats its first minute of background, since simulating more would swamp the memory."""

    def _new_block(self) -> OngoingEEG:
        return getattr(self, "_block", None) or super()._new_block()


def whole_session(folder: str) -> Iterator[Row]:
    """Steer for the paper's ten runs, and time every chunk."""
    brain = OneMinuteBrain(seed=3, channels=LARGE, sfreq=SFREQ, speed=np.inf)
    session = live.Session(brain, None)
    experiment = _Steering(session, CSPDecoder(), CursorTask(), 0)
    moves = np.full(100_000, np.nan)  # made beforehand, so that it does not count as growth
    n_moves, retrainings, held = 0, [], []
    with session, experiment.recording_to(Path(folder, "cursor")):
        while not experiment.finished:
            for data in np.split(brain.pull().data, 100 // CHUNK, axis=1):
                position, classifier = experiment.position, experiment._stream.classifier
                start = time.perf_counter()
                experiment.add(Step(experiment.n_samples, data, np.zeros(CHUNK), []))
                elapsed = time.perf_counter() - start
                if experiment._stream.classifier is not classifier:
                    retrainings.append(elapsed)
                    held.append(psutil.Process().memory_info().rss / 1e6)
                elif experiment.position not in (None, position):
                    moves[n_moves] = 1000 * elapsed
                    n_moves += 1
    yield under("From a chunk to a new cursor position, median", np.nanmedian(moves), 5, "ms")
    yield under("Its 99th percentile", np.nanpercentile(moves, 99), 5, "ms")
    yield under("The longest retraining between runs", max(retrainings), 1, "s")
    # The decoder's memory of 50 trials is full after two runs.
    yield under("Memory gained from run 2 to run 10", max(held[-1] - held[1], 0), 5, "MB")


def in_the_browser(folder: str) -> Iterator[Row]:
    with open_lab(Path(folder)) as lab:
        server = psutil.Process(lab.process_id)
        if hasattr(server, "cpu_affinity"):
            server.cpu_affinity(server.cpu_affinity()[:1])  # the kernel inherits it
        lab.run("14_repeat_the_experiments")
        starts = lab.page.get_by_role("button", name="Start", exact=True)
        panels = lab.page.locator(".erdlab-live")
        for number, name in ((1, "evidence"), (2, "cursor")):
            starts.nth(number).click()
            counts = []
            for milliseconds in (3000, 20_000):
                lab.page.wait_for_timeout(milliseconds)
                canvas = panels.nth(number).locator("canvas")
                counts.append(int(canvas.get_attribute("data-frames") or 0))
            pictures = (counts[1] - counts[0]) / 20
            met = "yes" if pictures >= 15 else "**no**"
            yield f"Pictures of the {name} a second", f"{pictures:.0f}", "≥ 15", met
        starts.nth(3).click()
        for _ in range(5):
            lab.page.wait_for_timeout(3500)
            lab.page.keyboard.press("Space")
        lab.page.wait_for_timeout(3500)
        lab.page.get_by_role("button", name="Stop", exact=True).nth(3).click()
        panels.nth(3).get_by_text("Saved").wait_for()
        error = re.search(r"within (\d+) ms", panels.nth(3).inner_text())
        job = "The largest error in the time of a press, at 125 Hz"
        yield under(job, float(error[1]) if error else np.nan, 20, "ms")
        lab.end_lesson()


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from whole_session(folder)
        yield from in_the_browser(folder)
