"""Trials whose amplitude is far from that of the others."""

import numpy as np

# However alike the other trials are, an outlier is at least this many times larger or smaller than the median one.
LEAST_RATIO = 3.0
# More than this share of the trials is a state of the subject, or a class, and no accident.
LARGEST_SHARE = 0.2
FEWEST_TRIALS = 5
_MAD_TO_SD = 1.4826


def outlying(variances: np.ndarray, threshold: float, recordings: np.ndarray | None = None) -> np.ndarray:
    """Which trials have a channel whose log amplitude is far from that channel's median.

    Parameters
    ----------
    variances : ndarray of shape (n_trials, n_chans)
    threshold : float
        In robust standard deviations, from the median absolute deviation.
    recordings : ndarray of shape (n_trials,), optional
        Each trial's recording. An outlier must stand out from that too: a contact that is poor throughout one recording
        is no reason to lose all its trials.

    Returns
    -------
    bool ndarray of shape (n_trials,)
        True for at most a fifth of the trials, the furthest.
    """
    found = np.zeros(len(variances), bool)
    if len(variances) < FEWEST_TRIALS:
        return found
    # A flat channel holds only rounding errors, whose size means nothing.
    levels = np.log(np.maximum(variances, max(1e-6 * float(np.median(variances)), 1e-60))) / 2
    distances = np.abs(levels - np.median(levels, axis=0))
    limits = np.maximum(threshold * _MAD_TO_SD * np.median(distances, axis=0), np.log(LEAST_RATIO))
    for own in () if recordings is None else (recordings == number for number in np.unique(recordings)):
        if own.sum() >= FEWEST_TRIALS:
            distances[own] = np.minimum(distances[own], np.abs(levels[own] - np.median(levels[own], axis=0)))
    excess = (distances / limits).max(axis=1)
    furthest = np.argsort(-excess, kind="stable")[: int(LARGEST_SHARE * len(excess))]
    found[furthest] = excess[furthest] > 1
    return found


def without_outliers(covs: np.ndarray, threshold: float, causal: bool) -> np.ndarray:
    """Covariances (n_trials, n_chans, n_chans) to be averaged, with the mean of the others in each outlier's place.

    If it is ``causal``, each trial is judged and replaced by the earlier ones alone.
    """
    variances, kept = np.diagonal(covs, axis1=1, axis2=2), np.array(covs)
    if not causal:
        found = outlying(variances, threshold)
        kept[found] = covs[~found].mean(axis=0)
        return kept
    for trial in range(len(covs)):
        if outlying(variances[: trial + 1], threshold)[-1]:
            kept[trial] = kept[:trial].mean(axis=0)
    return kept
