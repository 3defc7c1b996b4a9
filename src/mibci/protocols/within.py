"""Protocols that divide each subject's trials."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mibci.errors import InputError, check_choice, check_flag, check_integer, check_number
from mibci.parts import Settings
from mibci.protocols.base import Protocol, Split
from mibci.protocols.splits import Keys, last_of_each_class, stratified_parts
from mibci.storage.digest import derive_seed


@dataclass(frozen=True, kw_only=True)
class WithinSubject(Protocol):
    """Stratified cross-validation within each subject's trials.

    Parameters
    ----------
    n_folds : int, default=5
        The number of folds for each subject.
    shuffle : bool, default=False
        By default the folds follow the recording order. In shuffled ones, slow drift can pass for a class.
    """

    part_id = "mibci.protocols.WithinSubject"

    n_folds: int = 5
    shuffle: bool = False

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        order = f"shuffled with seed {run['settings']['split_seed']}" if arguments["shuffle"] else "in recording order"
        return f"each subject's trials were divided into {arguments['n_folds']} stratified folds, {order}"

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
        fewest, rarest = keys.rarest(labels)
        if len(np.unique(labels)) > 1 and fewest < self.n_folds:
            what = "trials or recordings (their windows stay together)" if windowed else "trials"
            fewer = f"Set protocol.n_folds={fewest} or fewer" if fewest > 1 else "Add recordings"
            raise InputError(
                f"Subject {subject} has too few trials for {self.n_folds} folds: {fewest} {what} of class "
                f"{rarest}.\n{fewer}, or leave this subject out with data.subjects."
            )


@dataclass(frozen=True, kw_only=True)
class Holdout(Protocol):
    """Train on each subject's earliest trials, and test on the later ones.

    Parameters
    ----------
    train_fraction : float, default=0.5
        Of ``n`` trials, the first ``floor(n * train_fraction)`` are trained on. Above 0 and below 1.
    stratify : bool, default=True
        Count within each class. The classes then have different cut points, so a few test trials can come before the
        last training trial; without it, none does.
    """

    part_id = "mibci.protocols.Holdout"

    train_fraction: float = 0.5
    stratify: bool = True

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        trials = "trials of each class" if arguments["stratify"] else "trials"
        share = f"{arguments['train_fraction']:.0%}"
        return f"the first {share} of each subject's {trials} were for training, and the rest for testing"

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


@dataclass(frozen=True, kw_only=True)
class LeaveOneTrialOut(Protocol):
    """Test on each trial in turn, with all its windows.

    Parameters
    ----------
    within : {"session", "subject"}, default="session"
        Train on the other trials of its session, or of its subject.
    """

    part_id = "mibci.protocols.single_trials.LeaveOneTrialOut"
    methods_sentence = "each trial was held out in turn, with training on the rest of its {within}"

    within: str = "session"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        check_choice("protocol.within", self.within, ("session", "subject"))
        for own in keys.by("subject"):
            trials = ((rows, test) for rows in keys.by(self.within, own) for test in keys.by("group", rows))
            for number, (rows, test) in enumerate(trials):
                name = ", ".join(f"{key} {keys.value(key, test)}" for key in ("subject", "session", "run", "trial"))
                yield Split(name, number, rows[keys.codes["group"][rows] != keys.codes["group"][test[0]]], test)


@dataclass(frozen=True, kw_only=True)
class Pooled(Protocol):
    """Shuffled, stratified folds over all trials of all subjects. It is a comparison, not an estimate for new people.

    The windows of a trial or clip stay together. But where the labels are subject-level, one labelled recording may be
    all that a subject has, and keeping it whole would hide the leak that this protocol is there to show.

    Parameters
    ----------
    n_folds : int, default=5
        The number of folds over all trials.
    """

    part_id = "mibci.protocols.Pooled"
    comparison_only = pools_subjects = True
    methods_sentence = (
        "the trials of all subjects were shuffled into {n_folds} stratified folds, which puts each subject on both "
        "sides and serves only as a comparison"
    )

    n_folds: int = 5

    @property
    def test_data_used(self) -> str:
        return "other trials with their labels, as the folds are pooled"

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        check_integer("protocol.n_folds", self.n_folds, 2)
        rows = np.arange(len(keys.label))
        labels, group = (keys.label, rows) if keys.class_of_subject else keys.groups(rows)
        fewest, rarest = keys.rarest(labels)
        if fewest < self.n_folds:
            fewer = f"Set protocol.n_folds={fewest} or fewer" if fewest > 1 else "Add recordings"
            raise InputError(
                f"There are too few trials for {self.n_folds} pooled folds: {fewest} of class "
                f"{rarest}, where the windows of a trial count once.\n{fewer}."
            )
        parts = stratified_parts(labels, self.n_folds, np.random.default_rng(derive_seed(seed, "pooled")))[group]
        for number in range(self.n_folds):
            yield Split(f"pooled fold {number}", number, rows[parts != number], rows[parts == number])
