"""What a study's table says: figures with titles and captions, and a verdict in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from . import plots
from .mrcp.study import FACTORS
from .plots.style import GREY
from .sequential import summarize_decisions
from .stats import explain_controls, mean_interval, summarize_controls
from .stats._chance import Judgement, judge
from .stats.controls import _against_blind
from .studies import Study, onset_scores

_SUSPECTS = {"occipital": "a response to the sight of the cue", "frontal": "the eyes and the face"}
_N_FLIPS = 9999
_CONTROLS = {
    "sham_rate": "sham cues",
    "rest_per_minute": "pure rest",
    "occipital_hit_rate": "occipital electrodes",
    "frontal_hit_rate": "frontal electrodes",
}


class Finding(NamedTuple):
    """A figure and the table behind it, whose column ``n`` counts what ``counted`` names."""

    title: str
    caption: str
    figure: Figure
    numbers: pd.DataFrame
    counted: str = "people"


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
        return _best_detector(onset_scores(table))
    if study == "detection":
        means = _over_people(table, "gmean", "detector")
        return _against_chance(means, _gmean_tests(table), "G-mean", "detectors")
    if study == "sequential":
        means = _over_people(_scored_decisions(table), "accuracy", "classifier")
        tests = summarize_decisions(table, _person_and_rule(table)).eval("lead = accuracy - chance")
        return _against_chance(means, tests, "accuracy", "rules")
    if study == "mrcp":
        cells = table.assign(cell=table[FACTORS].agg(", ".join, axis=1))
        means = _with_intervals(cells, "f1", "cell", "f1_always")
        tests = _with_p_values(cells.eval("lead = f1 - f1_always"))
        return _against_chance(means, tests, "F1", "cells", 'always answering "movement"')
    if study == "electrodes":
        curve = _curve_rows(table)
        settings = _varied_settings(curve)
        curve = curve.assign(size=_row_names(curve, settings), guessing=0.5)
        means = _with_intervals(curve, "accuracy", "size", "guessing")
        tests = _with_p_values(curve.eval("lead = accuracy - guessing"))
        return _against_chance(means, tests, "accuracy", "settings" if settings else "sizes")
    return ""


def _row_names(curve: pd.DataFrame, settings: list[str]) -> pd.Series:
    names = curve.n_channels.astype(str) + " electrodes"
    for setting in settings:
        names += f", {setting} " + curve[setting].astype(str)
    return names


def _gmean_tests(table: pd.DataFrame) -> pd.DataFrame:
    """Test each person's trials against their blind selves, by flipping the signs of the leads."""
    keys = [key for key in ("subject", "session", "detector") if key in table]
    leads = table.assign(lead=table.gmean - table.get("blind_gmean", np.nan))
    groups = leads.groupby(keys, sort=False, dropna=False).lead
    return groups.agg(lead="mean", p_value=_sign_flip_test).reset_index()


def _sign_flip_test(leads: pd.Series) -> float:
    known = leads.dropna().to_numpy()
    signs = np.random.default_rng(0).choice([-1, 1], (_N_FLIPS, len(known)))
    return (1 + np.sum(signs @ known >= known.sum() - 1e-9)) / (1 + _N_FLIPS)


def _with_p_values(rows: pd.DataFrame) -> pd.DataFrame:
    """Give a table that was stored without p values those that its 95% intervals imply."""
    if "p_value" in rows:
        return rows
    standard_error = (rows.high - rows.low) / (2 * 1.96)
    # A two-sided value, since cross-validated scores vary more than their intervals say.
    return rows.assign(p_value=(2 * stats.norm.sf(rows.lead / standard_error)).clip(max=1))


def _best(scores: pd.Series, judged: dict[str, Judgement]) -> str:
    """Name the highest score among the methods of which most can be said."""
    clear = [name for name, each in judged.items() if each.is_clear]
    found = [name for name, each in judged.items() if each.is_found]
    scores = scores.rename(index=str)
    return scores[clear or found or list(scores.index)].idxmax()


def _best_detector(scores: pd.DataFrame) -> str:
    """Judge the detector that is furthest ahead of its blind self."""
    means = scores.groupby("detector")[["hit_rate", "blind_hit_rate"]].mean()
    best = _best(means.hit_rate - means.blind_hit_rate, _against_blind(scores))
    said = explain_controls(scores)[best] + _best_of(len(means), "detectors")
    own = scores[scores.detector.astype(str) == best]
    summary = summarize_controls(own).set_index("measure")
    # Without a clear detection the regions go unmentioned, yet one may dominate the figure.
    for region, suspect in _SUSPECTS.items():
        rate = summary["mean"].get(f"{region}_hit_rate", 0)
        if rate > summary.high["hit_rate"] and f"On {region} electrodes" not in said:
            false_rate = own[f"{region}_false_per_minute"].mean()
            said += (
                f" On {region} electrodes alone it answers more, {rate:.0%} at {false_rate:.1f} "
                f"false triggers a minute, so beware of {suspect}."
            )
    return said


