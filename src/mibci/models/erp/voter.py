"""The statistical voter."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import expit

from mibci.errors import check_flag
from mibci.models.erp.selection import TwoGroupClassifier


def shares(totals: np.ndarray) -> np.ndarray:
    """Each class's share of its row of (n, n_classes). A row without a vote is shared equally."""
    totals = np.where(totals.any(axis=1, keepdims=True), totals, 1.0)
    return totals / totals.sum(axis=1, keepdims=True)


class Voter(TwoGroupClassifier):
    """Each selected feature has the weight ``(1 - p)^2``, and each class the interval of its mean ± one sample SD.

    A value in exactly one interval gives the weight to that class, and any other to abstention.

    soft: a feature that abstains also gives ``weight * sigmoid(|d0 - d1|)`` to the class with the nearer mean, where
        the distances are in the feature's own units.
    abstain: give no answer when no class has more weight than abstention.
    """

    def __init__(self, alpha: float = 0.05, soft: bool = False, abstain: bool = False) -> None:
        self.alpha = alpha
        self.soft = soft
        self.abstain = abstain

    def check_settings(self) -> None:
        super().check_settings()
        check_flag("model.soft", self.soft)
        check_flag("model.abstain", self.abstain)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        groups = self._select(X, y)
        self.means_ = np.array([group.mean(axis=0) for group in groups])
        deviations = np.array([group.std(axis=0, ddof=min(len(group) - 1, 1)) for group in groups])
        self.low_, self.high_ = self.means_ - deviations, self.means_ + deviations
        self.weights_ = (1 - self.p_) ** 2
        return self

    def votes(self, X: np.ndarray) -> np.ndarray:
        """(n, 3): the weight given to each class, and to abstention."""
        x = np.asarray(X, dtype=float)[:, None, self.selected_]
        inside = (self.low_ <= x) & (x <= self.high_)
        undecided = inside[:, :1] == inside[:, 1:]
        given = np.where(undecided, 0.0, inside)
        if self.soft:
            distances = np.abs(x - self.means_)
            lead = distances[:, ::-1] - distances
            given += np.where(undecided & (lead > 0), expit(lead), 0.0)
        return (np.concatenate([given, undecided], axis=1) * self.weights_).sum(axis=2)

    def _counted(self, X: np.ndarray) -> np.ndarray:
        return self.votes(X) * [1, 1, self.abstain]

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        """Each class's share of the weight, which is no calibrated probability. An abstention is 0.5 each."""
        votes = self._counted(X)
        return shares(votes[:, :2] * (votes[:, :2].max(axis=1) > votes[:, 2])[:, None])

    def subject_details(self, X: np.ndarray, subjects: Sequence[str]) -> dict[str, Any]:
        """The report adds these up over a subject's folds. Abstention has weight only if it may win."""
        return {"votes": dict(zip(subjects, self._counted(X).tolist(), strict=True))}
