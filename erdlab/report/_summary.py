"""Each person's score for each method, and the wide table that opens a report."""

from typing import NamedTuple

import pandas as pd

from .._utils.arguments import _as_text
from ..cohort import CohortResult, onset_scores
from ..cohort._details import _LEADER
from ..cohort.studies import Study, study_name
from ..mrcp.study import FACTORS
from ..sequential import summarize_decisions
from ..stats import mean_interval, summarize_controls
from ..stats._control_findings import _by_person
from ..stats._control_table import _controls_of
from ._html import _escaped
from ._understood import _count
from .findings import _curve_rows, _varied_settings
from .verdicts import _row_names

_ORIGINS = {
    "simulated": "Simulated EEG, which illustrates and reproduces nothing",
    "PhysioNet": "Real EEG from PhysioNet",
    "OpenBCI": "Real EEG from the OpenBCI study",
    "MOABB": "Real EEG from MOABB",
    "files": "The user's recordings",
    "memory": "The user's recordings in memory",
}
_MOST_METHODS = 10
_STRIP_WIDTH = 200


class _Scores(NamedTuple):
    """A ``table`` with a row for each person and method, and the names of three of its columns."""

    table: pd.DataFrame
    method: str
    score: str
    chance: str


def _has_onset_scores(table: pd.DataFrame) -> bool:
    """Tell whether a table holds the columns of ``run_controls``, whichever study made it."""
    return {"detector", "hit_rate", "blind_hit_rate", "false_per_minute", "n_shams"} <= set(table)


def _kind(study: Study, result: CohortResult) -> str:
    """Name the study whose report suits a result."""
    return "detection" if _has_onset_scores(result.table) else study_name(study)


def _origin(result: CohortResult, person: str | None = None) -> str:
    """Say whose data a figure shows: everyone's, or one person's."""
    table = result.table if person is None else result.table[result.table.subject == person]
    sources = "; ".join(_ORIGINS.get(kind, kind) for kind in sorted(set(table.origin)))
    return _as_text(f"{sources}; {person or _count(table.subject.nunique(), 'person')}")


def _by_method(study: Study, result: CohortResult) -> _Scores | None:
    """Return each person's scores, with their sessions averaged. An unknown study has none."""
    table = result.table
    if _has_onset_scores(table):
        scores = onset_scores(table) if result.scores is None else result.scores
        if scores.duplicated(["subject", "detector"]).any():
            # The mean of several sessions' intervals or p values is neither.
            tests = scores.filter(regex="p_value$|^p_adjusted$|^hit_(low|high)$")
            scores = _by_person(scores.drop(columns=list(tests)))
        return _Scores(scores, "detector", "hit_rate", "blind_hit_rate")
    if study == "detection":
        means = _means(table, "detector", ["tpr", "fpr", "gmean", "blind_gmean"])
        return _Scores(means, "detector", "gmean", "blind_gmean")
    if study == "sequential":
        decisions = summarize_decisions(table, ["subject", "classifier"])
        columns = ["subject", "classifier", "accuracy", "low", "high", "chance", "time", "p_value"]
        return _Scores(decisions[columns], "classifier", "accuracy", "chance")
    if study == "mrcp":
        cells = table.assign(cell=table[FACTORS].agg(", ".join, axis=1))
        return _Scores(
            _means(cells, "cell", ["f1", "low", "high", "f1_always"]), "cell", "f1", "f1_always"
        )
    if study == "electrodes":
        curve = _curve_rows(table)
        curve = curve.assign(size=_row_names(curve, _varied_settings(curve)), guessing=0.5)
        means = _means(curve, "size", ["accuracy", "low", "high", "guessing"])
        return _Scores(means, "size", "accuracy", "guessing")
    return None


def _means(rows: pd.DataFrame, method: str, columns: list[str]) -> pd.DataFrame:
    present = [name for name in columns if name in rows]
    return rows.groupby(["subject", method], sort=False)[present].mean().reset_index()


