"""Is there a trend over the days, and does recalibrating help? For each person, and for all.

The measure is a day's lead: its hit rate minus its blind rate. For each question, the p values of
the people and of the group are corrected together, so noise gives a finding one time in twenty at
most.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from ..errors import DataWarning, InputError
from ._chance import LEVEL, holm
from .mixed import mixed_contrasts


@dataclass(frozen=True)
class _Change:
    """A change in the lead, with its uncorrected 95% interval.

    ``p`` tests it against the luck of counting a few dozen cues. ``p_steady`` also allows for good
    and bad days, and so is the test of a trend. ``n`` counts the days or the people.
    """

    estimate: float
    low: float
    high: float
    p: float
    p_steady: float
    n: int

    @property
    def is_found(self) -> bool:
        return self.p <= LEVEL

    @property
    def is_steady(self) -> bool:
        return self.p_steady <= LEVEL


# Each person's change by name, and the group's under None.
_Changes = dict[str | None, _Change]


def _trends(table: pd.DataFrame) -> _Changes:
    """Return each person's slope a day, and the group's gain from its early to its late days."""
    days = _leads(table).query("calibration == 'same day'")
    changes: _Changes = {}
    for name, own in days.groupby("subject", sort=False):
        if len(own) > 1:
            changes[str(name)] = _slope(own)
    middle = days.groupby("subject").day.transform("median")
    halves = days[days.day != middle].assign(half=(days.day > middle).map({False: "a", True: "b"}))
    return _corrected(changes | _in_the_group(halves, "half", None))


def _recalibration_gains(table: pd.DataFrame) -> _Changes:
    """Return what the same day's calibration gains over the first day's, on the same cues."""
    both = _leads(table).query("calibration in ['first day', 'same day']")
    both = both[both.groupby(["subject", "day"]).lead.transform("size") == 2]
    changes: _Changes = {}
    for name, own in both.groupby("subject", sort=False):
        n_days = len(own) // 2
        weights = np.where(own.calibration == "same day", 1, -1) / n_days
        changes[str(name)] = _counted(own, weights, n_days)
    return _corrected(changes | _in_the_group(both, "calibration", "day"))


def _leads(table: pd.DataFrame) -> pd.DataFrame:
    scored = table.assign(subject=table.get("subject", "")).dropna(subset="hit_rate")
    # One more hit and one more miss, since a day without hits is not known without error.
    share = (scored.hit_rate * scored.n_cues + 1) / (scored.n_cues + 2)
    variance = share * (1 - share) / scored.n_cues
    return scored.assign(lead=scored.hit_rate - scored.blind_hit_rate, variance=variance)


def _counted(days: pd.DataFrame, weights: np.ndarray, n_days: int) -> _Change:
    """Test a weighted sum of leads against the error of counting."""
    estimate = float(weights @ days.lead)
    error = float(np.sqrt(weights**2 @ days.variance))
    p = 2 * stats.norm.sf(abs(estimate) / error)
    return _Change(estimate, estimate - 1.96 * error, estimate + 1.96 * error, p, 1.0, n_days)


def _slope(days: pd.DataFrame) -> _Change:
    centred = (days.day - days.day.mean()).to_numpy()
    change = _counted(days, centred / np.sum(centred**2), len(days))
    if len(days) < 3:
        return change
    counting_error = (change.high - change.estimate) / 1.96
    error = max(stats.linregress(days.day, days.lead).stderr, counting_error)
    p_steady = 2 * stats.t.sf(abs(change.estimate) / error, len(days) - 2)
    return replace(change, p_steady=p_steady)


def _in_the_group(rows: pd.DataFrame, factor: str, trial: str | None) -> _Changes:
    """Contrast a factor's two levels under the mixed model; nothing if it cannot be fitted."""
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            (fit,) = mixed_contrasts(
                rows, dv="lead", factor=factor, subject="subject", trial=trial
            ).itertuples()
    except InputError:
        return {}
    # The model's own z test assumes many people, and a lab has few.
    n_people = rows.subject.nunique()
    p = 2 * stats.t.sf(abs(fit.z), n_people - 1)
    margin = stats.t.ppf(0.975, n_people - 1) * fit.se
    change = _Change(fit.estimate, fit.estimate - margin, fit.estimate + margin, p, p, n_people)
    return {None: change} if fit.converged else {}


def _corrected(changes: _Changes) -> _Changes:
    p = holm([each.p for each in changes.values()])
    p_steady = holm([each.p_steady for each in changes.values()])
    return {
        name: replace(each, p=p[index], p_steady=p_steady[index])
        for index, (name, each) in enumerate(changes.items())
    }
