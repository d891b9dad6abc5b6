"""A cohort's results as one HTML page. Whatever users wrote stays text in it."""

import os
import platform
import re
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import mne
import pandas as pd

from .._utils.arguments import _as_text
from ..cohort import CohortResult
from ..cohort._details import _LEADER
from ..cohort.studies import Study, _record_of, study_name
from ..stats import explain_controls
from ..stats._control_findings import _design_of
from ..stats._control_table import _CONTROLS
from ..stats.controls import _on_visibility
from ..storage import replacing
from ._files import summary_figures as summary_figures  # released from this module
from ._files import write_csv as write_csv
from ._html import (
    _WORDS,
    _control_headings,
    _escaped,
    _folded,
    _html,
    _image,
    _in_words,
    _paragraphs,
)
from ._methods import _between_methods, _methods
from ._people import (
    _days_figure,
    _details_of,
    _on_quality,
    _on_score,
    _onsets_figure,
    _person_figure,
)
from ._sessions import _days_table, _days_verdict
from ._summary import (
    _by_method,
    _methods_to_show,
    _origin,
    _people_table,
    _Results,
    _results_of,
    _Scores,
    _wide_table,
)
from ._understood import _describe_events, _doubts, _on_long_rest, _once_each
from .findings import Finding, findings
from .verdicts import _judged, _sentences
from .verdicts import verdict as verdict  # released from this module

_DATA = {
    "PhysioNet": "Data: Schalk et al. (2004) and Goldberger et al. (2000), doi:10.13026/C28G6P.",
    "OpenBCI": "Data: Peterson, Galván, Hernández and Spies (2020), "
    "doi:10.1016/j.heliyon.2020.e03425.",
    "MOABB": "Data: MOABB, and the paper that the data set's doi attribute names.",
}
_DETECTORS = {
    "Switch": "erdlab's BrainSwitch. It measures how the powers and covariances in each frequency "
    "band differ from their recent past, and averages that over the time allowed for a hit.",
    "Onset": "erdlab's OnsetDetector. It measures how the powers in each frequency band differ "
    "from their recent past.",
    "MSM": "The Markov switching model of Lisi et al. (2018). It weighs each new sample as "
    "evidence for rest or for the task.",
    "LR": "Logistic regression on the power in a sliding window, whose length is in the "
    "detector's name. Lisi et al. (2018) compared their model with it.",
    "MRCP": "erdlab's MRCPDetector. It looks for the slow wave that comes with a movement's start.",
    "Adaptive": "erdlab's Markov filter on band power, measured against a moving baseline.",
}
_DETECTION_TERMS = {
    "Activation": "Any switch of a detector from off to on. It is false if it falls in rest.",
    "Blind": "The detector's own output, shifted in time so that it is unrelated to the cues. Its "
    "score is the chance level.",
}
_CONTROL_TERMS = {
    "Trigger": "An activation at least 2 s after the last trigger.",
    "Answered": "A cue is answered if a trigger follows within 2 s, or within the time that the "
    "Methods give. The share of cues answered is the hit rate. It is measured on runs that the "
    "detector was not fitted on.",
    "Idle time": "All the time without a task, from 1 s after the last one.",
    "Clearly": "The test of the Methods, corrected for the number of detectors and people, gives "
    "a p of 0.05 or less. For several people, the 95% interval of the lead over chance must lie "
    "above 0 too. With few people or cues, a real difference can fail this test.",
}
_OF_A_PERSON = (
    *("detector", "hit_rate", "hit_low", "hit_high", "blind_hit_rate", "sham_rate"),
    *("no_blinks_hit_rate", "false_per_minute", "latency", "p_adjusted"),
)
_MOST_ROWS = 500
_MOST_PEOPLE = 12
_LIBRARIES = ("erdlab", "mne", "numpy", "scipy", "scikit-learn", "statsmodels", "pandas", "numba")


def write_report(
    study: Study,
    result: CohortResult,
    path: str | os.PathLike[str],
    parameters: Mapping[str, Any] | None = None,
) -> None:
    """Write one self-contained page: a verdict, each person's results, and a Methods paragraph.

    Parameters
    ----------
    study : str or callable
        The study that was run. One of your own that returns the table of ``run_controls`` is
        reported like the detection study.
    result : CohortResult
        What ``run_cohort`` returned.
    path : path-like
        The HTML file, which is replaced only once the new one is whole.
    parameters : dict or None, default None
        Settings to list on the page, beside the options of the study.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from erdlab import cohort, report, sequential
    >>> people = cohort.simulated_people(1, tasks=["left", "right"], n_runs=2, sfreq=64)
    >>> rules = {"Wald": sequential.WaldSPRT(step=1.0)}
    >>> result = cohort.run_cohort("sequential", people, classifiers=rules, progress=False)
    >>> with TemporaryDirectory() as folder:
    ...     report.write_report("sequential", result, f"{folder}/report.html")
    """
    title = _as_text(f"erdlab: {study_name(study)} study")  # MNE escapes titles and captions
    report = mne.Report(title=title, image_format="png", verbose="error")
    results = _results_of(study, result.table, result.scores)
    if result.table.empty:
        _add(report, "Verdict", _paragraphs(["Nobody could be analysed: see the failures."]))
    elif (scores := _by_method(results)) is None:
        shown = result.table.head(_MOST_ROWS)
        _add(report, "Data", _paragraphs([_about(result)]))
        _add(report, f"Results: {len(shown)} of {len(result.table)} rows", _html(shown))
    else:
        _add_results(report, study, result, scores)
    listed = {"Failures": _in_words(result.failures), "Warnings": _once_each(result.notes)}
    for heading, messages in listed.items():
        _add(report, heading, _html(messages) if len(messages) else "<p>None.</p>", "problems")
    _add_provenance(report, study, result, parameters or {})
    with replacing(path) as draft:
        report.save(draft, open_browser=False, verbose="error")


