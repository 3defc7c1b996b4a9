"""The families that measure the signal's spectrum."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, pairwise

import numpy as np

from mibci.dsp.spectra import cut_windows, transforms
from mibci.features.bank.family import Family, Grid, Measure, Signals
from mibci.features.bank.settings import Band

SUMMARIES = ("mean", "min", "max", "variance")
MEASURES = ("bispectrum", "bispectrum_squared", "bicoherence", "bicoherence_squared")


def power_weights(grid: Grid, bands: Sequence[Band], power: str) -> np.ndarray:
    """(n_freqs, n_bands): a density times this is its ``integral``, or its ``mean``, over each band."""
    inside = np.array([grid.inside(band) for band in bands], dtype=float).reshape(len(bands), len(grid.freqs)).T
    return inside * grid.freqs[1] if power == "integral" else inside / inside.sum(axis=0)


class ShortTimePower(Family):
    """Power in bands and in narrow bins, from the short-time Fourier transform."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.remarks = [*grid.window_remarks(), *grid.band_remarks((*self.settings.bands, *self.settings.extra_bands))]
        bins = self._bins()
        self._spans = [*grid.all_bands, *bins]
        self._weights = power_weights(grid, self._spans, self.settings.stft_power)
        self._summaries: tuple[str, ...] = SUMMARIES
        if self.settings.stft_across == "windows" and grid.n_windows == 1:
            self._summaries = SUMMARIES[:1]
            self.remarks.append("A trial holds one window, so the STFT's minimum, maximum and variance are left out.")
        names = [name for name, _, _ in grid.all_bands]
        self.measures = [Measure(summary, name) for name in names for summary in self._summaries]
        self.measures += [
            Measure(f"{summary}_{span[0]}", self._bands_of(span)) for span in bins for summary in self._summaries
        ]
        self._ratio = [names.index(name) for name in ("beta", "alpha") if name in names]
        if len(self._ratio) == 2:
            self.measures.append(Measure("beta_over_alpha", "alpha+beta"))

    def _bins(self) -> list[Band]:
        if self.settings.stft_bins is None:
            return []
        start, stop, width = self.settings.stft_bins
        edges = (start + width * np.arange(int((stop - start) / width + 1e-9) + 1)).round(9).tolist()
        wanted = [(f"{low:g}-{high:g}Hz", low, high) for low, high in pairwise(edges)]
        bins = self.grid.resolved(span for span in wanted if span[2] <= self.grid.sfreq / 2)
        if len(bins) < len(wanted):
            self.remarks.append(
                f"{len(wanted) - len(bins)} of the STFT's {len(wanted)} bins are left out: its frequencies are "
                f"{self.grid.freqs[1]:.3g} Hz apart, and end at {self.grid.sfreq / 2:g} Hz."
            )
        return bins

    def _bands_of(self, span: Band) -> str:
        return "+".join(name for name, low, high in self.grid.bands if low < span[2] and span[1] < high)

    def values(self, signals: Signals) -> np.ndarray:
        power = signals.density @ self._weights
        if self.settings.stft_across == "windows":
            summaries = self._summarise(power)
        else:
            spectrum = signals.density.mean(axis=1)
            summaries = np.stack([self._summarise(spectrum[:, self.grid.inside(span)]) for span in self._spans], axis=1)
        columns = [summaries.reshape(len(power), -1)]
        if len(self._ratio) == 2:
            beta, alpha = power[..., self._ratio].mean(axis=1).T
            columns.append(beta / self.floored(alpha))
        return np.column_stack(columns)

    def _summarise(self, values: np.ndarray) -> np.ndarray:
        """Over axis 1, into a new last axis."""
        if len(self._summaries) == 1:
            return values.mean(axis=1)[..., None]
        variance = values.var(axis=1, ddof=min(self.settings.ddof, values.shape[1] - 1))
        return np.stack([values.mean(axis=1), values.min(axis=1), values.max(axis=1), variance], axis=-1)


class DifferentialEntropy(Family):
    """Differential entropy in each band: that of a Gaussian with the band's power, ``ln(2 pi e P) / 2``.

    It is in nats, for each of the STFT's windows, and then averaged over them.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("entropy", name) for name, _, _ in grid.bands]
        self.remarks = [*grid.window_remarks(), *grid.band_remarks(self.settings.bands)]
        self._weights = power_weights(grid, grid.bands, "integral")

    def values(self, signals: Signals) -> np.ndarray:
        return 0.5 * np.log(2 * np.pi * np.e * self.floored(signals.density @ self._weights)).mean(axis=1)


class HigherOrderSpectra(Family):
    """Higher-order spectra: the bispectrum and bicoherence of each pair of bands."""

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
        per_pair = block_sums(spectra, self._edges, settings.floor) / self._counts[:, None]
        return per_pair[..., : len(self._names)].reshape(len(per_pair), -1)


class HilbertHuang(Family):
    """The Hilbert-Huang spectrum: the squared amplitude of a signal's modes, by their momentary frequency's band."""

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
