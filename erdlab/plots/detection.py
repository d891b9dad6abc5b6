"""Detectors at work, and their trade-offs."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..detection import MarkovSwitchingDetector
from ..detection.projection import ProjectionDetector
from ..recordings import find_trials
from ..stats.intervals import limits_of
from .style import BLACK, GREY, LABELS, SHADE, colour_of, legend_above, line_look, new_figure, plain

_BANDS = {
    "accuracy": ("low", "high"),
    "detection_rate": ("low", "high"),
    "hit_rate": ("hit_low", "hit_high"),
}


def draw_output(
    ax: Axes, times: np.ndarray, probability: np.ndarray, threshold: float, colour: str
) -> None:
    """Draw a probability, its threshold, and a bar above it wherever the detector is on."""
    ax.plot(times, probability, color=colour, linewidth=1)
    ax.plot(times[[0, -1]], [threshold] * 2, color=BLACK, linestyle="--", linewidth=0.8)
    ax.plot(
        times,
        np.where(probability > threshold, 1.13, np.nan),
        color=colour,
        linewidth=6,
        solid_capstyle="butt",
    )


def frame_output(ax: Axes, label: str) -> None:
    ax.set(
        ylim=(-0.05, 1.25),
        yticks=[0, 0.5, 1.13],
        yticklabels=["0", "0.5", "on"],
        ylabel=plain(label),
    )


def decoded_trial(
    detectors: Mapping[str, ProjectionDetector], raw: mne.io.BaseRaw, trial: int
) -> Figure:
    """Draw the first detector's input and every detector's output around one cue (Lisi et al., Figs. 1 and 6)."""
    row = find_trials(raw).iloc[trial]
    shows = "One trial's signal, and under it each detector's probability and when it is on."
    figure, axes = new_figure(
        raw, 1 + len(detectors), shows=shows, height=1.9 + len(detectors), sharex=True
    )
    first = next(iter(detectors.values()))
    signal = first.project(raw)
    times = np.arange(len(signal)) / first.rate_ - row.cue
    shown = (times > -4) & (times < row.end - row.cue)
    axes[0].plot(times[shown], signal[shown], color=BLACK, linewidth=0.8)
    axes[0].set_ylabel("CSP signal\n(a.u.)")
    times = raw.times - row.cue
    shown = (times > -4) & (times < row.end - row.cue)
    for index, (ax, (name, detector)) in enumerate(zip(axes[1:], detectors.items(), strict=True)):
        draw_output(
            ax,
            times[shown],
            detector.probability(raw)[shown],
            detector.threshold_,
            colour_of(name, index),
        )
        frame_output(ax, f"{name}\nP(ERD)")
    for ax in axes:
        ax.axvspan(0, row.end - row.cue, color=SHADE, zorder=0)
    axes[-1].set(xlabel="Time from cue (s); imagery is shaded", xlim=(-4, row.end - row.cue))
    return figure


def search_surface(detector: MarkovSwitchingDetector, *, origin: Any) -> Figure:
    """Draw the cost of every pair of expected stays that calibration tried."""
    shows = "A grid of dots coloured by cost, with rings on the start and on the chosen stays."
    figure, (ax,) = new_figure(origin, shows=shows, width=7.5, height=4.4)
    tried = detector.search_
    eligible = tried.gmean >= tried.gmean.iloc[:1].max()
    dots = ax.scatter(
        tried.rest_seconds,
        tried.erd_seconds,
        np.where(eligible, 70, 12),
        tried.cost,
        cmap="viridis_r",
    )
    chosen = [1 / (1 - stay) / detector.rate_ for stay in (detector.p_, detector.q_)]
    ring: dict[str, Any] = {"markersize": 15, "markerfacecolor": "none", "markeredgewidth": 2}
    ax.plot(tried.rest_seconds[:1], tried.erd_seconds[:1], "s", color=GREY, label="start", **ring)
    ax.plot(*chosen, "o", color=colour_of("MSM"), label="chosen", **ring)
    ax.plot([], [], ".", color=BLACK, label="small: loses G-mean")
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Expected stay at rest (s)",
        ylabel="Expected stay in ERD (s)",
    )
    figure.colorbar(dots, label="Cost: latency (s) + FPR")
    legend_above(ax)
    return figure


def draw_curves(ax: Axes, curves: pd.DataFrame, x: str, y: str) -> None:
    for index, (name, curve) in enumerate(curves.groupby("detector", sort=False)):
        look = line_look(name, index)
        margin = 1.96 * curve.reindex(columns=[f"{y}_se"]).iloc[:, 0].fillna(0)
        band = (
            [curve[edge] for edge in _BANDS[y]]
            if y in _BANDS
            else [curve[y] - margin, curve[y] + margin]
        )
        ax.plot(curve[x], curve[y], label=plain(name), **look)
        # Several bands would blend into mud; the first gives the size of them all.
        if index == 0:
            edges = np.clip(band, *limits_of(y))
            ax.fill_between(curve[x], *edges, color=look["color"], alpha=0.12, linewidth=0)
    ax.set(
        xlabel=LABELS[x].replace("activations", "triggers") if y == "hit_rate" else LABELS[x],
        ylabel=LABELS[y],
    )


def trade_off(
    curves: pd.DataFrame,
    pairs: Sequence[tuple[str, str]] = (("fpr", "time_to_on"), ("fpr", "tpr")),
    *,
    origin: Any,
) -> Figure:
    """Draw ``threshold_curves``, the first with its 95% band, in a panel for each pair of measures (x, y)."""
    shows = "A curve for each detector, traced by moving its threshold."
    figure, axes = new_figure(origin, 1, len(pairs), shows=shows, height=3.6)
    for ax, (x, y) in zip(axes, pairs, strict=True):
        draw_curves(ax, curves, x, y)
    legend_above(axes[0], 5)
    return figure
