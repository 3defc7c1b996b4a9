"""A recording's subject, session, run and class, from its path."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mibci.data.datasets.files.guessing import SESSION, SUBJECT, Guess, guess_folders, person_of, split_sides
from mibci.data.readers import formats
from mibci.errors import InputError, listing, nearest

FIELDS = ("subject", "session", "run", "label", "group")
_SHORT = {"sub": "subject", "ses": "session", "class": "label"}
TOP_FOLDER = "(top folder)"
# The class of each marker, or the classes that it stands for in turn.
MarkerMap = Mapping[str, str | tuple[str, ...]]


@dataclass(frozen=True)
class Place:
    """A recording's subject, session, run and class.

    ``origin`` is what gave the subject: ``table``, ``pattern``, ``BIDS``, ``folder``, or ``none``.
    """

    subject: str
    session: str
    run: str
    label: str | None
    origin: str


class Found(NamedTuple):
    """A recording's file and place, and what is declared for it alone.

    Attributes
    ----------
    name : PurePosixPath
        Its path under the root.
    events : mapping, optional
        Its marker map, in place of ``data.events``.
    events_file, trial_labels : Path, optional
        The files of its events and of its trials' classes.
    exclude : tuple of str
        Channels to leave out.
    """

    path: Path
    name: PurePosixPath
    place: Place
    events: MarkerMap | None = None
    events_file: Path | None = None
    trial_labels: Path | None = None
    exclude: tuple[str, ...] = ()

    @property
    def files(self) -> formats.FileSet:
        return formats.file_set(self.path, self.events_file)

    def labelled(self, label: str | None) -> "Found":
        return self._replace(place=replace(self.place, label=label))


class Pattern:
    """``data.pattern``: fields in braces, ``*``, ``?`` and ``**/``. It matches the end of a path, in any case.

    A field that stands twice has the same text in both places. With ``joined``, it has the texts of all its places.
    ``{group}`` is the label and the first part of the subject too, for groups that each number their people from 1.
    """

    def __init__(self, text: str, joined: bool = False) -> None:
        self.text, self.fields, self._joined = text, list[str](), joined
        tidy = unicodedata.normalize("NFC", text).replace("\\", "/").removeprefix("./")
        tokens = re.findall(r"\{[^{}]*\}|\*\*/|\*+|.", tidy, re.DOTALL)
        body = "".join(map(self._translate, tokens, [*tokens[1:], ""]))
        if "group" in self.fields and ("label" in self.fields or "subject" not in self.fields):
            raise InputError(f"data.pattern={text} has {{group}}.\nUse it with {{subject}}, and in place of {{label}}.")
        endings = "|".join(map(re.escape, formats.FORMATS))
        self._regex = re.compile(rf"(?P<above>(?:[^/]*/)*?){body}(?:{endings})?", re.IGNORECASE)
        self.names_folders = "{" in tidy.rpartition("/")[0]

    @property
    def gives_label(self) -> bool:
        return "label" in self.fields or "group" in self.fields

    def _translate(self, token: str, following: str) -> str:
        if token in "{}":
            raise InputError(f"data.pattern={self.text} has an unmatched brace.\nWrite fields as {{subject}}.")
        if token[0] != "{":
            return {"**/": "(?:[^/]*/)*", "?": "[^/]"}.get(token) or ("[^/]*" if token[0] == "*" else re.escape(token))
        name = token[1:-1].partition(":")[0].strip().casefold()
        name = _SHORT.get(name, name)
        if name in self.fields and not self._joined:
            return f"(?P={name}0)"
        if name not in FIELDS:
            raise InputError(
                f"data.pattern has the unknown field {token}.{nearest(name, FIELDS)}\n"
                "Use {subject}, {session}, {run} and {label}, and * for any other part of a name."
            )
        self.fields.append(name)
        # With nothing between two fields, as in A{subject}{session}, the first ends where digits and letters meet.
        whole = r"\d+(?=[^\W\d_])|[^\W\d_]+(?=\d)|" if following.startswith("{") else ""
        return f"(?P<{name}{self.fields.count(name) - 1}>{whole}[^/]+?)"

    def match(self, path: PurePosixPath) -> dict[str, str] | None:
        """The fields' values, and under ``above`` the folders that the pattern does not reach."""
        match = self._regex.fullmatch(unicodedata.normalize("NFC", str(path)))
        if match is None:
            return None
        texts = {name: [match[f"{name}{n}"] for n in range(self.fields.count(name))] for name in self.fields}
        if group := texts.pop("group", None):
            texts |= {"label": group, "subject": group + texts["subject"]}
        return {"above": match["above"], **{name: "/".join(parts) for name, parts in texts.items()}}

    def fitted(self, paths: Iterable[PurePosixPath]) -> "Pattern":
        """Itself, or its joined form if no path has the same text wherever a field stands."""
        return self if any(map(self.match, paths)) else Pattern(self.text, joined=True)


def _folders(path: PurePosixPath, pattern: Pattern | None) -> tuple[str, ...] | None:
    """The folders that may give a path its subject and session; ``None`` if its subject comes from elsewhere."""
    given = (pattern and pattern.match(path)) or {}
    if "subject" in given or "sub" in formats.bids_entities(path.name):
        return None
    return PurePosixPath(given["above"]).parts if given and pattern and pattern.names_folders else path.parent.parts


