"""Text tables as people save them: any usual encoding, delimiter, decimal mark and clutter around the rows."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError
from .columns import SECONDS, VOLTS, role_by_name, split_unit
from .decoding import decoded
from .draft import check_size, note

_HEAD_LINES = 400
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—", "."}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT_ONLY = re.compile(
    r"[(\[].*[)\]]|[uµμm]?v|(micro|milli)?volts?|m?s|sec|seconds|g|hz|%|-|", re.IGNORECASE
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##)")


@dataclass
class Table:
    """Each column is an array of floats, or of strings if any of its cells is no number."""

    title: str
    names: list[str] | None
    columns: list[np.ndarray]
    # For a column of mostly numbers that has text in it: the first line and cell that did not fit.
    misfits: dict[int, tuple[int, str]]

    def check_numeric(self, index: int) -> None:
        if index in self.misfits:
            line, cell = self.misfits[index]
            name = repr(self.names[index]) if self.names else index + 1
            raise InputError(
                f"Line {line} has {cell[:40]!r} in column {name}, where a number belongs. Remove text, units and "
                "thousands separators from the numbers, and use one decimal mark throughout."
            )


def read_table(path: Path, encoding: str | None = None) -> Table:
    """Work out the layout from the first lines, and leave the rest to pandas."""
    check_size(
        path.stat().st_size / 40
    )  # no fewer numbers than this, so a huge file is never opened
    lines = decoded(path, encoding).split("\n")
    delimiter = _delimiter(
        [line for line in lines[:_HEAD_LINES] if line.strip() and not _is_comment(line)]
    )
    _join_quoted_lines(lines, delimiter)
    head = lines[:_HEAD_LINES]
    rows = [(line, cells) for line, cells in _rows(head, delimiter) if any(cells)]
    first_line, header_line, names, width = _find_start(rows)
    check_size(len(lines) * width)
    # BIDS prescribes a point, so there 1.020 is never a thousand and twenty.
    is_bids = path.name.endswith("events.tsv") and "onset" in (names or [])
    decimal = (
        ","
        if _uses_decimal_commas([cells for line, cells in rows if line >= first_line], is_bids)
        else "."
    )

    body = _rows_of_data(
        lines, first_line, head[header_line - 1] if header_line else None, delimiter
    )
    try:
        frame = _parse(body, delimiter, decimal, width)
    except pd.errors.ParserError as error:
        raise InputError(
            f"It cannot be read ({error}). Look for an unclosed quotation mark."
        ) from error
    read = [_column(frame.pop(index), decimal) for index in range(width)]
    misfits = {index: misfit for index, (_, misfit) in enumerate(read) if misfit}
    return Table(
        "\n".join(head[: (header_line or first_line) - 1]),
        names,
        [column for column, _ in read],
        misfits,
    )


def _is_comment(text: str) -> bool:
    return text.lstrip(' "').startswith(("%", "#")) and not _SPREADSHEET_ERROR.match(
        text.lstrip(' "')
    )


def _rows(lines: Iterable[str], delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    if delimiter is None:
        yield from ((number, line.split()) for number, line in enumerate(lines, start=1))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read ({error}). Look for an unclosed quotation mark."
        ) from error


def _join_quoted_lines(lines: list[str], delimiter: str | None) -> None:
    """Put a row with a line break in a quoted cell on its first line, and blank the rest, so that numbers hold."""
    for start, line in enumerate(lines):
        if '"' in line and line.count('"') % 2:
            n_lines, _ = next(
                _rows((lines[index] for index in range(start, len(lines))), delimiter)
            )
            row = "\n".join(lines[start : start + n_lines])
            if row.count('"') % 2 == 0:
                lines[start : start + n_lines] = [row] + [""] * (n_lines - 1)


def _delimiter(lines: Sequence[str]) -> str | None:
    if not lines:
        raise InputError("It holds no rows of data. Check that the recording was saved.")
    tail = lines[len(lines) // 3 :]
    for delimiter in "\t;|,":
        if sum(delimiter in line for line in tail) > len(tail) / 2:
            # A single column of decimal commas looks like two columns, but its one name gives it away.
            lone = (
                delimiter == ","
                and "," not in lines[0]
                and all(re.fullmatch(r"\s*[-+]?\d+(,\d+)?\s*", line) for line in lines[1:])
            )
            return ";" if lone else delimiter
    return None if sum(len(line.split()) > 1 for line in tail) > len(tail) / 2 else ";"


def _n_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) or cell.lower() == "nan" for cell in cells)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _names_electrodes(cells: list[str]) -> bool:
    return sum(
        role_by_name(split_unit(cell)[0]) == "eeg" for cell in cells
    ) >= 2 and not _is_comment(cells[0])


def _find_start(rows: list[tuple[int, list[str]]]) -> tuple[int, int, list[str] | None, int]:
    """Return the first line of data, the header's line (0 without one), the names and the number of columns."""
    candidates = [
        (line, cells) for line, cells in rows if _n_numbers(cells) and not _is_comment(cells[0])
    ]
    if not candidates:
        raise InputError(
            "It holds no rows of numbers. Check that the recording was saved, with one column for each channel."
        )
    tail = [_trimmed(cells) for _, cells in candidates[len(candidates) // 3 :]]
    width = Counter(map(len, tail)).most_common(1)[0][0]
    numeric = [
        sum(_n_numbers(cells[index : index + 1]) for cells in tail) > len(tail) / 2
        for index in range(width)
    ]

    def has_text_for_a_number(cells: list[str]) -> bool:
        return any(
            wanted and cell.lower() not in _MISSING and not _NUMBER.fullmatch(cell)
            for wanted, cell in zip(numeric, cells, strict=False)
        )

    # Names fill a row and hold no numbers, which tells them from titles, padded or not.
    headers = [
        (line, [cells[0].lstrip("%# "), *cells[1:]])
        for line, cells in rows
        if line < candidates[-1][0]
        and not _n_numbers(cells)
        and has_text_for_a_number(cells)
        and (sum(map(bool, cells)) >= max(width - 1, min(width, 2)) or _names_electrodes(cells))
        and not (_is_comment(cells[0]) and width == 1)
    ]
    fitting = [
        line
        for line, cells in candidates
        if len(cells) >= min(width, 2)
        and not has_text_for_a_number(cells)
        and _n_numbers(cells) >= sum(numeric) / 2
    ]
    first_line = (fitting or [candidates[0][0]])[0]
    headers = [header for header in headers if header[0] < first_line]
    if not headers:
        # Without a header, a full row that is mostly numbers is data even if one cell is spoiled, and no title.
        full = [
            line
            for line, cells in candidates
            if len(_trimmed(cells)) == width and _n_numbers(cells) >= sum(numeric) - 1
        ]
        first_line = min([first_line, *full[:1]])
        first = _trimmed(dict(rows)[first_line])
        if (
            width > 2
            and len(fitting) > 1
            and first[1:] in ([str(k + start) for k in range(1, width)] for start in (-1, 0, 1))
        ):
            return fitting[1], first_line, None, width  # column numbers, as pandas writes them
        return first_line, 0, None, max(len(_trimmed(cells)) for _, cells in candidates)
    line, names = headers[-1]
    after = line
    if len(headers) > 1 and all(_UNIT_ONLY.fullmatch(cell) for cell in names):
        (line, above), units = (
            headers[-2],
            [cell.strip("()[]") for cell in names] + [""] * len(headers[-2][1]),
        )
        names = [
            f"{name} ({unit})" if unit.lower() in VOLTS | SECONDS else name
            for name, unit in zip(above, units, strict=False)
        ]
    names = _trimmed(names)
    # Once there is a header, every row below it is data, fit or not.
    below = [
        (number, cells) for number, cells in rows if number > after and not _is_comment(cells[0])
    ]
    first_line = next(
        number
        for number, cells in below
        if _n_numbers(cells) or not all(map(_UNIT_ONLY.fullmatch, cells))
    )
    if len(names) < width:
        raise InputError(
            f"Line {line} names {len(names)} columns, but the rows have {width}. Name every column; with decimal "
            "commas, use semicolons between columns."
        )
    return first_line, line, names, len(names)


def _uses_decimal_commas(rows: list[list[str]], is_bids: bool) -> bool:
    commas = points = 0
    for index in range(max(map(len, rows))):
        cells = [
            cells[index] for cells in rows if index < len(cells) and _NUMBER.fullmatch(cells[index])
        ]
        marked = [cell for cell in cells if "," in cell or "." in cell]
        plain = [cell for cell in cells if cell.lstrip("+-").isdigit()]
        if (
            not is_bids
            and len(marked) > 4
            and len(plain) > 1
            and all(map(_GROUPED.fullmatch, marked))
            and all(len(cell.lstrip("+-")) < 4 for cell in plain)
            and any(cell.endswith("0") for cell in marked)
        ):
            raise InputError(
                f"{marked[0]!r} beside {plain[0]!r} could be a decimal or a number of thousands. Save the table "
                "without thousands separators."
            )
        commas += sum(cell.rfind(",") > cell.rfind(".") for cell in marked)
        points += sum(cell.rfind(".") > cell.rfind(",") for cell in marked)
    return commas > points


def _rows_of_data(
    lines: list[str], first_line: int, header: str | None, delimiter: str | None
) -> pd.Series:
    """Return the lines by number, without comments, empty rows, or the header again where files were joined."""
    body = pd.Series(lines, range(1, len(lines) + 1), dtype=object).loc[first_line:]
    blank = f' \t\xa0"{delimiter or ""}'
    starts = np.array([line.lstrip(blank)[:1] for line in body.to_numpy()])
    comments = [
        number for number, line in body[np.isin(starts, ["#", "%"])].items() if _is_comment(line)
    ]
    keep = (starts != "") & (body != header).to_numpy() & ~body.index.isin(comments)
    if not keep.any():
        raise InputError("It holds no complete row of data. Check that the recording was saved.")
    inside = body[starts == ""].loc[: body.index[keep][-1]]
    if n_empty := sum(bool(delimiter and delimiter in line) for line in inside):
        note(
            f"Skipped {n_empty} rows of empty cells. If they stand for lost samples, write NaN in them."
        )
    return body[keep]


def _parse(body: pd.Series, delimiter: str | None, decimal: str, width: int) -> pd.DataFrame:
    *before, last = (len(cells) for _, cells in _rows(body.iloc[-4:], delimiter))
    if before and last < min(width, *before):
        note(
            f"The last line, {body.index[-1]}, is incomplete and was left out: the file may be cut short."
        )
        body = body.iloc[:-1]
    # A first row of our own tells pandas how many cells to expect.
    content = "\n".join([(delimiter or " ").join(["nan"] * width), *body.tolist()]).encode(
        errors="replace"
    )
    read = partial(
        pd.read_csv, header=None, sep=delimiter or r"\s+", decimal=decimal, skipinitialspace=True
    )
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        try:
            frame = read(io.BytesIO(content))
        except pd.errors.ParserError:
            for number, cells in _rows(body, delimiter):
                if any(cells[width:]):
                    raise InputError(
                        f"Line {body.index[number - 1]} has {len(_trimmed(cells))} cells, but the table has {width} "
                        "columns. Mend or remove that line."
                    ) from None
            frame = read(io.BytesIO(content), usecols=range(width))  # the extra cells are empty
    return frame.iloc[1:].set_axis(body.index[: len(frame) - 1])


def _column(cells: pd.Series, decimal: str) -> tuple[np.ndarray, tuple[int, str] | None]:
    """Return numbers if all cells are, or else text; and for mostly numbers, the first line and cell that is none."""
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(dtype=float), None
    places, kinds = pd.factorize(cells, use_na_sentinel=False)
    texts = pd.Series(
        [
            f"{each:.16g}".replace(".", decimal) if isinstance(each, float) else str(each)
            for each in kinds
        ]
    )
    texts = texts.str.strip().mask(lambda each: each.str.lower().isin([*_MISSING, "<na>"]), "")
    # With decimal commas a point is out of place, and must not pass as a decimal mark.
    plain = texts.str.translate(str.maketrans("−,.", "-.?") if decimal == "," else {ord("−"): "-"})
    numbers = pd.to_numeric(plain, errors="coerce").to_numpy(dtype=float)
    is_text = np.isnan(numbers) & (texts != "")
    if not is_text.any():
        return numbers[places], None
    like_a_number = texts.str.match(r"[(<>~]*[-+−]?[.,]?\d[^:]*$").to_numpy()
    first = is_text.to_numpy()[places].argmax()
    mostly_numbers = like_a_number[places].sum() > (texts != "").to_numpy()[places].sum() / 2
    return texts.to_numpy(dtype=object)[places], (
        cells.index[first],
        texts[places[first]],
    ) if mostly_numbers else None


def as_text(column: np.ndarray) -> np.ndarray:
    """Return codes as strings: 1.0 becomes "1", and a missing one ""."""
    if column.dtype == object:
        return column
    places, values = pd.factorize(column, use_na_sentinel=False)
    return np.array(["" if np.isnan(value) else f"{value:.15g}" for value in values], dtype=object)[
        places
    ]
