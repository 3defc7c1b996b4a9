"""Power in frequency bands, by several estimators of the spectrum."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from mibci.dsp import autoregression
from mibci.dsp.spectra import welch
from mibci.errors import InputError, check_choice, check_integer, check_positive
from mibci.features.base import ChannelFeatures, safe_log

METHODS = ("fft", "stft", "periodogram", "modified_periodogram", "welch", "burg", "yule_walker")


class BandPower(ChannelFeatures):
    """The logarithm of the mean spectral density in each of ``bands``, from its lower edge up to its upper.

    method: ``periodogram``; ``modified_periodogram``, with a Hann taper; ``welch``; ``burg`` or ``yule_walker``, of
        ``order``; ``stft``, a value for each of Welch's windows; or ``fft``, the mean amplitude in place of density.
    """

    def __init__(
        self,
        method: str = "welch",
        bands: Sequence[Sequence[float]] = ((8, 13), (13, 30)),
        order: int = 16,
        sfreq: float | None = None,
    ) -> None:
        self.method = method
        self.bands = bands
        self.order = order
        self.sfreq = sfreq

    def check_settings(self) -> None:
        check_choice("method", self.method, METHODS)
        check_integer("order", self.order, 1)
        nyquist = check_positive("sfreq", self.sfreq) / 2
        if np.ndim(self.bands) != 2 or not all(
            len(b) == 2 and 0 <= b[0] <= b[1] - 1 <= nyquist - 1 for b in self.bands
        ):
            raise InputError(f"bands must be pairs like [[8,13],[13,30]], at least 1 Hz wide and below {nyquist:g} Hz.")

    def features(self, trials: np.ndarray) -> np.ndarray:
        freqs, spectra = self._spectra(trials - trials.mean(axis=-1, keepdims=True), float(self.sfreq or 0))
        inside = [(low <= freqs) & (freqs < high) for low, high in self.bands]
        if not all(map(np.any, inside)):
            raise InputError("The trials are too short to resolve one of the bands. Widen it, or lengthen them.")
        return safe_log(np.stack([spectra[..., band].mean(axis=-1) for band in inside], axis=-1))

    def _spectra(self, x: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
        freqs = np.fft.rfftfreq(x.shape[-1], 1 / sfreq)
        if self.method == "fft":
            return freqs, 2 * np.abs(np.fft.rfft(x)) / x.shape[-1]
        if self.method == "welch":
            return welch(x, sfreq)
        if self.method == "stft":
            length = min(round(sfreq), x.shape[-1])
            freqs, _, windows = signal.spectrogram(x, sfreq, "hann", length, length // 2)
            return freqs, windows.mT
        if self.method.endswith("periodogram"):
            return signal.periodogram(x, sfreq, "boxcar" if self.method == "periodogram" else "hann")
        fit = autoregression.burg if self.method == "burg" else autoregression.yule_walker
        return freqs, autoregression.density(*fit(x, self.order), freqs, sfreq)
