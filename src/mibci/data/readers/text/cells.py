"""From bytes to lines, from a line to cells, and from a cell to a number."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from mibci.data.readers.markers import NO_VALUE
from mibci.data.recording import marker_text
from mibci.errors import InputError

DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT = re.compile(r'[ "]*(%|//|#(?!N/A|NUM!|VALUE!|DIV/0!))')
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_MISSING = NO_VALUE | {"none", "-nan", "inf", "-inf", "+inf", "infinity", "-infinity", "#num!", "#value!", "#div/0!"}
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None}
)


def open_text(path: Path) -> TextIO:
    """The file as text with ``\\n`` line ends, whatever its encoding and line ends are."""
    with path.open("rb") as file:
        head = file.read(1 << 20)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("It is a spreadsheet workbook or an archive, not text.\nSave it as CSV.")
    return path.open(encoding=_encoding(head), errors="replace")


def _encoding(head: bytes) -> str:
    if marked := next((name for bom, name in _BOMS.items() if head.startswith(bom)), None):
        return marked
    start = head[:400]
    if start.count(0) > len(start) // 4:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) * 8 < max(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
    if 0 in start:
        raise InputError("It holds binary data, not text.\nCheck its extension, or export it again as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes and outer spaces. A space as delimiter means any run of blanks."""
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        try:
            text = line.strip() if delimiter == " " else line
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = line.split(delimiter)
    return [tidy(cell) for cell in cells]


def tidy(cell: str) -> str:
    """A cell without outer spaces, and with plain minus signs and spaces in place of typographic ones."""
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that trailing separators leave."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def is_comment(line: str) -> bool:
    """Whether a line starts with ``#``, ``%`` or ``//``, other than in a spreadsheet's error such as ``#N/A``."""
    return bool(_COMMENT.match(line))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no finite value."""
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark and perhaps grouped thousands."""
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that most numbers use. ``1,234`` could group thousands, so it counts only when nothing else does."""
    sure, unsure = {".": 0, ",": 0}, {".": 0, ",": 0}
    for cell in cells:
        grouped = _GROUPED.fullmatch(cell)
        if grouped and grouped[2]:
            sure[grouped[2]] += 1
        elif _PLAIN.fullmatch(cell):
            for mark in sure:
                (unsure if grouped else sure)[mark] += mark in cell
    votes = sure if any(sure.values()) else unsure
    return "," if (votes[","], delimiter == ";") > (votes["."], False) else "."


def thousands_mark(cells: Iterable[str]) -> str:
    """The mark, if any, that groups thousands in a column of counts, where ``1,300`` is no fraction."""
    numbers = [cell for cell in cells if is_number(cell)]
    for mark in ",.":
        marked = [cell for cell in numbers if mark in cell]
        grouped = [match for cell in marked if (match := _GROUPED.fullmatch(cell)) and match[1] == mark]
        # A fixed format with three decimals gives every count the point and three zeros.
        fixed = mark == "." and len(marked) == len(numbers) and all(cell.endswith(".000") for cell in marked)
        if marked and len(grouped) == len(marked) and not fixed:
            return mark
    return ""


def to_number(cell: str, decimal: str) -> float:
    """A cell's value, or NaN if it is marked as missing. Raises ValueError with the reason for anything else."""
    if is_missing(cell):
        return math.nan
    cell = unicodedata.normalize("NFKC", cell)
    grouped, plain = _GROUPED.fullmatch(cell), _PLAIN.fullmatch(cell)
    if grouped and grouped[1] != decimal and plain:
        raise ValueError(f"{cell!r} is ambiguous: its {grouped[1]!r} may be a decimal mark or group thousands")
    if plain:
        return float(cell.replace(",", "."))
    if grouped and (grouped[2] or grouped[1] != decimal):
        return float(cell.replace(grouped[1], "").replace(",", "."))
    raise ValueError(f"{cell[:40]!r} is not a number")


def marker_name(cell: str) -> str:
    """``1`` for ``1.0``, ``1,0`` and ``1.00e+00``; nothing for a cell that is marked as empty."""
    if not cell.isascii() and cell.isdecimal():  # Such as full-width digits.
        cell = "".join(str(int(digit)) for digit in cell)
    if _PLAIN.fullmatch(cell) and not cell.isdigit():
        return f"{float(cell.replace(',', '.')) + 0.0:.15g}"
    return "" if cell.casefold() in NO_VALUE else marker_text(cell)
