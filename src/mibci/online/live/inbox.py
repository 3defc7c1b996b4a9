"""The queue between the thread that receives samples and the one that decodes them."""

import threading
from collections import deque
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mibci.online.lsl.inlet import Chunk, Notice

# A decoder that is stuck, as on a pipe that nobody reads, must not fill the memory.
OVERFLOW_SECONDS = 10.0


class Samples(NamedTuple):
    """Samples that wait to be decoded.

    Parameters
    ----------
    values : ndarray of shape (n_chans, n)
    stamps, arrivals, due : ndarray of shape (n,)
        Each sample's timestamp, when it came, and when it would have come without a hold-up, in seconds.
    """

    values: np.ndarray
    stamps: np.ndarray
    arrivals: np.ndarray
    due: np.ndarray


class Discarded(NamedTuple):
    """Stands for samples that waited too long, and were dropped."""

    n_samples: int


class _Schedule:
    """The least lateness of the recent chunks, which follows a sender whose clock drifts or that has lost samples.

    ``memory`` is in seconds of steady flow. Neither a stall nor the burst after it counts, so neither is forgiven.
    """

    def __init__(self, memory: float) -> None:
        self._memory, self._flow = memory, 0.0
        self._arrival, self._lateness = -np.inf, np.inf
        self._least = deque[tuple[float, float]]()

    def update(self, arrival: float, seconds: float, end: float) -> float:
        """The schedule before a chunk of so many ``seconds``, which reaches to ``end`` in the stream."""
        while self._least and self._least[-1][1] >= self._lateness:
            self._least.pop()
        while self._least and self._least[0][0] < self._flow - self._memory:
            self._least.popleft()
        self._flow += min(arrival - self._arrival, seconds)
        self._least.append((self._flow, self._lateness))
        self._arrival, self._lateness = arrival, arrival - end
        return self._least[0][1]


class Inbox:
    """Holds received samples and notices until the decoder takes them.

    Ages come from arrivals and the count of samples, since a sender may stamp old samples with the present time.

    Parameters
    ----------
    sfreq : float
        In Hz.
    max_lag : float
        In seconds, as in ``Loop``.

    Attributes
    ----------
    received : int
        How many samples were put in.
    """

    def __init__(self, sfreq: float, max_lag: float) -> None:
        self._sfreq, self._max_lag, self.received = sfreq, max_lag, 0
        self._items, self._ready = deque[Samples | Notice](), threading.Condition()
        self._discarded = 0
        self._schedule = _Schedule(min(max_lag, OVERFLOW_SECONDS) / 2)

    def put(self, item: Chunk | Notice) -> None:
        with self._ready:
            self._items.append(self._timed(item) if isinstance(item, Chunk) else item)
            if isinstance(item, Chunk):
                self._discard(item.arrival - self._max_lag - OVERFLOW_SECONDS)
            self._ready.notify()

    def take(self, timeout: float) -> list[Samples | Notice | Discarded]:
        """All that waits, with neighbouring samples joined."""
        with self._ready:
            self._ready.wait_for(lambda: self._items, timeout)
            items, self._items = self._items, deque()
            taken: list[Samples | Notice | Discarded] = [Discarded(self._discarded)] if self._discarded else []
            self._discarded = 0
        for kind, group in groupby(items, type):
            run = list(group)
            joined = kind is Samples and len(run) > 1
            taken += [Samples(*(np.concatenate(each, axis=-1) for each in zip(*run, strict=True)))] if joined else run
        return taken

    def _timed(self, chunk: Chunk) -> Samples:
        times = (self.received + np.arange(1, len(chunk.stamps) + 1)) / self._sfreq
        self.received += len(times)
        schedule = self._schedule.update(chunk.arrival, len(times) / self._sfreq, times[-1])
        arrivals = np.full(len(times), chunk.arrival)
        return Samples(chunk.values, chunk.stamps, arrivals, np.minimum(arrivals, times + schedule))

    def _discard(self, before: float) -> None:
        while next(item for item in self._items if isinstance(item, Samples)).arrivals[0] < before:
            if isinstance(oldest := self._items.popleft(), Samples):
                self._discarded += len(oldest.stamps)
