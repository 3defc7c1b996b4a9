"""What the selectors share: how many columns to keep, never a constant one, and their scores in the cache.

Through the cache, all the classifiers and settings tried on a fold share one selection.
"""

import numbers
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from mibci.data.cache import Cache
from mibci.errors import InputError
from mibci.storage.claims import claim
from mibci.storage.digest import array_digest, digest

# Given all that scores depend on besides the data, and a way to compute them, it returns the scores.
Memory = Callable[[dict[str, Any], Callable[[], np.ndarray]], np.ndarray]
# Part of every key. Raise it when a change to a selector changes its scores.
REVISION = 1


def check_amount(key: str, amount: object) -> None:
    """1.0 is refused: it could mean one column or all of them."""
    whole = isinstance(amount, numbers.Integral) and not isinstance(amount, bool) and int(amount) >= 1
    if not (whole or (isinstance(amount, float) and 0 < amount < 1)):
        raise InputError(
            f"{key}={amount!r} is neither a count nor a share.\n"
            "Give a whole number such as 823, or a share below 1 such as 0.05."
        )


def count_of(amount: float, n_columns: int) -> int:
    """A count as it is, and a share of ``n_columns`` to the nearest count, at least 1."""
    return int(amount) if isinstance(amount, numbers.Integral) else max(round(amount * n_columns), 1)


def varying_columns(x: np.ndarray) -> np.ndarray:
    """The positions of the columns that are not constant. Raises InputError if there are none."""
    columns = np.flatnonzero(x.max(axis=0) > x.min(axis=0))
    if not len(columns):
        raise InputError("Every feature is the same in all training trials.\nCheck that the channels are not flat.")
    return columns


class ColumnChoice(SelectorMixin, BaseEstimator):
    """The base of transformers that keep some columns, in their original order.

    Attributes
    ----------
    kept_ : ndarray of int
        The columns that ``transform`` keeps, a selector's best first.
    """

    consumes = "flat"
    kept_: np.ndarray

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        mask = np.zeros(self.n_features_in_, dtype=bool)
        mask[self.kept_] = True
        return mask


class Columns(ColumnChoice):
    """Keeps given columns: a choice that has been made already.

    Parameters
    ----------
    positions : array-like of int, default=(0,)
        The columns to keep, counted from 0.
    """

    def __init__(self, positions: Sequence[int] | np.ndarray = (0,)) -> None:
        self.positions = positions

    def fit(self, X: Any, y: Any = None) -> Self:
        validate_data(self, X)
        self.kept_ = np.asarray(self.positions)
        return self


class Selector(ColumnChoice):
    """The base of the feature selectors, which keep the columns with the highest scores.

    A subclass gives ``_score``, and takes the argument ``n_features``. Of equals, the earlier candidate wins.

    Attributes
    ----------
    n_features : int or float
        A count, or a share below 1 of all columns, constant ones included.
    scores_ : ndarray of shape (n_columns,)
        ``-inf`` for a column that was no candidate, such as a constant one.
    kept_ : ndarray of int
        The columns that ``transform`` keeps, the best first.
    """

    n_features: float

    @abstractmethod
    def _score(self, x: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
        """A score for each column of ``x``, none of which is constant. labels: 0, 1, ... count: to be kept."""

    def check_settings(self) -> None:
        check_amount("n_features", self.n_features)

    def check_offered(self, n_columns: int) -> None:
        """Raise InputError if its settings make no sense for so many features."""

    def identity(self, count: int) -> dict[str, Any]:
        """The settings that the candidates' scores depend on. As a rule, one ranking serves any ``count``."""
        return {"class": type(self).__name__, **self.get_params(deep=False), "n_features": None}

    def _candidates(self, x: np.ndarray, labels: np.ndarray, memory: Memory | None) -> np.ndarray:
        return varying_columns(x)

    def fit(self, X: Any, y: Any, memory: Memory | None = None) -> Self:
        """Score the columns. ``memory`` may hold the scores already, and must be that of this very ``X`` and ``y``."""
        self.check_settings()
        x, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        classes, labels = np.unique(y, return_inverse=True)
        if len(classes) < 2:
            raise InputError("Features cannot be selected with only one class.\nGive trials of two classes or more.")
        candidates = self._candidates(x, labels, memory)
        count = min(count_of(self.n_features, x.shape[1]), len(candidates))

        def score() -> np.ndarray:
            return self._score(x.take(candidates, axis=1), labels, count)

        # No key can cover the code of a user's own subclass, which may be edited between two runs.
        if memory and type(self).__module__.startswith("mibci."):
            scores = memory({**self.identity(count), "candidates": array_digest(candidates)}, score)
        else:
            scores = score()
        self.scores_ = np.full(x.shape[1], -np.inf)
        self.scores_[candidates] = scores
        self.kept_ = candidates[np.argsort(-scores, kind="stable")[:count]]
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class CachedScores:
    """The ``Memory`` of one training matrix and its labels.

    The key is a hash of those very numbers and of the selector's settings. So scores are found only by a fit that
    would have computed the same ones: never by another fold, and never after the data has changed.
    """

    def __init__(self, cache: Cache, x: np.ndarray, labels: np.ndarray) -> None:
        self._cache, self._content = cache, (array_digest(x), array_digest(labels))

    def __call__(self, settings: dict[str, Any], compute: Callable[[], np.ndarray]) -> np.ndarray:
        key = digest("selection", REVISION, self._content, settings)
        if (item := self._cache.get(key)) is None:
            # Jobs that run side by side reach a fold together. One computes, and the others wait for it.
            with claim(self._cache.folder / f"{key}.claim", wait=True):
                item = self._cache.get(key) or self._cache.put(key, array=compute())
        return np.array(item.array)
