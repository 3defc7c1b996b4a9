"""Features of each channel on its own: band power, time-domain measures and wavelet energies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import signal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from mibci.data.trials import TrialArray, blocks
from mibci.dsp import autoregression
from mibci.dsp.spectra import welch
from mibci.dsp.time_domain import MEASURES
from mibci.errors import InputError, check_choice, check_integer, check_positive, import_extra

METHODS = ("fft", "stft", "periodogram", "modified_periodogram", "welch", "burg", "yule_walker")


def safe_log(values: np.ndarray) -> np.ndarray:
    """The logarithm, with a floor that only a flat channel meets."""
    return np.log(np.maximum(values, 1e-12))


class ChannelFeatures(TransformerMixin, BaseEstimator, ABC):
    """The base of transformers that measure each channel on its own, and learn nothing.

    They map (n_trials, n_chans, n_times) to rows whose columns run over the channels, and within each over its
    features.
    """

    consumes = "signal"
    reads_blocks = True

    @abstractmethod
    def check_settings(self) -> None: ...

    @abstractmethod
    def features(self, trials: np.ndarray) -> np.ndarray:
        """(n_trials, n_chans, n_times) to (n_trials, n_chans, n_features)."""

    def fit(self, X: Any, y: Any = None) -> Self:
        self.check_settings()
        return self

    def transform(self, X: np.ndarray | TrialArray) -> np.ndarray:
        return np.concatenate([self.features(block.astype(float)).reshape(len(block), -1) for _, block in blocks(X)])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class BandPower(ChannelFeatures):
    """Band power: the logarithm of each channel's mean spectral density in each band.

    Parameters
    ----------
    method : str, default="welch"
        ``periodogram``; ``modified_periodogram``, with a Hann taper; ``welch``; ``burg`` or ``yule_walker``; ``stft``,
        a value for each of Welch's windows; or ``fft``, the mean amplitude in place of density.
    bands : sequence of (float, float), default=((8, 13), (13, 30))
        In Hz, each at least 1 Hz wide. A band includes its lower edge, but not its upper.
    order : int, default=16
        The order of the autoregressive model of ``burg`` and ``yule_walker``.
    sfreq : float, optional
        The sampling rate in Hz. A model fills it in.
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


class TimeFeatures(ChannelFeatures):
    """Time-domain features of each channel.

    Parameters
    ----------
    measures : sequence of str, default=("activity", "mobility", "complexity")
        Some of ``mav``, ``power``, ``rms``, ``std``, ``sra``, ``skewness``, ``kurtosis``, and Hjorth's ``activity``,
        ``mobility`` and ``complexity``.
    """

    def __init__(self, measures: Sequence[str] = ("activity", "mobility", "complexity")) -> None:
        self.measures = measures

    def check_settings(self) -> None:
        if not isinstance(self.measures, list | tuple) or not self.measures:
            raise InputError("measures must be a list, such as [rms,mobility].")
        for name in self.measures:
            check_choice("measures", name, MEASURES)

    def features(self, trials: np.ndarray) -> np.ndarray:
        return np.stack([MEASURES[name](trials) for name in self.measures], axis=-1)


class WaveletEnergy(ChannelFeatures):
    """Wavelet energy: the logarithm of each channel's mean squared coefficient at each scale.

    Parameters
    ----------
    wavelet : str, default="db4"
        A name in PyWavelets, discrete such as ``db4`` or continuous such as ``morl``.
    levels : int, default=4
        A discrete wavelet gives the approximation and then this many details, coarsest first.
    freqs : sequence of float, default=(10, 14, 20, 26)
        A continuous wavelet gives one value for each of these, in Hz.
    sfreq : float, optional
        The sampling rate in Hz, for a continuous wavelet. A model fills it in.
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
