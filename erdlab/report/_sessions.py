"""The study of sessions in words and pictures: how each person's days went."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..cohort._sessions import _CALIBRATIONS
from ..plots.style import BLACK, BLUE, GREY, ORANGE, legend_above, marker_of, new_figure, plain
from ..stats._chance import judge
from ..stats._days import _Change, _recalibration_gains, _trends

_COLOURS = dict(zip(_CALIBRATIONS, (ORANGE, BLUE, BLACK), strict=True))
_CAUTION = (
    "A score can rise because of the decoder as well as the person: from more trials to learn "
    "from, a better fit of the cap, or a change in the protocol. It does not show recovery."
)
_ONLINE = {
    "online_pvc": "cursor: valid correct",
    "online_abort_rate": "cursor: aborted",
    "online_accuracy": "left or right: correct",
    "online_hit_rate": "switch: hits",
}


def _on_days(table: pd.DataFrame) -> dict[str | None, list[str]]:
    """Return sentences on each person by name, and on the group under None."""
    table = table.assign(subject=table.get("subject", "")).astype({"subject": str})
    trends, gains = _trends(table), _recalibration_gains(table)
    judged = judge(table.eval("lead = hit_rate - blind_hit_rate"), "calibration")
    said: dict[str | None, list[str]] = {}
    if table.subject.nunique() > 1:
        said[None] = _on_group(trends.get(None), gains.get(None))
    for name, own in table.groupby("subject", sort=False):
        above = [
            calibration
            for calibration, each in judged.items()
            if name in each.able
            or (each.n_people == table.subject.nunique() == 1 and each.is_found)
        ]
        said[name] = [_on_level(own, above), _on_trend(trends.get(name)), _on_gain(gains.get(name))]
    return said


def _days_verdict(table: pd.DataFrame) -> list[str]:
    """Return the verdict, with a paragraph for the group and one for each person."""
    paragraphs = [
        f"{name}: {' '.join(sentences)}" if name else " ".join(sentences)
        for name, sentences in _on_days(table).items()
    ]
    return [*paragraphs, _CAUTION]


def _points(change: _Change, unit: str = "") -> str:
    low, high = 100 * change.low, 100 * change.high
    size = f"{100 * change.estimate:+.0f} percentage points{unit}"
    return f"{size}; 95% interval {low:+.0f} to {high:+.0f}"


def _on_level(own: pd.DataFrame, above: list[str]) -> str:
    same_day = own[own.calibration == "same day"].dropna(subset="hit_rate")
    if same_day.empty:
        return "No day could be scored with its own calibration."
    score = (
        f"Calibrated on the same day, the detector answers {same_day.hit_rate.mean():.0%} of the "
        f"cues, against {same_day.blind_hit_rate.mean():.0%} by chance."
    )
    if not above:
        return f"{score} That is not clearly more, however the detector is calibrated."
    return f"{score} It is clearly above chance with these calibrations: {', '.join(above)}."


def _on_trend(trend: _Change | None) -> str:
    if trend is None:
        return "A trend needs two scored days or more."
    verb = "rises" if trend.estimate > 0 else "falls"
    size = _points(trend, " a session")
    if trend.is_steady:
        return f"Its lead over chance {verb} steadily ({size})."
    if trend.is_found:
        return (
            f"Its lead over chance {verb} ({size}), but {trend.n} sessions cannot tell "
            "such a trend from good and bad days."
        )
    return f"There is no clear trend ({size})."


def _on_gain(gain: _Change | None) -> str:
    if gain is None:
        return "Whether recalibrating helps could not be tested."
    if not gain.is_found:
        return f"Recalibrating makes no clear difference ({_points(gain)})."
    if gain.estimate > 0:
        return f"Recalibrating helps: it beats the first day's detector ({_points(gain)})."
    return f"Recalibrating does not help: the first day's detector is better ({_points(gain)})."


def _on_group(trend: _Change | None, gain: _Change | None) -> list[str]:
    if trend is None:
        first = "For the people together, no trend could be tested."
    elif trend.is_found:
        first = (
            f"For the {trend.n} people together, the lead over chance "
            f"{'rises' if trend.estimate > 0 else 'falls'} from their early to their late sessions "
            f"({_points(trend)})."
        )
    else:
        first = (
            f"For the {trend.n} people together, there is no clear trend from their early to their "
            f"late sessions ({_points(trend)})."
        )
    return [first, _on_gain(gain)]


def _curves_over_days(table: pd.DataFrame, origin: Any) -> Figure:
    """Draw a panel for each person, with a line for each calibration."""
    people = list(table.assign(subject=table.get("subject", "")).groupby("subject", sort=False))
    n_columns = min(len(people), 3)
    n_rows = -(-len(people) // n_columns)
    shows = "Each person's hit rate over their sessions, under three calibrations, beside chance."
    size = {"height": 0.6 + 2.8 * n_rows}
    figure, axes = new_figure(origin, n_rows, n_columns, shows=shows, sharey=True, **size)
    for ax, (name, own) in zip(axes, people, strict=False):
        for place, rows in _draw_calibrations(ax, own, "hit_rate", "hit_low", "hit_high"):
            label = "by chance (blind)" if rows.calibration.iloc[0] == "same day" else None
            ax.plot(place, 100 * rows.blind_hit_rate, "x", color=GREY, label=label, zorder=3)
        ax.set(title=plain(name), ylabel="Cues answered (%)")
    for ax in axes[len(people) :]:
        ax.set_axis_off()
    legend_above(max(axes, key=lambda ax: len(ax.lines)), columns=2)
    return figure


def _draw_calibrations(
    ax: Axes, own: pd.DataFrame, score: str, low: str, high: str
) -> list[tuple[pd.Series, pd.DataFrame]]:
    """Draw one score with its 95% intervals, and return each calibration's places and rows."""
    drawn = []
    for index, (calibration, colour) in enumerate(_COLOURS.items()):
        rows = own[own.calibration == calibration]
        if len(rows):
            place = rows.day + 0.1 * (index - 1)
            look: dict[str, Any] = {"color": colour, "marker": marker_of(index)}
            ax.plot(place, 100 * rows[score], label=f"calibrated on the {calibration}", **look)
            ax.vlines(place, 100 * rows[low], 100 * rows[high], color=colour, alpha=0.5)
            drawn.append((place, rows))
    ax.set_ylim(0, 102)
    _name_days(ax, own)
    return drawn


