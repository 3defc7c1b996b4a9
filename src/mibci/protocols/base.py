"""What all protocols share: checked folds, each with validation trials, and inner folds for tuning."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from mibci.data.fold import Fold
from mibci.errors import InputError, check_flag, check_number
from mibci.parts import Part, Settings
from mibci.protocols.splits import (
    DividedSubjectError,
    Keys,
    TooFewTrialsError,
    distinct,
    stratified_parts,
    validation_rows,
)
from mibci.storage.digest import derive_seed
from mibci.wording import part_text

# The setting that holds the arguments of a protocol that was given as a Python object, if no path imports its class.
FIELDS = "_fields_"
HOLD_OUT_SUBJECTS = "Use protocol=leave_pair_out or protocol=cross_subject, which hold out whole subjects."
_REMEDY = (
    f"{HOLD_OUT_SUBJECTS} To see what the leak would score, use protocol=pooled. To insist on folds of your own "
    "choice that have two classes to train on, set protocol.insist=true."
)


class Split(NamedTuple):
    """A fold before its validation trials are set aside.

    Parameters
    ----------
    name : str
        Unique in its run, and the same whichever other subjects the study has.
    number : int
        The ``fold`` column of the results.
    train, test : ndarray of int
        Rows of the trial table. The validation trials are taken out of ``train``.
    unit : {"group", "recording", "session", "subject"}, default="group"
        The table column whose values the fold keeps apart. A group is one trial with all its windows.
    calibration : ndarray of int, default=empty
        The test subject's own rows that are trained on besides ``train``, each as often as it counts.
    id : str, default=""
        What the fold's seeds, and its choice of validation trials, are derived from. Empty stands for ``name``. A
        protocol that rewords a name gives the old one here, and so keeps its results.
    """

    name: str
    number: int
    train: np.ndarray
    test: np.ndarray
    unit: str = "group"
    calibration: np.ndarray = np.empty(0, dtype=int)
    id: str = ""


class Curve(NamedTuple):
    """A protocol's argument that may list training sizes. Each makes a job, and the report draws them as a curve.

    Attributes
    ----------
    argument : str
    title, axis : str
        The figure's title, and the label of its horizontal axis.
    in_trials : bool
        Whether the argument is itself a number of trials. Otherwise the axis shows the folds' training trials.
    """

    argument: str
    title: str
    axis: str
    in_trials: bool


@dataclass(frozen=True, kw_only=True)
class Protocol(Part, ABC):
    """The base of every protocol, which divides the trial table into folds.

    A subclass gives ``splits``. It may also set the class attributes below, and those of ``mibci.parts.Part``.

    Parameters
    ----------
    valid_fraction : float, default=0.2
        The share of training trials, or of training subjects, on which networks stop early. From 0 to 0.9.
    insist : bool, default=False
        Allow a subject on both sides of a fold although the labels are subject-level.

    Attributes
    ----------
    curve : Curve, optional
        The argument that may be a list of training sizes. Each size makes a job, and the report draws a curve.
    pools_subjects : bool
        Whether the folds mix the trials of all subjects, as ``protocol=pooled`` does. The report then says so.
    uses_train_data : bool
        Whether the job also reads the data set ``train_data``. Its trials join the table, under subject names that
        start with ``TRAINING_PREFIX``.
    streams : bool
        Whether each fold's test recording is also decoded as a live stream, and its commands are scored. The protocol
        must then have the fields of ``PseudoOnline``.
    """

    curve: ClassVar[Curve | None] = None
    pools_subjects: ClassVar[bool] = False
    uses_train_data: ClassVar[bool] = False
    streams: ClassVar[bool] = False

    valid_fraction: float = 0.2
    insist: bool = False

    @classmethod
    def shared_along_curve(cls, arguments: Settings) -> dict[str, Any]:
        """Arguments that all points of a curve are given, from a section in which ``curve.argument`` is a list."""
        return {}

    @classmethod
    def facts(cls, section: Settings, run: Settings) -> dict[str, Any]:
        facts = super().facts({**section.get(FIELDS, {}), **section}, run)
        if not facts["methods"]:
            facts["methods"] = f"the folds were made by {part_text(section)}"
        elif not {"methods_sentence", "methods_text"} & set(vars(cls)):
            facts["methods"] += f", as adapted by {part_text(section)}"
        return facts | {"pools_subjects": cls.pools_subjects, "curve": cls.curve and cls.curve._asdict()}

    def insisting(self) -> Self:
        """A copy that makes leaking folds too, for those who look for the leak."""
        other = copy.copy(self)
        object.__setattr__(other, "insist", True)
        return other

    @property
    def test_data_used(self) -> str:
        """What the folds let a model learn from a subject whom they call new, or ``none``."""
        return "none"

    @abstractmethod
    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        """The folds, before their validation trials are set aside.

        Parameters
        ----------
        keys : Keys
            The trial table's labels, subjects, sessions, recordings and groups.
        seed : int
            The job's ``split_seed``.

        Yields
        ------
        Split
        """

    def folds(self, table: pd.DataFrame, classes: Sequence[str], seed: int = 0) -> list[Fold]:
        """The checked folds, each with its validation trials.

        Parameters
        ----------
        table : DataFrame
            The trial table.
        classes : sequence of str
            The name of each label.
        seed : int, default=0

        Returns
        -------
        list of Fold

        Raises
        ------
        InputError
            If a fold has too little to train on, or divides a subject although the labels are subject-level.
        """
        check_number("protocol.valid_fraction", self.valid_fraction, 0, 0.9)
        check_flag("protocol.insist", self.insist)
        keys = Keys(table, classes)
        splits = self._subject_splits(keys, seed) if keys.class_of_subject else list(self.splits(keys, seed))
        _check_form(splits, keys, type(self).__name__)
        folds = []
        splits.reverse()
        while splits:  # Each is let go in turn, since the rows of a thousand subjects' folds take much memory.
            _check_trainable(split := splits.pop(), keys)
            rng = np.random.default_rng(derive_seed(seed, split.id or split.name))
            valid = validation_rows(keys, split.train, split.unit, self.valid_fraction, rng)
            trains = np.zeros(len(keys.label), bool)
            trains[split.train], trains[valid] = True, False
            folds.append(Fold(**split._replace(train=np.flatnonzero(trains))._asdict(), valid=valid))
        return folds

    def _subject_splits(self, keys: Keys, seed: int) -> list[Split]:
        """The splits, checked for subject-level labels."""
        try:
            splits = list(self.splits(keys, seed))
        except TooFewTrialsError as error:
            raise DividedSubjectError(
                "In this data the labels are subject-level, and this protocol divides each subject's trials, "
                f"for which there are also too few.\n{_REMEDY}"
            ) from error
        for split in splits:
            _check_subjects(split, keys, self.insist)
        return splits


def _check_form(splits: list[Split], keys: Keys, protocol: str) -> None:
    """Mistakes in a user's own ``splits``, which would otherwise mix up the stored folds."""
    seen: set[Any] = set()
    for split in splits:
        if not all(np.asarray(rows).dtype.kind in "iu" for rows in (split.train, split.test) if len(rows)):
            raise InputError(
                f"{protocol} gives {split.name} no arrays of row numbers.\nFor a mask, use np.flatnonzero(mask)."
            )
        marks = {split.name, *((subject, split.number) for subject in np.unique(keys.codes["subject"][split.test]))}
        if marks & seen:
            raise InputError(
                f"{protocol} makes {split.name} with the name or the number of an earlier fold.\n"
                "Give each fold a name of its own, and each fold that tests one subject a number of its own."
            )
        seen |= marks


