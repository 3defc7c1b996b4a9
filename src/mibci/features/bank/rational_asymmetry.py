"""The mean STFT power of a pair's first electrode, divided by that of its second."""

import numpy as np

from mibci.features.bank.family import Family, Grid, Measure, Signals
from mibci.features.bank.stft import power_weights


class RationalAsymmetry(Family):
    paired = True

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("ratio", name) for name, _, _ in grid.all_bands]
        self.remarks = [*grid.window_remarks(), *grid.band_remarks((*self.settings.bands, *self.settings.extra_bands))]
        self._weights = power_weights(grid, grid.all_bands, self.settings.stft_power)

    def values(self, signals: Signals) -> np.ndarray:
        return (signals.density @ self._weights).mean(axis=1)

    def contrast(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first / self.floored(second)
