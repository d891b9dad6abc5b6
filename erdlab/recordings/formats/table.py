"""Text tables as people save them: any usual delimiter, decimal mark and clutter around rows."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, _explaining
from .columns import SECONDS, VOLTS, role_by_name, split_unit
from .decoding import decoded, without_zero_bytes
from .draft import check_size, note
from .lines import Lines

_HEAD_LINES = 400
_TOO_WIDE = "It has more columns than rows. Transpose it, so that each channel is a column."
_MOST_COLUMNS = 280  # the largest caps, with their clocks and markers
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—", "."}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT_ONLY = re.compile(
    r"[(\[].*[)\]]|[uµμm]?v|(micro|milli)?volts?|m?s|sec|seconds|g|hz|%|-|", re.IGNORECASE
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##)")
_STARTS_LIKE_A_NUMBER = r"[(<>~]*[-+−]?[.,]?\d[^:]*$"

# The number of a line, from 1, and its cells.
Row = tuple[int, list[str]]


@dataclass
class Table:
    """The content of a text table.

    Parameters
    ----------
    title : str
        The lines above the table.
    names : list of str or None
        The columns' names; None without a header.
    columns : list of ndarray of shape (rows,)
        Floats, or strings if any cell of the column is no number.
    misfits : dict of int to (int, str)
        For a column of mostly numbers that has text in it, the first line and cell that did not
        fit.
    holes : sequence of int
        The lines, before the last, at which an unknown number of rows was lost.
    """

    title: str
    names: list[str] | None
    columns: list[np.ndarray]
    misfits: dict[int, tuple[int, str]]
    holes: Sequence[int] = ()

    def check_numeric(self, index: int) -> None:
        """Refuse a column of numbers that has text in it."""
        if index in self.misfits:
            line, cell = self.misfits[index]
            name = repr(self.names[index]) if self.names else index + 1
            raise InputError(
                f"Line {line} has {cell[:40]!r} in column {name}, where a number belongs. Remove "
                "text, units and thousands separators from the numbers, and use one decimal mark "
                "throughout."
            )


class _Layout(NamedTuple):
    """Where a table's data and its header are, in lines from 1; and its columns."""

    first_line: int
    header_line: int | None
    names: list[str] | None
    width: int


def read_table(path: Path, encoding: str | None = None) -> Table:
    """Work out the layout from the first lines, and leave the rest to pandas."""
    # It holds no fewer numbers than this, so a huge file is never opened.
    check_size(path.stat().st_size / 40)
    text, holes = without_zero_bytes(decoded(path, encoding))
    lines = Lines(text)
    del text  # a long file is not held twice
    delimiter = _delimiter(lines.head(_HEAD_LINES))
    _join_quoted_lines(lines, delimiter)
    head = lines.head(_HEAD_LINES)
    rows = [(line, cells) for line, cells in _rows(head, delimiter) if any(cells)]
    if rows and np.median([len(cells) for _, cells in rows]) > max(_MOST_COLUMNS, len(lines)):
        raise InputError(_TOO_WIDE)
    first_line, header_line, names, width = _find_layout(rows)
    check_size(len(lines) * width)
    # BIDS prescribes a point, so there 1.020 is never a thousand and twenty.
    is_bids = path.name.endswith("events.tsv") and "onset" in (names or [])
    decimal = _decimal_mark([cells for line, cells in rows if line >= first_line], is_bids)

    header = head[header_line - 1] if header_line else None
    body = _rows_of_data(lines, first_line, header, delimiter)
    body = _without_cut_line(lines, body, delimiter, width)
    remedy = "Look for an unclosed quotation mark."
    with _explaining(pd.errors.ParserError, "It cannot be read", remedy):
        frame = _parse(lines, body, delimiter, decimal, width)

    title = "\n".join(head[: (header_line or first_line) - 1])
    table = Table(title, names, columns=[], misfits={}, holes=holes)
    for index in range(width):
        column, misfit = _column(frame.pop(index), decimal)
        table.columns.append(column)
        if misfit:
            table.misfits[index] = misfit
    return table


def as_text(column: np.ndarray) -> np.ndarray:
    """Return codes as strings: 1.0 becomes "1", and a missing one ""."""
    if column.dtype == object:
        return column
    places, values = pd.factorize(column, use_na_sentinel=False)
    texts = ["" if np.isnan(value) else f"{value:.15g}" for value in values]
    return np.array(texts, dtype=object)[places]


# Lines and cells


def _is_comment(text: str) -> bool:
    """Tell a comment, which a spreadsheet's error such as #DIV/0! is not."""
    text = text.lstrip(' "')
    return text.startswith(("%", "#")) and not _SPREADSHEET_ERROR.match(text)


