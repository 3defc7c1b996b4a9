"""Finding an EEG stream and reading it through stalls, gaps and restarts, and reading the marker streams in sight."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np

from mibci.data.readers.options import ReadOptions
from mibci.data.readers.roles import Role, role_of
from mibci.data.readers.streams import MARKER_TYPES, further_channel, sample_markers
from mibci.data.recording import Marker
from mibci.errors import InputError, listing, nearest
from mibci.online.lsl.layout import StreamLayout, channel_labels, read_layout
from mibci.online.lsl.library import now, pylsl
from mibci.online.lsl.timeline import GapFinder, LocalTime

STALL_SECONDS = 1.5
SEARCH_SECONDS, ANSWER_SECONDS = 0.6, 5.0
MOST_SAMPLES = 2048
MARKER_ANSWER_SECONDS = 2.0


class Chunk(NamedTuple):
    """Samples that came together.

    Parameters
    ----------
    values : ndarray of shape (n_chans, n)
        As in the layout.
    stamps : ndarray of shape (n,)
        In seconds on this machine's LSL clock.
    arrival : float
        On the same clock.
    """

    values: np.ndarray
    stamps: np.ndarray
    arrival: float


class Notice(NamedTuple):
    """Something that happened to a stream.

    Parameters
    ----------
    status : str
        What happened, as a word.
    message : str
        The same as a sentence.
    broken : bool, default=False
        Whether the next sample fails to follow on from the last.
    """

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
    """Find an EEG stream, and connect to it.

    Parameters
    ----------
    name : str, optional
        Its name or source id. By default it is the only stream of type EEG.
    options : ReadOptions, optional
        As in ``read_layout``.
    timeout : float, default=inf
        How long to search, in seconds.
    stall : float, default=1.5
        As in ``EegInlet``.
    stopped : callable, optional
        Tells whether to give up the search.

    Returns
    -------
    EegInlet

    Raises
    ------
    InputError
        If there is no such stream, or several.
    KeyboardInterrupt
        If ``stopped()`` turns true during the search.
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
    """Reads one EEG stream. Samples are sent from the first ``pull`` on. One thread at a time may use it.

    Parameters
    ----------
    info : pylsl.StreamInfo
    options : ReadOptions
        As in ``read_layout``.
    stall : float
        The seconds of silence that count as a stall.
    others : sequence of pylsl.StreamInfo, default=()
        Streams that must never stand in for this one.
    """

    def __init__(self, info: Any, options: ReadOptions, stall: float, others: Sequence[Any] = ()) -> None:
        self._options, self._stall, self._kind = options, stall, (info.name(), info.type())
        self._link: _Link | None = _Link(info, options)
        self.layout: StreamLayout = self._link.layout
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
            known = uid in self._refused or (self._link and self._link.uid == uid)
            if known or (info.name(), info.type()) != self._kind:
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


def _with_sensors(options: ReadOptions, labels: Sequence[str]) -> ReadOptions:
    """The user's names may stop short of the last channels, if those are labelled as other sensors."""
    rest = labels[len(options.columns or labels) :]
    if options.columns and rest and all(role_of(label) is Role.OTHER for label in rest):
        return replace(options, columns=(*options.columns, *rest))
    return options


class _NoAnswerError(InputError):
    """A sender was found, but does not answer."""


class _Link:
    """One connection to one sender."""

    def __init__(self, info: Any, options: ReadOptions) -> None:
        self.uid, self._inlet = info.uid(), pylsl().StreamInlet(info, recover=False, as_numpy=True)
        try:
            xml = self._inlet.info(ANSWER_SECONDS).as_xml()
            self.layout, self._factors = read_layout(xml, _with_sensors(options, channel_labels(xml)))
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


class Mark(NamedTuple):
    """A marker from the named stream. Its timestamp has LSL's correction for the sender's clock."""

    text: str
    stamp: float
    stream: str


class MarkerInlets:
    """Reads every marker stream in sight, as they come and go.

    Connecting takes a while, so keep it off the thread that reads the EEG.

    Parameters
    ----------
    streams : list of pylsl.StreamInfo
        Those to connect to at once.
    """

    def __init__(self, streams: list[Any]) -> None:
        self._inlets: dict[str, _MarkerStream] = {}
        self._resolver = pylsl().ContinuousResolver(forget_after=2.0)
        self._connect(streams)

    def pull(self) -> list[Mark]:
        self._connect(self._resolver.results())
        marks = []
        for uid, stream in list(self._inlets.items()):
            try:
                correction = stream.inlet.time_correction(MARKER_ANSWER_SECONDS)
                values, stamps = stream.inlet.pull_chunk()
            except pylsl().util.TimeoutError:
                continue
            except pylsl().util.LostError:
                del self._inlets[uid]
                continue
            marks += [Mark(text, stamps[row] + correction, stream.name) for row, text in stream.markers(values, stamps)]
        return marks

    def _connect(self, streams: list[Any]) -> None:
        for info in streams:
            if info.uid() not in self._inlets and MARKER_TYPES.search(info.type()):
                inlet = pylsl().StreamInlet(info, recover=False, as_numpy=True)
                with suppress(RuntimeError):  # It has gone again, or is tried again at the next pull.
                    inlet.open_stream(MARKER_ANSWER_SECONDS)
                    self._inlets[info.uid()] = _MarkerStream(inlet)


class _MarkerStream:
    """One stream of markers. If it states a rate and keeps to it, a number that is held counts once."""

    def __init__(self, inlet: Any) -> None:
        info = inlet.info(MARKER_ANSWER_SECONDS)
        self.inlet, self.name, self._kind = inlet, info.name(), info.type()
        self._labels = channel_labels(info.as_xml())
        self._sfreq = 0.0 if info.channel_format() == pylsl().cf_string else info.nominal_srate()
        self._last: tuple[Any, float] = None, -np.inf

    def markers(self, values: Any, stamps: Sequence[float]) -> list[Marker]:
        """Each at the number of its row."""
        if not len(stamps):
            return []
        first, *others = sample_markers(values, self._labels, self._kind)
        found = list(first)
        for label, markers in zip(self._labels[1:], others, strict=False):
            found += further_channel(markers, label, first)
        if not self._sfreq:
            return sorted(found, key=lambda marker: marker.sample)
        new = set()
        for row, (sample, stamp) in enumerate(zip(values, stamps, strict=True)):
            if not np.array_equal(sample, self._last[0]) or (stamp - self._last[1]) > max(3 / self._sfreq, 0.25):
                new.add(row)
            self._last = np.array(sample), stamp
        return sorted(marker for marker in found if marker.sample in new and marker.name != "0")
