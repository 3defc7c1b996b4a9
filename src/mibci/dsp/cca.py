"""Canonical correlation of trials with sines and cosines (Lin et al., 2006).

The canonical correlations of two sets of signals are the singular values of their cross-products, once each set is
centred and whitened. So each reference is factorised once, each trial once, and one product serves all pairs.
"""

from functools import lru_cache

import numpy as np

# Trials are stored in single precision, so a direction weaker than this share of the strongest is rounding.
RANK_TOLERANCE = 1e-5
# Samples that are worked on at a time, so that they stay in the processor's cache.
_BLOCK = 2**16


def _whitening(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x (..., n_rows, n_times) centred, and the matrix that makes its rows orthonormal, or zero beyond their rank.

    The singular vectors come from the small matrix ``x x'``, in a fraction of the time that an SVD of x takes.
    """
    means = x.mean(axis=-1, keepdims=True, dtype=np.float64)
    centred = x - means
    values, vectors = np.linalg.eigh(centred @ centred.mT)
    # Centring leaves rounding noise of a constant signal, which must not count as its strongest direction.
    floor = np.maximum(RANK_TOLERANCE**2 * values[..., -1:], 1e-24 * x.shape[-1] * (means**2).max(axis=-2))
    return centred, vectors.mT / np.sqrt(np.where(values > floor, values, np.inf))[..., None]


def reference_signals(frequency: float, harmonics: int, n_times: int, sfreq: float) -> np.ndarray:
    """Sines, then cosines, (2 * harmonics, n_times). Those at or above the Nyquist frequency are zero."""
    hertz = frequency * np.arange(1, harmonics + 1)[:, None]
    angles = 2 * np.pi * hertz * np.arange(n_times) / sfreq
    return np.concatenate([wave(angles) * (hertz < sfreq / 2) for wave in (np.sin, np.cos)])


@lru_cache(maxsize=32)
def _reference_bases(frequencies: tuple[float, ...], harmonics: int, n_times: int, sfreq: float) -> np.ndarray:
    centred, whitener = _whitening(np.array([reference_signals(f, harmonics, n_times, sfreq) for f in frequencies]))
    return (whitener @ centred).reshape(-1, n_times)


def cca_scores(trials: np.ndarray, sfreq: float, frequencies: tuple[float, ...], harmonics: int) -> np.ndarray:
    """The largest canonical correlation of trials (n_trials, n_chans, n_times) with each frequency's references."""
    n_trials, n_chans, n_times = trials.shape
    references = _reference_bases(tuple(frequencies), harmonics, n_times, sfreq)
    products, step = np.empty((n_trials, len(references), n_chans)), max(_BLOCK // (n_chans * n_times), 1)
    for first in range(0, n_trials, step):
        centred, whitener = _whitening(trials[first : first + step])
        products[first : first + step] = references @ centred.mT @ whitener.mT
    pairs = products.reshape(n_trials, len(frequencies), 2 * harmonics, n_chans)
    return np.sqrt(np.linalg.eigvalsh(pairs @ pairs.mT)[..., -1].clip(0, 1))
