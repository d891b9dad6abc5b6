"""Each person's score for each method, and the wide table that opens a report."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from .._utils.arguments import _as_text
from ..cohort import CohortResult, onset_scores
from ..cohort._details import _LEADER
from ..cohort._scoring import _BY_HITS, _Scoring
from ..cohort.studies import Study, _record_of, _Study
from ..stats import mean_interval, summarize_controls
from ..stats._chance import Judgement
from ..stats._control_table import _controls_of
from ._html import _escaped
from ._understood import _count

_ORIGINS = {
    "simulated": "Simulated EEG, which illustrates and reproduces nothing",
    "PhysioNet": "Real EEG from PhysioNet",
    "OpenBCI": "Real EEG from the OpenBCI study",
    "MOABB": "Real EEG from MOABB",
    "files": "The user's recordings",
    "memory": "The user's recordings in memory",
}
_MOST_METHODS = 10


class _Results(NamedTuple):
    """A study's record and table; and the table of ``run_controls``, if the study has one."""

    study: _Study
    table: pd.DataFrame
    controls: pd.DataFrame | None

    @property
    def scoring(self) -> _Scoring | None:
        return self.study.scoring if self.controls is None else _BY_HITS


class _Scores(NamedTuple):
    """A ``table`` with a row for each person and method, and the names of three of its columns."""

    table: pd.DataFrame
    method: str
    score: str
    chance: str


def _results_of(study: Study, table: pd.DataFrame, scores: pd.DataFrame | None = None) -> _Results:
    """Gather what a report is made from. A caller may have kept only the released, joined table."""
    record = _record_of(study)
    if not {"detector", "hit_rate", "blind_hit_rate", "false_per_minute", "n_shams"} <= set(table):
        return _Results(record, table, None)
    controls = onset_scores(table) if scores is None else scores
    # Whichever study made these scores, they are reported like the detection study's.
    return _Results(replace(record, has_detectors=True), table, controls)


def _origin(result: CohortResult, person: str | None = None) -> str:
    """Say whose data a figure shows: everyone's, or one person's."""
    table = result.table if person is None else result.table[result.table.subject == person]
    sources = "; ".join(_ORIGINS.get(kind, kind) for kind in sorted(set(table.origin)))
    return _as_text(f"{sources}; {person or _count(table.subject.nunique(), 'person')}")


def _by_method(results: _Results) -> _Scores | None:
    """Return each person's scores, with their sessions averaged. An unknown study has none."""
    if (scoring := results.scoring) is None:
        return None
    rows = results.table if results.controls is None else results.controls
    by_person = scoring.by_person(rows.assign(subject=rows.get("subject", "")))
    return _Scores(by_person, scoring.method, scoring.score, scoring.chance)


def _means_of(scores: _Scores) -> pd.DataFrame:
    """Return each method's mean, its 95% interval and its chance level, with methods as index."""
    table, method, score, chance = scores
    if score == "hit_rate":
        means = summarize_controls(table).query("measure == 'hit_rate'").set_index(method)
    else:
        means = mean_interval(table, dv=score, by=method).set_index(method)
        if table.subject.nunique() == 1:
            means[["low", "high"]] = table.set_index(method)[["low", "high"]]
    if chance in table:
        means["chance"] = table.groupby(method)[chance].mean()
    return means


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
    """Return a row for each method: its mean, and its controls."""
    table, method, score, chance = scores
    has_controls = score == "hit_rate"
    summary = _means_of(scores)
    beside = {chance: "Blind (chance)" if has_controls else "Chance"}
    beside |= _beside_hits(table) if has_controls else {"time": "Decision time (s)"}
    beside = {name: words for name, words in beside.items() if table.filter([name]).count().any()}

    heads = [method.capitalize(), heading, "95% interval", *beside.values()]
    rows = ["".join(f"<th>{_escaped(head)}</th>" for head in heads)]
    for name in _methods_to_show(scores):
        own = table[table[method] == name]
        mean, low, high = summary.loc[name, ["mean", "low", "high"]]
        cells = [
            _escaped(name),
            f"<b>{_number(mean, score)}</b>",
            "" if pd.isna(low) else f"{_number(low, score)}&nbsp;to&nbsp;{_number(high, score)}",
            *(_number(own[column].mean(), column) for column in beside),
        ]
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    return _as_table(rows)


def _number(value: float, column: str) -> str:
    """Write a number as the verdict does."""
    if pd.isna(value):
        return ""
    if column.endswith("_rate"):
        return f"{value:.0%}"
    return f"{value:.1f}" if column.endswith("_per_minute") else f"{value:.2f}"


def _people_table(scores: _Scores, judged: dict[str, Judgement]) -> str:
    """Return a row for each person and a column for each method: what works for whom."""
    table, method, score, chance = scores
    methods = _methods_to_show(scores)
    rows = ["".join(f"<th>{_escaped(head)}</th>" for head in ["Person", *methods])]
    for person, own in table.groupby("subject", sort=False):
        own = own.set_index(method).reindex(index=methods, columns=[score, chance])
        cells = [f"<th>{_escaped(person)}</th>"]
        for name, (value, level) in own.iterrows():
            text = _number(value, score)
            if str(person) in getattr(judged.get(str(name)), "able", ()):
                text = f"<b>{text} ✓</b>"
            by_chance = "" if pd.isna(level) else f" <small>({_number(level, score)})</small>"
            cells.append(f"<td>{text}{by_chance}</td>")
        rows.append("".join(cells))
    return _as_table(rows)


def _as_table(rows: list[str]) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<div class="table-responsive"><table class="table table-sm">{body}</table></div>'
