"""The greedy search of mRMR, compiled. Importing this module imports numba.

With ``S = Σ c·ln c`` over the cells of a table of counts, ``n·I(a; b) = S(a, b) - S(a) - S(b) + n·ln n``. These sums
are kept as whole numbers, so that equal tables give equal information in whatever order their trials come.
"""

import numpy as np
from numba import njit

_UNIT = 2.0**32
# Redundancy below this, in nats, counts as this much in a quotient.
_FLOOR = 1e-6


def pick(levels: np.ndarray, labels: np.ndarray, count: int, quotient: bool) -> np.ndarray:
    """The first ``count`` picks among the rows of ``levels``, uint8 (n_features, n_trials).

    Of equals, the more relevant feature wins, and then the earlier.
    """
    sizes = np.arange(len(labels) + 1)
    # What a cell's c·ln c gains with one more trial.
    gains = np.diff(np.round(sizes * np.log(np.maximum(sizes, 1)) * _UNIT).astype(np.int64))
    n_levels = int(levels.max()) + 1
    own = _sums(levels, np.zeros(len(labels), np.uint32), gains, n_levels)
    joint = _sums(levels, (labels * n_levels).astype(np.uint32), gains, n_levels * (int(labels.max()) + 1))
    classes = sum(gains[:size].sum() for size in np.bincount(labels))
    relevance = np.maximum(joint - own - classes + gains.sum(), 0) / (_UNIT * len(labels))
    order = np.argsort(-relevance, kind="stable")
    return order[_search(levels[order], relevance[order], own[order], gains, n_levels, count, quotient)]


@njit(inline="always")
def _table_sum(levels: np.ndarray, offsets: np.ndarray, gains: np.ndarray, cells: np.ndarray) -> int:
    """``Σ c·ln c`` of the table in which each trial falls in the cell ``offset + level``."""
    cells[:] = 0
    total = 0
    for trial in range(len(levels)):
        cell = offsets[trial] + levels[trial]
        size = cells[cell]
        total += gains[size]
        cells[cell] = size + np.uint32(1)
    return total


@njit("i8[::1](u1[:, ::1], u4[::1], i8[::1], i8)", cache=True)
def _sums(levels: np.ndarray, offsets: np.ndarray, gains: np.ndarray, n_cells: int) -> np.ndarray:
    sums, cells = np.empty(len(levels), np.int64), np.empty(n_cells, np.uint32)
    for feature in range(len(levels)):
        sums[feature] = _table_sum(levels[feature], offsets, gains, cells)
    return sums


@njit("i8[::1](u1[:, ::1], f8[::1], i8[::1], i8[::1], i8, i8, b1)", cache=True, error_model="numpy")
def _search(
    levels: np.ndarray,
    relevance: np.ndarray,
    own: np.ndarray,
    gains: np.ndarray,
    n_levels: int,
    count: int,
    quotient: bool,
) -> np.ndarray:
    """Features come by falling relevance.

    Information is never negative, so a sum of redundancies that lacks the latest picks flatters its feature. It is
    brought up to date only while the feature could still win: the picks are those of the full search.
    """
    n_features, n_trials = levels.shape
    picks, taken = np.zeros(count, np.int64), np.zeros(n_features, np.bool_)
    redundancy, counted = np.zeros(n_features), np.zeros(n_features, np.int64)
    offsets, cells = np.empty((count, n_trials), np.uint32), np.empty(n_levels * n_levels, np.uint32)
    whole, to_nats = gains.sum(), 1 / (_UNIT * n_trials)
    for step in range(1, count):
        taken[picks[step - 1]] = True
        for trial in range(n_trials):
            offsets[step - 1, trial] = levels[picks[step - 1], trial] * n_levels
        best = -np.inf
        for feature in range(n_features):
            while not taken[feature]:
                mean, done = redundancy[feature] / step, counted[feature]
                merit = relevance[feature] / max(mean, _FLOOR) if quotient else relevance[feature] - mean
                if merit <= best:
                    break
                if done == step:
                    best, picks[step] = merit, feature
                    break
                joint = _table_sum(levels[feature], offsets[done], gains, cells)
                redundancy[feature] += max(joint - own[feature] - own[picks[done]] + whole, 0) * to_nats
                counted[feature] += 1
    return picks
