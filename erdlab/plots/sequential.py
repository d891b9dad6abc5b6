"""Evidence paths and speed/accuracy curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..sequential.stopping import first_crossing
from .style import BLACK, GREY, MARKERS, colour_of, legend_above, line_look, new_figure, plain


def draw_paths(ax: Axes, times: np.ndarray, paths: np.ndarray, labels: np.ndarray) -> None:
    for index, name in enumerate(np.unique(labels)):
        segments = [np.column_stack([times, path]) for path in paths[labels == name]]
        look = line_look(name, index)
        ax.add_collection(
            LineCollection(segments, linewidth=0.9, alpha=0.8, label=plain(name), **look)
        )
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.autoscale_view()


def draw_until_stop(
    ax: Axes, times: np.ndarray, paths: np.ndarray, labels: np.ndarray, bounds: tuple[Any, Any]
) -> None:
    """Draw each path up to the bound that stops it, with a marker where it ends."""
    upper, lower = (np.broadcast_to(bound, times.shape) for bound in bounds)
    stops = first_crossing(paths, upper, lower).step
    shown = np.where(np.arange(len(times)) <= stops[:, None], np.clip(paths, lower, upper), np.nan)
    draw_paths(ax, times, shown, labels)
    ends = shown[np.arange(len(paths)), stops]
    for index, name in enumerate(np.unique(labels)):
        mine = labels == name
        marker = MARKERS[index % len(MARKERS)]
        ax.plot(times[stops[mine]], ends[mine], marker, markersize=4, color=colour_of(name, index))


def evidence_paths(
    times: np.ndarray,
    paths: np.ndarray,
    labels: np.ndarray,
    bounds: tuple[Any, Any],
    *,
    origin: Any,
    **settings: Any,
) -> Figure:
    """Draw (trials, steps) of evidence, coloured by true class, between flat or changing bounds."""
    shows = (
        "Each trial's summed evidence wanders from zero, and stops at an upper or a lower bound."
    )
    figure, (ax,) = new_figure(origin, shows=shows)
    draw_until_stop(ax, times, paths, np.asarray(labels), bounds)
    for bound in bounds:
        ax.plot(times, np.broadcast_to(bound, times.shape), color=BLACK)
    ax.set(
        **{"xlabel": "Time from cue (s)", "ylabel": "Evidence (log-likelihood ratio)"} | settings
    )
    legend_above(ax)
    return figure


def draw_speed_accuracy(ax: Axes, curves: Mapping[str, pd.DataFrame]) -> None:
    for index, (name, curve) in enumerate(curves.items()):
        colour = colour_of(name, index)
        ax.plot(curve.time, curve.accuracy, label=plain(name), **line_look(name, index))
        if index == 0:
            ax.fill_between(
                curve.time, curve.low, curve.high, color=colour, alpha=0.15, linewidth=0
            )
    ax.axhline(0.5, color=GREY, linestyle=":")
    ax.set(xlabel="Mean decision time (s)", ylabel="Accuracy", ylim=(0.4, 1))


def speed_accuracy(
    curves: Mapping[str, pd.DataFrame], *, origin: Any, published: pd.DataFrame | None = None
) -> Figure:
    """Draw classifiers' ``speed_accuracy`` tables, the first with its 95% band, and published points beside them."""
    shows = "The accuracy that each rule reaches for each mean decision time."
    figure, (ax,) = new_figure(origin, shows=shows, height=3.8)
    draw_speed_accuracy(ax, curves)
    for index, row in enumerate([] if published is None else published.itertuples()):
        ax.plot(
            row.time,
            row.accuracy,
            MARKERS[index % len(MARKERS)],
            color=colour_of(row.classifier, index),
            markeredgecolor=BLACK,
            label=f"{row.classifier}, published",
        )
    legend_above(ax, 5)
    return figure
