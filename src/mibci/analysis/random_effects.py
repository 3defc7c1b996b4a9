"""One estimate from several data sets whose true effects may differ."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from mibci.analysis.paired import TIE


class RandomEffects(NamedTuple):
    """A random-effects estimate of a difference.

    Parameters
    ----------
    difference, low, high : float
        The mean effect over data sets like these, with its 95% interval.
    p : float
        Two-sided, and not corrected.
    tau : float
        The standard deviation of the true effects between data sets.
    i2 : float
        The share of the spread between data sets that sampling does not explain, from 0 to 1.
    q_p : float
        The p of Cochran's Q, which tests that all have one true effect.
    new_low, new_high : float
        The 95% prediction interval of the true effect on a new data set. It takes three data sets.
    weights : tuple of float
        Each data set's share.
    """

    difference: float
    low: float
    high: float
    p: float
    tau: float
    i2: float
    q_p: float
    new_low: float
    new_high: float
    weights: tuple[float, ...]


def sampling_variances(samples: Sequence[np.ndarray]) -> np.ndarray:
    """The variance of each sample's mean. A sample with no spread, as of one subject, takes the pooled one."""
    sizes = np.array([len(values) for values in samples])
    squares = np.array([((values - values.mean()) ** 2).sum() for values in samples])
    pooled = squares.sum() / max((sizes - 1).sum(), 1)
    return np.where(squares > TIE**2, squares / np.maximum(sizes - 1, 1), pooled) / sizes


def random_effects(means: np.ndarray, variances: np.ndarray) -> RandomEffects:
    """Paule and Mandel's estimate, with Hartung and Knapp's interval, kept no narrower than the weights imply.

    Parameters
    ----------
    means, variances : ndarray of shape (n_datasets,)
        Each data set's mean difference, and the variance of that mean. There must be two or more.
    """
    k, known = len(means), bool((variances > TIE**2).all())
    variances = np.maximum(variances, TIE**2)

    def q(tau: float) -> float:
        weights = 1 / (variances + tau**2)
        return float((weights * (means - np.average(means, weights=weights)) ** 2).sum())

    tau = scipy.optimize.brentq(lambda x: q(x) - (k - 1), 0, 2 * np.ptp(means), xtol=1e-14) if q(0) > k - 1 else 0.0
    weights = 1 / (variances + tau**2)
    mean, error = float(np.average(means, weights=weights)), math.sqrt(1 / weights.sum())
    # With no spread within or between data sets, nothing shows how precise the mean is.
    error = error if known or tau > TIE else math.nan
    half = float(scipy.special.stdtrit(k - 1, 0.975)) * error
    reach = float(scipy.special.stdtrit(k - 2, 0.975)) * math.hypot(error, tau) if k > 2 else math.nan
    return RandomEffects(
        difference=mean,
        low=mean - half,
        high=mean + half,
        p=2 * float(scipy.special.stdtr(k - 1, -abs(mean) / error)) if abs(mean) > TIE else 1.0,
        tau=float(tau),
        i2=1 - (k - 1) / max(q(0), k - 1) if known else math.nan,
        q_p=float(scipy.special.chdtrc(k - 1, q(0))) if known else math.nan,
        new_low=mean - reach,
        new_high=mean + reach,
        weights=tuple(map(float, weights / weights.sum())),
    )