def _add(report: mne.Report, title: str, content: str, tag: str = "summary") -> None:
    section = "Each person" if tag == "people" else None
    report.add_html(content, _as_text(title), section=section, tags=tag)


def _add_results(report: mne.Report, study: Study, result: CohortResult, scores: _Scores) -> None:
    results = _results_of(study, result.table, result.scores)
    follows_days = results.study.follows_days
    opening = _days_opening(result) if follows_days else _opening(results, result, scores)
    _add(report, "Verdict", opening + _cautions(results, result))
    if (events := result.details.get("events")) is not None:
        people = events.groupby("subject", sort=False)
        lines = [(name, _describe_events(own)) for name, own in people]
        _add(report, "What was understood", _html(pd.DataFrame(lines, columns=["Person", "Found"])))
    if results.study.has_detectors:
        _add_detection_guide(report, results)
    if follows_days:
        _add_each_persons_days(report, result)
    else:
        _add_comparisons(report, study, result, scores)
    _add(report, "Methods", _paragraphs([_methods(results.study, result, scores)]))


def _add_comparisons(
    report: mne.Report, study: Study, result: CohortResult, scores: _Scores
) -> None:
    results = _results_of(study, result.table, result.scores)
    for finding in findings(study, result.table, _origin(result), result.scores):
        content = _image(finding.figure) + _paragraphs([finding.caption])
        content += _folded("The numbers", _numbers(finding, scores.table))
        if finding.is_minor and scores.score == "hit_rate":
            content = _folded("Show these measures of Lisi et al.", content)
        _add(report, finding.title, content, "figures")
    _add(report, "Paired tests", _paired(scores))
    for name, own in scores.table.groupby("subject", sort=False):
        content = _person(str(name), result, results.controls, scores._replace(table=own))
        _add(report, str(name), content + _onsets(result, str(name)), "people")


def _days_opening(result: CohortResult) -> str:
    (finding,) = findings("sessions", result.table, _origin(result))
    said = _paragraphs(_days_verdict(result.table))
    return (
        _image(finding.figure) + said + _folded("How to read this", _paragraphs([finding.caption]))
    )


def _add_each_persons_days(report: mne.Report, result: CohortResult) -> None:
    guide = (
        "A negative ERD is a drop in power during the task, with its 95% interval. r² says how "
        "well single trials tell the task from rest, from 0 to 1. The laterality index is 1 if the "
        "ERD lies only opposite the hand, and -1 if only on its side. It is left out on a day "
        "without a clear ERD on either side."
    )
    for name, own in result.table.groupby("subject", sort=False):
        figure = _days_figure(result, str(name))
        content = "" if figure is None else _image(figure) + _paragraphs([guide])
        scores = own.filter(["session", "calibration", *_OF_A_PERSON, "accuracy", "n_cues"])
        scores = scores.rename(columns={"false_per_minute": "false_triggers_a_minute"})
        content += _html(_days_table(own)) + _folded("Every score", _html(_in_words(scores)))
        _add(report, str(name), content + _onsets(result, str(name)), "people")


def _onsets(result: CohortResult, person: str) -> str:
    figure = _onsets_figure(_details_of(result, person), _origin(result, person))
    if figure is None:
        return ""
    advice = "Check that each line stands where a movement begins, and that none lacks a line."
    return _image(figure) + _paragraphs([advice])


def _about(result: CohortResult) -> str:
    about = f"{_origin(result)}."
    if len(result.failures):
        about += f" {len(result.failures)} more could not be analysed: see the failures."
    return about


def _opening(results: _Results, result: CohortResult, scores: _Scores) -> str:
    """Return the first screen: the main finding, what works for whom, and the means."""
    main, *others = _sentences(results)
    n_people = result.table.subject.nunique()
    heading = _WORDS.get(scores.score, scores.score)
    page = f'<p class="lead">{_escaped(main)}</p>'
    if n_people > 1:
        people = _people_table(scores, _judged(results)) + _paragraphs(
            [
                f"{heading}, with its chance level in brackets. A tick marks a score that is "
                "clearly above chance for this person."
            ]
        )
        page += people if n_people <= _MOST_PEOPLE else _folded("Each person's scores", people)
    basis = "people" if n_people > 1 else "this person's trials or runs"
    page += f"<ul>{''.join(f'<li>{_escaped(each)}</li>' for each in others)}</ul>"
    guide = f"{_about(result)} The 95% intervals are taken over {basis}."
    return page + _wide_table(scores, heading) + _paragraphs([guide])


