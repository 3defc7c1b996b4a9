"""Infinite feature selection (Roffo et al., 2015), as a second stage."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, eigsh
from scipy.stats import rankdata
from sklearn.base import clone

from mibci.errors import InputError, check_number
from mibci.features.selectors.base import Memory, Selector, check_amount, count_of
from mibci.features.selectors.relieff import ReliefF


def path_sums(x: np.ndarray, alpha: float, decay: float = 0.9) -> np.ndarray:
    """The row sums of ``(I - rA)⁻¹ - I`` for the columns of (n_trials, n_features): all paths that leave each.

    ``A = alpha·max(std_i, std_j) + (1 - alpha)·(1 - |Spearman's correlation|)``, and ``r = decay / ρ(A)``.
    """  # noqa: RUF002
    ranks = rankdata(x, axis=0) - (len(x) + 1) / 2
    ranks /= np.linalg.norm(ranks, axis=0)
    spread, n = x.std(axis=0), x.shape[1]
    graph = alpha * np.maximum.outer(spread, spread) + (1 - alpha) * np.maximum(1 - np.abs(ranks.T @ ranks), 0)
    if n == 1 or not graph.any():
        return np.zeros(n)
    # No entry is negative, so the largest eigenvalue is the spectral radius. Both it and the solution take a few
    # dozen products with the graph, where factorising would take as long as thousands.
    step = decay / eigsh(graph, 1, which="LA", v0=np.ones(n), return_eigenvectors=False)[0]
    return cg(LinearOperator((n, n), lambda v: v - step * (graph @ v), dtype=float), np.ones(n), rtol=1e-13)[0] - 1


class InfFS(Selector):
    """Infinite feature selection (Inf-FS), as the second of two stages.

    Of the features that ``first`` passes on, it keeps those that vary most and are least like the others.

    Parameters
    ----------
    first : Selector, optional
        The selector that sees the labels; by default ReliefF. ``n_candidates`` replaces its own ``n_features``.
    n_features : int or float, default=0.05
        How many to keep: a count, or a share below 1 of all columns.
    n_candidates : int or float, optional
        A count or a share of all columns, above ``n_features``; by default twice ``n_features``.
    alpha : float, default=0.5
        The weight of spread against unlikeness. After z-scoring all spreads are 1, so that ``alpha=1`` ties all
        features and leaves the order to ``first``.
    decay : float, default=0.9
        What each further step of a path counts, over the graph's spectral radius; see ``path_sums``.

    References
    ----------
    Roffo et al. (2015).
    """

    short_name = "Inf-FS"

    def __init__(
        self,
        first: Selector | None = None,
        n_features: float = 0.05,
        n_candidates: float | None = None,
        alpha: float = 0.5,
        decay: float = 0.9,
    ) -> None:
        self.first = first
        self.n_features = n_features
        self.n_candidates = n_candidates
        self.alpha = alpha
        self.decay = decay

    def check_settings(self) -> None:
        super().check_settings()
        if self.n_candidates is not None:
            check_amount("n_candidates", self.n_candidates)
        check_number("alpha", self.alpha, 0, 1)
        check_number("decay", self.decay, 0.001, 0.999)
        if not isinstance(self.first, Selector | None):
            raise InputError(f"first={self.first!r} is not a selector.\nGive ReliefF, CohenF2 or MRMR.")
        if self.first is not None:
            self.first.check_settings()

    def check_offered(self, n_columns: int) -> None:
        self.first_stage(n_columns)

    def first_stage(self, n_columns: int) -> Selector:
        """An unfitted ``first`` that passes on the candidates. Raises InputError if they leave nothing to choose."""
        kept = count_of(self.n_features, n_columns)
        received = count_of(2 * self.n_features if self.n_candidates is None else self.n_candidates, n_columns)
        if received <= kept and self.n_candidates is not None:
            raise InputError(
                f"Inf-FS would receive {received} features and keep {kept}, and so choose nothing.\n"
                "Raise n_candidates, or lower n_features."
            )
        first = ReliefF() if self.first is None else clone(self.first)
        return first.set_params(n_features=max(received, kept + 1))

    def identity(self, count: int) -> dict[str, Any]:
        return super().identity(count) | {"first": None, "n_candidates": None}  # They act through the candidates.

    def _candidates(self, x: np.ndarray, labels: np.ndarray, memory: Memory | None) -> np.ndarray:
        return self.first_stage(x.shape[1]).fit(x, labels, memory).kept_

    def _score(self, x: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
        # Scores that are equal but for rounding must tie, or noise would decide where the first stage should.
        return path_sums(x, self.alpha, self.decay).round(8)
