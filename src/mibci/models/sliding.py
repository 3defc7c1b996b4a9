"""Decoding a sliding window of samples as they arrive. Files and live streams both go through this."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mibci.data.preprocessing import Recipe
from mibci.data.streaming import LiveRecipe
from mibci.dsp.whitening import RunningMean
from mibci.errors import InputError, check_positive
from mibci.models.portable import Model

BATCH = 64


class Window(NamedTuple):
    """end: how many samples were pushed up to its last. fresh: it is the first since a start, a reset or NaN."""

    end: int
    probabilities: np.ndarray
    fresh: bool


def check_step(step: float, sfreq: float) -> float:
    """The step in samples."""
    if check_positive("The step", step) * sfreq < 1:
        raise InputError(f"A step of {step:g} s is shorter than one sample at {sfreq:g} Hz.\nLengthen it.")
    return step * sfreq


def check_sliding(model: Model) -> None:
    if model.pooled:
        raise InputError(
            "This model classifies a person from all their trials, and cannot decode a sliding window.\n"
            "Use mibci predict without --step."
        )


class SlidingDecoder:
    """Windows start every ``step`` seconds, counted in samples from the start or the last reset.

    rows: those of ``channels`` that it reads. length: a window's samples. step: in samples.
    """

    def __init__(self, model: Model, channels: Sequence[str], sfreq: float, step: float, where: str) -> None:
        check_sliding(model)
        self.model, self.rows, self.step = model, model.rows(channels, where), check_step(step, sfreq)
        model.check_rate(sfreq, where)
        plain = dict.fromkeys(replace(recipe, span=None, align=None) for recipe in model.recipes)
        self._live = {r: LiveRecipe(r, model.channels, sfreq, model.n_times(r.sfreq), where) for r in plain}
        self._means = {recipe: RunningMean(recipe.align.method) for recipe in model.recipes if recipe.align}
        self.length = max(live.length for live in self._live.values())
        self._pushed = 0
        self.reset()

    def reset(self) -> None:
        """The next sample does not follow on from the last. Alignment keeps its mean, as it does between runs."""
        self._origin, self._next, self._fresh = self._pushed, 0, True
        for live in self._live.values():
            live.reset()

    def skip(self, count: int) -> None:
        """So many samples cannot be used."""
        self._pushed += count
        self.reset()

    def push(self, chunk: np.ndarray) -> list[Window]:
        """The windows that end in chunk, (n_chans, n) in microvolts. No window or filter crosses a non-finite value."""
        batches = (ends[first : first + BATCH] for ends in self.feed(chunk) for first in range(0, len(ends), BATCH))
        return [window for ends in batches for window in self.decode(ends)]

    def feed(self, chunk: np.ndarray) -> Iterator[list[int]]:
        """The ends of the windows in each finite stretch of chunk. ``decode`` takes any of them until the next."""
        x = np.asarray(chunk[self.rows], dtype=np.float64)
        good = np.asarray(np.isfinite(x).all(axis=0))
        edges = [0, *(np.flatnonzero(good[1:] != good[:-1]) + 1).tolist(), len(good)] if len(good) else []
        for first, last in pairwise(edges):
            if not good[first]:
                self.skip(last - first)
                continue
            self._pushed += last - first
            for live in self._live.values():
                live.extend(x[:, first:last], self.length)
            yield self._due()

    def _due(self) -> list[int]:
        ends = []
        while (end := self._origin + round(self._next * self.step) + self.length) <= self._pushed:
            ends.append(end)
            self._next += 1
        return ends

    def decode(self, ends: list[int]) -> list[Window]:
        ages = [self._pushed - end + self.length for end in ends]
        probabilities = self.model.probabilities(lambda recipe: self._live[recipe].windows(ages), self._running)
        fresh, self._fresh = self._fresh, False
        return [Window(end, row, fresh and end == ends[0]) for end, row in zip(ends, probabilities, strict=True)]

    def _running(self, recipe: Recipe, covs: np.ndarray) -> np.ndarray:
        return self._means[recipe].extend(covs)
