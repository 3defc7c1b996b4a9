"""Autoregressive models ``x[t] = a[1] x[t-1] + ... + a[p] x[t-p] + noise``, for many signals at once.

Each estimator maps demeaned (..., n_times) to the coefficients (..., order) and the noise variance (...).
"""

import numpy as np


def _extend(coefficients: np.ndarray, reflection: np.ndarray) -> np.ndarray:
    """Levinson's step from one order to the next."""
    k = reflection[..., None]
    return np.concatenate([coefficients - k * coefficients[..., ::-1], k], axis=-1)


def yule_walker(x: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """From the biased autocorrelation, which always gives a stable model."""
    n_times = x.shape[-1]
    lags = np.stack([np.vecdot(x[..., lag:], x[..., : n_times - lag]) for lag in range(order + 1)], axis=-1) / n_times
    coefficients, noise = lags[..., :0], lags[..., 0]
    for lag in range(1, order + 1):
        reflection = (lags[..., lag] - np.vecdot(coefficients, lags[..., lag - 1 : 0 : -1])) / np.maximum(noise, 1e-300)
        coefficients, noise = _extend(coefficients, reflection), noise * (1 - reflection**2)
    return coefficients, noise


def burg(x: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Each step minimises the sum of the forward and backward prediction errors."""
    forward = backward = x
    coefficients = x[..., :0]
    for _ in range(order):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        reflection = 2 * np.vecdot(forward, backward) / np.maximum(energy, 1e-300)
        coefficients, k = _extend(coefficients, reflection), reflection[..., None]
        forward, backward = forward - k * backward, backward - k * forward
    return coefficients, np.mean(forward**2 + backward**2, axis=-1) / 2


def density(coefficients: np.ndarray, noise: np.ndarray, freqs: np.ndarray, sfreq: float) -> np.ndarray:
    """The model's one-sided power spectral density at ``freqs``, (..., n_freqs)."""
    delays = np.exp(-2j * np.pi * np.outer(np.arange(1, coefficients.shape[-1] + 1), freqs) / sfreq)
    return 2 * noise[..., None] / (sfreq * np.abs(1 - coefficients @ delays) ** 2)
