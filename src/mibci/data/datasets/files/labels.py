"""Each recording's class, from a table such as ``participants.tsv``, and the groups and subjects that are kept.

Whoever is left out is named in a note, and so in the report.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from mibci.data.datasets.files.naming import Found, Place
from mibci.data.readers import formats
from mibci.data.readers.failures import reading
from mibci.data.readers.text import cells
from mibci.data.readers.text.tables import Table, find_name, read_table
from mibci.data.recording import marker_text
from mibci.errors import InputError, listing, nearest

KEYS = {
    "file": ("file", "filename", "path", "file_path", "recording"),
    "subject": ("participant_id", "subject", "subject_id", "participant", "sub", "id"),
    "session": ("session", "session_id", "ses"),
    "run": ("run", "run_id"),
}
_CLASS = ("label", "class", "group", "condition", "diagnosis")

MOST_NAMED = 100


class LabelTable:
    """Rows name a file, or a subject and perhaps a session and a run."""

    def __init__(self, path: Path, column: str | None) -> None:
        keys, arrays = KEYS["file"] + KEYS["subject"], path.suffix.casefold() in (".mat", ".npy", ".npz")
        with reading(path, "a table"):
            table = None if arrays else read_table(path, lambda names: find_name(names, keys) is not None)
        if table is None:
            raise InputError(
                f"data.labels={path} has no column named file, subject or participant_id.\n"
                "Give it a header with one of those, and with label. If it lists the class of each trial, set "
                f"'data.trial_labels=*{path.suffix}' in its place, and data.cues to the trials' marker."
            )
        found = {key: index for key, names in KEYS.items() if (index := table.find(*names)) is not None}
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
        if twins := sorted(a for a in spellings if any(a != b and as_read(a) == as_read(b) for b in spellings)):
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


def as_read(label: str) -> str:
    """The same for names that differ only in letter case, spaces or a full stop."""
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


def in_groups(found: list[Found], groups: object, notes: list[str]) -> tuple[list[Found], tuple[str, ...]]:
    """The recordings of the classes in ``data.groups``, under the names that it gives them, and those names."""
    present = {marker_text(label).casefold(): label for item in found if (label := item.place.label) is not None}
    if not present:
        raise InputError(
            "data.groups is set, but the recordings have no class.\n"
            "Set data.labels to a table of the subjects' groups, or put {label} in data.pattern."
        )
    names = {}
    for asked, name in _as_map("data.groups", groups, "[control,patient]").items():
        if asked.casefold() not in present:
            known = sorted(present.values())
            raise InputError(
                f"data.groups names {asked}, which no recording has.{nearest(asked, known)}\n"
                f"Choose from: {listing(known)}."
            )
        names[asked.casefold()] = name or present[asked.casefold()]
    renamed = [item.labelled(names.get(marker_text(item.place.label).casefold())) for item in found]
    if others := sorted(label for key, label in present.items() if key not in names):
        lost = dict.fromkeys(item.place.subject for item in renamed if item.place.label is None)
        notes.append(f"Left out by data.groups: {listing(others)}, of subject {listing(lost, MOST_NAMED)}.")
    return [item for item in renamed if item.place.label is not None], tuple(dict.fromkeys(names.values()))


def excluded_subjects(leave_out: object, subjects: list[str], notes: list[str]) -> set[str]:
    """Those of ``subjects`` that ``data.leave_out`` names."""
    if leave_out in (None, [], {}):
        return set()
    reasons = {}
    for asked, reason in _as_map("data.leave_out", leave_out, "{sub-03:asleep}").items():
        alike = [name for name in subjects if comparable("subject", name) == comparable("subject", asked)]
        if asked not in subjects and len(alike) != 1:
            cause = f"could be {' or '.join(alike)}" if alike else "has no recording"
            raise InputError(f"data.leave_out names {asked}, who {cause}.\nChoose from: {listing(subjects, 30)}.")
        reasons[asked if asked in subjects else alike[0]] = reason or "no reason given"
    named = listing((f"{subject} ({reason})" for subject, reason in reasons.items()), len(reasons))
    notes.append(f"Excluded by data.leave_out: subject {named}.")
    return set(reasons)


def _as_map(key: str, value: object, example: str) -> dict[str, str]:
    """A map as text. The items of a list, or a single one, map to empty text."""
    items = value if isinstance(value, list | tuple) else [value]
    pairs = list(value.items()) if isinstance(value, Mapping) else [(item, None) for item in items]
    if not pairs or any(isinstance(part, list | tuple | Mapping) for pair in pairs for part in pair):
        raise InputError(f"{key} must be a list or a map of names, not {value!r}.\nWrite it as '{key}={example}'.")
    return {marker_text(name): "" if text is None else str(text) for name, text in pairs}
