"""One person's part of the detection report: their signal, and why nothing may be detected."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..cohort import CohortResult
from ..plots.csp import _draw_patterns
from ..plots.style import BLACK, GREY, ORANGE, _named_scalp, line_look, new_figure, plain
from ..recordings.channels import has_standard_name
from ..stats._chance import holm
from ..stats._control_findings import _against_blind
from ._sessions import _persons_days
from ._summary import _origin

_Details = dict[str, pd.DataFrame]
# With fewer cues, even a detector that answers twice as often as the blind one may fail the test.
_ENOUGH_CUES = 30


def _details_of(result: CohortResult, person: str) -> _Details:
    """Return one person's details; of several sessions that were analysed apart, the first's."""
    details = {}
    for kind, table in result.details.items():
        own = table[table.subject == person]
        if kind not in ("events", "onsets") and "session" in own and own.session.notna().any():
            own = own[own.session == own.session.iloc[0]]
        if len(own):
            details[kind] = own
    return details


def _person_figure(details: _Details, origin: Any) -> Figure | None:
    """Draw a person's ERD map and spectrum, their responses to the cues, and the patterns."""
    has_patterns = "patterns" in details and _can_map(details["patterns"])
    n_rows = int("erd" in details) + int("evoked" in details) + int(has_patterns)
    if n_rows == 0:
        return None
    shows = (
        "One person's change of power during the task, the waves that their task cues and any sham "
        "cues evoke, and the patterns that a detector learned."
    )
    figure, (unused,) = new_figure(origin, shows=shows, height=0.3 + 2.7 * n_rows)
    unused.remove()
    rows = list(figure.subfigures(n_rows, squeeze=False).flat)
    if "erd" in details:
        left, right = rows[0].subplots(1, 2, width_ratios=[1, 1.5])
        _draw_erd(left, details["erd"])
        _draw_spectrum(right, details["spectrum"])
    if "evoked" in details:
        _draw_evoked(rows[int("erd" in details)].subplots(), details["evoked"])
    if has_patterns:
        patterns = details["patterns"]
        decibels = patterns.filter(like="band_").to_numpy().T
        _draw_patterns(list(rows[-1].subplots(1, 3)), list(patterns.channel), decibels)
        rows[-1].suptitle(f"The patterns of {plain(patterns.detector.iloc[0])}", size=10)
    return figure


def _days_figure(result: CohortResult, person: str) -> Figure | None:
    """Draw one person's part of the study of sessions."""
    erd = result.details.get("erd_by_hand")
    own_erd = None if erd is None else erd[erd.subject == person]
    own = result.table[result.table.subject == person]
    return _persons_days(own, own_erd, _origin(result, person))


def _onsets_figure(details: _Details, origin: Any) -> Figure | None:
    """Draw the onsets on their channel: a whole run, and the first few from close up."""
    if "onsets" not in details:
        return None
    by_channel = list(details["onsets"].groupby("channel", sort=False))
    shows = "The channel from which the movements were taken, with a line at each onset."
    size: dict[str, Any] = {"height": 0.6 + 2.2 * len(by_channel), "width_ratios": [2, 1]}
    figure, axes = new_figure(origin, len(by_channel), 2, shows=shows, sharey="row", **size)
    for row, (channel, own) in enumerate(by_channel):
        trace, onsets = own.dropna(subset="time"), own.onset.dropna().to_numpy()
        whole, close = axes[2 * row : 2 * row + 2]
        for ax in (whole, close):
            ax.fill_between(trace.time, trace.low, trace.high, color=BLACK, linewidth=0.7)
            behind: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "zorder": 0}
            ax.vlines(onsets, 0, 1, color=ORANGE, linewidth=1, **behind)
            ax.set_xlabel("Time (s)")
        whole.set(
            title=f"{len(onsets)} onsets in the first run", ylabel=f"{plain(channel)}, as stored"
        )
        if len(onsets):
            close.set(title="The first two", xlim=(onsets[0] - 2, onsets[:2][-1] + 3))
    return figure


def _can_map(table: pd.DataFrame) -> bool:
    return table.channel.map(has_standard_name).sum() >= 2