def guess_for(paths: Iterable[PurePosixPath], pattern: Pattern | None) -> Guess | None:
    """What speaks against reading the folders of these paths as subjects that hold sessions."""
    return guess_folders([folders for path in paths if (folders := _folders(path, pattern)) is not None])


def find_places(paths: list[PurePosixPath], pattern: Pattern | None) -> list[Place]:
    """A place for each path under the root. What the pattern leaves open comes from BIDS names, else from folders."""
    guess = guess_for(paths, pattern)
    places = [_place(path, pattern, guess.parts if guess and guess.sure else ()) for path in paths]
    if any(place.origin != "none" for place in places):
        places = [replace(place, subject=TOP_FOLDER) if place.origin == "none" else place for place in places]
    # Two tasks or classes may each have a run 1.
    counts = Counter((place.subject, place.session, place.run) for place in places)
    shared = {(subject, session) for (subject, session, _), count in counts.items() if count > 1}
    return [
        replace(place, run=_longer_run(place, path)) if (place.subject, place.session) in shared else place
        for place, path in zip(places, paths, strict=True)
    ]


def remarks(found: list[Found], guess: Guess | None = None) -> list[str]:
    """What had to be assumed of the subjects and tasks."""
    notes = []
    if guess and any(item.place.origin != "table" for item in found):
        notes.append(guess.remark)
    elif all(item.place.origin == "none" for item in found):
        advice = "If they are of several people, set data.pattern, such as '{subject}_{run}.edf'."
        several = f"All {len(found)} recordings are taken as one subject. {advice}"
        notes.append(several if len(found) > 1 else "The file is taken as one subject.")
    elif loose := [item.name for item in found if item.place.subject == TOP_FOLDER]:
        notes.append(f"Taken as one subject, since they lie in no subject's folder: {listing(loose, 5)}.")
    named = [formats.bids_entities(item.name.name) for item in found if item.place.origin == "BIDS"]
    if len(tasks := {entities["task"] for entities in named if "task" in entities}) > 1:
        notes.append(f"The tasks {listing(sorted(tasks))} are combined. data.pattern='*task-NAME_*' picks one.")
    subjects = list(dict.fromkeys(item.place.subject for item in found if item.place.origin != "table"))
    if again := [name for name in subjects if person_of(name, subjects) != name]:
        notes.append(
            f"Is {again[0]} the same person as {person_of(again[0], subjects)}? {listing(again)} count as other "
            "people, so a cross-subject fold may train on its test subject. Say who is who in data.recordings."
        )
    if sides := split_sides(list(dict.fromkeys(item.place.session for item in found))):
        notes.append(
            f"The sessions {listing([*sides[0], *sides[1]], 4)} look like a fixed split, which protocol=fixed "
            f"'protocol.test={{session:[{','.join(sides[1])}]}}' follows. Other protocols take sessions in the order "
            "of their names, and may train on the test data."
        )
    return notes


def check_distinct(found: list[Found]) -> None:
    """Refuse recordings that have the same subject, session and run."""
    places = [(item.place.subject, item.place.session, item.place.run) for item in found]
    place, count = Counter(places).most_common(1)[0]
    if count > 1:
        names = [item.name for item, other in zip(found, places, strict=True) if other == place]
        raise InputError(
            f"{listing(names, 4)} are all subject {place[0]}, session {place[1]}, run {place[2]}.\n"
            "Keep one of them, or tell them apart in data.recordings or data.pattern. A field can take several "
            "parts of a path, as in {session}/{session}."
        )


def _longer_run(place: Place, path: PurePosixPath) -> str:
    if place.label is not None:
        return f"{place.label}_{place.run}"
    if place.origin == "BIDS":
        return re.sub(r"(^|_)(sub|ses)-[^_]+|_eeg$", "", formats.stem(path)).strip("_") or place.run
    return place.run


def _place(path: PurePosixPath, pattern: Pattern | None, parts: Sequence[str]) -> Place:
    """``parts`` says what each level of folders is, where that is not a subject and then a session."""
    given = (pattern and pattern.match(path)) or {}
    folders = list(PurePosixPath(given["above"]).parts if pattern and pattern.names_folders else path.parent.parts)
    bids = formats.bids_entities(path.name)
    if "sub" in bids:
        subject, session, run, origin = bids["sub"], bids.get("ses", "1"), bids.get("run", "1"), "BIDS"
    elif "subject" in given:
        subject, session, run, origin = "", "1", str(path.with_name(formats.stem(path))), "pattern"
        run = formats.stem(path) if pattern and not pattern.names_folders and len(folders) < 2 else run
    elif parts and len(folders) >= len(parts):
        levels = list(zip(parts, folders, strict=False))
        subject, session = ("/".join(name for part, name in levels if part == own) for own in (SUBJECT, SESSION))
        rest = (*(name for part, name in levels if part not in (SUBJECT, SESSION)), *path.parent.parts[len(parts) :])
        run, origin = "/".join([*rest, formats.stem(path)]), "folder" if subject else "none"
        subject, session = subject or "1", session or "1"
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
