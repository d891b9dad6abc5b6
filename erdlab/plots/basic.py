"""Curves and intervals of anything."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .style import (
    BLACK,
    GREY,
    LABELS,
    MARKERS,
    SHADE,
    colour_of,
    legend_above,
    line_look,
    mean_with_band,
    new_figure,
    plain,
)


def _course(name: str, x: np.ndarray, y: Any, limits: tuple[float, float] | None) -> str:
    """Put a curve into words: its ends and its extremes."""
    x, y = np.asarray(x), np.atleast_2d(y).mean(axis=0)
    if x.dtype.kind not in "fiu":
        return ""
    low, high = sorted(limits or (-np.inf, np.inf))
    shown = np.isfinite(y) & (x >= low) & (x <= high)
    x, y = x[shown], y[shown]
    if len(x) == 0:
        return ""
    return (
        f"'{name}' runs from {y[0]:.3g} to {y[-1]:.3g}; it is lowest ({y.min():.3g}) at "
        f"{x[y.argmin()]:.3g} and highest ({y.max():.3g}) at {x[y.argmax()]:.3g}."
    )


def lines(
    x: np.ndarray,
    curves: Mapping[str, Any],
    *,
    origin: Any,
    shade: tuple[float, float] | None = None,
    level: float | None = None,
    **labels: Any,
) -> Figure:
    """Draw named curves over ``x``; a (trials, x) array is drawn as its mean with a 95% band.

    ``shade`` marks a span of x and ``level`` a value of y. ``labels``, such as ``xlabel``, go to ``Axes.set``.
    """
    courses = [_course(name, x, y, labels.get("xlim")) for name, y in curves.items()]
    figure, (ax,) = new_figure(origin, shows=" ".join(["A line chart.", *courses]))
    if shade is not None:
        ax.axvspan(*shade, color=SHADE)
    if level is not None:
        ax.axhline(level, color=GREY, linestyle=":")
    for index, (name, y) in enumerate(curves.items()):
        marker = MARKERS[index % len(MARKERS)] if len(x) <= 20 else ""
        style = line_look(name, index) | {"label": plain(name), "marker": marker}
        if np.ndim(y) == 2:
            mean_with_band(ax, x, np.asarray(y), **style)
        else:
            ax.plot(x, y, **style)
    ax.set(**labels)
    legend_above(ax)
    return figure


def intervals(
    panels: Mapping[str, pd.DataFrame],
    *,
    by: str,
    origin: Any,
    value: str = "mean",
    level: float | None = None,
) -> Figure:
    """Draw one panel for each table, such as ``stats.mean_interval`` returns, with its key as the axis label.

    A ``paper`` column and a ``chance`` column are drawn beside our values.
    """
    names = list(dict.fromkeys(name for table in panels.values() for name in table[by]))
    words = ["Estimates with 95% intervals."]
    for label, table in panels.items():
        values = [
            f"{name} {number:.2f}" for name, number in zip(table[by], table[value], strict=True)
        ]
        words.append(f"{LABELS.get(label, label)}: {', '.join(values)}.")
    figure, axes = new_figure(
        origin, 1, len(panels), shows=" ".join(words), height=1.4 + 0.32 * len(names), sharey=True
    )
    for ax, (label, table) in zip(axes, panels.items(), strict=True):
        rows = np.array([names.index(name) for name in table[by]])
        colours = [colour_of(name) for name in table[by]]
        if level is not None:
            ax.axvline(level, color=GREY, linestyle=":")
        ax.hlines(rows, table.low, table.high, colors=colours)
        ax.scatter(table[value], rows, c=colours, zorder=3)
        if "paper" in table:
            ax.plot(
                table.paper, rows + 0.22, "D", color=GREY, markerfacecolor="none", label="published"
            )
        if "chance" in table:
            ax.plot(table.chance, rows - 0.22, "x", color=GREY, label="blind")
        ax.set_xlabel(plain(LABELS.get(label, label)))
        ax.locator_params(axis="x", nbins=5)
    if level is not None and 0 < level < 1:  # scores against one chance level belong on one scale
        for ax in axes:
            ax.set_xlim(
                min(each.get_xlim()[0] for each in axes), max(each.get_xlim()[1] for each in axes)
            )
    axes[0].set_yticks(range(len(names)), map(plain, names))
    axes[0].set_ylim(len(names) - 0.4, -0.6)
    axes[0].plot([], [], "o-", color=BLACK, label="measured here, with 95% interval")
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=3, frameon=False)
    return figure
