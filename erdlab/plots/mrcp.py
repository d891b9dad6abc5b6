"""Single trials, and the grid, interactions and maps of the factor study."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..simulate.head import make_info
from .style import (
    BLACK,
    GREY,
    legend_above,
    line_look,
    marker_of,
    new_figure,
    plain,
    scalp,
    side_by_side,
)


def single_trials(times: np.ndarray, signals: Mapping[str, np.ndarray], *, origin: Any) -> Figure:
    """Draw single trials as an image, with one row for each trial.

    Parameters
    ----------
    times : ndarray, shape (times,)
        Seconds from the movement's onset.
    signals : dict of str to ndarray
        Each signal's title and its trials, of shape (trials, times), in volts.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each signal, each on a scale of its own in microvolts.
    """
    shows = "The voltage of single trials, one to a row; blue is negative."
    figure, axes = new_figure(origin, 1, len(signals), shows=shows, height=3.4, sharey=True)
    for ax, (name, trials) in zip(axes, signals.items(), strict=True):
        reach = 1e6 * np.quantile(np.abs(trials), 0.97)
        rows = np.arange(len(trials))
        image = ax.pcolormesh(times, rows, 1e6 * trials, cmap="RdBu_r", vmin=-reach, vmax=reach)
        ax.axvline(0, color=BLACK, linewidth=1)
        ax.set(title=plain(name), xlabel="Time from onset (s)")
        figure.colorbar(image, ax=ax, label="µV")
    axes[0].set_ylabel("Movement")
    return figure


def _draw_grid(ax: Axes, study: pd.DataFrame) -> tuple[Any, pd.DataFrame]:
    grid = study.pivot_table("f1", "classifier", ["band", "spatial_filter"], sort=False)
    image = ax.imshow(grid, vmin=0.4, vmax=1, aspect="auto")
    ax.set_yticks(range(len(grid)), map(plain, grid.index))
    ax.set_xticks(
        range(grid.shape[1]), grid.columns.get_level_values("spatial_filter"), rotation=90
    )
    columns = pd.Series(range(grid.shape[1]))
    for band, places in columns.groupby(grid.columns.get_level_values("band")):
        ax.text(places.mean(), -0.65, f"{band} Hz", ha="center")
        ax.axvline(places.min() - 0.5, color="white", linewidth=2)
    return image, grid


def factor_grid(study: pd.DataFrame, *, origin: Any) -> Figure:
    """Draw the F1 of every cell of the factor study.

    Compare Fig. 2 of Rodpongpun et al. (2020).

    Parameters
    ----------
    study : pandas.DataFrame
        The table of ``mrcp.factor_study``, with the columns ``band``, ``spatial_filter``,
        ``classifier`` and ``f1``. Several people's rows are averaged.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    matplotlib.figure.Figure
        A grid with one row for each classifier, and one column for each band and spatial filter.
    """
    means = study.groupby(["band", "spatial_filter", "classifier"]).f1.mean()
    best = ", ".join(map(str, means.idxmax()))
    span = f"from {means.min():.2f} to {means.max():.2f}"
    shows = f"A grid of F1 scores, {span}. The best cell: {best}."
    figure, (ax,) = new_figure(origin, shows=shows, height=3.6)
    image, grid = _draw_grid(ax, study)
    for (row, column), f1 in np.ndenumerate(grid):
        colour = "white" if f1 < 0.75 else BLACK
        ax.text(column, row, f"{100 * f1:.0f}", ha="center", va="center", size=8, color=colour)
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
    """Draw means over the levels of one factor, with one line for each level of another.

    Parameters
    ----------
    means : pandas.DataFrame
        One row for each pair of levels, with its ``mean`` and its 95% interval from ``low`` to
        ``high``, such as ``stats.mean_interval`` returns.
    x : str
        The column whose levels lie along the horizontal axis.
    lines : str
        The column whose levels each get a line.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.
    level : float or None, default None
        A value of y to mark with a dotted line.
    **labels
        Settings for ``Axes.set``, such as ``xlabel``.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with the intervals as error bars.
    """
    groups = list(means.groupby(lines, sort=False))
    words = ["Means with 95% intervals."]
    for name, part in groups:
        values = [f"{mean:.2f}" for mean in part["mean"]]
        words.append(f"{name}: {', '.join(values)}.")
    figure, (ax,) = new_figure(origin, shows=" ".join(words), height=3.6)
    places = {name: place for place, name in enumerate(means[x].unique())}
    for index, (name, part) in enumerate(groups):
        shifted = part[x].map(places).astype(float) + 0.05 * side_by_side(index, len(groups))
        errors = [part["mean"] - part.low, part.high - part["mean"]]
        look = line_look(name, index)
        ax.errorbar(
            shifted, part["mean"], errors, marker=marker_of(index), label=plain(name), **look
        )
    if level is not None:
        ax.axhline(level, color=GREY, linestyle=":")
    ax.set_xticks(list(places.values()), map(plain, places))
    ax.set(**labels)
    legend_above(ax, 6)
    return figure


def f1_maps(scores: pd.DataFrame, *, origin: Any) -> Figure:
    """Map the F1 of each electrode, for each person.

    Compare Fig. 5 of Rodpongpun et al. (2020).

    Parameters
    ----------
    scores : pandas.DataFrame
        Tables of ``mrcp.channel_scores``, with ``signal`` (an electrode) and ``f1``, joined with
        a ``subject`` column.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    matplotlib.figure.Figure
        One head for each person, five to a row, coloured from 0.4 to 1.
    """
    people = list(scores.groupby("subject"))
    rows = math.ceil(len(people) / 5)
    columns = min(len(people), 5)
    shows = "A scalp map of F1 for each person."
    figure, axes = new_figure(origin, rows, columns, shows=shows, height=0.5 + 1.8 * rows)
    for ax in axes:
        ax.set_axis_off()
    for ax, (subject, table) in zip(axes, people, strict=False):
        info = make_info(list(table.signal), 1.0)
        image = scalp(ax, table.f1.to_numpy(), info, (0.4, 1), cmap="viridis")
        ax.set_title(plain(f"Person {subject}"), size=10)
    figure.colorbar(image, ax=axes, label="F1", shrink=0.7)
    return figure
