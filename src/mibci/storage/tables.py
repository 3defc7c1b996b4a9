"""CSV files in which users' text stays text.

A spreadsheet runs a cell that starts with ``=``, ``+``, ``-`` or ``@``. Such a cell is written with an apostrophe
before it, unless it is a plain number, and ``read_csv`` takes the apostrophe off again.
"""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mibci.storage.atomic import write_text

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_lines(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV text. ``None`` and NaN are empty cells."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_cell(value) for value in row] for row in rows)
    return buffer.getvalue()


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    """Write a table atomically, without its index. Missing values are empty cells."""
    cells = frame.astype(object).where(frame.notna(), None)
    write_text(path, csv_lines([list(frame.columns), *cells.itertuples(index=False)]))


def read_csv(path: Path | io.StringIO, text: Collection[str]) -> "pd.DataFrame":
    """Read a table. The ``text`` columns stay as written (``001``, ``NA``, empty); the others must be numbers."""
    import pandas as pd

    frame = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig").rename(columns=_text)
    for column in frame.columns:
        cells = frame[column]
        if column in text:
            frame[column] = cells.map(_text).astype(str)
        elif cells.str.fullmatch(r"-?\d+").all():
            frame[column] = cells.astype("int64")
        else:
            frame[column] = cells.replace("", "nan").astype("float64")
    return frame
