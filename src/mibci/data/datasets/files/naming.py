"""A recording's subject, session, run and class, from its path."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mibci.data.readers import formats
from mibci.errors import InputError, listing, nearest

FIELDS = ("subject", "session", "run", "label")
_SHORT = {"sub": "subject", "ses": "session", "class": "label"}
TOP_FOLDER = "(top folder)"


@dataclass(frozen=True)
class Place:
    """origin: what gave the subject: ``pattern``, ``BIDS``, ``folder``, or ``none``."""

    subject: str
    session: str
    run: str
    label: str | None
    origin: str


class Found(NamedTuple):
    """name: the path under the root."""

    path: Path
    name: PurePosixPath
    place: Place

    def labelled(self, label: str | None) -> "Found":
        return self._replace(place=replace(self.place, label=label))


class Pattern:
    """``data.pattern``: fields in braces, ``*``, ``?`` and ``**/``. It matches the end of a path, in any case."""

    def __init__(self, text: str) -> None:
        self.text, self.fields = text, list[str]()
        tidy = unicodedata.normalize("NFC", text).replace("\\", "/").removeprefix("./")
        tokens = re.findall(r"\{[^{}]*\}|\*\*/|\*+|.", tidy, re.DOTALL)
        body = "".join(map(self._translate, tokens))
        endings = "|".join(map(re.escape, formats.FORMATS))
        self._regex = re.compile(rf"(?P<above>(?:[^/]*/)*?){body}(?:{endings})?", re.IGNORECASE)
        self.names_folders = "{" in tidy.rpartition("/")[0]

    def _translate(self, token: str) -> str:
        if token in "{}":
            raise InputError(f"data.pattern={self.text} has an unmatched brace.\nWrite fields as {{subject}}.")
        if token[0] != "{":
            return {"**/": "(?:[^/]*/)*", "?": "[^/]"}.get(token) or ("[^/]*" if token[0] == "*" else re.escape(token))
        name = token[1:-1].partition(":")[0].strip().casefold()
        name = _SHORT.get(name, name)
        if name in self.fields:
            return f"(?P={name})"
        if name not in FIELDS:
            raise InputError(
                f"data.pattern has the unknown field {token}.{nearest(name, FIELDS)}\n"
                "Use {subject}, {session}, {run} and {label}, and * for any other part of a name."
            )
        self.fields.append(name)
        return f"(?P<{name}>[^/]+?)"

    def match(self, path: PurePosixPath) -> dict[str, str] | None:
        """The fields' values, and under ``above`` the folders that the pattern does not reach."""
        match = self._regex.fullmatch(unicodedata.normalize("NFC", str(path)))
        return match.groupdict() if match else None


def find_places(paths: list[PurePosixPath], pattern: Pattern | None) -> list[Place]:
    """A place for each path under the root. What the pattern leaves open comes from BIDS names, else from folders."""
    places = [_place(path, pattern) for path in paths]
    if any(place.origin != "none" for place in places):
        places = [replace(place, subject=TOP_FOLDER) if place.origin == "none" else place for place in places]
    # Two tasks or classes may each have a run 1.
    counts = Counter((place.subject, place.session, place.run) for place in places)
    shared = {(subject, session) for (subject, session, _), count in counts.items() if count > 1}
    return [
        replace(place, run=_longer_run(place, path)) if (place.subject, place.session) in shared else place
        for place, path in zip(places, paths, strict=True)
    ]


def remarks(found: list[Found]) -> list[str]:
    """What had to be assumed of the subjects and tasks."""
    notes = []
    if all(item.place.origin == "none" for item in found):
        what = "The file is" if len(found) == 1 else f"All {len(found)} recordings are"
        advice = " If they are of several people, set data.pattern, such as '{subject}_{run}.edf'." * (len(found) > 1)
        notes.append(f"{what} taken as one subject.{advice}")
    elif loose := [item.name for item in found if item.place.subject == TOP_FOLDER]:
        notes.append(f"Taken as one subject, since they lie in no subject's folder: {listing(loose, 5)}.")
    tasks = {formats.bids_entities(item.name.name).get("task") for item in found if item.place.origin == "BIDS"} - {
        None
    }
    if len(tasks) > 1:
        notes.append(f"The tasks {listing(sorted(map(str, tasks)))} are pooled. data.pattern='*task-NAME_*' picks one.")
    return notes


def _longer_run(place: Place, path: PurePosixPath) -> str:
    if place.label is not None:
        return f"{place.label}_{place.run}"
    if place.origin == "BIDS":
        return re.sub(r"(^|_)(sub|ses)-[^_]+|_eeg$", "", formats.stem(path)).strip("_") or place.run
    return place.run


def _place(path: PurePosixPath, pattern: Pattern | None) -> Place:
    given = (pattern and pattern.match(path)) or {}
    folders = list(PurePosixPath(given["above"]).parts if pattern and pattern.names_folders else path.parent.parts)
    bids = formats.bids_entities(path.name)
    if "sub" in bids:
        subject, session, run, origin = bids["sub"], bids.get("ses", "1"), bids.get("run", "1"), "BIDS"
    elif "subject" in given:
        subject, session, run, origin = "", "1", str(path.with_name(formats.stem(path))), "pattern"
        run = formats.stem(path) if pattern and not pattern.names_folders and len(folders) < 2 else run
    else:
        subject, session = [*folders, "1", "1"][:2]
        rest = path.parent.parts[len(folders[:2]) :]
        run, origin = "/".join([*rest, formats.stem(path)]), "folder" if folders else "none"
    return Place(
        subject=given.get("subject", subject),
        session=given.get("session", session),
        run=given.get("run", run),
        label=given.get("label"),
        origin="pattern" if "subject" in given else origin,
    )
