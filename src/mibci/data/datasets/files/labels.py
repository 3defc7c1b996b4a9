"""The class of each recording, from a table such as ``participants.tsv``."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from mibci.data.datasets.files.naming import Place
from mibci.data.readers import formats
from mibci.data.readers.failures import reading
from mibci.data.readers.text import cells
from mibci.data.readers.text.tables import Table, find_name, read_table
from mibci.errors import InputError, listing

_KEYS = {
    "file": ("file", "filename", "path", "file_path", "recording"),
    "subject": ("participant_id", "subject", "subject_id", "participant", "sub", "id"),
    "session": ("session", "session_id", "ses"),
    "run": ("run", "run_id"),
}
_CLASS = ("label", "class", "group", "condition", "diagnosis")


class LabelTable:
    """Rows name a file, or a subject and perhaps a session and a run."""

    def __init__(self, path: Path, column: str | None) -> None:
        with reading(path, "a table"):
            table = read_table(path, lambda names: find_name(names, _KEYS["file"] + _KEYS["subject"]) is not None)
        if table is None:
            raise InputError(
                f"data.labels={path} has no column named file, subject or participant_id.\n"
                "Give it a header with one of those, and with label."
            )
        found = {key: index for key, names in _KEYS.items() if (index := table.find(*names)) is not None}
        self.path, self._keys = path, {"file": found["file"]} if "file" in found else found
        self._labels: dict[tuple[str, ...], dict[str, int]] = {}
        self._subjects: dict[str, str] = {}
        chosen = _class_column(table, column, set(found.values()), path)
        for line, row in table.rows.items():
            if label := cells.marker_name(row[chosen]):
                key = tuple(comparable(name, row[index]) for name, index in self._keys.items())
                self._labels.setdefault(key, {})[label] = line
                if "subject" in self._keys and (name := row[found["subject"]]):
                    self._subjects[comparable("subject", name)] = name
        spellings = {label for labels in self._labels.values() for label in labels}
        if twins := sorted(a for a in spellings if any(a != b and _as_read(a) == _as_read(b) for b in spellings)):
            raise InputError(
                f"{path} has classes that differ only in letter case, spaces or a full stop: {listing(twins)}.\n"
                "Spell them alike."
            )

    def subjects_besides(self, places: Iterable[Place]) -> list[str]:
        """The table's subjects that none of these places has."""
        known = {comparable("subject", place.subject) for place in places}
        return [name for key, name in self._subjects.items() if key not in known]

    def label(self, path: PurePosixPath, place: Place) -> str | None:
        if "file" in self._keys:
            tails = ["/".join(path.parts[first:]) for first in range(len(path.parts))]
            keys: list[tuple[str, ...]] = [(comparable("file", tail),) for tail in tails]
        else:
            keys = [tuple(comparable(name, getattr(place, name)) for name in self._keys)]
        labels = next((self._labels[key] for key in keys if key in self._labels), {})
        if len(labels) > 1:
            given = listing(f"{label} (line {line})" for label, line in labels.items())
            raise InputError(f"{self.path} gives {path} several classes: {given}.\nKeep one of them.")
        return next(iter(labels), None)


def _as_read(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).removesuffix(".")


def _class_column(table: Table, wanted: str | None, keys: set[int], path: Path) -> int:
    others = [index for index, name in enumerate(table.names) if index not in keys and name]
    index = table.find(*([wanted] if wanted else _CLASS))
    if index is None and (wanted or len(others) != 1):
        cause = f"has no column {wanted}" if wanted else "has no column named label, class or group"
        raise InputError(
            f"{path} {cause}.\nSet data.label_column to one of: {listing(table.names[i] for i in others)}."
        )
    return others[0] if index is None else index


def comparable(key: str, value: str) -> str:
    """The same for ``sub-01``, ``01`` and the ``1`` that a spreadsheet makes of it, and for a file's spellings."""
    text = formats.folded(value)
    if key != "file":
        return re.sub(
            r"^(?:sub|ses|run)-(?!\d+$)|^(?:s|sub|subj|subject|ses|session|run)?[-_ ]?0*(?=\d+$)",
            "",
            cells.marker_name(unicodedata.normalize("NFKC", text)),
        )
    text = text.replace("\\", "/").removeprefix("./")
    return text.removesuffix(formats.ending(PurePosixPath(text)) or "")
