"""Per-trial covariance, for all trials at once."""

import numpy as np

ESTIMATORS = ("oas", "sample")


def sample_covariance(trials: np.ndarray) -> np.ndarray:
    """Covariance of each demeaned trial, divided by ``n_times``.

    Parameters
    ----------
    trials : ndarray of shape (n_trials, n_chans, n_times)

    Returns
    -------
    float64 ndarray of shape (n_trials, n_chans, n_chans)
    """
    centred = trials.astype(np.float64)
    centred -= centred.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / trials.shape[-1]


def weighted_covariance(trials: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """As ``sample_covariance``, with each sample counting by its share of the weights (n_times,)."""
    shares = weights / weights.sum()
    centred = trials - (trials @ shares)[..., None]
    return (centred * shares) @ centred.swapaxes(-1, -2)


def shrink(covs: np.ndarray, amount: float | np.ndarray) -> np.ndarray:
    """``(1 - a) C + a tr(C) / n_chans I`` for covs (..., n_chans, n_chans), with one amount or one per matrix."""
    n_chans = covs.shape[-1]
    weight = np.asarray(amount, dtype=float)
    diagonal = np.arange(n_chans)
    shrunk = (1 - weight)[..., None, None] * covs
    shrunk[..., diagonal, diagonal] += (weight * np.trace(covs, axis1=-2, axis2=-1) / n_chans)[..., None]
    return shrunk


def oas_covariance(trials: np.ndarray) -> np.ndarray:
    """Oracle approximating shrinkage (Chen et al., 2010) of each trial, in scikit-learn's form."""
    covs = sample_covariance(trials)
    n_chans, n_times = trials.shape[-2:]
    mean_square = np.einsum("ncd,ncd->n", covs, covs) / n_chans**2
    squared_level = (np.trace(covs, axis1=-2, axis2=-1) / n_chans) ** 2
    denominator = (n_times + 1) * (mean_square - squared_level / n_chans)
    amount = np.divide(mean_square + squared_level, denominator, out=np.ones(len(covs)), where=denominator > 0)
    return shrink(covs, np.minimum(amount, 1.0))
