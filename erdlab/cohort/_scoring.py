"""How a study's table becomes a score for each person and method, and a test against chance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..mrcp.study import FACTORS
from ..sequential import summarize_decisions
from ..stats import mean_interval
from ..stats._control_findings import _by_person

_N_FLIPS = 9999
_Step = Callable[[pd.DataFrame], pd.DataFrame]


class _Scoring(NamedTuple):
    """The columns that name a ``method``, its ``score`` and its ``chance`` level, and their words.

    ``by_person`` makes a row for each subject and method, with one person's interval from ``low``
    to ``high``. ``tests`` makes the rows that ``judge`` takes.
    """

    method: str
    score: str
    chance: str
    by_person: _Step
    # None for hit rates, which are judged together with their controls.
    tests: _Step | None
    score_words: str = "accuracy"
    methods_words: str = "methods"
    chance_words: str = "by chance"


def _means(rows: pd.DataFrame, method: str, columns: list[str]) -> pd.DataFrame:
    present = [name for name in columns if name in rows]
    return rows.groupby(["subject", method], sort=False)[present].mean().reset_index()


def _each_session(table: pd.DataFrame, method: str) -> list[str]:
    return [key for key in ("subject", "session", method) if key in table]


def _hits(scores: pd.DataFrame) -> pd.DataFrame:
    if not scores.duplicated(["subject", "detector"]).any():
        return scores
    # The mean of several sessions' intervals or p values is neither.
    tests = scores.filter(regex="p_value$|^p_adjusted$|_(low|high)$")
    return _by_person(scores.drop(columns=list(tests)))


def _gmeans(trials: pd.DataFrame) -> pd.DataFrame:
    means = _means(trials, "detector", ["tpr", "fpr", "gmean", "blind_gmean"])
    intervals = mean_interval(trials, dv="gmean", by=["subject", "detector"])
    return means.merge(intervals[["subject", "detector", "low", "high"]], how="left")


def _gmean_tests(trials: pd.DataFrame) -> pd.DataFrame:
    """Test each person's trials against their blind selves, by flipping the signs of the leads."""
    leads = trials.assign(lead=trials.gmean - trials.get("blind_gmean", np.nan))
    groups = leads.groupby(_each_session(trials, "detector"), sort=False, dropna=False).lead
    return groups.agg(lead="mean", p_value=_sign_flip_test).reset_index()


def _sign_flip_test(leads: pd.Series) -> float:
    known = leads.dropna().to_numpy()
    signs = np.random.default_rng(0).choice([-1, 1], (_N_FLIPS, len(known)))
    return (1 + np.sum(signs @ known >= known.sum() - 1e-9)) / (1 + _N_FLIPS)


def _accuracies(decisions: pd.DataFrame) -> pd.DataFrame:
    summary = summarize_decisions(decisions, ["subject", "classifier"])
    return summary[
        ["subject", "classifier", "accuracy", "low", "high", "chance", "time", "p_value"]
    ]


def _accuracy_tests(decisions: pd.DataFrame) -> pd.DataFrame:
    summary = summarize_decisions(decisions, _each_session(decisions, "classifier"))
    return summary.eval("lead = accuracy - chance")


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(cell=table[FACTORS].agg(", ".join, axis=1))


def _curve_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.analysis == "curve"].astype({"n_channels": int})


def _varied_settings(curve: pd.DataFrame) -> list[str]:
    settings = [
        name for name in ("selection", "shrinkage") if name in curve and curve[name].nunique() > 1
    ]
    person = [key for key in ("subject", "session") if key in curve] or ["analysis"]
    if "n_train" in curve and (curve.groupby(person).n_train.nunique() > 1).any():
        settings.append("n_train")
    return settings


def _sizes(table: pd.DataFrame) -> pd.DataFrame:
    curve = _curve_rows(table)
    names = curve.n_channels.astype(str) + " electrodes"
    for setting in _varied_settings(curve):
        names += f", {setting} " + curve[setting].astype(str)
    return curve.assign(size=names, guessing=0.5)


def _of_scored_rows(rows: _Step, method: str, score: str, chance: str, *words: str) -> _Scoring:
    """Return the scoring of a table whose ``rows`` bring their own intervals and p values."""

    def by_person(table: pd.DataFrame) -> pd.DataFrame:
        return _means(rows(table), method, [score, "low", "high", chance])

    def tests(table: pd.DataFrame) -> pd.DataFrame:
        return _with_p_values(rows(table).eval(f"lead = {score} - {chance}"))

    return _Scoring(method, score, chance, by_person, tests, *words)


def _with_p_values(rows: pd.DataFrame) -> pd.DataFrame:
    """Give a table that was stored without p values those that its 95% intervals imply."""
    if "p_value" in rows:
        return rows
    standard_error = (rows.high - rows.low) / (2 * 1.96)
    # A two-sided value, since cross-validated scores vary more than their intervals say.
    return rows.assign(p_value=(2 * stats.norm.sf(rows.lead / standard_error)).clip(max=1))


_BY_HITS = _Scoring("detector", "hit_rate", "blind_hit_rate", _hits, None, "hit rate", "detectors")
_BY_GMEAN = _Scoring(
    "detector", "gmean", "blind_gmean", _gmeans, _gmean_tests, "G-mean", "detectors"
)
_BY_DECISIONS = _Scoring(
    "classifier", "accuracy", "chance", _accuracies, _accuracy_tests, "accuracy", "rules"
)
_BY_CELLS = _of_scored_rows(
    _cells, "cell", "f1", "f1_always", "F1", "combinations", 'from always answering "movement"'
)
_BY_CAP_SIZE = _of_scored_rows(_sizes, "size", "accuracy", "guessing", "accuracy", "settings")
_BY_CALIBRATION = _Scoring(
    "calibration",
    "hit_rate",
    "blind_hit_rate",
    lambda table: _means(table, "calibration", ["hit_rate", "blind_hit_rate", "accuracy"]),
    None,
)
