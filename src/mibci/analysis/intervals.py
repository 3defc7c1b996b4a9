"""95% intervals, over subjects or over one subject's trials.

Trial counts may be fractions: windows that are not independent count as a part of a trial each.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from mibci.analysis.metrics import count_scores

Interval = tuple[float, float]
UNDEFINED = (np.nan, np.nan)
_Z = 1.959963984540054  # The normal distribution's 97.5th percentile.
_DRAWS = 4000


def mean_interval(values: np.ndarray, lowest: float = -np.inf, highest: float = np.inf) -> Interval:
    """Student's t interval of the mean, cut to the values that the score can take."""
    if len(values) < 2:
        return UNDEFINED
    half = scipy.special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return float(max(values.mean() - half, lowest)), float(min(values.mean() + half, highest))


def wilson_interval(share: float, n_trials: float) -> Interval:
    """Wilson's score interval of a proportion."""
    weight = _Z**2 / n_trials
    centre, half = share + weight / 2, np.sqrt(weight * (share * (1 - share) + weight / 4))
    low, high = (centre - half) / (1 + weight), (centre + half) / (1 + weight)
    return float(np.clip(low, 0, share)), float(np.clip(high, share, 1))


def count_intervals(counts: np.ndarray) -> dict[str, Interval]:
    """Intervals of the ``count_scores`` of one confusion matrix: Wilson's for accuracy, else from Dirichlet draws.

    The prior is one trial for each class, half right and half wrong. A bootstrap has none, and so claims
    certainty when no trial was wrong.
    """
    n_classes = len(counts)
    prior = np.zeros(counts.shape)
    prior[:, :-1] = np.where(np.eye(n_classes), 0.5, 0.5 / max(n_classes - 1, 1))
    prior[counts.sum(axis=1) == 0] = 0
    draws = count_scores(np.random.default_rng(0).gamma(counts + prior, size=(_DRAWS, *counts.shape)))
    intervals = {}
    for name, score in count_scores(counts).items():
        low, high = np.quantile(draws[name], [0.025, 0.975])
        intervals[name] = float(np.minimum(low, score)), float(np.maximum(high, score))
    return intervals | {"accuracy": wilson_interval(np.trace(counts) / counts.sum(), counts.sum())}


def auc_interval(area: float, sizes: Sequence[tuple[float, float]]) -> Interval:
    """A score interval of a mean of ROC-AUCs: the areas within 1.96 of their own standard errors of ``area``.

    The variance is Hanley and McNeil's, made symmetric in the two sizes.

    Parameters
    ----------
    area : float
        The mean over the folds.
    sizes : sequence of (float, float)
        The trials of the class and of the rest, in each fold.
    """
    if np.isnan(area) or not sizes:
        return UNDEFINED
    grid = np.append(np.linspace(0, 1, 2001), area)
    shape = (1 - grid) / (2 - grid) + grid / (1 + grid)
    variance = sum(grid * (1 - grid) * (1 + max((m + n) / 2 - 1, 0) * shape) / (m * n) for m, n in sizes)
    inside = grid[(grid - area) ** 2 <= _Z**2 * variance / len(sizes) ** 2]
    return float(inside.min()), float(inside.max())
