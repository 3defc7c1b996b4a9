"""One subject's test trials under one seed, and their scores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mibci.analysis.metrics import count_scores
from mibci.errors import InputError, listing
from mibci.models.decisions import ABSTAINED
from mibci.results.run import Run
from mibci.results.scores import confusion, roc_auc

TrialId = tuple[str, str, int]


@dataclass(frozen=True, eq=False)
class Outcome:
    """Test trials with their predictions.

    Parameters
    ----------
    trials : list of (str, str, int)
        The session, run and number of each trial.
    fold : ndarray of shape (n_trials,)
        The number of the fold that tested it.
    y_true, y_pred : ndarray of shape (n_trials,)
        Class indices. A prediction may be ``ABSTAINED``.
    probabilities : ndarray of shape (n_trials, n_classes)
    """

    trials: list[TrialId]
    fold: np.ndarray
    y_true: np.ndarray
    y_pred: np.ndarray
    probabilities: np.ndarray

    @classmethod
    def join(cls, parts: Sequence["Outcome"]) -> "Outcome":
        arrays = zip(*((part.fold, part.y_true, part.y_pred, part.probabilities) for part in parts), strict=True)
        return cls([trial for part in parts for trial in part.trials], *map(np.concatenate, arrays))

    def take(self, rows: np.ndarray) -> "Outcome":
        arrays = (self.fold, self.y_true, self.y_pred, self.probabilities)
        return Outcome([self.trials[row] for row in rows], *(array[rows] for array in arrays))

    def only(self, trials: frozenset[TrialId]) -> "Outcome":
        return self if self.tested <= trials else self.take(np.flatnonzero([item in trials for item in self.trials]))

    @cached_property
    def tested(self) -> frozenset[TrialId]:
        return frozenset(self.trials)

    @cached_property
    def counts(self) -> np.ndarray:
        return confusion(self.y_true, self.y_pred, self.probabilities.shape[1])

    @cached_property
    def count_scores(self) -> dict[str, float]:
        return {name: float(value) for name, value in count_scores(self.counts).items()}

    @cached_property
    def scores(self) -> dict[str, float]:
        """Over all the trials, but for ROC-AUC: the probabilities of different fits are not on one scale."""
        areas = [roc_auc(self.y_true[rows], self.probabilities[rows]) for rows in self.ranked_together]
        return self.count_scores | {"roc_auc": float(np.mean(areas)) if areas else np.nan}

    @cached_property
    def ranked_together(self) -> list[np.ndarray]:
        """The rows of each fold that has two classes or more. If none has, all rows as one."""
        folds = [np.flatnonzero(self.fold == number) for number in np.unique(self.fold)]
        for choice in (folds, [np.arange(len(self.fold))]):
            if mixed := [rows for rows in choice if len(set(self.y_true[rows])) > 1]:
                return mixed
        return []


def read_outcomes(run: Run) -> Iterator[tuple[str, int, Outcome]]:
    """A run's predictions, for each test subject and fold."""
    frame, classes = run.predictions, run.info["classes"]
    codes = {name: index for index, name in enumerate(classes)}
    y_true, y_pred = _codes(run, frame["y_true"], codes), _codes(run, frame["y_pred"], codes | {"": ABSTAINED})
    probabilities = frame[[f"p_{name}" for name in classes]].to_numpy(float)
    if not np.isfinite(probabilities).all() or frame[["trial", "fold"]].isna().any(axis=None):
        raise _damaged(run, "a row is incomplete")
    trials = list(zip(*(frame[column].tolist() for column in ("session", "run", "trial")), strict=True))
    whole = Outcome(trials, frame["fold"].to_numpy(int), y_true, y_pred, probabilities)
    for (subject, fold), rows in frame.groupby(["subject", "fold"], sort=False).indices.items():
        yield subject, int(fold), whole.take(rows)


def _codes(run: Run, names: pd.Series, codes: dict[str, int]) -> np.ndarray:
    if unknown := sorted(map(repr, set(names.unique()) - set(codes))):
        raise _damaged(run, f"{names.name} has {listing(unknown, 3)}, which is not one of the run's classes")
    return names.map(codes).to_numpy(int)


def _damaged(run: Run, cause: str) -> InputError:
    return InputError(
        f"{run.folder / 'predictions.csv'} is damaged: {cause}.\n"
        "Run the command that made it again, which writes it afresh and fits only what is missing."
    )
