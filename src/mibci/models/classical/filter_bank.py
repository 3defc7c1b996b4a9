"""The parts of filter-bank CSP (Ang et al., 2008)."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.feature_selection import mutual_info_classif

from mibci.data.trials import TrialArray
from mibci.errors import check_integer
from mibci.models.step import Step
from mibci.parts import hooks


class EachBand(TransformerMixin, BaseEstimator):
    """Fits a copy of a transformer to each band of (n_trials, n_bands, ...), and joins their features.

    Parameters
    ----------
    estimator : transformer
        The transformer to copy. ``CSP`` makes it filter-bank CSP.

    Attributes
    ----------
    estimators_ : list
        The fitted copy of each band.

    References
    ----------
    Ang et al. (2008).
    """

    reads_blocks = True

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def check_settings(self) -> None:
        hooks(self.estimator, Step).check_settings()

    def fit(self, X: np.ndarray | TrialArray, y: np.ndarray) -> Self:
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: np.ndarray | TrialArray, y: Any = None) -> np.ndarray:
        self.estimators_ = [clone(self.estimator) for _ in range(X.shape[1])]
        return np.hstack([step.fit_transform(self._band(X, band), y) for band, step in enumerate(self.estimators_)])

    def transform(self, X: np.ndarray | TrialArray) -> np.ndarray:
        return np.hstack([step.transform(self._band(X, band)) for band, step in enumerate(self.estimators_)])

    def _band(self, X: np.ndarray | TrialArray, band: int) -> np.ndarray | TrialArray:
        values = X.column(band) if isinstance(X, TrialArray) else X[:, band]
        return values if hooks(self.estimator, Step).reads_blocks else np.asarray(values, dtype=float)


class MutualInformation(TransformerMixin, BaseEstimator):
    """Keeps the features that each share most information with the class.

    Parameters
    ----------
    n_features : int, default=4
        How many features to keep, not counting the partners that ``paired`` adds.
    paired : bool, default=False
        Features 0 and 1, 2 and 3 and so on are kept or dropped together, as CSP's two ends complement each other.
    random_state : int, optional
        Seeds scikit-learn's estimate of the information.

    Attributes
    ----------
    columns_ : ndarray of int
        The kept columns, ascending.
    """

    consumes = "flat"

    def __init__(self, n_features: int = 4, paired: bool = False, random_state: int | None = None) -> None:
        self.n_features = n_features
        self.paired = paired
        self.random_state = random_state

    def check_settings(self) -> None:
        check_integer("n_features", self.n_features, 1)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.check_settings()
        information = mutual_info_classif(X, y, random_state=self.random_state)
        best = np.argsort(-information, kind="stable")[: self.n_features]
        partners = best ^ 1 if self.paired else best
        self.columns_ = np.union1d(best, partners[partners < X.shape[1]])
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X[:, self.columns_]
