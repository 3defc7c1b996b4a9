"""The two families from the discrete wavelet transform, in which a level stands for a band."""

import math

import numpy as np

from mibci.errors import import_extra
from mibci.features.bank.family import Family, Grid, Measure, Signals

# At this rate the levels are A5 for delta, D5 for theta, D4 for alpha, D3 for beta and D2 for gamma.
USUAL_SFREQ, USUAL_LEVELS = 200.0, 5
ABOVE_DEEPEST = {"delta": 0, "theta": 0, "alpha": 1, "beta": 2, "gamma": 3}
FILTER_LENGTH = 8  # Of both wavelets.


class Wavelets(Family):
    """The base of the two wavelet families.

    ``levels`` has the level of each of ``bands`` that the trials allow. Delta is an approximation.
    """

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


class Biorthogonal(Wavelets):
    """The energy of the bior3.3 wavelet's delta, theta and alpha levels."""

    wavelet = "bior3.3"
    bands = ("delta", "theta", "alpha")

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("energy", band) for band in self.levels]

    def values(self, signals: Signals) -> np.ndarray:
        parts = self.decompose(signals.x)
        return np.column_stack([self.energy(parts[0 if band == "delta" else j]) for band, j in self.levels.items()])


class Daubechies(Wavelets):
    """The energy, entropy, RMS and relative energy of the db4 wavelet's alpha, beta and gamma levels.

    ``ree`` is a band's share of the three bands' summed squares. ``rms`` is over a level and all finer ones.
    """

    wavelet = "db4"
    bands = ("alpha", "beta", "gamma")

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        shares = ("ree", "log_ree", "abs_log_ree") if len(self.levels) > 1 else ()
        self.measures = [Measure(name, band) for band in self.levels for name in ("energy", "entropy", "rms", *shares)]
        self._log_unit = math.log(self.settings.dwt_log_base or math.e)

    def values(self, signals: Signals) -> np.ndarray:
        # Details ignore a constant, but for rounding, of which a flat channel's shares and entropy would be made.
        _, *details = self.decompose(signals.x if self.settings.dwt_extension == "zero" else signals.centred)
        sums = np.array([np.vecdot(part, part) for part in details])
        rms = np.sqrt(sums.cumsum(axis=0) / np.cumsum([part.shape[1] for part in details])[:, None])
        rows = [level - 1 for level in self.levels.values()]
        columns = []
        for row in rows:
            columns += [self.energy(details[row]), self._entropy(details[row], sums[row]), rms[row]]
            if len(rows) > 1:
                share = sums[row] / self.floored(sums[rows].sum(axis=0))
                logarithm = np.log(self.floored(share)) / self._log_unit
                columns += [share, logarithm, np.abs(logarithm)]
        return np.column_stack(columns)

    def _entropy(self, part: np.ndarray, total: np.ndarray) -> np.ndarray:
        shares = part**2 / self.floored(total)[:, None]
        unit = math.log(part.shape[1]) if self.settings.dwt_entropy_normalise else self._log_unit
        return -np.vecdot(shares, np.log(self.floored(shares))) / unit
