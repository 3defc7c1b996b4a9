"""Averages of trials, and their peaks. NaN stands for a channel of which no trial is left."""

import numpy as np


def clean(trials: np.ndarray, threshold: float | None = 81.0) -> np.ndarray:
    """Trials (..., n_times) in microvolts, with the samples at or beyond ``threshold`` set to the mean of the rest.

    Each channel of each trial is judged alone. It becomes NaN if it is all zeros, or at least half is such samples.
    """
    x = np.asarray(trials, dtype=np.float64)
    good = np.abs(x) < (np.inf if threshold is None else threshold)
    n_good = good.sum(axis=-1, keepdims=True)
    rest = x.sum(axis=-1, keepdims=True, where=good) / np.maximum(n_good, 1)
    kept = (2 * n_good > x.shape[-1]) & x.any(axis=-1, keepdims=True)
    return np.where(kept, np.where(good, x, rest), np.nan)


def average(trials: np.ndarray, threshold: float | None = 81.0, baseline: slice = slice(1)) -> np.ndarray:
    """The mean of cleaned trials (n_trials, ..., n_times), less its own mean over the ``baseline`` samples."""
    x = clean(trials, threshold)
    kept = np.isfinite(x[..., :1])
    with np.errstate(invalid="ignore"):
        mean = x.sum(axis=0, where=kept) / kept.sum(axis=0)
    return mean - mean[..., baseline].mean(axis=-1, keepdims=True)


def peak(erp: np.ndarray, window: slice, positive: bool) -> tuple[np.ndarray, np.ndarray]:
    """The signed maximum or minimum of (..., n_times) in ``window``, and its sample, the earliest of equals."""
    part = erp[..., window]
    amplitude = part.max(axis=-1) if positive else part.min(axis=-1)
    sample = window.start + (part == amplitude[..., None]).argmax(axis=-1)
    return amplitude, np.where(np.isnan(amplitude), np.nan, sample)