def _delimiter(head: Sequence[str]) -> str | None:
    """Return the delimiter: None for white space, and ";" for a single column."""
    lines = [line for line in head if line.strip() and not _is_comment(line)]
    if not lines:
        raise InputError("It holds no rows of data. Check that the recording was saved.")
    tail = lines[len(lines) // 3 :]  # past any title
    for delimiter in "\t;|,":
        if sum(delimiter in line for line in tail) > len(tail) / 2:
            return ";" if delimiter == "," and _is_one_column(lines) else delimiter
    has_spaces = sum(len(line.split()) > 1 for line in tail) > len(tail) / 2
    return None if has_spaces else ";"


def _is_one_column(lines: Sequence[str]) -> bool:
    """A single column of decimal commas looks like two, but its one name gives it away."""
    name, *values = lines
    return "," not in name and all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?\s*", each) for each in values)


def _rows(lines: Iterable[str], delimiter: str | None, first: int = 1) -> Iterator[Row]:
    """Yield the cells of each row, with the number of its first line."""
    if delimiter is None:
        for number, line in enumerate(lines, start=first):
            yield number, line.split()
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            yield number, [cell.strip() for cell in cells]
            number = first + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Line {number} cannot be read ({error}). Look for an unclosed quotation mark."
        ) from error


def _join_quoted_lines(lines: Lines, delimiter: str | None) -> None:
    """Put a row that has a line break in a quoted cell on its first line, in place."""
    for start in lines.with_open_quote():
        line = lines[start]
        # An empty line has just been joined to an earlier one. A comment has no cells to quote.
        if not line or (_is_comment(line) and not line.startswith('"')):
            continue
        rest = iter(range(start, len(lines)))
        next(_rows(lines.at(rest), delimiter, start + 1))  # takes as many lines as the row has
        end = next(rest, len(lines))
        if end > start + 1:
            _check_quoted_row(list(lines.at(range(start, end))), start + 1, delimiter)
            lines.merge(start, end - start)


def _check_quoted_row(parts: list[str], number: int, delimiter: str | None) -> None:
    """Let no stray quotation mark swallow rows unnoticed. The row starts on line ``number``."""
    if "".join(parts).count('"') % 2:
        raise InputError(f"Line {number} has an unclosed quotation mark. Close it or remove it.")
    first, *others = [len(part.split(delimiter)) for part in parts]
    if first > 1 and first in others:
        note(
            f"Lines {number} to {number + len(others)} were read as one row, since a quoted cell "
            "runs over them. If they are rows of their own, remove the quotation marks."
        )


def _n_numbers(cells: list[str]) -> int:
    """Count the cells that hold a number or NaN."""
    return sum(bool(_NUMBER.fullmatch(cell)) or cell.lower() == "nan" for cell in cells)


def _trimmed(cells: list[str]) -> list[str]:
    """Return a row without the empty cells at its end."""
    end = max((index + 1 for index, cell in enumerate(cells) if cell), default=0)
    return cells[:end]


# The layout, from the first lines


def _find_layout(rows: list[Row]) -> _Layout:
    """Tell the title, the header and the data apart."""
    candidates = [
        (line, cells) for line, cells in rows if _n_numbers(cells) and not _is_comment(cells[0])
    ]
    if not candidates:
        raise InputError(
            "It holds no rows of numbers. Check that the recording was saved, with one column for "
            "each channel."
        )
    numeric = _numeric_columns(candidates)
    fitting = [line for line, cells in candidates if _fits(cells, numeric)]
    first_line = fitting[0] if fitting else candidates[0][0]
    headers = [
        (line, [cells[0].lstrip("%# "), *cells[1:]])
        for line, cells in rows
        if line < first_line and _is_header(cells, numeric)
    ]
    if headers:
        return _layout_with_header(rows, headers, width=len(numeric))
    return _layout_without_header(candidates, fitting, numeric)


