"""What CSP does, and what a detector chose."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..detection._patterns import _patterns_of
from ..detection.lisi.pipeline import ProjectionDetector
from ..detection.ours.power_changes import BANDS
from ..errors import InputError
from ..online import Detector
from ..recordings.channels import (
    channel_indices,
    has_standard_name,
)
from .style import BLACK, _named_scalp, colour_of, legend_above, marker_of, new_figure, plain, scalp


def two_channel_clouds(
    stages: Mapping[str, tuple[np.ndarray, np.ndarray]], *, origin: Any
) -> Figure:
    """Scatter two signals against each other, at rest and in imagery.

    Parameters
    ----------
    stages : dict of str to (ndarray, ndarray)
        Each stage of a spatial filter: its title, and its samples at rest and in imagery, both of
        shape (2, samples), in any unit.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each stage.
    """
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
    """Scatter two features of each trial, in one cloud for each class.

    Parameters
    ----------
    classes : dict of str to ndarray
        Each class's name and its features, of shape (trials, 2).
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.
    **labels
        Settings for ``Axes.set``, such as ``xlabel``.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a legend of the classes.
    """
    names = " and ".join(classes)
    shows = f"A marker for each trial's two features, in a cloud for each of {names}."
    figure, (ax,) = new_figure(origin, shows=shows, width=6.0, height=3.6)
    for index, (name, points) in enumerate(classes.items()):
        ax.plot(*points.T, marker_of(index), color=colour_of(name, index), label=plain(name))
    ax.set(**labels)
    legend_above(ax)
    return figure


def strip(ax: Axes, values: np.ndarray, is_task: np.ndarray) -> None:
    """Draw one dot for each trial, rest at x = 0 and imagery at x = 1, with their medians."""
    for place, name in enumerate(("rest", "imagery")):
        group = values[np.asarray(is_task, dtype=bool) == place]
        spread = np.linspace(-0.2, 0.2, len(group))
        ax.plot(place + spread, group, "o", markersize=4, color=colour_of(name))
        ax.plot([place - 0.3, place + 0.3], [np.median(group)] * 2, color=BLACK)


def before_and_after(
    log_variances: Mapping[str, np.ndarray], is_task: np.ndarray, *, origin: Any
) -> Figure:
    """Compare how well several signals' log variances separate rest from imagery.

    Parameters
    ----------
    log_variances : dict of str to ndarray
        Each signal's title, and the natural logarithm of its variance in each window, of shape
        (windows,).
    is_task : ndarray of bool, shape (windows,)
        True for imagery, and False for rest.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each signal, in decibels about its mean.
    """
    shows = "A dot for each window's power, rest beside imagery, with a bar at each median."
    figure, axes = new_figure(origin, 1, len(log_variances), shows=shows, sharey=True)
    for ax, (title, values) in zip(axes, log_variances.items(), strict=True):
        decibels = 10 * np.log10(np.e) * (values - values.mean())
        strip(ax, decibels, is_task)
        ax.set(title=plain(title), xticks=[0, 1], xticklabels=["rest", "imagery"], xlim=(-0.6, 1.6))
    axes[0].set_ylabel("Power about its mean (dB)")
    return figure


def csp_candidates(detector: Detector, raw: mne.io.BaseRaw) -> Figure:
    """Draw a detector's candidate patterns, with their bands and scores.

    Parameters
    ----------
    detector : Detector
        A fitted detector that chose one CSP component, as the MSM does. Any other detector has no
        candidates, and gets the figure of ``patterns``.
    raw : mne.io.Raw
        A recording that gives the electrodes' positions, and the caption.

    Returns
    -------
    matplotlib.figure.Figure
        One scalp map for each candidate, scaled to its own peak. The chosen one is marked.
    """
    if not isinstance(detector, ProjectionDetector):
        return patterns(detector, raw)
    info = mne.pick_info(raw.info, channel_indices(raw.ch_names, detector.channels_))
    shows = "Scalp maps of the candidate components, each with its band and score."
    figure, axes = new_figure(raw, 1, len(detector.patterns_), shows=shows, height=2.5)
    for index, (ax, pattern) in enumerate(zip(axes, detector.patterns_, strict=True)):
        image = scalp(ax, pattern / np.abs(pattern).max(), info)
        low, high = detector.bands_[index]
        about = f"{low:g}-{high:g} Hz\nscore {detector.scores_[index]:.2f}"
        if index == detector.component_:
            ax.set_title(f"chosen\n{about}", size=10, weight="bold")
        else:
            ax.set_title(f"\n{about}", size=10, weight="normal")
    figure.colorbar(image, ax=axes, shrink=0.6, label="Share of the peak")
    return figure


def patterns(detector: Detector, raw: mne.io.BaseRaw) -> Figure:
    """Map how each band's power changes on the scalp when a detector's output rises.

    These are patterns and not weights: they show where the signal comes from, whereas a large
    weight may only be cancelling noise (Haufe et al. 2014).

    Parameters
    ----------
    detector : Detector
        Any fitted detector. A ``BrainSwitch`` brings the ``patterns_`` of its calibration. For the
        others they are measured on ``raw``, at the electrodes that the detector reads.
    raw : mne.io.Raw
        A recording that gives the electrodes' positions, and the caption.

    Returns
    -------
    matplotlib.figure.Figure
        One scalp map for each of three bands, on one scale. Blue is a drop in power, as in ERD.
    """
    channels, decibels = _patterns_of(detector, raw)
    if sum(map(has_standard_name, channels)) < 2:
        raise InputError(
            f"A scalp map needs two electrodes with 10-10 names, and the detector reads "
            f"{', '.join(channels)}. Name them with channels= when reading the file."
        )
    strongest = channels[np.abs(decibels).max(axis=0).argmax()]
    shows = f"A scalp map for each band; blue is a drop in power. The largest is at {strongest}."
    figure, axes = new_figure(raw, 1, len(BANDS), shows=shows, height=2.7)
    _draw_patterns(axes, channels, decibels)
    return figure


def _draw_patterns(axes: list[Axes], channels: list[str], decibels: np.ndarray) -> None:
    """Draw (bands, channels), one band in each of the axes."""
    peak = max(np.abs(decibels).max(), 1e-6)
    for ax, values, (low, high) in zip(axes, decibels, BANDS, strict=True):
        image = _named_scalp(ax, channels, values, peak)
        ax.set_title(f"{low:g}-{high:g} Hz", size=10)
    label = "Change in power (dB)\nas the output rises 1 SD"
    axes[0].figure.colorbar(image, ax=axes, shrink=0.8, label=label)
