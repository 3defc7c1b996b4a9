"""Marker rules beyond one plain map: a map for each run, classes in a known order, and classes from a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from mibci.data.datasets.files.labels import comparable
from mibci.data.datasets.files.naming import Found, MarkerMap
from mibci.data.epoching import check_markers_differ
from mibci.data.readers import formats
from mibci.data.readers.options import Limits
from mibci.data.readers.trial_labels import cue_places, read_trial_labels, renamed, with_trial_labels
from mibci.data.recording import Recording, fits_wildcard, marker_key, marker_text
from mibci.errors import InputError, listing

_EXAMPLE = "Write it as 'data.events={T1:left,T2:right}'."


@dataclass(frozen=True)
class MarkerRules:
    """``data.events``: the map that all recordings share, and those of single runs, files, sessions or subjects."""

    common: MarkerMap = field(default_factory=dict)
    own: Mapping[str, MarkerMap] = field(default_factory=dict)

    @classmethod
    def parse(cls, events: Any) -> "MarkerRules":
        if events is None:
            return cls()
        if not isinstance(events, Mapping) or not events:
            raise InputError(f"data.events must map markers to classes, not {events!r}.\n{_EXAMPLE}")
        own = {str(key): _checked(value) for key, value in events.items() if isinstance(value, Mapping) and value}
        return cls(_checked({key: value for key, value in events.items() if str(key) not in own}), own)

    def applied(self, found: list[Found], notes: list[str]) -> list[Found]:
        """The recordings, each with its own map if it has one. Those without any are left out."""
        if not self.own and not any(item.events for item in found):
            return found
        if (self.common or self.own) and all(item.events for item in found):
            raise InputError("Both data.events and data.recordings give every recording's markers.\nKeep one of them.")
        by = self._field(found)
        result = [item if item.events else item._replace(events=self._map_of(item, by) or None) for item in found]
        if bare := [item.name for item in result if not item.events and item.place.label is None]:
            notes.append(f"Left out, since they have no marker map: {listing(bare, 5)}.")
        return [item for item in result if item.events or item.place.label is not None]

    def _field(self, found: list[Found]) -> str:
        """What the keys of ``own`` name: the first thing of which all are found."""
        unknown = {
            by: [key for key in self.own if not any(_names(key, item, by) for item in found)]
            for by in ("run", "file", "session", "subject")
        }
        by = min(unknown, key=lambda name: len(unknown[name]))
        if unknown[by]:
            runs = dict.fromkeys(item.place.run for item in found)
            raise InputError(
                f"data.events has a map for {listing(unknown[by])}, which is no run, file, session or subject.\n"
                f"Name runs, in which * stands for any text. They are: {listing(runs)}."
            )
        return by

    def _map_of(self, item: Found, by: str) -> MarkerMap:
        own: dict[str, str | tuple[str, ...]] = {}
        keys = [key for key in self.own if _names(key, item, by)]
        for marker, classes in (pair for key in keys for pair in self.own[key].items()):
            if own.setdefault(marker, classes) != classes:
                raise InputError(
                    f"The maps for {listing(keys)} in data.events all fit {item.name}, and disagree on {marker}.\n"
                    "Make their keys more exact."
                )
        return {**self.common, **own}


def _names(key: str, item: Found, by: str) -> bool:
    if by == "file":
        tails = ["/".join(item.name.parts[first:]) for first in range(len(item.name.parts))]
        return any(fits_wildcard(comparable("file", tail), comparable("file", key)) for tail in tails)
    value = getattr(item.place, by)
    return comparable(by, value) == comparable(by, key) or fits_wildcard(formats.folded(value), formats.folded(key))


def _checked(events: Mapping[Any, Any]) -> MarkerMap:
    for marker, classes in events.items():
        names = classes if isinstance(classes, list | tuple) else [classes]
        if not names or any(name in (None, "") or isinstance(name, list | tuple | Mapping) for name in names):
            raise InputError(f"data.events must map markers to classes, not {marker} to {classes!r}.\n{_EXAMPLE}")
    check_markers_differ(events)
    return {
        marker_text(marker): tuple(map(str, classes)) if isinstance(classes, list | tuple) else str(classes)
        for marker, classes in events.items()
    }


def plain_map(events: MarkerMap) -> dict[str, str]:
    """The class of each marker as ``in_turn`` names them."""
    plain: dict[str, str] = {}
    for marker, classes in events.items():
        plain |= {marker: classes} if isinstance(classes, str) else {f"{marker}/{name}": name for name in classes}
    return plain


def in_turn(recording: Recording, events: MarkerMap) -> Recording:
    """The recording with each marker that has a list of classes renamed for the next of them, as in ``1/15Hz``."""
    places: list[int] = []
    names: list[str] = []
    for key, classes in events.items():
        if isinstance(classes, tuple):
            own = [place for place, (_, name) in enumerate(recording.markers) if marker_key(name, events) == key]
            if len(own) % len(classes):
                raise InputError(
                    f"It has {len(own)} markers {key}, which are not whole rounds of their {len(classes)} classes. "
                    "One lost marker would give every later trial the wrong class.\n"
                    f"Give this run a map of its own in data.events that lists all {len(own)}, or leave it out."
                )
            places += own
            names += [f"{key}/{name}" for name in classes] * (len(own) // len(classes))
    return renamed(recording, places, names) if places else recording


@dataclass(frozen=True)
class TrialLabels:
    """A recording's file of classes, or ``None`` if it has none under the name ``form``, and the cues that they fit."""

    path: Path | None
    cues: tuple[str, ...]
    form: str

    def applied(self, recording: Recording, limits: Limits, events: MarkerMap) -> Recording:
        if self.cues and not cue_places(recording, self.cues):  # Such as a training run, whose cues are its classes.
            return recording
        if self.path is None:
            raise InputError(
                f"It has no file of classes named as data.trial_labels={self.form} says.\n"
                "Add that file, or leave the recording out with data.skip."
            )
        labels = read_trial_labels(self.path, limits)
        recording = with_trial_labels(recording, self.cues, labels, self.path.name)
        if events and (others := [name for name in dict.fromkeys(labels) if name and not marker_key(name, events)]):
            note = f"data.events does not name {listing(others, 6)} from its file of classes, so those are left out."
            return replace(recording, notes=(*recording.notes, note))
        return recording


def companions(paths: Iterable[Path], key: str, form: str | None) -> dict[Path, Path]:
    """The file that the setting ``key`` names for each path that has one: beside it, or in the nearest folder above."""
    if form is None:
        return {}
    found, text = {}, str(PurePosixPath(str(form).replace("\\", "/")))
    for path in (path for path in paths if formats.ending(path)):
        names = [Path(text.replace("*", stem)).expanduser() for stem in (formats.stem(path), formats.bare_stem(path))]
        folders = path.absolute().parents if len(names[0].parts) > 1 or "*" not in text else [path.parent]
        fitting = (folder / name for name in names for folder in [*folders, Path()])
        if own := next((other for other in fitting if other.is_file() and not other.samefile(path)), None):
            found[path] = own.resolve()
    if not found:
        raise InputError(
            f"{key}={form} names no file for any recording.\n"
            "Write * for the recording's name without its ending, as in '*.mat' or 'logs/*.csv'."
        )
    return found
