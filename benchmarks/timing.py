"""Timers, and the rows that the benchmarks report."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

Row = tuple[str, str, str, str]


def seconds(job: Callable[[], object], repeats: int = 5, *, warm_up: bool = True) -> float:
    """Return the median time of a job, after one untimed call that fills caches."""
    if warm_up:
        job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def faster(job: str, ours: float, peer: float, target: float) -> Row:
    scale, unit = (1, "s") if peer >= 10 else (1000, "ms")
    measured = f"{peer / ours:.1f} × ({scale * ours:.4g} {unit} against {scale * peer:.4g} {unit})"
    return job, measured, f"≥ {target:g} ×", "yes" if peer / ours >= target else "**no**"


def under(job: str, value: float, limit: float, unit: str) -> Row:
    return (
        job,
        f"{float(f'{value:.3g}'):g} {unit}",
        f"< {limit:g} {unit}",
        "yes" if value < limit else "**no**",
    )


def run_process(command: list[str], **environment: str) -> tuple[float, float]:
    """Return a command's seconds, and the peak resident megabytes of it and its children."""
    start = time.perf_counter()
    peak = 0
    process = psutil.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e6
