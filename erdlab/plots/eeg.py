"""Views of the EEG itself: traces, spectra, time-frequency maps and scalp maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from ..recordings import describe_origin, make_epochs
from ..recordings.channels import channel_indices
from ..recordings.trials import TASKS, Runs, read_channels
from .electrodes import draw_head, flat_positions
from .style import (
    BLACK,
    GREY,
    SHADE,
    legend_above,
    line_look,
    mean_with_band,
    new_figure,
    plain,
    scalp,
)


def shade_tasks(ax: Axes, raw: mne.io.BaseRaw, start: float, stop: float) -> None:
    notes = raw.annotations
    for onset, duration, name in zip(
        notes.onset - raw.first_time, notes.duration, notes.description, strict=True
    ):
        if name in (*TASKS, "sham") and onset < stop and onset + duration > start:
            span = max(onset, start), min(onset + duration, stop)
            ax.axvspan(*span, color="#EEEEEE" if name == "sham" else SHADE, zorder=0)
            ax.text(
                sum(span) / 2, 1.01, name, transform=ax.get_xaxis_transform(), ha="center", size=9
            )
    ax.set_xlim(start, stop)


def traces(
    raw: mne.io.BaseRaw,
    channels: Sequence[str],
    start: float = 0.0,
    stop: float = 20.0,
    spacing: float = 200e-6,
) -> Figure:
    """Draw channels one above the other, ``spacing`` volts apart, with the tasks shaded."""
    shows = f"The voltage at {', '.join(channels)} over time, with the tasks shaded."
    figure, (ax,) = new_figure(raw, shows=shows, height=max(1.3 + min(0.5 * len(channels), 4), 2.8))
    shown = (raw.times >= start) & (raw.times < stop)
    for row, data in enumerate(read_channels(raw, channels)[:, shown]):
        ax.plot(
            raw.times[shown],
            (data - np.nanmedian(data)) / spacing - row,
            color=BLACK,
            linewidth=0.5,
        )
    shade_tasks(ax, raw, start, stop)
    ax.set_yticks(-np.arange(len(channels)), map(plain, channels))
    ax.set(xlabel="Time (s)", ylabel=f"{spacing * 1e6:g} µV between rows")
    return figure


def _rest_and_task_spectra(
    runs: Runs, tasks: Sequence[str] | None
) -> tuple[mne.Info, np.ndarray, dict[str, np.ndarray]]:
    """Return spectra in dB re 1 µV²/Hz, (trials, channels, frequencies), against the average reference."""
    epochs = make_epochs(runs, -2.5, 3.0, tasks=tasks)
    data, sfreq = epochs.get_data(), epochs.info["sfreq"]
    data = 1e6 * (data - data.mean(axis=1, keepdims=True))
    length, decibels = round(2.5 * sfreq), {}
    for name, part in (("rest", data[..., :length]), ("imagery", data[..., -length:])):
        frequencies, power = signal.welch(part, sfreq, nperseg=round(sfreq))
        decibels[name] = 10 * np.log10(power)
    return epochs.info, frequencies, decibels


def spectra(people: Sequence[Runs], channel: str = "C3") -> Figure:
    """Draw one channel's spectrum before the cue and during imagery, in one panel for each person."""
    shows = "Each person's spectrum at rest and during imagery; a gap between the two is an ERD."
    caption = "Average reference; mean over trials with a 95% band"
    figure, axes = new_figure(caption, 1, len(people), shows=shows, sharey=True)
    for ax, runs in zip(axes, people, strict=True):
        info, frequencies, decibels = _rest_and_task_spectra(runs, None)
        (index,) = channel_indices(info.ch_names, [channel])
        shown = (frequencies >= 2) & (frequencies <= 65)
        for place, (name, values) in enumerate(decibels.items()):
            look = line_look(name, place)
            mean_with_band(ax, frequencies[shown], values[:, index, shown], label=name, **look)
        ax.set_title(plain(describe_origin(runs)), size=9)
        ax.set_xlabel("Frequency (Hz)")
    axes[0].set_ylabel(f"Power at {plain(channel)} (dB re 1 µV²/Hz)")
    legend_above(axes[0])
    return figure


