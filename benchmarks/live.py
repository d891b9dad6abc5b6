"""The delay of a trigger through LSL, a session's memory, and the panel in the browser."""

import gc
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from erdlab import live, simulate
from erdlab.detection import OnsetDetector
from erdlab.explore.scope import Scope
from erdlab.live.network import load_lsl
from tools.browser import open_lab
from tools.loopback import is_isolated, run_isolated

from .timing import Row, under

SECONDS = 100
# Triggers are 2 s apart or more, so the signal is played several times, and faster than life.
REPEATS = 10
SPEED = 4
SFREQ = 1000
CHUNK = 20


def send_and_listen() -> None:
    """Play 64 channels at 1000 Hz, and print each trigger's delay.

    That is the seconds from sending the trigger's chunk to hearing the trigger.
    """
    lsl = load_lsl(False)
    brain = live.SimulatedBrain(channels=simulate.CAP_64, sfreq=SFREQ, speed=np.inf)
    brain.open()
    volts = np.hstack([brain.pull().data for _ in range(10 * SECONDS)])
    data = np.tile(1e6 * volts.T.astype(np.float32, order="C"), (REPEATS, 1))
    about = lsl.StreamInfo("amp", "EEG", 64, SFREQ, "float32", "amp")
    about.set_channel_names(brain.info.ch_names)
    about.set_channel_units("microvolts")
    outlet = lsl.StreamOutlet(about)
    sent = []
    heard = []
    with tempfile.TemporaryDirectory() as folder:
        OnsetDetector.pretrained(brain.info, max_false_per_minute=15).save(f"{folder}/it")
        command = [
            "-c",
            "import erdlab.cli; erdlab.cli.main()",
            "live",
            f"{folder}/it",
            "--stream",
            "amp",
        ]
        with subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL) as detector:

            def listen() -> None:
                inlet = lsl.StreamInlet(lsl.resolve_streams(60, name="erdlab-triggers")[0])
                while len(sent) < len(data) // CHUNK:
                    if stamp := inlet.pull_sample(0.5)[1]:
                        heard.append((stamp, lsl.local_clock()))

            gc.freeze()  # a pause of the listener's would count as the detector's delay
            listener = threading.Thread(target=listen, daemon=True)
            listener.start()
            start = lsl.local_clock()
            for first in range(0, len(data), CHUNK):
                time.sleep(max(start + (first + CHUNK) / SFREQ / SPEED - lsl.local_clock(), 0))
                sent.append(lsl.local_clock())
                outlet.push_chunk(
                    np.ascontiguousarray(data[first : first + CHUNK]),
                    start + (first + np.arange(CHUNK)) / SFREQ,
                )
            listener.join()
            detector.kill()
    print(
        json.dumps(
            [arrival - sent[round((stamp - start) * SFREQ) // CHUNK] for stamp, arrival in heard]
        )
    )


def memory() -> Row:
    brain = live.SimulatedBrain(speed=np.inf)
    held = []
    scope = Scope(brain.info)
    with live.Session(brain, OnsetDetector.pretrained(brain.info)) as session:
        for minute in range(1, 61):
            while session.n_samples < 60 * minute * session.sfreq:
                scope.add(session.step(), False)
            held.append(psutil.Process().memory_info().rss)
    return under(
        "Memory gained from minute 5 to minute 60 of a session",
        max(held[-1] - held[4], 0) / 1e6,
        5,
        "MB",
    )


def in_the_browser() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, open_lab(Path(folder)) as lab:
        lab.run("13_live")
        starts = lab.page.get_by_role("button", name="Start", exact=True)
        panels = lab.page.locator(".erdlab-live")
        starts.nth(0).click()
        counts = []
        for _ in range(2):
            lab.page.wait_for_timeout(5000)
            counts.append(int(panels.nth(0).locator("canvas").get_attribute("data-frames") or 0))
        rate = (counts[1] - counts[0]) / 5
        yield (
            "Pictures a second in the panel",
            f"{rate:.0f}",
            "≥ 15",
            "yes" if rate >= 15 else "**no**",
        )
        starts.nth(1).click()
        lab.page.wait_for_timeout(40_000)
        delay = re.search(r"at most (\d+) ms", panels.nth(1).inner_text())
        yield under(
            "From a cue's marker to its appearance, median",
            float(delay[1]) if delay else np.nan,
            100,
            "ms",
        )
        lab.end_lesson()


def measure() -> Iterator[Row]:
    done = run_isolated([sys.executable, "-m", __name__])
    if done.returncode:
        raise RuntimeError(done.stderr)
    delays = 1000 * np.array(json.loads(done.stdout.splitlines()[-1]))
    yield under(
        f"A trigger's delay at 64 channels and 1000 Hz, median of {len(delays)}",
        np.median(delays),
        10,
        "ms",
    )
    if len(delays) < 200:
        raise RuntimeError(f"{len(delays)} triggers are too few for a 99th percentile.")
    yield under("Their 99th percentile", np.percentile(delays, 99), 10, "ms")
    yield under("The longest of them", delays.max(), 30, "ms")
    yield memory()
    yield from in_the_browser()


if __name__ == "__main__" and is_isolated():
    send_and_listen()
