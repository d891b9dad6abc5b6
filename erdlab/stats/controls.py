"""The table of ``run_controls``, for one person or many: with intervals, and in words."""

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
    """Give each detector's scores and controls a 95% interval.

    The interval is over people if a ``subject`` column names several. For one person it is
    Wilson's over the cues, and NaN for the blind rate, the latency and the rates a minute.

    Parameters
    ----------
    scores : pandas.DataFrame
        A table of ``run_controls``, or several joined, with a ``subject`` column for the person.

    Returns
    -------
    pandas.DataFrame
        A row for each ``detector`` and ``measure`` that was taken: its ``mean``, the interval from
        ``low`` to ``high``, and the number of people ``n``.
    """
    people = _by_person(scores)
    is_one_person = people.subject.nunique() == 1
    tables = []
    for measure in (*RATES, "latency"):
        if measure not in people or people[measure].isna().all():
            continue
        table = mean_interval(people, dv=measure, by="detector")
        counts_cues = measure.endswith("_rate") and measure != "blind_hit_rate"
        if is_one_person and counts_cues:
            n_cues = people["n_shams" if measure == "sham_rate" else "n_cues"].to_numpy()
            n_answered = table["mean"] * n_cues
            table["low"], table["high"] = proportion_confint(n_answered, n_cues, method="wilson")
        tables.append(table.assign(measure=measure))
    return pd.concat(tables, ignore_index=True)[["detector", "measure", "mean", "low", "high", "n"]]


def explain_controls(scores: pd.DataFrame) -> dict[str, str]:
    """Say for each detector what its controls show.

    Parameters
    ----------
    scores : pandas.DataFrame
        A table of ``run_controls``, or several joined, with a ``subject`` column for the person.

    Returns
    -------
    dict
        From each detector's name to a few sentences. "Clearly" in them means by a 95% interval of
        the difference.
    """
    detectors = _by_person(scores).groupby("detector", sort=False)
    return {str(name): _verdict(str(name), rows) for name, rows in detectors}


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


def _clearly_above(rows: pd.DataFrame, rate: str, control: str) -> bool:
    """Tell whether the 95% interval of a rate's lead over its control lies above 0."""
    rows = rows.dropna(subset=[rate, control])
    if len(rows) > 1:
        leads = rows.assign(lead=rows[rate] - rows[control])
        return bool(mean_interval(leads, dv="lead", by="detector").low[0] > 0)
    (row,) = rows.to_dict("records")
    n_cues, n_shams = row["n_cues"], row["n_shams"]
    if control == "sham_rate":
        low, _ = confint_proportions_2indep(
            row[rate] * n_cues, n_cues, row[control] * n_shams, n_shams, method="newcomb"
        )
        return bool(low > 0)
    low, _ = proportion_confint(row[rate] * n_cues, n_cues, method="wilson")
    return bool(low > row[control])


def _verdict(name: str, rows: pd.DataFrame) -> str:
    mean = rows.mean(numeric_only=True)
    score = (
        f"{name} answers {mean.hit_rate:.0%} of the cues "
        f"at {mean.false_per_minute:.1f} false triggers a minute"
    )
    blind = f"a blind detector's {mean.blind_hit_rate:.0%}"
    if not _clearly_above(rows, "hit_rate", "blind_hit_rate"):
        return f"{score}, not clearly more than {blind}: no detection is shown."

    sentences = [f"{score}, clearly more than {blind}.", _on_shams(rows, mean)]
    sentences += [_on_region(rows, mean, region) for region in _SUSPECTS]
    if pd.notna(mean.get("rest_per_minute")):
        sentences.append(f"In pure rest it triggers {mean.rest_per_minute:.1f} times a minute.")
    return " ".join(sentences)


def _on_shams(rows: pd.DataFrame, mean: pd.Series) -> str:
    if pd.isna(mean.get("sham_rate")):
        return "Without sham cues, a response to the cue itself cannot be ruled out."
    share = f"{mean.sham_rate:.0%}"
    if _clearly_above(rows, "hit_rate", "sham_rate"):
        return f"It answers clearly fewer sham cues, {share}, so it tells task from rest."
    return f"It also answers {share} of the sham cues, so it may be reading the cue."


def _on_region(rows: pd.DataFrame, mean: pd.Series, region: str) -> str:
    rate = f"{region}_hit_rate"
    blind = f"{region}_blind_hit_rate"
    if pd.isna(mean.get(rate)):
        return f"The {region} control could not be run."
    found = f"On {region} electrodes alone it answers {mean[rate]:.0%} (blind {mean[blind]:.0%})"
    if not _clearly_above(rows, rate, blind):
        return f"{found}, no clear gain."
    extent = "part" if mean[rate] < mean.hit_rate else "all"
    return f"{found}, so {_SUSPECTS[region]} may explain {extent} of it."
