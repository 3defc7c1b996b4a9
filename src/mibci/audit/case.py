"""What a check looks at: a job, with its trials and folds."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from mibci.data.fold import Fold
from mibci.experiment.plan import Plan
from mibci.storage.digest import derive_seed

# What a class can be assigned to, from the largest. Each lies inside the one before.
LEVELS = ("subject", "session", "run", "trial")


class Design:
    """The trial table as arrays.

    units: for each of ``LEVELS``, the number of each row's subject, session and so on, counted through the study.
    trials: the first row of each trial. Its other windows are no further evidence.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.labels, self.recording = table["label"].to_numpy(), table["recording"].to_numpy()
        subject, self.subject_names = pd.factorize(table["subject"])
        session = subject * len(table) + pd.factorize(table["session"])[0]
        columns = (subject, session, self.recording, table["group"].to_numpy())
        self.units = {level: pd.factorize(column)[0] for level, column in zip(LEVELS, columns, strict=True)}
        self.trials = self.first_rows("trial")
        self.n_classes = int(self.labels.max()) + 1

    def first_rows(self, level: str) -> np.ndarray:
        return np.unique(self.units[level], return_index=True)[1]

    def by(self, level: str, rows: np.ndarray) -> list[np.ndarray]:
        """``rows``, divided by their unit."""
        ordered = rows[np.argsort(self.units[level][rows], kind="stable")]
        return np.split(ordered, np.flatnonzero(np.diff(self.units[level][ordered])) + 1)

    def has_one_class(self, level: str, rows: np.ndarray) -> bool:
        """Whether each unit among ``rows`` holds a single class."""
        _, first, unit = np.unique(self.units[level][rows], return_index=True, return_inverse=True)
        return bool((self.labels[rows] == self.labels[rows[first]][unit]).all())

    @cached_property
    def class_level(self) -> str:
        """What the classes were assigned to: the largest unit that never holds two."""
        return next((level for level in LEVELS if self.has_one_class(level, np.arange(len(self.labels)))), "trial")


class Case:
    """folds: the plan's, or for a plan that cannot be trained, those that its protocol proposes."""

    def __init__(self, plan: Plan, folds: Sequence[Fold], design: Design) -> None:
        self.plan, self.job, self.dataset, self.folds, self.design = plan, plan.job, plan.dataset, folds, design
        self._divided: dict[str, np.ndarray] = {}

    def names(self, rows: np.ndarray) -> list[str]:
        """The recordings that these rows come from."""
        return [self.dataset.pieces[number].entry.name for number in np.unique(self.design.recording[rows])]

    def random(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.job.config["split_seed"], "audit", purpose))

    @cached_property
    def retests_subjects(self) -> bool:
        """Whether the class belongs to the subject, and a trial is tested in several folds, as in leave-pair-out."""
        tested = np.concatenate([fold.test for fold in self.folds])
        return self.design.class_level == "subject" and len(np.unique(tested)) < len(tested)

    def divided(self, level: str) -> np.ndarray:
        """For each row, whether some fold both trains and tests on its subject, session, run or trial."""
        if level not in self._divided:
            units = self.design.units[level]
            last_trained, both = np.full(units.max() + 1, -1), np.zeros(units.max() + 1, bool)
            for number, fold in enumerate(self.folds):
                last_trained[units[fold.train]] = last_trained[units[fold.valid]] = number
                tested = units[fold.test]
                both[tested[last_trained[tested] == number]] = True
            self._divided[level] = both[units]
        return self._divided[level]
