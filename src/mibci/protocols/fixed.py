"""The protocol of competitions: train and test on named subjects, sessions or runs."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.errors import InputError, listing, nearest
from mibci.parts import NAME_MAP, Settings
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys
from mibci.wording import series

_COLUMNS = ("subject", "session", "run")
_EXAMPLE = "as in 'protocol.test={run:[12]}' or 'protocol.test={subject:[9,10]}'"
Selection = dict[str, list[str]]


@dataclass(frozen=True, kw_only=True)
class Fixed(Protocol):
    """Train and test on named subjects, sessions or runs.

    If neither side names a subject, each subject gets a model of their own. Otherwise there is one model.

    Parameters
    ----------
    test : mapping
        From ``subject``, ``session`` or ``run`` to a list of names. A trial is tested if it matches every key. A number
        also finds the name that ends in it, as 1 finds ``sub-01``.
    train : mapping, optional
        The trials to train on, given in the same way. By default all that are not tested.
    """

    part_id = "mibci.protocols.Fixed"
    argument_kinds = {"test": NAME_MAP, "train": NAME_MAP}

    test: Mapping[str, Any] | None = None
    train: Mapping[str, Any] | None = None

    @property
    def test_data_used(self) -> str:
        test, train = _selections(self.test, self.train)
        if "subject" not in test | train or set(test) == {"subject"}:
            return "none"
        tested, trained = ({_short(name) for name in side.get("subject", ())} for side in (test, train))
        return "none" if tested and trained and not tested & trained else "other recordings with their labels"

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        test, train = _selections(arguments["test"], arguments["train"])
        who = "one model was" if "subject" in test | train else "for each subject, a model was"
        return f"{who} tested on {_text(test)}, and trained on {_text(train) or 'the rest'}"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        test, train = _selections(self.test, self.train)
        tested = _matching(keys, test, "protocol.test")
        trained = _matching(keys, train, "protocol.train") if train else ~tested
        if len(both := np.flatnonzero(tested & trained)):
            where = ", ".join(f"{column} {keys.value(column, both)}" for column in _COLUMNS)
            raise InputError(
                f"protocol.train and protocol.test both take {where}.\n"
                "Take it out of one, or leave protocol.train out to train on all that is not tested."
            )
        if "subject" in test | train:
            groups = {"fixed split": np.arange(len(tested))}
        else:
            groups = {f"subject {keys.value('subject', rows)}": rows for rows in keys.by("subject")}
        sides = {name: (rows[trained[rows]], rows[tested[rows]]) for name, rows in groups.items()}
        complete = {name: pair for name, pair in sides.items() if len(pair[0]) and len(pair[1])}
        if not complete:
            raise InputError(
                f"Testing on {_text(test)} leaves no tested subject anything to train on.\n"
                "Test on less, or name the subjects of both sides to train on other people."
            )
        for name, (training, testing) in complete.items():
            yield Split(name, 0, training, testing, _unit(keys, training, testing))


def _selections(test: Any, train: Any) -> tuple[Selection, Selection]:
    if not test:
        raise InputError(f"protocol=fixed needs to know what to test on.\nSet protocol.test, {_EXAMPLE}.")
    return _selection("protocol.test", test), _selection("protocol.train", {} if train is None else train)


def _selection(key: str, given: Any) -> Selection:
    if not isinstance(given, Mapping):
        raise InputError(f"{key} must map subject, session or run to a list, not be {given!r}.\nWrite it {_EXAMPLE}.")
    selection = {}
    for column, names in given.items():
        if column not in _COLUMNS:
            raise InputError(f"{key} has the key {column}.{nearest(column, _COLUMNS)}\nUse subject, session or run.")
        if names is None or names == []:
            raise InputError(f"{key}.{column} is empty.\nName some, or leave the key out for all.")
        selection[column] = [str(name) for name in names] if isinstance(names, list | tuple) else [str(names)]
    return selection


def _text(selection: Selection) -> str:
    """Such as ``runs 8 and 12 of session 2``."""
    named = ((column, selection[column]) for column in reversed(_COLUMNS) if column in selection)
    return " of ".join(f"{column}{'s' if len(names) > 1 else ''} {series(names, 200)}" for column, names in named)


def _matching(keys: Keys, selection: Selection, key: str) -> np.ndarray:
    """A mask of the rows that match every key of the selection."""
    mask = np.ones(len(keys.label), dtype=bool)
    for column, names in selection.items():
        values = keys.table[column].astype(str)
        present = list(values.unique())
        mask &= values.isin([_find(name, present, column, key) for name in names]).to_numpy(bool)
    if not mask.any():
        raise InputError(f"{key} asks for {_text(selection)}, but the data has no such trial.\nName what it has.")
    return mask


def _find(wanted: str, present: list[str], column: str, key: str) -> str:
    if wanted in present:
        return wanted
    matches = [name for name in present if wanted.isdigit() and _short(name) == _short(wanted)]
    if len(matches) != 1:
        cause = f"could be {' or '.join(matches)}" if matches else "is not in the data"
        raise InputError(f"{key} names {column} {wanted}, which {cause}.\nChoose from: {listing(present, 30)}.")
    return matches[0]


def _short(name: str) -> str:
    """``1`` for ``sub-01``, ``R01`` and ``01``."""
    return re.sub(r"^\D*0*(?=\d+$)", "", name)


def _unit(keys: Keys, train: np.ndarray, test: np.ndarray) -> str:
    """The largest unit of which no instance is on both sides."""
    subject = keys.codes["subject"]
    session = subject * len(subject) + keys.codes["session"]
    for unit, codes in (("subject", subject), ("session", session), ("recording", keys.codes["recording"])):
        if not np.isin(codes[test], codes[train]).any():
            return unit
    return "group"