def _numeric_columns(candidates: list[Row]) -> list[bool]:
    """Say, for each column of a typical row, whether it mostly holds numbers."""
    tail = [_trimmed(cells) for _, cells in candidates[len(candidates) // 3 :]]
    [(width, _)] = Counter(map(len, tail)).most_common(1)
    return [_n_numbers(_cells_at(tail, index)) > len(tail) / 2 for index in range(width)]


def _cells_at(rows: list[list[str]], index: int) -> list[str]:
    """Return one column's cells, from the rows that are long enough."""
    return [cells[index] for cells in rows if index < len(cells)]


def _has_text_for_a_number(cells: list[str], numeric: list[bool]) -> bool:
    """Tell whether a row has text in any of the numeric columns."""
    return any(
        is_numeric and cell.lower() not in _MISSING and not _NUMBER.fullmatch(cell)
        for is_numeric, cell in zip(numeric, cells, strict=False)
    )


def _fits(cells: list[str], numeric: list[bool]) -> bool:
    """Tell whether a row looks like the typical row of data."""
    return (
        len(cells) >= min(len(numeric), 2)
        and not _has_text_for_a_number(cells, numeric)
        and _n_numbers(cells) >= sum(numeric) / 2
    )


def _is_header(cells: list[str], numeric: list[bool]) -> bool:
    """Names fill a row and hold no numbers, which tells them from titles, padded or not."""
    if _n_numbers(cells) or not _has_text_for_a_number(cells, numeric):
        return False
    width = len(numeric)
    is_comment = _is_comment(cells[0])
    if is_comment and width == 1:
        return False
    n_filled = sum(map(bool, cells))
    if n_filled >= max(width - 1, min(width, 2)):
        return True
    n_electrodes = sum(role_by_name(split_unit(cell)[0]) == "eeg" for cell in cells)
    return n_electrodes >= 2 and not is_comment


def _layout_with_header(rows: list[Row], headers: list[Row], width: int) -> _Layout:
    """Take the last row of names, and the units if they stand in a row below it."""
    last_line, last_cells = headers[-1]
    if len(headers) > 1 and _are_units(last_cells):
        header_line, names = headers[-2]
        names = _with_units(names, last_cells)
    else:
        header_line, names = headers[-1]
    names = _trimmed(names)
    if len(names) < width:
        raise InputError(
            f"Line {header_line} names {len(names)} columns, but the rows have {width}. Name every "
            "column; with decimal commas, use semicolons between columns."
        )
    # Once there is a header, every row below it is data, fit or not.
    below = [(line, cells) for line, cells in rows if line > last_line]
    first_line = next(
        line
        for line, cells in below
        if not _is_comment(cells[0]) and (_n_numbers(cells) or not _are_units(cells))
    )
    return _Layout(first_line, header_line, names, len(names))


def _are_units(cells: list[str]) -> bool:
    """Tell whether a row holds nothing but units."""
    return all(_UNIT_ONLY.fullmatch(cell) for cell in cells)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    """Add each unit of voltage or time to its column's name, as in "C3 (µV)"."""
    joined = list(names)
    for index, cell in enumerate(units[: len(names)]):
        unit = cell.strip("()[]")
        if unit.lower() in VOLTS | SECONDS:
            joined[index] += f" ({unit})"
    return joined


def _layout_without_header(
    candidates: list[Row], fitting: list[int], numeric: list[bool]
) -> _Layout:
    """Start at the first row of data; ``fitting`` are the lines that are beyond doubt."""
    width = len(numeric)
    trimmed = {line: _trimmed(cells) for line, cells in candidates}
    first_line = fitting[0] if fitting else candidates[0][0]
    # A full row of numbers is data even if one cell is spoiled, and no title.
    for line, cells in trimmed.items():
        if len(cells) == width and _n_numbers(cells) >= sum(numeric) - 1:
            first_line = min(first_line, line)
    if width > 2 and len(fitting) > 1 and _are_column_numbers(trimmed[first_line], width):
        return _Layout(fitting[1], first_line, None, width)
    return _Layout(first_line, None, None, max(map(len, trimmed.values())))


def _are_column_numbers(cells: list[str], width: int) -> bool:
    """Tell a row that counts the columns, as pandas writes it. Its first cell may be anything."""
    numbers = [str(number) for number in range(width + 1)]
    return any(cells[1:] == numbers[start : start + width - 1] for start in (0, 1, 2))


def _decimal_mark(rows: list[list[str]], is_bids: bool) -> str:
    """Return the comma or the point, whichever is more often the last mark in a number."""
    n_commas = 0
    n_points = 0
    for index in range(max(map(len, rows))):
        numbers = [cell for cell in _cells_at(rows, index) if _NUMBER.fullmatch(cell)]
        marked = [cell for cell in numbers if "," in cell or "." in cell]
        plain = [cell for cell in numbers if cell.lstrip("+-").isdigit()]
        if not is_bids:
            _check_no_thousands(marked, plain, numbers)
        n_commas += sum(cell.rfind(",") > cell.rfind(".") for cell in marked)
        n_points += sum(cell.rfind(".") > cell.rfind(",") for cell in marked)
    return "," if n_commas > n_points else "."


def _check_no_thousands(marked: list[str], plain: list[str], column: list[str]) -> None:
    """Refuse a column in which numbers such as 1.020 stand beside whole ones such as 987."""
    is_grouped = all(_GROUPED.fullmatch(cell) for cell in marked)
    if not (marked and plain and is_grouped) or any(len(cell.lstrip("+-")) > 3 for cell in plain):
        return
    has_needless_zero = len(marked) > 4 and len(plain) > 1 and any(c.endswith("0") for c in marked)
    # Times such as 201 and then 1.101 rise only if the mark separates thousands.
    as_thousands = [float(re.sub(r"\D", "", cell)) for cell in column]
    as_decimal = abs(int(re.split(r"[.,]", marked[0])[0]))
    only_rises = as_thousands == sorted(as_thousands) and as_decimal < abs(float(plain[-1]))
    if has_needless_zero or only_rises:
        raise InputError(
            f"{marked[0]!r} beside {plain[0]!r} could be a decimal or a number of thousands. Save "
            "the table without thousands separators."
        )


# The data, from all lines


def _rows_of_data(
    lines: Lines, first_line: int, header: str | None, delimiter: str | None
) -> np.ndarray:
    """Return the lines' indices, without comments, empty rows, or the headers of joined files."""
    blank = f' \t\xa0"{delimiter or ""}'
    keep = np.arange(1, len(lines) + 1) >= first_line
    # Nearly every line starts with a value, and needs no closer look.
    is_doubtful = lines.may_start_with(f"#%{blank}") | lines.may_equal(header or "")
    empty_rows = []
    for index in np.flatnonzero(is_doubtful).tolist():
        line = lines[index]
        start = line.lstrip(blank)[:1]
        is_empty = not start
        if is_empty and delimiter and delimiter in line and keep[index]:
            empty_rows.append(index)
        if is_empty or line == header or (start in "#%" and _is_comment(line)):
            keep[index] = False
    if not keep.any():
        raise InputError("It holds no complete row of data. Check that the recording was saved.")
    kept = np.flatnonzero(keep)
    n_empty = sum(index < kept[-1] for index in empty_rows)
    if n_empty:
        note(
            f"Skipped {n_empty} rows of empty cells. If they stand for lost samples, write NaN in "
            "them."
        )
    return kept


def _without_cut_line(
    lines: Lines, body: np.ndarray, delimiter: str | None, width: int
) -> np.ndarray:
    """Leave out the last line if it has fewer cells than the table and the lines before it."""
    *before, last = [len(cells) for _, cells in _rows(lines.at(body[-4:]), delimiter)]
    if before and last < min(width, *before):
        note(
            f"The last line, {body[-1] + 1}, is incomplete and was left out: the file may be cut "
            "short."
        )
        return body[:-1]
    return body


def _parse(
    lines: Lines, body: np.ndarray, delimiter: str | None, decimal: str, width: int
) -> pd.DataFrame:
    """Split the lines into columns, and keep their numbers as the index."""
    # A first row of our own tells pandas how many cells to expect.
    template = (delimiter or " ").join(["nan"] * width)
    content = lines.joined(template, body)
    read = partial(
        pd.read_csv, header=None, sep=delimiter or r"\s+", decimal=decimal, skipinitialspace=True
    )
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        try:
            frame = read(io.BytesIO(content))
        except pd.errors.ParserError:
            _check_extra_cells_are_empty(lines, body, delimiter, width)
            frame = read(io.BytesIO(content), usecols=range(width))
    frame = frame.iloc[1:]
    return frame.set_axis(body[: len(frame)] + 1)


def _check_extra_cells_are_empty(
    lines: Lines, body: np.ndarray, delimiter: str | None, width: int
) -> None:
    """Refuse a line that has something beyond the last column."""
    for number, cells in _rows(lines.at(body), delimiter):
        if any(cells[width:]):
            raise InputError(
                f"Line {body[number - 1] + 1} has {len(_trimmed(cells))} cells, but the table "
                f"has {width} columns. Mend or remove that line."
            ) from None


def _column(cells: pd.Series, decimal: str) -> tuple[np.ndarray, tuple[int, str] | None]:
    """Return numbers if all cells are, or else text; and for mostly numbers, the first misfit."""
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(dtype=float), None
    # Each distinct cell is judged once.
    places, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = pd.Series([_as_written(cell, decimal) for cell in distinct]).str.strip()
    texts = texts.mask(texts.str.lower().isin([*_MISSING, "<na>"]), "")
    # With decimal commas a point is out of place, and must not pass as a decimal mark.
    to_plain = str.maketrans("−,.", "-.?") if decimal == "," else str.maketrans("−", "-")
    numbers = pd.to_numeric(texts.str.translate(to_plain), errors="coerce").to_numpy(dtype=float)
    is_filled = (texts != "").to_numpy()
    is_text = is_filled & np.isnan(numbers)
    if not is_text.any():
        return numbers[places], None

    column = texts.to_numpy(dtype=object)[places]
    like_a_number = texts.str.match(_STARTS_LIKE_A_NUMBER).to_numpy()
    if like_a_number[places].sum() <= is_filled[places].sum() / 2:
        return column, None
    first = is_text[places].argmax()
    return column, (cells.index[first], column[first])


def _as_written(cell: object, decimal: str) -> str:
    """Return a cell as text. In a long column pandas may have parsed some parts as numbers."""
    return f"{cell:.16g}".replace(".", decimal) if isinstance(cell, float) else str(cell)
