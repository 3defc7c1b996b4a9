"""Tests of whether two groups of subjects differ, feature by feature."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from mibci.analysis.paired import holm

# At or below this p of Levene's test, the variances count as unequal.
UNEQUAL_VARIANCES = 0.05
NORMAL_DRAWS = 9_999
_OF_A_GROUP = ("n", "mean", "sd", "ks", "ks_p")
_COLUMNS = [f"{name}_{group}" for group in "ab" for name in _OF_A_GROUP]
_COLUMNS += ["levene", "levene_p", "difference", "effect_size", "t", "df", "p"]


def compare_groups(a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    """A row per column of ``a`` and ``b``, each (n_subjects, n_features). docs/groups.md describes the columns.

    A subject whose value is NaN is left out of that feature alone. A test that cannot be made is NaN, and is no part
    of the family over which ``p_bh`` (Benjamini and Hochberg's) and ``p_holm`` are corrected.
    """
    results = np.full((a.shape[1], len(_COLUMNS)), np.nan)
    patterns, kind = np.unique(np.isfinite(np.vstack([a, b])), axis=1, return_inverse=True)
    for number, known in enumerate(patterns.T):
        alike = kind.ravel() == number
        found = _tests(a[known[: len(a)]][:, alike].astype(float), b[known[len(a) :]][:, alike].astype(float))
        for name, values in found.items():
            results[alike, _COLUMNS.index(name)] = values
    frame = pd.DataFrame(results, columns=_COLUMNS).astype({"n_a": int, "n_b": int})
    p, corrected = frame["p"].to_numpy(), np.full(len(frame), np.nan)
    if (tested := ~np.isnan(p)).any():
        corrected[tested] = stats.false_discovery_control(p[tested])
    kinds = np.where(frame["levene_p"] <= UNEQUAL_VARIANCES, "welch", "pooled")
    frame.insert(_COLUMNS.index("t"), "test", np.where(tested, kinds, ""))
    return frame.assign(p_bh=corrected, p_holm=holm(p))


def _tests(a: np.ndarray, b: np.ndarray) -> dict[str, np.ndarray | int]:
    with warnings.catch_warnings():
        # Latencies are often the same for a whole group, of which SciPy warns.
        warnings.simplefilter("ignore", RuntimeWarning)
        found = {f"{name}_{group}": value for group, x in (("a", a), ("b", b)) for name, value in _describe(x).items()}
        if min(len(a), len(b)) < 2:
            return found
        levene = stats.levene(a, b, center="mean", axis=0)
        pooled, welch = (stats.ttest_ind(a, b, equal_var=equal) for equal in (True, False))
    # Two values always lie equally far from their mean, which leaves Levene's test with nothing but rounding.
    comparable = max(len(a), len(b)) > 2
    unequal, varies = comparable & (levene.pvalue <= UNEQUAL_VARIANCES), (np.ptp(a, axis=0) + np.ptp(b, axis=0)) > 0
    for name, part in (("t", "statistic"), ("df", "df"), ("p", "pvalue")):
        found[name] = np.where(varies, np.where(unequal, getattr(welch, part), getattr(pooled, part)), np.nan)
    return found | {
        "levene": np.where(comparable & varies, levene.statistic, np.nan),
        "levene_p": np.where(comparable & varies, levene.pvalue, np.nan),
        "difference": a.mean(axis=0) - b.mean(axis=0),
        "effect_size": np.where(varies, pooled.statistic * np.sqrt(1 / len(a) + 1 / len(b)), np.nan),
    }


def _describe(x: np.ndarray) -> dict[str, np.ndarray | int]:
    found: dict[str, np.ndarray | int] = {"n": len(x), "mean": x.mean(axis=0), "sd": x.std(axis=0, ddof=1)}
    if len(x) > 2:
        found["ks"], found["ks_p"] = lilliefors(x)
    return found


def lilliefors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's Kolmogorov-Smirnov distance from the normal with its own mean and SD, and Lilliefors' p."""
    distance = np.where(np.ptp(x, axis=0) > 0, _distance(x), np.nan)
    farther = NORMAL_DRAWS - np.searchsorted(_normal_distances(len(x)), distance)
    return distance, np.where(np.isnan(distance), np.nan, (farther + 1) / (NORMAL_DRAWS + 1))


def _distance(x: np.ndarray) -> np.ndarray:
    expected = stats.norm.cdf(stats.zscore(np.sort(x, axis=0), ddof=1))
    steps = np.arange(len(x) + 1)[:, None] / len(x)
    return np.maximum(steps[1:] - expected, expected - steps[:-1]).max(axis=0)


@cache
def _normal_distances(n: int) -> np.ndarray:
    """They depend on ``n`` alone, so one simulation serves all features. statsmodels' table starts at four values."""
    return np.sort(_distance(np.random.default_rng(n).standard_normal((n, NORMAL_DRAWS))))
