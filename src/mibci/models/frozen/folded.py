"""A trained EEGNet or ShallowFBCSPNet in NumPy, with its linear layers multiplied out; see ``deep.fast.folding``.

A live decoder then starts without torch, and a window costs a fraction of what the stock layers take.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft


def crop_starts(length: int, n_times: int) -> np.ndarray:
    """Of crops from the start of a trial to its end, at most a quarter of their ``n_times`` samples apart."""
    slack = length - n_times
    return np.linspace(0, slack, 1 + -(-4 * slack // n_times)).round().astype(int)


@dataclass(frozen=True, kw_only=True, eq=False)
class FoldedEEGNet:
    """A trained EEGNet in NumPy.

    Parameters
    ----------
    spatial : ndarray of shape (n_maps, n_chans)
    temporal, depthwise : ndarray of shape (n_maps, length)
    pointwise : ndarray of shape (n_features, n_maps)
    offsets, pools : tuple
        For each of the two blocks, what is added to each map, and the length of its pooling.
    head : ndarray of shape (n_classes, n_features * n_pooled)
    bias : ndarray of shape (n_classes,)
    """

    spatial: np.ndarray
    temporal: np.ndarray
    depthwise: np.ndarray
    pointwise: np.ndarray
    offsets: tuple[np.ndarray, np.ndarray]
    pools: tuple[int, int]
    head: np.ndarray
    bias: np.ndarray

    def logits(self, x: np.ndarray) -> np.ndarray:
        """(n, n_classes) for trials (n, n_chans, n_times) in microvolts."""
        maps = self._finish(_correlate(self.spatial @ x, self.temporal), 0)
        maps = self._finish(self.pointwise @ _correlate(maps, self.depthwise), 1)
        return maps.reshape(len(x), -1) @ self.head.T + self.bias

    def _finish(self, maps: np.ndarray, block: int) -> np.ndarray:
        maps = maps + self.offsets[block][:, None]
        elu = np.maximum(maps, np.expm1(np.minimum(maps, 0)))
        return _pool(elu, self.pools[block], self.pools[block])


@dataclass(frozen=True, kw_only=True, eq=False)
class FoldedShallow:
    """A trained ShallowFBCSPNet in NumPy.

    Parameters
    ----------
    kernels : ndarray of shape (n_filters, n_chans, length)
    offset : ndarray of shape (n_filters,)
    pool : (int, int)
        Its length and stride.
    floor : float
        The least power that counts.
    head : ndarray of shape (n_classes, n_filters * n_pooled)
    bias : ndarray of shape (n_classes,)
    """

    kernels: np.ndarray
    offset: np.ndarray
    pool: tuple[int, int]
    floor: float
    head: np.ndarray
    bias: np.ndarray

    def logits(self, x: np.ndarray) -> np.ndarray:
        """(n, n_classes) for trials (n, n_chans, n_times) in microvolts."""
        power = _pool(np.square(self._filter(x) + self.offset[:, None]), *self.pool)
        return np.log(np.maximum(power, self.floor)).reshape(len(x), -1) @ self.head.T + self.bias

    @cached_property
    def _block(self) -> int:
        return 1 << (2 * self.kernels.shape[-1]).bit_length()

    @cached_property
    def _spectra(self) -> np.ndarray:
        return np.ascontiguousarray(fft.rfft(self.kernels, self._block).conj().transpose(2, 0, 1))

    def _filter(self, x: np.ndarray) -> np.ndarray:
        """By overlap-save: the spectra of short blocks stay in the processor's cache, and those of a window do not."""
        (n, n_chans, n_times), (n_filters, _, length) = x.shape, self.kernels.shape
        hop, n_valid = self._block - length + 1, n_times - length + 1
        padded = np.zeros((n_chans, n, -(-n_valid // hop) * hop + length - 1), x.dtype)
        padded[..., :n_times] = x.swapaxes(0, 1)
        blocks = fft.rfft(sliding_window_view(padded, self._block, axis=-1)[:, :, ::hop])
        mixed = self._spectra @ np.ascontiguousarray(blocks.reshape(n_chans, -1, blocks.shape[-1]).transpose(2, 0, 1))
        maps = fft.irfft(mixed.transpose(1, 2, 0), self._block)[..., :hop]
        return maps.reshape(n_filters, n, -1).swapaxes(0, 1)[..., :n_valid]


def _correlate(x: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Each row of x (n, n_maps, n_times) with its own kernel, after ``length // 2`` zeros at both ends."""
    n_times, length = x.shape[-1], kernels.shape[-1]
    size, cut = fft.next_fast_len(n_times + length - 1, real=True), length - 1 - length // 2
    return fft.irfft(fft.rfft(x, size) * fft.rfft(kernels[:, ::-1], size), size)[..., cut : n_times + length // 2]


def _pool(x: np.ndarray, length: int, stride: int) -> np.ndarray:
    return np.einsum("nmtk->nmt", sliding_window_view(x, length, axis=-1)[:, :, ::stride]) / length
