"""``data.recordings``: a table with a row for each file, which says who is who."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path, PurePosixPath

from mibci.data.datasets.files.labels import KEYS, MOST_NAMED, as_read, comparable
from mibci.data.datasets.files.naming import Found, MarkerMap
from mibci.data.readers import formats
from mibci.data.readers.failures import reading
from mibci.data.readers.text import cells
from mibci.data.readers.text.tables import find_name, read_table
from mibci.errors import InputError, listing, nearest

COLUMNS = {
    **KEYS,
    "label": ("label", "class", "group", "condition"),
    "events_file": ("events_file", "events", "event_file"),
    "markers": ("markers", "marker_map"),
    "exclude": ("exclude", "exclude_channels", "bad_channels", "bads", "channels_to_leave_out"),
    "use": ("use", "include"),
    "notes": ("notes", "note", "comment", "comments"),
}
_PLACE = ("subject", "session", "run", "label")
_ANSWERS = {
    **dict.fromkeys(("", "yes", "y", "true", "1"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
}
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)")
_PAIR = re.compile(r"""\s*("[^"]*"|'[^']*'|[^,;]+?)\s*[:=]\s*(\[[^\]]+\]|[^,;:=\[\]]+?)\s*(?:[,;]|$)""")


class RecordingsTable:
    """The rows of ``data.recordings``. Paths in it are taken from ``root``."""

    def __init__(self, path: Path, root: Path) -> None:
        with reading(path, "a table"):
            table = read_table(path, lambda names: find_name(names, KEYS["file"]) is not None)
        if table is None or not table.rows:
            raise InputError(
                f"data.recordings={path} has no rows under a header with file and another column, such as subject.\n"
                "mibci inspect FOLDER --recordings writes such a table."
            )
        self.path, self._root = path, root if root.is_dir() else root.parent
        columns = {key: index for key, names in COLUMNS.items() if (index := table.find(*names)) is not None}
        self._others = [name for index, name in enumerate(table.names) if name and index not in columns.values()]
        for name in self._others:
            if find_name([table.names[index] for index in columns.values()], [name]) is not None:
                raise InputError(f"{path} has two columns named {name}.\nKeep one of them.")
            if close := nearest(name, [key for key in COLUMNS if key not in columns and len(key) > 4]):
                raise InputError(f"{path} has the unknown column {name}.{close}\nRename it, or remove it.")
        self._rows = {
            line: {key: _cell(key, row[index], row[columns["file"]]) for key, index in columns.items()}
            for line, row in table.rows.items()
        }
        self._used = {line: row for line, row in self._rows.items() if self._is_used(line)}
        self._lines: dict[Path, int] = {}
        self._check_places()

    def gives(self, column: str) -> bool:
        """Whether a row that is used has a value in that column."""
        return any(row.get(column) for row in self._used.values())

    @property
    def names_workbooks(self) -> bool:
        return any(row["file"].casefold().endswith(".xlsx") for row in self._used.values())

    @property
    def events_files(self) -> list[Path]:
        return [path.resolve() for line in self._used if (path := self._events_file(line))]

    def _error(self, line: int, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.path}, line {line} {cause}.\n{remedy}")

    def _is_used(self, line: int) -> bool:
        if (answer := self._rows[line].get("use", "").casefold()) not in _ANSWERS:
            raise self._error(line, f"has {answer} under use", "Write yes or no.")
        return _ANSWERS[answer]

    def _check_places(self) -> None:
        for line, row in self._used.items():
            if error := next(filter(_SPREADSHEET_ERROR.fullmatch, row.values()), None):
                raise self._error(line, f"has the spreadsheet error {error}", "Correct that cell.")
        for key in filter(self.gives, ("file", "subject", "session")):
            if blank := next((line for line, row in self._used.items() if not row[key]), None):
                raise self._error(blank, f"has no {key}", "Fill it in on every row, and do not merge cells.")
        for key in filter(self.gives, ("subject", "session", "label")):
            spellings = defaultdict(set)
            for row in self._used.values():
                name = as_read(row[key]) if key == "label" else as_read(row[key]).lstrip("0")
                spellings[name, row.get("subject") if key == "session" else None].add(row[key])
            if twins := next((sorted(names) for names in spellings.values() if len(names - {""}) > 1), None):
                raise InputError(f"{self.path} spells one {key} in several ways: {listing(twins)}.\nSpell them alike.")

    def _find_files(self, named: dict[Path, PurePosixPath]) -> None:
        whole, tails = defaultdict(list), defaultdict(list)
        for path, name in named.items():
            for text in {formats.folded(str(name)), comparable("file", str(name))}:
                whole[text].append(path)
                for first in range(1, len(name.parts)):
                    tails[text.split("/", first)[-1]].append(path)
        for line, row in self._rows.items():
            text = formats.folded(row["file"]).replace("\\", "/").removeprefix("./")
            fitting = whole.get(text) or tails.get(text) or self._same_file(row["file"], named)
            if len(fitting) == 1 and self._lines.setdefault(fitting[0], line) != line:
                raise self._error(line, f"names the file of line {self._lines[fitting[0]]}", "Keep one of the rows.")
            if len(fitting) > 1:
                cause = f"could mean {listing((named[path] for path in fitting), 4)}"
                raise self._error(line, cause, "Give the file's whole path under data.root.")
            if not fitting and line in self._used:
                close = nearest(row["file"], map(str, named.values()))
                cause = f"names {row['file'] or 'nothing'}, which is no recording in {self._root}"
                raise self._error(line, cause, f"Correct it or data.root, or remove the row.{close}")

    def listed(self, named: dict[Path, PurePosixPath], notes: list[str]) -> dict[Path, PurePosixPath]:
        """Those of the recordings that a row names for use."""
        self._find_files(named)
        if self._others:
            notes.append(f"Columns of {self.path.name} that are not used: {listing(self._others)}.")
        kept = {path: name for path, name in named.items() if self._lines.get(path) in self._used}
        if not kept:
            raise InputError(f"{self.path} leaves no recording to use.\nWrite yes under use.")
        if others := [name for path, name in named.items() if path not in kept]:
            notes.append(f"Left out, since {self.path.name} does not list them for use: {listing(others, MOST_NAMED)}.")
        return kept

    def _file(self, text: str, *folders: Path) -> Path | None:
        given = text.replace("\\", "/")
        paths = (folder / given for folder in (self._root, self.path.parent, *folders))
        return next(filter(os.path.exists, paths), None)  # Path.exists raises for a name that is too long.

    def _same_file(self, text: str, paths: Iterable[Path]) -> list[Path]:
        named = self._file(text) if text else None
        return [path for path in paths if named and path.samefile(formats.header_of(named))]

    def _events_file(self, line: int) -> Path | None:
        if not (text := self._rows[line].get("events_file")):
            return None
        beside = (self._root / self._rows[line]["file"].replace("\\", "/")).parent
        if (path := self._file(text, beside)) is None or not path.is_file():
            remedy = "Give its path under data.root. A map from markers to classes belongs in the column markers."
            raise self._error(line, f"names the events file {text}, which does not exist", remedy)
        return path

    def _markers(self, line: int) -> MarkerMap | None:
        text = self._rows[line].get("markers", "").removeprefix("{").removesuffix("}")
        pairs = list(_PAIR.finditer(text))
        events = {_unquoted(pair[1]): _classes(pair[2]) for pair in pairs}
        if "".join(pair[0] for pair in pairs) != text or len(events) < len(pairs):
            remedy = "Give each marker its class once, as in T1:left; T2:right."
            raise self._error(line, f"has the markers {text}, which cannot be read", remedy)
        return events or None

    def applied(self, found: list[Found], notes: list[str]) -> list[Found]:
        """The recordings as their rows describe them. What a row leaves open stays as the path gives it."""
        result, rows = [], [self._rows[self._lines[item.path]] for item in found]
        for item, row in zip(found, rows, strict=True):
            given = {key: row[key] for key in _PLACE if row.get(key)}
            place = replace(item.place, **given, origin="table" if "subject" in given else item.place.origin)
            line, exclude = self._lines[item.path], _names(row.get("exclude", ""))
            events, events_file = self._markers(line), self._events_file(line) or item.events_file
            result.append(item._replace(place=place, events=events, events_file=events_file, exclude=exclude))
        # Files of the same name meet in one session when the table joins their folders.
        counts = Counter((item.place.subject, item.place.session, item.place.run) for item in result)
        for index, (item, row) in enumerate(zip(result, rows, strict=True)):
            if counts[item.place.subject, item.place.session, item.place.run] > 1:
                run = item.place.run if row.get("run") else str(item.name.with_name(formats.stem(item.name)))
                run = f"{item.place.label}_{run}" if row.get("run") and item.place.label else run
                result[index] = item._replace(place=replace(item.place, run=run))
        if self.gives("label") and (bare := [item.name for item in result if item.place.label is None]):
            notes.append(f"Left out, since {self.path.name} gives them no class: {listing(bare, MOST_NAMED)}.")
            return [item for item in result if item.place.label is not None]
        return result


def _cell(column: str, text: str, file: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    text = re.sub(r"^'(?=[=+\-@])", "", text)
    # A whole number, as some programs save it.
    if column in _PLACE and re.fullmatch(r"\d+([.,]0+|([.,]\d+)?[eE]\+\d+)?", text):
        return cells.marker_name(text)
    # NA and Nan stand for an empty cell, unless the file is named so too.
    return text if cells.marker_name(text) or text in re.findall(r"[^\W\d_]+", file) else ""


def _unquoted(text: str) -> str:
    return text[1:-1] if text[0] == text[-1] and text[0] in "'\"" else cells.marker_name(text) or text


def _names(text: str) -> tuple[str, ...]:
    """The items of a list. Spaces divide them only where nothing else does, and then not in a name like ``EEG 1``."""
    text = text.strip("[] ")
    spaced = not re.search(r"[,;|]", text) and all(re.fullmatch(r"[A-Za-z]+(\d+|[zZ])", name) for name in text.split())
    return tuple(_unquoted(name.strip()) for name in re.split(r"\s+" if spaced else r"[,;|]", text) if name.strip())


def _classes(text: str) -> str | tuple[str, ...]:
    return _names(text) if text.startswith("[") else _unquoted(text)
