"""Several methods on the same planes, each with a slider for its own setting."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..plots.detection import draw_curves
from ..plots.sequential import _dot_entry
from ..plots.style import BLACK, GREY, colour_of, legend_above, marker_of, new_figure, plain
from ..stats import mean_interval
from .frame import Explorer, slider

_SETTINGS = {
    "stop_time": "stop (s)",
    "time_cost": "time cost",
    "max_false_per_minute": "rate asked for",
    "allowed": "rate",
}
_PHRASES = {
    "fpr": "false positive rate {:.2f}",
    "tpr": "true positive rate {:.2f}",
    "time_to_on": "on after {:.2f} s",
    "false_per_minute": "{:.1f} false activations a minute",
    "hit_rate": "{:.0%} of cues answered",
    "detection_rate": "{:.0%} of movements detected",
    "onset_latency": "latency {:+.2f} s",
    "accuracy": "{:.0%} correct",
    "time": "mean decision time {:.2f} s",
}


def setting_text(value: float) -> str:
    """Show enough digits to tell neighbouring thresholds apart, also next to 1."""
    return f"1 − {1 - value:.0e}" if 0.999 < value < 1 else f"{value:.3g}"


def _describe(point: pd.Series, measures: Sequence[str]) -> str:
    phrases = []
    for measure in measures:
        if not np.isnan(point[measure]):
            phrase = _PHRASES.get(measure, measure + " {:.2f}")
            phrases.append(phrase.format(point[measure]))
    text = ", ".join(phrases)
    counts_triggers = "hit_rate" in measures or "detection_rate" in measures
    return text.replace("activations", "triggers") if counts_triggers else text


def race(
    curves: Mapping[str, pd.DataFrame],
    pairs: Sequence[tuple[str, str]],
    *,
    origin: object,
    start: Mapping[str, float] | None = None,
    also: Sequence[str] = (),
) -> Explorer:
    """Race several methods along their curves, each with a slider for its own setting.

    Parameters
    ----------
    curves : dict of str to pandas.DataFrame
        Each method's name and its table. The first column is the method's setting, such as a
        threshold, and the others are its measures. A slider offers at most 80 of the settings.
    pairs : sequence of (str, str)
        The measures (x, y) of each panel, by erdlab's names, such as ``("time", "accuracy")``.
        The first curve gets a 95% band: from ``low`` and ``high`` for ``accuracy`` and
        ``detection_rate``, from ``hit_low`` and ``hit_high`` for ``hit_rate``, and otherwise from
        a standard error such as ``tpr_se``, if the table has one.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.
    start : dict of str to float or None, default None
        The setting at which a method's slider starts. By default it is the middle one.
    also : sequence of str, default ()
        Further measures to give in the caption.

    Returns
    -------
    Explorer
        One panel for each pair. Each control has its method's name.

    Examples
    --------
    Two stopping rules trade time for accuracy, each through a setting of its own.

    >>> from dataclasses import replace
    >>> from erdlab import explore, simulate
    >>> from erdlab.recordings import make_epochs
    >>> from erdlab.sequential import BTSPRT, CalibratedStopping
    >>> person = replace(simulate.Person.draw(4, ability=1), mu_amplitude=25e-6, mu_peak=11)
    >>> runs = simulate.motor_imagery(
    ...     person=person, tasks=["left", "right"], n_trials=20, channels=["C3", "C4"], sfreq=64
    ... )
    >>> train, test = make_epochs(runs[:2], -1, 4), make_epochs(runs[2:], -1, 4)
    >>> rules = {"BTSPRT": BTSPRT(step=0.125), "Calibrated": CalibratedStopping()}
    >>> curves = {name: rule.fit(train).speed_accuracy(test) for name, rule in rules.items()}
    >>> explorer = explore.race(curves, [("time", "accuracy")], origin=test)
    >>> list(explorer.controls)
    ['BTSPRT', 'Calibrated']
    """
    shows = "A curve for each method, with a marker where its slider stands."
    figure, axes = new_figure(origin, 1, len(pairs), shows=shows, height=3.8)
    together = pd.concat(curves, names=["detector"]).reset_index("detector")
    for ax, pair in zip(axes, pairs, strict=True):
        draw_curves(ax, together, *pair)
    legend_above(axes[0], extras=[_dot_entry("the chosen setting")])
    measures: list[str] = []
    for pair in pairs:
        measures += [*pair, *also]
    measures = list(dict.fromkeys(measures))

    def draw(**settings: float) -> str:
        words = []
        for index, (name, curve) in enumerate(curves.items()):
            point = curve.iloc[np.abs(curve.iloc[:, 0] - settings[name]).argmin()]
            look: dict[str, Any] = {"color": colour_of(name, index), "markeredgecolor": BLACK}
            for ax, (x, y) in zip(axes, pairs, strict=True):
                ax.plot(point[x], point[y], marker_of(index), markersize=9, **look)
            words.append(f"{name}: {_describe(point, measures)}.")
        return "\n".join(words)

    sliders = {}
    for name, curve in curves.items():
        setting = curve.columns[0]
        label = f"{name} {_SETTINGS.get(setting, setting)}"
        values = np.sort(curve.iloc[:, 0])
        first = (start or {}).get(name, values[len(values) // 2])
        stride = 1 + len(values) // 80
        sliders[name] = slider(label, values[::stride], first, setting_text)
    return Explorer(figure, draw, **sliders)


def waiting(groups: Mapping[str, pd.DataFrame], *, origin: object) -> Explorer:
    """Trade waiting and false triggers for cues answered, beside what luck would answer.

    Parameters
    ----------
    groups : dict of str to pandas.DataFrame
        Each panel's title and its people's scores, as in ``stored_results("cohort_switch")``. A
        table has a row for each ``subject``, ``detector``, ``wait`` and rate ``asked`` for, with
        the ``hit_rate``, ``blind_hit_rate`` and ``idle_per_minute`` of ``score_onsets``.
    origin : str, Raw, Epochs or list of recordings
        The source of the data, for the caption: words, or the recordings themselves.

    Returns
    -------
    Explorer
        The controls are ``wait`` and ``rate``. The caption gives the first panel's figures.

    Examples
    --------
    The scores of 25 people come with the package.

    >>> from erdlab import explore
    >>> from erdlab.datasets import stored_results
    >>> scores = stored_results("cohort_switch").query("level == 'training'")
    >>> explorer = explore.waiting({"25 people": scores}, origin="Real EEG, stored")
    >>> _, caption = explorer.render(wait=2, rate=3)
    >>> caption.splitlines()[0]
    '25 people, within 2 s of the cue:'
    """
    shows = "The share of cues answered against the wait, for each detector and its blind version."
    figure, axes = new_figure(origin, 1, len(groups), shows=shows, height=3.8, sharey=True)
    keys = ["asked", "detector", "wait"]
    summaries = []
    for ax, (title, scores) in zip(axes, groups.items(), strict=True):
        summary = mean_interval(scores, dv="hit_rate", by=keys, subject="subject").set_index(keys)
        summaries.append(summary.assign(obtained=scores.groupby(keys).idle_per_minute.mean()))
        ax.set(xlabel="Wait after the cue (s)", xlim=(0, scores.wait.max() + 0.5), ylim=(0, 1))
        ax.set_title(plain(title), size=10)
    first = summaries[0].reset_index()
    names = list(first.detector.unique())
    axes[0].set_ylabel("Share of cues answered")
    for index, name in enumerate(names):
        axes[0].plot([], [], color=colour_of(name, index), marker=marker_of(index), label=name)
    axes[0].plot([], [], ":", color=GREY, label="blind (chance level)")
    interval = Line2D([], [], linestyle="", marker="|", markersize=14, color=GREY)
    interval.set_label("95% interval at the chosen wait")
    legend_above(axes[0], 5 if len(names) < 3 else 3, extras=[interval])

    def draw(wait: float, rate: float) -> str:
        words = []
        for index, name in enumerate(names):
            curves = [each.xs((rate, name), level=keys[:2]) for each in summaries]
            for ax, curve in zip(axes, curves, strict=True):
                _draw_waits(ax, curve, wait, colour_of(name, index), marker_of(index))
            point = curves[0].loc[wait]
            words.append(
                f"{name} answers {point['mean']:.0%} of the cues, and its blind version "
                f"{point.chance:.0%}. It makes {point.obtained:.1f} false triggers a minute."
            )
        return "\n".join([f"{next(iter(groups))}, within {wait:g} s of the cue:", *words])

    return Explorer(
        figure,
        draw,
        wait=slider("wait (s)", np.unique(first.wait), 4),
        rate=slider("false triggers a minute", np.unique(first.asked), 1),
    )


def _draw_waits(ax: Axes, curve: pd.DataFrame, wait: float, colour: str, marker: str) -> None:
    """Draw one detector over all waits, and its 95% interval at the chosen one."""
    ax.plot(curve.index, curve["mean"], color=colour)
    ax.plot(curve.index, curve.chance, ":", color=colour)
    point = curve.loc[wait]
    ax.plot([wait, wait], np.clip([point.low, point.high], 0, 1), color=colour, linewidth=1)
    ax.plot(wait, point["mean"], marker, color=colour, markersize=8)
