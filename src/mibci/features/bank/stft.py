"""Power in bands and in narrow bins, from the short-time Fourier transform."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mibci.features.bank.family import Family, Grid, Measure, Signals
from mibci.features.bank.settings import Band

SUMMARIES = ("mean", "min", "max", "variance")


def power_weights(grid: Grid, bands: Sequence[Band], power: str) -> np.ndarray:
    """(n_freqs, n_bands): a density times this is its ``integral``, or its ``mean``, over each band."""
    inside = np.array([grid.inside(band) for band in bands], dtype=float).reshape(len(bands), len(grid.freqs)).T
    return inside * grid.freqs[1] if power == "integral" else inside / inside.sum(axis=0)


class ShortTimePower(Family):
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
        self.measures += [Measure("beta_over_alpha", "alpha+beta")] * (len(self._ratio) == 2)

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
