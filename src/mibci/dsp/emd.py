"""Empirical mode decomposition (Huang et al., 1998), with a fixed number of sifts. It needs numba.

Envelopes are cubic splines with not-a-knot ends. Past each end of the signal they follow two mirrored extrema, by the
rule of Rilling, Flandrin and Goncalves (2003). The compiled functions share one file because numba's cache notices
a change only in a function's own file.
"""

import numpy as np
from numba import njit

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
# An envelope is a table with a column for each knot. From a knot on, it is VALUE + LINEAR u + SQUARE u² + CUBE u³.
_TIME, _VALUE, _LINEAR, _SQUARE, _CUBE = range(5)
_MIRRORED = 2


def decompose(x: np.ndarray, n_modes: int, n_sifts: int, residue: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The modes of each row of ``x``, fastest first, as one array (n, n_times), and the row that each belongs to.

    A row has fewer than ``n_modes`` when what remains has under three extrema. ``residue`` appends what remains.
    """
    most = min(n_modes, x.shape[1]) + 1
    modes, owners = np.empty((len(x) * most, x.shape[1])), np.empty(len(x) * most, np.int64)
    count = _decompose(np.ascontiguousarray(x, dtype=np.float64), most - 1, n_sifts, residue, modes, owners)
    return modes[:count], owners[:count]


@_compiled
def _decompose(x: np.ndarray, n_modes: int, n_sifts: int, residue: bool, modes: np.ndarray, owners: np.ndarray) -> int:
    n_times, count = x.shape[1], 0
    extrema, turns = np.empty(n_times + 8, np.int64), np.zeros(n_times // 8 * 8 + 8, np.uint8)
    envelopes = np.empty((2, 5, n_times // 2 + 2 * _MIRRORED + 2))
    for row in range(len(x)):
        rest = x[row].copy()
        for _ in range(n_modes):
            mode = modes[count]
            for t in range(n_times):
                mode[t] = rest[t]
            if not _sift(mode, n_sifts, extrema, turns, envelopes[0], envelopes[1]):
                break
            rest -= mode
            owners[count] = row
            count += 1
        if residue:
            for t in range(n_times):
                modes[count, t] = rest[t]
            owners[count] = row
            count += 1
    return count


@_compiled
def _sift(x: np.ndarray, n_sifts: int, room: np.ndarray, turns: np.ndarray, one: np.ndarray, two: np.ndarray) -> bool:
    """Turns ``x`` into a mode. Returns False if it proves to be a trend."""
    for _ in range(n_sifts):
        extrema = room[: _find_extrema(x, room, turns)]
        if len(extrema) < 3:
            return False
        # Maxima and minima alternate, and the mean of their envelopes does not ask which is which.
        _spline(one, _knots(x, extrema, 0, one))
        _spline(two, _knots(x, extrema, 1, two))
        _subtract_mean(x, one, two)
    return True


@_compiled
def _find_extrema(x: np.ndarray, found: np.ndarray, turns: np.ndarray) -> int:
    """Writes their places to ``found``, and counts them. Branches would be mispredicted, so there are few."""
    before, here, after, ties = x[:-2], x[1:-1], x[2:], 0
    for t in range(len(here)):
        turns[t] = (here[t] > before[t]) != (after[t] > here[t])
        ties |= (here[t] == before[t]) | (here[t] == after[t])
    if ties:
        return _find_among_ties(x, found)
    count, eights = np.uint64(0), turns.view(np.uint64)
    for eight in range(len(eights)):
        if eights[eight]:
            for t in range(8):
                found[count] = 8 * eight + t + 1
                count += np.uint64(turns[np.uint64(8 * eight + t)])
    return np.int64(count)  # type: ignore[return-value]


@_compiled
def _find_among_ties(x: np.ndarray, found: np.ndarray) -> int:
    """A flat peak counts once, at its middle."""
    count, direction, arrived = 0, 0, 0
    for t in range(len(x) - 1):
        if x[t + 1] != x[t]:
            step = 1 if x[t + 1] > x[t] else -1
            if step == -direction:
                found[count] = round((arrived + t) / 2)
                count += 1
            direction, arrived = step, t + 1
    return count


@_compiled
def _mirror(x: np.ndarray, extrema: np.ndarray, end: int, kind: int) -> tuple[int, int, int]:
    """How one envelope goes on past ``end``: the axis, and the samples to mirror in it, nearest first (-1 for none).

    extrema: from that end inwards. kind: 0 for the envelope through the first of them, 1 for the other.
    """
    first, second, count = extrema[0], extrema[1], len(extrema)
    if (x[end] - x[second]) * (x[first] - x[second]) <= 0:  # The end lies beyond the second, and so is a knot itself.
        return (end, end, second) if kind else (end, first, extrema[2])
    # Mirror in the first extremum, provided that both envelopes then reach the end.
    if abs(extrema[min(4, count - 1) - 1] - first) >= abs(first - end):
        axis, nearest = first, 2 - kind
    else:
        axis, nearest = end, kind
    return axis, extrema[nearest], extrema[nearest + 2] if nearest + 2 < count else -1


@_compiled
def _knots(x: np.ndarray, extrema: np.ndarray, kind: int, envelope: np.ndarray) -> int:
    """Fills in the times and values of every second extremum, from number ``kind``, and of their mirror images."""
    times, values, count = envelope[_TIME], envelope[_VALUE], 0
    axis, near, far = _mirror(x, extrema, 0, kind)
    for t in (far, near):
        if t >= 0:
            times[count], values[count] = 2 * axis - t, x[t]
            count += 1
    for number in range(kind, len(extrema), 2):
        times[count], values[count] = extrema[number], x[extrema[number]]
        count += 1
    axis, near, far = _mirror(x, extrema[::-1], len(x) - 1, (len(extrema) - 1 - kind) % 2)
    for t in (near, far):
        if t >= 0:
            times[count], values[count] = 2 * axis - t, x[t]
            count += 1
    return count


@_compiled
def _spline(envelope: np.ndarray, count: int) -> None:
    """Fills in the coefficients. ``square``, half the second derivative, solves a tridiagonal system."""
    times, values, last = envelope[_TIME], envelope[_VALUE], count - 1
    slope, square, factor = envelope[_LINEAR], envelope[_SQUARE], envelope[_CUBE]
    for k in range(last):
        slope[k] = (values[k + 1] - values[k]) / (times[k + 1] - times[k])
    # Not-a-knot ends extend the second derivative in a straight line. Three knots get natural ends.
    head = (times[1] - times[0]) / (times[2] - times[1])
    tail = (times[last] - times[last - 1]) / (times[last - 1] - times[last - 2])
    carried = solved = 0.0
    for k in range(1, last):
        lower, upper = times[k] - times[k - 1], times[k + 1] - times[k]
        diagonal = 2 * (lower + upper)
        if k == 1 and count > 3:
            diagonal, upper = diagonal + lower * (1 + head), upper - lower * head
        elif k == last - 1 and count > 3:
            diagonal, lower = diagonal + upper * (1 + tail), lower - upper * tail
        pivot = diagonal - lower * carried
        carried, solved = upper / pivot, (3 * (slope[k] - slope[k - 1]) - lower * solved) / pivot
        factor[k], square[k] = carried, solved
    for k in range(last - 2, 0, -1):
        solved = square[k] - factor[k] * solved
        square[k] = solved
    square[0] = square[1] + head * (square[1] - square[2]) if count > 3 else 0.0
    square[last] = square[last - 1] + tail * (square[last - 1] - square[last - 2]) if count > 3 else 0.0
    for k in range(last):
        width = times[k + 1] - times[k]
        slope[k] -= width * (2 * square[k] + square[k + 1]) * (1 / 3)
        factor[k] = (square[k + 1] - square[k]) / (3 * width)
    times[last] = np.inf  # The last piece then covers the last sample, even if that is its knot.


@_compiled
def _subtract_mean(x: np.ndarray, one: np.ndarray, two: np.ndarray) -> None:
    """Between neighbouring knots of either envelope, their mean is a single cubic."""
    step = np.uint64(1)  # Unsigned indices spare numba's test for negative ones.
    i = j = np.uint64(0)
    start = 0.0
    while start < len(x):
        while one[_TIME, i + step] <= start:
            i += step
        while two[_TIME, j + step] <= start:
            j += step
        stop = min(one[_TIME, i + step], two[_TIME, j + step], float(len(x)))
        a0, a1, a2, a3 = _shifted(one, i, start)
        b0, b1, b2, b3 = _shifted(two, j, start)
        c0, c1, c2, c3 = 0.5 * (a0 + b0), 0.5 * (a1 + b1), 0.5 * (a2 + b2), 0.5 * (a3 + b3)
        first = int(start)
        for offset in range(int(stop) - first):
            u = np.float64(np.int32(offset))
            x[np.uint64(first + offset)] -= c0 + u * (c1 + u * (c2 + u * c3))
        start = stop


@njit(inline="always")
def _shifted(envelope: np.ndarray, knot: np.uint64, origin: float) -> tuple[float, float, float, float]:
    """The coefficients of a knot's cubic in the time from ``origin``."""
    u = origin - envelope[_TIME, knot]
    c0, c1, c2, c3 = envelope[_VALUE, knot], envelope[_LINEAR, knot], envelope[_SQUARE, knot], envelope[_CUBE, knot]
    return c0 + u * (c1 + u * (c2 + u * c3)), c1 + u * (2 * c2 + 3 * u * c3), c2 + 3 * u * c3, c3
