"""What the two wavelet families share: the level that stands for each band, and the values at each level."""

import math

import numpy as np

from mibci.errors import import_extra
from mibci.features.bank.family import Family, Grid

# At this rate the levels are A5 for delta, D5 for theta, D4 for alpha, D3 for beta and D2 for gamma.
USUAL_SFREQ, USUAL_LEVELS = 200.0, 5
ABOVE_DEEPEST = {"delta": 0, "theta": 0, "alpha": 1, "beta": 2, "gamma": 3}
FILTER_LENGTH = 8  # Of both wavelets.


class Wavelets(Family):
    """``levels`` has the level of each of ``bands`` that the trials allow. Delta is an approximation."""

    packages = ("pywt",)
    wavelet: str
    bands: tuple[str, ...]

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        deepest = self.settings.dwt_levels or USUAL_LEVELS + round(math.log2(grid.sfreq / USUAL_SFREQ))
        self.levels: dict[str, int] = {}
        for band in self.bands:
            level = deepest - ABOVE_DEEPEST[band]
            if level < 1:
                self.remarks.append(f"{self.wavelet} has no level for {band} at {grid.sfreq:g} Hz, so it is left out.")
            elif level > math.log2(grid.n_times / (FILTER_LENGTH - 1)):  # Every coefficient would feel the ends.
                self.remarks.append(f"Trials are too short for {self.wavelet}'s {band} level, so it is left out.")
            else:
                self.levels[band] = level

    def decompose(self, x: np.ndarray) -> list[np.ndarray]:
        """The deepest approximation, then the details from level 1 down, so that level ``j`` is item ``j``."""
        pywt, mode = import_extra("pywt", "features"), self.settings.dwt_extension
        parts = pywt.wavedec(x, self.wavelet, mode, max(self.levels.values()))
        if self.settings.dwt_source == "reconstruction":
            alone = ([part if part is kept else np.zeros_like(part) for part in parts] for kept in parts)
            parts = [pywt.waverec(one, self.wavelet, mode)[:, : x.shape[1]] for one in alone]
        return [parts[0], *parts[:0:-1]]

    def energy(self, part: np.ndarray) -> np.ndarray:
        return np.vecdot(part, part) / (part.shape[1] if self.settings.dwt_energy == "mean" else 1)
