"""Cues answered, beside the controls and against false triggers."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..stats import mean_interval, summarize_controls
from ..stats.controls import RATES
from .style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    LABELS,
    MARKERS,
    ORANGE,
    PURPLE,
    legend_above,
    line_look,
    new_figure,
    plain,
)

_LOOKS = {
    "hit_rate": ("o", BLACK),
    "blind_hit_rate": ("x", GREY),
    "sham_rate": ("s", ORANGE),
    "occipital_hit_rate": ("v", BLUE),
    "frontal_hit_rate": ("^", GREEN),
    "false_per_minute": ("P", BLACK),
    "rest_per_minute": ("D", PURPLE),
}


def controls(scores: pd.DataFrame, *, origin: Any) -> Figure:
    """Draw ``run_controls`` with 95% intervals: over people if a ``subject`` column names several, else over cues."""
    summary, names = summarize_controls(scores), list(scores.detector.unique())
    words = ["Each detector's share of cues answered, beside its controls."]
    for name, rows in summary.groupby("detector", sort=False):
        values = [
            f"{RATES.get(row.measure, row.measure)} {row.mean:.2f}" for row in rows.itertuples()
        ]
        words.append(f"{name}: {', '.join(values)}.")
    figure, axes = new_figure(
        origin,
        1,
        2,
        shows=" ".join(words),
        height=1.7 + 0.6 * len(names),
        sharey=True,
        width_ratios=[2, 1],
    )
    for ax, ending in zip(axes, ("_rate", "_per_minute"), strict=True):
        measures = [measure for measure in summary.measure.unique() if measure.endswith(ending)]
        for place, measure in enumerate(measures):
            table, (marker, colour) = summary[summary.measure == measure], _LOOKS[measure]
            rows = table.detector.map(names.index).astype(float) + 0.16 * (
                place - (len(measures) - 1) / 2
            )
            ax.hlines(rows, table.low, table.high, color=colour, linewidth=1)
            ax.plot(table["mean"], rows, marker, color=colour, label=RATES[measure])
        for row in range(1, len(names), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#F2F2F2", zorder=0)
    axes[0].set(xlabel=LABELS["hit_rate"], xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))
    axes[0].set_yticks(range(len(names)), map(plain, names))
    axes[1].set(xlabel="False triggers a minute", xlim=(0, 1.1 * max(axes[1].get_xlim()[1], 4)))
    figure.legend(
        loc="outside upper center", ncols=7, frameon=False, columnspacing=1, handletextpad=0.1
    )
    return figure


def draw_onset_curves(ax: Axes, points: pd.DataFrame) -> None:
    person = "subject" if "subject" in points else None
    hits = mean_interval(points, dv="hit_rate", by=["detector", "allowed"], subject=person)
    for index, (name, curve) in enumerate(hits.groupby("detector", sort=False)):
        curve, look = curve.sort_values("allowed"), line_look(name, index)
        marker = MARKERS[index % len(MARKERS)]
        ax.plot(
            curve.allowed, curve["mean"], marker=marker, markersize=4, label=plain(name), **look
        )
        # Bars at a few rates, side by side: bands would blend into mud.
        few = curve.iloc[::2]
        ax.vlines(few.allowed + 0.04 * index, few.low, few.high, color=look["color"], linewidth=0.8)
    blind = (
        points.groupby(["allowed", "detector"])
        .blind_hit_rate.mean()
        .groupby("allowed")
        .agg(["min", "max"])
    )
    ax.fill_between(
        blind.index, *blind.T.to_numpy(), color=GREY, facecolor="none", hatch="////", label="blind"
    )
    ax.set(xlabel="False triggers a minute, at most", ylabel=LABELS["hit_rate"], ylim=(0, 1))
    ax.set_xlim(0, np.max(points.allowed))


def onset_curves(points: pd.DataFrame, *, origin: Any) -> Figure:
    """Draw ``at_false_rates`` with 95% intervals over people; a panel for each value of an ``origin`` column.

    The hatched band spans the detectors' blind rates.
    """
    panels = (
        dict(list(points.groupby("origin", sort=False))) if "origin" in points else {"": points}
    )
    shows = "The share of cues that each detector answers, as more false triggers are allowed."
    figure, axes = new_figure(origin, 1, len(panels), shows=shows, height=3.8, sharey=True)
    for ax, (title, part) in zip(axes, panels.items(), strict=True):
        draw_onset_curves(ax, part)
        ax.set_title(plain(title), size=10)
        ax.label_outer()
    legend_above(axes[0], 7)
    return figure
