"""The lines of a text file of samples, made regular so that pandas has nothing to guess."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from mibci.data.readers.text import cells
from mibci.data.readers.text.layout import Layout
from mibci.errors import InputError

BLOCK_CHARACTERS = 1 << 22
_NUMBER_STARTS = np.frombuffer(b"0123456789-", np.uint8)


@dataclass
class Screen:
    """Gives every line of samples ``width`` cells. A line with fewer than ``needed`` is a missing sample.

    blank: the rows that hold nothing but separators. odd: the count of lines that were ``short`` or a ``remark``.
    """

    layout: Layout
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
