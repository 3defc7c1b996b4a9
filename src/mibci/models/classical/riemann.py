"""Steps on the manifold of covariance matrices."""

from typing import Any, Self

import numpy as np
from pyriemann import tangentspace
from sklearn.base import BaseEstimator, TransformerMixin

from mibci.dsp.riemann import karcher_mean


class PositiveDefinite(TransformerMixin, BaseEstimator):
    """Adds a billionth of the training trials' variance to each diagonal, so that a flat trial has a logarithm.

    Attributes
    ----------
    floor_ : float
        What is added to the diagonal of each of the covariances (n_trials, n_chans, n_chans).
    """

    consumes = "covariance"

    def fit(self, X: np.ndarray, y: Any = None) -> Self:
        self.floor_ = 1e-9 * (float(np.median(np.trace(X, axis1=1, axis2=2))) / X.shape[1] or 1.0)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X + self.floor_ * np.eye(X.shape[1])


class TangentSpace(tangentspace.TangentSpace):
    """pyRiemann's tangent space at the Riemannian mean, which is found by Newton's method in fewer steps.

    It maps covariances (n_trials, n_chans, n_chans) to (n_trials, n_chans * (n_chans + 1) / 2).

    Attributes
    ----------
    reference_ : ndarray of shape (n_chans, n_chans)
        The Riemannian mean of the training trials.
    """

    consumes = "covariance"

    def __init__(self) -> None:
        super().__init__()

    def fit(self, X: np.ndarray, y: Any = None) -> Self:
        self.fit_transform(X)
        return self

    def fit_transform(self, X: np.ndarray, y: Any = None) -> np.ndarray:
        super().fit(X[:1])  # Sets what pyRiemann's transform reads besides the reference.
        self.reference_, logs = karcher_mean(X)
        rows, columns = np.triu_indices(X.shape[1])
        return logs[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