def _cautions(results: _Results, result: CohortResult) -> str:
    """Return any doubt about the input."""
    n_people = result.table.subject.nunique()
    cautions = []
    if (events := result.details.get("events")) is not None:
        is_one_in_folder = n_people + len(result.failures) == 1 and "files" in set(events.origin)
        early = (result.options or {}).get("early")
        cautions += _doubts(results.study.has_detectors, events, is_one_in_folder, early)
    cautions += _on_long_rest(result.details.get("detectors"))
    alerts = [f'<p class="alert alert-warning py-2">{_escaped(each)}</p>' for each in cautions]
    return "".join(alerts)


def _add_detection_guide(report: mne.Report, results: _Results) -> None:
    """Add each detector's verdict, and explain the words that the page uses."""
    table = results.table
    kinds = {re.sub(r"^LR [\d.]+ s$", "LR", str(name)) for name in table.detector.unique()}
    terms = {kind: meaning for kind, meaning in _DETECTORS.items() if kind in kinds}
    terms |= _DETECTION_TERMS
    if results.controls is not None:
        sentences = explain_controls(results.controls)
        in_order = sorted(sentences, key=lambda name: name != _LEADER)
        _add(report, "What the controls show", _paragraphs(map(sentences.__getitem__, in_order)))
        terms |= _CONTROL_TERMS
        terms |= {each.label.capitalize(): each.meaning for each in _CONTROLS.values()}
    glossary = pd.DataFrame(terms.items(), columns=["Term", "Meaning"])
    _add(report, "What the words mean", _html(glossary))


def _numbers(finding: Finding, scores: pd.DataFrame) -> str:
    numbers = finding.numbers.rename(columns={"n": finding.counted})
    if "measure" in numbers and "hit_rate" in set(numbers.measure):
        # Among the controls, this name stands for triggers, and not for activations.
        headings = _control_headings(scores) | {"false_per_minute": "false_triggers_a_minute"}
        numbers = numbers.replace({"measure": headings})
    return _html(_in_words(numbers))


def _paired(scores: _Scores) -> str:
    tests = _between_methods(scores)
    if tests is None:
        return _paragraphs(["These tests need two people or more, and from two to eight methods."])
    heading = _WORDS.get(scores.score, scores.score)
    about = (
        f'Each row is a paired t test, over people, of the difference in "{heading}". '
        "The last column has Holm's correction for the number of rows."
    )
    if scores.score == "hit_rate":
        about += " A detector that triggers falsely more often also answers more cues by luck."
    return _paragraphs([about]) + _html(_in_words(tests.astype({"df": int})))


def _person(name: str, result: CohortResult, controls: pd.DataFrame | None, scores: _Scores) -> str:
    """Return one person's section. ``scores`` holds their rows alone."""
    methods = _methods_to_show(scores)
    rows = scores.table.set_index(scores.method).loc[methods].drop(columns="subject").reset_index()
    if controls is None:
        return _html(_in_words(rows))
    details = _details_of(result, name)
    every_session = controls[controls.subject == name]
    sentences = _on_score(every_session, str(methods[0]), details)
    sentences += _on_visibility(_design_of(every_session))
    if "detectors" in details:
        sentences.append(_on_quality(details))
    figure = _person_figure(details, _origin(result, name))
    shown = rows.filter(_OF_A_PERSON).dropna(axis=1, how="all")
    shown = shown.rename(columns={"false_per_minute": "false_triggers_a_minute"})
    numbers = _folded("Every detector's score", _html(_in_words(shown)))
    return _paragraphs(sentences) + ("" if figure is None else _image(figure)) + numbers


def _add_provenance(
    report: mne.Report, study: Study, result: CohortResult, parameters: Mapping[str, Any]
) -> None:
    table = result.table
    people = ", ".join(map(str, table.subject.unique()))
    settings = {
        "study": study_name(study),
        "people": people,
        **(result.options or {}),
        **parameters,
    }
    listed = _html(
        pd.DataFrame({"Parameter": list(settings), "Value": map(str, settings.values())})
    )
    if (detectors := result.details.get("detectors")) is not None:
        in_force = detectors[["detector", "kind", "parameters"]].drop_duplicates()
        listed += _folded("Each detector's parameters", _html(_in_words(in_force)))
    if _record_of(study).is_built_in and result.options is not None:
        listed += _paragraphs(["Every other option of the study is at its default."])
    _add(report, "Parameters", listed, "provenance")

    versions = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    software = pd.DataFrame(versions.items(), columns=["Software", "Version"])
    _add(report, "Versions", _html(software), "provenance")

    credits = [paper] if (paper := _record_of(study).paper) else []
    credits += [credit for kind, credit in _DATA.items() if kind in set(table.origin)]
    credits.append(f"Software: erdlab {version('erdlab')}, and MNE-Python.")
    _add(report, "What to cite", _paragraphs(credits), "provenance")
