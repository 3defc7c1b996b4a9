"""Protocols that ask how little data a new person, or a new lab, must give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.datasets.paired import TRAINING_PREFIX
from mibci.errors import InputError, check_integer, check_number
from mibci.parts import Settings
from mibci.protocols.across import CrossSubject
from mibci.protocols.base import Curve, Protocol, Split
from mibci.protocols.splits import Keys, TooFewTrialsError, last_of_each_class
from mibci.protocols.within import WithinSubject


@dataclass(frozen=True, kw_only=True)
class Transfer(CrossSubject):
    """Train on the other subjects and on the new one's first trials, and test on their later ones.

    Parameters
    ----------
    n_calibration : int, default=15
        How many of the new subject's trials are trained on. In a config, a list makes a calibration curve.
    weight : int, default=4
        How many times each calibration trial counts in training.
    test_from : int, optional
        Test only after this many trials, so that the points of a curve share their test trials.
    """

    part_id = "mibci.protocols.Transfer"
    curve = Curve("n_calibration", "Calibration curve", "Calibration trials from the new subject", in_trials=True)

    n_calibration: int = 15
    weight: int = 4
    test_from: int | None = None

    @property
    def test_data_used(self) -> str:
        return f"first {self.n_calibration} trials with their labels" if self.n_calibration else "none"

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        return (
            f"training was on the other subjects and the new subject's first {arguments['n_calibration']} trials, "
            f"which counted {arguments['weight']} times, and testing on their later trials"
        )

    @classmethod
    def shared_along_curve(cls, arguments: Settings) -> dict[str, Any]:
        """Every point tests on the trials that follow the largest calibration, unless ``test_from`` is set."""
        if arguments.get("test_from", 0) is not None:
            return {}
        return {"test_from": max(check_integer("protocol.n_calibration", n) for n in arguments["n_calibration"])}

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
    """The folds of ``WithinSubject``, each trained on only its earliest trials.

    Parameters
    ----------
    train_fraction : float, default=1.0
        The share of each class's training trials to use, but two at least. In a config, a list makes a curve.
    """

    part_id = "mibci.protocols.LearningCurve"
    curve = Curve("train_fraction", "Learning curve", "Training trials", in_trials=False)

    train_fraction: float = 1.0

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        used = f"the earliest {arguments['train_fraction']:.0%} of each class's training trials were used"
        return f"{super().methods_text(arguments, run)}, and {used}"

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

    part_id = "mibci.protocols.CrossDataset"
    uses_train_data = True
    methods_sentence = "training was on all of one data set, and testing on the other"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        trained = keys.table["subject"].str.startswith(TRAINING_PREFIX).to_numpy(bool)
        if not trained.any():
            raise InputError(
                "protocol=cross_dataset needs a second data set.\n"
                "Add one, as in train_data=physionet train_data.root=DIR."
            )
        yield Split("all subjects", 0, np.flatnonzero(trained), np.flatnonzero(~trained), "subject")
