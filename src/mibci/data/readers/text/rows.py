"""The values in a text file of samples, a block at a time. Lines are made regular, so pandas has nothing to guess."""

import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from mibci.data.readers.options import Limits
from mibci.data.readers.roles import Role
from mibci.data.readers.text import cells
from mibci.data.readers.text.columns import Column
from mibci.data.readers.text.layout import TextLayout
from mibci.errors import InputError
from mibci.parallel import usable_cores

BLOCK_CHARACTERS = 1 << 22
_NUMBER_STARTS = np.frombuffer(b"0123456789-", np.uint8)

MOST_THREADS = 4


@dataclass
class Screen:
    """Gives every line of samples ``width`` cells. A line with fewer than ``needed`` is a missing sample.

    Attributes
    ----------
    blank : list of int
        The rows that hold nothing but separators.
    odd : Counter
        The count of lines that were ``short`` or a ``remark``.
    n_rows : int
        The rows so far.
    """

    layout: TextLayout
    width: int
    needed: int
    blank: list[int] = field(default_factory=list)
    odd: Counter[str] = field(default_factory=Counter)
    n_rows: int = 0

    def blocks(self, path: Path) -> Iterator[tuple[bytes, Sequence[int]]]:
        """Lines of samples in UTF-8, with their line numbers."""
        first = self.layout.skip + 1
        with cells.open_text(path) as file:
            next(islice(file, first - 1, first - 1), None)
            while text := file.read(BLOCK_CHARACTERS) + file.readline():
                content = (text if text.endswith("\n") else text + "\n").encode()
                count, regular = self._look_over(content)
                places: Sequence[int] = range(first, first + count)
                if not regular:
                    content, places = self._line_by_line(text, first)
                first, self.n_rows = first + count, self.n_rows + len(places)
                if places:
                    yield content, places

    def _look_over(self, content: bytes) -> tuple[int, bool]:
        """The number of lines, and whether each starts with a number and has the right number of separators."""
        codes = np.frombuffer(content, np.uint8)
        starts = np.append(0, np.flatnonzero(codes == ord("\n"))[:-1] + 1)
        if self.layout.delimiter == " " or b'"' in content or b"\0" in content:
            return len(starts), False
        separators, expected = codes == ord(self.layout.delimiter), self.width - 1
        # Sums of bytes are quick but wrap at 256, which the exact total makes up for.
        counts = np.add.reduceat(separators.view(np.uint8), starts, dtype=np.uint8)
        even = (counts == expected % 256).all() and np.count_nonzero(separators) == expected * len(starts)
        return len(starts), bool(even and np.isin(codes[starts], _NUMBER_STARTS).all())

    def _line_by_line(self, text: str, first: int) -> tuple[bytes, list[int]]:
        delimiter = self.layout.delimiter
        padding = delimiter * (self.width - self.layout.width)
        starts_well = re.compile(rf'(?:"?\w[^{delimiter}]*[{delimiter}])??[ "]*[-+.]?\d').match
        lines, places = list[str](), list[int]()
        for place, written in enumerate(text.removesuffix("\n").split("\n"), first):
            line = " ".join(written.split()) if delimiter == " " else written
            odd = "\0" in line or ('"' in line and (line.count('"') % 2 or delimiter == " "))
            if odd or line.count(delimiter) != self.layout.width - 1 or not starts_well(line):
                line = self._mend(line, place, self.n_rows + len(lines))
            else:
                line += padding
            if line:
                lines.append(line)
                places.append(place)
        return "\n".join([*lines, ""]).encode(), places

    def _mend(self, line: str, place: int, row: int) -> str:
        """The line as pandas should see it, or nothing if it is no sample."""
        line = line.replace("\0", "").strip("\x1a")
        if not line.strip(" ") or cells.is_comment(line):
            return ""
        values = cells.trimmed(every := cells.split(line, self.layout.delimiter))
        if not values:
            self.blank.append(row)
        elif self._is_remark(values):
            self.odd["remark"] += 1
            return ""
        elif len(values) > self.width:
            raise InputError(
                f"Line {place} has {len(values)} values, but the other rows have {self.width}.\n"
                "Correct or delete that line. A value that holds the separator must be in quotes."
            )
        elif len(every) < self.needed:  # Which values are missing cannot be known.
            self.odd["short"] += 1
            values = []
        values += [""] * (self.width - len(values))
        return self.layout.delimiter.join('"' + cell.replace('"', '""') + '"' for cell in values)

    def _is_remark(self, values: list[str]) -> bool:
        if values == self.layout.header:
            return True
        if self.needed == 1 or not all(values) or values[0][0].isdigit():
            return False
        return not any(cells.is_number(cell) or cells.is_missing(cell) for cell in values)


