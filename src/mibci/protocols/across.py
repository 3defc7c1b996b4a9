"""Protocols that hold out whole subjects, sessions or runs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mibci.errors import InputError, check_integer, listing
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, stratified_parts


@dataclass(frozen=True, kw_only=True)
class CrossSubject(Protocol):
    """Test on people whom the model has never seen: one at a time, or dealt in turn into ``n_folds`` groups.

    Where the class belongs to the subject, the groups are stratified by class.
    """

    n_folds: int | None = None

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        subjects = list(keys.by("subject"))
        if len(subjects) < 2:
            raise InputError(
                "protocol=cross_subject needs at least two subjects, but there is only one.\n"
                "Add subjects, or use protocol=within_subject."
            )
        n_folds = len(subjects) if self.n_folds is None else check_integer("protocol.n_folds", self.n_folds, 2)
        if n_folds > len(subjects):
            raise InputError(
                f"protocol.n_folds={n_folds} is more than the {len(subjects)} subjects.\n"
                "Lower it, or set it to null to leave one subject out at a time."
            )
        parts = keys.codes["subject"] % n_folds
        if self.n_folds is not None and keys.class_of_subject:
            labels, subject = keys.subjects(np.arange(len(parts)))
            parts = stratified_parts(labels, n_folds)[subject]
        for number in range(n_folds):
            name = f"subject {keys.value('subject', subjects[number])}" if self.n_folds is None else f"fold {number}"
            yield Split(name, number, np.flatnonzero(parts != number), np.flatnonzero(parts == number), "subject")


@dataclass(frozen=True, kw_only=True)
class CrossSession(Protocol):
    """For each subject, test on each session in turn, and train on the others."""

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        return _leave_one_out(keys, "session", ("session",))


@dataclass(frozen=True, kw_only=True)
class CrossRun(Protocol):
    """For each subject, test on each run in turn, and train on the others, from all sessions."""

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        return _leave_one_out(keys, "recording", ("session", "run"))


def _leave_one_out(keys: Keys, unit: str, columns: tuple[str, ...]) -> Iterator[Split]:
    """A subject who has only one ``unit`` is in no fold."""
    parts = {keys.value("subject", rows): list(keys.by(unit, rows)) for rows in keys.by("subject")}
    divisible = {subject: tests for subject, tests in parts.items() if len(tests) > 1}
    # A class that belongs to the subject is the graver fault, and is refused with a better remedy.
    if not divisible and not keys.class_of_subject:
        raise InputError(
            f"protocol=cross_{columns[-1]} needs two {columns[-1]}s of a subject, but subject {listing(parts)} "
            "has only one.\nUse protocol=within_subject."
        )
    for subject, tests in (divisible or parts).items():
        for number, test in enumerate(tests):
            name = ", ".join(f"{column} {keys.value(column, test)}" for column in columns)
            yield Split(f"subject {subject}, {name}", number, np.setdiff1d(np.concatenate(tests), test), test, unit)
