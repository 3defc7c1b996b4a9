"""The rows of a text file of samples. Lines are screened here, and pandas parses them a block at a time."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from mibci.data.readers.options import Limits
from mibci.data.readers.roles import Role
from mibci.data.readers.text import cells
from mibci.data.readers.text.columns import Column
from mibci.data.readers.text.layout import Layout
from mibci.errors import InputError

BLOCK_CHARACTERS = 1 << 22


@dataclass
class Rows:
    """numbers: (n_numeric, n_rows). texts: an array of strings for each text column.

    blank: the rows that hold nothing but separators. odd: the count of lines that were ``short`` or a ``remark``.
    """

    numbers: np.ndarray = field(init=False)
    texts: list[np.ndarray] = field(init=False)
    blank: list[int] = field(default_factory=list)
    odd: Counter[str] = field(default_factory=Counter)


def read_rows(
    path: Path, layout: Layout, width: int, numeric: Sequence[Column], text: Sequence[Column], limits: Limits
) -> Rows:
    rows, numbers, texts, count = Rows(), [], [], 0
    needed = max(column.index for column in numeric if column.role is not Role.TIME) + 1
    strict = (Role.TIME, Role.EEG if any(column.role is Role.EEG for column in numeric) else Role.UNKNOWN)
    for lines, places in _blocks(path, _Screen(layout, max(width, layout.width), needed, rows)):
        count += len(lines)
        limits.check(len(numeric), count)
        frame = _parse(lines, places, layout, max(width, layout.width), numeric, text)
        numbers.append(
            np.array([_numbers(frame[c.index], c, places, layout.decimal, c.role in strict) for c in numeric])
        )
        texts.append([frame[column.index].to_numpy(object, na_value="") for column in text])
    if not numbers:
        raise InputError("It has no row of samples.\nReplace it with a good copy, or leave it out.")
    rows.numbers = np.concatenate(numbers, axis=1)
    rows.texts = [np.concatenate(parts) for parts in zip(*texts, strict=True)]
    return rows


@dataclass
class _Screen:
    """Gives every line of samples ``width`` cells, so that pandas has nothing to guess."""

    layout: Layout
    width: int
    needed: int
    rows: Rows

    def mend(self, line: str, place: int, row: int) -> str:
        """The line as pandas should see it, or nothing if it is no sample."""
        delimiter = self.layout.delimiter
        line = line.replace("\0", "").strip("\x1a\n")
        if not line.strip(" ") or cells.is_comment(line):
            return ""
        values = cells.trimmed(every := cells.split(line, delimiter))
        if not values:
            self.rows.blank.append(row)
        elif self._is_remark(values):
            self.rows.odd["remark"] += 1
            return ""
        elif len(values) > self.width:
            raise InputError(
                f"Line {place} has {len(values)} values, but the other rows have {self.width}.\n"
                "Correct or delete that line. A value that holds the separator must be in quotes."
            )
        elif len(every) < self.needed:  # Which values are missing cannot be known.
            self.rows.odd["short"] += 1
            values = []
        values += [""] * (self.width - len(values))
        return delimiter.join('"' + cell.replace('"', '""') + '"' for cell in values) + "\n"

    def _is_remark(self, values: list[str]) -> bool:
        if values == self.layout.header:
            return True
        words = not (cells.is_number(values[0]) or cells.is_missing(values[0]) or values[0][0].isdigit())
        return words and self.needed > 1 and not any(cells.is_number(cell) for cell in values[1:]) and all(values)


def _blocks(path: Path, screen: _Screen) -> Iterator[tuple[list[str], list[int]]]:
    """Lines of samples, with their line numbers."""
    delimiter, done, place = screen.layout.delimiter, 0, screen.layout.skip
    separators, padding = screen.layout.width - 1, delimiter * (screen.width - screen.layout.width)
    starts_well = re.compile(rf'(?:"?\w[^{delimiter}]*[{delimiter}])??[ "]*[-+.]?\d').match
    with cells.open_text(path) as file:
        next(islice(file, place, place), None)
        while block := file.readlines(BLOCK_CHARACTERS):
            lines, places = [], []
            for line in block:
                place += 1
                if delimiter == " " and '"' not in line:
                    line = " ".join(line.split()) + "\n"
                odd = "\0" in line or ('"' in line and (line.count('"') % 2 or delimiter == " "))
                if odd or line.count(delimiter) != separators or not starts_well(line):
                    line = screen.mend(line, place, done + len(lines))
                elif padding:
                    line = line.rstrip("\n") + padding + "\n"
                if line:
                    lines.append(line)
                    places.append(place)
            done += len(lines)
            if lines:
                yield lines, places


def _parse(
    lines: list[str], places: list[int], layout: Layout, width: int, numeric: Sequence[Column], text: Sequence[Column]
) -> pd.DataFrame:
    frame = pd.read_csv(
        io.BytesIO("".join(lines).encode()),
        sep=layout.delimiter,
        decimal=layout.decimal,
        header=None,
        names=range(width),
        usecols=[column.index for column in (*numeric, *text)],
        dtype={column.index: str for column in text},
        keep_default_na=False,
        na_values={column.index: ["", "nan", "NaN", "NA"] for column in numeric},
        skipinitialspace=layout.delimiter != " ",
        skip_blank_lines=False,
        low_memory=False,
    )
    if len(frame) != len(lines):
        raise InputError(f"Lines {places[0]} to {places[-1]} do not each hold one row.\nExport the file again.")
    return frame


def _numbers(values: pd.Series, column: Column, places: list[int], decimal: str, strict: bool) -> np.ndarray:
    """Text that is no number is refused if ``strict``, and otherwise makes the column unusable."""
    if values.dtype.kind in "fiu":
        return values.to_numpy(np.float64)
    numbers = np.empty(len(values))
    for row, cell in enumerate(values.to_numpy(object, na_value="")):
        try:
            numbers[row] = cells.to_number(cells.tidy(str(cell)), decimal)
        except ValueError as error:
            if not strict:
                return np.full(len(values), np.nan)
            raise InputError(
                f"Line {places[row]}, column {column.name}: {error}.\n"
                "Correct it, or leave the cell empty if the sample is missing."
            ) from error
    return numbers
