"""Explorers for time warping and the factor study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection

from ..mrcp import dtw_distances, dtw_path
from ..mrcp.study import FACTORS, f1_score
from ..plots.style import BLACK, BLUE, GREY, ORANGE, SHADE, legend_above, new_figure
from .frame import Explorer, choice, slider


def warping(movements: np.ndarray, others: np.ndarray, *, origin: object) -> Explorer:
    """Match one z-normalised movement segment with another, and with a rest segment, in a band of any width."""
    length = movements.shape[1]
    times = np.linspace(-2, 0, length)
    shows = "A movement matched, sample by sample, with another movement and with rest."
    figure, axes = new_figure(origin, 1, 3, shows=shows, height=3.3, width_ratios=[3, 3, 2])
    for ax, title in zip(axes, ("With another movement", "With rest"), strict=False):
        ax.set(
            title=title,
            xlabel="Time in the segment (s)",
            ylabel="z (shifted apart)",
            yticks=[],
            xlim=(-2.05, 0.05),
            ylim=(-6, 6),
        )
    axes[2].set(
        title="Paths",
        xlabel="Sample of the other",
        ylabel="Sample of the movement",
        xlim=(0, length - 1),
        ylim=(0, length - 1),
        aspect=1,
    )
    looks: list[dict[str, Any]] = [{"color": ORANGE}, {"color": BLUE, "linestyle": "--"}]

    def draw(band: int, segment: int) -> str:
        radius, query, distances = round(band / 100 * length), movements[segment], []
        diagonal = np.arange(length)
        axes[2].fill_between(diagonal, diagonal - radius, diagonal + radius, color=SHADE)
        for ax, other, look in zip(
            axes, (movements[segment + 1], others[segment]), looks, strict=False
        ):
            mine, theirs = dtw_path(query, other, radius=radius).T
            links = [
                [(times[i], query[i] + 2.5), (times[j], other[j] - 2.5)]
                for i, j in zip(mine, theirs, strict=True)
            ]
            ax.add_collection(LineCollection(links, color=GREY, linewidth=0.4))
            ax.plot(times, query + 2.5, color=BLACK)
            ax.plot(times, other - 2.5, **look)
            axes[2].plot(theirs, mine, **look)
            distances.append(dtw_distances(query, other, radius=radius).item())
        return f"Radius {radius} samples. Distance to the other movement: {distances[0]:.1f}; to rest: {distances[1]:.1f}."

    return Explorer(
        figure,
        draw,
        band=slider("Band (% of length)", [0, 2, 5, 10, 15, 20, 30, 50, 100], 10),
        segment=slider("Movement", range(min(len(movements), len(others), 21) - 1), 0),
    )


def factors(scores: pd.DataFrame, *, origin: object) -> Explorer:
    """Pick a cell of ``factor_scores`` and move its threshold over the held-out segments."""
    cells = {
        key: (table.score.to_numpy() / (table.score.std() or 1), table)
        for key, table in scores.groupby(FACTORS, sort=False)
    }
    levels, always = (
        np.linspace(-3, 3, 61),
        2 * scores.is_movement.mean() / (1 + scores.is_movement.mean()),
    )
    shows = "Left: each segment's score. Right: F1 and accuracy at every threshold."
    figure, (dots, curve) = new_figure(origin, 1, 2, shows=shows, height=3.2)
    dots.set(
        xlabel="Held-out score (SD)",
        xlim=(-3.1, 3.1),
        ylim=(-0.6, 1.6),
        yticks=[0, 1],
        yticklabels=["rest", "movement"],
    )
    curve.axhline(always, color=GREY, linestyle=":", label='F1 of always "movement"')
    curve.plot([], [], color=BLACK, label="F1")
    curve.plot([], [], color=BLUE, linestyle="-.", label="accuracy")
    curve.set(xlabel="Threshold (SD)", ylabel="Score", xlim=(-3.1, 3.1), ylim=(0, 1.02))
    legend_above(curve)

    def draw(band: str, spatial_filter: str, classifier: str, threshold: float) -> str:
        values, table = cells[band, spatial_filter, classifier]
        truth = table.is_movement.to_numpy()
        for place, colour in enumerate((GREY, ORANGE)):
            group = np.clip(values[truth == place], -3, 3)
            dots.plot(
                group, place + np.linspace(-0.3, 0.3, len(group)), "o", markersize=4, color=colour
            )
        said = values > levels[:, None]
        curve.plot(levels, f1_score(said, truth), color=BLACK)
        curve.plot(levels, (said == truth).mean(axis=1), color=BLUE, linestyle="-.")
        for ax in (dots, curve):
            ax.plot([threshold] * 2, ax.get_ylim(), color=BLACK, linestyle="--")
        said = values > threshold
        return (
            f"F1 {f1_score(said, truth):.2f}: {said[truth].mean():.0%} of movements found, {said[~truth].mean():.0%} "
            "of rest "
            f"mistaken. Training chose {' and '.join(table.signal.unique())}, and a threshold of 0."
        )

    return Explorer(
        figure,
        draw,
        band=choice("Band (Hz)", scores.band.unique()),
        spatial_filter=choice("Spatial filter", scores.spatial_filter.unique(), "laplacian"),
        classifier=choice("Classifier", scores.classifier.unique()),
        threshold=slider("Threshold (SD)", levels.round(1), 0),
    )