def _name_days(ax: Axes, own: pd.DataFrame) -> None:
    days = own.drop_duplicates("day")
    ax.set_xticks(days.day, list(map(plain, days.session)), rotation=35, ha="right", size=8)
    ax.set_xlim(0.5, days.day.max() + 0.5)


def _persons_days(own: pd.DataFrame, erd: pd.DataFrame | None, origin: Any) -> Figure | None:
    """Draw what was measured beside the hits: each task's ERD, the accuracy, the online scores."""
    by_task = [] if erd is None else list(erd.groupby("task", sort=False))
    online = [name for name in _ONLINE if own.filter([name]).count().any()]
    has_accuracy = bool(own.filter(["accuracy"]).count().any())
    n_panels = len(by_task) + has_accuracy + bool(online)
    if n_panels == 0:
        return None
    shows = (
        "One person's ERD at C3 and C4 for each task, and their other scores, over the sessions."
    )
    n_rows = -(-n_panels // 3)
    figure, axes = new_figure(origin, n_rows, min(n_panels, 3), shows=shows, height=3.6 * n_rows)
    panels: Iterator[Axes] = iter(axes)
    for (task, rows), ax in zip(by_task, panels, strict=False):
        for index, (channel, at) in enumerate(rows.groupby("channel")):
            place, colour = at.day + 0.1 * (index - 0.5), BLUE if channel == "C3" else ORANGE
            ax.plot(place, at.erd, marker=marker_of(index), color=colour, label=channel)
            ax.vlines(place, at.low, at.high, color=colour, alpha=0.5)
        ax.axhline(0, color=GREY, linestyle=":")
        ax.set(title=f"ERD: {plain(task)}", ylabel="Change of power from rest (%)")
    if has_accuracy:
        ax = next(panels)
        _draw_calibrations(ax, own, "accuracy", "accuracy_low", "accuracy_high")
        ax.axhline(50, color=GREY, linestyle=":")
        ax.set(title="Telling two tasks apart", ylabel="Accuracy (%)")
    if online:
        ax, days = next(panels), own.drop_duplicates("day")
        for index, name in enumerate(online):
            ax.plot(days.day, 100 * days[name], marker=marker_of(index), label=_ONLINE[name])
        ax.set(title="With feedback, on the day", ylabel="Trials (%)", ylim=(-2, 102))
    for ax in axes[:n_panels]:
        _name_days(ax, own)
        ax.legend(frameon=False, fontsize=8)
    for ax in panels:
        ax.set_axis_off()
    return figure


def _days_table(own: pd.DataFrame) -> pd.DataFrame:
    """Return one person's ERD, r², laterality and online scores, with a column for each session."""
    days = own.drop_duplicates("day").set_index("session")
    days = days.filter(regex="^(erd|r2|laterality|online)_").dropna(axis=1, how="all")

    def words(column: str) -> str:
        kind, _, rest = column.partition("_")
        channel, _, task = rest.partition("_")
        if kind == "online":
            return f"With feedback, {_ONLINE.get(column, 'trials')}"
        if kind == "laterality":
            return f"Laterality index, {rest}"
        return f"{'ERD in %' if kind == 'erd' else 'r²'} at {channel.upper()}, {task}"

    digits = {name: 0 if name.startswith(("erd", "online_n")) else 2 for name in sorted(days)}
    shown = {words(name): days[name].map(f"{{:.{n}f}}".format) for name, n in digits.items()}
    table = pd.DataFrame(shown, index=days.index).replace("nan", "").T
    return table.rename_axis(index="Measure", columns=None).reset_index()
