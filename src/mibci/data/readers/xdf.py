"""XDF, as Lab Streaming Layer's recorder writes it."""

import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf

from mibci.data.readers.contents import Contents
from mibci.data.readers.markers import code_markers, timed_markers
from mibci.data.readers.options import Limits, ReadOptions, UndeclaredError, check_claim, microvolts_per
from mibci.data.readers.roles import Role, electrode_name, same_name, signal_roles
from mibci.data.readers.timing import Clock, choose_rate, fit_clock
from mibci.data.recording import Marker, Recording
from mibci.errors import InputError, listing

Stream = dict[str, Any]
_STREAM_HEADER, _SAMPLES = 2, 3
CHANNEL_TYPES = {
    "": Role.EEG,
    "eeg": Role.EEG,
    "exg": Role.EEG,
    **dict.fromkeys(("eog", "emg", "ecg", "aux"), Role.EXTRA),
}
CHANNEL_TYPES |= dict.fromkeys(("trigger", "trg", "stim", "marker", "markers"), Role.MARKER)
MARKER_TYPES = re.compile("marker|event|trigger|stim", re.IGNORECASE)
# The type of the stream in which mibci's recorder lists the samples that follow a loss.
GAPS_TYPE = "mibci gaps"


def read_xdf(path: Path, options: ReadOptions, limits: Limits) -> Contents:
    with path.open("rb") as file:
        whole = _check_chunks(file, path.stat().st_size, limits)
        file.seek(0)
        with _quiet():
            streams = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    gaps = [int(value) for stream in filter(_is_gaps, streams) for value in np.ravel(stream["time_series"])]
    streams = [stream for stream in streams if not _is_gaps(stream)]
    eeg = _eeg_stream(streams, options)
    values, described = eeg["time_series"], _described_channels(eeg)
    names = options.columns or [_text(item, "label") or f"ch{n + 1}" for n, item in enumerate(described)]
    if len(names) != len(described):
        raise InputError(f"It has {len(described)} channels, but data.columns names {len(names)}.\nName each one.")
    roles = signal_roles(
        names, options, [CHANNEL_TYPES.get(_text(item, "type").casefold(), Role.OTHER) for item in described]
    )
    kept = [index for index, role in enumerate(roles) if role in (Role.EEG, Role.EXTRA)]
    units = [microvolts_per(_text(described[index], "unit")) for index in kept]

    if (clock := fit_clock(eeg["time_stamps"], gaps)) is None:
        raise InputError("The timestamps of its EEG stream do not advance.\nReplace it, or leave it out.")
    sfreq, notes = choose_rate(float(_text(eeg["info"], "nominal_srate")) or None, options.sfreq, clock)
    others = [stream for stream in streams if stream is not eeg]
    markers, lost = _stream_markers(others, clock, options)
    for index in (index for index, role in enumerate(roles) if role is Role.MARKER):
        if not options.marker or same_name(names[index], options.marker):
            markers += code_markers(values[:, index], options.zero_is_marker)
    recording = Recording(
        signal=values.T[kept] * np.array([unit or 1.0 for unit in units])[:, None],
        sfreq=sfreq,
        channels=tuple(electrode_name(names[index]) for index in kept),
        eog=tuple(electrode_name(names[index]) for index in kept if roles[index] is Role.EXTRA),
        markers=tuple(markers),
        breaks=clock.breaks,
        notes=(*notes, *lost, *["The file is truncated or damaged. What is whole was read."] * (not whole)),
    )
    left_out = tuple(name for index, name in enumerate(names) if index not in kept)
    return Contents(recording, units[0] if units else None, left_out, (*map(_name, others), *names), clock)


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
        fitting = [stream for stream in signals if _text(stream["info"], "type").casefold() in ("eeg", "exg", "signal")]
    if len(fitting) != 1:
        cause = f"{len(fitting)} streams named {options.signal}" if options.signal else f"{len(fitting)} EEG streams"
        widest = max(fitting or signals, key=lambda stream: stream["time_series"].shape[1])
        message = f"It has {cause}.\nSet data.signal to one of: {listing(map(_name, signals))}."
        raise UndeclaredError(message, "signal", _name(widest))
    return fitting[0]


def _described_channels(stream: Stream) -> list[Any]:
    count, node = stream["time_series"].shape[1], stream["info"]
    for key in ("desc", "channels"):
        node = (node.get(key) or [None])[0] or {}
    channels = node.get("channel") or []
    return channels if len(channels) == count else [{}] * count


def _stream_markers(streams: list[Stream], clock: Clock, options: ReadOptions) -> tuple[list[Marker], list[str]]:
    """The markers of every marker stream, or of the one that ``data.marker`` names."""
    moments, names = [], []
    for stream in streams:
        if not len(stream["time_stamps"]):
            continue
        if same_name(_name(stream), options.marker) if options.marker else _is_markers(stream):
            values = stream["time_series"]
            if isinstance(values, list):
                found = [Marker(index, row[0].strip()) for index, row in enumerate(values) if row[0].strip()]
            elif float(_text(stream["info"], "nominal_srate")):
                found = code_markers(values[:, 0], options.zero_is_marker)
            else:
                found = [Marker(index, f"{value:.12g}") for index, value in enumerate(values[:, 0].tolist())]
            moments += [stream["time_stamps"][index] for index, _ in found]
            names += [name for _, name in found]
    return timed_markers(np.array(moments, float), names, clock)
