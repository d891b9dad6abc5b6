"""A study's tables and figures, as files of their own for a paper."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from .._utils.arguments import as_list, check_choice
from ..cohort import CohortResult
from ..cohort.studies import Study, _record_of, study_name
from ..errors import InputError, _explaining
from ..storage import replacing
from ._people import _days_figure, _details_of, _onsets_figure, _person_figure
from ._summary import _by_method, _origin, _results_of
from .findings import findings

_FORMATS = ("pdf", "svg", "png")
# By default, matplotlib writes letters as outlines, or in a font that journals refuse.
_EDITABLE_TEXT: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42}


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table that is safe to open in a spreadsheet.

    Parameters
    ----------
    table : pandas.DataFrame
        Text in it that a spreadsheet would run as a formula gets an apostrophe in front.
    path : path-like
        The file, which is replaced only once the new one is whole.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import pandas as pd
    >>> from erdlab.report import write_csv
    >>> with TemporaryDirectory() as folder:
    ...     write_csv(pd.DataFrame({"subject": ["Ada", "=1+1"]}), Path(folder, "people.csv"))
    ...     pd.read_csv(Path(folder, "people.csv")).subject.tolist()
    ['Ada', "'=1+1"]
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

    Examples
    --------
    >>> from erdlab import cohort, report, sequential, simulate
    >>> runs = simulate.motor_imagery(tasks=["left", "right"], n_runs=2, sfreq=64)
    >>> rules = {"Wald": sequential.WaldSPRT(step=1.0)}
    >>> table = cohort.run_study("sequential", runs, classifiers=rules)
    >>> figure, numbers = next(report.summary_figures("sequential", table, origin=runs))
    >>> numbers[["classifier", "n"]]
      classifier   n
    0       Wald  20
    """
    for finding in findings(study, table, origin):
        yield finding.figure, finding.numbers


def scores_by_person(study: Study, result: CohortResult) -> pd.DataFrame:
    """Return one row for each person and method, ready for a statistics program.

    Parameters
    ----------
    study : str or callable
        The study that was run.
    result : CohortResult
        What ``run_cohort`` returned.

    Returns
    -------
    pandas.DataFrame
        The ``subject``, the method, its score and its chance level. For detectors these are the
        columns of ``run_controls``. Sessions that were analysed apart are averaged.

    Raises
    ------
    InputError
        If nobody was analysed, or the study is your own and returns other columns than those.

    Examples
    --------
    >>> from erdlab import cohort, report, sequential
    >>> people = cohort.simulated_people(2, tasks=["left", "right"], n_runs=2, sfreq=64)
    >>> rules = {"Wald": sequential.WaldSPRT(step=1.0)}
    >>> result = cohort.run_cohort("sequential", people, classifiers=rules, progress=False)
    >>> report.scores_by_person("sequential", result).columns.tolist()
    ['subject', 'classifier', 'accuracy', 'low', 'high', 'chance', 'time', 'p_value']
    """
    results = _results_of(study, result.table, result.scores)
    scores = None if result.table.empty else _by_method(results)
    if scores is None:
        raise InputError(
            f"This result of {study_name(study)} holds no scores that erdlab knows. Use its table."
        )
    return scores.table


def write_figures(
    study: Study,
    result: CohortResult,
    folder: str | os.PathLike[str],
    formats: Sequence[str] = ("pdf",),
    *,
    stamp: bool = True,
) -> list[Path]:
    """Write each figure of the report to a file of its own, with text that can be edited.

    Parameters
    ----------
    study : str or callable
        The study that was run.
    result : CohortResult
        What ``run_cohort`` returned.
    folder : path-like
        Where to write. It is made if need be, and figures of the same names are replaced. This
        study's earlier figures that have no successor are removed, but no renamed copy of one.
    formats : sequence of {"pdf", "svg", "png"}, default ("pdf",)
        Each figure is written once in each.
    stamp : bool, default True
        False leaves out the line that names the data. Your caption must then do so.

    Returns
    -------
    list of pathlib.Path
        The files.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from erdlab import cohort, report, sequential
    >>> people = cohort.simulated_people(1, tasks=["left", "right"], n_runs=2, sfreq=64)
    >>> rules = {"Wald": sequential.WaldSPRT(step=1.0)}
    >>> result = cohort.run_cohort("sequential", people, classifiers=rules, progress=False)
    >>> with TemporaryDirectory() as folder:
    ...     [path.suffix for path in report.write_figures("sequential", result, folder, ["svg"])]
    ['.svg']
    """
    for suffix in as_list(formats):
        check_choice(_FORMATS, format=suffix)
    folder = Path(folder).expanduser()
    with _explaining(OSError, f"{folder} cannot be made", "Choose a writable folder."):
        folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for number, (title, figure) in enumerate(_titled_figures(study, result), 1):
        if not stamp:
            figure.supxlabel("")
        # Only plain characters of a person's name become part of a path.
        words = re.sub(r"[^A-Za-z0-9]+", "_", f"{study_name(study)} {number:02d} {title}")
        for suffix in as_list(formats):
            paths.append(folder / f"{words[:70].strip('_')}.{suffix}")
            about = {"Creator": _signature(study, paths[-1])}
            with replacing(paths[-1]) as draft, mpl.rc_context(_EDITABLE_TEXT):
                figure.savefig(draft, format=suffix, dpi=300, metadata=about)
    current = {path.stem for path in paths}
    for path in _earlier_figures(study, folder):
        if path.stem not in current:
            path.unlink()
    return paths


def _signature(study: Study, path: Path) -> str:
    """Return the words, kept inside a figure's file, by which it is known again as ours."""
    return re.sub(r"[^\w .]", "_", f"erdlab {study_name(study)} {path.name}", flags=re.ASCII)


def _earlier_figures(study: Study, folder: Path) -> list[Path]:
    files = [path for suffix in _FORMATS for path in folder.glob(f"*.{suffix}") if path.is_file()]
    return [path for path in files if _signature(study, path).encode() in path.read_bytes()]


def _titled_figures(study: Study, result: CohortResult) -> Iterator[tuple[str, Figure]]:
    if result.table.empty:
        return
    for finding in findings(study, result.table, _origin(result), result.scores):
        yield finding.title, finding.figure
    for name in result.table.subject.unique():
        details, origin = _details_of(result, name), _origin(result, name)
        is_of_days = _record_of(study).follows_days
        if figure := _days_figure(result, name) if is_of_days else _person_figure(details, origin):
            yield f"person {name}", figure
        if figure := _onsets_figure(details, origin):
            yield f"onsets {name}", figure