def _best_of(count: int, things: str) -> str:
    if count == 1:
        return ""
    return f" It is the best of {count} {things}. That flatters its score; the test allows for it."


def _against_chance(
    means: pd.DataFrame, tests: pd.DataFrame, measure: str, things: str, chance: str = "chance"
) -> str:
    """Judge the best row of a table of means, whose first column holds the names."""
    by = means.columns[0]
    judged = judge(tests, by)
    means = means.set_index(by).rename(index=str)
    name = _best(means["mean"], judged)
    best = means.loc[name]
    kind = "best" if best["mean"] == means["mean"].max() else "best reliable"
    score = f"The {kind} {measure} is {best['mean']:.2f} ({name})"
    if "chance" not in means:
        return f"{score}. The table holds no chance level to judge it by."
    if name not in judged:
        return f"{score}. It cannot be tested against chance, as when it was chosen on test data."
    judgement = judged[name]
    level = f"the {best.chance:.2f} of {chance}"
    if judgement.is_clear and best["mean"] > best.chance:
        first = f"{score}, clearly above {level} ({judgement.p_in_words()})."
    elif judgement.is_found and judgement.n_people > 1:
        first = f"{score}, against {level}."
    else:
        first = f"{score}, not clearly above {level}."
    interval = f"Its 95% interval runs from {best.low:.2f} to {best.high:.2f}."
    return " ".join([first, interval, *judgement.about_people()]) + _best_of(len(means), things)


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


def _counted(table: pd.DataFrame) -> str:
    """Name what the intervals of ``_over_people`` are over."""
    return "people" if _has_several(table) else "trials"


def _detection(table: pd.DataFrame, origin: Any) -> Iterator[Finding]:
    if "hit_rate" in table:
        yield _controls(onset_scores(table), origin)
    yield Finding(
        "How much of the task, and of the rest, each detector is on",
        "The measures of Lisi et al., at each detector's own threshold. The true positive rate is "
        "the share of the task for which it is on, and the false positive rate that of the rest. "
        "The G-mean, √(true × (1 − false)), is 1 at best. Judge each dot by its own cross, the "
        "blind detector; the dotted line is the mean of the crosses.",
        *_compared(table, "detector", ["tpr", "fpr", "gmean"], origin),
        counted=_counted(table),
    )
    yield Finding(
        "The wait, the misses and the false activations",
        "What a wearer would feel at each detector's own threshold; less is better in each panel. "
        "Every switch-on counts here, so false activations can far outnumber false triggers. A "
        "detector that flickers is on soon after any cue, so a short wait counts only if its "
        "blind cross lies well to the right.",
        *_compared(table, "detector", ["first_activation", "missed", "false_per_minute"], origin),
        counted=_counted(table),
    )


def _controls(scores: pd.DataFrame, origin: Any) -> Finding:
    summary = summarize_controls(scores)
    caption = (
        "Left: a detector of imagery has its black dot well to the right of the other markers in "
        "its row, which are controls. Right: the price in false triggers. Here each threshold is "
        "set on the training runs to limit those, unless that was switched off."
    )
    lacking = [name for measure, name in _CONTROLS.items() if measure not in set(summary.measure)]
    if lacking:
        caption += f" Controls that could not be run: {', '.join(lacking)}."
    figure = plots.controls(scores, origin=origin)
    return Finding("Cues answered, beside the controls", caption, figure, summary)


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
        counted="trials",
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
            counted=_counted(replayed),
        )


def _varied_settings(curve: pd.DataFrame) -> list[str]:
    settings = [
        name for name in ("selection", "shrinkage") if name in curve and curve[name].nunique() > 1
    ]
    person = [key for key in ("subject", "session") if key in curve] or ["analysis"]
    if "n_train" in curve and (curve.groupby(person).n_train.nunique() > 1).any():
        settings.append("n_train")
    return settings


def _curve_summary(curve: pd.DataFrame) -> pd.DataFrame:
    """Give each setting its own row, in which ``n`` counts people."""
    keys = [*_varied_settings(curve), "n_channels"]
    subject = "subject" if "subject" in curve else None
    summary = mean_interval(curve, dv="accuracy", by=keys, subject=subject)
    # One person's interval is the one over their trials.
    own = ["chance"] if _has_several(curve) else ["low", "high", "chance"]
    return summary.assign(**curve.groupby(keys, sort=False)[own].mean().reset_index(drop=True))
