"""From the bytes of a text file to its text, in any usual encoding."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

import pandas as pd

from ...errors import InputError
from .draft import note

# A byte that is not UTF-8 is decoded to a surrogate, which this table turns into its character.
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other line ends; and byte order marks, zero-width spaces and the end-of-file mark of DOS.
_TIDIED = {"\r\n": "\n", "\r": "\n", "\ufeff": "", "\u200b": "", "\x1a": ""}
# After a crash, whole disk sectors may hold zero bytes. Shorter runs within a line pad a cell.
_HOLE = re.compile(r"^\0|\0{512}")
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19]")


def decoded(path: Path, encoding: str | None) -> str:
    """Return a file's text, with plain line ends and without invisible marks."""
    if path.suffix.lower() in (".xlsx", ".xls"):
        return _sheet_as_text(path)
    content = path.read_bytes()
    chosen = encoding or _encoding(content[:4096])
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Give encoding= as a name such as cp1251."
        ) from None
    except UnicodeDecodeError as error:
        if encoding or error.encoding != "utf-8":
            raise InputError(
                f"It is not valid {chosen} text, and may be cut short. Save it again as UTF-8."
            ) from error
        note(
            "The file is not UTF-8; its other bytes were read as Windows-1252. If names look "
            "wrong, pass encoding=."
        )
        text = content.decode("utf-8", "surrogateescape").translate(_CP1252)
    for odd, plain in _TIDIED.items():
        if odd[0] in text:  # looking for one character is far quicker than for two
            text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", text)


def _sheet_as_text(path: Path) -> str:
    """Return the first sheet of an Excel workbook that holds anything, as text with tabs."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, which hold no data
            sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object)
    except ImportError as error:
        package = "xlrd" if path.suffix.lower() == ".xls" else "openpyxl"
        raise InputError(
            f"Excel files need another package. Run: pip install {package}; or save the sheet as "
            f"CSV."
        ) from error
    except Exception as error:  # its parsers raise anything at all on a damaged file
        raise InputError(
            f"It cannot be read as an Excel file ({error}). Save it as CSV."
        ) from error
    filled = [name for name, sheet in sheets.items() if not sheet.empty] or list(sheets)
    if len(filled) > 1:
        note(f"Of its {len(filled)} sheets, only {filled[0]!r} was read.")
    return sheets[filled[0]].to_csv(sep="\t", header=False, index=False, lineterminator="\n")


def without_zero_bytes(text: str) -> tuple[str, list[int]]:
    """Turn padding into spaces and empty each line with a hole; list those that rows follow."""
    if "\0" not in text:
        return text, []
    lines = text.split("\n")
    while lines and not lines[-1].strip("\0"):
        lines.pop()
    holes = [number for number, line in enumerate(lines, 1) if _HOLE.search(line)]
    for number in holes:
        lines[number - 1] = ""
    if holes:
        listed = ", ".join(map(str, holes[:20]))
        note(f"Left out line {listed}: a crash seems to have put zero bytes in place of rows.")
    mended = "\n".join(lines).replace("\0", " ")
    return mended, [number for number in holes if number < len(lines)]


def _encoding(start: bytes) -> str:
    """Tell the encoding from the first bytes."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # Without a mark, UTF-16 shows by a zero in every other byte.
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > 0.8 * len(zeros) and start.count(0) < 0.6 * len(start):
            return name
    first_line = re.split(rb"[\r\n]", start, maxsplit=1)[0]
    is_binary = b"\0" in first_line or (b"\0" in start and _CONTROL_BYTE.search(start))
    if is_binary or start.startswith(b"PK"):
        raise InputError(
            "It is neither text nor a format that erdlab knows. Export it as CSV, EDF or "
            "BrainVision."
        )
    return "utf-8"
