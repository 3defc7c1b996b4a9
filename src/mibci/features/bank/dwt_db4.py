"""Energy, entropy, root mean square and share of energy of the fast bands under the ``db4`` wavelet."""

import math

import numpy as np

from mibci.features.bank.dwt import Wavelets
from mibci.features.bank.family import Grid, Measure, Signals


class Daubechies(Wavelets):
    """``ree`` is a band's share of the three bands' summed squares. ``rms`` pools a level with all finer ones."""

    wavelet = "db4"
    bands = ("alpha", "beta", "gamma")

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        shares = ("ree", "log_ree", "abs_log_ree") * (len(self.levels) > 1)
        self.measures = [Measure(name, band) for band in self.levels for name in ("energy", "entropy", "rms", *shares)]
        self._log_unit = math.log(self.settings.dwt_log_base or math.e)

    def values(self, signals: Signals) -> np.ndarray:
        # Details ignore a constant, but for rounding, of which a flat channel's shares and entropy would be made.
        _, *details = self.decompose(signals.x if self.settings.dwt_extension == "zero" else signals.centred)
        sums = np.array([np.vecdot(part, part) for part in details])
        pooled = np.sqrt(sums.cumsum(axis=0) / np.cumsum([part.shape[1] for part in details])[:, None])
        rows = [level - 1 for level in self.levels.values()]
        columns = []
        for row in rows:
            columns += [self.energy(details[row]), self._entropy(details[row], sums[row]), pooled[row]]
            if len(rows) > 1:
                share = sums[row] / self.floored(sums[rows].sum(axis=0))
                logarithm = np.log(self.floored(share)) / self._log_unit
                columns += [share, logarithm, np.abs(logarithm)]
        return np.column_stack(columns)

    def _entropy(self, part: np.ndarray, total: np.ndarray) -> np.ndarray:
        shares = part**2 / self.floored(total)[:, None]
        unit = math.log(part.shape[1]) if self.settings.dwt_entropy_normalise else self._log_unit
        return -np.vecdot(shares, np.log(self.floored(shares))) / unit
