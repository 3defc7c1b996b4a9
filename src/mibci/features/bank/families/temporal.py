"""The families that measure the signal over time."""

import numpy as np

from mibci.dsp.spectra import cut_windows
from mibci.features.bank.family import Family, Grid, Measure, Signals


class Statistics(Family):
    """Seven statistics over time. ``diff1`` and ``diff2`` are the mean absolute change over one and two samples."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        names = ("power", "mean", "std", "diff1", "diff1_normalised", "diff2", "diff2_normalised")
        self.measures = [Measure(name) for name in names]

    def values(self, signals: Signals) -> np.ndarray:
        x, scale = signals.x, self.floored(signals.std)
        one, two = (np.abs(x[:, lag:] - x[:, :-lag]).mean(axis=1) for lag in (1, 2))
        power = np.vecdot(x, x) / x.shape[1]
        return np.column_stack([power, x.mean(axis=1), signals.std, one, one / scale, two, two / scale])


class Hjorth(Family):
    """Hjorth's (1970) mobility and complexity. His activity is the square of the statistics' ``std``."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("mobility"), Measure("complexity")]

    def values(self, signals: Signals) -> np.ndarray:
        slope = np.diff(signals.x)
        first, second = (x.std(axis=1, ddof=self.settings.ddof) for x in (slope, np.diff(slope)))
        mobility = first / self.floored(signals.std)
        return np.column_stack([mobility, second / self.floored(first) / self.floored(mobility)])


class NonStationarity(Family):
    """The non-stationarity index: how much the means of a normalised signal's windows vary."""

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


class Crossings(Family):
    """Higher-order crossings: how often the centred signal, and each of its differences in turn, changes sign."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        orders = min(self.settings.hoc_orders, grid.n_times - 1)
        self.measures = [Measure(f"order{order + 1}") for order in range(orders)]
        if orders < self.settings.hoc_orders:
            self.remarks = [f"Trials of {grid.n_times} samples have no crossings above order {orders}."]

    def values(self, signals: Signals) -> np.ndarray:
        columns, x = [self._crossings(signals.centred)], signals.x
        for _ in self.measures[1:]:
            x = np.diff(x)  # Of the samples as recorded: centring rounds them, and would give an exact 0 a sign.
            columns.append(self._crossings(x))
        return np.column_stack(columns)

    def _crossings(self, x: np.ndarray) -> np.ndarray:
        above = x >= 0
        count = np.count_nonzero(above[:, 1:] != above[:, :-1], axis=1)
        return count / (x.shape[1] - 1 if self.settings.hoc_normalise else 1)
