"""How a text file of samples is laid out, from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median_high

from mibci.data.readers.options import Limits, microvolts_per
from mibci.data.readers.text import cells
from mibci.errors import InputError

HEAD_LINES, HEAD_CHARACTERS = 1000, 1 << 22
_SAMPLE_LINES = 20
_MOST_LIKELY_CHANNELS = 300
# Also what is later refused as a number, such as "(1.5)": such a row must not pass for a header.
_NUMBER_LIKE = re.compile(r"\W{0,2}\d")


class NoSamplesError(InputError):
    """The file is text, but not a table of numbers."""


@dataclass(frozen=True)
class TextLayout:
    """How a text file of samples is laid out.

    Attributes
    ----------
    delimiter, decimal : str
        The marks between cells, and before a number's fraction.
    preamble : str
        The lines above the header.
    header : list of str or None
        The column names, if any.
    skip : int
        The number of lines above the samples.
    rows : list of list of str
        The cells of some rows of samples.
    width : int
        How many cells most rows have.
    n_rows : float
        An estimate.
    """

    delimiter: str
    decimal: str
    preamble: str
    header: list[str] | None
    skip: int
    rows: list[list[str]]
    width: int
    n_rows: float


def find_layout(path: Path, limits: Limits) -> TextLayout:
    """The layout, from the file's first lines. Raises NoSamplesError if they hold no table of numbers."""
    with cells.open_text(path) as file:
        text = file.read(HEAD_CHARACTERS)
        size = path.stat().st_size / {"16": 2, "32": 4}.get(file.encoding[4:6], 1)
    lines = text.split("\n", HEAD_LINES)
    if len(lines) > HEAD_LINES or (len(text) == HEAD_CHARACTERS and len(lines) > 1):
        lines.pop()
    content = [line for line in lines if line.strip(' \t,;|"') and not cells.is_comment(line)]
    # Title lines come first and remarks last, so the later middle is surest to be samples.
    later = content[len(content) // 2 :]
    sample = later[:: max(len(later) // _SAMPLE_LINES, 1)]
    for line in sample:
        limits.check(max(line.count(delimiter) for delimiter in "\t;|") or line.count(",") // 2, 0)
    delimiter = max(cells.DELIMITERS, key=lambda mark: _share_of_numbers(sample, mark))
    rows = [row for line in sample if any(map(cells.is_number, row := cells.split(line, delimiter)))]
    if len(rows) * 2 <= len(sample) or (delimiter == " " and _share_of_numbers(sample, " ") < 0.5):
        raise NoSamplesError("It has no table of numbers.\nA recording has a row per sample and a column per channel.")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    limits.check(width - 1, 0)
    if width > _MOST_LIKELY_CHANNELS and len(lines) < min(width, HEAD_LINES) and len(text) < HEAD_CHARACTERS:
        raise InputError(
            f"It has {width} columns and only {len(content)} rows, so its samples seem to run along the rows.\n"
            "Save it with a row per sample and a column per channel."
        )
    top, header, skip = _find_header(lines, delimiter, rows, width)
    early = [cells.split(line, delimiter) for line in lines[skip : skip + _SAMPLE_LINES]]
    decimal = cells.decimal_mark((cell for row in rows + early for cell in row), delimiter)
    n_rows = size * len(sample) / sum(len(line) + 1 for line in sample)
    return TextLayout(delimiter, decimal, "\n".join(lines[:top]), header, skip, rows, width, n_rows)


def _share_of_numbers(lines: list[str], delimiter: str) -> float:
    rows = [cells.split(line, delimiter)[:200] for line in lines]
    if not rows or median_high(map(len, rows)) < 2:
        return 1e-6 if delimiter == ";" else 0.0  # One column, in which a comma is then a decimal mark.
    filled = [cell for row in rows for cell in row if not cells.is_missing(cell)]
    return sum(map(cells.is_number, filled)) / max(len(filled), 1)


def _find_header(
    lines: list[str], delimiter: str, rows: list[list[str]], width: int
) -> tuple[int, list[str] | None, int]:
    """The header's line, its names, and the first line after it."""
    votes = Counter(index for row in rows for index, cell in enumerate(row) if _NUMBER_LIKE.match(cell))
    numeric = {index for index, count in votes.items() if count * 2 > len(rows)} or set(votes)
    found: tuple[int, list[str] | None, int] | None = None
    for number, line in enumerate(lines):
        comment = cells.is_comment(line)
        row = cells.split(line.lstrip("#%/ ") if comment else line, delimiter)
        expected = [row[index] for index in numeric if index < len(row) and not cells.is_missing(row[index])]
        n_numbers = sum(bool(_NUMBER_LIKE.match(cell)) for cell in expected)
        if found is None and len(row) > 2 and _is_numbering(row):
            found = number, row, number + 1
        elif not comment and n_numbers * 2 > len(numeric) and _is_sample(n_numbers, expected, row, found):
            return found or (number, None, number)
        elif found and "-" in line and not "".join(row).strip("-"):  # A rule, or units that are all unknown.
            found = found[0], found[1], number + 1
        elif found and found[1] and _is_units(row):
            units = zip(found[1], row + [""] * len(found[1]), strict=False)
            names = [f"{name} ({unit.strip('[]()')})" if unit else name for name, unit in units]
            found = found[0], names, number + 1
        elif len(expected) > n_numbers and _could_name(row, expected, numeric, width, comment):
            found = number, _rejoin(cells.trimmed(row), delimiter, width), number + 1
    return found or (0, None, 0)


def _is_sample(n_numbers: int, expected: list[str], row: list[str], header: object) -> bool:
    """Under a header, a row with one bad cell is a sample all the same, and is refused when it is read."""
    return n_numbers == len(expected) or (header is not None and len(row) > 2 and not _is_numbering(row[1:]))


def _could_name(row: list[str], expected: list[str], numeric: set[int], width: int, comment: bool) -> bool:
    if re.match(r"(title\s*:|sep=)", row[0], re.IGNORECASE) or len(expected) * 3 < len(numeric):
        return False
    if comment:
        return max(numeric) < len(cells.trimmed(row)) <= width and not any(re.search("[=:]", cell) for cell in row)
    return len(cells.trimmed(row)) > 1 or len(numeric) == 1


def _is_numbering(row: list[str]) -> bool:
    """The column names that pandas writes for an array: 0, 1, 2..."""
    names = [cell for cell in row if cell]
    return len(names) > 2 and any(names == list(map(str, range(first, first + len(names)))) for first in (0, 1))


def _is_units(row: list[str]) -> bool:
    units = [cell.strip("[]()") for cell in row if cell]
    return any(microvolts_per(unit) for unit in units) and len(set(units)) <= max(len(units) // 2, 3)


def _rejoin(names: list[str], delimiter: str, width: int) -> list[str]:
    """Join the parts of a name that has unquoted separators between brackets, such as ``MARKERS['a','b']``."""
    if len(names) <= width:
        return names
    joined = names[:1]
    for name in islice(names, 1, None):
        if sum(map(joined[-1].count, "[({")) > sum(map(joined[-1].count, "])}")):
            joined[-1] += delimiter + name
        else:
            joined.append(name)
    return joined
