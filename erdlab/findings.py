"""What a study's table says: figures with titles and captions, and a verdict in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from . import plots
from .mrcp.study import FACTORS
from .plots.style import GREY
from .sequential import summarize_decisions
from .stats import explain_controls, mean_interval, summarize_controls
from .studies import Study, onset_scores


class Finding(NamedTuple):
    title: str
    caption: str
    figure: Figure
    numbers: pd.DataFrame


def findings(study: Study, table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    """Yield the findings of one of erdlab's studies; a study of the user's own has none."""
    if study == "detection":
        yield from _detection(table, origin)
    elif study == "sequential":
        yield _sequential(table, origin)
    elif study == "mrcp":
        yield _mrcp(table, origin)
    elif study == "electrodes":
        yield from _electrodes(table, origin)


def verdict(study: Study, table: pd.DataFrame) -> str:
    """Say whether a study's best score is clearly above chance; nothing for the user's own."""
    if study == "detection" and "hit_rate" in table:
        scores = onset_scores(table)
        means = scores.groupby("detector")[["hit_rate", "blind_hit_rate"]].mean()
        best = (means.hit_rate - means.blind_hit_rate).idxmax()
        return explain_controls(scores)[str(best)] + _best_of(len(means), "detectors")
    if study == "detection":
        return _against_chance(_over_people(table, "gmean", "detector"), "G-mean", "detectors")
    if study == "sequential":
        accuracies = _over_people(_scored_decisions(table), "accuracy", "classifier")
        return _against_chance(accuracies, "accuracy", "rules")
    if study == "mrcp":
        cells = table.assign(cell=table[FACTORS].agg(", ".join, axis=1))
        chance = 'always answering "movement"'
        return _against_chance(
            _with_intervals(cells, "f1", "cell", "f1_always"), "F1", "cells", chance
        )
    if study == "electrodes":
        curve = _curve_rows(table)
        curve = curve.assign(size=curve.n_channels.astype(str) + " electrodes", guessing=0.5)
        accuracies = _with_intervals(curve, "accuracy", "size", "guessing")
        return _against_chance(accuracies, "accuracy", "sizes")
    return ""


def _best_of(count: int, things: str) -> str:
    return f" It is the best of {count} {things}, which flatters it a little." if count > 1 else ""


def _against_chance(scores: pd.DataFrame, measure: str, things: str, chance: str = "chance") -> str:
    """Judge the best row of a table whose first column holds the names."""
    best = scores.loc[scores["mean"].idxmax()]
    score = f"The best {measure} is {best['mean']:.2f} ({best.iloc[0]})"
    if "chance" not in scores:
        return f"{score}. The table holds no chance level to judge it by."
    judgement = "clearly above" if best.low > best.chance else "not clearly above"
    interval = f"Its 95% interval runs from {best.low:.2f} to {best.high:.2f}."
    sentences = f"{score}, {judgement} the {best.chance:.2f} of {chance}. {interval}"
    return sentences + _best_of(len(scores), things)


def _has_several(table: pd.DataFrame) -> bool:
    return "subject" in table and table.subject.nunique() > 1


def _over_people(rows: pd.DataFrame, dv: str, by: str) -> pd.DataFrame:
    return mean_interval(rows, dv=dv, by=by, subject="subject" if _has_several(rows) else None)


def _with_intervals(rows: pd.DataFrame, dv: str, by: str, chance: str) -> pd.DataFrame:
    """Like ``_over_people``, for rows that bring one person's interval with them."""
    rows = rows.assign(**{f"blind_{dv}": rows[chance]})
    summary = _over_people(rows, dv, by)
    if _has_several(rows):
        return summary
    own = rows.groupby(by, sort=False)[["low", "high"]].mean()
    return summary.assign(**own.reset_index(drop=True))


def _compared(
    rows: pd.DataFrame, by: str, measures: list[str], origin: Any
) -> tuple[Figure, pd.DataFrame]:
    panels = {dv: _over_people(rows, dv, by) for dv in measures}
    figure = plots.intervals(panels, by=by, origin=origin)
    for ax, (dv, panel) in zip(figure.axes, panels.items(), strict=True):
        if dv in ("accuracy", "pvc", "gmean") and "chance" in panel:
            ax.axvline(panel.chance.mean(), color=GREY, linestyle=":")
    return figure, pd.concat(panels, names=["measure"]).reset_index("measure")


