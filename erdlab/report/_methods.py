"""What a paper needs beside the figures: a Methods paragraph, and tests between the methods."""

import platform
import warnings
from importlib.metadata import version
from typing import Any

import pandas as pd

from ..cohort import CohortResult
from ..cohort.studies import _Study
from ..stats import paired_tests
from ..stats._control_table import _controls_of
from ._summary import _Scores
from ._understood import _count, _runs_by_session

_SPLITS = {
    "run": "Each of a person's runs was held out in turn, and the detectors were fitted on the "
    "others.",
    "session": "Each of a person's sessions was held out in turn, and the detectors were fitted on "
    "the others.",
    "person": "Each person was held out in turn, and the detectors were fitted on everyone else.",
    "groups": "Each group of runs was held out in turn, and the detectors were fitted on the "
    "others.",
    "test": "The detectors were fitted on each person's runs, and scored on separate test runs.",
}
_MOST_IN_TESTS = 8


def _methods(study: _Study, result: CohortResult, scores: _Scores) -> str:
    """Describe what was done, from the settings that were in force."""
    options = result.options or {}
    sentences = [_data(result, scores)]
    if study.has_detectors:
        sentences += _detectors(result.details.get("detectors"))
        if result.options is not None:
            given = [name for name in ("groups", "test") if options.get(name) is not None]
            sentences.append(_SPLITS[given[0] if given else options.get("split", "run")])
        sentences += _single_runs(result)
        sentences += _onsets(scores.table, result) if scores.score == "hit_rate" else []
    else:
        sentences.append(study.describe(result.table))
        sentences += _protocols(study.protocol, result.details.get("protocol"))
        if study.follows_days:
            sentences += _detectors(result.details.get("detectors"))
            sentences += _hits(options.get("wait") or 2, options.get("early"), options)
        if changed := [f"{name}={value!r}" for name, value in options.items()]:
            sentences.append(f"The options were {', '.join(changed)}.")
    if (onsets := result.details.get("onsets")) is not None:
        sentences.append(
            f"The tasks began at the movements that were measured in "
            f"{', '.join(onsets.channel.unique())}, by erdlab's find_movements."
        )
    if result.table.subject.nunique() > 1 and not study.follows_days:
        sentences.append("Means are over people, with 95% t intervals.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("mne", "scikit-learn", "scipy"))
    software = f"erdlab {version('erdlab')}, with Python {platform.python_version()}, {libraries}"
    return " ".join([*sentences, f"The analysis used {software}."])


def _data(result: CohortResult, scores: _Scores) -> str:
    people = _count(result.table.subject.nunique(), "person")
    kind = "simulated EEG" if set(result.table.origin) == {"simulated"} else "EEG"
    said = f"We analysed the {kind} of {people}"
    if (events := result.details.get("events")) is not None:
        runs = _runs_by_session(events)
        said += f", in {_count(runs.sum(), 'run')} from {_count(len(runs), 'session')}"
        tasks = events[events.role.str.startswith("task")].groupby("event")["count"].sum()
        if len(tasks):
            said += f". The task events were {', '.join(f'{k} ({n})' for k, n in tasks.items())}"
    if "n_shams" in scores.table:
        counts = scores.table.groupby("subject")[["n_cues", "n_shams"]].max().sum()
        said += f". {counts.n_cues:g} cues and {counts.n_shams:g} sham cues were clean and scored"
    if len(result.failures):
        said += f". {len(result.failures)} more could not be analysed"
    return f"{said}."


def _detectors(table: pd.DataFrame | None) -> list[str]:
    """Give each detector's bands and windows, and then the electrodes that each one read."""
    if table is None:
        return []
    n_people = table.subject.nunique()

    def whose(rows: pd.DataFrame) -> str:
        count = rows.subject.nunique()
        return f"In {_count(count, 'person')}, " if count < n_people else ""

    sentences = []
    for (name, kind, method), rows in table.groupby(["detector", "kind", "method"], sort=False):
        settings = f" with {method}" if method else ""
        sentences.append(f"{whose(rows)}{name} was the class {kind}{settings}.")
    for channels, rows in table.groupby("channels", sort=False):
        electrodes = channels or "electrodes of its own choice"
        sentences.append(f"{whose(rows)}{', '.join(rows.detector.unique())} read {electrodes}.")
    return sentences


def _protocols(template: str, table: pd.DataFrame | None) -> list[str]:
    """Fill in a study's sentences, once for each group of people who were analysed alike."""
    if table is None:
        return []
    facts = [name for name in table if name not in ("subject", "origin", "session")]
    sentences = []
    for _, rows in table.groupby(facts, sort=False):
        sentence = template.format(**rows.iloc[0])
        if len(rows) < len(table):
            sentence = f"in {_count(rows.subject.nunique(), 'person')}, {sentence}"
        sentences.append(sentence[0].upper() + sentence[1:])
    return sentences


def _single_runs(result: CohortResult) -> list[str]:
    splits = result.details.get("split")
    count = 0 if splits is None else splits.subject[splits.is_cut_into_blocks].nunique()
    if count == 0:
        return []
    return [f"For {_count(count, 'person')} with one run, three blocks of time stood in for runs."]


def _hits(window: float, early: float | None, options: dict[str, Any] | None) -> list[str]:
    """Say what counted as a hit, and with ``options`` how the thresholds were set."""
    is_end = list((options or {}).get("tasks") or []) == ["rest"]
    moment = "The end of a task" if is_end else "A cue"
    sentences = [
        f"{moment} counted as answered if a trigger followed within {window:g} s. The share of "
        "cues answered is the hit rate. A trigger is a switch from off to on, at least 2 s after "
        "the last one."
    ]
    if early:
        sentences.append(
            f"The events were taken as self-paced: a trigger up to {early:g} s before one answered "
            "it too. Detectors of ERD were fitted as if it began that much sooner."
        )
    if options is not None:
        limit = options.get("max_false_per_minute", 3)
        sentences.append(
            "Each detector kept its own threshold."
            if limit is None
            else f"Thresholds were set on the training runs, for {limit:g} false triggers a minute."
        )
    return sentences


def _onsets(scores: pd.DataFrame, result: CohortResult) -> list[str]:
    window = scores["window"].max() if "window" in scores else 2
    early = scores.early.max() if "early" in scores else None
    # A study of the user's own may have set the levels in any way.
    sentences = _hits(window, early, result.options if "detectors" in result.details else None)
    run = [control.method for control in _controls_of(scores).values()]
    controls = "; ".join(["the same output shifted in time, which gives the chance level", *run])
    sentences.append(f"The controls were {controls}.")
    if scores.filter(["sham_evoked_share"]).count().any():
        sentences.append(
            "To check that the sham cues were as visible as the task cues, we projected their mean "
            "response (1-12 Hz, 0.05 to 0.55 s, all electrodes, whitened) on the task cues'."
        )
    return [
        *sentences,
        "Each person's hits were tested against cues that were each moved at random within their "
        "own trial, with Holm's correction for the number of detectors.",
    ]


def _between_methods(scores: _Scores) -> pd.DataFrame | None:
    """Compare each pair of methods over the people who have them all; None if that cannot be."""
    table, method, score, _ = scores
    wide = table.pivot_table(score, "subject", method, sort=False).dropna()
    if len(wide) < 2 or not 2 <= wide.shape[1] <= _MOST_IN_TESTS:
        return None
    long = wide.melt(value_name=score, ignore_index=False).reset_index()
    long[method] = pd.Categorical(long[method], wide.columns)
    # Two methods that score alike in everyone give no t, and scipy warns of that.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return paired_tests(long, dv=score, factor=method, subject="subject", correction="holm")
