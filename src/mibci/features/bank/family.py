"""What every family of features has, and the signals that it is given."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mibci.dsp.windows import densities
from mibci.features.bank.grid import Grid


class Measure(NamedTuple):
    """One value of a channel or pair. One that draws on two bands has both, as in ``alpha+beta``."""

    name: str
    band: str = ""


@dataclass(frozen=True, eq=False)
class Signals:
    """x: float64 (n_signals, n_times), each row one channel of one trial. What families share is computed once."""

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
