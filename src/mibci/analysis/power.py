"""How many subjects a paired test needs, going by the noncentral t distribution."""

import math
from bisect import bisect_left
from typing import NamedTuple

import scipy

from mibci.analysis.paired import ALPHA, subjects_needed

POWER = 0.8
# A larger study is as good as none.
_MOST_SUBJECTS = 100_000


class SampleSize(NamedTuple):
    """The subjects that would tell two models apart. Each number is infinite where no study would.

    Parameters
    ----------
    n : float
        If the effect size is the observed one.
    low, high : float
        At the two ends of the effect size's 95% interval.
    """

    n: float
    low: float
    high: float


def _below(t: float, df: int, centre: float) -> float:
    """The noncentral t's distribution function. SciPy's is NaN far out in the tails."""
    share = float(scipy.special.nctdtr(df, centre, t))
    return float(t > centre) if math.isnan(share) else share


def t_power(effect_size: float, n: int, alpha: float = ALPHA) -> float:
    """The power of a two-sided paired t-test on ``n`` subjects, whose differences have this Cohen's d."""
    limit, centre = float(scipy.special.stdtrit(n - 1, 1 - alpha / 2)), effect_size * math.sqrt(n)
    return 1 - _below(limit, n - 1, centre) + _below(-limit, n - 1, centre)


def subjects_for(effect_size: float, n_tests: int = 1) -> float:
    """The fewest subjects that give ``POWER`` at Holm's strictest level, and let a sign-flip test reach it."""
    sizes = range(subjects_needed(n_tests), _MOST_SUBJECTS + 1)
    place = bisect_left(sizes, True, key=lambda n: t_power(abs(effect_size), n, ALPHA / n_tests) >= POWER)
    return sizes[place] if place < len(sizes) else math.inf


def effect_size_interval(effect_size: float, n: int) -> tuple[float, float]:
    """The 95% interval of Cohen's d of ``n`` normal differences: the effects that would not reject the observed t."""
    t = effect_size * math.sqrt(n)
    reach = 10 + 5 * abs(t)
    low, high = (
        scipy.optimize.brentq(lambda centre, share=share: _below(t, n - 1, centre) - share, -reach, reach, xtol=1e-8)
        for share in (0.975, 0.025)
    )
    return low / math.sqrt(n), high / math.sqrt(n)


def sample_size(effect_size: float, n: int, n_tests: int = 1) -> SampleSize:
    """For one of ``n_tests`` corrected tests, which found this effect size on ``n`` subjects. NaN if it found none."""
    if n < 2 or math.isnan(effect_size):
        return SampleSize(math.nan, math.nan, math.nan)
    least, most = effect_size_interval(abs(effect_size), n)
    return SampleSize(*(subjects_for(size, n_tests) for size in (effect_size, most, max(least, 0))))
