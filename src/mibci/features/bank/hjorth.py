"""Hjorth's (1970) mobility and complexity. His activity is the square of the statistics' ``std``."""

import numpy as np

from mibci.features.bank.family import Family, Grid, Measure, Signals


class Hjorth(Family):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("mobility"), Measure("complexity")]

    def values(self, signals: Signals) -> np.ndarray:
        slope = np.diff(signals.x)
        first, second = (x.std(axis=1, ddof=self.settings.ddof) for x in (slope, np.diff(slope)))
        mobility = first / self.floored(signals.std)
        return np.column_stack([mobility, second / self.floored(first) / self.floored(mobility)])
