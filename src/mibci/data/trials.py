"""Trials under one view, left on disk until they are indexed."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd


class TrialArray:
    """Rows of several memory-mapped arrays, one per recording, that index like a single array.

    Indexing copies only the rows asked for. ``subset`` and ``blocks`` copy nothing, or one recording at a time.
    """

    def __init__(
        self, part: Callable[[int], np.ndarray], parts: np.ndarray, rows: np.ndarray, like: np.ndarray
    ) -> None:
        self._part, self._parts, self._rows, self._like = part, parts, rows, like
        self.shape: tuple[int, ...] = (len(rows), *like.shape[1:])
        self.dtype = like.dtype
        self.ndim = like.ndim
        self._sums: dict[int, tuple[bytes, np.ndarray]] = {}

    @classmethod
    def join(cls, part: Callable[[int], np.ndarray], lengths: Sequence[int]) -> "TrialArray":
        """All rows of ``part(0)``, ``part(1)`` and so on, which have these lengths."""
        parts = np.repeat(np.arange(len(lengths)), lengths)
        rows = np.concatenate([np.arange(length) for length in lengths])
        return cls(part, parts, rows, part(int(parts[0]))[:0].copy())

    def __len__(self) -> int:
        return self.shape[0]

    def subset(self, index: Any) -> "TrialArray":
        subset = TrialArray(self._part, self._parts[index], self._rows[index], self._like)
        subset._sums = self._sums
        return subset

    def column(self, index: int) -> "TrialArray":
        """``self[:, index]``, still on disk."""
        return TrialArray(lambda part: self._part(part)[:, index], self._parts, self._rows, self._like[:, index])

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Runs of rows from one recording, read-only, each with its place in this array."""
        edges = [0, *(np.flatnonzero(np.diff(self._parts)) + 1).tolist(), len(self)] if len(self) else []
        jumps = np.append(0, np.cumsum(np.diff(self._rows) != 1)).tolist()
        parts, rows = self._parts.tolist(), self._rows.tolist()
        for first, last in pairwise(edges):
            part = self._part(parts[first])
            in_order = jumps[first] == jumps[last - 1]
            yield slice(first, last), part[rows[first] : rows[last - 1] + 1] if in_order else part[rows[first:last]]

    def sums(self, membership: np.ndarray) -> np.ndarray:
        """The flattened sum of the rows in each group, from a boolean ``membership`` (n_groups, len(self)).

        Each recording's latest sums are kept, so a leave-one-subject-out fold does not add up all the others again.
        """
        total = np.zeros((len(membership), math.prod(self.shape[1:])))
        for place, block in self.blocks():
            part, key = int(self._parts[place.start]), self._rows[place].tobytes() + membership[:, place].tobytes()
            if part not in self._sums or self._sums[part][0] != key:
                self._sums[part] = key, membership[:, place].astype(float) @ block.reshape(len(block), -1)
            total += self._sums[part][1]
        return total

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        values = np.empty(self.shape, dtype or self.dtype)
        for place, block in self.blocks():
            values[place] = block
        return values

    def __getitem__(self, index: Any) -> np.ndarray:
        rows, *rest = index if isinstance(index, tuple) else (index,)
        if isinstance(rows, int | np.integer):
            return np.array(self._part(int(self._parts[rows]))[self._rows[rows]][tuple(rest)])
        return np.asarray(self.subset(rows))[(slice(None), *rest)]


def blocks(values: np.ndarray | TrialArray) -> Iterator[tuple[slice, np.ndarray]]:
    """``TrialArray.blocks``, for a plain array too."""
    return values.blocks() if isinstance(values, TrialArray) else iter([(slice(None), np.asarray(values))])


@dataclass(frozen=True)
class Layout:
    """What a preprocessed trial looks like.

    Attributes
    ----------
    channels : tuple of str
        In the order of its rows.
    sfreq : float
        The sampling rate in Hz.
    n_times : int
        Its length in samples.
    tmin : float
        The time of its first sample, in seconds from its onset.
    classes : tuple of str
        The names that labels index.
    """

    channels: tuple[str, ...]
    sfreq: float
    n_times: int
    tmin: float
    classes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Trials:
    """A study's trials under one view.

    Attributes
    ----------
    values : TrialArray
        float32 (n_trials, n_chans, n_times) in microvolts, or what the view's transforms make of each trial.
    table : DataFrame
        A row for each trial; see ``Dataset.table``.
    layout : Layout
        A trial before any transform.
    """

    values: TrialArray
    table: pd.DataFrame
    layout: Layout
