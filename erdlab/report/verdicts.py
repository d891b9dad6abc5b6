"""Whether a study's best score is above chance, in plain words."""

import numpy as np
import pandas as pd
from scipy import stats

from ..cohort._details import _LEADER
from ..cohort.studies import Study
from ..mrcp.study import FACTORS
from ..sequential import summarize_decisions
from ..stats import summarize_controls
from ..stats._chance import Judgement, judge
from ..stats._control_findings import _design_of, _evidence_of
from ..stats._control_table import _REGIONS, _controls_of
from ..stats.controls import _explained, _on_blind
from .findings import (
    _curve_rows,
    _has_several,
    _over_people,
    _person_and_rule,
    _scored_decisions,
    _scores,
    _varied_settings,
)

_N_FLIPS = 9999


def verdict(study: Study, table: pd.DataFrame, scores: pd.DataFrame | None = None) -> str:
    """Say whether a study's best score is clearly above chance; nothing for the user's own."""
    if study == "detection" and "hit_rate" in table:
        return _best_detector(_scores(table, scores))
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
        return _against_chance(
            means, tests, "F1", "combinations", 'from always answering "movement"'
        )
    if study == "electrodes":
        curve = _curve_rows(table)
        settings = _varied_settings(curve)
        curve = curve.assign(size=_row_names(curve, settings), guessing=0.5)
        means = _with_intervals(curve, "accuracy", "size", "guessing")
        tests = _with_p_values(curve.eval("lead = accuracy - guessing"))
        return _against_chance(means, tests, "accuracy", "settings" if settings else "cap sizes")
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
    """Judge the switch if it was tried, and the detector furthest ahead of its blind self."""
    means = scores.groupby("detector")[["hit_rate", "blind_hit_rate"]].mean()
    evidence = _evidence_of(scores)
    judged = {name: each.blind for name, each in evidence.items()}
    best = _best(means.hit_rate - means.blind_hit_rate, judged)
    # The leader was chosen before any score was seen, so nothing flatters it.
    is_leader = best == _LEADER or (_LEADER in judged and not judged[best].is_found)
    best = _LEADER if is_leader else best
    sentences = []
    if _LEADER in judged and not is_leader:
        sentences += _on_blind(evidence[_LEADER], concludes=False)
        sentences.append("Another detector does better here.")
    sentences += _explained(evidence[best], _design_of(scores))
    if not judged[best].is_found:
        sentences += _on_better_regions(scores[scores.detector.astype(str) == best])
    return " ".join(sentences) + ("" if is_leader else _best_of(len(means), "detectors"))


def _on_better_regions(scores: pd.DataFrame) -> list[str]:
    """Name the regions on which one detector does far better, since they dominate its figure."""
    summary = summarize_controls(scores).set_index("measure")
    sentences = []
    for region in _REGIONS:
        rate = summary["mean"].get(f"{region}_hit_rate", 0)
        if rate > summary.high["hit_rate"]:
            control = _controls_of(scores)[f"{region}_hit_rate"]
            false_per_minute = scores[f"{region}_false_per_minute"].mean()
            sentences.append(
                f"After {control.method} it answers more, {rate:.0%} at {false_per_minute:.1f} "
                f"false triggers a minute, so it may be responding to {control.suspect}."
            )
    return sentences


def _best_of(count: int, things: str) -> str:
    if count == 1:
        return ""
    return (
        f" It is the best of {count} {things}. Picking the best makes a score look too good, but "
        "the test allows for that."
    )


def _against_chance(
    means: pd.DataFrame, tests: pd.DataFrame, measure: str, things: str, chance: str = "by chance"
) -> str:
    """Judge the best row of a table of means, whose first column holds the names."""
    by = means.columns[0]
    judged = judge(tests, by)
    means = means.set_index(by).rename(index=str)
    name = _best(means["mean"], judged)
    best = means.loc[name]
    kind = "best" if best["mean"] == means["mean"].max() else "best reliable"
    score = f"The {kind} {measure}, that of {name}, is {best['mean']:.2f}"
    if "chance" not in means:
        return f"{score}. The table holds no chance level to judge it by."
    if name not in judged:
        return (
            f"{score}. It cannot be tested against chance. This happens, for example, when it was "
            "chosen on the test data."
        )
    judgement = judged[name]
    level = f"the {best.chance:.2f} expected {chance}"
    if judgement.is_clear and best["mean"] > best.chance:
        first = f"{score}, clearly above {level}, with {judgement.p_in_words()}."
    elif judgement.is_found and judgement.n_people > 1:
        first = f"{score}, against {level}."
    else:
        first = f"{score}, not clearly above {level}."
    interval = f"Its 95% interval runs from {best.low:.2f} to {best.high:.2f}."
    return " ".join([first, interval, *judgement.about_people()]) + _best_of(len(means), things)


def _with_intervals(rows: pd.DataFrame, dv: str, by: str, chance: str) -> pd.DataFrame:
    """Like ``_over_people``, for rows that bring one person's interval with them."""
    rows = rows.assign(**{f"blind_{dv}": rows[chance]})
    summary = _over_people(rows, dv, by)
    if _has_several(rows):
        return summary
    own = rows.groupby(by, sort=False)[["low", "high"]].mean()
    return summary.assign(**own.reset_index(drop=True))
