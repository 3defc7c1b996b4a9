"""The energy of the slow bands under the ``bior3.3`` wavelet."""

import numpy as np

from mibci.features.bank.dwt import Wavelets
from mibci.features.bank.family import Grid, Measure, Signals


class Biorthogonal(Wavelets):
    wavelet = "bior3.3"
    bands = ("delta", "theta", "alpha")

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("energy", band) for band in self.levels]

    def values(self, signals: Signals) -> np.ndarray:
        parts = self.decompose(signals.x)
        return np.column_stack([self.energy(parts[0 if band == "delta" else j]) for band, j in self.levels.items()])
