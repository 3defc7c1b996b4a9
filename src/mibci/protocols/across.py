"""Protocols that hold out whole subjects, sessions or runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from mibci.data.channels import natural_key
from mibci.errors import InputError, check_integer, listing
from mibci.parts import Settings
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, stratified_parts


@dataclass(frozen=True, kw_only=True)
class CrossSubject(Protocol):
    """Cross-subject evaluation: test on people whom the model has never seen.

    Parameters
    ----------
    n_folds : int, optional
        Deal the subjects in turn into this many groups, stratified by class if the labels are subject-level. By default
        it is leave-one-subject-out.
    """

    part_id = "mibci.protocols.CrossSubject"

    n_folds: int | None = None

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        if arguments["n_folds"]:
            return f"whole subjects were held out in {arguments['n_folds']} folds"
        return "each subject was held out in turn (leave-one-subject-out cross-validation)"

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
                "Lower it, or set it to null for leave-one-subject-out."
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

    part_id = "mibci.protocols.CrossSession"
    methods_sentence = "each session of a subject was held out in turn, with training on their other sessions"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        return _leave_one_out(keys, "session", ("session",))


@dataclass(frozen=True, kw_only=True)
class CrossRun(Protocol):
    """For each subject, test on each run in turn, and train on the others, from all sessions."""

    part_id = "mibci.protocols.CrossRun"
    methods_sentence = "each run of a subject was held out in turn, with training on their other runs"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        return _leave_one_out(keys, "recording", ("session", "run"))


def _leave_one_out(keys: Keys, unit: str, columns: tuple[str, ...]) -> Iterator[Split]:
    """A subject who has only one ``unit`` is in no fold."""
    parts = {keys.value("subject", rows): list(keys.by(unit, rows)) for rows in keys.by("subject")}
    divisible = {subject: tests for subject, tests in parts.items() if len(tests) > 1}
    # Subject-level labels are the graver fault, and are refused with a better remedy.
    if not divisible and not keys.class_of_subject:
        raise InputError(
            f"protocol=cross_{columns[-1]} needs two {columns[-1]}s of a subject, but subject {listing(parts)} "
            "has only one.\nUse protocol=within_subject."
        )
    for subject, tests in (divisible or parts).items():
        for number, test in enumerate(tests):
            name = ", ".join(f"{column} {keys.value(column, test)}" for column in columns)
            yield Split(f"subject {subject}, {name}", number, np.setdiff1d(np.concatenate(tests), test), test, unit)


@dataclass(frozen=True, kw_only=True)
class CrossSubjectClip(CrossSubject):
    """Test new people on new clips. When all watch the same films, a model could otherwise recognise the film.

    Runs of one name are one clip, in every subject and session. Each fold of ``CrossSubject`` is repeated for each
    group of clips: it tests that group, and trains on the others. So every trial is tested once.

    Parameters
    ----------
    n_clip_folds : int, default=5
        The number of stratified groups that the clips are dealt into.
    """

    part_id = "mibci.protocols.clips.CrossSubjectClip"

    n_clip_folds: int = 5

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        return (
            f"whole subjects were held out, and with them each of {arguments['n_clip_folds']} stratified groups of "
            "clips in turn, so that neither the test person nor the test clips were trained on"
        )

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        parts = self._clip_parts(keys)
        for split in super().splits(keys, seed):
            for part in np.unique(parts[split.test]).tolist():
                yield split._replace(
                    name=f"{split.name}, clip fold {part}",
                    number=split.number * self.n_clip_folds + part,
                    train=split.train[parts[split.train] != part],
                    test=split.test[parts[split.test] == part],
                )

    def _clip_parts(self, keys: Keys) -> np.ndarray:
        """The group of each row's clip."""
        runs = keys.table["run"].to_numpy(object)
        clips = pd.Series(keys.label).groupby(runs).agg(["first", "nunique"])
        clips = clips.loc[sorted(clips.index, key=natural_key)]
        if mixed := list(clips.index[clips["nunique"] > 1]):
            raise InputError(
                "protocol=cross_subject_clip takes the runs of one name for one clip with one class, but run "
                f"{listing(mixed, 5)} has several classes.\n"
                "Name each run after its clip, or use protocol=cross_subject."
            )
        most, rarest = keys.rarest(clips["first"].to_numpy())
        n_parts = check_integer("protocol.n_clip_folds", self.n_clip_folds, 2)
        if n_parts > most:
            remedy = f"Set protocol.n_clip_folds={most} or fewer" if most > 1 else "Use protocol=cross_subject"
            raise InputError(f"There are too few clips for {n_parts} groups: {most} of class {rarest}.\n{remedy}.")
        return stratified_parts(clips["first"].to_numpy(), n_parts)[clips.index.get_indexer(runs)]


@dataclass(frozen=True, kw_only=True)
class LeavePairOut(Protocol):
    """Test on every pair of subjects of different classes, and train on all the others: ``n0 * n1`` folds.

    Every fold trains on the same number of each class, so that number cannot hint at the class of a test subject.
    """

    part_id = "mibci.protocols.LeavePairOut"
    subject_level = True
    methods_sentence = (
        "each pair of subjects of different classes was held out in turn, and everything was refitted without them"
    )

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
