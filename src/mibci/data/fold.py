"""One division of a study's trials, and those trials as a model may see them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout, TrialArray
from mibci.data.views import AnyView
from mibci.errors import InputError
from mibci.storage.digest import derive_seed

HIDDEN = -1


@dataclass(frozen=True, eq=False)
class Fold:
    """Rows of the trial table, in recording order, for training, validation and testing.

    Parameters
    ----------
    name : str
        Unique in its run, and the same whichever other subjects the study has.
    number : int
        The ``fold`` column of the results. Protocols that work within a subject count from 0 for each.
    train : ndarray of int
        The trials to train on.
    valid : ndarray of int
        Training trials that a network sets aside for early stopping. Other models train on them too.
    test : ndarray of int
        The trials to predict.
    unit : str, default="group"
        The table column whose values this fold keeps apart; inner splits for tuning keep it apart too.
    calibration : ndarray of int, optional
        The test subject's own trials that are trained on besides ``train``, each as often as it counts.
    id : str, default=""
        What its seeds are derived from; by default its name. A protocol that rewords a name gives the old one here.
    rejected : ndarray of int, optional
        The trials that ``clean.trials`` took out of ``train``, ``valid`` and ``calibration``.
    """

    name: str
    number: int
    train: np.ndarray
    valid: np.ndarray
    test: np.ndarray
    unit: str = "group"
    calibration: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    id: str = ""
    rejected: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))

    def seed(self, seed: int, *purpose: str) -> int:
        """The fold's own seed, which depends on no other fold."""
        return derive_seed(seed, self.id or self.name, *purpose)

    @property
    def known(self) -> np.ndarray:
        """Every row whose label may be used."""
        return np.unique(np.concatenate([self.train, self.valid, self.calibration]))

    def training_rows(self, validate: bool = False) -> np.ndarray:
        """What to train on, with repeats. ``validate`` keeps the validation trials out."""
        parts = [self.train, self.calibration] if validate else [self.train, self.calibration, self.valid]
        return np.sort(np.concatenate(parts))

    def of_other_subjects(self, subjects: np.ndarray) -> "Fold":
        """The fold that trains on no test subject. ``subjects`` has each trial's.

        It has this fold's trials of the others. Within a subject, where there are none, it has all of theirs.
        """
        others = np.flatnonzero(~np.isin(subjects, subjects[self.test]))
        if not len(others):
            raise InputError(
                f"pretrain=other_subjects needs a subject who is not tested, and {self.name} has none.\n"
                "Add subjects, or choose a protocol that tests one at a time."
            )
        allowed = np.intersect1d(others, np.append(self.known, self.rejected))
        train = np.intersect1d(others, self.known) if len(allowed) else others
        return Fold("pretraining", 0, train, train[:0], self.test, "subject")

    def of_test_subjects(self, subjects: np.ndarray) -> "Fold":
        """This fold with only its test subjects' trials, each once. There may be none to train on."""
        own = np.flatnonzero(np.isin(subjects, subjects[self.test]))
        train = np.intersect1d(own, np.append(self.train, self.calibration))
        return replace(self, train=train, valid=np.intersect1d(own, self.valid), calibration=own[:0])


class FoldData:
    """One fold of a data set, as a model may see it: only training and validation labels are given.

    Parameters
    ----------
    dataset : Dataset
        All the trials of the study.
    fold : Fold
        Which of them are for training, validation and testing.
    recipe : Preprocessing
        The job's preprocessing, from which the model makes its views.
    batch_size : int, default=32
        The number of trials in a training batch.
    seed : int, default=0
        This fold's own seed.
    run_seed : int, default=0
        The seed that is the same in every fold, for fits that several folds have in common.

    Attributes
    ----------
    labels : ndarray of shape (n_trials,)
        Each trial's class, or ``HIDDEN`` where it may not be used.
    """

    def __init__(
        self,
        dataset: Dataset,
        fold: Fold,
        recipe: Preprocessing,
        batch_size: int = 32,
        seed: int = 0,
        run_seed: int = 0,
    ) -> None:
        super().__init__()
        self._dataset, self.run_seed = dataset, run_seed
        self.fold, self.recipe, self.batch_size, self.seed = fold, recipe, batch_size, seed
        self.labels = np.full(len(dataset.labels), HIDDEN)
        self.labels[fold.known] = dataset.labels[fold.known]

    def variant(self, recipe: Preprocessing, seed: int, kind: "type[FoldData] | None" = None) -> "FoldData":
        """The same fold with other preprocessing and another seed, as this class or as ``kind``."""
        return (kind or type(self))(self._dataset, self.fold, recipe, self.batch_size, seed, self.run_seed)

    def with_fold(self, fold: Fold, seed: int) -> Self:
        """Another fold of the same data set, with its own labels and seed."""
        return type(self)(self._dataset, fold, self.recipe, self.batch_size, seed, self.run_seed)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The trial table, with ``HIDDEN`` for each label that may not be used."""
        return self._dataset.table.assign(label=self.labels)

    def codes(self, column: str) -> np.ndarray:
        """Each trial's ``subject``, ``session`` or ``run`` as a number, counted from 0 in the order of the table."""
        return self._dataset.codes(column)

    @property
    def classes(self) -> tuple[str, ...]:
        """The name of each label."""
        return self._dataset.classes

    @property
    def cache(self) -> Cache:
        """For what a decoder computes from the training trials, and keys on their content."""
        return self._dataset.cache

    def layout(self, view: AnyView) -> Layout:
        """The channels, rate and length of a trial before the view's transforms, and the classes.

        Parameters
        ----------
        view : View
            One of the model's ``views``.
        """
        return self._dataset.view(view).layout

    def values(self, view: AnyView) -> TrialArray:
        """All the study's trials under a view. Index them with the fold's rows, as in ``values[fold.test]``.

        Parameters
        ----------
        view : View
            One of the model's ``views``.
        """
        return self._dataset.view(view).values
