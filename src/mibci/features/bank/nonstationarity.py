"""The non-stationarity index: how much the means of a normalised signal's windows vary."""

import numpy as np

from mibci.dsp.windows import cut_windows
from mibci.features.bank.family import Family, Grid, Measure, Signals


class NonStationarity(Family):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        if grid.n_windows > 1:
            self.measures = [Measure("index")]
        else:
            self.remarks = ["A trial holds one window, so the non-stationarity index is left out."]

    def values(self, signals: Signals) -> np.ndarray:
        means = cut_windows(signals.centred, self.grid.length, self.grid.length).mean(axis=-1)
        index = means.std(axis=1, ddof=self.settings.ddof)
        if (scale := self.settings.nonstationarity_scale) != "none":
            index /= self.floored(signals.std if scale == "zscore" else np.ptp(signals.x, axis=1))
        return index[:, None]