def _methods_to_show(scores: _Scores) -> list[str]:
    """List the methods with the leading detector first; of very many, only the best."""
    means = scores.table.groupby(scores.method, sort=False)[scores.score].mean()
    if len(means) > _MOST_METHODS and scores.method != "detector":
        means = means.nlargest(_MOST_METHODS)
    return sorted(means.index, key=lambda name: name != _LEADER)


def _beside_hits(scores: pd.DataFrame) -> dict[str, str]:
    """Return the short headings of the columns that belong beside a hit rate."""
    controls = _controls_of(scores)
    shares = {name: each.label for name, each in controls.items() if name.endswith("_rate")}
    return {name: label.capitalize() for name, label in shares.items()} | {
        "false_per_minute": "False triggers a minute, before cues",
        "idle_per_minute": "False triggers a minute, all idle time",
    }


def _wide_table(scores: _Scores, heading: str) -> str:
    """Return a row for each method: its mean, its controls, and a dot for each person."""
    table, method, score, chance = scores
    has_controls = score == "hit_rate"
    if has_controls:
        summary = summarize_controls(table).query("measure == 'hit_rate'").set_index(method)
    else:
        summary = mean_interval(table, dv=score, by=method).set_index(method)
        if table.subject.nunique() == 1 and "low" in table:
            summary[["low", "high"]] = table.set_index(method)[["low", "high"]]
    beside = {chance: "Blind (chance)" if has_controls else "Chance"}
    beside |= _beside_hits(table) if has_controls else {"time": "Decision time (s)"}
    beside = {name: words for name, words in beside.items() if table.filter([name]).count().any()}

    heads = [
        method.capitalize(),
        heading,
        "95% interval",
        "Each person",
        *beside.values(),
    ]
    rows = ["".join(f"<th>{_escaped(head)}</th>" for head in heads)]
    for name in _methods_to_show(scores):
        own = table[table[method] == name]
        mean, low, high = summary.loc[name, ["mean", "low", "high"]]
        cells = [
            _escaped(name),
            f"<b>{_number(mean, score)}</b>",
            "" if pd.isna(low) else f"{_number(low, score)}&nbsp;to&nbsp;{_number(high, score)}",
            _dots(own.subject, own[score], own.filter([chance]).stack().mean()),
            *(_number(own[column].mean(), column) for column in beside),
        ]
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="table-responsive"><table class="table table-sm">{body}</table></div>'


def _number(value: float, column: str) -> str:
    """Write a number as the verdict does."""
    if pd.isna(value):
        return ""
    if column.endswith("_rate"):
        return f"{value:.0%}"
    return f"{value:.1f}" if column.endswith("_per_minute") else f"{value:.2f}"


def _dots(people: pd.Series, values: pd.Series, chance: float) -> str:
    """Draw each person's score on a line from 0 to 1, with a bar at chance."""

    def place(value: float) -> str:
        return f"{5 + value * _STRIP_WIDTH:.1f}"

    parts = [f'<line x1="{place(0)}" x2="{place(1)}" y1="11" y2="11" stroke="#bbb"/>']
    if not pd.isna(chance):
        x = place(chance)
        parts.append(f'<line x1="{x}" x2="{x}" y1="0" y2="22" stroke="#D55E00" stroke-width="2"/>')
    named = [f"{_escaped(name)}: {value:.2f}" for name, value in zip(people, values, strict=True)]
    for index, (words, value) in enumerate(zip(named, values, strict=True)):
        height = 11 + (0, -4, 4)[index % 3]  # so that equal scores do not hide each other
        if not pd.isna(value):
            look = f'cx="{place(value)}" cy="{height}" r="4" fill="#0072B2" fill-opacity="0.65"'
            parts.append(f"<circle {look}><title>{words}</title></circle>")
    size = f'width="{_STRIP_WIDTH + 10}" height="22"'
    return f'<svg role="img" aria-label="{"; ".join(named)}" {size}>{"".join(parts)}</svg>'
