"""Canonical correlation of trials with sines and cosines (Lin et al., 2006).

The canonical correlations of two sets of signals are the singular values of ``Q R'``, where the rows of Q and R are
orthonormal bases of the centred sets. So each trial and each reference needs one basis, and all pairs one product.
"""

from functools import lru_cache

import numpy as np

# Trials are stored in single precision, so a direction weaker than this share of the strongest is rounding.
RANK_TOLERANCE = 1e-6


def orthonormal_rows(x: np.ndarray) -> np.ndarray:
    """A basis of the centred rows of x (..., n_rows, n_times). Rows beyond their rank are zero."""
    centred = x - x.mean(axis=-1, keepdims=True, dtype=np.float64)
    vectors, values, _ = np.linalg.svd(centred.mT, full_matrices=False)
    # Centring leaves rounding noise of a constant signal, which must not count as its strongest direction.
    floor = np.maximum(RANK_TOLERANCE * values[..., :1], 1e-12 * np.abs(x).max(axis=(-2, -1))[..., None])
    return vectors.mT * (values > floor)[..., None]


def reference_signals(frequency: float, harmonics: int, n_times: int, sfreq: float) -> np.ndarray:
    """Sines, then cosines, (2 * harmonics, n_times). Those at or above the Nyquist frequency are zero."""
    hertz = frequency * np.arange(1, harmonics + 1)[:, None]
    angles = 2 * np.pi * hertz * np.arange(n_times) / sfreq
    return np.concatenate([wave(angles) * (hertz < sfreq / 2) for wave in (np.sin, np.cos)])


@lru_cache(maxsize=32)
def _reference_bases(frequencies: tuple[float, ...], harmonics: int, n_times: int, sfreq: float) -> np.ndarray:
    return orthonormal_rows(np.array([reference_signals(hertz, harmonics, n_times, sfreq) for hertz in frequencies]))


def cca_scores(trials: np.ndarray, sfreq: float, frequencies: tuple[float, ...], harmonics: int) -> np.ndarray:
    """The largest canonical correlation of trials (n_trials, n_chans, n_times) with each frequency's references."""
    references = _reference_bases(tuple(frequencies), harmonics, trials.shape[-1], sfreq)
    products = references.reshape(-1, trials.shape[-1]) @ orthonormal_rows(trials).mT
    products = products.reshape(len(trials), *references.shape[:2], -1)
    return np.sqrt(np.linalg.eigvalsh(products @ products.mT)[..., -1].clip(0, 1))
