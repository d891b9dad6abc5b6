"""What CSP does, and what a detector chose."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..detection.projection import ProjectionDetector
from ..recordings.channels import channel_indices
from .style import BLACK, MARKERS, colour_of, legend_above, new_figure, plain, scalp


def two_channel_clouds(
    stages: Mapping[str, tuple[np.ndarray, np.ndarray]], *, origin: Any
) -> Figure:
    """Scatter (rest, imagery) samples, each (2, samples), in one panel for each stage."""
    shows = "Two clouds of samples, at rest and in imagery, at each stage of a spatial filter."
    figure, axes = new_figure(origin, 1, len(stages), shows=shows, height=3.6)
    for ax, (title, clouds) in zip(axes, stages.items(), strict=True):
        for name, marker, cloud in zip(("rest", "imagery"), "+.", clouds, strict=True):
            ax.plot(*cloud, marker, markersize=4, alpha=0.6, color=colour_of(name), label=name)
        reach = 3.5 * max(cloud.std(axis=1).max() for cloud in clouds)
        ax.set(title=plain(title), xlabel="Signal 1 (a.u.)", ylabel="Signal 2 (a.u.)", aspect=1)
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    legend_above(axes[0])
    return figure


def feature_clouds(classes: Mapping[str, np.ndarray], *, origin: Any, **labels: Any) -> Figure:
    """Scatter each class's (trials, 2) features. ``labels``, such as ``xlabel``, go to ``Axes.set``."""
    shows = (
        f"A marker for each trial's two features, in a cloud for each of {' and '.join(classes)}."
    )
    figure, (ax,) = new_figure(origin, shows=shows, width=6.0, height=3.6)
    for index, (name, points) in enumerate(classes.items()):
        marker = MARKERS[index % len(MARKERS)]
        ax.plot(*points.T, marker, color=colour_of(name, index), label=plain(name))
    ax.set(**labels)
    legend_above(ax)
    return figure


def strip(ax: Axes, values: np.ndarray, is_task: np.ndarray) -> None:
    """Draw one dot for each trial, rest at x = 0 and imagery at x = 1, with their medians."""
    for place, name in enumerate(("rest", "imagery")):
        group = values[np.asarray(is_task, dtype=bool) == place]
        ax.plot(
            place + np.linspace(-0.2, 0.2, len(group)),
            group,
            "o",
            markersize=4,
            color=colour_of(name),
        )
        ax.plot([place - 0.3, place + 0.3], [np.median(group)] * 2, color=BLACK)


def before_and_after(
    log_variances: Mapping[str, np.ndarray], is_task: np.ndarray, *, origin: Any
) -> Figure:
    """Compare how well several signals' log variances separate rest from imagery."""
    shows = "A dot for each window's power, rest beside imagery, with a bar at each median."
    figure, axes = new_figure(origin, 1, len(log_variances), shows=shows, sharey=True)
    for ax, (title, values) in zip(axes, log_variances.items(), strict=True):
        strip(ax, 10 * np.log10(np.e) * (values - values.mean()), is_task)
        ax.set(title=plain(title), xticks=[0, 1], xticklabels=["rest", "imagery"], xlim=(-0.6, 1.6))
    axes[0].set_ylabel("Power about its mean (dB)")
    return figure


def csp_candidates(detector: ProjectionDetector, raw: mne.io.BaseRaw) -> Figure:
    """Draw a fitted detector's candidate patterns with their bands and scores; ``raw`` gives the positions."""
    info = mne.pick_info(raw.info, channel_indices(raw.ch_names, detector.channels_))
    shows = "Scalp maps of the candidate components, each with its band and score."
    figure, axes = new_figure(raw, 1, len(detector.patterns_), shows=shows, height=2.5)
    for index, (ax, pattern, band) in enumerate(
        zip(axes, detector.patterns_, detector.bands_, strict=True)
    ):
        image = scalp(ax, pattern / np.abs(pattern).max(), info)
        chosen = index == detector.component_
        title = f"{'chosen' if chosen else ''}\n{band[0]:g}-{band[1]:g} Hz\nscore {detector.scores_[index]:.2f}"
        ax.set_title(title, size=10, weight="bold" if chosen else "normal")
    figure.colorbar(image, ax=axes, shrink=0.6, label="Share of the peak")
    return figure
