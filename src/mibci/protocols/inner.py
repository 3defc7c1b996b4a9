"""Folds inside a fold's training data, for tuning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mibci.data.fold import Fold
from mibci.errors import InputError
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, stratified_parts


@dataclass(frozen=True, kw_only=True)
class _Inner(Protocol):
    outer: Fold
    n_folds: int

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        rows = np.setdiff1d(self.outer.known, self.outer.calibration)
        unit, parts = self._parts(keys, rows)
        for number in range(parts.max() + 1):
            yield Split(
                f"{self.outer.name}, inner {number}", number, rows[parts != number], rows[parts == number], unit
            )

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
        if (fewest := np.unique(labels, return_counts=True)[1].min()) < self.n_folds:
            raise InputError(
                f"tune.n_folds={self.n_folds} is too many: {self.outer.name} trains on only {fewest} trials of one "
                "class.\nLower it, or do without tuning."
            )
        return "group", stratified_parts(labels, self.n_folds)[group]

    def _subject_parts(self, keys: Keys, rows: np.ndarray) -> np.ndarray:
        """Whole subjects, stratified. A smaller unit would choose the settings that best recognise people."""
        labels, subject = keys.subjects(rows)
        present, counts = np.unique(labels, return_counts=True)
        if counts.min() < 2:
            raise InputError(
                f"Tuning holds out whole subjects when the class belongs to the subject, but {self.outer.name} trains "
                f"on only one of class {keys.classes[present[counts.argmin()]]}.\nAdd subjects, or do without tuning."
            )
        return stratified_parts(labels, min(self.n_folds, counts.min()))[subject]


def inner_folds(
    table: pd.DataFrame, classes: Sequence[str], outer: Fold, n_folds: int, valid_fraction: float, seed: int
) -> list[Fold]:
    """Up to ``n_folds`` folds of the outer fold's training trials, grouped as it is."""
    # Inner folds divide a subject only if the outer fold does, which has been allowed already.
    return _Inner(outer=outer, n_folds=n_folds, valid_fraction=valid_fraction, insist=True).folds(table, classes, seed)
