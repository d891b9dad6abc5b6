"""The table of ``run_controls``, for one person or many: with intervals, and in words."""

import pandas as pd
from statsmodels.stats.proportion import proportion_confint

from ._chance import _MOST_NAMES, Judgement
from ._control_findings import _by_person, _Design, _design_of, _Evidence, _evidence_of
from ._control_table import _CONTROLS, _REGIONS
from .intervals import mean_interval

# The label of each measure: the shares of cues answered, and then the triggers a minute.
RATES = {"hit_rate": "task cues", "blind_hit_rate": "blind"}
RATES |= {name: each.label for name, each in _CONTROLS.items() if name.endswith("_rate")}
RATES |= {"false_per_minute": "before cues"}
RATES |= {name: each.label for name, each in _CONTROLS.items() if name not in RATES}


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
        From each detector's name to a few sentences. They rest on the tests of ``score_onsets``,
        corrected for the number of detectors and of people, so noise is called a detection in at
        most one table in twenty. For several people, "clearly" also needs a 95% interval of the
        lead above 0. They also warn of sham cues that are less visible than the task cues, and of
        cues so regular that keeping time could pass the test.

    Examples
    --------
    >>> import pandas as pd
    >>> from erdlab.stats import explain_controls
    >>> row = {"detector": "Mine", "hit_rate": 0.15, "blind_hit_rate": 0.1, "n_cues": 40}
    >>> scores = pd.DataFrame([row]).assign(false_per_minute=3.0, n_shams=0)
    >>> print(explain_controls(scores)["Mine"])
    Mine answers 15% of the cues at 3.0 false triggers a minute. This hit rate is not clearly more
    than the 10% expected by chance, so no detection is shown.
    """
    evidence = _evidence_of(scores)
    design = _design_of(scores)
    return {name: " ".join(_explained(each, design)) for name, each in evidence.items()}


def _explained(evidence: _Evidence, design: _Design) -> list[str]:
    """Return the sentences on one detector. Without a detection, most controls do not matter."""
    if not evidence.blind.is_found:
        return _on_blind(evidence) + _on_visibility(design)
    sentences = _on_blind(evidence) + _on_regular_cues(design)
    sentences += [_on_shams(evidence, design), *_on_visibility(design)]
    sentences += [_on_region(evidence, region) for region in _REGIONS]
    return sentences + _on_blinks(evidence) + _on_pure_rest(evidence.mean)


def _on_blind(evidence: _Evidence, concludes: bool = True) -> list[str]:
    """Compare the hits with chance. ``concludes`` is False if another detector does better."""
    name, mean, judged = evidence.name, evidence.mean, evidence.blind
    if mean.hit_rate == mean.blind_hit_rate == 0:
        return [
            f"{name} never triggers, which says nothing about the EEG. Perhaps no threshold lets "
            "it trigger and still keeps to this rate of false triggers. Smooth its output, or "
            "allow more false triggers."
        ]
    events = "movements" if mean.get("early", 0) > 0 else "cues"
    score = (
        f"{name} answers {mean.hit_rate:.0%} of the {events} {_within(mean)}"
        f"at {mean.false_per_minute:.1f} false triggers a minute"
    )
    blind = f"the {mean.blind_hit_rate:.0%} expected by chance"
    if judged.is_clear:
        first = f"{score}. This hit rate is clearly more than {blind}, with {judged.p_in_words()}."
    elif judged.is_found:
        first = f"{score}, against a hit rate of {mean.blind_hit_rate:.0%} by chance."
    elif judged.has_few_people:
        first = f"{score}. This hit rate is not clearly more than {blind}."
    else:
        conclusion = ", so no detection is shown" if concludes else ""
        return [f"{score}. This hit rate is not clearly more than {blind}{conclusion}."]
    return [first, *judged.about_people()]


def _within(mean: pd.Series) -> str:
    """Name the time that was allowed for a hit, unless it is the usual 2 s."""
    window = mean.get("window", 2)
    if mean.get("early", 0) > 0:
        return f"between {mean.early:g} s before and {window:g} s after them, "
    return "" if pd.isna(window) or window == 2 else f"within {window:g} s "


def _for_whom(names: list[str], n_people: int) -> str:
    """Return words such as " for Ada, Bo", or none if these people are everybody."""
    if len(names) == n_people:
        return ""
    if len(names) > _MOST_NAMES:
        return f" for {len(names)} of the {n_people} people"
    return f" for {', '.join(names)}"


def _on_regular_cues(design: _Design) -> list[str]:
    if not design.regular_cues:
        return []
    whom = _for_whom(design.regular_cues, design.n_people)
    return [
        f"The cues come at nearly regular intervals{whom}, so an output that merely has their "
        "rhythm could pass this test too."
    ]


def _on_shams(evidence: _Evidence, design: _Design) -> str:
    if evidence.shams is None and evidence.mean.get("early", 0) > 0:
        latency = evidence.mean.get("latency", 0)
        return (
            "If the person chose each moment, there was no cue to respond to, and no sham is "
            f"needed. The median hit comes {abs(latency):.2f} s "
            f"{'before' if latency < 0 else 'after'} the event. Only a trigger before the movement "
            "can show an intention; a later one may answer the movement itself."
        )
    if evidence.shams is None:
        return (
            "Without sham cues (cues that ask for rest), a response to the cue itself cannot be "
            "ruled out."
        )
    answers = f"It answers {evidence.mean.sham_rate:.0%} of the sham cues, which ask for rest."
    return f"{answers} That is {_how_much_fewer(evidence.shams, design)}."


def _how_much_fewer(judged: Judgement, design: _Design) -> str:
    n_others = judged.n_people - len(judged.able)
    if judged.is_clear or n_others == 0:
        whom = "" if judged.is_clear else f" for each of these {judged.n_people} people"
        if design.faint_shams:
            return f"clearly fewer{whom}"
        proviso = "" if design.controls_for_the_cue else " if the two cues look alike"
        return f"clearly fewer{whom}, so it tells task from rest{proviso}"
    if judged.able:
        whom = _for_whom(judged.able, judged.n_people)
        others = "the other person" if n_others == 1 else f"the other {n_others}"
        return f"clearly fewer{whom}; in {others} it may be reading the cue"
    if judged.is_found:
        return "fewer in these people taken together, but not clearly so in any one of them"
    return "not clearly fewer, so it may be reading the cue instead of the task"


def _on_visibility(design: _Design) -> list[str]:
    """Say whether the sham cues are as visible as the task cues, by what they evoke."""
    sentences = []
    if design.visible_shams:
        whom = _for_whom(design.visible_shams, design.n_people)
        sentences.append(f"The sham cue evokes a response like the task cue's{whom}.")
    if design.faint_shams:
        whom = _for_whom(design.faint_shams, design.n_people)
        sentences.append(
            f"The sham cue evokes a much smaller response in the EEG than the task cue{whom} "
            f"({max(design.faint_share, 0):.0%} of it), so it does not control for seeing the cue: "
            "a detector that only notices the task cue would also ignore these shams."
        )
    if design.unchecked_shams:
        whom = _for_whom(design.unchecked_shams, design.n_people)
        sentences.append(
            f"Whether the sham cue is as visible as the task cue could not be checked{whom}, "
            "because no response to the task cue was measured clearly enough."
        )
    return sentences


def _on_region(evidence: _Evidence, region: str) -> str:
    if region not in evidence.refits:
        return f"The {region} control could not be run."
    mean = evidence.mean
    rate, blind = mean[f"{region}_hit_rate"], mean[f"{region}_blind_hit_rate"]
    stood_in = mean.get("parietal_stands_in", 0) if region == "occipital" else 0
    row = "parietal" if stood_in == 1 else region
    said = f"On {row} electrodes alone it answers {rate:.0%}, against {blind:.0%} by chance, "
    if evidence.refits[region].is_found:
        extent = "part" if rate < mean.hit_rate else "all"
        said += f"so {_REGIONS[region].suspect} may explain {extent} of its score."
    else:
        said += "which is no clear gain."
    if stood_in > 0:
        said += (
            " The parietal row stands in where a cap has no occipital electrodes, but it sees "
            "motor rhythms too."
        )
    return said


def _on_blinks(evidence: _Evidence) -> list[str]:
    if "no_blinks" not in evidence.refits:
        return []
    mean = evidence.mean
    rate, blind = mean.no_blinks_hit_rate, mean.no_blinks_blind_hit_rate
    found = f"With blinks removed it answers {rate:.0%}, against {blind:.0%} by chance"
    if not evidence.refits["no_blinks"].is_found:
        return [f"{found}. That is no clear gain, so blinks may explain its score."]
    lead = mean.hit_rate - mean.blind_hit_rate
    share = "all" if rate - blind >= lead else f"{max(rate - blind, 0) / max(lead, 1e-9):.0%}"
    return [f"{found}, so {share} of its lead over chance remains."]


def _on_pure_rest(mean: pd.Series) -> list[str]:
    if pd.isna(mean.get("rest_per_minute")):
        return []
    return [f"In pure rest it triggers {mean.rest_per_minute:.1f} times a minute."]
