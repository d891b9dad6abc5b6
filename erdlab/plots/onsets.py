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
    ORANGE,
    PURPLE,
    RED,
    legend_above,
    line_look,
    marker_of,
    new_figure,
    plain,
    side_by_side,
)

_LOOKS = {
    "hit_rate": ("o", BLACK),
    "blind_hit_rate": ("x", GREY),
    "sham_rate": ("s", ORANGE),
    "occipital_hit_rate": ("v", BLUE),
    "frontal_hit_rate": ("^", GREEN),
    "no_blinks_hit_rate": ("d", RED),
    "false_per_minute": ("P", BLACK),
    "rest_per_minute": ("D", PURPLE),
}


def _share_answered(scores: pd.DataFrame) -> str:
    window = scores["window"].max() if "window" in scores else 2
    return f"Share of cues answered within {window:g} s"


def _draw_measures(ax: Axes, summary: pd.DataFrame, names: list[str]) -> None:
    """Draw the measures side by side, in one row for each detector."""
    measures = summary.groupby("measure", sort=False)
    for place, (measure, table) in enumerate(measures):
        marker, colour = _LOOKS[measure]
        offset = 0.15 * side_by_side(place, len(measures))
        rows = table.detector.map(names.index).astype(float) + offset
        ax.hlines(rows, table.low, table.high, color=colour, linewidth=1)
        ax.plot(table["mean"], rows, marker, color=colour, label=RATES[measure])
    for row in range(1, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F2F2F2", zorder=0)


def controls(scores: pd.DataFrame, *, origin: Any) -> Figure:
    """Draw each detector's share of cues answered, beside its controls.

    Parameters
    ----------
    scores : pandas.DataFrame
        The table of ``evaluation.run_controls``. The 95% intervals are over people if a
        ``subject`` column names several, and otherwise over cues.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    matplotlib.figure.Figure
        One row for each detector: shares of cues on the left, and false triggers on the right.
    """
    summary = summarize_controls(scores)
    names = list(scores.detector.unique())
    words = ["Each detector's share of cues answered, beside its controls."]
    for name, table in summary.groupby("detector", sort=False):
        means = zip(table.measure, table["mean"], strict=True)
        values = [f"{RATES.get(measure, measure)} {mean:.2f}" for measure, mean in means]
        words.append(f"{name}: {', '.join(values)}.")
    height = 1.7 + 0.6 * len(names)
    figure, (shares, rates) = new_figure(
        origin, 1, 2, shows=" ".join(words), height=height, sharey=True, width_ratios=[2, 1]
    )
    _draw_measures(shares, summary[summary.measure.str.endswith("_rate")], names)
    _draw_measures(rates, summary[summary.measure.str.endswith("_per_minute")], names)
    shares.set(xlabel=_share_answered(scores), xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))
    shares.set_yticks(range(len(names)), map(plain, names))
    highest = max(rates.get_xlim()[1], 4)
    rates.set(xlabel="False triggers a minute", xlim=(0, 1.1 * highest))
    figure.legend(
        loc="outside upper center",
        ncols=7 if summary.measure.nunique() < 9 else 4,
        frameon=False,
        columnspacing=1,
        handletextpad=0.1,
    )
    return figure


def draw_onset_curves(ax: Axes, points: pd.DataFrame) -> None:
    """Draw one panel of ``onset_curves``."""
    person = "subject" if "subject" in points else None
    hits = mean_interval(points, dv="hit_rate", by=["detector", "allowed"], subject=person)
    for index, (name, curve) in enumerate(hits.groupby("detector", sort=False)):
        curve = curve.sort_values("allowed")
        look = line_look(name, index)
        look.update(marker=marker_of(index), markersize=4)
        ax.plot(curve.allowed, curve["mean"], label=plain(name), **look)
        # Bars at a few rates, side by side: bands would blend into mud.
        few = curve.iloc[::2]
        ax.vlines(few.allowed + 0.04 * index, few.low, few.high, color=look["color"], linewidth=0.8)
    blind = points.groupby(["allowed", "detector"]).blind_hit_rate.mean()
    low = blind.groupby("allowed").min()
    high = blind.groupby("allowed").max()
    ax.fill_between(low.index, low, high, color=GREY, facecolor="none", hatch="////", label="blind")
    ax.set(xlabel="False triggers a minute, at most", ylabel=_share_answered(points), ylim=(0, 1))
    ax.set_xlim(0, np.max(points.allowed))


def onset_curves(points: pd.DataFrame, *, origin: Any) -> Figure:
    """Draw the share of cues answered, as more false triggers are allowed.

    Parameters
    ----------
    points : pandas.DataFrame
        The table of ``evaluation.at_false_rates``, for several people. Each value of an ``origin``
        column, if there is one, gets a panel.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    matplotlib.figure.Figure
        A line for each detector, with 95% intervals over people at every other rate. The hatched
        band spans the detectors' blind rates.
    """
    panels = list(points.groupby("origin", sort=False)) if "origin" in points else [("", points)]
    shows = "The share of cues that each detector answers, as more false triggers are allowed."
    figure, axes = new_figure(origin, 1, len(panels), shows=shows, height=3.8, sharey=True)
    for ax, (title, part) in zip(axes, panels, strict=True):
        draw_onset_curves(ax, part)
        ax.set_title(plain(title), size=10)
        ax.label_outer()
    legend_above(axes[0], 7)
    return figure
