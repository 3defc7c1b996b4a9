"""What every family of features has, and the frequency grid and signals that it is given."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mibci.dsp.spectra import densities
from mibci.errors import InputError
from mibci.features.bank.settings import Band, Settings

FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Grid:
    """What a rate and a trial's length allow: the windows, their frequencies, and the bands that these resolve."""

    settings: Settings
    sfreq: float
    n_times: int

    def __post_init__(self) -> None:
        if self.length < FEWEST_SAMPLES:
            raise InputError(
                f"The feature bank needs {FEWEST_SAMPLES} samples in a window, and has {self.length}.\n"
                "Lengthen the trials, or the bank's window."
            )
        if self.nfft < self.length:
            raise InputError(
                f"nfft={self.nfft} is less than the {self.length} samples of a window at {self.sfreq:g} Hz.\n"
                "Raise it, or set it to null."
            )

    @property
    def length(self) -> int:
        """Samples in a window. A shorter trial is one window."""
        return min(round(self.settings.window * self.sfreq), self.n_times)

    @property
    def n_windows(self) -> int:
        return self.n_times // self.length

    @property
    def nfft(self) -> int:
        return self.settings.nfft or round(self.settings.window * self.sfreq)

    @cached_property
    def freqs(self) -> np.ndarray:
        return np.arange(self.nfft // 2 + 1) * self.sfreq / self.nfft

    def inside(self, band: Band) -> np.ndarray:
        """Which of ``freqs`` belong to the band."""
        _, low, high = band
        freqs, closed = self.freqs.round(9), self.settings.closed
        return (freqs > low if closed == "right" else freqs >= low) & (
            freqs < high if closed == "left" else freqs <= high
        )

    def resolved(self, bands: Iterable[Band]) -> list[Band]:
        return [band for band in bands if band[1] < self.sfreq / 2 and self.inside(band).any()]

    @cached_property
    def bands(self) -> list[Band]:
        return self.resolved(self.settings.bands)

    @cached_property
    def all_bands(self) -> list[Band]:
        return [*self.bands, *self.resolved(self.settings.extra_bands)]

    def band_remarks(self, bands: Iterable[Band]) -> list[str]:
        nyquist, said = self.sfreq / 2, []
        for band in bands:
            name, low, high = band
            if low >= nyquist:
                said.append(f"The {name} band is left out: it lies above the Nyquist frequency, {nyquist:g} Hz.")
            elif not self.inside(band).any():
                said.append(f"The {name} band is left out: frequencies {self.freqs[1]:.3g} Hz apart all miss it.")
            elif high > nyquist:
                said.append(f"The {name} band ends at the Nyquist frequency, {nyquist:g} Hz, in place of {high:g} Hz.")
        return said

    def window_remarks(self) -> list[str]:
        if self.length == round(self.settings.window * self.sfreq):
            return []
        return [f"Trials are shorter than the window of {self.settings.window:g} s, so each is one window."]


class Measure(NamedTuple):
    """One value of a channel or pair. One that draws on two bands has both, as in ``alpha+beta``."""

    name: str
    band: str = ""


@dataclass(frozen=True, eq=False)
class Signals:
    """A batch of single-channel signals. What the families share of them is computed once.

    Parameters
    ----------
    x : float64 ndarray of shape (n_signals, n_times)
        Each row is one channel of one trial.
    grid : Grid
    """

    x: np.ndarray
    grid: Grid

    @cached_property
    def centred(self) -> np.ndarray:
        # The first sample goes first, so that a flat channel is exactly zero, whatever its level.
        shifted = self.x - self.x[:, :1]
        shifted -= shifted.mean(axis=1, keepdims=True)
        return shifted

    @cached_property
    def std(self) -> np.ndarray:
        return np.sqrt(np.vecdot(self.centred, self.centred) / (self.grid.n_times - self.grid.settings.ddof))

    @cached_property
    def density(self) -> np.ndarray:
        """The STFT's power spectral density in µV²/Hz, (n_signals, n_windows, n_freqs)."""
        grid, settings = self.grid, self.grid.settings
        return densities(self.x, grid.sfreq, grid.length, grid.nfft, settings.stft_taper, settings.stft_demean)


class Family(ABC):
    """A family as it is at one rate and trial length. A subclass fills in ``measures`` and ``remarks``.

    A ``paired`` family's values of single channels are turned into those of pairs by its ``contrast``.
    """

    paired = False
    packages: tuple[str, ...] = ()  # Those of the features extra that it needs.

    def __init__(self, grid: Grid) -> None:
        self.grid, self.settings = grid, grid.settings
        self.measures: list[Measure] = []
        self.remarks: list[str] = []

    @abstractmethod
    def values(self, signals: Signals) -> np.ndarray:
        """(n_signals, n_measures)."""

    def contrast(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first - second

    def floored(self, values: np.ndarray) -> np.ndarray:
        """For a denominator or a logarithm."""
        return np.maximum(values, self.settings.floor)
