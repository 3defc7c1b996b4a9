"""Protocols that ask how little data a new person, or a new lab, must give."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mibci.data.datasets.paired import TRAINING_PREFIX
from mibci.errors import InputError, check_integer, check_number
from mibci.protocols.across import CrossSubject
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, TooFewTrialsError, last_of_each_class
from mibci.protocols.within import WithinSubject


@dataclass(frozen=True, kw_only=True)
class Transfer(CrossSubject):
    """Train on the other subjects and on the new one's first ``n_calibration`` trials, and test on the later ones.

    weight: how many times each calibration trial counts in training.
    test_from: test only after this many trials, so that the points of a curve share their test trials.
    """

    n_calibration: int = 15
    weight: int = 4
    test_from: int | None = None

    @property
    def test_data_used(self) -> str:
        return f"first {self.n_calibration} trials with their labels" if self.n_calibration else "none"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        count = check_integer("protocol.n_calibration", self.n_calibration)
        start = count if self.test_from is None else check_integer("protocol.test_from", self.test_from, count)
        check_integer("protocol.weight", self.weight, 1)
        order = np.empty(len(keys.label), dtype=int)
        for rows in keys.by("subject"):
            order[rows] = keys.groups(rows)[1]
            if (total := order[rows].max() + 1) <= start:
                raise TooFewTrialsError(
                    f"Subject {keys.value('subject', rows)} has {total} trials, which leaves none to test after the "
                    f"first {start}.\nLower protocol.n_calibration, or leave this subject out."
                )
        for split in super().splits(keys, seed):
            calibration = np.repeat(split.test[order[split.test] < count], self.weight)
            yield split._replace(test=split.test[order[split.test] >= start], calibration=calibration)


@dataclass(frozen=True, kw_only=True)
class LearningCurve(WithinSubject):
    """``within_subject``, but each fold trains on only the earliest ``train_fraction`` of each class, two at least."""

    train_fraction: float = 1.0

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        check_number("protocol.train_fraction", self.train_fraction, 0, 1)
        for split in super().splits(keys, seed):
            labels, group = keys.groups(split.train)
            sizes = np.bincount(labels)
            kept = np.minimum(np.maximum(np.round(sizes * self.train_fraction), 2), sizes).astype(int)
            yield split._replace(train=split.train[~last_of_each_class(labels, sizes - kept)[group]])


@dataclass(frozen=True, kw_only=True)
class CrossDataset(Protocol):
    """Train once on all of ``train_data``, and test on every subject of ``data``."""

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        trained = keys.table["subject"].str.startswith(TRAINING_PREFIX).to_numpy(bool)
        if not trained.any():
            raise InputError(
                "protocol=cross_dataset needs a second data set.\n"
                "Add one, as in train_data=physionet train_data.root=DIR."
            )
        yield Split("all subjects", 0, np.flatnonzero(trained), np.flatnonzero(~trained), "subject")
