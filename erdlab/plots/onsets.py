"""Cues answered, beside the controls and against false triggers."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..stats import mean_interval, summarize_controls
from ..stats._control_findings import _by_person
from ..stats._control_table import _CONTROLS, _controls_of
from ..stats.controls import RATES
from .style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    legend_above,
    line_look,
    marker_of,
    new_figure,
    plain,
    side_by_side,
)

# A marker and a colour for each control, in the order of their table.
_CONTROL_LOOKS = zip("sv^dD*", (ORANGE, BLUE, GREEN, RED, PURPLE, SKY), strict=True)
_LOOKS = {"hit_rate": ("o", BLACK), "false_per_minute": ("P", BLACK)}
_LOOKS |= dict(zip(_CONTROLS, cycle(_CONTROL_LOOKS)))
_CROSS: dict[str, Any] = {"marker": "x", "linestyle": "", "color": GREY, "markeredgewidth": 1.6}


def _share_answered(scores: pd.DataFrame) -> str:
    window = scores["window"].max() if "window" in scores else 2
    if "early" in scores:
        return f"Share of movements answered from −{scores.early.max():g} to {window:g} s"
    return f"Share of cues answered within {window:g} s"


def _placed(summary: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Give each measure a line of its own, at height ``y`` inside its detector's band."""
    summary = summary.dropna(subset="mean")
    bands = summary.groupby("detector", sort=False).measure
    n_lines = bands.transform("size")
    offsets = side_by_side(bands.cumcount(), n_lines) / (n_lines.max() + 0.6)
    return summary.assign(y=summary.detector.map(names.index).astype(float) + offsets)


def _draw_measures(ax: Axes, placed: pd.DataFrame, n_bands: int) -> None:
    """Draw each measure with its interval, and tint every other detector's band."""
    for measure, table in placed.groupby("measure", sort=False):
        marker, colour = _LOOKS[measure]
        ax.hlines(table.y, table.low, table.high, color=colour, linewidth=1.2)
        ax.plot(
            table["mean"], table.y, marker, color=colour, label=table.label.iloc[0], clip_on=False
        )
    for band in range(1, n_bands, 2):
        ax.axhspan(band - 0.5, band + 0.5, color="#F2F2F2", zorder=0)


def _draw_blind_rates(ax: Axes, placed: pd.DataFrame, scores: pd.DataFrame) -> None:
    """Put on each line the blind rate of the output that this line scores."""
    means = _by_person(scores).groupby("detector").mean(numeric_only=True)
    for measure, table in placed.groupby("measure", sort=False):
        # Task cues and sham cues score the same output, so they share a blind rate.
        prefix = "" if measure == "sham_rate" else measure.removesuffix("hit_rate")
        column = f"{prefix}blind_hit_rate"
        if column in means:
            label = RATES[column] if measure == "hit_rate" else f"blind, {table.label.iloc[0]}"
            blind = means.loc[table.detector, column]
            ax.plot(blind, table.y, label=label, clip_on=False, **_CROSS)


def _name_lines(ax: Axes, placed: pd.DataFrame, names: list[str]) -> None:
    """Write each line's measure beside it, and each band's detector further out."""
    ax.set_yticks(range(len(names)), map(plain, names), weight="bold")
    room = max(86, 5.2 * placed.label.str.len().max())  # in points, for the longest label
    ax.tick_params(axis="y", which="major", length=0, pad=room)
    ax.yaxis.remove_overlapping_locs = False
    ax.set_yticks(placed.y, placed.label, minor=True, size=9)
    ax.grid(axis="y", which="minor", color="#DDDDDD", linewidth=0.5)
    ax.set_axisbelow(True)


