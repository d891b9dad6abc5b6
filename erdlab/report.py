"""A cohort's results as a CSV and as one self-contained HTML page. Whatever users wrote stays text in both."""

import html
import os
import platform
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from typing import Any

import mne
import pandas as pd
from matplotlib.figure import Figure

from . import plots
from .cohort import CohortResult
from .sequential import summarize_decisions
from .stats import explain_controls, mean_interval, summarize_controls
from .storage import replacing
from .studies import STUDIES, Study, onset_scores, study_name

__all__ = ["summary_figures", "write_csv", "write_report"]

_PAPERS = {
    "detection": "Lisi, Rivela, Takai and Morimoto (2018). Markov switching model for quick detection of event "
    "related desynchronization in EEG. doi:10.3389/fnins.2018.00024",
    "sequential": "Liu, Wang, Newman, Thakor and Ying (2017). EEG classification with a sequential decision-making "
    "method in motor imagery BCI. doi:10.1142/S0129065717500460",
    "mrcp": "Rodpongpun, Janyalikit and Ratanamahatana (2020). Influential factors of an asynchronous BCI for "
    "movement intention detection.",
    "electrodes": "Meng, Edelman, Olsoe, Jacobs, Zhang, Beyko and He (2018). A study of the effects of electrode "
    "number and decoding algorithm on online EEG-based BCI behavioral performance.",
}
_DATA = {
    "PhysioNet": "Data: Schalk et al. (2004) and Goldberger et al. (2000), doi:10.13026/C28G6P.",
    "OpenBCI": "Data: Peterson, Galván, Hernández and Spies (2020), doi:10.1016/j.heliyon.2020.e03425.",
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
_HEADLINE = (
    "A cue is answered if the detector triggers within 2 s of it, on a run that it was not fitted on. A blind detector "
    "is the same output shifted in time at random."
)
_MOST_ROWS = 500
_LIBRARIES = ("erdlab", "mne", "numpy", "scipy", "scikit-learn", "statsmodels", "pandas", "numba")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def harmless(cell: Any) -> Any:
        return (
            f"'{cell}"
            if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
            else cell
        )

    text = table.select_dtypes(exclude=["number", "bool"])
    with replacing(path) as draft:
        table.assign(**dict(text.map(harmless).items())).rename(columns=harmless).to_csv(
            draft, index=False, errors="replace"
        )


def summary_figures(
    study: Study, table: pd.DataFrame, *, origin: Any
) -> Iterator[tuple[Figure, pd.DataFrame]]:
    """Yield a study's figures, each with the table behind it. Intervals are over people if there are several."""
    several = "subject" in table and table.subject.nunique() > 1

    def compared(rows: pd.DataFrame, by: str, *measures: str) -> tuple[Figure, pd.DataFrame]:
        panels = {
            dv: mean_interval(rows, dv=dv, by=by, subject="subject" if several else None)
            for dv in measures
        }
        numbers = pd.concat(panels, names=["measure"]).reset_index("measure")
        return plots.intervals(panels, by=by, origin=origin), numbers

    if study == "detection":
        if "hit_rate" in table:
            yield (
                plots.controls(onset_scores(table), origin=origin),
                summarize_controls(onset_scores(table)),
            )
        yield compared(table, "detector", "tpr", "fpr", "gmean")
        yield compared(table, "detector", "first_activation", "missed", "false_per_minute")
    elif study == "sequential":
        keys = [key for key in ("subject", "session", "classifier") if key in table]
        summary = summarize_decisions(table, keys)
        chance = summary[keys].assign(blind_accuracy=summary.chance)
        trials = table.assign(accuracy=table.label == table.truth).merge(chance, on=keys)
        yield compared(trials, "classifier", "accuracy", "time")[0], summary
    elif study == "mrcp":
        cells = table.groupby(["band", "spatial_filter", "classifier"], as_index=False)[
            ["f1", "f1_always"]
        ].mean()
        yield plots.factor_grid(table, origin=origin), cells.nlargest(10, "f1")
    elif study == "electrodes":
        curve = table[table.analysis == "curve"].astype({"n_channels": int})
        yield (
            plots.electrode_curves(curve, "selection", origin=origin),
            _curve_summary(curve, several),
        )
        if (table.analysis == "decoders").any():
            yield compared(
                table[table.analysis == "decoders"], "decoder", "accuracy", "pvc", "abort_rate"
            )


def _curve_summary(curve: pd.DataFrame, several: bool) -> pd.DataFrame:
    """Give each setting its own row, in which ``n`` counts people."""
    settings = [name for name in ("selection", "shrinkage") if curve[name].nunique() > 1]
    if (
        curve.groupby(
            [key for key in ("subject", "session") if key in curve] or "analysis"
        ).n_train.nunique()
        > 1
    ).any():
        settings.append("n_train")
    keys = [*settings, "n_channels"]
    summary = mean_interval(
        curve, dv="accuracy", by=keys, subject="subject" if "subject" in curve else None
    )
    means = curve.groupby(keys, sort=False)[["low", "high", "chance"]].mean().reset_index(drop=True)
    # One person's interval is the one over their trials.
    return summary.assign(**means[["chance"] if several else ["low", "high", "chance"]])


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


def write_report(
    study: Study,
    result: CohortResult,
    path: str | os.PathLike[str],
    parameters: Mapping[str, Any] | None = None,
) -> None:
    """Write figures, failures, warnings, ``parameters``, versions and what to cite, as an ``mne.Report``."""
    table, name = result.table, study_name(study)
    report = mne.Report(
        title=f"erdlab: {html.escape(name)} study", image_format="png", verbose="error"
    )
    count, kinds = table.subject.nunique(), set(table.origin)
    sources = "; ".join(_ORIGINS.get(kind, kind) for kind in sorted(kinds))
    origin = f"{sources}; {count} {'person' if count == 1 else 'people'}"
    basis = "people" if count > 1 else "this person's trials or runs"
    report.add_html(
        _paragraphs([f"{origin}. {len(result.failures)} failed. Intervals are 95%, over {basis}."]),
        "Data",
    )
    if count and study == "detection" and "hit_rate" in table:
        verdicts = explain_controls(onset_scores(table)).values()
        report.add_html(_paragraphs([_HEADLINE, *verdicts]), "What the controls show")
    for number, (figure, numbers) in enumerate(
        summary_figures(study, table, origin=origin) if count else [], start=1
    ):
        report.add_figure(figure, f"Figure {number}", section="Results")
        report.add_html(_html(numbers), f"Table {number}", section="Results")
    if study not in STUDIES:
        report.add_html(
            _html(table.head(_MOST_ROWS)),
            f"Results: {min(len(table), _MOST_ROWS)} of {len(table)} rows",
        )
    for title, messages in (("Failures", result.failures), ("Warnings", result.notes)):
        report.add_html(_html(messages) if len(messages) else "<p>None.</p>", title)
    settings = {"study": name, "people": ", ".join(table.subject.unique()), **(parameters or {})}
    report.add_html(
        _html(
            pd.DataFrame({"parameter": list(settings), "value": list(map(str, settings.values()))})
        )
        + "<p>All else is at its default.</p>",
        "Parameters",
    )
    versions = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    report.add_html(
        _html(pd.DataFrame({"software": list(versions), "version": list(versions.values())})),
        "Versions",
    )
    credits = [
        *[paper for own, paper in _PAPERS.items() if own == study],
        *[credit for kind, credit in _DATA.items() if kind in kinds],
        f"Software: erdlab {version('erdlab')}, and MNE-Python.",
    ]
    report.add_html(_paragraphs(credits), "What to cite")
    with replacing(path) as draft:
        report.save(draft, open_browser=False, verbose="error")
