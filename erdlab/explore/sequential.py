"""Explorers for wavelets and stopping times."""

from typing import Any

import mne
import numpy as np

from ..plots.sequential import draw_speed_accuracy, draw_until_stop
from ..plots.style import BLACK, RED, legend_above, line_look, mean_with_band, new_figure, plain
from ..sequential import BTSPRT, wavelet_search
from ..sequential.classifier import first_crossing
from ..sequential.wavelets import epoch_data, morlet_bank, segment_ends, segment_power
from .frame import Explorer, choice, slider

_RING: dict[str, Any] = {
    "markersize": 11,
    "markerfacecolor": "none",
    "markeredgecolor": RED,
    "markeredgewidth": 2.5,
}


def wavelets(epochs: mne.BaseEpochs) -> Explorer:
    """Move over the search surface of wavelets, and see each one's ERD/ERS time courses.

    Compare Figs. 1 and 2 of Liu et al. (2017).

    Parameters
    ----------
    epochs : mne.Epochs
        Labelled trials of two classes, with the channels C3 and C4 and the cue at 0 s.

    Returns
    -------
    Explorer
        The size of t for every wavelet at C3 and C4, and the chosen one's power in each class. Its
        controls are ``channel``, ``f`` (hertz) and ``K``.
    """
    channels = ("C3", "C4")
    surface = wavelet_search(epochs, channels)
    data, labels = epoch_data(epochs, channels)
    ends = segment_ends(epochs, epochs.tmin, 0.1)
    times = epochs.times[ends]
    shows = "Maps of how well each wavelet tells the hands apart, and the chosen one's power."
    figure, axes = new_figure(epochs, 1, 3, shows=shows, height=3.4, width_ratios=[3, 3, 4])
    for ax, name in zip(axes, channels, strict=False):
        grid = surface[surface.channel == name].pivot(index="K", columns="f", values="t")
        image = ax.pcolormesh(grid.columns, grid.index, grid, vmin=0, vmax=surface.t.max())
        ax.set(title=name, xlabel="f (Hz)", ylabel="K")
    figure.colorbar(image, ax=axes[1], label="|t|")
    for index, label in enumerate(np.unique(labels)):
        axes[2].plot([], [], label=plain(label), **line_look(label, index))
    axes[2].axvline(0, color=BLACK, linewidth=0.8)
    axes[2].set(xlabel="End of segment (s from cue)", xlim=times[[0, -1]])
    axes[2].set(ylabel="Power (dB from before the cue)", ylim=(-11, 9))
    axes[2].legend(frameon=False, loc="lower right")

    def draw(channel: str, f: int, K: int) -> str:
        place = channels.index(channel)
        axes[place].plot(f, K, "o", **_RING)
        bank = morlet_bank(np.array([f]), np.array([K]), epochs.info["sfreq"])
        power = [segment_power(signal, bank, ends)[:, 0] for signal in data[:, place]]
        decibels = 10 * np.log10(power)
        decibels -= decibels[:, times <= max(0, times[0])].mean()
        for index, label in enumerate(np.unique(labels)):
            mean_with_band(axes[2], times, decibels[labels == label], **line_look(label, index))
        is_chosen = (surface.channel == channel) & (surface.f == f) & (surface.K == K)
        return (
            f"|t| = {surface.t[is_chosen].item():.1f}. This wavelet spreads over "
            f"±{f / K:.1f} Hz and ±{K / (2 * np.pi * f):.2f} s (one SD each)."
        )

    return Explorer(
        figure,
        draw,
        channel=choice("Channel", channels),
        f=slider("f (Hz)", surface.f.unique(), 11),
        K=slider("K", surface.K.unique(), 10),
    )


def stopping_time(classifier: BTSPRT, epochs: mne.BaseEpochs) -> Explorer:
    """Set the stopping time, and see the bounds, the decision times and the accuracy follow.

    Parameters
    ----------
    classifier : BTSPRT
        A fitted classifier. It is not changed.
    epochs : mne.Epochs
        Labelled trials that it was not fitted on.

    Returns
    -------
    Explorer
        The first 20 paths of evidence, the decision times of all trials, and their accuracy. Its
        control is ``stop_time``, in seconds from the cue, which starts at the fitted value.
    """
    paths = classifier.evidence(epochs)
    curve = classifier.speed_accuracy(epochs)
    times = curve.stop_time.to_numpy()
    _, labels = epoch_data(epochs, classifier.channels)
    shows = "Paths of evidence stopping at their bounds, the decision times, and the accuracy."
    figure, (walks, histogram, plane) = new_figure(
        epochs, 1, 3, shows=shows, height=3.6, width_ratios=[4, 3, 3]
    )
    for index, label in enumerate(np.unique(labels)):
        walks.plot([], [], label=plain(label), **line_look(label, index))
    reach = 1.15 * max(curve.upper.max(), -curve.lower.min())
    walks.set(xlabel="Time from cue (s)", xlim=(times[0], times[-1] + 0.1))
    walks.set(ylabel="Evidence (first 20 trials)", ylim=(-reach, reach))
    edges = np.linspace(times[0], times[-1] + 1e-9, 21)
    histogram.set(xlabel="Decision time (s after cue)", xlim=edges[[0, -1]])
    histogram.set(ylabel="Share of trials", ylim=(0, 1))
    draw_speed_accuracy(plane, {"BTSPRT": curve})
    legend_above(walks)

    def draw(stop_time: float) -> str:
        last = int(np.abs(times - stop_time).argmin())
        point = curve.iloc[last]
        bounds = (point.upper, point.lower)
        walks.plot(times[[0, last, last, 0]], np.repeat(bounds, 2), color=BLACK, linewidth=2)
        steps = np.append(np.arange(0, last, 4), last)  # every fourth is enough for the eye
        draw_until_stop(walks, times[steps], paths[:20, steps], labels[:20], bounds)
        outcome = first_crossing(paths[:, : last + 1], point.upper, point.lower)
        for index, label in enumerate(np.unique(labels)):
            counts = np.histogram(times[outcome.step[labels == label]], edges)[0]
            histogram.stairs(counts / counts.sum(), edges, linewidth=2, **line_look(label, index))
        plane.plot(point.time, point.accuracy, "o", color=BLACK, markersize=9)
        return (
            f"Bounds {point.lower:.0f} and {point.upper:.0f}. Accuracy {point.accuracy:.1%} "
            f"({point.low:.0%} to {point.high:.0%}) at a mean of {point.time:.2f} s; "
            f"{outcome.forced.mean():.0%} of decisions were forced."
        )

    positions = np.linspace(times[0], times[-1], 49)
    # The slider starts exactly at the fitted time, so its accuracy is the one in the tables.
    positions[np.abs(positions - classifier.stop_time_).argmin()] = classifier.stop_time_
    control = slider("Stopping time (s)", positions, classifier.stop_time_, "{:.2f}".format)
    return Explorer(figure, draw, stop_time=control)
