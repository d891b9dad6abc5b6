"""Whether a study's best score is above chance: first as fields, and then in plain words."""

from typing import NamedTuple

import pandas as pd

from ..cohort._details import _LEADER
from ..cohort._scoring import _Scoring
from ..cohort.studies import Study
from ..stats import summarize_controls
from ..stats._chance import Judgement, judge
from ..stats._control_findings import _against_blind, _design_of, _evidence_of
from ..stats._control_table import _REGIONS, _controls_of
from ..stats.controls import _explained, _on_blind
from ._sessions import _days_verdict
from ._summary import _by_method, _means_of, _Results, _results_of


class _Verdict(NamedTuple):
    """The method that a report leads with, and its test: None if it cannot be tested."""

    method: str
    judgement: Judgement | None
    # Whether the method was picked for its score, which flatters it.
    was_picked: bool
    # Every method's ``mean``, its interval from ``low`` to ``high``, and its ``chance`` level.
    means: pd.DataFrame

    @property
    def outcome(self) -> str:
        """Return "clear", "in some people", "not shown" or "untested"."""
        if self.judgement is None:
            return "untested"
        own = self.means.loc[self.method]
        if self.judgement.is_clear and own["mean"] > own.chance:
            return "clear"
        if self.judgement.is_found and self.judgement.n_people > 1:
            return "in some people"
        return "not shown"


def verdict(study: Study, table: pd.DataFrame, scores: pd.DataFrame | None = None) -> str:
    """Say whether a study's best score is clearly above chance; nothing for the user's own."""
    return " ".join(_sentences(_results_of(study, table, scores)))


def _sentences(results: _Results) -> list[str]:
    """Return the verdict in parts, the main one first."""
    if results.study.follows_days:
        return _days_verdict(results.table)
    found = _verdict_of(results)
    if found is None or results.scoring is None:
        return []
    if results.controls is None:
        sentences = _on_score(found, results.scoring)
    else:
        sentences = _on_detector(found, results.controls)
    if found.was_picked and found.judgement is not None:
        sentences.append(
            f"It is the best of {len(found.means)} {results.scoring.methods_words}. Picking the "
            "best makes a score look too good, but the test allows for that."
        )
    return sentences


def _judged(results: _Results) -> dict[str, Judgement]:
    """Test each method against chance."""
    if results.scoring is not None and results.scoring.tests is not None:
        return judge(results.scoring.tests(results.table), results.scoring.method)
    return _against_blind(results.controls)


def _verdict_of(results: _Results) -> _Verdict | None:
    """Judge the method of which most can be said; of detectors, the switch unless it is beaten."""
    scores = _by_method(results)
    if scores is None or results.scoring is None:
        return None
    means = _means_of(scores).rename(index=str)
    judged = _judged(results)
    if results.scoring.tests is not None:
        best = _best(means["mean"], judged)
        return _Verdict(best, judged.get(best), len(means) > 1, means)
    best = _best(means["mean"] - means.chance, judged)
    if best == _LEADER or (_LEADER in judged and not judged[best].is_found):
        return _Verdict(_LEADER, judged[_LEADER], False, means)
    return _Verdict(best, judged[best], len(means) > 1, means)


def _best(scores: pd.Series, judged: dict[str, Judgement]) -> str:
    """Name the highest score among the methods of which most can be said."""
    clear = [name for name, each in judged.items() if each.is_clear]
    found = [name for name, each in judged.items() if each.is_found]
    return scores[clear or found or list(scores.index)].idxmax()


def _on_score(found: _Verdict, scoring: _Scoring) -> list[str]:
    own = found.means.loc[found.method]
    kind = "best" if own["mean"] == found.means["mean"].max() else "best reliable"
    score = f"The {kind} {scoring.score_words}, that of {found.method}, is {own['mean']:.2f}"
    if "chance" not in own:
        return [f"{score}. The table holds no chance level to judge it by."]
    if found.judgement is None:
        return [
            f"{score}. It cannot be tested against chance. This happens, for example, when it was "
            "chosen on the test data."
        ]
    level = f"the {own.chance:.2f} expected {scoring.chance_words}"
    comparisons = {
        "clear": f"clearly above {level}, with {found.judgement.p_in_words()}",
        "in some people": f"against {level}",
        "not shown": f"not clearly above {level}",
    }
    interval = f"Its 95% interval runs from {own.low:.2f} to {own.high:.2f}."
    return [f"{score}, {comparisons[found.outcome]}.", interval, *found.judgement.about_people()]


def _on_detector(found: _Verdict, controls: pd.DataFrame) -> list[str]:
    evidence = _evidence_of(controls)
    sentences = []
    if _LEADER in evidence and found.method != _LEADER:
        sentences += _on_blind(evidence[_LEADER], concludes=False)
        sentences.append("Another detector does better here.")
    sentences += _explained(evidence[found.method], _design_of(controls))
    if not evidence[found.method].blind.is_found:
        sentences += _on_better_regions(controls[controls.detector.astype(str) == found.method])
    return sentences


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
