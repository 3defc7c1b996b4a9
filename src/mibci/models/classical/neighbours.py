"""Nearest neighbours by the correlation of feature vectors."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from mibci.errors import check_integer

# What the winner of a tie is given on top of its votes, so that the largest probability names the prediction.
_CASTING_VOTE = 1e-3


def unit_rows(x: np.ndarray) -> np.ndarray:
    """Rows whose products are Pearson's correlations. A constant row correlates with none."""
    centred = x - x.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    return centred / np.where(lengths > 0, lengths, 1)


class CorrelationKNN(ClassifierMixin, BaseEstimator):
    """k-nearest neighbours, with ``1 - correlation`` as the distance of two feature vectors.

    Parameters
    ----------
    n_neighbors : int, default=10
        How many training trials vote, or all if there are fewer.
    random_state : int, optional
        A tie is drawn by this and by who the neighbours are, so no other test trial has a say in it.

    Attributes
    ----------
    rows_ : ndarray of shape (n_trials, n_features)
        The training trials, centred and of unit length.
    labels_ : ndarray of shape (n_trials,)
        Their places in ``classes_``.
    """

    short_name = "Correlation kNN"
    fewest_features = 2  # A single number has no correlation with another.
    consumes = "flat"

    def __init__(self, n_neighbors: int = 10, random_state: int | None = None) -> None:
        self.n_neighbors = n_neighbors
        self.random_state = random_state

    def check_settings(self) -> None:
        check_integer("n_neighbors", self.n_neighbors, 1)

    def fit(self, X: Any, y: Any) -> Self:
        self.check_settings()
        x, y = validate_data(self, X, y, dtype=np.float64, ensure_min_features=self.fewest_features)
        check_classification_targets(y)
        self.classes_, self.labels_ = np.unique(y, return_inverse=True)
        self.rows_ = unit_rows(x)
        self.seed_ = int(np.random.default_rng(self.random_state).integers(2**32))
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the votes."""
        check_is_fitted(self)
        correlations = unit_rows(validate_data(self, X, dtype=np.float64, reset=False)) @ self.rows_.T
        nearest = np.argsort(-correlations.round(12), axis=1, kind="stable")[:, : self.n_neighbors]
        votes = np.eye(len(self.classes_))[self.labels_[nearest]].sum(axis=1)
        leading = votes == votes.max(axis=1, keepdims=True)
        for row in np.flatnonzero(leading.sum(axis=1) > 1):
            lot = np.random.default_rng([self.seed_, *nearest[row]])
            votes[row, lot.choice(np.flatnonzero(leading[row]))] += _CASTING_VOTE
        return votes / votes.sum(axis=1, keepdims=True)

    def predict(self, X: Any) -> np.ndarray:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # scikit-learn tries two features, whose correlation is 1 or -1.
        return tags
