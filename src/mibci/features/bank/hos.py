"""Higher-order spectra: the bispectrum and bicoherence of each pair of bands."""

from itertools import combinations_with_replacement

import numpy as np

from mibci.dsp.windows import cut_windows, transforms
from mibci.features.bank.family import Family, Grid, Measure, Signals

MEASURES = ("bispectrum", "bispectrum_squared", "bicoherence", "bicoherence_squared")


class HigherOrderSpectra(Family):
    packages = ("numba",)

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.remarks = [*grid.window_remarks(), *grid.band_remarks(self.settings.bands)]
        self._step = max(round(grid.length * (1 - self.settings.hos_overlap)), 1)
        self._names: tuple[str, ...] = MEASURES
        if grid.n_times < grid.length + self._step:
            self._names = MEASURES[:2]
            self.remarks.append("A trial holds one window, so bicoherence, which would always be 1, is left out.")
        edges, counts = [], []
        for low, high in combinations_with_replacement(grid.bands, 2):
            first, second = np.flatnonzero(grid.inside(low)), np.flatnonzero(grid.inside(high))
            band = "+".join(dict.fromkeys((low[0], high[0])))
            if cells := np.count_nonzero(first[:, None] + second < len(grid.freqs)):
                edges.append((first[0], first[-1] + 1, second[0], second[-1] + 1))
                counts.append(cells if self.settings.hos_pool == "mean" else 1)
                self.measures += [Measure(name, band) for name in self._names]
            else:
                self.remarks.append(
                    f"The bispectrum of {low[0]} with {high[0]} is left out: their sum is above the Nyquist frequency."
                )
        self._edges, self._counts = np.array(edges, dtype=np.int64), np.array(counts)

    def values(self, signals: Signals) -> np.ndarray:
        from mibci.dsp.bispectrum import block_sums

        settings = self.settings
        windows = cut_windows(signals.centred if settings.hos_demean else signals.x, self.grid.length, self._step)
        spectra = transforms(windows, self.grid.nfft, settings.hos_taper, settings.hos_demean)
        pooled = block_sums(spectra, self._edges, settings.floor) / self._counts[:, None]
        return pooled[..., : len(self._names)].reshape(len(pooled), -1)
