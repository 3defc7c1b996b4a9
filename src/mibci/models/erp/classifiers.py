"""Classifiers of two groups by their ERP features: imputation, selection by t-test, the voter and the discriminant."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import expit, stdtr
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin

from mibci.data.trials import Layout
from mibci.errors import InputError, check_flag, check_number, listing
from mibci.models.classical.lda import LDA


def pooled_t_test(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The two-sided p of each column of (n_a, n_features) against (n_b, n_features); NaN where all values are equal."""
    freedom = len(a) + len(b) - 2
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (len(a) * a.var(axis=0) + len(b) * b.var(axis=0)) / freedom
        t = (a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(variance * (1 / len(a) + 1 / len(b)))
    # The means of equal values can differ by rounding, which a variance of nearly 0 would make significant.
    return np.where(np.ptp(np.concatenate([a, b]), axis=0) > 0, 2 * stdtr(freedom, -np.abs(t)), np.nan)


class TwoGroupClassifier(ClassifierMixin, BaseEstimator, ABC):
    """The base of classifiers that use the features whose pooled-variance t-test has p below ``alpha`` in training."""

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


def shares(totals: np.ndarray) -> np.ndarray:
    """Each class's share of its row of (n, n_classes). A row without a vote is shared equally."""
    totals = np.where(totals.any(axis=1, keepdims=True), totals, 1.0)
    return totals / totals.sum(axis=1, keepdims=True)


class Voter(TwoGroupClassifier):
    """The statistical voter, in which each feature that differs between two groups votes for one or abstains.

    Each selected feature has the weight ``(1 - p)^2``, and each class the interval of its mean ± one sample SD. A value
    in exactly one interval gives the weight to that class, and any other to abstention.

    Parameters
    ----------
    alpha : float, default=0.05
        A feature is selected if its pooled-variance t-test on the training rows has p below this.
    soft : bool, default=False
        A feature that abstains also gives ``weight * sigmoid(|d0 - d1|)`` to the class with the nearer mean, where the
        distances are in the feature's own units.
    abstain : bool, default=False
        Give no answer when no class has more weight than abstention.

    Attributes
    ----------
    selected_, p_ : ndarray of shape (n_selected,)
        The selected columns, and their p-values.
    weights_ : ndarray of shape (n_selected,)
        The weight of each selected feature's vote.
    low_, high_ : ndarray of shape (2, n_selected)
        The ends of each class's intervals.
    """

    methods_name = "a statistical voter"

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


class SelectedLDA(TwoGroupClassifier):
    """LDA with equal priors on the standardised features that differ between two groups.

    If none is selected, the priors are the answer.

    Parameters
    ----------
    alpha : float, default=0.05
        A feature is selected if its pooled-variance t-test on the training rows has p below this.
    shrinkage : "auto", float or None, default="auto"
        ``auto`` for Ledoit and Wolf's, or a number from 0 to 1.

    Attributes
    ----------
    selected_, p_ : ndarray of shape (n_selected,)
        The selected columns, and their p-values.
    lda_ : LDA or None
        The fitted discriminant, or ``None`` if no feature was selected.
    """

    methods_name = "linear discriminant analysis of the features that pass a t-test"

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


class MeanImputer(TransformerMixin, BaseEstimator):
    """Replaces NaN by the feature's mean over the training rows, whatever their class.

    Unlike scikit-learn's ``SimpleImputer``, it neither drops nor zeroes a feature that no training row has: that
    stays NaN, and is never selected.

    Attributes
    ----------
    mean_ : ndarray of shape (n_features,)
        What each feature's NaN is replaced by.
    """

    methods_name = "imputation by the training subjects' mean"
    consumes = "flat"

    def fit(self, X: np.ndarray, y: Any = None) -> Self:
        known = ~np.isnan(X)
        with np.errstate(invalid="ignore"):
            self.mean_ = X.sum(axis=0, where=known) / known.sum(axis=0)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(X), self.mean_, X)
