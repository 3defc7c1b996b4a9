"""Linear discriminant analysis with shrinkage.

It computes what scikit-learn's ``LinearDiscriminantAnalysis(solver="lsqr")`` does. On a few features, that class spends
nine tenths of a fold on checking its inputs.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from mibci.dsp.covariance import shrink
from mibci.errors import check_number


def ledoit_wolf(centred: np.ndarray) -> np.ndarray:
    """Covariance of centred (n, n_features), shrunk (Ledoit and Wolf, 2004) with each feature at unit variance."""
    scale = centred.std(axis=0)
    scale[scale < 1e-12] = 1
    z = centred / scale
    sample = z.T @ z / len(z)
    spread = np.sum((sample - shrink(sample, 1.0)) ** 2)
    noise = (np.mean(np.sum(z**2, axis=1) ** 2) - np.sum(sample**2)) / len(z)
    return shrink(sample, min(noise, spread) / spread if spread else 0.0) * np.outer(scale, scale)


class LDA(ClassifierMixin, BaseEstimator):
    """Linear discriminant analysis with shrinkage.

    Parameters
    ----------
    shrinkage : "auto", float or None, default="auto"
        The shrinkage of each class's covariance: Ledoit and Wolf's, a number from 0 to 1, or none.
    priors : list of float, optional
        The prior probabilities of the classes. By default they are their shares of the training trials.
    unbiased : bool, default=False
        Divide the pooled scatter by the trials less the classes, as MATLAB does, and not by the trials.

    Attributes
    ----------
    coef_ : ndarray of shape (n_classes, n_features)
        The weights of each class's discriminant.
    intercept_ : ndarray of shape (n_classes,)
        Its constant term.
    """

    methods_name = "linear discriminant analysis"
    consumes = "flat"

    def __init__(
        self, shrinkage: str | float | None = "auto", priors: Sequence[float] | None = None, unbiased: bool = False
    ) -> None:
        self.shrinkage = shrinkage
        self.priors = priors
        self.unbiased = unbiased

    def check_settings(self) -> None:
        if self.shrinkage not in ("auto", None):
            check_number("shrinkage", self.shrinkage, 0, 1)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.check_settings()
        self.classes_, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        priors = counts if self.priors is None else np.asarray(self.priors, dtype=float)
        if priors.shape != counts.shape or (priors <= 0).any():
            raise ValueError(f"priors must be {len(counts)} numbers above 0, one for each class.")
        priors = priors / priors.sum()
        groups = [np.asarray(X, dtype=float)[codes == code] for code in range(len(counts))]
        means = np.array([group.mean(axis=0) for group in groups])
        covariances = np.array([self._covariance(group - mean) for group, mean in zip(groups, means, strict=True)])
        pooled = np.tensordot(priors, covariances, 1) * len(codes) / (len(codes) - self.unbiased * len(counts))
        self.coef_ = np.linalg.lstsq(pooled, means.T)[0].T
        self.intercept_ = np.log(priors) - 0.5 * np.sum(means * self.coef_, axis=1)
        return self

    def _covariance(self, centred: np.ndarray) -> np.ndarray:
        if isinstance(self.shrinkage, str):
            return ledoit_wolf(centred)
        return shrink(centred.T @ centred / len(centred), self.shrinkage or 0.0)

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        scores = X @ self.coef_.T + self.intercept_
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]
