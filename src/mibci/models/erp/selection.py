"""Which features differ between two groups: the first step of the voter and of the discriminant."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import stdtr
from sklearn.base import BaseEstimator, ClassifierMixin

from mibci.data.trials import Layout
from mibci.errors import InputError, check_number, listing


def pooled_t_test(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The two-sided p of each column of (n_a, n_features) against (n_b, n_features); NaN where all values are equal."""
    freedom = len(a) + len(b) - 2
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (len(a) * a.var(axis=0) + len(b) * b.var(axis=0)) / freedom
        t = (a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(variance * (1 / len(a) + 1 / len(b)))
    # The means of equal values can differ by rounding, which a variance of nearly 0 would make significant.
    return np.where(np.ptp(np.concatenate([a, b]), axis=0) > 0, 2 * stdtr(freedom, -np.abs(t)), np.nan)


class TwoGroupClassifier(ClassifierMixin, BaseEstimator, ABC):
    """It uses the features whose pooled t-test on the training rows has p below ``alpha``."""

    consumes = "flat"
    alpha: float

    def check_settings(self) -> None:
        check_number("model.alpha", self.alpha, 0, 1)

    def check_layout(self, layout: Layout) -> list[str]:
        if len(layout.classes) != 2:
            raise InputError(
                f"This model compares two groups, but the data has {len(layout.classes)}: {listing(layout.classes)}.\n"
                "Choose two with data.subjects, or for your own files with data.groups."
            )
        return []

    def _select(self, X: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        """Each class's rows of the selected features."""
        self.check_settings()
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) != 2:
            raise ValueError(f"{type(self).__name__} compares two classes, not {len(self.classes_)}.")
        groups = [np.asarray(X, dtype=float)[codes == code] for code in (0, 1)]
        p = pooled_t_test(*groups)
        self.selected_ = np.flatnonzero(p < self.alpha)
        self.p_ = p[self.selected_]
        return [group[:, self.selected_] for group in groups]

    @abstractmethod
    def predict_proba(self, X: np.ndarray) -> np.ndarray: ...

    def predict(self, X: np.ndarray) -> np.ndarray:
        """The first class on a tie. In a study, a tie is an abstention."""
        return self.classes_[self.predict_proba(X).argmax(axis=1)]
