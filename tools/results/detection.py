"""Lisi et al.'s detectors on a simulated cohort, and the figures of single people."""

from io import BytesIO
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont, ImageOps

from erdlab import explore, plots, simulate
from erdlab.datasets import load_physionet
from erdlab.detection import SlidingWindowDetector
from erdlab.evaluation import compare_detectors

from ..pages import DOCS, write_table
from .headline import summaries


def simulated_person(seed: int) -> pd.DataFrame:
    return compare_detectors(simulate.motor_imagery(seed=seed)).assign(subject=seed)


def write_moving_slider(runs: list, path: Path) -> None:
    """Write lesson 00's explorer as a GIF, with its threshold going up and down."""
    explorer = explore.threshold(SlidingWindowDetector().fit(runs[:2]), runs[2], "LR 1.0 s")
    font = ImageFont.truetype(findfont("DejaVu Sans"), 15)
    frames = []
    for _, level in explorer.controls["threshold"].options:
        png, caption = explorer.render(threshold=level)
        picture = Image.open(BytesIO(png))
        frame = ImageOps.expand(picture, (0, 0, 0, 30), "white")
        ImageDraw.Draw(frame).text((12, picture.height + 4), caption, "black", font)
        frames.append(frame.quantize(64, Image.Quantize.FASTOCTREE))
    there_and_back = frames[1:] + frames[-2:0:-1]
    frames[0].save(path, save_all=True, append_images=there_and_back, duration=450, loop=0)


def main() -> None:
    cohort = pd.concat(
        Parallel(2)(delayed(simulated_person)(seed) for seed in range(1000, 1050)),
        ignore_index=True,
    )
    write_table(
        "results/lisi.md", "lisi-simulated", summaries(cohort, "tpr", "fpr", "gmean", "latency")
    )

    people = {subject: load_physionet(subject) for subject in (1, 2, 15)}
    write_moving_slider(people[15], DOCS / "figures" / "threshold.gif")
    protocol = {
        "tasks": ["left", "right"],
        "n_runs": 3,
        "n_trials": 15,
        "rest": 4.2,
        "duration": 4.1,
        "mains": 60,
    }
    made = [
        simulate.motor_imagery(seed=seed, channels=simulate.CAP_64, sfreq=160, **protocol)
        for seed in (0, 1)
    ]
    plots.spectra([people[1], people[2], *made]).savefig(DOCS / "figures" / "spectra.png")
    plots.erd_maps([people[1], people[2], *made]).savefig(DOCS / "figures" / "erd_maps.png")
