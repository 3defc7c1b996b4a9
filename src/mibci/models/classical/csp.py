"""Common spatial patterns, from per-trial covariances or from concatenated trials."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from mibci.data.trials import Layout, TrialArray, blocks
from mibci.dsp.covariance import shrink
from mibci.errors import check_choice, check_integer, check_number

# Directions with less than this share of the largest variance are rounding error: the signal is float32.
RANK_TOLERANCE = 1e-11


def csp_filters(target: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve ``target w = λ (target + other) w`` (Koles et al., 1990), in the subspace where the sum has variance.

    Parameters
    ----------
    target, other : ndarray of shape (n_chans, n_chans)

    Returns
    -------
    shares : ndarray of shape (rank,)
        λ, ascending.
    filters : ndarray of shape (rank, n_chans)
    """
    variances, axes = np.linalg.eigh(target + other)
    kept = variances > RANK_TOLERANCE * variances[-1]
    if not kept.any():
        raise ValueError("Every channel is flat in the training trials.")
    whitener = axes[:, kept] / np.sqrt(variances[kept])
    shares, rotation = np.linalg.eigh(whitener.T @ target @ whitener)
    return shares, (whitener @ rotation).T


def penalised_filters(target: np.ndarray, other: np.ndarray, penalty: float) -> tuple[np.ndarray, np.ndarray]:
    """``csp_filters`` with ``a w'w`` added to each ratio's denominator, so the two ends are separate problems."""
    if not penalty:
        return csp_filters(target, other)
    ridge = penalty * np.trace(target + other) / (2 * len(target)) * np.eye(len(target))
    (weak, first), (strong, last) = csp_filters(target + ridge, other), csp_filters(target, other + ridge)
    half = len(weak) // 2
    shares = np.concatenate([np.minimum(weak[:half], 0.5), np.maximum(strong[half:], 0.5)])
    return shares, np.concatenate([first[:half], last[half:]])


def log_variance(covs: np.ndarray | TrialArray, filters: np.ndarray) -> np.ndarray:
    """``log(w' C w)`` of covs (n_trials, n_chans, n_chans) and filters (n_filters, n_chans): (n_trials, n_filters)."""
    # w' C w is the inner product of C with w w', so one matrix product serves all trials and filters.
    outer = np.einsum("fc,fd->fcd", filters, filters).reshape(len(filters), -1).T
    variances = np.empty((len(covs), len(filters)))
    for place, block in blocks(covs):
        variances[place] = block.reshape(len(block), -1) @ outer
    # The filters give the training trials a variance near 1, so this floor is met only by a flat trial.
    return np.log(np.maximum(variances, 1e-12))


def class_means(covs: np.ndarray | TrialArray, membership: np.ndarray) -> np.ndarray:
    """Each class's mean covariance, (n_classes, n_chans, n_chans), by a boolean (n_classes, n_trials) membership."""
    sums = covs.sums(membership) if isinstance(covs, TrialArray) else membership @ covs.reshape(len(covs), -1)
    return (sums / membership.sum(axis=1, keepdims=True)).reshape(-1, *covs.shape[1:])


class CSP(TransformerMixin, BaseEstimator):
    """Common spatial patterns: the log-variances under the spatial filters that best tell the classes apart.

    It takes each trial's covariance, (n_trials, n_chans, n_chans).

    Parameters
    ----------
    n_filters : int, default=6
        How many spatial filters to keep, at most the rank of the data. With more than two classes, each class is set
        against the mean of the others and gets this many.
    shrinkage : float, default=0.0
        Moves each class covariance this far towards a multiple of the identity, from 0 to 1.
    select : {"distance", "ends"}, default="distance"
        ``distance`` keeps the filters whose λ is furthest from 1/2, as MNE and pyRiemann do. ``ends`` takes them in
        turn from both ends.
    penalty : float, default=0.0
        Tikhonov's penalty on a filter's length, as a share of the mean variance.

    Attributes
    ----------
    filters_ : ndarray of shape (n_kept, n_chans)
        The spatial filters, one in each row.
    class_patterns_ : dict of ndarray of shape (n_chans,)
        For each label, the scalp pattern of the source that is weakest in that class.

    References
    ----------
    Koles et al. (1990); Lotte and Guan (2011) for the penalty; Haufe et al. (2014) for the patterns.
    """

    methods_name = "common spatial patterns"
    pattern_title = "CSP pattern, weak in {}"
    consumes = "covariance"
    reads_blocks = True

    def __init__(
        self, n_filters: int = 6, shrinkage: float = 0.0, select: str = "distance", penalty: float = 0.0
    ) -> None:
        self.n_filters = n_filters
        self.shrinkage = shrinkage
        self.select = select
        self.penalty = penalty

    def check_settings(self) -> None:
        check_integer("n_filters", self.n_filters, 1)
        check_number("shrinkage", self.shrinkage, 0, 1)
        check_number("penalty", self.penalty, 0)
        check_choice("select", self.select, ("distance", "ends"))

    def check_layout(self, layout: Layout) -> list[str]:
        if self.n_filters <= (n_chans := len(layout.channels)):
            return []
        return [f"CSP has only {n_chans} channels, and so that many filters in place of {self.n_filters}."]

    def fit(self, X: np.ndarray | TrialArray, y: np.ndarray) -> Self:
        self.check_settings()
        self.classes_ = np.unique(y)
        if X.ndim != 3 or X.shape[1] != X.shape[2] or len(self.classes_) < 2:
            raise ValueError(
                f"CSP needs covariances (n_trials, n_chans, n_chans) of two or more classes, not {X.shape}."
            )
        means = shrink(class_means(X, np.asarray(y) == self.classes_[:, None]), self.shrinkage)
        chosen, self.class_patterns_ = [], {}
        for index in range(len(means) if len(means) > 2 else 1):
            target, other = means[index], np.delete(means, index, axis=0).mean(axis=0)
            shares, filters = penalised_filters(target, other, self.penalty)
            chosen.append(filters[self._order(shares)[: self.n_filters]])
            # A filter's pattern (Haufe et al., 2014) is how its source appears on the scalp.
            self.class_patterns_[self.classes_[index]] = (target + other) @ filters[0]
            if len(means) == 2:
                self.class_patterns_[self.classes_[1]] = (target + other) @ filters[-1]
        self.filters_ = np.concatenate(chosen)
        return self

    def transform(self, X: np.ndarray | TrialArray) -> np.ndarray:
        return log_variance(X, self.filters_)

    def _order(self, shares: np.ndarray) -> np.ndarray:
        place = np.arange(len(shares))
        remoteness = np.abs(shares - 0.5) if self.select == "distance" else np.abs(2 * place - place[-1])
        return np.argsort(-remoteness, kind="stable")


class ConcatenatedCSP(TransformerMixin, BaseEstimator):
    """Two-class CSP as the textbooks have it, for repeating published studies to the sample.

    It takes (n_trials, n_chans, n_times). Each class's covariance is that of its trials joined in time, without
    shrinkage. The features are log-variances, with ``ddof=1``.

    Parameters
    ----------
    n_filters : int, default=2
        An even number of spatial filters, of which half come from each end.

    Attributes
    ----------
    filters_ : ndarray of shape (n_filters, n_chans)
        By ascending eigenvalue.
    class_patterns_ : dict of ndarray of shape (n_chans,)
        For each label, the scalp pattern of the source that is weakest in that class.
    """

    pattern_title = "CSP pattern, weak in {}"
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