@dataclass(frozen=True)
class Rows:
    """The values of the columns that were asked for.

    Attributes
    ----------
    numbers : ndarray of shape (n_numeric, n_rows)
    texts : list of ndarray
        An array of strings for each text column.
    blank, odd
        See ``Screen``.
    """

    numbers: np.ndarray
    texts: list[np.ndarray]
    blank: list[int]
    odd: Counter[str]


def read_rows(
    path: Path, layout: TextLayout, width: int, numeric: Sequence[Column], text: Sequence[Column], limits: Limits
) -> Rows:
    """Parse the ``numeric`` and ``text`` columns of a file that has ``width`` columns."""
    limits.check(len(numeric), layout.n_rows)
    needed = max(column.index for column in numeric if column.role is not Role.TIME) + 1
    screen = Screen(layout, max(width, layout.width), needed)
    strict = (Role.TIME, Role.EEG if any(column.role is Role.EEG for column in numeric) else Role.UNKNOWN)
    # Room that is never written to costs no memory, and filling it in place spares a copy of the whole signal.
    numbers, texts = np.empty((len(numeric), round(1.2 * layout.n_rows))), []

    def fill(content: bytes, places: Sequence[int], target: np.ndarray) -> list[np.ndarray]:
        frame = dict(_parse(content, places, screen, numeric, text).items())
        for row, column in zip(target, numeric, strict=True):
            values = frame[column.index]
            parsed = values.dtype.kind in "fiu"
            row[:] = (
                values.to_numpy() if parsed else _numbers(values, column, places, layout.decimal, column.role in strict)
            )
        return [frame[column.index].to_numpy(object, na_value="") for column in text]

    # pandas parses without the interpreter's lock, so blocks are parsed side by side, a few at a time.
    n_threads, parsing = min(usable_cores(), MOST_THREADS), deque[Future[list[np.ndarray]]]()
    with ThreadPoolExecutor(n_threads) as pool:
        for content, places in screen.blocks(path):
            first, last = screen.n_rows - len(places), screen.n_rows
            limits.check(len(numeric), last)
            full = last > numbers.shape[1]
            while len(parsing) > (0 if full else n_threads):
                texts.append(parsing.popleft().result())
            if full:
                numbers, filled = np.empty((len(numeric), 2 * last)), numbers[:, :first]
                numbers[:, :first] = filled
            parsing.append(pool.submit(fill, content, places, numbers[:, first:last]))
        texts += [block.result() for block in parsing]
    if not screen.n_rows:
        raise InputError("It has no row of samples.\nReplace it with a good copy, or leave it out.")
    joined = [np.concatenate(parts) for parts in zip(*texts, strict=True)]
    return Rows(numbers[:, : screen.n_rows], joined, screen.blank, screen.odd)


def _parse(
    content: bytes, places: Sequence[int], screen: Screen, numeric: Sequence[Column], text: Sequence[Column]
) -> pd.DataFrame:
    uneven = f"Lines {places[0]} to {places[-1]} do not each hold one row.\nLook for a quote that is not closed."
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=screen.layout.delimiter,
            decimal=screen.layout.decimal,
            header=None,
            names=range(screen.width),
            usecols=[column.index for column in (*numeric, *text)],
            converters={column.index: str for column in text},
            keep_default_na=False,
            na_values=["", "nan", "NaN", "NA"],
            skipinitialspace=screen.layout.delimiter != " " and b" " in content,  # It slows the parser by a fifth.
            skip_blank_lines=False,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise InputError(uneven) from error
    if len(frame) != len(places):
        raise InputError(uneven)
    return frame


def _numbers(values: pd.Series, column: Column, places: Sequence[int], decimal: str, strict: bool) -> np.ndarray:
    """Text that is no number is refused if ``strict``, and otherwise makes the column unusable."""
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