def _check_subjects(split: Split, keys: Keys, insist: bool) -> None:
    subject = keys.codes["subject"]
    trained, tested = subject[np.append(split.train, split.calibration)], subject[split.test]
    # One subject's single recording cannot be divided, so a fold within that subject has an empty side.
    alone = len(distinct(np.append(trained, tested))) == 1
    if not insist and (alone or np.isin(tested, trained).any()):
        raise DividedSubjectError(
            "In this data the labels are subject-level, and this protocol trains and tests on the same subject "
            f"({split.name}). A model could score by recognising the person.\n{_REMEDY}"
        )
    if alone:
        raise DividedSubjectError(
            f"In this data the labels are subject-level, so a fold within one subject ({split.name}) has only one "
            f"class to train on, and insisting cannot help.\n{HOLD_OUT_SUBJECTS} protocol=pooled shows the leak."
        )


def _check_trainable(split: Split, keys: Keys) -> None:
    labels = distinct(keys.label[split.train])
    if len(labels) < 2:
        found = f"only one class, {keys.classes[labels[0]]}" if len(labels) else "no trial"
        raise InputError(
            f"The training data of {split.name} has {found}.\n"
            "Check data.events, leave that subject out with data.subjects, or choose another protocol."
        )
    if len(split.train) <= len(labels):
        raise InputError(
            f"There are too few trials: {split.name} would train on one of each class.\n"
            "Add recordings, or choose a protocol that trains on more of them."
        )


