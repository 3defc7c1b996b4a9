"""The sheets of an Excel workbook as lines of text, so that one parser reads every table."""

import csv
import datetime
import io
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from mibci.data.readers.options import UndeclaredError
from mibci.errors import InputError, listing

# Far more than a table of events has, and few enough to refuse quickly.
MAX_BYTES, MAX_CELLS = 1 << 28, 5_000_000
_FEWEST_SAMPLES = 100


def is_workbook(path: Path) -> bool:
    """Whether a file is an ``.xlsx`` workbook, whatever its name. Raises InputError for other kinds of workbook."""
    with path.open("rb") as file:
        head = file.read(4)
    if head == b"\xd0\xcf\x11\xe0" or (head == b"PK\x03\x04" and path.suffix.casefold() == ".ods"):
        raise InputError(
            f"{path} is an .xls or .ods workbook, or has a password.\nSave it as .xlsx or CSV, without a password."
        )
    return head == b"PK\x03\x04"


def sheet_lines(path: Path, most_rows: int | None = None) -> dict[str, list[str]]:
    """The rows of each visible sheet as tab-separated lines. A formula gives the value that was saved with it."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_BYTES:,} bytes, too many for such a table.\nCheck the file.")
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        values = openpyxl.load_workbook(file, read_only=True, data_only=True)
        typed = openpyxl.load_workbook(file, read_only=True)
        shown = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        return {sheet.title: _lines(path, sheet, typed[sheet.title], most_rows) for sheet in shown}


@contextmanager
def sheet_as_text(path: Path, name: str | None, most_rows: int | None = None) -> Iterator[Path]:
    """A temporary text file with the sheet of that name, or else with the one that is long enough for samples."""
    is_workbook(path)  # Refuses the older kinds.
    sheets = sheet_lines(path, most_rows)
    longest = max(sheets, key=lambda title: len(sheets[title]))
    long = [title for title in sheets if title == longest or len(sheets[title]) > _FEWEST_SAMPLES]
    fitting = [title for title in sheets if title.casefold() == name.casefold()] if name else long
    if len(fitting) != 1:
        cause = f"has no sheet named {name}" if name else "has several long sheets"
        raise UndeclaredError(f"It {cause}.\nSet data.signal to one of: {listing(sheets)}.", "signal", longest)
    with tempfile.TemporaryDirectory(prefix="mibci-") as folder:
        text = Path(folder, "sheet.tsv")
        text.write_text("\n".join(sheets[fitting[0]]), "utf-8")
        try:
            yield text
        except InputError as error:
            error.args = (str(error).replace(str(text), str(path)),)
            raise


def _lines(path: Path, values: Any, typed: Any, most_rows: int | None) -> list[str]:
    # Some programs state a wrong size, which would cut the table short.
    values.reset_dimensions()
    typed.reset_dimensions()
    text, n_cells = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row, formulas in islice(zip(values.iter_rows(), typed.iter_rows(), strict=True), most_rows):
        if (n_cells := n_cells + len(row) + 1) > MAX_CELLS:
            raise InputError(f"{path} has over {MAX_CELLS:,} cells, too many for a workbook.\nSave it as CSV.")
        for cell, formula in zip(row, formulas, strict=True):
            # A formula that gave empty text is saved with the type of text.
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{path}, cell {formula.coordinate} has a formula without a saved value.\n"
                    "Open the workbook in a spreadsheet program, and save it."
                )
        writer.writerow([_text(cell.value, cell.number_format or "") for cell in row])
    return text.getvalue().split("\n")


def _text(value: object, number_format: str) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if type(value) is int and re.fullmatch("00+", number_format):  # Such as subject 007.
        return str(value).zfill(len(number_format))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else " ".join(str(value).splitlines())
