"""Any scikit-learn splitter as a protocol."""

import copy
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from mibci.errors import InputError, check_choice
from mibci.parts import Settings
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, TooFewTrialsError
from mibci.storage.digest import derive_seed

_SCOPES = {"subject": "each subject's trials", "session": "each session's trials", "all": "the trials of all subjects"}
# The column of the trial table that each choice of groups keeps apart.
_UNITS = {None: "group", "subject": "subject", "session": "session", "run": "recording"}


def is_splitter(thing: Any) -> bool:
    """Whether a class or object has scikit-learn's ``split(X, y, groups)``."""
    kind = thing if isinstance(thing, type) else type(thing)
    return callable(getattr(kind, "split", None)) and not issubclass(kind, str | bytes | Protocol)


@dataclass(frozen=True, kw_only=True)
class Splitter(Protocol):
    """The folds of a scikit-learn splitter.

    The splitter sees a row for each trial, in recording order, so that the windows of a trial stay together. Its ``X``
    is those rows of the trial table, and its ``y`` their class indices.

    Parameters
    ----------
    splitter : object
        Such as ``StratifiedKFold()``. If its ``random_state`` is ``None``, one is derived from ``split_seed``.
    within : {"subject", "session", "all"}, optional
        Whether it divides each subject's trials, each session's, or all at once. By default it is ``"subject"``, or
        ``"all"`` if the groups are subjects. Over all trials and without such groups, the folds are marked as pooled.
    groups : {"subject", "session", "run"}, optional
        What the splitter is given as ``groups``. Each subject's session or run is a group of its own. By default there
        are none, unless the splitter asks for them, as ``GroupKFold`` does. They are then subjects.
    """

    part_id = "mibci.protocols.Splitter"

    splitter: Any
    within: str | None = None
    groups: str | None = None

    @property
    def _groups(self) -> str | None:
        if self.groups is not None:
            return check_choice("protocol.groups", self.groups, filter(None, _UNITS))
        routing = getattr(self.splitter, "get_metadata_routing", None)
        return "subject" if routing and routing().consumes("split", ["groups"]) else None

    @property
    def _within(self) -> str:
        if self.within is not None:
            return check_choice("protocol.within", self.within, _SCOPES)
        return "all" if self._groups == "subject" else "subject"

    @property
    def _pools(self) -> bool:
        return self._within == "all" and self._groups != "subject"

    @property
    def _title(self) -> str:
        if type(self.splitter).__repr__ is object.__repr__:
            return type(self.splitter).__name__
        return " ".join(repr(self.splitter).split())[:200]

    @property
    def test_data_used(self) -> str:
        return "other trials with their labels, as the folds are pooled" if self._pools else "none"

    def facts(self, section: Settings, run: Settings) -> dict[str, Any]:  # type: ignore[override]
        """Those of other protocols follow from the class, but these follow from the splitter and its groups."""
        methods = f"{_SCOPES[self._within]} were divided by {self._title}"
        random = bool(getattr(self.splitter, "shuffle", hasattr(self.splitter, "random_state")))
        if random and getattr(self.splitter, "random_state", 0) is None:
            methods += f", seeded from split_seed={run['settings']['split_seed']}"
        if self._groups:
            methods += f", with {self._groups}s as groups"
        if self._pools:
            methods += ", which can put a subject on both sides and serves only as a comparison"
        own = {"methods": methods, "shuffles": random and not self._groups}
        return super().facts(section, run) | own | dict.fromkeys(("pools_subjects", "comparison_only"), self._pools)

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        if not is_splitter(self.splitter) or isinstance(self.splitter, type):
            raise InputError(
                f"protocol.splitter is {self.splitter!r}, which is no splitter.\nGive one with split(X, y, groups), as "
                "in protocol.splitter._target_=sklearn.model_selection.KFold."
            )
        if self._groups in ("subject", self._within) and self._within != "all":
            raise InputError(
                f"With protocol.within={self._within}, {self._title} would have a single {self._groups} as its group.\n"
                "Set protocol.groups to a smaller unit, such as run, or set protocol.within=all."
            )
        for subject in [np.arange(len(keys.label))] if self._within == "all" else keys.by("subject"):
            first = 0
            for rows in keys.by("session", subject) if self._within == "session" else [subject]:
                place = self._place(keys, rows)
                found = self._divide(keys, rows, derive_seed(seed, place), place)
                for number, (train, test) in enumerate(found):
                    yield Split(f"{place}, fold {number}", first + number, train, test, _UNITS[self._groups])
                first += len(found)

    def _place(self, keys: Keys, rows: np.ndarray) -> str:
        columns = {"all": (), "subject": ("subject",), "session": ("subject", "session")}[self._within]
        return ", ".join(f"{column} {keys.value(column, rows)}" for column in columns) or "all subjects"

    def _divide(self, keys: Keys, rows: np.ndarray, seed: int, place: str) -> list[tuple[np.ndarray, np.ndarray]]:
        """The training and test rows of each fold of ``rows``."""
        _, first, trial = np.unique(keys.codes["group"][rows], return_index=True, return_inverse=True)
        trials = rows[first]
        unit = keys.codes[_UNITS[self._groups]][trials] + keys.codes["subject"][trials] * len(keys.label)
        groups = pd.factorize(unit)[0]
        found, again = (self._ask(keys, trials, groups, seed, place) for _ in range(2))
        if not found or not all(len(test) for _, test in found):
            raise TooFewTrialsError(f"{self._title} makes no test trials of {place}.\nChange its settings.")
        if len(found) != len(again) or not all(map(np.array_equal, chain(*found), chain(*again))):
            raise InputError(
                f"{self._title} makes other folds each time, so models would not get the same ones.\n"
                "Give it a random_state attribute, and draw from that alone."
            )
        if any(np.isin(groups[test], groups[train]).any() for train, test in found):
            remedy = "Use a splitter that keeps groups apart, such as GroupKFold, or leave protocol.groups out."
            raise InputError(
                f"{self._title} trains and tests on the same {self._groups or 'trial'} of {place}.\n"
                f"{remedy if self._groups else 'Correct its split method.'}"
            )
        return [(rows[np.isin(trial, train)], rows[np.isin(trial, test)]) for train, test in found]

    def _ask(
        self, keys: Keys, trials: np.ndarray, groups: np.ndarray, seed: int, place: str
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """The splitter's folds, as places in ``trials``. A copy is asked, so that no subject depends on another."""
        splitter, places = copy.deepcopy(self.splitter), np.arange(len(trials))
        if getattr(splitter, "random_state", 0) is None:
            splitter.random_state = seed
        table = keys.table.iloc[trials].reset_index(drop=True)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The groups parameter is ignored")  # That is refused afterwards.
                found = list(splitter.split(table, keys.label[trials], groups if self._groups else None))
        except ValueError as error:
            raise TooFewTrialsError(
                f"{self._title} cannot divide the {len(trials)} trials of {place}: {error}\n"
                "Change its settings, protocol.within or protocol.groups."
            ) from error
        try:
            return [(places[_index(train)], places[_index(test)]) for train, test in found]
        except IndexError as error:
            raise InputError(
                f"{self._title} gives rows that are not among the {len(trials)} trials of {place}: {error}\n"
                "A splitter for the trials of all subjects needs protocol.within=all."
            ) from error


def _index(rows: Any) -> np.ndarray:
    return np.asarray(rows) if len(rows) else np.empty(0, int)


# The keys that belong to the protocol, where a config has a splitter itself as its ``_target_``.
OWN_KEYS = tuple(field.name for field in fields(Splitter) if field.name != "splitter")


def wrapped(section: Mapping[str, Any]) -> dict[str, Any]:
    """Such a config as that of a ``Splitter``."""
    own = {key: value for key, value in section.items() if key in OWN_KEYS}
    splitter = {key: value for key, value in section.items() if key not in OWN_KEYS}
    return {"_target_": Splitter.part_id, "splitter": splitter, **own}
