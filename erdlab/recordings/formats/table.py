"""Text tables as people save them: any usual encoding, delimiter, decimal mark and clutter around the rows."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ...errors import InputError
from .columns import SECONDS, VOLTS, role_by_name, split_unit
from .draft import check_size, note

_HEAD_LINES, _CHUNK_ROWS = 400, 5000
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—", "."}
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT_ONLY = re.compile(r"[(\[].*[)\]]|[uµμm]?v|(micro|milli)?volts?|m?s|sec|seconds|g|hz|%|-|", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##)")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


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


def read_table(path: Path) -> Table:
    try:
        return _read(path, _encoding(path))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise InputError(
                f"It is not valid {error.encoding} text, and may be cut short. Save it again as UTF-8."
            ) from error
    note("The file is not UTF-8; its other bytes were read as Windows-1252. If names look wrong, save it as UTF-8.")
    return _read(path, "utf-8-sig", "erdlab-cp1252")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("erdlab-cp1252", _as_cp1252)


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > 0.8 * len(zeros) and start.count(0) < 0.6 * len(start):
            return name
    if b"\0" in start or start.startswith(b"PK"):
        raise InputError("It is neither text nor a format that erdlab knows. Export it as CSV, EDF or BrainVision.")
    return "utf-8"


def _read(path: Path, encoding: str, errors: str = "strict") -> Table:
    with path.open(encoding=encoding, errors=errors) as file:
        head = list(islice(iter(lambda: file.readline(1_000_000), ""), _HEAD_LINES))
    delimiter = _delimiter([line for line in head if line.strip() and not _is_comment(line)])
    rows = [(line, cells) for line, cells in _rows(iter(head), delimiter) if any(cells)]
    first_line, header_line, names, width = _find_start(rows)
    sample = [cells for line, cells in rows if line >= first_line]
    decimal_comma = _uses_decimal_commas(sample)
    line_bytes = len("".join(head[first_line - 1 :]).encode(encoding, "replace")) / len(head[first_line - 1 :])
    check_size(path.stat().st_size / line_bytes * width)
    with path.open(encoding=encoding, errors=errors) as file:
        header = dict(rows).get(header_line)
        columns, misfits = _parse(_body(_rows(file, delimiter), first_line, header, width), width, decimal_comma)
    return Table("".join(head[: (header_line or first_line) - 1]), names, columns, misfits)


def _is_comment(text: str) -> bool:
    return text.lstrip(' "').startswith(("%", "#")) and not _SPREADSHEET_ERROR.match(text.lstrip(' "'))


def _rows(lines: Iterator[str], delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    lines = (unicodedata.normalize("NFC", line) for line in lines)
    if delimiter is None:
        yield from ((number, line.split()) for number, line in enumerate(lines, start=1))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip(" \t\xa0\u200b\ufeff\x1a") for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read ({error}). Look for an unclosed quotation mark."
        ) from error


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
    return sum(role_by_name(split_unit(cell)[0]) == "eeg" for cell in cells) >= 2 and not _is_comment(cells[0])


def _find_start(rows: list[tuple[int, list[str]]]) -> tuple[int, int, list[str] | None, int]:
    """Return the first line of data, the header's line (0 without one), the names and the number of columns."""
    candidates = [(line, cells) for line, cells in rows if _n_numbers(cells) and not _is_comment(cells[0])]
    if not candidates:
        raise InputError(
            "It holds no rows of numbers. Check that the recording was saved, with one column for each channel."
        )
    tail = [_trimmed(cells) for _, cells in candidates[len(candidates) // 3 :]]
    width = Counter(map(len, tail)).most_common(1)[0][0]
    numeric = [sum(_n_numbers(cells[index : index + 1]) for cells in tail) > len(tail) / 2 for index in range(width)]

    def has_text_for_a_number(cells: list[str]) -> bool:
        return any(
            wanted and cell.lower() not in _MISSING and not _NUMBER.fullmatch(cell)
            for wanted, cell in zip(numeric, cells, strict=False)
        )

    # Names fill a row and hold no numbers, which tells them from titles, padded or not.
    headers = [
        (line, [cells[0].lstrip("%# "), *cells[1:]]) for line, cells in rows
        if line < candidates[-1][0] and not _n_numbers(cells) and has_text_for_a_number(cells)
        and (sum(map(bool, cells)) >= max(width - 1, min(width, 2)) or _names_electrodes(cells))
        and not (_is_comment(cells[0]) and width == 1)
    ]  # fmt: skip
    fitting = [
        line
        for line, cells in candidates
        if len(cells) >= min(width, 2) and not has_text_for_a_number(cells) and _n_numbers(cells) >= sum(numeric) / 2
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
        (line, above), units = headers[-2], [cell.strip("()[]") for cell in names] + [""] * len(headers[-2][1])
        names = [
            f"{name} ({unit})" if unit.lower() in VOLTS | SECONDS else name
            for name, unit in zip(above, units, strict=False)
        ]
    names = _trimmed(names)
    # Once there is a header, every row below it is data, fit or not.
    below = [(number, cells) for number, cells in rows if number > after and not _is_comment(cells[0])]
    first_line = next(
        number for number, cells in below if _n_numbers(cells) or not all(map(_UNIT_ONLY.fullmatch, cells))
    )
    if len(names) < width:
        raise InputError(
            f"Line {line} names {len(names)} columns, but the rows have {width}. Name every column; with decimal "
            "commas, use semicolons between columns."
        )
    return first_line, line, names, len(names)


def _uses_decimal_commas(rows: list[list[str]]) -> bool:
    commas = points = 0
    for index in range(max(map(len, rows))):
        cells = [cells[index] for cells in rows if index < len(cells) and _NUMBER.fullmatch(cells[index])]
        marked = [cell for cell in cells if "," in cell or "." in cell]
        plain = [cell for cell in cells if cell.lstrip("+-").isdigit()]
        if (
            len(marked) > 4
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


def _body(
    rows: Iterator[tuple[int, list[str]]], first_line: int, header: list[str] | None, width: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows of data at full width, one behind, so that a last row that was cut short can be dropped."""
    held: tuple[int, list[str]] | None = None
    n_empty = n_empty_inside = longest = 0
    for line, cells in rows:
        if line < first_line or cells == header or (cells and _is_comment(cells[0])):
            continue
        if not any(cells):
            n_empty += len(cells) > 1
            continue
        if any(cells[width:]):
            raise InputError(
                f"Line {line} has {len(_trimmed(cells))} cells, but the table has {width} columns. Mend or remove "
                "that line."
            )
        if held:
            longest = len(held[1])
            yield held[0], (held[1] + [""] * width)[:width] if len(held[1]) != width else held[1]
        held, n_empty_inside = (line, cells), n_empty
    if held and len(held[1]) < min(width, longest):
        note(f"The last line, {held[0]}, is incomplete and was left out: the file may be cut short.")
    elif held:
        yield held[0], (held[1] + [""] * width)[:width]
    if n_empty_inside:
        note(f"Skipped {n_empty_inside} rows of empty cells. If they stand for lost samples, write NaN in them.")


def _parse(
    body: Iterator[tuple[int, list[str]]], width: int, decimal_comma: bool
) -> tuple[list[np.ndarray], dict[int, tuple[int, str]]]:
    pieces: list[list[np.ndarray]] = [[] for _ in range(width)]
    misfits: dict[int, tuple[int, str]] = {}
    balance = np.zeros(width, dtype=int)  # numbers minus text
    while chunk := list(islice(body, _CHUNK_ROWS)):
        lines, rows = zip(*chunk, strict=True)
        for index, cells in enumerate(zip(*rows, strict=True)):
            # With decimal commas a point is out of place, and must not pass as a decimal mark.
            plain = "\0".join(cells).replace(".", "?").replace(",", ".").split("\0") if decimal_comma else cells
            try:
                pieces[index].append(np.array(plain, dtype=float))
                balance[index] += len(cells)
            except ValueError:
                values = [_number(text, cell) for text, cell in zip(plain, cells, strict=True)]
                wrong = [row for row, value in enumerate(values) if value is None]
                balance[index] += sum(
                    bool(_NUMBER.match(cell.lstrip("(<>~"))) and ":" not in cell for cell in cells
                ) * 2 - sum(map(bool, cells))
                if wrong:
                    misfits.setdefault(index, (lines[wrong[0]], cells[wrong[0]]))
                pieces[index].append(np.array(cells, dtype=object) if wrong else np.array(values, dtype=float))
    if not pieces[0]:
        raise InputError("It holds no complete row of data. Check that the recording was saved.")
    columns = []
    for index in range(width):
        parts, pieces[index] = pieces[index], []
        columns.append(np.concatenate([as_text(part) for part in parts] if index in misfits else parts))
    return columns, {index: misfit for index, misfit in misfits.items() if balance[index] > 0}


def _number(text: str, cell: str) -> float | None:
    try:
        return np.nan if cell.lower() in _MISSING else float(text.replace("−", "-"))
    except ValueError:
        return None


def as_text(column: np.ndarray) -> np.ndarray:
    """Return codes as strings: 1.0 becomes "1", and a missing one ""."""
    if column.dtype == object:
        return np.array(["" if cell.lower() in _MISSING else cell for cell in column], dtype=object)
    values, places = np.unique(column, return_inverse=True)
    return np.array(["" if np.isnan(value) else f"{value:.15g}" for value in values], dtype=object)[places]
