"""XDF, as Lab Streaming Layer's recorder writes it."""

import logging
import re
import struct
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf

from mibci.data.epoching import FAR_SECONDS
from mibci.data.readers.contents import Contents
from mibci.data.readers.markers import Event, is_artefact, is_bad, merged, points, timed_events, with_marks
from mibci.data.readers.options import Limits, ReadOptions, UndeclaredError, check_claim
from mibci.data.readers.roles import Role, electrode_name, same_name, signal_roles
from mibci.data.readers.streams import (
    MARKER_TYPES,
    SIGNAL_TYPES,
    further_channel,
    is_continuous,
    sample_markers,
    stated_role,
    stated_unit,
)
from mibci.data.readers.timing import Clock, choose_rate, counter_skips, fit_clock
from mibci.data.readers.triggers import line_markers
from mibci.data.readers.values import copies_among, counter_rows, repeats_note, without_copies
from mibci.data.recording import Marker, Recording
from mibci.errors import InputError, listing

Stream = dict[str, Any]
_STREAM_HEADER, _SAMPLES = 2, 3
# The type of the stream in which mibci's recorder lists the samples that follow a loss.
GAPS_TYPE = "mibci gaps"


def read_xdf(path: Path, options: ReadOptions, limits: Limits) -> Contents:
    """Read the EEG stream of an XDF file, with the markers of its other streams."""
    with path.open("rb") as file:
        whole = _check_chunks(file, path.stat().st_size, limits)
        file.seek(0)
        with _quiet():
            streams = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    gaps = [int(value) for stream in filter(_is_gaps, streams) for value in np.ravel(stream["time_series"])]
    streams = [stream for stream in streams if not _is_gaps(stream)]
    eeg = _eeg_stream(streams, options)
    described = _described_channels(eeg)
    names = options.columns or [_text(item, "label") or f"ch{n + 1}" for n, item in enumerate(described)]
    if len(names) != len(described):
        raise InputError(f"It has {len(described)} channels, but data.columns names {len(names)}.\nName each one.")
    typed = [stated_role(name, _text(item, "type")) for name, item in zip(names, described, strict=True)]
    roles = signal_roles(names, options, typed)
    kept = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.EXTRA)]
    units = tuple(stated_unit(_text(described[index], "unit")) for index in kept)
    values, stamps, repeats, notes = _without_repeats(eeg, roles)

    if (clock := fit_clock(stamps, [gap - bisect_left(repeats, gap) for gap in gaps])) is None:
        raise InputError("The timestamps of its EEG stream do not advance.\nReplace it, or leave it out.")
    sfreq, timing = choose_rate(_rate(eeg) or None, options.sfreq, clock)
    others = [stream for stream in streams if stream is not eeg and len(stream["time_stamps"])]
    sources, flaws = dict[str, list[Marker]](), list[Event]()
    for stream in others:
        markers, bad, said = _stream_markers(stream, clock, options)
        sources[_name(stream) + ("'" if _name(stream) in sources else "")] = markers
        flaws, notes = flaws + bad, notes + said
    for index in (index for index, role in enumerate(roles) if role is Role.MARKER):
        if not options.marker or same_name(names[index], options.marker):
            sources[names[index]], said = line_markers(values[:, index], sfreq, options)
            notes += said
    markers, shared = merged(sources)
    damage = [] if whole else ["The file is truncated or damaged. What is whole was read."]
    recording = Recording(
        signal=values.T[kept] * np.array([unit or 1.0 for unit in units])[:, None],
        sfreq=sfreq,
        channels=tuple(electrode_name(names[index]) for index in kept),
        eog=tuple(electrode_name(names[index]) for index in kept if roles[index] is Role.EXTRA),
        breaks=clock.breaks,
        notes=(*timing, *notes, *shared, *damage),
    )
    left_out = tuple(name for index, name in enumerate(names) if index not in kept)
    parts = [part for stream in others if _is_markers(stream) and len(_parts(stream)) > 1 for part in _parts(stream)]
    choices = (*(_name(stream) for stream in streams if stream is not eeg), *parts, *names)
    return Contents(
        with_marks(recording, points(markers) + flaws, lenient=True), units, left_out, choices, clock, repeats=repeats
    )


def _without_repeats(eeg: Stream, roles: list[Role]) -> tuple[np.ndarray, np.ndarray, tuple[int, ...], list[str]]:
    """The stream's values and timestamps without packets that came twice, their numbers, and notes."""
    values, stamps = eeg["time_series"], eeg["time_stamps"]
    counters, source = counter_rows(values.T, roles), copies_among(values.T, roles, stamps)
    kept = np.ones(len(stamps), bool) if source is None else source == np.arange(len(source))
    skips = len(counter_skips(values[kept, counters[0]])) if counters else 0
    notes = [f"Skips in its sample counter: {skips}. Trials avoid only the gaps in its timestamps."] if skips else []
    if source is None:
        return values, stamps, (), notes
    single = values[kept]
    for index in (index for index, role in enumerate(roles) if role is Role.MARKER):
        single[:, index] = without_copies(values[:, index], source)
    return single, stamps[kept], tuple(np.flatnonzero(~kept).tolist()), [repeats_note(source), *notes]


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("pyxdf.pyxdf")
    disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = disabled


def _length(file: BinaryIO) -> int | None:
    width = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else None


