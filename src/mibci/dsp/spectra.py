"""Spectra of a signal's consecutive windows, and Welch's mean of them."""

from functools import lru_cache

import numpy as np
from scipy import fft


@lru_cache(maxsize=16)
def _taper(name: str, length: int) -> np.ndarray:
    from scipy.signal import get_window  # Slow to import, and features that are cached do not need it.

    return get_window(name, length)


def cut_windows(x: np.ndarray, length: int, step: int) -> np.ndarray:
    """A view (..., n_windows, length) of (..., n_times). Samples after the last whole window are left out."""
    return np.lib.stride_tricks.sliding_window_view(x, length, axis=-1)[..., ::step, :]


def transforms(windows: np.ndarray, nfft: int, taper: str, demean: bool) -> np.ndarray:
    """The one-sided, unscaled Fourier transform of each tapered window, (..., nfft // 2 + 1)."""
    if demean:
        windows = windows - windows.mean(axis=-1, keepdims=True)
    return fft.rfft(windows * _taper(taper, windows.shape[-1]), nfft)


def densities(x: np.ndarray, sfreq: float, length: int, nfft: int, taper: str, demean: bool) -> np.ndarray:
    """The one-sided power spectral density of windows that do not overlap, (..., n_windows, nfft // 2 + 1)."""
    spectra = transforms(cut_windows(x, length, length), nfft, taper, demean)
    scale = np.full(spectra.shape[-1], 1 / (sfreq * np.sum(_taper(taper, length) ** 2)))
    scale[1 : (nfft + 1) // 2] *= 2
    return (spectra.real**2 + spectra.imag**2) * scale


def welch(x: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and Welch's density in µV²/Hz, from Hann windows of one second that overlap by half."""
    length = min(round(sfreq), x.shape[-1])
    windows = cut_windows(x, length, length - length // 2)
    taper = _taper("hann", length)
    power = np.abs(np.fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper)) ** 2
    power[..., 1 : (length + 1) // 2] *= 2
    return np.fft.rfftfreq(length, 1 / sfreq), power.mean(axis=-2) / (sfreq * (taper**2).sum())
