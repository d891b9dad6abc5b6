"""A cohort's results as a CSV, and as one HTML page. Whatever users wrote stays text in both."""

import html
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from typing import Any

import mne
import pandas as pd
from matplotlib.figure import Figure

from ..cohort import STUDIES, CohortResult
from ..cohort.studies import Study, study_name
from ..plots.style import LABELS
from ..stats import explain_controls
from ..storage import replacing
from .findings import Finding, _scores, findings
from .verdicts import verdict

_PAPERS = {
    "detection": "Lisi, Rivela, Takai and Morimoto (2018). Markov switching model for quick "
    "detection of event related desynchronization in EEG. doi:10.3389/fnins.2018.00024",
    "sequential": "Liu, Wang, Newman, Thakor and Ying (2017). EEG classification with a sequential "
    "decision-making method in motor imagery BCI. doi:10.1142/S0129065717500460",
    "mrcp": "Rodpongpun, Janyalikit and Ratanamahatana (2020). Influential factors of an "
    "asynchronous BCI for movement intention detection.",
    "electrodes": "Meng, Edelman, Olsoe, Jacobs, Zhang, Beyko and He (2018). A study of the "
    "effects of electrode number and decoding algorithm on online EEG-based BCI behavioral "
    "performance.",
}
_DATA = {
    "PhysioNet": "Data: Schalk et al. (2004) and Goldberger et al. (2000), doi:10.13026/C28G6P.",
    "OpenBCI": "Data: Peterson, Galván, Hernández and Spies (2020), "
    "doi:10.1016/j.heliyon.2020.e03425.",
    "MOABB": "Data: MOABB, and the paper that the data set's doi attribute names.",
}
_ORIGINS = {
    "simulated": "Simulated EEG, which illustrates and reproduces nothing",
    "PhysioNet": "Real EEG from PhysioNet",
    "OpenBCI": "Real EEG from the OpenBCI study",
    "MOABB": "Real EEG from MOABB",
    "files": "The user's recordings",
    "memory": "The user's recordings in memory",
}
_WORDS = LABELS | {
    "subject": "Person",
    "low": "95% interval from",
    "high": "95% interval to",
    "sd": "Standard deviation",
    "n_channels": "Electrodes",
    "n_train": "Training trials",
    "latency": "Time from cue to hit (s)",
    "blind_hit_rate": "Share answered by the blind detector",
    "sham_rate": "Share of sham cues answered",
    "occipital_hit_rate": "Share answered on occipital electrodes",
    "frontal_hit_rate": "Share answered on frontal electrodes",
    "rest_per_minute": "Triggers a minute in pure rest",
    "time_se": "Its standard error",
    "information": "Bits a decision",
    "steepness": "Bits a second",
    "itr": "Bits a minute",
    "f1": "F1",
    "f1_always": 'F1 of always "movement"',
    "band": "Band (Hz)",
}
_DETECTORS = {
    "MSM": "The Markov switching model of Lisi et al.",
    "LR": "The baseline of Lisi et al.: logistic regression on the power in a window that long.",
    "Adaptive": "erdlab's Markov filter on band power, measured against a moving baseline.",
}
_DETECTION_TERMS = {
    "Activation": "Any switch of a detector from off to on. It is false if it falls in rest.",
    "Blind": "The same output, shifted in time so that it knows nothing of the cues: chance.",
}
_CONTROL_TERMS = {
    "Trigger": "An activation at least 2 s after the last trigger.",
    "Answered": "A cue with a trigger within 2 s, in a run that the detector was not fitted on.",
    "Occipital, frontal": "The detector, fitted anew on electrodes over the visual cortex or near "
    "the eyes. A good score there warns that it may read something other than imagery.",
    "Clearly": "An exact test, corrected for the number of detectors and people, gives a p of "
    "0.05 or less. For several people, the 95% interval of the lead must lie above 0 too. With few "
    "people or cues, a real difference can fail this test.",
}
_MOST_ROWS = 500
_LIBRARIES = ("erdlab", "mne", "numpy", "scipy", "scikit-learn", "statsmodels", "pandas", "numba")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table that is safe to open in a spreadsheet.

    Parameters
    ----------
    table : pandas.DataFrame
        Text in it that a spreadsheet would run as a formula gets an apostrophe in front.
    path : path-like
        The file, which is replaced only once the new one is whole.
    """

    def harmless(cell: Any) -> Any:
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    text = table.select_dtypes(exclude=["number", "bool"]).map(harmless)
    safe = table.assign(**dict(text.items())).rename(columns=harmless)
    with replacing(path) as draft:
        safe.to_csv(draft, index=False, errors="replace")


def summary_figures(
    study: Study, table: pd.DataFrame, *, origin: Any
) -> Iterator[tuple[Figure, pd.DataFrame]]:
    """Draw a study's figures. Intervals are over people if there are several.

    Parameters
    ----------
    study : str or callable
        As for ``run_study``. A study of your own has no figures.
    table : pandas.DataFrame
        What ``run_study`` returned, or the ``table`` of ``run_cohort``.
    origin : str or recordings
        What the figures name as their data.

    Yields
    ------
    figure : matplotlib.figure.Figure
        One figure.
    numbers : pandas.DataFrame
        The table behind it.
    """
    for finding in findings(study, table, origin):
        yield finding.figure, finding.numbers


def write_report(
    study: Study,
    result: CohortResult,
    path: str | os.PathLike[str],
    parameters: Mapping[str, Any] | None = None,
) -> None:
    """Write one self-contained page: a verdict, figures, failures, warnings, and what to cite.

    Parameters
    ----------
    study : str or callable
        The study that was run.
    result : CohortResult
        What ``run_cohort`` returned.
    path : path-like
        The HTML file, which is replaced only once the new one is whole.
    parameters : dict or None, default None
        Settings to list on the page, beside the versions of the software.
    """
    title = f"erdlab: {study_name(study)} study"  # MNE escapes titles and captions
    report = mne.Report(title=title, image_format="png", verbose="error")
    _add_results(report, study, result)
    for heading, messages in (("Failures", result.failures), ("Warnings", result.notes)):
        listed = _html(_in_words(messages)) if len(messages) else "<p>None.</p>"
        report.add_html(listed, heading, tags="problems")
    _add_provenance(report, study, result.table, parameters or {})
    with replacing(path) as draft:
        report.save(draft, open_browser=False, verbose="error")


def _add_results(report: mne.Report, study: Study, result: CohortResult) -> None:
    table = result.table
    count = table.subject.nunique()
    if count == 0:
        nobody = _paragraphs(["Nobody could be analysed: see the failures."])
        report.add_html(nobody, "Verdict", tags="summary")
        return
    sources = "; ".join(_ORIGINS.get(kind, kind) for kind in sorted(set(table.origin)))
    origin = f"{sources}; {count} {'person' if count == 1 else 'people'}"
    about = f"{origin}."
    if len(result.failures):
        about += f" {len(result.failures)} more could not be analysed: see the failures."
    if study not in STUDIES:
        shown = table.head(_MOST_ROWS)
        heading = f"Results: {len(shown)} of {len(table)} rows"
        report.add_html(_paragraphs([about]), "Data", tags="summary")
        report.add_html(_html(shown), heading, tags="numbers")
        return

    basis = "people" if count > 1 else "this person's trials or runs"
    about += f" Intervals are 95%, over {basis}."
    report.add_html(
        _paragraphs([verdict(study, table, result.scores), about]), "Verdict", tags="summary"
    )
    if study == "detection":
        _add_detection_guide(report, table, result.scores)
    for finding in findings(study, table, origin, result.scores):
        _add_finding(report, finding)


def _add_detection_guide(
    report: mne.Report, table: pd.DataFrame, scores: pd.DataFrame | None
) -> None:
    """Add each detector's verdict, and explain the words that the page uses."""
    kinds = {re.sub(r"^LR [\d.]+ s$", "LR", str(name)) for name in table.detector.unique()}
    terms = {kind: meaning for kind, meaning in _DETECTORS.items() if kind in kinds}
    terms |= _DETECTION_TERMS
    if "hit_rate" in table:
        sentences = explain_controls(_scores(table, scores)).values()
        report.add_html(_paragraphs(sentences), "What the controls show", tags="summary")
        terms |= _CONTROL_TERMS
    glossary = pd.DataFrame(terms.items(), columns=["Term", "Meaning"])
    report.add_html(_html(glossary), "What the words mean", tags="summary")


