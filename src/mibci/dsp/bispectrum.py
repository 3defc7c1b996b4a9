"""The bispectrum and bicoherence, summed over blocks of the frequency plane. It needs numba."""

import numpy as np
from numba import njit

# Sums may be reordered, which lets them use vector instructions. The order is the same for every signal.
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


def block_sums(spectra: np.ndarray, blocks: np.ndarray, floor: float) -> np.ndarray:
    """The sums of ``|B|``, ``|B|²``, ``|Bic|`` and ``|Bic|²`` over each block.

    ``B(f, g) = E[X(f) X(g) conj(X(f + g))]`` and ``Bic = B / sqrt(P(f) P(g) P(f + g))``, where ``P = E[|X|²]``.

    Parameters
    ----------
    spectra : ndarray of shape (n_signals, n_windows, n_freqs)
        One-sided. ``E`` is the mean over windows.
    blocks : ndarray of shape (n_blocks, 4)
        The start and stop of ``f``, then of ``g``. Cells with ``f + g`` past the end are left out.
    floor : float
        The least denominator of ``Bic``.

    Returns
    -------
    ndarray of shape (n_signals, n_blocks, 4)
    """
    return _block_sums(np.ascontiguousarray(spectra.real), np.ascontiguousarray(spectra.imag), blocks, float(floor))


@_compiled
def _block_sums(real: np.ndarray, imag: np.ndarray, blocks: np.ndarray, floor: float) -> np.ndarray:
    n_signals, n_windows, n_freqs = real.shape
    sums = np.zeros((n_signals, len(blocks), 4))
    row_real, row_imag, size = np.empty(n_freqs), np.empty(n_freqs), np.empty(n_freqs)
    for signal in range(n_signals):
        re, im = real[signal], imag[signal]
        amplitude = np.sqrt((re * re + im * im).sum(axis=0) / n_windows)
        for f in range(blocks[:, 0].min(), blocks[:, 1].max()):
            start, stop = n_freqs, 0
            for block in blocks:
                if block[0] <= f < block[1]:
                    start, stop = min(start, block[2]), max(stop, min(block[3], n_freqs - f))
            if start >= stop:
                continue
            _row(re, im, f, start, row_real[start:stop], row_imag[start:stop], size[start:stop])
            for number, block in enumerate(blocks):
                if block[0] <= f < block[1]:
                    _add_cells(size, amplitude, f, block[2], min(block[3], n_freqs - f), floor, sums[signal, number])
    return sums


@_compiled
def _row(
    re: np.ndarray, im: np.ndarray, f: int, start: int, real: np.ndarray, imag: np.ndarray, size: np.ndarray
) -> None:
    """Puts ``|B(f, g)|`` in ``size``, for ``g`` from ``start`` on. ``real`` and ``imag`` are room to work in."""
    real[:], imag[:] = 0.0, 0.0
    for window in range(len(re)):
        a, b = re[window, f], im[window, f]
        g_re, g_im = re[window, start:], im[window, start:]
        sum_re, sum_im = re[window, f + start :], im[window, f + start :]
        for g in range(len(size)):
            c, d = a * g_re[g] - b * g_im[g], a * g_im[g] + b * g_re[g]
            real[g] += c * sum_re[g] + d * sum_im[g]
            imag[g] += d * sum_re[g] - c * sum_im[g]
    for g in range(len(size)):
        size[g] = np.sqrt(real[g] ** 2 + imag[g] ** 2) / len(re)


@_compiled
def _add_cells(
    size: np.ndarray, amplitude: np.ndarray, f: int, start: int, stop: int, floor: float, sums: np.ndarray
) -> None:
    sizes, at_g, at_sum = size[start:stop], amplitude[start:], amplitude[f + start :]
    plain = squared = coherence = coherence_squared = 0.0
    for g in range(len(sizes)):
        ratio = sizes[g] / max(amplitude[f] * at_g[g] * at_sum[g], floor)
        plain += sizes[g]
        squared += sizes[g] ** 2
        coherence += ratio
        coherence_squared += ratio**2
    for place, value in enumerate((plain, squared, coherence, coherence_squared)):
        sums[place] += value
