"""One answer for each subject, where the class belongs to the subject."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mibci.analysis.metrics import ABSTAINED, confusion, count_scores, roc_auc

# The ways to combine the folds that tested one subject.
COMBINATIONS = ("sum", "majority")
# Starts the name of each score of the verdicts, as in ``subject_accuracy``.
OF_VERDICTS = "subject_"
NO_DIAGNOSIS = "This is a research result and no diagnosis."
# Sums that are equal on paper can differ in their last bits.
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class Ballot:
    """What one fold says of one test subject.

    y_pred (n_trials,) and probabilities (n_trials, n_classes) are those of the subject's trials.
    votes: a voting model's weight for each class, and then for abstaining.
    """

    subject: str
    fold: int
    label: int
    y_pred: np.ndarray
    probabilities: np.ndarray
    votes: Sequence[float] | None = None

    @cached_property
    def pooled(self) -> np.ndarray:
        return self.probabilities.mean(axis=0)

    @property
    def weights(self) -> np.ndarray:
        """(n_classes + 1,): the votes, or else the pooled probabilities."""
        return np.append(self.pooled, 0.0) if self.votes is None else np.asarray(self.votes, dtype=float)


def fold_ballots(
    fold: int,
    subjects: np.ndarray,
    y_true: np.ndarray,
    y_pred: np.ndarray,
    probabilities: np.ndarray,
    details: Mapping[str, Any],
) -> list[Ballot]:
    """A ballot for each subject of a fold. The arrays have a row per test trial, and ``details`` are the decoder's."""
    votes = details.get("votes", {})
    rows = {subject: subjects == subject for subject in dict.fromkeys(subjects.tolist())}
    return [
        Ballot(subject, fold, int(y_true[own][0]), y_pred[own], probabilities[own], votes.get(subject))
        for subject, own in rows.items()
    ]


def verdict(ballots: Sequence[Ballot], combine: str = "sum") -> int:
    """The class with the largest summed weight, or that most folds chose. A tie is ``ABSTAINED``."""
    said = np.concatenate([ballot.y_pred for ballot in ballots])
    # This also keeps the answer of a model that never abstains, and broke every tie the same way.
    if (said == said[0]).all():
        return int(said[0])
    if combine == "sum":
        totals = np.sum([ballot.weights for ballot in ballots], axis=0)
    else:
        choices = np.array([verdict([ballot]) for ballot in ballots])
        totals = np.bincount(choices[choices != ABSTAINED], minlength=len(ballots[0].weights))
    best = np.flatnonzero(totals >= totals.max() * (1 - _TIE))
    return int(best[0]) if len(best) == 1 and best[0] < len(totals) - 1 else ABSTAINED


class Verdicts:
    """One run's answers. The arrays have a row for each of ``subjects``.

    probabilities: the mean over the subject's trials, and then over their folds.
    trial_accuracy: the share of the subject's predictions for single trials that are right.
    """

    def __init__(self, ballots: Iterable[Ballot], combine: str = "sum") -> None:
        self._by_fold: dict[int, list[Ballot]] = defaultdict(list)
        by_subject = defaultdict(list)
        for ballot in ballots:
            by_subject[ballot.subject].append(ballot)
            self._by_fold[ballot.fold].append(ballot)
        self.subjects, each = list(by_subject), list(by_subject.values())
        self.n_folds = np.array([len(own) for own in each])
        self.y_true = np.array([own[0].label for own in each])
        self.y_pred = np.array([verdict(own, combine) for own in each])
        self.probabilities = np.array([np.mean([ballot.pooled for ballot in own], axis=0) for own in each])
        self.trial_accuracy = np.array([np.concatenate([b.y_pred == b.label for b in own]).mean() for own in each])

    @property
    def counts(self) -> np.ndarray:
        return confusion(self.y_true, self.y_pred, self.probabilities.shape[1])

    @cached_property
    def scores(self) -> dict[str, float]:
        return {name: float(value) for name, value in count_scores(self.counts).items()} | {"roc_auc": self._area()}

    def _area(self) -> float:
        """Subjects are ranked within a fold, as different fits are not on one scale; else all of them together."""
        areas = [
            roc_auc(np.array([ballot.label for ballot in fold]), np.array([ballot.pooled for ballot in fold]))
            for fold in self._by_fold.values()
        ]
        defined = [area for area in areas if not np.isnan(area)]
        return float(np.mean(defined)) if defined else roc_auc(self.y_true, self.probabilities)
