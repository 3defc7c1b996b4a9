"""Holding out one subject of each class."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from mibci.errors import InputError, listing
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys


@dataclass(frozen=True, kw_only=True)
class LeavePairOut(Protocol):
    """Test on every pair of subjects of different classes, and train on all the others: ``n0 * n1`` folds.

    Every fold trains on the same number of each class, so that number cannot hint at the class of a test subject.
    """

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        everything = np.arange(len(keys.label))
        for number, (first, second) in enumerate(product(*_two_groups(keys))):
            name = f"subjects {keys.value('subject', first)} and {keys.value('subject', second)}"
            test = np.union1d(first, second)
            yield Split(name, number, np.delete(everything, test), test, "subject")


def _two_groups(keys: Keys) -> list[list[np.ndarray]]:
    """For each class, the rows of each of its subjects."""
    subjects = list(keys.by("subject"))
    if mixed := [keys.value("subject", rows) for rows in subjects if np.ptp(keys.label[rows])]:
        raise InputError(
            "protocol=leave_pair_out needs one class for each subject, such as patient or control, but subject "
            f"{listing(mixed, 5)} has trials of several.\nUse protocol=cross_subject, or give each subject their group."
        )
    groups = {
        keys.classes[label]: [rows for rows in subjects if keys.label[rows[0]] == label]
        for label in np.unique(keys.label)
    }
    sizes = listing(f"{len(members)} {name}" for name, members in groups.items())
    if len(groups) != 2:
        raise InputError(
            f"protocol=leave_pair_out compares two classes, but the subjects are {sizes}.\n"
            "Choose two with data.subjects, or for your own files with data.groups, or use protocol=cross_subject."
        )
    if min(map(len, groups.values())) < 2:
        raise InputError(
            f"protocol=leave_pair_out needs two subjects of each class, one to test and one to train on, but there "
            f"are {sizes}.\nAdd subjects."
        )
    return list(groups.values())
