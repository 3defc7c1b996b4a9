"""SSVEP features from banks of filters."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import get_window
from scipy.special import softmax

from mibci.dsp import filters
from mibci.dsp.cca import cca_scores
from mibci.dsp.peaks import within
from mibci.errors import InputError, check_integer, check_positive
from mibci.features.ssvep import MAINS, Feature, Stimulus

# A sub-band starts this far below its harmonic, and ends no later than this share of the Nyquist frequency.
MARGIN, HEADROOM = 12 / 13, 0.95
ORDER = 4
# The share of a window's two ends that is tapered, so that strong slow rhythms do not leak into the noise bands.
TAPER = 0.1
# A noise band leaves out the bins that are this near its line, since the response is in them.
GUARD_BINS = 1.5


def band_weights(n_bands: int) -> np.ndarray:
    """``n^-1.25 + 0.25`` (Chen et al., 2015)."""
    return np.arange(1, n_bands + 1) ** -1.25 + 0.25


@dataclass(frozen=True)
class SubBands(Feature):
    """A filter bank for SSVEP: each window as (n_bands, n_chans, n_times).

    Parameters
    ----------
    n_bands : int, default=3
        The most bands. The n-th starts just under the n-th harmonic of the lowest stimulus frequency.
    top : float, default=70.0
        Where all bands end in Hz, or lower if the sampling rate or the preprocessing's band demands it.
    """

    methods_name = "a filter bank"

    n_bands: int = 3
    top: float = 70.0

    def __post_init__(self) -> None:
        check_integer("model.n_bands", self.n_bands, 1)
        check_positive("model.top", self.top)

    def shape(self, n_chans: int, n_times: int) -> tuple[int, ...]:
        return -1, n_chans, n_times

    def bands(self, windows: np.ndarray, stimulus: Stimulus) -> list[np.ndarray]:
        top, lowest = min(self.top, stimulus.band[1], HEADROOM * stimulus.sfreq / 2), min(stimulus.frequencies)
        if top <= max(stimulus.frequencies):
            raise InputError(
                f"The filter bank ends at {top:g} Hz, which is not above the stimulus frequency "
                f"{max(stimulus.frequencies):g} Hz.\nRaise model.top or preprocess.band, or record at a higher rate."
            )
        edges = [MARGIN * lowest * n for n in range(1, self.n_bands + 1) if lowest * n < top]
        return [filters.zero_phase(windows, filters.design(stimulus.sfreq, edge, top, ORDER)) for edge in edges]

    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray:
        return np.stack(self.bands(windows, stimulus), axis=1, dtype=np.float32)


@dataclass(frozen=True)
class FBCCA(Feature):
    """Filter-bank CCA: the weighted sum of each target's squared correlations in the bands of ``SubBands``.

    Parameters
    ----------
    harmonics : int, default=3
        How many harmonics of each stimulus frequency to use, the fundamental included.
    n_bands : int, default=3
        The most bands; see ``SubBands``.
    top : float, default=70.0
        Where the bands end, in Hz.

    References
    ----------
    Chen et al. (2015).
    """

    methods_name = "filter-bank canonical correlation analysis"

    harmonics: int = 3
    n_bands: int = 3
    top: float = 70.0

    def __post_init__(self) -> None:
        check_integer("model.harmonics", self.harmonics, 1)
        SubBands(self.n_bands, self.top)

    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray:
        bands = SubBands(self.n_bands, self.top).bands(windows, stimulus)
        each = np.array([cca_scores(x, stimulus.sfreq, stimulus.frequencies, self.harmonics) for x in bands])
        return np.tensordot(band_weights(len(bands)), each**2, 1)


@dataclass(frozen=True)
class HarmonicCovariances(Feature):
    """Two covariances at each harmonic of each target: of the line itself, and of the noise on either side of it.

    A window gives (n_targets, harmonics, 2, n_chans, n_chans). Both are zero for a harmonic that the band lacks, or
    that the window is too short to tell from the mains.

    Parameters
    ----------
    harmonics : int, default=3
        How many harmonics of each stimulus frequency to use, the fundamental included.
    line_width, noise_width : float, default=0.1 and 4.0
        The standard deviations in Hz of the two Gaussian bands.
    """

    methods_name = "the covariances at and beside each harmonic"
    avoids_mains = True
    harmonics: int = 3
    line_width: float = 0.1
    noise_width: float = 4.0

    def __post_init__(self) -> None:
        check_integer("model.harmonics", self.harmonics, 1)
        check_positive("model.line_width", self.line_width)
        check_positive("model.noise_width", self.noise_width)

    def shape(self, n_chans: int, n_times: int) -> tuple[int, ...]:
        return -1, self.harmonics, 2, n_chans, n_chans

    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray:
        (n, n_chans, n_times), sfreq = windows.shape, stimulus.sfreq
        freqs, times = np.fft.rfftfreq(n_times, 1 / sfreq), np.arange(n_times) / sfreq
        spectrum = np.fft.rfft(windows * get_window(("tukey", TAPER), n_times))
        lines = np.outer(stimulus.frequencies, np.arange(1, self.harmonics + 1))
        offsets, guard = np.linspace(-2, 2, 9), GUARD_BINS * sfreq / n_times
        covs = np.zeros((n, *lines.shape, 2, n_chans, n_chans), np.float32)
        for (target, harmonic), hertz in np.ndenumerate(lines):
            at_mains = harmonic and any(abs(hertz - mains) <= guard for mains in MAINS)
            if hertz > stimulus.band[1] or hertz >= sfreq / 2 or at_mains:
                continue
            line = windows @ np.exp(-2j * np.pi * np.outer(times, hertz + self.line_width * offsets))
            covs[:, target, harmonic, 0] = _band_covariance(line, offsets) / n_times
            beside = within(freqs, stimulus.band) & (np.abs(freqs - hertz) > guard)
            distances = (freqs[beside] - hertz) / self.noise_width
            covs[:, target, harmonic, 1] = _band_covariance(spectrum[..., beside], distances) / n_times
        return covs


def _band_covariance(coefficients: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """From Fourier coefficients (n, n_chans, n_freqs) that lie so many standard deviations from the band's middle."""
    weights = softmax(-0.5 * distances**2) if len(distances) else distances
    return ((coefficients * weights) @ coefficients.conj().mT).real
