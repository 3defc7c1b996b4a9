"""What all protocols share: checked folds, each with a validation split taken from its training trials."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mibci.data.fold import Fold
from mibci.errors import InputError, check_number
from mibci.protocols.splits import Keys, validation_rows
from mibci.storage.digest import derive_seed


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
    """valid_fraction: the share of training trials, or of training subjects, on which networks stop early."""

    valid_fraction: float = 0.2

    @property
    def test_data_used(self) -> str:
        """What the folds let a model learn from a subject whom they call new, or ``none``."""
        return "none"

    @abstractmethod
    def splits(self, keys: Keys, seed: int) -> Iterator[Split]: ...

    def folds(self, table: pd.DataFrame, classes: Sequence[str], seed: int = 0) -> list[Fold]:
        check_number("protocol.valid_fraction", self.valid_fraction, 0, 0.9)
        keys = Keys(table, classes)
        folds = []
        for split in self.splits(keys, seed):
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
