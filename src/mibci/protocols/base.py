"""What all protocols share: checked folds, each with a validation split taken from its training trials."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mibci.data.fold import Fold
from mibci.errors import InputError, check_flag, check_number
from mibci.protocols.splits import DividedSubjectError, Keys, TooFewTrialsError, validation_rows
from mibci.storage.digest import derive_seed

HOLD_OUT_SUBJECTS = "Use protocol=leave_pair_out or protocol=cross_subject, which hold out whole subjects."
_REMEDY = (
    f"{HOLD_OUT_SUBJECTS} To see what the leak would score, use protocol=pooled. To insist on folds of your own "
    "choice that have two classes to train on, set protocol.insist=true."
)


class Split(NamedTuple):
    """A fold before its validation trials are set aside. See ``Fold``."""

    name: str
    number: int
    train: np.ndarray
    test: np.ndarray
    unit: str = "group"
    calibration: np.ndarray = np.empty(0, dtype=int)


@dataclass(frozen=True, kw_only=True)
class Protocol(ABC):
    """valid_fraction: the share of training trials, or of training subjects, on which networks stop early.

    insist: allow a subject on both sides of a fold although the class belongs to the subject.
    """

    valid_fraction: float = 0.2
    insist: bool = False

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
    def splits(self, keys: Keys, seed: int) -> Iterator[Split]: ...

    def folds(self, table: pd.DataFrame, classes: Sequence[str], seed: int = 0) -> list[Fold]:
        check_number("protocol.valid_fraction", self.valid_fraction, 0, 0.9)
        check_flag("protocol.insist", self.insist)
        keys = Keys(table, classes)
        folds = []
        for split in self._subject_splits(keys, seed) if keys.class_of_subject else self.splits(keys, seed):
            _check_trainable(split, keys)
            rng = np.random.default_rng(derive_seed(seed, split.name))
            valid = validation_rows(keys, split.train, split.unit, self.valid_fraction, rng)
            folds.append(
                Fold(
                    split.name,
                    split.number,
                    np.setdiff1d(split.train, valid),
                    valid,
                    split.test,
                    split.unit,
                    split.calibration,
                )
            )
        return folds

    def _subject_splits(self, keys: Keys, seed: int) -> list[Split]:
        """The splits, checked for a class that belongs to the subject."""
        try:
            splits = list(self.splits(keys, seed))
        except TooFewTrialsError as error:
            raise DividedSubjectError(
                "In this data the class belongs to the subject, and this protocol divides each subject's trials, "
                f"for which there are also too few.\n{_REMEDY}"
            ) from error
        for split in splits:
            _check_subjects(split, keys, self.insist)
        return splits


def _check_subjects(split: Split, keys: Keys, insist: bool) -> None:
    subject = keys.codes["subject"]
    trained, tested = subject[np.append(split.train, split.calibration)], subject[split.test]
    # One subject's single recording cannot be divided, so a fold within that subject has an empty side.
    alone = len(np.union1d(trained, tested)) == 1
    if not insist and (alone or np.isin(tested, trained).any()):
        raise DividedSubjectError(
            "In this data the class belongs to the subject, and this protocol trains and tests on the same subject "
            f"({split.name}). A model could score by recognising the person.\n{_REMEDY}"
        )
    if alone:
        raise DividedSubjectError(
            f"In this data the class belongs to the subject, so a fold within one subject ({split.name}) has only one "
            f"class to train on, and insisting cannot help.\n{HOLD_OUT_SUBJECTS} protocol=pooled shows the leak."
        )


def _check_trainable(split: Split, keys: Keys) -> None:
    labels = np.unique(keys.label[split.train])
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
