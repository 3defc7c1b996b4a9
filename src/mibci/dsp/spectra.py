"""Power spectra."""

import numpy as np
from scipy import signal


def welch(x: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and Welch's density in µV²/Hz, from Hann windows of one second that overlap by half."""
    length = min(round(sfreq), x.shape[-1])
    windows = np.lib.stride_tricks.sliding_window_view(x, length, axis=-1)[..., :: length - length // 2, :]
    taper = signal.get_window("hann", length)
    power = np.abs(np.fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper)) ** 2
    power[..., 1 : (length + 1) // 2] *= 2
    return np.fft.rfftfreq(length, 1 / sfreq), power.mean(axis=-2) / (sfreq * (taper**2).sum())
