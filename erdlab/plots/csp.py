"""What CSP does, and what a detector chose."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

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


def _outline(clouds: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Return the ellipse, of shape (2, points), at 2 SD of both clouds taken together."""
    samples = np.hstack(clouds)
    variances, directions = np.linalg.eigh(np.cov(samples))
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = np.array([np.cos(angles), np.sin(angles)])
    radii = 2 * np.sqrt(variances.clip(0))
    return (directions * radii) @ circle + samples.mean(axis=1, keepdims=True)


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
        One panel for each stage. A line outlines both clouds together, at two standard deviations
        from their mean; whitening makes it a circle.

    Examples
    --------
    Two electrodes pick up a weak motor rhythm and a strong other source. Imagery shows in their
    difference:

    >>> import numpy as np
    >>> from erdlab import plots
    >>> rng = np.random.default_rng(0)
    >>> mixing = np.array([[1.0, 3.0], [0.2, 3.0]])
    >>> rest = mixing @ rng.normal(size=(2, 500))
    >>> task = mixing @ (rng.normal(size=(2, 500)) * [[0.3], [1]])
    >>> filters = np.array([[1, -1], [0, 0.3]])
    >>> stages = {"Electrodes": (rest, task), "Filtered": (filters @ rest, filters @ task)}
    >>> figure = plots.two_channel_clouds(stages, origin="Simulated: two sources")
    >>> [ax.get_title() for ax in figure.axes]
    ['Electrodes', 'Filtered']
    """
    shows = "Two clouds of samples, at rest and in imagery, at each stage of a spatial filter."
    figure, axes = new_figure(origin, 1, len(stages), shows=shows, height=3.9)
    for ax, (title, clouds) in zip(axes, stages.items(), strict=True):
        for name, marker, cloud in zip(("rest", "imagery"), "+.", clouds, strict=True):
            ax.plot(*cloud, marker, markersize=4, alpha=0.6, color=colour_of(name), label=name)
        ax.plot(*_outline(clouds), color=BLACK, label="outline of both, at 2 standard deviations")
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

    Examples
    --------
    >>> import numpy as np
    >>> from erdlab import plots
    >>> rng = np.random.default_rng(0)
    >>> classes = {
    ...     "left": rng.normal([0, -3], 1, size=(30, 2)),
    ...     "right": rng.normal([-3, 0], 1, size=(30, 2)),
    ... }
    >>> figure = plots.feature_clouds(
    ...     classes, origin="Made up", xlabel="Power at C3 (dB)", ylabel="Power at C4 (dB)"
    ... )
    >>> [line.get_label() for line in figure.axes[0].lines]
    ['left', 'right']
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
        ax.plot([place - 0.3, place + 0.3], [np.median(group)] * 2, "|-", color=BLACK)


def _strip_key() -> list[Line2D]:
    """Return a legend's entries for the dots and the bars of ``strip``."""
    dot = Line2D([], [], marker="o", markersize=4, linestyle="", color=BLACK, label="one window")
    bar = Line2D([], [], marker="|", color=BLACK, label="median")
    return [dot, bar]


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

    Examples
    --------
    Imagery lowers the power of the second signal much more than that of the first:

    >>> import numpy as np
    >>> from erdlab import plots
    >>> rng = np.random.default_rng(0)
    >>> is_task = np.repeat([False, True], 20)
    >>> log_variances = {
    ...     "One electrode": rng.normal(-0.2 * is_task, 0.3),
    ...     "CSP component": rng.normal(-1.2 * is_task, 0.3),
    ... }
    >>> figure = plots.before_and_after(log_variances, is_task, origin="Made up")
    >>> [ax.get_title() for ax in figure.axes]
    ['One electrode', 'CSP component']
    """
    shows = "A dot for each window's power, rest beside imagery, with a bar at each median."
    figure, axes = new_figure(origin, 1, len(log_variances), shows=shows, sharey=True)
    for ax, (title, values) in zip(axes, log_variances.items(), strict=True):
        decibels = 10 * np.log10(np.e) * (values - values.mean())
        strip(ax, decibels, is_task)
        ax.set(title=plain(title), xticks=[0, 1], xticklabels=["rest", "imagery"], xlim=(-0.6, 1.6))
    axes[0].set_ylabel("Power (dB)\n0 dB is the panel's mean")
    figure.legend(handles=_strip_key(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def csp_candidates(detector: Detector, raw: mne.io.BaseRaw) -> Figure:
    """Draw a detector's candidate patterns, with their bands and scores.

    The maps cover only the detector's electrodes, so the colour's edge is not the rim of the head.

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

    Examples
    --------
    >>> from erdlab import plots, simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> from erdlab.detection.training import SENSORIMOTOR
    >>> runs = simulate.motor_imagery(
    ...     ability=1, n_runs=1, n_trials=8, channels=SENSORIMOTOR, sfreq=100, artefacts=False
    ... )
    >>> detector = SlidingWindowDetector().fit(runs)
    >>> figure = plots.csp_candidates(detector, runs[0])
    >>> sum("chosen" in ax.get_title() for ax in figure.axes)
    1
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
    figure.colorbar(image, ax=axes, shrink=0.6, label="Value ÷ the largest")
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

    Examples
    --------
    >>> from erdlab import plots, simulate
    >>> from erdlab.detection import SlidingWindowDetector
    >>> from erdlab.detection.training import SENSORIMOTOR
    >>> runs = simulate.motor_imagery(
    ...     ability=1, n_runs=2, n_trials=8, channels=SENSORIMOTOR, sfreq=100, artefacts=False
    ... )
    >>> detector = SlidingWindowDetector().fit(runs[:1])
    >>> figure = plots.patterns(detector, runs[1])
    >>> [ax.get_title() for ax in figure.axes[:3]]
    ['8-13 Hz', '13-20 Hz', '20-30 Hz']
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
