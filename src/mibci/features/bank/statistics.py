"""Seven statistics of the signal over time."""

import numpy as np

from mibci.features.bank.family import Family, Grid, Measure, Signals


class Statistics(Family):
    """``diff1`` and ``diff2`` are the mean absolute change over one and two samples."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        names = ("power", "mean", "std", "diff1", "diff1_normalised", "diff2", "diff2_normalised")
        self.measures = [Measure(name) for name in names]

    def values(self, signals: Signals) -> np.ndarray:
        x, scale = signals.x, self.floored(signals.std)
        one, two = (np.abs(x[:, lag:] - x[:, :-lag]).mean(axis=1) for lag in (1, 2))
        power = np.vecdot(x, x) / x.shape[1]
        return np.column_stack([power, x.mean(axis=1), signals.std, one, one / scale, two, two / scale])
