"""A ``data.pattern`` that fits the names of a survey's folders and files."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from mibci.data.datasets.files.guessing import (
    ANY,
    DATE,
    GROUP,
    LABEL,
    RUN_WORDS,
    SESSION,
    SESSION_WORDS,
    SUBJECT,
    SUBJECT_WORDS,
    Kind,
    as_pattern,
    guess_folders,
    kind_of,
    split_sides,
)
from mibci.data.datasets.files.naming import Pattern
from mibci.data.readers import formats
from mibci.errors import listing
from mibci.inspection.classes import MOST_CLASSES

_TOKEN = re.compile(rf"{DATE}(?!\d)|[^\W\d_]+|\d+|[\W_]+")
# A pattern must fit this share of the files. The run names the others.
_MOST = 0.75


class Proposal(NamedTuple):
    """A pattern, and a sentence on what it assumes."""

    pattern: str
    remark: str


def propose_pattern(names: Sequence[PurePosixPath], weights: Sequence[int], marked: bool) -> Proposal | None:
    """A pattern that says more of these paths than their first two folders do.

    ``weights`` is each file's number of markers. Unless the files are ``marked``, their class is looked for too.
    """
    entities = [formats.bids_entities(name.name) for name in names]
    if all("sub" in own for own in entities):
        tasks = [own.get("task", "") for own in entities]
        if len(set(tasks)) < 2 or "" in tasks:
            return None
        if not marked:
            return Proposal("*_task-{label}_*", f"data.pattern makes {listing(dict.fromkeys(tasks))} the classes.")
        return Proposal(f"*_task-{_heaviest(tasks, weights)}_*", _which_task(tasks, weights))
    folders = [name.parent.parts for name in names]
    parts, question = _folder_parts(folders, weights, marked)
    stems = [formats.stem(name) for name in names]
    if parts == [SUBJECT] and _named_like_people(stems, _level(folders, 0)):
        parts = [SESSION if marked else LABEL]
    known = {*re.findall(r"\{\w+\}", "".join(parts)), *([LABEL] if marked else [])}
    of_groups = LABEL in parts and SUBJECT not in known and kind_of(_level(folders, parts.index(LABEL))) is Kind.GROUPS
    name = _name_part(stems, known)
    if of_groups and len(_values(name, [PurePosixPath(stem) for stem in stems], "subject")) <= len(set(folders)):
        name = _person_part(stems)
    if name == ANY and question is None:
        return None
    pattern = _with_groups(as_pattern(parts, folders, name) if parts else name, names)
    matches = _matches(pattern, names)
    found = {key: list(dict.fromkeys(match[key] for match in matches)) for key in (matches or [{}])[0]}
    found.pop("above", None)
    said = "; ".join(f"{key} {listing(values, 4)}" for key, values in found.items())
    return Proposal(pattern, question or f"data.pattern reads the names as {said}.") if matches else None


def _matches(pattern: str, names: Sequence[PurePosixPath]) -> list[dict[str, str]]:
    fitted = Pattern(pattern).fitted(names)
    return [match for path in names if (match := fitted.match(path))]


def _values(pattern: str, names: Sequence[PurePosixPath], key: str) -> list[str]:
    return list(dict.fromkeys(match[key] for match in _matches(pattern, names) if key in match))


def _named_like_people(stems: list[str], folders: list[str]) -> bool:
    """Whether files such as ``subject1``, or many such as ``S1``, lie in folders that say nothing of people."""
    heads = list(dict.fromkeys(re.sub(r"(?<=\d)\D.*", "", stem) for stem in stems))
    kind, many = kind_of(heads), len(heads) > max(len(folders), 3)
    repeated = len(set(stems)) < len(stems)
    return kind_of(folders) is Kind.UNKNOWN and repeated and (kind is Kind.SUBJECTS or (kind is Kind.NUMBERED and many))


def _person_part(stems: list[str]) -> str:
    """The pattern for files that are named for a person, such as ``c01`` or ``c01_rest``."""
    parts = [re.fullmatch(r"([^\W_]*\d[^\W_]*)([-_ .]).+", stem) for stem in stems]
    gaps = {part and part[2] for part in parts}
    return f"{SUBJECT}{gaps.pop()}{ANY}" if len(gaps) == 1 and None not in gaps else SUBJECT


def _with_groups(pattern: str, names: Sequence[PurePosixPath]) -> str:
    """With ``{group}`` in place of ``{label}``, if the classes are groups of people and share a subject's name."""
    labels, subjects = (_values(pattern, names, key) for key in ("label", "subject"))
    if not labels or not subjects or kind_of(labels) is not Kind.GROUPS:
        return pattern
    pairs = {(match["label"], match["subject"]) for match in _matches(pattern, names)}
    return pattern.replace(LABEL, GROUP) if len(pairs) > len(subjects) else pattern


def _level(folders: Sequence[Sequence[str]], level: int) -> list[str]:
    return list(dict.fromkeys(own[level] for own in folders if len(own) > level))


def _heaviest(tasks: Sequence[str], weights: Sequence[int]) -> str:
    totals = Counter[str]()
    for task, weight in zip(tasks, weights, strict=True):
        totals[task] += weight
    return totals.most_common(1)[0][0]


def _which_task(tasks: Sequence[str], weights: Sequence[int]) -> str:
    names = listing(filter(None, dict.fromkeys(tasks)))
    return f"Which of the tasks {names} is to be decoded? data.pattern chooses {_heaviest(tasks, weights)}."


