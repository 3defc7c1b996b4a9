"""The values in a text file of samples, parsed by pandas a block at a time."""

import io
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mibci.data.readers.options import Limits
from mibci.data.readers.roles import Role
from mibci.data.readers.text import cells
from mibci.data.readers.text.columns import Column
from mibci.data.readers.text.layout import Layout
from mibci.data.readers.text.screening import Screen
from mibci.errors import InputError
from mibci.parallel import usable_cores

MOST_THREADS = 4


@dataclass(frozen=True)
class Rows:
    """numbers: (n_numeric, n_rows). texts: an array of strings for each text column. blank, odd: see ``Screen``."""

    numbers: np.ndarray
    texts: list[np.ndarray]
    blank: list[int]
    odd: Counter[str]


def read_rows(
    path: Path, layout: Layout, width: int, numeric: Sequence[Column], text: Sequence[Column], limits: Limits
) -> Rows:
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