def _check_chunks(file: BinaryIO, size: int, limits: Limits) -> bool:
    """Check the sizes that pyxdf would allocate on trust. Returns whether the chunks fill the file exactly."""
    if file.read(4) != b"XDF:":
        raise ValueError("its header is not of that format")
    widths, n_values = dict[int, int](), 0
    while file.tell() < size:
        length, start = _length(file), file.tell()
        if length is None or length < 2 or start + 6 > size:
            return False
        check_claim(length, size)
        tag, stream = struct.unpack("<HI", file.read(6))
        if tag == _STREAM_HEADER and (count := re.search(rb"<channel_count>\s*(\d+)", file.read(max(length - 6, 0)))):
            widths[stream] = int(count[1])
            limits.check(widths[stream], 0)
        elif tag == _SAMPLES:
            claimed = (_length(file) or 0) * max(widths.get(stream, 1), 1)
            check_claim(claimed, length, factor=1)
            n_values += claimed
        file.seek(start + length)
    limits.check_values(n_values)
    return file.tell() == size


def _text(node: Any, key: str) -> str:
    value = ((node or {}).get(key) or [None])[0]
    return value.strip() if isinstance(value, str) else ""


def _name(stream: Stream) -> str:
    return _text(stream["info"], "name")


def _rate(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _is_gaps(stream: Stream) -> bool:
    return _text(stream["info"], "type") == GAPS_TYPE


def _is_markers(stream: Stream) -> bool:
    return isinstance(stream["time_series"], list) or bool(MARKER_TYPES.search(_text(stream["info"], "type")))


def _eeg_stream(streams: list[Stream], options: ReadOptions) -> Stream:
    signals = [stream for stream in streams if not _is_markers(stream) and len(stream["time_stamps"])]
    if not signals:
        raise InputError(f"It has no stream with samples of a signal: {listing(map(_name, streams))}.\nLeave it out.")
    if options.signal:
        fitting = [stream for stream in signals if _name(stream).casefold() == options.signal.casefold()]
    else:
        fitting = [stream for stream in signals if _text(stream["info"], "type").casefold() in SIGNAL_TYPES]
        # MNE-LSL gives no type to a stream whose channels differ in theirs.
        fitting = fitting or [
            stream
            for stream in signals
            if any(_text(item, "type").casefold() == "eeg" for item in _described_channels(stream))
        ]
    if len(fitting) != 1:
        cause = f"{len(fitting)} streams named {options.signal}" if options.signal else f"{len(fitting)} EEG streams"
        widest = max(fitting or signals, key=lambda stream: stream["time_series"].shape[1])
        message = f"It has {cause}.\nSet data.signal to one of: {listing(map(_name, signals))}."
        raise UndeclaredError(message, "signal", _name(widest))
    return fitting[0]


def _described_channels(stream: Stream) -> list[Any]:
    count, node = len(stream["time_series"][0]), stream["info"]
    for key in ("desc", "channels"):
        node = (node.get(key) or [None])[0] or {}
    channels = node.get("channel") or []
    return channels if len(channels) == count else [{}] * count


def _labels(stream: Stream) -> list[str]:
    return [_text(item, "label") or f"ch{number}" for number, item in enumerate(_described_channels(stream), 1)]


def _parts(stream: Stream) -> list[str]:
    """What ``data.marker`` calls each channel of a stream."""
    return [f"{_name(stream)}/{label}" for label in _labels(stream)]


def _stream_markers(stream: Stream, clock: Clock, options: ReadOptions) -> tuple[list[Marker], list[Event], list[str]]:
    """A stream's markers, if it is chosen; its marks for bad data, which count in any case; and notes."""
    parts, labels, stamps = _parts(stream), _labels(stream), stream["time_stamps"]
    part = next((i for i, name in enumerate(parts) if options.marker and same_name(name, options.marker)), None)
    chosen = same_name(_name(stream), options.marker) or part is not None if options.marker else _is_markers(stream)
    if not chosen and not _is_markers(stream):
        return [], [], []
    values, kind, notes = stream["time_series"], _text(stream["info"], "type"), list[str]()
    annotations = kind.casefold() == "annotations" and not isinstance(values, list)
    if not isinstance(values, list) and not annotations and is_continuous(stamps, _rate(stream)):
        lines = [line_markers(line, _rate(stream), options) for line in values.T]
        channels, notes = [markers for markers, _ in lines], [note for _, said in lines for note in said]
    else:
        channels = sample_markers(values, labels, kind)
    found = list(channels[0]) if part is None or annotations else channels[part]
    for label, name, markers in zip(labels[1:], parts[1:], channels[1:] if part is None else [], strict=False):
        if len({marker.name for marker in markers}) > max(20, len(markers) / 2):  # Times, or a running number.
            notes.append(
                f"The marker channel {name} is left out, since few of its values repeat. data.marker reads it."
            )
        else:
            found += further_channel(markers, label, channels[0])
    if not chosen:
        found = [marker for marker in found if marker.name.startswith("BAD") or is_artefact(marker.name)]
    lengths = [values[i, labels.index(name)] if annotations and is_bad(name) else 0 for i, name in found]
    moments = stamps[[index for index, _ in found]]
    events, lost = timed_events(moments, np.maximum(lengths, 0), [name for _, name in found], clock)
    first, last = clock.times[[0, -1]]
    if len(moments) and ((moments < first - FAR_SECONDS) | (moments > last + FAR_SECONDS)).all():
        lost.append(f"No marker of the stream {_name(stream)} lies near the EEG: they seem to be on different clocks.")
    flaws = [event for event in events if event.last > event.first or not chosen]
    markers = [Marker(event.first, event.name) for event in events if event.last <= event.first and chosen]
    return markers, flaws, notes + lost if chosen else []
