"""The squared amplitude of an analytic signal, by the band of its momentary frequency. It needs numba."""

import numpy as np
from numba import njit
from scipy import fft


def quadrature(x: np.ndarray) -> np.ndarray:
    """The Hilbert transform along the last axis: the imaginary part of ``scipy.signal.hilbert(x)``."""
    spectrum = fft.rfft(x)
    spectrum *= -1j  # The inverse ignores the imaginary parts at 0 Hz and the Nyquist frequency, as it should.
    return fft.irfft(spectrum, x.shape[-1], overwrite_x=True)


def band_energy(x: np.ndarray, edges: np.ndarray, closed: str = "left") -> np.ndarray:
    """For each row and band, the sum of the squared amplitude while in the band, and the number of those samples.

    A sample's frequency is the step in phase to the next sample; the last has that of the one before.

    Parameters
    ----------
    x : ndarray of shape (n, n_times)
    edges : ndarray of shape (n_bands, 2)
        In cycles per sample.
    closed : {"left", "right", "both"}, default="left"
        Which edges belong to a band.

    Returns
    -------
    ndarray of shape (n, n_bands, 2)
    """
    angles = 2 * np.pi * np.minimum(edges, 0.5)
    limits = 1 - np.cos(angles) / (np.abs(np.cos(angles)) + np.sin(angles))
    limits = np.where([closed == "right", closed != "left"] | (edges > 0.5), np.nextafter(limits, np.inf), limits)
    return _band_energy(x, quadrature(x), limits)


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _band_energy(real: np.ndarray, imag: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """``turn`` rises with the step in phase, from -2 to 2, and so sorts samples as a far slower arctangent would."""
    n_times = real.shape[1]
    totals, turn, power = np.zeros((len(real), len(limits), 2)), np.empty(n_times), np.empty(n_times)
    for row in range(len(real)):
        a, b, next_a, next_b = real[row], imag[row], real[row, 1:], imag[row, 1:]
        for t in range(n_times - 1):
            cosine, sine = next_a[t] * a[t] + next_b[t] * b[t], next_b[t] * a[t] - next_a[t] * b[t]
            size = 1 - cosine / (abs(cosine) + abs(sine))  # NaN without amplitude, which is in no band.
            turn[t], power[t] = -size if sine < 0 else size, a[t] ** 2 + b[t] ** 2
        turn[-1], power[-1] = turn[-2], a[-1] ** 2 + b[-1] ** 2
        for band in range(len(limits)):
            low, high, energy, count = limits[band, 0], limits[band, 1], 0.0, 0
            for t in range(n_times):
                inside = (low <= turn[t]) & (turn[t] < high)
                energy += power[t] * inside
                count += inside
            totals[row, band, 0], totals[row, band, 1] = energy, count
    return totals
