"""Single trials, warping and the grid of the factor study."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..simulate.head import make_info
from .style import BLACK, GREY, MARKERS, legend_above, line_look, new_figure, plain, scalp


def single_trials(times: np.ndarray, signals: Mapping[str, np.ndarray], *, origin: Any) -> Figure:
    """Draw each of several (trials, times) arrays, in volts, as an image with one row for each trial."""
    shows = "The voltage of single trials, one to a row; blue is negative."
    figure, axes = new_figure(origin, 1, len(signals), shows=shows, height=3.4, sharey=True)
    for ax, (name, trials) in zip(axes, signals.items(), strict=True):
        reach = 1e6 * np.quantile(np.abs(trials), 0.97)
        image = ax.pcolormesh(
            times, np.arange(len(trials)), 1e6 * trials, cmap="RdBu_r", vmin=-reach, vmax=reach
        )
        ax.axvline(0, color=BLACK, linewidth=1)
        ax.set(title=plain(name), xlabel="Time from onset (s)")
        figure.colorbar(image, ax=ax, label="µV")
    axes[0].set_ylabel("Movement")
    return figure


def _draw_grid(ax: Axes, study: pd.DataFrame) -> tuple[Any, pd.DataFrame]:
    grid = study.pivot_table("f1", "classifier", ["band", "spatial_filter"], sort=False)
    image = ax.imshow(grid, vmin=0.4, vmax=1, aspect="auto")
    ax.set_yticks(range(len(grid)), map(plain, grid.index))
    ax.set_xticks(range(grid.shape[1]), grid.columns.get_level_values(1), rotation=90)
    for band, places in pd.Series(range(grid.shape[1])).groupby(grid.columns.get_level_values(0)):
        ax.text(places.mean(), -0.65, f"{band} Hz", ha="center")
        ax.axvline(places.min() - 0.5, color="white", linewidth=2)
    return image, grid


def factor_grid(study: pd.DataFrame, *, origin: Any) -> Figure:
    """Draw the F1 of every cell of ``factor_study``, averaged over people if there are several (the paper's Fig. 2)."""
    means = study.groupby(["band", "spatial_filter", "classifier"]).f1.mean()
    best = ", ".join(map(str, means.idxmax()))
    shows = (
        f"A grid of F1 scores, from {means.min():.2f} to {means.max():.2f}. The best cell: {best}."
    )
    figure, (ax,) = new_figure(origin, shows=shows, height=3.6)
    image, grid = _draw_grid(ax, study)
    for (row, column), f1 in np.ndenumerate(grid):
        ax.text(
            column,
            row,
            f"{100 * f1:.0f}",
            ha="center",
            va="center",
            size=8,
            color="white" if f1 < 0.75 else BLACK,
        )
    figure.colorbar(image, label="F1 (per cent in the cells)", extend="min")
    return figure


def interaction(
    means: pd.DataFrame,
    *,
    x: str,
    lines: str,
    origin: Any,
    level: float | None = None,
    **labels: Any,
) -> Figure:
    """Draw ``mean``, ``low`` and ``high`` over the levels of ``x``, one line for each level of ``lines``."""
    words = ["Means with 95% intervals."]
    for name, part in means.groupby(lines, sort=False):
        words.append(f"{name}: {', '.join(f'{mean:.2f}' for mean in part['mean'])}.")
    figure, (ax,) = new_figure(origin, shows=" ".join(words), height=3.6)
    places, groups = (
        {name: place for place, name in enumerate(means[x].unique())},
        list(means.groupby(lines, sort=False)),
    )
    for index, (name, part) in enumerate(groups):
        shifted = part[x].map(places).astype(float) + 0.05 * (index - (len(groups) - 1) / 2)
        errors = [part["mean"] - part.low, part.high - part["mean"]]
        ax.errorbar(
            shifted,
            part["mean"],
            errors,
            marker=MARKERS[index % len(MARKERS)],
            label=plain(name),
            **line_look(name, index),
        )
    if level is not None:
        ax.axhline(level, color=GREY, linestyle=":")
    ax.set_xticks(list(places.values()), map(plain, places))
    ax.set(**labels)
    legend_above(ax, 6)
    return figure


def f1_maps(scores: pd.DataFrame, *, origin: Any) -> Figure:
    """Map ``channel_scores`` for each ``subject`` (the paper's Fig. 5)."""
    people = list(scores.groupby("subject"))
    figure, axes = new_figure(
        origin,
        -(-len(people) // 5),
        min(len(people), 5),
        shows="A scalp map of F1 for each person.",
        height=0.5 + 1.8 * -(-len(people) // 5),
    )
    for ax in axes:
        ax.set_axis_off()
    for ax, (subject, table) in zip(axes, people, strict=False):
        image = scalp(
            ax, table.f1.to_numpy(), make_info(list(table.signal), 1.0), (0.4, 1), cmap="viridis"
        )
        ax.set_title(plain(f"Person {subject}"), size=10)
    figure.colorbar(image, ax=axes, label="F1", shrink=0.7)
    return figure
