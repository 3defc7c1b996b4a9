"""Protocols that divide each subject's trials."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mibci.errors import InputError, check_flag, check_integer, check_number
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, last_of_each_class, stratified_parts
from mibci.storage.digest import derive_seed


@dataclass(frozen=True, kw_only=True)
class WithinSubject(Protocol):
    """Stratified folds of each subject's trials, in recording order: shuffled, slow drift can pass for a class."""

    n_folds: int = 5
    shuffle: bool = False

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        check_integer("protocol.n_folds", self.n_folds, 2)
        check_flag("protocol.shuffle", self.shuffle)
        for rows in keys.by("subject"):
            subject = keys.value("subject", rows)
            labels, group = keys.groups(rows)
            self._check_enough(subject, labels, keys, windowed=len(labels) < len(rows))
            rng = np.random.default_rng(derive_seed(seed, subject)) if self.shuffle else None
            parts = stratified_parts(labels, self.n_folds, rng)[group]
            for number in range(self.n_folds):
                yield Split(f"subject {subject}, fold {number}", number, rows[parts != number], rows[parts == number])

    def _check_enough(self, subject: str, labels: np.ndarray, keys: Keys, windowed: bool) -> None:
        present, counts = np.unique(labels, return_counts=True)
        if len(present) > 1 and counts.min() < self.n_folds:
            what = "trials or recordings (their windows stay together)" if windowed else "trials"
            fewer = f"Set protocol.n_folds={counts.min()} or fewer" if counts.min() > 1 else "Add recordings"
            raise InputError(
                f"Subject {subject} has too few trials for {self.n_folds} folds: {counts.min()} {what} of class "
                f"{keys.classes[present[counts.argmin()]]}.\n{fewer}, or leave this subject out with data.subjects."
            )


@dataclass(frozen=True, kw_only=True)
class Holdout(Protocol):
    """Train on the first ``floor(n * train_fraction)`` of each subject's trials, and test on the later ones.

    stratify: count within each class. The classes then have different cut points, so a few test trials can come
    before the last training trial; without it, none does.
    """

    train_fraction: float = 0.5
    stratify: bool = True

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        if check_number("protocol.train_fraction", self.train_fraction, 0, 1) in (0, 1):
            raise InputError("protocol.train_fraction must be above 0 and below 1, to leave trials on both sides.")
        check_flag("protocol.stratify", self.stratify)
        for rows in keys.by("subject"):
            labels, group = keys.groups(rows)
            strata = labels if self.stratify else np.zeros_like(labels)
            sizes = np.bincount(strata)
            # The small term keeps floor(100 * 0.29) at 29.
            tested = last_of_each_class(strata, sizes - np.floor(sizes * self.train_fraction + 1e-9).astype(int))[group]
            yield Split(f"subject {keys.value('subject', rows)}", 0, rows[~tested], rows[tested])
