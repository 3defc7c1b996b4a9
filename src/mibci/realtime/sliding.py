"""Preprocessing and decoding a sliding window of samples as they arrive, for files and live streams alike."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from mibci.data.channels import find_channels
from mibci.data.preprocessing import Preprocessing
from mibci.data.recording import Recording
from mibci.dsp import filters
from mibci.dsp.whitening import RunningMean
from mibci.errors import InputError, check_positive
from mibci.models.frozen.model import FrozenModel

BATCH = 64
# Samples pushed at a time. The windows do not depend on it, but the memory does.
CHUNK = 8192


class LivePreprocessing:
    """Preprocessing of samples as they arrive.

    If it is causal or per trial, it gives what ``cut_trials`` gives, however the samples are divided into chunks. A
    zero-phase filter can only be approached: its backward pass starts at the window's end.

    Parameters
    ----------
    recipe : Preprocessing
        With its channels, reference and rate spelt out.
    channels : sequence of str
        Those of the chunks.
    sfreq : float
        The chunks' rate, in Hz.
    n_times : int
        A window's length at the rate of ``recipe``.
    where : str
        The source, as messages name it.
    """

    def __init__(self, recipe: Preprocessing, channels: Sequence[str], sfreq: float, n_times: int, where: str) -> None:
        recipe.check_rate(sfreq, where)
        self._recipe, self._sfreq, self._rate, self._n_times = recipe, sfreq, recipe.sfreq or sfreq, n_times
        self._chosen = find_channels(recipe.channels or (), channels, where, "preprocess.channels")
        self._reference = find_channels(recipe.reference or (), channels, where, "preprocess.reference")
        self._channels, self._where = channels, where
        self._sos = filters.design(sfreq, *(recipe.band or (None, None)), recipe.order, recipe.notch or ())
        self.length = round(n_times * sfreq / self._rate)
        self.reset()

    def reset(self) -> None:
        self._state: np.ndarray | None = None
        self._held = np.empty((len(self._chosen), 0))

    def extend(self, chunk: np.ndarray, keep: int) -> None:
        """Take in finite samples (n_chans, n), and hold on to the ``keep`` that came before them."""
        if self._recipe.regression:
            chunk = self._recipe.regression.subtract(chunk, self._channels, self._where)
        x = chunk[self._chosen]
        if self._reference:
            x = x - chunk[self._reference].mean(axis=0)
        if not self._recipe.per_trial:
            x, self._state = filters.forwards(x, self._sos, self._state)
        self._held = np.concatenate([self._held[:, -keep:], x], axis=1)

    def windows(self, ages: Sequence[int]) -> np.ndarray:
        """float32 (len(ages), n_chans, n_times): the windows that start so many samples before the newest's end."""
        return np.array([self._finish(self._held[:, -age:][:, : self.length]) for age in ages], np.float32)

    def _finish(self, x: np.ndarray) -> np.ndarray:
        recipe = self._recipe
        if recipe.per_trial:
            x = filters.forwards(x, self._sos)[0] if recipe.causal else filters.zero_phase(x, self._sos)
        elif not recipe.causal:
            x = filters.forwards(x[:, ::-1], self._sos)[0][:, ::-1]
        return filters.resample_window(x, self._sfreq, self._rate, self._n_times)


class Window(NamedTuple):
    """One decoded window.

    Parameters
    ----------
    end : int
        How many samples were pushed up to its last.
    probabilities : ndarray of shape (n_classes,)
    fresh : bool
        Whether it is the first since a start, a reset or NaN.
    """

    end: int
    probabilities: np.ndarray
    fresh: bool


def check_step(step: float, sfreq: float) -> float:
    """The step in samples."""
    if check_positive("The step", step) * sfreq < 1:
        raise InputError(f"A step of {step:g} s is shorter than one sample at {sfreq:g} Hz.\nLengthen it.")
    return step * sfreq


def check_sliding(model: FrozenModel) -> None:
    """Raise InputError for a model that cannot decode a sliding window."""
    if model.subject_level:
        raise InputError(
            "This model classifies a person from all their trials, and cannot decode a sliding window.\n"
            "Use mibci predict without --step."
        )


class SlidingDecoder:
    """Decodes a sliding window of samples as they arrive.

    Parameters
    ----------
    model : FrozenModel
    channels : sequence of str
        Those of the chunks.
    sfreq : float
        The chunks' rate, in Hz.
    step : float
        Seconds between the starts of windows, counted in samples from the start or the last reset.
    where : str
        The source, as messages name it.

    Attributes
    ----------
    rows : list of int
        Those of ``channels`` that it reads.
    length : int
        A window's samples.
    step : float
        In samples.
    """

    def __init__(self, model: FrozenModel, channels: Sequence[str], sfreq: float, step: float, where: str) -> None:
        check_sliding(model)
        self.model, self.rows, self.step = model, model.rows(channels, where), check_step(step, sfreq)
        model.check_rate(sfreq, where)
        plain = dict.fromkeys(recipe.whole for recipe in model.recipes)
        self._live = {r: LivePreprocessing(r, model.channels, sfreq, model.n_times(r.sfreq), where) for r in plain}
        self.length = max(live.length for live in self._live.values())
        self._means: list[RunningMean] = []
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
        means = partial(self._running, count())
        probabilities = self.model.probabilities(lambda recipe: self._live[recipe].windows(ages), means)
        fresh, self._fresh = self._fresh, False
        return [Window(end, row, fresh and end == ends[0]) for end, row in zip(ends, probabilities, strict=True)]

    def _running(self, turns: Iterator[int], recipe: Preprocessing, covs: np.ndarray) -> np.ndarray:
        """The model asks for each of its means once, and always in the same order."""
        assert recipe.align is not None
        if (turn := next(turns)) == len(self._means):
            # A window's length of signal counts as one trial, so that a short step forgets no faster.
            half_life = recipe.align.half_life and recipe.align.half_life * max(self.length / self.step, 1)
            self._means.append(RunningMean(recipe.align.method, half_life))
        return self._means[turn].extend(covs)


def decode_recording(decoder: SlidingDecoder, recording: Recording, first: int = 0) -> list[Window]:
    """What a new decoder gives for a stream that starts at sample ``first``. ``end`` counts from sample 0."""
    breaks = {sample for sample in recording.breaks if first < sample < recording.n_times}
    windows = []
    for start, stop in pairwise(sorted({*range(first, recording.n_times, CHUNK), *breaks, recording.n_times})):
        if start in breaks:
            decoder.reset()
        windows += decoder.push(recording.signal[:, start:stop])
    return [window._replace(end=first + window.end) for window in windows]
