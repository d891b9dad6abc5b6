"""Electrode curves, r-squared maps and the cursor."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..electrodes import CursorTask
from ..simulate.head import directions, make_info
from .style import BLACK, GREY, MARKERS, ORANGE, legend_above, line_look, new_figure, plain, scalp


def flat_positions(channels: Sequence[str]) -> np.ndarray:
    """Return (channels, 2) as seen from above, with the ring through Fpz, T7 and Oz near a radius of 1."""
    x, y, z = directions(channels).T
    return (
        np.column_stack([x, y])
        * (np.arccos(z) / (np.pi / 2) / np.maximum(np.hypot(x, y), 1e-9))[:, None]
    )


def draw_head(ax: Axes) -> None:
    circle = 1.17 * np.exp(2j * np.pi * np.linspace(0, 1, 100))
    ax.plot(
        circle.real, circle.imag, [-0.14, 0, 0.14], [1.16, 1.36, 1.16], color=GREY, linewidth=1.2
    )
    ax.set(xlim=(-1.45, 1.45), ylim=(-1.45, 1.45), aspect=1)
    ax.set_axis_off()


def _mean_and_bar(part: pd.DataFrame) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Return the accuracy at each number of electrodes, and the two ends of its error bar."""
    # Each person counts once, however many settings they were run with.
    person = part.subject.to_numpy() if "subject" in part else np.zeros(len(part))
    by_person = part.groupby(["n_channels", person])[["accuracy", "low", "high"]].mean()
    groups = by_person.groupby("n_channels")
    mean = groups.accuracy.mean()
    if len(set(person)) > 1:
        error = groups.accuracy.sem()
    elif "subject" not in part and len(part) > len(mean):
        error = part.groupby("n_channels").accuracy.sem()
    else:
        return mean, groups.low.mean(), groups.high.mean()
    return mean, (mean - error).clip(0, 1), (mean + error).clip(0, 1)


def electrode_curves(curves: pd.DataFrame, by: str, *, origin: Any) -> Figure:
    """Draw ``electrode_curve``, one line for each level of ``by``.

    Bars are one person's 95% interval, or one standard error over several people.
    """
    parts = {
        name if isinstance(name, str) else f"{by} {name}": _mean_and_bar(part)
        for name, part in curves.groupby(by, sort=False)
    }
    words = ["Accuracy against the number of electrodes, with error bars."]
    for name, (mean, _, _) in parts.items():
        words.append(f"'{name}' runs from {mean.iloc[0]:.2f} to {mean.iloc[-1]:.2f}.")
    figure, (ax,) = new_figure(origin, shows=" ".join(words), height=3.6)
    for index, (name, (mean, low, high)) in enumerate(parts.items()):
        # Side by side, so that no bar hides another.
        places = mean.index * 1.025 ** (index - (len(parts) - 1) / 2)
        look = line_look(name, index)
        ax.plot(places, mean, marker=MARKERS[index % len(MARKERS)], label=plain(name), **look)
        ax.vlines(places, low, high, color=look["color"], linewidth=0.8)
    ax.axhline(0.5, color=GREY, linewidth=0.8)
    ax.axhline(curves.chance.max(), color=GREY, linestyle=":", label="one person's luck (95%)")
    ax.set(xscale="log", xlabel="Electrodes", ylabel="Held-out accuracy", ylim=(0.35, 1))
    ax.set_xticks(mean.index, map(str, mean.index))
    ax.minorticks_off()
    legend_above(ax, 6)
    return figure


def r2_maps(maps: Mapping[str, pd.DataFrame], *, origin: Any) -> Figure:
    """Draw tables from ``r_squared`` on one scale (Meng et al., Fig. 6)."""
    peaks = ["Scalp maps of r², nose up."]
    for name, table in maps.items():
        peaks.append(
            f"{name} peaks at {table.channel.iloc[table.r2.argmax()]}, at {table.r2.max():.2f}."
        )
    figure, axes = new_figure(
        origin, 1, len(maps), shows=" ".join(peaks), width=min(9, 2.4 * len(maps) + 1.5), height=2.4
    )
    top = max(table.r2.max() for table in maps.values())
    for ax, (name, table) in zip(axes, maps.items(), strict=True):
        image = scalp(
            ax, table.r2.to_numpy(), make_info(list(table.channel), 1.0), (0, top), cmap="viridis"
        )
        ax.set_title(plain(name), size=10)
    figure.colorbar(image, ax=axes, label="r²", shrink=0.7)
    return figure


@dataclass(frozen=True)
class Animation:
    """A looping GIF that Jupyter shows."""

    gif: bytes

    def _repr_html_(self) -> str:
        alt = (
            "An animated trial: a cursor drifts toward a target, driven by a noisy control signal."
        )
        return f'<img alt="{alt}" src="data:image/gif;base64,{b64encode(self.gif).decode()}">'

    def __repr__(self) -> str:
        return "An animated cursor trial"


def cursor_animation(trial: pd.Series, task: CursorTask, *, origin: Any) -> Animation:
    """Play one row of ``simulate_session`` in real time: the screen, and the control signal behind it."""
    path = task.path(trial.control, trial.interval)
    times = trial.interval * np.arange(1, len(path) + 1)
    figure, (screen, signal) = new_figure(origin, 1, 2, height=2.6)
    screen.set(
        xlim=(-1.1 * task.distance, 1.1 * task.distance),
        ylim=(-1, 1),
        yticks=[],
        xlabel="Position",
        title="The screen",
    )
    screen.axvline(trial.target * task.distance, color=ORANGE, linewidth=10)
    signal.axhline(0, color=GREY, linewidth=0.8)
    signal.set(
        xlim=(0, task.feedback),
        ylim=(-3, 3),
        xlabel="Time in feedback (s)",
        ylabel="Control (SD; up is right)",
    )
    canvas, frames = FigureCanvasAgg(figure), []
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    (cursor,), (line,) = (
        screen.plot([], [], "o", color=BLACK, markersize=18),
        signal.plot([], [], color=BLACK),
    )
    verdict = screen.text(0, 0.6, "", ha="center", size=14)
    for stop in [*range(1, len(path), 2), len(path)]:
        cursor.set_data([path[stop - 1]], [0])
        line.set_data(times[:stop], trial.control[:stop])
        verdict.set_text(trial.outcome if stop == len(path) else "")
        canvas.restore_region(background)
        for artist in (cursor, line, verdict):
            figure.draw_artist(artist)
        frames.append(
            Image.fromarray(np.asarray(canvas.buffer_rgba()))
            .convert("RGB")
            .quantize(32, Image.Quantize.FASTOCTREE)
        )
    durations = [round(2000 * trial.interval)] * (len(frames) - 1) + [1500]
    frames[0].save(
        file := BytesIO(),
        "gif",
        save_all=True,
        append_images=frames[1:],
        duration=durations,
        loop=0,
    )
    return Animation(file.getvalue())
