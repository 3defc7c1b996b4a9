"""Ways to divide rows of the trial table. None separates the windows of one trial."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from mibci.errors import InputError


class TooFewTrialsError(InputError):
    """A subject's trials cannot be divided as the protocol asks."""


class DividedSubjectError(InputError):
    """The labels are subject-level, and the protocol does not hold out whole subjects."""


def distinct(codes: np.ndarray) -> np.ndarray:
    """``np.unique`` of codes that count from 0. Counting them is many times quicker than sorting or hashing."""
    return np.flatnonzero(np.bincount(codes))


def labels_are_subject_level(subjects: np.ndarray, labels: np.ndarray) -> bool:
    """Whether every subject has exactly one class, and not all the same. Both have an item per trial."""
    _, first, subject = np.unique(subjects, return_index=True, return_inverse=True)
    return bool((labels == labels[first][subject]).all()) and len(np.unique(labels[first])) > 1


class Keys:
    """The columns of the trial table that folds depend on, as arrays.

    Parameters
    ----------
    table : DataFrame
        The trial table.
    classes : sequence of str
        The name of each label.

    Attributes
    ----------
    label : ndarray of shape (n_trials,)
        Each trial's class, as an index into ``classes``.
    codes : dict of ndarray of shape (n_trials,)
        The columns ``subject``, ``session``, ``recording`` and ``group``, numbered in order of first appearance.
    """

    def __init__(self, table: pd.DataFrame, classes: Sequence[str]) -> None:
        self.table, self.classes = table, tuple(classes)
        self.label = table["label"].to_numpy()
        self.codes = {column: pd.factorize(table[column])[0] for column in ("subject", "session", "recording", "group")}

    @cached_property
    def class_of_subject(self) -> bool:
        """Whether the labels are subject-level."""
        return labels_are_subject_level(self.codes["subject"], self.label)

    def subjects(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first label of each subject among ``rows``, and the subject of each row, counted from 0."""
        codes = self.codes["subject"][rows]
        inverse = (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
        first = np.full(inverse.max(initial=-1) + 1, len(rows))
        np.minimum.at(first, inverse, np.arange(len(rows)))
        return self.label[rows[first]], inverse

    def by(self, column: str, rows: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The rows that have each value of ``column``, in order of first appearance.

        Parameters
        ----------
        column : {"subject", "session", "recording", "group"}
            A recording is one run, and a group is one trial with all its windows.
        rows : ndarray of int, optional
            The rows to divide. By default all.
        """
        rows = np.arange(len(self.label)) if rows is None else rows
        codes = self.codes[column][rows]
        return (rows[codes == code] for code in pd.unique(codes))

    def rarest(self, labels: np.ndarray) -> tuple[int, str]:
        """The count and the name of the class that occurs least often among ``labels``."""
        present, counts = np.unique(labels, return_counts=True)
        return int(counts.min()), self.classes[present[counts.argmin()]]

    def value(self, column: str, rows: np.ndarray) -> str:
        """The value of a column in the first of these rows, as text.

        Parameters
        ----------
        column : str
            A column of the trial table, such as ``subject``.
        rows : ndarray of int
            Rows that agree in that column.
        """
        return str(self.table[column].iat[rows[0]])

    def groups(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The label of each trial among ``rows``, in recording order, and the trial that each row is a window of."""
        _, first, inverse = np.unique(self.codes["group"][rows], return_index=True, return_inverse=True)
        return self.label[rows[first]], inverse


def stratified_parts(labels: np.ndarray, n_parts: int, rng: np.random.Generator | None = None) -> np.ndarray:
    """The part of each label, as scikit-learn's ``StratifiedKFold`` assigns it: a run of each class, in order.

    Parameters
    ----------
    labels : ndarray of shape (n_trials,)
        The classes, in recording order.
    n_parts : int
        The number of parts.
    rng : numpy.random.Generator, optional
        It shuffles each class's assignments.
    """
    codes = pd.factorize(labels)[0]
    dealt = np.arange(len(codes)) % n_parts
    parts = np.empty(len(codes), dtype=int)
    for code in range(codes.max() + 1):
        share = np.sort(dealt[np.sort(codes) == code])
        parts[codes == code] = share if rng is None else rng.permutation(share)
    return parts


def last_of_each_class(labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A mask of the last ``counts[c]`` items of each class ``c``."""
    mask = np.zeros(len(labels), dtype=bool)
    for label in np.flatnonzero(counts):
        mask[np.flatnonzero(labels == label)[-counts[label] :]] = True
    return mask


def validation_rows(keys: Keys, train: np.ndarray, unit: str, fraction: float, rng: np.random.Generator) -> np.ndarray:
    """Training rows to stop early on: whole subjects when testing across subjects, else each class's latest trials."""
    if not fraction:
        return train[:0]
    if unit == "subject" and keys.class_of_subject:
        labels, subject = keys.subjects(train)
        if keys.rarest(labels)[0] > 1:
            order = rng.permutation(len(labels))
            return train[np.isin(subject, order[_spared(labels[order], fraction)])]
    if unit == "subject":
        codes = keys.codes["subject"][train]
        subjects = distinct(codes)
        count = min(max(round(fraction * len(subjects)), 1), len(subjects) - 1)
        held = np.isin(codes, rng.permutation(subjects)[:count])
        if held.any() and len(distinct(keys.label[train[~held]])) == len(distinct(keys.label[train])):
            return train[held]
    labels, group = keys.groups(train)
    return train[_spared(labels, fraction)[group]]


def _spared(labels: np.ndarray, fraction: float) -> np.ndarray:
    """A mask of the last ``fraction`` of each class: at least one item, but never its only one."""
    sizes = np.bincount(labels)
    counts = np.minimum(np.maximum(np.round(fraction * sizes), 1), np.maximum(sizes - 1, 0)).astype(int)
    return last_of_each_class(labels, counts)