def _folder_parts(folders: list[tuple[str, ...]], weights: Sequence[int], marked: bool) -> tuple[list[str], str | None]:
    """The pattern's part for each level, and a question: empty for the usual one, ``None`` if nothing is new."""
    depth = Counter(map(len, folders)).most_common(1)[0][0]
    guess = guess_folders(folders)
    parts = list(guess.parts) if guess and guess.parts else [SUBJECT, SESSION][:depth]
    question = "" if guess and guess.parts and not guess.sure else None
    kinds = {level: kind_of(names) for level in range(1, depth) if len(names := _level(folders, level)) > 1}
    tasks = next(((level, kind) for level, kind in kinds.items() if kind is Kind.TASKS), None)
    if divided := (guess and guess.divided) or tasks:
        level, kind = divided
        parts += [ANY] * (level + 1 - len(parts))
        own = [names[level] if len(names) > level else "" for names in folders]
        if not marked:
            parts[level], question = GROUP if kind is Kind.GROUPS and parts.count(SUBJECT) > 1 else LABEL, ""
        elif marked and kind is Kind.TASKS:
            parts[level], question = _heaviest(own, weights), _which_task(own, weights)
    if parts[:1] == [SUBJECT] and len(top := _level(folders, 0)) == 1 and kind_of(top) is Kind.CONTAINER:
        parts[0] = ANY
    return parts, question


def _name_part(stems: list[str], known: set[str]) -> str:
    """The pattern for the files' own names, with the fields that are not ``known`` already."""
    rows = [_TOKEN.findall(stem) for stem in stems]
    columns: list[list[str]] = []
    while True:
        shapes = [_shape(row[len(columns)]) if len(row) > len(columns) else "" for row in rows]
        shape, count = Counter(shapes).most_common(1)[0]
        if not shape or count < _MOST * len(stems):
            break
        rows = [row for row, own in zip(rows, shapes, strict=True) if own == shape]
        columns = [[row[place] for row in rows] for place in range(len(columns) + 1)]
    roles = _roles(columns, known)
    if not any(len(set(columns[place])) > 1 for place in roles):
        return ANY
    texts = []
    for place, column in enumerate(columns[: max(roles) + 2]):
        same = len({value.casefold() for value in column}) == 1
        fixed = "?" * len(column[0]) if len(set(map(len, column))) == 1 and place - 1 in roles else ANY
        texts.append(roles.get(place) or (column[0] if same else fixed))
    text = "".join(texts) + (ANY if any(len(row) > len(texts) for row in rows) else "")
    fitted, right = Pattern(text, joined=True), True
    for row in rows:
        match = fitted.match(PurePosixPath("".join(row))) or {}
        for role in set(roles.values()):
            right &= match.get(role.strip("{}")) == "/".join(row[at] for at in sorted(roles) if roles[at] == role)
    return re.sub(r"\*+", ANY, text) if right else ANY


def _shape(token: str) -> str:
    if "{" in token or "}" in token:
        return ""
    return "date" if re.fullmatch(DATE, token) else "0" if token.isdigit() else "a" if token.isalpha() else token


def _roles(columns: list[list[str]], known: set[str]) -> dict[int, str]:
    """The field of each token that has one, by its position in the name."""
    roles: dict[int, str] = {}
    free = []
    for place, column in enumerate(columns):
        values, taken = list(dict.fromkeys(column)), {*known, *roles.values()}
        earlier = (other for other in reversed(columns[max(place - 2, 0) : place]) if other[0].isalnum())
        before = next(earlier, [""])
        word = before[0].casefold() if len({value.casefold() for value in before}) == 1 else ""
        numbers_people = re.fullmatch(f"{SUBJECT_WORDS}|s|p", word) or (not word and _are_groups(before))
        if values[0].isdigit() and SUBJECT not in taken and numbers_people:
            roles[place] = SUBJECT
        elif len(values) == 1 or not values[0][0].isalnum() or re.fullmatch(f"{RUN_WORDS}|r", word):
            continue
        elif (
            split_sides(values)
            or set(values) == {"T", "E"}  # Training and evaluation, as BCI Competition's files have them.
            or (values[0].isdigit() and re.fullmatch(f"{SESSION_WORDS}|s", word))
        ):
            roles |= {} if SESSION in taken or (word == "s" and SUBJECT not in roles.values()) else {place: SESSION}
        elif _shape(values[0]) != "date" and 2 * len(values) <= len(column):
            free.append((place, values))
    roles |= _open_roles(free, {*known, *roles.values()}, columns)
    if SUBJECT in roles.values():  # Control 1 and patient 1 are two people.
        roles |= {place: SUBJECT for place, values in free if place not in roles and _are_groups(values)}
    return roles


def _are_groups(column: list[str]) -> bool:
    return len(values := list(dict.fromkeys(column))) > 1 and kind_of(values) is Kind.GROUPS


def _open_roles(free: list[tuple[int, list[str]]], known: set[str], columns: list[list[str]]) -> dict[int, str]:
    """Of the tokens that no word explains, one may be the class, and a name or a code at the start the subject."""
    roles = {}
    classes = [(place, values) for place, values in free if len(values) <= MOST_CLASSES]
    if LABEL not in known and classes:
        ranks = {p: (not _are_groups(v), kind_of(v) is not Kind.TASKS, v[0].isdigit(), len(v), -p) for p, v in classes}
        roles[min(ranks, key=ranks.__getitem__)] = LABEL
    # The number of a code such as A01 counts, but not that of a word such as eeg01.
    start = int(bool(columns) and len(set(columns[0])) == 1 and columns[0][0].isalpha() and len(columns[0][0]) < 3)
    first = next((values for place, values in free if place == start and place not in roles), None)
    if SUBJECT not in known and first and first[0].isdigit() == bool(start) and kind_of(first) is Kind.UNKNOWN:
        roles[start] = SUBJECT
    return roles
