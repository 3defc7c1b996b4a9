"""Paired tests: is the mean of these differences beyond chance?"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from mibci.analysis.intervals import mean_interval

ALPHA = 0.05
# Two halves of 2**18 sums each are still enumerated in a few milliseconds.
EXACT_UP_TO = 36
RANDOM_FLIPS = 49_999
# Scores that are equal as fractions can differ in their last bits.
TIE = 1e-9


@dataclass(frozen=True)
class PairedTest:
    """The result of a sign-flip test of paired differences.

    Parameters
    ----------
    difference : float
        The mean, which is also the test's statistic.
    low, high : float
        Its 95% t interval.
    p : float
        Two-sided, and not corrected.
    effect_size : float
        Cohen's d_z.
    wins, ties, losses : int
        How many differences are above, at and below 0.
    """

    difference: float
    low: float
    high: float
    p: float
    effect_size: float
    wins: int
    ties: int
    losses: int


def paired_test(differences: np.ndarray) -> PairedTest:
    """Test differences of scores. With none there is no result; with no spread about a gain, no effect size."""
    values = np.where(np.abs(differences) < TIE, 0.0, differences)
    if not len(values):
        return PairedTest(np.nan, np.nan, np.nan, np.nan, np.nan, 0, 0, 0)
    mean = float(values.mean()) if abs(values.sum()) > TIE else 0.0
    spread = float(values.std())
    effect = mean / float(values.std(ddof=1)) if spread > TIE else np.nan if mean else 0.0
    wins, losses = int((values > 0).sum()), int((values < 0).sum())
    low, high = mean_interval(values)
    return PairedTest(mean, low, high, sign_flip_p(values), effect, wins, len(values) - wins - losses, losses)


def sign_flip_p(differences: np.ndarray) -> float:
    """Two-sided: the share of all ways to flip the signs that put the sum at least as far from 0 as it is.

    Exact for up to ``EXACT_UP_TO`` differences that are not 0, and for any number that are all of one size.
    """
    sizes = np.sort(np.abs(differences))
    sizes, reach = sizes[sizes >= TIE], abs(differences.sum()) - TIE
    if reach <= 0 or not len(sizes):
        return 1.0
    if sizes[-1] - sizes[0] < TIE:
        fewer = min((differences >= TIE).sum(), (differences <= -TIE).sum())
        return min(1.0, 2 * float(scipy.special.bdtr(fewer, len(sizes), 0.5)))
    if len(sizes) <= EXACT_UP_TO:
        first, second = (np.sort(_signed_sums(half)) for half in (sizes[::2], sizes[1::2]))
        return float(2 * np.searchsorted(second, -reach - first, "right").sum() / 2 ** len(sizes))
    # The observed signs count as one more draw, which keeps the test valid and p above 0.
    return float((np.count_nonzero(np.abs(_random_sums(sizes)) >= reach) + 1) / (RANDOM_FLIPS + 1))


def _signed_sums(sizes: np.ndarray) -> np.ndarray:
    sums = np.zeros(1)
    for size in sizes:
        sums = np.concatenate([sums - size, sums + size])
    return sums


def _random_sums(sizes: np.ndarray) -> np.ndarray:
    """A random byte chooses eight signs at once, which spares a matrix of flips by subjects."""
    eights = np.pad(sizes, (0, -len(sizes) % 8)).reshape(-1, 8)
    return np.sum([_signed_sums(part)[_random_bytes(n)] for n, part in enumerate(eights)], axis=0)


@lru_cache(maxsize=64)
def _random_bytes(seed: int) -> np.ndarray:
    return np.random.default_rng(seed).integers(0, 256, RANDOM_FLIPS, dtype=np.uint8)


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction. A test that could not be made (NaN) is not one of the family."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return corrected


def subjects_needed(n_tests: int) -> int:
    """The fewest subjects with which any of ``n_tests`` corrected tests can reach ``ALPHA``, if all of them agree."""
    return int(np.ceil(np.log2(2 * n_tests / ALPHA)))
