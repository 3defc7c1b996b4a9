"""Folds that ignore who a trial is from, to show what that does to a score."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mibci.errors import InputError, check_integer
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, stratified_parts
from mibci.storage.digest import derive_seed


@dataclass(frozen=True, kw_only=True)
class Pooled(Protocol):
    """Shuffled, stratified folds over all trials of all subjects. A comparison, and no estimate for new people.

    The windows of a trial or clip stay together. But where the class belongs to the subject, one labelled recording
    may be all that a subject has, and keeping it whole would hide the leak that this protocol is there to show.
    """

    n_folds: int = 5

    @property
    def test_data_used(self) -> str:
        return "other trials with their labels, as the folds are pooled"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        check_integer("protocol.n_folds", self.n_folds, 2)
        rows = np.arange(len(keys.label))
        labels, group = (keys.label, rows) if keys.class_of_subject else keys.groups(rows)
        present, counts = np.unique(labels, return_counts=True)
        if counts.min() < self.n_folds:
            fewer = f"Set protocol.n_folds={counts.min()} or fewer" if counts.min() > 1 else "Add recordings"
            raise InputError(
                f"There are too few trials for {self.n_folds} pooled folds: {counts.min()} of class "
                f"{keys.classes[present[counts.argmin()]]}, where the windows of a trial count once.\n{fewer}."
            )
        parts = stratified_parts(labels, self.n_folds, np.random.default_rng(derive_seed(seed, "pooled")))[group]
        for number in range(self.n_folds):
            yield Split(f"pooled fold {number}", number, rows[parts != number], rows[parts == number])
