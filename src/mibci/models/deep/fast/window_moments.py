"""The mean and variance of a filtered signal, without filtering it."""

from functools import lru_cache

import torch
from torch import Tensor
from torch.nn import functional as F

from mibci.models.deep.fast.correlation import fft_length


def window_moments(x: Tensor, length: int, padding: tuple[int, int] | None = None) -> Tensor:
    """Mean and covariance of each zero-padded trial's sliding windows of K samples, over all channels and times.

    x is (n, n_chans, n_times). A row holds the mean (K values), then the covariance's upper triangle (K (K + 1) / 2).
    ``padding`` is the zeros before and after a trial, by default K // 2 each.
    """
    before, after = padding or (length // 2, length // 2)
    n_padded = x.shape[-1] + before + after
    buffer = F.pad(x, (before, fft_length(n_padded + length - 1) - x.shape[-1] - before))
    padded = buffer[..., :n_padded]
    # A covariance ignores a constant, and in float32 it is only accurate without one.
    level = padded.detach().mean((1, 2), keepdim=True)
    padded.sub_(level)
    n_windows = n_padded - length + 1
    mean = padded.mean(1).unfold(-1, n_windows, 1).mean(-1)
    rows, columns = torch.triu_indices(length, length, device=x.device)
    products = _lagged_products(buffer, n_padded, length).flatten(1).index_select(1, rows * length + columns - rows)
    outer = (mean[:, :, None] * mean[:, None]).flatten(1).index_select(1, rows * length + columns)
    return torch.cat([mean + level[:, 0], products / (x.shape[1] * n_windows) - outer], 1)


def batch_moments(x: Tensor, length: int, padding: tuple[int, int] | None = None) -> Tensor:
    """One row of ``window_moments`` for all the trials together, which is quicker than a row for each."""
    return window_moments(x.reshape(1, -1, x.shape[-1]), length, padding)


def filtered_moments(moments: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
    """Each kernel's output mean and variance over a batch: ``mean(w . m)`` and ``w' mean(C) w + var(w . m)``.

    ``moments`` has rows of ``window_moments``, each with mean m and covariance C. ``kernels`` is (n_filters, K).
    """
    length = kernels.shape[1]
    average = moments.mean(0)
    spread = moments[:, :length] - average[:length]
    within = average[length:].index_select(0, _triangle_places(length, moments.device)).view(length, length)
    covariance = torch.addmm(within, spread.T, spread, alpha=1 / len(moments))
    variance = ((kernels @ covariance) * kernels).sum(1)
    variance.detach().clamp_(min=0)  # Only rounding makes it negative, so the gradient need not know.
    return kernels @ average[:length], variance


def _lagged_products(buffer: Tensor, n_padded: int, length: int) -> Tensor:
    """``out[n, j, d]``: sample j times sample j + d, summed over the channels and windows of trial n.

    That is the autocorrelation at lag d, less the pairs that start before sample j of the first window or after
    sample j of the last. Those lie in the first and last K samples. ``buffer`` is the signal, then K - 1 zeros or more.
    """
    padded = buffer[..., :n_padded]
    power = torch.view_as_real(torch.fft.rfft(buffer)).square_().sum(1).sum(-1)
    autocorrelation = torch.fft.irfft(power)[:, None, :length]
    before = F.pad(_pairs(padded[..., :length]).cumsum(1), (0, 0, 1, -1))
    after = F.pad(_pairs(padded[..., -length:]).flip(1).cumsum(1), (0, 0, 1, -1)).flip(1)
    return autocorrelation - before - after


def _pairs(edge: Tensor) -> Tensor:
    """``out[n, i, d] = sum_c edge[n, c, i] * edge[n, c, i + d]``, and zero where i + d is past the end."""
    n, _, length = edge.shape
    # Reading rows of 2 K values as rows of 2 K + 1 moves row i left by i.
    flat = F.pad(edge.mT @ edge, (0, length, 0, 1)).flatten(1)
    return flat[:, : length * (2 * length + 1)].view(n, length, -1)[..., :length]


@lru_cache(maxsize=16)
def _triangle_places(length: int, device: torch.device) -> Tensor:
    """For each entry of a symmetric matrix, its place in the upper triangle."""
    with torch.inference_mode(False):  # The cached tensor must serve training too.
        index = torch.arange(length, device=device)
        row, column = torch.minimum(index[:, None], index), torch.maximum(index[:, None], index)
        return (row * length - row * (row + 1) // 2 + column).flatten()
