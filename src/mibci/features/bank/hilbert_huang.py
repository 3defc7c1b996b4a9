"""The Hilbert-Huang spectrum: the squared amplitude of a signal's modes, by the band of their momentary frequency."""

import numpy as np

from mibci.features.bank.family import Family, Grid, Measure, Signals


class HilbertHuang(Family):
    packages = ("numba",)

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("power", name) for name, _, _ in grid.bands]
        self.remarks = grid.band_remarks(self.settings.bands)
        self._edges = np.array([band[1:] for band in grid.bands]) / grid.sfreq

    def values(self, signals: Signals) -> np.ndarray:
        from mibci.dsp.emd import decompose
        from mibci.dsp.hilbert import band_energy

        settings = self.settings
        modes, owners = decompose(signals.x, settings.emd_modes, settings.emd_sifts, settings.emd_residue)
        totals = np.zeros((len(signals.x), len(self._edges), 2))
        np.add.at(totals, owners, band_energy(modes, self._edges, settings.closed))
        energy, count = totals[..., 0], totals[..., 1]
        return energy / (self.grid.n_times if settings.hilbert_average == "time" else np.maximum(count, 1))
