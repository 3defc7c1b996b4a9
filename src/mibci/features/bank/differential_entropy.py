"""Differential entropy in each band: that of a Gaussian with the band's power, ``ln(2 pi e P) / 2``."""

import numpy as np

from mibci.features.bank.family import Family, Grid, Measure, Signals
from mibci.features.bank.stft import power_weights


class DifferentialEntropy(Family):
    """In nats, for each of the STFT's windows, and then averaged over them."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("entropy", name) for name, _, _ in grid.bands]
        self.remarks = [*grid.window_remarks(), *grid.band_remarks(self.settings.bands)]
        self._weights = power_weights(grid, grid.bands, "integral")

    def values(self, signals: Signals) -> np.ndarray:
        return 0.5 * np.log(2 * np.pi * np.e * self.floored(signals.density @ self._weights)).mean(axis=1)
