"""Filling in what could not be measured."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin


class MeanImputer(TransformerMixin, BaseEstimator):
    """Replaces NaN by the feature's mean over the training rows, whatever their class.

    Unlike scikit-learn's ``SimpleImputer``, it neither drops nor zeroes a feature that no training row has: that
    stays NaN, and is never selected.
    """

    consumes = "flat"

    def fit(self, X: np.ndarray, y: Any = None) -> Self:
        known = ~np.isnan(X)
        with np.errstate(invalid="ignore"):
            self.mean_ = X.sum(axis=0, where=known) / known.sum(axis=0)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(X), self.mean_, X)