def _detection(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    if "hit_rate" in table:
        scores = onset_scores(table)
        yield Finding(
            "Cues answered, beside the controls",
            "A cue is answered if the detector triggers within 2 s of it, on a run that it was not "
            "fitted on. A blind detector is the same output, shifted in time at random. A detector "
            "of imagery has its dot well to the right of every other marker in its row.",
            plots.controls(scores, origin=origin),
            summarize_controls(scores),
        )
    yield Finding(
        "Time spent on, in the task and at rest",
        "The measures of Lisi et al., at each detector's default level. The G-mean combines the "
        "other two. Crosses are the blind detectors, and the dotted line is their mean.",
        *_compared(table, "detector", ["tpr", "fpr", "gmean"], origin),
    )
    yield Finding(
        "The wait, the misses and the false alarms",
        "What a wearer would feel at those levels. A detector that flickers is on soon after any "
        "cue, so a short wait counts only if its blind cross lies well to the right.",
        *_compared(table, "detector", ["first_activation", "missed", "false_per_minute"], origin),
    )


def _person_and_rule(table: pd.DataFrame) -> list[str]:
    return [key for key in ("subject", "session", "classifier") if key in table]


def _scored_decisions(table: pd.DataFrame) -> pd.DataFrame:
    keys = _person_and_rule(table)
    summary = summarize_decisions(table, keys)
    chance = summary[keys].assign(blind_accuracy=summary.chance)
    return table.assign(accuracy=table.label == table.truth).merge(chance, on=keys)


def _sequential(table: pd.DataFrame, origin: Any) -> Finding:
    figure, _ = _compared(_scored_decisions(table), "classifier", ["accuracy", "time"], origin)
    return Finding(
        "How often each rule is right, and how soon",
        "Each rule tells two kinds of held-out trial apart. The dotted line is chance: the same "
        "answers, dealt out at random. Times count from the cue.",
        figure,
        summarize_decisions(table, _person_and_rule(table)),
    )


def _mrcp(table: pd.DataFrame, origin: Any) -> Finding:
    figure = plots.factor_grid(table, origin=origin)
    colour_bar = figure.axes[-1]
    colour_bar.axhline(table.f1_always.mean(), color="white", linewidth=2)
    cells = table.groupby(FACTORS, as_index=False)[["f1", "f1_always"]].mean()
    return Finding(
        "Movement against rest, by band, filter and classifier",
        "Each cell is the F1 on held-out segments. The white line on the colour bar is what always "
        'answering "movement" scores. The table lists the ten best cells.',
        figure,
        cells.nlargest(10, "f1"),
    )


def _curve_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.analysis == "curve"].astype({"n_channels": int})


def _electrodes(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    curve = _curve_rows(table)
    yield Finding(
        "Accuracy against the number of electrodes",
        "On held-out trials. Guessing gives the solid line, and takes one person past the dotted "
        "line in under 5% of cases. With several people, the bars are standard errors.",
        plots.electrode_curves(curve, "selection", origin=origin),
        _curve_summary(curve),
    )
    replayed = table[table.analysis == "decoders"]
    if len(replayed):
        yield Finding(
            "The cursor decoders, replayed",
            "PVC is the share of hits among the trials that reached a target, so read it beside "
            "the abort rate. The dotted lines are chance. These people saw no cursor.",
            *_compared(replayed, "decoder", ["accuracy", "pvc", "abort_rate"], origin),
        )


def _curve_summary(curve: pd.DataFrame) -> pd.DataFrame:
    """Give each setting its own row, in which ``n`` counts people."""
    settings = [name for name in ("selection", "shrinkage") if curve[name].nunique() > 1]
    person = [key for key in ("subject", "session") if key in curve] or ["analysis"]
    if (curve.groupby(person).n_train.nunique() > 1).any():
        settings.append("n_train")
    keys = [*settings, "n_channels"]
    subject = "subject" if "subject" in curve else None
    summary = mean_interval(curve, dv="accuracy", by=keys, subject=subject)
    # One person's interval is the one over their trials.
    own = ["chance"] if _has_several(curve) else ["low", "high", "chance"]
    return summary.assign(**curve.groupby(keys, sort=False)[own].mean().reset_index(drop=True))
