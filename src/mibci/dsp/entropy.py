"""Approximate entropy of two kinds, in memory that is linear in the length. It needs numba.

A template is ``m`` or ``m + 1`` samples in a row, and matches itself. Both kinds are NaN for ``m`` samples or fewer.
"""

import numpy as np
from numba import njit


def standard_entropy(x: np.ndarray, m: int = 2, r: float = 0.2) -> float:
    """Pincus (1991): templates match where no two samples differ by more than ``r`` standard deviations of ``x``.

    It is the mean log of each template's share of matches at length ``m``, less the same at ``m + 1``.
    """
    x = np.asarray(x, dtype=np.float64)
    if len(x) <= m or not np.isfinite(x).all():
        return np.nan
    short, long = _matches(x, m, r * x.std(), 0.0)
    return float(np.log(short / len(short)).mean() - np.log(long / len(long)).mean())


def relative_entropy(x: np.ndarray, m: int = 2, r: float = 0.2) -> float:
    """Template j matches template i where ``|x[i+k] - x[j+k]| <= r |x[i+k]|`` for every k, so an offset matters.

    It is the log of the share of ordered pairs that match at length ``m``, less the same at ``m + 1``.
    """
    x = np.asarray(x, dtype=np.float64)
    if len(x) <= m or not np.isfinite(x).all():
        return np.nan
    short, long = _matches(x, m, 0.0, r)
    return float(np.log(short.mean() / len(short)) - np.log(long.mean() / len(long)))


def _matches(x: np.ndarray, m: int, fixed: float, relative: float) -> tuple[np.ndarray, np.ndarray]:
    """How many templates match each one of length ``m``, and of ``m + 1``, in no particular order."""
    order = np.argsort(x[: len(x) - m + 1])
    # The last template has no next sample. NaN matches nothing, so it drops out of the longer counts.
    templates = np.append(x, np.nan)[order + np.arange(m + 1)[:, None]]
    short, long = _count(templates, fixed + relative * np.abs(templates))
    return short, long[order != len(x) - m]


@njit(cache=True, nogil=True)
def _count(templates: np.ndarray, tolerances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both are (m + 1, n), sorted by the first sample, so that a template's candidates lie side by side."""
    m, n = len(templates) - 1, templates.shape[1]
    short, long, matching = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        first = _furthest(templates[0], i, -1, tolerances[0, i])
        last = _furthest(templates[0], i, n, tolerances[0, i]) + 1
        alive = matching[: last - first]
        alive[:] = 1
        count = len(alive)
        for k in range(1, m + 1):
            short[i], count = count, 0
            others, own, tolerance = templates[k, first:last], templates[k, i], tolerances[k, i]
            for j in range(len(alive)):  # Without a branch, this runs on several samples at a time.
                alive[j] &= abs(own - others[j]) <= tolerance
                count += alive[j]
        long[i] = count
    return short, long


@njit(cache=True, nogil=True)
def _furthest(ordered: np.ndarray, start: int, beyond: int, tolerance: float) -> int:
    """The last place from ``start`` towards ``beyond`` that matches. Searching for a bound could round otherwise."""
    inside = start
    while abs(beyond - inside) > 1:
        middle = (inside + beyond) // 2
        if abs(ordered[start] - ordered[middle]) <= tolerance:
            inside = middle
        else:
            beyond = middle
    return inside
