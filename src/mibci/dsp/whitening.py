"""Whitening trials by a mean covariance, which makes different people's EEG more alike."""

import numpy as np

from mibci.dsp.covariance import shrink
from mibci.dsp.riemann import karcher_mean, matrix_function

# Enough to make a singular matrix invertible, and too little to change another.
_FLOOR = 1e-9


def mean_covariance(covs: np.ndarray, method: str) -> np.ndarray:
    """The arithmetic mean (He and Wu, 2020) or the Riemannian one (Zanini et al., 2018). Flat trials have no say."""
    live = covs[np.trace(covs, axis1=1, axis2=2) > 0]
    if not len(live):
        return np.eye(covs.shape[-1])
    return live.mean(axis=0) if method == "euclidean" else karcher_mean(shrink(live, _FLOOR))[0]


class RunningMean:
    """The n-th covariance moves the mean 1/n of the way towards itself: along a line, or along the geodesic.

    With a ``half_life``, a covariance's weight halves whenever so many more have come, and n is the sum of the weights.
    """

    def __init__(self, method: str, half_life: float | None = None) -> None:
        self._method, self._count = method, 0.0
        self._decay = 0.5 ** (1 / half_life) if half_life else 1.0
        self._mean: np.ndarray | None = None

    def extend(self, covs: np.ndarray) -> np.ndarray:
        """The mean after each of covs (n_trials, n_chans, n_chans). Flat trials have no say."""
        means, mean = np.empty_like(covs), np.eye(covs.shape[-1]) if self._mean is None else self._mean
        for index, cov in enumerate(shrink(covs, _FLOOR)):
            if np.trace(cov) > 0:
                self._count = self._count * self._decay + 1
                if self._method == "euclidean" or self._count == 1:
                    mean = mean * (1 - 1 / self._count) + cov / self._count
                else:
                    mean = _geodesic(mean, cov, 1 / self._count)
            means[index] = mean
        self._mean = mean
        return means


def running_means(covs: np.ndarray, method: str, half_life: float | None = None) -> np.ndarray:
    """For each trial, the mean of its own covariance and the earlier ones, updated as a live system would."""
    return RunningMean(method, half_life).extend(covs)


def _geodesic(start: np.ndarray, end: np.ndarray, share: float) -> np.ndarray:
    root, inverse = matrix_function(start, np.sqrt), whitener(start)
    return root @ matrix_function(inverse @ end @ inverse, lambda values: values**share) @ root


def whitener(covs: np.ndarray) -> np.ndarray:
    """``C^(-1/2)`` of covs (..., n_chans, n_chans). It is symmetric, so each row still belongs to its channel."""
    return matrix_function(shrink(covs, _FLOOR), lambda values: values**-0.5)