def _add_finding(report: mne.Report, finding: Finding) -> None:
    title = finding.title
    report.add_figure(finding.figure, title, caption=finding.caption, section=title, tags="figures")
    numbers = finding.numbers.rename(columns={"n": finding.counted})
    if "measure" in numbers and "hit_rate" in set(numbers.measure):
        # Among the controls, this name stands for triggers, and not for activations.
        numbers = numbers.replace({"measure": {"false_per_minute": "false_triggers_a_minute"}})
    report.add_html(_html(_in_words(numbers)), "The numbers", section=title, tags="numbers")


def _add_provenance(
    report: mne.Report, study: Study, table: pd.DataFrame, parameters: Mapping[str, Any]
) -> None:
    people = ", ".join(table.subject.unique())
    settings = {"study": study_name(study), "people": people, **parameters}
    listed = pd.DataFrame({"Parameter": list(settings), "Value": map(str, settings.values())})
    defaults = _paragraphs(["All else is at its default."])
    report.add_html(_html(listed) + defaults, "Parameters", tags="provenance")

    versions = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    software = pd.DataFrame(versions.items(), columns=["Software", "Version"])
    report.add_html(_html(software), "Versions", tags="provenance")

    credits = [paper for own, paper in _PAPERS.items() if own == study]
    credits += [credit for kind, credit in _DATA.items() if kind in set(table.origin)]
    credits.append(f"Software: erdlab {version('erdlab')}, and MNE-Python.")
    report.add_html(_paragraphs(credits), "What to cite", tags="provenance")


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    def words(name: str) -> str:
        return _WORDS.get(name, name.replace("_", " ").capitalize())

    if "measure" in table:
        table = table.assign(measure=table.measure.map(words))
    return table.rename(columns=words)


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{html.escape(text)}</p>" for text in texts)


def _html(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(
            index=False,
            escape=True,
            float_format="{:.3f}".format,
            na_rep="",
            border=0,
            justify="left",
            classes="table table-sm",
        )