def _draw_erd(ax: Axes, erd: pd.DataFrame) -> None:
    if not _can_map(erd):
        ax.set_axis_off()
        return
    image = _named_scalp(ax, list(erd.channel), erd.change.to_numpy(), 3)
    ax.set_title("Task against rest", size=10)
    ax.figure.colorbar(image, ax=ax, shrink=0.8, label="Change at 8-26 Hz (dB)")


def _draw_spectrum(ax: Axes, spectrum: pd.DataFrame) -> None:
    for index, name in enumerate(("rest", "imagery")):
        ax.plot(spectrum.frequency, spectrum[name], label=name, **line_look(name, index))
    ax.set_title(f"The spectrum at {plain(spectrum.channel.iloc[0])}", size=10)
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (dB above 1 µV²/Hz)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)


def _draw_evoked(ax: Axes, evoked: pd.DataFrame) -> None:
    for kind, colour, dashes in (("task", BLACK, "-"), ("sham", ORANGE, "--")):
        mean = 1e6 * evoked[kind]
        margin = 1e6 * 1.96 * evoked[f"{kind}_se"]
        ax.plot(evoked.time, mean, dashes, color=colour, label=f"{kind} cue")
        ax.fill_between(evoked.time, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0)
    ax.axvline(0, color=GREY, linestyle=":")
    channel = plain(evoked.channel.iloc[0])
    ax.set_title(f"The mean response to each cue at {channel}, with 95% bands", size=10)
    ax.set(xlabel="Time from the cue (s)", ylabel="EEG at 1-12 Hz (µV)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="upper left")


def _on_quality(details: _Details) -> str:
    if "quality" not in details:
        return "The signal's quality could not be checked."
    quality = details["quality"]
    n_channels = quality.channel.nunique()
    faults = quality[quality.verdict != "ok"]
    if faults.empty:
        return f"Signal quality: all {n_channels} electrodes look like EEG."
    found = [
        f"{verdict} ({'every electrode' if len(own) == n_channels else ', '.join(own.channel)})"
        for verdict, own in faults.groupby("verdict", sort=False)
    ]
    return f"Signal quality, in at least one run: {'; '.join(found)}."


def _on_score(scores: pd.DataFrame, leader: str, details: _Details) -> list[str]:
    """Judge one person's scores; where no detector beats its blind self, name the likely cause."""
    judged = _against_blind(scores)
    found = [name for name, each in judged.items() if each.is_found]
    own = scores[scores.detector.astype(str) == leader].mean(numeric_only=True)
    said = (
        f"{leader} answers {own.hit_rate:.0%} of this person's cues, against a hit rate of "
        f"{own.blind_hit_rate:.0%} by chance."
    )
    if found:
        return [
            f"{said} When this person is tested alone, these detectors are above chance: "
            f"{', '.join(found)}."
        ]
    return [f"{said} No detector is clearly above chance. {_likely_cause(own, details)}"]


def _likely_cause(score: pd.Series, details: _Details) -> str:
    if score.hit_rate == score.blind_hit_rate == 0:
        return "The detector never triggers, so allow it more false triggers a minute."
    erd = details.get("erd")
    central = [] if erd is None else list(erd.channel[erd.is_central])
    has_erd = erd is not None and np.min(holm(erd.p_value[erd.is_central].fillna(1))) <= 0.05
    if "quality" in details and not has_erd:
        quality = details["quality"]
        faults = quality[quality.channel.isin(central) & (quality.verdict != "ok")]
        if len(faults):
            channel, fault = faults.iloc[0][["channel", "verdict"]]
            return (
                f"The likely cause is the signal over the motor cortex: {channel} is marked "
                f'"{fault}". Check the contact of the electrodes and the reference.'
            )
    if score.n_cues < _ENOUGH_CUES:
        return (
            f"The likely cause is that {score.n_cues:g} cues are too few to learn from and to test "
            "on. Record 40 or more."
        )
    if erd is None:
        return (
            "The cause may be that the trials are too short to look for a drop in power "
            "(event-related desynchronisation, ERD)."
        )
    if has_erd:
        return (
            "The power does drop on average, so the likely cause is that this drop (event-related "
            "desynchronisation, ERD) is too small or too late in single trials. A longer wait "
            "(--wait 4) may find it."
        )
    return (
        f"The likely cause is that the power at {', '.join(central)} does not clearly drop during "
        "the task. Check that the events mark the task; some people also show no such drop "
        "(event-related desynchronisation, ERD)."
    )
