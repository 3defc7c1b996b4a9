"""Wavelet energies, through PyWavelets."""

from collections.abc import Sequence

import numpy as np

from mibci.errors import InputError, check_integer, check_positive, import_extra
from mibci.features.base import ChannelFeatures, safe_log


class WaveletEnergy(ChannelFeatures):
    """The logarithm of the mean squared coefficient at each scale.

    A discrete ``wavelet``, such as ``db4``, gives the approximation and then ``levels`` details, coarsest first.
    A continuous one, such as ``morl``, gives one value for each of ``freqs``, in Hz.
    """

    def __init__(
        self,
        wavelet: str = "db4",
        levels: int = 4,
        freqs: Sequence[float] = (10, 14, 20, 26),
        sfreq: float | None = None,
    ) -> None:
        self.wavelet = wavelet
        self.levels = levels
        self.freqs = freqs
        self.sfreq = sfreq

    def check_settings(self) -> None:
        pywt = import_extra("pywt", "features")
        check_integer("levels", self.levels, 1)
        if isinstance(pywt.DiscreteContinuousWavelet(self.wavelet), pywt.ContinuousWavelet):
            nyquist = check_positive("sfreq", self.sfreq) / 2
            if max(check_positive("freqs", freq) for freq in self.freqs) >= nyquist:
                raise InputError(f"freqs must lie below the Nyquist frequency, {nyquist:g} Hz.")

    def features(self, trials: np.ndarray) -> np.ndarray:
        pywt = import_extra("pywt", "features")
        if isinstance(pywt.DiscreteContinuousWavelet(self.wavelet), pywt.Wavelet):
            coefficients = pywt.wavedec(trials, self.wavelet, level=self.levels)
        else:
            scales = pywt.frequency2scale(self.wavelet, np.divide(self.freqs, self.sfreq or 0))
            coefficients = pywt.cwt(trials, scales, self.wavelet, method="fft")[0]
        return safe_log(np.stack([np.mean(np.abs(scale) ** 2, axis=-1) for scale in coefficients], axis=-1))
