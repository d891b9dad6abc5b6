"""Curves and intervals of anything."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .style import BLACK, GREY, LABELS, SHADE, colour_of, legend_above, mean_with_band, new_figure, plain


def lines(
    x: np.ndarray, curves: Mapping[str, Any], *, origin: Any, shade: tuple[float, float] | None = None,
    level: float | None = None, **labels: Any,
) -> Figure:  # fmt: skip
    """Draw named curves over ``x``; a (trials, x) array is drawn as its mean with a 95% band.

    ``shade`` marks a span of x and ``level`` a value of y. ``labels``, such as ``xlabel``, go to ``Axes.set``.
    """
    figure, (ax,) = new_figure(origin)
    if shade is not None:
        ax.axvspan(*shade, color=SHADE)
    if level is not None:
        ax.axhline(level, color=GREY, linestyle=":")
    for index, (name, y) in enumerate(curves.items()):
        style: dict[str, Any] = {
            "color": colour_of(name, index),
            "label": plain(name),
            "marker": "o" if len(x) <= 20 else "",
        }
        if np.ndim(y) == 2:
            mean_with_band(ax, x, np.asarray(y), **style)
        else:
            ax.plot(x, y, **style)
    ax.set(**labels)
    legend_above(ax)
    return figure


def intervals(
    panels: Mapping[str, pd.DataFrame], *, by: str, origin: Any, value: str = "mean", level: float | None = None
) -> Figure:
    """Draw one panel for each table, such as ``stats.mean_interval`` returns, with its key as the axis label.

    A ``paper`` column and a ``chance`` column are drawn beside our values.
    """
    names = list(dict.fromkeys(name for table in panels.values() for name in table[by]))
    figure, axes = new_figure(origin, 1, len(panels), height=1.4 + 0.32 * len(names), sharey=True)
    for ax, (label, table) in zip(axes, panels.items(), strict=True):
        rows = np.array([names.index(name) for name in table[by]])
        colours = [colour_of(name) for name in table[by]]
        if level is not None:
            ax.axvline(level, color=GREY, linestyle=":")
        ax.hlines(rows, table.low, table.high, colors=colours)
        ax.scatter(table[value], rows, c=colours, zorder=3)
        if "paper" in table:
            ax.plot(table.paper, rows + 0.22, "D", color=GREY, markerfacecolor="none", label="published")
        if "chance" in table:
            ax.plot(table.chance, rows - 0.22, "x", color=GREY, label="blind")
        ax.set_xlabel(plain(LABELS.get(label, label)))
        ax.locator_params(axis="x", nbins=5)
    if level is not None and 0 < level < 1:  # scores against one chance level belong on one scale
        for ax in axes:
            ax.set_xlim(min(each.get_xlim()[0] for each in axes), max(each.get_xlim()[1] for each in axes))
    axes[0].set_yticks(range(len(names)), map(plain, names))
    axes[0].set_ylim(len(names) - 0.4, -0.6)
    axes[0].plot([], [], "o-", color=BLACK, label="measured here, with 95% interval")
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=3, frameon=False)
    return figure
