"""Higher-order crossings: how often the centred signal, and each of its differences in turn, changes sign."""

import numpy as np

from mibci.features.bank.family import Family, Grid, Measure, Signals


class Crossings(Family):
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
