"""What a decoder that ignores the EEG would score."""

from typing import NamedTuple

import numpy as np
import scipy


class Chance(NamedTuple):
    """What guessing scores.

    Parameters
    ----------
    level : float
        The best score to expect from guessing.
    limit : float
        The chance threshold: the score that guessing exceeds at most 5% of the time.
    """

    level: float
    limit: float


def binomial_limit(level: float, n_trials: float) -> float:
    """The 95th percentile of the share of hits among ``n_trials`` guesses that are each right with chance ``level``."""
    n = max(int(n_trials + 1e-6), 1)
    return float(np.argmax(scipy.special.bdtr(np.arange(n + 1), n, level) >= 0.95) / n)


def accuracy_chance(sizes: np.ndarray, independent: float = 1.0) -> Chance:
    """Chance for the mean accuracy over subjects: that of always naming each subject's commonest class.

    Parameters
    ----------
    sizes : ndarray of shape (n_subjects, n_classes)
        The numbers of test trials.
    independent : float, default=1.0
        The share of them that are independent.
    """
    totals = sizes.sum(axis=1)
    if len(sizes) > 1 and (np.count_nonzero(sizes, axis=1) == 1).all():
        # The labels are subject-level, so there is one guess for each subject and not for each trial.
        level = np.count_nonzero(sizes, axis=0).max() / len(sizes)
        return Chance(float(level), binomial_limit(level, len(sizes)))
    level = (sizes.max(axis=1) / totals).mean()
    return Chance(float(level), _limit(level, independent * _worth(totals), totals))


def balanced_chance(sizes: np.ndarray, independent: float = 1.0) -> Chance:
    """The same for balanced accuracy, where each subject's level is one over the number of classes that they have."""
    rows = [row[row > 0] for row in sizes if np.count_nonzero(row) > 1]
    if not rows:
        return Chance(np.nan, np.nan)
    level = float(np.mean([1 / len(row) for row in rows]))
    worth = _worth(np.array([_worth(row) for row in rows]))
    return Chance(level, _limit(level, independent * worth, np.concatenate(rows)))


def _limit(level: float, n_trials: float, sizes: np.ndarray) -> float:
    """A mean over groups of unequal sizes can fall between the binomial's steps, so its limit is half a step higher."""
    return min(binomial_limit(level, n_trials) + (0.5 / n_trials if np.ptp(sizes) else 0), 1.0)


def _worth(sizes: np.ndarray) -> float:
    """The number of trials in one group that would be as precise as the plain mean of groups of these sizes."""
    return float(len(sizes) ** 2 / (1 / sizes).sum())
