"""``data=files``."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path, PurePosixPath

from mibci.data.channels import natural_key
from mibci.data.cutting import Cutting
from mibci.data.datasets.files import search
from mibci.data.datasets.files.groups import MOST_NAMED, excluded_subjects, in_groups
from mibci.data.datasets.files.labels import LabelTable
from mibci.data.datasets.files.naming import Found, Pattern, find_places, remarks
from mibci.data.readers import formats
from mibci.data.readers.files import read_contents
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.recording import Entry, Recording, marker_text
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_integer, listing

PARTICIPANTS = "participants.tsv"


@dataclass(kw_only=True)
class Files(Source):
    """The recordings in a file, a folder or a BIDS tree. ``ReadOptions`` and ``Limits`` explain most settings.

    pattern: which files to use, and where their names hold the subject, session, run and class.
    skip: files or folders to leave out, by their path under the root. ``*`` stands for any text.
    labels, label_column: a table that gives each recording or subject a class, and its column. The column alone
        means that of ``participants.tsv``.
    groups: the classes of whole recordings to use: a list, or a map to new names. ``events`` then names markers.
    leave_out: subjects who are excluded from the study: a list, or a map to the reason. The report names them.
    frequencies: the flicker of each class in Hz. The SSVEP models read it from the config.
    """

    name: str = "files"
    root: str | Path | None = None
    pattern: str | None = None
    skip: Sequence[str] = ()
    labels: str | Path | None = None
    label_column: str | None = None
    groups: Sequence[str] | Mapping[str, str] | None = None
    leave_out: Sequence[str] | Mapping[str, str] | None = None
    frequencies: Mapping[str, float | None] | None = None
    sfreq: float | None = None
    units: str | float | None = None
    marker: str | None = None
    channels: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    signal: str | None = None
    axes: Sequence[str] | str | None = None
    start: float | None = None
    max_gigabytes: float = Limits.max_gigabytes
    max_channels: int = Limits.max_channels
    max_files: int = 200_000
    _group_names: tuple[str, ...] = field(default=(), init=False, repr=False)

    @property
    def options(self) -> ReadOptions:
        given = {item.name: getattr(self, item.name) for item in fields(ReadOptions) if hasattr(self, item.name)}
        return ReadOptions(zero_is_marker="0" in (super().cutting.events or {}), **given)

    @property
    def limits(self) -> Limits:
        return Limits(max_gigabytes=self.max_gigabytes, max_channels=self.max_channels)

    @property
    def cutting(self) -> Cutting:
        cutting = super().cutting
        # When data.events renames the recordings' classes, it says nothing about markers.
        return replace(cutting, events=None) if self._labelled and self._renames(self.find()) else cutting

    @property
    def class_order(self) -> tuple[str, ...]:
        return self._group_names

    @property
    def _labelled(self) -> bool:
        """Whether whole recordings have a class."""
        in_table = self.labels is not None or self.label_column is not None
        return in_table or bool(self.pattern and "label" in Pattern(str(self.pattern)).fields)

    def entries(self) -> list[Entry]:
        found = self.find()
        if events := self._renames(found):
            if others := [item.name for item in found if item.place.label not in events]:
                self.notes.append(f"Left out, since data.events does not name their class: {listing(others, 5)}.")
            if all(str(label).isdigit() for label in events):
                self.notes.append(
                    f"data.events is taken to rename the recordings' classes {listing(events)}. If it names markers, "
                    "set data.groups as well."
                )
            found = [item.labelled(events[item.place.label]) for item in found if item.place.label in events]
        options, limits = self.options, self.limits
        return [_entry(item, options, limits) for item in found]

    def find(self) -> list[Found]:
        """The chosen subjects' recordings, in order. Sets ``notes``."""
        if self.root is None:
            raise InputError("data=files needs data.root.\nAdd data.root=PATH, a recording or a folder of them.")
        self.notes = []
        root = existing_root(self.root)
        pattern = Pattern(str(self.pattern)) if self.pattern else None
        table = self._label_table(root, pattern)
        recordings = self._recordings(root, pattern, table)
        named = self._without_skipped(recordings)
        places = find_places(list(named.values()), pattern)
        found = [Found(path, name, place) for (path, name), place in zip(named.items(), places, strict=True)]
        found.sort(key=lambda item: [natural_key(text) for text in (item.place.subject, item.place.session)])
        if pattern and "run" in pattern.fields:
            found.sort(
                key=lambda item: [natural_key(getattr(item.place, key)) for key in ("subject", "session", "run")]
            )
        self.notes += remarks(found)
        if table and (absent := table.subjects_besides(find_places(list(recordings.values()), pattern))):
            self.notes.append(f"In {table.path.name}, but with no recording: subject {listing(absent, MOST_NAMED)}.")
        found = self._chosen(found, root)
        found = self._with_labels(found, table) if table else found
        if self.groups is not None:
            found, self._group_names = in_groups(found, self.groups, self.notes)
        return found

    def _chosen(self, found: list[Found], root: Path) -> list[Found]:
        everyone = list(dict.fromkeys(item.place.subject for item in found))
        chosen = self.choose_subjects(everyone, str(root))
        if self._labelled and (others := [subject for subject in everyone if subject not in chosen]):
            self.notes.append(f"Left out by data.subjects: {listing(others, MOST_NAMED)}.")
        excluded = excluded_subjects(self.leave_out, everyone, self.notes)
        if not (kept := set(chosen) - excluded):
            raise InputError("data.leave_out leaves no subject.\nTake some out of it.")
        return [item for item in found if item.place.subject in kept]

    def _recordings(self, root: Path, pattern: Pattern | None, table: LabelTable | None) -> dict[Path, PurePosixPath]:
        paths = search.candidates(root, check_integer("data.max_files", self.max_files, 1))
        if single := len(paths) == 1 and (not root.is_dir() or paths[0] == root):
            sorted_out = search.Search(paths)
        else:
            sorted_out = search.sort_out(
                [p for p in paths if not table or p.resolve() != table.path.resolve()], self.limits
            )
        named = {p: PurePosixPath(p.name if single else p.relative_to(root).as_posix()) for p in sorted_out.recordings}
        others = [path.relative_to(root) for path in sorted_out.others]
        if not named:
            held = f" It holds {listing((path.relative_to(root) for path in paths), 5)}." if paths else ""
            cause = f" There is no table of samples in {listing(others, 5)}." if others else held
            raise InputError(
                f"{root} has no recording.{cause}\nPoint at EDF, BrainVision, FIF, CSV or other EEG files."
            )
        if others := [path for path in others if not pattern or pattern.match(PurePosixPath(path.as_posix()))]:
            self.notes.append(f"Ignored, since they hold no table of samples: {listing(others, 5)}.")
        if pattern is None:
            return named
        ignored = [name for name in named.values() if pattern.match(name) is None]
        if len(ignored) == len(named):
            raise InputError(
                f"data.pattern={self.pattern} matches no recording in {root}, which has {listing(ignored, 5)}.\n"
                "Write it like those names, with {subject}, {session}, {run}, {label} or * for the parts that vary."
            )
        if ignored:
            self.notes.append(f"Ignored, since data.pattern does not match them: {listing(ignored, 5)}.")
        return {path: name for path, name in named.items() if pattern.match(name) is not None}

    def _without_skipped(self, named: dict[Path, PurePosixPath]) -> dict[Path, PurePosixPath]:
        skipped: set[Path] = set()
        for text in map(str, self.skip if isinstance(self.skip, list | tuple) else filter(None, [self.skip])):
            form = ".*".join(map(re.escape, formats.folded(text).replace("\\", "/").strip("/").split("*")))
            hits = {path for path, name in named.items() if re.fullmatch(f"{form}(/.*)?", formats.folded(str(name)))}
            if not hits:
                self.notes.append(f"data.skip names {text}, which matches no recording's path under data.root.")
            skipped |= hits
        if len(skipped) == len(named):
            raise InputError("data.skip leaves no recording.\nTake some out of it.")
        if skipped and self._labelled:
            self.notes.append(
                f"Left out by data.skip: {listing((named[p] for p in named if p in skipped), MOST_NAMED)}."
            )
        return {path: name for path, name in named.items() if path not in skipped}

    def _label_table(self, root: Path, pattern: Pattern | None) -> LabelTable | None:
        if self.labels is None and self.label_column is None:
            return None
        if self.labels is None and not (root / PARTICIPANTS).is_file():
            raise InputError(
                f"data.label_column is set without data.labels, and {root} has no {PARTICIPANTS}.\n"
                "Set data.labels to the table."
            )
        if pattern and "label" in pattern.fields:
            raise InputError("Both data.labels and {label} in data.pattern give the classes.\nKeep one of them.")
        given = Path(PARTICIPANTS if self.labels is None else str(self.labels)).expanduser()
        path = next(filter(Path.is_file, [(root if root.is_dir() else root.parent) / given, given]), None)
        if path is None:
            raise InputError(f"data.labels={self.labels} is not a file, in data.root or here.\nCheck the path.")
        return LabelTable(path, None if self.label_column is None else str(self.label_column))

    def _with_labels(self, found: list[Found], table: LabelTable) -> list[Found]:
        found = [item.labelled(table.label(item.name, item.place)) for item in found]
        lacking = [f"{item.name} (subject {item.place.subject})" for item in found if item.place.label is None]
        if len(lacking) == len(found):
            raise InputError(
                f"{table.path} has no row for {listing(lacking, 5)} that gives a class.\n"
                "Name the files or subjects alike, and fill in their classes."
            )
        if lacking:
            self.notes.append(f"Left out, since {table.path.name} gives them no class: {listing(lacking, MOST_NAMED)}.")
        return [item for item in found if item.place.label is not None]

    def _renames(self, found: list[Found]) -> dict[str | None, str]:
        """``data.events``, if it names classes of whole recordings rather than markers."""
        events: dict[str | None, str] = dict((super().cutting.events or {}).items())
        return events if self.groups is None and events.keys() <= {item.place.label for item in found} else {}


def _entry(item: Found, options: ReadOptions, limits: Limits) -> Entry:
    files = formats.file_set(item.path)
    sidecars = {"events": files.events and files.events.suffix.casefold(), "channels": files.channels is not None}
    return Entry(
        subject=item.place.subject,
        session=item.place.session,
        run=item.place.run,
        name=str(item.name),
        read=partial(_read, files, options, limits),
        files=files.files,
        settings={"format": files.format, "options": options, **sidecars},
        label=None if item.place.label is None else marker_text(item.place.label),
    )


def _read(files: formats.FileSet, options: ReadOptions, limits: Limits) -> Recording:
    return read_contents(files, options, limits).recording
