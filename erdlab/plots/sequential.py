"""Evidence paths and speed/accuracy curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .style import BLACK, GREY, colour_of, legend_above, new_figure, plain


def draw_paths(ax: Axes, times: np.ndarray, paths: np.ndarray, labels: np.ndarray) -> None:
    for index, name in enumerate(np.unique(labels)):
        segments = [np.column_stack([times, path]) for path in paths[labels == name]]
        ax.add_collection(
            LineCollection(segments, color=colour_of(name, index), linewidth=0.8, alpha=0.6, label=plain(name))
        )
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.autoscale_view()


def evidence_paths(
    times: np.ndarray, paths: np.ndarray, labels: np.ndarray, bounds: tuple[Any, Any], *, origin: Any, **settings: Any
) -> Figure:
    """Draw (trials, steps) of evidence, coloured by true class, between flat or changing bounds."""
    figure, (ax,) = new_figure(origin)
    draw_paths(ax, times, paths, np.asarray(labels))
    for bound in bounds:
        ax.plot(times, np.broadcast_to(bound, times.shape), color=BLACK, linestyle="--")
    ax.set(**{"xlabel": "Time from cue (s)", "ylabel": "Evidence (log-likelihood ratio)"} | settings)
    legend_above(ax)
    return figure


def draw_speed_accuracy(ax: Axes, curves: Mapping[str, pd.DataFrame]) -> None:
    for index, (name, curve) in enumerate(curves.items()):
        colour = colour_of(name, index)
        ax.plot(curve.time, curve.accuracy, color=colour, label=plain(name))
        if index == 0:
            ax.fill_between(curve.time, curve.low, curve.high, color=colour, alpha=0.15, linewidth=0)
    ax.axhline(0.5, color=GREY, linestyle=":")
    ax.set(xlabel="Mean decision time (s)", ylabel="Accuracy", ylim=(0.4, 1))


def speed_accuracy(curves: Mapping[str, pd.DataFrame], *, origin: Any, published: pd.DataFrame | None = None) -> Figure:
    """Draw classifiers' ``speed_accuracy`` tables, the first with its 95% band, and published points beside them."""
    figure, (ax,) = new_figure(origin, height=3.8)
    draw_speed_accuracy(ax, curves)
    for row in [] if published is None else published.itertuples():
        ax.plot(
            row.time,
            row.accuracy,
            "D",
            color=colour_of(row.classifier),
            markeredgecolor=BLACK,
            label=f"{row.classifier}, published",
        )
    legend_above(ax, 5)
    return figure
