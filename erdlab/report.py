"""A cohort's results as a CSV and as one self-contained HTML page. Whatever users wrote stays text in both."""

import html
import os
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

import mne
import pandas as pd
from matplotlib.figure import Figure

from . import plots
from .cohort import CohortResult
from .sequential import summarize_decisions
from .stats import mean_interval
from .storage import replacing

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
_PHYSIONET = "Data: Schalk et al. (2004) and Goldberger et al. (2000), doi:10.13026/C28G6P."
_LIBRARIES = ("erdlab", "mne", "numpy", "scipy", "scikit-learn", "statsmodels", "pandas", "numba")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table atomically. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def harmless(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    text = table.select_dtypes(exclude=["number", "bool"])
    with replacing(path) as draft:
        table.assign(**dict(text.map(harmless).items())).rename(columns=harmless).to_csv(
            draft, index=False, errors="replace"
        )


def summary_figures(study: str, table: pd.DataFrame, *, origin: Any) -> Iterator[tuple[Figure, pd.DataFrame]]:
    """Yield a study's figures, each with the table behind it. Intervals are over people if there are several."""
    several = "subject" in table and table.subject.nunique() > 1

    def compared(rows: pd.DataFrame, by: str, *measures: str) -> tuple[Figure, pd.DataFrame]:
        panels = {dv: mean_interval(rows, dv=dv, by=by, subject="subject" if several else None) for dv in measures}
        return plots.intervals(panels, by=by, origin=origin), pd.concat(panels, names=["measure"]).reset_index(
            "measure"
        )

    if study == "detection":
        yield compared(table, "detector", "tpr", "fpr", "gmean")
        yield compared(table, "detector", "first_activation", "missed", "false_per_minute")
    elif study == "sequential":
        figure, _ = compared(table.assign(accuracy=table.label == table.truth), "classifier", "accuracy", "time")
        yield figure, summarize_decisions(table, ["subject", "classifier"])
    elif study == "mrcp":
        best = (
            table.groupby(["band", "spatial_filter", "classifier"], as_index=False)[["f1", "f1_always"]]
            .mean()
            .nlargest(10, "f1")
        )
        yield plots.factor_grid(table, origin=origin), best
    else:
        curve = table[table.analysis == "curve"].astype({"n_channels": int})
        yield (
            plots.electrode_curves(curve, "selection", origin=origin),
            mean_interval(curve, dv="accuracy", by="n_channels"),
        )
        if (table.analysis == "decoders").any():
            yield compared(table[table.analysis == "decoders"], "decoder", "accuracy", "pvc", "abort_rate")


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
    study: str, result: CohortResult, path: str | os.PathLike[str], parameters: Mapping[str, Any] | None = None
) -> None:
    """Write figures, failures, warnings, ``parameters``, versions and what to cite, as an ``mne.Report``."""
    table, report = (
        result.table,
        mne.Report(title=f"erdlab: {html.escape(study)} study", image_format="png", verbose="error"),
    )
    count, kinds = table.subject.nunique(), set(table.origin)
    names = {
        "simulated": "Simulated EEG, which illustrates and reproduces nothing",
        "PhysioNet": "Real EEG from PhysioNet",
        "files": "The user's recordings",
    }
    origin = f"{'; '.join(names[kind] for kind in sorted(kinds))}; {count} {'person' if count == 1 else 'people'}"
    basis = "people" if count > 1 else "this person's trials or runs"
    report.add_html(
        f"<p>{html.escape(origin)}. {len(result.failures)} failed. Intervals are 95%, over {basis}.</p>", "Data"
    )
    for number, (figure, numbers) in enumerate(summary_figures(study, table, origin=origin) if count else [], start=1):
        report.add_figure(figure, f"Figure {number}", section="Results")
        report.add_html(_html(numbers), f"Table {number}", section="Results")
    for title, messages in (("Failures", result.failures), ("Warnings", result.notes)):
        report.add_html(_html(messages) if len(messages) else "<p>None.</p>", title)
    settings = {"study": study, "people": ", ".join(table.subject.unique()), **(parameters or {})}
    report.add_html(
        _html(pd.DataFrame({"parameter": list(settings), "value": list(map(str, settings.values()))}))
        + "<p>All else is at its default.</p>",
        "Parameters",
    )
    versions = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    report.add_html(_html(pd.DataFrame({"software": list(versions), "version": list(versions.values())})), "Versions")
    credits = [
        _PAPERS[study],
        *[_PHYSIONET] * ("PhysioNet" in kinds),
        f"Software: erdlab {version('erdlab')}, and MNE-Python.",
    ]
    report.add_html("".join(f"<p>{html.escape(credit)}</p>" for credit in credits), "What to cite")
    with replacing(path) as draft:
        report.save(draft, open_browser=False, verbose="error")