def erd_maps(
    people: Sequence[Runs],
    tasks: Sequence[str] = ("left", "right"),
    band: tuple[float, float] = (8, 26),
) -> Figure:
    """Map the change of band power from rest to imagery, with one column for each person."""
    figure, axes = new_figure(
        "Average reference; 0.5 to 3 s after the cue against the 2.5 s before",
        len(tasks),
        len(people),
        shows="Scalp maps of the change in power during imagery; blue is a drop.",
        height=0.6 + 1.9 * len(tasks),
    )
    for column, runs in enumerate(people):
        axes[column].set_title(plain(describe_origin(runs)).replace(": ", ":\n"), size=9)
        for row, task in enumerate(tasks):
            info, frequencies, decibels = _rest_and_task_spectra(runs, [task])
            change = (decibels["imagery"] - decibels["rest"])[
                ..., (frequencies >= band[0]) & (frequencies <= band[1])
            ]
            image = scalp(axes[row * len(people) + column], change.mean(axis=(0, 2)), info, (-3, 3))
            axes[row * len(people)].set_ylabel(plain(task))
    figure.colorbar(image, ax=axes, shrink=0.7, label=f"Change at {band[0]:g}-{band[1]:g} Hz (dB)")
    return figure


def _discs(ax: Axes, values: np.ndarray, info: mne.Info) -> Any:
    places = flat_positions(info.ch_names)
    # The few electrodes that this suits would otherwise huddle in the middle of the head.
    x, y = (places * 0.95 / np.linalg.norm(places, axis=1).max()).T
    draw_head(ax)
    for index, value in enumerate(values):
        colour = "white" if abs(value) > 0.6 else BLACK
        label = f"{value:.2f}".replace("0.", ".").replace(".00", "") if abs(value) > 0.005 else ""
        ax.text(x[index], y[index], label, ha="center", va="center", size=6.5, color=colour)
    return ax.scatter(x, y, 230, values, cmap="RdBu_r", vmin=-1, vmax=1, edgecolors=GREY)


def scalp_maps(
    maps: Mapping[str, np.ndarray], info: mne.Info, *, origin: Any = None, discs: bool = False
) -> Figure:
    """Draw named spatial weights or patterns, each scaled to its own peak.

    ``discs`` writes each value on its electrode. That suits weights, which do not exist in between.
    """
    peaks = ["Scalp maps, nose up."]
    for name, values in maps.items():
        peaks.append(f"{name} is largest at {info.ch_names[np.abs(values).argmax()]}.")
    figure, axes = new_figure(
        origin or info["description"] or "",
        1,
        len(maps),
        shows=" ".join(peaks),
        width=min(9, 2.4 * len(maps) + 1.5),
        height=2.6,
    )
    for ax, (name, values) in zip(axes, maps.items(), strict=True):
        image = (_discs if discs else scalp)(ax, values / np.abs(values).max(), info)
        ax.set_title(plain(name), size=10)
    figure.colorbar(image, ax=axes, shrink=0.7, label="Share of the peak")
    return figure


def time_frequency(
    epochs: mne.BaseEpochs, channels: Sequence[str], baseline: tuple[float, float] = (-2.0, 0.0)
) -> Figure:
    """Draw the mean change of power from the baseline, over time and frequency."""
    shows = "Maps of power over time and frequency; blue is a drop from before the cue."
    figure, axes = new_figure(epochs, 1, len(channels), shows=shows, sharey=True)
    frequencies = np.arange(6.0, 35.0)
    picks = channel_indices(epochs.ch_names, channels)
    power = epochs.compute_tfr(
        "multitaper", frequencies, n_cycles=frequencies * 0.8, picks=picks, decim=4, verbose="error"
    )
    # The mean of logarithms, so that one trial with an artefact cannot paint the picture.
    decibels = 10 * np.log10(power.get_data()).mean(axis=0)
    decibels -= decibels[..., (power.times >= baseline[0]) & (power.times <= baseline[1])].mean(
        axis=-1, keepdims=True
    )
    for ax, name, values in zip(axes, power.ch_names, decibels, strict=True):
        image = ax.pcolormesh(power.times, frequencies, values, cmap="RdBu_r", vmin=-6, vmax=6)
        ax.axvline(0, color=BLACK, linewidth=1)
        ax.set(
            title=plain(name),
            xlabel="Time from cue (s)",
            xlim=(epochs.tmin + 0.4, epochs.tmax - 0.4),
        )
    axes[0].set_ylabel("Frequency (Hz)")
    figure.colorbar(image, ax=axes, label="Change in power (dB)")
    return figure
