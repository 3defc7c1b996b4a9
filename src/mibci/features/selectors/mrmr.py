"""Minimum redundancy, maximum relevance (Ding and Peng, 2005)."""

import importlib
from types import ModuleType
from typing import Any

import numpy as np

from mibci.errors import InputError, check_choice, check_integer, import_extra
from mibci.features.selectors.base import Selector

_MOST_LEVELS = 256  # A level is stored in a byte.


def discretise(x: np.ndarray, n_levels: int, binning: str = "quantile") -> np.ndarray:
    """The level of each value of (n_trials, n_features), as (n_features, n_trials). An edge belongs below it."""
    values, steps = np.ascontiguousarray(x.T), np.arange(1, n_levels)
    if binning == "quantile":
        # The value at or below each quantile divides the trials as the quantile does, and has no rounding error.
        edges = np.sort(values, axis=1)[:, steps * (len(x) - 1) // n_levels]
    else:
        edges = values.min(axis=1, keepdims=True) + np.ptp(values, axis=1, keepdims=True) * steps / n_levels
    levels = np.zeros(values.shape, dtype=np.uint8)
    for edge in edges.T:
        levels += values > edge[:, None]
    return levels


def _compiled() -> ModuleType:
    import_extra("numba", "features")
    return importlib.import_module("mibci.features.selectors.greedy")


class MRMR(Selector):
    """Minimum redundancy, maximum relevance (mRMR) feature selection.

    It starts with the feature that says most about the class, and adds one at a time.

    Parameters
    ----------
    n_features : int or float, default=0.05
        How many to keep: a count, or a share below 1 of all columns.
    scheme : {"MIQ", "MID"}, default="MIQ"
        With r the mean information that a candidate shares with those picked, ``MID`` takes the largest ``I(x; y) - r``
        and ``MIQ`` the largest ``I(x; y) / r``.
    n_levels : int, default=20
        How many levels each feature is discretised into, from 2 to 256.
    binning : {"quantile", "uniform"}, default="quantile"
        Cut each feature at its quantiles in the training trials, or into equal steps.

    Attributes
    ----------
    scores_ : ndarray of shape (n_columns,)
        Counts down from the first pick to 1 for the last.

    References
    ----------
    Ding and Peng (2005).
    """

    short_name = "mRMR"

    def __init__(
        self, n_features: float = 0.05, scheme: str = "MIQ", n_levels: int = 20, binning: str = "quantile"
    ) -> None:
        self.n_features = n_features
        self.scheme = scheme
        self.n_levels = n_levels
        self.binning = binning

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("scheme", self.scheme, ("MID", "MIQ"))
        check_choice("binning", self.binning, ("quantile", "uniform"))
        if check_integer("n_levels", self.n_levels, 2) > _MOST_LEVELS:
            raise InputError(f"n_levels must be at most {_MOST_LEVELS}, not {self.n_levels}.")
        _compiled()  # Settings are checked before workers are forked, and so none has to compile it again.

    def identity(self, count: int) -> dict[str, Any]:
        return super().identity(count) | {"n_features": count}

    def _score(self, x: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
        levels = discretise(x, self.n_levels, self.binning)
        scores = np.zeros(x.shape[1])
        scores[_compiled().pick(levels, labels, count, self.scheme == "MIQ")] = np.arange(count, 0, -1)
        return scores
