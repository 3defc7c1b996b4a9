"""Reading every recording once, and keeping what there is to say about it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from mibci.console import progress
from mibci.data.channels import channel_key, natural_key
from mibci.data.cleaning.detection import bad_channels
from mibci.data.datasets.files.source import Files, Found
from mibci.data.readers.contents import Contents
from mibci.data.readers.files import read_contents
from mibci.data.readers.options import Limits, ReadOptions, UndeclaredError
from mibci.data.recording import Marker, Recording
from mibci.errors import InputError, listing
from mibci.inspection.classes import short_keys
from mibci.inspection.problems import signal_problems

# Lets a file that states no rate show its channels and markers. Nothing that depends on it is reported.
_STAND_IN_RATE = 250.0


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One readable recording.

    Attributes
    ----------
    sfreq : float or None
        ``None`` if it must be declared.
    channels : tuple of str
        Those decoded by default.
    optional : tuple of str
        Those decoded on request.
    left_out : tuple of str
        Those never decoded.
    needs : dict
        The settings without which it cannot be read, with their likely values.
    bad : dict of str to str
        What is wrong with each bad channel.
    """

    found: Found
    format: str
    sfreq: float | None
    channels: tuple[str, ...]
    optional: tuple[str, ...]
    left_out: tuple[str, ...]
    n_times: int
    markers: tuple[Marker, ...]
    extent: tuple[float, float] | None
    notes: tuple[str, ...]
    problems: tuple[str, ...]
    needs: dict[str, Any]
    bad: dict[str, str] = field(default_factory=dict)

    @cached_property
    def events(self) -> dict[str, int]:
        counts = Counter(name for _, name in self.markers if name)
        return {name: counts[name] for name in sorted(counts, key=natural_key)}

    @property
    def seconds(self) -> float | None:
        return self.n_times / self.sfreq if self.sfreq else None


@dataclass
class Survey:
    """What a source's files hold. ``unreadable`` has each file that failed, with the message."""

    source: Files
    recordings: list[Summary] = field(default_factory=list)
    unreadable: list[tuple[Found, str]] = field(default_factory=list)

    @property
    def events(self) -> dict[str, int]:
        counts = sum((Counter(item.events) for item in self.recordings), Counter[str]())
        return {name: counts[name] for name in sorted(counts, key=natural_key)}

    @cached_property
    def keys(self) -> dict[str, str]:
        """A short key for each marker; see ``short_keys``."""
        return short_keys(self.events)

    def short_events(self, items: Iterable[Summary]) -> dict[str, int]:
        """The counts of these recordings' markers, by their ``keys``."""
        counts = Counter(self.keys[name] for item in items for _, name in item.markers if name)
        return {name: counts[name] for name in sorted(counts, key=natural_key)}

    def under(self, **settings: Any) -> "Survey":
        """The same survey under other settings of who is who. Nothing is read again."""
        source, read = replace(self.source, **settings), {item.found.path: item for item in self.recordings}
        return Survey(source, [replace(read[item.path], found=item) for item in source.find() if item.path in read])

    def read(self, item: Summary) -> Recording:
        """Read a recording again."""
        return _read(item.found, self.source)[0].recording

    @property
    def uneven_channels(self) -> dict[str, list[Summary]]:
        """The channels that only some recordings have, and the recordings that lack each."""
        keys = [set(map(channel_key, item.channels)) for item in self.recordings]
        names = {channel_key(name): name for item in self.recordings for name in item.channels}
        lacking = {
            name: [item for item, own in zip(self.recordings, keys, strict=True) if key not in own]
            for key, name in names.items()
        }
        return {name: items for name, items in lacking.items() if items}

    def disagreements(self) -> list[str]:
        said = []
        rates = Counter(item.sfreq for item in self.recordings if item.sfreq)
        for rate, _ in rates.most_common()[1:]:
            odd = [item for item in self.recordings if item.sfreq == rate]
            said.append(f"{_names(odd)}: sampled at {rate:g} Hz, but most are at {rates.most_common()[0][0]:g} Hz.")
        own = [self.short_events([item]) for item in self.recordings]
        no_marker = {
            name: [item for item, events in zip(self.recordings, own, strict=True) if name not in events]
            for name in list(self.short_events(self.recordings))[:50]
        }
        for what, lacking in (("channel", self.uneven_channels), ("marker", no_marker)):
            grouped: dict[str, list[str]] = {}
            for name, items in lacking.items():
                if items:
                    grouped.setdefault(_names(items), []).append(name)
            said += [f"{files}: no {what} {listing(names, 8)}, which others have." for files, names in grouped.items()]
        return said


def _names(items: list[Summary]) -> str:
    return listing((item.found.name for item in items), 3)


def survey(source: Files) -> Survey:
    """Read each of the source's recordings once. A file that cannot be read is listed, and stops nothing."""
    result, found = Survey(source), source.find()
    source.check_reading()  # A bad setting is refused once, and not blamed on each file.
    with progress("Reading", len(found), shown=len(found) > 20) as advance:
        for item in found:
            try:
                result.recordings.append(_summarise(item, source))
            except InputError as error:
                result.unreadable.append((item, str(error)))
            advance()
    return result


def read_guessing(item: Found, options: ReadOptions, limits: Limits) -> tuple[Contents, dict[str, Any], list[str]]:
    """The file, read with the likely value of each setting that it needs; those values; and why each is needed."""
    needs: dict[str, Any] = {}
    reasons: list[str] = []
    while True:
        try:
            return read_contents(item.files, options, limits), needs, reasons
        except UndeclaredError as error:
            if getattr(options, error.key) is not None:
                raise
            needs[error.key] = error.guess
            reasons.append(" ".join(str(error).removeprefix(f"{item.path}: ").splitlines()))
            options = replace(options, **{error.key: error.guess or _STAND_IN_RATE})  # type: ignore[arg-type]


def _read(item: Found, source: Files) -> tuple[Contents, dict[str, Any], list[str]]:
    contents, needs, reasons = read_guessing(item, source.options, source.limits)
    try:
        return replace(contents, recording=source.relabelled(item, contents.recording)), needs, reasons
    except InputError as error:
        raise InputError(f"{item.path}: {error}") from error


def _summarise(item: Found, source: Files) -> Summary:
    contents, needs, reasons = _read(item, source)
    recording, timed = contents.recording, "sfreq" not in needs
    problems = [text for text in signal_problems(recording) if timed or not (" Hz " in text or " s are " in text)]
    return Summary(
        found=item,
        format=item.files.format,
        sfreq=recording.sfreq if timed else None,
        channels=tuple(name for name in recording.channels if name not in recording.eog),
        optional=recording.eog,
        left_out=contents.left_out,
        n_times=recording.n_times,
        markers=recording.markers,
        extent=recording.extent,
        notes=recording.notes,
        problems=(*reasons, *problems),
        needs=needs,
        bad=bad_channels(recording),
    )
