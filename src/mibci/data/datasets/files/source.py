"""``data=files``."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path, PurePosixPath

from mibci.data.channels import channel_key, natural_key
from mibci.data.datasets.files import search
from mibci.data.datasets.files.labels import MOST_NAMED, LabelTable, excluded_subjects, in_groups
from mibci.data.datasets.files.naming import Found, MarkerMap, Pattern, check_distinct, find_places, guess_for, remarks
from mibci.data.datasets.files.recordings import RecordingsTable
from mibci.data.datasets.files.rules import MarkerRules, TrialLabels, companions, in_turn, plain_map
from mibci.data.epoching import Epoching
from mibci.data.readers import formats
from mibci.data.readers.files import read_contents
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.recording import Entry, Recording, marker_text
from mibci.data.source import Source, existing_root
from mibci.errors import InputError, check_integer, listing
from mibci.parts import MAP, NAME_MAP, NAMES, TEXT

PARTICIPANTS = "participants.tsv"
Named = dict[Path, PurePosixPath]


@dataclass(kw_only=True)
class Files(Source):
    """The recordings in a file, a folder or a BIDS tree.

    It takes the arguments of ``Source`` too. In ``events`` a marker may have a list of classes, which it stands for in
    turn, and a run may have a map of its own. docs/your-recordings.md and docs/formats.md have examples.

    Parameters
    ----------
    name : str, default="files"
    root : str or Path
        A recording, or a folder of them.
    pattern : str, optional
        Which files to use, and where their names hold the subject, session, run and class.
    skip : sequence of str, default=()
        Files or folders to leave out, by their path under the root. ``*`` stands for any text.
    labels : str or Path, optional
        A table that gives each recording or subject a class.
    label_column : str, optional
        Its column of classes. The column alone means that of ``participants.tsv``.
    groups : sequence or mapping, optional
        The classes of whole recordings to use: a list, or a map to new names. ``events`` then names markers.
    leave_out : sequence or mapping, optional
        Subjects who are excluded from the study: a list, or a map to the reason. The report names them.
    frequencies : mapping, optional
        Each class's stimulus frequency in Hz, or ``None`` for no-control. The SSVEP models read it from the config.
    sfreq : float, optional
        The sampling rate in Hz, used where the file states none, or one that its timestamps contradict.
    units : str or float, optional
        A name such as ``mV``, or microvolts per stored unit. Used where the file states no unit, or one that gives an
        implausible amplitude.
    marker : str, optional
        The column, channel, stream or variable that holds the markers, or ``annotations``.
    channels : sequence of str, optional
        The channels that hold EEG, in place of the choice made from their names.
    columns : sequence of str, optional
        Names for all columns of a text file, or for all channels of an array or stream.
    signal : str, optional
        The XDF stream, the NPZ or MAT variable, or the workbook's sheet that holds the EEG.
    axes : sequence of str or str, optional
        The order of an array's axes, from ``trials``, ``channels`` and ``times``.
    start : float, optional
        The time of a ready-cut trial's first sample in an array, in seconds from its cue.
    max_gigabytes : float, default=16
        The most that one recording may take in memory, at 8 bytes a value.
    max_channels : int, default=4096
        The most channels or columns in a file.
    max_files : int, default=200000
        The most files that may lie under the root.
    mask : int, optional
        The bits of a trigger code that count, such as 255 for the first eight inputs.
    rejected : {"keep", "drop"}, optional
        What becomes of trials that a file marks as rejected. By default they are kept, with a warning.
    sample_bits : {16, 32}, optional
        The width of a sample in a Neuroscan file that does not give it away.
    delay : float, optional
        The seconds by which the stimulus follows its marker. Time 0 of each trial moves by as much.
    positive : str, optional
        Which of two classes is the positive one, whose recall is the sensitivity. By default the second.
    recordings : str or Path, optional
        A table with a row for each file: its subject, session, run, class, events file, markers and channels to
        leave out. Without ``root``, the table's folder is the root.
    trial_labels : str, optional
        The file that lists the class of each trial, in which ``*`` stands for the recording's name without its ending.
        The cues are renamed to those classes.
    cues : sequence of str, default=()
        The markers that ``trial_labels`` gives a class. By default all.
    events_file : str, optional
        The name of each recording's events file where that is not a usual one, with ``*`` as in ``trial_labels``.
    """

    part_id = "mibci.data.datasets.Files"
    methods_sentence = "The recordings were read from a folder of files."
    argument_kinds = {
        **dict.fromkeys(("pattern", "marker", "labels", "label_column", "signal"), TEXT),
        **dict.fromkeys(("recordings", "trial_labels", "events_file"), TEXT),
        **dict.fromkeys(("channels", "columns", "skip", "cues"), NAMES),
        **dict.fromkeys(("groups", "leave_out"), NAME_MAP),
        "frequencies": MAP,
    }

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
    mask: int | None = None
    rejected: str | None = None
    sample_bits: int | None = None
    delay: float | None = None
    positive: str | None = None
    recordings: str | Path | None = None
    trial_labels: str | None = None
    cues: Sequence[str] | str = ()
    events_file: str | None = None
    _group_names: tuple[str, ...] = field(default=(), init=False, repr=False)
    _found: list[Found] = field(default_factory=list, init=False, repr=False)

    @property
    def options(self) -> ReadOptions:
        given = {item.name: getattr(self, item.name) for item in fields(ReadOptions) if hasattr(self, item.name)}
        return ReadOptions(zero_is_marker=self._marks_zero(self._rules.common), **given)

    @property
    def limits(self) -> Limits:
        return Limits(max_gigabytes=self.max_gigabytes, max_channels=self.max_channels)

    @property
    def _rules(self) -> MarkerRules:
        return MarkerRules.parse(self.events)

    @property
    def _cues(self) -> tuple[str, ...]:
        given = self.cues if isinstance(self.cues, list | tuple) else [] if self.cues is None else [self.cues]
        return tuple(map(marker_text, given))

    def _marks_zero(self, events: MarkerMap) -> bool:
        return "0" in (events if self.trial_labels is None else self._cues)

    @property
    def epoching(self) -> Epoching:
        events = plain_map(self._rules.common) or None
        # When data.events renames the recordings' classes, it says nothing about markers.
        renames = events and self._may_have_labels and self._renames(replace(self).find())
        return self._epoching_with(None if renames else events)

    def epochings(
        self, entries: Sequence[Entry], channels_of: Callable[[Entry, Epoching], Sequence[str]]
    ) -> list[Epoching]:
        epoching, own = self.epoching, {str(item.name): item.events for item in self._found}
        named = (*epoching.exclude, *(name for item in self._found for name in item.exclude))
        epoching = replace(epoching, exclude=tuple({channel_key(name): name for name in named}.values()))
        return [
            replace(epoching, events=plain_map(events)) if (events := own.get(entry.name)) else epoching
            for entry in entries
        ]

    @property
    def class_order(self) -> tuple[str, ...]:
        return self._group_names

    @property
    def _may_have_labels(self) -> bool:
        """Whether whole recordings may have a class."""
        in_table = any(setting is not None for setting in (self.labels, self.label_column, self.recordings))
        return in_table or bool(self.pattern and Pattern(str(self.pattern)).gives_label)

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
        check_distinct(found)
        self._found, options = found, self.options
        return [entry for item in found for entry in self._entries(item, options)]

    def check_reading(self) -> tuple[ReadOptions, Limits]:
        """The ``options`` and ``limits``. Raises InputError for a mistake in their settings."""
        return self.options, self.limits

    def events_of(self, item: Found) -> dict[str, str]:
        """The class of each marker in the recording, once that is ``relabelled``."""
        return plain_map(item.events or self._rules.common)

    def relabelled(self, item: Found, recording: Recording) -> Recording:
        """The recording with its cues named for the classes that ``trial_labels`` or a known order gives them."""
        return _relabelled(recording, self.limits, self._trial_labels(item), item.events or self._rules.common)

    def _trial_labels(self, item: Found) -> TrialLabels | None:
        return None if self.trial_labels is None else TrialLabels(item.trial_labels, self._cues, self.trial_labels)

    def _entries(self, item: Found, options: ReadOptions) -> list[Entry]:
        """One for the file, or one for each run in it."""
        apart = not (options.signal or item.trial_labels or item.events_file)
        if not apart or not (runs := formats.inner_runs(item.path)):
            return [self._entry(item, options)]
        entries = [self._entry(item, replace(options, signal=run)) for run in runs]
        return [
            replace(entry, run=f"{entry.run}-{number}", name=f"{entry.name} (run {number})")
            for number, entry in enumerate(entries, 1)
        ]

    def _entry(self, item: Found, options: ReadOptions) -> Entry:
        files, events = item.files, item.events or self._rules.common
        options = replace(options, zero_is_marker=self._marks_zero(events))
        sidecars = {"events": files.events and files.events.suffix.casefold(), "channels": files.channels is not None}
        labels = self._trial_labels(item)
        rules: dict[str, object] = {"cues": [labels.cues, labels.path is not None]} if labels else {}
        if any(isinstance(classes, tuple) for classes in events.values()):
            rules["orders"] = events
        return Entry(
            subject=item.place.subject,
            session=item.place.session,
            run=item.place.run,
            name=str(item.name),
            read=partial(_read, files, options, self.limits, labels, events),
            files=(*files.files, item.trial_labels) if item.trial_labels else files.files,
            settings={"format": files.format, "options": options, **sidecars, **rules},
            label=None if item.place.label is None else marker_text(item.place.label),
        )

    def find(self) -> list[Found]:
        """The chosen subjects' recordings, in order. Sets ``notes``."""
        self.notes = []
        root, sheet = self.top, self._recordings_table()
        pattern = Pattern(str(self.pattern)) if self.pattern else None
        table = self._label_table(root, pattern)
        paths = search.candidates(root, check_integer("data.max_files", self.max_files, 1))
        tables = {item.path.resolve() for item in (table, sheet) if item}
        paths = [path for path in paths if not tables or path.resolve() not in tables]
        if self._cues and self.trial_labels is None:
            raise InputError("data.cues is set without data.trial_labels.\nSet that to the files of classes.")
        classes = companions(paths, "data.trial_labels", self.trial_labels)
        events = companions(paths, "data.events_file", self.events_file)
        used = {*classes.values(), *events.values(), *(sheet.events_files if sheet else ())}
        every = self._recordings(root, [path for path in paths if not used or path.resolve() not in used], sheet)
        recordings = sheet.listed(every, self.notes) if sheet else every
        pattern = pattern and pattern.fitted(recordings.values())
        recordings = self._matching(recordings, pattern, root)
        named = self._without_skipped(recordings)
        places = find_places(list(named.values()), pattern)
        found = [
            Found(path, name, place, events_file=events.get(path), trial_labels=classes.get(path))
            for (path, name), place in zip(named.items(), places, strict=True)
        ]
        found = sheet.applied(found, self.notes) if sheet else found
        by_run = (pattern and "run" in pattern.fields) or (sheet and sheet.gives("run"))
        order = ("subject", "session", "run") if by_run else ("subject", "session")
        found.sort(key=lambda item: [natural_key(getattr(item.place, key)) for key in order])
        self.notes += remarks(found, guess_for(named.values(), pattern))
        self.notes += _unused_tables(paths, every, root, used)
        if events and (lacking := [item.name for item in found if not item.events_file]):
            self.notes.append(f"data.events_file={self.events_file} names no file for {listing(lacking, 5)}.")
        found = self._rules.applied(found, self.notes)
        everyone = find_places(list(recordings.values()), pattern) if table else []
        if table and (absent := table.subjects_besides([*everyone, *(item.place for item in found)])):
            self.notes.append(f"In {table.path.name}, but with no recording: subject {listing(absent, MOST_NAMED)}.")
        found = self._chosen(found, root)
        found = self._with_labels(found, table) if table else found
        if self.groups is not None:
            found, self._group_names = in_groups(found, self.groups, self.notes)
        if sheet and (own := {name: None for item in found for name in item.exclude}):
            self.notes.append(
                f"{sheet.path.name} leaves out {listing(own, 30)}. All recordings need the same channels, so that "
                "applies to each."
            )
        return found

    @property
    def top(self) -> Path:
        """The file or folder in which the recordings are looked for."""
        if self.root is None and self.recordings is None:
            raise InputError("data=files needs data.root.\nAdd data.root=PATH, a recording or a folder of them.")
        return self._table_path("recordings", Path()).parent if self.root is None else existing_root(self.root)

    def _table_path(self, key: str, root: Path) -> Path:
        given = Path(str(getattr(self, key) or PARTICIPANTS)).expanduser()
        path = next(filter(Path.is_file, [(root if root.is_dir() else root.parent) / given, given]), None)
        if path is None:
            raise InputError(f"data.{key}={given} is not a file, in data.root or here.\nCheck the path.")
        return path

    def _recordings_table(self) -> RecordingsTable | None:
        if self.recordings is None:
            return None
        sheet = RecordingsTable(self._table_path("recordings", Path() if self.root is None else self.top), self.top)
        if sheet.gives("label") and (self.labels is not None or self.label_column is not None):
            raise InputError(f"Both data.labels and {sheet.path.name} give the classes.\nKeep one of them.")
        return sheet

    def _chosen(self, found: list[Found], root: Path) -> list[Found]:
        everyone = list(dict.fromkeys(item.place.subject for item in found))
        chosen = self.choose_subjects(everyone, str(root))
        if self._may_have_labels and (others := [subject for subject in everyone if subject not in chosen]):
            self.notes.append(f"Left out by data.subjects: {listing(others, MOST_NAMED)}.")
        excluded = excluded_subjects(self.leave_out, everyone, self.notes)
        if not (kept := set(chosen) - excluded):
            raise InputError("data.leave_out leaves no subject.\nTake some out of it.")
        return [item for item in found if item.place.subject in kept]

    def _recordings(self, root: Path, paths: list[Path], sheet: RecordingsTable | None) -> Named:
        single = len(paths) == 1 and (not root.is_dir() or paths[0] == root)
        workbooks = str(self.pattern).casefold().endswith(".xlsx") or bool(sheet and sheet.names_workbooks)
        sorted_out = search.Search(paths) if single else search.sort_out(paths, self.limits, workbooks)
        named = {p: PurePosixPath(p.name if single else p.relative_to(root).as_posix()) for p in sorted_out.recordings}
        others = [path.relative_to(root) for path in sorted_out.others]
        if not named:
            held = f" It holds {listing((path.relative_to(root) for path in paths), 5)}." if paths else ""
            cause = f" There is no table of samples in {listing(others, 5)}." if others else held
            raise InputError(
                f"{root} has no recording.{cause}\nPoint at EDF, BrainVision, FIF, CSV or other EEG files."
            )
        pattern = Pattern(str(self.pattern)) if self.pattern else None
        if others := [path for path in others if not pattern or pattern.match(PurePosixPath(path.as_posix()))]:
            self.notes.append(f"Ignored, since they hold no table of samples: {listing(others, 5)}.")
        return named

    def _matching(self, named: Named, pattern: Pattern | None, root: Path) -> Named:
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

    def _without_skipped(self, named: Named) -> Named:
        skipped: set[Path] = set()
        for text in map(str, self.skip if isinstance(self.skip, list | tuple) else filter(None, [self.skip])):
            form = ".*".join(map(re.escape, formats.folded(text).replace("\\", "/").strip("/").split("*")))
            hits = {path for path, name in named.items() if re.fullmatch(f"{form}(/.*)?", formats.folded(str(name)))}
            if not hits:
                self.notes.append(f"data.skip names {text}, which matches no recording's path under data.root.")
            skipped |= hits
        if len(skipped) == len(named):
            raise InputError("data.skip leaves no recording.\nTake some out of it.")
        if skipped and self._may_have_labels:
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
        if pattern and pattern.gives_label:
            raise InputError("Both data.labels and {label} in data.pattern give the classes.\nKeep one of them.")
        path = self._table_path("labels", root)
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
        events: dict[str | None, str] = dict(plain_map(self._rules.common).items())
        return events if self.groups is None and events.keys() <= {item.place.label for item in found} else {}


def _unused_tables(paths: list[Path], recordings: Named, root: Path, used: set[Path]) -> list[str]:
    """A note on the workbooks and events files that are neither ``used`` nor found beside any recording."""
    tables = [path for path in paths if path.suffix.casefold() in formats.WORKBOOKS or formats.is_events_file(path)]
    tables, used = [path for path in tables if path not in recordings], set(used)
    for path in recordings if tables else ():
        with suppress(InputError):  # Reading the recording reports it.
            used.add((formats.events_of(path) or path).resolve())
    if not (unused := [path for path in tables if path.resolve() not in used]):
        return []
    return [
        f"Events files and workbooks that are not used: {listing((path.relative_to(root) for path in unused), 5)}. "
        "Events are found under their recording's name with _events.csv or _events.xlsx, or through data.events_file."
    ]


def _read(
    files: formats.FileSet, options: ReadOptions, limits: Limits, labels: TrialLabels | None, events: MarkerMap
) -> Recording:
    return _relabelled(read_contents(files, options, limits).recording, limits, labels, events)


def _relabelled(recording: Recording, limits: Limits, labels: TrialLabels | None, events: MarkerMap) -> Recording:
    return in_turn(labels.applied(recording, limits, events) if labels else recording, events)
