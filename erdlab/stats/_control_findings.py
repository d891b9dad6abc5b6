"""What the table of ``run_controls`` shows, as numbers and judgements. It holds no sentences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..errors import InputError
from ._chance import Judgement, judge
from ._control_table import _REGIONS

# A sham cue that evokes less than this share of the task cue's response is not as visible.
_VISIBLE_SHARE = 0.5
# With less jitter, in seconds, an output that has the cues' period often passes the test by luck.
_REGULAR_JITTER = 0.7


@dataclass(frozen=True)
class _Design:
    """What the recordings can show, whichever detector is tried. Each list names people."""

    # Their sham cues evoke about what their task cues do; or much less; or that cannot be told.
    visible_shams: list[str]
    faint_shams: list[str]
    unchecked_shams: list[str]
    faint_share: float
    regular_cues: list[str]
    n_people: int

    @property
    def controls_for_the_cue(self) -> bool:
        return len(self.visible_shams) == self.n_people


@dataclass(frozen=True)
class _Evidence:
    """One detector's ``mean`` scores, and the test of each control that was run."""

    name: str
    mean: pd.Series
    blind: Judgement
    shams: Judgement | None
    # The new fits against their own blind rates: on each region, and as "no_blinks".
    refits: dict[str, Judgement]


def _design_of(scores: pd.DataFrame) -> _Design:
    """Judge the recordings behind a table. Of a person's sessions, the worst one counts."""
    columns = ["sham_evoked_share", "sham_evoked_low", "sham_evoked_high", "cue_jitter"]
    share, low, high, jitter = (scores.reindex(columns=columns)[name] for name in columns)
    people = scores.assign(subject=scores.get("subject", "")).subject.astype(str)
    is_faint = (share < _VISIBLE_SHARE) & (high.fillna(share) < 1)
    is_visible = (share >= _VISIBLE_SHARE) & (low.fillna(share) > 0)

    faint = list(people[is_faint].unique())
    visible = [name for name in people[is_visible].unique() if name not in faint]
    with_shams = people[(scores.n_shams > 0) | scores.filter(["sham_rate"]).notna().any(axis=1)]
    return _Design(
        visible_shams=visible,
        faint_shams=faint,
        unchecked_shams=[name for name in with_shams.unique() if name not in faint + visible],
        faint_share=share[is_faint].mean(),
        regular_cues=list(people[jitter < _REGULAR_JITTER].unique()),
        n_people=people.nunique(),
    )


def _evidence_of(scores: pd.DataFrame) -> dict[str, _Evidence]:
    """Judge each detector of a table."""
    people = _by_person(scores)
    blind = _against_blind(scores)
    shams = _against_shams(scores)
    evidence = {}
    for key, rows in people.groupby("detector", sort=False):
        name = str(key)
        mean = rows.mean(numeric_only=True)
        refits = {}
        for refit in (*_REGIONS, "no_blinks"):
            if pd.notna(mean.get(f"{refit}_hit_rate")):
                # These are warnings, so a correction for the other detectors would be too lenient.
                refits[refit] = _against_blind(scores[scores.detector == key], f"{refit}_")[name]
        evidence[name] = _Evidence(name, mean, blind[name], shams.get(name), refits)
    return evidence


def _by_person(scores: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each person and detector, with rates averaged and cues added up."""
    needed = {"detector", "hit_rate", "blind_hit_rate", "false_per_minute", "n_cues", "n_shams"}
    if not isinstance(scores, pd.DataFrame) or not needed <= set(scores):
        raise InputError(
            f"The table needs the columns {', '.join(sorted(needed))}. "
            "Pass a result of run_controls."
        )
    scores = scores.assign(subject=scores.get("subject", ""))
    groups = scores.groupby(["subject", "detector"], sort=False)
    counts = groups[["n_cues", "n_shams"]].sum()
    return groups.mean(numeric_only=True).assign(**counts).reset_index()


def _against_blind(scores: pd.DataFrame, prefix: str = "") -> dict[str, Judgement]:
    """Judge each detector's hits, or with a prefix such as ``frontal_`` those of a region."""
    rate, blind = scores[f"{prefix}hit_rate"], scores[f"{prefix}blind_hit_rate"]
    # A table without p values gets the binomial test, which takes all trials to be alike.
    binomial = stats.binom.sf((rate * scores.n_cues).round() - 1, scores.n_cues, blind)
    given = scores.get(f"{prefix}p_value", np.nan)
    p = np.where(pd.isna(given), binomial, given)
    return _judge(scores, rate - blind, p)


def _against_shams(scores: pd.DataFrame) -> dict[str, Judgement]:
    """Judge each detector by Fisher's exact test of task cues against sham cues."""
    if "sham_rate" not in scores:
        return {}
    n_hits = (scores.hit_rate * scores.n_cues).round()
    n_answered = n_hits + (scores.sham_rate * scores.n_shams).round()
    p = stats.hypergeom.sf(n_hits - 1, scores.n_cues + scores.n_shams, n_answered, scores.n_cues)
    return _judge(scores, scores.hit_rate - scores.sham_rate, p)


def _judge(scores: pd.DataFrame, lead: pd.Series, p: np.ndarray) -> dict[str, Judgement]:
    # Without the table's p_adjusted, which knows nothing of tables that were joined to it.
    tests = scores.filter(["subject", "detector"]).assign(lead=lead.to_numpy(), p_value=p)
    return judge(tests, "detector")
