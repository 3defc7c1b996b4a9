"""Discriminant analysis on the features that the voter would use."""

from typing import Self

import numpy as np

from mibci.errors import check_number
from mibci.models.classical.lda import LDA
from mibci.models.erp.selection import TwoGroupClassifier


class SelectedLDA(TwoGroupClassifier):
    """Standardises the selected features, then LDA with equal priors. If none is selected, the priors are the answer.

    shrinkage: ``auto`` for Ledoit and Wolf's, a number from 0 to 1, or ``None``.
    """

    def __init__(self, alpha: float = 0.05, shrinkage: str | float | None = "auto") -> None:
        self.alpha = alpha
        self.shrinkage = shrinkage

    def check_settings(self) -> None:
        super().check_settings()
        if self.shrinkage not in ("auto", None):
            check_number("model.shrinkage", self.shrinkage, 0, 1)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self._select(X, y)
        x = np.asarray(X, dtype=float)[:, self.selected_]
        self.mean_, self.scale_ = x.mean(axis=0), x.std(axis=0)
        self.lda_ = LDA(self.shrinkage, priors=(0.5, 0.5)).fit(self._standard(X), y) if x.size else None
        return self

    def _standard(self, X: np.ndarray) -> np.ndarray:
        return (np.asarray(X, dtype=float)[:, self.selected_] - self.mean_) / self.scale_

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return np.full((len(X), 2), 0.5) if self.lda_ is None else self.lda_.predict_proba(self._standard(X))
