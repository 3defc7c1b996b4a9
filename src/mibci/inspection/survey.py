"""Reading every recording once, and keeping what there is to say about it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from mibci.console import progress
from mibci.data.channels import channel_key, natural_key
from mibci.data.datasets.files.source import Files, Found
from mibci.data.readers.contents import Contents
from mibci.data.readers.files import read_contents
from mibci.data.readers.formats import file_set
from mibci.data.readers.options import UndeclaredError
from mibci.data.recording import Marker
from mibci.errors import InputError, listing
from mibci.inspection.problems import signal_problems

# Lets a file that states no rate show its channels and markers. Nothing that depends on it is reported.
_STAND_IN_RATE = 250.0


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One readable recording. ``sfreq`` is ``None`` if it must be declared.

    channels: those decoded by default. optional: those decoded on request. left_out: those never decoded.
    needs: the settings without which it cannot be read, with their likely values.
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

    @cached_property
    def events(self) -> dict[str, int]:
        counts = Counter(name for _, name in self.markers if name)
        return {name: counts[name] for name in sorted(counts, key=natural_key)}

    @property
    def seconds(self) -> float | None:
        return self.n_times / self.sfreq if self.sfreq else None


@dataclass
class Survey:
    """unreadable: each file that failed, with the message."""

    source: Files
    recordings: list[Summary] = field(default_factory=list)
    unreadable: list[tuple[Found, str]] = field(default_factory=list)

    @property
    def events(self) -> dict[str, int]:
        counts = sum((Counter(item.events) for item in self.recordings), Counter[str]())
        return {name: counts[name] for name in sorted(counts, key=natural_key)}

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
        no_marker = {
            name: [item for item in self.recordings if name not in item.events] for name in list(self.events)[:50]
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
    result, found = Survey(source), source.find()
    _ = source.options, source.limits  # A bad setting is refused once, and not blamed on each file.
    with progress("Reading", len(found), shown=len(found) > 20) as advance:
        for item in found:
            try:
                result.recordings.append(_summarise(source, item))
            except InputError as error:
                result.unreadable.append((item, str(error)))
            advance()
    return result


def read_guessing(source: Files, item: Found) -> tuple[Contents, dict[str, Any], list[str]]:
    """The file, read with the likely value of each setting that it needs; those values; and why each is needed."""
    needs: dict[str, Any] = {}
    options, reasons = source.options, list[str]()
    while True:
        try:
            return read_contents(file_set(item.path), options, source.limits), needs, reasons
        except UndeclaredError as error:
            if getattr(options, error.key) is not None:
                raise
            needs[error.key] = error.guess
            reasons.append(" ".join(str(error).removeprefix(f"{item.path}: ").splitlines()))
            options = replace(options, **{error.key: error.guess or _STAND_IN_RATE})  # type: ignore[arg-type]


def _summarise(source: Files, item: Found) -> Summary:
    contents, needs, reasons = read_guessing(source, item)
    recording, timed = contents.recording, "sfreq" not in needs
    problems = [text for text in signal_problems(recording) if timed or not (" Hz " in text or " s are " in text)]
    return Summary(
        found=item,
        format=file_set(item.path).format,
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
    )
