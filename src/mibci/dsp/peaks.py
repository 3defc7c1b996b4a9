"""A window's periodogram, and what its peaks say about an SSVEP."""

import numpy as np
from scipy import signal

RESOLUTION = 0.1
ALPHA_BAND = (10.0, 12.0)
# The width in Hz of the Gaussian at the fundamental. That at harmonic h is h times as wide.
SIGMA = 0.1


def periodogram(x: np.ndarray, sfreq: float, resolution: float | None = RESOLUTION) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and the one-sided density in µV²/Hz, untapered, and padded to bins ``resolution`` Hz apart."""
    length = max(x.shape[-1], round(sfreq / resolution) if resolution else 0)
    return signal.periodogram(x, sfreq, nfft=length, detrend=False)


def within(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """A mask of the band with both its edges, whatever rounding did to the bins."""
    return (freqs >= band[0] - 1e-9) & (freqs <= band[1] + 1e-9)


def alpha_power(trials: np.ndarray, sfreq: float, resolution: float | None = RESOLUTION) -> np.ndarray:
    """The mean density at 10-12 Hz over the channels of trials (n_trials, n_chans, n_times)."""
    freqs, density = periodogram(trials, sfreq, resolution)
    return density[..., within(freqs, ALPHA_BAND)].mean(axis=(1, 2))


def tallest_peaks(
    freqs: np.ndarray, density: np.ndarray, band: tuple[float, float], n_peaks: int
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and heights (n_trials, n_peaks) of the local maxima of density (n_trials, n_freqs), tallest first.

    Where there are fewer, the rest have height 0.
    """
    inner = density[:, 1:-1]
    heights = inner * ((inner > density[:, :-2]) & (inner >= density[:, 2:]) & within(freqs[1:-1], band))
    order = np.argsort(-heights, axis=1, kind="stable")[:, :n_peaks]
    return freqs[1:-1][order], np.take_along_axis(heights, order, axis=1)


def nearest_peak_scores(places: np.ndarray, heights: np.ndarray, frequencies: tuple[float, ...]) -> np.ndarray:
    """``1 / (1 + d)`` for each frequency's distance d in Hz from the first peak, or 0 if there is none."""
    return (heights[:, :1] > 0) / (1 + np.abs(places[:, :1] - np.array(frequencies)).round(9))


def gaussian_scores(
    places: np.ndarray, heights: np.ndarray, frequencies: tuple[float, ...], harmonics: int, sfreq: float
) -> np.ndarray:
    """The peaks' heights, weighted by an equal mixture of Gaussians at each frequency's harmonics below Nyquist."""
    orders = np.arange(1, harmonics + 1)
    centres, widths = np.outer(frequencies, orders), SIGMA * orders
    bells = np.exp(-0.5 * ((places[..., None, None] - centres) / widths) ** 2) / (widths * np.sqrt(2 * np.pi))
    return np.einsum("np,npfh->nf", heights, bells * (centres < sfreq / 2)) / harmonics
