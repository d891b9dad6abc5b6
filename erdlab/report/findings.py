"""What a study's table says: figures with titles and captions, and a verdict in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from .. import plots
from ..cohort._scoring import _curve_rows, _each_session, _varied_settings
from ..cohort.studies import Study, study_name
from ..mrcp.study import FACTORS
from ..plots.style import GREY
from ..sequential import summarize_decisions
from ..stats import mean_interval, summarize_controls
from ..stats._control_table import _CONTROLS, _controls_of
from ._sessions import _curves_over_days
from ._summary import _by_method, _means_of, _results_of


class Finding(NamedTuple):
    """A figure and the table behind it, whose column ``n`` counts what ``counted`` names."""

    title: str
    caption: str
    figure: Figure
    numbers: pd.DataFrame
    counted: str = "people"
    # A report folds it away if it has a better measure to lead with.
    is_minor: bool = False


def findings(
    study: Study, table: pd.DataFrame, origin: Any, scores: pd.DataFrame | None = None
) -> Iterator[Finding]:
    """Yield the findings of one of erdlab's studies; a study of the user's own has none."""
    results = _results_of(study, table, scores)
    if results.controls is not None:
        yield _controls(results.controls, origin)
    if study_name(study) in _OWN_FIGURES and results.study.is_built_in:
        yield from _OWN_FIGURES[study_name(study)](table, origin)
    elif results.controls is not None:
        yield from _detection(table, origin)
    elif by_person := _by_method(results):
        means = _means_of(by_person).reset_index()
        figure = plots.intervals({by_person.score: means}, by=by_person.method, origin=origin)
        yield Finding("Each method's score", "The crosses mark chance.", figure, means)


def _has_several(table: pd.DataFrame) -> bool:
    return "subject" in table and table.subject.nunique() > 1


def _over_people(rows: pd.DataFrame, dv: str, by: str) -> pd.DataFrame:
    return mean_interval(rows, dv=dv, by=by, subject="subject" if _has_several(rows) else None)


def _compared(
    rows: pd.DataFrame, by: str, measures: list[str], origin: Any
) -> tuple[Figure, pd.DataFrame]:
    panels = {dv: _over_people(rows, dv, by) for dv in measures}
    figure = plots.intervals(panels, by=by, origin=origin)
    for ax, (dv, panel) in zip(figure.axes, panels.items(), strict=True):
        if dv in ("accuracy", "pvc", "gmean") and "chance" in panel:
            ax.axvline(panel.chance.mean(), color=GREY, linestyle=":")
    return figure, pd.concat(panels, names=["measure"]).reset_index("measure")


def _counted(table: pd.DataFrame) -> str:
    """Name what the intervals of ``_over_people`` are over."""
    return "people" if _has_several(table) else "trials"


def _detection(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    if "gmean" not in table:
        return
    yield Finding(
        "How much of the task, and of the rest, each detector is on",
        "These are the measures of Lisi et al. (2018), at each detector's own threshold. The true "
        "positive rate is the share of the task for which it is on, and the false positive rate "
        "that of the rest. The G-mean, √(true × (1 − false)), is 1 at best. Compare each dot with "
        "the cross in its row, which is the chance level: the score of the same output shifted in "
        "time (blind). The dotted line is the mean of the crosses. Switch and Onset report "
        "beginnings, and are not meant to stay on.",
        *_compared(table, "detector", ["tpr", "fpr", "gmean"], origin),
        counted=_counted(table),
        is_minor=True,
    )
    yield Finding(
        "The wait, the misses and the false activations",
        "These measures show what a user would notice, at each detector's own threshold. Less is "
        "better in each panel. Every switch-on counts here, so false activations can far "
        "outnumber false triggers. A detector that flickers is on soon after any cue, so a short "
        "wait counts only if the wait by chance, which the cross marks, is much longer.",
        *_compared(table, "detector", ["first_activation", "missed", "false_per_minute"], origin),
        counted=_counted(table),
        is_minor=True,
    )


def _controls(scores: pd.DataFrame, origin: Any) -> Finding:
    summary = summarize_controls(scores)
    caption = (
        "On the left, the black dot is the share of cues answered (the hit rate), and the other "
        "markers in its row are controls. The dot should lie well to the right of them all, except "
        "for the score without blinks. That is needed to show imagery, but it is not enough unless "
        "the sham cues are as visible as the task cues. On the right are the false triggers. Each "
        "threshold is set on the training runs to limit those, unless that was switched off."
    )
    lacking = [each.label for name, each in _CONTROLS.items() if name not in _controls_of(scores)]
    if lacking:
        caption += f" Controls that could not be run: {', '.join(lacking)}."
    figure = plots.controls(scores, origin=origin)
    return Finding("Cues answered, beside the controls", caption, figure, summary)


def _scored_decisions(table: pd.DataFrame) -> pd.DataFrame:
    keys = _each_session(table, "classifier")
    summary = summarize_decisions(table, keys)
    chance = summary[keys].assign(blind_accuracy=summary.chance)
    return table.assign(accuracy=table.label == table.truth).merge(chance, on=keys)


def _sequential(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    figure, _ = _compared(_scored_decisions(table), "classifier", ["accuracy", "time"], origin)
    yield Finding(
        "How often each rule is right, and how soon",
        "Each rule tells two kinds of held-out trial apart. The dotted line is the chance level: "
        "the accuracy of the same answers after shuffling them among the trials. Times count from "
        "the cue.",
        figure,
        summarize_decisions(table, _each_session(table, "classifier")),
        counted="trials",
    )


def _mrcp(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    figure = plots.factor_grid(table, origin=origin)
    colour_bar = figure.axes[-1]
    colour_bar.axhline(table.f1_always.mean(), color="white", linewidth=2)
    cells = table.groupby(FACTORS, as_index=False)[["f1", "f1_always"]].mean()
    yield Finding(
        "Movement against rest, by band, filter and classifier",
        "Each cell gives the F1 score on held-out segments. F1 is the harmonic mean of precision "
        "and recall, and is 1 at best. The white line on the colour bar is what always answering "
        '"movement" scores. The table lists the ten best cells.',
        figure,
        cells.nlargest(10, "f1"),
    )


def _electrodes(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    curve = _curve_rows(table)
    yield Finding(
        "Accuracy against the number of electrodes",
        "The accuracy is measured on held-out trials. The solid line is the chance level. By "
        "guessing, one person gets above the dotted line in under 5% of cases. With several "
        "people, the bars are standard errors.",
        plots.electrode_curves(curve, "selection", origin=origin),
        _curve_summary(curve),
    )
    replayed = table[table.analysis == "decoders"]
    if len(replayed):
        yield Finding(
            "The cursor decoders, replayed",
            "Percent valid correct (PVC) is the share of hits among the trials that reached a "
            "target. Read it beside the abort rate, the share of trials that reached neither "
            "target. The dotted lines are the chance levels. The recordings were replayed, so "
            "these people saw no cursor.",
            *_compared(replayed, "decoder", ["accuracy", "pvc", "abort_rate"], origin),
            counted=_counted(replayed),
        )


def _curve_summary(curve: pd.DataFrame) -> pd.DataFrame:
    """Give each setting its own row, in which ``n`` counts people."""
    keys = [*_varied_settings(curve), "n_channels"]
    subject = "subject" if "subject" in curve else None
    summary = mean_interval(curve, dv="accuracy", by=keys, subject=subject)
    # One person's interval is the one over their trials.
    own = ["chance"] if _has_several(curve) else ["low", "high", "chance"]
    return summary.assign(**curve.groupby(keys, sort=False)[own].mean().reset_index(drop=True))


def _sessions(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    yield Finding(
        "Each person over the days",
        "Each line is the share of a session's cues that the detector answered in time, with its "
        "95% interval. The grey crosses are what each would have answered by chance, and a line's "
        "height above its crosses is its lead. A person's intervals allow for the luck of "
        "counting a few dozen cues, but not for good and bad days. If "
        'the "first day" line sinks below the "same day" line, the old calibration has gone stale. '
        '"Earlier days" learns from more trials each time, so it can rise though the person does '
        "not change. A hit may also come from seeing the cue, which the detection study tests.",
        _curves_over_days(table, origin),
        table,
    )


# A study without an entry here gets one figure, of each method's score.
_OWN_FIGURES = {
    "detection": _detection,
    "sequential": _sequential,
    "mrcp": _mrcp,
    "electrodes": _electrodes,
    "sessions": _sessions,
}
