"""What the SSVEP decoders measure in one window. Nothing here sees a label or another window."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mibci.data.channels import find_channels
from mibci.dsp import filters, peaks
from mibci.dsp.cca import cca_scores
from mibci.errors import InputError, check_integer, listing

Band = tuple[float | None, float | None]
MAINS, MAINS_DISTANCE = (50.0, 60.0), 0.3


@dataclass(frozen=True)
class Stimulus:
    """The stimulus frequencies, the rate of the windows, and the band that was kept of them, all in Hz."""

    frequencies: tuple[float, ...]
    sfreq: float
    band: tuple[float, float]

    def check(self) -> None:
        (low, high), nyquist = self.band, self.sfreq / 2
        if max(self.frequencies) >= nyquist:
            raise InputError(
                f"The stimulus frequency {max(self.frequencies):g} Hz is not below the trials' Nyquist frequency, "
                f"{nyquist:g} Hz.\nCorrect data.frequencies, or use a higher sampling rate."
            )
        if outside := [f"{hertz:g}" for hertz in self.frequencies if not low <= hertz <= high]:
            raise InputError(
                f"The stimulus frequency {listing(outside)} Hz is outside preprocess.band, {low:g} to {high:g} Hz.\n"
                "Correct data.frequencies, or widen the band."
            )

    def mains_among(self, harmonics: int) -> set[float]:
        """The mains frequencies in the band that could pass for one of a target's first harmonics."""
        lines = np.outer(self.frequencies, np.arange(1, harmonics + 1))
        return {hertz for hertz in MAINS if hertz <= self.band[1] and np.abs(lines - hertz).min() < MAINS_DISTANCE}


class Feature(ABC):
    """The base of SSVEP features: a frozen dataclass that maps windows (n, n_chans, n_times) to an array each.

    Attributes
    ----------
    usual_channels : tuple of str
        Those that it reads where the data has them. Without any, it reads all.
    avoids_mains : bool
        Whether it leaves out the harmonics that mains noise could pass for.
    """

    usual_channels: ClassVar[tuple[str, ...]] = ()
    avoids_mains: ClassVar[bool] = False

    @abstractmethod
    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray: ...

    def shape(self, n_chans: int, n_times: int) -> tuple[int, ...]:
        """Of one window's array, as a classifier is given it."""
        return (-1,)

    @property
    def n_harmonics(self) -> int:
        """How many harmonics of each target it reads: its field ``harmonics``, if it has one."""
        return vars(self).get("harmonics", 1)


@dataclass(frozen=True)
class NearestPeak(Feature):
    """How near each target is to the tallest peak of the channels' mean spectrum."""

    methods_name = "the target nearest to the tallest spectral peak"
    usual_channels = ("O1",)

    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray:
        return peaks.nearest_peak_scores(*_peaks(windows, stimulus, 1), stimulus.frequencies)


@dataclass(frozen=True)
class GaussianPeaks(Feature):
    """How well the tallest peaks of the channels' mean spectrum fit each target's harmonics.

    Parameters
    ----------
    n_peaks : int, default=20
        How many of the tallest peaks count.
    harmonics : int, default=3
        How many harmonics of each stimulus frequency to use, the fundamental included.
    """

    methods_name = "a Gaussian mixture score of the spectral peaks"
    usual_channels = ("O1",)
    n_peaks: int = 20
    harmonics: int = 3

    def __post_init__(self) -> None:
        check_integer("model.n_peaks", self.n_peaks, 1)
        check_integer("model.harmonics", self.harmonics, 1)

    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray:
        found = _peaks(windows, stimulus, self.n_peaks)
        return peaks.gaussian_scores(*found, stimulus.frequencies, self.harmonics, stimulus.sfreq)


def _peaks(windows: np.ndarray, stimulus: Stimulus, n_peaks: int) -> tuple[np.ndarray, np.ndarray]:
    freqs, density = peaks.periodogram(windows, stimulus.sfreq)
    return peaks.tallest_peaks(freqs, density.mean(axis=1), stimulus.band, n_peaks)


@dataclass(frozen=True)
class Spectra(Feature):
    """The channels' periodograms, end to end."""

    methods_name = "the periodograms"
    usual_channels = ("O1", "O2")

    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray:
        return peaks.periodogram(windows, stimulus.sfreq)[1].reshape(len(windows), -1)


@dataclass(frozen=True)
class CCA(Feature):
    """Canonical correlation analysis: a window's largest correlation with each target's sines and cosines.

    Parameters
    ----------
    harmonics : int, default=3
        How many harmonics of each stimulus frequency to use, the fundamental included.
    """

    methods_name = "canonical correlation analysis"

    harmonics: int = 3

    def __post_init__(self) -> None:
        check_integer("model.harmonics", self.harmonics, 1)

    def __call__(self, windows: np.ndarray, stimulus: Stimulus) -> np.ndarray:
        return cca_scores(windows, stimulus.sfreq, stimulus.frequencies, self.harmonics)


def filter_windows(x: np.ndarray, sfreq: float, band: Band, order: int) -> np.ndarray:
    """Demean, high-pass, low-pass and demean again, with Butterworth filters that run both ways inside the window."""
    x = x - x.mean(axis=-1, keepdims=True, dtype=np.float64)
    for edges in ((band[0], None), (None, band[1])):
        x = filters.zero_phase(x, filters.design(sfreq, *edges, order))
    return x - x.mean(axis=-1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A ``Transform`` that crops a trial, filters it, and gives one row.

    The row is the largest amplitude, the alpha power, and then ``feature``, flattened.

    Parameters
    ----------
    feature : Feature
    frequencies : tuple of float
        The stimulus frequencies in Hz.
    n_times : int
        How many samples to keep from the trial's start.
    band : (float or None, float or None)
        In Hz, as in the preprocessing.
    order : int or None
        Of the band's filters; ``None`` if the preprocessing has applied them.
    channels, alpha_channels : tuple of str
        Those of the feature, and of the alpha power. Without any of the latter, that is 0.
    """

    feature: Feature
    frequencies: tuple[float, ...]
    n_times: int
    band: Band
    order: int | None
    channels: tuple[str, ...]
    alpha_channels: tuple[str, ...]

    def stimulus(self, sfreq: float) -> Stimulus:
        return Stimulus(self.frequencies, sfreq, (self.band[0] or 0.0, self.band[1] or sfreq / 2))

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        used = tuple(dict.fromkeys((*self.channels, *self.alpha_channels)))
        x = trials[:, find_channels(used, channels, "The data", "model.channels"), : self.n_times]
        x = filter_windows(x, sfreq, self.band if self.order else (None, None), self.order or 1)
        occipital = [used.index(name) for name in self.alpha_channels]
        alpha = peaks.alpha_power(x[:, occipital], sfreq) if occipital else np.zeros(len(x))
        values = self.feature(x[:, : len(self.channels)], self.stimulus(sfreq))
        return np.column_stack([np.abs(x).max(axis=(1, 2)), alpha, values.reshape(len(x), -1)]).astype(values.dtype)