@dataclass(frozen=True, kw_only=True)
class _Inner(Protocol):
    outer: Fold
    n_folds: int

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        rows = np.setdiff1d(self.outer.known, self.outer.calibration)
        unit, parts = self._parts(keys, rows)
        for number in range(parts.max() + 1):
            name, stable = (f"{outer}, inner {number}" for outer in (self.outer.name, self.outer.id or self.outer.name))
            yield Split(name, number, rows[parts != number], rows[parts == number], unit, id=stable)

    def _parts(self, keys: Keys, rows: np.ndarray) -> tuple[str, np.ndarray]:
        """Keep apart what the outer fold does. With one subject, session or run to train on, use the next smaller."""
        if self.outer.unit == "subject" and keys.class_of_subject:
            return "subject", self._subject_parts(keys, rows)
        units = ("subject", "session", "recording", "group")
        for unit in units[units.index(self.outer.unit) : -1]:
            parts = pd.factorize(keys.codes[unit][rows])[0] % self.n_folds
            if all(len(np.unique(keys.label[rows[parts != part]])) > 1 for part in np.unique(parts)):
                return unit, parts
        labels, group = keys.groups(rows)
        if (fewest := keys.rarest(labels)[0]) < self.n_folds:
            raise InputError(
                f"tune.n_folds={self.n_folds} is too many: {self.outer.name} trains on only {fewest} trials of one "
                "class.\nLower it, or do without tuning."
            )
        return "group", stratified_parts(labels, self.n_folds)[group]

    def _subject_parts(self, keys: Keys, rows: np.ndarray) -> np.ndarray:
        """Whole subjects, stratified. A smaller unit would choose the settings that best recognise people."""
        labels, subject = keys.subjects(rows)
        fewest, rarest = keys.rarest(labels)
        if fewest < 2:
            raise InputError(
                f"Tuning holds out whole subjects when the labels are subject-level, but {self.outer.name} trains "
                f"on only one of class {rarest}.\nAdd subjects, or do without tuning."
            )
        return stratified_parts(labels, min(self.n_folds, fewest))[subject]


def inner_folds(
    table: pd.DataFrame, classes: Sequence[str], outer: Fold, n_folds: int, valid_fraction: float, seed: int
) -> list[Fold]:
    """Up to ``n_folds`` folds of the outer fold's training trials, grouped as it is."""
    # Inner folds divide a subject only if the outer fold does, which has been allowed already.
    return _Inner(outer=outer, n_folds=n_folds, valid_fraction=valid_fraction, insist=True).folds(table, classes, seed)
