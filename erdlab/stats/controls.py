"""The table of ``run_controls``, for one person or many: with intervals, and in words."""

import numpy as np
import pandas as pd
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from ..errors import InputError
from .intervals import mean_interval

RATES = {
    "hit_rate": "task cues",
    "blind_hit_rate": "blind",
    "sham_rate": "sham cues",
    "occipital_hit_rate": "occipital only",
    "frontal_hit_rate": "frontal only",
    "false_per_minute": "before cues",
    "rest_per_minute": "in pure rest",
}
_SUSPECTS = {"occipital": "the sight of the cue", "frontal": "the eyes or the face"}


def summarize_controls(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the ``mean`` of each ``detector`` and ``measure``, with a 95% interval from ``low`` to ``high``.

    The interval is over people if a ``subject`` column names several, and otherwise Wilson's over the cues.
    """
    people, tables = _by_person(scores), []
    for measure in (
        name for name in (*RATES, "latency") if name in people and people[name].notna().any()
    ):
        table = mean_interval(people, dv=measure, by="detector")
        if (
            people.subject.nunique() == 1
            and measure.endswith("_rate")
            and measure != "blind_hit_rate"
        ):
            count = people["n_shams" if measure == "sham_rate" else "n_cues"].to_numpy()
            table["low"], table["high"] = proportion_confint(
                table["mean"] * count, count, method="wilson"
            )
        tables.append(table.assign(measure=measure))
    return pd.concat(tables, ignore_index=True)[["detector", "measure", "mean", "low", "high", "n"]]


def explain_controls(scores: pd.DataFrame) -> dict[str, str]:
    """Say for each detector what its controls show. "Clearly" means by a 95% interval of the difference."""
    return {
        str(name): _verdict(str(name), rows)
        for name, rows in _by_person(scores).groupby("detector", sort=False)
    }


def _by_person(scores: pd.DataFrame) -> pd.DataFrame:
    needed = {"detector", "hit_rate", "blind_hit_rate", "false_per_minute", "n_cues", "n_shams"}
    if not isinstance(scores, pd.DataFrame) or not needed <= set(scores):
        raise InputError(
            f"The table needs the columns {', '.join(sorted(needed))}. Pass a result of run_controls."
        )
    groups = scores.assign(subject=scores.get("subject", "")).groupby(
        ["subject", "detector"], sort=False
    )
    return (
        groups.mean(numeric_only=True).assign(**groups[["n_cues", "n_shams"]].sum()).reset_index()
    )


def _clearly_above(rows: pd.DataFrame, rate: str, control: str) -> bool:
    rows = rows.dropna(subset=[rate, control])
    if len(rows) > 1:
        return bool(
            mean_interval(
                rows.assign(lead=rows[rate] - rows[control]), dv="lead", by="detector"
            ).low[0]
            > 0
        )
    (row,) = rows.to_dict("records")
    answered = row[rate] * row["n_cues"]
    if control == "sham_rate":
        shams = row[control] * row["n_shams"], row["n_shams"]
        return bool(
            confint_proportions_2indep(answered, row["n_cues"], *shams, method="newcomb")[0] > 0
        )
    return bool(proportion_confint(answered, row["n_cues"], method="wilson")[0] > row[control])


def _verdict(name: str, rows: pd.DataFrame) -> str:
    mean = rows.mean(numeric_only=True)
    score = f"{name} answers {mean.hit_rate:.0%} of the cues at {mean.false_per_minute:.1f} false triggers a minute"
    if not _clearly_above(rows, "hit_rate", "blind_hit_rate"):
        return f"{score}, not clearly more than a blind detector's {mean.blind_hit_rate:.0%}: no detection is shown."

    sentences = [f"{score}, clearly more than a blind detector's {mean.blind_hit_rate:.0%}."]
    if np.isnan(mean.get("sham_rate", np.nan)):
        sentences.append("Without sham cues, a response to the cue itself cannot be ruled out.")
    elif _clearly_above(rows, "hit_rate", "sham_rate"):
        sentences.append(
            f"It answers clearly fewer sham cues, {mean.sham_rate:.0%}, so it tells task from rest."
        )
    else:
        sentences.append(
            f"It also answers {mean.sham_rate:.0%} of the sham cues, so it may be reading the cue."
        )
    for region, suspect in _SUSPECTS.items():
        rate, blind = f"{region}_hit_rate", f"{region}_blind_hit_rate"
        if np.isnan(mean.get(rate, np.nan)):
            sentences.append(f"The {region} control could not be run.")
            continue
        found = (
            f"On {region} electrodes alone it answers {mean[rate]:.0%} (blind {mean[blind]:.0%})"
        )
        if _clearly_above(rows, rate, blind):
            sentences.append(
                f"{found}, so {suspect} may explain {'part' if mean[rate] < mean.hit_rate else 'all'} of it."
            )
        else:
            sentences.append(f"{found}, no clear gain.")
    if not np.isnan(mean.get("rest_per_minute", np.nan)):
        sentences.append(f"In pure rest it triggers {mean.rest_per_minute:.1f} times a minute.")
    return " ".join(sentences)