def _controls_legend(figure: Figure, rates: Axes) -> None:
    """Name the marks that have no name beside them."""
    entries = {
        "blind (chance) for that line": Line2D([], [], **_CROSS),
        "95% interval": Line2D([], [], color=BLACK, linewidth=1.2),
    }
    for line in rates.lines:
        entries[f"false triggers {line.get_label()}"] = line
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside upper center",
        ncols=4,
        frameon=False,
        columnspacing=1,
        handlelength=1.4,
        handletextpad=0.4,
    )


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
        A band for each detector. On the left, its share of task cues answered (the hit rate) and
        each of its controls have a named line. The cross on a line is that line's blind rate, or
        chance level. On the right are the detector's false triggers.

    Examples
    --------
    This simulated person has a strong motor rhythm, so the detector does better on its own
    electrodes than on those at the back or the front of the head.

    >>> from erdlab import plots, simulate
    >>> from erdlab.detection import AdaptiveSwitchingDetector
    >>> from erdlab.evaluation import run_controls
    >>> runs = simulate.motor_imagery(ability=1, n_runs=2, sfreq=100, artefacts=False)
    >>> scores = run_controls(runs, {"Adaptive": AdaptiveSwitchingDetector()})
    >>> figure = plots.controls(scores, origin=runs)
    >>> [name.get_text() for name in figure.axes[0].get_yticklabels(minor=True)]
    ['task cues', 'occipital only', 'frontal only']
    """
    labels = RATES | {name: control.label for name, control in _controls_of(scores).items()}
    summary = summarize_controls(scores)
    summary["label"] = summary.measure.replace(labels)
    names = list(scores.detector.unique())
    words = ["Each detector's share of cues answered, beside its controls."]
    for name, table in summary.groupby("detector", sort=False):
        means = zip(table.label, table["mean"], strict=True)
        values = [f"{label} {mean:.2f}" for label, mean in means]
        words.append(f"{name}: {', '.join(values)}.")
    is_share = summary.measure.str.endswith("_rate") & (summary.measure != "blind_hit_rate")
    answered = _placed(summary[is_share], names)
    false = _placed(summary[summary.measure.str.endswith("_per_minute")], names)
    band_height = max(0.2 * (answered.measure.nunique() + 0.6), 0.5)
    height = 1.4 + band_height * len(names)
    figure, (shares, rates) = new_figure(
        origin, 1, 2, shows=" ".join(words), height=height, sharey=True, width_ratios=[5, 2]
    )
    _draw_measures(shares, answered, len(names))
    _draw_blind_rates(shares, answered, scores)
    _name_lines(shares, answered, names)
    shares.set(xlabel=_share_answered(scores), xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))
    _draw_measures(rates, false, len(names))
    highest = max(rates.get_xlim()[1], 4)
    rates.set(xlabel="False triggers a minute", xlim=(0, 1.1 * highest))
    rates.tick_params(axis="y", which="both", length=0)
    _controls_legend(figure, rates)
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
        band spans the detectors' blind rates, which are their chance levels.

    Examples
    --------
    Two made-up detectors for eight simulated people. Each output is smooth noise that rises for a
    second after every cue, by much for one detector and by little for the other.

    >>> import numpy as np
    >>> import pandas as pd
    >>> from scipy.ndimage import gaussian_filter1d
    >>> from scipy.special import expit
    >>> from erdlab import evaluation, plots, simulate
    >>> from erdlab.recordings import find_trials
    >>> (run,) = simulate.motor_imagery(n_runs=1, n_trials=30, channels=["C3"], sfreq=64)
    >>> rise = sum(abs(run.times - cue - 1) < 0.5 for cue in find_trials(run).cue)
    >>> rng = np.random.default_rng(0)
    >>> tables = []
    >>> for person in range(8):
    ...     noise = 8 * gaussian_filter1d(rng.normal(size=run.n_times), 16)
    ...     outputs = {"strong": [expit(noise + 2 * rise)], "weak": [expit(noise + rise)]}
    ...     curves = evaluation.onset_curves([run], outputs)
    ...     tables.append(evaluation.at_false_rates(curves, range(1, 9)).assign(subject=person))
    >>> figure = plots.onset_curves(pd.concat(tables), origin="Made-up outputs for eight people")
    >>> figure.axes[0].get_xlabel()
    'False triggers a minute, at most'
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
