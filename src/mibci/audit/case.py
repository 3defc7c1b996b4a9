"""What a check looks at: a job with its trials and folds, and its labels as they could have been assigned."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mibci.data.fold import Fold
from mibci.data.trials import Trials
from mibci.data.views import View
from mibci.experiment.plan import Plan
from mibci.storage.digest import derive_seed

# What a class can be assigned to, from the largest. Each lies inside the one before.
LEVELS = ("subject", "session", "run", "trial")


class Design:
    """The trial table as arrays.

    Parameters
    ----------
    table : DataFrame
        The data set's table, with a row per trial or window.

    Attributes
    ----------
    units : dict of str to ndarray of shape (n_rows,)
        For each of ``LEVELS``, the number of each row's subject, session and so on, counted through the study.
    trials : ndarray of shape (n_trials,)
        The first row of each trial. Its other windows are no further evidence.
    memory : dict
        Where a check may keep what it has worked out from the data alone, for the other jobs on that data.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.labels, self.recording = table["label"].to_numpy(), table["recording"].to_numpy()
        subject, self.subject_names = pd.factorize(table["subject"])
        session = subject * len(table) + pd.factorize(table["session"])[0]
        columns = (subject, session, self.recording, table["group"].to_numpy())
        self.units = {level: pd.factorize(column)[0] for level, column in zip(LEVELS, columns, strict=True)}
        self.trials = self.first_rows("trial")
        self.n_classes = int(self.labels.max()) + 1
        self.memory: dict[str, Any] = {}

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
    """A job as the checks see it.

    Parameters
    ----------
    plan : Plan
        The job, bound to its data.
    folds : sequence of Fold
        The job's folds. If it cannot be trained, they are those that its protocol proposes.
    design : Design
        Each trial's class, subject, session, run and place in time.

    Attributes
    ----------
    job : Job
        Its ``config`` holds the settings.
    dataset : Dataset
        Its ``table`` has a row for each trial or window, and a fold's ``train``, ``valid`` and ``test`` are such rows.
    """

    def __init__(self, plan: Plan, folds: Sequence[Fold], design: Design) -> None:
        self.plan, self.job, self.dataset, self.folds, self.design = plan, plan.job, plan.dataset, folds, design
        self._divided: dict[str, np.ndarray] = {}

    def names(self, rows: np.ndarray) -> list[str]:
        """The recordings that these rows come from.

        Parameters
        ----------
        rows : ndarray of int
            Rows of the trial table.
        """
        return [self.dataset.pieces[number].entry.name for number in np.unique(self.design.recording[rows])]

    @property
    def trials(self) -> Trials:
        """The trials under the job's preprocessing. Their ``values`` are (n_rows, n_chans, n_times), in microvolts."""
        return self.dataset.view(View(self.job.recipe))

    def random(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.job.config["split_seed"], "audit", purpose))

    @cached_property
    def retests_subjects(self) -> bool:
        """Whether the labels are subject-level, and a trial is tested in several folds, as in leave-pair-out."""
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


# A trial's class could have gone to another trial of its run, a run's to another run of its subject, and so on.
_EXCHANGED_WITHIN = {"trial": "run", "run": "subject", "session": "subject"}


def permuted_labels(
    design: Design, count: int, rng: np.random.Generator, strata: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """Labels in which whole trials, runs, sessions or subjects have exchanged classes.

    Parameters
    ----------
    design : Design
    count : int
        How many permutations to make.
    rng : numpy.random.Generator
    strata : sequence of ndarray of shape (n_rows,), default=()
        Further values in which two units must agree to be exchanged.

    Returns
    -------
    ndarray of shape (count, n_rows)
    """
    level = design.class_level
    first = design.first_rows(level)
    outer = design.units[_EXCHANGED_WITHIN[level]] if level in _EXCHANGED_WITHIN else np.zeros_like(design.labels)
    stratum = np.unique(np.column_stack([outer, *strata])[first], axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(stratum, kind="stable")
    labels = np.empty((count, len(first)), np.int16)
    for permuted in labels:
        permuted[order] = design.labels[first[np.argsort(stratum + rng.random(len(first)))]]
    return labels[:, design.units[level]]


def recalls(design: Design, rows: np.ndarray, labels: np.ndarray, correct: np.ndarray) -> np.ndarray:
    """Each subject's recall of each class. With subject-level labels, all subjects count as one.

    Parameters
    ----------
    design : Design
    rows : ndarray of shape (n,)
        Rows of the trial table.
    labels, correct : ndarray of shape (n,)
        The class of each, and whether its prediction was right.

    Returns
    -------
    ndarray of shape (n_subjects, n_classes)
        NaN where there is no trial.
    """
    subjects = 0 if design.class_level == "subject" else design.units["subject"][rows]
    cells, size = subjects * design.n_classes + labels, len(design.subject_names) * design.n_classes
    with np.errstate(invalid="ignore"):
        return (np.bincount(cells, correct, size) / np.bincount(cells, minlength=size)).reshape(-1, design.n_classes)


def balanced_score(recalled: np.ndarray) -> float:
    """Balanced accuracy, with the same weight for each class of each subject."""
    return float(recalled[~np.isnan(recalled)].mean())


def chance_of(recalled: np.ndarray) -> float:
    """The chance level of the ``balanced_score`` of these recalls."""
    present = ~np.isnan(recalled)
    return float(present.any(axis=1).sum() / present.sum())


def permutation_p(observed: float, permuted: np.ndarray) -> float:
    """The real labels count as one of the permutations, so that p is never 0 (Phipson and Smyth, 2010)."""
    return float((1 + np.count_nonzero(permuted >= observed - 1e-12)) / (1 + len(permuted)))
