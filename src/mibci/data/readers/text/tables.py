"""Small tables that people edit by hand, as text or as a workbook: recordings, events, labels and channel types."""

import csv
import io
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mibci.data.readers.roles import same_name
from mibci.data.readers.text import cells
from mibci.data.readers.text.workbook import is_workbook, sheet_lines
from mibci.errors import InputError, listing

MAX_CHARACTERS = 1 << 28
_HEADER_LINES = 100


@dataclass(frozen=True)
class Table:
    """A small table. ``rows`` has the cells of each row by its line number, as many as there are ``names``."""

    names: list[str]
    rows: dict[int, list[str]]
    delimiter: str

    def find(self, *wanted: str) -> int | None:
        return find_name(self.names, wanted)


def find_name(names: Sequence[str], wanted: Sequence[str]) -> int | None:
    """The position of the first of ``wanted`` that is among ``names``, in any letter case or punctuation."""
    return next((index for option in wanted for index, name in enumerate(names) if same_name(name, option)), None)


def read_table(path: Path, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The rows under the first line that ``is_header``, or ``None`` if no line is.

    Of a workbook, the one visible sheet that has such a line is read.
    """
    if not is_workbook(path):
        return _table(path, text_lines(path), is_header, cells.DELIMITERS)
    found = {name: _table(path, lines, is_header, ["\t"]) for name, lines in sheet_lines(path).items()}
    tables = {name: table for name, table in found.items() if table}
    if len(filled := [name for name, table in tables.items() if table.rows]) > 1:
        raise InputError(f"{path} has such a table on several sheets: {listing(filled)}.\nKeep or show only one.")
    return tables[filled[0]] if filled else next(iter(tables.values()), None)


def text_lines(path: Path) -> list[str]:
    """The lines of a small text file."""
    with cells.open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} has over {MAX_CHARACTERS:,} characters, too many for such a table.\nCheck the file.")
    return text.replace("\0", "").rstrip("\x1a").split("\n")


def _table(
    path: Path, lines: list[str], is_header: Callable[[list[str]], bool], delimiters: Sequence[str]
) -> Table | None:
    for number, line in enumerate(lines[:_HEADER_LINES], 1):
        following = next((other for other in lines[number:] if other.strip() and not cells.is_comment(other)), line)
        for delimiter in delimiters:
            names = cells.trimmed(cells.split(line.lstrip("#% "), delimiter))
            prose = delimiter == " " and len(cells.split(following, " ")) != len(names)
            if len(names) > 1 and not prose and is_header(names):
                return Table(names, dict(_rows(path, lines, number, names, delimiter)), delimiter)
    return None


def _rows(path: Path, lines: list[str], skip: int, names: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    body = "\n".join(line.strip() if delimiter == " " else line for line in lines[skip:])
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True, strict=False)
    for record in reader:
        row = cells.trimmed([unicodedata.normalize("NFC", cells.tidy(cell)) for cell in record])
        place = skip + reader.line_num
        if not row or row == names or cells.is_comment(row[0]):
            continue
        if any(cell.count("\n") and cell.count(delimiter) >= len(names) for cell in row):
            raise InputError(f"{path} has a quote that is not closed, before line {place}.\nClose it or remove it.")
        if len(row) > len(names):
            raise InputError(
                f"{path}, line {place} has {len(row)} values, but the header has {len(names)}.\n"
                "Put quotes around a value that holds the separator, such as a number with a decimal comma."
            )
        yield place, row + [""] * (len(names) - len(row))
