"""Finding an EEG stream, and reading it through stalls, gaps and restarts."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np

from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError, listing, nearest
from mibci.online.lsl.layout import Layout, read_layout
from mibci.online.lsl.library import now, pylsl
from mibci.online.lsl.timeline import GapFinder, LocalTime

STALL_SECONDS = 1.5
SEARCH_SECONDS, ANSWER_SECONDS = 0.6, 5.0
MOST_SAMPLES = 2048


class Chunk(NamedTuple):
    """values: (n_chans, n), as in the layout. stamps, arrival: on this machine's LSL clock."""

    values: np.ndarray
    stamps: np.ndarray
    arrival: float


class Notice(NamedTuple):
    """What happened, as a word and a sentence. broken: the next sample does not follow on from the last."""

    status: str
    message: str
    broken: bool = False

    @property
    def loses_samples(self) -> bool:
        """A stall alone does not: what was held up may still come."""
        return self.status in ("gap", "lost")


def open_eeg(
    name: str | None = None,
    options: ReadOptions | None = None,
    timeout: float = math.inf,
    stall: float = STALL_SECONDS,
    stopped: Callable[[], bool] = bool,
) -> "EegInlet":
    """The stream of that name or source id, or else the only one of type EEG. options: as in ``read_layout``.

    Raises KeyboardInterrupt if ``stopped()`` turns true during the search.
    """
    deadline = now() + timeout
    while not stopped():
        streams = pylsl().resolve_streams(SEARCH_SECONDS)
        named = [item for item in streams if name in (item.name(), item.source_id())]
        # A headset may give one name to all its streams.
        found = [item for item in (named if name else streams) if item.type().casefold() in ("eeg", "exg")] or named
        if len(found) == 1:
            return EegInlet(found[0], options or ReadOptions(), stall, [s for s in streams if s is not found[0]])
        if found:
            each = listing(sorted(f"{item.name()} (source id {item.source_id() or 'none'})" for item in found))
            raise InputError(f"There are {len(found)} EEG streams: {each}.\nGive a name or source id with --stream.")
        if now() >= deadline:
            wanted = f"named {name}" if name else "of type EEG"
            seen = listing(sorted(f"{item.name()} ({item.type()})" for item in streams))
            raise InputError(
                f"No LSL stream {wanted} was found in {timeout:g} s.{nearest(name or '', (s.name() for s in streams))}"
                f" Streams in sight: {seen}.\nStart the amplifier's program or mibci replay, or name one with --stream."
            )
    raise KeyboardInterrupt


class EegInlet:
    """Samples are sent from the first ``pull`` on. One thread at a time may use it.

    stall: the seconds of silence that count as a stall. others: streams that must never stand in for this one.
    """

    def __init__(self, info: Any, options: ReadOptions, stall: float, others: Sequence[Any] = ()) -> None:
        self._options, self._stall, self._kind = options, stall, (info.name(), info.type())
        self._link: _Link | None = _Link(info, options)
        self.layout: Layout = self._link.layout
        self.time, self._gaps = LocalTime(self.layout.sfreq), GapFinder(self.layout.sfreq)
        self._rows = self.layout.rows_in(self.layout)
        self.others = list(others)
        self._refused = {item.uid() for item in others} - {info.uid()}
        self._heard, self._silent = math.nan, False
        self._resolver: Any = None

    def pull(self, timeout: float = 0.1) -> list[Chunk | Notice]:
        """What has come, in order, as soon as anything has. A notice stands between chunks that do not join."""
        if math.isnan(self._heard):
            self._heard = now()
        said: list[Chunk | Notice] = [*self._search()] if self._silent else []
        if self._link is None:
            time.sleep(timeout)
            return said
        try:
            values, stamps = self._link.pull(timeout)
        except pylsl().util.LostError:
            self._link, self._silent = None, True
            return [*said, Notice("lost", f"The stream {self.layout.name} has gone.", True)]
        arrival = now()
        if not self._silent and arrival - self._heard > self._stall:
            self._silent = True
            said.append(Notice("stalled", f"The stream has stalled: no samples for {self._stall:g} s.", True))
        if not len(stamps):
            return said
        if self._silent:
            said.append(Notice("resumed", f"The stream is back after {arrival - self._heard:.1f} s."))
            self._silent, self._resolver = False, None
        self._heard = arrival
        stamps = self.time.convert(stamps, self._link.correction(), arrival)
        return said + self._split(Chunk(values[self._rows], stamps, arrival))

    def close(self) -> None:
        self._link = self._resolver = None

    def _split(self, chunk: Chunk) -> list[Chunk | Notice]:
        gaps, parts = dict(self._gaps.find(chunk.stamps)), list[Chunk | Notice]()
        for first, last in pairwise(sorted({0, *gaps, len(chunk.stamps)})):
            if seconds := gaps.get(first):
                lost = f"Timestamps show {round(seconds * self.layout.sfreq)} dropped samples ({seconds:.3g} s)."
                back = f"The stream's timestamps stepped back by {-seconds:.3g} s."
                parts.append(Notice("gap", lost if seconds > 0 else back, True))
            parts.append(Chunk(chunk.values[:, first:last], chunk.stamps[first:last], chunk.arrival))
        return parts

    def _search(self) -> list[Notice]:
        """Go over to a restarted sender. LSL's own recovery needs the same source id, and says nothing."""
        self._resolver = self._resolver or pylsl().ContinuousResolver(forget_after=2.0)
        for info in self._resolver.results():
            uid = info.uid()
            if (
                (info.name(), info.type()) != self._kind
                or uid in self._refused
                or (self._link and self._link.uid == uid)
            ):
                continue
            try:
                link = _Link(info, self._options)
                self._rows = self.layout.rows_in(link.layout)
            except _NoAnswerError:
                continue
            except InputError as error:
                self._refused.add(uid)
                cause = str(error).splitlines()[0]
                return [Notice("changed", f"The stream is back, but is not the same, and is not read. {cause}")]
            self._link = link
            self.time.restart()
            self._gaps.restart()
            break
        return []


class _NoAnswerError(InputError):
    pass


class _Link:
    """One connection to one sender."""

    def __init__(self, info: Any, options: ReadOptions) -> None:
        self.uid, self._inlet = info.uid(), pylsl().StreamInlet(info, recover=False, as_numpy=True)
        try:
            self.layout, self._factors = read_layout(self._inlet.info(ANSWER_SECONDS).as_xml(), options)
            self._correction = self._inlet.time_correction(ANSWER_SECONDS)
        except RuntimeError as error:
            raise _NoAnswerError(
                f"The stream {info.name()} was found, but does not answer.\n"
                "Check that it still runs, and that no firewall blocks LSL's ports."
            ) from error
        except ParseError as error:
            raise InputError(f"The stream {info.name()} has a damaged description: {error}.\nRestart it.") from error

    def pull(self, timeout: float) -> tuple[np.ndarray, np.ndarray]:
        values, stamps = self._inlet.pull_chunk(timeout, MOST_SAMPLES, min_samples=1)
        return (values * self._factors).T, stamps

    def correction(self) -> float:
        with suppress(RuntimeError):
            self._correction = self._inlet.time_correction(0.0)
        return self._correction
