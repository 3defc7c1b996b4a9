"""How far the classes follow something else that is known of each trial."""

import math

import numpy as np


def cross_table(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Counts (n_values, n_classes) of the values and classes that occur. Both are whole numbers."""
    values, n_classes = values - values.min(), labels.max() + 1
    counts = np.bincount(values * n_classes + labels, minlength=(values.max() + 1) * n_classes).reshape(-1, n_classes)
    return counts[counts.any(axis=1)][:, counts.any(axis=0)]


def best_guess(counts: np.ndarray) -> float:
    """The balanced accuracy of guessing the class from the value alone."""
    return float((counts / counts.sum(axis=0)).max(axis=1).sum() / counts.shape[1])


def independence_p(counts: np.ndarray) -> float:
    """Pearson's chi-squared test."""
    from scipy.special import chdtrc

    if min(counts.shape) < 2:
        return 1.0
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return float(chdtrc((counts.shape[0] - 1) * (counts.shape[1] - 1), ((counts - expected) ** 2 / expected).sum()))


def class_changes(labels: np.ndarray) -> tuple[int, float, float]:
    """How often the class changes, how often it would in a random order, and the chance of so few changes.

    This is Wald and Wolfowitz's runs test for any number of classes, in its normal approximation.
    """
    n, sizes = len(labels), np.bincount(labels).astype(float)
    squares, changes = (sizes**2).sum(), int(np.count_nonzero(np.diff(labels)))
    expected = float(n - squares / n)
    variance = (squares * (squares + n * (n + 1)) - 2 * n * (sizes**3).sum() - n**3) / (n**2 * max(n - 1, 1))
    return changes, expected, math.erfc((expected - changes) / math.sqrt(2 * variance)) / 2 if variance > 0 else 1.0
