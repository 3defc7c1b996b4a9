"""CSP as the textbooks have it, for repeating published studies to the sample."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from mibci.errors import check_integer
from mibci.models.classical.csp import csp_filters


class ConcatenatedCSP(TransformerMixin, BaseEstimator):
    """Each class's covariance is that of its trials joined in time, without shrinkage. There must be two classes.

    The features are the log-variances (``ddof=1``) of ``n_filters`` filters, half from each end, eigenvalues ascending.
    """

    consumes = "signal"

    def __init__(self, n_filters: int = 2) -> None:
        self.n_filters = n_filters

    def check_settings(self) -> None:
        if check_integer("n_filters", self.n_filters, 2) % 2:
            raise ValueError("n_filters must be even.")

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.check_settings()
        if len(labels := np.unique(y)) != 2:
            raise ValueError(f"ConcatenatedCSP needs two classes, not {len(labels)}.")
        first, second = (np.cov(np.hstack(list(X[y == label]))) for label in labels)
        self._all_filters = filters = csp_filters(first, second)[1]
        self.filters_ = self._ends(self.n_filters)
        self.class_patterns_ = dict(zip(labels, filters[[0, -1]] @ (first + second), strict=True))
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return _log_variance(self.filters_ @ X)

    def log_variances(self, X: np.ndarray) -> dict[str, np.ndarray]:
        """For plots: (n_trials, n) of the channels, and of three components from each end."""
        return {"before CSP": _log_variance(X), "after CSP": _log_variance(self._ends(6) @ X)}

    def _ends(self, count: int) -> np.ndarray:
        half = min(count, len(self._all_filters)) // 2
        return np.concatenate([self._all_filters[:half], self._all_filters[len(self._all_filters) - half :]])


def _log_variance(x: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(x.var(axis=-1, ddof=1), 1e-12))
