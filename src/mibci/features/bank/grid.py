"""What a rate and a trial's length allow: the windows, their frequencies, and the bands that these resolve."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mibci.errors import InputError
from mibci.features.bank.settings import Band, Settings

FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Grid:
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
        short = self.length < round(self.settings.window * self.sfreq)
        return [f"Trials are shorter than the window of {self.settings.window:g} s, so each is one window."] * short
