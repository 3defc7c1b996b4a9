"""Subject-level predictions: one for each subject, where the labels are subject-level."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mibci.analysis.metrics import count_scores
from mibci.models.decisions import ABSTAINED
from mibci.results.scores import confusion, roc_auc

# The ways to combine the folds that tested one subject.
COMBINATIONS = ("sum", "majority")
# Starts the name of each subject-level score, as in ``subject_accuracy``.
SUBJECT_LEVEL = "subject_"
NO_DIAGNOSIS = "This is a research result, not a diagnosis."
# Sums that are equal on paper can differ in their last bits.
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class FoldPrediction:
    """What one fold says of one test subject.

    Parameters
    ----------
    subject : str
    fold : int
    label : int
        The subject's true class.
    y_pred : ndarray of shape (n_trials,)
        The predictions for the subject's trials.
    probabilities : ndarray of shape (n_trials, n_classes)
    votes : sequence of float, optional
        A voting model's weight for each class, and then for abstaining.
    """

    subject: str
    fold: int
    label: int
    y_pred: np.ndarray
    probabilities: np.ndarray
    votes: Sequence[float] | None = None

    @cached_property
    def mean_probabilities(self) -> np.ndarray:
        return self.probabilities.mean(axis=0)

    @property
    def weights(self) -> np.ndarray:
        """(n_classes + 1,): the votes, or else the mean probabilities."""
        return np.append(self.mean_probabilities, 0.0) if self.votes is None else np.asarray(self.votes, dtype=float)


def fold_predictions(
    fold: int,
    subjects: np.ndarray,
    y_true: np.ndarray,
    y_pred: np.ndarray,
    probabilities: np.ndarray,
    details: Mapping[str, Any],
) -> list[FoldPrediction]:
    """One for each subject of a fold. The arrays have a row per test trial, and ``details`` are the decoder's."""
    votes = details.get("votes", {})
    rows = {subject: subjects == subject for subject in dict.fromkeys(subjects.tolist())}
    return [
        FoldPrediction(subject, fold, int(y_true[own][0]), y_pred[own], probabilities[own], votes.get(subject))
        for subject, own in rows.items()
    ]


def combine_folds(predictions: Sequence[FoldPrediction], combine: str = "sum") -> int:
    """The class with the largest summed weight, or that most folds chose. A tie is ``ABSTAINED``."""
    said = np.concatenate([one.y_pred for one in predictions])
    # This also keeps the answer of a model that never abstains, and broke every tie the same way.
    if (said == said[0]).all():
        return int(said[0])
    if combine == "sum":
        totals = np.sum([one.weights for one in predictions], axis=0)
    else:
        choices = np.array([combine_folds([one]) for one in predictions])
        totals = np.bincount(choices[choices != ABSTAINED], minlength=len(predictions[0].weights))
    best = np.flatnonzero(totals >= totals.max() * (1 - _TIE))
    return int(best[0]) if len(best) == 1 and best[0] < len(totals) - 1 else ABSTAINED


class SubjectPredictions:
    """One run's subject-level predictions.

    Parameters
    ----------
    predictions : iterable of FoldPrediction
    combine : {"sum", "majority"}, default="sum"
        How the folds of one subject are combined; see ``combine_folds``.

    Attributes
    ----------
    subjects : list of str
        The order of the rows of each array.
    n_folds, y_true, y_pred : ndarray of shape (n_subjects,)
    probabilities : ndarray of shape (n_subjects, n_classes)
        The mean over the subject's trials, and then over their folds.
    trial_accuracy : ndarray of shape (n_subjects,)
        The share of the subject's predictions for single trials that are right.
    """

    def __init__(self, predictions: Iterable[FoldPrediction], combine: str = "sum") -> None:
        self._by_fold: dict[int, list[FoldPrediction]] = defaultdict(list)
        by_subject = defaultdict(list)
        for one in predictions:
            by_subject[one.subject].append(one)
            self._by_fold[one.fold].append(one)
        self.subjects, each = list(by_subject), list(by_subject.values())
        self.n_folds = np.array([len(own) for own in each])
        self.y_true = np.array([own[0].label for own in each])
        self.y_pred = np.array([combine_folds(own, combine) for own in each])
        self.probabilities = np.array([np.mean([one.mean_probabilities for one in own], axis=0) for own in each])
        self.trial_accuracy = np.array([np.concatenate([b.y_pred == b.label for b in own]).mean() for own in each])

    @property
    def counts(self) -> np.ndarray:
        """The confusion matrix (n_classes, n_classes + 1), whose last column holds the abstentions."""
        return confusion(self.y_true, self.y_pred, self.probabilities.shape[1])

    @cached_property
    def scores(self) -> dict[str, float]:
        return {name: float(value) for name, value in count_scores(self.counts).items()} | {"roc_auc": self._area()}

    def _area(self) -> float:
        """Subjects are ranked within a fold, as different fits are not on one scale; else all of them together."""
        areas = [
            roc_auc(np.array([one.label for one in fold]), np.array([one.mean_probabilities for one in fold]))
            for fold in self._by_fold.values()
        ]
        defined = [area for area in areas if not np.isnan(area)]
        return float(np.mean(defined)) if defined else roc_auc(self.y_true, self.probabilities)
