"""Each lesson's time and memory, and its explorers' computation. Uses real data if ERDLAB_DATA has them."""

import json
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .timing import Row, run_process, seconds, under

SCRIPTS = sorted((Path(__file__).parents[1] / "notebooks" / "text").glob("*.py"))


def time_explorers(script: str, report: str) -> None:
    """Run a lesson's script, then move each control of each explorer through its range."""
    import runpy

    from erdlab.explore import Explorer

    explorers, original = [], Explorer.__init__

    def remember(self: Explorer, *args: object, **kwargs: object) -> None:
        original(self, *args, **kwargs)
        explorers.append(self)

    Explorer.__init__ = remember
    runpy.run_path(script)
    medians = []
    for explorer in explorers:
        for control in explorer.controls.values():
            control = control.buttons["Cz"] if hasattr(control, "buttons") else control
            count = len(control.options) if hasattr(control, "options") else 0
            moves = [("index", index) for index in range(0, count, 1 + count // 8)] or [("value", not control.value)]
            start = control.value
            times = [seconds(lambda c=control, m=move: setattr(c, *m), 1, warm_up=False) for move in moves]
            medians.append(statistics.median_high(times))
            control.value = start
    Path(report).write_text(json.dumps(max(medians)))


def measure() -> Iterator[Row]:
    total = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for script in SCRIPTS:
            notebook = script.parents[1] / f"{script.stem}.ipynb"
            duration, memory = run_process([sys.executable, "-m", "jupyter", "execute", str(notebook)])
            run_process([sys.executable, "-m", __name__, str(script), f"{folder}/report"])
            slowest = 1000 * json.loads(Path(folder, "report").read_text())
            rows = under("", duration, 60, "s"), under("", memory, 1000, "MB"), under("", slowest, 100, "ms")
            _, measured, targets, met = zip(*rows, strict=True)
            yield script.stem, ", ".join(measured), ", ".join(targets), "yes" if set(met) == {"yes"} else "**no**"
            total += duration
    yield under("The whole course", total, 360, "s")


if __name__ == "__main__":
    time_explorers(*sys.argv[1:])
